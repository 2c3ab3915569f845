//! Cases with `model = "contagion-hjb"`.

use obligor_contagion_hjb::{
    Bond, Boundary, Coefficient, Firm, Investor, Measure, Method, Model, Outcomes, Rounds, Sampling,
};
use obligor_core::{Error, Result, check};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::Job;
use crate::Report;
use crate::case::plausible::{Plausible, Ranges};
use crate::case::{HEADER_KEYS, Inside, reader, schema};
use crate::report::{Fields, QUANTILE_LEVELS, rows};

pub(super) const RANGES: Ranges = &[
    ("rate", Plausible::RATE),
    ("firms.intensity", Plausible::INTENSITY),
    ("firms.long_run", Plausible::INTENSITY),
    ("firms.contagion", Plausible::INTENSITY),
    ("firms.bond.coupon", Plausible::GROWTH),
    ("firms.bond.recovery", Plausible::SHARE),
];

#[derive(Deserialize, JsonSchema)]
pub(super) struct Input {
    rate: f64,
    horizon: f64,
    utility_exponent: f64,
    firms: Vec<FirmInput>,
    default_premium: Option<ByDefaults>,
    factor_premium: Option<Vec<Vec<f64>>>,
    rounds: Option<usize>,
    simulation: Option<SimulationInput>,
    method: Option<MethodInput>,
}

#[derive(Deserialize, JsonSchema)]
struct FirmInput {
    intensity: f64,
    mean_reversion: f64,
    long_run: f64,
    factor_loadings: Option<Vec<f64>>,
    contagion: Option<Vec<f64>>,
    count: Option<usize>,
    defaulted: Option<Defaulted>,
    bond: BondInput,
}

#[derive(Deserialize, JsonSchema)]
struct BondInput {
    coupon: f64,
    recovery: ByDefaults,
    maturity: f64,
}

/// A number, or one for each number of defaults so far.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
struct ByDefaults(#[schemars(schema_with = "schema::number_or_list")] Value);

/// True, false, or for a pool a number.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
struct Defaulted(#[schemars(schema_with = "schema::flag_or_count")] Value);

#[derive(Deserialize, JsonSchema)]
struct SimulationInput {
    paths: Option<usize>,
    steps_per_year: Option<usize>,
    seed: Option<u64>,
    measure: Option<MeasureInput>,
}

#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum MeasureInput {
    RealWorld,
    Pricing,
}

#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum MethodInput {
    Adaptive,
    CrankNicolson {
        nodes: Option<usize>,
        steps_per_year: Option<usize>,
        boundary: Option<BoundaryInput>,
    },
    ClosedForm,
}

#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum BoundaryInput {
    Extrapolated,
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
    Ok(Box::new(move |controls| {
        let settings = controls.settings(method);
        let best = model.optimise(&investor, &settings)?;
        let today = best.today();
        let mut fields = Fields::default()
            .estimate("certainty_equivalent", today.certainty_equivalent())
            .estimates("bond_prices", today.bond_prices())
            .estimates("weights", today.weights())
            .with("sensitivities", rows(today.sensitivities().rows()))
            .with("sensitivities_error", rows(today.sensitivity_errors().rows()))
            .with("jumps", rows(today.jumps().rows()))
            .with("jumps_error", rows(today.jump_errors().rows()));
        let rounds = input.rounds.map(|count| today.rounds(count)).transpose()?;
        fields = fields.with("rounds", rounds.as_ref().map(rounds_fields));
        if let Some(sampling) = &sampling {
            let outcomes = best
                .simulate(sampling, &settings)
                .keys_inside("simulation", &["paths", "steps_per_year"])?;
            fields = fields.with("simulation", outcome_fields(&outcomes)?);
        }
        let mut report = Report::new(&best, fields);
        if rounds.is_some_and(|rounds| !rounds.converges()) {
            report.warn("rounds: the series diverges, so its terms do not add up to the weights, which are still right");
        }
        Ok(report)
    }))
}

fn rounds_fields(rounds: &Rounds) -> Fields {
    Fields::default()
        .with("converges", rounds.converges())
        .with("spectral_radius", rounds.spectral_radius())
        .with("terms", rounds.terms())
}

fn outcome_fields(outcomes: &Outcomes) -> Result<Fields> {
    let quantiles: Vec<_> = QUANTILE_LEVELS
        .iter()
        .map(|&level| outcomes.wealth_quantile(level))
        .collect::<Result<_>>()?;
    // A large pool's list ends with numbers of defaults that no path reached.
    let probabilities = outcomes.default_probabilities();
    let seen = probabilities
        .iter()
        .rposition(|probability| probability.value() > 0.0)
        .map_or(0, |last| last + 1);
    Ok(Fields::default()
        .estimate("expected_utility", outcomes.expected_utility())
        .estimate("mean_wealth", outcomes.mean_wealth())
        .with(
            "wealth",
            Fields::default().with("level", QUANTILE_LEVELS).estimates("quantile", &quantiles),
        )
        .with(
            "defaults",
            Fields::default()
                .with("count", Vec::from_iter(0..seen))
                .estimates("probability", &probabilities[..seen]),
        ))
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
        let premia = self.factor_premium.as_ref().map(|by_defaults| {
            check::length("factor_premium", by_defaults, 1..=10_000)?;
            for (m, premia) in by_defaults.iter().enumerate() {
                check::length(&format!("factor_premium[{m}]"), premia, factors..=factors)?;
            }
            let of_factor = |k: usize| {
                Coefficient::by_defaults(
                    by_defaults.iter().map(|premia| premia[k]).collect::<Vec<_>>(),
                )
            };
            Ok::<Vec<_>, Error>((0..factors).map(of_factor).collect())
        });
        Model::builder()
            .rate(self.rate)
            .firms(firms)
            .maybe_default_premium(
                self.default_premium
                    .as_ref()
                    .map(ByDefaults::build)
                    .transpose()
                    .inside("default_premium")?,
            )
            .maybe_factor_premium(premia.transpose()?)
            .build()
    }
}

impl FirmInput {
    fn build(&self) -> Result<Firm> {
        let bond = self.bond.recovery.build().inside("recovery").and_then(|recovery| {
            Bond::builder()
                .coupon(self.bond.coupon)
                .recovery(recovery)
                .maturity(self.bond.maturity)
                .build()
        });
        let defaulted = self.defaulted.as_ref().map(|Defaulted(value)| match value.as_bool() {
            Some(all) => Ok(usize::from(all) * self.count.unwrap_or(1)),
            None => reader::read(value, &[]).map_err(|_| {
                Error::input("defaulted", reader::describe(value), "true, false or a whole number")
            }),
        });
        Firm::builder()
            .intensity(self.intensity)
            .mean_reversion(self.mean_reversion)
            .long_run(self.long_run)
            .maybe_factor_loadings(self.factor_loadings.clone())
            .maybe_contagion(self.contagion.clone())
            .bond(bond.inside("bond")?)
            .maybe_count(self.count)
            .maybe_defaulted(defaulted.transpose()?)
            .build()
    }
}

impl ByDefaults {
    fn build(&self) -> Result<Coefficient> {
        if self.0.is_array() {
            reader::read::<Vec<f64>>(&self.0, &[]).map(Coefficient::by_defaults)
        } else {
            reader::read::<f64>(&self.0, &[]).map(Coefficient::from)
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
