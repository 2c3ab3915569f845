//! Error control for a price, a surface or a price's derivatives.
//!
//! An exercise boundary leaves an error that depends on where it falls between nodes. Three levels
//! can agree on that by luck, so each round also solves on a staggered grid, and the difference
//! counts as error.

use std::cell::OnceCell;
use std::sync::Arc;

use obligor_core::{Error, Estimate, Result};
use obligor_grid::error_control::{Cache, Refinable, Refined, refine, safety, work};

use super::Problem;
use super::resolution::{Placement, SPACE_RATIO, TIME_RATIO};
use crate::methods::adaptive::derivatives::{self, Bump};
use crate::methods::adaptive::domain::Domain;
use crate::request::Derivatives;

/// The bumps of a rate or intensity, and of a volatility. They are far smaller than the rate's
/// spread over a minute, and far larger than rounding.
const RATE_STEP: f64 = 1e-8;
const VOLATILITY_STEP: f64 = 1e-7;
/// The sweeps that derivatives need beside the price's own.
const BUMPED_SWEEPS: f64 = 3.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    /// The value from each starting point.
    Values,
    Derivatives,
}

pub(super) fn converge(problem: &Problem, wanted: Wanted, work_limit: f64) -> Result<Refined<3>> {
    let refinement =
        Refinement { problem, wanted, outputs: Cache::default(), failure: OnceCell::new() };
    let refined = refine(&refinement, problem.budget.tolerance, work_limit)?;
    refinement.failure.into_inner().map_or(Ok(refined), Err)
}

/// What the rounding of the sweeps at `levels` becomes in the derivatives of this `value`.
pub(super) fn rounding(
    problem: &Problem,
    levels: [usize; 3],
    value: f64,
) -> Result<Derivatives<f64>> {
    let in_difference = 2.0 * safety::SWEEP_ROUNDING * (value.abs() + problem.request.size);
    let grids = problem.grids(levels, Placement::Centred)?;
    let spacing = grids[grids.len() - 1].domain.as_ref().map_or(1.0, Domain::finest_spacing);
    Ok(Derivatives {
        value: 0.0,
        cash_delta: in_difference / spacing,
        cash_gamma: 3.0 * in_difference / spacing.powi(2),
        by_rate: in_difference / RATE_STEP,
        by_intensity: in_difference / RATE_STEP,
        by_volatility: in_difference / VOLATILITY_STEP,
    })
}

struct Refinement<'a> {
    problem: &'a Problem<'a>,
    wanted: Wanted,
    outputs: Cache<([usize; 3], Placement), Vec<f64>>,
    /// The first error of a solve that [`Refinable::unseen_error`] made, and could not return.
    failure: OnceCell<Error>,
}

impl Refinement<'_> {
    fn outputs(&self, levels: [usize; 3], placement: Placement) -> Result<Arc<Vec<f64>>> {
        let levels = self.problem.distinct_levels(levels);
        self.outputs.get_or_compute((levels, placement), || match self.wanted {
            Wanted::Values => Ok(self.problem.today(levels, placement)?.values.clone()),
            Wanted::Derivatives => Ok(self.derivatives(levels, placement)?.outputs().to_vec()),
        })
    }

    /// The bumps are one-sided, and change side with each level in time. So the changes between
    /// levels show their error, and any kink of the price itself.
    fn derivatives(&self, levels: [usize; 3], placement: Placement) -> Result<Derivatives<f64>> {
        let (problem, [_, _, time]) = (self.problem, levels);
        let (today, grids) = (problem.today(levels, placement)?, problem.grids(levels, placement)?);
        let side = if time.is_multiple_of(2) { 1.0 } else { -1.0 };
        let slope = |bump: fn(f64) -> Bump, step: f64| -> Result<f64> {
            let bumped = problem.sweep(&grids, bump(side * step))?;
            Ok((bumped.values[0] - today.values[0]) / (side * step))
        };
        Ok(Derivatives {
            value: today.values[0],
            cash_delta: today.slope,
            cash_gamma: today.curvature - today.slope,
            by_rate: slope(Bump::of_rate, RATE_STEP)?,
            by_intensity: slope(Bump::of_intensity, RATE_STEP)?,
            by_volatility: slope(Bump::of_volatility, VOLATILITY_STEP)?,
        })
    }

    /// The part of the difference from the staggered grid that is put down to `dimension`. The
    /// staggered dimensions share it as they do the changes between levels.
    fn placement_error(&self, levels: [usize; 3], dimension: usize, output: usize) -> Result<f64> {
        let staggered = self.problem.staggered_dimensions();
        if !staggered[dimension] {
            return Ok(0.0);
        }
        let value = self.outputs(levels, Placement::Centred)?[output];
        let mut changes = [0.0; 3];
        for d in (0..3).filter(|&d| staggered[d]) {
            let mut coarser = levels;
            for _ in 0..2 {
                coarser[d] -= 1;
                let change = self.outputs(coarser, Placement::Centred)?[output] - value;
                changes[d] += change.abs() + self.rounding(value);
            }
        }
        let difference = self.outputs(levels, Placement::Staggered)?[output] - value;
        let error = difference.abs() * (changes[dimension] / changes.iter().sum::<f64>());
        Ok(if error.is_nan() { f64::INFINITY } else { error })
    }
}

/// The dimensions are ln S, the rate and time.
impl Refinable<3> for Refinement<'_> {
    fn contraction(&self) -> [f64; 3] {
        let in_space = SPACE_RATIO.powi(if self.problem.has_windows { 2 } else { 3 });
        [in_space, in_space, TIME_RATIO.powi(2)]
    }

    fn credible_gain(&self, _: [usize; 3], dimension: usize) -> f64 {
        if self.problem.has_windows {
            safety::IRREGULAR_GAIN
        } else {
            safety::GAIN_OVER_THEORY * self.contraction()[dimension]
        }
    }

    fn cost(&self, levels: [usize; 3]) -> f64 {
        let sweeps = if self.wanted == Wanted::Values { 1.0 } else { BUMPED_SWEEPS };
        if self.fits_in_memory(levels) { sweeps * self.problem.work(levels) } else { f64::INFINITY }
    }

    /// The finest levels come last, and are solved on the staggered grid too.
    fn round_cost(&self, round: &[[usize; 3]]) -> f64 {
        round.iter().chain(round.last()).map(|&levels| self.cost(levels)).sum()
    }

    fn fits_in_memory(&self, levels: [usize; 3]) -> bool {
        self.problem.bytes(levels) <= work::MEMORY_LIMIT
    }

    fn solve(&self, levels: [usize; 3]) -> Result<Vec<f64>> {
        match self.failure.get() {
            Some(failure) => Err(failure.clone()),
            None => Ok(self.outputs(levels, Placement::Centred)?.to_vec()),
        }
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        match self.wanted {
            Wanted::Values => Estimate::worst_of(Estimate::default(), outputs).error(),
            Wanted::Derivatives => derivatives::governing_error(outputs),
        }
    }

    fn unseen_error(&self, levels: [usize; 3], dimension: usize, output: usize) -> f64 {
        if self.failure.get().is_some() {
            return f64::INFINITY;
        }
        self.placement_error(levels, dimension, output).unwrap_or_else(|error| {
            self.failure.get_or_init(|| error);
            f64::INFINITY
        })
    }

    fn rounding(&self, value: f64) -> f64 {
        safety::ACCUMULATED_ROUNDING * (value.abs() + self.problem.request.size)
    }
}
