//! How to simulate.

use bon::bon;
use obligor_core::{Result, check};
use obligor_stochastic::SamplingPlan;

use crate::Claim;

/// Which shares are held.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Hedge {
    /// θ.
    #[default]
    RiskMinimising,
    /// ∂f/∂Y, which is θ only when there are no jumps.
    Delta,
}

/// The paths of a simulation under the real-world measure, and the hedge along them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sampling {
    pub(super) plan: SamplingPlan,
    pub(super) steps: usize,
    pub(super) hedge: Hedge,
}

#[bon]
impl Sampling {
    /// A plan.
    ///
    /// # Errors
    /// If a number is outside the range given for it.
    #[builder]
    pub fn new(
        /// From 100 to 10⁷.
        #[builder(default = SamplingPlan::DEFAULT_PATHS)]
        paths: usize,
        /// How often the hedge is rebalanced in the claim's life, at even times; from 1 to 2,000.
        #[builder(default = 100)]
        steps: usize,
        /// Fixes every bit of the result.
        #[builder(default = 0)]
        seed: u64,
        /// The risk-minimising hedge by default.
        #[builder(default)]
        hedge: Hedge,
    ) -> Result<Self> {
        Ok(Self {
            plan: SamplingPlan::new(paths, seed, 10_000_000)?,
            steps: check::count("steps", steps, 1..=2000)?,
            hedge,
        })
    }

    pub(super) fn dates(&self, claim: &Claim) -> Vec<f64> {
        (0..=self.steps).map(|k| claim.maturity * (k as f64 / self.steps as f64)).collect()
    }
}
