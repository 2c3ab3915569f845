//! Slopes of closed forms, and arithmetic that keeps error estimates.

use obligor_core::{Estimate, Result};
use obligor_grid::error_control::safety::FORMULA_ROUNDING;

use crate::differentiation::{Bump, Factor};
use crate::request::Headline;

const STEP: f64 = 4e-6;

/// The change of a `formula` for a typical move of a `factor`, by central differences. The formula
/// adds up terms of about this `size`.
pub(super) fn change(
    factor: Factor,
    size: f64,
    formula: impl Fn(Bump) -> Result<f64>,
) -> Result<Estimate> {
    let slope = |step: f64| -> Result<f64> {
        Ok((formula(factor.bump(step))? - formula(factor.bump(-step))?) / (2.0 * step))
    };
    let coarse = Estimate::new(slope(2.0 * STEP)?, FORMULA_ROUNDING * size / STEP);
    Ok(coarse.judge(slope(STEP)?) * factor.typical_move())
}

/// What a `function` gives at an uncertain `input`, with the effect of its error.
pub(super) fn at_estimate(
    input: Estimate,
    function: impl Fn(f64) -> Result<Vec<Estimate>>,
) -> Result<Vec<Estimate>> {
    let (at_value, at_edge) = (function(input.value())?, function(input.value() + input.error())?);
    Ok(at_edge.iter().zip(at_value).map(|(edge, own)| edge.judge(own.value())).collect())
}

pub(super) fn product(first: Estimate, second: Estimate) -> Estimate {
    let largest = first.value().abs() + first.error();
    first * second.value() + Estimate::new(0.0, largest * second.error())
}

pub(super) fn quotient(numerator: Estimate, denominator: Estimate) -> Estimate {
    Headline::Ratio.of(&[numerator, denominator])
}

pub(super) fn difference(first: Estimate, second: Estimate) -> Estimate {
    first + second * -1.0
}
