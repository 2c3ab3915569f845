//! How to simulate.

use bon::bon;
use obligor_core::{Result, check};
use obligor_grid::error_control::{Grading, TimeGrid, work};
use obligor_stochastic::{SamplingPlan, Simulation};

use crate::Settings;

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
/// Intensities take Andersen's (2008) step, and next to zero one from their exact law. The bias is
/// of first order in the step. It is estimated from a second run with half as many steps, and
/// included in every error.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sampling {
    plan: SamplingPlan,
    steps_per_year: usize,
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
        #[builder(default = SamplingPlan::DEFAULT_PATHS)]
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
        /// Holds this multiple of the best weights, from −100 to 100, to see what a suboptimal
        /// strategy costs.
        /// Weights with which a default would take all the wealth are halved until it would not.
        #[builder(default = 1.0)]
        multiple: f64,
    ) -> Result<Self> {
        Ok(Self {
            plan: SamplingPlan::new(paths, seed, 100_000_000)?,
            steps_per_year: check::count("steps_per_year", steps_per_year, 1..=10_000)?,
            multiple: check::within("multiple", multiple, -100.0..=100.0)?,
            measure,
        })
    }
}

/// The run that was asked for, and the one with half its steps from which the bias is estimated.
pub(super) struct Runs {
    pub(super) simulation: Simulation,
    pub(super) fine_times: Vec<f64>,
    pub(super) coarse_times: Vec<f64>,
}

impl Sampling {
    /// The two runs through the increasing `breakpoints`, unless they would take too long.
    /// `nanoseconds_per_step` is the work of both, for each step of the fine one.
    pub(super) fn runs(
        &self,
        breakpoints: &[f64],
        nanoseconds_per_step: f64,
        settings: &Settings,
    ) -> Result<Runs> {
        // Each interval has an even number of steps, so that the coarse run keeps the breakpoints.
        let grid = TimeGrid::new(breakpoints, Grading::Uniform, |interval| {
            2.0 * (0.5 * interval.length() * self.steps_per_year as f64).ceil()
        });
        let work_per_path = grid.steps() as f64 * nanoseconds_per_step;
        let simulation =
            self.plan.simulation(settings, work_per_path, work::check_fixed_resolution)?;
        let fine_times = grid.times();
        let coarse_times = fine_times.iter().copied().step_by(2).collect();
        Ok(Runs { simulation, fine_times, coarse_times })
    }
}
