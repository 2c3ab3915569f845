//! One independent repetition of the whole method, at three resolutions on the same paths.

use obligor_core::Result;

use super::picard::{Fit, Scheme, Tally};
use super::{Draws, Equation, Job, Plan, Times, condition};
use crate::driver::PARTS;

/// A fit is followed along this many sets of fresh paths, each as large as its own.
pub(super) const FRESH_SETS: usize = 2;
/// The share of the tolerance that the iteration may leave.
pub(super) const PICARD_SHARE: f64 = 0.03;

pub(super) struct Replica {
    /// The outputs as planned; with half the steps and half the fitted paths; with a poorer basis.
    pub(super) outputs: [Vec<f64>; 3],
    pub(super) changes: Vec<f64>,
    pub(super) remainder: f64,
    /// The value of what the driver leaves out.
    pub(super) neglected: f64,
    /// Measured by the first replica alone.
    pub(super) condition: f64,
    /// In units of about a nanosecond.
    pub(super) work: f64,
}

pub(super) struct Replicas<'a, E> {
    job: &'a Job<'a>,
    paths: usize,
    schemes: [Scheme<'a, E>; 3],
}

impl<'a, E: Equation> Replicas<'a, E> {
    pub(super) fn new(job: &'a Job<'a>, plan: Plan, [fine, coarse]: &'a [(Times, E); 2]) -> Self {
        let scheme = |(times, equation): &'a (Times, E), knots| {
            Scheme::new(equation, times, job.delay, knots)
        };
        Self {
            job,
            paths: plan.paths,
            schemes: [
                scheme(fine, plan.knots),
                scheme(coarse, plan.knots),
                scheme(fine, plan.knots / 2),
            ],
        }
    }

    pub(super) fn run(&self, index: usize) -> Result<Replica> {
        let ([fine, coarse, poor], job) = (&self.schemes, self.job);
        let batches = |set: usize, coarse_paths: usize| {
            let address = [job.settings.method().seed, (index * (1 + FRESH_SETS) + set) as u64];
            let draws =
                Draws::new(fine.times, self.paths, fine.equation.needs_summaries(), address);
            Ok::<_, obligor_core::Error>((
                coarse.equation.batch(draws.coarsened(coarse_paths))?,
                fine.equation.batch(draws)?,
            ))
        };
        let (short, long) = batches(0, self.paths / 2)?;
        let tolerance = PICARD_SHARE * job.tolerance;
        let fits = [
            fine.fit(&long, tolerance)?,
            coarse.fit(&short, tolerance)?,
            poor.fit(&long, tolerance)?,
        ];
        let condition = if index == 0 {
            condition::measured(fine.equation, fine.times, job.delay, &long, &fits[0].values)
        } else {
            0.0
        };
        let columns = 26.0 + 2.0 * fine.knots as f64 + 6.0 * long.coordinates.len() as f64;
        drop((short, long));

        let mut tallies = self.schemes.each_ref().map(|scheme| Tally {
            excess: 0.0,
            neglected: 0.0,
            parts: [0.0; PARTS],
            exposures: job
                .times
                .iter()
                .map(|&time| (scheme.times.nearest(time), Vec::new()))
                .collect(),
        });
        for set in 1..=FRESH_SETS {
            let (short, long) = batches(set, self.paths)?;
            for (i, batch) in [&long, &short, &long].into_iter().enumerate() {
                self.schemes[i].follow(&fits[i], batch, &mut tallies[i]);
            }
        }
        let sweeps: usize = fits.iter().map(|fit| fit.changes.len()).sum();
        let each = sweeps as f64 * (30.0 + 0.04 * columns * columns)
            + (1 + FRESH_SETS) as f64 * 10.0 * columns;
        Ok(Replica {
            outputs: [0, 1, 2].map(|i| self.outputs(&fits[i], &mut tallies[i])),
            changes: fits[0].changes.clone(),
            remainder: fits[0].remainder,
            neglected: tallies[0].neglected / (FRESH_SETS * self.paths) as f64,
            condition,
            work: each * (self.paths * fine.times.steps()) as f64,
        })
    }

    /// The excess, its slope, its parts, and three numbers for each exposure.
    fn outputs(&self, fit: &Fit, tally: &mut Tally) -> Vec<f64> {
        let count = (FRESH_SETS * self.paths) as f64;
        let mut outputs = vec![tally.excess / count, fit.slope];
        outputs.extend(tally.parts.map(|part| part / count));
        for (_, exposures) in &mut tally.exposures {
            outputs.extend(
                [f64::max, f64::min]
                    .map(|side| exposures.iter().map(|&x| side(x, 0.0)).sum::<f64>() / count),
            );
            let rank = ((self.job.level * count) as usize).min(exposures.len() - 1);
            outputs.push(*exposures.select_nth_unstable_by(rank, f64::total_cmp).1);
        }
        outputs
    }
}
