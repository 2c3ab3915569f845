//! The questions that a model answers.

use std::ops::RangeInclusive;

use obligor_core::{Estimate, Result, Solution, check};

use crate::market::Market;
use crate::model::LARGEST_INTENSITY;
use crate::{Investor, Model, Sampling, Settings, Strategy, methods, simulation};

impl Model {
    /// The investor's best strategy. The solution's value is Q today.
    ///
    /// # Errors
    /// If a living firm's bond matures before the horizon, a closure gives a value that is not
    /// allowed, the method does not apply, the callback cancels, or the expected utility has no
    /// bound, which makes the problem ill-posed.
    pub fn optimise(&self, investor: &Investor, settings: &Settings) -> Result<Solution<Strategy>> {
        let today: Vec<_> = self.firms.iter().map(|firm| firm.intensity..=firm.intensity).collect();
        self.optimise_over(investor, &today, settings)
    }

    /// As [`Self::optimise`], on a grid that also serves starting intensities within `ranges`, one
    /// a firm. The tolerance then holds at the corners of that box too.
    ///
    /// # Errors
    /// If a range is empty or not within 0 to 1,000, or as for [`Self::optimise`].
    pub fn optimise_over(
        &self,
        investor: &Investor,
        ranges: &[RangeInclusive<f64>],
        settings: &Settings,
    ) -> Result<Solution<Strategy>> {
        check::length("ranges", ranges, self.firms.len()..=self.firms.len())?;
        let mut region = Vec::new();
        for (i, (firm, range)) in self.firms.iter().zip(ranges).enumerate() {
            let (maturity, horizon) = (firm.bond.maturity, investor.horizon);
            let lasts = maturity >= horizon || firm.defaulted == firm.count;
            check::such_that(
                &format!("firms[{i}].bond.maturity"),
                maturity,
                lasts,
                format_args!("at least the horizon, {horizon}"),
            )?;
            let low =
                check::within(&format!("ranges[{i}]"), *range.start(), 0.0..=LARGEST_INTENSITY)?;
            let high =
                check::within(&format!("ranges[{i}]"), *range.end(), low..=LARGEST_INTENSITY)?;
            region.push([low.min(firm.intensity), high.max(firm.intensity)]);
        }
        methods::solve(Market::new(self), investor, &region, settings)
    }

    /// The bonds' prices by simulating their payments under the pricing measure, whatever measure
    /// the sampling names. It shares nothing with the solvers, so it is a check on them.
    /// Of the settings, only effort and progress apply.
    ///
    /// # Errors
    /// If a closure gives a value that is not allowed, the work would take more than some minutes,
    /// or the callback cancels.
    pub fn simulate_bond_prices(
        &self,
        sampling: &Sampling,
        settings: &Settings,
    ) -> Result<Vec<Estimate>> {
        simulation::bond_prices(&Market::new(self), sampling, settings)
    }
}
