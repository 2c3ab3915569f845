//! The orders and costs of the grid solvers, as error control sees them.

use std::sync::Arc;

use obligor_core::{Diagnostics, Error, Estimate, Result};
use obligor_grid::error_control::{
    Cache, Convergence, Cost, Discretisation, Regime, converge, safety, work,
};

use super::Answer;
use super::interpolant::{GridSolution, Interpolant};
use super::layer::Layer;
use super::problem::{Problem, Splitting};
use crate::results::ValueAndHedge;
use crate::vector::Point;

/// Points of a region at which the error is measured.
const TEST_POINTS: usize = 64;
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

/// The first smoothing of the payoff.
#[derive(Default)]
pub(super) struct Smoothing {
    pub(super) deviations: f64,
    /// The dimension whose refinement shortens it.
    pub(super) dimension: usize,
}

/// A solver at a level of resolution in space and a number of time steps.
pub(super) trait GridSolver {
    /// How the error in space falls at this level.
    fn space_convergence(&self, space_level: usize) -> Convergence;

    /// The same in time. None if time needs no refining.
    fn time_convergence(&self, time_level: usize) -> Option<Convergence>;

    fn steps(&self, time_level: usize) -> usize;

    /// The steps of the finest solve that the extrapolation at this level uses.
    fn finest_steps(&self, time_level: usize) -> usize;

    /// Whether each level in time stands for its own solve and the next, with their error of first
    /// order cancelled.
    fn cancels_first_order(&self) -> bool {
        false
    }

    /// How far the step that first smooths the payoff reaches, in standard deviations at maturity.
    fn first_smoothing(&self, _space_level: usize, _steps: usize) -> Smoothing {
        Smoothing::default()
    }

    /// Whether this level is too coarse for a window in a coefficient.
    fn misses_window(&self, _space_level: usize) -> bool {
        false
    }

    fn workload(&self, space_level: usize, steps: usize) -> Workload;

    /// If a `layer_aversion` is given, the payoff is first smoothed with it in every direction.
    fn solve(
        &self,
        space_level: usize,
        steps: usize,
        layer_aversion: Option<f64>,
    ) -> Result<GridSolution>;
}

/// Refines `solver` to the problem's tolerance.
pub(super) fn solve(problem: Problem, solver: &dyn GridSolver) -> Result<Answer> {
    let test_points = problem.request.test_points(TEST_POINTS);
    let refinement = Refinement { problem, solver, test_points, solves: Cache::default() };
    match solver.time_convergence(FIRST_LEVEL) {
        None => refinement.answer::<1>(),
        Some(_) => refinement.answer::<2>(),
    }
}

/// The nanoseconds that [`solve`] is expected to take.
pub(super) fn expected_work(problem: Problem, solver: &dyn GridSolver) -> f64 {
    // Refinement mostly ends a level past the first round, which is five extrapolations.
    const ROUNDS: f64 = 10.0;
    let first = solver.workload(FIRST_LEVEL, solver.finest_steps(FIRST_LEVEL));
    ROUNDS * problem.layer.aversions().len() as f64 * first.nanoseconds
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
    /// By level in space and steps, one solve for each aversion of the [`Layer`].
    solves: Cache<[usize; 2], Vec<Arc<GridSolution>>>,
}

impl Refinement<'_> {
    fn answer<const D: usize>(&self) -> Result<Answer> {
        let budget = self.problem.budget;
        let converged = converge::<D, _>(self, budget.tolerance, budget.effort)?;
        let levels = converged.levels();
        let (name, steps) = match self.problem.splitting {
            Splitting::Strang => ("adaptive", self.solver.finest_steps(time_level(&levels))),
            Splitting::LieTrotter(steps) => ("splitting", steps),
        };
        let diagnostics = Diagnostics::new(name)
            .with_count("steps", steps)
            .with_count("space level", levels[0])
            .with_count("solves", converged.solves())
            .with_count("work", converged.work() as usize);
        let weighted = converged.solutions().iter().flat_map(|(weight, bounds)| {
            bounds.iter().map(move |bound| (weight / bounds.len() as f64, bound))
        });
        Ok(Answer {
            outputs: readings(converged.outputs()).collect(),
            interpolant: Some(Interpolant::sum(weighted)),
            diagnostics,
            stop_reason: converged.stop_reason(),
        })
    }

    /// The weights and steps of the solves for which a level in time stands.
    fn terms(&self, time_level: usize) -> Vec<(f64, usize)> {
        let [own, next] = [0, 1].map(|offset| self.solver.steps(time_level + offset));
        if !self.solver.cancels_first_order() {
            return vec![(1.0, own)];
        }
        let weight = next as f64 / (next - own) as f64;
        vec![(1.0 - weight, own), (weight, next)]
    }

    fn solves(&self, space_level: usize, steps: usize) -> Result<Arc<Vec<Arc<GridSolution>>>> {
        let solve = |aversion: Option<f64>| {
            let solution = self.solver.solve(space_level, steps, aversion)?;
            self.problem.request.check().map(|()| Arc::new(solution))
        };
        let aversions = self.problem.layer.aversions().into_iter();
        self.solves.get_or_compute([space_level, steps], || aversions.map(solve).collect())
    }

    /// Whether the first round is within what a resolution that the user chose may take.
    fn fits_fixed_resolution(&self) -> bool {
        // The round is five extrapolations, of which the first levels' is the dearest.
        const EXTRAPOLATIONS: f64 = 5.0;
        // A solver that refines in time may extrapolate in space too, from one level finer.
        let space_level =
            FIRST_LEVEL + usize::from(self.solver.time_convergence(FIRST_LEVEL).is_some());
        let finest = self.solver.workload(space_level, self.solver.finest_steps(FIRST_LEVEL));
        let (round, effort) = (EXTRAPOLATIONS * finest.nanoseconds, self.problem.budget.effort);
        finest.bytes() <= work::MEMORY_LIMIT
            && work::check_fixed_resolution("method.steps", round, effort.max(1.0)).is_ok()
    }
}

/// The outputs at one test point: the value and the hedge, and then half of the gap between the
/// bounds of each that a [`Layer::Between`] gives.
const OUTPUTS: usize = 4;

/// The value and the hedge at each test point, with the errors of their gaps added.
fn readings(outputs: &[Estimate]) -> impl Iterator<Item = ValueAndHedge<Estimate>> {
    let with_gap =
        |own: Estimate, gap: Estimate| Estimate::new(own.value(), own.error() + gap.error());
    outputs.as_chunks::<OUTPUTS>().0.iter().map(move |&[value, hedge, value_gap, hedge_gap]| {
        ValueAndHedge { value: with_gap(value, value_gap), hedge: with_gap(hedge, hedge_gap) }
    })
}

fn is_gap(output: usize) -> bool {
    output % OUTPUTS >= 2
}

impl<const D: usize> Discretisation<D> for Refinement<'_> {
    /// One for each aversion of the [`Layer`].
    type Solution = Vec<Interpolant>;

    fn convergence(&self, levels: [usize; D]) -> [Convergence; D] {
        std::array::from_fn(|dimension| {
            let in_time =
                self.solver.time_convergence(levels[dimension]).filter(|_| dimension == 1);
            let own = in_time.unwrap_or_else(|| self.solver.space_convergence(levels[dimension]));
            if self.problem.unplaced.unresolved { own.in_regime(Regime::Unresolved) } else { own }
        })
    }

    fn cost(&self, levels: [usize; D]) -> Cost {
        // The coarser of two terms is mostly known from the level before.
        let (_, steps) = self.terms(time_level(&levels)).pop().expect("there is a term");
        let workload = self.solver.workload(levels[0], steps);
        let solves = self.problem.layer.aversions().len() as f64;
        Cost::nanoseconds(solves * workload.nanoseconds).with_memory(workload.bytes())
    }

    fn solve(&self, levels: [usize; D]) -> Result<Self::Solution> {
        let mut bounds = vec![Vec::new(); self.problem.layer.aversions().len()];
        for (weight, steps) in self.terms(time_level(&levels)) {
            for (terms, solve) in bounds.iter_mut().zip(self.solves(levels[0], steps)?.iter()) {
                terms.push((weight, solve.clone()));
            }
        }
        Ok(bounds.into_iter().map(Interpolant::new).collect())
    }

    fn outputs(&self, solves: &Self::Solution) -> Result<Vec<f64>> {
        let model = self.problem.request.model;
        let at = |logs: &Point| -> [f64; OUTPUTS] {
            let first = solves[0].read(model, 0.0, logs);
            let last = solves.get(1).map_or(first, |solve| solve.read(model, 0.0, logs));
            let [value_gap, hedge_gap] =
                [last.value - first.value, last.hedge - first.hedge].map(|gap| 0.5 * gap);
            [first.value + value_gap, first.hedge + hedge_gap, value_gap, hedge_gap]
        };
        Ok(self.test_points.iter().flat_map(at).collect())
    }

    /// The tolerance applies to the values, not to the hedges.
    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        let values: Vec<Estimate> = readings(outputs).map(|reading| reading.value).collect();
        Estimate::worst_of(values[0], &values).error()
    }

    /// A gap counts in full until the first smoothing is well within the narrowest window.
    fn misses_feature(&self, levels: [usize; D], dimension: usize, output: usize) -> bool {
        if !is_gap(output) {
            return dimension == 0 && self.solver.misses_window(levels[0]);
        }
        let (Layer::Between(_), Some(switches)) =
            (self.problem.layer, &self.problem.request.payoff_switches)
        else {
            return false;
        };
        let smoothing =
            self.solver.first_smoothing(levels[0], self.solver.steps(time_level(&levels)));
        dimension == smoothing.dimension && smoothing.deviations > 0.5 * switches.narrowest()
    }

    fn size(&self) -> f64 {
        self.problem.budget.size
    }

    fn truncation_error(&self, output: usize) -> f64 {
        let unplaced = self.problem.unplaced.allowance * self.problem.budget.size;
        if is_gap(output) {
            0.0
        } else {
            safety::TRUNCATION_SHARE * self.problem.target_error() + unplaced
        }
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
