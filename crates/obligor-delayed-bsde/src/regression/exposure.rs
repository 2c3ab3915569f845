//! The law of the exposure at one time, from a fit that has been followed along fresh paths.
//!
//! The driver averages its window over a step, but an exposure is of one instant. So it has a
//! window of its own, whose lags fall on nodes if the [`Schedule`](super::Schedule) had room.

use super::evaluation::Trajectories;
use super::window::{Window, Windows};
use super::{Batch, Equation, FitCheck, Times, Unknowns};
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
    /// What it is if each value that it reads is off by its surprise.
    moved: f64,
}

impl ExposureDate {
    pub(super) fn new(time: f64, times: &Times, windows: &Windows) -> Self {
        let node = times.nearest(time);
        Self { time, node, window: windows.of_exposure(node) }
    }

    /// The exposure on every path, with this `check` of the fit.
    pub(super) fn sample<E: Equation>(
        &self,
        equation: &E,
        batch: &Batch<E::Tables>,
        Trajectories { values, slopes, surprises, .. }: &Trajectories,
        check: FitCheck,
    ) -> Vec<PathExposure> {
        let (window, k, count) = (&self.window, self.node, batch.paths.count());
        let [mut past, mut deviations, mut past_changes] = [(); 3].map(|()| vec![0.0; count]);
        window.sum_past(values, &mut past);
        window.bridge_deviations(&batch.paths.volatilities, &mut deviations);
        // A misfit is taken at its worst: up now, and down in the past.
        let with_foresight = check == FitCheck::Foresight;
        let change = |own: f64, side: f64| if with_foresight { own } else { side * own.abs() };
        window.add_rows(
            window.past_weights(),
            surprises,
            |own| change(own, -1.0),
            &mut past_changes,
        );
        let on_path = |p: usize| {
            let noise = deviations[p] * slopes[[k, p]] * batch.paths.noise[[k, p]];
            let exposure = |value: f64, past: f64, with_foresight: bool| {
                let delayed = past + window.own_weight() * value + noise;
                let at = Unknowns { value, delayed, with_foresight, ..Unknowns::default() };
                equation.exposure(batch, [k, p], self.time, at)
            };
            let value = exposure(values[[k, p]], past[p], false);
            let moved = match check {
                FitCheck::None => value,
                _ => exposure(
                    values[[k, p]] + change(surprises[[k, p]], 1.0),
                    past[p] + past_changes[p],
                    with_foresight,
                ),
            };
            PathExposure { value, moved }
        };
        (0..count).map(on_path).collect()
    }
}

impl PathExposure {
    pub(super) fn positive(&self) -> f64 {
        self.value.max(0.0)
    }

    fn misfit(&self) -> f64 {
        (self.moved - self.value).abs()
    }
}

/// What one replication finds of the exposure at one time.
pub(super) struct ExposureSummary {
    pub(super) statistics: ExposureStatistics<f64>,
    /// What the fit's error may do to each statistic, of either sign.
    pub(super) misfits: ExposureStatistics<f64>,
    /// The quantile less the mean of those of the sample's two halves. A sample quantile's bias
    /// falls as the sample grows, and this measures it.
    pub(super) quantile_change: f64,
}

impl ExposureSummary {
    pub(super) fn new(mut sample: Vec<PathExposure>, level: f64, check: FitCheck) -> Self {
        if check == FitCheck::Foresight {
            let foreseen =
                sample.iter().map(|own| PathExposure { value: own.moved, ..*own }).collect();
            let [own, foreseen] =
                [sample, foreseen].map(|all| Self::new(all, level, FitCheck::None));
            let mut misfits = foreseen.statistics;
            misfits
                .each_mut()
                .into_iter()
                .zip(own.statistics.each_ref())
                .for_each(|(change, own)| *change -= own);
            return Self { misfits, ..own };
        }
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
        let misfit = mean(&sample, PathExposure::misfit);
        let quantile = quantile(&sample, level);
        Self {
            statistics: ExposureStatistics {
                expected_positive: mean(&sample, PathExposure::positive),
                expected_negative: mean(&sample, |own| own.value.min(0.0)),
                quantile,
            },
            misfits: ExposureStatistics {
                expected_positive: misfit,
                expected_negative: misfit,
                quantile: mean(&sample[first..=last.min(count - 1)], PathExposure::misfit)
                    .max(misfit),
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
