//! Cases with `model = "indifference"`.

mod payoff;
mod results;
mod states;

use obligor_core::internal::formula::Formula;
use obligor_core::{Result, check};
use obligor_indifference::{
    Asset, Claim, Coefficient, EarlyDefault, Index, MOST_SIMULATED_ASSETS, Method, Model,
};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use self::payoff::PayoffInput;
pub(super) use self::results::IndifferenceResults;
use self::states::{CurveInput, Question, StateInput};
use super::Job;
use crate::case::plausible::{Plausible, Ranges};
use crate::case::time_function::TimeFunctionInput;
use crate::case::{HEADER_KEYS, Inside, reader};
use crate::report::ReportOf;

pub(super) const RANGES: Ranges = &[
    ("index.drift", Plausible::GROWTH),
    ("index.market_volatility", Plausible::VOLATILITY),
    ("index.own_volatility", Plausible::VOLATILITY),
    ("assets.drift", Plausible::GROWTH),
    ("assets.market_volatility", Plausible::VOLATILITY),
    ("assets.own_volatility", Plausible::VOLATILITY),
    ("default.intensity", Plausible::INTENSITY),
    ("default.recovery", Plausible::SHARE),
    ("payoff.deadweight_loss", Plausible::SHARE),
];

/// The indifference price of a claim on assets that cannot be traded.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "IndifferenceCase")]
pub(super) struct Input {
    /// The investor's absolute risk aversion. Unit: per money. Range: at least 0.
    risk_aversion: f64,
    /// When the payoff is paid. Unit: years. Range: above 0 and at most 200.
    maturity: f64,
    /// The number of claims held, negative for a sale; 1 if absent. Unit: none. Range: any.
    units: Option<f64>,
    /// The index that the investor can trade.
    index: IndexInput,
    /// The 1 to 100 assets that the claim depends on.
    assets: Vec<AssetInput>,
    /// The writer's risk of default before maturity, if it has one.
    default: Option<DefaultInput>,
    /// What one claim pays.
    payoff: PayoffInput,
    /// What can be hedged; hedged if absent.
    market: Option<MarketInput>,
    /// Asks for the price and the hedge over one asset's spot.
    curve: Option<CurveInput>,
    /// Asks for the price and the holdings at up to 1,000 other times and prices.
    states: Option<Vec<StateInput>>,
    /// The numerical method; adaptive if absent.
    method: Option<MethodInput>,
}

/// The index that the investor can trade.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "IndifferenceIndex")]
struct IndexInput {
    /// The expected return. Unit: decimal a year. Range: any; 0 if the index has no volatility.
    drift: f64,
    /// The volatility from the noise that the assets share.
    /// Unit: decimal a root year. Range: -100 to 100.
    market_volatility: f64,
    /// The volatility from the index's own noise. Unit: decimal a root year. Range: 0 to 100.
    own_volatility: f64,
}

/// An asset, whose coefficients may be formulas of `t` and the prices `S1`, `S2` and so on.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "IndifferenceAsset")]
struct AssetInput {
    /// Today's price. Unit: money. Range: above 0.
    spot: f64,
    /// The expected return. Unit: decimal a year. Range: -100 to 100.
    drift: TimeFunctionInput,
    /// The volatility from the noise that the index shares.
    /// Unit: decimal a root year. Range: -100 to 100.
    market_volatility: TimeFunctionInput,
    /// The volatility from the asset's own noise. Unit: decimal a root year. Range: 0 to 100.
    own_volatility: TimeFunctionInput,
}

/// The writer's risk of default before maturity.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "IndifferenceDefault")]
struct DefaultInput {
    /// The intensity of default, which may be a formula of the prices too.
    /// Unit: per year. Range: at least 0.
    intensity: TimeFunctionInput,
    /// The part of the claim's value that is paid at default. Unit: share. Range: 0 to 1.
    recovery: f64,
}

/// What the investor can hedge.
#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "IndifferenceMarket")]
enum MarketInput {
    /// She trades the index.
    Hedged,
    /// She does not hedge.
    Unhedged,
    /// The market is complete.
    Complete,
}

/// A numerical method.
#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "IndifferenceMethod")]
enum MethodInput {
    /// Refines a grid or a simulation, whichever is cheaper, until the tolerance is met.
    Adaptive {
        /// Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0.
        seed: Option<u64>,
    },
    /// Refines a grid, for at most four sources of risk.
    Grid,
    /// Simulates a lower and an upper bound.
    Simulation {
        /// Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0.
        seed: Option<u64>,
    },
    /// The paper's splitting, with a fixed number of steps.
    Splitting {
        /// The number of time steps. Unit: count. Range: 1 to 10,000.
        steps: usize,
    },
    /// Quadrature, where the price has a formula.
    ClosedForm,
}

pub(super) fn read(tree: &Value) -> Result<Job> {
    let input: Input = reader::read(tree, &HEADER_KEYS)?;
    // Formulas name the assets, so their number comes first.
    check::length("assets", &input.assets, 1..=MOST_SIMULATED_ASSETS)?;
    let prices: Vec<String> = (1..=input.assets.len()).map(|i| format!("S{i}")).collect();
    let model = input.model(&prices)?;
    let payoff = input.payoff.build(&prices).inside("payoff")?;
    let claim = Claim::builder()
        .payoff(payoff)
        .maturity(input.maturity)
        .maybe_units(input.units)
        .build()?;
    let method = match input.method {
        None => Method::adaptive(),
        Some(MethodInput::Adaptive { seed }) => Method::adaptive().with_seed(seed.unwrap_or(0)),
        Some(MethodInput::Grid) => Method::grid(),
        Some(MethodInput::Simulation { seed }) => Method::simulation().with_seed(seed.unwrap_or(0)),
        Some(MethodInput::Splitting { steps }) => Method::splitting(steps).inside("method")?,
        Some(MethodInput::ClosedForm) => Method::closed_form(),
    };
    let spots: Vec<f64> = input.assets.iter().map(|asset| asset.spot).collect();
    input.curve.iter().try_for_each(|curve| curve.check(&spots)).inside("curve")?;
    input.states.iter().try_for_each(|states| StateInput::check(states, input.maturity, &spots))?;
    Ok(Box::new(move |controls| {
        let settings = controls.settings(method);
        let price = model.price(&claim, &settings)?;
        let mut report = ReportOf::new(&price, IndifferenceResults::new(&price));
        let question = Question { model: &model, claim: &claim, today: &spots, settings };
        if let Some(curve) = &input.curve {
            report.results.curve = Some(curve.answer(&question, &mut report)?);
        }
        if let Some(states) = &input.states {
            report.results.states = Some(StateInput::answer(states, &question, &mut report)?);
        }
        Ok(report.finish())
    }))
}

impl Input {
    fn model(&self, prices: &[String]) -> Result<Model> {
        let index = Index::builder()
            .drift(self.index.drift)
            .market_volatility(self.index.market_volatility)
            .own_volatility(self.index.own_volatility);
        let asset = |asset: &AssetInput| {
            let coefficient = |input, field| coefficient(input, field, prices);
            Asset::builder()
                .spot(asset.spot)
                .drift(coefficient(&asset.drift, "drift")?)
                .market_volatility(coefficient(&asset.market_volatility, "market_volatility")?)
                .own_volatility(coefficient(&asset.own_volatility, "own_volatility")?)
                .build()
        };
        let assets = self
            .assets
            .iter()
            .enumerate()
            .map(|(i, own)| asset(own).inside(format_args!("assets[{i}]")));
        let default = self.default.as_ref().map(|default| {
            let intensity = coefficient(&default.intensity, "intensity", prices)?;
            EarlyDefault::builder().intensity(intensity).recovery(default.recovery).build()
        });
        let model = Model::builder()
            .risk_aversion(self.risk_aversion)
            .index(index.build().inside("index")?)
            .assets(assets.collect::<Result<Vec<_>>>()?)
            .maybe_default(default.transpose().inside("default")?)
            .build()?;
        Ok(match self.market {
            None | Some(MarketInput::Hedged) => model,
            Some(MarketInput::Unhedged) => model.unhedged(),
            Some(MarketInput::Complete) => model.complete_market(),
        })
    }
}

fn coefficient(input: &TimeFunctionInput, field: &str, prices: &[String]) -> Result<Coefficient> {
    let Some(text) = input.formula() else { return input.build(field).map(Coefficient::from) };
    // It is first read here, so that an error lists only the prices that the case has.
    Formula::parse(text, &[prices, &["t".into()]].concat()).inside(field)?;
    Coefficient::from_formula(text).inside(field)
}
