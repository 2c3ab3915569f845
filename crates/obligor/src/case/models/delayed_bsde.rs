//! Cases with `model = "delayed-bsde"`.

use obligor_core::{Error, Result, TimeFunction};
use obligor_delayed_bsde::{
    Asset, Claim, Coefficient, Collateral, Delay, Exposure, Financing, Funding, Hedge, Method,
    Model, Party, Payoff, Price,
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
    ("asset.volatility", Plausible::VOLATILITY),
    ("funding.borrow", Plausible::RATE),
    ("funding.lend", Plausible::RATE),
    ("hedge_financing.short_stock", Plausible::RATE),
    ("hedge_financing.long_stock", Plausible::RATE),
    ("collateral.rate_held", Plausible::RATE),
    ("collateral.rate_posted", Plausible::RATE),
    ("risk_free_rate", Plausible::RATE),
    ("counterparty.intensity", Plausible::INTENSITY),
    ("counterparty.loss_given_default", Plausible::SHARE),
    ("own.intensity", Plausible::INTENSITY),
    ("own.loss_given_default", Plausible::SHARE),
];

#[derive(Deserialize, JsonSchema)]
pub(super) struct Input {
    maturity: f64,
    asset: AssetInput,
    payoff: Vec<PayoffInput>,
    dividend: Option<TimeFunctionInput>,
    funding: FundingInput,
    hedge_financing: FinancingInput,
    hedge: Option<HedgeInput>,
    collateral: Option<CollateralInput>,
    counterparty: Option<PartyInput>,
    own: Option<PartyInput>,
    risk_free_rate: Option<TimeFunctionInput>,
    adjustments: Option<bool>,
    exposure: Option<ExposureInput>,
    method: Option<MethodInput>,
}

#[derive(Deserialize, JsonSchema)]
struct AssetInput {
    spot: f64,
    volatility: TimeFunctionInput,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum PayoffInput {
    Call(Struck),
    Put(Struck),
    Forward(Struck),
    GeometricAsianCall(Struck),
    GeometricAsianPut(Struck),
    ArithmeticAsianCall(Struck),
    ArithmeticAsianPut(Struck),
    LookbackCall { quantity: Option<f64> },
    LookbackPut { quantity: Option<f64> },
    Formula { formula: String, quantity: Option<f64> },
}

#[derive(Deserialize, JsonSchema)]
struct Struck {
    strike: f64,
    quantity: Option<f64>,
}

#[derive(Deserialize, JsonSchema)]
struct FundingInput {
    borrow: TimeFunctionInput,
    lend: TimeFunctionInput,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum FinancingInput {
    Treasury,
    Repo { short_stock: TimeFunctionInput, long_stock: TimeFunctionInput },
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum HedgeInput {
    Delta,
    Partial { ratio: f64 },
    Formula { formula: String },
}

#[derive(Deserialize, JsonSchema)]
struct CollateralInput {
    fraction: TimeFunctionInput,
    window: f64,
    scheme: Option<SchemeInput>,
    time_weight: Option<TimeFunctionInput>,
    threshold: Option<f64>,
    rate_held: TimeFunctionInput,
    rate_posted: TimeFunctionInput,
    past_value: Option<f64>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum SchemeInput {
    MovingAverage,
    Lag,
    Weighted { density: TimeFunctionInput },
    Lags { lags: Vec<f64>, weights: Vec<f64> },
}

#[derive(Deserialize, JsonSchema)]
struct PartyInput {
    intensity: TimeFunctionInput,
    loss_given_default: TimeFunctionInput,
}

#[derive(Deserialize, JsonSchema)]
struct ExposureInput {
    times: Vec<f64>,
    level: Option<f64>,
}

#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum MethodInput {
    Adaptive { seed: Option<u64> },
    Reduction { seed: Option<u64> },
    FiniteDifferences { seed: Option<u64> },
    Regression { steps: Option<usize>, paths: Option<usize>, seed: Option<u64> },
}

pub(super) fn read(tree: &Value) -> Result<Job> {
    let input: Input = reader::read(tree, &HEADER_KEYS)?;
    let (model, claim) = (input.model()?, input.claim()?);
    let method =
        input.method.map(MethodInput::build).transpose().inside("method")?.unwrap_or_default();
    let adjustments = input.adjustments.unwrap_or(true);
    let ExposureInput { times, level } =
        input.exposure.unwrap_or(ExposureInput { times: Vec::new(), level: None });
    Ok(Box::new(move |controls| {
        let (settings, level) = (controls.settings(method), level.unwrap_or(0.95));
        let price = if adjustments || !times.is_empty() {
            model
                .explain(&claim, &times, level, &settings)
                .keys_inside("exposure", &["times", "level"])?
        } else {
            model.price(&claim, &settings)?
        };
        Ok(Report::new(&price, fields(&price, adjustments)))
    }))
}

fn fields(price: &Price, adjustments: bool) -> Fields {
    let mut fields = Fields::default().estimate("delta", price.delta());
    if let Some(parts) = price.adjustments().filter(|_| adjustments) {
        let named = Fields::default()
            .estimate("cva", parts.cva())
            .estimate("dva", parts.dva())
            .estimate("fva", parts.fva())
            .estimate("collateral", parts.collateral())
            .estimate("repo", parts.repo());
        fields = fields.estimate("clean_value", parts.clean_value()).with("adjustments", named);
    }
    let exposures = price.exposures();
    let column = |of: fn(&Exposure) -> _| exposures.iter().map(of).collect::<Vec<_>>();
    let profile = Fields::default()
        .with("times", exposures.iter().map(Exposure::time).collect::<Vec<_>>())
        .estimates("expected_positive", &column(Exposure::expected_positive))
        .estimates("expected_negative", &column(Exposure::expected_negative))
        .estimates("quantile", &column(Exposure::quantile));
    let picard = price.picard().map(|picard| {
        Fields::default()
            .with("converged", picard.converged())
            .with("changes", picard.changes())
            .with("condition", picard.condition())
            .with("condition_holds", picard.condition_holds())
    });
    fields.with("exposure", Some(profile).filter(|_| !exposures.is_empty())).with("picard", picard)
}

/// A function of time, or a formula of the path.
fn coefficient(input: &TimeFunctionInput, field: &str) -> Result<Coefficient> {
    match input.formula() {
        Some(text) => Coefficient::from_formula(text).inside(field),
        None => input.build(field).map(Coefficient::from),
    }
}

fn optional(input: Option<&TimeFunctionInput>, field: &str) -> Result<Option<TimeFunction>> {
    input.map(|input| input.build(field)).transpose()
}

impl Input {
    fn model(&self) -> Result<Model> {
        let asset = Asset::builder()
            .spot(self.asset.spot)
            .volatility(coefficient(&self.asset.volatility, "asset.volatility")?);
        let funding = Funding::builder()
            .borrow(self.funding.borrow.build("funding.borrow")?)
            .lend(self.funding.lend.build("funding.lend")?);
        Model::builder()
            .asset(asset.build().inside("asset")?)
            .funding(funding.build().inside("funding")?)
            .hedge_financing(self.hedge_financing.build().inside("hedge_financing")?)
            .maybe_hedge(self.hedge.as_ref().map(HedgeInput::build).transpose().inside("hedge")?)
            .maybe_collateral(
                self.collateral
                    .as_ref()
                    .map(CollateralInput::build)
                    .transpose()
                    .inside("collateral")?,
            )
            .maybe_counterparty(
                self.counterparty
                    .as_ref()
                    .map(PartyInput::build)
                    .transpose()
                    .inside("counterparty")?,
            )
            .maybe_own(self.own.as_ref().map(PartyInput::build).transpose().inside("own")?)
            .maybe_risk_free_rate(optional(self.risk_free_rate.as_ref(), "risk_free_rate")?)
            .build()
    }

    fn claim(&self) -> Result<Claim> {
        let leg = |(index, leg): (usize, &PayoffInput)| {
            leg.build().inside(format_args!("payoff[{index}]"))
        };
        Claim::builder()
            .maturity(self.maturity)
            .payoff(self.payoff.iter().enumerate().map(leg).collect::<Result<Vec<_>>>()?)
            .maybe_dividend(
                self.dividend.as_ref().map(|input| coefficient(input, "dividend")).transpose()?,
            )
            .build()
    }
}

impl PayoffInput {
    fn build(&self) -> Result<Payoff> {
        let struck = |leg: fn(f64) -> Payoff, own: &Struck| (leg(own.strike), own.quantity);
        let (leg, quantity) = match self {
            Self::Call(own) => struck(Payoff::call, own),
            Self::Put(own) => struck(Payoff::put, own),
            Self::Forward(own) => struck(Payoff::forward, own),
            Self::GeometricAsianCall(own) => struck(Payoff::geometric_asian_call, own),
            Self::GeometricAsianPut(own) => struck(Payoff::geometric_asian_put, own),
            Self::ArithmeticAsianCall(own) => struck(Payoff::arithmetic_asian_call, own),
            Self::ArithmeticAsianPut(own) => struck(Payoff::arithmetic_asian_put, own),
            Self::LookbackCall { quantity } => (Payoff::lookback_call(), *quantity),
            Self::LookbackPut { quantity } => (Payoff::lookback_put(), *quantity),
            Self::Formula { formula, quantity } => {
                (Payoff::from_formula(formula).inside("formula")?, *quantity)
            }
        };
        Ok(leg.times(quantity.unwrap_or(1.0)))
    }
}

impl FinancingInput {
    fn build(&self) -> Result<Financing> {
        let Self::Repo { short_stock, long_stock } = self else { return Ok(Financing::treasury()) };
        Financing::repo()
            .short_stock(short_stock.build("short_stock")?)
            .long_stock(long_stock.build("long_stock")?)
            .build()
    }
}

impl HedgeInput {
    fn build(&self) -> Result<Hedge> {
        match self {
            Self::Delta => Ok(Hedge::delta()),
            Self::Partial { ratio } => Hedge::partial(*ratio),
            Self::Formula { formula } => Hedge::from_formula(formula).inside("formula"),
        }
    }
}

impl CollateralInput {
    fn build(&self) -> Result<Collateral> {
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
        let delay = delay
            .keys_inside("scheme", &["density", "lags", "weights"])?
            .with_past_value(self.past_value);
        Collateral::builder()
            .fraction(self.fraction.build("fraction")?)
            .delay(delay.with_time_weight(
                optional(self.time_weight.as_ref(), "time_weight")?.unwrap_or(1.0.into()),
            ))
            .maybe_threshold(self.threshold)
            .rate_held(self.rate_held.build("rate_held")?)
            .rate_posted(self.rate_posted.build("rate_posted")?)
            .build()
    }
}

impl PartyInput {
    fn build(&self) -> Result<Party> {
        Party::builder()
            .intensity(self.intensity.build("intensity")?)
            .loss_given_default(self.loss_given_default.build("loss_given_default")?)
            .build()
    }
}

impl MethodInput {
    fn build(self) -> Result<Method> {
        let (method, seed) = match self {
            Self::Adaptive { seed } => (Method::adaptive(), seed),
            Self::Reduction { seed } => (Method::reduction(), seed),
            Self::FiniteDifferences { seed } => (Method::finite_differences(), seed),
            Self::Regression { steps, paths, seed } => {
                (Method::regression().maybe_steps(steps).maybe_paths(paths).build()?, seed)
            }
        };
        Ok(method.with_seed(seed.unwrap_or(0)))
    }
}
