//! The results of an indifference price.

use schemars::JsonSchema;
use serde::Serialize;

use crate::report::{Estimated, Results};

/// The results of an `indifference` case.
#[derive(Serialize, JsonSchema)]
pub(in crate::case::models) struct IndifferenceResults {
    /// What is held in the index because of the claim. Unit: money.
    pub(super) hedge: Estimated,
    /// The price and the hedge over one asset's spot, if asked for.
    pub(super) curve: Option<IndifferenceCurve>,
}

impl Results for IndifferenceResults {
    const VALUE: &str = "The indifference price of all the units.";
    const UNIT: &str = "money";
}

/// The price and the hedge over one asset's spot.
#[derive(Serialize, JsonSchema)]
pub(super) struct IndifferenceCurve {
    /// The spots that were asked for. Unit: money.
    pub(super) spots: Vec<f64>,
    /// The price of all the units at each spot. Unit: money.
    pub(super) values: Estimated<Vec<f64>>,
    /// The hedge at each spot. Unit: money.
    pub(super) hedges: Estimated<Vec<f64>>,
}
