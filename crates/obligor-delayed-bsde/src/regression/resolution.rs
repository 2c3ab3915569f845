//! The numbers of steps, paths and spline knots, and how they are refined.

use obligor_grid::error_control::work::MEMORY_LIMIT;

use super::replication::EVALUATION_SETS;
use super::sample::Bias;
use super::{FitCheck, Job};
use crate::method::Size;

/// Fewer would give a poor standard error.
pub(super) const FEWEST_REPLICATIONS: usize = 16;
const FIRST_PATHS: usize = 512;
/// A discontinuous payoff is fitted on few of the paths. It has more regressors, as a netting set has.
const FIRST_ROUGH_PATHS: usize = 1024;
const FIRST_KNOTS: usize = 3;
const MOST_KNOTS: usize = 15;
/// What a replication holds for one step of one path.
const BYTES_PER_POINT: f64 = 300.0;
/// So many replications fit in the memory limit at once. The true number of threads is not used,
/// since no result may depend on it.
const CONCURRENT_REPLICATIONS: f64 = 3.0;
const MOST_POINTS: f64 = MEMORY_LIMIT / (CONCURRENT_REPLICATIONS * BYTES_PER_POINT);

/// The size of one replication.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Resolution {
    /// Those asked of the schedule, and those that it gives with its stops.
    pub(super) steps: usize,
    scheduled_steps: usize,
    /// The number in each set.
    pub(super) paths: usize,
    pub(super) knots: usize,
}

impl Resolution {
    /// Where refinement starts. The steps are short enough for the implicit step to contract.
    pub(super) fn first(job: &Job) -> Self {
        let steps = (2.0 * job.lipschitz_constant * job.horizon).clamp(16.0, 512.0) as usize;
        let steps = steps.max(job.schedule.intervals() / 2);
        let has_little_left = job.sampled.is_some_and(|own| own.clean_parts.is_some());
        let paths = if has_little_left && job.exposure_times.is_empty() {
            FIRST_PATHS / 2
        } else if job.fitting.is_rough || job.fitting.check == FitCheck::Foresight {
            FIRST_ROUGH_PATHS
        } else {
            FIRST_PATHS
        };
        Self { steps, scheduled_steps: job.schedule.grid(steps).steps(), paths, knots: FIRST_KNOTS }
    }

    /// Shares the paths that the user asked for among replications.
    pub(super) fn fixed(job: &Job, Size { steps, paths }: Size) -> Self {
        let share = paths / (EVALUATION_SETS * FEWEST_REPLICATIONS);
        let scheduled_steps = job.schedule.grid(steps).steps();
        let paths = share.min(4096).min(MOST_POINTS as usize / scheduled_steps);
        Self { steps, scheduled_steps, paths, knots: FIRST_KNOTS }
    }

    pub(super) fn points(self) -> f64 {
        (self.scheduled_steps * self.paths) as f64
    }

    pub(super) fn fits_in_memory(self) -> bool {
        self.points() <= MOST_POINTS
    }

    /// Doubles the steps or the basis, or both, if its `bias` takes much of the tolerance.
    pub(super) fn refined(self, job: &Job, bias: Bias) -> Self {
        let tolerance = job.tolerance;
        let matters = |own: f64| bias.total() > 0.5 * tolerance && own > 0.2 * tolerance;
        let (more_steps, more_knots) = (matters(bias.of_steps), matters(bias.of_basis));
        // Each further regression adds noise to the fit, which more paths must offset.
        let more_paths = more_knots || (more_steps && self.paths < 64 * self.steps);
        let steps = if more_steps { 2 * self.steps } else { self.steps };
        Self {
            steps,
            scheduled_steps: job.schedule.grid(steps).steps(),
            paths: if more_paths { 2 * self.paths } else { self.paths },
            knots: if more_knots { MOST_KNOTS.min(2 * self.knots + 1) } else { self.knots },
        }
    }
}
