//! The results of a hedge.

use obligor_core::Result;
use obligor_lrm_hedge::{Decomposition, Entry, Outcomes};
use schemars::JsonSchema;
use serde::Serialize;

use crate::report::{Estimated, QUANTILE_LEVELS, Results};

/// The results of an `lrm-hedge` case.
#[derive(Serialize, JsonSchema)]
pub(in crate::case::models) struct LrmHedgeResults {
    /// The shares to hold against a sold claim. Unit: units of the asset.
    pub(super) hedge: Estimated,
    /// What is held in the bank. Unit: money.
    pub(super) cash: Estimated,
    /// How often the jumps come that the pricing measure weights negatively; above 0, the value is
    /// no arbitrage-free price.
    /// Unit: per year.
    pub(super) negative_mass: f64,
    /// The simulated cost of the hedge, if asked for.
    pub(super) simulation: Option<LrmOutcomes>,
    /// The hedge along the case's history, if it has one.
    pub(super) history: Option<LrmLedger>,
}

impl Results for LrmHedgeResults {
    const VALUE: &str = "What the hedge's holdings are worth.";
    const UNIT: &str = "money";
}

/// The simulated cost of a hedge, discounted to time 0.
#[derive(Serialize, JsonSchema)]
pub(super) struct LrmOutcomes {
    /// The mean of the final cost. Unit: money.
    mean_cost: Estimated,
    /// The standard deviation of the final cost, which is the risk that the hedge leaves.
    /// Unit: money.
    cost_deviation: Estimated,
    /// The covariance of the cost with the asset, which the best hedge takes to zero.
    /// Unit: money squared.
    covariance_with_asset: Estimated,
    /// The real-world chance of either default. Unit: probability.
    default_probability: Estimated,
    /// The quantiles of the final cost.
    cost: LrmCost,
}

/// The quantiles of the final cost.
#[derive(Serialize, JsonSchema)]
struct LrmCost {
    /// The levels of the quantiles. Unit: probability.
    level: Vec<f64>,
    /// The cost at each level. Unit: money.
    quantile: Estimated<Vec<f64>>,
}

/// The hedge on each date of a history, until the claim ends.
#[derive(Serialize, JsonSchema)]
pub(super) struct LrmLedger {
    /// The dates. Unit: years.
    times: Vec<f64>,
    /// The lowest price so far. Unit: money.
    minimum: Vec<f64>,
    /// What the holdings are worth. Unit: money.
    value: Estimated<Vec<f64>>,
    /// The shares held after rebalancing. Unit: units of the asset.
    hedge: Estimated<Vec<f64>>,
    /// What is in the bank after rebalancing. Unit: money.
    cash: Estimated<Vec<f64>>,
    /// What the shares have earned so far over the bank account, discounted to time 0. Unit: money.
    gains: Estimated<Vec<f64>>,
    /// All that has been put in so far, the first value included, discounted to time 0.
    /// Unit: money.
    cost: Estimated<Vec<f64>>,
}

impl LrmOutcomes {
    pub(super) fn new(costs: &Outcomes) -> Result<Self> {
        let quantiles = QUANTILE_LEVELS.iter().map(|&level| costs.quantile(level));
        Ok(Self {
            mean_cost: costs.means()[costs.means().len() - 1].into(),
            cost_deviation: costs.deviation().into(),
            covariance_with_asset: costs.covariance_with_asset().into(),
            default_probability: costs.default_probability().into(),
            cost: LrmCost {
                level: QUANTILE_LEVELS.into(),
                quantile: quantiles.collect::<Result<_>>()?,
            },
        })
    }
}

impl LrmLedger {
    pub(super) fn new(books: &Decomposition) -> Self {
        let entries = || books.entries().iter();
        Self {
            times: entries().map(Entry::time).collect(),
            minimum: entries().map(Entry::minimum).collect(),
            value: entries().map(|entry| entry.reading().value()).collect(),
            hedge: entries().map(|entry| entry.reading().hedge()).collect(),
            cash: entries().map(|entry| entry.reading().cash()).collect(),
            gains: entries().map(Entry::gains).collect(),
            cost: entries().map(Entry::cost).collect(),
        }
    }
}
