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
//!
//! More than four axes take the sparse grid of [`combination`]. Pools keep only the default states
//! of [`kept_regimes`].

mod combination;
mod corner;
mod cost;
mod equations;
mod implicit;
mod joint;
mod kept_regimes;
mod layout;
mod operator;
mod sequential;
mod solver;
mod stability;
mod steppers;
mod wide_lu;

use std::sync::Arc;

use obligor_core::{Diagnostics, Estimate, Result, StopReason};
use obligor_grid::error_control::safety;

pub(super) use self::cost::least_log_bytes;
use self::solver::{Levels, Solver};
use super::ill_posed::overflow;
use super::{Answer, Comparison, Output, Problem, Solved};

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

/// The same, with the solutions.
struct Refined {
    levels: Levels,
    outputs: Vec<Estimate>,
    solved: Arc<dyn Solved>,
    comparisons: Vec<Comparison>,
    stop_reason: StopReason,
}

pub(super) fn solve(problem: &Problem) -> Result<Answer> {
    let solver = Solver::new(problem);
    let refined =
        if solver.layout.is_sparse { combination::refine(&solver)? } else { full_grid(&solver)? };
    let with_margin = |(index, output): (usize, &Estimate)| match problem.output(index) {
        Output::Sensitivity => Estimate::new(output.value(), safety::SLOPE_MARGIN * output.error()),
        _ => *output,
    };
    Ok(Answer {
        diagnostics: diagnostics(&solver, &refined)?,
        outputs: refined.outputs.iter().enumerate().map(with_margin).collect(),
        readable_regimes: solver.kept.readable(refined.levels.space),
        solved: refined.solved,
        comparisons: refined.comparisons,
    })
}

fn full_grid(solver: &Solver) -> Result<Refined> {
    let is_dear = solver.layout.is_graded() || solver.problem.market.has_many_regimes();
    let refine = if is_dear { sequential::refine } else { joint::refine };
    let Refinement { levels, outputs, comparisons, stop_reason } = refine(solver)?;
    if !outputs.iter().all(|output| output.is_finite()) {
        return Err(overflow());
    }
    let solved = |levels: Levels| solver.solve(levels)?.ok_or_else(overflow);
    let pairs = comparisons.iter().map(|&[a, b]| Ok([solved(a)?, solved(b)?]));
    Ok(Refined {
        solved: solved(levels)?,
        comparisons: pairs.collect::<Result<_>>()?,
        levels,
        outputs,
        stop_reason,
    })
}

fn diagnostics(solver: &Solver, refined: &Refined) -> Result<Diagnostics> {
    let (Problem { market, budget, .. }, levels) = (*solver.problem, refined.levels);
    let stop_reason = match refined.stop_reason {
        StopReason::FinestResolution if solver.has_given_up() => StopReason::Instability,
        reason => reason,
    };
    let nodes =
        market.regimes[0].firms.iter().map(|&firm| solver.layout.nodes(firm, levels.mesh()));
    // No grid of a sparse one has all its levels, and the frozen one has the fewest steps.
    let stepped = Levels { by_axis: levels.by_axis.map(|_| Default::default()), ..levels };
    let mut diagnostics = Diagnostics::new("adaptive")
        .with_stop_reason(stop_reason)
        .with_count("states", solver.kept.solved(levels.space))
        .with_count("nodes an axis", nodes.max().unwrap_or(0))
        .with_count("steps", solver.time_grid(stepped)?.steps())
        .with_count("solves", solver.solves())
        .with_count("work", solver.work_done() as usize);
    if solver.layout.unresolved_return * budget.size > safety::TRUNCATION_SHARE * budget.tolerance {
        diagnostics.warn(UNRESOLVED_LAYERS);
    }
    Ok(diagnostics)
}

/// The excess return from the coarsest solve, to scale tolerances.
pub(super) fn rough_return(problem: &Problem) -> Result<f64> {
    let solver = Solver::new(problem);
    let levels =
        Levels { by_axis: solver.layout.is_sparse.then(Default::default), ..Levels::default() };
    // This solve comes before refinement, and so before its check of the first round.
    if solver.layout.is_sparse {
        combination::check_size(&solver)?;
    } else {
        solver.check_size(levels, &joint::first_round())?;
    }
    let today = problem.starting_points()[0];
    let certainty_equivalent = solver
        .solve(levels)?
        .map(|history| problem.read_today(&*history, &today).certainty_equivalent().value())
        .filter(|equivalent| equivalent.is_finite());
    problem.market.check()?;
    // Optimal investment is no worse than the bank account, whatever a coarse grid says.
    let bank = problem.market.model.rate * problem.investor.horizon;
    Ok(certainty_equivalent.map_or(0.0, |equivalent| (equivalent.ln() - bank).max(0.0)))
}
