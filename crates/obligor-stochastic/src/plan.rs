//! The number of paths and the seed that a user asks of a model's simulation.

use obligor_core::{Result, Settings, check};

use crate::Simulation;

/// With fewer paths, the standard error is itself too uncertain.
const FEWEST_PATHS: usize = 100;

/// A checked number of paths and their seed: what every model's `Sampling` holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SamplingPlan {
    paths: usize,
    seed: u64,
}

impl SamplingPlan {
    /// The number of paths where the user gives none.
    pub const DEFAULT_PATHS: usize = 20_000;

    /// `paths` paths drawn from `seed`.
    ///
    /// # Errors
    /// Unless `paths` is from 100 to `most_paths`.
    pub fn new(paths: usize, seed: u64, most_paths: usize) -> Result<Self> {
        Ok(Self { paths: check::count("paths", paths, FEWEST_PATHS..=most_paths)?, seed })
    }

    /// The seed.
    pub fn seed(self) -> u64 {
        self.seed
    }

    /// The simulation to run, which reports to the monitor of `settings`.
    ///
    /// `check_work` holds the limit. It is given the field to blame, the work of all the paths and
    /// the effort, as `check_fixed_resolution` of obligor-grid takes them.
    ///
    /// # Errors
    /// If the effort is not positive, or `check_work` refuses.
    pub fn simulation<M>(
        self,
        settings: &Settings<M>,
        work_per_path: f64,
        check_work: impl FnOnce(&str, f64, f64) -> Result<()>,
    ) -> Result<Simulation> {
        let effort = settings.work_limit(1.0)?;
        check_work("paths", self.paths as f64 * work_per_path, effort)?;
        Ok(Simulation::new(self.paths, self.seed).with_monitor(settings.monitor()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn too_few_paths_and_too_much_work_name_the_paths() {
        assert_eq!(SamplingPlan::new(99, 0, 1000).unwrap_err().field(), Some("paths"));
        let at_effort = |effort| {
            let settings = Settings::<()>::default().with_effort(effort);
            SamplingPlan::new(100, 0, 1000).unwrap().simulation(&settings, 2.0, check::work)
        };
        assert!(at_effort(200.0).is_ok());
        assert_eq!(at_effort(199.0).unwrap_err().field(), Some("paths"));
    }
}
