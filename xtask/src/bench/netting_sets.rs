//! The CVA of many options and forwards on 20 assets over five years, with a ten-day lag and thresholds.

use std::time::Duration;

use anyhow::{Context, Result};
use obligor::delayed_bsde::{
    Asset, Claim, Collateral, Correlation, Delay, Estimate, Financing, Funding, Method, Model,
    Party, Payoff, Settings,
};
use obligor_stochastic::Stream;

use super::clock::median;
use super::{PATIENCE, row_start};

/// Each benchmark, its legs and its target.
pub(super) const BENCHMARKS: [(&str, usize, Option<Duration>); 2] = [
    ("delayed-bsde: the CVA of 200 legs to 1%", 200, Some(Duration::from_secs(10))),
    ("delayed-bsde: the CVA of 2,000 legs to 1%", 2000, None),
];
pub(super) const THREADS: usize = 2;
const ASSETS: usize = 20;
const YEARS: f64 = 5.0;

/// The errors are shares of the CVA. The truth is a run on other paths, to half the tolerance.
pub(super) fn run(name: &str, legs: usize, goal: Option<Duration>) -> Result<()> {
    let mut stream = Stream::new(0, 0);
    let (model, claim) = (model(&mut stream)?, claim(legs, &mut stream)?);
    let cva = |tolerance: f64, seed: u64| -> Result<Estimate> {
        let settings = Settings::default().with_method(Method::adaptive().with_seed(seed));
        let settings = settings.with_tolerance(tolerance).with_effort(legs as f64 / 100.0);
        let price = model.explain(&claim, &[], 0.95, &settings)?;
        Ok(price.adjustments().context("no adjustments")?.cva())
    };
    let tolerance = 0.01 * cva(1e3, 1)?.value().abs();
    let (time, own) = median(PATIENCE, || cva(tolerance, 0))?;
    let start = row_start(name, time, goal, own.error() <= tolerance);
    let truth = cva(0.5 * tolerance, 2)?.value();
    let [error, estimate] =
        [own.value() - truth, own.error()].map(|own| (100.0 * own / truth).abs());
    println!("{start} {error:.2}% | {estimate:.2}% |");
    Ok(())
}

fn between(stream: &mut Stream, low: f64, high: f64) -> f64 {
    low + (high - low) * stream.uniform()
}

fn model(stream: &mut Stream) -> obligor::Result<Model> {
    let mut asset = || {
        Asset::builder()
            .spot(between(stream, 80.0, 120.0))
            .volatility(between(stream, 0.18, 0.38))
            .dividend_yield(between(stream, 0.0, 0.03))
            .build()
    };
    let party = |intensity| Party::builder().intensity(intensity).loss_given_default(0.6).build();
    let collateral = Collateral::builder().fraction(1.0).delay(Delay::lag(0.04)?).threshold(20.0);
    Model::builder()
        .assets((0..ASSETS).map(|_| asset()).collect::<obligor::Result<Vec<_>>>()?)
        .correlation(Correlation::Uniform(0.35))
        .funding(Funding::builder().borrow(0.04).lend(0.03).build()?)
        .hedge_financing(Financing::repo().short_stock(0.03).long_stock(0.03).build()?)
        .collateral(collateral.rate_held(0.03).rate_posted(0.03).build()?)
        .counterparty(party(0.03)?)
        .own(party(0.01)?)
        .build()
}

/// Each leg has a date of its own, and half of them are sold.
fn claim(legs: usize, stream: &mut Stream) -> obligor::Result<Claim> {
    let leg = |index: usize| {
        let kind = [Payoff::call, Payoff::put, Payoff::forward][index % 3];
        let sign = if stream.uniform() < 0.5 { -1.0 } else { 1.0 };
        kind(between(stream, 80.0, 125.0))
            .on_asset(1 + index % ASSETS)
            .maturing(between(stream, 0.05, YEARS))
            .times(sign * between(stream, 0.5, 2.0))
    };
    Claim::builder().maturity(YEARS).payoff((0..legs).map(leg).collect::<Vec<_>>()).build()
}
