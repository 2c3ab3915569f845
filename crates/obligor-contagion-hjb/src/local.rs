//! The unknowns of the equations, and their first derivatives, at one point.
//!
//! In place of Q the solvers use the excess return c, where Q = exp(γ(r(T − t) + c))/γ. It is the
//! logarithm of the certainty equivalent over the bank account, and is as smooth at γ = 0 as elsewhere.

use crate::market::{Regime, Terms};
use crate::{MOST_AXES, Matrix, Vector};

/// The solution at one point of a regime, by axis.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Local<const N: usize = MOST_AXES> {
    /// The intensities.
    pub(crate) x: Vector<N>,
    /// F.
    pub(crate) prices: Vector<N>,
    /// ∂Fᵢ/∂xⱼ.
    pub(crate) price_slopes: Matrix<N>,
    /// Fᵢ just after a default on axis j, or 0 if no firm of i is left.
    pub(crate) prices_after: Matrix<N>,
    /// c.
    pub(crate) excess_return: f64,
    /// ∂c/∂xⱼ.
    pub(crate) excess_return_slopes: Vector<N>,
    /// cⱼ, which is c just after a default on axis j.
    pub(crate) excess_returns_after: Vector<N>,
}

impl<const N: usize> Local<N> {
    /// Zeros, at the intensities `x`.
    #[inline(always)]
    pub(crate) fn zero(x: Vector<N>) -> Self {
        Self {
            x,
            prices: [0.0; N],
            price_slopes: [[0.0; N]; N],
            prices_after: [[0.0; N]; N],
            excess_return: 0.0,
            excess_return_slopes: [0.0; N],
            excess_returns_after: [0.0; N],
        }
    }

    /// Makes a default on axis `j` leave everything as it is, since the next state is not kept.
    #[inline(always)]
    pub(crate) fn stay_at_default(&mut self, j: usize) {
        (0..N).for_each(|i| self.prices_after[i][j] = self.prices[i]);
        self.excess_returns_after[j] = self.excess_return;
    }

    /// The change in the value of a holding of bond i at a default on axis j, per bond held.
    #[inline(always)]
    pub(crate) fn price_jump(&self, regime: &Regime, terms: &Terms, i: usize, j: usize) -> f64 {
        let defaulted = if i == j { regime.alive[i].recip() } else { 0.0 };
        defaulted * terms.recovery[i] + (1.0 - defaulted) * self.prices_after[i][j] - self.prices[i]
    }

    /// The sum of some solutions at the same point, each times its weight.
    pub(crate) fn weighted_sum(terms: impl IntoIterator<Item = (f64, Self)>) -> Self {
        let mut sum = Self::zero([0.0; N]);
        for (weight, own) in terms {
            let add = |sums: &mut [f64], own: &[f64]| {
                sums.iter_mut().zip(own).for_each(|(sum, own)| *sum += weight * own);
            };
            sum.x = own.x;
            sum.excess_return += weight * own.excess_return;
            add(&mut sum.prices, &own.prices);
            add(sum.price_slopes.as_flattened_mut(), own.price_slopes.as_flattened());
            add(sum.prices_after.as_flattened_mut(), own.prices_after.as_flattened());
            add(&mut sum.excess_return_slopes, &own.excess_return_slopes);
            add(&mut sum.excess_returns_after, &own.excess_returns_after);
        }
        sum
    }

    /// cⱼ − c.
    #[inline(always)]
    pub(crate) fn excess_return_jump(&self, j: usize) -> f64 {
        self.excess_returns_after[j] - self.excess_return
    }
}
