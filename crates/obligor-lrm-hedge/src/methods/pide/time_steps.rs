//! How many time steps each interval between the breaks of the hazard and the coupons gets.

use obligor_grid::error_control::{Grading, TimeGrid, just_within};

use super::domain::{Domain, RATIO};
use crate::request::Request;
use crate::switches::Smoothness;

/// However fast the rates, no interval starts with more steps.
const MOST_AT_FIRST: f64 = 300.0;
/// Beside a narrow window of the hazard, the error falls only as the root of the time step. To show
/// that, the counts must grow evenly from level to level, which they do from this one.
const FEWEST_AT_STEPS: f64 = 8.0;

pub(super) struct TimeSteps {
    breakpoints: Vec<f64>,
    /// For each interval, at level 0.
    fewest: Vec<f64>,
}

impl TimeSteps {
    /// Steps that also stop at each of the `dates` of a simulation.
    pub(super) fn new(request: &Request, domain: &Domain, dates: &[f64]) -> Self {
        let (model, term) = (request.model, request.time_to_maturity());
        let steady_rate = model.rate.abs().max(model.variance_rate).max(model.growth().abs());
        let is_stepped = domain.hazard.along_spot >= Smoothness::Stepped && !domain.has_two_axes();
        let least = if is_stepped { FEWEST_AT_STEPS } else { 2.0 };
        let in_all = (steady_rate * term).clamp(least, MOST_AT_FIRST);
        let breakpoints = request.time_breakpoints(&[dates, &request.claim.coupons.times].concat());
        let fewest = |&interval @ [start, end]: &[f64; 2]| {
            let share = (end - start) / term;
            let rate = typical_hazard(request, domain, interval) + model.rate.abs();
            let for_hazard = (rate * (end - start)).min(MOST_AT_FIRST * share.sqrt().max(0.1));
            if dates.is_empty() || end == request.claim.maturity {
                // A short last interval still needs steps enough to smooth the payoff, and every
                // interval must gain steps at every level, or its error would not show.
                (share.sqrt() * in_all).max(for_hazard).max(1.0)
            } else {
                (share * in_all).max(for_hazard)
            }
        };
        Self { fewest: breakpoints.array_windows().map(fewest).collect(), breakpoints }
    }

    pub(super) fn grid(&self, level: usize) -> TimeGrid {
        TimeGrid::new(&self.breakpoints, Grading::Uniform, |interval| {
            let index = self.breakpoints.partition_point(|&point| point < interval.start);
            self.fewest[index] * RATIO.powi(level as i32)
        })
    }

    pub(super) fn count(&self, level: usize) -> usize {
        self.grid(level).steps()
    }
}

/// The largest hazard in an `interval`: at the states, and on either side of each of its levels.
fn typical_hazard(request: &Request, domain: &Domain, interval @ [start, end]: [f64; 2]) -> f64 {
    let (hazard, switches) = (&request.model.hazard, &domain.hazard);
    let levels = switches.spot_levels.iter().chain(&switches.minimum_levels);
    let beside_levels = levels.flat_map(|level| [-1e-9, 1e-9].map(|side| (level + side).exp()));
    let states = if hazard.timed().is_some() { &request.states[..1] } else { request.states };
    let spots = states.iter().map(|state| state.spot).chain(beside_levels);
    let times = [start, start.midpoint(end), end].map(|time| just_within(interval, time));
    let rates = spots.flat_map(|spot| times.map(|time| hazard.at(time, spot, spot).unwrap_or(0.0)));
    rates.fold(0.0, f64::max)
}
