//! Geometric Brownian motion.

use obligor_core::internal::simd::{self, vectorised};
use obligor_core::{Result, check};

use crate::Stream;

/// Daily steps keep the logarithm's change below this, where [`taylor_exp`] is exact to rounding.
const TAYLOR_RADIUS: f64 = 0.2;

/// `dS = μ S dt + σ S dW`, stepped exactly and for many paths at once.
///
/// ```
/// use obligor_stochastic::{Lognormal, Stream};
///
/// let mut prices = vec![100.0; 100_000];
/// Lognormal::new(0.05, 0.2)?.advance(&mut Stream::new(0, 0), 1.0, &mut prices);
/// // Three standard errors.
/// assert!((prices.iter().sum::<f64>() / 1e5 - 100.0 * 0.05_f64.exp()).abs() < 0.2);
/// # Ok::<(), obligor_stochastic::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lognormal {
    drift: f64,
    volatility: f64,
}

impl Lognormal {
    /// The process with drift μ and volatility σ.
    ///
    /// # Errors
    /// If one is not finite, or the volatility is negative.
    pub fn new(drift: f64, volatility: f64) -> Result<Self> {
        Ok(Self {
            drift: check::finite("drift", drift)?,
            volatility: check::non_negative("volatility", volatility)?,
        })
    }

    /// Moves each of `prices` on by `time`, independently.
    pub fn advance(&self, stream: &mut Stream, time: f64, prices: &mut [f64]) {
        let (mean, deviation) =
            ((self.drift - 0.5 * self.volatility.powi(2)) * time, self.volatility * time.sqrt());
        let (mut draws, small) = ([0.0; 256], mean.abs() + 9.0 * deviation < TAYLOR_RADIUS);
        for prices in prices.chunks_mut(draws.len()) {
            stream.fill_normal(&mut draws[..prices.len()]);
            vectorised(
                #[inline(always)]
                || {
                    let moves =
                        prices.iter_mut().zip(draws.iter().map(|draw| mean + deviation * draw));
                    if small {
                        moves.for_each(|(price, x)| *price *= taylor_exp(x))
                    } else {
                        moves.for_each(|(price, x)| *price *= simd::exp(x))
                    }
                },
            );
        }
    }
}

/// The Taylor polynomial of degree ten, by Estrin's scheme.
#[inline(always)]
fn taylor_exp(x: f64) -> f64 {
    let (x2, pair) = (x * x, |a: f64, b: f64| 1.0 / a + x * (1.0 / b));
    let x4 = x2 * x2;
    (1.0 + x)
        + x2 * pair(2.0, 6.0)
        + x4 * (pair(24.0, 120.0)
            + x2 * pair(720.0, 5040.0)
            + x4 * (pair(40_320.0, 362_880.0) + x2 * (1.0 / 3_628_800.0)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_and_long_steps_are_the_portable_formula() {
        for time in [1e-6, 0.0075, 2.0_f64] {
            let (mut prices, mut draws) = ([1.0; 255], [0.0; 255]);
            Lognormal::new(0.1, 0.25).unwrap().advance(&mut Stream::new(0, 0), time, &mut prices);
            Stream::new(0, 0).fill_normal(&mut draws);
            for (price, draw) in prices.into_iter().zip(draws) {
                assert!(
                    (price / (0.06875 * time + 0.25 * time.sqrt() * draw).exp() - 1.0).abs()
                        < 1e-15
                );
            }
        }
        assert!((taylor_exp(TAYLOR_RADIUS) / TAYLOR_RADIUS.exp() - 1.0).abs() < 1e-15);
    }
}
