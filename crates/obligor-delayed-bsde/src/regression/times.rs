//! The times at which paths are simulated.

use obligor_core::TimeFunction;

/// Steps grow over about this share of their number. Early on, the gap between a value and its
/// own average grows like √t, which even steps would integrate poorly.
const RAMP: f64 = 0.25;

#[derive(Debug, Clone)]
pub(crate) struct Times(Vec<f64>);

impl Times {
    /// About `steps` steps, an even number between any two of 0, the `required` times and `horizon`.
    pub(crate) fn graded(horizon: f64, steps: usize, required: &[f64]) -> Self {
        let time = |s: f64| horizon * (1.0 + RAMP) * s * s / (s + RAMP);
        let place = |time: f64| {
            let share = time / horizon;
            (share + (share * (share + 4.0 * RAMP * (1.0 + RAMP))).sqrt()) / (2.0 + 2.0 * RAMP)
        };
        let mut nodes = vec![0.0];
        let inner = required.iter().copied().filter(|&time| time < horizon * (1.0 - 1e-9));
        for end in inner.chain([horizon]) {
            let [from, to] = [nodes[nodes.len() - 1], end].map(place);
            if to - from > 1e-10 {
                let count = 2 * (0.5 * (to - from) * steps as f64 - 1e-6).ceil().max(1.0) as usize;
                nodes
                    .extend((1..count).map(|i| time(from + (to - from) * i as f64 / count as f64)));
                nodes.push(end);
            }
        }
        Self(nodes)
    }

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
