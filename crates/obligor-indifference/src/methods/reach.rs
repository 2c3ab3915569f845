//! How far into the tails the price is made.
//!
//! A risk-averse investor prices as if paths drifted towards what is worst for her: to where
//! |z|²/2T + γ·payoff is least. For a large position that is tens of standard deviations away, so
//! the grid must follow. This module looks for such ends along rays from the start.

use std::array::from_fn;

use obligor_core::{Error, Result};

use super::frame::Frame;
use crate::MOST_ASSETS;
use crate::request::{LARGEST_LOG, Request};
use crate::vector::{Point, combined, length, moved, orthonormal, unit};

/// Ends that are less likely than the likeliest by more than this exponent do not count.
const UNLIKELY: f64 = 18.0;
/// Radii grow by this much in standard deviations, or by this share once that is more.
const RADIAL_STEP: f64 = 0.25;
const RADIAL_SHARE: f64 = 0.04;

/// A starting point and the fastest drifts from it that matter, down and up each axis.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    pub(super) start: Point,
    pub(super) speeds: [Point; 2],
}

impl Reach {
    /// The fastest drifts from any start.
    pub(super) fn fastest(all: &[Self], axis: usize) -> [f64; 2] {
        [0, 1].map(|side| all.iter().map(|reach| reach.speeds[side][axis]).fold(0.0, f64::max))
    }

    /// Where the paths that matter lie on an axis at `time`, to within `deviations`.
    pub(super) fn extent(all: &[Self], axis: usize, time: f64, deviations: f64) -> [f64; 2] {
        let far = |side: usize, sign: f64| {
            let ends =
                all.iter().map(|reach| sign * reach.start[axis] + reach.speeds[side][axis] * time);
            sign * (ends.fold(f64::NEG_INFINITY, f64::max) + deviations * time.sqrt())
        };
        [far(0, -1.0), far(1, 1.0)]
    }
}

/// The reach from today's prices and from points across the request's region.
pub(super) fn find(request: &Request, frame: &Frame, size: f64) -> Result<Vec<Reach>> {
    let search = Search { request, frame, rays: rays(frame.axes()) };
    let starts = if frame.spans(request) { request.probes(9) } else { vec![frame.origin] };
    starts.iter().map(|logs| search.from(frame.coordinates(logs), size)).collect()
}

/// Unit vectors towards the surface of a cube of lattice points.
fn rays(axes: usize) -> Vec<Point> {
    let half: usize = [0, 1, 6, 2, 1][axes];
    let side = 2 * half + 1;
    let point = |code: usize| -> Point {
        from_fn(|k| {
            if k < axes { (code / side.pow(k as u32) % side) as f64 - half as f64 } else { 0.0 }
        })
    };
    let surface =
        (0..side.pow(axes as u32)).map(point).filter(|p| p.iter().any(|x| x.abs() == half as f64));
    surface.flat_map(|point| orthonormal([point], MOST_ASSETS, 0.0)).collect()
}

struct Search<'a> {
    request: &'a Request<'a>,
    frame: &'a Frame,
    rays: Vec<Point>,
}

impl Search<'_> {
    fn from(&self, start: Point, size: f64) -> Result<Reach> {
        let mut speeds = [[0.0; MOST_ASSETS]; 2];
        let Some(&least) = self.frame.aversions.first() else { return Ok(Reach { start, speeds }) };
        let most = self.frame.aversions[self.frame.axes() - 1];
        let floor = (self.request.claim.units >= 0.0 && self.request.claim.payoff.is_option())
            .then_some(0.0);
        let mut scan =
            |start: Point, first_scale: f64, weight: &dyn Fn(f64) -> f64, floor| -> Result<()> {
                let found = self.scan(start, first_scale, weight, floor)?;
                speeds = [0, 1].map(|side| from_fn(|k| speeds[side][k].max(found[side][k])));
                Ok(())
            };
        // Even a neutral investor needs the tail in which a payoff grows.
        scan(start, 1.0, &|amount| -(amount.abs().min(1e300) / size).max(1.0).ln(), None)?;
        if least > 0.0 {
            scan(start, 1.0, &|amount| least * amount, floor)?;
        }
        if most > least {
            // The better hedged the first axis, the less it is tilted, and the more its plain noise
            // decides where the others start from.
            let noise = 3.0 * (1.0 - least / most) * self.request.claim.maturity.sqrt();
            for shift in [0.0, -noise, noise] {
                scan(
                    moved(start, shift, unit(0)),
                    (least / most).sqrt(),
                    &|amount| most * amount,
                    floor,
                )?;
            }
        }
        Ok(Reach { start, speeds })
    }

    /// The drifts that reach the ends where |z|²/2T plus the `weight` of the payoff is near its
    /// least. Moves along the first axis go `first_scale` as far for the same cost. The weight is
    /// never below `floor`, if one is known.
    fn scan(
        &self,
        start: Point,
        first_scale: f64,
        weight: &dyn Fn(f64) -> f64,
        floor: Option<f64>,
    ) -> Result<[Point; 2]> {
        let maturity = self.request.claim.maturity;
        let centre = self.frame.logs(maturity, &start);
        let scales: Point = from_fn(|k| maturity.sqrt() * if k == 0 { first_scale } else { 1.0 });
        let mut best = (weight(self.request.payoff(&centre)), false);
        let mut ends = Vec::new();
        for ray in &self.rays {
            let step: Point = from_fn(|k| ray[k] * scales[k]);
            let in_logs = combined(&step, &self.frame.loadings);
            let room = (0..MOST_ASSETS)
                .map(|i| (LARGEST_LOG - centre[i] * in_logs[i].signum()) / in_logs[i].abs());
            let furthest = room.fold(1e12, f64::min);
            let mut radius = RADIAL_STEP;
            while radius < furthest
                && floor.is_none_or(|floor| 0.5 * radius * radius + floor <= best.0 + UNLIKELY)
            {
                let cost = 0.5 * radius * radius
                    + weight(self.request.raw_payoff(&moved(centre, radius, in_logs)));
                // Past any tilt that a grid could follow, only an unbounded loss is still looked for.
                let share = if radius < 300.0 { RADIAL_SHARE } else { 0.3 };
                let next = radius + RADIAL_STEP.max(share * radius);
                if cost < best.0 {
                    best = (cost, next >= furthest || cost == f64::NEG_INFINITY);
                }
                if cost <= best.0 + UNLIKELY {
                    ends.push((cost, step.map(|x| x * radius)));
                }
                radius = next;
            }
        }
        if best.1 {
            let expected = "a position whose loss is bounded, or can be hedged in full: this one has no finite price";
            return Err(Error::input(
                "units",
                format_args!("{} of an unbounded payoff", self.request.claim.units),
                expected,
            ));
        }
        let mut speeds = [[0.0_f64; MOST_ASSETS]; 2];
        // The rays can miss the true end by up to half the angle between them.
        let blur = [0.0, 0.0, 0.08, 0.2, 0.3][self.frame.axes()];
        for (cost, end) in ends.into_iter().filter(|end| end.0 <= best.0 + UNLIKELY) {
            // What an end costs beyond the best, noise can pay for.
            let by_noise = (2.0 * (cost - best.0) * maturity).sqrt();
            for (k, side) in (0..self.frame.axes()).flat_map(|k| [(k, 0), (k, 1)]) {
                let distance =
                    [-end[k], end[k]][side] + blur * (length(&end) - by_noise).max(0.0) - by_noise;
                speeds[side][k] = speeds[side][k].max(distance / maturity);
            }
        }
        Ok(speeds)
    }
}
