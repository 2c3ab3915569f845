//! An asset with next to no noise, which grows at r − q.

use obligor_core::internal::FirstFault;
use obligor_core::{Diagnostics, Estimate, Result, check};
use obligor_grid::quadrature::adaptive;

use super::{Answer, Request};

/// The noise is taken to move the path by at most so many standard deviations.
const DEVIATIONS: f64 = 4.0;

pub(super) fn solve(request: &Request) -> Result<Answer> {
    let tolerance = request.tolerance(1e-4)?;
    let outputs = request.states.iter().map(|&[spot, minimum]| {
        let at = |shift: f64| value(request, spot * shift.exp(), minimum, 0.01 * tolerance);
        let slope = |nudge: f64| {
            Ok::<_, obligor_core::Error>(
                (at(nudge)? + at(-nudge)? * -1.0).value() / (2.0 * nudge * spot),
            )
        };
        let (middle, noise) = (at(0.0)?, DEVIATIONS * request.deviation());
        let [below, above] =
            [at(-noise)?, at(noise)?].map(|moved| (moved.value() - middle.value()).abs());
        let (near, far) = (slope(1e-5)?, slope(2e-5)?);
        Ok([
            middle + Estimate::new(0.0, 0.5 * below.max(above)),
            Estimate::new(near, 2.0 * (near - far).abs() + 1e-9 * middle.value().abs() / spot),
        ])
    });
    Ok(Answer {
        outputs: outputs.collect::<Result<_>>()?,
        tolerance,
        diagnostics: Diagnostics::new("one-path"),
    })
}

fn value(request: &Request, spot: f64, minimum: f64, tolerance: f64) -> Result<Estimate> {
    let Request { model, claim, time, .. } = *request;
    let level = |wait: f64| spot * (model.growth() * wait).exp();
    let lowest = |wait: f64| minimum.min(spot).min(level(wait));
    let (life, paid) = match lowest(request.life()) {
        _ if spot <= claim.barrier => return Ok(Estimate::new(claim.barrier_recovery, 0.0)),
        last if last <= claim.barrier => {
            ((claim.barrier / spot).ln() / model.growth(), claim.barrier_recovery)
        }
        last => {
            (request.life(), check::finite("payoff", claim.payoff.at(level(request.life()), last))?)
        }
    };
    let fault = FirstFault::default();
    let hazard = |wait: f64| fault.guard(model.hazard.at(time + wait, level(wait), lowest(wait)));
    let discount = |wait: f64| {
        let integral = model.hazard.timed().map_or_else(
            || adaptive(&[0.0, wait], 1e-13, hazard).value(),
            |own| own.integral(time, time + wait),
        );
        (-model.rate * wait - integral).exp()
    };
    // Recovery by parts: ∫ g D = 1 − D(life) − r ∫ D.
    let annuity = if claim.hazard_recovery * model.rate == 0.0 {
        Estimate::default()
    } else {
        adaptive(&[0.0, life], tolerance / claim.hazard_recovery, discount)
    };
    let settled = paid * discount(life) + claim.hazard_recovery * (1.0 - discount(life));
    fault.check().map(|()| {
        Estimate::new(settled, 1e-12 * settled.abs())
            + annuity * (-model.rate * claim.hazard_recovery)
    })
}
