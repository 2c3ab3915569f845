//! Barrier and lookback formulas by reflection, in forms that hold at any small volatility.
//!
//! Sources: Rubinstein and Reiner (1991), and Goldman, Sosin and Gatto (1979).

use std::f64::consts::TAU;

use obligor::Estimate;
use obligor_core::special::normal_cdf;

use super::{Digital, Holdings, Market};

/// exp(`weight`) N(`score`), given `net` = weight − score²/2, which does not overflow.
fn weighted_tail(weight: f64, score: f64, net: f64) -> f64 {
    if score > -30.0 {
        return weight.exp() * normal_cdf(score);
    }
    let series =
        [9.0, 7.0, 5.0, 3.0, 1.0].iter().fold(1.0, |sum, odd| 1.0 - odd * sum / (score * score));
    net.exp() * series / (-score * TAU.sqrt())
}

/// The chance that ln Y, with this `drift`, ends above `strike` and never falls to `barrier`.
fn chance_above(market: &Market, drift: f64, strike: f64, barrier: f64) -> f64 {
    let (deviation, strike) = (market.deviation(), strike.max(barrier));
    let (travel, variance) = (drift * market.term, deviation * deviation);
    let score = (travel - strike) / deviation;
    if barrier == f64::NEG_INFINITY {
        return normal_cdf(score);
    }
    let net = -0.5 * score * score - 2.0 * barrier * (barrier - strike) / variance;
    normal_cdf(score)
        - weighted_tail(2.0 * travel * barrier / variance, score + 2.0 * barrier / deviation, net)
}

/// The value of one unit paid at the `barrier`, discounted for interest and the hazard.
fn paid_at_barrier(market: &Market, barrier: f64) -> f64 {
    if barrier == f64::NEG_INFINITY {
        return 0.0;
    }
    let (drift, variance, rate) =
        (market.drift(), market.volatility.powi(2), market.rate + market.hazard);
    let root = (drift * drift + 2.0 * rate * variance).sqrt().copysign(drift);
    let score = |drift: f64| (barrier + drift * market.term) / market.deviation();
    let net = -0.5 * score(-drift).powi(2) - rate * market.term;
    weighted_tail(barrier * (drift + root) / variance, score(root), net)
        + weighted_tail(-2.0 * barrier * rate / (drift + root), score(-root), net)
}

/// The value of a claim that dies at the barrier, with ln Y moved by `shift`.
pub(crate) fn knock_out_value(market: &Market, payoff: &[Digital], shift: f64) -> f64 {
    let (barrier, rate) = (market.log(market.barrier) - shift, market.rate + market.hazard);
    let forward = market.spot * (shift + market.growth * market.term).exp();
    let above =
        |drift: f64, strike: f64| chance_above(market, drift, market.log(strike) - shift, barrier);
    let paid = |own: &Digital| {
        own.shares * forward * above(market.drift() + market.volatility.powi(2), own.strike)
            + own.cash * above(market.drift(), own.strike)
    };
    let discount = (-rate * market.term).exp();
    let mut value = discount * payoff.iter().map(paid).sum::<f64>();
    if market.barrier_recovery + market.hazard_recovery > 0.0 {
        let at_barrier = paid_at_barrier(market, barrier);
        let annuity = (1.0 - at_barrier - discount * above(market.drift(), 0.0)) / rate;
        value +=
            market.barrier_recovery * at_barrier + market.hazard_recovery * market.hazard * annuity;
    }
    value
}

pub(crate) fn knock_out(market: &Market, payoff: &[Digital]) -> Holdings {
    differentiated(market, market.barrier, |shift| knock_out_value(market, payoff, shift))
}

/// The `payoff` is paid only if the minimum ends between two `levels`, of which the lower is below
/// today's minimum.
pub(crate) fn minimum_between(market: &Market, payoff: &[Digital], levels: [f64; 2]) -> Holdings {
    let [lower, upper] = levels.map(|barrier| {
        if barrier < market.minimum {
            knock_out(&Market { barrier, ..*market }, payoff)
        } else {
            Holdings::default()
        }
    });
    lower + upper.scaled(-1.0)
}

pub(crate) fn lookback(market: &Market) -> Holdings {
    let (deviation, travel) = (market.deviation(), market.drift() * market.term);
    let growth = (market.growth * market.term).exp();
    let value = |shift: f64| {
        let minimum = market.log(market.minimum) - shift;
        let score = (minimum - travel) / deviation;
        let weight = 2.0 * travel * minimum / (deviation * deviation);
        let image = weighted_tail(weight, (minimum + travel) / deviation, -0.5 * score * score);
        let below = growth * normal_cdf(score - deviation);
        // The mean fall of the minimum, as a share of the spot.
        let fall = minimum.exp() * normal_cdf(score) - below
            + 0.5 * market.volatility.powi(2) / market.growth * (minimum.exp() * image - below);
        let discount = (-(market.rate + market.hazard) * market.term).exp();
        discount * market.spot * shift.exp() * (growth - minimum.exp() + fall)
    };
    differentiated(market, market.minimum, value)
}

/// A `value` of the shift in ln Y and its slope, by differences of fourth order that resolve the
/// layer beside a `boundary`.
pub(crate) fn differentiated(
    market: &Market,
    boundary: f64,
    value: impl Fn(f64) -> f64,
) -> Holdings {
    let layer = 0.5 * market.volatility.powi(2) / market.drift().abs();
    let bump = 3e-3 * market.deviation().min(layer.max(-market.log(boundary) / 30.0));
    let slope = |bump: f64| {
        (8.0 * (value(bump) - value(-bump)) - (value(2.0 * bump) - value(-2.0 * bump)))
            / (12.0 * bump)
    };
    let (fine, rounding) = (slope(bump), 1e-14 * market.spot);
    let hedge = Estimate::new(fine, (fine - slope(2.0 * bump)).abs() + rounding / bump);
    Holdings {
        value: Estimate::new(value(0.0), 10.0 * rounding + 1e-15 * fine.abs()),
        hedge: hedge * market.spot.recip(),
        delta: hedge * market.spot.recip(),
    }
}
