//! Cases with `model = "delayed-bsde"`.

mod results;

use obligor_core::{Error, Result, TimeFunction};
use obligor_delayed_bsde::{
    Asset, Claim, Coefficient, Collateral, Delay, Financing, Funding, Hedge, Method, Model, Party,
    Payoff,
};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

pub(super) use self::results::DelayedBsdeResults;
use super::Job;
use crate::case::plausible::{Plausible, Ranges};
use crate::case::time_function::TimeFunctionInput;
use crate::case::{HEADER_KEYS, Inside, reader};
use crate::report::ReportOf;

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

/// A trade with counterparty risk, funding costs and delayed collateral.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "DelayedBsdeCase")]
pub(super) struct Input {
    /// When the payoff is paid. Unit: years. Range: above 0 and at most 200.
    maturity: f64,
    /// The underlying asset.
    asset: AssetInput,
    /// The legs that are paid to us at maturity, up to 1,000.
    payoff: Vec<PayoffInput>,
    /// What the trade pays us until maturity, which may be a formula of the path; 0 if absent.
    /// Unit: money a year. Range: any.
    dividend: Option<TimeFunctionInput>,
    /// The treasury's rates.
    funding: FundingInput,
    /// How the hedge is financed.
    hedge_financing: FinancingInput,
    /// How much of the asset is sold against the trade; the delta if absent.
    hedge: Option<HedgeInput>,
    /// The collateral agreement, if there is one.
    collateral: Option<CollateralInput>,
    /// The counterparty's risk of default, if it has one.
    counterparty: Option<PartyInput>,
    /// Our own risk of default, if we have one.
    own: Option<PartyInput>,
    /// The risk-free rate; if absent, midway between the two rates that finance the hedge.
    /// Unit: decimal a year. Range: -1 to 10.
    risk_free_rate: Option<TimeFunctionInput>,
    /// Whether to report the value's adjustments; true if absent.
    adjustments: Option<bool>,
    /// Asks for the exposure over time.
    exposure: Option<ExposureInput>,
    /// The numerical method; adaptive if absent.
    method: Option<MethodInput>,
}

/// The underlying asset.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "DelayedAsset")]
struct AssetInput {
    /// Today's price. Unit: money. Range: 1e-15 to 1e15.
    spot: f64,
    /// The volatility, which may be a formula of the path.
    /// Unit: decimal a root year. Range: 0 to 100.
    volatility: TimeFunctionInput,
}

/// One leg of a payoff.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "DelayedPayoff")]
enum PayoffInput {
    /// A call on the final price.
    Call(Struck),
    /// A put on the final price.
    Put(Struck),
    /// The final price less the strike.
    Forward(Struck),
    /// A call on the geometric average of the price.
    GeometricAsianCall(Struck),
    /// A put on the geometric average of the price.
    GeometricAsianPut(Struck),
    /// A call on the average price.
    ArithmeticAsianCall(Struck),
    /// A put on the average price.
    ArithmeticAsianPut(Struck),
    /// The final price less the lowest.
    LookbackCall {
        /// The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15.
        quantity: Option<f64>,
    },
    /// The highest price less the final one.
    LookbackPut {
        /// The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15.
        quantity: Option<f64>,
    },
    /// A payoff of your own.
    Formula {
        /// A formula of `t`, `S`, `average`, `geometric_average`, `minimum` and `maximum`.
        formula: String,
        /// The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15.
        quantity: Option<f64>,
    },
}

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
struct Struck {
    /// The strike. Unit: money. Range: 0 to 1e15.
    strike: f64,
    /// The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15.
    quantity: Option<f64>,
}

/// The treasury's rates.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "DelayedFunding")]
struct FundingInput {
    /// The rate at which we borrow. Unit: decimal a year. Range: -1 to 10.
    borrow: TimeFunctionInput,
    /// The rate at which we lend. Unit: decimal a year. Range: -1 to 10.
    lend: TimeFunctionInput,
}

/// How the hedge is financed.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "DelayedFinancing")]
enum FinancingInput {
    /// At the treasury's rates.
    Treasury,
    /// In the repo market.
    Repo {
        /// The repo rate while the hedge is short of the asset.
        /// Unit: decimal a year. Range: -1 to 10.
        short_stock: TimeFunctionInput,
        /// The repo rate while the hedge is long of the asset.
        /// Unit: decimal a year. Range: -1 to 10.
        long_stock: TimeFunctionInput,
    },
}

/// How much of the asset is sold against the trade.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "DelayedHedge")]
enum HedgeInput {
    /// The whole delta.
    Delta,
    /// A multiple of the delta.
    Partial {
        /// The multiple of the delta. Unit: none. Range: -10 to 10.
        ratio: f64,
    },
    /// An amount of your own.
    Formula {
        /// The money's worth sold, as a formula of `t`, `S`, `V` and `delta`.
        formula: String,
    },
}

/// Collateral that follows the trade's past values.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "DelayedCollateral")]
struct CollateralInput {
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
    /// The rate that we pay on collateral that we hold. Unit: decimal a year. Range: -1 to 10.
    rate_held: TimeFunctionInput,
    /// The rate that we earn on collateral that we post. Unit: decimal a year. Range: -1 to 10.
    rate_posted: TimeFunctionInput,
    /// The trade's value before time 0; today's value if absent.
    /// Unit: money. Range: -1e100 to 1e100.
    past_value: Option<f64>,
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

/// One party's risk of default.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "DelayedParty")]
struct PartyInput {
    /// The intensity of default. Unit: per year. Range: 0 to 100.
    intensity: TimeFunctionInput,
    /// The part of what the party owes that is lost at its default. Unit: share. Range: 0 to 1.
    loss_given_default: TimeFunctionInput,
}

/// Where to report the exposure.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "DelayedExposureTimes")]
struct ExposureInput {
    /// The times of the exposures.
    /// Unit: years. Range: up to 250 increasing times, from 0 to the maturity.
    times: Vec<f64>,
    /// The level of the quantile; 0.95 if absent. Unit: probability. Range: 0.001 to 0.999.
    level: Option<f64>,
}

/// A numerical method.
#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "DelayedMethod")]
enum MethodInput {
    /// The first of the other methods that applies.
    Adaptive {
        /// Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0.
        seed: Option<u64>,
    },
    /// An equation for the mean, where the driver is linear.
    Reduction {
        /// Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0.
        seed: Option<u64>,
    },
    /// A grid, where nothing is delayed or reads the path.
    FiniteDifferences {
        /// Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0.
        seed: Option<u64>,
    },
    /// Simulation and regression, which always applies.
    Regression {
        /// Fixes the number of time steps; 64 if only the paths are given.
        /// Unit: count. Range: 4 to 1,024.
        steps: Option<usize>,
        /// Fixes the number of paths; 100,000 if only the steps are given.
        /// Unit: count. Range: 10,000 to 1e9.
        paths: Option<usize>,
        /// Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0.
        seed: Option<u64>,
    },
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
        Ok(ReportOf::new(&price, DelayedBsdeResults::new(&price, adjustments)).finish())
    }))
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
