//! The contracts, and their payments as legs.

use bon::bon;
use obligor_core::{Estimate, Result, check};
use obligor_grid::error_control::safety;

use crate::exercise::Rights;
use crate::leg::{Amount, Leg};
use crate::{Exercise, RecoveryIntegral};

/// A fixed-coupon bond that pays a share of its face at default.
#[derive(Debug, Clone, PartialEq)]
pub struct Bond {
    pub(crate) face: f64,
    pub(crate) recovery: f64,
    pub(crate) per_year: usize,
    /// Those still to be paid, in order. The face is repaid with the last.
    pub(crate) coupons: Vec<Coupon>,
    pub(crate) rights: Rights,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Coupon {
    pub(crate) time: f64,
    pub(crate) amount: f64,
    /// Its time by the bond's own day count.
    pub(crate) yield_time: f64,
    pub(crate) accrual: Accrual,
}

/// The interest accrued through a coupon's period, with straight lines between the points.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Accrual(pub(crate) Vec<AccrualPoint>);

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct AccrualPoint {
    pub(crate) time: f64,
    pub(crate) accrued: f64,
}

/// A time at which the rate of accrual changes, as that of 30/360 does at the ends of months.
pub(crate) struct AccrualKink {
    pub(crate) time: f64,
    pub(crate) quickens: bool,
}

impl Accrual {
    /// Nothing accrues before the first point or after the last, so those are kinks too.
    pub(crate) fn kinks(&self) -> impl Iterator<Item = AccrualKink> {
        let slopes = || {
            let pairs = self.0.array_windows();
            pairs.map(|[start, end]| (end.accrued - start.accrued) / (end.time - start.time))
        };
        let around = [0.0].into_iter().chain(slopes()).zip(slopes().chain([0.0]));
        self.0.iter().zip(around).filter_map(|(point, (before, after))| {
            let is_kink = (after - before).abs() > 1e-6 * (after + before);
            is_kink.then_some(AccrualKink { time: point.time, quickens: after > before })
        })
    }

    fn at(&self, time: f64) -> f64 {
        let next = self.0.partition_point(|point| point.time <= time).clamp(1, self.0.len() - 1);
        let (start, end) = (self.0[next - 1], self.0[next]);
        let fraction = ((time - start.time) / (end.time - start.time)).clamp(0.0, 1.0);
        start.accrued + (end.accrued - start.accrued) * fraction
    }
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
    ) -> Result<Self> {
        check_coupon(face, coupon_rate)?;
        let yearly = face * coupon_rate;
        let dates = payment_dates(maturity, "coupons_per_year", coupons_per_year)?;
        let rights = Rights { calls, puts };
        rights.check(0.0, maturity)?;
        let period = (coupons_per_year as f64).recip();
        let amount = yearly / coupons_per_year as f64;
        let coupon = |time: f64| Coupon {
            time,
            amount,
            yield_time: time,
            accrual: Accrual(vec![
                AccrualPoint { time: time - period, accrued: 0.0 },
                AccrualPoint { time, accrued: amount },
            ]),
        };
        Ok(Self {
            face,
            per_year: coupons_per_year,
            coupons: dates.into_iter().map(coupon).collect(),
            rights: rights.in_years(|time| time, maturity),
            recovery: check::share("recovery", recovery)?,
        })
    }
}

impl Bond {
    /// The interest that has accrued today.
    pub fn accrued_interest(&self) -> f64 {
        self.accrued_at(0.0, 0.0)
    }

    /// The rate that discounts the promised payments to a `dirty_price`, compounded as often as
    /// coupons are paid and on the bond's own day count. `None` if no rate does.
    pub fn yield_at(&self, dirty_price: f64) -> Option<f64> {
        let last = self.coupons[self.coupons.len() - 1].yield_time;
        let payments = || {
            self.coupons
                .iter()
                .map(|coupon| (coupon.yield_time, coupon.amount))
                .chain([(last, self.face)])
        };
        // The logarithm of the price is convex in a continuous rate, so Newton's steps converge.
        let mut rate = 0.0_f64;
        for _ in 0..100 {
            let present_value = |(time, amount): (f64, f64)| amount * (-rate * time).exp();
            let price: f64 = payments().map(present_value).sum();
            let dollar_duration: f64 =
                payments().map(|(time, amount)| time * present_value((time, amount))).sum();
            let change = (price / dirty_price).ln() * price / dollar_duration;
            rate += change;
            if (change * last).abs() < 1e-14 {
                return Some(self.per_year as f64 * (rate / self.per_year as f64).exp_m1())
                    .filter(|rate| rate.is_finite());
            }
        }
        None
    }

    /// The yield at `price`, with the error that the price's own causes.
    pub(crate) fn yield_estimate(&self, price: Estimate) -> Option<Estimate> {
        let (middle, highest) =
            (self.yield_at(price.value())?, self.yield_at(price.value() - price.error())?);
        Some(Estimate::new(middle, (highest - middle).abs() + safety::DIRECT_ROUNDING))
    }

    /// What has accrued of the first coupon that is paid more than `date_tolerance` after `time`.
    pub(crate) fn accrued_at(&self, time: f64, date_tolerance: f64) -> f64 {
        let next = self
            .coupons
            .get(self.coupons.partition_point(|coupon| coupon.time <= time + date_tolerance));
        next.map_or(0.0, |coupon| coupon.accrual.at(time))
    }

    pub(crate) fn has_rights(&self) -> bool {
        self.rights.iter().next().is_some()
    }

    pub(crate) fn legs(&self, rule: RecoveryIntegral) -> BondLegs {
        let dates: Vec<f64> = self.coupons.iter().map(|coupon| coupon.time).collect();
        let maturity = dates[dates.len() - 1];
        let coupons = Leg::lumps(
            self.coupons.iter().map(|coupon| (coupon.time, Amount::fixed(coupon.amount))),
        );
        let principal = Leg::lumps([(maturity, Amount::fixed(self.face))]);
        let recovery = Leg::at_default(self.recovery * self.face, maturity);
        let whole = coupons.clone() + principal.clone() + recovery.integrated_by(rule, &dates);
        BondLegs { whole, coupons, principal }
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
            dates: payment_dates(maturity, "payments_per_year", payments_per_year)?,
            recovery: check::share("recovery", recovery)?,
        })
    }
}

impl Cds {
    /// The protection leg, and the premium leg for a spread of one.
    pub(crate) fn legs(&self, rule: RecoveryIntegral) -> [Leg; 2] {
        let protection = Leg::at_default(1.0 - self.recovery, self.dates[self.dates.len() - 1]);
        [protection, Leg::accruing(&self.dates)].map(|leg| leg.integrated_by(rule, &self.dates))
    }
}

/// Payment dates, counted back from `maturity`.
fn payment_dates(maturity: f64, field: &str, per_year: usize) -> Result<Vec<f64>> {
    let per_year = check::count(field, per_year, 1..=366)? as f64;
    // A date that is today but for rounding has been paid.
    let count = (check::maturity("maturity", maturity)? * per_year - 1e-9).ceil().max(1.0);
    Ok((0..count as usize).rev().map(|back| maturity - back as f64 / per_year).collect())
}

/// A positive face, and a rate at which its coupons stay finite.
pub(crate) fn check_coupon(face: f64, coupon_rate: f64) -> Result<()> {
    check::positive("face", face)?;
    check::non_negative("coupon_rate", coupon_rate)?;
    let expected = "a rate that pays at most 1e300 a year on this face";
    check::such_that("coupon_rate", coupon_rate, face * coupon_rate <= 1e300, expected).map(drop)
}

#[cfg(test)]
mod tests {
    use super::payment_dates;

    #[test]
    fn dates_count_back_and_rounding_adds_none() {
        assert_eq!(payment_dates(1.25, "n", 2).unwrap(), [0.25, 0.75, 1.25]);
        assert_eq!(payment_dates(0.1 + 0.2, "n", 10).unwrap().len(), 3);
        assert_eq!(payment_dates(1e-12, "n", 1).unwrap(), [1e-12]);
    }
}
