//! The times at which paths are simulated.

use obligor_core::TimeFunction;
use obligor_grid::error_control::{Grading, TimeGrid, breakpoints};

/// Steps grow over about this share of their number. Early on, the gap between a value and its
/// own average grows like √t, which even steps would integrate poorly.
const RAMP: f64 = 0.25;

#[derive(Debug, Clone)]
pub(crate) struct Times(Vec<f64>);

impl Times {
    /// About `steps` steps, an even number between any two of 0, the `required` times and `horizon`.
    pub(crate) fn graded(horizon: f64, steps: usize, required: &[f64]) -> Self {
        // A last step shorter than this would be too short to regress a slope on.
        let inner = required.iter().copied().filter(|&time| time < horizon * (1.0 - 1e-9));
        let breakpoints = breakpoints([0.0, horizon], inner);
        let grid = TimeGrid::new(&breakpoints, Grading::FromStart { ramp: RAMP }, |interval| {
            2.0 * (0.5 * interval.share * steps as f64 - 1e-6).ceil().max(1.0)
        });
        Self(grid.times())
    }

    /// Every second node.
    pub(super) fn coarsened(&self) -> Self {
        Self(self.0.iter().copied().step_by(2).collect())
    }

    pub(crate) fn nodes(&self) -> &[f64] {
        &self.0
    }

    pub(crate) fn steps(&self) -> usize {
        self.0.len() - 1
    }

    /// The length of the step that starts at node `k`.
    pub(crate) fn step(&self, k: usize) -> f64 {
        self.0[k + 1] - self.0[k]
    }

    /// The times nearer to node `k` than to any other.
    pub(crate) fn cell(&self, k: usize) -> [f64; 2] {
        [k.saturating_sub(1), self.steps().min(k + 1)]
            .map(|other| self.0[k].midpoint(self.0[other]))
    }

    /// A function's mean over the cell of node `k`, so that its jumps need not fall on nodes.
    pub(crate) fn mean(&self, function: &TimeFunction, k: usize) -> f64 {
        let [from, to] = self.cell(k);
        function.as_constant().unwrap_or_else(|| function.integral(from, to) / (to - from))
    }

    pub(super) fn nearest(&self, time: f64) -> usize {
        (0..self.steps()).find(|&k| time <= self.cell(k)[1]).unwrap_or(self.steps())
    }
}
