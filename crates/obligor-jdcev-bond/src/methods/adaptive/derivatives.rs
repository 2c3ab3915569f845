//! What both adaptive solvers share when they differentiate a price.
//!
//! Each solve bumps the model on one frozen grid. So its differences are smooth functions of the
//! resolution, and refinement estimates the errors of the derivatives themselves.

use obligor_core::Estimate;
use obligor_grid::error_control::{safety, work};

pub(super) use crate::differentiation::Bump;
use crate::differentiation::{DAY, Derivatives, Differentiation, RECOVERY_MOVE};

/// Derivatives may always take this much work, however little the price took: 20 ms.
const LEAST_WORK: f64 = 2e7;

/// The largest error in money, of a price or of the profit from a typical move, among the `outputs`
/// of one or more [`Derivatives`].
pub(super) fn governing_error(outputs: &[Estimate]) -> f64 {
    let weights = Derivatives {
        value: 1.0,
        cash_delta: safety::SPOT_MOVE,
        cash_gamma: 0.5 * safety::SPOT_MOVE * safety::SPOT_MOVE,
        by_rate: safety::RATE_MOVE,
        by_intensity: safety::RATE_MOVE,
        by_volatility: safety::VOLATILITY_MOVE,
        by_recovery: RECOVERY_MOVE,
        by_time: DAY,
    };
    let weights = weights.outputs().into_iter().cycle();
    let in_money: Vec<_> = outputs.iter().zip(weights).map(|(&own, weight)| own * weight).collect();
    Estimate::worst_of(Estimate::default(), &in_money).error()
}

/// The work that derivatives may take, given what is `deserved` by the price's own.
pub(super) fn work_limit(deserved: f64, effort: f64) -> f64 {
    deserved.max(LEAST_WORK).min(work::limit(effort))
}

/// The final [`Derivatives`]: the `price` from its own solve, and each derivative with the
/// `rounding` that dividing by a small step adds.
pub(super) fn gathered(
    price: Estimate,
    refined: &[Estimate],
    rounding: Derivatives<f64>,
) -> Vec<Estimate> {
    let derivatives = refined.iter().zip(rounding.outputs()).skip(1);
    let with_rounding = derivatives.map(|(&own, rounding)| own + Estimate::new(0.0, rounding));
    [price].into_iter().chain(with_rounding).collect()
}

/// The `refined` changes along the directions that are `wanted`, with the `rounding` of each slope.
pub(super) fn gathered_changes(
    wanted: &Differentiation,
    refined: &[Estimate],
    rounding: f64,
) -> Vec<Estimate> {
    let rounding = wanted.changes(|_| Estimate::new(0.0, rounding));
    refined.iter().zip(rounding).map(|(&own, rounding)| own + rounding).collect()
}
