//! What can be sampled with no steps and no regression, and so with no bias and at little cost.
//!
//! That is the clean value of legs with no formula, from the prices on their own dates, and the
//! adjustments at the clean value, from random times. The regression is left the rest, which is small.

use ndarray::{Array1, Array2, Axis, concatenate};
use obligor_core::{Estimate, Result, check};
use obligor_grid::error_control::{safety, work};
use obligor_stochastic::{Moments, Simulation, Stream};

use super::legs::Leg;
use super::market::Assets;
use super::random_times::{Observation, REPLICATIONS, RandomTimes, estimate, replicate};
use super::set::{HedgeSlopes, Set};
use crate::driver::PARTS;
use crate::regression::Sampled;

/// The shares of the tolerance and of the work that this may take.
const TOLERANCE_SHARE: f64 = 0.3;
const WORK_SHARE: f64 = 0.3;
/// The adjustments leave the regression less to do than the clean value does.
const ADJUSTMENTS_SHARE: f64 = 0.8;
const FIRST_STRATA: usize = 128;
const FIRST_PAIRS: usize = 16_384;
/// Changes the seed, so that these paths are not the regression's.
const SEED_OFFSET: u64 = 0x5a3d_1ed0;
/// The work on one path: of an asset's step, and of a leg.
const NANOSECONDS_PER_ASSET: f64 = 10.0;
const NANOSECONDS_PER_LEG: f64 = 20.0;

/// The clean value less its formulas and approximations, if one step to each date is exact. No
/// `rare_payoff` may have been drawn.
pub(super) fn clean_excess(set: &Set, tolerance: f64, rare_payoff: f64) -> Result<Option<Sampled>> {
    let request = set.request();
    if set.is_exact() || set.market.needs_short_steps() || request.claim.dividend.timed().is_none()
    {
        return Ok(None);
    }
    let legs: Vec<&Leg> = set.legs.iter().filter(|leg| !leg.is_exact).collect();
    let on_dates: Vec<&[&Leg]> = legs.chunk_by(|first, next| first.date == next.date).collect();
    let of_legs: f64 = legs.iter().map(|leg| NANOSECONDS_PER_LEG + 0.3 * leg.nanoseconds()).sum();
    let of_steps = NANOSECONDS_PER_ASSET * (on_dates.len() * set.market.assets()) as f64;
    let most = WORK_SHARE * work::limit(request.effort()?) / (2.0 * (of_legs + of_steps));

    let sample = |pairs: usize, round: u64| -> Result<Estimate> {
        let seed = request.settings.method().seed.wrapping_add(SEED_OFFSET << round);
        let simulation = Simulation::new(pairs, seed).with_monitor(request.settings.monitor());
        let mean = simulation.run(|stream, pairs| of_pairs(set, &on_dates, stream, pairs))?.mean(0);
        check::finite("payoff", mean.value())?;
        Ok(mean.with_bias(safety::UNSEEN_PATHS * rare_payoff / pairs as f64))
    };
    let first = sample(FIRST_PAIRS, 0)?;
    let growth = (first.error() / (TOLERANCE_SHARE * tolerance)).powi(2);
    let pairs = (growth * FIRST_PAIRS as f64).min(most) as usize;
    let total = if pairs > FIRST_PAIRS { sample(pairs, 1)? } else { first };
    Ok(Some(Sampled { total, ..Sampled::default() }))
}

/// The adjustments at the clean value of the first of some `sets`, less those of any other, if random
/// times give them with no bias.
pub(super) fn clean_parts(sets: &[&Set], tolerance: f64) -> Result<Option<Sampled>> {
    let (request, all): (_, Vec<_>) =
        (sets[0].request(), sets.iter().map(|own| RandomTimes::new(own)).collect());
    let has_plain_hedge = request.model.hedge.ratio().is_some()
        && (!sets[0].has_separate_repos || sets[0].hedge_slopes == HedgeSlopes::Unread);
    if !has_plain_hedge || !all.iter().all(RandomTimes::is_unbiased) {
        return Ok(None);
    }
    let of_stratum: f64 = all.iter().map(RandomTimes::nanoseconds).sum();
    let most = ADJUSTMENTS_SHARE * work::limit(request.effort()?) / of_stratum;
    // Each replication's integrals, weighted by the strata of each round.
    let (mut sums, mut strata, mut more) = (Array2::zeros((REPLICATIONS, PARTS)), 0, FIRST_STRATA);
    loop {
        let round =
            replicate(request, |index| integrals(&all, strata * REPLICATIONS + index, more))?;
        sums.scaled_add(more as f64, &Array2::from(round));
        strata += more;
        let mut moments = Moments::<PARTS>::default();
        for own in sums.rows() {
            moments.add(std::array::from_fn(|part| own[part] / strata as f64));
        }
        let total = estimate(moments.combination([1.0; PARTS]));
        let growth = (total.error() / (ADJUSTMENTS_SHARE * tolerance)).powi(2);
        more = ((growth - 1.0).clamp(0.5, 2.0) * strata as f64).min(most - strata as f64) as usize;
        if growth <= 1.0 || more < FIRST_STRATA / 2 {
            let parts = std::array::from_fn(|part| estimate(moments.mean(part)));
            return Ok(Some(Sampled { total, clean_parts: Some(parts), least_paths: 0 }));
        }
    }
}

/// Each adjustment of the first set less that of any other, on the same times and paths.
fn integrals(sets: &[RandomTimes], stream: usize, strata: usize) -> Result<[f64; PARTS]> {
    let mut sums = [0.0; PARTS];
    for (times, sign) in sets.iter().zip([1.0, -1.0]) {
        times.observe(stream, strata, |Observation { rates, balances, weights, .. }| {
            for ((rates, &balances), weight) in rates.iter().zip(balances).zip(weights) {
                let parts = rates.parts(balances);
                sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += sign * weight * part);
            }
        })?;
    }
    Ok(sums)
}

/// So many antithetic `pairs` of paths, which stop on the dates of some groups of legs.
fn of_pairs(set: &Set, on_dates: &[&[&Leg]], stream: &mut Stream, pairs: usize) -> Moments<1> {
    let today = Assets::today(&set.market, 1);
    let (mut assets, mut sums) = (Assets::today(&set.market, 2 * pairs), Array1::zeros(2 * pairs));
    for legs in on_dates {
        let date = set.request().dates[legs[0].date];
        let draws = set.market.draw(date - assets.time(), pairs, stream);
        let both = concatenate![Axis(1), draws.brownian, -&draws.brownian];
        assets.advance(date, both.view(), &draws).expect("only a volatility's formula can fail");
        legs.iter().for_each(|leg| sums += &leg.sampled_excess(&today, &assets));
    }
    let mut moments = Moments::default();
    (0..pairs).for_each(|p| moments.add([f64::midpoint(sums[p], sums[pairs + p])]));
    moments
}
