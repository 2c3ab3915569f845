//! Refinement in space and time together, for meshes with no graded axis.

use obligor_core::{Error, Estimate, Result};
use obligor_grid::error_control::{Convergence, Cost, Discretisation, Regime, converge};

use super::solver::{Levels, Outcome, Solver, TIME_RATIO};
use super::{Refinement, too_many_steps};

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

impl Discretisation<2> for Solver<'_> {
    type Solution = Outcome;

    fn convergence(&self, own: [usize; 2]) -> [Convergence; 2] {
        // The solution is not analytic at zero.
        let regime = if own[0] <= LAST_SINGLE_NODE_LEVEL || self.reaches_zero(levels(own).mesh()) {
            Regime::Irregular
        } else {
            Regime::Asymptotic
        };
        [
            Convergence::geometric(SPACE_CONTRACTION).in_regime(regime),
            Convergence::algebraic(TIME_RATIO, 4.0),
        ]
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
        Some(too_many_steps())
    }
}
