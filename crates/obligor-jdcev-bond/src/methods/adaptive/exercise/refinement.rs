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
use crate::Bond;
use crate::differentiation::{
    Derivatives, Differentiation, Factor, PricingEquation, RateDerivatives, Span,
};
use crate::methods::adaptive::derivatives;
use crate::methods::adaptive::domain::Domain;
use crate::request::Exercisable;

/// The bumps of a rate or intensity, and of a volatility or recovery. They are far smaller than the
/// rate's spread over a minute, and far larger than rounding.
const RATE_STEP: f64 = 1e-8;
const VOLATILITY_STEP: f64 = 1e-7;
/// A value that a bump moves by less than this share of the contract's size has not moved.
const UNMOVED: f64 = 8.0 * f64::EPSILON;
/// A value that is read between nodes which are all on a bound is within this share of it.
const ON_BOUND: f64 = 1e-4;

#[derive(Clone, Copy)]
pub(super) enum Wanted<'a> {
    /// The value from each starting point.
    Values,
    Derivatives,
    /// The value, and its change along each direction.
    Changes(Differentiation<'a>),
}

impl Wanted<'_> {
    /// The sweeps that one solve adds.
    pub(super) fn sweeps(self, problem: &Problem) -> f64 {
        let count =
            |factors: &[Factor]| factors.iter().filter(|&&own| matters(problem, own)).count();
        match self {
            Self::Values => 1.0,
            Self::Derivatives => {
                let always = Span::ALWAYS;
                let parallel = [Factor::Rate, Factor::Intensity, Factor::Volatility];
                let others = [Factor::Recovery, Factor::InitialRate];
                (count(&parallel.map(|own| own(always))) + count(&others)) as f64
            }
            Self::Changes(wanted) => count(wanted.factors) as f64,
        }
    }
}

/// Whether a `factor` needs a sweep. Today's rate needs none if the grid has rates, or if theta does
/// not depend on it.
fn matters(problem: &Problem, factor: Factor) -> bool {
    let model = problem.request.model;
    match factor {
        Factor::Volatility(_) => model.share_matters(),
        Factor::Recovery => matches!(problem.request.exercisable, Some(Exercisable::Bond(_))),
        Factor::InitialRate => {
            !problem.rate_is_random() && PricingEquation::today(model).in_rate.slope != 0.0
        }
        Factor::LogSpot | Factor::Rate(_) | Factor::Intensity(_) => true,
    }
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
    let grid = &grids[grids.len() - 1];
    let spacing = grid.domain.as_ref().map_or(1.0, Domain::finest_spacing);
    let own = Derivatives {
        value: in_difference,
        cash_delta: in_difference / spacing,
        cash_gamma: 3.0 * in_difference / spacing.powi(2),
        by_rate: in_difference / RATE_STEP,
        by_intensity: in_difference / RATE_STEP,
        by_volatility: in_difference / VOLATILITY_STEP,
        by_recovery: in_difference / VOLATILITY_STEP,
        by_time: 0.0,
    };
    let gaps = grid.rate_nodes().array_windows().map(|[left, right]| right - left);
    let gap = gaps.reduce(f64::min).unwrap_or(RATE_STEP);
    let in_rate = RateDerivatives {
        slope: in_difference / gap,
        curvature: 3.0 * in_difference / gap.powi(2),
        mixed: in_difference / (gap * spacing),
    };
    let by_time = PricingEquation::today(problem.request.model).by_time_error(own, in_rate);
    Ok(Derivatives { by_time, ..own })
}

struct Refinement<'a> {
    problem: &'a Problem<'a>,
    wanted: Wanted<'a>,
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
            Wanted::Changes(wanted) => self.changes(levels, placement, wanted),
        })
    }

    /// The bumps are one-sided, and change side with each level in time. So the changes between
    /// levels show their error, and any kink of the price itself.
    fn slope(&self, levels: [usize; 3], placement: Placement, factor: Factor) -> Result<f64> {
        let (problem, [_, _, time]) = (self.problem, levels);
        if !matters(problem, factor) {
            return Ok(0.0);
        }
        let (today, grids) = (problem.today(levels, placement)?, problem.grids(levels, placement)?);
        let size = match factor {
            Factor::Volatility(_) | Factor::Recovery => VOLATILITY_STEP,
            _ => RATE_STEP,
        };
        let step = if time.is_multiple_of(2) { size } else { -size };
        let bumped = match (factor, problem.request.exercisable) {
            (Factor::Recovery, Some(Exercisable::Bond(bond))) => {
                let bond = Bond { recovery: bond.recovery + step, ..bond.clone() };
                let changed =
                    Problem::new(problem.request, Exercisable::Bond(&bond), problem.budget);
                changed.sweep(&grids, factor.bump(step))?
            }
            _ => problem.sweep(&grids, factor.bump(step))?,
        };
        Ok((bumped.values[0] - today.values[0]) / step)
    }

    fn derivatives(&self, levels: [usize; 3], placement: Placement) -> Result<Derivatives<f64>> {
        let today = self.problem.today(levels, placement)?;
        let slope = |factor| self.slope(levels, placement, factor);
        let own = Derivatives {
            value: today.values[0],
            cash_delta: today.slope,
            cash_gamma: today.curvature - today.slope,
            by_rate: slope(Factor::Rate(Span::ALWAYS))?,
            by_intensity: slope(Factor::Intensity(Span::ALWAYS))?,
            by_volatility: slope(Factor::Volatility(Span::ALWAYS))?,
            by_recovery: slope(Factor::Recovery)?,
            by_time: 0.0,
        };
        let slope = today.in_rate.slope + slope(Factor::InitialRate)?;
        let by_time = self.by_time(own, RateDerivatives { slope, ..today.in_rate });
        Ok(Derivatives { by_time, ..own })
    }

    /// The pricing equation does not hold where a window keeps the value on a bound. No bump moves
    /// it there, which is a sharper sign than its distance from the bound.
    fn by_time(&self, own: Derivatives<f64>, in_rate: RateDerivatives) -> f64 {
        let Problem { request, schedule, starts, .. } = self.problem;
        let rights = self.problem.rights_today(&starts[0]);
        let moved = RATE_STEP * own.by_rate.abs().max(own.by_intensity.abs());
        if moved <= UNMOVED * (own.value.abs() + request.size)
            && rights.margin(own.value) <= ON_BOUND * request.size
        {
            return rights.derivatives_if_used(schedule, own.value).by_time.value();
        }
        PricingEquation::today(request.model).by_time(own, in_rate, schedule.recovery())
    }

    fn changes(
        &self,
        levels: [usize; 3],
        placement: Placement,
        wanted: Differentiation,
    ) -> Result<Vec<f64>> {
        let value = self.problem.today(levels, placement)?.values[0];
        let slopes = wanted.factors.iter().map(|&factor| self.slope(levels, placement, factor));
        let slopes = slopes.collect::<Result<Vec<_>>>()?;
        Ok([value].into_iter().chain(wanted.changes(|index| slopes[index])).collect())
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
        let mut error = 0.0_f64;
        for compared in self.staggered_levels(levels) {
            let difference = self.outputs(compared, Placement::Staggered)?[output]
                - self.outputs(compared, Placement::Centred)?[output];
            let gain = self.contraction()[0].powi((levels[0] - compared[0]) as i32);
            let own = difference.abs() / gain * (changes[dimension] / changes.iter().sum::<f64>());
            error = error.max(if own.is_nan() { f64::INFINITY } else { own });
        }
        Ok(error)
    }

    /// Those at which a round with these `levels` solves on the staggered grid. A boundary in the
    /// share's price may stay in one cell, where two placements can agree by luck, unless a random
    /// rate spreads it over many. The two coarser levels then count too.
    fn staggered_levels(&self, levels: [usize; 3]) -> impl Iterator<Item = [usize; 3]> + use<> {
        let (problem, [space, rate, time]) = (self.problem, levels);
        let may_stay =
            problem.has_windows && problem.request.pays_on_share() && !problem.rate_is_random();
        (0..if may_stay { 3 } else { 1 }).map(move |coarser| [space - coarser, rate, time])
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
        let sweeps = self.wanted.sweeps(self.problem);
        if self.fits_in_memory(levels) { sweeps * self.problem.work(levels) } else { f64::INFINITY }
    }

    /// The finest levels come last, and are solved on the staggered grid too.
    fn round_cost(&self, round: &[[usize; 3]]) -> f64 {
        let staggered = round.last().into_iter().flat_map(|&own| self.staggered_levels(own));
        round.iter().copied().chain(staggered).map(|levels| self.cost(levels)).sum()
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
            Wanted::Values | Wanted::Changes(_) => {
                Estimate::worst_of(Estimate::default(), outputs).error()
            }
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
