//! What every method is asked, which outputs it must get right, and what it returns.

use std::fmt::Debug;
use std::ops::RangeInclusive;
use std::sync::Arc;

use obligor_core::internal::Budget;
use obligor_core::{Diagnostics, Estimate, Result};
use obligor_grid::error_control::safety;

use super::History;
use crate::market::{Market, by_axis};
use crate::small_matrix::vector;
use crate::{Investor, Reading, Vector};

/// The result of one solve, which can be read in any state.
pub(crate) trait Solved: Debug + Send + Sync {
    /// The reading at `time` and intensities `x` in the regime numbered `regime`, with no errors.
    fn read(
        &self,
        market: &Market,
        investor: &Investor,
        regime: usize,
        time: f64,
        x: &Vector,
    ) -> Reading;

    /// The intensities on an axis of a regime at which it can be read.
    fn range(&self, regime: usize, axis: usize) -> RangeInclusive<f64>;

    /// The values on a grid, if the method has one.
    fn history(&self) -> Option<&History>;
}

#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub(super) market: &'a Market,
    pub(super) investor: &'a Investor,
    /// The starting intensities of each firm at which the tolerance must hold.
    pub(super) region: &'a [RangeInclusive<f64>],
    /// Its size is |γQ|, which turns errors in the excess return into errors in the value.
    pub(super) budget: Budget<'a>,
}

pub(super) struct Answer {
    /// The estimates of the reading at each of [`Problem::starting_points`], in turn.
    pub(super) outputs: Vec<Estimate>,
    pub(super) solved: Arc<dyn Solved>,
    /// Other solves, whose distances from `solved` add up to its error in any state.
    pub(super) comparisons: Vec<Arc<dyn Solved>>,
    pub(super) diagnostics: Diagnostics,
}

impl Problem<'_> {
    /// Today's intensities, then the corners of the region.
    pub(super) fn starting_points(&self) -> Vec<Vector> {
        let firms = &self.market.regimes[0].firms;
        let corner = |bits: usize| {
            vector(firms.len(), |axis| {
                let range = &self.region[firms[axis]];
                if bits >> axis & 1 == 0 { *range.start() } else { *range.end() }
            })
        };
        let mut points = vec![by_axis(firms, |i| self.market.model.firms[i].intensity)];
        for corner in (0..1 << firms.len()).map(corner) {
            if !points.contains(&corner) {
                points.push(corner);
            }
        }
        points
    }

    /// The reading today, at intensities `x`.
    pub(super) fn read_today(&self, solved: &dyn Solved, x: &Vector) -> Reading {
        solved.read(self.market, self.investor, 0, 0.0, x)
    }

    /// The numbers whose errors are controlled: [`Reading::estimates`] at each starting point.
    pub(super) fn outputs(&self, solved: &dyn Solved) -> Result<Vec<f64>> {
        let mut outputs = Vec::new();
        for x in self.starting_points() {
            outputs.extend(self.read_today(solved, &x).estimates().map(Estimate::value));
        }
        self.market.check().map(|()| outputs)
    }

    /// The value, the certainty equivalent, and each firm's price and weight.
    pub(super) fn outputs_per_point(&self) -> usize {
        2 + 2 * self.market.model.firms.len()
    }

    /// As γ nears 0, Q is nearly all the constant 1/γ, which accumulates no rounding.
    pub(super) fn rounding_error(&self, value: f64) -> f64 {
        safety::UTILITY_ROUNDING * value.abs()
            + safety::COUPLED_ROUNDING * value.abs().min(self.budget.size.max(1.0))
    }

    /// The largest error of a value, or of a price or weight at the lower weight that those have.
    /// The certainty equivalent is a function of the value, so it does not count again.
    pub(super) fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        if !outputs.iter().all(|output| output.is_finite()) {
            return f64::INFINITY;
        }
        let weight = safety::PORTFOLIO_WEIGHT * self.budget.size;
        let weighted = |output: &Estimate| weight * output.error() / output.value().abs().max(1.0);
        let at_point = |outputs: &[Estimate]| {
            let [value, _certainty_equivalent, portfolio @ ..] = outputs else { return 0.0 };
            portfolio.iter().map(weighted).fold(value.error(), f64::max)
        };
        outputs.chunks(self.outputs_per_point()).map(at_point).fold(0.0, f64::max)
    }
}
