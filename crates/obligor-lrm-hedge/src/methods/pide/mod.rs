//! The PIDE on even nodes in x = ln Y, with or without an axis for the minimum.
//!
//! If A is the generator of x under the minimal martingale measure, g the hazard and R its recovery,
//!
//! ```text
//! −∂ₜf = A f − (r + g) f + g R,    f = the barrier's recovery at and below the barrier
//! ```
//!
//! A is a Toeplitz matrix on the nodes. An IMEX Runge–Kutta scheme steps it implicitly, and the
//! discounting explicitly. Each implicit stage is solved by a discrete Wiener–Hopf factorisation into
//! two one-sided convolutions, of which only the downward one meets the barrier or the minimum.
//!
//! It is of fourth order in time. In space it is of second order, or first beside a boundary with no
//! diffusion, and Richardson extrapolation over three meshes cancels the two leading terms.
//!
//! Source: the paper's (3.4) for the equation. The scheme is not the paper's.

mod convolution;
mod domain;
mod equation;
mod mesh;
mod stencil;
mod surface;
mod wiener_hopf;

use std::cell::RefCell;

use obligor_core::{Diagnostics, Estimate, Result};
use obligor_grid::error_control::{
    Cache, Convergence, Cost, Discretisation, Grading, TimeGrid, breakpoints, converge, safety,
};
use realfft::RealFftPlanner;

use self::domain::{Domain, RATIO};
use self::equation::Equation;
use self::mesh::INTERPOLATION_NODES;
pub(crate) use self::surface::Surface;
use super::{Answer, Request};
use crate::Hedge;
use crate::state::Holdings;

/// The dimensions of refinement.
const SPACE: usize = 0;
const TIME: usize = 1;
/// Each result is extrapolated from this many meshes.
const MESHES: usize = 3;
/// With more nodes in ln Y, second differences lose more to rounding than the finer step gains.
const MOST_COLUMNS: usize = 125_000;

/// The work of one time step at one node, where the convolutions are recurrences and where they
/// are Fourier transforms.
const RECURRENCE_NANOSECONDS: f64 = 50.0;
const TRANSFORM_NANOSECONDS: f64 = 350.0;
/// The work, for each node in ln Y, of the payoff, the stencils and the first factorisation.
const SETUP_NANOSECONDS: f64 = 2500.0;
/// The memory of the stages at each node, and of the transforms for each node in ln Y.
const NODE_BYTES: f64 = 140.0;
const TRANSFORM_BYTES: f64 = 1000.0;

pub(super) fn solve(request: &Request, two_axes: bool) -> Result<Answer> {
    let tolerance = tolerance(request, two_axes)?;
    let solver = Solver::new(request, Domain::new(request, two_axes, tolerance, 0.0));
    let converged = converge(&solver, tolerance, request.effort()?)?;
    let (domain, levels) = (&solver.domain, converged.levels());

    let recovery = Estimate::new(request.claim.barrier_recovery, 0.0);
    let by_state = converged.outputs().as_chunks().0.iter().zip(request.states);
    let holdings = by_state.map(|(&[value, shares], state)| Holdings {
        value: value + recovery,
        // The tolerance is for the value, so this allowance is kept out of the refinement.
        shares: shares + Estimate::new(0.0, domain.truncation.shares / state.spot),
    });
    let diagnostics = Diagnostics::new(if domain.has_two_axes() { "two-axes" } else { "one-axis" })
        .with_count("nodes", domain.mesh(levels[SPACE] + MESHES - 1).size())
        .with_count("steps", solver.steps(levels[TIME]))
        .with_count("solves", converged.solves())
        .with_stop_reason(converged.stop_reason());
    Ok(Answer { holdings: holdings.collect(), tolerance, diagnostics })
}

/// The default is looser at first order, and on two axes.
fn tolerance(request: &Request, two_axes: bool) -> Result<f64> {
    let trial = Domain::new(request, two_axes, 1e-4 * request.size(), 0.0);
    let on_one_axis = if trial.singular_boundary { 3e-4 } else { 1e-6 };
    request.tolerance(if two_axes { 10.0 * on_one_axis } else { on_one_axis })
}

struct Solver<'a> {
    request: &'a Request<'a>,
    domain: Domain,
    fewest_steps: f64,
    /// The Blumenthal–Getoor index of the jumps.
    activity_index: f64,
    planner: RefCell<RealFftPlanner<f64>>,
    /// The payoff at each level in space, which every number of steps shares.
    terminal_values: Cache<usize, Vec<f64>>,
}

impl<'a> Solver<'a> {
    fn new(request: &'a Request<'a>, domain: Domain) -> Self {
        let model = request.model;
        let discount_rate = typical_hazard(request) + model.rate.abs();
        let fastest_rate = discount_rate.max(model.variance_rate).max(model.growth().abs());
        Self {
            request,
            domain,
            fewest_steps: (fastest_rate * request.time_to_maturity()).clamp(2.0, 300.0),
            activity_index: model.asset.process.jumps().map_or(0.0, |jumps| jumps.activity()),
            planner: RefCell::default(),
            terminal_values: Cache::default(),
        }
    }

    fn has_jumps(&self) -> bool {
        self.request.model.asset.process.jumps().is_some()
    }

    /// Whether the generator is wider than tridiagonal: with jumps, or with the upwind differences
    /// that a cell Péclet number above one brings.
    fn needs_transforms(&self, step: f64) -> bool {
        let model = self.request.model;
        let variance = model.asset.process.volatility().powi(2);
        self.has_jumps() || (model.growth() - 0.5 * variance).abs() * step > variance
    }

    /// The number of time steps, if there is no breakpoint.
    fn steps(&self, level: usize) -> usize {
        (self.fewest_steps * RATIO.powi(level as i32)).ceil() as usize
    }

    /// Time steps that stop at each of `dates` and at each jump of the hazard.
    fn time_grid(&self, level: usize, dates: &[f64]) -> TimeGrid {
        let Request { model, claim, time, .. } = *self.request;
        let breaks = model.hazard.timed().map_or(&[][..], |hazard| hazard.breaks());
        let points = breakpoints([time, claim.maturity], breaks.iter().chain(dates).copied());
        TimeGrid::new(&points, Grading::Uniform, |interval| {
            // For a price, a short last interval still needs steps enough to smooth the payoff.
            let share = if dates.len() == 1 { interval.share.sqrt() } else { interval.share };
            share * self.steps(level) as f64
        })
    }

    /// The two leading powers of the step in ln Y in the error.
    fn error_powers(&self) -> [f64; MESHES - 1] {
        let has_boundary = self.domain.has_two_axes() || self.domain.barrier_distance.is_finite();
        if self.domain.singular_boundary {
            [1.0, 2.0]
        } else if has_boundary && self.activity_index > 1.1 {
            [3.0 - self.activity_index, 2.0]
        } else if self.domain.has_two_axes() || (has_boundary && self.has_jumps()) {
            [2.0, 3.0]
        } else {
            [2.0, 4.0 - self.activity_index]
        }
    }
}

/// The largest hazard if it is of time alone, or else the largest at the states, halfway to maturity.
fn typical_hazard(request: &Request) -> f64 {
    let hazard = &request.model.hazard;
    if let Some(timed) = hazard.timed() {
        return timed.largest(request.claim.maturity);
    }
    let halfway = request.time + 0.5 * request.time_to_maturity();
    let rates = request
        .states
        .iter()
        .map(|state| hazard.at(halfway, state.spot, state.spot).unwrap_or(0.0));
    rates.fold(0.0, f64::max)
}

impl Discretisation<2> for Solver<'_> {
    /// For each state in turn, the value less the barrier's recovery, and the shares.
    type Solution = Vec<f64>;

    fn convergence(&self, _: [usize; 2]) -> [Convergence; 2] {
        let in_space = if self.domain.singular_boundary {
            // The first-order correction is the last change over RATIO − 1.
            let share = safety::uncertain_share_without_diffusion(self.activity_index);
            Convergence::algebraic(RATIO, 2.0).with_uncertain_change(share / (RATIO - 1.0))
        } else {
            Convergence::algebraic(RATIO, 4.0)
        };
        [in_space.extrapolated(RATIO, &self.error_powers()), Convergence::algebraic(RATIO, 4.0)]
    }

    fn cost(&self, [space, time]: [usize; 2]) -> Cost {
        let mesh = self.domain.mesh(space);
        if mesh.columns > MOST_COLUMNS {
            return Cost::UNAVAILABLE;
        }
        let (columns, nodes) = (mesh.columns as f64, mesh.size() as f64);
        let each_step = if self.needs_transforms(mesh.step) {
            // Every row is transformed at full length.
            TRANSFORM_NANOSECONDS * columns * mesh.rows as f64
        } else {
            RECURRENCE_NANOSECONDS * nodes
        };
        let steps = self.time_grid(time, &[self.request.time]).steps() as f64;
        Cost::nanoseconds(each_step * steps + SETUP_NANOSECONDS * columns)
            .with_memory(NODE_BYTES * nodes + TRANSFORM_BYTES * columns)
    }

    fn solve(&self, [space, time]: [usize; 2]) -> Result<Vec<f64>> {
        let (mesh, dates) = (self.domain.mesh(space), [self.request.time]);
        let planner = &mut self.planner.borrow_mut();
        let mut equation = Equation::new(
            self.request,
            &self.domain,
            &mesh,
            self.steps(time),
            Hedge::RiskMinimising,
            planner,
        );
        let terminal = self.terminal_values.get_or_compute(space, || equation.terminal_values())?;
        let slices =
            equation.solve_backwards(terminal.to_vec(), &self.time_grid(time, &dates), &dates)?;
        let holdings = self
            .request
            .states
            .iter()
            .map(|&state| mesh.holdings::<INTERPOLATION_NODES>(&slices[0], state));
        Ok(holdings.flat_map(|holdings| [holdings.value, holdings.shares]).collect())
    }

    fn outputs(&self, solution: &Vec<f64>) -> Result<Vec<f64>> {
        Ok(solution.clone())
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        let weight = if self.domain.singular_boundary {
            safety::NON_SMOOTH_HEDGE_WEIGHT
        } else {
            safety::HEDGE_WEIGHT
        };
        let by_state = outputs.as_chunks().0.iter().zip(self.request.states);
        let in_money: Vec<Estimate> = by_state
            .flat_map(|(&[value, shares], state)| [value, shares * (weight * state.spot)])
            .collect();
        Estimate::worst_of(Estimate::default(), &in_money).error()
    }

    fn rounding_error(&self, value: f64) -> f64 {
        safety::TRANSFORM_ROUNDING * value.abs()
    }

    fn truncation_error(&self, output: usize) -> f64 {
        let is_value = output.is_multiple_of(2);
        if is_value { self.domain.truncation.value } else { 0.0 }
    }

    /// With no diffusion the value is singular at the barrier, and a spot within three steps of it
    /// is not resolved.
    fn misses_feature(&self, levels: [usize; 2], dimension: usize, output: usize) -> bool {
        if dimension != SPACE || !self.domain.singular_boundary {
            return false;
        }
        let finest = self.domain.mesh(levels[SPACE] + MESHES - 1);
        self.domain.barrier_distance < 3.0 * finest.step
            && self.request.states[output / 2].spot < finest.price(2.0)
    }
}
