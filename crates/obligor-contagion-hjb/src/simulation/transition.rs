//! One step of an intensity under the pricing measure.
//!
//! Andersen's step has the right mean and variance, but next to zero it is a point mass and an
//! exponential. The best strategy changes fastest there, so its utility needs the true law: a
//! Poisson mixture of gamma laws, which is inverted so that the step stays tied to its normal draw.

use obligor_core::special::{decay_integral, normal_cdf};

use crate::Firm;

/// The true law is used where the step's variance is above this share of its squared mean.
const NEAR_ZERO_RATIO: f64 = 0.5;
/// An intensity that leaves zero again is kept above this. At zero itself a bond has no risk to
/// earn a premium on, but the process spends no time there.
const LEAST_INTENSITY: f64 = 1e-14;
/// The logarithms of the least and the largest quantile that are sought, in units of the scale.
const LOG_BRACKET: [f64; 2] = [-45.0, 4.5];
/// Newton's method stops after a step this small in the logarithm, which leaves about its square.
const LAST_STEP: f64 = 1e-3;
const MOST_STEPS: usize = 60;
/// The series ends at a term that is this share of the sum.
const LAST_TERM: f64 = 1e-12;

/// A firm's intensity after `time`, from `start`, increasing in the standard normal `draw`.
pub(super) fn advance(firm: &Firm, start: f64, time: f64, draw: f64) -> f64 {
    let process = &firm.process;
    let decay_time = decay_integral(process.mean_reversion(), time);
    let scale = 0.5 * process.volatility().powi(2) * decay_time;
    let law = GammaMixture {
        shape: 0.5 * firm.bessel_dimension(),
        poisson_mean: start * (1.0 - process.mean_reversion() * decay_time).max(0.0) / scale,
    };
    if law.variance() > NEAR_ZERO_RATIO * law.mean().powi(2) {
        let least = if law.shape > 0.0 { LEAST_INTENSITY } else { 0.0 };
        (scale * law.quantile(normal_cdf(draw))).max(least)
    } else {
        process.advance(start, time, draw)
    }
}

/// The gamma law of unit scale whose shape is `shape` plus a Poisson number: half a noncentral χ².
struct GammaMixture {
    shape: f64,
    poisson_mean: f64,
}

impl GammaMixture {
    fn mean(&self) -> f64 {
        self.shape + self.poisson_mean
    }

    fn variance(&self) -> f64 {
        self.shape + 2.0 * self.poisson_mean
    }

    /// By Newton's method on ln F against ln x, with bisection where a step leaves the bracket.
    fn quantile(&self, probability: f64) -> f64 {
        // ln F = shape · ln x − x + ln(series) − normaliser.
        let target = probability.ln() + self.poisson_mean + libm::lgamma(self.shape + 1.0);
        let [mut low, mut high] = LOG_BRACKET;
        if target <= self.shape * low {
            return 0.0;
        }
        let mut log_x = (target / self.shape).min(self.variance().ln()).clamp(low, high);
        for _ in 0..MOST_STEPS {
            let x = log_x.exp();
            let (series, log_slope) = self.series(x);
            let excess = self.shape * log_x - x + series.ln() - target;
            *(if excess > 0.0 { &mut high } else { &mut low }) = log_x;
            let next = log_x - excess / (self.shape - x + log_slope);
            if (next - log_x).abs() < LAST_STEP {
                return next.exp();
            }
            log_x = if low < next && next < high { next } else { 0.5 * (low + high) };
        }
        log_x.exp()
    }

    /// Σₖ xᵏ/((shape + 1)…(shape + k)) Σⱼ≤ₖ λʲ/j!, and the slope of its logarithm in ln x.
    fn series(&self, x: f64) -> (f64, f64) {
        let (mut power, mut poisson, mut poisson_sum) = (1.0, 1.0, 1.0);
        let (mut sum, mut moment, mut k) = (1.0, 0.0, 0.0);
        while power * poisson_sum > LAST_TERM * sum {
            k += 1.0;
            power *= x / (self.shape + k);
            poisson *= self.poisson_mean / k;
            poisson_sum += poisson;
            sum += power * poisson_sum;
            moment += k * power * poisson_sum;
        }
        (sum, moment / sum)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quantiles_have_the_laws_laplace_transform() {
        for (shape, poisson_mean) in [(0.0, 0.7), (0.02, 0.0), (0.05, 3.0), (0.6, 0.4), (1.9, 0.0)]
        {
            let law = GammaMixture { shape, poisson_mean };
            let quantiles: Vec<f64> =
                (0..20_000).map(|i| law.quantile((f64::from(i) + 0.5) / 2e4)).collect();
            for rate in [0.1, 3.0, 1e4] {
                let transform = quantiles.iter().map(|x| (-rate * x).exp()).sum::<f64>() / 2e4;
                let exact = (1.0 + rate).powf(-shape) * (-poisson_mean * rate / (1.0 + rate)).exp();
                // The midpoint rule on a monotone function is within one cell.
                assert!((transform - exact).abs() < 5e-5, "{shape}, {poisson_mean}, {rate}");
            }
        }
    }
}
