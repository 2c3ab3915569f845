//! The square-root process of Cox, Ingersoll and Ross.

use obligor_core::special::{decay_integral, normal_cdf, scaled_ln_1p};
use obligor_core::{Result, check};

/// Andersen's ψ_c. Above this variance over squared mean, a step is a mass at zero and an exponential.
const CRITICAL_RATIO: f64 = 1.5;

/// `dX = κ(θ − X) dt + σ√X dW`. It may reach zero: the Feller condition is not needed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SquareRoot {
    mean_reversion: f64,
    long_run: f64,
    volatility: f64,
}

impl SquareRoot {
    /// The process with speed κ, level θ and volatility σ. Any may be zero.
    ///
    /// # Errors
    /// If one is negative or not finite.
    pub fn new(mean_reversion: f64, long_run: f64, volatility: f64) -> Result<Self> {
        Ok(Self {
            mean_reversion: check::non_negative("mean_reversion", mean_reversion)?,
            long_run: check::non_negative("long_run", long_run)?,
            volatility: check::non_negative("volatility", volatility)?,
        })
    }

    /// The speed κ.
    pub fn mean_reversion(&self) -> f64 {
        self.mean_reversion
    }

    /// The level θ.
    pub fn long_run(&self) -> f64 {
        self.long_run
    }

    /// The volatility σ.
    pub fn volatility(&self) -> f64 {
        self.volatility
    }

    /// κ(θ − x).
    #[inline]
    pub fn drift(&self, x: f64) -> f64 {
        self.mean_reversion * (self.long_run - x)
    }

    /// E\[X\] after `time`, from `start`.
    pub fn mean(&self, start: f64, time: f64) -> f64 {
        start + self.drift(start) * decay_integral(self.mean_reversion, time)
    }

    /// The state after `time`, increasing in the standard normal `draw`.
    ///
    /// This is the quadratic-exponential step of Andersen (Journal of Computational Finance 11,
    /// 2008). It has the exact mean and variance and cannot be negative, so nothing is floored.
    #[inline]
    pub fn advance(&self, start: f64, time: f64, draw: f64) -> f64 {
        let decay_time = decay_integral(self.mean_reversion, time);
        let (from_start, from_level) = (
            start * (1.0 - self.mean_reversion * decay_time).max(0.0),
            self.mean_reversion * self.long_run * decay_time,
        );
        let mean = from_start + from_level;
        if mean < 1e-150 {
            return mean;
        }
        let ratio =
            self.volatility.powi(2) * decay_time * (from_start + 0.5 * from_level) / (mean * mean);
        if ratio <= CRITICAL_RATIO {
            // Andersen's a(b + Z)², written in 1/b so that a vanishing volatility is no special case.
            let inverse_b2 = ratio / (2.0 - ratio + (2.0 * (2.0 - ratio)).sqrt());
            return mean * (1.0 + inverse_b2.sqrt() * draw).powi(2) / (1.0 + inverse_b2);
        }
        let probability_positive = 2.0 / (ratio + 1.0);
        mean / probability_positive * (probability_positive / normal_cdf(-draw)).ln().max(0.0)
    }

    /// E\[exp(−∫X)\] over `time`, from `start`: a bond's price, or a probability of survival. It holds
    /// its accuracy as σ or κ goes to 0.
    pub fn discount(&self, start: f64, time: f64) -> f64 {
        let root = self.mean_reversion.hypot(self.volatility * std::f64::consts::SQRT_2);
        let (decay_time, sum) =
            (decay_integral(root, time), (root + self.mean_reversion).max(1e-300));
        let convexity = self.volatility.powi(2) / sum;
        let level = 2.0 * self.mean_reversion * self.long_run / sum
            * (time - scaled_ln_1p(-convexity, decay_time));
        (-level - start * decay_time / (1.0 - convexity * decay_time)).exp()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Moments, Simulation};

    #[test]
    fn the_discount_is_the_textbooks_and_reaches_its_limits() {
        let (kappa, theta, sigma, x, t) = (0.4_f64, 0.05, 0.3_f64, 0.03, 7.0);
        let h = (kappa * kappa + 2.0 * sigma * sigma).sqrt();
        let denominator = 2.0 * h + (kappa + h) * (h * t).exp_m1();
        let a = (2.0 * h * (0.5 * (kappa + h) * t).exp() / denominator)
            .powf(2.0 * kappa * theta / (sigma * sigma));
        let textbook = a * (-2.0 * (h * t).exp_m1() / denominator * x).exp();
        let discount = |kappa, sigma| SquareRoot::new(kappa, theta, sigma).unwrap().discount(x, t);
        assert!((discount(kappa, sigma) - textbook).abs() < 1e-14);
        assert!(
            (discount(kappa, 1e-10) - (-theta * t - (x - theta) * decay_integral(kappa, t)).exp())
                .abs()
                < 1e-14
        );
        assert!((discount(0.0, 0.0) - (-x * t).exp()).abs() < 1e-15);
    }

    #[test]
    fn paths_are_unbiased_where_the_feller_condition_fails_twelvefold() {
        let process = SquareRoot::new(0.5, 0.02, 0.5).unwrap();
        let run = Simulation::new(200_000, 0).run(|stream, paths| {
            let mut moments = Moments::<2>::default();
            for _ in 0..paths {
                let (x, area) = (0..24).fold((0.02, 0.0), |(x, area), _| {
                    let next = process.advance(x, 0.125, stream.normal());
                    (next, area + 0.0625 * (x + next))
                });
                moments.add([x, f64::exp(-area)]);
            }
            moments
        });
        let moments = run.unwrap();
        for (k, exact) in [0.02, process.discount(0.02, 3.0)].into_iter().enumerate() {
            assert!(
                (moments.mean(k).value() - exact).abs() < 3.0 * moments.mean(k).standard_error()
            );
        }
    }
}
