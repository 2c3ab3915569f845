//! Cases with `model = "indifference"`.

use obligor_core::internal::formula::Formula;
use obligor_core::{Error, Result, check};
use obligor_indifference::{
    Asset, Claim, Coefficient, EarlyDefault, Index, MOST_ASSETS, Method, Model, Payoff, Right,
    Settings, Trigger,
};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::Job;
use crate::Report;
use crate::case::plausible::{Plausible, Ranges};
use crate::case::time_function::TimeFunctionInput;
use crate::case::{HEADER_KEYS, Inside, reader};
use crate::report::Fields;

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

#[derive(Deserialize, JsonSchema)]
pub(super) struct Input {
    risk_aversion: f64,
    maturity: f64,
    units: Option<f64>,
    index: IndexInput,
    assets: Vec<AssetInput>,
    default: Option<DefaultInput>,
    payoff: PayoffInput,
    market: Option<MarketInput>,
    curve: Option<CurveInput>,
    method: Option<MethodInput>,
}

#[derive(Deserialize, JsonSchema)]
struct IndexInput {
    drift: f64,
    market_volatility: f64,
    own_volatility: f64,
}

/// Coefficients are functions of time, or formulas of the prices too.
#[derive(Deserialize, JsonSchema)]
struct AssetInput {
    spot: f64,
    drift: TimeFunctionInput,
    market_volatility: TimeFunctionInput,
    own_volatility: TimeFunctionInput,
}

#[derive(Deserialize, JsonSchema)]
struct DefaultInput {
    intensity: TimeFunctionInput,
    recovery: f64,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum PayoffInput {
    VulnerablePut(VulnerableInput),
    VulnerableCall(VulnerableInput),
    BasketPut(BasketInput),
    BasketCall(BasketInput),
    SpreadPut { strike: f64 },
    SpreadCall { strike: f64 },
    GeometricPut(BasketInput),
    GeometricCall(BasketInput),
    Formula { formula: String },
}

#[derive(Deserialize, JsonSchema)]
struct VulnerableInput {
    strike: f64,
    liabilities: f64,
    deadweight_loss: f64,
    trigger: Option<TriggerInput>,
}

#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum TriggerInput {
    Klein,
    KleinInglis,
}

#[derive(Deserialize, JsonSchema)]
struct BasketInput {
    strike: f64,
    weights: Vec<f64>,
}

#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum MarketInput {
    Hedged,
    Unhedged,
    Complete,
}

#[derive(Deserialize, JsonSchema)]
struct CurveInput {
    asset: usize,
    spots: Vec<f64>,
}

#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum MethodInput {
    Adaptive,
    Splitting { steps: usize },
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
        let mut report = Report::new(&price, Fields::default().estimate("hedge", price.hedge()));
        if let Some(curve) = &input.curve {
            curve.attach(&model, &claim, &spots, &settings, &mut report)?;
        }
        Ok(report)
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
        report: &mut Report,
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
        let fields = Fields::default()
            .with("spots", self.spots.clone())
            .estimates("values", &values)
            .estimates("hedges", &hedges);
        report.attach("curve", &[&surface], fields);
        Ok(())
    }
}
