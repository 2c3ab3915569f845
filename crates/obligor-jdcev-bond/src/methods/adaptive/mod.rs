//! The default method: Hermite modes in the rate, differences in ln S, refined to a tolerance.
//!
//! Write r = f(t) + ξ, where f is the forward rate and ξ has variance v(t), and let x be ln(S/S₀)
//! less its deterministic drift ∫(f + b). Expand the solution in the monic Hermite polynomials
//! Hₖ(ξ) of variance v. Apart from the factor exp(−∫(f + b)), its coefficients obey
//!
//! ```text
//! −∂ₜgₖ = σ² (½∂ₓₓ + (c − ½)∂ₓ − c) gₖ − κk gₖ + (∂ₓ − 1) gₖ₋₁ + (k + 1)(v + ρδσ) ∂ₓgₖ₊₁
//! ```
//!
//! The first two terms are stepped implicitly and the coupling explicitly. A backward sweep gives a
//! surface. A forward sweep of the transposed equations gives u₁ and u₂ at all dates.

mod domain;
pub(super) mod exercise;
mod frame;
mod modes;
mod sweep;
mod time_grid;

use obligor_core::internal::Budget;
use obligor_core::{Diagnostics, Estimate, Result};
use obligor_grid::{Refinable, refine};

use self::domain::Domain;
use self::frame::Frame;
use self::time_grid::TimeGrid;
use crate::request::{Answer, Headline, Request, starting_points};

const MODES: [usize; 12] = [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96];
/// What one level divides the spacing in ln S by, and the time step.
const SPACE_RATIO: f64 = 1.4;
const TIME_RATIO: f64 = 1.5;
/// In updates of one mode at one node over one step; some seconds.
const WORK_LIMIT: f64 = 2e8;

pub(super) fn solve(request: &Request, budget: Budget) -> Result<Answer> {
    let starts = starting_points(request);
    let problem = Problem { request, budget, frame: Frame::new(request, &starts), starts };
    let refined = refine(&problem, budget.tolerance, WORK_LIMIT * budget.effort)?;
    let finest = problem.resolution(refined.levels())?;
    let diagnostics = Diagnostics::new("adaptive")
        .with_count("nodes", finest.domain.axis.len())
        .with_count("modes", finest.modes)
        .with_count("steps", finest.times.steps())
        .with_count("solves", refined.solves())
        .with_count("updates", refined.work() as usize);
    Ok(Answer { outputs: refined.outputs().to_vec(), standard_errors: None, diagnostics })
}

struct Problem<'a> {
    request: &'a Request<'a>,
    budget: Budget<'a>,
    frame: Frame<'a>,
    starts: Vec<[f64; 2]>,
}

struct Resolution {
    domain: Domain,
    modes: usize,
    times: TimeGrid,
}

impl Problem<'_> {
    fn resolution(&self, [space, rate, time]: [usize; 3]) -> Result<Resolution> {
        let relative = self.budget.share(1e-13, 1e-3);
        // The chance of reaching an edge shrinks with the level, faster than the error of the
        // differences does, so the change between levels covers it.
        let escape = relative * 0.1_f64.powi(space.min(6) as i32 + 1);
        let domain =
            Domain::new(&self.frame, &self.starts, escape, SPACE_RATIO.powi(space as i32))?;
        let modes = MODES[if self.frame.rate_is_certain() { 0 } else { rate.min(MODES.len() - 1) }];
        let frequency = self.frame.coupling_frequency(modes, domain.finest_spacing());
        let times =
            TimeGrid::new(self.request, &self.frame, frequency, TIME_RATIO.powi(time as i32));
        Ok(Resolution { domain, modes, times })
    }
}

impl Refinable<3> for Problem<'_> {
    fn contraction(&self) -> [f64; 3] {
        [SPACE_RATIO.powi(6), 30.0, TIME_RATIO.powi(4)]
    }

    fn cost(&self, levels: [usize; 3]) -> f64 {
        match self.resolution(levels) {
            Ok(Resolution { domain, modes, times }) if levels[1] < MODES.len() => {
                (domain.axis.len() * modes.next_multiple_of(modes::LANES)) as f64
                    * times.steps() as f64
            }
            _ => f64::INFINITY,
        }
    }

    fn solve(&self, levels: [usize; 3]) -> Result<Vec<f64>> {
        let resolution = self.resolution(levels)?;
        match self.request.surface {
            Some(_) => sweep::backward(self, &resolution),
            None => sweep::forward(self, &resolution),
        }
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        // A bond's parts are held to the tolerance too, so that their errors cannot hide each other.
        let headline = match self.request.headline {
            Headline::First => Headline::Worst(0),
            other => other,
        };
        let error = headline.of(outputs).error();
        if error.is_nan() { f64::INFINITY } else { error }
    }

    fn rounding(&self, value: f64) -> f64 {
        2e-13 * (value.abs() + self.request.size)
    }
}
