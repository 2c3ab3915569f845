//! The solver for drifts and volatilities that are constant, or are so after a change of time.
//!
//! In the [`Frame`]'s whitened coordinates the pricing equation is
//!
//! ```text
//! C_t + Σₖ (½ ∂ₖₖC − ½ γₖ (∂ₖC)²) + (a/γ)(1 − exp(γ(1 − R)C)) = 0,     C(T) = payoff.
//! ```
//!
//! By the Cole–Hopf transform each axis has an exact step, a Gaussian convolution of exp(−γₖC), and
//! default has one too. The trapezoid rule does such a convolution to spectral accuracy with about
//! one node a standard deviation, and can put its result on any nodes. So every pass has a grid of
//! its own, just fine enough for the next and just wide enough for the paths that still matter, and
//! nothing is interpolated.
//!
//! Strang splitting of these steps is of second order in time before Richardson extrapolation, and
//! of first at a jump in the payoff, where both terms are cancelled. Lie–Trotter splitting, which is Henderson and Liang's
//! scheme (2.27), is of first order.

mod convolution;
mod plan;
mod schedule;

use obligor_core::Result;
use obligor_grid::error_control::{Convergence, Regime};

use self::plan::{Operation, Plan};
use self::schedule::Schedule;
use super::clock::Clock;
use super::frame::Frame;
use super::interpolant::GridSolution;
use super::lattice::Lattice;
use super::placement::Placement;
use super::problem::{Problem, Splitting};
use super::projection::{project, spans};
use super::refinement::{GridSolver, Smoothing, Workload};
use super::tilt::Tilt;
use super::time_levels::{self, steps_at};
use crate::vector::Point;

/// What one level divides the error in space by: 1.5⁴, from projecting the payoff.
const SPACE_CONTRACTION: f64 = 5.0;

pub(super) struct Whitened<'a> {
    pub(super) problem: Problem<'a>,
    pub(super) frame: &'a Frame,
    pub(super) tilts: &'a [Tilt],
}

impl Whitened<'_> {
    /// One step is exact if all its parts commute, and the paper's steps are given.
    fn refines_in_time(&self) -> bool {
        let commutes = self.frame.commutes() && self.problem.request.model.default.is_none();
        self.problem.splitting == Splitting::Strang && !commutes
    }

    /// Whether axes with different aversions take turns across a jump in the payoff.
    fn splits_a_jump(&self) -> bool {
        self.problem.request.payoff_jumps() && self.frame.axes() > 1 && !self.frame.commutes()
    }

    /// The levels in time that are skipped. Where a clock's aversion rises, exp(−γC) is steeper than
    /// the grids of long steps allow for, and their errors fall unevenly. On one axis, short steps
    /// cost little.
    fn head_start(&self) -> usize {
        if self.frame.clock == Clock::Uneven && self.frame.axes() == 1 { 4 } else { 0 }
    }

    fn plan(&self, space_level: usize, steps: usize, layer_aversion: Option<f64>) -> Plan {
        let schedule = match self.problem.splitting {
            Splitting::Strang => Schedule::strang(self, steps, layer_aversion),
            Splitting::LieTrotter(steps) => Schedule::lie_trotter(self, steps),
        };
        Plan::new(self, &schedule, space_level)
    }

    fn apply(&self, operation: &Operation, mut lattice: Lattice) -> Lattice {
        let (request, frame) = (self.problem.request, self.frame);
        match *operation {
            Operation::Pass(ref pass) => convolution::apply(pass, &lattice),
            Operation::Default { start, end } => {
                if request.try_uniform_default_step([start, end], &mut lattice.values) {
                    return lattice;
                }
                let (step, locate) = (request.default_step(start, end), lattice.locator());
                lattice.update(|place, value| {
                    step(&|| frame.logs(0.5 * (start + end), &locate(place)), value)
                });
                lattice
            }
        }
    }
}

impl GridSolver for Whitened<'_> {
    fn space_convergence(&self, _space_level: usize) -> Convergence {
        Convergence::geometric(SPACE_CONTRACTION)
    }

    fn time_convergence(&self, level: usize) -> Option<Convergence> {
        let convergence = match self.splits_a_jump() {
            true => time_levels::after_first_order(level),
            false => time_levels::of_second_order(level + self.head_start(), [0, 1]),
        };
        let uneven = self.frame.clock == Clock::Uneven;
        self.refines_in_time()
            .then(|| if uneven { convergence.in_regime(Regime::Unresolved) } else { convergence })
    }

    fn steps(&self, level: usize) -> usize {
        steps_at(level + self.head_start())
    }

    fn finest_steps(&self, level: usize) -> usize {
        if self.refines_in_time() {
            self.steps(level + 1 + usize::from(self.splits_a_jump()))
        } else {
            1
        }
    }

    /// The layer at a jump looks the same at every scale, so the first steps, of length T/N², move the
    /// jump by a multiple of 1/N. Left in, that term can offset the change in the others over several
    /// levels, which then agree by luck.
    fn cancels_first_order(&self) -> bool {
        self.refines_in_time() && self.splits_a_jump()
    }

    fn first_smoothing(&self, _space_level: usize, steps: usize) -> Smoothing {
        Smoothing {
            deviations: (steps as f64).powf(-0.5 * schedule::grading_power(self.frame)),
            dimension: 1,
        }
    }

    fn workload(&self, space_level: usize, steps: usize) -> Workload {
        self.plan(space_level, steps, None).workload()
    }

    fn solve(
        &self,
        space_level: usize,
        steps: usize,
        layer_aversion: Option<f64>,
    ) -> Result<GridSolution> {
        let (Problem { request, budget, .. }, frame) = (self.problem, self.frame);
        let (plan, maturity) =
            (self.plan(space_level, steps, layer_aversion), request.claim.maturity);
        let before_noise = request.default_step(plan.noise_ends, maturity);
        let payoff = |z: &Point| {
            let logs = frame.logs(maturity, z);
            let amount = request.payoff(&logs);
            if plan.noise_ends < maturity { before_noise(&|| logs, amount) } else { amount }
        };
        let placement = Placement::of_payoff(
            request,
            frame.chart(maturity),
            spans(&plan.samples, &plan.projected),
        );
        let tolerance = self.problem.cell_tolerance(space_level);
        let mut lattice =
            project(plan.samples, &plan.projected, tolerance, placement.as_ref(), payoff);
        for (index, operation) in plan.operations.iter().enumerate() {
            budget.monitor.report("stepping the grid", index, plan.operations.len())?;
            lattice = self.apply(operation, lattice);
        }
        let slices = vec![lattice.slicer()?(0.0, lattice)];
        Ok(GridSolution { origin: frame.origin, gradients: frame.gradients.clone(), slices })
    }
}
