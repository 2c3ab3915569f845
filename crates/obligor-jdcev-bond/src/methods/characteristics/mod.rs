//! The paper's Lagrange–Galerkin scheme (Section 4).
//!
//! **Equation.** The paper's (20), ∂u/∂τ − div(B∇u) + v·∇u + l u = 0, in S/S₀ and y = r e^κt, with
//! the boundary conditions (22) and (23).
//!
//! **Scheme.** Semi-Lagrangian Crank–Nicolson steps on Q2 elements. The paper solves two problems
//! for each coupon. All of them have the same matrices at the same calendar time and are linear, so
//! here one backward sweep carries one field a leg and adds each problem's terminal value as its
//! date passes. The discrete solution is the same.
//!
//! **Order.** Second in time, and at least second in space.
//!
//! **Source.** Calvo-Garrido, Diop, Pascucci and Vázquez (2021).

mod coefficients;
mod step;

use obligor_core::internal::Budget;
use obligor_core::{Diagnostics, Error, Result};
use obligor_grid::error_control::work;
use obligor_grid::quadrature::Gauss;

use self::step::Stepper;
use crate::method::MeshSize;
use crate::request::{Request, StartingPoint};

/// How far the domain reaches, in standard deviations. A path leaves it about once in a million.
const DEVIATIONS: f64 = 5.0;
/// The measured time to update one node over one step, on the default mesh.
const NANOSECONDS_PER_UPDATE: f64 = 1000.0;
/// Legs share the matrix and the characteristics, so up to this many count as one update.
const LEGS_PER_UPDATE: f64 = 10.0;

pub(super) fn solve(
    request: &Request,
    size: MeshSize,
    budget: Budget,
) -> Result<(Vec<f64>, Diagnostics)> {
    let times = request.even_times(size.steps_per_year, 1);
    let steps = times.len() - 1;
    // If the share plays no part, the solution is constant in S and one element holds it exactly.
    let elements = [if request.model.share_matters() { size.elements } else { 1 }, size.elements];
    let updates = ((2 * elements[0] + 1) * (2 * elements[1] + 1) * steps) as f64;
    let leg_factor = (request.legs.len() as f64 / LEGS_PER_UPDATE).max(1.0);
    let nanoseconds = NANOSECONDS_PER_UPDATE * updates * leg_factor;
    work::check_fixed_resolution("method.elements", nanoseconds, budget.effort)?;
    let position = |start: &StartingPoint| [start.log_spot.exp(), start.rate];
    let starts: Vec<_> = request.starting_points().iter().map(position).collect();
    let mut stepper = Stepper::new(request, upper_corner(request, &starts)?, elements)?;

    let shift = &request.model.rate.shift;
    let mut schedules: Vec<_> =
        request.legs.iter().map(|leg| leg.schedule(&times, shift)).collect();
    for (n, &time) in times.iter().enumerate().rev() {
        for (leg, schedule) in schedules.iter_mut().enumerate() {
            if let Some(payment) = schedule.pop_if(|payment| payment.time_index == n) {
                stepper.add_payment(leg, payment.amount, time);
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
fn upper_corner(request: &Request, starts: &[[f64; 2]]) -> Result<[f64; 2]> {
    let Request { model, horizon, .. } = *request;
    let (rate, rule) = (&model.rate, Gauss::fixed::<4>());
    let variance =
        |&[start, end]: &[f64; 2]| rule.integrate(start, end, |t| model.spot_volatility(t).powi(2));
    let share_variance: f64 = model.breakpoints(horizon, []).array_windows().map(variance).sum();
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
