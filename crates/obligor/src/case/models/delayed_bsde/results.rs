//! The results of a netting set.

use obligor_delayed_bsde::{
    Adjustments, Exposure, ExposureProfile, LegShare, Picard, Price, Solution,
};
use schemars::JsonSchema;
use serde::Serialize;

use crate::report::{Estimated, Results};

/// The results of a `delayed-bsde` case.
#[derive(Serialize, JsonSchema)]
pub(in crate::case::models) struct DelayedBsdeResults {
    /// The slope of the value in the spot, with the past held fixed. Of several assets it is the
    /// first one's. Unit: units of the asset.
    delta: Estimated,
    /// The same for each of `assets`. Unit: units of the asset.
    deltas: Option<Estimated<Vec<f64>>>,
    /// The name of each of `assets`, or else its number, if any has a name.
    pub(super) asset_names: Option<Vec<String>>,
    /// The value with no default, and everything financed at the risk-free rate. Unit: money.
    clean_value: Option<Estimated>,
    /// What must be added to the clean value, unless the case leaves it out.
    adjustments: Option<DelayedAdjustments>,
    /// The exposure over time, if asked for.
    exposure: Option<DelayedExposure>,
    /// The record of the iteration, if the value came from regression.
    picard: Option<DelayedPicard>,
    /// The exposure's average and peak, if the exposure is asked for.
    exposure_profile: Option<DelayedProfile>,
    /// Each leg's shares, in order, if they are asked for.
    pub(super) legs: Option<Vec<DelayedLegShare>>,
    /// What the new trades add, if there are any.
    pub(super) increment: Option<DelayedIncrement>,
}

impl Results for DelayedBsdeResults {
    const VALUE: &str = "The set's value to us today.";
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
    /// The cost of funding the initial margin that we post, if we do. Unit: money.
    mva: Option<Estimated>,
}

/// The exposure over the set's whole life.
#[derive(Serialize, JsonSchema)]
struct DelayedProfile {
    /// The mean of the expected positive exposure over all times up to maturity. Unit: money.
    time_average: Estimated,
    /// The highest expected positive exposure at the exposure's times. Unit: money.
    peak: Estimated,
    /// The highest quantile at those times. Unit: money.
    peak_quantile: Estimated,
}

/// One leg's shares, which add up to the set's adjustments.
#[derive(Serialize, JsonSchema)]
pub(super) struct DelayedLegShare {
    /// The leg's id, if it has one.
    id: Option<String>,
    /// Its share of the CVA, which is positive if it offsets the other legs. Unit: money.
    cva: Estimated,
    /// Its share of the FVA. Unit: money.
    fva: Estimated,
}

/// The set with its new trades less the set without them.
#[derive(Serialize, JsonSchema)]
pub(super) struct DelayedIncrement {
    /// The change in the value. Unit: money.
    value: Estimated,
    /// The change in the clean value. Unit: money.
    clean_value: Estimated,
    /// The change in each adjustment.
    adjustments: DelayedAdjustments,
}

/// The value less the collateral and any initial margin, undiscounted and given no default.
#[derive(Serialize, JsonSchema)]
struct DelayedExposure {
    /// The times that were asked for, or chosen. Unit: years.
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
    pub(super) fn new(
        price: &Price,
        with_adjustments: bool,
        with_mva: bool,
        with_deltas: bool,
    ) -> Self {
        let parts = price.adjustments().filter(|_| with_adjustments);
        let exposures = price.exposures();
        Self {
            delta: price.delta().into(),
            deltas: with_deltas.then(|| price.deltas().into()),
            asset_names: None,
            clean_value: parts.map(|parts| parts.clean_value().into()),
            adjustments: parts.map(|parts| DelayedAdjustments::new(parts, with_mva)),
            exposure: (!exposures.is_empty()).then(|| DelayedExposure::new(exposures)),
            picard: price.picard().map(DelayedPicard::new),
            exposure_profile: price.exposure_profile().map(DelayedProfile::new),
            legs: None,
            increment: None,
        }
    }
}

impl DelayedAdjustments {
    fn new(parts: &Adjustments, with_mva: bool) -> Self {
        Self {
            cva: parts.cva().into(),
            dva: parts.dva().into(),
            fva: parts.fva().into(),
            collateral: parts.collateral().into(),
            repo: parts.repo().into(),
            mva: with_mva.then(|| parts.mva().into()),
        }
    }
}

impl DelayedProfile {
    fn new(profile: ExposureProfile) -> Self {
        Self {
            time_average: profile.time_average().into(),
            peak: profile.peak().into(),
            peak_quantile: profile.peak_quantile().into(),
        }
    }
}

impl DelayedLegShare {
    pub(super) fn new(id: Option<&str>, share: LegShare) -> Self {
        Self { id: id.map(String::from), cva: share.cva().into(), fva: share.fva().into() }
    }
}

impl DelayedIncrement {
    pub(super) fn new(change: &Solution<Adjustments>, with_mva: bool) -> Self {
        Self {
            value: change.estimate().into(),
            clean_value: change.clean_value().into(),
            adjustments: DelayedAdjustments::new(change, with_mva),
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
