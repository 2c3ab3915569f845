//! One solve of the Hermite modes at one resolution.

use std::collections::BTreeMap;

use obligor_core::Result;
use obligor_grid::error_control::TimeGrid;
use obligor_grid::quadrature::Gauss;
use obligor_grid::{Axis, Imex, contract};

use super::frame::Frame;
use super::modes::{Direction, LANES, Modes};
use super::{Problem, Resolution, european};
use crate::ShareOption;
use crate::leg::{Leg, UnitValues, nearest_time};
use crate::request::StartingPoint;

const STAGE: &str = "stepping the grid";

/// The value of each leg or option, from one forward sweep in this `frame`.
pub(super) fn forward(
    problem: &Problem,
    frame: &Frame,
    resolution: &Resolution,
) -> Result<Vec<f64>> {
    let density = Density::new(problem, frame, resolution)?;
    density.values(problem, frame, &problem.request.legs, resolution)
}

/// What a forward sweep keeps of the density of the state. It depends on a frame only through σ.
pub(super) struct Density {
    times: Vec<f64>,
    /// [`Modes::surviving_moments`] at each of those.
    moments: Vec<[f64; 2]>,
    /// The first mode at each node, by the index of each time at which an option expires.
    at_expiries: BTreeMap<usize, Vec<f64>>,
}

impl Density {
    pub(super) fn new(problem: &Problem, frame: &Frame, resolution: &Resolution) -> Result<Self> {
        let Problem { request, budget, .. } = problem;
        let mut modes = Modes::new(frame, &resolution.domain, resolution.modes, Direction::Forward);
        let mut state = vec![0.0; modes.state_size()];
        state[modes.index(0, resolution.domain.origin())] = 1.0;
        let mut stepper = Imex::new(state.len());
        let times = resolution.time_grid.times();
        let mut moments = Vec::with_capacity(times.len());
        moments.push(modes.surviving_moments(&state));
        let mut at_expiries: BTreeMap<_, _> =
            request.options.iter().map(|option| (expiry(&times, option), Vec::new())).collect();
        for (done, &[start, end]) in times.array_windows().enumerate() {
            modes.step = [start, end];
            stepper.step(&mut modes, start, end - start, &mut state);
            moments.push(modes.surviving_moments(&state));
            if let Some(masses) = at_expiries.get_mut(&(done + 1)) {
                let nodes = 0..resolution.domain.axis.len();
                masses.extend(nodes.map(|node| state[modes.index(0, node)]));
            }
            budget.monitor.report(STAGE, done + 1, times.len() - 1)?;
        }
        Ok(Self { times, moments, at_expiries })
    }

    /// The value of each of the `legs` and of the problem's options, in a `frame` with the same σ.
    pub(super) fn values(
        &self,
        problem: &Problem,
        frame: &Frame,
        legs: &[Leg],
        resolution: &Resolution,
    ) -> Result<Vec<f64>> {
        let moments_at = interpolant(&resolution.time_grid, &self.moments)?;
        let curve = |time: f64| {
            let discount = frame.deterministic_discount(time);
            let [mass, first_moment] = moments_at(time).map(|moment| moment * discount);
            UnitValues { fixed: mass, floating: frame.forward_rate(time) * mass + first_moment }
        };
        let rule = Gauss::fixed::<5>();
        let of_option = |option: &ShareOption| {
            let masses = &self.at_expiries[&expiry(&self.times, option)];
            let payoffs = european::capped_share(frame, &resolution.domain, option)?;
            let capped = payoffs.map(|(node, payoff)| payoff * masses[node]).sum();
            Ok(european::price(frame, option, problem.starts[0], capped))
        };
        let of_legs = legs.iter().map(|leg| Ok(leg.value(curve, &self.times, &rule)));
        of_legs.chain(problem.request.options.iter().map(of_option)).collect()
    }
}

/// The index of the one of `times` at which an `option` expires.
fn expiry(times: &[f64], option: &ShareOption) -> usize {
    nearest_time(times, option.maturity).max(1)
}

/// Lagrange interpolation of the `values` at a grid's times, never across a breakpoint.
fn interpolant(grid: &TimeGrid, values: &[[f64; 2]]) -> Result<impl Fn(f64) -> [f64; 2]> {
    /// One interval between breakpoints, with its times in the grid's coordinate.
    struct Piece<'a> {
        end: f64,
        first_coordinate: f64,
        width: f64,
        axis: Axis,
        values: &'a [[f64; 2]],
    }

    let mut pieces = Vec::new();
    let mut rest = values;
    for &(interval, steps) in grid.intervals() {
        pieces.push(Piece {
            end: interval.end,
            first_coordinate: grid.coordinate(interval.start),
            width: interval.share,
            axis: Axis::uniform(0.0, 1.0, steps + 1)?,
            values: &rest[..=steps],
        });
        rest = &rest[steps..];
    }
    Ok(move |time: f64| {
        let piece = &pieces[pieces.partition_point(|piece| piece.end < time).min(pieces.len() - 1)];
        let position = (grid.coordinate(time) - piece.first_coordinate) / piece.width;
        let (first, weights) = piece.axis.weights::<6>(position);
        let weights = &weights[..piece.axis.len().min(weights.len())];
        let values = piece.values[first..].as_flattened();
        [0, 1].map(|k| contract(&values[k..], &[(2, weights)]))
    })
}

/// The value of the only leg or option from each starting point, by one backward sweep.
pub(super) fn backward(problem: &Problem, resolution: &Resolution) -> Result<Vec<f64>> {
    let Problem { frame, request, budget, starts, .. } = problem;
    let no_payments = Leg::default();
    let (leg, option) = (request.legs.first().unwrap_or(&no_payments), request.options.first());
    let mut modes =
        Modes::new(frame, &resolution.domain, resolution.modes, Direction::Backward(leg));
    let mut state = vec![0.0; modes.state_size()];
    if let Some(option) = option {
        for (node, payoff) in european::capped_share(frame, &resolution.domain, option)? {
            state[modes.index(0, node)] = payoff;
        }
    }
    let mut stepper = Imex::new(state.len());
    let times = resolution.time_grid.times();
    let mut payments = leg.lumps_on(&times);
    for (n, &[start, end]) in times.array_windows().enumerate().rev() {
        if let Some(payment) = payments.pop_if(|payment| payment.time_index == n + 1) {
            modes.add_payment(frame.hermite_coefficients(payment.amount, end), &mut state);
        }
        modes.step = [start, end];
        stepper.step(&mut modes, -end, end - start, &mut state);
        budget.monitor.report(STAGE, times.len() - 1 - n, times.len() - 1)?;
    }

    let due_today = payments.pop().unwrap_or_default().amount;
    let axis = &resolution.domain.axis;
    let value = |start: &StartingPoint| {
        let rate = start.rate + request.model.rate.shift.at(0.0);
        let (first, weights) = axis.weights::<8>(start.log_spot);
        let along_x = [(LANES, &weights[..axis.len().min(weights.len())])];
        let coefficients =
            (0..resolution.modes).map(|k| contract(&state[modes.index(k, first)..], &along_x));
        let value = due_today.at_rate(rate) + hermite_series(frame, coefficients, rate);
        option.map_or(value, |option| european::price(frame, option, *start, value))
    };
    Ok(starts.iter().map(value).collect())
}

/// Σ gₖ Hₖ at time 0 and this `rate`, by the polynomials' three-term recurrence.
fn hermite_series(frame: &Frame, coefficients: impl Iterator<Item = f64>, rate: f64) -> f64 {
    let (deviation, variance) = (rate - frame.forward_rate(0.0), frame.rate_variance(0.0));
    let (mut sum, mut previous, mut hermite) = (0.0, 0.0, 1.0);
    for (k, coefficient) in coefficients.enumerate() {
        sum += hermite * coefficient;
        (previous, hermite) = (hermite, deviation * hermite - k as f64 * variance * previous);
    }
    sum
}
