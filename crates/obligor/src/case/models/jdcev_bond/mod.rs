//! Cases with `model = "jdcev-bond"`.

mod bond;
mod calibration;
mod cds;
mod conversion;
mod fitted;
mod market;
mod moment;
mod option;
mod results;
mod risks;
mod solve;

use obligor_core::{Error, Result};
use obligor_dates::check_date;
use obligor_jdcev_bond::{
    Date, Equity, Intensity, Method, Model, RecoveryIntegral, ShareOption, ShortRate,
};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use self::bond::{BondInput, Holding};
use self::cds::{CdsInput, Swap};
pub use self::fitted::Fitted;
use self::moment::{Moment, optional_date};
use self::option::{OptionInput, SmileInput};
pub(super) use self::results::{JdcevBondResults, JdcevCdsResults, JdcevOptionResults};
use self::solve::Solver;
use super::Job;
use crate::case::plausible::{Plausible, Ranges};
use crate::case::time_function::TimeFunctionInput;
use crate::case::{HEADER_KEYS, Inside, reader};

pub(super) const RANGES: Ranges = &[
    ("rate.initial", Plausible::RATE),
    ("rate.long_run", Plausible::RATE),
    ("rate.volatility", Plausible::RATE_VOLATILITY),
    ("rate.shift", Plausible::GROWTH),
    ("equity.dividend_yield", Plausible::RATE),
    ("intensity.base", Plausible::INTENSITY),
    ("bond.coupon_rate", Plausible::RATE),
    ("bond.recovery", Plausible::SHARE),
    ("cds.coupon", Plausible::RATE),
    ("cds.recovery", Plausible::SHARE),
    ("surface.rates", Plausible::GROWTH),
];

/// A bond, a credit default swap or an option on the share, under the JDCEV model with a Vasicek rate.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "JdcevBondCase")]
pub(super) struct Input {
    /// Today's date, which a contract with dates needs. Unit: date. Range: a date, year first.
    valuation_date: Option<Moment>,
    /// The default-free short rate.
    rate: RateInput,
    /// The issuer's share.
    equity: EquityInput,
    /// The issuer's intensity of default.
    intensity: IntensityInput,
    /// The correlation of the rate's noise with the share's; 0 if absent.
    /// Unit: none. Range: -1 to 1.
    correlation: Option<f64>,
    /// The bond to price.
    bond: Option<BondInput>,
    /// The swap to price or, beside another contract and with no maturity, the terms of quotes.
    cds: Option<CdsInput>,
    /// The option on the share to price.
    option: Option<OptionInput>,
    /// Whether to add the contract's risks; false if absent.
    risks: Option<bool>,
    /// Asks for the survival and discount curves.
    curves: Option<CurvesInput>,
    /// Asks for the price of a bond or an option over share prices and rates.
    surface: Option<SurfaceInput>,
    /// Asks for European options over strikes and maturities.
    smile: Option<SmileInput>,
    /// The numerical method; adaptive if absent.
    method: Option<MethodInput>,
    /// The quotes that the case matches, which an exact fit writes here. They change no price.
    fitted_to: Option<market::MarketInput>,
}

/// Vasicek's short rate, with an optional shift.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "JdcevRate")]
struct RateInput {
    /// Today's rate, before the shift. Unit: decimal a year. Range: any.
    initial: f64,
    /// The speed at which the rate returns to its long-run level.
    /// Unit: per year. Range: at least 0.
    mean_reversion: f64,
    /// The level to which the rate reverts. Unit: decimal a year. Range: any.
    long_run: f64,
    /// The rate's absolute volatility. Unit: decimal a root year. Range: at least 0.
    volatility: f64,
    /// What is added to the rate at each time, so that it fits a curve; 0 if absent.
    /// Unit: decimal a year. Range: any.
    shift: Option<TimeFunctionInput>,
}

/// A share whose volatility is volatility_scale * spot^elasticity.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "JdcevEquity")]
struct EquityInput {
    /// Today's share price. Unit: money. Range: above 0.
    spot: f64,
    /// The power of the share price in its volatility. Unit: none. Range: -10 to 0.
    elasticity: f64,
    /// The volatility at a share price of 1. Unit: decimal a root year. Range: at least 0.
    volatility_scale: TimeFunctionInput,
    /// The rate at which dividends are paid; 0 if absent. Unit: decimal a year. Range: any.
    dividend_yield: Option<TimeFunctionInput>,
}

/// The intensity of default, base + variance_loading * volatility^2.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "JdcevIntensity")]
struct IntensityInput {
    /// The part of the intensity that does not depend on the share.
    /// Unit: per year. Range: at least 0.
    base: TimeFunctionInput,
    /// The multiple of the share's variance that is added to the intensity.
    /// Unit: none. Range: at least 0.
    variance_loading: f64,
}

/// Where to report the survival and discount curves.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "JdcevCurveTimes")]
struct CurvesInput {
    /// The times of the curves' points.
    /// Unit: years. Range: 1 to 1,000 increasing times, above 0 and at most 200.
    times: Vec<f64>,
}

/// Where to report a price.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "JdcevSurfaceAxes")]
struct SurfaceInput {
    /// The share prices, one for each row.
    /// Unit: money. Range: 1 to 1,000 prices, from 1e-6 to 1e6 times the spot.
    spots: Vec<f64>,
    /// The values of the initial rate, one for each column.
    /// Unit: decimal a year. Range: 1 to 1,000 rates, from -1 to 1.
    rates: Vec<f64>,
}

/// A numerical method.
#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "JdcevMethod")]
enum MethodInput {
    /// Refines until the tolerance is met; the one method that prices early exercise.
    Adaptive {
        /// How the recovery is integrated over time; exact if absent.
        recovery_integral: Option<RuleInput>,
    },
    /// The paper's finite elements along characteristics, at a fixed resolution.
    Characteristics {
        /// The finite elements along each axis; 32 if absent. Unit: count. Range: 1 to 256.
        elements: Option<usize>,
        /// The time steps in a year; 360 if absent. Unit: count. Range: 1 to 20,000.
        steps_per_year: Option<usize>,
        /// How the recovery is integrated over time; exact if absent.
        recovery_integral: Option<RuleInput>,
    },
    /// Simulation, with a fixed number of paths.
    MonteCarlo {
        /// The number of paths; 100,000 if absent. Unit: count. Range: 100 to 1e9.
        paths: Option<usize>,
        /// The time steps in a year; 24 if absent. Unit: count. Range: 1 to 20,000.
        steps_per_year: Option<usize>,
        /// Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0.
        seed: Option<u64>,
        /// Whether to reduce the variance; true if absent.
        variance_reduction: Option<bool>,
        /// How the recovery is integrated over time; exact if absent.
        recovery_integral: Option<RuleInput>,
    },
    /// An asymptotic expansion for short maturities.
    Expansion {
        /// The order of the expansion. Unit: count. Range: 0 to 40.
        order: usize,
        /// How the recovery is integrated over time; exact if absent.
        recovery_integral: Option<RuleInput>,
    },
    /// Vasicek's bond times the survival probability of Carr and Linetsky, where that is exact.
    ClosedForm {
        /// How the recovery is integrated over time; exact if absent.
        recovery_integral: Option<RuleInput>,
    },
}

/// How the recovery is integrated over time.
#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "JdcevRecoveryIntegral")]
enum RuleInput {
    /// To the method's own accuracy.
    Exact,
    /// By the paper's trapezoid on the coupon dates, whose error is not in the estimate.
    CouponDates,
}

enum Contract {
    Bond(Holding),
    Cds(Swap),
    Option(ShareOption),
}

pub(super) fn read(tree: &Value) -> Result<Job> {
    let input: Input = reader::read(tree, &HEADER_KEYS)?;
    let (model, contract) = (input.model()?, input.contract()?);
    let smile_maturities = input.smile_maturities(&contract)?;
    let method =
        input.method.map(MethodInput::build).transpose().inside("method")?.unwrap_or_default();
    Ok(Box::new(move |controls| {
        let settings = controls.settings(method);
        let solver = Solver {
            input: &input,
            model: &model,
            settings,
            smile_maturities: &smile_maturities,
            shared: controls.shared,
        };
        let mut report = match &contract {
            Contract::Bond(holding) => solver.bond(holding)?,
            Contract::Cds(swap) => solver.swap(swap)?,
            Contract::Option(option) => solver.option(option)?,
        };
        volatility_warning(&model).iter().for_each(|warning| report.warn(warning));
        Ok(report)
    }))
}

/// The volatility's scale has the unit of the share's price, so only the volatility itself tells.
fn volatility_warning(model: &Model) -> Option<String> {
    let equity = model.equity();
    let volatility = equity.volatility_scale().at(0.0) * equity.spot().powf(equity.elasticity());
    Plausible::VOLATILITY.is_doubtful(volatility).then(|| {
        format!(
            "equity.volatility_scale: today's volatility, which is this times spot^elasticity, \
             is {:.0} per cent; a decimal is expected",
            100.0 * volatility
        )
    })
}

impl Input {
    fn model(&self) -> Result<Model> {
        let Self { rate, equity, intensity, .. } = self;
        let rate = ShortRate::builder()
            .initial(rate.initial)
            .mean_reversion(rate.mean_reversion)
            .long_run(rate.long_run)
            .volatility(rate.volatility)
            .maybe_shift(rate.shift.as_ref().map(|shift| shift.build("rate.shift")).transpose()?);
        let dividends =
            equity.dividend_yield.as_ref().map(|own| own.build("equity.dividend_yield"));
        let equity = Equity::builder()
            .spot(equity.spot)
            .elasticity(equity.elasticity)
            .volatility_scale(equity.volatility_scale.build("equity.volatility_scale")?)
            .maybe_dividend_yield(dividends.transpose()?);
        let intensity = Intensity::builder()
            .base(intensity.base.build("intensity.base")?)
            .variance_loading(intensity.variance_loading);
        Model::builder()
            .rate(rate.build().inside("rate")?)
            .equity(equity.build().inside("equity")?)
            .intensity(intensity.build().inside("intensity")?)
            .maybe_correlation(self.correlation)
            .build()
    }

    fn today(&self) -> Result<Option<Date>> {
        let today = optional_date("valuation_date", self.valuation_date.as_ref())?;
        // A standard swap would call it its trade date, which is no field of a case.
        if let Some(date) = today.filter(|_| self.cds.as_ref().is_some_and(CdsInput::is_standard)) {
            check_date("valuation_date", date)?;
        }
        Ok(today)
    }

    /// Empty if no smile is asked for.
    fn smile_maturities(&self, contract: &Contract) -> Result<Vec<f64>> {
        let Some(smile) = &self.smile else { return Ok(Vec::new()) };
        let option = if let Contract::Option(option) = contract { Some(option) } else { None };
        smile.maturities(option, self.today()?).inside("smile")
    }

    fn contract(&self) -> Result<Contract> {
        let today = self.today()?;
        let swap = self.cds.as_ref().and_then(|cds| Some((cds, cds.maturity.as_ref()?)));
        if let Some(option) = &self.option {
            if self.bond.is_some() || swap.is_some() {
                let found =
                    format!("both option and {}", if swap.is_some() { "cds" } else { "bond" });
                return Err(Error::input("option", found, "one contract in a case"));
            }
            return option.build(today).map(Contract::Option).inside("option");
        }
        match (&self.bond, swap) {
            (Some(bond), None) => bond.build(today, self.equity.spot).map(Contract::Bond),
            (None, Some(_)) if self.surface.is_some() => {
                Err(Error::input("surface", "a surface for a cds", "one only beside a bond"))
            }
            (None, Some((cds, maturity))) => {
                cds.swap(maturity, cds.coupon, today).map(Contract::Cds).inside("cds")
            }
            (None, None) if self.cds.is_some() => {
                Err(Error::input("cds.maturity", "nothing", "a value, since there is no bond"))
            }
            (None, None) => Err(Error::input("bond", "nothing", "a table bond, cds or option")),
            (Some(_), Some(_)) => {
                let expected =
                    "one of the two; a cds with no maturity gives only the terms of quotes";
                Err(Error::input("cds", "both bond and cds", expected))
            }
        }
    }
}

impl MethodInput {
    fn build(self) -> Result<Method> {
        let (method, rule) = match self {
            Self::Adaptive { recovery_integral } => (Method::adaptive(), recovery_integral),
            Self::Characteristics { elements, steps_per_year, recovery_integral } => {
                let method = Method::characteristics().maybe_elements(elements);
                (method.maybe_steps_per_year(steps_per_year).build()?, recovery_integral)
            }
            Self::MonteCarlo {
                paths,
                steps_per_year,
                seed,
                variance_reduction,
                recovery_integral,
            } => {
                let method = Method::monte_carlo()
                    .maybe_paths(paths)
                    .maybe_steps_per_year(steps_per_year)
                    .maybe_variance_reduction(variance_reduction);
                (method.build()?.with_seed(seed.unwrap_or(0)), recovery_integral)
            }
            Self::Expansion { order, recovery_integral } => {
                (Method::expansion(order)?, recovery_integral)
            }
            Self::ClosedForm { recovery_integral } => (Method::closed_form(), recovery_integral),
        };
        Ok(method.with_recovery_integral(match rule {
            None | Some(RuleInput::Exact) => RecoveryIntegral::Exact,
            Some(RuleInput::CouponDates) => RecoveryIntegral::CouponDates,
        }))
    }
}
