//! Cases with `model = "contagion-hjb"`.

mod coefficient;
mod results;
mod states;

use obligor_contagion_hjb::{
    Bond, Boundary, Coefficient, Firm, Investor, Measure, Method, Model, Sampling,
};
use obligor_core::{Error, Result};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use self::coefficient::{ByDefaults, Entry};
pub(super) use self::results::ContagionHjbResults;
use self::results::{ContagionOutcomes, ContagionReading, ContagionRounds};
use self::states::StateInput;
use super::Job;
use crate::case::plausible::{Plausible, Ranges};
use crate::case::{HEADER_KEYS, Inside, reader, schema};
use crate::report::ReportOf;

pub(super) const RANGES: Ranges = &[
    ("rate", Plausible::RATE),
    ("firms.intensity", Plausible::INTENSITY),
    ("firms.long_run", Plausible::INTENSITY),
    ("firms.contagion", Plausible::INTENSITY),
    ("firms.bond.coupon", Plausible::GROWTH),
    ("firms.bond.recovery", Plausible::SHARE),
    ("states.intensities", Plausible::INTENSITY),
];

/// The best portfolio of bonds whose issuers' defaults are contagious.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "ContagionHjbCase")]
pub(super) struct Input {
    /// The default-free interest rate. Unit: decimal a year. Range: -1 to 10.
    rate: f64,
    /// When the investor's wealth is judged. Unit: years. Range: above 0 and at most 200.
    horizon: f64,
    /// The power of wealth in the utility; 0 gives the logarithm.
    /// Unit: none. Range: at least -1,000 and below 1.
    utility_exponent: f64,
    /// The firms or pools, of which there may be up to 1,000.
    firms: Vec<FirmInput>,
    /// How far real-world intensities exceed pricing ones, over the latter; a number or a formula of
    /// `t`, the firm's intensity `x`, the defaults so far `m`, and each firm's intensity `x1`, `x2`
    /// and defaults `z1`, `z2` and so on; a list goes by the defaults so far; 0 if absent.
    /// Unit: none. Range: above -1 and at most 1,000.
    default_premium: Option<ByDefaults>,
    /// The real-world drift of each factor, as a number or a formula, in a row for each number of
    /// defaults so far; 0 if absent.
    /// Unit: per root year. Range: -100 to 100.
    factor_premium: Option<Vec<Vec<Entry>>>,
    /// Up to 1,000 other times and states in which to report the strategy.
    states: Option<Vec<StateInput>>,
    /// How many rounds of contagion to report in the series for the weights.
    /// Unit: count. Range: 0 to 1,000.
    rounds: Option<usize>,
    /// Asks for a simulation of the best strategy.
    simulation: Option<SimulationInput>,
    /// The numerical method; adaptive if absent.
    method: Option<MethodInput>,
}

/// A firm, or a pool of identical firms.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "ContagionFirm")]
struct FirmInput {
    /// Today's intensity of default under the pricing measure. Unit: per year. Range: 0 to 1,000.
    intensity: f64,
    /// The speed at which the intensity returns to its long-run level.
    /// Unit: per year. Range: 0 to 1,000.
    mean_reversion: f64,
    /// The level to which the intensity reverts. Unit: per year. Range: 0 to 1,000.
    long_run: f64,
    /// The intensity's volatility from each factor, over the intensity's root.
    /// Unit: per year. Range: up to 1,000 numbers, from -100 to 100.
    factor_loadings: Option<Vec<f64>>,
    /// What this firm's default adds to each firm's intensity.
    /// Unit: per year. Range: one number a firm, from 0 to 1,000.
    contagion: Option<Vec<f64>>,
    /// The number of identical firms in the pool; 1 if absent. Unit: count. Range: 1 to 1,000.
    count: Option<usize>,
    /// Whether the firm has defaulted, or how many of a pool have.
    /// Unit: count. Range: 0 to the pool's count.
    defaulted: Option<Defaulted>,
    /// This firm's premium, in place of the case's; a number, a formula or a list, as that is.
    /// Unit: none. Range: above -1 and at most 1,000.
    default_premium: Option<ByDefaults>,
    /// The firm's bond.
    bond: BondInput,
}

/// A bond with a face of one and a continuous coupon.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "ContagionBond")]
struct BondInput {
    /// The coupon, paid continuously. Unit: decimal a year. Range: 0 to 100.
    coupon: f64,
    /// The part of the face that is paid at default; a number, a formula or a list, as a premium is.
    /// Unit: share. Range: 0 to 1.
    recovery: ByDefaults,
    /// When the face is repaid; the firm has no bond after that, but can still default.
    /// Unit: years. Range: above 0 and at most 200.
    maturity: f64,
}

/// True, false, or for a pool a number.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline)]
struct Defaulted(#[schemars(schema_with = "schema::flag_or_count")] Value);

/// A simulation of the best strategy.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "ContagionSimulation")]
struct SimulationInput {
    /// The number of paths; 20,000 if absent. Unit: count. Range: 100 to 1e8.
    paths: Option<usize>,
    /// The time steps in a year; 24 if absent. Unit: count. Range: 1 to 10,000.
    steps_per_year: Option<usize>,
    /// Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0.
    seed: Option<u64>,
    /// The measure that the paths follow; real-world if absent.
    measure: Option<MeasureInput>,
}

/// The measure that simulated paths follow.
#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "ContagionMeasure")]
enum MeasureInput {
    /// With the premia for default and for the factors.
    RealWorld,
    /// With no premia.
    Pricing,
}

/// A numerical method.
#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "ContagionMethod")]
enum MethodInput {
    /// Refines until the tolerance is met.
    Adaptive,
    /// Finite differences at a fixed resolution.
    CrankNicolson {
        /// The nodes along each intensity; 21 if absent. Unit: count. Range: 6 to 400.
        nodes: Option<usize>,
        /// The time steps in a year; 20 if absent. Unit: count. Range: 1 to 10,000.
        steps_per_year: Option<usize>,
        /// The condition at the grid's edges; extrapolated if absent.
        boundary: Option<BoundaryInput>,
    },
    /// Quadrature, for firms with no factor loadings.
    ClosedForm,
}

/// The condition at the edges of a grid.
#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "ContagionBoundary")]
enum BoundaryInput {
    /// The edges are extrapolated from the nodes inside.
    Extrapolated,
    /// The edges keep their terminal values, as the paper prints, which carries an error inwards.
    Frozen,
}

pub(super) fn read(tree: &Value) -> Result<Job> {
    let input: Input = reader::read(tree, &HEADER_KEYS)?;
    let model = input.model()?;
    let investor = Investor::builder()
        .horizon(input.horizon)
        .utility_exponent(input.utility_exponent)
        .build()?;
    let method =
        input.method.map(MethodInput::build).transpose().inside("method")?.unwrap_or_default();
    let sampling = input.simulation.as_ref().map(SimulationInput::build).transpose()?;
    let asked = input.states.as_deref().unwrap_or_default();
    let states = states::build(asked, &input.firms, &model.today(), input.horizon)?;
    Ok(Box::new(move |controls| {
        let settings = controls.settings(method);
        let best = model.optimise(&investor, &settings)?;
        let today = best.today();
        let mut report = ReportOf::new(&best, ContagionHjbResults::new(today));
        let rounds = input.rounds.map(|count| today.rounds(count)).transpose()?;
        report.results.rounds = rounds.as_ref().map(ContagionRounds::new);
        for (i, state) in states.iter().enumerate() {
            let name = format!("states[{i}]");
            let there = model.optimise_at(&investor, state, &settings).inside(&name)?;
            report.include(&name, &there);
            report
                .results
                .states
                .get_or_insert_default()
                .push(ContagionReading::new(state, &there));
        }
        if let Some(sampling) = &sampling {
            let outcomes = best
                .simulate(sampling, &settings)
                .keys_inside("simulation", &["paths", "steps_per_year"])?;
            report.results.simulation = Some(ContagionOutcomes::new(&outcomes)?);
        }
        if rounds.is_some_and(|rounds| !rounds.converges()) {
            report.warn("rounds: the series diverges, so its terms do not add up to the weights, which are still right");
        }
        Ok(report.finish())
    }))
}

impl Input {
    fn model(&self) -> Result<Model> {
        let firms = self
            .firms
            .iter()
            .enumerate()
            .map(|(i, firm)| firm.build().inside(format_args!("firms[{i}]")));
        let firms: Vec<Firm> = firms.collect::<Result<_>>()?;
        let factors =
            self.firms.first().and_then(|firm| firm.factor_loadings.as_ref()).map_or(0, Vec::len);
        let premia =
            self.factor_premium.as_ref().map(|rows| coefficient::factor_premia(rows, factors));
        Model::builder()
            .rate(self.rate)
            .firms(firms)
            .maybe_default_premium(default_premium(self.default_premium.as_ref())?)
            .maybe_factor_premium(premia.transpose()?)
            .build()
    }
}

fn default_premium(input: Option<&ByDefaults>) -> Result<Option<Coefficient>> {
    input.map(|own| own.build("default_premium")).transpose()
}

impl FirmInput {
    fn build(&self) -> Result<Firm> {
        let bond = self.bond.recovery.build("recovery").and_then(|recovery| {
            Bond::builder()
                .coupon(self.bond.coupon)
                .recovery(recovery)
                .maturity(self.bond.maturity)
                .build()
        });
        let count = self.count.unwrap_or(1);
        let defaulted = self.defaulted.as_ref().map(|own| own.build("defaulted", count));
        Firm::builder()
            .intensity(self.intensity)
            .mean_reversion(self.mean_reversion)
            .long_run(self.long_run)
            .maybe_factor_loadings(self.factor_loadings.clone())
            .maybe_contagion(self.contagion.clone())
            .bond(bond.inside("bond")?)
            .maybe_default_premium(default_premium(self.default_premium.as_ref())?)
            .maybe_count(self.count)
            .maybe_defaulted(defaulted.transpose()?)
            .build()
    }
}

impl Defaulted {
    /// How many of a pool of `count` have defaulted.
    fn build(&self, field: &str, count: usize) -> Result<usize> {
        match self.0.as_bool() {
            Some(all) => Ok(usize::from(all) * count),
            None => reader::read(&self.0, &[]).map_err(|_| {
                Error::input(field, reader::describe(&self.0), "true, false or a whole number")
            }),
        }
    }
}

impl SimulationInput {
    fn build(&self) -> Result<Sampling> {
        Sampling::builder()
            .maybe_paths(self.paths)
            .maybe_steps_per_year(self.steps_per_year)
            .maybe_seed(self.seed)
            .maybe_measure(self.measure.map(|measure| match measure {
                MeasureInput::RealWorld => Measure::RealWorld,
                MeasureInput::Pricing => Measure::Pricing,
            }))
            .build()
            .inside("simulation")
    }
}

impl MethodInput {
    fn build(self) -> Result<Method> {
        match self {
            Self::Adaptive => Ok(Method::adaptive()),
            Self::CrankNicolson { nodes, steps_per_year, boundary } => Method::crank_nicolson()
                .maybe_nodes(nodes)
                .maybe_steps_per_year(steps_per_year)
                .maybe_boundary(boundary.map(|boundary| match boundary {
                    BoundaryInput::Extrapolated => Boundary::Extrapolated,
                    BoundaryInput::Frozen => Boundary::Frozen,
                }))
                .build(),
            Self::ClosedForm => Ok(Method::closed_form()),
        }
    }
}
