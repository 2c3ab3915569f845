//! One solve at one resolution.

use obligor_core::Result;
use obligor_grid::quadrature::Gauss;
use obligor_grid::{Axis, Imex};

use super::modes::{Direction, Modes};
use super::time_grid::TimeGrid;
use super::{Problem, Resolution};

const STAGE: &str = "stepping the grid";

/// The value of each leg, from the curves of one forward sweep.
pub(super) fn forward(problem: &Problem, resolution: &Resolution) -> Result<Vec<f64>> {
    let Problem { frame, request, budget, .. } = problem;
    let mut modes = Modes::new(frame, &resolution.domain, resolution.modes, Direction::Forward);
    let mut state = vec![0.0; modes.state_size()];
    state[modes.index(0, resolution.domain.origin())] = 1.0;
    let (mut stepper, times) = (Imex::new(state.len()), resolution.times.times());
    let mut totals = Vec::with_capacity(times.len());
    totals.push(modes.totals(&state));
    for (done, step) in times.windows(2).enumerate() {
        modes.step_end = step[1];
        stepper.step(&mut modes, step[0], step[1] - step[0], &mut state);
        totals.push(modes.totals(&state));
        budget.monitor.report(STAGE, done + 1, times.len() - 1)?;
    }

    let between = interpolant(&resolution.times, &totals)?;
    let curve = |time: f64| {
        let [mass, moment] = between(time).map(|total| total * frame.factor(time));
        [mass, frame.centre(time) * mass + moment]
    };
    let rule = Gauss::fixed::<5>();
    Ok(request.legs.iter().map(|leg| leg.value(curve, &times, &rule)).collect())
}

/// Interpolates the values at a grid's times, never across the edge of a piece.
fn interpolant(grid: &TimeGrid, values: &[[f64; 2]]) -> Result<impl Fn(f64) -> [f64; 2]> {
    let mut pieces = Vec::new();
    let mut rest = values;
    for piece in grid.pieces() {
        pieces.push((piece, Axis::uniform(0.0, 1.0, piece.steps + 1)?, &rest[..=piece.steps]));
        rest = &rest[piece.steps..];
    }
    Ok(move |time: f64| {
        let index = pieces.partition_point(|(piece, ..)| piece.end < time).min(pieces.len() - 1);
        let (piece, axis, values) = &pieces[index];
        let [start, now, end] = [piece.start, time, piece.end].map(|t| grid.coordinate(t));
        let (first, weights) = axis.weights::<6>((now - start) / (end - start));
        [0, 1].map(|k| weights.iter().zip(&values[first..]).map(|(w, value)| w * value[k]).sum())
    })
}

/// The value of the only leg from each starting point, by one backward sweep.
pub(super) fn backward(problem: &Problem, resolution: &Resolution) -> Result<Vec<f64>> {
    let Problem { frame, request, budget, starts } = problem;
    let leg = &request.legs[0];
    let mut modes =
        Modes::new(frame, &resolution.domain, resolution.modes, Direction::Backward(leg));
    let mut state = vec![0.0; modes.state_size()];
    let (mut stepper, times) = (Imex::new(state.len()), resolution.times.times());
    let mut lumps = leg.lumps_on(&times);
    for (n, step) in times.windows(2).enumerate().rev() {
        if let Some((_, amount)) = lumps.pop_if(|lump| lump.0 == n + 1) {
            modes.add_payment(frame.in_modes(amount, step[1]), &mut state);
        }
        modes.step_end = step[1];
        stepper.step(&mut modes, -step[1], step[1] - step[0], &mut state);
        budget.monitor.report(STAGE, times.len() - 1 - n, times.len() - 1)?;
    }

    let due_today = lumps.pop().unwrap_or_default().1;
    let value = |&[x, initial]: &[f64; 2]| {
        let rate = initial + request.model.rate.shift.at(0.0);
        let (first, weights) = resolution.domain.axis.weights::<8>(x);
        let nodes = first..resolution.domain.axis.len();
        let (offset, variance) = (rate - frame.centre(0.0), frame.variance(0.0));
        let (mut sum, mut previous, mut hermite) = (due_today.at_rate(rate), 0.0, 1.0);
        for k in 0..resolution.modes {
            let terms = nodes.clone().zip(weights).map(|(node, w)| w * state[modes.index(k, node)]);
            sum += hermite * terms.sum::<f64>();
            (previous, hermite) = (hermite, offset * hermite - k as f64 * variance * previous);
        }
        sum
    };
    Ok(starts.iter().map(value).collect())
}
