//! Cases with `model = "lrm-hedge"`.

mod coupons;
mod results;

use obligor_core::{Error, Result, check};
use obligor_lrm_hedge::{
    Asset, Cds, Claim, Hazard, Hedge, History, Jumps, Method, Model, Payoff, Sampling,
};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use self::coupons::CouponsInput;
pub(super) use self::results::LrmHedgeResults;
use self::results::{LrmLedger, LrmLegs, LrmOutcomes, LrmRisk};
use super::Job;
use crate::case::plausible::{Plausible, Ranges};
use crate::case::time_function::TimeFunctionInput;
use crate::case::{HEADER_KEYS, Inside, reader};
use crate::report::ReportOf;

pub(super) const RANGES: Ranges = &[
    ("rate", Plausible::RATE),
    ("asset.volatility", Plausible::VOLATILITY),
    ("asset.dividend_yield", Plausible::RATE),
    ("asset.expected_return", Plausible::GROWTH),
    ("hazard.rate", Plausible::INTENSITY),
    ("payoff.spread", Plausible::RATE),
    ("payoff.recovery", Plausible::SHARE),
    ("payoff.recovery_at_barrier", Plausible::SHARE),
];

/// The fields of a swap that its payoff holds, and that may be at fault.
const SWAP_KEYS: [&str; 5] =
    ["spread", "recovery", "recovery_at_barrier", "notional", "payments_per_year"];

/// The locally risk-minimising hedge of a claim that a barrier or a hazard may end.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "LrmHedgeCase")]
pub(super) struct Input {
    /// When the payoff is paid. Unit: years. Range: above 0 and at most 200.
    maturity: f64,
    /// The default-free interest rate; 0 if absent. Unit: decimal a year. Range: -1 to 10.
    rate: Option<f64>,
    /// When the asset's spot and minimum hold; 0 if absent.
    /// Unit: years. Range: 0 to the maturity; 0 with a simulation.
    time: Option<f64>,
    /// The one risky asset.
    asset: AssetInput,
    /// What the claim pays if there is no default.
    payoff: PayoffInput,
    /// The price at or below which the claim ends; none if absent.
    /// Unit: money. Range: 0 for none, or 1e-15 to 1e15.
    barrier: Option<f64>,
    /// The intensity of the other kind of default; none if absent.
    hazard: Option<HazardInput>,
    /// What is paid when the barrier is reached; 0 if absent. Unit: money. Range: 0 to 1e15.
    barrier_recovery: Option<f64>,
    /// What is paid when the hazard strikes; 0 if absent. Unit: money. Range: 0 to 1e15.
    hazard_recovery: Option<f64>,
    /// What the claim pays until maturity or default; nothing if absent.
    coupons: Option<CouponsInput>,
    /// Asks for the risk that the hedge leaves, at the case's time and on each date of its history.
    risk: Option<RiskInput>,
    /// A path of prices to hedge along.
    history: Option<HistoryInput>,
    /// Asks for a simulation of the hedge's cost.
    simulation: Option<SimulationInput>,
    /// The numerical method; adaptive if absent.
    method: Option<MethodInput>,
}

/// An asset whose log price is a Lévy process.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "LrmAsset")]
struct AssetInput {
    /// The price. Unit: money. Range: 1e-15 to 1e15.
    spot: f64,
    /// The volatility of the Brownian part. Unit: decimal a root year. Range: 0 to 100.
    volatility: f64,
    /// The lowest price so far; the spot if absent. Unit: money. Range: 1e-15 to the spot.
    running_minimum: Option<f64>,
    /// The continuous dividend yield; 0 if absent. Unit: decimal a year. Range: -1 to 10.
    dividend_yield: Option<f64>,
    /// The price's real-world drift; the rate less the dividend yield if absent.
    /// Unit: decimal a year. Range: -10 to 10.
    expected_return: Option<f64>,
    /// The jumps of the log price; none if absent.
    jumps: Option<JumpsInput>,
}

/// The jumps of a log price.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "LrmJumps")]
enum JumpsInput {
    /// Normal jumps.
    Merton {
        /// How often jumps come. Unit: per year. Range: 0 to 1e9.
        intensity: f64,
        /// The mean jump. Unit: none. Range: -10 to 10.
        mean: f64,
        /// The standard deviation of a jump. Unit: none. Range: 0 to 3.
        std_dev: f64,
    },
    /// Exponential jumps, up and down.
    Kou {
        /// How often jumps come. Unit: per year. Range: 0 to 1e9.
        intensity: f64,
        /// The chance that a jump is up. Unit: probability. Range: 0 to 1.
        up_probability: f64,
        /// One over the mean jump up.
        /// Unit: none. Range: above 2, or above 0 with no jumps up, and at most 1e9.
        up_rate: f64,
        /// One over the mean jump down. Unit: none. Range: above 0.001 and at most 1e9.
        down_rate: f64,
    },
    /// A Brownian motion on the clock of a gamma process.
    VarianceGamma {
        /// The Brownian motion's volatility. Unit: decimal a root year. Range: 0 to 100.
        sigma: f64,
        /// The Brownian motion's drift. Unit: decimal a year. Range: -100 to 100.
        theta: f64,
        /// The variance of the clock after one year.
        /// Unit: years. Range: 1e-12 to 100, with 2 * nu * (theta + sigma^2) below 1.
        nu: f64,
    },
    /// The normal inverse Gaussian process.
    Nig {
        /// The steepness of the tails.
        /// Unit: none. Range: above both beta + 2 and 0.001 - beta, and at most 1e9.
        alpha: f64,
        /// The skew. Unit: none. Range: any that alpha allows.
        beta: f64,
        /// The scale. Unit: per year. Range: 0 to 1e9.
        delta: f64,
    },
    /// The process of Carr, Geman, Madan and Yor.
    Cgmy {
        /// The level of activity. Unit: per year. Range: 0 to 1e9.
        c: f64,
        /// The decay of jumps down. Unit: none. Range: above 0.001 and at most 1e9.
        g: f64,
        /// The decay of jumps up. Unit: none. Range: above 2 and at most 1e9.
        m: f64,
        /// The fine structure. Unit: none. Range: -5 to 1.999.
        y: f64,
    },
    /// A jump measure of your own.
    Formula {
        /// The density of jumps in a year, as a formula of their size `z`.
        density: String,
        /// The smallest and the largest jump.
        /// Unit: none. Range: two increasing numbers, from -20 to 20.
        range: Vec<f64>,
    },
}

/// The intensity of a default that comes by surprise.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "LrmHazard")]
enum HazardInput {
    /// A constant intensity.
    Constant {
        /// The intensity. Unit: per year. Range: 0 to 1,000.
        rate: f64,
    },
    /// An intensity that depends on time alone.
    TermStructure {
        /// The intensity. Unit: per year. Range: 0 to 1,000.
        rate: TimeFunctionInput,
    },
    /// The intensity scale * exp(-decay * (price - minimum)).
    DrawupExponential {
        /// The intensity while the price is at its minimum. Unit: per year. Range: at least 0.
        scale: f64,
        /// How fast the intensity falls as the price rises. Unit: per money. Range: at least 0.
        decay: f64,
    },
    /// The intensity 1 / (slope * (price - minimum) + intercept).
    DrawupReciprocal {
        /// How fast one over the intensity grows as the price rises.
        /// Unit: years per money. Range: at least 0.
        slope: f64,
        /// One over the intensity while the price is at its minimum. Unit: years. Range: above 0.
        intercept: f64,
    },
    /// The intensity scale * exp(-decay * price).
    LevelExponential {
        /// The intensity at a price of zero. Unit: per year. Range: at least 0.
        scale: f64,
        /// How fast the intensity falls as the price rises. Unit: per money. Range: at least 0.
        decay: f64,
    },
    /// An intensity of your own.
    Formula {
        /// A formula of `t`, `S` and `minimum`.
        formula: String,
    },
}

/// What a claim pays at maturity.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "LrmPayoff")]
enum PayoffInput {
    /// A call on the final price.
    Call {
        /// The strike. Unit: money. Range: 0 to 1e15.
        strike: f64,
    },
    /// A put on the final price.
    Put {
        /// The strike. Unit: money. Range: 0 to 1e15.
        strike: f64,
    },
    /// A fixed amount.
    Bond {
        /// The amount. Unit: money. Range: 0 to 1e15.
        face: f64,
    },
    /// The final price less the lowest.
    LookbackCall,
    /// A payoff of your own.
    Formula {
        /// A formula of `S` and `minimum`.
        formula: String,
    },
    /// A credit default swap on both defaults, as its buyer holds it. It sets the recoveries and the
    /// coupons.
    Cds {
        /// The premium, as a share of the notional. Unit: decimal a year. Range: 0 to 100.
        spread: f64,
        /// The part of the notional that is recovered at default; the swap pays the rest.
        /// Unit: share. Range: 0 to 1.
        recovery: f64,
        /// The same for a default at the barrier; the recovery if absent. Unit: share. Range: 0 to 1.
        recovery_at_barrier: Option<f64>,
        /// The amount that is protected; 1 if absent. Unit: money. Range: 1e-15 to 1e15.
        notional: Option<f64>,
        /// The number of premiums in a year, counted back from maturity; 4 if absent.
        /// Unit: count. Range: 1 to 366, or 0 for a premium that is paid continuously.
        payments_per_year: Option<usize>,
        /// Whether the buyer pays at default the premium that has accrued; true if absent.
        accrued_at_default: Option<bool>,
    },
}

/// The risk process: the real-world variance of the cost that is still to come.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "LrmRiskRequest")]
struct RiskInput {
    /// The absolute error allowed in the variance; a share of the claim's squared size if absent.
    /// Unit: money squared. Range: above 0.
    tolerance: Option<f64>,
}

/// A path of prices to hedge along.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "LrmHistory")]
struct HistoryInput {
    /// The times at which the hedge is rebalanced.
    /// Unit: years. Range: 1 to 10,000 increasing times, from 0 to the maturity.
    times: Vec<f64>,
    /// The price at each time. Unit: money. Range: one a time, from 1e-15 to 1e15.
    prices: Vec<f64>,
    /// The lowest price since the time before; the prices if absent.
    /// Unit: money. Range: one a time, from 1e-15 to that time's price.
    lows: Option<Vec<f64>>,
    /// When the hazard struck, if it did. Unit: years. Range: at least 0.
    default_time: Option<f64>,
}

/// A simulation of a hedge under the real-world measure.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "LrmSimulation")]
struct SimulationInput {
    /// The number of paths; 20,000 if absent. Unit: count. Range: 100 to 1e7.
    paths: Option<usize>,
    /// The number of dates on which the hedge is rebalanced; 100 if absent.
    /// Unit: count. Range: 1 to 2,000.
    steps: Option<usize>,
    /// Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0.
    seed: Option<u64>,
    /// The hedge to follow; risk-minimising if absent.
    hedge: Option<HedgeInput>,
}

/// The hedge that a simulation follows.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "LrmHedge")]
enum HedgeInput {
    /// The locally risk-minimising hedge.
    RiskMinimising,
    /// The slope of the value in the price.
    Delta,
}

/// A numerical method.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "LrmMethod")]
enum MethodInput {
    /// The first method that applies.
    Adaptive,
    /// Fourier inversion, for a call, put or bond with no barrier in reach.
    Fourier,
    /// A grid in the price, where nothing reads the minimum.
    OneAxis,
    /// A grid in the price and its minimum, which always applies.
    TwoAxes,
}

pub(super) fn read(tree: &Value) -> Result<Job> {
    let input: Input = reader::read(tree, &HEADER_KEYS)?;
    let model = input.model(input.asset.spot, input.asset.running_minimum)?;
    let (claim, swap) = input.contract()?;
    let doubt = input.coupons.as_ref().and_then(CouponsInput::warning);
    let asks_for_risk = input.risk.is_some();
    let risk_tolerance = input.risk.as_ref().and_then(|own| own.tolerance);
    risk_tolerance.map(|own| check::positive("risk.tolerance", own)).transpose()?;
    let states = [[input.asset.spot, input.asset.running_minimum.unwrap_or(input.asset.spot)]];
    let time = check::within("time", input.time.unwrap_or(0.0), 0.0..=input.maturity)?;
    check::such_that(
        "time",
        time,
        time == 0.0 || input.simulation.is_none(),
        "0, since a simulation starts there",
    )?;
    let history = input.history.as_ref().map(|own| input.followed(own, time)).transpose()?;
    let sampling = input.simulation.map(SimulationInput::build).transpose().inside("simulation")?;
    let method = match input.method {
        None | Some(MethodInput::Adaptive) => Method::adaptive(),
        Some(MethodInput::Fourier) => Method::fourier(),
        Some(MethodInput::OneAxis) => Method::one_axis(),
        Some(MethodInput::TwoAxes) => Method::two_axes(),
    };
    Ok(Box::new(move |controls| {
        let settings = controls.settings(method);
        let solution = model.price_at(&claim, time, &states, &settings)?;
        let reading = solution.readings()[0];
        let costs = sampling.as_ref().map(|sampling| model.simulate(&claim, sampling, &settings));
        let costs = costs.transpose().keys_inside("simulation", &["paths"])?;
        let books = history
            .as_ref()
            .map(|own| own.model.follow(&claim, &own.history, &settings))
            .transpose()
            .keys_inside("history", &["times"])?;
        let legs = swap.as_ref().map(|swap| model.legs_at(swap, time, states[0], &settings));
        let legs = legs.transpose()?;
        let for_risk = settings.with_tolerance(risk_tolerance);
        let risk = asks_for_risk.then(|| model.risk_at(&claim, time, &states, &for_risk));
        let risk = risk.transpose()?;
        let risks_along = (books.as_ref().filter(|_| asks_for_risk))
            .map(|books| model.risk_along(&claim, books, &for_risk))
            .transpose()?;
        let results = LrmHedgeResults {
            hedge: reading.hedge().into(),
            delta: reading.delta().into(),
            cash: reading.cash().into(),
            negative_mass: model.negative_mass(),
            cds: legs.as_ref().map(LrmLegs::new),
            risk: risk.as_ref().map(LrmRisk::new),
            simulation: costs.as_ref().map(LrmOutcomes::new).transpose()?,
            history: books.as_ref().map(|books| LrmLedger::new(books, risks_along.as_deref())),
        };
        let mut report = ReportOf::new(&solution, results);
        if let Some(warning) = doubt {
            report.warn(warning);
        }
        if let Some(legs) = legs.filter(|legs| !legs.converged()) {
            let warning = "cds: a leg missed the tolerance; each has its own estimate";
            report.fall_short(legs.stop_reason(), warning);
        }
        if let Some(risk) = &risk {
            report.include("risk", risk);
        }
        if let Some(missed) = risks_along.iter().flatten().find(|own| !own.converged()) {
            let warning =
                "history.risk: some dates missed the tolerance; each has its own estimate";
            report.fall_short(missed.stop_reason(), warning);
        }
        if let Some(warning) = history.as_ref().and_then(|own| own.warning.as_ref()) {
            report.warn(warning);
        }
        if let Some(books) = books.filter(|books| !books.converged()) {
            report.fall_short(
                books.stop_reason(),
                "history: some dates missed the tolerance; each has its own estimate",
            );
        }
        Ok(report.finish())
    }))
}

/// A history, and the model as it stood when that began.
struct Followed {
    model: Model,
    history: History,
    warning: Option<String>,
}

impl Input {
    /// The asset's minimum holds at `time`, so earlier dates know only the history's own lows.
    fn followed(&self, input: &HistoryInput, time: f64) -> Result<Followed> {
        let history = input.build(input.lows.clone()).inside("history")?;
        let AssetInput { spot, running_minimum, .. } = self.asset;
        let earlier = input.times.partition_point(|&date| date < time);
        if earlier == 0 {
            return Ok(Followed {
                model: self.model(spot, running_minimum)?,
                history,
                warning: None,
            });
        }
        let mut lows = input.lows.clone().unwrap_or_else(|| input.prices.clone());
        let until_time = &lows[..input.times.partition_point(|&date| date <= time)];
        let (lowest, minimum) =
            (until_time.iter().fold(spot, |a, &b| a.min(b)), running_minimum.unwrap_or(spot));
        let warning = (lowest != minimum).then(|| {
            format!(
                "history: its lowest price until time {time} is {lowest}, but the asset's running_minimum \
                 is {minimum}, which holds only from then on; a low from before the history belongs in lows[0]"
            )
        });
        if let Some(low) = lows.get_mut(earlier) {
            *low = low.min(minimum);
        }
        let model = self.model(input.prices[0], None)?;
        Ok(Followed { model, history: input.build(Some(lows))?, warning })
    }

    fn model(&self, spot: f64, running_minimum: Option<f64>) -> Result<Model> {
        let asset = Asset::builder()
            .spot(spot)
            .volatility(self.asset.volatility)
            .maybe_running_minimum(running_minimum)
            .maybe_dividend_yield(self.asset.dividend_yield)
            .maybe_expected_return(self.asset.expected_return)
            .maybe_jumps(
                self.asset
                    .jumps
                    .as_ref()
                    .map(JumpsInput::build)
                    .transpose()
                    .inside("asset.jumps")?,
            );
        Model::builder()
            .asset(asset.build().inside("asset")?)
            .maybe_rate(self.rate)
            .maybe_hazard(
                self.hazard.as_ref().map(HazardInput::build).transpose().inside("hazard")?,
            )
            .build()
    }

    /// The claim, and the swap that it is, if it is one.
    fn contract(&self) -> Result<(Claim, Option<Cds>)> {
        let payoff = match &self.payoff {
            PayoffInput::Call { strike } => Payoff::call(*strike),
            PayoffInput::Put { strike } => Payoff::put(*strike),
            PayoffInput::Bond { face } => Payoff::bond(*face),
            PayoffInput::LookbackCall => Payoff::lookback_call(),
            PayoffInput::Formula { formula } => {
                Payoff::from_formula(formula).inside("payoff.formula")?
            }
            &PayoffInput::Cds {
                spread,
                recovery,
                recovery_at_barrier,
                notional,
                payments_per_year,
                accrued_at_default,
            } => {
                self.refuse_what_a_swap_sets()?;
                let swap = Cds::builder()
                    .maturity(self.maturity)
                    .maybe_barrier(self.barrier)
                    .spread(spread)
                    .recovery(recovery)
                    .maybe_recovery_at_barrier(recovery_at_barrier)
                    .maybe_notional(notional)
                    .maybe_payments_per_year(payments_per_year)
                    .maybe_accrued_at_default(accrued_at_default)
                    .build()
                    .keys_inside("payoff", &SWAP_KEYS)?;
                return Ok((swap.claim(), Some(swap)));
            }
        };
        let coupons =
            self.coupons.as_ref().map(CouponsInput::build).transpose().inside("coupons")?;
        let claim = Claim::builder()
            .maturity(self.maturity)
            .payoff(payoff)
            .maybe_barrier(self.barrier)
            .maybe_barrier_recovery(self.barrier_recovery)
            .maybe_hazard_recovery(self.hazard_recovery)
            .maybe_coupons(coupons);
        Ok((claim.build()?, None))
    }

    fn refuse_what_a_swap_sets(&self) -> Result<()> {
        let given = [
            ("barrier_recovery", self.barrier_recovery.is_some()),
            ("hazard_recovery", self.hazard_recovery.is_some()),
            ("coupons", self.coupons.is_some()),
        ];
        let Some((field, _)) = given.into_iter().find(|own| own.1) else { return Ok(()) };
        Err(Error::input(field, "a value", "nothing, since a payoff of the kind cds sets it"))
    }
}

impl JumpsInput {
    fn build(&self) -> Result<Jumps> {
        match *self {
            Self::Merton { intensity, mean, std_dev } => {
                Jumps::merton().intensity(intensity).mean(mean).std_dev(std_dev).build()
            }
            Self::Kou { intensity, up_probability, up_rate, down_rate } => Jumps::kou()
                .intensity(intensity)
                .up_probability(up_probability)
                .up_rate(up_rate)
                .down_rate(down_rate)
                .build(),
            Self::VarianceGamma { sigma, theta, nu } => {
                Jumps::variance_gamma().sigma(sigma).theta(theta).nu(nu).build()
            }
            Self::Nig { alpha, beta, delta } => {
                Jumps::nig().alpha(alpha).beta(beta).delta(delta).build()
            }
            Self::Cgmy { c, g, m, y } => Jumps::cgmy().c(c).g(g).m(m).y(y).build(),
            Self::Formula { ref density, ref range } => {
                check::length("range", range, 2..=2)?;
                Jumps::from_formula(range[0]..=range[1], density)
            }
        }
    }
}

impl HazardInput {
    fn build(&self) -> Result<Hazard> {
        match *self {
            Self::Constant { rate } => Ok(check::within("rate", rate, 0.0..=1e3)?.into()),
            Self::TermStructure { ref rate } => Ok(rate.build("rate")?.into()),
            Self::DrawupExponential { scale, decay } => Hazard::drawup_exponential(scale, decay),
            Self::DrawupReciprocal { slope, intercept } => {
                Hazard::drawup_reciprocal(slope, intercept)
            }
            Self::LevelExponential { scale, decay } => Hazard::level_exponential(scale, decay),
            Self::Formula { ref formula } => Hazard::from_formula(formula).inside("formula"),
        }
    }
}

impl HistoryInput {
    fn build(&self, lows: Option<Vec<f64>>) -> Result<History> {
        History::builder()
            .times(self.times.clone())
            .prices(self.prices.clone())
            .maybe_lows(lows)
            .maybe_default_time(self.default_time)
            .build()
    }
}

impl SimulationInput {
    fn build(self) -> Result<Sampling> {
        let hedge = match self.hedge {
            None | Some(HedgeInput::RiskMinimising) => Hedge::RiskMinimising,
            Some(HedgeInput::Delta) => Hedge::Delta,
        };
        Sampling::builder()
            .maybe_paths(self.paths)
            .maybe_steps(self.steps)
            .maybe_seed(self.seed)
            .hedge(hedge)
            .build()
    }
}
