//! Control variates for the adjustments at the clean value: the gains of some hedges, whose mean is zero.
//!
//! An adjustment moves with the clean value, in proportion to the time left and by one rate while that
//! value is positive and another while it is negative.

use ndarray::{Array2, s};
use obligor_core::internal::simd;
use obligor_stochastic::Regressors;

use super::equation::{Netting, Tables};
use crate::driver::PARTS;
use crate::regression::{Batch, Instant};

/// The hedges' sizes are polynomials in the time left, with so many terms.
const POWERS: usize = 3;
/// Where the value seldom changes sign, two hedges differ on a few paths only, which must not be fitted.
const RIDGE: f64 = 1e-4;

/// The sum of each row of `parts` over the paths, less the gains that best explain it. Each half of the
/// paths takes its coefficients from the other, which leaves no bias.
pub(super) fn controlled_sums(
    equation: &Netting,
    batch: &Batch<Tables>,
    parts: &Array2<f64>,
) -> [f64; PARTS] {
    let (gains, paths) = (gains(equation, batch), batch.paths.count());
    let mut sums: [f64; PARTS] = std::array::from_fn(|part| parts.row(part).sum());
    let (first, second) = (0..paths / 2, paths / 2..paths);
    for (fitted, other) in [(first.clone(), second.clone()), (second, first)] {
        let mut regressors = Regressors::default();
        regressors.clear(fitted.len());
        regressors.push(fitted.clone().map(|_| 1.0));
        for own in gains.slice(s![.., fitted.clone()]).rows() {
            regressors.push(own.iter().copied());
        }
        let of_other = gains.slice(s![.., other]).sum_axis(ndarray::Axis(1));
        for (sum, own) in sums.iter_mut().zip(parts.slice(s![.., fitted]).rows()) {
            if *sum != 0.0 {
                let coefficients = regressors.fit_shrunk(&own.to_vec(), 1, RIDGE);
                *sum -= of_other.iter().zip(&coefficients[1..]).map(|(a, b)| a * b).sum::<f64>();
            }
        }
    }
    sums
}

/// A row for each hedge, and a column for each path.
fn gains(equation: &Netting, batch: &Batch<Tables>) -> Array2<f64> {
    let (times, maturity) = (&equation.times, equation.set.request().claim.maturity);
    let mut gains = Array2::zeros((2 * POWERS, batch.paths.count()));
    for k in 0..times.steps() {
        let left = maturity - times.nodes()[k] - 0.5 * times.step(k);
        let powers: [f64; POWERS] = std::array::from_fn(|n| (left / maturity).powi(1 + n as i32));
        let root_time = (0.4 * left).sqrt();
        for (p, point) in batch.tables.points.row(equation.row(Instant::after(k))).indexed_iter() {
            let gain = batch.control_slopes[[k, p]] * batch.paths.shocks[[k, p]];
            let deviation = (point.volatility * root_time).max(f64::MIN_POSITIVE);
            let chance = simd::normal_cdf((point.value / deviation).clamp(-8.0, 8.0));
            for (n, power) in powers.into_iter().enumerate() {
                gains[[2 * n, p]] += power * gain;
                gains[[2 * n + 1, p]] += power * gain * (1.0 + chance);
            }
        }
    }
    gains
}
