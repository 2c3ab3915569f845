//! Cases with `model = "jdcev-bond"`.

mod bond;
mod calibration;
mod cds;
mod fitted;
mod market;
mod moment;
mod results;

use obligor_core::{Error, Estimate, Result};
use obligor_dates::check_date;
use obligor_jdcev_bond::{
    Bond, Date, Equity, Intensity, Method, Model, RecoveryIntegral, Settings, ShortRate,
};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use self::bond::{BondInput, Holding};
use self::cds::{CdsInput, Swap};
pub use self::fitted::Fitted;
use self::moment::{Moment, optional_date};
use super::Job;
use crate::Report;
use crate::case::plausible::{Plausible, Ranges};
use crate::case::time_function::TimeFunctionInput;
use crate::case::{HEADER_KEYS, Inside, reader};
use crate::report::{Fields, rows};

pub(super) const RANGES: Ranges = &[
    ("rate.initial", Plausible::RATE),
    ("rate.long_run", Plausible::RATE),
    ("rate.volatility", Plausible::RATE_VOLATILITY),
    ("rate.shift", Plausible::GROWTH),
    ("intensity.base", Plausible::INTENSITY),
    ("bond.coupon_rate", Plausible::RATE),
    ("bond.recovery", Plausible::SHARE),
    ("cds.coupon", Plausible::RATE),
    ("cds.recovery", Plausible::SHARE),
    ("surface.rates", Plausible::GROWTH),
];

#[derive(Deserialize, JsonSchema)]
pub(super) struct Input {
    valuation_date: Option<Moment>,
    rate: RateInput,
    equity: EquityInput,
    intensity: IntensityInput,
    correlation: Option<f64>,
    bond: Option<BondInput>,
    cds: Option<CdsInput>,
    risks: Option<bool>,
    curves: Option<CurvesInput>,
    surface: Option<SurfaceInput>,
    method: Option<MethodInput>,
}

#[derive(Deserialize, JsonSchema)]
struct RateInput {
    initial: f64,
    mean_reversion: f64,
    long_run: f64,
    volatility: f64,
    shift: Option<TimeFunctionInput>,
}

#[derive(Deserialize, JsonSchema)]
struct EquityInput {
    spot: f64,
    elasticity: f64,
    volatility_scale: TimeFunctionInput,
}

#[derive(Deserialize, JsonSchema)]
struct IntensityInput {
    base: TimeFunctionInput,
    variance_loading: f64,
}

#[derive(Deserialize, JsonSchema)]
struct CurvesInput {
    times: Vec<f64>,
}

#[derive(Deserialize, JsonSchema)]
struct SurfaceInput {
    spots: Vec<f64>,
    rates: Vec<f64>,
}

#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum MethodInput {
    Adaptive {
        recovery_integral: Option<RuleInput>,
    },
    Characteristics {
        elements: Option<usize>,
        steps_per_year: Option<usize>,
        recovery_integral: Option<RuleInput>,
    },
    MonteCarlo {
        paths: Option<usize>,
        steps_per_year: Option<usize>,
        seed: Option<u64>,
        variance_reduction: Option<bool>,
        recovery_integral: Option<RuleInput>,
    },
    Expansion {
        order: usize,
        recovery_integral: Option<RuleInput>,
    },
    ClosedForm {
        recovery_integral: Option<RuleInput>,
    },
}

#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum RuleInput {
    Exact,
    CouponDates,
}

enum Contract {
    Bond(Holding),
    Cds(Swap),
}

pub(super) fn read(tree: &Value) -> Result<Job> {
    let input: Input = reader::read(tree, &HEADER_KEYS)?;
    let (model, contract) = (input.model()?, input.contract()?);
    let method =
        input.method.map(MethodInput::build).transpose().inside("method")?.unwrap_or_default();
    Ok(Box::new(move |controls| {
        let settings = controls.settings(method);
        let mut report = match &contract {
            Contract::Bond(holding) => results::of_bond(&model, holding, &settings)?,
            Contract::Cds(swap) => results::of_swap(&model, swap, &settings)?,
        };
        if let Contract::Bond(Holding { bond, market_price, .. }) = &contract {
            if input.risks == Some(true) {
                results::attach_risks(&model, bond, &settings, &mut report)?;
            }
            if let Some(surface) = &input.surface {
                surface.attach(&model, bond, &settings, &mut report)?;
            }
            if let Some(price) = *market_price {
                results::attach_market(&model, bond, price, &settings, &mut report)?;
            }
        }
        if let Some(curves) = &input.curves {
            // The case's tolerance is in the contract's units, which a probability does not share.
            curves.attach(&model, &settings.with_tolerance(None), &mut report)?;
        }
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
        let equity = Equity::builder()
            .spot(equity.spot)
            .elasticity(equity.elasticity)
            .volatility_scale(equity.volatility_scale.build("equity.volatility_scale")?);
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

    fn contract(&self) -> Result<Contract> {
        let today = self.today()?;
        let swap = self.cds.as_ref().and_then(|cds| Some((cds, cds.maturity.as_ref()?)));
        match (&self.bond, swap) {
            (Some(bond), None) => bond.build(today).map(Contract::Bond),
            (None, Some(_)) if self.risks == Some(true) => {
                Err(Error::input("risks", "risks for a cds", "them only beside a bond"))
            }
            (None, Some(_)) if self.surface.is_some() => {
                Err(Error::input("surface", "a surface for a cds", "one only beside a bond"))
            }
            (None, Some((cds, maturity))) => {
                cds.swap(maturity, cds.coupon, today).map(Contract::Cds).inside("cds")
            }
            (None, None) if self.cds.is_some() => {
                Err(Error::input("cds.maturity", "nothing", "a value, since there is no bond"))
            }
            (None, None) => Err(Error::input("bond", "nothing", "a table bond or a table cds")),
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

impl CurvesInput {
    fn attach(&self, model: &Model, settings: &Settings, report: &mut Report) -> Result<()> {
        let survival =
            model.survival_curve(&self.times, settings).keys_inside("curves", &["times"])?;
        let risky = model.risky_discount_curve(&self.times, settings)?;
        let discount = |&time: &f64| Estimate::rounded(model.rate().discount_factor(time));
        let fields = Fields::default()
            .with("times", self.times.clone())
            .estimates("survival", survival.points())
            .estimates("discount", &self.times.iter().map(discount).collect::<Vec<_>>())
            .estimates("risky_discount", risky.points());
        report.attach("curves", &[&survival, &risky], fields);
        Ok(())
    }
}

impl SurfaceInput {
    fn attach(
        &self,
        model: &Model,
        bond: &Bond,
        settings: &Settings,
        report: &mut Report,
    ) -> Result<()> {
        let surface = model
            .price_bond_over(bond, &self.spots, &self.rates, settings)
            .keys_inside("surface", &["spots", "rates"])?;
        let fields = Fields::default()
            .with("spots", self.spots.clone())
            .with("rates", self.rates.clone())
            .with("values", rows(surface.values().rows()))
            .with("values_error", surface.error_estimate());
        report.attach("surface", &[&surface], fields);
        Ok(())
    }
}
