//! Cases with `model = "delayed-bsde"`.

mod assets;
mod collateral;
mod legs;
mod results;

use obligor_core::{Error, Result, TimeFunction};
use obligor_dates::{Date, check_date};
use obligor_delayed_bsde::{
    Claim, CloseOut, Coefficient, Financing, Funding, Hedge, Method, Model, Party, Settings,
};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use self::assets::{AssetInput, CorrelationInput};
use self::collateral::CollateralInput;
use self::legs::PayoffInput;
pub(super) use self::results::DelayedBsdeResults;
use self::results::{DelayedIncrement, DelayedLegShare};
use super::Job;
use crate::Report;
use crate::case::plausible::{Plausible, Ranges};
use crate::case::time_function::TimeFunctionInput;
use crate::case::{HEADER_KEYS, Inside, reader};
use crate::report::ReportOf;

pub(super) const RANGES: Ranges = &[
    ("asset.volatility", Plausible::VOLATILITY),
    ("asset.dividend_yield", Plausible::RATE),
    ("assets.volatility", Plausible::VOLATILITY),
    ("assets.dividend_yield", Plausible::RATE),
    ("collateral.initial_margin_rate", Plausible::RATE),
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

/// A netting set with counterparty risk, funding costs and delayed collateral.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "DelayedBsdeCase")]
pub(super) struct Input {
    /// When the set ends, and a leg with no maturity of its own is paid.
    /// Unit: years. Range: above 0 and at most 200.
    maturity: f64,
    /// The time now, on the clock of every other time; 0 if absent.
    /// Unit: years. Range: from 0 to below the maturity.
    valuation_time: Option<f64>,
    /// The date of that time, from which the dates in a table of trades are counted.
    /// Unit: date. Range: 1800 to 2400.
    #[schemars(extend("format" = "date"))]
    valuation_date: Option<String>,
    /// The underlying asset, if there is only one.
    asset: Option<AssetInput>,
    /// Up to 100 assets, in its place. Legs and formulas count them from 1.
    assets: Option<Vec<AssetInput>>,
    /// That of every pair of assets, or a matrix; several assets need it.
    /// Unit: none. Range: -1 to 1, and positive semidefinite.
    correlation: Option<CorrelationInput>,
    /// The legs that are paid to us, up to 10,000. Only a table of trades can stand in for them.
    payoff: Option<Vec<PayoffInput>>,
    /// What the set pays us until maturity, which may be a formula of the path; 0 if absent.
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
    /// What the survivor is owed at a default; the replacement value if absent.
    close_out: Option<CloseOutInput>,
    /// The risk-free rate; if absent, midway between the two rates that finance the hedge.
    /// Unit: decimal a year. Range: -1 to 10.
    risk_free_rate: Option<TimeFunctionInput>,
    /// Whether to report the value's adjustments; true if absent.
    adjustments: Option<bool>,
    /// Whether to report each leg's share of the CVA and the FVA; if absent, only with a table of trades.
    leg_shares: Option<bool>,
    /// Asks for the exposure over time.
    exposure: Option<ExposureInput>,
    /// The numerical method; adaptive if absent.
    method: Option<MethodInput>,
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
        /// The money's worth sold, as a formula of `t`, `S`, `V`, `delta` and the path's averages
        /// and extremes.
        formula: String,
    },
}

/// What the survivor is owed at a default.
#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "DelayedCloseOut")]
enum CloseOutInput {
    /// The value with its adjustments.
    Replacement,
    /// The clean value, which the collateral then follows too.
    RiskFree,
}

/// One party's risk of default.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "DelayedParty")]
struct PartyInput {
    /// The intensity of default, which may be a formula of the path. Unit: per year. Range: 0 to 100.
    intensity: TimeFunctionInput,
    /// The part of what the party owes that is lost at its default. Unit: share. Range: 0 to 1.
    loss_given_default: TimeFunctionInput,
}

/// Where to report the exposure.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "DelayedExposureTimes")]
struct ExposureInput {
    /// The times of the exposures; if absent, they are chosen from the payments.
    /// Unit: years. Range: up to 250 increasing times, from the valuation time to the maturity.
    times: Option<Vec<f64>>,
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
    input.valuation_date.as_deref().map(check_valuation_date).transpose()?;
    assets::check_names(input.assets.as_deref().unwrap_or_default())?;
    let (model, claim) = (input.model()?, input.claim()?);
    let method =
        input.method.map(MethodInput::build).transpose().inside("method")?.unwrap_or_default();
    Ok(Box::new(move |controls| input.solve(&model, &claim, &controls.settings(method))))
}

fn check_valuation_date(text: &str) -> Result<Date> {
    let expected = "a date written year first, such as 2030-04-03";
    let refusal = |_| Error::input("valuation_date", reader::describe(&text.into()), expected);
    check_date("valuation_date", text.parse().map_err(refusal)?)
}

/// A leg that has no share should not seem to have no price.
fn with_way_out(error: Error) -> Error {
    match error {
        Error::Input(own) if own.field().starts_with("payoff[") => {
            let expected =
                format!("{}; leg_shares = false prices the set without that", own.expected());
            Error::input(own.field(), own.found(), expected)
        }
        other => other,
    }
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
    fn legs(&self) -> &[PayoffInput] {
        self.payoff.as_deref().unwrap_or_default()
    }

    fn solve(&self, model: &Model, claim: &Claim, settings: &Settings) -> Result<Report> {
        let (adjustments, leg_shares) =
            (self.adjustments.unwrap_or(true), self.leg_shares == Some(true));
        let times = match &self.exposure {
            Some(ExposureInput { times: None, .. }) => model.exposure_times(claim)?,
            Some(ExposureInput { times: Some(times), .. }) => times.clone(),
            None => Vec::new(),
        };
        let price = if adjustments || leg_shares || !times.is_empty() {
            let level = self.exposure.as_ref().and_then(|own| own.level).unwrap_or(0.95);
            model
                .explain(claim, &times, level, settings)
                .keys_inside("exposure", &["times", "level"])?
        } else {
            model.price(claim, settings)?
        };
        let with_mva = self.collateral.as_ref().is_some_and(CollateralInput::posts_margin);
        let results = DelayedBsdeResults::new(&price, adjustments, with_mva, self.assets.is_some());
        let mut report = ReportOf::new(&price, results);
        report.results.asset_names = self.assets.as_deref().and_then(assets::names);
        if let Some(whole) = price.adjustments().filter(|_| leg_shares) {
            let shares = model.leg_shares(claim, whole, settings).map_err(with_way_out)?;
            let named = |(leg, share): (&PayoffInput, _)| DelayedLegShare::new(leg.id(), share);
            report.results.legs = Some(self.legs().iter().zip(shares).map(named).collect());
        }
        if self.legs().iter().any(PayoffInput::is_new) {
            let increment = model.increment(claim, settings)?;
            report.include("increment", &increment);
            report.results.increment = Some(DelayedIncrement::new(&increment, with_mva));
        }
        self.warnings().for_each(|warning| report.warn(&warning));
        Ok(report.finish())
    }

    /// What is valid, but probably not what was meant.
    fn warnings(&self) -> impl Iterator<Item = String> {
        let now = self.valuation_time.unwrap_or(0.0);
        let paid =
            self.legs().iter().filter(|leg| leg.maturity().is_some_and(|own| own <= now)).count();
        let of_paid = (paid > 0).then(|| {
            format!("payoff: {paid} of the legs matured by the valuation_time, and are left out")
        });
        let assets = self.asset.iter().chain(self.assets.iter().flatten());
        let lacks_history = now > 0.0
            && self.legs().iter().any(PayoffInput::reads_history)
            && !assets.into_iter().any(AssetInput::has_history);
        let of_history = lacks_history.then(|| "valuation_time: no asset has an average or an extreme so far, so each is taken to be its spot".to_owned());
        of_paid.into_iter().chain(of_history)
    }

    fn model(&self) -> Result<Model> {
        let listed = |(index, own): (usize, &AssetInput)| {
            own.build().inside(format_args!("assets[{index}]"))
        };
        let assets = self
            .assets
            .as_ref()
            .map(|all| all.iter().enumerate().map(listed).collect::<Result<Vec<_>>>());
        let funding = Funding::builder()
            .borrow(coefficient(&self.funding.borrow, "funding.borrow")?)
            .lend(coefficient(&self.funding.lend, "funding.lend")?);
        Model::builder()
            .maybe_asset(self.asset.as_ref().map(AssetInput::build).transpose().inside("asset")?)
            .maybe_assets(assets.transpose()?)
            .maybe_correlation(
                self.correlation
                    .as_ref()
                    .map(CorrelationInput::build)
                    .transpose()
                    .inside("correlation")?,
            )
            .maybe_valuation_time(self.valuation_time)
            .maybe_close_out(self.close_out.map(|own| match own {
                CloseOutInput::Replacement => CloseOut::Replacement,
                CloseOutInput::RiskFree => CloseOut::RiskFree,
            }))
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
        if self.payoff.is_none() {
            return Err(Error::input("payoff", "nothing", "a list of legs, or a table of trades"));
        }
        let leg = |(index, leg): (usize, &PayoffInput)| {
            leg.build().inside(format_args!("payoff[{index}]"))
        };
        Claim::builder()
            .maturity(self.maturity)
            .payoff(self.legs().iter().enumerate().map(leg).collect::<Result<Vec<_>>>()?)
            .maybe_dividend(
                self.dividend.as_ref().map(|input| coefficient(input, "dividend")).transpose()?,
            )
            .build()
    }
}

impl FinancingInput {
    fn build(&self) -> Result<Financing> {
        let Self::Repo { short_stock, long_stock } = self else { return Ok(Financing::treasury()) };
        Financing::repo()
            .short_stock(coefficient(short_stock, "short_stock")?)
            .long_stock(coefficient(long_stock, "long_stock")?)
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

impl PartyInput {
    fn build(&self) -> Result<Party> {
        Party::builder()
            .intensity(coefficient(&self.intensity, "intensity")?)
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
