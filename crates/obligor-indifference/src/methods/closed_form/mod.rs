//! The cases in which the price is one expectation.

mod distortion;
mod klein;

use obligor_core::{Diagnostics, Error, Estimate, Result};

use super::frame::Frame;
use super::reach::Reach;
use super::{Answer, Budget};
use crate::request::Request;
use crate::vector::{Point, length};

/// The step of the hedge's central differences, in standard deviations.
const NUDGE: f64 = 0.02;

pub(super) fn solve(
    request: &Request,
    frame: &Frame,
    reach: &[Reach],
    budget: Budget,
) -> Result<Answer> {
    let (model, maturity) = (request.model, request.claim.maturity);
    let default_commutes =
        model.default.iter().all(|d| model.risk_aversion == 0.0 && d.intensity.0.timed().is_some());
    let obstacles = [
        (!model.is_lognormal(), "drifts and volatilities are constant"),
        (frame.axes() > 2, "the payoff has at most two sources of risk"),
        (
            !frame.is_isotropic(),
            "risk_aversion is 0, the index is no hedge, or the payoff has one source of risk",
        ),
        (
            !default_commutes,
            "there is no early default, or risk_aversion is 0 and its intensity is of time alone",
        ),
    ];
    if let Some((_, condition)) = obstacles.iter().find(|obstacle| obstacle.0) {
        return Err(Error::input(
            "method",
            "closed-form",
            format_args!("another method, unless {condition}"),
        ));
    }
    let kept = request.default_step(0.0, maturity)(&Point::default, 1.0);
    let klein = klein::Klein::new(request);
    let value = |shift: f64| -> Result<Estimate> {
        let z = frame.market.map(|correlation| shift * correlation);
        let value = match &klein {
            Some(klein) => klein.value(&frame.logs(maturity, &z), budget.size),
            None => distortion::value(request, frame, reach, &z, budget),
        };
        budget.monitor.report("integrating", 1, 1)?;
        Ok(Estimate::new(kept * value.value(), kept * value.error()))
    };

    let scale = model.index.hedge_ratio();
    let hedge = if scale * length(&frame.market) == 0.0 {
        Estimate::default()
    } else {
        let slope = |step: f64| -> Result<Estimate> {
            let (down, up) = (value(-step)?, value(step)?);
            Ok(Estimate::new(
                (up.value() - down.value()) / (2.0 * step),
                (up.error() + down.error()) / (2.0 * step),
            ))
        };
        let (fine, coarse) =
            (slope(NUDGE * maturity.sqrt())?, slope(2.0 * NUDGE * maturity.sqrt())?);
        let correction = (fine.value() - coarse.value()) / 3.0;
        Estimate::new(
            -scale * (fine.value() + correction),
            scale.abs() * (correction.abs() + 2.0 * fine.error()),
        )
    };
    Ok(Answer {
        outputs: vec![value(0.0)?, hedge],
        field: None,
        diagnostics: Diagnostics::new("closed-form"),
    })
}
