//! The risk process, by a second PIDE beside that of the value.
//!
//! The cost is a martingale, so the risk ρ is the mean of its quadratic variation until the claim
//! ends. If G is the real-world generator, and R what the hazard pays,
//!
//! ```text
//! −∂ₜρ = G ρ − (2r + g) ρ + q,    ρ = 0 at maturity, and at and below the barrier
//! q = σ²(Y f_Y − θY)² + ∫ (Δf − θY (eᶻ − 1))² ν(dz) + g (R − f)²
//! ```
//!
//! Both equations are stepped together, with q explicit. With jumps q is singular wherever f starts
//! from a kink or a step, so the time steps are graded towards those dates.
//!
//! Before extrapolation it is of second order in space, less a logarithm if jumps meet a barrier, or
//! of first with a step in the payoff or at a boundary with no diffusion. In time it is of about
//! third order.
//!
//! Source: the paper's Definition 3.12 and (3.15). The equation for ρ is not in the paper.

mod equation;
mod variance;

use obligor_core::{Diagnostics, Estimate, Result};
use obligor_grid::error_control::{
    Convergence, Cost, Discretisation, Regime, TimeGrid, converge, safety,
};

use self::equation::RiskEquation;
use super::domain::{Domain, RATIO};
use super::mesh::INTERPOLATION_NODES;
use super::{SPACE, Solver, TIME, default_share};
use crate::methods::RiskAnswer;
use crate::request::Request;
use crate::switches::Smoothness;

/// The default tolerance over the squared size is this many times the value's over the size, up to
/// the loosest.
const LOOSER: f64 = 10.0;
const LOOSEST_SHARE: f64 = 2e-3;
/// The steps are those of the value this many levels finer, since graded ones end longer.
const FINER_IN_TIME: usize = 2;
/// The work of a step over that of the value's, without jumps and with them.
const STEP_WORK: [f64; 2] = [2.5, 5.0];
/// The same for memory.
const MEMORY: f64 = 2.5;

pub(in crate::methods) fn solve(request: &Request, two_axes: bool) -> Result<RiskAnswer> {
    let (size, share) = (request.size(), default_share(request, two_axes));
    let tolerance = request.tolerance((LOOSER * share).min(LOOSEST_SHARE) * size)?;
    let solver = RiskSolver::new(request, two_axes, tolerance);
    let effort = request.effort_for(tolerance / size)?;
    let converged = converge(&solver, tolerance, effort)?;
    let levels = converged.levels();
    let steps = solver.time_grid(levels[TIME]).steps();
    let diagnostics: Diagnostics = (solver.value.diagnostics(levels[SPACE], steps))
        .with_count("solves", converged.solves())
        .with_stop_reason(request.stop_reason(tolerance / size, converged.stop_reason()));
    // Extrapolation may take a risk of next to nothing below zero.
    let at_least_zero = |own: &Estimate| {
        if own.value() < 0.0 { Estimate::new(0.0, own.error()) } else { *own }
    };
    let risks = converged.outputs().iter().map(at_least_zero).collect();
    Ok(RiskAnswer { risks, tolerance, diagnostics })
}

pub(super) struct RiskSolver<'a> {
    value: Solver<'a>,
    squared_size: f64,
}

impl<'a> RiskSolver<'a> {
    pub(super) fn new(request: &'a Request<'a>, two_axes: bool, tolerance: f64) -> Self {
        let domain = Domain::for_risk(request, two_axes, tolerance);
        Self { value: Solver::new(request, domain, &[]), squared_size: request.size().powi(2) }
    }

    fn time_grid(&self, level: usize) -> TimeGrid {
        self.value.time_steps.grid(level + FINER_IN_TIME)
    }
}

impl Discretisation<2> for RiskSolver<'_> {
    /// The risk in each state.
    type Solution = Vec<f64>;

    /// The singular source brings powers that extrapolation does not cancel, so even a smooth
    /// equation's error is believed only to fall unevenly.
    fn convergence(&self, levels: [usize; 2]) -> [Convergence; 2] {
        let [mut in_space, mut in_time] = self.value.convergence(levels);
        // Where the payoff meets the barrier, jumps leave an error of h² ln h in the step h.
        // Cancelling the second power twice removes that too.
        let has_barrier = self.value.domain.barrier_distance.is_finite();
        if has_barrier && self.value.has_jumps() && self.value.error_powers() == [2.0, 3.0] {
            in_space = in_space.extrapolated(RATIO, &[2.0, 2.0]);
        }
        if self.value.smoothness(levels[SPACE]) == Smoothness::Smooth {
            in_space = in_space.in_regime(Regime::Irregular);
        }
        if self.value.domain.hazard.smoothness() == Smoothness::Smooth {
            in_time = Convergence::algebraic(RATIO, 3.0).in_regime(Regime::Irregular);
        }
        [in_space, in_time]
    }

    fn cost(&self, [space, time]: [usize; 2]) -> Cost {
        let steps = self.time_grid(time).steps() as f64;
        self.value.cost_of(space, STEP_WORK[usize::from(self.value.has_jumps())] * steps, MEMORY)
    }

    fn solve(&self, [space, time]: [usize; 2]) -> Result<Vec<f64>> {
        let Solver { request, domain, planner, terminal_values, .. } = &self.value;
        let (mesh, grid) = (domain.mesh(space), self.time_grid(time));
        let mut equation =
            RiskEquation::new(request, domain, &mesh, grid.steps(), &mut planner.borrow_mut());
        let terminal = terminal_values.get_or_compute(space, || equation.terminal_values())?;
        let risks = equation.solve_backwards(&terminal, &grid)?;
        let read = |&state| mesh.interpolate::<INTERPOLATION_NODES, 1>([&risks], state);
        Ok(request.states.iter().flat_map(read).collect())
    }

    fn outputs(&self, solution: &Vec<f64>) -> Result<Vec<f64>> {
        Ok(solution.clone())
    }

    /// The source is a difference of terms as large as the squared size.
    fn rounding_error(&self, risk: f64) -> f64 {
        safety::DIFFERENCE_ROUNDING * (risk.abs() + self.squared_size)
    }

    fn truncation_error(&self, _: usize) -> f64 {
        self.value.domain.truncation.value
    }

    fn misses_feature(&self, levels: [usize; 2], dimension: usize, output: usize) -> bool {
        dimension == SPACE && self.value.misses_state(levels[SPACE], output)
    }
}
