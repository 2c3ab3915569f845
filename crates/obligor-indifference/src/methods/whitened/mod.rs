//! The solver for constant drifts and volatilities.
//!
//! In the [`Frame`]'s coordinates each axis has an exact step: a Gaussian mean of exp(−γₖC). The
//! trapezoid rule does such a mean to spectral accuracy with about one node a standard deviation,
//! and can put its result on any nodes. So every pass has a grid of its own, just fine enough for
//! the next and just wide enough for the paths that still matter, and nothing is interpolated.

mod convolution;
mod plan;
mod schedule;

use obligor_core::Result;

use self::plan::{Operation, Plan};
use self::schedule::Schedule;
use super::Budget;
use super::field::Slices;
use super::frame::Frame;
use super::projection::project;
use super::reach::Reach;
use super::refinement::{Solver, Stepping, ladder};
use crate::methods::lattice::Lattice;
use crate::request::Request;
use crate::vector::Point;

pub(super) struct Whitened<'a> {
    request: &'a Request<'a>,
    frame: &'a Frame,
    reach: &'a [Reach],
    stepping: Stepping,
    budget: Budget<'a>,
}

impl<'a> Whitened<'a> {
    pub(super) fn new(
        request: &'a Request,
        frame: &'a Frame,
        reach: &'a [Reach],
        stepping: Stepping,
        budget: Budget<'a>,
    ) -> Self {
        Self { request, frame, reach, stepping, budget }
    }

    /// One step is exact if all its parts commute.
    fn refines_in_time(&self) -> bool {
        let commutes = self.frame.is_isotropic() && self.request.model.default.is_none();
        self.stepping == Stepping::Graded && !commutes
    }

    fn plan(&self, space: usize, steps: usize) -> Plan {
        let schedule = match self.stepping {
            Stepping::Graded => Schedule::graded(self.request, self.frame, steps),
            Stepping::Equal(steps) => Schedule::as_in_the_paper(self.request, self.frame, steps),
        };
        Plan::new(self, &schedule, space)
    }

    fn apply(&self, operation: &Operation, mut lattice: Lattice) -> Lattice {
        match *operation {
            Operation::Pass(ref pass) => convolution::apply(pass, &lattice),
            Operation::Default { start, end } => {
                let (step, locate) = (self.request.default_step(start, end), lattice.locator());
                lattice.update(|place, value| {
                    step(&|| self.frame.logs(0.5 * (start + end), &locate(place)), value)
                });
                lattice
            }
        }
    }
}

impl Solver for Whitened<'_> {
    fn steps(&self, level: usize) -> [usize; 2] {
        if self.refines_in_time() { [level, level + 1].map(ladder) } else { [1; 2] }
    }

    fn contraction(&self) -> f64 {
        5.0
    }

    fn cost(&self, space: usize, steps: usize) -> f64 {
        self.plan(space, steps).cost
    }

    fn solve(&self, space: usize, steps: usize) -> Result<Slices> {
        let plan = self.plan(space, steps);
        let payoff =
            |z: &Point| self.request.payoff(&self.frame.logs(self.request.claim.maturity, z));
        let mut lattice = project(plan.samples, &plan.projected, plan.cell_tolerance, payoff);
        for (index, operation) in plan.operations.iter().enumerate() {
            self.budget.monitor.report("stepping the grid", index, plan.operations.len())?;
            lattice = self.apply(operation, lattice);
        }
        Slices::new(self.frame.origin, self.frame.chart.clone(), vec![(0.0, lattice)])
    }
}
