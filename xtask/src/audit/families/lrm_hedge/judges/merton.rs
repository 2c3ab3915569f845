//! Merton's series (1976), for the value and the hedge under the minimal martingale measure.
//!
//! That measure's jumps are (1 + k)ν − k eᶻν, which is two Poisson processes of normal jumps, one
//! perhaps with a negative intensity. The hedge needs the value after one more jump of each kind.

use obligor_core::special::normal_cdf;
use serde_json::Value;

use super::{Digital, Holdings, Market, number};

/// With more jumps than this in the claim's life, the double series is too slow.
const MOST_JUMPS: f64 = 15.0;

/// The Poisson weights for this `mean`, which may be negative.
fn poisson(mean: f64) -> Vec<f64> {
    let next = |&(count, weight): &(f64, f64)| Some((count + 1.0, weight * mean / (count + 1.0)));
    let terms = std::iter::successors(Some((0.0, (-mean).exp())), next);
    terms
        .take_while(|&(count, weight)| count <= mean.abs() || weight.abs() > 1e-18)
        .map(|own| own.1)
        .collect()
}

/// With no barrier and no recovery.
pub(crate) fn european(market: &Market, jumps: &Value, payoff: &[Digital]) -> Option<Holdings> {
    let [intensity, mean, deviation] =
        ["intensity", "mean", "std_dev"].map(|key| number(&jumps[key]));
    let (spread, diffusion) = (deviation * deviation, market.volatility.powi(2));
    // The mean of eᶻ over a jump of ν, and over one of eᶻν.
    let growths = [(mean + 0.5 * spread).exp(), (mean + 1.5 * spread).exp()];
    let variance_rate = diffusion + intensity * (growths[0] * growths[1] - 2.0 * growths[0] + 1.0);
    let risk_price = market.premium / variance_rate;
    let counts =
        [1.0 + risk_price, -risk_price * growths[0]].map(|share| share * intensity * market.term);
    if counts[0].abs() + counts[1].abs() > MOST_JUMPS || counts[0].min(counts[1]) < -1.0 {
        return None;
    }
    let compensator = counts[0] * (growths[0] - 1.0) + counts[1] * (growths[1] - 1.0);
    // The value and its slope in ln Y, after so many jumps of each kind.
    let black = |first: i32, second: i32| {
        let drifted = market.spot * (market.growth * market.term - compensator).exp();
        let forward = drifted * growths[0].powi(first) * growths[1].powi(second);
        let deviation = (diffusion * market.term + spread * f64::from(first + second)).sqrt();
        payoff.iter().fold([0.0; 2], |[value, slope], own| {
            let score = (forward / own.strike).ln() / deviation - 0.5 * deviation;
            let in_shares = own.shares * forward * normal_cdf(score + deviation);
            let density = (-0.5 * score * score).exp() / (deviation * std::f64::consts::TAU.sqrt());
            [
                value + in_shares + own.cash * normal_cdf(score),
                slope + in_shares + (own.shares * own.strike + own.cash) * density,
            ]
        })
    };
    let (mut sums, seconds) = ([0.0; 3], poisson(counts[1]));
    for (first, outer) in (0..).zip(poisson(counts[0])) {
        for (second, inner) in (0..).zip(&seconds) {
            let [value, slope] = black(first, second);
            let jumped = growths[0] * (black(first, second + 1)[0] - value)
                - (black(first + 1, second)[0] - value);
            sums[0] += outer * inner * value;
            sums[1] += outer * inner * (diffusion * slope + intensity * jumped) / variance_rate;
            sums[2] += outer * inner * slope;
        }
    }
    let discount = (-(market.rate + market.hazard) * market.term).exp();
    Some(Holdings::from_pair(market, sums, sums).scaled(discount))
}
