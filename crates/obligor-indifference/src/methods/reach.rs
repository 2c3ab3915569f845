//! How far risk aversion moves the paths that set the price, whatever the coefficients.
//!
//! This is the search of [`tilt`](super::tilt) on curved rays. Each keeps one covector p, and moves
//! along Qp, where Q is the covariance that cannot be hedged, summed over time at the prices that
//! it has reached. A length s of such a path has the action s²/2 (Freidlin and Wentzell), and the
//! paths that matter end where that plus γ·payoff is least. If it has no least value, there is no
//! finite price.

use std::array::from_fn;

use obligor_core::Result;

use super::tilt::{
    LARGEST_RADIUS, NEGLIGIBLE_EXPONENT, growth_penalty, least_penalty, next_radius,
    no_finite_price, rays,
};
use crate::MOST_ASSETS;
use crate::moments::{Moments, Noise};
use crate::request::{LARGEST_LOG, Region, Request};
use crate::vector::{Point, add_scaled, dot, length, unit};

/// Steps along the drift.
const DRIFT_STEPS: usize = 32;
/// A step of a ray is at most this long in log prices, or this share of the way gone.
const LONGEST_STEP: f64 = 0.25;
const STEP_SHARE: f64 = 0.1;
/// The standard deviations of hedged noise after which tilted paths start too.
const HEDGED_SHIFTS: [f64; 2] = [2.0, 4.0];
/// No growth of a payoff that a float can hold outweighs so many standard deviations.
const GROWTH_RADIUS: f64 = 40.0;
/// A standard deviation above this, and well above today's, is one that explodes. A grid's edge
/// there reflects, and need not follow a payoff's growth.
const EXPLODING_DEVIATION: f64 = 4.0;

/// A box of log prices that holds the region, and the ends of the tilted paths from it.
pub(super) fn find(request: &Request, size: f64) -> Result<Region> {
    let mut search = Search { request, reach: request.region, size };
    for start in request.test_points(1) {
        let centre = drifted(request, start);
        search.reach.include(&centre);
        search.cover(centre)?;
        let deviations = |logs: &Point| {
            let moments = request.moments_at(logs).unwrap_or_default();
            from_fn::<_, MOST_ASSETS, _>(|i| moments.deviation(Noise::ALL, i))
        };
        // The drift may lead to where there is less noise than on the way.
        if deviations(&start).into_iter().zip(deviations(&centre)).any(|(a, b)| a > 2.0 * b) {
            search.cover(start)?;
        }
    }
    Ok(search.reach)
}

/// Where the mean drift takes `logs` by maturity.
fn drifted(request: &Request, logs: Point) -> Point {
    let drift = |logs: &Point| request.moments_at(logs).unwrap_or_default().drift;
    (0..DRIFT_STEPS).fold(logs, |logs, _| {
        let step = drift(&logs).map(|own| own / DRIFT_STEPS as f64);
        // A strong pull must not overshoot the level that it pulls towards.
        let shares = (0..20).map(|halvings| 0.5_f64.powi(halvings));
        let mut ends = shares.map(|share| add_scaled(logs, share, step));
        let fits = |end: &Point| dot(&drift(end), &step) > 0.0 && length(end) < LARGEST_LOG;
        if step == Point::default() { logs } else { ends.find(fits).unwrap_or(logs) }
    })
}

/// A point of a ray.
#[derive(Clone, Copy)]
struct Stop {
    logs: Point,
    /// The length so far, in standard deviations of the ray's own noise, and of all noise.
    radius: f64,
    distance: f64,
    /// The work done against a drift that has turned on the ray.
    resistance: f64,
}

impl Stop {
    fn at(logs: Point) -> Self {
        Self { logs, radius: 0.0, distance: 0.0, resistance: 0.0 }
    }

    /// Two lower bounds of ½∫(speed + opposing drift)², of which the second is the quasipotential.
    fn action(&self) -> f64 {
        (0.5 * self.radius.powi(2) + self.resistance).max(2.0 * self.resistance)
    }

    fn towards(&self, next: &Self, share: f64) -> Self {
        let between = |a: f64, b: f64| a + share * (b - a);
        Self {
            logs: from_fn(|i| between(self.logs[i], next.logs[i])),
            radius: between(self.radius, next.radius),
            distance: between(self.distance, next.distance),
            resistance: between(self.resistance, next.resistance),
        }
    }

    fn is_last(&self) -> bool {
        self.radius >= LARGEST_RADIUS || self.logs.iter().any(|log| log.abs() >= LARGEST_LOG)
    }
}

/// The paths along which one kind of noise moves one combination of log prices fastest.
#[derive(Clone, Copy)]
struct Ray<'a> {
    request: &'a Request<'a>,
    covector: Point,
    noise: Noise,
}

impl Ray<'_> {
    fn deviation(&self, moments: &Moments, noise: Noise) -> f64 {
        dot(&moments.covariances(noise, &self.covector), &self.covector).max(0.0).sqrt()
    }

    /// The move for one standard deviation.
    fn velocity(&self, moments: &Moments) -> Point {
        let deviation = self.deviation(moments, self.noise);
        let covariances = moments.covariances(self.noise, &self.covector);
        covariances.map(|own| if deviation > 0.0 { own / deviation } else { 0.0 })
    }

    /// The stops from `start` for as long as `goes_on`, and the noise and the coefficients last.
    fn walk(&self, start: Point, goes_on: impl Fn(&Stop, &Moments) -> bool) -> Vec<Stop> {
        let mut stops = vec![Stop::at(start)];
        let first_drift = self.request.moments_at(&start).unwrap_or_default().drift;
        loop {
            let stop = stops[stops.len() - 1];
            let moments = self.request.moments_at(&stop.logs);
            let moments = moments.filter(|own| !stop.is_last() && goes_on(&stop, own));
            let gone = length(&add_scaled(stop.logs, -1.0, start));
            match moments.and_then(|own| self.step(&stop, &own, gone, &first_drift)) {
                Some(next) => stops.push(next),
                None => return stops,
            }
        }
    }

    /// One step of Heun's method; none if there is no such noise here.
    fn step(&self, stop: &Stop, moments: &Moments, gone: f64, first_drift: &Point) -> Option<Stop> {
        let velocity = self.velocity(moments);
        if velocity == Point::default() {
            return None;
        }
        let longest = LONGEST_STEP.max(STEP_SHARE * gone);
        let mut step = (next_radius(stop.radius) - stop.radius).min(longest / length(&velocity));
        let ahead = self.request.moments_at(&add_scaled(stop.logs, step, velocity));
        let velocity = add_scaled(velocity, 1.0, self.velocity(&ahead.unwrap_or(*moments)));
        step = step.min(2.0 * longest / length(&velocity));

        let deviation = self.deviation(moments, self.noise);
        let opposing = -dot(&self.covector, &moments.drift);
        let turned = opposing.min(opposing + dot(&self.covector, first_drift)).max(0.0);
        // A pull that lasts only part of the time may be waited out.
        let resists = self.request.model.has_steady_assets();
        let next = Stop {
            logs: add_scaled(stop.logs, 0.5 * step, velocity),
            radius: stop.radius + step,
            distance: stop.distance + step * deviation / self.deviation(moments, Noise::ALL),
            resistance: stop.resistance + if resists { step * turned / deviation } else { 0.0 },
        };
        (next.logs != stop.logs && next.distance.is_finite()).then_some(next)
    }
}

struct Search<'a> {
    request: &'a Request<'a>,
    size: f64,
    reach: Region,
}

impl<'a> Search<'a> {
    fn rays(&self, start: &Point, noise: Noise) -> Vec<Ray<'a>> {
        let (request, assets) = (self.request, &self.request.relevant_assets);
        let moments = request.moments_at(start).unwrap_or_default();
        let ray = |direction: Point| {
            let covector =
                assets.iter().zip(direction).fold(Point::default(), |sum, (&i, entry)| {
                    let deviation = moments.deviation(Noise::ALL, i);
                    add_scaled(
                        sum,
                        if deviation > 0.0 { entry / deviation } else { entry },
                        unit(i),
                    )
                });
            Ray { request, covector, noise }
        };
        rays(assets.len()).into_iter().map(ray).collect()
    }

    /// Widens the reach for the paths whose likeliest end is `centre`.
    fn cover(&mut self, centre: Point) -> Result<()> {
        self.cover_growth(centre);
        if self.request.model.risk_aversion == 0.0 {
            return Ok(());
        }
        self.cover_tilt(centre, &[Stop::at(centre)])?;
        let moments = self.request.moments_at(&centre).unwrap_or_default();
        let noise = Noise::hedged(self.request.model);
        let by_noise = |a: &&usize, b: &&usize| {
            moments.deviation(noise, **a).total_cmp(&moments.deviation(noise, **b))
        };
        let Some(&asset) = self.request.relevant_assets.iter().max_by(by_noise) else {
            return Ok(());
        };
        for (sign, shift) in [-1.0, 1.0].into_iter().flat_map(|s| HEDGED_SHIFTS.map(|own| (s, own)))
        {
            let ray = Ray { request: self.request, covector: unit(asset).map(|x| sign * x), noise };
            let approach = ray.walk(centre, |stop, _| stop.radius < shift);
            if approach.len() > 1 {
                self.cover_tilt(approach[approach.len() - 1].logs, &approach)?;
            }
        }
        Ok(())
    }

    /// Even a neutral investor needs the tail in which a payoff grows.
    fn cover_growth(&mut self, centre: Point) {
        let (size, deviations) = (self.size, self.request.deviations());
        let goes_on = |stop: &Stop, moments: &Moments| {
            let limit = |i: usize| EXPLODING_DEVIATION.max(2.5 * deviations[i]);
            stop.radius < GROWTH_RADIUS
                && (0..MOST_ASSETS).all(|i| moments.deviation(Noise::ALL, i) < limit(i))
        };
        let rays = self.rays(&centre, Noise::ALL);
        let paths: Vec<_> = rays.iter().map(|ray| ray.walk(centre, goes_on)).collect();
        self.include(&[Stop::at(centre)], &paths, &|amount| growth_penalty(amount, size));
        self.include_corners(&centre, Noise::ALL, &|amount| growth_penalty(amount, size));
    }

    /// The tilted paths from `start`, to which hedged noise has led by `approach`.
    fn cover_tilt(&mut self, start: Point, approach: &[Stop]) -> Result<()> {
        let Request { model, claim, .. } = *self.request;
        let penalty = |amount: f64| model.risk_aversion * amount;
        let most_gain = least_penalty(claim)
            .map_or(f64::INFINITY, |least| penalty(self.request.raw_payoff(&start)) - least);
        let mut paths = Vec::new();
        for ray in self.rays(&start, Noise::unhedged(model)) {
            let path = ray.walk(start, |stop, _| stop.action() <= most_gain + NEGLIGIBLE_EXPONENT);
            if most_gain == f64::INFINITY && self.loses_without_bound(ray, &path) {
                return Err(no_finite_price(claim));
            }
            paths.push(path);
        }
        self.include(approach, &paths, &penalty);
        if approach.len() == 1 {
            self.include_corners(&start, Noise::unhedged(model), &penalty);
        }
        Ok(())
    }

    /// Whether the exponent falls for ever along `path`, or along the rest of its ray. Hedged noise
    /// carries that across prices at which there is no other, with a probability that is not zero.
    fn loses_without_bound(&self, ray: Ray, path: &[Stop]) -> bool {
        // A ray that switches more often than this is left there.
        const MOST_STRETCHES: usize = 16;
        let aversion = self.request.model.risk_aversion;
        let exponent = |stop: &Stop| stop.action() + aversion * self.request.raw_payoff(&stop.logs);
        let mut path = path.to_vec();
        for _ in 0..MOST_STRETCHES {
            let Some((last, earlier)) = path.split_last() else { break };
            let least = earlier.iter().map(exponent).fold(f64::INFINITY, f64::min);
            if last.is_last() {
                return !earlier.is_empty()
                    && (exponent(last) < least - 1.0 || least == f64::NEG_INFINITY);
            }
            let all_hedged =
                |_: &Stop, moments: &Moments| ray.velocity(moments) == Point::default();
            let bridge = Ray { noise: Noise::ALL, ..ray }.walk(last.logs, all_hedged);
            let [_, .., end] = bridge[..] else { break };
            path = ray.walk(end.logs, |_, _| true);
        }
        false
    }

    /// Includes the ends of `paths` whose exponent is near the least. Each is first drawn back by as
    /// much as the grid's allowance for noise covers: the `approach`, and what makes it less likely.
    fn include(&mut self, approach: &[Stop], paths: &[Vec<Stop>], penalty: &dyn Fn(f64) -> f64) {
        let request = self.request;
        let exponent = |stop: Stop| (stop, stop.action() + penalty(request.raw_payoff(&stop.logs)));
        let candidates: Vec<Vec<(Stop, f64)>> =
            paths.iter().map(|path| self.with_windows(path).map(exponent).collect()).collect();
        let least = candidates.iter().flatten().map(|own| own.1).fold(f64::INFINITY, f64::min);
        let approached = approach[approach.len() - 1].radius;
        for (path, candidates) in paths.iter().zip(candidates) {
            let retreats = candidates.into_iter().filter(|own| own.0.radius > 0.0).filter_map(
                |(stop, exponent)| {
                    // Where part of the noise is hedged, the exponent overstates how unlikely a point is.
                    let excess = (stop.distance / stop.radius).powi(2) * (exponent - least);
                    (excess <= NEGLIGIBLE_EXPONENT).then(|| stop.distance - (2.0 * excess).sqrt())
                },
            );
            let distance = retreats.fold(0.0, f64::max) - approached;
            self.reach.include(&if distance > 0.0 {
                logs_at(path, distance, |stop| stop.distance)
            } else {
                logs_at(approach, approached + distance, |stop| stop.radius)
            });
        }
    }

    /// The stops of `path`, and those beside each switch of the payoff between them.
    fn with_windows(&self, path: &[Stop]) -> impl Iterator<Item = Stop> {
        let between = path.array_windows().flat_map(|[from, to]| {
            let step = add_scaled(to.logs, -1.0, from.logs);
            let shares = self.request.beside_payoff_switches(&from.logs, &step, [0.0, 1.0]);
            shares.into_iter().map(|share| from.towards(to, share))
        });
        path.iter().copied().chain(between)
    }

    /// Includes the places where levels of the payoff meet, if they may outweigh `centre`. Rays pass
    /// small boxes by.
    fn include_corners(&mut self, centre: &Point, noise: Noise, penalty: &dyn Fn(f64) -> f64) {
        let request = self.request;
        let Some(switches) = &request.payoff_switches else { return };
        if request.relevant_assets.len() < 2 {
            return;
        }
        let (here, at_centre) = (request.moments_at(centre), penalty(request.raw_payoff(centre)));
        for corner in switches.corners(centre, &[[-LARGEST_LOG, LARGEST_LOG]; MOST_ASSETS]) {
            let gain = at_centre - penalty(request.raw_payoff(&corner));
            let ends = [here, request.moments_at(&corner)].map(Option::unwrap_or_default);
            let radius = |i: usize| {
                (corner[i] - centre[i]).abs()
                    / ends[0].deviation(noise, i).max(ends[1].deviation(noise, i))
            };
            // The action is at least that of the asset which has furthest to go.
            let radius = (0..request.assets()).map(radius).fold(0.0, f64::max);
            let by_noise = (radius.powi(2) - 2.0 * gain).max(0.0).sqrt();
            if gain > 0.0 && by_noise < radius && 0.5 * by_noise.powi(2) <= NEGLIGIBLE_EXPONENT {
                let share = 1.0 - by_noise / radius;
                self.reach.include(&from_fn(|i| centre[i] + share * (corner[i] - centre[i])));
            }
        }
    }
}

/// The log prices where `measure`, which grows along `path`, is `length`.
fn logs_at(path: &[Stop], length: f64, measure: fn(&Stop) -> f64) -> Point {
    match path.partition_point(|stop| measure(stop) < length) {
        0 => path[0].logs,
        next if next == path.len() => path[next - 1].logs,
        next => {
            let [before, after] = [measure(&path[next - 1]), measure(&path[next])];
            path[next - 1].towards(&path[next], (length - before) / (after - before)).logs
        }
    }
}
