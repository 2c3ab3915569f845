//! The questions that the model answers.

use obligor_core::{Result, Solution, check};

use crate::methods;
use crate::request::Extras;
use crate::{Claim, Model, Price, Settings};

impl Model {
    /// The claim's value to us, and its delta.
    ///
    /// # Errors
    /// If a rate leaves its range before maturity, a closure gives a number that is not allowed,
    /// the method does not apply, or the progress callback cancels.
    pub fn price(&self, claim: &Claim, settings: &Settings) -> Result<Solution<Price>> {
        methods::solve(self, claim, &Extras::default(), settings)
    }

    /// As [`Self::price`], with the adjustments, and the exposure at each of `times` with its
    /// quantile at `level`. The tolerance applies to the value alone.
    ///
    /// # Errors
    /// As for [`Self::price`], or unless `times` holds at most 250 increasing times from 0 to
    /// maturity and `level` is from 0.001 to 0.999.
    pub fn explain(
        &self,
        claim: &Claim,
        times: &[f64],
        level: f64,
        settings: &Settings,
    ) -> Result<Solution<Price>> {
        check::length("times", times, 0..=250)?;
        check::each("times", times, |field, time| {
            check::within(field, time, 0.0..=claim.maturity)
        })?;
        check::increasing("times", times)?;
        check::within("level", level, 0.001..=0.999)?;
        methods::solve(self, claim, &Extras { adjustments: true, times, level }, settings)
    }
}
