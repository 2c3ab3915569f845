//! The exact solution when default is independent of the rate.
//!
//! **Equation.** u₁(t) = P(t) exp(−∫b) Q(∫σ²), where P is the default-free discount factor and Q
//! the chance of surviving both the intensity cσ² and the fall to zero. u₂ is u₁ times the forward
//! rate.
//!
//! **Scheme.** Adaptive quadrature of Euler's integral for Q, and of the payments over time.
//!
//! **Order.** There is no grid. Q is exact but for rounding.
//!
//! **Source.** Vasicek (1977) for P, and Carr and Linetsky (2006) for Q.

mod european;

use obligor_core::internal::Budget;
use obligor_core::{Diagnostics, Error, Estimate, Result, StopReason};
use obligor_grid::error_control::safety::{ACCUMULATED_ROUNDING, DIRECT_ROUNDING};
use obligor_grid::quadrature::adaptive;

use crate::Model;
use crate::request::{Answer, Request};

/// A smaller |β| changes nothing but for rounding.
const LEAST_ELASTICITY: f64 = 1e-15;
/// A share with no more volatility than this moves with the rate alone.
const NEGLIGIBLE_VOLATILITY: f64 = 1e-6;

/// Whether the `request` is for today's prices of options on such a share. Nothing would smooth their
/// kinks on a grid, but the share is lognormal.
pub(super) fn only_the_rate_moves_options(request: &Request) -> bool {
    request.legs.is_empty()
        && request.surface.is_none()
        && request.model.peak_volatility(request.horizon) <= NEGLIGIBLE_VOLATILITY
}

pub(super) fn solve(request: &Request, budget: Budget) -> Result<Answer> {
    let Request { model, horizon, .. } = *request;
    let (rate, beta) = (&model.rate, -model.equity.elasticity);
    let needs_certain_rate = rate.volatility() > 0.0 && !only_the_rate_moves_options(request);
    if needs_certain_rate && !request.options.is_empty() {
        let expected = "adaptive for an option, unless rate.volatility is 0";
        return Err(Error::input("method", "closed-form", expected));
    }
    if needs_certain_rate && beta > 0.0 && model.peak_volatility(horizon) > 0.0 {
        let expected = "another method, unless rate.volatility, equity.elasticity, \
                        equity.volatility_scale or intensity.variance_loading is 0";
        return Err(Error::input("method", "closed-form", expected));
    }
    let (base, growth) = (model.intensity.base.antiderivative(horizon), model.growth(horizon));
    let curve = |time: f64| {
        let variance = integrated_variance(model, |t| model.spot_volatility(t), &growth, time);
        let alive =
            (-base(time)).exp() * survival(beta, model.intensity.variance_loading, variance);
        rate.default_free(time, request.discounted).scaled(alive)
    };

    // Panels halve towards time 0, where a distressed firm's survival falls fastest.
    let panels = model.breakpoints(horizon, (1..8).map(|k| horizon * 0.25_f64.powi(k)));
    let mut outputs = Vec::new();
    for leg in &request.legs {
        let mut error = 0.0;
        let value = leg.value_with(curve, &panels, |pieces, integrand| {
            let share = (pieces[pieces.len() - 1] - pieces[0]) / horizon;
            let tolerance = (1e-3 * budget.tolerance).max(DIRECT_ROUNDING * request.size);
            let integral = adaptive(pieces, share * tolerance, integrand);
            error += integral.error();
            integral.value()
        });
        let rounding = ACCUMULATED_ROUNDING * (request.size + value.abs());
        outputs.push(Estimate::new(value, error + rounding));
        budget.monitor.report("integrating", outputs.len(), request.legs.len())?;
    }
    for option in request.options {
        outputs.push(european::price(model, option, 1e-3 * budget.tolerance));
        budget.monitor.report("integrating", outputs.len(), request.options.len())?;
    }
    let diagnostics = Diagnostics::new("closed-form").with_stop_reason(StopReason::Rounding);
    Ok(Answer { outputs, standard_errors: None, diagnostics })
}

/// With c = 0, the chance that the share reaches zero by `horizon` if the rate keeps to its mean.
pub(super) fn uncounted_absorption(model: &Model, horizon: f64) -> f64 {
    let (equity, beta) = (&model.equity, -model.equity.elasticity);
    let cannot_fall = beta < LEAST_ELASTICITY || equity.volatility_scale.as_constant() == Some(0.0);
    if model.intensity.variance_loading > 0.0 || cannot_fall {
        return 0.0;
    }
    let volatility = |time| equity.volatility_scale.at(time) * equity.spot.powf(-beta);
    1.0 - survival(
        beta,
        0.0,
        integrated_variance(model, volatility, model.growth(horizon), horizon),
    )
}

/// ∫σ² up to `time`, along the path on which the share has its deterministic `growth`.
fn integrated_variance(
    model: &Model,
    volatility: impl Fn(f64) -> f64,
    growth: impl Fn(f64) -> f64,
    time: f64,
) -> f64 {
    let power = |t: f64| (model.equity.elasticity * growth(t)).exp();
    adaptive(&model.breakpoints(time, []), 0.0, |t| (volatility(t) * power(t)).powi(2)).value()
}

/// The chance of surviving `c σ²` and the fall to zero, given ∫σ² at today's share price.
///
/// Carr and Linetsky give it as a Kummer function of ζ = 1/(2β² ∫σ²). Euler's integral for that
/// function reads E\[(1 − G/ζ)₊^(c/|β|)\], where G has the gamma distribution of shape 1/(2|β|).
/// This form has no cancellation, and holds its accuracy as β goes to 0.
fn survival(beta: f64, loading: f64, integrated_variance: f64) -> f64 {
    if beta < LEAST_ELASTICITY || integrated_variance == 0.0 {
        return (-loading * integrated_variance).exp();
    }
    // The variable is u = ln(G/shape), whose density peaks at 0 and is cut off at e⁻⁴⁵ of that.
    let shape = 0.5 / beta;
    let density = |u: f64| (-shape * exp_remainder(u)).exp();
    let half_width = (90.0 / shape).sqrt();
    let (low, high) = (-half_width - 45.0 / shape, (half_width + 45.0 / shape).ln_1p());
    let edges = |end: f64| [low, -half_width, 0.0, high].map(|edge| edge.min(end));
    let mass = adaptive(&edges(high), 0.0, density).value();
    let absorbed_from = -(beta * integrated_variance).ln();
    let alive = |u: f64| match (u - absorbed_from).exp() {
        share if share < 1.0 => density(u) * (loading / beta * (-share).ln_1p()).exp(),
        _ => 0.0,
    };
    adaptive(&edges(absorbed_from), 0.01 * DIRECT_ROUNDING * mass, alive).value() / mass
}

/// eᵘ − 1 − u without cancellation.
fn exp_remainder(u: f64) -> f64 {
    if u.abs() > 0.1 {
        return u.exp_m1() - u;
    }
    0.5 * u * u * (3..12).rev().fold(1.0, |tail, n| 1.0 + u * tail / f64::from(n))
}

#[cfg(test)]
mod tests {
    use obligor_core::special::normal_cdf;

    use super::survival;

    #[test]
    fn a_brownian_share_survives_by_the_reflection_principle() {
        for integrated_variance in [0.01_f64, 1.0, 400.0] {
            let expected = 2.0 * normal_cdf(integrated_variance.sqrt().recip()) - 1.0;
            assert!((survival(1.0, 0.0, integrated_variance) - expected).abs() < 1e-13);
        }
    }

    #[test]
    fn a_vanishing_elasticity_leaves_a_deterministic_intensity() {
        assert!((survival(1e-12, 0.7, 2.0) - (-1.4_f64).exp()).abs() < 1e-11);
    }
}
