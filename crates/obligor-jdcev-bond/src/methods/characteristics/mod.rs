//! The paper's Lagrange–Galerkin scheme (Section 4).
//!
//! The paper solves two problems for each coupon. All of them have the same matrices at the same
//! calendar time and are linear, so here one backward sweep carries one field a leg and adds each
//! problem's terminal value as its date passes. The discrete solution is the same.

mod coefficients;
mod step;

use obligor_core::internal::Budget;
use obligor_core::{Diagnostics, Error, Result, check};
use obligor_grid::quadrature::Gauss;

use self::step::Stepper;
use crate::method::MeshSize;
use crate::request::{Request, starting_points};

/// How far the domain reaches, in standard deviations. A path leaves it about once in a million.
const DEVIATIONS: f64 = 5.0;
/// In updates of one node over one step; some minutes.
const WORK_LIMIT: f64 = 5e8;

pub(super) fn solve(
    request: &Request,
    size: MeshSize,
    budget: Budget,
) -> Result<(Vec<f64>, Diagnostics)> {
    let times = request.even_times(size.steps_per_year, 1);
    let steps = times.len() - 1;
    let work = ((2 * size.elements + 1).pow(2) * steps) as f64
        * (request.legs.len() as f64 / 10.0).max(1.0);
    check::work("method.elements", work, WORK_LIMIT * budget.effort)?;
    let starts: Vec<_> = starting_points(request).into_iter().map(|[x, r]| [x.exp(), r]).collect();
    let mut stepper = Stepper::new(request, corner(request, &starts)?, size.elements)?;

    let mut schedules: Vec<_> = request.legs.iter().map(|leg| leg.schedule(&times)).collect();
    for (n, &time) in times.iter().enumerate().rev() {
        for (leg, schedule) in schedules.iter_mut().enumerate() {
            if let Some((_, amount)) = schedule.pop_if(|lump| lump.0 == n) {
                stepper.add_payment(leg, amount, time);
            }
        }
        if n > 0 {
            stepper.step_back(times[n - 1], time)?;
            budget.monitor.report("stepping the mesh", steps + 1 - n, steps)?;
        }
    }
    let values =
        (0..request.legs.len()).flat_map(|leg| starts.iter().map(move |&start| (leg, start)));
    let diagnostics = Diagnostics::new("characteristics")
        .with_count("elements", stepper.mesh().element_count())
        .with_count("nodes", stepper.mesh().node_count())
        .with_count("steps", steps);
    Ok((values.map(|(leg, start)| stepper.value(leg, start)).collect(), diagnostics))
}

/// The paper's bounds S∞/S₀ and y∞, which it does not give: the drift up to the horizon plus
/// [`DEVIATIONS`], with σ frozen at today's share price, or as far as the starting points need.
fn corner(request: &Request, starts: &[[f64; 2]]) -> Result<[f64; 2]> {
    let Request { model, horizon, .. } = *request;
    let (rate, rule) = (&model.rate, Gauss::fixed::<4>());
    let variance =
        |edge: &[f64]| rule.integrate(edge[0], edge[1], |t| model.spot_volatility(t).powi(2));
    let share_variance: f64 = model.edges(horizon, []).windows(2).map(variance).sum();
    let drift = rate.mean_integral(horizon) + model.intensity.base.integral(0.0, horizon);
    let log_share =
        drift.abs() + DEVIATIONS * (share_variance + rate.integral_variance(horizon)).sqrt();
    let growth = (rate.mean_reversion() * horizon).exp();
    let y = (rate.mean(horizon).abs() * growth).max(rate.initial.abs())
        + DEVIATIONS * rate.noise.variance(horizon).sqrt() * growth;
    // The floors leave some room where nothing is random.
    let widen = |[share, y]: [f64; 2], &[s, r]: &[f64; 2]| {
        [share.max(1.1 * s.max(s.recip())), y.max(r.abs() + 0.01)]
    };
    let corner = starts.iter().fold([log_share.exp(), y], widen);
    if corner.iter().all(|&bound| bound < 1e12) {
        return Ok(corner);
    }
    let expected = "another method: here the share's price or r·exp(κt) ranges too widely for a \
                    uniform mesh";
    Err(Error::input("method", "characteristics", expected))
}
