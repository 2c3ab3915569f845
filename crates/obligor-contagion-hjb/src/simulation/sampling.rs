//! How to simulate.

use bon::bon;
use obligor_core::{Result, check};
use obligor_stochastic::Simulation;

use crate::Settings;

/// In units of about a tenth of a microsecond; some minutes.
const WORK_LIMIT: f64 = 4e9;

/// Whose probabilities a simulation follows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Measure {
    /// The investor's, with the premia.
    #[default]
    RealWorld,
    /// The market's, under which wealth grows on average at the bank's rate.
    Pricing,
}

/// How to simulate.
///
/// Intensities take Andersen's (2008) step, which matches the exact mean and variance and is never
/// floored at zero. The bias is of first order in the step. It is estimated from a second run with
/// half as many steps, and included in every error.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sampling {
    paths: usize,
    steps_per_year: usize,
    seed: u64,
    pub(super) measure: Measure,
    pub(super) multiple: f64,
}

#[bon]
impl Sampling {
    /// A number of paths and what they follow.
    ///
    /// # Errors
    /// If a number is outside the range given for it.
    #[builder]
    pub fn new(
        /// From 100 to 10⁸.
        #[builder(default = 20_000)]
        paths: usize,
        /// From 1 to 10,000.
        #[builder(default = 24)]
        steps_per_year: usize,
        /// Fixes every bit of the result.
        #[builder(default = 0)]
        seed: u64,
        /// The measure.
        #[builder(default)]
        measure: Measure,
        /// Holds this multiple of the best weights, from −100 to 100, to see what straying costs.
        /// Weights with which a default would take all the wealth are halved until it would not.
        #[builder(default = 1.0)]
        multiple: f64,
    ) -> Result<Self> {
        Ok(Self {
            paths: check::count("paths", paths, 100..=100_000_000)?,
            steps_per_year: check::count("steps_per_year", steps_per_year, 1..=10_000)?,
            multiple: check::within("multiple", multiple, -100.0..=100.0)?,
            seed,
            measure,
        })
    }
}

impl Sampling {
    /// The times of the run asked for and of one with half its steps, through `edges`, latest first.
    pub(super) fn times(
        &self,
        edges: &[f64],
        work_a_step: f64,
        settings: &Settings,
    ) -> Result<[Vec<f64>; 2]> {
        let mut fine = vec![0.0];
        for edge in edges.windows(2).rev() {
            let steps = 2
                * ((0.5 * (edge[0] - edge[1]) * self.steps_per_year as f64).ceil() as usize).max(1);
            fine.extend(
                (0..steps)
                    .rev()
                    .map(|left| edge[0] - (edge[0] - edge[1]) * left as f64 / steps as f64),
            );
        }
        check::work(
            "paths",
            (self.paths * fine.len()) as f64 * work_a_step,
            settings.work_limit(WORK_LIMIT)?,
        )?;
        let coarse = fine.iter().copied().step_by(2).collect();
        Ok([fine, coarse])
    }

    pub(super) fn simulation(&self, settings: &Settings) -> Simulation {
        Simulation::new(self.paths, self.seed).with_monitor(settings.monitor())
    }
}
