//! The pieces into which payments cut a time step.
//!
//! The clean value plus what has been paid, G, has no jumps. So it is G that the nodes and their
//! windows interpolate, and each payment is taken off again at its own time: from the value at once,
//! and from the delayed value as the window passes it. That resolves the spike of exposure after a
//! payment with no node on it, so the number of steps need not grow with that of the payments.

use obligor_grid::error_control::breakpoints;

use crate::Delay;
use crate::regression::{Instant, Times};

/// A delay with more lags than this is treated as a density.
const MOST_LAGS: usize = 8;
/// Under a density, a spike is cut into this share of the number of steps, or each step into at most
/// so many pieces. Both are refined with the steps.
const PIECES_PER_STEP_COUNT: f64 = 0.125;
const MOST_PIECES_PER_STEP: f64 = 8.0;

/// What one payment adds to the value and to the delayed value, for each unit of it.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub(super) date: usize,
    pub(super) of_value: f64,
    pub(super) of_delayed: f64,
}

/// A piece as one end of its step sees it.
pub(super) struct Piece {
    /// Its length, times that end's weight at its middle.
    pub(super) weight: f64,
    /// From the piece before it, or for the first from the end itself.
    pub(super) changes: Vec<Change>,
}

pub(super) struct Payments<'a> {
    pub(super) dates: &'a [f64],
    pub(super) delay: &'a Delay,
}

impl Payments<'_> {
    /// How many have been paid by `time`.
    pub(super) fn paid_by(&self, time: f64) -> usize {
        self.dates.partition_point(|&date| date <= time)
    }

    /// Each that has been paid and is still in the window at `time`, with the weight that it has there.
    pub(super) fn in_window(&self, time: f64) -> impl Iterator<Item = (usize, f64)> {
        let recent = self.paid_by(time - self.delay.window)..self.paid_by(time);
        recent.map(move |date| (date, self.delay.tail(time - self.dates[date])))
    }

    fn changes(&self, from: f64, to: f64) -> Vec<Change> {
        let held = |time: f64, date: usize| match time - self.dates[date] {
            age if age < 0.0 => [1.0, 1.0],
            age => [0.0, self.delay.tail(age)],
        };
        let change = |date: usize| {
            let [before, after] = [from, to].map(|time| held(time, date));
            (before != after).then(|| Change {
                date,
                of_value: after[0] - before[0],
                of_delayed: after[1] - before[1],
            })
        };
        (self.paid_by(from.min(to) - self.delay.window)..self.paid_by(from.max(to)))
            .filter_map(change)
            .collect()
    }

    /// The ends of the pieces of the step from node `k`.
    fn edges(&self, times: &Times, k: usize) -> Vec<f64> {
        let ([start, end], delay) = ([k, k + 1].map(|own| times.nodes()[own]), self.delay);
        let is_density = !delay.is_atomic() || delay.breakpoints.len() > MOST_LAGS;
        let lags =
            if is_density { std::slice::from_ref(&delay.window) } else { &delay.breakpoints };
        let near = &self.dates[self.paid_by(start - delay.window)..self.paid_by(end)];
        let events =
            near.iter().flat_map(|date| [0.0].iter().chain(lags).map(move |lag| date + lag));
        let edges = breakpoints([start, end], events);
        let longest = (delay.window / (PIECES_PER_STEP_COUNT * times.steps() as f64))
            .max((end - start) / MOST_PIECES_PER_STEP);
        let cut = |&[from, to]: &[f64; 2]| {
            let in_spike = is_density && self.in_window(from.midpoint(to)).next().is_some();
            let count = if in_spike { ((to - from) / longest).ceil().max(2.0) } else { 1.0 };
            (0..count as usize).map(move |piece| from + (to - from) * piece as f64 / count)
        };
        edges.array_windows().flat_map(cut).chain([end]).collect()
    }

    /// The pieces of the step from node `k`, as each of its `ends` sees them, the nearest first.
    pub(super) fn pieces(&self, times: &Times, k: usize, ends: [Instant; 2]) -> [Vec<Piece>; 2] {
        let (edges, step) = (self.edges(times, k), times.step(k));
        let seen_from = |end: Instant, spans: &mut dyn Iterator<Item = &[f64; 2]>| {
            let (node, mut previous) = (times.nodes()[end.node], times.time(end));
            let piece = |&[from, to]: &[f64; 2]| {
                let middle = from.midpoint(to);
                let changes = self.changes(std::mem::replace(&mut previous, middle), middle);
                Piece { weight: (to - from) * (1.0 - (middle - node).abs() / step), changes }
            };
            spans.map(piece).collect()
        };
        [
            seen_from(ends[0], &mut edges.array_windows()),
            seen_from(ends[1], &mut edges.array_windows().rev()),
        ]
    }
}
