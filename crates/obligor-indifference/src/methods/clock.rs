//! The change of time that makes drifts and volatilities of time alone constant.
//!
//! Suppose that at every time Σ and Σ − κ̄ σ̄σ̄ᵀ are diagonal in the [`Frame`] of the mean
//! coefficients, as they are with one source of risk, or if all volatilities keep their proportions.
//! Then each axis is a Brownian motion on a clock of its own, with an aversion that varies, and the
//! drifts only shift the payoff. If the equation is linear under one Cole–Hopf transform, only the
//! total covariance matters.

use std::array::from_fn;

use obligor_grid::quadrature::{Gauss, adaptive};

use super::frame::Frame;
use crate::moments::{LocalCoefficients, Noise};
use crate::request::Request;
use crate::switches::distinct;
use crate::vector::{Point, dot, length};

/// Covariances that differ by this share are equal but for rounding and quadrature.
const EQUAL: f64 = 1e-10;
/// The first panels of an integral over time, besides those that breaks make.
const PANELS: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Clock {
    /// The mean coefficients give the same price as the true ones.
    Even,
    /// Each step needs the variances and aversions of its own times.
    Uneven,
}

/// The mean over time of a function of the coefficients.
fn mean(request: &Request, function: impl Fn(&LocalCoefficients) -> f64) -> f64 {
    let (maturity, spots) = (request.claim.maturity, request.model.log_spots());
    let even = (1..PANELS).map(|panel| panel as f64 / PANELS as f64);
    let edges = distinct(even.chain(request.breakpoints.iter().map(|t| t / maturity)).collect());
    let at = |share: f64| function(&request.local(share * maturity, &spots));
    let size = request.time_rule.times().map(|t| at(t / maturity).abs()).fold(0.0, f64::max);
    adaptive(&edges, 1e-14 * size, at).value()
}

/// The mean drifts, and volatilities of the same mean squares.
pub(super) fn mean_coefficients(request: &Request) -> LocalCoefficients {
    let spots = request.model.log_spots();
    let loadings = request.time_rule.times().map(|time| request.local(time, &spots).market);
    let signs = loadings.max_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or_default();
    let each = |of: &dyn Fn(&LocalCoefficients, usize) -> f64| -> Point {
        from_fn(|i| if i < request.assets() { mean(request, |local| of(local, i)) } else { 0.0 })
    };
    let market = each(&|local, i| local.market[i].powi(2));
    LocalCoefficients {
        drift: each(&|local, i| local.drift[i]),
        market: from_fn(|i| market[i].sqrt().copysign(signs[i])),
        own: each(&|local, i| local.own[i].powi(2)).map(f64::sqrt),
    }
}

/// The `frame` of the mean coefficients with its clock, if the equation separates in it.
pub(super) fn fitted(request: &Request, mut frame: Frame) -> Option<Frame> {
    let (model, unhedged) = (request.model, Noise::unhedged(request.model));
    if let [gradient] = frame.gradients[..] {
        // Where several assets make one factor, their mean squares are not its variance.
        let [variance, left] = [Noise::ALL, unhedged]
            .map(|noise| mean(request, |local| local.covariance(noise, &gradient, &gradient)));
        if variance <= EQUAL {
            return None;
        }
        frame.gradients[0] = gradient.map(|entry| entry / variance.sqrt());
        frame.loadings[0] = frame.loadings[0].map(|entry| entry * variance.sqrt());
        frame.aversions[0] = model.risk_aversion * left / variance;
    }
    let mean_covariance =
        |a: &Point, b: &Point| mean(request, |local| local.covariance(Noise::ALL, a, b));
    if !has_covariances(request, &frame, &|_| 1.0, mean_covariance) {
        return None;
    }

    let at_all_times = |holds: &dyn Fn(&LocalCoefficients) -> bool| {
        request.time_rule.times().all(|time| holds(&request.local(time, &frame.origin)))
    };
    let aversion = frame.aversions.first().copied().unwrap_or(0.0);
    let has_one_aversion = |local: &LocalCoefficients| {
        has_covariances(request, &frame, &|_| 0.0, |a, b| {
            let share = aversion / model.risk_aversion;
            local.covariance(unhedged, a, b) - share * local.covariance(Noise::ALL, a, b)
        })
    };
    let is_diagonal = |local: &LocalCoefficients| {
        [Noise::ALL, unhedged].into_iter().all(|noise| {
            let variance =
                |k: usize| local.covariance(noise, &frame.gradients[k], &frame.gradients[k]);
            has_covariances(request, &frame, &variance, |a, b| local.covariance(noise, a, b))
        })
    };
    let is_linear = model.risk_aversion == 0.0
        || (model.default.is_none() && frame.is_isotropic() && at_all_times(&has_one_aversion));
    frame.clock = if is_linear {
        Clock::Even
    } else {
        at_all_times(&is_diagonal).then_some(Clock::Uneven)?
    };
    Some(frame)
}

/// Whether independent axes, each with its `variance`, give each pair of factors its `covariance`.
fn has_covariances(
    request: &Request,
    frame: &Frame,
    variance: &dyn Fn(usize) -> f64,
    covariance: impl Fn(&Point, &Point) -> f64,
) -> bool {
    let volatilities = request.deviations().map(|own| own / request.claim.maturity.sqrt());
    let scale = |factor: &Point| dot(&factor.map(f64::abs), &volatilities);
    frame.factors.iter().enumerate().all(|(index, a)| {
        frame.factors[..=index].iter().all(|b| {
            let axes = frame.loadings.iter().enumerate();
            let implied: f64 = axes.map(|(k, own)| variance(k) * dot(a, own) * dot(b, own)).sum();
            (implied - covariance(a, b)).abs() <= EQUAL * scale(a) * scale(b)
        })
    })
}

/// The variance that an axis gains over some time, and its mean aversion then.
#[derive(Clone, Copy, Default)]
pub(super) struct Diffusion {
    pub(super) variance: f64,
    pub(super) aversion: f64,
}

impl Diffusion {
    /// That of `axis` over the calendar times from `start` to `end`.
    pub(super) fn over(
        request: &Request,
        frame: &Frame,
        axis: usize,
        [start, end]: [f64; 2],
    ) -> Self {
        if frame.clock == Clock::Even {
            return Self { variance: end - start, aversion: frame.aversions[axis] };
        }
        let (gauss, gradient) = (Gauss::fixed::<3>(), &frame.gradients[axis]);
        let at = |(time, weight): (f64, f64)| {
            let local = request.local(time, &frame.origin);
            let [variance, left] = [Noise::ALL, Noise::unhedged(request.model)]
                .map(|noise| local.covariance(noise, gradient, gradient));
            let aversion =
                if left > 0.0 { request.model.risk_aversion * left / variance } else { 0.0 };
            Self { variance: weight * variance, aversion }
        };
        let points =
            request.intervals(start, end).into_iter().flat_map(|[a, b]| gauss.points(a, b));
        points.map(at).fold(Self::default(), Self::merged)
    }

    /// One diffusion in place of both.
    pub(super) fn merged(self, other: Self) -> Self {
        if self.variance == 0.0 {
            return other;
        }
        let variance = self.variance + other.variance;
        let change = (other.aversion - self.aversion) * other.variance / variance;
        Self { variance, aversion: self.aversion + change }
    }
}
