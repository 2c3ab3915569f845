//! The questions that the model answers.

use obligor_core::{Result, Solution, check};

use crate::methods::{self, Problem};
use crate::model::price;
use crate::{Claim, Model, Position, Positions, Settings};

impl Model {
    /// The claim's value and its hedge today.
    ///
    /// # Errors
    /// If a closure gives a number that is not allowed, the method does not apply, or the progress
    /// callback cancels.
    pub fn hedge(&self, claim: &Claim, settings: &Settings) -> Result<Solution<Position>> {
        let states = [[self.asset.spot, self.asset.running_minimum]];
        Ok(self.hedge_at(claim, 0.0, &states, settings)?.map(|all| all.0[0]))
    }

    /// The same at a later `time`, if the hazard has not struck, in each of some `states`: a spot
    /// and a running minimum. One solve serves them all.
    ///
    /// # Errors
    /// As for [`Self::hedge`], or unless the time is from 0 to maturity and there are 1 to 100,000
    /// states whose minimum is above 0 and at most the spot.
    pub fn hedge_at(
        &self,
        claim: &Claim,
        time: f64,
        states: &[[f64; 2]],
        settings: &Settings,
    ) -> Result<Solution<Positions>> {
        check::within("time", time, 0.0..=claim.maturity)?;
        check::length("states", states, 1..=100_000)?;
        for (index, &[spot, minimum]) in states.iter().enumerate() {
            let field = format!("states[{index}]");
            check::within(&field, price(&field, minimum)?, 0.0..=price(&field, spot)?)?;
        }
        methods::solve(&Problem::new(self, claim, time, states, settings)?)
    }
}
