//! What the claim of an `indifference` case pays.

use obligor_core::internal::formula::Formula;
use obligor_core::{Error, Result};
use obligor_indifference::{Payoff, Right, Trigger};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::case::Inside;

/// What one claim pays.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "IndifferencePayoff")]
pub(super) enum PayoffInput {
    /// A put on the first asset or on a basket, from a writer whose assets are the last.
    VulnerablePut(VulnerableInput),
    /// A call on the first asset or on a basket, from a writer whose assets are the last.
    VulnerableCall(VulnerableInput),
    /// A put on a weighted sum of the prices.
    BasketPut(BasketInput),
    /// A call on a weighted sum of the prices.
    BasketCall(BasketInput),
    /// A put on the first price less the second.
    SpreadPut(SpreadInput),
    /// A call on the first price less the second.
    SpreadCall(SpreadInput),
    /// A put on a product of powers of the prices.
    GeometricPut(BasketInput),
    /// A call on a product of powers of the prices.
    GeometricCall(BasketInput),
    /// A put on the greatest of the weighted prices.
    BestOfPut(ExtremeInput),
    /// A call on the greatest of the weighted prices.
    BestOfCall(ExtremeInput),
    /// A put on the least of the weighted prices.
    WorstOfPut(ExtremeInput),
    /// A call on the least of the weighted prices.
    WorstOfCall(ExtremeInput),
    /// A payoff of your own.
    Formula {
        /// A formula of the prices `S1`, `S2` and so on.
        formula: String,
    },
}

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
pub(super) struct VulnerableInput {
    /// The strike. Unit: money. Range: above 0.
    strike: f64,
    /// What the writer owes to others. Unit: money. Range: above 0.
    liabilities: f64,
    /// The part of the writer's assets that is lost in a default. Unit: share. Range: 0 to 1.
    deadweight_loss: f64,
    /// When the writer defaults at maturity; klein if absent.
    trigger: Option<TriggerInput>,
    /// Each price's weight in the basket; the first asset alone if absent.
    /// Unit: none. Range: one number for each asset but the last.
    weights: Option<Vec<f64>>,
    /// The most that one option pays; no limit if absent. Unit: money. Range: above 0.
    cap: Option<f64>,
}

/// When the writer of an option defaults at maturity.
#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "IndifferenceTrigger")]
enum TriggerInput {
    /// If its assets are below its liabilities.
    Klein,
    /// If its assets are below its liabilities plus the option's payoff.
    KleinInglis,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
pub(super) struct BasketInput {
    /// The strike. Unit: money. Range: any; above 0 for a geometric basket.
    strike: f64,
    /// Each price's weight, or in a geometric basket its power.
    /// Unit: none. Range: one number an asset.
    weights: Vec<f64>,
    /// The most that one option pays; no limit if absent. Unit: money. Range: above 0.
    cap: Option<f64>,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
pub(super) struct SpreadInput {
    /// The strike. Unit: money. Range: any.
    strike: f64,
    /// The most that one option pays; no limit if absent. Unit: money. Range: above 0.
    cap: Option<f64>,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
pub(super) struct ExtremeInput {
    /// The strike. Unit: money. Range: any.
    strike: f64,
    /// What each price is multiplied by, or 0 to leave it out; 1 for all if absent.
    /// Unit: none. Range: one number an asset.
    weights: Option<Vec<f64>>,
    /// The most that one option pays; no limit if absent. Unit: money. Range: above 0.
    cap: Option<f64>,
}

impl PayoffInput {
    pub(super) fn build(&self, prices: &[String]) -> Result<Payoff> {
        let assets = prices.len();
        match self {
            Self::VulnerablePut(option) => option.build(Right::Put),
            Self::VulnerableCall(option) => option.build(Right::Call),
            Self::BasketPut(option) => option.build(Payoff::basket, Right::Put),
            Self::BasketCall(option) => option.build(Payoff::basket, Right::Call),
            Self::SpreadPut(option) => option.build(Right::Put, assets),
            Self::SpreadCall(option) => option.build(Right::Call, assets),
            Self::GeometricPut(option) => option.build(Payoff::geometric, Right::Put),
            Self::GeometricCall(option) => option.build(Payoff::geometric, Right::Call),
            Self::BestOfPut(option) => option.build(Payoff::best_of, Right::Put, assets),
            Self::BestOfCall(option) => option.build(Payoff::best_of, Right::Call, assets),
            Self::WorstOfPut(option) => option.build(Payoff::worst_of, Right::Put, assets),
            Self::WorstOfCall(option) => option.build(Payoff::worst_of, Right::Call, assets),
            Self::Formula { formula } => {
                // This error lists only the prices that the case has.
                Formula::parse(formula, prices)
                    .and_then(|_| Payoff::from_formula(formula))
                    .inside("formula")
            }
        }
    }
}

impl VulnerableInput {
    fn build(&self, right: Right) -> Result<Payoff> {
        Payoff::vulnerable()
            .right(right)
            .strike(self.strike)
            .liabilities(self.liabilities)
            .deadweight_loss(self.deadweight_loss)
            .maybe_weights(self.weights.clone())
            .maybe_trigger(self.trigger.map(|trigger| match trigger {
                TriggerInput::Klein => Trigger::Klein,
                TriggerInput::KleinInglis => Trigger::KleinInglis,
            }))
            .build()
            .and_then(|payoff| capped(payoff, self.cap))
    }
}

/// Makes an option from its right, strike and weights.
type Constructor = fn(Right, f64, Vec<f64>) -> Result<Payoff>;

impl BasketInput {
    fn build(&self, option: Constructor, right: Right) -> Result<Payoff> {
        capped(option(right, self.strike, self.weights.clone())?, self.cap)
    }
}

impl SpreadInput {
    fn build(&self, right: Right, assets: usize) -> Result<Payoff> {
        if assets != 2 {
            return Err(Error::input(
                "kind",
                format_args!("a spread of {assets} assets"),
                "2 assets",
            ));
        }
        capped(Payoff::basket(right, self.strike, [1.0, -1.0])?, self.cap)
    }
}

impl ExtremeInput {
    fn build(&self, option: Constructor, right: Right, assets: usize) -> Result<Payoff> {
        let weights = self.weights.clone().unwrap_or_else(|| vec![1.0; assets]);
        capped(option(right, self.strike, weights)?, self.cap)
    }
}

fn capped(payoff: Payoff, cap: Option<f64>) -> Result<Payoff> {
    cap.map_or_else(|| Ok(payoff.clone()), |cap| payoff.capped(cap))
}
