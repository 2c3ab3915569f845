//! The fit to options and swaps together.

use std::time::Duration;

use anyhow::Result;
use obligor::jdcev_bond::{Calibration, Fit, Settings};
use obligor::{Monitor, Template};
use serde_json::{Value, json};

use super::clock::median;
use super::{PATIENCE, row_start};
use crate::files;

/// Each benchmark, and the volatility of its rate.
pub(super) const BENCHMARKS: [(&str, f64); 2] = [
    ("jdcev-bond: 40 options and 8 swaps, certain rate", 0.0),
    ("jdcev-bond: 40 options and 8 swaps, random rate", 0.01),
];
const TARGET: Duration = Duration::from_secs(2);

pub(super) fn run(name: &str, rate_volatility: f64) -> Result<()> {
    let mut case = Template::from_toml(&files::read("examples/two-markets.toml")?)?;
    case.set(&case.field("rate.volatility")?, rate_volatility.into())?;
    let swap = |[years, spread]: [f64; 2]| json!({"maturity": years, "spread": 1e-4 * spread});
    let option = |[years, strike, volatility]: [f64; 3]| json!({"maturity": years, "strike": strike, "implied_volatility": 0.01 * volatility});
    let market = json!({"quotes": entries("swaps", swap)?, "options": entries("options", option)?});
    let (time, fitted) =
        median(PATIENCE, || Ok(case.fit(&market, Fit::Exact, &[], &Monitor::default())?))?;
    let start = row_start(name, time, Some(TARGET), fitted.calibration().converged());
    let (error, estimate) = worst_miss(fitted.calibration())?;
    println!("{start} {error:.1e} | {estimate:.1e} |");
    Ok(())
}

/// An `entry` for each row of one of the example's tables.
fn entries<const N: usize>(table: &str, entry: impl Fn([f64; N]) -> Value) -> Result<Value> {
    let path = files::root().join(format!("examples/two-markets-{table}.csv"));
    let rows = csv::Reader::from_path(path)?.into_deserialize::<Vec<f64>>();
    rows.map(|row| Ok(entry(row?[..].try_into()?))).collect()
}

/// The worst miss of a spread or a matched volatility, when priced afresh and by the fit's own account.
fn worst_miss(fit: &Calibration) -> Result<(f64, f64)> {
    let (model, settings) = (fit.model(), Settings::default());
    let (mut error, mut estimate) = (0.0_f64, 0.0_f64);
    for ((quote, swap), spread) in fit.quotes().iter().zip(fit.swaps()).zip(fit.spreads()) {
        error =
            error.max((model.price_cds(swap.swap(), &settings)?.value() - quote.spread()).abs());
        estimate = estimate.max(spread.judge(quote.spread()).error());
    }
    for own in fit.options().iter().filter(|own| own.is_matched()) {
        let fresh = model.price_smile(&[own.option()], &settings)?.implied_volatilities()[0];
        error = error.max((fresh.value() - own.market_volatility()).abs());
        estimate = estimate.max(own.model_volatility().judge(own.market_volatility()).error());
    }
    Ok((error, estimate))
}
