//! Simulating intensities, defaults and wealth.

mod outcomes;
mod path;
mod sampling;

use obligor_core::special::decay_integral;
use obligor_core::{Estimate, Result, check};
use obligor_stochastic::Moments;

pub use self::outcomes::Outcomes;
use self::outcomes::Tally;
use self::path::Path;
pub use self::sampling::{Measure, Sampling};
use crate::choice::Choice;
use crate::market::Market;
use crate::methods::{History, Snapshot};
use crate::{Investor, MOST_LIVING, Settings, Vector};

pub(crate) fn bond_prices(
    market: &Market,
    sampling: &Sampling,
    settings: &Settings,
) -> Result<Vec<Estimate>> {
    let (model, today) = (&market.model, &market.regimes[0]);
    let run = |times: &[f64]| {
        sampling.simulation(settings).run(|stream, paths| {
            let mut moments = Moments::<MOST_LIVING>::default();
            for _ in 0..paths {
                let (mut path, mut paid) =
                    (Path::new(market, Measure::Pricing, stream), Vector::default());
                for &end in &times[1..] {
                    while let Some(leg) = path.advance(end, stream) {
                        let (regime, discount) =
                            (&market.regimes[leg.regime], (-model.rate * leg.start).exp());
                        let closing = discount * (-model.rate * (leg.end - leg.start)).exp();
                        for (own, &firm) in today.firms.iter().enumerate() {
                            let (Some(axis), bond) =
                                (regime.axis_of(firm), &model.firms[firm].bond)
                            else {
                                continue;
                            };
                            let defaulted = f64::from(leg.default == Some(axis));
                            let coupons = regime.alive[axis]
                                * bond.coupon
                                * discount
                                * decay_integral(model.rate, leg.end - leg.start);
                            let recovered = defaulted
                                * market.terms(regime, leg.end, &leg.closing).recovery[axis];
                            let repaid = f64::from(leg.end == bond.maturity)
                                * (regime.alive[axis] - defaulted);
                            paid[own] += f64::from(leg.start < bond.maturity)
                                * (coupons + closing * (recovered + repaid))
                                / today.alive[own];
                        }
                    }
                }
                moments.add(paid);
            }
            moments
        })
    };
    let [fine, coarse] = sampling.times(&market.edges(0.0), 3.0, settings)?;
    let (fine, coarse) = (run(&fine)?, run(&coarse)?);
    market.check()?;
    let price = |axis: usize| {
        fine.mean(axis).with_bias(fine.mean(axis).value() - coarse.mean(axis).value())
    };
    Ok((0..model.firms.len())
        .map(|firm| today.axis_of(firm).map(price).unwrap_or_default())
        .collect())
}

pub(crate) fn wealth(
    market: &Market,
    investor: &Investor,
    history: &History,
    sampling: &Sampling,
    settings: &Settings,
) -> Result<Outcomes> {
    let [values, nodes] = history.sizes();
    let [fine, coarse] =
        sampling.times(&[investor.horizon, 0.0], 15.0 + 0.1 * nodes as f64, settings)?;
    // One snapshot a step is held in memory.
    check::work("steps_per_year", (values * fine.len()) as f64, 2.5e8)?;
    let run = |times: &[f64]| {
        let snapshots: Vec<Snapshot> = times
            .windows(2)
            .map(|step| history.snapshot(0.5 * (step[0] + step[1]), |_| true))
            .collect();
        sampling.simulation(settings).run(|stream, paths| {
            let mut tally = Tally::new(market);
            for _ in 0..paths {
                let (mut path, mut log_wealth) = (
                    Path::new(market, sampling.measure, stream),
                    market.model.rate * investor.horizon,
                );
                for (&end, snapshot) in times[1..].iter().zip(&snapshots) {
                    while let Some(leg) = path.advance(end, stream) {
                        log_wealth += log_return(market, investor, snapshot, sampling, &leg);
                    }
                }
                tally.add(investor, log_wealth, path.defaults());
            }
            tally
        })
    };
    let (fine, coarse) = (run(&fine)?, run(&coarse)?);
    market.check()?;
    Outcomes::new(fine, &coarse)
}

/// The change in the logarithm of wealth over the bank account, by the paper's (17).
fn log_return(
    market: &Market,
    investor: &Investor,
    snapshot: &Snapshot,
    sampling: &Sampling,
    leg: &path::Leg,
) -> f64 {
    let regime = &market.regimes[leg.regime];
    let (terms, local) = (
        market.terms(regime, leg.start, &leg.opening),
        snapshot.local(market, leg.regime, &leg.opening),
    );
    let (choice, mut weights) =
        (Choice::new(regime, &terms, &local, investor.exponent), Vector::default());
    choice.optimise(&mut weights);
    let weights = choice.admissible(weights.map(|weight| sampling.multiple * weight));
    let noise = |i: usize| {
        (0..regime.axes()).map(|j| choice.sensitivities[i][j] * leg.shocks[j]).sum::<f64>()
    };
    let drift = choice.drift(&weights, sampling.measure == Measure::RealWorld)
        - 0.5 * choice.variance(&weights);
    drift * (leg.end - leg.start)
        + (0..regime.axes()).map(|i| weights[i] * noise(i)).sum::<f64>()
        + leg.default.map_or(0.0, |axis| choice.exposures(&weights)[axis].ln_1p())
}
