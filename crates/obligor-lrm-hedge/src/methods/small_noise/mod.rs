//! A diffusion whose drift far outweighs its noise, on a narrow band around its mean path.
//!
//! A fixed grid needs nodes and steps in proportion to the Péclet number |μ|√T/σ. Here the nodes
//! move with the drift, and each time step is a Gauss quadrature against the exact law of Brownian
//! motion with a barrier (Nyström's method), so the cost does not depend on σ. The hazard is
//! integrated along the drift for half a step on either side of each node, which is Strang's
//! splitting. It is of second order, and exact in the noise if the hazard is of time alone.
//!
//! The minimum has no axis. Given the spot, it is known to within about σ²/2|μ|, so the payoff and
//! the hazard are replaced by their conditional means (a Markovian projection). What that leaves
//! out is of second order in that width, and is added to the estimate.
//!
//! The hedge is a one-sided difference of third order.

mod brownian;
mod problem;
mod stepping;

use obligor_core::{Diagnostics, Estimate, Result};
use obligor_grid::error_control::{Convergence, Cost, Discretisation, Regime, converge, safety};

use self::brownian::Brownian;
use self::problem::{Levels, Problem};
use super::{Answer, Request};
use crate::state::{Holdings, State};
use crate::switches::{self, Smoothness};

/// From this Péclet number on, the method is quicker than a grid.
const LEAST_PECLET_NUMBER: f64 = 6.0;
/// With a larger standard deviation, a payoff's growth would tilt the paths out of the band.
const MOST_DEVIATION: f64 = 0.25;
/// Each state is solved on its own, so one grid serves more of them better.
const MOST_STATES: usize = 100;
/// The work beside a barrier grows as the square of the number of coupons.
const MOST_COUPONS: usize = 250;
const FINEST_LEVEL: usize = 7;
/// The work of one solve over its steps to the power 1.5, without and with the minimum's law.
const SOLVE_NANOSECONDS: [f64; 2] = [4e5, 4e6];
/// The bump of the hedge's difference, as a share of the scale on which the value is smooth.
const BUMP_SHARE: f64 = 1e-3;
/// The weights of the values after 0 to 3 bumps in the slope, and in the last term of that.
const SLOPE: [f64; 4] = [-11.0 / 6.0, 3.0, -1.5, 1.0 / 3.0];
const LAST_TERM: [f64; 4] = [-1.0 / 3.0, 1.0, -1.0, 1.0 / 3.0];

/// The drift of ln Y until maturity, in standard deviations.
pub(super) fn peclet_number(request: &Request) -> f64 {
    Brownian::of(request.model).drift.abs() * request.time_to_maturity() / request.deviation()
}

pub(super) fn applies(request: &Request) -> bool {
    request.model.asset.process.jumps().is_none()
        && request.deviation() <= MOST_DEVIATION
        && request.states.len() <= MOST_STATES
        && (request.claim.barrier == 0.0 || request.claim.coupons.times.len() <= MOST_COUPONS)
        && peclet_number(request) >= LEAST_PECLET_NUMBER
}

pub(super) fn solve(request: &Request) -> Result<Answer> {
    let solvers: Vec<Solver> =
        request.states.iter().map(|&own| Solver::new(request, own)).collect();
    let share = match solvers.iter().map(|solver| solver.levels.hazard.smoothness()).max() {
        Some(Smoothness::Unplaced) => 3e-4,
        Some(Smoothness::Stepped) => 1e-5,
        _ => 1e-6,
    };
    let tolerance =
        request.tolerance(if request.needs_minimum() { 10.0 * share } else { share })?;
    let effort = request.effort_for(tolerance)? / solvers.len() as f64;

    let (mut holdings, mut worst) = (Vec::new(), None);
    for solver in solvers {
        let solver = Solver { projection_error: solver.problem(0.0).projection_error()?, ..solver };
        let converged = converge(&solver, tolerance, effort)?;
        let own = solver.holdings(converged.outputs());
        holdings.push(own);
        if worst.as_ref().is_none_or(|(error, _)| own.value.error() > *error) {
            let mut diagnostics = Diagnostics::new("small-noise")
                .with_count("steps", steps(converged.levels()[0] + 1))
                .with_count("solves", converged.solves())
                .with_stop_reason(request.stop_reason(tolerance, converged.stop_reason()));
            if let Some(warning) = switches::warning(&solver.levels.payoff, &solver.levels.hazard) {
                diagnostics.warn(warning);
            }
            worst = Some((own.value.error(), diagnostics));
        }
    }
    Ok(Answer {
        holdings,
        deltas: None,
        tolerance,
        diagnostics: worst.expect("there is a state").1,
    })
}

fn steps(level: usize) -> usize {
    2 << level
}

/// The method for one state.
struct Solver<'a> {
    request: &'a Request<'a>,
    state: State,
    levels: Levels,
    size: f64,
    projection_error: f64,
}

impl<'a> Solver<'a> {
    fn new(request: &'a Request<'a>, state: State) -> Self {
        let levels = Levels::new(&Request { states: &[state], ..*request });
        Self { request, state, levels, size: request.size(), projection_error: 0.0 }
    }

    fn problem(&self, shift: f64) -> Problem<'_> {
        Problem::new(self.request, self.state, &self.levels, shift)
    }

    fn bump(&self) -> f64 {
        BUMP_SHARE * self.levels.smooth_scale
    }

    fn holdings(&self, outputs: &[Estimate]) -> Holdings<Estimate> {
        let &[value, slope, last_term] = outputs else { unreachable!("there are three outputs") };
        let rounding = safety::DIRECT_ROUNDING * (value.value().abs() + self.size);
        let slope_error = last_term.value().abs()
            + SLOPE.iter().map(|weight| weight.abs() * rounding).sum::<f64>() / self.bump()
            + self.projection_error / self.levels.smooth_scale;
        // A level that rounding has moved takes the value along its slope, which may be steep.
        let misplacement = self.levels.misplacement * slope.value().abs();
        Holdings {
            value: value + Estimate::new(0.0, misplacement),
            shares: (slope + Estimate::new(0.0, slope_error)) * self.state.spot.recip(),
        }
    }
}

impl Discretisation<1> for Solver<'_> {
    /// The value, its slope in ln Y, and the last term of that slope.
    type Solution = Vec<f64>;

    fn convergence(&self, _: [usize; 1]) -> [Convergence; 1] {
        // The step in which the barrier is reached leaves an error that falls unevenly.
        let regime = match self.levels.hazard.smoothness() {
            Smoothness::Smooth => Regime::Irregular,
            Smoothness::Kinked | Smoothness::Stepped => Regime::PreAsymptotic,
            Smoothness::Unplaced => Regime::Unresolved,
        };
        [Convergence::algebraic(2.0, 3.0).extrapolated(2.0, &[2.0]).in_regime(regime)]
    }

    fn cost(&self, [level]: [usize; 1]) -> Cost {
        if level > FINEST_LEVEL {
            return Cost::UNAVAILABLE;
        }
        let each = SOLVE_NANOSECONDS[usize::from(self.request.model.hazard.needs_minimum)];
        Cost::nanoseconds(each * (steps(level) as f64).powf(1.5))
    }

    fn solve(&self, [level]: [usize; 1]) -> Result<Vec<f64>> {
        let bumped = |bumps: u8| {
            stepping::value(
                &self.problem(f64::from(bumps) * self.bump()).refined(level),
                steps(level),
            )
        };
        let values = (0..4).map(bumped).collect::<Result<Vec<f64>>>()?;
        let difference = |weights: [f64; 4]| {
            let terms = weights.iter().zip(&values).map(|(weight, own)| weight * (own - values[0]));
            terms.sum::<f64>() / self.bump()
        };
        Ok(vec![values[0], difference(SLOPE), difference(LAST_TERM)])
    }

    fn outputs(&self, solution: &Vec<f64>) -> Result<Vec<f64>> {
        Ok(solution.clone())
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        let weight = safety::HEDGE_WEIGHT.min(self.bump());
        Estimate::worst_of(Estimate::default(), &[outputs[0], outputs[1] * weight]).error()
    }

    fn size(&self) -> f64 {
        self.size
    }

    fn truncation_error(&self, output: usize) -> f64 {
        if output == 0 { self.projection_error } else { 0.0 }
    }
}
