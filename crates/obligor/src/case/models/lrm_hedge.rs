//! Cases with `model = "lrm-hedge"`.

use obligor_core::{Estimate, Result, check};
use obligor_lrm_hedge::{
    Asset, Claim, Decomposition, Entry, Hazard, Hedge, History, Jumps, Method, Model, Outcomes,
    Payoff, Sampling,
};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::Job;
use crate::Report;
use crate::case::plausible::{Plausible, Ranges};
use crate::case::time_function::TimeFunctionInput;
use crate::case::{HEADER_KEYS, Inside, reader};
use crate::report::{Fields, QUANTILE_LEVELS};

pub(super) const RANGES: Ranges = &[
    ("rate", Plausible::RATE),
    ("asset.volatility", Plausible::VOLATILITY),
    ("asset.dividend_yield", Plausible::RATE),
    ("asset.expected_return", Plausible::GROWTH),
    ("hazard.rate", Plausible::INTENSITY),
];

#[derive(Deserialize, JsonSchema)]
pub(super) struct Input {
    maturity: f64,
    rate: Option<f64>,
    time: Option<f64>,
    asset: AssetInput,
    payoff: PayoffInput,
    barrier: Option<f64>,
    hazard: Option<HazardInput>,
    barrier_recovery: Option<f64>,
    hazard_recovery: Option<f64>,
    history: Option<HistoryInput>,
    simulation: Option<SimulationInput>,
    method: Option<MethodInput>,
}

#[derive(Deserialize, JsonSchema)]
struct AssetInput {
    spot: f64,
    volatility: f64,
    running_minimum: Option<f64>,
    dividend_yield: Option<f64>,
    expected_return: Option<f64>,
    jumps: Option<JumpsInput>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum JumpsInput {
    Merton { intensity: f64, mean: f64, std_dev: f64 },
    Kou { intensity: f64, up_probability: f64, up_rate: f64, down_rate: f64 },
    VarianceGamma { sigma: f64, theta: f64, nu: f64 },
    Nig { alpha: f64, beta: f64, delta: f64 },
    Cgmy { c: f64, g: f64, m: f64, y: f64 },
    Formula { density: String, range: Vec<f64> },
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum HazardInput {
    Constant { rate: f64 },
    TermStructure { rate: TimeFunctionInput },
    DrawupExponential { scale: f64, decay: f64 },
    DrawupReciprocal { slope: f64, intercept: f64 },
    LevelExponential { scale: f64, decay: f64 },
    Formula { formula: String },
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum PayoffInput {
    Call { strike: f64 },
    Put { strike: f64 },
    Bond { face: f64 },
    LookbackCall,
    Formula { formula: String },
}

#[derive(Deserialize, JsonSchema)]
struct HistoryInput {
    times: Vec<f64>,
    prices: Vec<f64>,
    lows: Option<Vec<f64>>,
    default_time: Option<f64>,
}

#[derive(Deserialize, JsonSchema)]
struct SimulationInput {
    paths: Option<usize>,
    steps: Option<usize>,
    seed: Option<u64>,
    hedge: Option<HedgeInput>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum HedgeInput {
    RiskMinimising,
    Delta,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum MethodInput {
    Adaptive,
    Fourier,
    OneAxis,
    TwoAxes,
}

pub(super) fn read(tree: &Value) -> Result<Job> {
    let input: Input = reader::read(tree, &HEADER_KEYS)?;
    let (model, claim) =
        (input.model(input.asset.spot, input.asset.running_minimum)?, input.claim()?);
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
        let mut fields = Fields::default()
            .estimate("hedge", reading.hedge())
            .estimate("cash", reading.cash())
            .with("negative_mass", model.negative_mass());
        if let Some(sampling) = &sampling {
            fields = fields.with(
                "simulation",
                of_costs(
                    &model
                        .simulate(&claim, sampling, &settings)
                        .keys_inside("simulation", &["paths"])?,
                )?,
            );
        }
        let books = history
            .as_ref()
            .map(|own| own.model.follow(&claim, &own.history, &settings))
            .transpose()
            .keys_inside("history", &["times"])?;
        let mut report =
            Report::new(&solution, fields.with("history", books.as_ref().map(of_books)));
        if let Some(warning) = history.as_ref().and_then(|own| own.warning.as_ref()) {
            report.warn(warning);
        }
        if let Some(books) = books.filter(|books| !books.converged()) {
            report.fall_short(
                books.stop_reason(),
                "history: some dates missed the tolerance; each has its own estimate",
            );
        }
        Ok(report)
    }))
}

fn of_costs(costs: &Outcomes) -> Result<Fields> {
    let quantiles: Vec<Estimate> =
        QUANTILE_LEVELS.iter().map(|&level| costs.quantile(level)).collect::<Result<_>>()?;
    Ok(Fields::default()
        .estimate("mean_cost", costs.means()[costs.means().len() - 1])
        .estimate("cost_deviation", costs.deviation())
        .estimate("covariance_with_asset", costs.covariance_with_asset())
        .estimate("default_probability", costs.default_probability())
        .with(
            "cost",
            Fields::default().with("level", QUANTILE_LEVELS).estimates("quantile", &quantiles),
        ))
}

fn of_books(books: &Decomposition) -> Fields {
    let known = |of: fn(&Entry) -> f64| books.entries().iter().map(of).collect::<Vec<_>>();
    let solved = |of: fn(&Entry) -> Estimate| books.entries().iter().map(of).collect::<Vec<_>>();
    Fields::default()
        .with("times", known(Entry::time))
        .with("minimum", known(Entry::minimum))
        .estimates("value", &solved(|entry| entry.reading().value()))
        .estimates("hedge", &solved(|entry| entry.reading().hedge()))
        .estimates("cash", &solved(|entry| entry.reading().cash()))
        .estimates("gains", &solved(Entry::gains))
        .estimates("cost", &solved(Entry::cost))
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

    fn claim(&self) -> Result<Claim> {
        let payoff = match &self.payoff {
            PayoffInput::Call { strike } => Payoff::call(*strike),
            PayoffInput::Put { strike } => Payoff::put(*strike),
            PayoffInput::Bond { face } => Payoff::bond(*face),
            PayoffInput::LookbackCall => Payoff::lookback_call(),
            PayoffInput::Formula { formula } => {
                Payoff::from_formula(formula).inside("payoff.formula")?
            }
        };
        Claim::builder()
            .maturity(self.maturity)
            .payoff(payoff)
            .maybe_barrier(self.barrier)
            .maybe_barrier_recovery(self.barrier_recovery)
            .maybe_hazard_recovery(self.hazard_recovery)
            .build()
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
