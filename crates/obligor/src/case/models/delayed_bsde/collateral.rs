//! The table `collateral`.

use obligor_core::{Error, Result};
use obligor_delayed_bsde::{Collateral, Delay, InitialMargin, Posting};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde_json::Value;

use super::{coefficient, optional};
use crate::case::time_function::TimeFunctionInput;
use crate::case::{Inside, reader};

/// Collateral that follows the set's past values.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "DelayedCollateral")]
pub(super) struct CollateralInput {
    /// The part of the delayed value that is collateralised. Unit: share. Range: 0 to 2.
    fraction: TimeFunctionInput,
    /// How far back the collateral looks; 0 is no delay. Unit: years. Range: 0 to 200.
    window: f64,
    /// How the past values are weighted; a moving average if absent.
    scheme: Option<SchemeInput>,
    /// Multiplies each past value, by its time; 1 if absent. Unit: none. Range: -1,000 to 1,000.
    time_weight: Option<TimeFunctionInput>,
    /// Only the delayed value beyond this, on either side, is collateralised; 0 if absent.
    /// Unit: money. Range: at least 0.
    threshold: Option<f64>,
    /// In its place, for what the counterparty owes. Unit: money. Range: at least 0.
    counterparty_threshold: Option<f64>,
    /// In its place, for what we owe. Unit: money. Range: at least 0.
    own_threshold: Option<f64>,
    /// The minimum transfer amount, which is added to each threshold; 0 if absent.
    /// Unit: money. Range: at least 0.
    minimum_transfer: Option<f64>,
    /// Who posts collateral; both parties if absent.
    posted_by: Option<PostingInput>,
    /// The initial margin that we hold, which comes off the positive exposure; none if absent.
    /// Unit: money. Range: 0 to 1e15, or a quantile.
    initial_margin_held: Option<MarginInput>,
    /// The initial margin that we post, and borrow from the treasury; none if absent.
    /// Unit: money. Range: 0 to 1e15, or a quantile.
    initial_margin_posted: Option<MarginInput>,
    /// The rate that we earn on that; the risk-free rate if absent.
    /// Unit: decimal a year. Range: -1 to 10.
    initial_margin_rate: Option<TimeFunctionInput>,
    /// The rate that we pay on collateral that we hold. Unit: decimal a year. Range: -1 to 10.
    rate_held: TimeFunctionInput,
    /// The rate that we earn on collateral that we post. Unit: decimal a year. Range: -1 to 10.
    rate_posted: TimeFunctionInput,
    /// The set's value up to the valuation time, and before time 0; today's value if absent.
    /// Unit: money. Range: -1e100 to 1e100.
    past_value: Option<TimeFunctionInput>,
}

/// How the values in the collateral's window are weighted.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "DelayedScheme")]
enum SchemeInput {
    /// Evenly.
    MovingAverage,
    /// Only the value at the start of the window counts.
    Lag,
    /// By a density.
    Weighted {
        /// The relative weight, as a function of the lag `t`. Unit: none. Range: at least 0.
        density: TimeFunctionInput,
    },
    /// At some given lags.
    Lags {
        /// How long ago each value was taken.
        /// Unit: years. Range: 1 to 1,000 increasing lags, from 0 to the window.
        lags: Vec<f64>,
        /// The relative weight of each lag. Unit: none. Range: one a lag, above 0.
        weights: Vec<f64>,
    },
}

/// Who must post collateral when it owes the other.
#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "DelayedPosting")]
enum PostingInput {
    /// Each of the two.
    Both,
    /// Only the counterparty.
    Counterparty,
    /// Only we.
    Own,
}

/// An amount, or a quantile.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline)]
struct MarginInput(#[schemars(schema_with = "amount_or_quantile")] Value);

fn amount_or_quantile(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({"anyOf": [generator.subschema_for::<f64>(), generator.subschema_for::<QuantileInput>()]})
}

/// Initial margin that covers the clean value's move, taken as normal, with some probability.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "DelayedMarginQuantile")]
struct QuantileInput {
    /// That probability. Unit: probability. Range: 0.5 to 0.9999.
    level: f64,
    /// The margin period; the collateral's window if absent.
    /// Unit: years. Range: above 0 and at most 200.
    period: Option<f64>,
}

impl MarginInput {
    fn build(&self, window: f64) -> Result<InitialMargin> {
        if !self.0.is_object() {
            return InitialMargin::amount(reader::read(&self.0, &[])?);
        }
        let QuantileInput { level, period } = reader::read(&self.0, &[])?;
        match period {
            None if window == 0.0 => {
                Err(Error::input("period", "nothing", "a margin period, since the window is 0"))
            }
            _ => InitialMargin::quantile(level, period.unwrap_or(window)),
        }
    }
}

impl CollateralInput {
    pub(super) fn posts_margin(&self) -> bool {
        self.initial_margin_posted.is_some()
    }

    pub(super) fn build(&self) -> Result<Collateral> {
        let delay = match &self.scheme {
            None | Some(SchemeInput::MovingAverage) => Delay::moving_average(self.window),
            Some(SchemeInput::Lag) => Delay::lag(self.window),
            Some(SchemeInput::Weighted { density }) => {
                Delay::weighted(self.window, density.build("scheme.density")?)
            }
            Some(SchemeInput::Lags { lags, .. }) if lags.iter().any(|&lag| lag > self.window) => {
                Err(Error::input("window", self.window, "a window that holds every lag"))
            }
            Some(SchemeInput::Lags { lags, weights }) => Delay::lags(lags, weights),
        };
        let mut delay = delay.keys_inside("scheme", &["density", "lags", "weights"])?;
        if let Some(past) = optional(self.past_value.as_ref(), "past_value")? {
            delay = delay.with_past(past);
        }
        let margin =
            |own: &Option<MarginInput>| own.as_ref().map(|own| own.build(self.window)).transpose();
        Collateral::builder()
            .fraction(self.fraction.build("fraction")?)
            .delay(delay.with_time_weight(
                optional(self.time_weight.as_ref(), "time_weight")?.unwrap_or(1.0.into()),
            ))
            .maybe_threshold(self.threshold)
            .maybe_counterparty_threshold(self.counterparty_threshold)
            .maybe_own_threshold(self.own_threshold)
            .maybe_minimum_transfer(self.minimum_transfer)
            .maybe_posted_by(self.posted_by.map(|own| match own {
                PostingInput::Both => Posting::Both,
                PostingInput::Counterparty => Posting::Counterparty,
                PostingInput::Own => Posting::Own,
            }))
            .rate_held(coefficient(&self.rate_held, "rate_held")?)
            .rate_posted(coefficient(&self.rate_posted, "rate_posted")?)
            .maybe_initial_margin_held(
                margin(&self.initial_margin_held).inside("initial_margin_held")?,
            )
            .maybe_initial_margin_posted(
                margin(&self.initial_margin_posted).inside("initial_margin_posted")?,
            )
            .maybe_initial_margin_rate(optional(
                self.initial_margin_rate.as_ref(),
                "initial_margin_rate",
            )?)
            .build()
    }
}
