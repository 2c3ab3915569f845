//! Special functions, each accurate through the limit where its textbook formula cancels.

mod bessel;

use std::f64::consts::FRAC_1_SQRT_2;

pub use self::bessel::ln_scaled_bessel_i;

/// The standard normal distribution function, with full relative accuracy in the left tail.
pub fn normal_cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

/// Black's formula: the mean of (side·(X − strike))⁺ for a lognormal X with this `mean`, and this
/// `variance` of its logarithm. The `side` is 1 for a call and −1 for a put.
pub fn black(side: f64, mean: f64, strike: f64, variance: f64) -> f64 {
    if strike <= 0.0 || mean <= 0.0 || variance <= 0.0 {
        return (side * (mean - strike)).max(0.0);
    }
    let deviation = variance.sqrt();
    let d1 = (mean / strike).ln() / deviation + 0.5 * deviation;
    side * (mean * normal_cdf(side * d1) - strike * normal_cdf(side * (d1 - deviation)))
}

/// ∫₀ᵗ exp(−rate·s) ds, which is `time` at a rate of zero.
pub fn decay_integral(rate: f64, time: f64) -> f64 {
    let x = rate * time;
    if x.abs() < 1e-9 { time * (1.0 - 0.5 * x) } else { -(-x).exp_m1() / rate }
}

/// ln(1 + scale·x) / scale, which is `x` at a scale of zero.
pub fn scaled_ln_1p(scale: f64, x: f64) -> f64 {
    let product = scale * x;
    if product.abs() < 1e-9 { x * (1.0 - 0.5 * product) } else { product.ln_1p() / scale }
}

/// ∫₀ᵗ B(s)² ds, where B is [`decay_integral`]; t³/3 at a rate of zero.
pub fn squared_decay_integral(rate: f64, time: f64) -> f64 {
    let x = rate * time;
    if x.abs() > 0.5 {
        let b = decay_integral(rate, time);
        return (time - b - 0.5 * rate * b * b) / (rate * rate);
    }
    // The series t³ Σ (2ⁿ⁺² − 2)(−x)ⁿ / (n + 3)!.
    let (mut sum, mut term, mut power) = (0.0, 1.0 / 6.0, 4.0);
    for n in 0..18 {
        sum += (power - 2.0) * term;
        term *= -x / f64::from(n + 4);
        power *= 2.0;
    }
    time.powi(3) * sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normal_cdf_keeps_the_tail() {
        // Abramowitz and Stegun, Table 26.2.
        assert!((normal_cdf(-10.0) / 7.619_853_024_160_5e-24 - 1.0).abs() < 1e-12);
        assert_eq!(normal_cdf(0.0), 0.5);
    }

    #[test]
    fn decay_integrals_reach_their_limits() {
        for rate in [0.0, 1e-300, 1e-16] {
            assert!((decay_integral(rate, 3.0) - 3.0).abs() < 1e-14);
            assert!((squared_decay_integral(rate, 3.0) - 9.0).abs() < 1e-13);
        }
    }

    #[test]
    fn the_series_meets_the_formula() {
        let [below, above] = [0.5, 0.5 + 1e-15].map(|rate| squared_decay_integral(rate, 1.0));
        assert!((below - above).abs() < 1e-14);
    }
}
