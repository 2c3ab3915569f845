//! What the share's own risk of default does to u₁ and u₂ at every time, from one refined sweep.

use obligor_core::internal::Budget;
use obligor_core::{Diagnostics, Estimate, Result};
use obligor_grid::error_control::{Convergence, Cost, Discretisation, converge, safety};

use super::Problem;
use super::moments::Moments;
use super::sweep::{Density, Order};
use crate::leg::UnitValues;
use crate::request::Request;

/// Errors are measured at so many even times, and at so many that halve towards today.
const EVEN_TIMES: usize = 37;
const EARLY_TIMES: i32 = 10;

#[derive(Debug, Clone)]
pub(crate) struct ShareEffect {
    moments: Moments,
    /// Increasing times, each with the largest errors of u₁ and u₂ until the one after it.
    errors: Vec<(f64, UnitValues)>,
    pub(crate) diagnostics: Diagnostics,
}

/// The tolerance holds for u₁ and u₂ at every time. It is tighter within the first year, where a swap's
/// annuity is small.
pub(crate) fn share_effect(request: &Request, budget: Budget) -> Result<ShareEffect> {
    let problem = Problem::new(request, budget);
    let even = (1..=EVEN_TIMES).map(|k| request.horizon * k as f64 / EVEN_TIMES as f64);
    let early = (1..=EARLY_TIMES).map(|k| request.horizon.min(1.0) * 0.5_f64.powi(k));
    let between_jumps = problem
        .breakpoints
        .array_windows()
        .flat_map(|&[start, end]| [0.7 * start + 0.3 * end, end]);
    let mut times: Vec<f64> = even.chain(early).chain(between_jumps).collect();
    times.sort_by(f64::total_cmp);

    let refinement = AllTimes { problem, times };
    let converged = converge(&refinement, budget.tolerance, budget.effort)?;
    let mut largest = UnitValues { fixed: 0.0, floating: 0.0 };
    let until = |[fixed, floating]: &[Estimate; 2]| {
        largest.fixed = largest.fixed.max(fixed.error());
        largest.floating = largest.floating.max(floating.error());
        largest
    };
    let until_each: Vec<UnitValues> = converged.outputs().as_chunks().0.iter().map(until).collect();
    let until_next = until_each[1..].iter().chain(until_each.last()).copied();
    Ok(ShareEffect {
        moments: Moments::clone(converged.finest()),
        errors: refinement.times.iter().copied().zip(until_next).collect(),
        diagnostics: refinement.problem.diagnostics(&converged)?,
    })
}

impl ShareEffect {
    /// The sweep's times, between which the effect is smooth.
    pub(crate) fn times(&self) -> Vec<f64> {
        self.moments.times()
    }

    /// u₁ and u₂ at `time`, from what they would be if the intensity were `certain`.
    pub(crate) fn on(&self, certain: UnitValues, time: f64) -> UnitValues {
        let [mass, first_moment] = self.moments.at(time);
        let floating = certain.floating * mass + certain.fixed * first_moment;
        UnitValues { fixed: certain.fixed * mass, floating }
    }

    /// The largest errors of u₁ and u₂ until `time`.
    pub(crate) fn errors(&self, time: f64) -> UnitValues {
        self.errors[self.errors.partition_point(|own| own.0 < time).min(self.errors.len() - 1)].1
    }
}

/// A forward sweep whose outputs are u₁ and u₂ at each of some `times`.
struct AllTimes<'a> {
    problem: Problem<'a>,
    times: Vec<f64>,
}

impl Discretisation<3> for AllTimes<'_> {
    type Solution = Moments;

    fn convergence(&self, levels: [usize; 3]) -> [Convergence; 3] {
        self.problem.convergence(levels)
    }

    fn cost(&self, levels: [usize; 3]) -> Cost {
        self.problem.cost(levels)
    }

    fn solve(&self, levels: [usize; 3]) -> Result<Moments> {
        let (problem, resolution) = (&self.problem, self.problem.resolution(levels)?);
        Density::new(problem, &problem.frame, &resolution, Order::Value, &[])?.moments(&resolution)
    }

    fn outputs(&self, moments: &Moments) -> Result<Vec<f64>> {
        let values = self.times.iter().map(|&time| moments.unit_values(&self.problem.frame, time));
        Ok(values.flat_map(|own| [own.fixed, own.floating]).collect())
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        let each = outputs.as_chunks().0.iter().zip(&self.times);
        let scaled = each.map(|([fixed, floating], time)| {
            (fixed.error() + floating.error()) / time.clamp(0.1, 1.0)
        });
        scaled.fold(0.0, |most, own| if own.is_nan() { f64::INFINITY } else { own.max(most) })
    }

    fn rounding_error(&self, value: f64) -> f64 {
        safety::SWEEP_ROUNDING * (value.abs() + 1.0)
    }
}
