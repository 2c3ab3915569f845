//! The questions that the model answers.

use obligor_core::{Result, Solution, check};

use crate::methods;
use crate::request::Request;
use crate::{Claim, Model, Price, Readings, Settings};

impl Model {
    /// The claim's value and its hedge today.
    ///
    /// # Errors
    /// If a closure gives a number that is not allowed, the method does not apply, or the progress
    /// callback cancels.
    pub fn price(&self, claim: &Claim, settings: &Settings) -> Result<Solution<Price>> {
        let states = [[self.asset.spot, self.asset.running_minimum]];
        Ok(self.price_at(claim, 0.0, &states, settings)?.map(|all| Price(all.0[0])))
    }

    /// The same at a later `time`, if the hazard has not struck, in each of some `states`: a spot
    /// and a running minimum. One solve serves them all.
    ///
    /// # Errors
    /// As for [`Self::price`], or unless the time is from 0 to maturity and there are 1 to 100,000
    /// states whose minimum is above 0 and at most the spot.
    pub fn price_at(
        &self,
        claim: &Claim,
        time: f64,
        states: &[[f64; 2]],
        settings: &Settings,
    ) -> Result<Solution<Readings>> {
        check::within("time", time, 0.0..=claim.maturity)?;
        check::length("states", states, 1..=100_000)?;
        for (index, &[spot, minimum]) in states.iter().enumerate() {
            let field = format!("states[{index}]");
            check::within(
                &field,
                check::price(&field, minimum)?,
                0.0..=check::price(&field, spot)?,
            )?;
        }
        methods::solve(&Request::new(self, claim, time, states, settings)?)
    }
}
