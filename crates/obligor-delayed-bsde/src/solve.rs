//! The questions that the model answers.

use obligor_core::{Error, Result, Solution, check};
use obligor_grid::error_control::breakpoints;

use crate::request::{Extras, Request};
use crate::{Adjustments, Claim, LegShare, Model, Price, Settings, methods, seasoning};

/// Exposures are chosen at so many even times, and around so many of the largest payments.
const EVEN_TIMES: u32 = 10;
const LARGEST_PAYMENTS: usize = 6;
const DAY: f64 = 1.0 / 365.0;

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
    /// As for [`Self::price`], or unless `times` holds at most 250 increasing times from the
    /// valuation time to maturity and `level` is from 0.001 to 0.999.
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
            check::within(field, time, self.valuation_time..=claim.maturity)
        })?;
        check::increasing("times", times)?;
        check::within("level", level, 0.001..=0.999)?;
        methods::solve(self, claim, &Extras { adjustments: true, times, level }, settings)
    }

    /// Times for [`Self::explain`] that show the exposure's shape: some even ones, and for each of the
    /// largest payments the day before, its own time, and the last day and the end of the collateral's
    /// window after it.
    ///
    /// # Errors
    /// If the claim does not suit the model, as for [`Self::price`].
    pub fn exposure_times(&self, claim: &Claim) -> Result<Vec<f64>> {
        let ((model, own), settings) = (seasoning::from_now(self, claim)?, Settings::default());
        let request = Request::new(&model, &own, &settings)?;
        let window =
            if model.collateral.is_delayed() { model.collateral.delay.window } else { 0.0 };
        let even = (1..EVEN_TIMES).map(|k| own.maturity * f64::from(k) / f64::from(EVEN_TIMES));
        let around = |date: f64| [date - DAY, date, date + (window - DAY).max(0.0), date + window];
        let inner = request
            .largest_payments(LARGEST_PAYMENTS)
            .into_iter()
            .flat_map(around)
            .chain(even)
            .chain([window]);
        let now = self.valuation_time;
        Ok(breakpoints([now, claim.maturity], inner.map(|time| now + time)))
    }

    /// Each leg's share of the CVA and the FVA in `whole`, which they add up to.
    ///
    /// A leg's share is its own clean value, less its part of the collateral, wherever the set is
    /// charged: Euler's allocation, as in Pykhtin and Rosen (2010). What the adjustments' effect on
    /// themselves and any initial margin leave over is shared in proportion to the sizes of those.
    ///
    /// # Errors
    /// If a leg is a formula or a closure of the path, which has no clean value of its own, or as for
    /// [`Self::price`].
    pub fn leg_shares(
        &self,
        claim: &Claim,
        whole: &Adjustments,
        settings: &Settings,
    ) -> Result<Vec<LegShare>> {
        let (model, claim) = seasoning::from_now(self, claim)?;
        methods::leg_shares(&Request::new(&model, &claim, settings)?, whole)
    }

    /// What the claim's [new trades](crate::Payoff::new_trade) add to its value and to each part of
    /// that. Where it takes a simulation, the sets with and without them have the same paths.
    ///
    /// # Errors
    /// If no leg is new, or as for [`Self::price`].
    pub fn increment(&self, claim: &Claim, settings: &Settings) -> Result<Solution<Adjustments>> {
        if !claim.payoff.iter().any(|leg| leg.is_new) {
            return Err(Error::input("payoff", "no new trade", "at least one"));
        }
        methods::increment(self, claim, settings)
    }
}
