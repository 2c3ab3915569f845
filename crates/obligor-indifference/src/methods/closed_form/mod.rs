//! The cases in which the price is one expectation.
//!
//! If every axis of the [`Frame`] has the same risk aversion γ′, the Cole–Hopf transform makes the
//! pricing equation linear, and
//!
//! ```text
//! C = −ln E[exp(−γ′·payoff)]/γ′,     or E[payoff] at γ′ = 0.
//! ```
//!
//! Klein's (1996) formula gives the second for a vulnerable option. Otherwise adaptive quadrature
//! gives this distortion formula. The hedge is a central difference with Richardson extrapolation,
//! of fourth order.

mod distortion;
mod klein;

use obligor_core::{Diagnostics, Error, Estimate, Result, StopReason};

use super::frame::Frame;
use super::{Answer, Budget, tilt};
use crate::request::Request;
use crate::results::ValueAndHedge;
use crate::vector::{Point, dot, length, padded};

/// The step of the hedge's central differences, in standard deviations.
const DIFFERENCE_STEP: f64 = 0.02;

/// The `allowance` is an error to add, as a share of the claim's size.
pub(super) fn solve(
    request: &Request,
    frame: Option<&Frame>,
    allowance: f64,
    budget: Budget,
) -> Result<Answer> {
    let frame = check_applies(request, frame)?;
    let tilts = &tilt::find(request, frame, budget.size)?;
    let maturity = request.claim.maturity;
    let default_discount = request.default_step(0.0, maturity)(&Point::default, 1.0);
    let klein = klein::Klein::new(request, frame);
    let today = request.local(0.0, &frame.origin);
    let exposures = padded(frame.gradients.iter().map(|gradient| dot(gradient, &today.market)));
    // The steps of the differences are in standard deviations, however fast today's clock runs.
    let exposure = length(&exposures);
    // The value after the market's Brownian motion has moved the frame's by `shift`.
    let value = |shift: f64| -> Result<Estimate> {
        let z = exposures.map(|own| if shift == 0.0 { 0.0 } else { shift * own / exposure });
        let value = match &klein {
            Some(klein) => klein.value(&frame.logs(maturity, &z), budget.size),
            None => distortion::value(request, frame, tilts, &z, budget),
        };
        budget.monitor.report("integrating", 1, 1)?;
        let error = value.error() + allowance * budget.size;
        Ok(Estimate::new(default_discount * value.value(), default_discount * error))
    };

    let hedge_ratio = request.model.index.hedge_ratio() * exposure;
    let hedge = if hedge_ratio == 0.0 {
        Estimate::default()
    } else {
        let slope = derivative_at_zero(value, DIFFERENCE_STEP * maturity.sqrt())?;
        Estimate::new(-hedge_ratio * slope.value(), hedge_ratio.abs() * slope.error())
    };
    Ok(Answer {
        outputs: vec![ValueAndHedge { value: value(0.0)?, hedge }],
        interpolant: None,
        diagnostics: Diagnostics::new("closed-form"),
        stop_reason: StopReason::Rounding,
    })
}

fn check_applies<'a>(request: &Request, frame: Option<&'a Frame>) -> Result<&'a Frame> {
    let model = request.model;
    let default_commutes =
        model.default.is_none() || (model.risk_aversion == 0.0 && model.has_timed_intensity());
    let unmet = match frame {
        Some(frame) if frame.axes() > 2 => "the payoff has at most two sources of risk",
        Some(frame) if !frame.is_isotropic() => {
            "risk_aversion is 0, the index is no hedge, or the payoff has one source of risk"
        }
        _ if !default_commutes => {
            "there is no early default, or risk_aversion is 0 and its intensity is of time alone"
        }
        Some(frame) if frame.commutes() => return Ok(frame),
        _ => "drifts and volatilities are constant, or are so after a change of time",
    };
    Err(Error::input("method", "closed-form", format_args!("another method, unless {unmet}")))
}

/// Central differences over `step` and twice that, with Richardson extrapolation.
fn derivative_at_zero(function: impl Fn(f64) -> Result<Estimate>, step: f64) -> Result<Estimate> {
    let central_difference = |step: f64| -> Result<Estimate> {
        let (down, up) = (function(-step)?, function(step)?);
        Ok(Estimate::new(
            (up.value() - down.value()) / (2.0 * step),
            (up.error() + down.error()) / (2.0 * step),
        ))
    };
    let (fine, coarse) = (central_difference(step)?, central_difference(2.0 * step)?);
    let correction = (fine.value() - coarse.value()) / 3.0;
    // The weights 4/3 and −1/3 pass on less than twice the error of the finer difference.
    Ok(Estimate::new(fine.value() + correction, correction.abs() + 2.0 * fine.error()))
}
