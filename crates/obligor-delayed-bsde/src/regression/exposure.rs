//! The law of the exposure at one time, from a fit that has been followed along fresh paths.
//!
//! The driver averages its window over a step, but an exposure is of one instant. So it has a
//! window of its own, whose lags fall on nodes if the [`Schedule`](super::Schedule) had room.

use super::equation::row;
use super::evaluation::Trajectories;
use super::window::{Window, Windows};
use super::{Batch, Equation, Times};
use crate::results::ExposureStatistics;

/// The misfit at a quantile is the mean over the paths within this share of its rank.
const RANK_BAND: f64 = 0.01;

/// A time at which the exposure is read.
pub(super) struct ExposureDate {
    time: f64,
    node: usize,
    window: Window,
}

/// The exposure on one path.
#[derive(Clone, Copy)]
pub(super) struct PathExposure {
    value: f64,
    /// How far it moves if each value that it reads is off by its misfit.
    misfit: f64,
}

impl ExposureDate {
    pub(super) fn new(time: f64, times: &Times, windows: &Windows) -> Self {
        let node = times.nearest(time);
        Self { time, node, window: windows.of_exposure(node) }
    }

    /// The exposure on every path.
    pub(super) fn sample(
        &self,
        equation: &impl Equation,
        batch: &Batch,
        Trajectories { values, slopes, misfits }: &Trajectories,
    ) -> Vec<PathExposure> {
        let (window, k, count) = (&self.window, self.node, batch.paths.count());
        let [mut past, mut deviations, mut past_misfits] = [(); 3].map(|()| vec![0.0; count]);
        window.sum_past(values, &mut past);
        window.bridge_deviations(&batch.paths.volatilities, &mut deviations);
        window.add_rows(window.past_weights(), misfits, |own| own, &mut past_misfits);
        let on_path = |p: usize| {
            let noise = deviations[p] * slopes[[k, p]] * batch.paths.noise[[k, p]];
            let exposure = |value: f64, past: f64| {
                equation.exposure(self.time, value, past + window.own_weight() * value + noise)
            };
            let value = exposure(values[[k, p]], past[p]);
            let moved = exposure(values[[k, p]] + row(misfits, k)[p], past[p] - past_misfits[p]);
            PathExposure { value, misfit: (moved - value).abs() }
        };
        (0..count).map(on_path).collect()
    }
}

/// What one replication finds of the exposure at one time.
pub(super) struct ExposureSummary {
    pub(super) statistics: ExposureStatistics<f64>,
    /// A bound on what the basis's misfit does to each statistic.
    pub(super) misfits: ExposureStatistics<f64>,
    /// The quantile less the mean of those of the sample's two halves. A sample quantile's bias
    /// falls as the sample grows, and this measures it.
    pub(super) quantile_change: f64,
}

impl ExposureSummary {
    pub(super) fn new(mut sample: Vec<PathExposure>, level: f64) -> Self {
        let by_value = |a: &PathExposure, b: &PathExposure| a.value.total_cmp(&b.value);
        let count = sample.len();
        let quantile_of_half = |half: &mut [PathExposure]| {
            half.sort_unstable_by(by_value);
            quantile(half, level)
        };
        let halves: f64 = sample.chunks_mut(count.div_ceil(2)).map(quantile_of_half).sum();
        // The stable sort merges the two runs.
        sample.sort_by(by_value);

        let [first, last] =
            [-RANK_BAND, RANK_BAND].map(|by| ((level + by) * count as f64) as usize);
        let misfit = mean(&sample, |own| own.misfit);
        let quantile = quantile(&sample, level);
        Self {
            statistics: ExposureStatistics {
                expected_positive: mean(&sample, |own| own.value.max(0.0)),
                expected_negative: mean(&sample, |own| own.value.min(0.0)),
                quantile,
            },
            misfits: ExposureStatistics {
                expected_positive: misfit,
                expected_negative: misfit,
                quantile: mean(&sample[first..=last.min(count - 1)], |own| own.misfit).max(misfit),
            },
            quantile_change: quantile - 0.5 * halves,
        }
    }
}

fn mean(sample: &[PathExposure], read: impl Fn(&PathExposure) -> f64) -> f64 {
    sample.iter().map(read).sum::<f64>() / sample.len() as f64
}

/// The quantile at Blom's (1958) plotting position, which has next to no bias for a normal law.
fn quantile(sorted: &[PathExposure], level: f64) -> f64 {
    let rank = level * (sorted.len() as f64 + 0.25) - 0.625;
    let rank = rank.clamp(0.0, (sorted.len() - 1) as f64);
    let [below, above] = [rank.floor(), rank.ceil()].map(|own| sorted[own as usize].value);
    below + rank.fract() * (above - below)
}
