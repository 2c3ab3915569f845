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
    ///
    /// # Examples
    /// A sold call is hedged with borrowed cash, so it has the Black–Scholes price at that rate.
    ///
    /// ```
    /// use obligor_delayed_bsde::*;
    ///
    /// let model = Model::builder()
    ///     .asset(Asset::builder().spot(100.0).volatility(0.2).build()?)
    ///     .funding(Funding::builder().borrow(0.05).lend(0.01).build()?)
    ///     .hedge_financing(Financing::treasury())
    ///     .build()?;
    /// let sold = Claim::builder().maturity(1.0).payoff([Payoff::call(100.0).times(-1.0)]).build()?;
    /// let price = model.price(&sold, &Settings::default())?;
    /// assert!((price.value() + 10.450_583_572).abs() <= price.error_estimate());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn price(&self, claim: &Claim, settings: &Settings) -> Result<Solution<Price>> {
        methods::solve(self, claim, &Extras::default(), settings)
    }

    /// As [`Self::price`], with the adjustments, and the exposure at each of `times` with its
    /// quantile at `level`. The tolerance applies to the value alone.
    ///
    /// # Errors
    /// As for [`Self::price`], or unless `times` holds at most 250 increasing times from 0 to
    /// maturity and `level` is from 0.001 to 0.999.
    ///
    /// # Examples
    /// With no collateral, a bought call loses the share 1 − exp(−λ LGD T) of its clean value.
    ///
    /// ```
    /// use obligor_delayed_bsde::*;
    ///
    /// let model = Model::builder()
    ///     .asset(Asset::builder().spot(100.0).volatility(0.2).build()?)
    ///     .funding(Funding::builder().borrow(0.05).lend(0.05).build()?)
    ///     .hedge_financing(Financing::treasury())
    ///     .counterparty(Party::builder().intensity(0.05).loss_given_default(0.6).build()?)
    ///     .build()?;
    /// let call = Claim::builder().maturity(1.0).payoff([Payoff::call(100.0)]).build()?;
    /// let price = model.explain(&call, &[], 0.95, &Settings::default())?;
    /// let cva = price.adjustments().unwrap().cva();
    /// assert!((cva.value() - 10.450_583_572 * (-0.03_f64).exp_m1()).abs() < 1e-5);
    /// # Ok::<(), Error>(())
    /// ```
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
