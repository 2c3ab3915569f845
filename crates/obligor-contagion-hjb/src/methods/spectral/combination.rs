//! A sparse grid for groups of many firms, by the combination technique.
//!
//! Each axis has a level l, with 2l + 1 Chebyshev nodes. At level 0 its intensity is frozen at a typical
//! value. The surplus of a tensor grid is the mixed difference of the solutions on it and on the grids
//! one level lower along its axes. The surpluses of all grids add up to the solution, and they fall
//! quickly with the number of axes that vary, since firms interact weakly.
//!
//! Grids are added where the surpluses are largest. Those of the grids that have not been refined in
//! turn, which are called active, add up to the error estimate. The steps in time and the default
//! states to keep are chosen first, on the grids with one axis of level 1.
//!
//! The source is T. Gerstner and M. Griebel, "Dimension-adaptive tensor-product quadrature" (2003).

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::sync::Arc;

use obligor_core::{Estimate, Result, StopReason};
use obligor_grid::error_control::{
    Convergence, Cost, Discretisation, Regime, converge, safety, work,
};

use super::Refined;
use super::joint::in_time;
use super::layout::AxisLevels;
use super::solver::{Levels, Solver};
use crate::choice::Choice;
use crate::local::Local;
use crate::market::Market;
use crate::methods::ill_posed::overflow;
use crate::methods::{Comparison, History, Solved, refusal};
use crate::{Investor, Reading, Vector};

/// The first grids are those of pairs of axes at level 1, and of single axes up to this level.
const FIRST_SINGLE_LEVEL: u8 = 3;
const LAST_LEVEL: u8 = 12;
/// The first grids cannot be cut short, so they may take this many times the work limit.
const FIRST_GRIDS_LIMIT: f64 = 3.0;
/// The shares of the tolerance and of the work for the steps and the default states.
const COMMON_TOLERANCE: f64 = 0.25;
const COMMON_WORK: f64 = 0.25;
/// What one level of the default states typically divides their error by.
const STATES_CONTRACTION: f64 = 3.0;
/// The most that two more nodes are believed to divide a surplus by, where the solution is analytic.
const ANALYTIC_GAIN: f64 = 30.0;

/// A weighted sum of the solutions on some grids.
#[derive(Debug)]
struct Combination(Vec<(f64, Arc<History>)>);

impl Solved for Combination {
    fn read(
        &self,
        market: &Market,
        investor: &Investor,
        regime: usize,
        time: f64,
        x: &Vector,
    ) -> Reading {
        let terms =
            self.0.iter().map(|(weight, own)| (*weight, own.local(market, regime, time, x)));
        let (regime, local) = (&market.regimes[regime], Local::weighted_sum(terms));
        Reading::new(market, investor, regime, time, &local, Choice::best_weights)
    }

    fn range(&self, regime: usize, axis: usize) -> RangeInclusive<f64> {
        self.0[0].1.range(regime, axis)
    }

    fn histories(&self) -> Vec<(f64, &History)> {
        self.0.iter().map(|(weight, history)| (*weight, &**history)).collect()
    }
}

fn raised(mut grid: AxisLevels, axis: usize, by: u8) -> AxisLevels {
    grid.0[axis] += by;
    grid
}

/// The grids one level below along each axis that varies, each with that axis.
fn predecessors(grid: AxisLevels) -> impl Iterator<Item = (usize, AxisLevels)> {
    (0..grid.0.len()).filter(move |&axis| grid.0[axis] > 0).map(move |axis| {
        let mut lower = grid;
        lower.0[axis] -= 1;
        (axis, lower)
    })
}

/// The grids in the surplus of one, each with its sign.
fn mixed_difference(grid: AxisLevels) -> Vec<(f64, AxisLevels)> {
    predecessors(grid).fold(vec![(1.0, grid)], |terms, (axis, _)| {
        let lowered = terms.iter().map(|&(sign, mut own): &(f64, AxisLevels)| {
            own.0[axis] -= 1;
            (-sign, own)
        });
        terms.iter().copied().chain(lowered).collect()
    })
}

/// The grid with no axis that varies, and those with one, up to a `level`.
fn single_axes(axes: usize, level: u8) -> Vec<AxisLevels> {
    let frozen = AxisLevels::default();
    let along = |axis: usize| (1..=level).map(move |own| raised(frozen, axis, own));
    [frozen].into_iter().chain((0..axes).flat_map(along)).collect()
}

/// The grids with two axes of level 1.
fn pairs(axes: usize) -> Vec<AxisLevels> {
    let pair = |a: usize, b: usize| raised(raised(AxisLevels::default(), a, 1), b, 1);
    (0..axes).flat_map(|a| (0..a).map(move |b| pair(a, b))).collect()
}

/// The solves that share their steps and default states.
#[derive(Clone, Copy)]
struct Grids<'a> {
    solver: &'a Solver<'a>,
    /// Its level in space sets only the default states.
    common: Levels,
}

impl<'a> Grids<'a> {
    fn new(solver: &'a Solver<'a>, [states, time]: [usize; 2]) -> Self {
        let space = if solver.problem.market.has_many_regimes() { states } else { 0 };
        Self { solver, common: Levels { space, time, ..Levels::default() } }
    }

    fn axes(&self) -> usize {
        self.solver.problem.market.regimes[0].axes()
    }

    fn levels(&self, grid: AxisLevels) -> Levels {
        Levels { by_axis: Some(grid), ..self.common }
    }

    /// The sum of the surpluses of `grids`; none if a solve blew up.
    fn sum(&self, grids: impl IntoIterator<Item = AxisLevels>) -> Result<Option<Arc<dyn Solved>>> {
        let mut weights = BTreeMap::new();
        for (sign, grid) in grids.into_iter().flat_map(mixed_difference) {
            *weights.entry(grid).or_insert(0.0) += sign;
        }
        let mut terms = Vec::new();
        for (grid, weight) in weights.into_iter().filter(|&(_, weight)| weight != 0.0) {
            let Some(history) = self.solver.history(self.levels(grid))? else { return Ok(None) };
            terms.push((weight, history));
        }
        Ok(Some(Arc::new(Combination(terms))))
    }

    /// The memory that the solutions on these `grids` hold.
    fn bytes<'g>(&self, grids: impl IntoIterator<Item = &'g AxisLevels>) -> f64 {
        grids.into_iter().map(|&grid| self.solver.kept_bytes(self.levels(grid))).sum()
    }

    fn work(&self, grids: &[AxisLevels]) -> Result<f64> {
        grids.iter().map(|&grid| self.solver.work(self.levels(grid))).sum()
    }

    /// Refuses first `grids` that are too large. Their steps are taken to be those of the smallest,
    /// which spares building each.
    fn check_size(&self, grids: &[AxisLevels]) -> Result<()> {
        let (solver, problem) = (self.solver, self.solver.problem);
        let bytes = self.bytes(grids);
        if bytes > work::MEMORY_LIMIT {
            return Err(refusal::too_much_memory(&problem.market.place, bytes.log10()));
        }
        let steps = solver.time_grid(self.levels(AxisLevels::default()))?;
        let work: f64 = grids.iter().map(|&grid| solver.work_on(&steps, self.levels(grid))).sum();
        if work > FIRST_GRIDS_LIMIT * work::limit(problem.budget.effort.max(1.0)) {
            return Err(refusal::too_much_work(&problem.market.place, work));
        }
        Ok(())
    }
}

/// The grids with one axis of level 1, refined in the default states and in time.
struct Common<'a>(&'a Solver<'a>);

impl Discretisation<2> for Common<'_> {
    type Solution = Option<Arc<dyn Solved>>;

    fn convergence(&self, _: [usize; 2]) -> [Convergence; 2] {
        let in_states = Convergence::geometric(STATES_CONTRACTION).in_regime(Regime::Irregular);
        [in_states, in_time(self.0)]
    }

    fn cost(&self, levels: [usize; 2]) -> Cost {
        let grids = Grids::new(self.0, levels);
        let all = single_axes(grids.axes(), 1);
        let bytes = grids.bytes(&all);
        if bytes > work::MEMORY_LIMIT {
            return Cost::UNAVAILABLE.with_memory(bytes);
        }
        grids.work(&all).map_or(Cost::UNAVAILABLE, Cost::nanoseconds)
    }

    fn solve(&self, levels: [usize; 2]) -> Result<Self::Solution> {
        let grids = Grids::new(self.0, levels);
        grids.sum(single_axes(grids.axes(), 1))
    }

    fn outputs(&self, solution: &Self::Solution) -> Result<Vec<f64>> {
        self.0.outputs(solution)
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        self.0.problem.governing_error(outputs)
    }

    fn rounding_error(&self, value: f64) -> f64 {
        self.0.problem.rounding_error(value)
    }
}

/// Refuses a group whose first grids are too large.
pub(super) fn check_size(solver: &Solver) -> Result<()> {
    let grids = Grids::new(solver, [2, 1]);
    grids.check_size(&[single_axes(grids.axes(), FIRST_SINGLE_LEVEL), pairs(grids.axes())].concat())
}

pub(super) fn refine(solver: &Solver) -> Result<Refined> {
    check_size(solver)?;
    let (problem, budget) = (solver.problem, &solver.problem.budget);
    let tolerance = budget.tolerance.max(budget.size * solver.layout.unresolved_return);
    let common =
        converge(&Common(solver), COMMON_TOLERANCE * tolerance, COMMON_WORK * budget.effort)?;
    let [states, time] = common.levels();
    let solved = |own: &Arc<Option<Arc<dyn Solved>>>| Option::clone(own).ok_or_else(overflow);
    let against_coarser = |dimension: usize| -> Result<Comparison> {
        Ok([solved(common.finest())?, solved(&common.coarser_solutions(dimension)[0].1)?])
    };
    let mut comparisons = vec![against_coarser(0)?, against_coarser(1)?];
    let mut errors: Vec<f64> = (common.outputs().iter().enumerate())
        .map(|(output, own)| own.error() + solver.truncation_error(output))
        .collect();

    // The other grids take one level fewer in time if its error, which is now known, is small enough.
    let changes =
        distances(&problem.outputs(&*comparisons[1][0])?, &problem.outputs(&*comparisons[1][1])?);
    let values: Vec<f64> = common.outputs().iter().map(|own| own.value()).collect();
    let with_fewer: Vec<f64> =
        errors.iter().zip(changes).map(|(own, change)| own + change).collect();
    let takes_fewer = problem.governing_error(&estimates(&values, &with_fewer))
        <= 2.0 * COMMON_TOLERANCE * budget.tolerance;
    if takes_fewer {
        errors = with_fewer;
    }
    let grids = Grids::new(solver, [states, time - usize::from(takes_fewer)]);

    let mut sparse = SparseGrid::first(grids, values, errors)?;
    let stop_reason = match sparse.refine()? {
        StopReason::Allowance if common.stop_reason() != StopReason::ToleranceMet => {
            common.stop_reason()
        }
        reason => reason,
    };
    let sum_without = |left_out: Option<&AxisLevels>| {
        let others = sparse.outputs.keys().filter(|&own| Some(own) != left_out);
        grids.sum(others.copied())?.ok_or_else(overflow)
    };
    let solved = sum_without(None)?;
    for grid in &sparse.active {
        comparisons.push([Arc::clone(&solved), sum_without(Some(grid))?]);
    }
    let highest = |axis: usize| sparse.outputs.keys().map(|grid| grid.0[axis]).max().unwrap_or(0);
    Ok(Refined {
        outputs: estimates(&problem.outputs(&*solved)?, &sparse.errors()),
        levels: grids.levels(AxisLevels(std::array::from_fn(highest))),
        solved,
        comparisons,
        stop_reason,
    })
}

fn distances(first: &[f64], second: &[f64]) -> Vec<f64> {
    first.iter().zip(second).map(|(first, second)| (first - second).abs()).collect()
}

fn estimates(values: &[f64], errors: &[f64]) -> Vec<Estimate> {
    values.iter().zip(errors).map(|(&value, &error)| Estimate::new(value, error)).collect()
}

/// The grids so far. With each grid it has all those below.
struct SparseGrid<'a> {
    grids: Grids<'a>,
    outputs: BTreeMap<AxisLevels, Vec<f64>>,
    active: BTreeSet<AxisLevels>,
    /// About the outputs' values, against which their errors are weighed.
    values: Vec<f64>,
    /// The errors that no grid changes.
    other_errors: Vec<f64>,
    /// For each axis, the most that a level is believed to divide a surplus by.
    gains: Vec<f64>,
}

impl<'a> SparseGrid<'a> {
    fn first(grids: Grids<'a>, values: Vec<f64>, other_errors: Vec<f64>) -> Result<Self> {
        let (solver, axes) = (grids.solver, grids.axes());
        let along = |axis: usize, level: u8| raised(AxisLevels::default(), axis, level);
        // The solution is not analytic at zero, nor at a kink.
        let gain = |axis: usize| {
            if solver.problem.market.has_kinks() {
                safety::PRE_ASYMPTOTIC_GAIN
            } else if solver.reaches_zero(grids.levels(along(axis, 1)).mesh()) {
                safety::IRREGULAR_GAIN.powi(2)
            } else {
                ANALYTIC_GAIN
            }
        };
        let last_singles = (0..axes).map(|axis| along(axis, FIRST_SINGLE_LEVEL));
        let mut sparse = Self {
            active: last_singles.chain(pairs(axes)).collect(),
            gains: (0..axes).map(gain).collect(),
            outputs: BTreeMap::new(),
            grids,
            values,
            other_errors,
        };
        let all = [single_axes(axes, FIRST_SINGLE_LEVEL), pairs(axes)].concat();
        if sparse.add(&all)? { Ok(sparse) } else { Err(overflow()) }
    }

    /// Solves on the `new` grids. If one blows up, none is added.
    fn add(&mut self, new: &[AxisLevels]) -> Result<bool> {
        let (solver, mut solved) = (self.grids.solver, Vec::new());
        for &grid in new {
            let outputs = solver.outputs(&solver.solve(self.grids.levels(grid))?)?;
            if !outputs.iter().all(|output| output.is_finite()) {
                return Ok(false);
            }
            solved.push((grid, outputs));
        }
        self.outputs.extend(solved);
        Ok(true)
    }

    fn surplus(&self, grid: AxisLevels) -> Vec<f64> {
        let mut sums = vec![0.0; self.values.len()];
        for (sign, own) in mixed_difference(grid) {
            sums.iter_mut()
                .zip(&self.outputs[&own])
                .for_each(|(sum, output)| *sum += sign * output);
        }
        sums
    }

    /// What may lie beyond an active `grid`: its surplus, unless that is small by luck.
    fn errors_beyond(&self, grid: AxisLevels) -> Vec<f64> {
        let mut errors: Vec<f64> = self.surplus(grid).into_iter().map(f64::abs).collect();
        for (axis, lower) in predecessors(grid).filter(|&(axis, _)| grid.0[axis] > 1) {
            for (error, before) in errors.iter_mut().zip(self.surplus(lower)) {
                *error = error.max(before.abs() / self.gains[axis]);
            }
        }
        errors
    }

    fn errors(&self) -> Vec<f64> {
        let mut sums = self.other_errors.clone();
        for &grid in &self.active {
            sums.iter_mut().zip(self.errors_beyond(grid)).for_each(|(sum, own)| *sum += own);
        }
        sums
    }

    fn governing(&self, errors: &[f64]) -> f64 {
        self.grids.solver.problem.governing_error(&estimates(&self.values, errors))
    }

    /// The grids one level above `grid` for which it is the last active one below.
    fn successors(&self, grid: AxisLevels) -> Vec<AxisLevels> {
        let is_refined =
            |own: AxisLevels| self.outputs.contains_key(&own) && !self.active.contains(&own);
        let above = (0..self.grids.axes()).map(|axis| raised(grid, axis, 1));
        above
            .filter(|&new| predecessors(new).all(|(_, own)| own == grid || is_refined(own)))
            .collect()
    }

    /// Refines the active grid of the largest error, until there is a reason to stop.
    fn refine(&mut self) -> Result<StopReason> {
        let (solver, budget) = (self.grids.solver, self.grids.solver.problem.budget);
        let floor = self.governing(&self.other_errors);
        loop {
            let error = self.governing(&self.errors());
            if error <= budget.tolerance {
                return Ok(StopReason::ToleranceMet);
            }
            // Once the tolerance is out of reach, errors below the floor are not worth removing.
            if floor >= budget.tolerance && error <= 2.0 * floor {
                return Ok(StopReason::Allowance);
            }
            let errors =
                self.active.iter().map(|&own| (self.governing(&self.errors_beyond(own)), own));
            let (_, worst) =
                errors.max_by(|a, b| a.0.total_cmp(&b.0)).expect("some grid is active");
            if worst.0.contains(&LAST_LEVEL) {
                return Ok(StopReason::FinestResolution);
            }
            let new = self.successors(worst);
            if self.grids.bytes(self.outputs.keys().chain(&new)) > work::MEMORY_LIMIT {
                return Ok(StopReason::Memory);
            }
            if solver.work_done() + self.grids.work(&new)? > work::limit(budget.effort) {
                return Ok(StopReason::WorkLimit);
            }
            if !self.add(&new)? {
                return Ok(StopReason::Instability);
            }
            self.active.remove(&worst);
            self.active.extend(new);
        }
    }
}
