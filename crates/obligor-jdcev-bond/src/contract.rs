//! The contracts, and their payments as legs.

use bon::bon;
use obligor_core::{Result, check};

use crate::RecoveryIntegral;
use crate::leg::{Amount, Leg};

/// A fixed-coupon bond that pays a share of its face at default.
#[derive(Debug, Clone, PartialEq)]
pub struct Bond {
    pub(crate) face: f64,
    coupon: f64,
    recovery: f64,
    dates: Vec<f64>,
}

#[bon]
impl Bond {
    /// A bond whose coupon dates count back from maturity. Each pays a whole coupon, however near
    /// the first may be, so the value is the dirty price.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// The amount repaid at maturity, above 0.
        face: f64,
        /// A year's coupons as a share of face, at least 0: 0.0325 for 3.25%.
        coupon_rate: f64,
        /// From 1 to 366.
        coupons_per_year: usize,
        /// In years, above 0 and at most 200.
        maturity: f64,
        /// The share of face paid at default, from 0 to 1.
        recovery: f64,
    ) -> Result<Self> {
        let yearly =
            check::positive("face", face)? * check::non_negative("coupon_rate", coupon_rate)?;
        Ok(Self {
            face,
            dates: dates(maturity, "coupons_per_year", coupons_per_year)?,
            coupon: yearly / coupons_per_year as f64,
            recovery: check::within("recovery", recovery, 0.0..=1.0)?,
        })
    }
}

impl Bond {
    /// The whole bond, its coupons and its principal: the paper's (6) and two of its terms.
    pub(crate) fn legs(&self, rule: RecoveryIntegral) -> [Leg; 3] {
        let maturity = self.dates[self.dates.len() - 1];
        let coupons = Leg::lumps(self.dates.iter().map(|&t| (t, Amount::fixed(self.coupon))));
        let principal = Leg::lumps([(maturity, Amount::fixed(self.face))]);
        let recovery = Leg::at_default(self.recovery * self.face, maturity);
        let whole = coupons.clone() + principal.clone() + recovery.by(rule, &self.dates);
        [whole, coupons, principal]
    }
}

/// A credit default swap on a notional of one. The accrued premium is paid at default.
#[derive(Debug, Clone, PartialEq)]
pub struct Cds {
    recovery: f64,
    dates: Vec<f64>,
}

#[bon]
impl Cds {
    /// A swap that starts today. Payment dates count back from maturity, so the first period may
    /// be short; it pays for its own length.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// In years, above 0 and at most 200.
        maturity: f64,
        /// From 1 to 366.
        payments_per_year: usize,
        /// From 0 to 1. Protection pays one less this.
        recovery: f64,
    ) -> Result<Self> {
        Ok(Self {
            dates: dates(maturity, "payments_per_year", payments_per_year)?,
            recovery: check::within("recovery", recovery, 0.0..=1.0)?,
        })
    }
}

impl Cds {
    /// The protection leg, and the premium leg for a spread of one.
    pub(crate) fn legs(&self, rule: RecoveryIntegral) -> [Leg; 2] {
        let protection = Leg::at_default(1.0 - self.recovery, self.dates[self.dates.len() - 1]);
        [protection, Leg::accruing(&self.dates)].map(|leg| leg.by(rule, &self.dates))
    }
}

/// Payment dates, counted back from `maturity`.
fn dates(maturity: f64, field: &str, per_year: usize) -> Result<Vec<f64>> {
    let per_year = check::count(field, per_year, 1..=366)? as f64;
    // A date that is today but for rounding has been paid.
    let count = (check::maturity("maturity", maturity)? * per_year - 1e-9).ceil().max(1.0);
    Ok((0..count as usize).rev().map(|back| maturity - back as f64 / per_year).collect())
}

#[cfg(test)]
mod tests {
    use super::dates;

    #[test]
    fn dates_count_back_and_rounding_adds_none() {
        assert_eq!(dates(1.25, "n", 2).unwrap(), [0.25, 0.75, 1.25]);
        assert_eq!(dates(0.1 + 0.2, "n", 10).unwrap().len(), 3);
        assert_eq!(dates(1e-12, "n", 1).unwrap(), [1e-12]);
    }
}
