//! The orders and costs of the grid solvers, as error control sees them.

use obligor_core::{Diagnostics, Error, Estimate, Result};
use obligor_grid::error_control::{
    Convergence, Cost, Discretisation, Regime, converge, safety, work,
};

use super::Answer;
use super::interpolant::{GridSolution, Interpolant};
use super::problem::{Problem, Splitting};
use crate::results::ValueAndHedge;
use crate::vector::Point;

/// Points of a region at which the error is measured.
const TEST_POINTS: usize = 64;
/// What one level, of about √2 times the steps, divides the extrapolated error in time by: third
/// order.
const TIME_CONTRACTION: f64 = 2.8;
/// The levels at which error control starts.
pub(super) const FIRST_LEVEL: usize = 2;
/// The paper's scheme with at most this many steps is not to blame for a grid that is too large.
const FEW_STEPS: usize = 8;

/// What one solve takes.
#[derive(Clone, Copy)]
pub(super) struct Workload {
    pub(super) nanoseconds: f64,
    /// The most numbers held at once.
    pub(super) stored_values: f64,
}

impl Workload {
    fn bytes(self) -> f64 {
        self.stored_values * size_of::<f64>() as f64
    }
}

/// A solver at a level of resolution in space and a number of time steps.
pub(super) trait GridSolver {
    /// How the error in space falls at this level.
    fn space_convergence(&self, space_level: usize) -> Convergence;

    /// How many levels above the time level lie the two solves that Richardson extrapolation
    /// combines. None if time needs no refining.
    fn richardson_offsets(&self) -> Option<[usize; 2]>;

    fn workload(&self, space_level: usize, steps: usize) -> Workload;

    fn solve(&self, space_level: usize, steps: usize) -> Result<GridSolution>;
}

/// Refines `solver` to the problem's tolerance.
pub(super) fn solve(problem: Problem, solver: &dyn GridSolver) -> Result<Answer> {
    let test_points = problem.request.test_points(TEST_POINTS);
    let refinement = Refinement { problem, solver, test_points };
    match solver.richardson_offsets() {
        None => refinement.answer::<1>(),
        Some(_) => refinement.answer::<2>(),
    }
}

/// The steps at a level in time: 1, 2, 3, 4, 6, 8, 12, 16 and so on.
fn steps_at(time_level: usize) -> usize {
    match time_level {
        0 => 1,
        _ => (2 + usize::from(time_level.is_multiple_of(2))) << ((time_level - 1) / 2).min(30),
    }
}

/// The level in time, which is 0 if space is the only dimension.
fn time_level(levels: &[usize]) -> usize {
    levels.get(1).copied().unwrap_or(0)
}

/// A solver whose first dimension is space, and whose second, if it has one, is time.
struct Refinement<'a> {
    problem: Problem<'a>,
    solver: &'a dyn GridSolver,
    test_points: Vec<Point>,
}

impl Refinement<'_> {
    fn answer<const D: usize>(&self) -> Result<Answer> {
        let budget = self.problem.budget;
        let converged = converge::<D, _>(self, budget.tolerance, budget.effort)?;
        let levels = converged.levels();
        let (name, steps) = match self.problem.splitting {
            Splitting::Strang => ("adaptive", self.finest_steps(time_level(&levels))),
            Splitting::LieTrotter(steps) => ("splitting", steps),
        };
        let diagnostics = Diagnostics::new(name)
            .with_count("steps", steps)
            .with_count("space level", levels[0])
            .with_count("solves", converged.solves())
            .with_count("work", converged.work() as usize);
        let (pairs, _) = converged.outputs().as_chunks();
        Ok(Answer {
            outputs: pairs.iter().map(|&[value, hedge]| ValueAndHedge { value, hedge }).collect(),
            interpolant: Some(Interpolant::new(converged.solutions())),
            diagnostics,
            stop_reason: converged.stop_reason(),
        })
    }

    fn finest_steps(&self, time_level: usize) -> usize {
        self.solver.richardson_offsets().map_or(1, |[_, fine]| steps_at(time_level + fine))
    }

    fn time_convergence(&self, level: usize, offsets: [usize; 2]) -> Convergence {
        let [coarse, fine] = offsets.map(|offset| steps_at(level + offset) as f64);
        Convergence::geometric(TIME_CONTRACTION)
            .extrapolated_between(offsets, fine / coarse, 2.0)
            .in_regime(self.time_regime(level))
    }

    /// The first levels have too few steps for the order to show. Beside a jump in the payoff that
    /// is large for the risk aversion, so has every level.
    fn time_regime(&self, level: usize) -> Regime {
        let Problem { request, budget, .. } = self.problem;
        let jump = request.model.risk_aversion * request.claim.payoff.jump() * budget.size;
        if level <= FIRST_LEVEL || jump > safety::LARGE_RISK_ADJUSTED_JUMP {
            Regime::Unresolved
        } else if level == FIRST_LEVEL + 1 {
            Regime::PreAsymptotic
        } else {
            Regime::Asymptotic
        }
    }

    /// Whether the first round is within what a resolution that the user chose may take.
    fn fits_fixed_resolution(&self) -> bool {
        // The round is five extrapolations, of which the first levels' is the dearest.
        const EXTRAPOLATIONS: f64 = 5.0;
        // A solver that refines in time may extrapolate in space too, from one level finer.
        let space_level = FIRST_LEVEL + usize::from(self.solver.richardson_offsets().is_some());
        let finest = self.solver.workload(space_level, self.finest_steps(FIRST_LEVEL));
        let (round, effort) = (EXTRAPOLATIONS * finest.nanoseconds, self.problem.budget.effort);
        finest.bytes() <= work::MEMORY_LIMIT
            && work::check_fixed_resolution("method.steps", round, effort.max(1.0)).is_ok()
    }
}

impl<const D: usize> Discretisation<D> for Refinement<'_> {
    type Solution = GridSolution;

    fn convergence(&self, levels: [usize; D]) -> [Convergence; D] {
        std::array::from_fn(|dimension| match self.solver.richardson_offsets() {
            Some(offsets) if dimension == 1 => self.time_convergence(levels[dimension], offsets),
            _ => self.solver.space_convergence(levels[dimension]),
        })
    }

    fn cost(&self, levels: [usize; D]) -> Cost {
        let workload = self.solver.workload(levels[0], steps_at(time_level(&levels)));
        Cost::nanoseconds(workload.nanoseconds).with_memory(workload.bytes())
    }

    fn solve(&self, levels: [usize; D]) -> Result<GridSolution> {
        let solution = self.solver.solve(levels[0], steps_at(time_level(&levels)))?;
        self.problem.request.check().map(|()| solution)
    }

    /// The value and then the hedge, at each test point in turn.
    fn outputs(&self, solution: &GridSolution) -> Result<Vec<f64>> {
        let model = self.problem.request.model;
        let readings = self.test_points.iter().map(|logs| solution.read(model, 0.0, logs));
        Ok(readings.flat_map(|reading| [reading.value, reading.hedge]).collect())
    }

    /// The tolerance applies to the values, not to the hedges.
    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        Estimate::worst_of(outputs[0], outputs.iter().step_by(2)).error()
    }

    fn size(&self) -> f64 {
        self.problem.budget.size
    }

    fn truncation_error(&self, _output: usize) -> f64 {
        safety::TRUNCATION_SHARE * self.problem.target_error()
    }

    fn refusal(&self) -> Option<Error> {
        let (field, found) = match self.problem.splitting {
            Splitting::LieTrotter(_) if self.fits_fixed_resolution() => return None,
            Splitting::LieTrotter(steps) if steps > FEW_STEPS => {
                ("method.steps", "steps so short that the grid is too fine")
            }
            _ => (
                "assets",
                "a range of prices too wide for a grid at these volatilities and this risk aversion",
            ),
        };
        let expected = "a problem whose first grid fits in memory and takes minutes at most";
        Some(Error::input(field, found, expected))
    }
}
