//! Coordinates in which the equation separates.
//!
//! With constant coefficients, write the log prices as s₀ + A t + Σ zₖ Lₖ for independent standard
//! Brownian motions zₖ, the first of which holds all that they share with the market. Then
//!
//! ```text
//! C_t + Σₖ (½ ∂ₖₖC − ½ γₖ (∂ₖC)²) + default = 0,     γ₀ = γ (1 − κ̄ |u|²),   γₖ = γ for k > 0,
//! ```
//!
//! where |u|² is the share of the market's variance that the zₖ explain. Only the combinations of
//! log prices that the payoff depends on get an axis.

use std::array::from_fn;

use crate::MOST_ASSETS;
use crate::request::Request;
use crate::vector::{Point, combined, dot, length, moved, orthonormal, padded, unit};

/// Each asset's own noise, then the market's.
const NOISES: usize = MOST_ASSETS + 1;
/// A region wider than this many standard deviations is better solved in log prices.
const WIDEST_REGION: f64 = 60.0;

/// A combination of log prices: its loading on each noise, then its weight on each log price.
type Factor = [f64; NOISES + MOST_ASSETS];

pub(super) struct Frame {
    pub(super) origin: Point,
    drift: Point,
    /// Lₖ, and the gradient of zₖ in the log prices.
    pub(super) loadings: Vec<Point>,
    pub(super) chart: Vec<Point>,
    pub(super) aversions: Vec<f64>,
    /// u: the correlation of each zₖ with the market.
    pub(super) market: Point,
    /// Unit normals of the payoff's kinks, in z.
    pub(super) normals: Vec<Point>,
    factors: Vec<Point>,
}

impl Frame {
    /// The frame of the coefficients at today's prices, halfway to maturity.
    pub(super) fn new(request: &Request) -> Self {
        let (model, maturity) = (request.model, request.claim.maturity);
        let (origin, assets) = (model.log_spots(), request.assets());
        let local = request.local(0.5 * maturity, &origin);
        let payoff_alone =
            model.is_lognormal() && model.default.iter().all(|d| d.intensity.0.timed().is_some());
        let factors = if payoff_alone {
            request.claim.payoff.factors(assets)
        } else {
            (0..assets).map(unit).collect()
        };
        let factor = |weights: &Point| -> Factor {
            from_fn(|j| match j {
                MOST_ASSETS => dot(weights, &local.market),
                NOISES.. => weights[j - NOISES],
                _ => weights[j] * local.own[j],
            })
        };
        let loading = |z: &Factor| -> Point {
            from_fn(|i| local.own[i] * z[i] + local.market[i] * z[MOST_ASSETS])
        };
        let normals = |basis: &[Factor]| -> Vec<Point> {
            let in_logs = request
                .likely_ends()
                .into_iter()
                .flat_map(|logs| request.claim.payoff.normals(&logs[..assets]));
            let in_z =
                in_logs.map(|normal| padded(basis.iter().map(|z| dot(&normal, &loading(z)))));
            in_z.flat_map(|normal| orthonormal([normal], MOST_ASSETS, 0.0)).collect()
        };
        let market = |basis: &[Factor]| padded(basis.iter().map(|z| z[MOST_ASSETS]));

        // Any orthonormal basis whitens, so it can be turned to suit the solvers.
        let plain = orthonormal(factors.iter().map(factor), NOISES, 1e-13 / maturity.sqrt());
        let hedged =
            model.risk_aversion * model.index.hedgeable_share() * length(&market(&plain)) > 0.0;
        let turns = if hedged || request.claim.payoff.has_one_kink() {
            // The first axis goes with the market, and the next across the kinks.
            let wanted = [hedged.then(|| market(&plain)), Some(mean_direction(&normals(&plain)))];
            orthonormal(
                wanted.into_iter().flatten().chain((0..plain.len()).map(unit)),
                MOST_ASSETS,
                1e-9,
            )
        } else {
            // The first axis moves only the last asset. A line across a corner of the payoff would
            // meet wedges too thin to find.
            (0..plain.len()).rev().map(unit).collect()
        };
        let basis: Vec<Factor> = turns.iter().map(|turn| combined(turn, &plain)).collect();

        let hedged_share = |k: usize| {
            if k == 0 { model.index.hedgeable_share() * basis[0][MOST_ASSETS].powi(2) } else { 0.0 }
        };
        // A perfect hedge must leave exactly nothing, or a sold call would have no price.
        let left =
            |k: usize| Some(1.0 - hedged_share(k)).filter(|&left| left > 1e-14).unwrap_or(0.0);
        Self {
            origin,
            drift: local.drift,
            loadings: basis.iter().map(loading).collect(),
            chart: basis.iter().map(|z| from_fn(|i| z[NOISES + i])).collect(),
            aversions: (0..basis.len()).map(|k| model.risk_aversion * left(k)).collect(),
            market: market(&basis),
            normals: normals(&basis),
            factors,
        }
    }

    pub(super) fn axes(&self) -> usize {
        self.loadings.len()
    }

    /// Whether all axes have one aversion, so that their steps commute.
    pub(super) fn is_isotropic(&self) -> bool {
        self.aversions.iter().all(|&aversion| aversion == self.aversions[0])
    }

    #[inline]
    pub(super) fn logs(&self, time: f64, z: &Point) -> Point {
        moved(moved(self.origin, time, self.drift), 1.0, combined(z, &self.loadings))
    }

    /// Today's z for these log prices.
    pub(super) fn coordinates(&self, logs: &Point) -> Point {
        padded(self.chart.iter().map(|row| dot(row, &moved(*logs, -1.0, self.origin))))
    }

    /// Whether noise alone can take today's prices across the request's region.
    pub(super) fn spans(&self, request: &Request) -> bool {
        request.probes(1).iter().all(|logs| {
            let z = self.coordinates(logs);
            let missed = moved(self.logs(0.0, &z), -1.0, *logs);
            length(&z) <= WIDEST_REGION * request.claim.maturity.sqrt()
                && self.factors.iter().all(|factor| dot(factor, &missed).abs() <= 1e-11)
        })
    }
}

/// The sum of some directions, each turned to agree with those before it.
fn mean_direction(directions: &[Point]) -> Point {
    let distinct = directions.iter().enumerate().filter(|&(i, d)| !directions[..i].contains(d));
    distinct.fold([0.0; MOST_ASSETS], |sum, (_, &d)| {
        moved(sum, if dot(&sum, &d) < -1e-9 { -1.0 } else { 1.0 }, d)
    })
}
