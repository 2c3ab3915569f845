//! The generator and the hedge as weights on even nodes.
//!
//! A jump of size z adds z²·(f(x + z) − f − z f′)/z². The quotient is smooth, so it is taken as a
//! straight line between nodes and integrated against z²ν, which is finite. The share of the node at
//! zero is a diffusion. Last, the drift is set so that eˣ is exact.

use crate::Model;

/// Weights for offsets from −`reach` to `reach`.
pub(super) struct Stencil {
    pub(super) weights: Vec<f64>,
    pub(super) reach: usize,
    /// Its drift, in nodes a year.
    pub(super) speed: f64,
}

impl Stencil {
    /// The generator under the minimal martingale measure, θY, and Y ∂/∂Y, for `count` nodes `step` apart.
    pub(super) fn all(model: &Model, step: f64, count: usize) -> [Self; 3] {
        let reach = if model.asset.process.jumps().is_some() { count.max(2) } else { 2 };
        // For the generator and the hedge: z²ν at each node, and beyond them ν and (e^z − 1)ν.
        let (mut masses, mut beyond) = (vec![[0.0; 2]; 2 * reach + 1], [[0.0; 2]; 2]);
        if let Some(jumps) = model.asset.process.jumps() {
            let factors =
                |size: f64| [1.0 - model.tilt * size.exp_m1(), size.exp_m1() / model.variance_rate];
            let edge = |node: usize| (node as f64 - reach as f64) * step;
            for cell in 0..2 * reach {
                jumps.for_each_mass(edge(cell), edge(cell + 1), |size, mass| {
                    for (i, factor) in factors(size).into_iter().enumerate() {
                        masses[cell][i] += mass * factor * (edge(cell + 1) - size) / step;
                        masses[cell + 1][i] += mass * factor * (size - edge(cell)) / step;
                    }
                });
            }
            for [from, to] in [[f64::MIN, edge(0)], [edge(2 * reach), f64::MAX]] {
                jumps.for_each_mass(from, to, |size, mass| {
                    for (beyond, factor) in beyond.iter_mut().zip(factors(size)) {
                        let rate = mass * factor / (size * size);
                        *beyond = [beyond[0] + rate, beyond[1] + rate * size.exp_m1()];
                    }
                });
            }
        }
        let column = |i: usize| masses.iter().map(|mass| mass[i]).collect();
        let mut generator: Vec<f64> = column(0);
        generator[reach] += model.asset.process.volatility().powi(2);
        [
            Self::new(generator, beyond[0], step, model.growth(), true),
            Self::new(column(1), beyond[1], step, 1.0, false),
            Self::new(vec![0.0; 5], [0.0; 2], step, 1.0, false),
        ]
    }

    fn new(
        mut weights: Vec<f64>,
        [lost, lost_growth]: [f64; 2],
        step: f64,
        growth: f64,
        damped: bool,
    ) -> Self {
        let reach = weights.len() / 2;
        let size = |node: usize| (node as f64 - reach as f64) * step;
        let diffusion = 0.5 * std::mem::take(&mut weights[reach]) / (step * step);
        (0..weights.len())
            .filter(|&node| node != reach)
            .for_each(|node| weights[node] /= size(node).powi(2));
        weights[reach - 1] += diffusion;
        weights[reach + 1] += diffusion;
        let lacking = growth
            - lost_growth
            - weights
                .iter()
                .enumerate()
                .map(|(node, weight)| weight * size(node).exp_m1())
                .sum::<f64>();
        // Where drift outweighs diffusion, central differences ring. A fourth difference makes them
        // the third-order upwind ones.
        let excess = (lacking / step).abs() - (weights[reach - 1] + weights[reach + 1]);
        let damping = if damped { excess.max(0.0) / 12.0 } else { 0.0 };
        let speed = (lacking + damping * (2.0 * (0.5 * step).sinh()).powi(4)) / step.sinh();
        let near =
            [-damping, 4.0 * damping - 0.5 * speed, 0.0, 4.0 * damping + 0.5 * speed, -damping];
        weights[reach - 2..].iter_mut().zip(near).for_each(|(weight, added)| *weight += added);
        weights[reach] = -lost - weights.iter().sum::<f64>();
        Self { weights, reach, speed }
    }

    /// The same operator on values that are divided by `ratio` to the power of their node's number.
    pub(super) fn rescaled(mut self, ratio: f64) -> Self {
        (-(self.reach as i32)..)
            .zip(&mut self.weights)
            .for_each(|(offset, weight)| *weight *= ratio.powi(offset));
        self
    }

    /// The weights of offsets 0, 1, 2, … on one `side`, up to the last that is not zero.
    pub(super) fn side(&self, side: isize) -> Vec<f64> {
        let mut weights: Vec<f64> = (0..=self.reach as isize)
            .map(|k| self.weights[self.reach.wrapping_add_signed(side * k)])
            .collect();
        weights.truncate(weights.iter().rposition(|&weight| weight != 0.0).unwrap_or(0).max(1) + 1);
        weights
    }
}
