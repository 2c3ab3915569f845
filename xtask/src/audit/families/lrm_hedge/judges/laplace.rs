//! Inverting a Laplace transform in the maturity, by Abate and Whitt's Euler summation (1995).

use std::array::from_fn;
use std::f64::consts::PI;

use num_complex::Complex64;
use obligor::Estimate;

use super::{Holdings, Market};

/// The partial sums that are averaged with binomial weights, less one.
const AVERAGED: usize = 14;
/// The transform's rounding, which the contour's damping multiplies by e¹².
const ROUNDING: f64 = 1e-10;

/// The value, θY and perhaps Y times delta, from their `transform`. Two contours with different
/// numbers of terms give the error.
pub(super) fn invert<const N: usize>(
    market: &Market,
    mut transform: impl FnMut(Complex64) -> [Complex64; N],
) -> Holdings {
    let mut on_contour = |damping: f64, terms: usize| {
        let (mut sum, mut partial_sums) = ([0.0; N], Vec::new());
        for term in 0..=terms + AVERAGED {
            let own = transform(Complex64::new(0.5 * damping, PI * term as f64) / market.term);
            let sign = if term == 0 { 0.5 } else { (-1.0_f64).powi(term as i32) };
            sum = from_fn(|i| sum[i] + sign * own[i].re * (0.5 * damping).exp() / market.term);
            partial_sums.push(sum);
        }
        let mut averaged = partial_sums.split_off(terms);
        while averaged.len() > 1 {
            averaged =
                averaged.array_windows().map(|[a, b]| from_fn(|i| a[i].midpoint(b[i]))).collect();
        }
        averaged[0]
    };
    let Holdings { value, hedge, delta } =
        Holdings::from_pair(market, on_contour(24.0, 36), on_contour(22.0, 24));
    Holdings {
        value: value + Estimate::new(0.0, ROUNDING * market.spot),
        hedge: hedge + Estimate::new(0.0, ROUNDING),
        delta: delta + Estimate::new(0.0, ROUNDING),
    }
}

/// Solves linear equations, each a row that ends with its right-hand side, by Gauss and Jordan.
pub(super) fn solve_linear(mut rows: Vec<Vec<Complex64>>) -> Vec<Complex64> {
    let size = rows.len();
    for column in 0..size {
        rows[column..].sort_by(|a, b| b[column].norm_sqr().total_cmp(&a[column].norm_sqr()));
        let pivot: Vec<_> = rows[column].iter().map(|entry| entry / rows[column][column]).collect();
        for row in &mut rows {
            let factor = row[column];
            row.iter_mut().zip(&pivot).for_each(|(entry, own)| *entry -= factor * own);
        }
        rows[column] = pivot;
    }
    rows.iter().map(|row| row[size]).collect()
}
