//! The times at which a time grid must stop.
//!
//! A coefficient's break puts a jump in the driver or a kink in the solution, and the delay repeats
//! it after each of its lags. An exposure reads the solution at its own time and at each lag before.

use obligor_grid::error_control::{Grading, TimeGrid, breakpoints};

use super::Times;
use crate::Delay;

/// Steps grow over about this share of their number. Early on, the gap between a value and its
/// own average grows like √t, which even steps would integrate poorly.
const RAMP: f64 = 0.25;
/// However short an interval between breaks is, it gets this share of the steps, so that it is
/// refined with the rest.
const LEAST_SHARE: f64 = 0.125;
/// Those least shares add up to no more than this.
const MOST_ADDED_SHARE: f64 = 4.0;
/// The most nodes that are added inside the windows of exposures.
const MOST_WINDOW_NODES: usize = 256;

/// The times at which coefficients jump or turn sharply.
#[derive(Default)]
pub(crate) struct Breaks {
    /// Those of the dividend, across which the solution itself moves quickly.
    pub(crate) of_cash_flows: Vec<f64>,
    /// Payments whose echoes after each lag need no stops.
    pub(crate) of_payments: Vec<f64>,
    pub(crate) of_coefficients: Vec<f64>,
}

#[derive(Debug, Clone)]
pub(crate) struct Schedule {
    horizon: f64,
    /// 0, the times at which the driver may jump, and the horizon.
    stops: Vec<f64>,
    /// Further nodes, at which it does not.
    dates: Vec<f64>,
    /// False if the cash flows have more breaks than there is room for.
    pub(crate) holds_cash_flows: bool,
}

impl Schedule {
    /// Stops at each kind of break in turn, if all of that kind fit within `most_stops`. The
    /// coefficients are averaged over those that are left out.
    pub(crate) fn new(horizon: f64, delay: &Delay, breaks: &Breaks, most_stops: usize) -> Self {
        let stops = vec![0.0, horizon];
        let mut schedule = Self { horizon, stops, dates: Vec::new(), holds_cash_flows: true };
        let mut add = |times: &[f64], lags: &[f64]| schedule.add_stops(times, lags, most_stops);
        let lags = &delay.breakpoints;
        let holds_cash_flows =
            add(&breaks.of_cash_flows, &[0.0]) && add(&breaks.of_cash_flows, lags);
        add(&breaks.of_payments, &[0.0]);
        if let Some(past) = &delay.past {
            add(&[0.0], lags);
            add(&past.breaks().collect::<Vec<_>>(), lags);
        }
        for times in [delay.time_weight.breaks(), &breaks.of_coefficients] {
            if add(times, &[0.0]) {
                add(times, lags);
            }
        }
        Self { holds_cash_flows, ..schedule }
    }

    /// Adds each of `times` after each of `lags`, and says whether there was room.
    fn add_stops(&mut self, times: &[f64], lags: &[f64], most_stops: usize) -> bool {
        let times = times.iter().filter(|&&time| time < self.horizon);
        if times.clone().count() * lags.len() > 4 * most_stops {
            return false;
        }
        let shifted = times.flat_map(|time| lags.iter().map(move |lag| time + lag));
        let stops = self.merged(shifted);
        let fits = stops.len() <= most_stops;
        if fits {
            self.stops = stops;
        }
        fits
    }

    fn merged(&self, times: impl Iterator<Item = f64>) -> Vec<f64> {
        // A last step shorter than this would be too short to regress a slope on.
        let inner = times.filter(|&time| time < self.horizon * (1.0 - 1e-9));
        breakpoints([0.0, self.horizon], inner.chain(self.stops.iter().copied()))
    }

    /// The same, with nodes at the `times` of exposures and within their windows.
    pub(crate) fn with_exposures(mut self, times: &[f64], delay: &Delay) -> Self {
        self.dates = times.to_vec();
        if times.len() * delay.breakpoints.len() <= MOST_WINDOW_NODES {
            let lagged = |time| delay.breakpoints.iter().map(move |lag| time - lag);
            self.dates.extend(times.iter().flat_map(lagged));
        }
        // Within a window of expiry the slope changes too fast to stand for the steps before it.
        let near_expiry = times.iter().rev().find(|&&time| time > self.horizon - delay.window);
        if let Some(time) = near_expiry.filter(|_| !delay.is_atomic()) {
            self.dates.extend([0.25, 0.5, 0.75].map(|share| time - share * delay.window));
        }
        self
    }

    /// The number of intervals between stops.
    pub(crate) fn intervals(&self) -> usize {
        self.stops.len() - 1
    }

    /// About `steps` steps, or more if there are stops, with an even number between required nodes.
    pub(crate) fn grid(&self, steps: usize) -> TimeGrid {
        let grading = Grading::FromStart { ramp: RAMP };
        let between_stops = TimeGrid::new(&self.stops, grading, |_| 1.0);
        let least_share = LEAST_SHARE.min(MOST_ADDED_SHARE / self.intervals() as f64);
        TimeGrid::new(&self.merged(self.dates.iter().copied()), grading, |interval| {
            let middle = interval.start.midpoint(interval.end);
            let index = self.stops.partition_point(|&stop| stop < middle) - 1;
            let enclosing = between_stops.intervals()[index].0;
            let share = interval.share * (least_share / enclosing.share).max(1.0);
            2.0 * (0.5 * share * steps as f64 - 1e-3).ceil().max(1.0)
        })
    }

    pub(crate) fn times(&self, steps: usize) -> Times {
        Times::new(self.grid(steps).times(), &self.stops[1..self.intervals()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_cash_flow_and_its_echo_are_refined_with_the_rest() {
        let breaks = Breaks { of_cash_flows: vec![1.0, 1.001], ..Breaks::default() };
        let schedule = Schedule::new(5.0, &Delay::lag(0.5).unwrap(), &breaks, 100);
        for (steps, start) in [(16, 1.0), (64, 1.0), (64, 1.5)] {
            let times = schedule.times(steps);
            assert_eq!(times.nearest(start + 0.001) - times.nearest(start), steps / 8);
            assert!(times.is_stop(times.nearest(start)));
        }
    }
}
