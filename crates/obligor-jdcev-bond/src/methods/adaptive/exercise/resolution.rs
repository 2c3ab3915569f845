//! The grid in x, in the rate and in time at given levels.

use obligor_core::Result;
use obligor_grid::Axis;
use obligor_grid::error_control::{Grading, TimeGrid};

use super::Problem;
use crate::methods::adaptive::MOST_COARSEST_STEPS;
use crate::methods::adaptive::domain::Domain;
use crate::request::Request;

/// What one level divides a step in space by, and the time step.
pub(super) const SPACE_RATIO: f64 = 1.5;
pub(super) const TIME_RATIO: f64 = 2.0;

/// Values are stored with a row for each node in x and a column for each rate.
pub(super) struct Resolution {
    pub(super) domain: Domain,
    /// The nodes in y, the rate less its mean.
    pub(super) rates: Axis,
    pub(super) time_grid: TimeGrid,
}

impl Resolution {
    pub(super) fn new(problem: &Problem, [space, rate, time]: [usize; 3]) -> Result<Self> {
        let domain = share_domain(problem, space)?;
        let half_width = rate_half_width(problem, rate);
        let step = if problem.frame.rate_is_deterministic() {
            0.7
        } else {
            0.25 / SPACE_RATIO.powi(rate as i32)
        };
        let rates = Axis::stretched(-half_width, half_width, 0.0, 0.3 * half_width, step)?;

        let per_year = coarsest_steps_per_year(problem, half_width / domain.finest_spacing());
        // Every interval doubles its steps, however few, so that all errors shrink alike.
        let time_grid = TimeGrid::new(&problem.breakpoints, Grading::Uniform, |interval| {
            let coarsest = (interval.length() * per_year).clamp(1.0, MOST_COARSEST_STEPS).ceil();
            coarsest * TIME_RATIO.powi(time as i32)
        });
        Ok(Self { domain, rates, time_grid })
    }

    pub(super) fn node_count(&self) -> usize {
        self.domain.axis.len() * self.rates.len()
    }

    /// The index of the first value at which the firm is alive.
    pub(super) fn first_alive(&self) -> usize {
        self.domain.first_alive() * self.rates.len()
    }
}

/// The axis in x. It is not refined if the share has no volatility.
fn share_domain(problem: &Problem, level: usize) -> Result<Domain> {
    let Request { model, horizon, .. } = *problem.request;
    let exit_probability = problem.budget.share(1e-13, 1e-3) * 0.1_f64.powi(level.min(6) as i32);
    let refinements = if model.peak_volatility(horizon) > 0.0 { level as i32 } else { 0 };
    let density = 0.8 * SPACE_RATIO.powi(refinements);
    Domain::new(&problem.frame, &problem.starts, exit_probability, density)
}

/// How far the axis in y reaches. It widens with the level, so that changes show its truncation.
fn rate_half_width(problem: &Problem, level: usize) -> f64 {
    let (rate, horizon) = (&problem.request.model.rate, problem.request.horizon);
    let deviation = rate.noise.variance(horizon).sqrt();
    // Under the forward measure the rate's mean is lower by at most this.
    let convexity_adjustment = (rate.volatility() * rate.duration(horizon)).powi(2);
    let offsets = problem.starts.iter().map(|start| (start.rate - rate.initial).abs());
    let farthest_start = offsets.fold(0.0, f64::max);
    (4.5 + 0.25 * level as f64) * deviation + convexity_adjustment + 1.2 * farthest_start + 1e-7
}

/// Enough steps for the explicit advection in x, which crosses up to `cells_per_year`, and for the
/// solution's own decay.
fn coarsest_steps_per_year(problem: &Problem, cells_per_year: f64) -> f64 {
    let for_stability = 0.175 * cells_per_year;
    let for_accuracy = 0.6 * problem.frame.fastest_decay_rate().clamp(1.0, 20.0);
    for_stability.max(for_accuracy).max(2.0 / problem.request.horizon)
}
