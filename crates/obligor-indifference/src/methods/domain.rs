//! The range of each log price that a grid must cover, whatever the coefficients.

use std::array::from_fn;

use obligor_core::Result;

use super::reach;
use crate::MOST_ASSETS;
use crate::moments::Noise;
use crate::request::{LARGEST_LOG, Region, Request};
use crate::vector::{Point, add_scaled, unit};

/// The steps on the way to an edge: so many along the drift, and then so many of so many standard
/// deviations.
const DRIFT_STEPS: usize = 20;
const NOISE_STEPS: usize = 48;
const NOISE_STEP: f64 = 0.25;
/// An edge always goes at least this many times as far as it would with the volatility at its start.
const LEAST_STRETCH: f64 = 2.5;

pub(super) struct Domain {
    /// For each asset and for down and up, the log prices at each step of noise beyond the drift and
    /// the tilt.
    marches: [[Vec<f64>; 2]; MOST_ASSETS],
    /// Of each log price, with today's price and the others' typical ones.
    pub(super) deviations: Point,
}

impl Domain {
    /// It is an error if the claim has no finite price.
    pub(super) fn new(request: &Request, size: f64) -> Result<Self> {
        let reach = reach::find(request, size)?;
        let spots = request.model.log_spots();
        let mut domain = Self { marches: Default::default(), deviations: Point::default() };
        for (asset, &spot) in spots.iter().enumerate().take(request.assets()) {
            let line = AssetLine::new(request, asset);
            domain.marches[asset] = [-1.0, 1.0].map(|sign| line.march(sign, &reach));
            domain.deviations[asset] = line.movement(spot, 1.0).deviation;
        }
        Ok(domain)
    }

    /// The log prices of `asset` that lie so many `deviations` beyond the paths that matter. A
    /// volatility that explodes would take an edge to infinity, so it stops after `furthest` in log
    /// prices.
    pub(super) fn range(&self, asset: usize, deviations: f64, furthest: f64) -> [f64; 2] {
        let steps = (deviations / NOISE_STEP).min(NOISE_STEPS as f64 - 1.0);
        from_fn(|side| {
            let march = &self.marches[asset][side];
            let [before, after] = [0, 1].map(|next| march[steps as usize + next]);
            let distance = (before + steps.fract() * (after - before) - march[0]).abs();
            let limit = furthest.max(LEAST_STRETCH * steps * (march[1] - march[0]).abs());
            let edge = march[0] + [-1.0, 1.0][side] * (distance.min(limit) + 1e-3);
            edge.clamp(-LARGEST_LOG, LARGEST_LOG)
        })
    }
}

/// How far a log price moves by maturity, with its coefficients frozen in space.
#[derive(Clone, Copy, Default)]
struct Movement {
    deviation: f64,
    /// The drift towards one edge, over the times at which it points there.
    drift: f64,
}

/// One asset's log price, with the others where they may well be.
struct AssetLine<'a> {
    request: &'a Request<'a>,
    asset: usize,
    others: Vec<Point>,
}

impl<'a> AssetLine<'a> {
    fn new(request: &'a Request, asset: usize) -> Self {
        let coefficients = request.model.assets[asset].coefficients();
        let is_read = |other: usize| other != asset && coefficients.iter().any(|c| c.reads(other));
        let (spots, mut others) = (request.model.log_spots(), vec![request.model.log_spots()]);
        if (0..request.assets()).any(is_read) {
            for typical in request.typical_terminal_logs() {
                // Also twice as far out, where a volatility may have stepped up.
                others.extend([typical, add_scaled(typical.map(|log| 2.0 * log), -1.0, spots)]);
            }
        }
        Self { request, asset, others }
    }

    /// The largest movement from `log`, over the other assets' prices.
    fn movement(&self, log: f64, sign: f64) -> Movement {
        let asset = self.asset;
        let points = self.others.iter().map(|&own| add_scaled(own, log - own[asset], unit(asset)));
        let moments = points.filter_map(|logs| self.request.moments_at(&logs));
        moments.fold(Movement::default(), |largest, own| Movement {
            deviation: largest.deviation.max(own.deviation(Noise::ALL, asset)),
            drift: largest.drift.max(own.drift_towards(asset, sign)),
        })
    }

    /// Follows the drift in the direction of `sign`, or the tilt if that goes further, and then noise.
    fn march(&self, sign: f64, reach: &Region) -> Vec<f64> {
        let side = |region: &Region| if sign > 0.0 { region.high } else { region.low }[self.asset];
        let moved = |log: f64, by: f64| (log + sign * by).clamp(-LARGEST_LOG, LARGEST_LOG);
        let drifted = (0..DRIFT_STEPS).fold(side(&self.request.region), |log, _| {
            moved(log, self.movement(log, sign).drift / DRIFT_STEPS as f64)
        });
        let start = sign * (sign * drifted).max(sign * side(reach));
        let followed = self.movement(start, sign).drift;
        let step = |&log: &f64| {
            let here = self.movement(log, sign);
            let ahead = self.movement(moved(log, NOISE_STEP * here.deviation), sign);
            // Noise may lead to where the drift is stronger than any that has been followed.
            let drift = (here.drift - followed).max(0.0) / DRIFT_STEPS as f64;
            Some(moved(log, NOISE_STEP * here.deviation.max(ahead.deviation) + drift))
        };
        std::iter::successors(Some(start), step).take(NOISE_STEPS + 1).collect()
    }
}
