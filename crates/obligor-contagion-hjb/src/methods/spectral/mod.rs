//! The default method: the method of lines in √x, refined to a tolerance.
//!
//! In each regime, with μ the intensities' drift and nⱼ the number of living firms on axis j, the
//! bonds' prices F and the investor's excess return c obey
//!
//! ```text
//! −∂ₜFᵢ = μ·∇Fᵢ + ½ tr(σσᵀ∇²Fᵢ) − rFᵢ + Cᵢ + Σⱼ nⱼxⱼ Gᵢⱼ Fᵢ,              Fᵢ = 1 at maturity
//! −∂ₜc  = (μ + σφ + ½γσσᵀ∇c)·∇c + ½ tr(σσᵀ∇²c) + sup_π Hamiltonian,     c = 0 at the horizon
//! ```
//!
//! These are (A.9) and (22) of Bo, Capponi and Chen, "Credit portfolio selection with decaying
//! contagion intensities". The Hamiltonian is in [`crate::choice`], and the boundary conditions are
//! in [`super::basis::Basis`]. The scheme is not the paper's.
//!
//! All regimes form one system of ordinary differential equations, stepped back in time at fourth
//! order. [`layout::Layout`] chooses each firm's axis.
//!
//! - An intensity that stays away from zero gets Chebyshev collocation, whose error falls
//!   geometrically. A dozen nodes are enough, so the system is only mildly stiff. If all axes are
//!   such, it takes classical Runge–Kutta steps, of which the stable number is found beforehand.
//! - One that reaches zero gets the differences of [`super::graded`], and implicit-explicit steps.
//!   The depth of the grading is then a third dimension of refinement. The differences are of fourth
//!   order, but where the constraint y > 0 starts to bind the Hamiltonian's second derivative
//!   jumps, which leaves about the third.

mod corner;
mod cost;
mod equations;
mod implicit;
mod joint;
mod layout;
mod operator;
mod sequential;
mod solver;
mod stability;
mod steppers;
mod wide_lu;

use obligor_core::{Diagnostics, Error, Estimate, Result, StopReason};
use obligor_grid::error_control::{safety, work};

use self::solver::{Levels, Solver};
use super::ill_posed::overflow;
use super::{Answer, Output, Problem};

const UNRESOLVED_LAYERS: &str = "these intensities linger at zero together in a way that the grid \
    cannot resolve, so the error estimate allows for all that the factor premia could earn there; \
    identical firms are resolved if they share one entry with a count";

/// Where refinement ended.
struct Refinement {
    levels: Levels,
    outputs: Vec<Estimate>,
    /// Pairs of levels, whose solves' distances add up to the error in any state.
    comparisons: Vec<[Levels; 2]>,
    stop_reason: StopReason,
}

pub(super) fn solve(problem: &Problem) -> Result<Answer> {
    let solver = Solver::new(problem);
    let refine = if solver.layout.is_graded() { sequential::refine } else { joint::refine };
    let refinement = refine(&solver)?;
    if !refinement.outputs.iter().all(|output| output.is_finite()) {
        return Err(overflow());
    }
    let solved = |levels: Levels| solver.solve(levels)?.ok_or_else(overflow);
    let comparisons = refinement.comparisons.iter().map(|&[a, b]| Ok([solved(a)?, solved(b)?]));
    let with_margin = |(index, output): (usize, &Estimate)| match problem.output(index) {
        Output::Sensitivity => Estimate::new(output.value(), safety::SLOPE_MARGIN * output.error()),
        _ => *output,
    };
    Ok(Answer {
        solved: solved(refinement.levels)?,
        comparisons: comparisons.collect::<Result<_>>()?,
        diagnostics: diagnostics(&solver, &refinement)?,
        outputs: refinement.outputs.iter().enumerate().map(with_margin).collect(),
    })
}

fn diagnostics(solver: &Solver, refinement: &Refinement) -> Result<Diagnostics> {
    let (Problem { market, budget, .. }, levels) = (*solver.problem, refinement.levels);
    let stop_reason = match refinement.stop_reason {
        StopReason::FinestResolution if solver.has_given_up() => StopReason::Instability,
        reason => reason,
    };
    let nodes =
        market.regimes[0].firms.iter().map(|&firm| solver.layout.nodes(firm, levels.mesh()));
    let mut diagnostics = Diagnostics::new("adaptive")
        .with_stop_reason(stop_reason)
        .with_count("states", market.regimes.len())
        .with_count("nodes an axis", nodes.max().unwrap_or(0))
        .with_count("steps", solver.time_grid(levels)?.steps())
        .with_count("solves", solver.solves())
        .with_count("work", solver.work_done() as usize);
    if solver.layout.unresolved_return * budget.size > safety::TRUNCATION_SHARE * budget.tolerance {
        diagnostics.warn(UNRESOLVED_LAYERS);
    }
    Ok(diagnostics)
}

/// |γQ| from the coarsest solve, to scale default tolerances.
pub(super) fn value_scale(problem: &Problem) -> Result<f64> {
    let solver = Solver::new(problem);
    // This solve comes before refinement, and so before its check of the first round.
    if solver.work(Levels::default())? > work::limit(problem.budget.effort.max(1.0)) {
        return Err(too_many_steps());
    }
    let today = problem.starting_points()[0];
    let certainty_equivalent = solver
        .solve(Levels::default())?
        .map(|history| problem.read_today(&*history, &today).certainty_equivalent().value())
        .filter(|equivalent| equivalent.is_finite());
    problem.market.check()?;
    // Optimal investment is no worse than the bank account, whatever a coarse grid says.
    let bank = problem.market.model.rate * problem.investor.horizon;
    let log_wealth = certainty_equivalent.map_or(bank, |equivalent| equivalent.ln().max(bank));
    let scale = problem.investor.marginal(log_wealth);
    if (1e-250..1e250).contains(&scale) { Ok(scale) } else { Err(overflow()) }
}

fn too_many_steps() -> Error {
    let found = "intensities, premia or pools so large that the first grid needs too many steps";
    Error::input("firms", found, "a smaller problem, or a larger effort")
}
