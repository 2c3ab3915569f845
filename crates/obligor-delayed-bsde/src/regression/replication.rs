//! One independent replication of the whole method, at three resolutions on common random numbers.

use obligor_core::Result;

use super::evaluation::PathSums;
use super::exposure::ExposureSummary;
use super::foresight::Foresight;
use super::picard::{Fit, Scheme};
use super::{Batch, Draws, Equation, FitCheck, Job, Purpose, Resolution, Times, condition};
use crate::driver::PARTS;

/// A fit is evaluated out of sample on this many sets of paths, each as large as its own.
pub(super) const EVALUATION_SETS: usize = 2;
/// The share of the tolerance that the Picard iteration may leave.
pub(super) const PICARD_SHARE: f64 = 0.03;
/// The work of one of the operations that [`Experiment::work`] counts.
const NANOSECONDS_PER_OPERATION: f64 = 1.5;

/// One of something for each of the three resolutions, whose differences estimate the bias.
pub(super) struct Variants<T> {
    pub(super) full: T,
    /// Half the steps, fitted on half the paths.
    pub(super) fewer_steps: T,
    /// Half the knots.
    pub(super) smaller_basis: T,
}

/// What one resolution gives. All but the exposures are excesses over the control variate.
pub(super) struct Outputs {
    pub(super) excess: f64,
    pub(super) slope: f64,
    /// The part of the slope that corrects the first shock's memory.
    pub(super) memory_slope: f64,
    pub(super) parts: [f64; PARTS],
    /// Those less what the batches know without a fit.
    pub(super) fitted_parts: [f64; PARTS],
    pub(super) exposures: Vec<ExposureSummary>,
    pub(super) misfit: f64,
    pub(super) foresight: Foresight,
    pub(super) gradient: Vec<f64>,
    /// The positive exposure's mean over time.
    pub(super) mean_exposure: f64,
}

impl Outputs {
    /// Takes off the value and the parts of `other`, and what they may be wrong by.
    fn subtract(&mut self, other: &Self) {
        self.excess -= other.excess;
        self.parts.iter_mut().zip(other.parts).for_each(|(own, other)| *own -= other);
        self.fitted_parts.iter_mut().zip(other.fitted_parts).for_each(|(own, other)| *own -= other);
        self.foresight.add(-1.0, &other.foresight);
    }
}

impl Replication {
    /// The change from `other`, which has the same random numbers.
    pub(super) fn less(mut self, other: &Self) -> Self {
        self.outputs.full.subtract(&other.outputs.full);
        self.outputs.fewer_steps.subtract(&other.outputs.fewer_steps);
        self.outputs.smaller_basis.subtract(&other.outputs.smaller_basis);
        Self {
            picard_remainder: self.picard_remainder + other.picard_remainder,
            work: self.work + other.work,
            ..self
        }
    }
}

pub(super) struct Replication {
    pub(super) outputs: Variants<Outputs>,
    pub(super) picard_changes: Vec<f64>,
    pub(super) picard_remainder: f64,
    /// The largest size of the solution at the horizon, which scales rounding errors.
    pub(super) largest_value: f64,
    /// The value of what the driver leaves out.
    pub(super) neglected: f64,
    /// The paper's condition (26), which only the first replication measures.
    pub(super) condition: f64,
    pub(super) work: f64,
}

/// The same Brownian paths on the fine time grid and on the coarse one.
struct CoupledBatches<T> {
    fine: Batch<T>,
    coarse: Batch<T>,
}

/// What all the replications of one resolution share.
pub(super) struct Experiment<'a, E> {
    job: &'a Job<'a>,
    paths: usize,
    schemes: Variants<Scheme<'a, E>>,
}

impl<'a, E: Equation> Experiment<'a, E> {
    pub(super) fn new(
        job: &'a Job<'a>,
        Resolution { paths, knots, .. }: Resolution,
        fine: (&'a Times, &'a E),
        coarse: (&'a Times, &'a E),
    ) -> Self {
        let scheme = |(times, equation), knots| {
            Scheme::new(equation, times, job.delay, job.exposure_times, job.fitting, knots)
        };
        let mut schemes = Variants {
            full: scheme(fine, knots),
            fewer_steps: scheme(coarse, knots),
            smaller_basis: scheme(fine, knots / 2),
        };
        // Only the full resolution's fit is checked.
        schemes.fewer_steps.fitting.check = FitCheck::None;
        schemes.smaller_basis.fitting.check = FitCheck::None;
        Self { job, paths, schemes }
    }

    /// The replication numbered `index`: a fit on one set of paths, evaluated on others.
    pub(super) fn run(&self, index: usize) -> Result<Replication> {
        let Variants { full, fewer_steps, smaller_basis } = &self.schemes;
        // Foresight shows the bias from a fit's noise, so the coarse fit need not.
        let coarse_paths =
            self.paths / if self.job.fitting.check == FitCheck::Foresight { 1 } else { 2 };
        let training = self.simulate(index, 0, coarse_paths)?;
        let tolerance = PICARD_SHARE * self.job.tolerance;
        let fits = Variants {
            full: full.fit(&training.fine, tolerance)?,
            fewer_steps: fewer_steps.fit(&training.coarse, tolerance)?,
            smaller_basis: smaller_basis.fit(&training.fine, tolerance)?,
        };
        let values = &fits.full.values;
        let condition = if index == 0 {
            condition::measured(full.equation, full.times, self.job.delay, &training.fine, values)
        } else {
            0.0
        };
        let work = self.work(&fits, training.fine.coordinates.len());
        drop(training);

        let sums = self.evaluate(index, &fits)?;
        Ok(Replication {
            neglected: sums.full.neglected / self.evaluated_paths(),
            outputs: Variants {
                full: self.outputs(&fits.full, sums.full),
                fewer_steps: self.outputs(&fits.fewer_steps, sums.fewer_steps),
                smaller_basis: self.outputs(&fits.smaller_basis, sums.smaller_basis),
            },
            largest_value: values.row(full.times.steps()).fold(0.0, |most, x| x.abs().max(most)),
            picard_remainder: fits.full.remainder,
            picard_changes: fits.full.changes,
            condition,
            work,
        })
    }

    /// One `set` of paths of the replication `index`, of which the coarse grid takes `coarse_paths`.
    fn simulate(
        &self,
        index: usize,
        set: usize,
        coarse_paths: usize,
    ) -> Result<CoupledBatches<E::Tables>> {
        let Variants { full, fewer_steps, .. } = &self.schemes;
        let stream = (index * (1 + EVALUATION_SETS) + set) as u64;
        let address = [self.job.settings.method().seed, stream];
        let draws = Draws::new(full.times, self.paths, full.equation.needs_summaries(), address);
        let purpose = if set == 0 { Purpose::Fitting } else { Purpose::Evaluation };
        Ok(CoupledBatches {
            coarse: fewer_steps.equation.batch(draws.coarsened(coarse_paths), purpose)?,
            fine: full.equation.batch(draws, purpose)?,
        })
    }

    fn evaluate(&self, index: usize, fits: &Variants<Fit>) -> Result<Variants<PathSums>> {
        let Variants { full, fewer_steps, smaller_basis } = &self.schemes;
        let empty = PathSums::default;
        let mut sums = Variants { full: empty(), fewer_steps: empty(), smaller_basis: empty() };
        for set in 1..=EVALUATION_SETS {
            let CoupledBatches { fine, coarse } = self.simulate(index, set, self.paths)?;
            full.evaluate(&fits.full, &fine, &mut sums.full);
            fewer_steps.evaluate(&fits.fewer_steps, &coarse, &mut sums.fewer_steps);
            smaller_basis.evaluate(&fits.smaller_basis, &fine, &mut sums.smaller_basis);
        }
        Ok(sums)
    }

    /// The work of a replication. A sweep is quadratic in the regression's columns, and a pass
    /// along a set of paths is linear in them.
    fn work(&self, fits: &Variants<Fit>, coordinates: usize) -> f64 {
        let Scheme { knots, times, .. } = self.schemes.full;
        let columns = 26.0 + 2.0 * knots as f64 + 6.0 * coordinates as f64;
        let all_fits = [&fits.full, &fits.fewer_steps, &fits.smaller_basis];
        let sweeps: usize = all_fits.iter().map(|fit| fit.changes.len()).sum();
        let operations = sweeps as f64 * (30.0 + 0.04 * columns * columns)
            + (1 + EVALUATION_SETS) as f64 * 10.0 * columns;
        let of_equation = |scheme: &Scheme<E>| scheme.equation.nanoseconds_per_path();
        let of_batches = of_equation(&self.schemes.full) + of_equation(&self.schemes.fewer_steps);
        let per_path = NANOSECONDS_PER_OPERATION * operations * times.steps() as f64
            + (1 + EVALUATION_SETS) as f64 * of_batches;
        per_path * self.paths as f64
    }

    fn evaluated_paths(&self) -> f64 {
        (EVALUATION_SETS * self.paths) as f64
    }

    fn outputs(&self, fit: &Fit, sums: PathSums) -> Outputs {
        let count = self.evaluated_paths();
        let summary =
            |sample| ExposureSummary::new(sample, self.job.quantile_level, self.job.fitting.check);
        let mut foresight = Foresight::default();
        foresight.add(count.recip(), &sums.foresight);
        Outputs {
            excess: sums.excess / count,
            slope: fit.slope + (sums.missed_slope + sums.memory_slope) / count,
            memory_slope: sums.memory_slope / count,
            misfit: sums.misfit / count,
            foresight,
            gradient: sums.gradient.iter().map(|own| own / count).collect(),
            mean_exposure: sums.positive_exposure / (count * self.job.horizon),
            parts: std::array::from_fn(|part| (sums.parts[part] + sums.known_parts[part]) / count),
            fitted_parts: sums.parts.map(|part| part / count),
            exposures: sums.exposures.into_iter().map(summary).collect(),
        }
    }
}
