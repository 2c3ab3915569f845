//! The results of a hedge.

use obligor_core::{Estimate, Result, Solution};
use obligor_lrm_hedge::{Decomposition, Entry, Legs, Outcomes, Risks};
use schemars::JsonSchema;
use serde::Serialize;

use crate::report::{Estimated, QUANTILE_LEVELS, Results};

/// The results of an `lrm-hedge` case.
#[derive(Serialize, JsonSchema)]
pub(in crate::case::models) struct LrmHedgeResults {
    /// The shares to hold against a sold claim. Unit: units of the asset.
    pub(super) hedge: Estimated,
    /// The slope of the value in the price, which is the hedge if there are no jumps.
    /// Unit: units of the asset.
    pub(super) delta: Estimated,
    /// What is held in the bank. Unit: money.
    pub(super) cash: Estimated,
    /// How often the jumps come that the pricing measure weights negatively; above 0, the value is
    /// no arbitrage-free price.
    /// Unit: per year.
    pub(super) negative_mass: f64,
    /// The legs of a credit default swap.
    pub(super) cds: Option<LrmLegs>,
    /// The risk that the hedge leaves, if asked for.
    pub(super) risk: Option<LrmRisk>,
    /// The simulated cost of the hedge, if asked for.
    pub(super) simulation: Option<LrmOutcomes>,
    /// The hedge along the case's history, if it has one.
    pub(super) history: Option<LrmLedger>,
}

impl Results for LrmHedgeResults {
    const VALUE: &str = "What the hedge's holdings are worth.";
    const UNIT: &str = "money";
}

/// The legs of a credit default swap. The value is the protection leg less the premium leg.
#[derive(Serialize, JsonSchema)]
pub(super) struct LrmLegs {
    /// The value of what default pays. Unit: money.
    protection_leg: Estimated,
    /// The value of the premiums still to be paid, the current period's in full. Unit: money.
    premium_leg: Estimated,
    /// The part of the next premium that is for the time gone. Unit: money.
    accrued_premium: f64,
    /// The premium leg less the accrued premium, for a notional and a spread of one. Unit: years.
    risky_annuity: Estimated,
    /// The spread at which protection from now on is worth its premiums, unless the swap has ended.
    /// Unit: decimal a year.
    fair_spread: Option<Estimated>,
}

/// The risk that a continuously rebalanced hedge leaves, under the real-world measure.
#[derive(Serialize, JsonSchema)]
pub(super) struct LrmRisk {
    /// The variance of the cost that is still to come, discounted to the case's time.
    /// Unit: money squared.
    variance: Estimated,
    /// The square root of the variance. Unit: money.
    deviation: Estimated,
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
    /// The slope of the value in the price. Unit: units of the asset.
    delta: Estimated<Vec<f64>>,
    /// What is in the bank after rebalancing. Unit: money.
    cash: Estimated<Vec<f64>>,
    /// The coupons paid since the first date, discounted to time 0, if any were. Unit: money.
    coupons: Option<Vec<f64>>,
    /// What the shares have earned so far over the bank account, discounted to time 0. Unit: money.
    gains: Estimated<Vec<f64>>,
    /// All that has been put in so far, the first value included, discounted to time 0.
    /// Unit: money.
    cost: Estimated<Vec<f64>>,
    /// The variance of the cost that is still to come, discounted to each date, if asked for.
    /// Unit: money squared.
    risk: Option<Estimated<Vec<f64>>>,
}

impl LrmLegs {
    pub(super) fn new(legs: &Legs) -> Self {
        Self {
            protection_leg: legs.protection_leg().into(),
            premium_leg: legs.premium_leg().into(),
            accrued_premium: legs.accrued_premium(),
            risky_annuity: legs.risky_annuity().into(),
            fair_spread: legs.fair_spread().map(Into::into),
        }
    }
}

impl LrmRisk {
    pub(super) fn new(risk: &Solution<Risks>) -> Self {
        Self { variance: risk.estimate().into(), deviation: risk.deviations()[0].into() }
    }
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
    /// The `risks` stop before a date on which the claim has ended.
    pub(super) fn new(books: &Decomposition, risks: Option<&[Solution<Risks>]>) -> Self {
        let entries = || books.entries().iter();
        let on_each_date = |risks: &[Solution<Risks>]| {
            let risk = |date| risks.get(date).map_or(Estimate::default(), Solution::estimate);
            (0..books.entries().len()).map(risk).collect()
        };
        let has_coupons = entries().any(|entry| entry.coupons() != 0.0);
        Self {
            times: entries().map(Entry::time).collect(),
            minimum: entries().map(Entry::minimum).collect(),
            value: entries().map(|entry| entry.reading().value()).collect(),
            hedge: entries().map(|entry| entry.reading().hedge()).collect(),
            delta: entries().map(|entry| entry.reading().delta()).collect(),
            coupons: has_coupons.then(|| entries().map(Entry::coupons).collect()),
            risk: risks.map(on_each_date),
            cash: entries().map(|entry| entry.reading().cash()).collect(),
            gains: entries().map(Entry::gains).collect(),
            cost: entries().map(Entry::cost).collect(),
        }
    }
}
