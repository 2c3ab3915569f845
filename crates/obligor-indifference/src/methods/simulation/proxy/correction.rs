//! A correction of the guessed gradient, fitted by regression.
//!
//! X varies by ∫ (true gradient − guess)·σ dW. Regressing it on such integrals of some simple terms
//! therefore projects the guess's error on those terms. Each is a feature of the guess, times a
//! polynomial in time, times the gradient of one part of an underlying's law. They take up much of what
//! skew and varying coefficients add.

use std::array::from_fn;

use super::laws::Gaussian;
use super::table::Expansion;
use crate::methods::simulation::{Column, LANES};

const FEATURES: usize = 8;
const POWERS: usize = 3;
/// The mean, the market's loading and the own variance.
pub(super) const PARTS: usize = 3;
/// The terms of one underlying.
pub(super) const TERMS: usize = PARTS * FEATURES * POWERS;

/// The state of one underlying on each path, in the units of a slope in its mean.
pub(super) struct Features {
    columns: [Column; FEATURES],
    /// What turns such a slope into one in each part of the law.
    scales: [Column; PARTS],
    /// Of the root of the share of time that is left.
    powers: [f64; POWERS],
}

impl Features {
    /// `aversion` is that of the investor, and `left` the share of the time to maturity.
    pub(super) fn new(
        underlying: usize,
        law: &Gaussian<Column>,
        expansions: &[Expansion; LANES],
        aversion: f64,
        left: f64,
    ) -> Self {
        let mut columns = [[0.0; LANES]; FEATURES];
        let mut scales = [[1.0; LANES]; PARTS];
        for (p, expansion) in expansions.iter().enumerate() {
            let variance = law.market[p].powi(2) + law.own[p];
            if !(variance > 1e-200 && variance < 1e200) {
                continue;
            }
            let (deviation, slope) = (variance.sqrt(), expansion.slopes[underlying]);
            let curvature = deviation * expansion.curvatures[underlying][underlying];
            let tilt = aversion * deviation * slope;
            // The slope itself, and what a shift, a skew and more risk aversion would add to it.
            let plain = [
                slope,
                curvature,
                expansion.ageing[underlying],
                curvature * tilt / (1.0 + tilt.abs()),
            ];
            for (k, feature) in plain.into_iter().enumerate() {
                columns[2 * k][p] = feature;
                columns[2 * k + 1][p] = feature * law.own[p] / variance;
            }
            scales[PARTS - 1][p] = deviation.recip();
        }
        Self { columns, scales, powers: from_fn(|power| left.sqrt().powi(power as i32)) }
    }

    /// Adds the correction with these `coefficients` to the value's `slopes` in the parts of the law.
    #[inline(always)]
    pub(super) fn correct(&self, coefficients: &[f64], slopes: [&mut Column; PARTS]) {
        let by_part = coefficients.as_chunks::<POWERS>().0.chunks(FEATURES);
        for ((slope, scale), coefficients) in slopes.into_iter().zip(&self.scales).zip(by_part) {
            for (column, coefficients) in self.columns.iter().zip(coefficients) {
                let weight: f64 =
                    coefficients.iter().zip(self.powers).map(|(own, power)| own * power).sum();
                (0..LANES).for_each(|p| slope[p] += weight * column[p] * scale[p]);
            }
        }
    }

    /// Adds one step to the `integrals` of the terms, given the `moves` of the parts of the law.
    #[inline(always)]
    pub(super) fn integrate(&self, moves: &[Column; PARTS], integrals: &mut [Column]) {
        let by_part = integrals.as_chunks_mut::<POWERS>().0.chunks_mut(FEATURES);
        for ((moved, scale), integrals) in moves.iter().zip(&self.scales).zip(by_part) {
            for (column, integrals) in self.columns.iter().zip(integrals) {
                for (integral, power) in integrals.iter_mut().zip(self.powers) {
                    (0..LANES).for_each(|p| integral[p] += power * column[p] * scale[p] * moved[p]);
                }
            }
        }
    }
}
