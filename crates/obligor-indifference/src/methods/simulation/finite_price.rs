//! The test for an infinite price, which no sample of paths would show.
//!
//! There is no finite price if, along some ray of the noise that cannot be hedged, γ times the loss
//! outgrows half the square of the standard deviations gone.

use obligor_core::Result;
use obligor_stochastic::Stream;

use super::dynamics::Dynamics;
use crate::methods::tilt::{LARGEST_RADIUS, least_penalty, no_finite_price};
use crate::request::LARGEST_LOG;

/// Besides each noise alone and all the assets' together, so many rays with random signs.
const MIXED_RAYS: usize = 32;
/// A step of a ray is this long in log prices, or this share of the way gone if that is more.
const LOG_STEP: f64 = 0.5;
const LOG_SHARE: f64 = 0.3;

/// A direction of the noises: each asset's own, and the market's.
struct Ray {
    own: Vec<f64>,
    market: f64,
}

pub(super) fn check(dynamics: &Dynamics) -> Result<()> {
    let is_safe = dynamics.model.risk_aversion == 0.0 || least_penalty(dynamics.claim).is_some();
    if is_safe || !rays(dynamics.logs.len()).iter().any(|ray| loses_without_bound(dynamics, ray)) {
        return Ok(());
    }
    Err(no_finite_price(dynamics.claim))
}

fn rays(assets: usize) -> Vec<Ray> {
    let mut stream = Stream::new(0, 0);
    let mut rays: Vec<Ray> = (0..=assets)
        .map(|noise| Ray {
            own: (0..assets).map(|i| f64::from(i == noise)).collect(),
            market: f64::from(noise == assets),
        })
        .collect();
    let entry = (assets as f64).sqrt().recip();
    rays.push(Ray { own: vec![entry; assets], market: 0.0 });
    for _ in 0..MIXED_RAYS {
        rays.push(Ray {
            own: (0..assets).map(|_| entry.copysign(stream.normal())).collect(),
            market: 0.0,
        });
    }
    let opposite =
        |ray: &Ray| Ray { own: ray.own.iter().map(|own| -own).collect(), market: -ray.market };
    let opposites: Vec<Ray> = rays.iter().map(opposite).collect();
    rays.into_iter().chain(opposites).collect()
}

/// Whether the exponent is still falling, and below its start, where the prices reach their limit.
fn loses_without_bound(dynamics: &Dynamics, ray: &Ray) -> bool {
    let (model, claim) = (dynamics.model, dynamics.claim);
    let mut logs = dynamics.likeliest_logs();
    let (mut radius, mut gone, mut exponents) = (0.0_f64, 0.0_f64, Vec::new());
    let mut deviations = dynamics.to_maturity.clone();
    while radius < LARGEST_RADIUS && logs.iter().all(|log| log.abs() < LARGEST_LOG) {
        let prices: Vec<f64> = logs.iter().map(|log| log.exp()).collect();
        let exponent = 0.5 * radius * radius
            + model.risk_aversion * claim.units * claim.payoff.at_prices(&prices);
        if exponent.is_nan() {
            break;
        }
        exponents.push(exponent);
        if !model.has_timed_assets() {
            deviations =
                dynamics.summed(|field, time| model.coefficient(field).at_prices(time, &prices));
        }
        let market = ray.market * dynamics.unhedged_share.sqrt();
        let speeds: Vec<f64> = deviations
            .iter()
            .zip(&ray.own)
            .map(|(sums, own)| sums.own * own + sums.market * market)
            .collect();
        let fastest = speeds.iter().fold(0.0, |most: f64, own| most.max(own.abs()));
        if !(fastest > 0.0 && fastest.is_finite()) {
            return false;
        }
        let length = LOG_STEP.max(LOG_SHARE * gone);
        logs.iter_mut().zip(speeds).for_each(|(log, speed)| *log += length * speed / fastest);
        (radius, gone) = (radius + length / fastest, gone + length);
    }
    match exponents[..] {
        [first, .., before, last] => last < first && (last < before || last == f64::NEG_INFINITY),
        _ => false,
    }
}
