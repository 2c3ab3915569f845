//! The exponential tilt of the paths that set the price.
//!
//! A risk-averse investor prices as if paths drifted towards what is worst for her: to the
//! dominating point of Laplace's method, where the exponent |z|²/2T + γ·payoff is least. For a large
//! position that is tens of standard deviations away, so the grid must follow. This module looks
//! for such points along rays from the start.

use std::array::from_fn;

use obligor_core::{Error, Result};

use super::clock::Clock;
use super::frame::Frame;
use crate::request::{LARGEST_LOG, Request};
use crate::vector::{Point, add_scaled, dot, length, linear_combination, orthonormal, unit};
use crate::{Claim, MOST_ASSETS};

/// Points whose exponent is above the least by more than this do not count.
pub(super) const NEGLIGIBLE_EXPONENT: f64 = 18.0;
/// Radii grow by this much in standard deviations, or by this share once that is more.
pub(super) const RADIAL_STEP: f64 = 0.25;
const RADIAL_SHARE: f64 = 0.04;
/// No ray is followed for more standard deviations than this.
pub(super) const LARGEST_RADIUS: f64 = 1e12;

/// Distances or speeds, none negative, down and up one axis.
#[derive(Clone, Copy, Default)]
pub(super) struct DownAndUp {
    pub(super) down: f64,
    pub(super) up: f64,
}

impl DownAndUp {
    fn max(self, other: Self) -> Self {
        Self { down: self.down.max(other.down), up: self.up.max(other.up) }
    }
}

/// A starting point, and the largest drifts from it that matter along each axis.
#[derive(Clone, Copy)]
pub(super) struct Tilt {
    start: Point,
    drifts: [DownAndUp; MOST_ASSETS],
}

impl Tilt {
    /// The largest drifts from any start.
    pub(super) fn largest_drifts(all: &[Self], axis: usize) -> DownAndUp {
        all.iter().map(|tilt| tilt.drifts[axis]).fold(DownAndUp::default(), DownAndUp::max)
    }

    /// Where the paths that matter lie on an axis at `time`, to within `deviations`.
    pub(super) fn extent(all: &[Self], axis: usize, time: f64, deviations: f64) -> [f64; 2] {
        let lows = all.iter().map(|tilt| tilt.start[axis] - tilt.drifts[axis].down * time);
        let highs = all.iter().map(|tilt| tilt.start[axis] + tilt.drifts[axis].up * time);
        let noise = deviations * time.sqrt();
        [
            lows.fold(f64::INFINITY, f64::min) - noise,
            highs.fold(f64::NEG_INFINITY, f64::max) + noise,
        ]
    }
}

/// The tilts from today's prices and from points across the request's region.
pub(super) fn find(request: &Request, frame: &Frame, size: f64) -> Result<Vec<Tilt>> {
    let search = Search { request, frame, rays: rays(frame.axes()) };
    let starts = request.test_points(9);
    starts.iter().map(|logs| search.tilt_from(frame.coordinates(logs), size)).collect()
}

/// Unit vectors towards the surface of a cube of lattice points.
pub(super) fn rays(axes: usize) -> Vec<Point> {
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

/// The exponent |z|²/2T + penalty(payoff), for paths from `start`.
#[derive(Clone, Copy)]
struct Exponent<'a> {
    start: Point,
    /// Moves along the first axis go this many times as far for the same exponent.
    first_axis_scale: f64,
    penalty: &'a dyn Fn(f64) -> f64,
    /// A lower bound of the penalty, if one is known.
    least_penalty: Option<f64>,
}

/// Points at maturity whose exponent is near the least.
struct Candidates {
    least_exponent: f64,
    /// Each point's exponent, and its displacement from the start.
    points: Vec<(f64, Point)>,
}

impl Search<'_> {
    fn tilt_from(&self, start: Point, size: f64) -> Result<Tilt> {
        let mut tilt = Tilt { start, drifts: Default::default() };
        let aversions = &self.frame.aversions;
        let (Some(&least), Some(&most)) = (aversions.first(), aversions.last()) else {
            return Ok(tilt);
        };
        let claim = self.request.claim;
        let least_penalty = least_penalty(claim);
        let mut cover = |exponent: Exponent| {
            self.candidates(exponent).map(|candidates| self.widen(&mut tilt, &candidates))
        };

        // Even a neutral investor needs the tail in which a payoff grows.
        let growth = |amount: f64| growth_penalty(amount, size);
        cover(Exponent { start, first_axis_scale: 1.0, penalty: &growth, least_penalty: None })?;
        if least > 0.0 {
            let penalty = &|amount| least * amount;
            // While a clock's noise is hedged, it moves where the tilted paths start from.
            let shifts: &[f64] =
                if self.frame.clock == Clock::Even { &[0.0] } else { &[0.0, -3.0, 3.0] };
            for shift in shifts {
                let start = add_scaled(start, shift * claim.maturity.sqrt(), unit(0));
                cover(Exponent { start, first_axis_scale: 1.0, penalty, least_penalty })?;
            }
        }
        if most > least {
            // The better hedged the first axis, the less it is tilted, and the more its plain noise
            // decides where the others start from.
            let noise = 3.0 * (1.0 - least / most) * claim.maturity.sqrt();
            for shift in [0.0, -noise, noise] {
                cover(Exponent {
                    start: add_scaled(start, shift, unit(0)),
                    first_axis_scale: (least / most).sqrt(),
                    penalty: &|amount| most * amount,
                    least_penalty,
                })?;
            }
        }
        Ok(tilt)
    }

    /// Samples the exponent along every ray. It is an error if the exponent has no minimum.
    fn candidates(&self, exponent: Exponent) -> Result<Candidates> {
        let Exponent { start, first_axis_scale, penalty, least_penalty } = exponent;
        let maturity = self.request.claim.maturity;
        let centre = self.frame.logs(maturity, &start);
        let scales: Point =
            from_fn(|k| maturity.sqrt() * if k == 0 { first_axis_scale } else { 1.0 });
        let (mut least, mut unbounded) = (penalty(self.request.payoff(&centre)), false);
        let (mut points, mut in_windows) = (Vec::new(), Vec::new());
        for ray in &self.rays {
            let step: Point = from_fn(|k| ray[k] * scales[k]);
            let in_logs = linear_combination(&step, &self.frame.loadings);
            let furthest = radius_before_overflow(&centre, &in_logs);
            let mut radius = RADIAL_STEP;
            while radius < furthest {
                let (gaussian, next) = (0.5 * radius * radius, next_radius(radius));
                if least_penalty.is_some_and(|bound| gaussian + bound > least + NEGLIGIBLE_EXPONENT)
                {
                    break;
                }
                let here = gaussian
                    + penalty(self.request.raw_payoff(&add_scaled(centre, radius, in_logs)));
                if here < least {
                    (least, unbounded) = (here, next >= furthest || here == f64::NEG_INFINITY);
                }
                if here <= least + NEGLIGIBLE_EXPONENT {
                    points.push((here, step.map(|x| x * radius)));
                }
                radius = next;
            }
            let windows = self.request.beside_payoff_switches(&centre, &in_logs, [0.0, radius]);
            in_windows.extend(windows.into_iter().map(|radius| step.map(|x| x * radius)));
        }
        // Steps along the rays pass over narrow windows, and the rays themselves over small boxes.
        in_windows.extend(self.corners(&centre));
        for point in in_windows {
            let logs = add_scaled(centre, 1.0, linear_combination(&point, &self.frame.loadings));
            let radii: Point =
                from_fn(|k| if point[k] == 0.0 { 0.0 } else { point[k] / scales[k] });
            let here = 0.5 * dot(&radii, &radii) + penalty(self.request.raw_payoff(&logs));
            if here.is_finite() {
                least = least.min(here);
                points.push((here, point));
            }
        }
        if unbounded {
            return Err(no_finite_price(self.request.claim));
        }
        points.retain(|&(exponent, _)| exponent <= least + NEGLIGIBLE_EXPONENT);
        Ok(Candidates { least_exponent: least, points })
    }

    /// The displacements from `centre` to where levels of the payoff's prices meet.
    fn corners(&self, centre: &Point) -> Vec<Point> {
        let everywhere = [[-LARGEST_LOG, LARGEST_LOG]; MOST_ASSETS];
        let switches = self.request.payoff_switches.iter();
        let displacement = |corner: Point| {
            add_scaled(self.frame.coordinates(&corner), -1.0, self.frame.coordinates(centre))
        };
        switches.flat_map(|own| own.corners(centre, &everywhere)).map(displacement).collect()
    }

    /// Raises the drifts of `tilt` until they reach every candidate.
    fn widen(&self, tilt: &mut Tilt, candidates: &Candidates) {
        let (maturity, axes) = (self.request.claim.maturity, self.frame.axes());
        // The rays can miss the true point by up to half the angle between them.
        let angular_gap = [0.0, 0.0, 0.08, 0.2, 0.3][axes];
        for (exponent, point) in &candidates.points {
            // A less likely point needs less drift, since the grid's allowance for noise covers this
            // much of the way.
            let by_noise = (2.0 * (exponent - candidates.least_exponent) * maturity).sqrt();
            let margin = angular_gap * (length(point) - by_noise).max(0.0);
            let drift = |distance: f64| (distance + margin - by_noise) / maturity;
            for (drifts, &distance) in tilt.drifts[..axes].iter_mut().zip(point) {
                *drifts = drifts.max(DownAndUp { down: drift(-distance), up: drift(distance) });
            }
        }
    }
}

/// The penalty that makes the exponent that of a growing payoff's own expectation.
pub(super) fn growth_penalty(amount: f64, size: f64) -> f64 {
    -(amount.abs().min(1e300) / size).max(1.0).ln()
}

/// A lower bound of γ·payoff, if one is known.
pub(super) fn least_penalty(claim: &Claim) -> Option<f64> {
    (claim.units >= 0.0 && claim.payoff.is_option()).then_some(0.0)
}

/// How far from `centre` the log prices can go along `direction`.
fn radius_before_overflow(centre: &Point, direction: &Point) -> f64 {
    let room = |i: usize| (LARGEST_LOG - centre[i] * direction[i].signum()) / direction[i].abs();
    (0..MOST_ASSETS).map(room).fold(LARGEST_RADIUS, f64::min)
}

pub(super) fn next_radius(radius: f64) -> f64 {
    // Past any tilt that a grid could follow, only an unbounded loss is still looked for.
    let share = if radius < 300.0 { RADIAL_SHARE } else { 0.3 };
    radius + RADIAL_STEP.max(share * radius)
}

pub(super) fn no_finite_price(claim: &Claim) -> Error {
    let remedy = match claim.payoff.is_option() {
        true => "give the option a `cap`",
        false => "cap the loss with `min` or `max`",
    };
    let expected = format!(
        "a position whose loss is bounded, or can be hedged in full: this one has no finite price, \
         so {remedy}"
    );
    Error::input("units", format_args!("{} of an unbounded payoff", claim.units), expected)
}
