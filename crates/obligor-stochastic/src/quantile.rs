//! Simulated quantiles.

use obligor_core::{Estimate, Result, check};

/// Independent samples in increasing order: an empirical distribution.
#[derive(Debug, Clone, PartialEq)]
pub struct SortedSamples(Vec<f64>);

impl SortedSamples {
    /// Sorts `samples`.
    pub fn new(mut samples: Vec<f64>) -> Self {
        samples.sort_by(f64::total_cmp);
        Self(samples)
    }

    /// The samples, in increasing order.
    pub fn as_slice(&self) -> &[f64] {
        &self.0
    }

    /// Their [`sorted_quantile`] at `level`.
    ///
    /// # Errors
    /// Unless the level is from 0 to 1 and there is a sample.
    pub fn quantile(&self, level: f64) -> Result<Estimate> {
        sorted_quantile(&self.0, level)
    }
}

/// The value below which the share `level` of `sorted` independent samples lie. Its error spans
/// three standard errors of the rank.
///
/// ```
/// let samples: Vec<f64> = (0..=10_000).map(f64::from).collect();
/// let median = obligor_stochastic::sorted_quantile(&samples, 0.5)?;
/// assert_eq!((median.value(), median.error()), (5000.0, 150.0));
/// # Ok::<(), obligor_stochastic::Error>(())
/// ```
///
/// # Errors
/// Unless the level is from 0 to 1 and there is a sample.
pub fn sorted_quantile(sorted: &[f64], level: f64) -> Result<Estimate> {
    check::length("samples", sorted, 1..=usize::MAX)?;
    let last = (sorted.len() - 1) as f64;
    let rank = check::within("level", level, 0.0..=1.0)? * last;
    let spread = 3.0 * (last * level * (1.0 - level) + 1.0).sqrt();
    let [low, middle, high] = [-spread, 0.0, spread]
        .map(|offset| sorted[(rank + offset).clamp(0.0, last).round() as usize]);
    Ok(Estimate::new(middle, (high - middle).max(middle - low)))
}
