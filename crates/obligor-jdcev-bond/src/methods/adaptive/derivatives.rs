//! What both adaptive solvers share when they differentiate a price.
//!
//! Each solve bumps the model on one frozen grid. So its differences are smooth functions of the
//! resolution, and refinement estimates the errors of the derivatives themselves.

use obligor_core::Estimate;
use obligor_grid::error_control::{safety, work};

use crate::request::Derivatives;

/// Derivatives may always take this much work, however little the price took: 20 ms.
const LEAST_WORK: f64 = 2e7;

/// A small change of the model, the same at all times.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Bump {
    /// Added to ln S₀.
    pub(super) log_spot: f64,
    /// Added to the rate's shift.
    pub(super) rate: f64,
    /// Added to b.
    pub(super) intensity: f64,
    /// Added to σ at today's share price.
    pub(super) volatility: f64,
}

impl Bump {
    pub(super) fn of_log_spot(log_spot: f64) -> Self {
        Self { log_spot, ..Self::default() }
    }

    pub(super) fn of_rate(rate: f64) -> Self {
        Self { rate, ..Self::default() }
    }

    pub(super) fn of_intensity(intensity: f64) -> Self {
        Self { intensity, ..Self::default() }
    }

    pub(super) fn of_volatility(volatility: f64) -> Self {
        Self { volatility, ..Self::default() }
    }
}

/// The largest error in money, of the price or of the profit from a typical move.
pub(super) fn governing_error(outputs: &[Estimate]) -> f64 {
    let weights = Derivatives {
        value: 1.0,
        cash_delta: safety::SPOT_MOVE,
        cash_gamma: 0.5 * safety::SPOT_MOVE * safety::SPOT_MOVE,
        by_rate: safety::RATE_MOVE,
        by_intensity: safety::RATE_MOVE,
        by_volatility: safety::VOLATILITY_MOVE,
    };
    let in_money: Vec<_> = outputs.iter().zip(weights.outputs()).map(|(&own, w)| own * w).collect();
    Estimate::worst_of(Estimate::default(), &in_money).error()
}

/// The work that derivatives may take, given what is `deserved` by the price's own.
pub(super) fn work_limit(deserved: f64, effort: f64) -> f64 {
    deserved.max(LEAST_WORK).min(work::limit(effort))
}

/// The final outputs: the `price` from its own solve, and each derivative with the `rounding` that
/// dividing by a small step adds.
pub(super) fn gathered(
    price: Estimate,
    refined: &[Estimate],
    rounding: Derivatives<f64>,
) -> Vec<Estimate> {
    let derivatives = refined.iter().zip(rounding.outputs()).skip(1);
    let with_rounding = derivatives.map(|(&own, rounding)| own + Estimate::new(0.0, rounding));
    [price].into_iter().chain(with_rounding).collect()
}
