//! The results of an indifference price.

use obligor_indifference::{Price, Solution};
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
    /// All that is held in the index, with what she would hold without the claim. It is absent if she
    /// has no risk aversion and the index has a drift. Unit: money.
    holding: Option<Estimated>,
    /// A lower and an upper bound on the price, if it was simulated. Unit: money.
    bounds: Option<Estimated<Vec<f64>>>,
    /// The price and the holdings at other times and prices, if asked for.
    pub(super) states: Option<Vec<IndifferenceStateResults>>,
}

impl IndifferenceResults {
    pub(super) fn new(price: &Price) -> Self {
        Self {
            hedge: price.hedge().into(),
            curve: None,
            holding: price.holding().map(Into::into),
            bounds: price.bounds().map(|bounds| bounds.into_iter().collect()),
            states: None,
        }
    }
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

/// The price and the holdings in one state that was asked for.
#[derive(Serialize, JsonSchema)]
pub(super) struct IndifferenceStateResults {
    /// The state's time. Unit: years.
    time: f64,
    /// The price of all the units then. Unit: money.
    value: Estimated,
    /// What is held in the index because of the claim. Unit: money.
    hedge: Estimated,
    /// All that is held in the index, if that is finite. Unit: money.
    holding: Option<Estimated>,
}

impl IndifferenceStateResults {
    pub(super) fn new(time: f64, price: &Solution<Price>) -> Self {
        let holding = price.holding().map(Into::into);
        Self { time, value: price.estimate().into(), hedge: price.hedge().into(), holding }
    }
}
