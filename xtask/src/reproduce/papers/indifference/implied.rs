//! Correlations and drifts, read from the library's prices of simple claims.

use obligor::Result;
use obligor::indifference::{Claim, Method, Model, Payoff, Price, Settings, Solution};

use super::market::Market;

fn price(model: &Model, formula: &str) -> Result<Solution<Price>> {
    let claim = Claim::builder().payoff(Payoff::from_formula(formula)?).maturity(1.0).build()?;
    model.price(&claim, &Settings::default().with_method(Method::closed_form()))
}

/// The variance a year that the investor is left with, in a combination of log prices. Such a payoff
/// is normal, so risk aversion lowers its price by γ/2 times that.
fn variance_left(market: Market, hedged: bool, formula: &str) -> Result<f64> {
    let value = |aversion: f64| -> Result<f64> {
        let model = Market { aversion, ..market }.model()?;
        Ok(price(&if hedged { model } else { model.unhedged() }, formula)?.value())
    };
    Ok(2.0 * (value(0.0)? - value(1.0)?))
}

/// That of the two assets, and then that of each with the index.
pub(super) fn correlations(market: Market) -> Result<[f64; 3]> {
    let variance = |formula: &str| variance_left(market, false, formula);
    let (first, second) = (variance("ln(S1)")?, variance("ln(S2)")?);
    let covariance = 0.5 * (variance("ln(S1) + ln(S2)")? - first - second);
    // The hedge removes the share ρ² of the variance, and is short if ρ is positive.
    let with_index = |formula: &str, variance: f64| -> Result<f64> {
        let size = (1.0 - variance_left(market, true, formula)? / variance).sqrt();
        Ok(size.copysign(-price(&market.model()?, formula)?.hedge().value()))
    };
    Ok([
        covariance / (first * second).sqrt(),
        with_index("ln(S1)", first)?,
        with_index("ln(S2)", second)?,
    ])
}

/// The drift that meets (2.13): the one at which a neutral investor values an asset at its spot.
pub(super) fn fair_drift(market: Market, asset: usize) -> Result<f64> {
    let neutral = Market { aversion: 0.0, ..market }.model()?;
    let forward = price(&neutral, &format!("S{}", asset + 1))?.value();
    Ok(market.drifts[asset] - (forward / market.spots[asset]).ln())
}
