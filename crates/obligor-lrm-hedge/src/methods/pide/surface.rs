//! The value and a hedge at many dates, to be read along simulated paths.

use obligor_core::Result;

use super::Solver;
use super::domain::{Domain, real_world_margin};
use super::equation::Equation;
use super::mesh::Mesh;
use crate::Hedge;
use crate::request::Request;
use crate::state::{Holdings, State};

/// The mesh is the finest that has at most so many nodes over all dates, up to this level.
const MOST_NODES: usize = 3_000_000;
const FINEST_SPACE_LEVEL: usize = 7;
const TIME_LEVEL: usize = 4;
/// A share of the claim's size. Paths all but never come near the edges that it gives.
const TRUNCATION: f64 = 1e-8;

pub(crate) struct Surface {
    mesh: Mesh,
    /// On each date, what the slice's values leave out: the barrier's recovery and the accrued coupon.
    at_barrier: Vec<f64>,
    slices: Vec<Holdings<Vec<f64>>>,
}

impl Surface {
    /// At `dates` before maturity, on the finest mesh that fits and one level coarser in space and time.
    pub(crate) fn fine_and_coarse(
        request: &Request,
        dates: &[f64],
        hedge: Hedge,
    ) -> Result<[Self; 2]> {
        let margin = real_world_margin(request);
        let domain =
            Domain::new(request, request.needs_minimum(), TRUNCATION * request.size(), margin);
        let fits = |&level: &usize| domain.mesh(level).size() * dates.len().max(100) <= MOST_NODES;
        let finest = (1..=FINEST_SPACE_LEVEL).take_while(fits).last().unwrap_or(1);
        let solver = Solver::new(request, domain, dates);
        Ok([
            Self::new(&solver, [finest, TIME_LEVEL], dates, hedge)?,
            Self::new(&solver, [finest - 1, TIME_LEVEL - 1], dates, hedge)?,
        ])
    }

    fn new(
        solver: &Solver,
        [space, time]: [usize; 2],
        dates: &[f64],
        hedge: Hedge,
    ) -> Result<Self> {
        let (mesh, steps) = (solver.domain.mesh(space), solver.time_steps.count(time));
        let planner = &mut solver.planner.borrow_mut();
        let mut equation =
            Equation::new(solver.request, &solver.domain, &mesh, steps, hedge, planner);
        let grid = solver.time_steps.grid(time);
        let slices = equation.solve_backwards(equation.terminal_values()?, &grid, dates)?;
        let claim = solver.request.claim;
        let paid = |&date: &f64| claim.barrier_recovery + claim.coupons.accrued(date);
        Ok(Self { mesh, at_barrier: dates.iter().map(paid).collect(), slices })
    }

    /// The holdings at the date numbered `date`, by cubic interpolation.
    pub(crate) fn at(&self, date: usize, state: State) -> Holdings<f64> {
        let Holdings { value, shares } = &self.slices[date];
        let [value, shares] = self.mesh.interpolate::<4, 2>([value, shares], state);
        Holdings { value: value + self.at_barrier[date], shares }
    }
}
