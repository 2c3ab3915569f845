//! The mean-reverting Gaussian process.

use obligor_core::special::decay_integral;
use obligor_core::{Result, check};

/// `dX = −κ X dt + σ dW`. Add a deterministic mean to get Vasicek's or Hull and White's rate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct OrnsteinUhlenbeck {
    mean_reversion: f64,
    volatility: f64,
}

impl OrnsteinUhlenbeck {
    /// The process with speed κ and volatility σ. Either may be zero.
    ///
    /// # Errors
    /// If one is negative or not finite.
    pub fn new(mean_reversion: f64, volatility: f64) -> Result<Self> {
        Ok(Self {
            mean_reversion: check::non_negative("mean_reversion", mean_reversion)?,
            volatility: check::non_negative("volatility", volatility)?,
        })
    }

    /// The speed κ.
    pub fn mean_reversion(&self) -> f64 {
        self.mean_reversion
    }

    /// The volatility σ.
    pub fn volatility(&self) -> f64 {
        self.volatility
    }

    /// The variance of X after `time`, from a known start.
    pub fn variance(&self, time: f64) -> f64 {
        self.volatility.powi(2) * decay_integral(2.0 * self.mean_reversion, time)
    }

    /// The exact transition over `time`.
    pub fn step(&self, time: f64) -> GaussianStep {
        let decay = (-self.mean_reversion * time).exp();
        GaussianStep { decay, deviation: self.variance(time).sqrt() }
    }
}

/// A transition of an [`OrnsteinUhlenbeck`] process, ready to apply to many paths.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct GaussianStep {
    decay: f64,
    deviation: f64,
}

impl GaussianStep {
    /// The next state, given a standard normal `draw`.
    #[inline]
    pub fn advance(&self, state: f64, draw: f64) -> f64 {
        self.decay * state + self.deviation * draw
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_half_steps_make_a_whole_one() {
        for speed in [0.0, 1e-12, 3.0] {
            let process = OrnsteinUhlenbeck::new(speed, 0.2).unwrap();
            let half = process.step(0.5);
            let variance = half.deviation.powi(2) * (1.0 + half.decay.powi(2));
            assert!((variance - process.variance(1.0)).abs() < 1e-16);
        }
    }
}
