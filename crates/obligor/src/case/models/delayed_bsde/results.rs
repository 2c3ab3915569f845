//! The results of a trade.

use obligor_delayed_bsde::{Adjustments, Exposure, Picard, Price};
use schemars::JsonSchema;
use serde::Serialize;

use crate::report::{Estimated, Results};

/// The results of a `delayed-bsde` case.
#[derive(Serialize, JsonSchema)]
pub(in crate::case::models) struct DelayedBsdeResults {
    /// The slope of the value in the spot, with the past held fixed. Unit: units of the asset.
    delta: Estimated,
    /// The value with no default, and everything financed at the risk-free rate. Unit: money.
    clean_value: Option<Estimated>,
    /// What must be added to the clean value, unless the case leaves it out.
    adjustments: Option<DelayedAdjustments>,
    /// The exposure over time, if asked for.
    exposure: Option<DelayedExposure>,
    /// The record of the iteration, if the value came from regression.
    picard: Option<DelayedPicard>,
}

impl Results for DelayedBsdeResults {
    const VALUE: &str = "The trade's value to us today.";
    const UNIT: &str = "money";
}

/// The parts of the value beyond the clean value. A cost is negative.
#[derive(Serialize, JsonSchema)]
struct DelayedAdjustments {
    /// What the counterparty's default costs us. Unit: money.
    cva: Estimated,
    /// What our own default saves us. Unit: money.
    dva: Estimated,
    /// The value of the treasury's spreads over the risk-free rate. Unit: money.
    fva: Estimated,
    /// The value of the spreads on collateral. Unit: money.
    collateral: Estimated,
    /// The value of the spreads on the hedge's repo. Unit: money.
    repo: Estimated,
}

/// The value less the collateral, undiscounted and given no default.
#[derive(Serialize, JsonSchema)]
struct DelayedExposure {
    /// The times that were asked for. Unit: years.
    times: Vec<f64>,
    /// The mean of the exposure's positive part at each time. Unit: money.
    expected_positive: Estimated<Vec<f64>>,
    /// The mean of the exposure's negative part at each time. Unit: money.
    expected_negative: Estimated<Vec<f64>>,
    /// The exposure's quantile at each time, at the level asked for. Unit: money.
    quantile: Estimated<Vec<f64>>,
}

/// The record of Picard's iteration.
#[derive(Serialize, JsonSchema)]
struct DelayedPicard {
    /// Whether it converged on every set of paths.
    converged: bool,
    /// How far each iteration moved the values. Unit: money.
    changes: Vec<f64>,
    /// A number that is below 1 if the paper's condition (26) holds. Unit: none.
    condition: f64,
    /// Whether that holds, which is enough for one solution to exist but not necessary.
    condition_holds: bool,
}

impl DelayedBsdeResults {
    pub(super) fn new(price: &Price, with_adjustments: bool) -> Self {
        let parts = price.adjustments().filter(|_| with_adjustments);
        let exposures = price.exposures();
        Self {
            delta: price.delta().into(),
            clean_value: parts.map(|parts| parts.clean_value().into()),
            adjustments: parts.map(DelayedAdjustments::new),
            exposure: (!exposures.is_empty()).then(|| DelayedExposure::new(exposures)),
            picard: price.picard().map(DelayedPicard::new),
        }
    }
}

impl DelayedAdjustments {
    fn new(parts: &Adjustments) -> Self {
        Self {
            cva: parts.cva().into(),
            dva: parts.dva().into(),
            fva: parts.fva().into(),
            collateral: parts.collateral().into(),
            repo: parts.repo().into(),
        }
    }
}

impl DelayedExposure {
    fn new(exposures: &[Exposure]) -> Self {
        Self {
            times: exposures.iter().map(Exposure::time).collect(),
            expected_positive: exposures.iter().map(Exposure::expected_positive).collect(),
            expected_negative: exposures.iter().map(Exposure::expected_negative).collect(),
            quantile: exposures.iter().map(Exposure::quantile).collect(),
        }
    }
}

impl DelayedPicard {
    fn new(picard: &Picard) -> Self {
        Self {
            converged: picard.converged(),
            changes: picard.changes().to_vec(),
            condition: picard.condition(),
            condition_holds: picard.condition_holds(),
        }
    }
}
