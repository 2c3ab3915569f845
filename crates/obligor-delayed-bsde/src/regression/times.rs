//! The times at which paths are simulated.

use obligor_core::TimeFunction;

/// A side of a node lies this share of the horizon from it, which is more than merging moves a break.
const ASIDE: f64 = 2e-12;

/// A node, as seen from the step after it or from the one before. They differ only at a stop.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Instant {
    pub(crate) node: usize,
    pub(crate) is_before: bool,
}

impl Instant {
    pub(crate) fn after(node: usize) -> Self {
        Self { node, is_before: false }
    }

    pub(crate) fn before(node: usize) -> Self {
        Self { node, is_before: true }
    }

    /// Its place in [`Times::instants`].
    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        2 * self.node + usize::from(!self.is_before)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Times {
    nodes: Vec<f64>,
    /// Whether the driver may jump at each node.
    stops: Vec<bool>,
}

impl Times {
    /// Each of the `stops` must be one of the inner `nodes`, but for rounding.
    pub(super) fn new(nodes: Vec<f64>, stops: &[f64]) -> Self {
        let mut times = Self { stops: vec![false; nodes.len()], nodes };
        for &stop in stops {
            let node = times.nearest(stop);
            times.stops[node] = true;
        }
        times
    }

    /// Every second node.
    pub(super) fn coarsened(&self) -> Self {
        Self {
            nodes: self.nodes.iter().copied().step_by(2).collect(),
            stops: self.stops.iter().copied().step_by(2).collect(),
        }
    }

    pub(crate) fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    pub(crate) fn steps(&self) -> usize {
        self.nodes.len() - 1
    }

    /// The length of the step that starts at node `k`.
    pub(crate) fn step(&self, k: usize) -> f64 {
        self.nodes[k + 1] - self.nodes[k]
    }

    pub(crate) fn is_stop(&self, k: usize) -> bool {
        self.stops[k]
    }

    /// Both sides of every node, in order.
    pub(crate) fn instants(&self) -> impl Iterator<Item = Instant> + use<> {
        (0..=self.steps()).flat_map(|k| [Instant::before(k), Instant::after(k)])
    }

    /// The times nearer to node `k` than to any other.
    pub(crate) fn cell(&self, k: usize) -> [f64; 2] {
        [k.saturating_sub(1), self.steps().min(k + 1)]
            .map(|other| self.nodes[k].midpoint(self.nodes[other]))
    }

    /// The times for which an instant stands in the trapezoid rule: its node's cell, or at a stop
    /// its own half of that.
    pub(crate) fn span(&self, instant: Instant) -> [f64; 2] {
        let ([from, to], time) = (self.cell(instant.node), self.nodes[instant.node]);
        match (self.is_stop(instant.node), instant.is_before) {
            (false, _) => [from, to],
            (true, true) => [from, time],
            (true, false) => [time, to],
        }
    }

    /// How far from its node an instant is read, so that a jump there falls on the right side.
    pub(crate) fn offset(&self, instant: Instant) -> f64 {
        let is_before = instant.node == self.steps() || (instant.is_before && instant.node > 0);
        self.nodes[self.steps()] * if is_before { -ASIDE } else { ASIDE }
    }

    pub(crate) fn time(&self, instant: Instant) -> f64 {
        self.nodes[instant.node] + self.offset(instant)
    }

    /// A function's mean over an instant's span, so that its jumps need not fall on nodes.
    pub(crate) fn mean(&self, function: &TimeFunction, instant: Instant) -> f64 {
        let [from, to] = self.span(instant);
        function.as_constant().unwrap_or_else(|| function.integral(from, to) / (to - from))
    }

    /// A function's value at an instant, or its mean if it breaks within the span away from the node.
    pub(crate) fn limit(&self, function: &TimeFunction, instant: Instant) -> f64 {
        let ([from, to], breaks) = (self.span(instant), function.breaks());
        let aside = self.offset(instant).abs();
        let next = breaks.get(breaks.partition_point(|&own| own <= from + aside));
        if next.is_some_and(|&own| own < to - aside) {
            self.mean(function, instant)
        } else {
            function.at(self.time(instant))
        }
    }

    pub(crate) fn nearest(&self, time: f64) -> usize {
        let after = self.nodes.partition_point(|&node| node < time).clamp(1, self.steps());
        if time <= self.cell(after)[0] { after - 1 } else { after }
    }
}
