//! The bonds on offer, and the investor who chooses among them.

use bon::bon;
use obligor_core::special::decay_integral;
use obligor_core::{Estimate, Result, check};
use obligor_grid::error_control::safety;

use crate::Coefficient;

/// A bond with a face of one and a continuous coupon.
#[derive(Debug, Clone)]
pub struct Bond {
    pub(crate) coupon: f64,
    pub(crate) recovery: Coefficient,
    pub(crate) maturity: f64,
}

#[bon]
impl Bond {
    /// A bond that pays its recovery at default.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// C, a year, from 0 to 100.
        coupon: f64,
        /// R, from 0 to 1, given the state just before the default.
        #[builder(into)]
        recovery: Coefficient,
        /// In years. If it is before the investor's horizon, the firm has no bond from then on, but can
        /// still default.
        maturity: f64,
    ) -> Result<Self> {
        recovery.check("recovery", check::share)?;
        let coupon = check::within("coupon", coupon, 0.0..=100.0)?;
        Ok(Self { coupon, recovery, maturity: check::maturity("maturity", maturity)? })
    }
}

/// An investor who maximises E\[v^γ/γ\] of her wealth v at a horizon, or E\[ln v\] if γ is 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Investor {
    pub(crate) horizon: f64,
    pub(crate) exponent: f64,
}

#[bon]
impl Investor {
    /// An investor with constant relative risk aversion 1 − γ.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// T, in years, above 0 and at most 200.
        horizon: f64,
        /// γ, from −1,000 up to but not including 1. The paper has 0 < γ < 1.
        utility_exponent: f64,
    ) -> Result<Self> {
        let allowed = (-1000.0..1.0).contains(&utility_exponent);
        let exponent = check::such_that(
            "utility_exponent",
            utility_exponent,
            allowed,
            "a number below 1 and at least -1000",
        )?;
        Ok(Self { horizon: check::maturity("horizon", horizon)?, exponent })
    }
}

impl Investor {
    /// The utility of the wealth with this logarithm.
    pub(crate) fn utility(&self, log_wealth: f64) -> f64 {
        if self.exponent == 0.0 {
            log_wealth
        } else {
            (self.exponent * log_wealth).exp() / self.exponent
        }
    }

    /// The same, with the most that the error in the logarithm could change it.
    pub(crate) fn utility_of(&self, log_wealth: Estimate) -> Estimate {
        let utility = self.utility(log_wealth.value());
        let change = decay_integral(-self.exponent.abs(), log_wealth.error());
        let rounding = safety::UTILITY_ROUNDING * utility.abs();
        Estimate::new(utility, self.marginal(log_wealth.value()) * change + rounding)
    }

    /// The slope of [`Self::utility`].
    pub(crate) fn marginal(&self, log_wealth: f64) -> f64 {
        (self.exponent * log_wealth).exp()
    }
}
