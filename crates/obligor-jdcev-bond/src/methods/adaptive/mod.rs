//! The default method: Hermite modes in the rate, differences in ln S, refined to a tolerance.
//!
//! **Equation.** Write r = f(t) + ξ, where f is the forward rate and ξ has variance v(t), and let x
//! be ln(S/S₀) less its deterministic drift ∫(f + b − q). Expand the solution in the monic Hermite
//! polynomials Hₖ(ξ) of variance v. Apart from the factor exp(−∫(f + b)), its coefficients obey
//!
//! ```text
//! −∂ₜgₖ = σ² (½∂ₓₓ + (c − ½)∂ₓ − c) gₖ − κk gₖ + (∂ₓ − 1) gₖ₋₁ + (k + 1)(v + ρδσ) ∂ₓgₖ₊₁
//! ```
//!
//! **Scheme.** An implicit-explicit Runge–Kutta method steps the first two terms implicitly and the
//! coupling explicitly. A backward sweep gives a surface. A forward sweep of the transposed
//! (adjoint) equations gives u₁ and u₂ at all dates, and [`european`] options of all strikes.
//!
//! **Order.** Sixth in x, or fifth with a strike; fourth in time, and spectral in the rate.
//!
//! **Source.** The pricing equation is that of Calvo-Garrido, Diop, Pascucci and Vázquez (2021).
//! The Hermite–Galerkin expansion is not in the paper.

pub(super) mod central_differences;
mod derivatives;
mod domain;
mod european;
pub(super) mod exercise;
mod frame;
mod kink;
mod modes;
mod moments;
pub(super) mod share_effect;
mod share_operator;
mod sweep;

use obligor_core::internal::Budget;
use obligor_core::{Diagnostics, Estimate, Result};
use obligor_grid::error_control::{
    Converged, Convergence, Cost, Discretisation, Grading, Regime, TimeGrid, converge, safety,
};

use self::domain::Domain;
use self::frame::Frame;
use crate::ShareOption;
use crate::leg::Leg;
use crate::request::{Answer, Request, StartingPoint};

/// The number of Hermite modes at each level.
const MODES: [usize; 12] = [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96];
/// About what one level of modes divides the error by.
const MODE_CONTRACTION: f64 = 30.0;
/// What one level divides the spacing in ln S by, and the time step.
const SPACE_RATIO: f64 = 1.4;
const TIME_RATIO: f64 = 1.5;
/// The Courant number of the explicit coupling at the coarsest level. Two levels on, where results
/// are first taken, it is within the explicit scheme's stability limit of 3.
const COARSEST_COURANT: f64 = 6.0;
/// The most steps in one interval at the coarsest level. No work limit would allow more.
const MOST_COARSEST_STEPS: f64 = 2000.0;
/// About the time to update one mode at one node over one step.
const NANOSECONDS_PER_UPDATE: f64 = 60.0;

pub(super) fn solve(request: &Request, budget: Budget) -> Result<Answer> {
    let problem = Problem::new(request, budget);
    let converged = converge(&problem, budget.tolerance, budget.effort)?;
    let diagnostics = problem.diagnostics(&converged)?;
    let mut outputs = converged.outputs().to_vec();
    if request.surface.is_none() {
        european::share_errors(request.options, &mut outputs[request.legs.len()..]);
    }
    Ok(Answer { outputs, standard_errors: None, diagnostics })
}

struct Problem<'a> {
    request: &'a Request<'a>,
    budget: Budget<'a>,
    frame: Frame<'a>,
    starts: Vec<StartingPoint>,
    breakpoints: Vec<f64>,
    /// The frame up to the first maturity of an option, whose kink is the least smoothed.
    to_first_option: Option<Frame<'a>>,
}

struct Resolution {
    domain: Domain,
    modes: usize,
    time_grid: TimeGrid,
}

impl<'a> Problem<'a> {
    fn new(request: &'a Request<'a>, budget: Budget<'a>) -> Self {
        let starts = request.starting_points();
        // A backward sweep must stop at each payment. A forward one interpolates.
        let dates = request.surface.iter().flat_map(|_| request.legs.iter().flat_map(Leg::dates));
        let maturities = || request.options.iter().map(ShareOption::maturity);
        let breakpoints = request.model.breakpoints(request.horizon, dates.chain(maturities()));
        let frame = Frame::new(request, &starts);
        let to_first_option = maturities().reduce(f64::min).map(|first| frame.until(first));
        Self { request, budget, frame, starts, breakpoints, to_first_option }
    }

    fn resolution(&self, [space, rate, time]: [usize; 3]) -> Result<Resolution> {
        // The chance of reaching an edge shrinks with the level, faster than the error of the
        // differences does, so the change between levels covers it.
        let exit_probability =
            self.budget.share(1e-13, 1e-3) * 0.1_f64.powi(space.min(6) as i32 + 1);
        let density = SPACE_RATIO.powi(space as i32);
        let (frame, starts) = (&self.frame, &self.starts);
        let domain = match &self.to_first_option {
            Some(first) => {
                Domain::for_kinks(frame, starts, exit_probability, density, first.spread())?
            }
            None => Domain::new(frame, starts, exit_probability, density)?,
        };
        let modes =
            MODES[if self.frame.rate_is_deterministic() { 0 } else { rate.min(MODES.len() - 1) }];
        let frequency = self.frame.coupling_frequency(modes, domain.finest_spacing());
        let time_grid = self.time_grid(frequency, TIME_RATIO.powi(time as i32));
        Ok(Resolution { domain, modes, time_grid })
    }

    /// That of one sweep. It is infinite for levels that have no grid.
    fn work(&self, levels @ [_, rate, _]: [usize; 3]) -> f64 {
        match self.resolution(levels) {
            Ok(Resolution { domain, modes, time_grid }) if rate < MODES.len() => {
                let unknowns = (domain.axis.len() * modes.next_multiple_of(modes::LANES)) as f64;
                NANOSECONDS_PER_UPDATE * unknowns * time_grid.steps() as f64
            }
            _ => f64::INFINITY,
        }
    }

    fn diagnostics<S>(&self, converged: &Converged<S, 3>) -> Result<Diagnostics> {
        let finest = self.resolution(converged.levels())?;
        Ok(Diagnostics::new("adaptive")
            .with_stop_reason(converged.stop_reason())
            .with_count("nodes", finest.domain.axis.len())
            .with_count("modes", finest.modes)
            .with_count("steps", finest.time_grid.steps())
            .with_count("solves", converged.solves())
            .with_count("updates", (converged.work() / NANOSECONDS_PER_UPDATE) as usize))
    }

    /// Steps that start short and grow, since a distressed firm's survival falls fastest at first.
    /// There are enough for accuracy, and for stability at the coupling's highest `frequency`.
    fn time_grid(&self, frequency: f64, density: f64) -> TimeGrid {
        let horizon = self.request.horizon;
        let longest = self.to_first_option.as_ref().map_or(horizon, |first| 0.25 * first.horizon);
        let scale = self.frame.fastest_decay_rate().recip().min(longest).max(1e-12 * horizon);
        let log_horizon = (horizon / scale).ln_1p();
        TimeGrid::new(&self.breakpoints, Grading::Logarithmic { scale }, |interval| {
            let log_length = interval.share * log_horizon;
            let for_accuracy = 1.5 * log_length + 2.0 * interval.share;
            let for_stability = log_length * (scale + interval.end) * frequency / COARSEST_COURANT;
            for_accuracy.max(for_stability.min(MOST_COARSEST_STEPS)).max(2.0) * density
        })
    }
}

/// The dimensions are ln S, the rate and time.
impl Discretisation<3> for Problem<'_> {
    type Solution = Vec<f64>;

    fn convergence(&self, _: [usize; 3]) -> [Convergence; 3] {
        let in_space = match self.request.options {
            [] => Convergence::algebraic(SPACE_RATIO, 6.0),
            // The error depends on where the strike falls in its cell, and its derivatives more so,
            // which lets levels agree by luck.
            _ if self.request.differentiation.is_some() => {
                Convergence::algebraic(SPACE_RATIO, 5.0).in_regime(Regime::Irregular)
            }
            _ => Convergence::algebraic(SPACE_RATIO, 5.0),
        };
        [
            in_space,
            Convergence::geometric(MODE_CONTRACTION),
            Convergence::algebraic(TIME_RATIO, 4.0),
        ]
    }

    fn cost(&self, levels: [usize; 3]) -> Cost {
        Cost::nanoseconds(self.work(levels))
    }

    fn solve(&self, levels: [usize; 3]) -> Result<Vec<f64>> {
        let resolution = self.resolution(levels)?;
        match self.request.surface {
            Some(_) => sweep::backward(self, &resolution),
            None => sweep::forward(self, &self.frame, &resolution),
        }
    }

    fn outputs(&self, values: &Vec<f64>) -> Result<Vec<f64>> {
        Ok(values.clone())
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        self.request.governing_error(outputs)
    }

    fn rounding_error(&self, value: f64) -> f64 {
        safety::SWEEP_ROUNDING * (value.abs() + self.request.size)
    }
}
