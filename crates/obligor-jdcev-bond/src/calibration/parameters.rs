//! The least-squares fit of the paper's own parameters. Residuals are in basis points.

use obligor_core::{Result, TimeFunction};

use super::least_squares::{Precision, minimise};
use super::{Quote, Quotes, ZeroRate};
use crate::{Equity, Intensity, Model, Settings, ShortRate};

/// In the order of [`rate_from`].
const RATE_BOUNDS: [[f64; 2]; 4] = [[-0.2, 1.0], [0.01, 3.0], [-0.2, 1.0], [0.0, 0.03]];
const RATE_PRECISION: Precision = Precision { difference_step: 1e-7, negligible_residual: 0.01 };
/// In the order of [`model_from`].
const CREDIT_BOUNDS: [[f64; 2]; 7] =
    [[0.01, 1.5], [0.0, 0.1], [0.0, 5.0], [0.0, 1.0], [-2.0, 0.0], [0.001, 3.0], [-1.0, 1.0]];
const CREDIT_PRECISION: Precision = Precision { difference_step: 1e-4, negligible_residual: 0.05 };
/// The tolerance of the spreads during the search.
const SEARCH_TOLERANCE: f64 = 2e-6;
/// The share of the usual work limit that each solve of the search has.
const SEARCH_EFFORT: f64 = 0.005;

/// The fitted model, and whether both searches converged.
pub(super) fn fit(start: &Model, quotes: &Quotes, settings: &Settings) -> Result<(Model, bool)> {
    let (rate, rate_converged) = fit_rate(&start.rate, &quotes.zero_rates())?;
    let (model, credit_converged) = fit_credit(start, &rate, quotes, settings)?;
    Ok((model, rate_converged && credit_converged))
}

fn fit_rate(start: &ShortRate, zero_rates: &[ZeroRate]) -> Result<(ShortRate, bool)> {
    if zero_rates.is_empty() {
        return Ok((start.clone(), true));
    }
    let residuals = |parameters: &[f64]| {
        let rate = rate_from(parameters)?;
        let residual = |market: &ZeroRate| 1e4 * (rate.zero_rate(market.maturity) - market.rate);
        Ok(zero_rates.iter().map(residual).collect())
    };
    let guess = [start.initial, start.mean_reversion(), start.long_run, start.volatility()];
    let (parameters, converged) = minimise(&guess, &RATE_BOUNDS, RATE_PRECISION, &residuals)?;
    Ok((rate_from(&parameters)?, converged))
}

fn fit_credit(
    start: &Model,
    rate: &ShortRate,
    quotes: &Quotes,
    settings: &Settings,
) -> Result<(Model, bool)> {
    let search_settings = settings.clone().with_effort(settings.work_limit(SEARCH_EFFORT)?);
    let residuals = |parameters: &[f64]| {
        let model = model_from(rate, start.equity.spot, parameters)?;
        let spreads = quotes.spreads(&model, SEARCH_TOLERANCE, &search_settings)?;
        let pairs = spreads.iter().zip(quotes.by_maturity());
        Ok(pairs.map(|(spread, quote)| 1e4 * (spread.value() - quote.spread)).collect())
    };
    let horizon = quotes.by_maturity().map(Quote::maturity).fold(0.0, f64::max);
    let guess = credit_parameters(start, horizon);
    let (parameters, converged) = minimise(&guess, &CREDIT_BOUNDS, CREDIT_PRECISION, &residuals)?;
    Ok((model_from(rate, start.equity.spot, &parameters)?, converged))
}

fn rate_from(parameters: &[f64]) -> Result<ShortRate> {
    let &[initial, mean_reversion, long_run, volatility] = parameters else {
        unreachable!("there is one parameter for each bound")
    };
    ShortRate::builder()
        .initial(initial)
        .mean_reversion(mean_reversion)
        .long_run(long_run)
        .volatility(volatility)
        .build()
}

/// The volatility is that at today's share price, so that it does not move with the elasticity.
fn model_from(rate: &ShortRate, spot: f64, parameters: &[f64]) -> Result<Model> {
    let &[volatility, volatility_slope, base, base_slope, elasticity, loading, correlation] =
        parameters
    else {
        unreachable!("there is one parameter for each bound")
    };
    let to_scale = spot.powf(-elasticity);
    let equity = Equity::builder()
        .spot(spot)
        .elasticity(elasticity)
        .volatility_scale(TimeFunction::linear(to_scale * volatility, to_scale * volatility_slope));
    let intensity =
        Intensity::builder().base(TimeFunction::linear(base, base_slope)).variance_loading(loading);
    Model::builder()
        .rate(rate.clone())
        .equity(equity.build()?)
        .intensity(intensity.build()?)
        .correlation(correlation)
        .build()
}

/// The inverse of [`model_from`], with a(t) and b(t) replaced by their chords up to `horizon`.
fn credit_parameters(model: &Model, horizon: f64) -> [f64; 7] {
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
