//! The grid of every pass, and what they will cost.

use std::f64::consts::PI;

use super::Whitened;
use super::schedule::{Schedule, Step};
use crate::MOST_ASSETS;
use crate::methods::clock::{Clock, Diffusion};
use crate::methods::lattice::{Axes, INTERPOLATION_WIDTH, UniformAxis, node_count};
use crate::methods::projection::{ProjectedAxis, added_variance};
use crate::methods::refinement::Workload;
use crate::methods::tilt::{DownAndUp, Tilt};
use crate::vector::Point;

/// The time of one unit of [`Plan::workload`]'s count, measured on a basket. A payoff that jumps
/// takes up to twice as long.
const NANOSECONDS_PER_UNIT: f64 = 10.0;
/// If a kink would need nodes this many times denser along an axis, every axis is projected.
const MOST_OVERSAMPLING: f64 = 3.0;

/// One Gaussian convolution along one axis.
pub(super) struct Pass {
    pub(super) axis: usize,
    pub(super) variance: f64,
    pub(super) aversion: f64,
    /// How far below and above a node the sum reaches.
    pub(super) window: DownAndUp,
    pub(super) output: UniformAxis,
}

pub(super) enum Operation {
    Pass(Pass),
    Default { start: f64, end: f64 },
}

pub(super) struct Plan {
    /// Where the payoff is sampled.
    pub(super) samples: Axes,
    /// The axes along which it is projected, innermost first.
    pub(super) projected: Vec<ProjectedAxis>,
    pub(super) operations: Vec<Operation>,
    /// As in the [`Schedule`].
    pub(super) noise_ends: f64,
}

/// What one level in space allows.
struct Resolution {
    level: i32,
    /// How far grids and windows reach, in standard deviations.
    deviations: f64,
    /// The spacing of nodes, in standard deviations of what is summed.
    spacing: f64,
}

impl Resolution {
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

    /// The nodes of today's values, which are fine enough to interpolate and differentiate.
    fn todays_axis(&self, extent: [f64; 2], maturity: f64) -> UniformAxis {
        let share = if extent[1] > extent[0] { 0.25 } else { 0.03 };
        let spacing = share * maturity.sqrt() / 1.5_f64.powi(self.level);
        UniformAxis::covering(extent, spacing, INTERPOLATION_WIDTH / 2)
    }

    /// How far a convolution of this `variance` reaches, when paths are tilted by `drifts`.
    fn window(&self, drifts: DownAndUp, variance: f64) -> DownAndUp {
        let noise = self.deviations * variance.sqrt();
        DownAndUp { down: drifts.down * variance + noise, up: drifts.up * variance + noise }
    }
}

impl Plan {
    pub(super) fn new(solver: &Whitened, schedule: &Schedule, level: usize) -> Self {
        let resolution = Resolution::new(solver.problem.relative_target(), level);
        let mut plan = Self {
            samples: [UniformAxis::at(0.0); MOST_ASSETS],
            projected: Vec::new(),
            operations: Vec::new(),
            noise_ends: schedule.noise_ends,
        };
        let spans = plan.plan_passes(solver, schedule, &resolution);
        plan.plan_samples(solver, &spans, &resolution);
        plan
    }

    /// Works from today towards maturity, since each pass serves the next one on its axis. It gives
    /// each axis's sum of [`span`]s.
    fn plan_passes(
        &mut self,
        solver: &Whitened,
        schedule: &Schedule,
        resolution: &Resolution,
    ) -> Point {
        let (maturity, tilts) = (solver.problem.request.claim.maturity, solver.tilts);
        let mut spans = Point::default();
        let (mut elapsed, mut next_variance) = ([0.0_f64; MOST_ASSETS], [0.0_f64; MOST_ASSETS]);
        for &step in schedule.steps.iter().rev() {
            let (axis, diffusion @ Diffusion { variance, aversion }) = match step {
                Step::Diffusion { axis, diffusion } => (axis, diffusion),
                Step::Default { start, end } => {
                    self.operations.push(Operation::Default { start, end });
                    continue;
                }
            };
            let extent = Tilt::extent(tilts, axis, spans[axis], resolution.deviations);
            let output = if elapsed[axis] > 0.0 {
                // The next pass sums the product of its kernel and of these values, which are as
                // smooth as the diffusion that they have had. The two precisions add.
                let precision =
                    next_variance[axis].recip() + (maturity - elapsed[axis]).max(variance).recip();
                UniformAxis::covering(extent, resolution.spacing / precision.sqrt(), 0)
            } else {
                resolution.todays_axis(extent, maturity)
            };
            (elapsed[axis], next_variance[axis]) = (elapsed[axis] + variance, variance);
            let span = span(solver, axis, diffusion);
            spans[axis] += span;
            let window = resolution.window(Tilt::largest_drifts(tilts, axis), span);
            self.operations.push(Operation::Pass(Pass {
                axis,
                variance,
                aversion,
                window,
                output,
            }));
        }
        self.operations.reverse();
        spans
    }

    /// The first axis is always projected. If the payoff has one smooth kink that this axis crosses,
    /// the first pass leaves it smooth along the others, which need only be sampled densely enough.
    fn plan_samples(&mut self, solver: &Whitened, spans: &Point, resolution: &Resolution) {
        let Whitened { problem, frame, tilts } = solver;
        let mut passes: Vec<&mut Pass> = (self.operations[..frame.axes()].iter_mut())
            .filter_map(
                |operation| if let Operation::Pass(pass) = operation { Some(pass) } else { None },
            )
            .collect();
        let oversampling: Vec<f64> = (0..passes.len())
            .map(|index| oversampling(&frame.normals, &passes[..index], passes[index]))
            .collect();
        let smoothed_by_first_pass = problem.request.payoff_has_one_kink()
            && oversampling.iter().skip(1).all(|&factor| factor <= MOST_OVERSAMPLING);

        for (index, pass) in passes.iter_mut().enumerate() {
            let extent = Tilt::extent(tilts, pass.axis, spans[pass.axis], resolution.deviations);
            let deviation = pass.variance.sqrt();
            self.samples[pass.axis] = if smoothed_by_first_pass && index > 0 {
                UniformAxis::covering(
                    extent,
                    resolution.spacing * deviation / oversampling[index],
                    0,
                )
            } else {
                // Projecting is part of the first time step. Where steps are refined, its error goes
                // with theirs; otherwise the level in space must shrink it.
                let level = resolution.level + i32::from(frame.axes() <= 2);
                let shrink = if solver.refines_in_time() { 1.0 } else { 1.5_f64.powi(level) };
                let nodes = UniformAxis::covering(extent, 0.7 * deviation / shrink, 0);
                pass.variance -= added_variance(&nodes);
                self.projected.push(ProjectedAxis { axis: pass.axis, aversion: pass.aversion });
                nodes
            };
        }
    }

    pub(super) fn workload(&self) -> Workload {
        let mut axes = self.samples;
        let mut stored_values = node_count(&axes);
        let mut units = node_count(&axes) * (4 + 4 * self.projected.len()) as f64;
        for operation in &self.operations {
            let inputs = node_count(&axes);
            units += match operation {
                Operation::Default { .. } => 3.0 * inputs,
                Operation::Pass(pass) => {
                    let taps = (pass.window.down + pass.window.up) / axes[pass.axis].step;
                    axes[pass.axis] = pass.output;
                    let (outputs, weights) = (node_count(&axes), taps * pass.output.count as f64);
                    stored_values = stored_values.max(inputs + outputs + weights);
                    0.4 * inputs + (0.4 + 0.02 * taps) * outputs + weights
                }
            };
        }
        Workload { nanoseconds: NANOSECONDS_PER_UNIT * units, stored_values }
    }
}

/// The variance over which paths would move as far as they do in `diffusion`, at the mean aversion.
/// On an uneven clock, the tilt gathers in the times of high aversion.
fn span(solver: &Whitened, axis: usize, Diffusion { variance, aversion }: Diffusion) -> f64 {
    let mean = solver.frame.aversions[axis];
    let gathers = solver.frame.clock == Clock::Uneven && aversion > mean && mean > 0.0;
    if gathers { variance * aversion / mean } else { variance }
}

/// How many times denser the nodes of `pass` must be to resolve kinks with these `normals`, which
/// the `earlier` passes have smoothed.
fn oversampling(normals: &[Point], earlier: &[&mut Pass], pass: &Pass) -> f64 {
    let variance_across = |normal: &Point, pass: &Pass| normal[pass.axis].powi(2) * pass.variance;
    let sharpness = normals.iter().map(|normal| {
        let smoothing: f64 = earlier.iter().map(|pass| variance_across(normal, pass)).sum();
        variance_across(normal, pass) / (smoothing + 1e-300)
    });
    (1.0 + sharpness.fold(0.0, f64::max)).sqrt()
}
