//! Least-squares Monte Carlo with Picard iteration, for a BSDE whose driver reads its own past:
//!
//! ```text
//! Y(t) = h(X) + ∫ₜᵀ f(X, Y, Z, Ȳ) ds − ∫ₜᵀ Z dW      Ȳ(t) = ∫ g(t − θ) Y(t − θ) α(dθ)
//! ```
//!
//! Time is stepped by the trapezoid rule, and conditional expectations are regressions. The bias
//! is of second order in the step, or of less where [`Job::order`] says so. The equation is
//! (17) of Cordoni and Di Persio (2016), and the Picard iteration follows their existence proof.
//!
//! The whole method is replicated on independent sets of paths, so that the standard error covers
//! the noise of the fit too. Each replication also runs with half the steps and with a smaller
//! basis, and the two changes are the estimated bias. Each thread holds one set of paths.

mod basis;
mod condition;
mod draws;
mod equation;
mod evaluation;
mod exposure;
mod foresight;
mod paths;
mod picard;
mod pilot;
mod replication;
mod resolution;
mod sample;
mod schedule;
mod times;
mod window;

use obligor_core::{Diagnostics, Estimate, Result, StopReason};
use obligor_grid::error_control::work;
use rayon::prelude::*;

pub(crate) use self::draws::{Draws, Source, bridge_extreme};
pub(crate) use self::equation::{Batch, Equation, Purpose, Unknowns, row};
pub(crate) use self::evaluation::Trajectories;
pub(crate) use self::paths::Paths;
pub(crate) use self::pilot::Pilot;
use self::replication::{EVALUATION_SETS, Experiment, Replication};
use self::resolution::{FEWEST_REPLICATIONS, Resolution};
use self::sample::Sample;
pub(crate) use self::schedule::{Breaks, Schedule};
pub(crate) use self::times::{Instant, Times};
pub(crate) use self::window::{Window, Windows};
use crate::driver::PARTS;
use crate::results::ExposureStatistics;
use crate::{Delay, Picard, Settings};

/// The work of one step of one path at a resolution that the user chose, all fits included.
const NANOSECONDS_PER_PATH_STEP: f64 = 1200.0;

/// The most times at which paths stop for breaks, each of which costs two steps.
pub(crate) const MOST_STOPS: usize = 256;

/// The least order that the steps may have.
#[derive(Clone, Copy)]
pub(crate) enum StepOrder {
    Second,
    /// As Euler's steps are, or those beside a jump in the value.
    First,
    /// As Euler's are where the volatility jumps.
    Half,
}

/// How the solution is fitted.
#[derive(Clone, Copy, Default)]
pub(crate) struct Fitting {
    /// The control variate solves the equation, so there is nothing to fit.
    pub(crate) control_is_solution: bool,
    /// The payoff may jump, and no control variate does with it.
    pub(crate) is_rough: bool,
    pub(crate) check: FitCheck,
    /// The driver reads the slopes, so foresight must check them too.
    pub(crate) reads_slopes: bool,
    /// The solution's own past is not regressed on.
    pub(crate) omits_history: bool,
    pub(crate) slopes: Slopes,
}

/// How the fit's error is measured along the paths, beside the change from a smaller basis.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum FitCheck {
    /// The basis carries too little of the solution for that to be needed.
    #[default]
    None,
    /// By its mean distance from what each path goes on to gain.
    Misfit,
    /// By what each result would be with those gains in its place; see [`foresight`].
    Foresight,
}

/// How the driver reads a regressed slope, which is the mean over its step and not that at its node.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Slopes {
    #[default]
    AsRegressed,
    /// A second regression takes it back to the node, which makes it of second order if it is smooth.
    Completed,
    /// It is scaled to count for the length of its own step, as a drift over that step would. That
    /// holds however rough it is, but only for an excess so small that the driver is linear in it.
    WeighedByStep,
}

/// One of the two time grids, the second of which has half the steps.
#[derive(Clone, Copy)]
pub(crate) enum Grid {
    Fine,
    Coarse,
}

/// What has been sampled on other paths, and stands in for these wherever it has less error.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sampled {
    /// All of the excess but the parts that are left to these paths.
    pub(crate) total: Estimate,
    /// The parts that each [`Batch`] knows without a fit.
    pub(crate) clean_parts: Option<[Estimate; PARTS]>,
    /// The paths that exposures need, since the value may now need few.
    pub(crate) least_paths: usize,
}

/// What is asked of the solver.
pub(crate) struct Job<'a> {
    pub(crate) horizon: f64,
    pub(crate) delay: &'a Delay,
    /// It must have nodes at the times of the exposures.
    pub(crate) schedule: Schedule,
    pub(crate) exposure_times: &'a [f64],
    pub(crate) quantile_level: f64,
    pub(crate) tolerance: f64,
    /// Roughly the driver's Lipschitz constant in the value, or 0 if it is not known.
    pub(crate) lipschitz_constant: f64,
    pub(crate) order: StepOrder,
    pub(crate) fitting: Fitting,
    /// What a path too rare to be drawn may add to the excess.
    pub(crate) rare_payoff: f64,
    pub(crate) sampled: Option<Sampled>,
    /// What a step of a path costs beyond one asset's, for the limit on a fixed resolution.
    pub(crate) nanoseconds_per_step: f64,
    pub(crate) settings: &'a Settings,
}

/// The solution's excess over its control variate.
pub(crate) struct Outcome {
    pub(crate) value: Estimate,
    pub(crate) slope: Estimate,
    /// The slope in each asset's ln S, if the equation has scores.
    pub(crate) gradient: Vec<Estimate>,
    pub(crate) parts: [Estimate; PARTS],
    /// The positive exposure's mean over time, if any exposure was asked for.
    pub(crate) mean_exposure: Estimate,
    pub(crate) exposures: Vec<ExposureStatistics<Estimate>>,
    /// The number of paths that were evaluated.
    pub(crate) paths: usize,
    /// A bound on the basis's mean error at any time, or 0 if it is not measured.
    pub(crate) misfit: f64,
    /// How far the last iterate may be from the fixed point.
    pub(crate) picard_remainder: f64,
    pub(crate) picard: Picard,
    pub(crate) diagnostics: Diagnostics,
    pub(crate) stop_reason: StopReason,
}

/// What to do after a round of replications.
enum Decision {
    Stop(StopReason),
    AddReplications(usize),
    Refine(Resolution),
}

/// Solves the equation that `discretise` sets up on any time grid.
pub(crate) fn solve<E: Equation>(
    job: &Job,
    discretise: impl Fn(&Times, Grid) -> Result<E>,
) -> Result<Outcome> {
    solve_change(job, &discretise, None)
}

/// What sets up an equation on a time grid.
pub(crate) type Discretise<'a, E> = &'a dyn Fn(&Times, Grid) -> Result<E>;

/// The same, but the value and the parts are less those of a `baseline` on the same paths.
pub(crate) fn solve_change<E: Equation>(
    job: &Job,
    discretise: Discretise<E>,
    baseline: Option<Discretise<E>>,
) -> Result<Outcome> {
    let effort = job.settings.work_limit(1.0)?;
    let mut work_left = work::limit(effort);
    let (mut resolution, mut replications) = match job.settings.method().fixed_size() {
        Some(size) => {
            let steps = job.schedule.grid(size.steps).steps() as f64;
            let needed =
                (NANOSECONDS_PER_PATH_STEP + job.nanoseconds_per_step) * steps * size.paths as f64;
            work::check_fixed_resolution("method.paths", needed, effort)?;
            let resolution = Resolution::fixed(job, size);
            (resolution, size.paths / (EVALUATION_SETS * resolution.paths))
        }
        None => {
            let (first, paths) =
                (Resolution::first(job), job.sampled.map_or(0, |own| own.least_paths));
            (first, FEWEST_REPLICATIONS.max(paths / (EVALUATION_SETS * first.paths)))
        }
    };
    loop {
        let times = job.schedule.times(resolution.steps);
        let coarse_times = times.coarsened();
        let on_both =
            |own: Discretise<E>| Ok([own(&times, Grid::Fine)?, own(&coarse_times, Grid::Coarse)?]);
        let equations: Vec<[E; 2]> =
            [discretise].into_iter().chain(baseline).map(on_both).collect::<Result<_>>()?;
        let experiments: Vec<_> = (equations.iter())
            .map(|[fine, coarse]| {
                Experiment::new(job, resolution, (&times, fine), (&coarse_times, coarse))
            })
            .collect();
        let mut sample = Sample::new(job, EVALUATION_SETS * resolution.paths);
        resolution = loop {
            replicate(job, &experiments, replications, &mut sample)?;
            match decide(job, &sample, resolution, work_left - sample.work()) {
                Decision::AddReplications(more) => replications += more,
                Decision::Refine(finer) => break finer,
                Decision::Stop(reason) => {
                    return Ok(outcome(job, &sample, resolution, times.steps(), reason));
                }
            }
        };
        replications = FEWEST_REPLICATIONS;
        work_left -= sample.work();
    }
}

/// Adds replications to the `sample` until it holds `wanted` of them. Each is that of the first
/// experiment, less those of the others.
fn replicate<E: Equation>(
    job: &Job,
    experiments: &[Experiment<E>],
    wanted: usize,
    sample: &mut Sample,
) -> Result<()> {
    let run = |index: usize| {
        job.settings.monitor().report("regressing paths", index, wanted)?;
        let subtract = |own: Replication, other: &Experiment<E>| Ok(own.less(&other.run(index)?));
        experiments[1..].iter().try_fold(experiments[0].run(index)?, subtract)
    };
    // Every result is collected, so that the error reported does not depend on the threads.
    let results: Vec<_> = (sample.len()..wanted).into_par_iter().with_max_len(1).map(run).collect();
    sample.replications.extend(results.into_iter().collect::<Result<Vec<_>>>()?);
    Ok(())
}

/// Refines the resolution if bias dominates the error, and otherwise adds replications.
fn decide(job: &Job, sample: &Sample, resolution: Resolution, work_left: f64) -> Decision {
    let error = sample.value().error();
    if error <= job.tolerance {
        return Decision::Stop(StopReason::ToleranceMet);
    }
    if !error.is_finite() || sample.picard_remainder() > job.tolerance {
        let rounding = sample.picard_reached_rounding();
        return Decision::Stop(if rounding {
            StopReason::Rounding
        } else {
            StopReason::Instability
        });
    }
    if sample.reached_rounding() {
        return Decision::Stop(StopReason::Rounding);
    }
    if job.settings.method().fixed_size().is_some() {
        return Decision::Stop(StopReason::FixedResolution);
    }

    let count = sample.len() as f64;
    let affordable = work_left / (sample.work() / count);
    let bias = sample.significant_bias();
    let finer = resolution.refined(job, bias);
    // There must be work left for two rounds at the finer resolution.
    let finer_cost = 2.0 * FEWEST_REPLICATIONS as f64 * finer.points() / resolution.points();
    if finer != resolution && finer.fits_in_memory() && finer_cost <= affordable {
        return Decision::Refine(finer);
    }

    // The standard error falls as the root of the count. Aim a tenth below the tolerance.
    let growth = ((1.1 * error / job.tolerance).powi(2) - 1.0).clamp(0.25, 2.0);
    let more = (count * growth).min(affordable);
    if more >= 0.2 * count {
        return Decision::AddReplications(2 * (0.5 * more).ceil() as usize);
    }
    Decision::Stop(if sample.neglected() > job.tolerance {
        StopReason::Allowance
    } else if !finer.fits_in_memory() && bias.total() > job.tolerance {
        StopReason::Memory
    } else {
        StopReason::WorkLimit
    })
}

fn outcome(
    job: &Job,
    sample: &Sample,
    resolution: Resolution,
    steps: usize,
    stop_reason: StopReason,
) -> Outcome {
    let picard = sample.picard(job.tolerance);
    let iterations = picard.changes.len();
    let paths = sample.len() * EVALUATION_SETS * resolution.paths;
    let mut diagnostics = Diagnostics::new("regression")
        .with_count("steps", steps)
        .with_count("paths", paths)
        .with_count("replicas", sample.len())
        .with_count("knots", resolution.knots)
        .with_count("iterations", iterations)
        .with_count("work", sample.work() as usize);
    if !picard.converged {
        diagnostics.warn(format!(
            "the Picard iteration did not converge: after {iterations} rounds it still moved by \
             {:.1e}; with so strong a delayed term there may be no solution, or many",
            picard.changes[iterations - 1],
        ));
    }
    Outcome {
        value: sample.value(),
        slope: sample.slope(),
        gradient: sample.gradient(),
        parts: std::array::from_fn(|part| sample.part(part)),
        mean_exposure: sample.beside_value(|outputs| outputs.mean_exposure),
        exposures: (0..job.exposure_times.len()).map(|index| sample.exposure(index)).collect(),
        paths,
        misfit: sample.misfit(),
        picard_remainder: sample.picard_remainder(),
        picard,
        diagnostics,
        stop_reason,
    }
}
