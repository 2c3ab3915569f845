//! Picard iteration with least-squares regression, refined to a tolerance.
//!
//! The whole method is repeated on independent sets of paths, so that the standard error covers
//! the noise of the fit too. Each repetition also runs with half the steps and with a poorer basis;
//! the two changes are the estimated bias. Memory is that of one set a thread.

mod basis;
mod condition;
mod draws;
mod equation;
mod paths;
mod picard;
mod replica;
mod times;
mod window;

use obligor_core::{Diagnostics, Estimate, Result, check};
use obligor_stochastic::{Mean, Moments};
use rayon::prelude::*;

pub(crate) use self::draws::Draws;
pub(crate) use self::equation::{Batch, Equation, Unknowns};
pub(crate) use self::paths::Paths;
use self::replica::{FRESH_SETS, PICARD_SHARE, Replica, Replicas};
pub(crate) use self::times::Times;
pub(crate) use self::window::Window;
use crate::driver::PARTS;
use crate::{Delay, Picard, Settings};

/// Fewer would give a poor standard error.
const FEWEST_REPLICAS: usize = 16;
const MOST_KNOTS: usize = 15;
/// Of one set of paths, which takes about 300 bytes for each.
const MOST_POINTS: usize = 1 << 21;
/// In units of about a nanosecond.
const WORK_LIMIT: f64 = 2e10;

pub(crate) struct Job<'a> {
    pub(crate) horizon: f64,
    pub(crate) delay: &'a Delay,
    /// When to record exposures, and the level of their quantile.
    pub(crate) times: &'a [f64],
    pub(crate) level: f64,
    pub(crate) tolerance: f64,
    /// Roughly the driver's Lipschitz constant, if known.
    pub(crate) steepness: f64,
    /// Whether the steps may be of first order only, as Euler's are, or beside a jump in the value.
    pub(crate) first_order: bool,
    pub(crate) settings: &'a Settings,
}

/// The solution's excess over its guide.
pub(crate) struct Outcome {
    pub(crate) value: Estimate,
    pub(crate) slope: Estimate,
    pub(crate) parts: [Estimate; PARTS],
    pub(crate) exposures: Vec<[Estimate; 3]>,
    pub(crate) picard: Picard,
    pub(crate) diagnostics: Diagnostics,
}

#[derive(Clone, Copy, PartialEq)]
struct Plan {
    steps: usize,
    /// In each set.
    paths: usize,
    knots: usize,
}

/// The replicas of one plan so far.
struct Record {
    replicas: Vec<Replica>,
    /// At first order a change only just equals the bias, so what is surely not noise counts twice.
    first_order: bool,
}

impl Record {
    /// An output's mean, and the changes in it from fewer steps and from a poorer basis.
    fn means(&self, output: usize) -> [Mean; 3] {
        let mut moments = Moments::default();
        self.replicas
            .iter()
            .for_each(|replica| moments.add(replica.outputs.each_ref().map(|all| all[output])));
        [[1.0, 0.0, 0.0], [1.0, -1.0, 0.0], [1.0, 0.0, -1.0]]
            .map(|weights| moments.combination(weights))
    }

    fn estimate(&self, output: usize) -> Estimate {
        let [mean, in_time, in_basis] = self.means(output);
        let sure = (in_time.value().abs() - 3.0 * in_time.standard_error()).max(0.0);
        let changes =
            in_time.value().abs() + f64::from(self.first_order) * sure + in_basis.value().abs();
        mean.with_bias(changes + 1e-13 * mean.value().abs())
    }

    /// The excess, with the errors of the iteration and of the driver too.
    fn value(&self) -> Estimate {
        let neglected = self.replicas.iter().map(|replica| replica.neglected).sum::<f64>().abs();
        self.estimate(0)
            + Estimate::new(0.0, self.remainder() + neglected / self.replicas.len() as f64)
    }

    fn remainder(&self) -> f64 {
        self.replicas.iter().map(|replica| replica.remainder).sum::<f64>()
            / self.replicas.len() as f64
    }

    fn work(&self) -> f64 {
        self.replicas.iter().map(|replica| replica.work).sum()
    }

    /// A finer plan, if a bias that is clearly more than noise takes much of the tolerance.
    fn finer(&self, plan: Plan, tolerance: f64) -> Plan {
        let [_, in_time, in_basis] =
            self.means(0).map(|change| change.value().abs() - 2.0 * change.standard_error());
        let in_time = if self.first_order { 2.0 * in_time } else { in_time };
        let needed = |own: f64| {
            in_time.max(0.0) + in_basis.max(0.0) > 0.5 * tolerance && own > 0.2 * tolerance
        };
        let (longer, richer) = (needed(in_time), needed(in_basis));
        Plan {
            steps: plan.steps << usize::from(longer),
            paths: plan.paths << usize::from(richer || (longer && plan.paths < 64 * plan.steps)),
            knots: if richer { MOST_KNOTS.min(2 * plan.knots + 1) } else { plan.knots },
        }
    }
}

/// Solves the equation that `build` sets up on any grid.
pub(crate) fn solve<E: Equation>(
    job: &Job,
    build: impl Fn(&Times) -> Result<E>,
) -> Result<Outcome> {
    let (fixed, mut budget) =
        (job.settings.method().fixed_size(), job.settings.work_limit(WORK_LIMIT)?);
    let mut plan = Plan {
        steps: (2.0 * job.steepness * job.horizon).clamp(16.0, 512.0) as usize,
        paths: 512,
        knots: 3,
    };
    let mut wanted = FEWEST_REPLICAS;
    if let Some(size) = fixed {
        check::work("method.paths", 1e3 * size.steps as f64 * size.paths as f64, 20.0 * budget)?;
        plan.steps = size.steps;
        plan.paths = (size.paths / (FRESH_SETS * wanted)).min(4096).min(MOST_POINTS / size.steps);
        wanted = size.paths / (FRESH_SETS * plan.paths);
    }
    loop {
        let times = Times::graded(job.horizon, plan.steps, job.times);
        let grids =
            [(times.clone(), build(&times)?), (times.coarsened(), build(&times.coarsened())?)];
        let (replicas, mut record) = (
            Replicas::new(job, plan, &grids),
            Record { replicas: Vec::new(), first_order: job.first_order },
        );
        let finer = loop {
            let run = |index: usize| {
                job.settings.monitor().report("regressing paths", index, wanted)?;
                replicas.run(index)
            };
            // Collected whole, so that the error reported does not depend on the threads.
            let results: Vec<_> =
                (record.replicas.len()..wanted).into_par_iter().with_max_len(1).map(run).collect();
            record.replicas.extend(results.into_iter().collect::<Result<Vec<_>>>()?);
            let (error, count) = (record.value().error(), record.replicas.len() as f64);
            let (each, left) = (record.work() / count, budget - record.work());
            if fixed.is_some()
                || error <= job.tolerance
                || !error.is_finite()
                || record.remainder() > job.tolerance
            {
                break None;
            }
            let finer = record.finer(plan, job.tolerance);
            let growth = (finer.steps * finer.paths) as f64 / (plan.steps * plan.paths) as f64;
            if finer != plan
                && finer.steps * finer.paths <= MOST_POINTS
                && 2.0 * growth * each * FEWEST_REPLICAS as f64 <= left
            {
                break Some(finer);
            }
            let more = (count * ((1.1 * error / job.tolerance).powi(2) - 1.0).clamp(0.25, 2.0))
                .min(left / each);
            if more < 0.2 * count {
                break None;
            }
            wanted += 2 * (0.5 * more).ceil() as usize;
        };
        match finer {
            Some(finer) => {
                (plan, wanted, budget) = (finer, FEWEST_REPLICAS, budget - record.work())
            }
            None => return Ok(outcome(job, &record, plan, times.steps())),
        }
    }
}

fn outcome(job: &Job, record: &Record, plan: Plan, steps: usize) -> Outcome {
    let first = &record.replicas[0];
    let converged = record.remainder() <= 3.0 * PICARD_SHARE * job.tolerance;
    let mut diagnostics = Diagnostics::new("regression")
        .with_count("steps", steps)
        .with_count("paths", record.replicas.len() * FRESH_SETS * plan.paths)
        .with_count("replicas", record.replicas.len())
        .with_count("knots", plan.knots)
        .with_count("iterations", first.changes.len())
        .with_count("work", record.work() as usize);
    if !converged {
        diagnostics.warn(format!(
            "the Picard iteration did not converge: after {} rounds it still moved by {:.1e}; with so strong a delayed term there may be no solution, or many",
            first.changes.len(),
            first.changes[first.changes.len() - 1],
        ));
    }
    let estimates: Vec<Estimate> =
        (2 + PARTS..first.outputs[0].len()).map(|output| record.estimate(output)).collect();
    Outcome {
        value: record.value(),
        // The slope is an average over the first step, which at a kink is of less than first order.
        slope: record.estimate(1) + Estimate::new(0.0, record.means(1)[1].value().abs()),
        parts: std::array::from_fn(|part| record.estimate(2 + part)),
        exposures: estimates.as_chunks().0.into(),
        picard: Picard { changes: first.changes.clone(), converged, condition: first.condition },
        diagnostics,
    }
}
