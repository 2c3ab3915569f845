//! The solver for constant drifts and volatilities.
//!
//! In the [`Frame`](super::frame::Frame)'s whitened coordinates the pricing equation is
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
//! of about first at a jump in the payoff. Lie–Trotter splitting, which is Henderson and Liang's
//! scheme (2.27), is of first order.

mod convolution;
mod plan;
mod schedule;

use obligor_core::Result;
use obligor_grid::error_control::Convergence;

use self::plan::{Operation, Plan};
use self::schedule::Schedule;
use super::interpolant::{GridSolution, TimeSlice};
use super::lattice::Lattice;
use super::problem::{Problem, Splitting};
use super::projection::project;
use super::refinement::{GridSolver, Workload};
use crate::vector::Point;

/// What one level divides the error in space by: 1.5⁴, from projecting the payoff.
const SPACE_CONTRACTION: f64 = 5.0;

pub(super) struct Whitened<'a>(pub(super) Problem<'a>);

/// One step is exact if all its parts commute, and the paper's steps are given.
fn refines_in_time(problem: &Problem) -> bool {
    let commutes = problem.frame.is_isotropic() && problem.request.model.default.is_none();
    problem.splitting == Splitting::Strang && !commutes
}

impl Whitened<'_> {
    fn plan(&self, space_level: usize, steps: usize) -> Plan {
        let problem = &self.0;
        let schedule = match problem.splitting {
            Splitting::Strang => Schedule::strang(problem, steps),
            Splitting::LieTrotter(steps) => Schedule::lie_trotter(problem, steps),
        };
        Plan::new(problem, &schedule, space_level)
    }

    fn apply(&self, operation: &Operation, mut lattice: Lattice) -> Lattice {
        let Problem { request, frame, .. } = self.0;
        match *operation {
            Operation::Pass(ref pass) => convolution::apply(pass, &lattice),
            Operation::Default { start, end } => {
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

    fn richardson_offsets(&self) -> Option<[usize; 2]> {
        refines_in_time(&self.0).then_some([0, 1])
    }

    fn workload(&self, space_level: usize, steps: usize) -> Workload {
        self.plan(space_level, steps).workload()
    }

    fn solve(&self, space_level: usize, steps: usize) -> Result<GridSolution> {
        let Problem { request, frame, budget, .. } = self.0;
        let plan = self.plan(space_level, steps);
        let payoff = |z: &Point| request.payoff(&frame.logs(request.claim.maturity, z));
        let tolerance = self.0.cell_tolerance(space_level);
        let mut lattice = project(plan.samples, &plan.projected, tolerance, payoff);
        for (index, operation) in plan.operations.iter().enumerate() {
            budget.monitor.report("stepping the grid", index, plan.operations.len())?;
            lattice = self.apply(operation, lattice);
        }
        let today = TimeSlice { time: 0.0, lattice };
        GridSolution::new(frame.origin, frame.gradients.clone(), vec![today])
    }
}
