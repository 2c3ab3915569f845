//! The questions that the model answers.

use obligor_core::{Result, Solution, check};

use crate::methods;
use crate::request::Request;
use crate::state::State;
use crate::{Claim, Model, Price, Readings, Risks, Settings};

impl Model {
    /// The claim's value and its hedge today.
    ///
    /// ```
    /// use obligor_lrm_hedge::{Asset, Claim, Model, Payoff, Settings};
    ///
    /// let asset = Asset::builder().spot(100.0).volatility(0.2).build()?;
    /// let model = Model::builder().asset(asset).hazard(0.03).build()?;
    /// let call = Claim::builder().maturity(1.0).payoff(Payoff::call(100.0)).build()?;
    /// // The Black–Scholes price, times the probability of survival.
    /// let value = model.price(&call, &Settings::default())?.value();
    /// assert!((value - 7.965_567 * (-0.03_f64).exp()).abs() < 1e-6);
    /// # Ok::<(), obligor_lrm_hedge::Error>(())
    /// ```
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
    /// ```
    /// use obligor_lrm_hedge::{Asset, Claim, Model, Payoff, Settings};
    ///
    /// let asset = Asset::builder().spot(100.0).volatility(0.2).build()?;
    /// let model = Model::builder().asset(asset).build()?;
    /// let call = Claim::builder().maturity(1.0).payoff(Payoff::call(90.0)).barrier(90.0).build()?;
    /// let later = model.price_at(&call, 0.5, &[[104.0, 95.0]], &Settings::default())?;
    /// // With no carry, one share and a loan replicate a call that is knocked out at its strike.
    /// assert!((later.value() - 14.0).abs() < 1e-4);
    /// assert!((later.readings()[0].hedge().value() - 1.0).abs() < 1e-4);
    /// # Ok::<(), obligor_lrm_hedge::Error>(())
    /// ```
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
        let states = checked_states(claim, time, states)?;
        methods::solve(&Request::new(self, claim, time, &states, settings)?)
    }

    /// The risk process of the paper's Definition 3.12, today: the real-world variance of the cost
    /// that is still to come, if the hedge is rebalanced continuously.
    ///
    /// It is solved on a grid. The tolerance is in money squared.
    ///
    /// ```
    /// use obligor_lrm_hedge::{Asset, Claim, Model, Payoff, Settings};
    ///
    /// let asset = Asset::builder().spot(100.0).volatility(0.2).build()?;
    /// let model = Model::builder().asset(asset).hazard(0.1).build()?;
    /// let bond = Claim::builder().maturity(1.0).payoff(Payoff::bond(1.0)).build()?;
    /// // The asset is no hedge for this default, so all of the payment's variance is left.
    /// let survival = (-0.1_f64).exp();
    /// let risk = model.risk(&bond, &Settings::default())?.value();
    /// assert!((risk - survival * (1.0 - survival)).abs() < 1e-5);
    /// # Ok::<(), obligor_lrm_hedge::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::price`]. The Fourier method does not apply.
    pub fn risk(&self, claim: &Claim, settings: &Settings) -> Result<Solution<Risks>> {
        self.risk_at(claim, 0.0, &[[self.asset.spot, self.asset.running_minimum]], settings)
    }

    /// The same at a later `time`, if the hazard has not struck, in each of some `states`: a spot
    /// and a running minimum. The cost is discounted to that time. One solve serves them all.
    ///
    /// # Errors
    /// As for [`Self::risk`] and [`Self::price_at`].
    pub fn risk_at(
        &self,
        claim: &Claim,
        time: f64,
        states: &[[f64; 2]],
        settings: &Settings,
    ) -> Result<Solution<Risks>> {
        let states = checked_states(claim, time, states)?;
        methods::solve_risk(&Request::new(self, claim, time, &states, settings)?)
    }
}

fn checked_states(claim: &Claim, time: f64, states: &[[f64; 2]]) -> Result<Vec<State>> {
    check::within("time", time, 0.0..=claim.maturity)?;
    check::length("states", states, 1..=100_000)?;
    for (index, &[spot, minimum]) in states.iter().enumerate() {
        let field = format!("states[{index}]");
        check::within(&field, check::price(&field, minimum)?, 0.0..=check::price(&field, spot)?)?;
    }
    Ok(states.iter().map(|&[spot, minimum]| State { spot, minimum }).collect())
}
