//! The times at which the hazard may strike, which do not depend on the dates of rebalancing.
//!
//! A hazard of time alone strikes when its integral passes an exponential draw. One that reads the
//! asset is thinned (Lewis and Shedler, 1979): candidates come at a higher rate, the path is drawn up
//! to each, and it strikes with the chance of the hazard over that rate. This is exact while the
//! hazard stays below the rate, and otherwise caps it there. A lower cap shows the bias.

use obligor_grid::error_control::{breakpoints, just_within, safety};

use crate::request::Request;
use crate::switches::Switches;

/// The candidates on one path. The fewest are for what sampling the hazard has missed.
const FEWEST_CANDIDATES: f64 = 16.0;
const MOST_CANDIDATES: f64 = 1000.0;
/// The cells in which the integral of a hazard of time alone is tabulated, beside the dates.
const CELLS: u32 = 512;
/// The hazard is sampled at so many prices, within so many standard deviations.
const SAMPLES: u32 = 40;
const DEVIATIONS: f64 = 5.0;

pub(super) struct Clock {
    times: Vec<f64>,
    /// The mean number of candidates until each time.
    cumulative: Vec<f64>,
    /// What the change from the lower cap is multiplied by, to bound the bias.
    pub(super) bias_factor: f64,
}

/// A time at which the hazard may strike, and the rate of candidates then.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) time: f64,
    pub(super) rate: f64,
}

impl Clock {
    /// For the paths of a `request`. A hazard of time alone has its exact law on the `dates`.
    pub(super) fn new(request: &Request, dates: &[f64]) -> Self {
        let maturity = request.claim.maturity;
        let Some(hazard) = request.model.hazard.timed() else { return Self::thinned(request) };
        let even = (1..CELLS).map(|cell| maturity * f64::from(cell) / f64::from(CELLS));
        let times = breakpoints([0.0, maturity], even.chain(request.time_breakpoints(dates)));
        let counts = times.array_windows().map(|&[start, end]| hazard.integral(start, end));
        Self { cumulative: running_sums(counts), times, bias_factor: 1.0 }
    }

    fn thinned(request: &Request) -> Self {
        let (probes, times) = (Probes::new(request), request.time_breakpoints(&[]));
        let (mut bias_factor, intervals) = (1.0_f64, (times.len() - 1) as f64);
        let counts = times.array_windows().map(|&interval @ [start, end]| {
            let (length, share) = (end - start, (end - start) / request.claim.maturity);
            let wanted =
                safety::THINNING_CAP_RATIO * probes.largest(&probes.all, interval) * length;
            let count = wanted
                .clamp(FEWEST_CANDIDATES * share, MOST_CANDIDATES * share.max(intervals.recip()));
            // In a narrow window the chance of default may grow in proportion to the cap.
            let in_windows = probes.largest(&probes.in_windows, interval) * length;
            bias_factor = bias_factor
                .max((in_windows / count - 1.0) / (1.0 - safety::THINNING_CAP_RATIO.recip()));
            count
        });
        Self { cumulative: running_sums(counts), times, bias_factor }
    }

    /// The mean number of candidates until maturity.
    pub(super) fn candidates(&self) -> f64 {
        self.cumulative[self.cumulative.len() - 1]
    }

    /// The candidate at which their mean number reaches `count`, if that is before maturity.
    pub(super) fn candidate(&self, count: f64) -> Option<Candidate> {
        let next = self.cumulative.partition_point(|&own| own <= count);
        let (end, start) = (*self.times.get(next)?, self.times[next - 1]);
        let rate = (self.cumulative[next] - self.cumulative[next - 1]) / (end - start);
        Some(Candidate { time: end.min(start + (count - self.cumulative[next - 1]) / rate), rate })
    }
}

fn running_sums(counts: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![0.0];
    counts.for_each(|count| sums.push(sums[sums.len() - 1] + count));
    sums
}

/// Prices within reach of the paths, at which the hazard is sampled.
struct Probes<'a> {
    request: &'a Request<'a>,
    all: Vec<f64>,
    /// Those between two levels of the spot that are close together.
    in_windows: Vec<f64>,
}

impl<'a> Probes<'a> {
    fn new(request: &'a Request<'a>) -> Self {
        let Request { model, claim, states, .. } = *request;
        let (start, deviation) = (states[0].spot.ln(), request.deviation());
        let travel = (model.expected_return() - 0.5 * model.variance_rate) * claim.maturity;
        let reach = (DEVIATIONS * deviation).clamp(1e-6, 60.0);
        let low = (start + travel.clamp(-60.0, 0.0) - reach).max(claim.barrier.ln());
        let high = start + travel.clamp(0.0, 60.0) + reach;
        let spacing = (high - low) / f64::from(SAMPLES);
        let switches = Switches::new(model.hazard.formula.as_ref(), request, [low, high], spacing);
        let middles = |levels: &[f64], widest: f64| -> Vec<f64> {
            let pieces = levels.array_windows().filter(|[low, high]| high - low < widest);
            pieces.map(|&[low, high]| low.midpoint(high).exp()).collect()
        };
        let even = (0..SAMPLES).map(|sample| (low + (f64::from(sample) + 0.5) * spacing).exp());
        let between_levels =
            [&switches.spot_levels, &switches.minimum_levels].map(|own| middles(own, f64::MAX));
        let all = even.chain([states[0].spot]).chain(between_levels.concat()).collect();
        Self { request, all, in_windows: middles(&switches.spot_levels, spacing) }
    }

    /// The largest hazard in an `interval` at the `spots`, with any lower probe as the minimum.
    fn largest(&self, spots: &[f64], interval @ [start, end]: [f64; 2]) -> f64 {
        let (hazard, highest) = (&self.request.model.hazard, self.request.states[0].minimum);
        let minima = if hazard.needs_minimum { &self.all[..] } else { &[] };
        let count = if hazard.time_homogeneous { 0 } else { 4 };
        let mut largest = 0.0_f64;
        for step in 0..=count {
            let time = just_within(interval, start + (end - start) * f64::from(step) / 4.0);
            for &spot in spots {
                for minimum in
                    minima.iter().filter(|&&own| own < highest.min(spot)).chain([&highest])
                {
                    largest = largest.max(hazard.at(time, spot, *minimum).unwrap_or(0.0));
                }
            }
        }
        largest
    }
}
