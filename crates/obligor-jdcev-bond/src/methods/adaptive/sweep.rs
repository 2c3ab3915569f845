//! One solve of the Hermite modes at one resolution.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};

use obligor_core::Result;
use obligor_grid::quadrature::Gauss;
use obligor_grid::{Imex, contract};

use super::domain::Domain;
use super::frame::Frame;
use super::modes::{Direction, LANES, Modes};
use super::moments::Moments;
use super::{Problem, Resolution, european};
use crate::leg::{Leg, nearest_time};
use crate::request::{Request, StartingPoint};
use crate::{OptionKind, ShareOption};

const STAGE: &str = "stepping the grid";
/// So many legs are valued faster without remembering the times that they share.
const FEW_LEGS: usize = 4;
/// The nodes that a derivative in ln S₀ is read from, to sixth order.
const READING_WIDTH: usize = 7;

/// The value of each leg or option, from one forward sweep in this `frame`.
pub(super) fn forward(
    problem: &Problem,
    frame: &Frame,
    resolution: &Resolution,
) -> Result<Vec<f64>> {
    let Request { legs, options, .. } = problem.request;
    Density::new(problem, frame, resolution, Order::Value, &[])?
        .values(problem, frame, resolution, legs, options)
}

/// Which derivative in ln S₀ a forward sweep gives. It starts from the weights that would read that
/// derivative off a backward sweep.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    Value,
    Slope,
    Curvature,
}

/// What a forward sweep keeps of the density of the state. It depends on a frame only through σ.
pub(super) struct Density {
    order: Order,
    times: Vec<f64>,
    /// [`Modes::surviving_moments`] at each of those.
    moments: Vec<[f64; 2]>,
    /// The first mode at each node, by the index of each time at which an option expires.
    at_expiries: BTreeMap<usize, Vec<f64>>,
    /// The whole state, by the index of each time from which another sweep may go on.
    checkpoints: BTreeMap<usize, Vec<f64>>,
}

impl Density {
    /// One sweep from today, which keeps its state at each of the `checkpoints`.
    pub(super) fn new(
        problem: &Problem,
        frame: &Frame,
        resolution: &Resolution,
        order: Order,
        checkpoints: &[f64],
    ) -> Result<Self> {
        let times = resolution.time_grid.times();
        let empty = |index| (index, Vec::new());
        let expiries = problem.request.options.iter().map(|option| expiry(&times, option));
        let density = Self {
            order,
            moments: Vec::with_capacity(times.len()),
            at_expiries: expiries.map(empty).collect(),
            checkpoints: checkpoints
                .iter()
                .map(|&time| empty(nearest_time(&times, time)))
                .collect(),
            times,
        };
        density.swept(problem, frame, resolution, None)
    }

    /// The density in a `frame` whose σ differs from this one's only after `start`.
    pub(super) fn branch(
        &self,
        problem: &Problem,
        frame: &Frame,
        resolution: &Resolution,
        start: f64,
    ) -> Result<Self> {
        let checkpoint = self.checkpoints.range(..=nearest_time(&self.times, start)).next_back();
        let density = Self {
            order: self.order,
            times: self.times.clone(),
            moments: self.moments[..checkpoint.map_or(0, |(&index, _)| index)].to_vec(),
            at_expiries: self.at_expiries.clone(),
            checkpoints: BTreeMap::new(),
        };
        density.swept(problem, frame, resolution, checkpoint.map(|(_, state)| state.clone()))
    }

    /// Goes on to the horizon from today, or from the `state` at the first time that has no moments.
    fn swept(
        mut self,
        problem: &Problem,
        frame: &Frame,
        resolution: &Resolution,
        state: Option<Vec<f64>>,
    ) -> Result<Self> {
        let mut modes = Modes::new(frame, &resolution.domain, resolution.modes, Direction::Forward);
        let mut state =
            state.unwrap_or_else(|| initial_state(&modes, &resolution.domain, self.order));
        let (mut stepper, steps) = (Imex::new(state.len()), self.times.len() - 1);
        for index in self.moments.len()..=steps {
            self.moments.push(modes.surviving_moments(&state));
            if let Some(masses) = self.at_expiries.get_mut(&index) {
                let nodes = 0..resolution.domain.axis.len();
                *masses = nodes.map(|node| state[modes.index(0, node)]).collect();
            }
            if let Some(kept) = self.checkpoints.get_mut(&index) {
                kept.clone_from(&state);
            }
            if let Some(&[start, end]) = self.times[index..].first_chunk() {
                modes.step = [start, end];
                stepper.step(&mut modes, start, end - start, &mut state);
                problem.budget.monitor.report(STAGE, index + 1, steps)?;
            }
        }
        Ok(self)
    }

    pub(super) fn moments(&self, resolution: &Resolution) -> Result<Moments> {
        Moments::new(&resolution.time_grid, &self.moments)
    }

    /// The value of each of the `legs` and `options`, in a `frame` with the same σ. The options
    /// expire when the problem's do.
    pub(super) fn values(
        &self,
        problem: &Problem,
        frame: &Frame,
        resolution: &Resolution,
        legs: &[Leg],
        options: &[ShareOption],
    ) -> Result<Vec<f64>> {
        let moments = self.moments(resolution)?;
        let unit_values = |time: f64| moments.unit_values(frame, time);
        // The legs of a curve of swaps ask for the same times again and again.
        let known = RefCell::new(HashMap::new());
        let curve = |time: f64| match legs.len() > FEW_LEGS {
            true => *known.borrow_mut().entry(time.to_bits()).or_insert_with(|| unit_values(time)),
            false => unit_values(time),
        };
        let rule = Gauss::fixed::<5>();
        let of_option = |option: &ShareOption| {
            let masses = &self.at_expiries[&expiry(&self.times, option)];
            let payoffs = european::capped_share(frame, &resolution.domain, option)?;
            let capped: f64 = payoffs.map(|(node, payoff)| payoff * masses[node]).sum();
            Ok(match (self.order, option.kind) {
                // The strike that a put delivers does not move with the share; a call's share does.
                (Order::Slope | Order::Curvature, OptionKind::Put) => -capped,
                _ => european::price(frame, option, problem.starts[0], capped),
            })
        };
        let of_legs = legs.iter().map(|leg| Ok(leg.value(curve, &self.times, &rule)));
        of_legs.chain(options.iter().map(of_option)).collect()
    }
}

/// The state today from which a sweep gives the derivative of this `order`.
fn initial_state(modes: &Modes, domain: &Domain, order: Order) -> Vec<f64> {
    let mut state = vec![0.0; modes.state_size()];
    if order == Order::Value {
        state[modes.index(0, domain.origin())] = 1.0;
        return state;
    }
    let (first, [_, slope, curvature]) = domain.axis.derivative_weights::<READING_WIDTH, 3>(0.0);
    let weights = if order == Order::Slope { slope } else { curvature };
    for (node, weight) in (first..domain.axis.len()).zip(weights) {
        state[modes.index(0, node)] = weight;
    }
    state
}

/// The index of the one of `times` at which an `option` expires.
fn expiry(times: &[f64], option: &ShareOption) -> usize {
    nearest_time(times, option.maturity).max(1)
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
