//! The implicit Euler step of the chain's equation, by Newton's method.
//!
//! Each node's equation is convex in the values, and its Jacobian is an M-matrix, so Newton's method
//! converges from any start.

use obligor_core::internal::simd;

use super::chain::{Transition, Transitions};

/// A step that has not converged by then gives values that are not finite, which error control
/// takes for an unstable level.
const MOST_ITERATIONS: usize = 500;
/// Newton's remainder may be this share of a step's own share of the error.
const REMAINDER_SHARE: f64 = 1e-4;
/// Beyond this exponent a transition's term is continued as a straight line, and cannot overflow.
const LARGEST_EXPONENT: f64 = 200.0;

impl Transition {
    /// r (exp(γ·drop) − 1)/γ for the `drop` in value, and its derivative.
    #[inline(always)]
    fn loss(self, drop: f64) -> (f64, f64) {
        let x = self.aversion * drop;
        if x.abs() < 0.01 {
            let tail = 1.0 / 24.0 + x * (1.0 / 120.0 + x * (1.0 / 720.0));
            let ratio = 1.0 + x * (0.5 + x * (1.0 / 6.0 + x * tail));
            return (self.rate * drop * ratio, self.rate * (1.0 + x * ratio));
        }
        let growth = simd::exp(x.min(LARGEST_EXPONENT));
        let continued = growth * (1.0 + (x - LARGEST_EXPONENT).max(0.0));
        (self.rate * (continued - 1.0) / self.aversion, self.rate * growth)
    }

    /// The most that it can add to the growth of a value that is at most `rise` below its target's.
    fn largest_gain(self, rise: f64) -> f64 {
        self.rate * rise.max(0.0).min(self.aversion.recip())
    }
}

pub(super) struct Stepper {
    values: Vec<f64>,
    /// The values a step before, and that step's length.
    previous: Vec<f64>,
    last_length: f64,
    /// For each node, the elimination's weight of the next node and its right-hand side.
    eliminated: Vec<(f64, f64)>,
    tolerance: f64,
}

impl Stepper {
    /// Starts from `values`. `error` is one step's share of the error allowed.
    pub(super) fn new(values: &[f64], error: f64) -> Self {
        Self {
            values: values.to_vec(),
            previous: values.to_vec(),
            last_length: f64::INFINITY,
            eliminated: vec![(0.0, 0.0); values.len()],
            tolerance: REMAINDER_SHARE * error,
        }
    }

    pub(super) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(super) fn step(&mut self, transitions: &[Transitions], length: f64) {
        // The last change, repeated, is the first guess.
        let share = (length / self.last_length).min(1.5);
        for (value, previous) in self.values.iter_mut().zip(&mut self.previous) {
            (*previous, *value) = (*value, *value + share * (*value - *previous));
        }
        self.last_length = length;
        let aversions = transitions.iter().map(|own| own.up.aversion.max(own.default.aversion));
        let aversion = aversions.fold(0.0, f64::max);
        for _ in 0..MOST_ITERATIONS {
            self.limit_drops(transitions, length);
            let change = self.iterate(transitions, length);
            // Convergence is quadratic once γ times the change is small.
            let remainder = change * (aversion * change).min(1.0);
            if remainder.is_nan() || (remainder <= self.tolerance && aversion * change < 0.1) {
                return;
            }
        }
        self.values.fill(f64::NAN);
    }

    /// Lowers each value to a bound that the solution obeys. From a drop that is too steep, Newton's
    /// method would take an iteration for each unit of its exponent.
    fn limit_drops(&mut self, transitions: &[Transitions], length: f64) {
        let last = self.values.len() - 1;
        let mut limit = |node: usize, towards: Transition, target: Option<usize>| {
            let floor = target.map_or(0.0, |target| self.values[target]);
            if towards.aversion * (self.values[node] - floor) <= 1.0 || towards.rate == 0.0 {
                return;
            }
            let Transitions { down, up, default } = transitions[node];
            let gain = (self.previous[node] - floor).max(0.0) / length
                + down.largest_gain(self.values[node.saturating_sub(1)] - floor)
                + up.largest_gain(self.values[last.min(node + 1)] - floor)
                + default.largest_gain(-floor);
            let drop = (towards.aversion * gain / towards.rate).ln_1p() / towards.aversion;
            self.values[node] = self.values[node].min(floor + drop);
        };
        for (node, own) in transitions.iter().enumerate() {
            limit(node, own.default, None);
            limit(node, own.down, Some(node.saturating_sub(1)));
        }
        for (node, own) in transitions[..last].iter().enumerate().rev() {
            limit(node, own.up, Some(node + 1));
        }
    }

    /// One Newton iteration. It gives the largest change beyond rounding.
    fn iterate(&mut self, transitions: &[Transitions], length: f64) -> f64 {
        let (values, last) = (&mut self.values, transitions.len() - 1);
        // Each pivot is kept as its excess over the next node's weight, so nothing cancels however
        // short a cell is.
        let (mut kept_share, mut side) = (0.0, 0.0);
        for (node, Transitions { down, up, default }) in transitions.iter().enumerate() {
            let value = values[node];
            let (down_loss, down_slope) = down.loss(value - values[node.saturating_sub(1)]);
            let (up_loss, up_slope) = up.loss(value - values[last.min(node + 1)]);
            let (default_loss, default_slope) = default.loss(value);
            let residual =
                value - self.previous[node] + length * (down_loss + up_loss + default_loss);
            let excess = 1.0 + length * (default_slope + down_slope * kept_share);
            let reciprocal = (excess + length * up_slope).recip();
            side = (residual + length * down_slope * side) * reciprocal;
            kept_share = excess * reciprocal;
            self.eliminated[node] = (length * up_slope * reciprocal, side);
        }
        let (mut change, mut largest) = (0.0, 0.0_f64);
        for (value, (weight, side)) in values.iter_mut().zip(&self.eliminated).rev() {
            change = side + weight * change;
            *value -= change;
            largest = largest.max(change.abs() - 1e-13 * value.abs());
        }
        if change.is_finite() { largest } else { f64::NAN }
    }
}
