//! A bond, in the model's time.

use bon::bon;
use obligor_core::{Result, check};

use super::accrual::{Accrual, AccrualPoint};
use super::conversion::{Conversion, ConversionWindow};
use super::payment_dates;
use crate::exercise::Rights;
use crate::leg::{Amount, Leg};
use crate::{Exercise, RecoveryIntegral};

/// A fixed-coupon bond that pays a share of its face at default.
#[derive(Debug, Clone, PartialEq)]
pub struct Bond {
    pub(crate) face: f64,
    pub(crate) recovery: f64,
    pub(crate) per_year: usize,
    /// When a purchase that is agreed today is paid for.
    pub(crate) settlement: f64,
    /// Those that its buyer receives, in order. The face is repaid with the last.
    pub(crate) coupons: Vec<Coupon>,
    pub(crate) rights: Rights,
    pub(crate) conversion: Option<ConversionWindow>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Coupon {
    pub(crate) time: f64,
    pub(crate) amount: f64,
    /// Its time from settlement, by the bond's own day count.
    pub(crate) yield_time: f64,
    pub(crate) accrual: Accrual,
}

/// A bond's payments: the paper's (6), and two of its terms.
pub(crate) struct BondLegs {
    pub(crate) whole: Leg,
    pub(crate) coupons: Leg,
    pub(crate) principal: Leg,
}

#[bon]
impl Bond {
    /// A bond in mid-life, whose coupon dates count back from maturity and each pay a whole coupon.
    /// [`DatedBond`](crate::DatedBond) has calendars, day counts and stubs.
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
        /// When the issuer may buy the bond back, from 0 to maturity.
        #[builder(into, default)]
        calls: Vec<Exercise>,
        /// When the holder may sell it back.
        #[builder(into, default)]
        puts: Vec<Exercise>,
        /// When the holder may exchange it for shares.
        conversion: Option<Conversion>,
    ) -> Result<Self> {
        check_coupon(face, coupon_rate)?;
        let yearly = face * coupon_rate;
        let dates = payment_dates(maturity, "coupons_per_year", coupons_per_year)?;
        let rights = Rights { calls, puts };
        rights.check(0.0, maturity)?;
        conversion.map_or(Ok(()), |own| own.check(0.0, maturity))?;
        let period = (coupons_per_year as f64).recip();
        let amount = yearly / coupons_per_year as f64;
        let coupon = |time: f64| Coupon {
            time,
            amount,
            yield_time: time,
            accrual: Accrual(vec![
                AccrualPoint { time: time - period, accrued: 0.0, years_left: period },
                AccrualPoint { time, accrued: amount, years_left: 0.0 },
            ]),
        };
        Ok(Self {
            face,
            per_year: coupons_per_year,
            settlement: 0.0,
            coupons: dates.into_iter().map(coupon).collect(),
            rights: rights.in_years(|time| time, [0.0, maturity]),
            conversion: conversion
                .and_then(|own| own.in_years(|time| time, maturity, [0.0, maturity])),
            recovery: check::share("recovery", recovery)?,
        })
    }
}

impl Bond {
    /// The interest that has accrued at settlement. It is negative once the bond is ex-coupon.
    pub fn accrued_interest(&self) -> f64 {
        self.accrued_at(self.settlement, 0.0)
    }

    /// When the face is repaid.
    /// The time of the last payment.
    pub fn maturity(&self) -> f64 {
        self.coupons[self.coupons.len() - 1].time
    }

    /// What has accrued of the first coupon that is paid more than `date_tolerance` after `time`.
    pub(crate) fn accrued_at(&self, time: f64, date_tolerance: f64) -> f64 {
        let next = self
            .coupons
            .get(self.coupons.partition_point(|coupon| coupon.time <= time + date_tolerance));
        next.map_or(0.0, |coupon| coupon.accrual.at(time).accrued)
    }

    pub(crate) fn has_rights(&self) -> bool {
        self.conversion.is_some() || self.rights.iter().next().is_some()
    }

    /// Whether a right depends on the share's price.
    pub(crate) fn pays_on_share(&self) -> bool {
        self.conversion.is_some() || self.rights.calls.iter().any(|call| call.trigger.is_some())
    }

    /// The value of its shares at this price of one; 0 unless it can be converted.
    pub(crate) fn parity(&self, spot: f64) -> f64 {
        self.conversion.map_or(0.0, |window| window.ratio * spot)
    }

    pub(crate) fn legs(&self, rule: RecoveryIntegral) -> BondLegs {
        let dates: Vec<f64> = self.coupons.iter().map(|coupon| coupon.time).collect();
        let maturity = self.maturity();
        let coupons = Leg::lumps(
            self.coupons.iter().map(|coupon| (coupon.time, Amount::fixed(coupon.amount))),
        );
        let principal = Leg::lumps([(maturity, Amount::fixed(self.face))]);
        let recovery = Leg::at_default(self.recovery * self.face, maturity);
        let whole = coupons.clone() + principal.clone() + recovery.integrated_by(rule, &dates);
        BondLegs { whole, coupons, principal }
    }
}

/// A positive face, and a rate at which its coupons stay finite.
pub(super) fn check_coupon(face: f64, coupon_rate: f64) -> Result<()> {
    check::positive("face", face)?;
    check::non_negative("coupon_rate", coupon_rate)?;
    let expected = "a rate that pays at most 1e300 a year on this face";
    check::such_that("coupon_rate", coupon_rate, face * coupon_rate <= 1e300, expected).map(drop)
}
