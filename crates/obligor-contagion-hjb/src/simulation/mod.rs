//! Simulating intensities, defaults and wealth.

mod outcomes;
mod path;

use bon::bon;
use obligor_core::special::decay_integral;
use obligor_core::{Estimate, Monitor, Result, check};
use obligor_stochastic::{Moments, Simulation};

pub use self::outcomes::Outcomes;
use self::outcomes::Tally;
use self::path::Path;
use crate::choice::Choice;
use crate::market::Market;
use crate::methods::{History, Snapshot};
use crate::{Investor, MOST_LIVING, Vector};

/// In units of about a tenth of a microsecond; some minutes.
const WORK_LIMIT: f64 = 4e9;

/// Whose probabilities a simulation follows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Measure {
    /// The investor's, with the premia.
    #[default]
    RealWorld,
    /// The market's, under which wealth grows on average at the bank's rate.
    Pricing,
}

/// How to simulate.
///
/// Intensities take Andersen's (2008) step, which matches the exact mean and variance and is never
/// floored at zero. The bias is of first order in the step. It is estimated from a second run with
/// half as many steps, and included in every error.
#[derive(Debug, Clone)]
pub struct Sampling {
    paths: usize,
    steps_per_year: usize,
    seed: u64,
    measure: Measure,
    multiple: f64,
    monitor: Monitor,
}

#[bon]
impl Sampling {
    /// A number of paths and what they follow.
    ///
    /// # Errors
    /// If a number is outside the range given for it.
    #[builder]
    pub fn new(
        /// From 100 to 10⁸.
        #[builder(default = 20_000)]
        paths: usize,
        /// From 1 to 10,000.
        #[builder(default = 24)]
        steps_per_year: usize,
        /// Fixes every bit of the result.
        #[builder(default = 0)]
        seed: u64,
        /// The measure.
        #[builder(default)]
        measure: Measure,
        /// Holds this multiple of the best weights, from −100 to 100, to see what straying costs.
        /// Weights with which a default would take all the wealth are halved until it would not.
        #[builder(default = 1.0)]
        multiple: f64,
        /// Receives progress, and can cancel.
        #[builder(default)]
        monitor: Monitor,
    ) -> Result<Self> {
        Ok(Self {
            paths: check::count("paths", paths, 100..=100_000_000)?,
            steps_per_year: check::count("steps_per_year", steps_per_year, 1..=10_000)?,
            multiple: check::within("multiple", multiple, -100.0..=100.0)?,
            seed,
            measure,
            monitor,
        })
    }
}

impl Sampling {
    /// The times of the run asked for and of one with half its steps, through `edges`, latest first.
    fn times(&self, edges: &[f64], work_a_step: f64) -> Result<[Vec<f64>; 2]> {
        let mut fine = vec![0.0];
        for edge in edges.windows(2).rev() {
            let steps = 2
                * ((0.5 * (edge[0] - edge[1]) * self.steps_per_year as f64).ceil() as usize).max(1);
            fine.extend(
                (0..steps)
                    .rev()
                    .map(|left| edge[0] - (edge[0] - edge[1]) * left as f64 / steps as f64),
            );
        }
        check::work("paths", (self.paths * fine.len()) as f64 * work_a_step, WORK_LIMIT)?;
        let coarse = fine.iter().copied().step_by(2).collect();
        Ok([fine, coarse])
    }

    fn simulation(&self) -> Simulation {
        Simulation::new(self.paths, self.seed).with_monitor(&self.monitor)
    }
}

pub(crate) fn bond_prices(market: &Market, sampling: &Sampling) -> Result<Vec<Estimate>> {
    let (model, today) = (&market.model, &market.regimes[0]);
    let run = |times: &[f64]| {
        sampling.simulation().run(|stream, paths| {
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
    let [fine, coarse] = sampling.times(&market.edges(0.0), 3.0)?;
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
) -> Result<Outcomes> {
    let [values, nodes] = history.sizes();
    let [fine, coarse] = sampling.times(&[investor.horizon, 0.0], 15.0 + 0.1 * nodes as f64)?;
    // One snapshot a step is held in memory.
    check::work("steps_per_year", (values * fine.len()) as f64, 2.5e8)?;
    let run = |times: &[f64]| {
        let snapshots: Vec<Snapshot> = times
            .windows(2)
            .map(|step| history.snapshot(0.5 * (step[0] + step[1]), |_| true))
            .collect();
        sampling.simulation().run(|stream, paths| {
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
