//! The modified Bessel function of the first kind, for any order and argument.

/// Debye's expansion is in powers of 1/√(ν² + z²), and is exact but for rounding from here on.
const LEAST_RADIUS: f64 = 40.0;
const TERMS: usize = 12;

/// Row k has the coefficients of Debye's polynomial Uₖ(p)/pᵏ, in powers of p² (DLMF 10.41.9).
const DEBYE: [[f64; TERMS]; TERMS] = {
    let mut rows = [[0.0; TERMS]; TERMS];
    rows[0][0] = 1.0;
    let mut k = 0;
    while k + 1 < TERMS {
        let mut j = 0;
        while j <= k {
            let power = (k + 2 * j) as f64;
            rows[k + 1][j] += rows[k][j] * (0.5 * power + 0.125 / (power + 1.0));
            rows[k + 1][j + 1] -= rows[k][j] * (0.5 * power + 0.625 / (power + 3.0));
            j += 1;
        }
        k += 1;
    }
    rows
};

/// ln(exp(−z) I_ν(z)), for an `order` ν ≥ 0 and z > 0. It does not overflow, however large they are.
pub fn ln_scaled_bessel_i(order: f64, z: f64) -> f64 {
    let radius = order.hypot(z);
    if radius < LEAST_RADIUS {
        return order * (0.5 * z).ln() - libm::lgamma(order + 1.0) - z
            + power_series(order, z).ln();
    }
    let square = (order / radius).powi(2);
    let series = DEBYE.iter().enumerate().rev().fold(0.0, |tail, (k, row)| {
        row[..=k].iter().rev().fold(0.0, |sum, own| sum * square + own) + tail / radius
    });
    let exponent = order * (order / (radius + z) - (order / z).asinh());
    exponent + (series / (std::f64::consts::TAU * radius).sqrt()).ln()
}

/// Σ (z²/4)ᵐ / (m! (ν + 1)ₘ).
fn power_series(order: f64, z: f64) -> f64 {
    let (mut sum, mut term, mut m) = (1.0, 1.0, 0.0);
    while term > 0.1 * f64::EPSILON * sum {
        m += 1.0;
        term *= 0.25 * z * z / (m * (m + order));
        sum += term;
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_one_half_is_elementary() {
        for z in [1e-3_f64, 1.0, 39.0, 41.0, 1e30] {
            let expected = -(-2.0 * z).exp_m1() / (std::f64::consts::TAU * z).sqrt();
            assert!((ln_scaled_bessel_i(0.5, z) - expected.ln()).abs() < 1e-13, "{z}");
        }
    }

    #[test]
    fn orders_obey_their_recurrence_across_the_change_of_method() {
        for (order, z) in [(39.5, 2.0), (28.0, 28.3), (1.0, 39.98), (500.0, 300.0)] {
            let [below, above] = [-1.0, 1.0].map(|step| {
                (ln_scaled_bessel_i(order + step, z) - ln_scaled_bessel_i(order, z)).exp()
            });
            assert!(((below - above) * z / (2.0 * order) - 1.0).abs() < 1e-12, "{order}, {z}");
        }
    }
}
