//! The fit of the paper's own parameters. Residuals are in basis points.

use obligor_core::{Result, TimeFunction};

use super::Quotes;
use super::least_squares::minimise;
use crate::{Equity, Intensity, Model, Settings, ShortRate};

/// r₀, κ, θ and δ.
const RATE_BOUNDS: [[f64; 2]; 4] = [[-0.2, 1.0], [0.01, 3.0], [-0.2, 1.0], [0.0, 0.03]];
/// The volatility at today's share price and its slope; b and its slope; β, c and ρ.
const CREDIT_BOUNDS: [[f64; 2]; 7] =
    [[0.01, 1.5], [0.0, 0.1], [0.0, 5.0], [0.0, 1.0], [-2.0, 0.0], [0.001, 3.0], [-1.0, 1.0]];
/// Of the spreads during the search, and the share of the usual work limit that each solve has.
const TOLERANCE: f64 = 2e-6;
const EFFORT: f64 = 0.005;

fn rate(numbers: &[f64]) -> Result<ShortRate> {
    ShortRate::builder()
        .initial(numbers[0])
        .mean_reversion(numbers[1])
        .long_run(numbers[2])
        .volatility(numbers[3])
        .build()
}

fn model(rate: &ShortRate, spot: f64, numbers: &[f64]) -> Result<Model> {
    let unit = spot.powf(-numbers[4]);
    let equity = Equity::builder()
        .spot(spot)
        .elasticity(numbers[4])
        .volatility_scale(TimeFunction::linear(unit * numbers[0], unit * numbers[1]));
    let intensity = Intensity::builder()
        .base(TimeFunction::linear(numbers[2], numbers[3]))
        .variance_loading(numbers[5]);
    Model::builder()
        .rate(rate.clone())
        .equity(equity.build()?)
        .intensity(intensity.build()?)
        .correlation(numbers[6])
        .build()
}

pub(super) fn fit(start: &Model, quotes: &Quotes, settings: &Settings) -> Result<(Model, bool)> {
    let (own, zero_rates) = (&start.rate, quotes.zero_rates());
    let (fitted_rate, rate_settled) = if zero_rates.is_empty() {
        (own.clone(), true)
    } else {
        let misses = |numbers: &[f64]| {
            rate(numbers).map(|rate| {
                zero_rates.iter().map(|&[time, zero]| 1e4 * (rate.zero_rate(time) - zero)).collect()
            })
        };
        let (numbers, settled) = minimise(
            &[own.initial, own.mean_reversion(), own.long_run, own.volatility()],
            &RATE_BOUNDS,
            [1e-7, 0.01],
            &misses,
        )?;
        (rate(&numbers)?, settled)
    };

    let (Model { equity, intensity, correlation, .. }, horizon) =
        (start, quotes.rows[quotes.rows.len() - 1].1.maturity);
    let line = |function: &TimeFunction, unit: f64| {
        [function.at(0.0), (function.at(horizon) - function.at(0.0)) / horizon]
            .map(|own| unit * own)
    };
    let numbers = [
        &line(&equity.volatility_scale, equity.spot.powf(equity.elasticity))[..],
        &line(&intensity.base, 1.0),
        &[equity.elasticity, intensity.variance_loading, *correlation],
    ]
    .concat();
    let quick = settings.clone().with_effort(settings.work_limit(EFFORT)?);
    let misses = |numbers: &[f64]| {
        let spreads =
            quotes.spreads(&model(&fitted_rate, equity.spot, numbers)?, TOLERANCE, &quick)?;
        Ok(spreads
            .iter()
            .zip(&quotes.rows)
            .map(|(spread, row)| 1e4 * (spread.value() - row.1.spread))
            .collect())
    };
    let (numbers, settled) = minimise(&numbers, &CREDIT_BOUNDS, [1e-4, 0.05], &misses)?;
    Ok((model(&fitted_rate, equity.spot, &numbers)?, rate_settled && settled))
}
