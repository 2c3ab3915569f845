//! Refinement of a graded mesh, or of one with many default states, in one dimension at a time.
//!
//! A factorisation grows as the fourth power of the nodes an axis, so the finest mesh is solved on as
//! rarely as can be. The depth is chosen on a coarse mesh, whose error from it is the larger since
//! its first node is farther from zero; if no depth is enough, [`super::corner`] extrapolates in
//! it. The spacing comes next, and the error in time is then found
//! on a coarser mesh. The errors are added.

use obligor_core::{Error, Estimate, Result, StopReason};
use obligor_grid::error_control::{Convergence, Cost, Discretisation, Regime, converge, work};

use super::corner::Curve;
use super::layout::{DEPTH_CONTRACTION, SPACING_RATIO};
use super::solver::{Corner, Levels, Outcome, Solver};
use super::{Refinement, joint};

/// The levels that the other dimensions have while the depth is chosen.
const START: Levels =
    Levels { space: 1, depth: 0, time: 1, corner: Corner::Truncated, by_axis: None };
/// The error in time hardly depends on the mesh, so it is found at no finer level in space.
const FINEST_MESH_FOR_TIME: usize = 3;
/// The order of the differences on a graded axis.
const GRADED_ORDER: f64 = 4.0;

#[derive(Clone, Copy)]
enum Dimension {
    /// From this level on.
    Depth(usize),
    Space,
    Time,
}

impl Dimension {
    fn set(self, levels: Levels, level: usize) -> Levels {
        match self {
            Self::Depth(first) => Levels { depth: first + level, ..levels },
            Self::Space => Levels { space: level, ..levels },
            Self::Time => Levels { time: level, ..levels },
        }
    }

    /// Its shares of the tolerance and of the work that are left. Space is the dearest.
    fn shares(self) -> [f64; 2] {
        match self {
            Self::Depth(_) => [0.25, 0.25],
            Self::Space => [0.8, 0.85],
            Self::Time => [1.0, 0.5],
        }
    }
}

pub(super) fn refine(solver: &Solver) -> Result<Refinement> {
    let count = solver.problem.starting_points().len() * solver.problem.outputs_per_point();
    let errors = (0..count).map(|output| solver.truncation_error(output)).collect();
    let mut total = Total { solver, errors, comparisons: Vec::new(), first_miss: None };

    let mut start = START;
    if solver.layout.is_graded() {
        let depth = total.choose_depth()?;
        total.add(&depth);
        start = depth.levels;
    }
    let space = total.refine(Dimension::Space, start, start)?;
    total.add(&space);
    let has_many_regimes = solver.problem.market.has_many_regimes();
    if has_many_regimes {
        // Two lattices of counts may agree by luck at any one count, so the change before is added.
        let lower = |by: usize| Levels { space: space.levels.space - by, ..space.levels };
        total.comparisons.push([1, 2].map(lower));
    }
    let finest_for_time = if has_many_regimes { START.space } else { FINEST_MESH_FOR_TIME };
    let coarser = Levels {
        space: (space.levels.space - 1).min(finest_for_time),
        corner: Corner::Truncated,
        ..space.levels
    };
    let time = total.refine(Dimension::Time, coarser, space.levels)?;
    total.add(&time);

    // The finest mesh keeps its few steps if their error, which is now known, is small enough, or if
    // more cannot be afforded. Past the tolerance, they must at least halve the error.
    let (problem, finer) = (solver.problem, Levels { time: time.levels.time, ..space.levels });
    let mut with_few_steps = total.clone();
    with_few_steps.add_distance([coarser, time.levels])?;
    let attainable = total.error_at(space.levels)?;
    let enough = if attainable <= problem.budget.tolerance {
        problem.budget.tolerance
    } else {
        2.0 * attainable
    };
    if with_few_steps.error_at(space.levels)? <= enough
        || solver.work(finer)? > total.work_left()
        || solver.solve(finer)?.is_none()
    {
        return with_few_steps.finish(space.levels);
    }
    total.finish(finer)
}

/// The errors of the dimensions so far.
#[derive(Clone)]
struct Total<'a> {
    solver: &'a Solver<'a>,
    /// By output.
    errors: Vec<f64>,
    comparisons: Vec<[Levels; 2]>,
    first_miss: Option<StopReason>,
}

impl Total<'_> {
    fn work_left(&self) -> f64 {
        work::limit(self.solver.problem.budget.effort) - self.solver.work_done()
    }

    fn values(&self, levels: Levels) -> Result<Vec<f64>> {
        self.solver.outputs(&self.solver.solve(levels)?)
    }

    fn estimates(&self, values: impl IntoIterator<Item = f64>) -> Vec<Estimate> {
        values
            .into_iter()
            .zip(&self.errors)
            .map(|(value, &error)| Estimate::new(value, error))
            .collect()
    }

    /// The governing error so far, beside the outputs at these `levels`.
    fn error_at(&self, levels: Levels) -> Result<f64> {
        Ok(self.solver.problem.governing_error(&self.estimates(self.values(levels)?)))
    }

    /// The depth that is enough. If there is none, extrapolation may make up for it.
    fn choose_depth(&self) -> Result<Refinement> {
        let truncated = self.refine_depth(START)?;
        if truncated.stop_reason != StopReason::FinestResolution || !self.solver.layout.has_corner()
        {
            return Ok(truncated);
        }
        // The extrapolations share their solves, and the right one changes least with the depth.
        let error = |own: &Refinement| self.solver.problem.governing_error(&own.outputs);
        Curve::ALL.into_iter().try_fold(truncated, |best, curve| {
            let own = self.refine_depth(Levels { corner: Corner::Extrapolated(curve), ..START })?;
            Ok(if error(&own) < error(&best) { own } else { best })
        })
    }

    /// Refines the depth, and goes on past a lull in the changes if the deepest mesh disagrees.
    fn refine_depth(&self, start: Levels) -> Result<Refinement> {
        let (problem, mut first) = (self.solver.problem, 0);
        let [of_tolerance, of_work] = Dimension::Depth(first).shares();
        loop {
            let mut found = self.refine(Dimension::Depth(first), start, START)?;
            let Some(depth) = self.solver.layout.depth_to_check(found.levels.mesh()) else {
                return Ok(found);
            };
            let deepest = Levels { depth, ..found.levels };
            if self.solver.work(deepest)? > of_work * self.work_left()
                || self.solver.solve(deepest)?.is_none()
            {
                return Ok(found);
            }
            for (output, deep) in found.outputs.iter_mut().zip(self.values(deepest)?) {
                let distance = (output.value() - deep).abs();
                *output = Estimate::new(output.value(), output.error().max(distance));
            }
            if found.stop_reason != StopReason::ToleranceMet
                || problem.governing_error(&found.outputs)
                    <= of_tolerance * problem.budget.tolerance
            {
                return Ok(found);
            }
            first = found.levels.depth - 1;
        }
    }

    /// Refines one `dimension`, with the others as in `others`. The outputs at `best` weigh the
    /// errors so far.
    fn refine(&self, dimension: Dimension, others: Levels, best: Levels) -> Result<Refinement> {
        let (problem, [of_tolerance, of_work]) = (self.solver.problem, dimension.shares());
        let so_far = Some(self.error_at(best)?).filter(|error| error.is_finite()).unwrap_or(0.0);
        // Once the tolerance is out of reach, errors below those so far are not worth removing.
        let room = problem.budget.tolerance - so_far;
        let tolerance = if room > 0.0 { of_tolerance * room } else { so_far };
        let effort = of_work * self.work_left().max(0.0) / work::limit(1.0);
        let converged =
            converge(&OneDimension { solver: self.solver, dimension, others }, tolerance, effort)?;
        let [level] = converged.levels();
        Ok(Refinement {
            levels: dimension.set(others, level),
            outputs: converged.outputs().to_vec(),
            comparisons: vec![[level, level - 1].map(|own| dimension.set(others, own))],
            stop_reason: if room > 0.0 { converged.stop_reason() } else { StopReason::Allowance },
        })
    }

    fn add(&mut self, part: &Refinement) {
        self.errors.iter_mut().zip(&part.outputs).for_each(|(sum, own)| *sum += own.error());
        self.comparisons.extend(&part.comparisons);
        if part.stop_reason != StopReason::ToleranceMet {
            self.first_miss.get_or_insert(part.stop_reason);
        }
    }

    fn add_distance(&mut self, pair: [Levels; 2]) -> Result<()> {
        let (first, second) = (self.values(pair[0])?, self.values(pair[1])?);
        for (sum, (first, second)) in self.errors.iter_mut().zip(first.iter().zip(second)) {
            *sum += (first - second).abs();
        }
        self.comparisons.push(pair);
        Ok(())
    }

    fn finish(self, levels: Levels) -> Result<Refinement> {
        let (problem, outputs) = (self.solver.problem, self.estimates(self.values(levels)?));
        let stop_reason = if problem.governing_error(&outputs) <= problem.budget.tolerance {
            StopReason::ToleranceMet
        } else {
            self.first_miss.unwrap_or(StopReason::WorkLimit)
        };
        Ok(Refinement { levels, outputs, comparisons: self.comparisons, stop_reason })
    }
}

/// The solves that differ in one dimension.
struct OneDimension<'a> {
    solver: &'a Solver<'a>,
    dimension: Dimension,
    others: Levels,
}

impl Discretisation<1> for OneDimension<'_> {
    type Solution = Outcome;

    fn convergence(&self, [level]: [usize; 1]) -> [Convergence; 1] {
        [match self.dimension {
            Dimension::Depth(_) => Convergence::geometric(DEPTH_CONTRACTION),
            Dimension::Space if !self.solver.layout.is_graded() => {
                joint::in_space(self.solver, self.dimension.set(self.others, level))
            }
            // The Hamiltonian's kinks lie between the nodes.
            Dimension::Space => {
                Convergence::algebraic(SPACING_RATIO, GRADED_ORDER).in_regime(Regime::Irregular)
            }
            Dimension::Time => joint::in_time(self.solver),
        }]
    }

    fn cost(&self, [level]: [usize; 1]) -> Cost {
        self.solver.cost(self.dimension.set(self.others, level))
    }

    fn solve(&self, [level]: [usize; 1]) -> Result<Outcome> {
        self.solver.solve(self.dimension.set(self.others, level))
    }

    fn outputs(&self, outcome: &Outcome) -> Result<Vec<f64>> {
        self.solver.outputs(outcome)
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        self.solver.problem.governing_error(outputs)
    }

    fn rounding_error(&self, value: f64) -> f64 {
        self.solver.problem.rounding_error(value)
    }

    fn refusal(&self) -> Option<Error> {
        // After blow-ups no level is available, and it is they that must be reported.
        let round = [0, 1, 2].map(|level| self.dimension.set(self.others, level));
        (!self.solver.has_given_up()).then(|| self.solver.refusal(&round))
    }
}
