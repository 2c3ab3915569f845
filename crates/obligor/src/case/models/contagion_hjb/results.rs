//! The results of a portfolio.

use obligor_contagion_hjb::{Outcomes, Reading, Rounds, State};
use obligor_core::Result;
use schemars::JsonSchema;
use serde::Serialize;

use crate::report::{Estimated, Matrix, QUANTILE_LEVELS, Results, rows};

/// The results of a `contagion-hjb` case.
#[derive(Serialize, JsonSchema)]
pub(in crate::case::models) struct ContagionHjbResults {
    #[serde(flatten)]
    today: ContagionPortfolio,
    /// The weights as a series in rounds of contagion, if asked for.
    pub(super) rounds: Option<ContagionRounds>,
    /// The outcomes of the best strategy, if asked for.
    pub(super) simulation: Option<ContagionOutcomes>,
    /// The strategy in each of the other states, if any are asked for.
    pub(super) states: Option<Vec<ContagionReading>>,
}

/// The prices and the best weights in one state.
#[derive(Serialize, JsonSchema)]
struct ContagionPortfolio {
    /// The sure wealth at the horizon that is as good as investing a wealth of one. Unit: money.
    certainty_equivalent: Estimated,
    /// Each firm's bond price, for a face of one; 0 after its default or maturity.
    /// Unit: money.
    bond_prices: Estimated<Vec<f64>>,
    /// The best part of wealth to hold in each firm's bond, or in each bond of a pool. Unit: share.
    weights: Estimated<Vec<f64>>,
    /// The slopes of the bonds' log prices in the intensities, the paper's H. Unit: years.
    sensitivities: Estimated<Matrix>,
    /// Each bond's return at each default, the paper's G. Unit: share.
    jumps: Estimated<Matrix>,
}

/// The strategy at another time or in another state.
#[derive(Serialize, JsonSchema)]
pub(super) struct ContagionReading {
    /// The time from reading. Unit: years.
    time: f64,
    /// Each firm's intensity. Unit: per year.
    intensities: Vec<f64>,
    /// Each firm's defaults so far. Unit: count.
    defaulted: Vec<usize>,
    /// The best expected utility of a wealth of one in that state. Unit: none.
    value: Estimated,
    #[serde(flatten)]
    portfolio: ContagionPortfolio,
}

impl Results for ContagionHjbResults {
    const VALUE: &str = "The best expected utility of a wealth of one.";
    const UNIT: &str = "none";
}

/// The weights as a series in rounds of contagion.
#[derive(Serialize, JsonSchema)]
pub(super) struct ContagionRounds {
    /// Whether the terms add up to the weights.
    converges: bool,
    /// The factor by which terms shrink or grow in the long run. Unit: none.
    spectral_radius: f64,
    /// The idiosyncratic part of the weights, and then each round. Unit: share.
    terms: Matrix,
}

/// The simulated outcomes of investing a wealth of one.
#[derive(Serialize, JsonSchema)]
pub(super) struct ContagionOutcomes {
    /// The mean utility at the horizon. Unit: none.
    expected_utility: Estimated,
    /// The mean wealth at the horizon. Unit: money.
    mean_wealth: Estimated,
    /// The quantiles of the wealth at the horizon.
    wealth: ContagionWealth,
    /// The distribution of the number of further defaults.
    defaults: ContagionDefaults,
}

/// The quantiles of the wealth at the horizon.
#[derive(Serialize, JsonSchema)]
struct ContagionWealth {
    /// The levels of the quantiles. Unit: probability.
    level: Vec<f64>,
    /// The wealth at each level. Unit: money.
    quantile: Estimated<Vec<f64>>,
}

/// The distribution of the number of further defaults.
#[derive(Serialize, JsonSchema)]
struct ContagionDefaults {
    /// The numbers of defaults, up to the most that a path had. Unit: count.
    count: Vec<usize>,
    /// The chance of each number. Unit: probability.
    probability: Estimated<Vec<f64>>,
}

impl ContagionHjbResults {
    pub(super) fn new(today: &Reading) -> Self {
        Self { today: ContagionPortfolio::new(today), rounds: None, simulation: None, states: None }
    }
}

impl ContagionReading {
    pub(super) fn new(state: &State, reading: &Reading) -> Self {
        Self {
            time: state.time(),
            intensities: state.intensities().to_vec(),
            defaulted: state.defaults().to_vec(),
            value: reading.value().into(),
            portfolio: ContagionPortfolio::new(reading),
        }
    }
}

impl ContagionPortfolio {
    fn new(reading: &Reading) -> Self {
        Self {
            certainty_equivalent: reading.certainty_equivalent().into(),
            bond_prices: reading.bond_prices().into(),
            weights: reading.weights().into(),
            sensitivities: Estimated {
                value: rows(reading.sensitivities().rows()),
                error: rows(reading.sensitivity_errors().rows()),
            },
            jumps: Estimated {
                value: rows(reading.jumps().rows()),
                error: rows(reading.jump_errors().rows()),
            },
        }
    }
}

impl ContagionRounds {
    pub(super) fn new(rounds: &Rounds) -> Self {
        Self {
            converges: rounds.converges(),
            spectral_radius: rounds.spectral_radius(),
            terms: rounds.terms().to_vec(),
        }
    }
}

impl ContagionOutcomes {
    pub(super) fn new(outcomes: &Outcomes) -> Result<Self> {
        let quantiles = QUANTILE_LEVELS.iter().map(|&level| outcomes.wealth_quantile(level));
        // A large pool's list ends with numbers of defaults that no path reached.
        let probabilities = outcomes.default_probabilities();
        let seen = probabilities
            .iter()
            .rposition(|probability| probability.value() > 0.0)
            .map_or(0, |last| last + 1);
        Ok(Self {
            expected_utility: outcomes.expected_utility().into(),
            mean_wealth: outcomes.mean_wealth().into(),
            wealth: ContagionWealth {
                level: QUANTILE_LEVELS.into(),
                quantile: quantiles.collect::<Result<_>>()?,
            },
            defaults: ContagionDefaults {
                count: (0..seen).collect(),
                probability: probabilities[..seen].into(),
            },
        })
    }
}
