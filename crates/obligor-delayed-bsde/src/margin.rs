//! Initial margin.

use obligor_core::special::normal_cdf;
use obligor_core::{Result, check};

/// Initial margin, which covers the move in value after the last exchange of collateral. The default
/// is none.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct InitialMargin {
    pub(crate) amount: f64,
    /// What multiplies the clean value's volatility, in money a root year.
    pub(crate) multiple: f64,
}

impl InitialMargin {
    /// A fixed `amount` of money.
    ///
    /// # Errors
    /// Unless it is from 0 to 10¹⁵.
    pub fn amount(amount: f64) -> Result<Self> {
        Ok(Self { amount: check::amount("", amount)?, multiple: 0.0 })
    }

    /// The quantile at `level` of the clean value's move over a `period`, set again at each moment.
    /// The move is taken to be normal, with the volatility that the deltas then give, as in ISDA's
    /// standard model.
    ///
    /// # Errors
    /// Unless the level is from 0.5 to 0.9999, and the period above 0 and at most 200 years.
    pub fn quantile(level: f64, period: f64) -> Result<Self> {
        check::within("level", level, 0.5..=0.9999)?;
        let bisect = |[low, high]: [f64; 2], _| match f64::midpoint(low, high) {
            middle if normal_cdf(middle) < level => [middle, high],
            middle => [low, middle],
        };
        let [deviations, _] = (0..60).fold([0.0, 4.0], bisect);
        Ok(Self { amount: 0.0, multiple: deviations * check::maturity("period", period)?.sqrt() })
    }

    pub(crate) fn is_some(self) -> bool {
        self != Self::default()
    }

    /// The margin where the clean value has this `volatility`.
    #[inline(always)]
    pub(crate) fn at(self, volatility: f64) -> f64 {
        self.amount + self.multiple * volatility
    }
}
