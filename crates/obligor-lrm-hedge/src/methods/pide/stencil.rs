//! The generator and the hedge as weights on even nodes.
//!
//! A jump of size z adds z²·(f(x + z) − f − z f′)/z². The quotient is smooth, so it is taken as a
//! straight line between nodes and integrated against z²ν, which is finite. The share of the node at
//! zero is a diffusion. Last, the drift is set so that eˣ is exact.

use crate::{Hedge, Model};

/// Weights for offsets from −`radius` to `radius`.
#[derive(Clone)]
pub(super) struct Stencil {
    pub(super) weights: Vec<f64>,
    pub(super) radius: usize,
    /// In nodes a year.
    pub(super) drift: f64,
}

/// The operators from which the hedge's risk follows. The secant Δf/(eᶻ − 1) is taken as a straight
/// line between nodes, and integrated against (eᶻ − 1)²ν.
pub(super) struct Secants {
    /// The diffusion's variance, and the share of the node at zero.
    pub(super) local_variance: f64,
    /// Y ∂f/∂Y, which is the secant there.
    pub(super) slope: Stencil,
    /// ∫ Δf ν over the other nodes.
    pub(super) jumps: Stencil,
    /// ∫ Δf (eᶻ − 1) ν over them.
    pub(super) covariation: Stencil,
}

/// A jump measure, lumped on the offsets of a stencil.
struct LumpedJumps {
    /// z²ν at each offset.
    masses: Vec<f64>,
    /// The integrals of ν and of (e^z − 1)ν beyond the last offsets.
    tail_intensity: f64,
    tail_growth: f64,
}

impl LumpedJumps {
    /// The widest difference, the fourth, has this radius.
    const LEAST_RADIUS: usize = 2;

    fn none(radius: usize) -> Self {
        Self { masses: vec![0.0; 2 * radius + 1], tail_intensity: 0.0, tail_growth: 0.0 }
    }

    /// The asset's jumps times each of the `densities`, which share one quadrature.
    fn new(
        model: &Model,
        step: f64,
        columns: usize,
        densities: impl Fn(f64) -> [f64; 2],
    ) -> [Self; 2] {
        let Some(jumps) = model.asset.process.jumps() else {
            return [Self::LEAST_RADIUS; 2].map(Self::none);
        };
        let radius = columns.max(Self::LEAST_RADIUS);
        let mut measures = [radius; 2].map(Self::none);
        let edge = |node: usize| (node as f64 - radius as f64) * step;
        for cell in 0..2 * radius {
            jumps.for_each_mass(edge(cell), edge(cell + 1), |size, mass| {
                for (measure, density) in measures.iter_mut().zip(densities(size)) {
                    measure.masses[cell] += mass * density * (edge(cell + 1) - size) / step;
                    measure.masses[cell + 1] += mass * density * (size - edge(cell)) / step;
                }
            });
        }
        for [from, to] in [[f64::MIN, edge(0)], [edge(2 * radius), f64::MAX]] {
            jumps.for_each_mass(from, to, |size, mass| {
                for (measure, density) in measures.iter_mut().zip(densities(size)) {
                    let intensity = mass * density / (size * size);
                    measure.tail_intensity += intensity;
                    measure.tail_growth += intensity * size.exp_m1();
                }
            });
        }
        measures
    }
}

/// How a stencil takes its first derivative.
#[derive(PartialEq)]
enum Differences {
    Central,
    /// Upwind as far as the drift outweighs the diffusion.
    Upwind,
}

impl Stencil {
    /// The generator under the minimal martingale measure, and the operator that gives Y times the
    /// shares of `hedge`, for `columns` nodes `step` apart.
    pub(super) fn generator_and_hedge(
        model: &Model,
        hedge: Hedge,
        step: f64,
        columns: usize,
    ) -> (Self, Self) {
        let [mut minimal, covariation] = LumpedJumps::new(model, step, columns, |size| {
            [1.0 - model.risk_price * size.exp_m1(), size.exp_m1() / model.variance_rate]
        });
        let centre = minimal.masses.len() / 2;
        minimal.masses[centre] += model.asset.process.volatility().powi(2);
        let hedge = match hedge {
            Hedge::RiskMinimising => Self::new(covariation, step, 1.0, Differences::Central),
            Hedge::Delta => Self::slope(step),
        };
        (Self::new(minimal, step, model.growth(), Differences::Upwind), hedge)
    }

    /// The operator that gives Y ∂f/∂Y.
    pub(super) fn slope(step: f64) -> Self {
        Self::new(LumpedJumps::none(LumpedJumps::LEAST_RADIUS), step, 1.0, Differences::Central)
    }

    /// The generator under the real-world measure, and the secants of its jumps.
    pub(super) fn real_world(model: &Model, step: f64, columns: usize) -> (Self, Secants) {
        let [mut plain, returns] = LumpedJumps::new(model, step, columns, |size| {
            [1.0, if size == 0.0 { 1.0 } else { (size.exp_m1() / size).powi(2) }]
        });
        let (radius, diffusion) =
            (plain.masses.len() / 2, model.asset.process.volatility().powi(2));
        let over_return = |power: i32, beyond: f64| {
            let weight = |(node, mass): (usize, &f64)| {
                let size = (node as f64 - radius as f64) * step;
                if node == radius { 0.0 } else { mass / size.exp_m1().powi(power) }
            };
            let mut weights: Vec<f64> = returns.masses.iter().enumerate().map(weight).collect();
            weights[radius] = -beyond - weights.iter().sum::<f64>();
            Self { weights, radius, drift: 0.0 }
        };
        let secants = Secants {
            local_variance: diffusion + returns.masses[radius],
            slope: Self::slope(step),
            jumps: over_return(2, plain.tail_intensity),
            covariation: over_return(1, plain.tail_growth),
        };
        plain.masses[radius] += diffusion;
        (Self::new(plain, step, model.expected_return(), Differences::Upwind), secants)
    }

    /// The stencil of these `jumps` that multiplies eˣ by `growth`.
    fn new(jumps: LumpedJumps, step: f64, growth: f64, differences: Differences) -> Self {
        let LumpedJumps { masses: mut weights, tail_intensity, tail_growth } = jumps;
        let radius = weights.len() / 2;
        let size = |node: usize| (node as f64 - radius as f64) * step;
        let diffusion = 0.5 * std::mem::take(&mut weights[radius]) / (step * step);
        for node in (0..weights.len()).filter(|&node| node != radius) {
            weights[node] /= size(node).powi(2);
        }
        weights[radius - 1] += diffusion;
        weights[radius + 1] += diffusion;

        let jump_growth: f64 =
            weights.iter().enumerate().map(|(node, weight)| weight * size(node).exp_m1()).sum();
        let missing_growth = growth - tail_growth - jump_growth;
        // Where drift outweighs diffusion, central differences oscillate. A fourth difference makes
        // them the third-order upwind ones.
        let excess = (missing_growth / step).abs() - (weights[radius - 1] + weights[radius + 1]);
        let dissipation =
            if differences == Differences::Upwind { excess.max(0.0) / 12.0 } else { 0.0 };
        let drift =
            (missing_growth + dissipation * (2.0 * (0.5 * step).sinh()).powi(4)) / step.sinh();
        let local = [
            -dissipation,
            4.0 * dissipation - 0.5 * drift,
            0.0,
            4.0 * dissipation + 0.5 * drift,
            -dissipation,
        ];
        weights[radius - 2..].iter_mut().zip(local).for_each(|(weight, added)| *weight += added);
        weights[radius] = -tail_intensity - weights.iter().sum::<f64>();
        Self { weights, radius, drift }
    }

    /// The same operator on values that are divided by `ratio` to the power of their node's number.
    pub(super) fn rescaled(mut self, ratio: f64) -> Self {
        for (offset, weight) in (-(self.radius as i32)..).zip(&mut self.weights) {
            *weight *= ratio.powi(offset);
        }
        self
    }

    /// The weights of offsets 0, 1, 2, …, up to the last that is not zero, and at least two.
    pub(super) fn upper(&self) -> Vec<f64> {
        trimmed(self.weights[self.radius..].to_vec())
    }

    /// The same for offsets 0, −1, −2, ….
    pub(super) fn lower(&self) -> Vec<f64> {
        trimmed(self.weights[..=self.radius].iter().rev().copied().collect())
    }

    pub(super) fn is_tridiagonal(&self) -> bool {
        self.upper().len() == 2 && self.lower().len() == 2
    }
}

fn trimmed(mut weights: Vec<f64>) -> Vec<f64> {
    let last = weights.iter().rposition(|&weight| weight != 0.0).unwrap_or(0);
    weights.truncate(last.max(1) + 1);
    weights
}
