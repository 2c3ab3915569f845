//! The limit of no noise, in which the asset grows at r − q.
//!
//! The PIDE then has one characteristic. Along it, until maturity or the barrier at time τ,
//!
//! ```text
//! f = D(τ) · payment + R ∫ g D dt,    D(t) = exp(−∫(r + g))
//! ```
//!
//! where R is the recovery at the hazard. The integrals are by adaptive Gauss–Lobatto quadrature,
//! and the hedge is a central difference, of second order. The noise that is left out is allowed for
//! by shifting the spot. Source: the paper's (3.4) with no diffusion and no jumps.

use obligor_core::internal::FirstFault;
use obligor_core::{Diagnostics, Estimate, Result, StopReason, check};
use obligor_grid::error_control::safety;
use obligor_grid::quadrature::adaptive;

use super::{Answer, Request};
use crate::state::{Holdings, State};

/// The shift of ln Y in the hedge's central difference.
const BUMP: f64 = 1e-5;

pub(super) fn solve(request: &Request) -> Result<Answer> {
    let tolerance = request.tolerance(1e-4)?;
    let holdings = request.states.iter().map(|&state| holdings(request, state, 0.01 * tolerance));
    let stop_reason =
        if request.deviation() > 0.0 { StopReason::Allowance } else { StopReason::Rounding };
    Ok(Answer {
        holdings: holdings.collect::<Result<_>>()?,
        tolerance,
        diagnostics: Diagnostics::new("one-path").with_stop_reason(stop_reason),
    })
}

fn holdings(request: &Request, state: State, tolerance: f64) -> Result<Holdings<Estimate>> {
    let shifted =
        |shift: f64| value(request, State { spot: state.spot * shift.exp(), ..state }, tolerance);
    let delta = |bump: f64| -> Result<f64> {
        Ok((shifted(bump)?.value() - shifted(-bump)?.value()) / (2.0 * bump * state.spot))
    };
    let central = shifted(0.0)?;
    let noise = safety::NEGLECTED_NOISE_DEVIATIONS * request.deviation();
    let [below, above] =
        [shifted(-noise)?, shifted(noise)?].map(|moved| (moved.value() - central.value()).abs());
    let (fine, coarse) = (delta(BUMP)?, delta(2.0 * BUMP)?);
    let rounding = safety::DIFFERENCE_ROUNDING * central.value().abs() / state.spot;
    Ok(Holdings {
        // Noise moves the path to the worse side half of the time.
        value: central + Estimate::new(0.0, 0.5 * below.max(above)),
        shares: Estimate::new(fine, safety::FIRST_ORDER_BIAS * (fine - coarse).abs() + rounding),
    })
}

fn value(request: &Request, State { spot, minimum }: State, tolerance: f64) -> Result<Estimate> {
    let Request { model, claim, time, .. } = *request;
    if spot <= claim.barrier {
        return Ok(Estimate::new(claim.barrier_recovery, 0.0));
    }
    let spot_after = |elapsed: f64| spot * (model.growth() * elapsed).exp();
    let minimum_after = |elapsed: f64| minimum.min(spot).min(spot_after(elapsed));
    let term = request.time_to_maturity();
    let (lifetime, payment) = if minimum_after(term) <= claim.barrier {
        ((claim.barrier / spot).ln() / model.growth(), claim.barrier_recovery)
    } else {
        (term, check::finite("payoff", claim.payoff.at(spot_after(term), minimum_after(term)))?)
    };

    let fault = FirstFault::default();
    let hazard = |elapsed: f64| {
        fault.guard(model.hazard.at(time + elapsed, spot_after(elapsed), minimum_after(elapsed)))
    };
    let discount = |elapsed: f64| {
        let cumulative_hazard = model.hazard.timed().map_or_else(
            || adaptive(&[0.0, elapsed], 1e-13, hazard).value(),
            |hazard| hazard.integral(time, time + elapsed),
        );
        (-model.rate * elapsed - cumulative_hazard).exp()
    };
    // The recovery is integrated by parts: ∫ g D = 1 − D(τ) − r ∫ D.
    let annuity = if claim.hazard_recovery * model.rate == 0.0 {
        Estimate::default()
    } else {
        adaptive(&[0.0, lifetime], tolerance / claim.hazard_recovery, discount)
    };
    let final_discount = discount(lifetime);
    fault.check()?;
    let end_terms = payment * final_discount + claim.hazard_recovery * (1.0 - final_discount);
    Ok(Estimate::new(end_terms, safety::ACCUMULATED_ROUNDING * end_terms.abs())
        + annuity * (-model.rate * claim.hazard_recovery))
}
