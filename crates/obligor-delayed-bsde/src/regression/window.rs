//! A delay as weights on the nodes of a time grid.
//!
//! With T(θ) the mass of the lags above θ, the average is V(t) − ∫ T(θ) dV(t − θ). Taking V as a
//! straight line over each step gives the weights. What that leaves out is a Brownian bridge's
//! integral, whose variance is known; adding it as noise lets the steps be longer than the window.

use ndarray::Array2;
use obligor_grid::error_control::breakpoints;
use obligor_grid::quadrature::Gauss;

use super::equation::row;
use super::{Instant, Times};
use crate::Delay;

/// The delayed value at one instant: `constant` + Σ `weights[j − first]` V_j, and the bridges' noise.
pub(crate) struct Window {
    pub(crate) first: usize,
    pub(crate) weights: Vec<f64>,
    /// The part of each weight that falls just before its node, where V may be about to jump.
    pub(crate) weights_before: Vec<f64>,
    pub(crate) constant: f64,
    /// The variance that each step's bridge adds, where Z is 1.
    bridge_variances: Vec<f64>,
    /// How much each of those values will still count in later windows.
    pub(super) future_weights: Vec<f64>,
}

/// The windows of a delay on a time grid.
pub(crate) struct Windows<'a> {
    delay: &'a Delay,
    times: &'a Times,
    rule: Gauss,
    /// The time weight at each instant.
    time_weights: Vec<f64>,
}

impl<'a> Windows<'a> {
    pub(crate) fn new(delay: &'a Delay, times: &'a Times) -> Self {
        let weights = times.instants().map(|instant| times.limit(&delay.time_weight, instant));
        Self { delay, times, rule: Gauss::fixed::<2>(), time_weights: weights.collect() }
    }

    /// The window of the driver. V may jump at time 0, so the mass before that is averaged over the
    /// instant's span.
    pub(crate) fn of_driver(&self, instant: Instant) -> Window {
        let [from, to] = self.times.span(instant);
        let known_mass = tail_integrals(self.delay, &self.rule, [from, to])[0] / (to - from);
        let mean_past = || {
            let ends = breakpoints([from, to], self.delay.breakpoints.iter().copied());
            let over = |&[from, to]: &[f64; 2]| {
                self.rule.integrate(from, to, |time| self.known_past(time))
            };
            ends.array_windows().map(over).sum::<f64>() / (to - from)
        };
        self.at(instant, known_mass, mean_past)
    }

    /// The window at node `k` itself.
    pub(crate) fn of_exposure(&self, k: usize) -> Window {
        let instant = Instant::after(k);
        let time = self.times.time(instant);
        self.at(instant, self.delay.tail(time), || self.known_past(time))
    }

    /// What a past that is not constant adds to the delayed value at `time`.
    fn known_past(&self, time: f64) -> f64 {
        let Self { delay, times, time_weights, .. } = self;
        let Some(past) = delay.past.as_ref().filter(|_| time < delay.window) else { return 0.0 };
        let at_lag = |lag: f64| past.weighted(time - lag, time_weights[0]);
        // The panels are refined with the steps, so that the changes show their error.
        let panels = if delay.is_atomic() { 0 } else { times.steps() };
        let even = (1..panels).map(|k| delay.window * k as f64 / panels as f64);
        let inner =
            even.chain(past.breaks().map(|own| time - own)).chain(delay.breakpoints.clone());
        let panel = |&[from, to]: &[f64; 2]| {
            let lag = if delay.is_atomic() { to } else { from.midpoint(to) };
            (delay.tail(from) - delay.tail(to)) * at_lag(lag)
        };
        breakpoints([time, delay.window], inner).array_windows().map(panel).sum()
    }

    /// A shock today is missing from the delayed value for the mean lag, which moves the delta. This
    /// is how much longer the trapezoid rule takes that time to be. Where steps grow and the window
    /// is shorter than they are, halving them does not shrink it.
    pub(super) fn excess_memory(&self) -> f64 {
        let Self { delay, times, rule, time_weights } = self;
        let mass = |lags: [f64; 2]| tail_integrals(delay, rule, lags)[0];
        let (nodes, first_step) = (times.nodes(), times.step(0));
        let of_node = |k: usize| {
            let [from, to] = times.cell(k);
            (to - from) * mass([nodes[k] - first_step, nodes[k]]) / first_step
        };
        let on_grid: f64 = (1..=times.steps()).map(of_node).sum();
        let exact: f64 = nodes.array_windows().map(|&step| mass(step)).sum();
        time_weights[0] * (on_grid - exact)
    }

    /// `known_mass` is that which a known past takes, and `varying_past` what it adds if it varies.
    fn at(&self, instant: Instant, known_mass: f64, varying_past: impl Fn() -> f64) -> Window {
        let Self { delay, times, rule, time_weights } = self;
        let (nodes, k, offset) = (times.nodes(), instant.node, times.offset(instant));
        let lag = |j: usize| nodes[k] - nodes[j];
        // The mass before node j. A lag that ends on a node belongs to the instant's side of it.
        let mass_before = |j: usize| delay.tail((lag(j) + offset).max(offset.abs()));
        let first = (1..=k).rev().find(|&j| lag(j) >= delay.window && mass_before(j) == 0.0);
        let first = first.unwrap_or(0);
        let zeros = || vec![0.0; k + 1 - first];
        let (mut weights, mut future_weights, mut bridge_variances) = (zeros(), zeros(), zeros());
        let mut weights_before = zeros();
        weights[k - first] = (1.0 - mass_before(k)) * time_weights[instant.index()];
        for j in first..k {
            let [integral, of_square] = tail_integrals(delay, rule, [lag(j + 1), lag(j)]);
            let mean_tail = integral / times.step(j);
            let [early, late] =
                [Instant::after(j), Instant::before(j + 1)].map(|end| time_weights[end.index()]);
            weights[j - first] += early * (mean_tail - mass_before(j));
            weights_before[j + 1 - first] = late * (mass_before(j + 1) - mean_tail);
            weights[j + 1 - first] += weights_before[j + 1 - first];
            bridge_variances[j - first] =
                (of_square - integral * mean_tail).max(0.0) * early.midpoint(late).powi(2);
            future_weights[j - first] += integral;
            future_weights[j + 1 - first] += integral;
        }
        let known_mass = if delay.past.is_some() { known_mass } else { 0.0 };
        weights[0] += (mass_before(first) - known_mass) * time_weights[0];
        let constant = match delay.past.as_ref().filter(|_| known_mass > 0.0) {
            Some(past) if past.is_constant() => known_mass * past.weighted(0.0, time_weights[0]),
            Some(_) => varying_past(),
            None => 0.0,
        };
        Window { first, weights, weights_before, constant, bridge_variances, future_weights }
    }
}

impl Window {
    /// The weight of the present value.
    pub(crate) fn own_weight(&self) -> f64 {
        self.weights[self.weights.len() - 1]
    }

    /// The weights of the earlier nodes.
    pub(super) fn past_weights(&self) -> &[f64] {
        &self.weights[..self.weights.len() - 1]
    }

    /// On each path, the delayed value less the present value's share.
    pub(crate) fn sum_past(&self, values: &Array2<f64>, sums: &mut [f64]) {
        sums.fill(self.constant);
        self.add_rows(self.past_weights(), values, |value| value, sums);
    }

    /// On each path, the bridges' standard deviation for a slope of 1.
    pub(crate) fn bridge_deviations(&self, volatilities: &Array2<f64>, out: &mut [f64]) {
        out.fill(0.0);
        self.add_rows(&self.bridge_variances, volatilities, |own| own * own, out);
        out.iter_mut().for_each(|own| *own = own.sqrt());
    }

    /// Adds `change` of the rows of `table` from the window's first on, times their `weights`.
    pub(crate) fn add_rows(
        &self,
        weights: &[f64],
        table: &Array2<f64>,
        change: impl Fn(f64) -> f64,
        sums: &mut [f64],
    ) {
        for (j, &weight) in (self.first..).zip(weights).filter(|(_, weight)| **weight != 0.0) {
            sums.iter_mut().zip(row(table, j)).for_each(|(sum, &own)| *sum += weight * change(own));
        }
    }
}

/// The integrals of the tail and of its square between two lags.
fn tail_integrals(delay: &Delay, rule: &Gauss, [mut from, to]: [f64; 2]) -> [f64; 2] {
    let mut sums = [0.0; 2];
    for &breakpoint in
        &delay.breakpoints[delay.breakpoints.partition_point(|&breakpoint| breakpoint <= from)..]
    {
        for (lag, weight) in rule.points(from, breakpoint.min(to)) {
            let tail = delay.tail(lag);
            sums = [sums[0] + weight * tail, sums[1] + weight * tail * tail];
        }
        if breakpoint >= to {
            break;
        }
        from = breakpoint;
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::regression::{Breaks, Schedule};

    #[test]
    fn a_brownian_motions_gap_has_its_true_variance_at_any_step() {
        for steps in [4, 30, 400] {
            let times = Schedule::new(1.0, &Delay::default(), &Breaks::default(), 2).times(steps);
            for (delay, variance) in [(Delay::moving_average(0.09), 0.03), (Delay::lag(0.09), 0.09)]
            {
                let window = Windows::new(&delay.unwrap(), &times).of_exposure(steps);
                let (mut tail, mut total) = (0.0, window.bridge_variances.iter().sum::<f64>());
                for (j, weight) in (window.first..steps).zip(&window.weights) {
                    tail += weight;
                    total += tail * tail * times.step(j);
                }
                assert!((total - variance).abs() < 1e-12, "{total} with {steps} steps");
            }
        }
    }
}
