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
//!
//! Coefficients that vary in time alone often separate too, in the frame of their means. Each axis
//! then keeps its own [clock](super::clock).

use std::array::from_fn;

use super::clock::{self, Clock};
use super::placement::Chart;
use crate::MOST_ASSETS;
use crate::moments::LocalCoefficients;
use crate::request::Request;
use crate::vector::{
    Point, add_scaled, dot, length, linear_combination, orthonormal, padded, unit,
};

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
    pub(super) gradients: Vec<Point>,
    /// γₖ, or its mean over the variance of zₖ.
    pub(super) aversions: Vec<f64>,
    /// u: the correlation of each zₖ with the market.
    pub(super) market: Point,
    /// Unit normals of the payoff's kinks, in z.
    pub(super) normals: Vec<Point>,
    /// The combinations of log prices that the value depends on.
    pub(super) factors: Vec<Point>,
    pub(super) clock: Clock,
}

impl Frame {
    /// The frame, if the equation separates.
    pub(super) fn new(request: &Request) -> Option<Self> {
        let model = request.model;
        if model.is_lognormal() {
            Some(Self::of_constants(request, request.local(0.0, &model.log_spots())))
        } else if model.has_timed_assets() && model.has_timed_intensity() {
            clock::fitted(request, Self::of_constants(request, clock::mean_coefficients(request)))
        } else {
            None
        }
    }

    fn of_constants(request: &Request, local: LocalCoefficients) -> Self {
        let (model, maturity) = (request.model, request.claim.maturity);
        let (origin, whitening) = (model.log_spots(), Whitening { request, local });
        let factors = relevant_factors(request);
        let with_noises = factors.iter().map(|weights| whitening.factor(weights));
        let basis = whitening.rotated(&orthonormal(with_noises, NOISES, 1e-13 / maturity.sqrt()));

        let market = market_correlations(&basis);
        let unhedged_share = |axis: usize| {
            let hedged =
                if axis == 0 { model.index.hedgeable_share() * market[0].powi(2) } else { 0.0 };
            // A perfect hedge must leave exactly nothing, or a sold call would have no price.
            if 1.0 - hedged > 1e-14 { 1.0 - hedged } else { 0.0 }
        };
        Self {
            origin,
            drift: whitening.local.drift,
            loadings: basis.iter().map(|z| whitening.loading(z)).collect(),
            gradients: basis.iter().map(|z| from_fn(|i| z[NOISES + i])).collect(),
            aversions: (0..basis.len()).map(|k| model.risk_aversion * unhedged_share(k)).collect(),
            market,
            normals: whitening.kink_normals(&basis),
            factors,
            clock: Clock::Even,
        }
    }

    pub(super) fn axes(&self) -> usize {
        self.loadings.len()
    }

    /// Whether all axes have one aversion, so that their steps commute.
    pub(super) fn is_isotropic(&self) -> bool {
        self.aversions.iter().all(|&aversion| aversion == self.aversions[0])
    }

    /// Whether the steps of all axes and times commute, so that one step is exact.
    pub(super) fn commutes(&self) -> bool {
        self.clock == Clock::Even && self.is_isotropic()
    }

    /// The log prices at `z`. If drifts vary, the time must be today or maturity.
    #[inline]
    pub(super) fn logs(&self, time: f64, z: &Point) -> Point {
        add_scaled(
            add_scaled(self.origin, time, self.drift),
            1.0,
            linear_combination(z, &self.loadings),
        )
    }

    /// How the log prices at maturity depend on z.
    pub(super) fn chart(&self, maturity: f64) -> Chart {
        Chart { origin: self.logs(maturity, &Point::default()), directions: self.loadings.clone() }
    }

    /// Today's z for these log prices.
    pub(super) fn coordinates(&self, logs: &Point) -> Point {
        padded(self.gradients.iter().map(|row| dot(row, &add_scaled(*logs, -1.0, self.origin))))
    }

    /// Whether noise alone can take today's prices across the request's region.
    pub(super) fn spans(&self, request: &Request) -> bool {
        request.test_points(1).iter().all(|logs| {
            let z = self.coordinates(logs);
            let missed = add_scaled(self.logs(0.0, &z), -1.0, *logs);
            length(&z) <= WIDEST_REGION * request.claim.maturity.sqrt()
                && self.factors.iter().all(|factor| dot(factor, &missed).abs() <= 1e-11)
        })
    }
}

/// The combinations of log prices that the value depends on: the payoff's, unless a coefficient
/// brings in others.
fn relevant_factors(request: &Request) -> Vec<Point> {
    if request.model.has_timed_intensity() {
        request.claim.payoff.factors(request.assets())
    } else {
        request.relevant_assets.iter().copied().map(unit).collect()
    }
}

fn market_correlations(basis: &[Factor]) -> Point {
    padded(basis.iter().map(|z| z[MOST_ASSETS]))
}

/// The steps that find independent Brownian motions from frozen coefficients.
struct Whitening<'a> {
    request: &'a Request<'a>,
    local: LocalCoefficients,
}

impl Whitening<'_> {
    /// The combination with these `weights` on the log prices.
    fn factor(&self, weights: &Point) -> Factor {
        from_fn(|j| match j {
            MOST_ASSETS => dot(weights, &self.local.market),
            NOISES.. => weights[j - NOISES],
            _ => weights[j] * self.local.own[j],
        })
    }

    /// How the log prices move with the Brownian motion `z`.
    fn loading(&self, z: &Factor) -> Point {
        from_fn(|i| self.local.own[i] * z[i] + self.local.market[i] * z[MOST_ASSETS])
    }

    /// Unit normals of the payoff's kinks, in the coordinates of `basis`.
    fn kink_normals(&self, basis: &[Factor]) -> Vec<Point> {
        let in_logs = self.request.payoff_normals().into_iter();
        let in_z =
            in_logs.map(|normal| padded(basis.iter().map(|z| dot(&normal, &self.loading(z)))));
        in_z.flat_map(|normal| orthonormal([normal], MOST_ASSETS, 0.0)).collect()
    }

    /// Any orthonormal basis whitens, so `basis` is rotated to suit the solvers.
    fn rotated(&self, basis: &[Factor]) -> Vec<Factor> {
        let model = self.request.model;
        let market = market_correlations(basis);
        let hedged = model.risk_aversion * model.index.hedgeable_share() * length(&market) > 0.0;
        let units = (0..basis.len()).map(unit);
        let rotation = if hedged || self.request.payoff_has_one_kink() {
            // The first axis goes with the market, and the next across the kinks.
            let across_kinks = mean_direction(&self.kink_normals(basis));
            let preferred = hedged.then_some(market).into_iter().chain([across_kinks]);
            orthonormal(preferred.chain(units), MOST_ASSETS, 1e-9)
        } else {
            // The first axis moves only the last asset. A line across a corner of the payoff would
            // meet wedges too thin to find.
            units.rev().collect()
        };
        rotation.iter().map(|row| linear_combination(row, basis)).collect()
    }
}

/// The sum of some directions, each signed to agree with those before it.
fn mean_direction(directions: &[Point]) -> Point {
    let distinct = directions.iter().enumerate().filter(|&(i, d)| !directions[..i].contains(d));
    distinct.fold([0.0; MOST_ASSETS], |sum, (_, &d)| {
        add_scaled(sum, if dot(&sum, &d) < -1e-9 { -1.0 } else { 1.0 }, d)
    })
}
