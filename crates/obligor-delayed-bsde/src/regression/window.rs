//! A delay as weights on the nodes of a time grid.
//!
//! With T(θ) the mass of the lags above θ, the average is V(t) − ∫ T(θ) dV(t − θ). Taking V as a
//! straight line over each step gives the weights. What that leaves out is a Brownian bridge's
//! integral, whose variance is known; adding it as noise lets the steps be longer than the window.

use obligor_grid::quadrature::Gauss;

use super::Times;
use crate::Delay;

/// The delayed value at one node: `constant` + Σ `weights[j − first]` V_j + `deviation` · Z · noise.
pub(crate) struct Window {
    pub(crate) first: usize,
    pub(crate) weights: Vec<f64>,
    pub(crate) constant: f64,
    pub(super) deviation: f64,
    /// How much each of those values will still count in later windows.
    pub(super) future_weights: Vec<f64>,
}

impl Window {
    /// The window at each node in turn.
    pub(crate) fn all<'a>(delay: &'a Delay, times: &'a Times) -> impl Iterator<Item = Self> + 'a {
        let rule = Gauss::fixed::<2>();
        let time_weights: Vec<f64> =
            (0..=times.steps()).map(|k| times.mean(&delay.time_weight, k)).collect();
        (0..=times.steps()).map(move |k| Self::at_node(delay, times, k, &rule, &time_weights))
    }

    fn at_node(delay: &Delay, times: &Times, k: usize, rule: &Gauss, time_weights: &[f64]) -> Self {
        let nodes = times.nodes();
        let lag = |j: usize| nodes[k] - nodes[j];
        let first = (1..=k).rev().find(|&j| lag(j) >= delay.window).unwrap_or(0);
        let mut weights = vec![0.0; k + 1 - first];
        let mut future_weights = vec![0.0; k + 1 - first];
        let mut bridge_variance = 0.0;
        weights[k - first] = 1.0;
        for j in first..k {
            let [integral, of_square] = tail_integrals(delay, rule, [lag(j + 1), lag(j)]);
            let mean_tail = integral / times.step(j);
            bridge_variance += of_square - integral * mean_tail;
            for (place, sign) in [(j - first, 1.0), (j + 1 - first, -1.0)] {
                weights[place] += sign * mean_tail;
                future_weights[place] += integral;
            }
        }
        let mut constant = 0.0;
        if let Some(past) = delay.past_value {
            // V jumps at time 0, so the mass before it is averaged over the node's cell.
            let [from, to] = times.cell(k);
            let mass_before = tail_integrals(delay, rule, [from, to])[0] / (to - from);
            weights[0] -= mass_before;
            constant = mass_before * past * delay.time_weight.at(0.0);
        }
        weights.iter_mut().zip(&time_weights[first..]).for_each(|(weight, own)| *weight *= own);
        let deviation = bridge_variance.max(0.0).sqrt() * time_weights[k];
        Self { first, weights, constant, deviation, future_weights }
    }

    /// The weight of the present value.
    pub(crate) fn own_weight(&self) -> f64 {
        self.weights[self.weights.len() - 1]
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

    #[test]
    fn a_brownian_motions_gap_has_its_true_variance_at_any_step() {
        for steps in [4, 30, 400] {
            let times = Times::graded(1.0, steps, &[]);
            for (delay, variance) in [(Delay::moving_average(0.09), 0.03), (Delay::lag(0.09), 0.09)]
            {
                let window = Window::all(&delay.unwrap(), &times).last().unwrap();
                let (mut tail, mut total) = (0.0, window.deviation.powi(2));
                for (j, weight) in (window.first..steps).zip(&window.weights) {
                    tail += weight;
                    total += tail * tail * times.step(j);
                }
                assert!((total - variance).abs() < 1e-12, "{total} with {steps} steps");
            }
        }
    }
}
