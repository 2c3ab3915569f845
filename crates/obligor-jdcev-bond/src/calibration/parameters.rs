//! The least-squares fit of the paper's own parameters. Residuals are in basis points.

use obligor_core::{Result, TimeFunction};

use super::least_squares::{Precision, minimise};
use super::{Fitted, Market, REPRICING_TOLERANCE, ZeroRate, pillar};
use crate::{Equity, Intensity, Model, ShortRate};

/// What a fit of the parameters may hold as it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Parameter {
    /// r₀.
    InitialRate,
    /// κ.
    MeanReversion,
    /// θ.
    LongRun,
    /// δ.
    RateVolatility,
    /// a(t), whatever its shape.
    VolatilityScale,
    /// b(t), whatever its shape.
    BaseIntensity,
    /// β.
    Elasticity,
    /// c.
    VarianceLoading,
    /// ρ.
    Correlation,
}

impl Parameter {
    /// All of them.
    pub const ALL: &[Self] = &[
        Self::InitialRate,
        Self::MeanReversion,
        Self::LongRun,
        Self::RateVolatility,
        Self::VolatilityScale,
        Self::BaseIntensity,
        Self::Elasticity,
        Self::VarianceLoading,
        Self::Correlation,
    ];

    /// Its field in a case.
    pub fn field(self) -> &'static str {
        match self {
            Self::InitialRate => "rate.initial",
            Self::MeanReversion => "rate.mean_reversion",
            Self::LongRun => "rate.long_run",
            Self::RateVolatility => "rate.volatility",
            Self::VolatilityScale => "equity.volatility_scale",
            Self::BaseIntensity => "intensity.base",
            Self::Elasticity => "equity.elasticity",
            Self::VarianceLoading => "intensity.variance_loading",
            Self::Correlation => "correlation",
        }
    }
}

/// One number of a search: the parameter that it belongs to, which part of that it is, and its bounds.
type Unknown = (Parameter, &'static str, [f64; 2]);

/// In the order of [`rate_from`].
const RATE_UNKNOWNS: [Unknown; 4] = [
    (Parameter::InitialRate, "", [-0.2, 1.0]),
    (Parameter::MeanReversion, "", [0.01, 3.0]),
    (Parameter::LongRun, "", [-0.2, 1.0]),
    (Parameter::RateVolatility, "", [0.0, 0.03]),
];
const RATE_PRECISION: Precision = Precision { difference_step: 1e-7, negligible_residual: 0.01 };
/// In the order of [`model_from`].
const CREDIT_UNKNOWNS: [Unknown; 7] = [
    (Parameter::VolatilityScale, "today's volatility from ", [0.01, 1.5]),
    (Parameter::VolatilityScale, "the slope of the volatility from ", [0.0, 0.1]),
    (Parameter::BaseIntensity, "the intercept of ", [0.0, 5.0]),
    (Parameter::BaseIntensity, "the slope of ", [0.0, 1.0]),
    (Parameter::Elasticity, "", [-2.0, 0.0]),
    (Parameter::VarianceLoading, "", [0.001, 3.0]),
    (Parameter::Correlation, "", [-1.0, 1.0]),
];
const CREDIT_PRECISION: Precision = Precision { difference_step: 1e-4, negligible_residual: 0.05 };
/// The tolerance of the spreads during the search.
const SEARCH_TOLERANCE: f64 = 2e-6;
/// The share of the usual work limit that each solve of the search has.
const SEARCH_EFFORT: f64 = 0.005;
/// The search stays inside its bounds, so a number within this share of its range of one is on it.
const ON_BOUND: f64 = 2e-4;

pub(super) fn fit(start: &Model, market: &Market, held: &[Parameter]) -> Result<Fitted> {
    let mut search = Search { held, converged: true, warnings: Vec::new() };
    let on_rate =
        Model { rate: search.fit_rate(&start.rate, &market.zero_rates)?, ..start.clone() };
    let model = search.fit_credit(&on_rate, market)?;
    let repriced =
        pillar::reprice(&market.pillars, &model, 0.1 * REPRICING_TOLERANCE, &market.settings)?;
    let Search { converged, warnings, .. } = search;
    Ok(Fitted { model, repriced, options: Vec::new(), converged, warnings })
}

/// The two searches, and how they have gone so far.
struct Search<'a> {
    held: &'a [Parameter],
    converged: bool,
    warnings: Vec<String>,
}

impl Search<'_> {
    fn fit_rate(&mut self, start: &ShortRate, zero_rates: &[ZeroRate]) -> Result<ShortRate> {
        if zero_rates.is_empty() || RATE_UNKNOWNS.iter().all(|own| self.held.contains(&own.0)) {
            return Ok(start.clone());
        }
        let residuals = |numbers| {
            let rate = rate_from(numbers)?;
            let residual =
                |market: &ZeroRate| 1e4 * (rate.zero_rate(market.maturity) - market.rate);
            Ok(zero_rates.iter().map(residual).collect())
        };
        let guess = [start.initial, start.mean_reversion(), start.long_run, start.volatility()];
        rate_from(self.minimise(guess, &RATE_UNKNOWNS, RATE_PRECISION, residuals)?)
    }

    fn fit_credit(&mut self, start: &Model, market: &Market) -> Result<Model> {
        let (Market { pillars, settings, .. }, held) = (market, self.held);
        let Some(last) = pillars.last() else { return Ok(start.clone()) };
        let settings = settings.clone().with_effort(settings.work_limit(SEARCH_EFFORT)?);
        let residuals = |numbers| {
            let model = model_from(start, held, numbers)?;
            let repriced = pillar::reprice(pillars, &model, SEARCH_TOLERANCE, &settings)?;
            Ok(repriced.into_iter().map(|own| 1e4 * own.residual()).collect())
        };
        let guess = credit_numbers(start, last.maturity);
        model_from(
            start,
            held,
            self.minimise(guess, &CREDIT_UNKNOWNS, CREDIT_PRECISION, residuals)?,
        )
    }

    /// The numbers that make the `residuals` least. Those that are held keep their `guess`.
    fn minimise<const N: usize>(
        &mut self,
        guess: [f64; N],
        unknowns: &[Unknown; N],
        precision: Precision,
        residuals: impl Fn([f64; N]) -> Result<Vec<f64>> + Sync,
    ) -> Result<[f64; N]> {
        let free: Vec<usize> = (0..N).filter(|&i| !self.held.contains(&unknowns[i].0)).collect();
        if free.is_empty() {
            return Ok(guess);
        }
        let with_held = |found: &[f64]| {
            let mut all = guess;
            free.iter().zip(found).for_each(|(&i, &number)| all[i] = number);
            all
        };
        let (start, bounds): (Vec<_>, Vec<_>) =
            free.iter().map(|&i| (guess[i], unknowns[i].2)).unzip();
        let (found, converged) =
            minimise(&start, &bounds, precision, &|own| residuals(with_held(own)))?;
        self.converged &= converged;
        for (&i, number) in free.iter().zip(&found) {
            let (parameter, part, [low, high]) = unknowns[i];
            let is_near = |bound: &f64| (number - bound).abs() <= ON_BOUND * (high - low);
            self.warnings.extend([low, high].into_iter().find(is_near).map(|bound| {
                format!(
                    "{part}{} ended on its bound, {bound}, so the quotes may want a value beyond it; \
                     hold it at a value of your own, or fit exactly",
                    parameter.field()
                )
            }));
        }
        Ok(with_held(&found))
    }
}

fn rate_from([initial, mean_reversion, long_run, volatility]: [f64; 4]) -> Result<ShortRate> {
    ShortRate::builder()
        .initial(initial)
        .mean_reversion(mean_reversion)
        .long_run(long_run)
        .volatility(volatility)
        .build()
}

/// The volatility is that at today's share price, so that it does not move with the elasticity.
fn model_from(start: &Model, held: &[Parameter], numbers: [f64; 7]) -> Result<Model> {
    let [volatility, volatility_slope, base, base_slope, elasticity, loading, correlation] =
        numbers;
    let unless_held = |parameter: Parameter, own: &TimeFunction, [intercept, slope]: [f64; 2]| {
        if held.contains(&parameter) { own.clone() } else { TimeFunction::linear(intercept, slope) }
    };
    let to_scale = start.equity.spot.powf(-elasticity);
    let scale = [volatility, volatility_slope].map(|own| to_scale * own);
    let equity = Equity {
        elasticity,
        volatility_scale: unless_held(
            Parameter::VolatilityScale,
            &start.equity.volatility_scale,
            scale,
        ),
        ..start.equity.clone()
    };
    let intensity = Intensity::builder()
        .base(unless_held(Parameter::BaseIntensity, &start.intensity.base, [base, base_slope]))
        .variance_loading(loading);
    Ok(Model { equity, intensity: intensity.build()?, correlation, ..start.clone() })
}

/// The inverse of [`model_from`], with a(t) and b(t) replaced by their chords up to `horizon`.
fn credit_numbers(model: &Model, horizon: f64) -> [f64; 7] {
    let Model { equity, intensity, correlation, .. } = model;
    let slope = |function: &TimeFunction| (function.at(horizon) - function.at(0.0)) / horizon;
    let to_volatility = equity.spot.powf(equity.elasticity);
    [
        to_volatility * equity.volatility_scale.at(0.0),
        to_volatility * slope(&equity.volatility_scale),
        intensity.base.at(0.0),
        slope(&intensity.base),
        equity.elasticity,
        intensity.variance_loading,
        *correlation,
    ]
}
