//! The grid of every pass, and what they will cost.

use std::f64::consts::PI;

use super::Whitened;
use super::schedule::{Schedule, Step};
use crate::MOST_ASSETS;
use crate::methods;
use crate::methods::lattice::{READING_WIDTH, Ruler, Rulers, node_count};
use crate::methods::projection::added_variance;
use crate::methods::reach::Reach;
use crate::methods::refinement::MOST_VALUES;
use crate::vector::Point;

/// If a kink would need nodes this many times denser along an axis, every axis is projected.
const MOST_OVERSAMPLING: f64 = 3.0;

/// One Gaussian mean along one axis.
pub(super) struct Pass {
    pub(super) axis: usize,
    pub(super) variance: f64,
    pub(super) aversion: f64,
    /// How far below and above a node the sum reaches.
    pub(super) window: [f64; 2],
    pub(super) output: Ruler,
}

pub(super) enum Operation {
    Pass(Pass),
    Default { start: f64, end: f64 },
}

pub(super) struct Plan {
    /// Where the payoff is sampled.
    pub(super) samples: Rulers,
    /// The axes along which it is projected, innermost first, each with its aversion.
    pub(super) projected: Vec<(usize, f64)>,
    pub(super) cell_tolerance: f64,
    pub(super) operations: Vec<Operation>,
    pub(super) cost: f64,
}

/// What one level in space allows.
struct Fineness {
    level: i32,
    /// How far grids and windows reach, in standard deviations.
    deviations: f64,
    /// The spacing of nodes, in standard deviations of what is summed.
    spacing: f64,
}

impl Fineness {
    fn new(relative_tolerance: f64, level: usize) -> Self {
        // The share of the claim's size that each source of error may cost. A level must always
        // change it, or refinement would think that it had converged.
        let share = (relative_tolerance * 10.0_f64.powi(1 - level as i32)).max(1e-70);
        // A Gaussian's tail falls as exp(−x²/2), and the trapezoid rule's error as exp(−2π²/h²).
        let exponent = -share.ln();
        Self {
            level: level as i32,
            deviations: (2.0 * exponent).sqrt(),
            spacing: PI * (2.0 / (exponent + 3.0)).sqrt(),
        }
    }
}

impl Plan {
    pub(super) fn new(solver: &Whitened, schedule: &Schedule, level: usize) -> Self {
        let fineness = Fineness::new(methods::aim(&solver.budget) / solver.budget.size, level);
        let mut plan = Self {
            samples: [Ruler::at(0.0); MOST_ASSETS],
            projected: Vec::new(),
            cell_tolerance: methods::cell_tolerance(&solver.budget, level),
            operations: Vec::new(),
            cost: 0.0,
        };
        plan.lay_passes(solver, schedule, &fineness);
        plan.lay_samples(solver, &fineness);
        plan.cost = plan.work();
        plan
    }

    /// Works from today towards maturity, since each pass serves the next one on its axis.
    fn lay_passes(&mut self, solver: &Whitened, schedule: &Schedule, fineness: &Fineness) {
        let maturity = solver.request.claim.maturity;
        let (mut elapsed, mut next_variance) = ([0.0_f64; MOST_ASSETS], [0.0_f64; MOST_ASSETS]);
        for &step in schedule.0.iter().rev() {
            self.operations.push(match step {
                Step::Default { start, end } => Operation::Default { start, end },
                Step::Noise { axis, variance, aversion } => {
                    let extent =
                        Reach::extent(solver.reach, axis, elapsed[axis], fineness.deviations);
                    let speeds = Reach::fastest(solver.reach, axis);
                    let output = if elapsed[axis] > 0.0 {
                        // The values are as smooth as the noise that they have had.
                        let precision = next_variance[axis].recip()
                            + (maturity - elapsed[axis]).max(variance).recip();
                        Ruler::covering(extent, fineness.spacing / precision.sqrt(), 0)
                    } else {
                        let share = if extent[1] > extent[0] { 0.25 } else { 0.03 };
                        Ruler::covering(
                            extent,
                            share * maturity.sqrt() / 1.5_f64.powi(fineness.level),
                            READING_WIDTH / 2,
                        )
                    };
                    (elapsed[axis], next_variance[axis]) = (elapsed[axis] + variance, variance);
                    let window = speeds
                        .map(|speed| speed * variance + fineness.deviations * variance.sqrt());
                    Operation::Pass(Pass { axis, variance, aversion, window, output })
                }
            });
        }
        self.operations.reverse();
    }

    /// The first axis is always projected. If the payoff has one smooth kink that this axis crosses,
    /// the first pass leaves it smooth along the others, which need only be sampled densely enough.
    fn lay_samples(&mut self, solver: &Whitened, fineness: &Fineness) {
        let (frame, maturity) = (solver.frame, solver.request.claim.maturity);
        let mut passes: Vec<&mut Pass> = (self.operations[..frame.axes()].iter_mut())
            .filter_map(
                |operation| if let Operation::Pass(pass) = operation { Some(pass) } else { None },
            )
            .collect();
        let oversampling = |index: usize| {
            let spread = |normal: &Point, pass: &Pass| normal[pass.axis].powi(2) * pass.variance;
            let smoothed = |normal: &Point| {
                passes[..index].iter().map(|pass| spread(normal, pass)).sum::<f64>()
            };
            let sharpness = frame
                .normals
                .iter()
                .map(|normal| spread(normal, passes[index]) / (smoothed(normal) + 1e-300));
            (1.0 + sharpness.fold(0.0, f64::max)).sqrt()
        };
        let oversampling: Vec<f64> = (0..passes.len()).map(oversampling).collect();
        let crossed = solver.request.claim.payoff.has_one_kink()
            && oversampling.iter().skip(1).all(|&factor| factor <= MOST_OVERSAMPLING);

        for (index, pass) in passes.iter_mut().enumerate() {
            let extent = Reach::extent(solver.reach, pass.axis, maturity, fineness.deviations);
            let deviation = pass.variance.sqrt();
            self.samples[pass.axis] = if crossed && index > 0 {
                Ruler::covering(extent, fineness.spacing * deviation / oversampling[index], 0)
            } else {
                // Projecting is part of the first time step. Where steps are refined, its error goes
                // with theirs; otherwise the level in space must shrink it.
                let level = fineness.level + i32::from(frame.axes() <= 2);
                let shrink = if solver.refines_in_time() { 1.0 } else { 1.5_f64.powi(level) };
                let ruler = Ruler::covering(extent, 0.7 * deviation / shrink, 0);
                pass.variance -= added_variance(&ruler);
                self.projected.push((pass.axis, pass.aversion));
                ruler
            };
        }
    }

    fn work(&self) -> f64 {
        let mut rulers = self.samples;
        let mut work = node_count(&rulers) * (4 + 4 * self.projected.len()) as f64;
        for operation in &self.operations {
            let before = node_count(&rulers);
            work += match operation {
                Operation::Default { .. } => 3.0 * before,
                Operation::Pass(pass) => {
                    let taps = (pass.window[0] + pass.window[1]) / rulers[pass.axis].step;
                    rulers[pass.axis] = pass.output;
                    let weights = taps * pass.output.count as f64;
                    if before + node_count(&rulers) + weights > MOST_VALUES {
                        return f64::INFINITY;
                    }
                    0.4 * before + (0.4 + 0.02 * taps) * node_count(&rulers) + weights
                }
            };
        }
        work
    }
}
