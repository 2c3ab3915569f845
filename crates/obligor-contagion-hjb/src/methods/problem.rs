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

    /// The values on the grids whose weighted sum it is; none if the method has no grid.
    fn histories(&self) -> Vec<(f64, &History)>;
}

/// Two solves whose distance in any state is one part of a solution's error there.
pub(crate) type Comparison = [Arc<dyn Solved>; 2];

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
    pub(super) comparisons: Vec<Comparison>,
    /// The first so many regimes are far enough from those left out to be read.
    pub(super) readable_regimes: usize,
    pub(super) diagnostics: Diagnostics,
}

/// The kinds of number in a reading.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Output {
    Value,
    CertaintyEquivalent,
    Price,
    Weight,
    Sensitivity,
    Jump,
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
            outputs
                .extend(self.read_today(solved, &x).estimates().into_iter().map(Estimate::value));
        }
        self.market.check().map(|()| outputs)
    }

    /// The value, the certainty equivalent, each firm's price and weight, and H and G of the living.
    pub(super) fn outputs_per_point(&self) -> usize {
        2 + 2 * self.market.model.firms.len() + 2 * self.market.regimes[0].axes().pow(2)
    }

    /// What the output at `index` of [`Self::outputs`] is.
    pub(super) fn output(&self, index: usize) -> Output {
        let (firms, axes) = (self.market.model.firms.len(), self.market.regimes[0].axes());
        match index % self.outputs_per_point() {
            0 => Output::Value,
            1 => Output::CertaintyEquivalent,
            own if own < 2 + firms => Output::Price,
            own if own < 2 + 2 * firms => Output::Weight,
            own if own < 2 + 2 * firms + axes * axes => Output::Sensitivity,
            _ => Output::Jump,
        }
    }

    /// About the certainty equivalent, from the budget's size, which is that to the power γ. Near
    /// γ = 0 the power tells nothing, and the bank account stands in.
    pub(super) fn certainty_equivalent_scale(&self) -> f64 {
        let bank = (self.market.model.rate * self.investor.horizon).exp();
        let from_size = self.budget.size.powf(self.investor.exponent.recip());
        if from_size.is_finite() { from_size.max(bank) } else { bank }
    }

    /// As γ nears 0, Q is nearly all the constant 1/γ, which accumulates no rounding.
    pub(super) fn rounding_error(&self, value: f64) -> f64 {
        safety::UTILITY_ROUNDING * value.abs()
            + safety::COUPLED_ROUNDING * value.abs().min(self.budget.size.max(1.0))
    }

    /// The largest error of a value, or of a price or weight at the lower weight that those have.
    /// The certainty equivalent is a function of the value, so it does not count again. H and G
    /// count through the weights.
    pub(super) fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        if !outputs.iter().all(|output| output.is_finite()) {
            return f64::INFINITY;
        }
        let weight = safety::PORTFOLIO_WEIGHT * self.budget.size;
        let weighted = |output: &Estimate| weight * output.error() / output.value().abs().max(1.0);
        let governing = |(index, output): (usize, &Estimate)| match self.output(index) {
            Output::Value => output.error(),
            Output::Price | Output::Weight => weighted(output),
            Output::CertaintyEquivalent | Output::Sensitivity | Output::Jump => 0.0,
        };
        outputs.iter().enumerate().map(governing).fold(0.0, f64::max)
    }
}
