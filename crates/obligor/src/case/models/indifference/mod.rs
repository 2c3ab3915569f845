//! Cases with `model = "indifference"`.

mod results;

use obligor_core::internal::formula::Formula;
use obligor_core::{Error, Result, check};
use obligor_indifference::{
    Asset, Claim, Coefficient, EarlyDefault, Index, MOST_ASSETS, Method, Model, Payoff, Right,
    Settings, Trigger,
};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use self::results::IndifferenceCurve;
pub(super) use self::results::IndifferenceResults;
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
    /// The one to four assets that the claim depends on.
    assets: Vec<AssetInput>,
    /// The writer's risk of default before maturity, if it has one.
    default: Option<DefaultInput>,
    /// What one claim pays.
    payoff: PayoffInput,
    /// What can be hedged; hedged if absent.
    market: Option<MarketInput>,
    /// Asks for the price and the hedge over one asset's spot.
    curve: Option<CurveInput>,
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

/// What one claim pays.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "IndifferencePayoff")]
enum PayoffInput {
    /// A put on the first asset, from a writer whose assets are the second.
    VulnerablePut(VulnerableInput),
    /// A call on the first asset, from a writer whose assets are the second.
    VulnerableCall(VulnerableInput),
    /// A put on a weighted sum of the prices.
    BasketPut(BasketInput),
    /// A call on a weighted sum of the prices.
    BasketCall(BasketInput),
    /// A put on the first price less the second.
    SpreadPut {
        /// The strike. Unit: money. Range: any.
        strike: f64,
    },
    /// A call on the first price less the second.
    SpreadCall {
        /// The strike. Unit: money. Range: any.
        strike: f64,
    },
    /// A put on a product of powers of the prices.
    GeometricPut(BasketInput),
    /// A call on a product of powers of the prices.
    GeometricCall(BasketInput),
    /// A payoff of your own.
    Formula {
        /// A formula of the prices `S1`, `S2` and so on.
        formula: String,
    },
}

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
struct VulnerableInput {
    /// The strike. Unit: money. Range: above 0.
    strike: f64,
    /// What the writer owes to others. Unit: money. Range: above 0.
    liabilities: f64,
    /// The part of the writer's assets that is lost in a default. Unit: share. Range: 0 to 1.
    deadweight_loss: f64,
    /// When the writer defaults at maturity; klein if absent.
    trigger: Option<TriggerInput>,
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
struct BasketInput {
    /// The strike. Unit: money. Range: any; above 0 for a geometric basket.
    strike: f64,
    /// Each price's weight, or in a geometric basket its power.
    /// Unit: none. Range: one number an asset.
    weights: Vec<f64>,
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

/// Where to report the price and the hedge.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "IndifferenceCurveSpots")]
struct CurveInput {
    /// The asset whose spot varies, counted from 1. Unit: count. Range: 1 to the number of assets.
    asset: usize,
    /// That asset's spots. Unit: money. Range: 1 to 1,000 prices, from 1e-6 to 1e6 times its spot.
    spots: Vec<f64>,
}

/// A numerical method.
#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "IndifferenceMethod")]
enum MethodInput {
    /// Refines until the tolerance is met.
    Adaptive,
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
    check::length("assets", &input.assets, 1..=MOST_ASSETS)?;
    let prices: Vec<String> = (1..=input.assets.len()).map(|i| format!("S{i}")).collect();
    let model = input.model(&prices)?;
    let payoff = input.payoff.build(&prices).inside("payoff")?;
    let claim = Claim::builder()
        .payoff(payoff)
        .maturity(input.maturity)
        .maybe_units(input.units)
        .build()?;
    let method = match input.method {
        None | Some(MethodInput::Adaptive) => Method::adaptive(),
        Some(MethodInput::Splitting { steps }) => Method::splitting(steps).inside("method")?,
        Some(MethodInput::ClosedForm) => Method::closed_form(),
    };
    let spots: Vec<f64> = input.assets.iter().map(|asset| asset.spot).collect();
    input.curve.iter().try_for_each(|curve| curve.check(&spots)).inside("curve")?;
    Ok(Box::new(move |controls| {
        let settings = controls.settings(method);
        let price = model.price(&claim, &settings)?;
        let results = IndifferenceResults { hedge: price.hedge().into(), curve: None };
        let mut report = ReportOf::new(&price, results);
        if let Some(curve) = &input.curve {
            curve.attach(&model, &claim, &spots, &settings, &mut report)?;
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

impl PayoffInput {
    fn build(&self, prices: &[String]) -> Result<Payoff> {
        let spread = |right, strike| match prices.len() {
            2 => Payoff::basket(right, strike, [1.0, -1.0]),
            count => {
                Err(Error::input("kind", format_args!("a spread of {count} assets"), "2 assets"))
            }
        };
        match self {
            Self::VulnerablePut(option) => option.build(Right::Put),
            Self::VulnerableCall(option) => option.build(Right::Call),
            Self::BasketPut(option) => Payoff::basket(Right::Put, option.strike, &*option.weights),
            Self::BasketCall(option) => {
                Payoff::basket(Right::Call, option.strike, &*option.weights)
            }
            Self::SpreadPut { strike } => spread(Right::Put, *strike),
            Self::SpreadCall { strike } => spread(Right::Call, *strike),
            Self::GeometricPut(option) => {
                Payoff::geometric(Right::Put, option.strike, &*option.weights)
            }
            Self::GeometricCall(option) => {
                Payoff::geometric(Right::Call, option.strike, &*option.weights)
            }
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
            .maybe_trigger(self.trigger.map(|trigger| match trigger {
                TriggerInput::Klein => Trigger::Klein,
                TriggerInput::KleinInglis => Trigger::KleinInglis,
            }))
            .build()
    }
}

impl CurveInput {
    fn check(&self, today: &[f64]) -> Result<()> {
        let spot = today[check::count("asset", self.asset, 1..=today.len())? - 1];
        check::length("spots", &self.spots, 1..=1000)?;
        check::each("spots", &self.spots, |field, own| {
            check::within(field, own, 1e-6 * spot..=1e6 * spot)
        })
    }

    fn attach(
        &self,
        model: &Model,
        claim: &Claim,
        today: &[f64],
        settings: &Settings,
        report: &mut ReportOf<IndifferenceResults>,
    ) -> Result<()> {
        let mut ranges: Vec<_> = today.iter().map(|&spot| spot..=spot).collect();
        let extreme =
            |pick: fn(f64, f64) -> f64| self.spots.iter().copied().fold(self.spots[0], pick);
        ranges[self.asset - 1] = extreme(f64::min)..=extreme(f64::max);
        let surface = model.price_over(claim, &ranges, settings)?;
        let read = |&spot: &f64| {
            let mut spots = today.to_vec();
            spots[self.asset - 1] = spot;
            surface.at(&spots).map(|reading| (reading.value(), reading.hedge()))
        };
        let (values, hedges): (Vec<_>, Vec<_>) =
            self.spots.iter().map(read).collect::<Result<_>>()?;
        report.include("curve", &surface);
        report.results.curve = Some(IndifferenceCurve {
            spots: self.spots.clone(),
            values: values.into_iter().collect(),
            hedges: hedges.into_iter().collect(),
        });
        Ok(())
    }
}
