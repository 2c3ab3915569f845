//! The unknowns of the equations, and their first derivatives, at one point.
//!
//! In place of Q the solvers use the excess return c, where Q = exp(γ(r(T − t) + c))/γ. It is the
//! logarithm of the certainty equivalent over the bank account, and is as smooth at γ = 0 as elsewhere.

use std::array::from_fn;

use crate::market::{Regime, Terms};
use crate::{Matrix, Vector};

/// The solution at one point of a regime, by axis.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Local {
    /// The intensities.
    pub(crate) x: Vector,
    /// F.
    pub(crate) prices: Vector,
    /// ∂Fᵢ/∂xⱼ.
    pub(crate) price_slopes: Matrix,
    /// Fᵢ just after a default on axis j, or 0 if no firm of i is left.
    pub(crate) prices_after: Matrix,
    /// c.
    pub(crate) excess_return: f64,
    /// ∂c/∂xⱼ.
    pub(crate) excess_return_slopes: Vector,
    /// cⱼ, which is c just after a default on axis j.
    pub(crate) excess_returns_after: Vector,
}

impl Local {
    /// The change in the value of a holding of bond i at a default on axis j, per bond held.
    #[inline(always)]
    pub(crate) fn price_jump(&self, regime: &Regime, terms: &Terms, i: usize, j: usize) -> f64 {
        let defaulted = if i == j { regime.alive[i].recip() } else { 0.0 };
        defaulted * terms.recovery[i] + (1.0 - defaulted) * self.prices_after[i][j] - self.prices[i]
    }

    /// This, plus a `multiple` of the change to it from a `coarser` solution at the same point.
    pub(crate) fn extrapolated(&self, coarser: &Self, multiple: f64) -> Self {
        let number = |own: f64, coarser: f64| own + multiple * (own - coarser);
        let vector = |own: &Vector, coarser: &Vector| from_fn(|i| number(own[i], coarser[i]));
        let matrix = |own: &Matrix, coarser: &Matrix| from_fn(|i| vector(&own[i], &coarser[i]));
        Self {
            x: self.x,
            prices: vector(&self.prices, &coarser.prices),
            price_slopes: matrix(&self.price_slopes, &coarser.price_slopes),
            prices_after: matrix(&self.prices_after, &coarser.prices_after),
            excess_return: number(self.excess_return, coarser.excess_return),
            excess_return_slopes: vector(&self.excess_return_slopes, &coarser.excess_return_slopes),
            excess_returns_after: vector(&self.excess_returns_after, &coarser.excess_returns_after),
        }
    }

    /// cⱼ − c.
    #[inline(always)]
    pub(crate) fn excess_return_jump(&self, j: usize) -> f64 {
        self.excess_returns_after[j] - self.excess_return
    }
}
