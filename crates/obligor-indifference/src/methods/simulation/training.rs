//! Fitting the correction of a guess.

use obligor_core::{Monitor, Result};
use obligor_stochastic::{Mean, Moments, Regressors};

use super::dynamics::Dynamics;
use super::paths::{Paths, Record};
use super::proxy::Proxy;

/// The size of each round's sample.
const STEPS: usize = 64;
const PATHS: usize = 4096;
const MOST_ROUNDS: usize = 4;
/// A round that leaves more than this share of the variance is the last.
const SLOW_PROGRESS: f64 = 0.7;
/// The terms are much alike, so their coefficients are shrunk by this share of their sums of squares.
const RIDGE: f64 = 1e-4;
/// The work of a path that records its terms, in those of one that does not.
const RECORDING_COST: f64 = 2.0;

/// The nanoseconds of one round.
pub(super) fn round_work(dynamics: &Dynamics, proxy: &Proxy) -> f64 {
    let steps = dynamics.times(STEPS / 2).len();
    RECORDING_COST * (steps * PATHS) as f64 * Paths::step_work(dynamics, proxy)
}

/// Improves the `proxy` in rounds, and gives their number. Each round tries the last fit on fresh
/// paths, so one that does not help is dropped.
pub(super) fn train(
    dynamics: &Dynamics,
    proxy: &mut Proxy,
    mut next_seed: impl FnMut() -> u64,
    monitor: &Monitor,
) -> Result<usize> {
    let times = dynamics.times(STEPS / 2);
    let (mut best, mut best_upper) =
        (proxy.correction.clone(), Mean::new(f64::INFINITY, f64::INFINITY));
    let mut rounds = 0;
    while rounds < MOST_ROUNDS {
        rounds += 1;
        let records = Paths::new(dynamics, proxy, &times, 1).record(PATHS, next_seed(), monitor)?;
        let upper = upper_bound(&records);
        let progress = (upper.standard_error() / best_upper.standard_error()).powi(2);
        // The variance also falls if the paths are steered away from what sets the price.
        let is_higher = upper.value() > best_upper.value() + best_upper.with_bias(0.0).error();
        if progress < 1.0 && !is_higher {
            (best, best_upper) = (proxy.correction.clone(), upper);
        }
        let change = fit(&records);
        if progress > SLOW_PROGRESS || is_higher || change.iter().any(|own| !own.is_finite()) {
            break;
        }
        proxy.correction.resize(change.len(), 0.0);
        proxy.correction.iter_mut().zip(change).for_each(|(own, change)| *own += change);
    }
    proxy.correction = best;
    Ok(rounds)
}

fn upper_bound(records: &[Record]) -> Mean {
    let mut moments = Moments::<2>::default();
    records.iter().for_each(|own| moments.add([own.outcome.mean, own.outcome.control]));
    moments.controlled_mean(0, 1, 0.0)
}

fn fit(records: &[Record]) -> Vec<f64> {
    let mut regressors = Regressors::default();
    regressors.clear(records.len());
    regressors.push(records.iter().map(|_| 1.0));
    regressors.push(records.iter().map(|own| own.outcome.control));
    let first_term = regressors.count();
    for term in 0..records[0].integrals.len() {
        regressors.push(records.iter().map(|own| own.integrals[term]));
    }
    let response: Vec<f64> = records.iter().map(|own| own.outcome.mean).collect();
    regressors.fit_shrunk(&response, first_term, RIDGE).split_off(first_term)
}
