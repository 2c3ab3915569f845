//! The limit of no noise, in which the asset grows at r − q.
//!
//! The PIDE then has one characteristic. Along it, until maturity or the barrier at time τ,
//!
//! ```text
//! f = D(τ) · payment + R ∫ g D dt + ∫ D dc,    D(t) = exp(−∫(r + g))
//! ```
//!
//! where R is the recovery at the hazard and c the coupons. The integrals are by adaptive
//! Gauss–Lobatto quadrature, split wherever the hazard switches along the path, and the hedge is a
//! central difference, of second order. The noise that is left out is allowed for by shifting the
//! spot.
//!
//! Source: the paper's (3.4) with no diffusion and no jumps.

use obligor_core::internal::FirstFault;
use obligor_core::internal::formula::Line;
use obligor_core::{Diagnostics, Estimate, Result, StopReason, check};
use obligor_grid::error_control::{breakpoints, safety};
use obligor_grid::quadrature::adaptive;

use super::{Answer, Request, cumulative_hazard_error};
use crate::formula::Lines;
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
        deltas: None,
        tolerance,
        diagnostics: Diagnostics::new("one-path").with_stop_reason(stop_reason),
    })
}

fn holdings(request: &Request, state: State, tolerance: f64) -> Result<Holdings<Estimate>> {
    let shifted =
        |shift: f64| value(request, State { spot: state.spot * shift.exp(), ..state }, tolerance);
    let central = shifted(0.0)?;
    // The mean of the slopes on either side, and half their difference.
    let slopes = |bump: f64| -> Result<[f64; 2]> {
        let (up, down) = (shifted(bump)?.value(), shifted(-bump)?.value());
        Ok([up - down, up + down - 2.0 * central.value()]
            .map(|own| own / (2.0 * bump * state.spot)))
    };
    let noise = safety::NEGLECTED_NOISE_DEVIATIONS * request.deviation();
    let [below, above] =
        [shifted(-noise)?, shifted(noise)?].map(|moved| (moved.value() - central.value()).abs());
    let ([fine, fine_bend], [coarse, coarse_bend]) = (slopes(BUMP)?, slopes(2.0 * BUMP)?);
    // A smooth value's bend is in proportion to the bump, and a kink's is not.
    let bias = (fine - coarse).abs() + (2.0 * fine_bend - coarse_bend).abs();
    let rounding = safety::DIFFERENCE_ROUNDING * central.value().abs() / state.spot;
    Ok(Holdings {
        // Noise moves the path to the worse side half of the time.
        value: central + Estimate::new(0.0, 0.5 * below.max(above)),
        shares: Estimate::new(fine, safety::FIRST_ORDER_BIAS * bias + rounding),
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
    let breaks = breaks_along_path(request, State { spot, minimum: minimum.min(spot) });
    let edges_until = |elapsed: f64| breakpoints([0.0, elapsed], breaks.iter().copied());
    let discount = |elapsed: f64| {
        let cumulative_hazard = model.hazard.timed().map_or_else(
            || adaptive(&edges_until(elapsed), 1e-13, hazard).value(),
            |hazard| hazard.integral(time, time + elapsed),
        );
        (-model.rate * elapsed - cumulative_hazard).exp()
    };
    // The recovery is integrated by parts: ∫ g D = 1 − D(τ) − r ∫ D.
    let annuity = if claim.hazard_recovery * model.rate == 0.0 {
        Estimate::default()
    } else {
        adaptive(&edges_until(lifetime), tolerance / claim.hazard_recovery, discount)
    };
    let coupons = if claim.coupons.is_empty() {
        Estimate::default()
    } else {
        let (period, breaks) = ([time, time + lifetime], breaks.iter().map(|own| time + own));
        let until = |date: f64| discount(date - time);
        claim.coupons.clean_value(model.rate, period, breaks, tolerance, until)
    };
    let final_discount = discount(lifetime);
    fault.check()?;
    let end_terms = payment * final_discount + claim.hazard_recovery * (1.0 - final_discount);
    let relative_error = safety::ACCUMULATED_ROUNDING + cumulative_hazard_error(request);
    Ok(Estimate::new(end_terms, relative_error * (end_terms.abs() + request.coupons_left()))
        + coupons
        + annuity * (-model.rate * claim.hazard_recovery))
}

/// The times from now at which the hazard is not smooth along the path from a `state`.
fn breaks_along_path(request: &Request, state: State) -> Vec<f64> {
    let Request { model, time, .. } = *request;
    let (growth, term) = (model.growth(), request.time_to_maturity());
    let mut breaks: Vec<f64> = request.time_breakpoints(&[]).iter().map(|own| own - time).collect();
    // A falling path takes the minimum with it from this time on.
    let turn = if growth < 0.0 { (state.minimum / state.spot).ln() / growth } else { term };
    breaks.push(turn);
    if let Some(formula) = &model.hazard.formula {
        let spot = Line::Exponential { log_at: state.spot.ln(), slope: growth };
        let time = Line::Linear { at: time, slope: 1.0 };
        let stretches = [([0.0, turn.min(term)], Line::Fixed(state.minimum)), ([turn, term], spot)];
        for (range, minimum) in stretches.into_iter().filter(|([start, end], _)| start < end) {
            breaks.extend(formula.breakpoints(range, Lines { time, spot, minimum }, term).points);
        }
    }
    breaks
}
