//! The share's part of the pricing equation, which both adaptive solvers use.

use obligor_grid::{Axis, Banded, Terms};

use crate::Model;

/// Past this exponent of σ the equation is steady anyway, and σ² would soon overflow.
const LARGEST_EXPONENT: f64 = 100.0;

/// σ at `x` over σ at x = 0.
pub(super) fn relative_volatility(model: &Model, x: f64) -> f64 {
    (model.equity.elasticity * x).min(LARGEST_EXPONENT).exp()
}

/// σ² (½∂ₓₓ + (c − ½)∂ₓ − c), for σ = 1 at x = 0, on values that may have a `kink` at one node.
pub(super) fn generator<const W: usize>(
    model: &Model,
    axis: &Axis,
    kink: Option<usize>,
) -> Banded<W> {
    let c = model.intensity.variance_loading;
    Banded::operator_with_kink(axis, kink, |x| {
        let variance = relative_volatility(model, x).powi(2);
        Terms::diffusion(0.5 * variance)
            + Terms::drift((c - 0.5) * variance)
            + Terms::reaction(-c * variance)
    })
}
