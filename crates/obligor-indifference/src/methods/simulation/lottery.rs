//! The mean and the certainty equivalent of what a path pays, over the times at which it may end.

use std::array::from_fn;

use obligor_core::internal::simd::{self, vectorised};

use super::{Column, LANES};

/// With γ times the claim's size below this, the logarithm of a sum of utilities is mostly rounding,
/// and a certainty equivalent is within that share of the size from the mean.
const NEUTRAL: f64 = 1e-8;

pub(super) struct Lottery {
    /// Zero if it is negligible.
    aversion: f64,
    survival: Column,
    mean: Column,
    /// The lowest amount so far, and the sum of each probability times exp(−γ × its excess over that).
    lowest: Column,
    disutility: Column,
}

impl Lottery {
    pub(super) fn new(aversion: f64, size: f64) -> Self {
        Self {
            aversion: if aversion * size < NEUTRAL { 0.0 } else { aversion },
            survival: [1.0; LANES],
            mean: [0.0; LANES],
            lowest: [f64::MAX; LANES],
            disutility: [0.0; LANES],
        }
    }

    /// The probability that each path has not ended.
    pub(super) fn survival(&self) -> &Column {
        &self.survival
    }

    /// Ends each path with its `chances`, if it has not yet ended, and pays its `amounts`.
    pub(super) fn end(&mut self, chances: &Column, amounts: &Column) {
        vectorised(
            #[inline(always)]
            || {
                for p in 0..LANES {
                    let (probability, amount) = (self.survival[p] * chances[p], amounts[p]);
                    let is_lowest = probability > 0.0 && amount < self.lowest[p];
                    let decay = simd::exp(-self.aversion * (amount - self.lowest[p]).abs());
                    let (before, own) = if is_lowest { (decay, 1.0) } else { (1.0, decay) };
                    self.disutility[p] = self.disutility[p] * before + probability * own;
                    self.lowest[p] = if is_lowest { amount } else { self.lowest[p] };
                    self.mean[p] += probability * amount;
                    self.survival[p] -= probability;
                }
            },
        );
    }

    pub(super) fn means(&self) -> Column {
        self.mean
    }

    pub(super) fn equivalents(&self) -> Column {
        if self.aversion == 0.0 {
            return self.mean;
        }
        from_fn(|p| self.lowest[p] - self.disutility[p].ln() / self.aversion)
    }
}
