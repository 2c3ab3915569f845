//! The PIDE on even nodes in x = ln Y, with or without an axis for the minimum.
//!
//! If A is the generator of x under the minimal martingale measure, g the hazard, R its recovery
//! and c the coupons' income, the clean value solves
//!
//! ```text
//! −∂ₜf = A f − (r + g) f + g R + c,    f = the barrier's recovery at and below the barrier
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

mod coefficients;
mod convolution;
mod domain;
mod equation;
mod generator;
mod mesh;
#[cfg(test)]
mod orders;
mod risk;
mod stencil;
mod surface;
mod time_steps;
mod wiener_hopf;

use std::cell::RefCell;

use obligor_core::{Diagnostics, Estimate, Result};
use obligor_grid::error_control::{
    Cache, Convergence, Cost, Discretisation, Regime, converge, just_within, safety,
};
use realfft::RealFftPlanner;

use self::domain::{Domain, RATIO};
use self::equation::Equation;
use self::mesh::INTERPOLATION_NODES;
pub(super) use self::risk::solve as solve_risk;
pub(crate) use self::surface::Surface;
use self::time_steps::TimeSteps;
use super::{Answer, Request};
use crate::Hedge;
use crate::state::{Holdings, State};
use crate::switches::{self, Smoothness};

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
    let tolerance = request.tolerance(default_share(request, two_axes))?;
    let solver = Solver::new(request, Domain::new(request, two_axes, tolerance, 0.0), &[]);
    let converged = converge(&solver, tolerance, request.effort_for(tolerance)?)?;
    let (domain, levels) = (&solver.domain, converged.levels());

    let recovery = Estimate::new(request.claim.barrier_recovery, 0.0);
    let (pairs, deltas) = converged.outputs().split_at(2 * request.states.len());
    let finest_step = domain.mesh(levels[SPACE] + MESHES - 1).step;
    let (mut holdings, mut deltas) = (Vec::new(), deltas.to_vec());
    for (index, (&[value, shares], &state)) in
        pairs.as_chunks().0.iter().zip(request.states).enumerate()
    {
        let value = value + recovery;
        // The tolerance is for the value, so these allowances are kept out of the refinement.
        let in_money = domain.truncation.shares
            + solver.slope_error_at_steps(state, value.value(), finest_step);
        let allowance = Estimate::new(0.0, in_money / state.spot);
        holdings.push(Holdings { value, shares: shares + allowance });
        if let Some(delta) = deltas.get_mut(index) {
            *delta = *delta + allowance;
        }
    }
    let diagnostics = (solver.diagnostics(levels[SPACE], solver.time_steps.count(levels[TIME])))
        .with_count("solves", converged.solves())
        .with_stop_reason(request.stop_reason(tolerance, converged.stop_reason()));
    Ok(Answer { holdings, deltas: solver.has_jumps().then_some(deltas), tolerance, diagnostics })
}

/// The default tolerance over the claim's size. It is looser at first order, at steps, and on two
/// axes.
fn default_share(request: &Request, two_axes: bool) -> f64 {
    let trial = Domain::new(request, two_axes, 1e-4 * request.size(), 0.0);
    let on_one_axis = match trial.smoothness() {
        _ if trial.singular_boundary => 3e-4,
        Smoothness::Smooth | Smoothness::Kinked => 1e-6,
        Smoothness::Stepped if !trial.lacks_diffusion => 1e-5,
        _ => 3e-4,
    };
    if two_axes { 10.0 * on_one_axis } else { on_one_axis }
}

struct Solver<'a> {
    request: &'a Request<'a>,
    domain: Domain,
    time_steps: TimeSteps,
    /// The Blumenthal–Getoor index of the jumps.
    activity_index: f64,
    planner: RefCell<RealFftPlanner<f64>>,
    /// The payoff at each level in space, which every number of steps shares.
    terminal_values: Cache<usize, Vec<f64>>,
}

impl<'a> Solver<'a> {
    fn new(request: &'a Request<'a>, domain: Domain, dates: &[f64]) -> Self {
        let model = request.model;
        Self {
            request,
            time_steps: TimeSteps::new(request, &domain, dates),
            domain,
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

    /// How smooth the equation looks to the meshes from this `level` on, its jumps included.
    fn smoothness(&self, level: usize) -> Smoothness {
        let (domain, step) = (&self.domain, self.domain.mesh(level).step);
        let jumps = self.request.model.asset.process.jumps();
        let of_jumps = if domain.singular_boundary {
            Smoothness::Smooth
        } else if jumps.is_some_and(|jumps| jumps.smooth_scale() < 0.5 * step) {
            Smoothness::Stepped
        } else if domain.boundary_layer < step / RATIO {
            Smoothness::Kinked
        } else {
            Smoothness::Smooth
        };
        domain.smoothness().max(of_jumps)
    }

    /// Whether the hazard has a window along the spot that is narrower than a cell at this `level`.
    /// The value then has a kink between nodes, and an error of first order.
    fn has_unresolved_window(&self, level: usize) -> bool {
        let (hazard, step) = (&self.domain.hazard, self.domain.mesh(level).step);
        let minimum = self.request.states[0].minimum.ln();
        let beside_minimum =
            |level: &f64| hazard.move_with_minimum && (level - minimum).abs() < step;
        hazard.along_spot >= Smoothness::Stepped
            && (hazard.spot_levels.array_windows().any(|[low, high]| high - low < step)
                || hazard.spot_levels.iter().any(beside_minimum))
    }

    /// A bound on the error in θY of a `state` with this `value`, from differences across a step of
    /// the hazard, where the value's curvature jumps by 2 Δg (f − R)/σ².
    fn slope_error_at_steps(&self, state: State, value: f64, step: f64) -> f64 {
        let Request { model, claim, time, .. } = *self.request;
        let time = just_within([time, claim.maturity], time);
        let (centre, reach) = (state.spot.ln(), INTERPOLATION_NODES as f64 * step);
        let mut edges = self.domain.hazard.spot_levels_at(time, state.minimum).into_owned();
        edges.retain(|level| (level - centre).abs() < reach);
        if edges.is_empty() {
            return 0.0;
        }
        edges.insert(0, centre - reach);
        edges.push(centre + reach);
        let rate = |x: f64| model.hazard.at(time, x.exp(), state.minimum).unwrap_or(0.0);
        // A window narrower than a cell acts as a lower one that fills it.
        let against = |base: f64| {
            let area = |&[low, high]: &[f64; 2]| {
                (rate(low.midpoint(high)) - base).abs() * (high - low).min(step)
            };
            edges.array_windows().map(area).sum::<f64>()
        };
        let variance = model.asset.process.volatility().powi(2).max(model.variance_rate * step);
        2.0 * against(rate(centre + reach)) * (value - claim.hazard_recovery).abs() / variance
    }

    /// The method, its warning and its work, if refinement ended at this `level` in space.
    fn diagnostics(&self, level: usize, steps: usize) -> Diagnostics {
        let domain = &self.domain;
        let mut diagnostics =
            Diagnostics::new(if domain.has_two_axes() { "two-axes" } else { "one-axis" })
                .with_count("nodes", domain.mesh(level + MESHES - 1).size())
                .with_count("steps", steps);
        if let Some(warning) = switches::warning(&domain.payoff, &domain.hazard) {
            diagnostics.warn(warning);
        }
        diagnostics
    }

    /// The cost of so many `steps` at a `level` in space, with a multiple of the value's `memory`.
    fn cost_of(&self, level: usize, steps: f64, memory: f64) -> Cost {
        let mesh = self.domain.mesh(level);
        if mesh.columns > MOST_COLUMNS {
            return Cost::UNAVAILABLE;
        }
        let (columns, nodes) = (mesh.columns as f64, mesh.size() as f64);
        let each_step = if self.needs_transforms(mesh.step) {
            // Every row is transformed at full length.
            TRANSFORM_NANOSECONDS * columns * mesh.strip_count() as f64
        } else {
            RECURRENCE_NANOSECONDS * nodes
        };
        Cost::nanoseconds(each_step * steps + SETUP_NANOSECONDS * columns)
            .with_memory(memory * (NODE_BYTES * nodes + TRANSFORM_BYTES * columns))
    }

    /// With no diffusion the value is singular at the barrier, and a spot within three steps of it
    /// is not resolved. Nor is a minimum between two levels that are a few steps apart.
    fn misses_state(&self, level: usize, index: usize) -> bool {
        let state = self.request.states[index];
        let [coarsest, finest] = [0, MESHES - 1].map(|finer| self.domain.mesh(level + finer));
        coarsest.misses_minimum(state)
            || (self.domain.singular_boundary
                && self.domain.barrier_distance < 3.0 * finest.step
                && state.spot < finest.price(2.0))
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

impl Discretisation<2> for Solver<'_> {
    /// For each state in turn, the value less the barrier's recovery, and the shares. With jumps,
    /// each state's delta follows them all.
    type Solution = Vec<f64>;

    fn convergence(&self, levels: [usize; 2]) -> [Convergence; 2] {
        let in_space = if self.domain.singular_boundary {
            // The first-order correction is the last change over RATIO − 1.
            let share = safety::uncertain_share_without_diffusion(self.activity_index);
            Convergence::algebraic(RATIO, 2.0).with_uncertain_change(share / (RATIO - 1.0))
        } else {
            Convergence::algebraic(RATIO, 4.0)
        };
        let in_space = in_space.extrapolated(RATIO, &self.error_powers());
        let in_time = Convergence::algebraic(RATIO, 4.0);
        let at_steps =
            |own: Convergence| own.with_uncertain_change(safety::UNCERTAIN_SHARE_AT_STEPS);
        let in_space = match self.smoothness(levels[SPACE]) {
            _ if self.has_unresolved_window(levels[SPACE]) => {
                in_space.in_regime(Regime::Unresolved).with_uncertain_change((RATIO - 1.0).recip())
            }
            Smoothness::Smooth => in_space,
            Smoothness::Kinked => in_space.in_regime(Regime::Irregular),
            Smoothness::Stepped => at_steps(in_space.in_regime(Regime::Irregular)),
            Smoothness::Unplaced => at_steps(in_space.in_regime(Regime::Unresolved)),
        };
        let time_regime = match self.domain.hazard.smoothness() {
            _ if self.domain.hazard.along_spot >= Smoothness::Stepped => Regime::Unresolved,
            Smoothness::Smooth => Regime::Asymptotic,
            Smoothness::Kinked | Smoothness::Stepped => Regime::Irregular,
            Smoothness::Unplaced => Regime::Unresolved,
        };
        [in_space, in_time.in_regime(time_regime)]
    }

    fn cost(&self, [space, time]: [usize; 2]) -> Cost {
        self.cost_of(space, self.time_steps.count(time) as f64, 1.0)
    }

    fn solve(&self, [space, time]: [usize; 2]) -> Result<Vec<f64>> {
        let (mesh, dates) = (self.domain.mesh(space), [self.request.time]);
        let planner = &mut self.planner.borrow_mut();
        let mut equation = Equation::new(
            self.request,
            &self.domain,
            &mesh,
            self.time_steps.count(time),
            Hedge::RiskMinimising,
            planner,
        );
        let terminal = self.terminal_values.get_or_compute(space, || equation.terminal_values())?;
        let slices =
            equation.solve_backwards(terminal.to_vec(), &self.time_steps.grid(time), &dates)?;
        let (Holdings { value, shares }, states) = (&slices[0], self.request.states.iter());
        let holdings = |&state| mesh.interpolate::<INTERPOLATION_NODES, 2>([value, shares], state);
        let mut outputs: Vec<f64> = states.clone().flat_map(holdings).collect();
        if self.has_jumps() {
            let deltas = equation.deltas(value);
            let delta = |&state| mesh.interpolate::<INTERPOLATION_NODES, 1>([&deltas], state);
            outputs.extend(states.flat_map(delta));
        }
        Ok(outputs)
    }

    fn outputs(&self, solution: &Vec<f64>) -> Result<Vec<f64>> {
        Ok(solution.clone())
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        let is_stepped = self.domain.smoothness() >= Smoothness::Stepped;
        let weight = if self.domain.singular_boundary || is_stepped {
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
        let is_value = output.is_multiple_of(2) && output < 2 * self.request.states.len();
        if is_value { self.domain.truncation.value } else { 0.0 }
    }

    fn misses_feature(&self, levels: [usize; 2], dimension: usize, output: usize) -> bool {
        let index = output.checked_sub(2 * self.request.states.len()).unwrap_or(output / 2);
        dimension == SPACE && self.misses_state(levels[SPACE], index)
    }
}
