//! Refinement in space and time together, for meshes with no graded axis.

use obligor_core::{Error, Estimate, Result};
use obligor_grid::error_control::{Convergence, Cost, Discretisation, Regime, converge};

use super::Refinement;
use super::solver::{Levels, Outcome, Solver, TIME_RATIO};

/// What one level in space typically divides the error by.
const SPACE_CONTRACTION: f64 = 8.0;
/// Up to this level each adds one node, and so gains only on the even or the odd part of the solution.
const LAST_SINGLE_NODE_LEVEL: usize = 2;

pub(super) fn refine(solver: &Solver) -> Result<Refinement> {
    let budget = &solver.problem.budget;
    let converged = converge(solver, budget.tolerance, budget.effort)?;
    let [space, time] = converged.levels();
    let finest = levels([space, time]);
    Ok(Refinement {
        levels: finest,
        outputs: converged.outputs().to_vec(),
        comparisons: vec![[finest, levels([space - 1, time])], [finest, levels([space, time - 1])]],
        stop_reason: converged.stop_reason(),
    })
}

fn levels([space, time]: [usize; 2]) -> Levels {
    Levels { space, time, ..Levels::default() }
}

/// The solves of the first round.
pub(super) fn first_round() -> [Levels; 5] {
    [[0, 2], [1, 2], [2, 0], [2, 1], [2, 2]].map(levels)
}

/// How collocation converges at these `levels`.
pub(super) fn in_space(solver: &Solver, levels: Levels) -> Convergence {
    // The solution is not analytic at zero, nor at a kink, and a lattice of counts gains unevenly.
    let regime = if solver.problem.market.has_kinks() {
        Regime::Unresolved
    } else if levels.space <= LAST_SINGLE_NODE_LEVEL
        || solver.problem.market.has_many_regimes()
        || solver.reaches_zero(levels.mesh())
    {
        Regime::Irregular
    } else {
        Regime::Asymptotic
    };
    Convergence::geometric(SPACE_CONTRACTION).in_regime(regime)
}

pub(super) fn in_time(solver: &Solver) -> Convergence {
    let has_kinks = solver.problem.market.has_kinks();
    let regime = if has_kinks { Regime::PreAsymptotic } else { Regime::Asymptotic };
    Convergence::algebraic(TIME_RATIO, 4.0).in_regime(regime)
}

impl Discretisation<2> for Solver<'_> {
    type Solution = Outcome;

    fn convergence(&self, own: [usize; 2]) -> [Convergence; 2] {
        [in_space(self, levels(own)), in_time(self)]
    }

    fn cost(&self, own: [usize; 2]) -> Cost {
        Solver::cost(self, levels(own))
    }

    fn solve(&self, own: [usize; 2]) -> Result<Outcome> {
        Solver::solve(self, levels(own))
    }

    fn outputs(&self, outcome: &Outcome) -> Result<Vec<f64>> {
        Solver::outputs(self, outcome)
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        self.problem.governing_error(outputs)
    }

    fn rounding_error(&self, value: f64) -> f64 {
        self.problem.rounding_error(value)
    }

    fn truncation_error(&self, output: usize) -> f64 {
        Solver::truncation_error(self, output)
    }

    fn refusal(&self) -> Option<Error> {
        Some(Solver::refusal(self, &first_round()))
    }
}
