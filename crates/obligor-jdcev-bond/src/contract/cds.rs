//! Credit default swaps.

use bon::bon;
use obligor_core::{Estimate, Result, check};
use obligor_dates::{Calendar, Date, StandardSwapSchedule, days_between, years_between};

use super::payment_dates;
use crate::leg::{Amount, Leg};
use crate::{RecoveryIntegral, ShortRate};

const DAY: f64 = 1.0 / 365.0;
/// A standard premium accrues by Act/360.
const DAYS_OF_PREMIUM: f64 = 360.0;

/// A credit default swap. The accrued premium is paid at default.
#[derive(Debug, Clone, PartialEq)]
pub struct Cds {
    pub(crate) recovery: f64,
    pub(crate) coupon: Option<f64>,
    pub(crate) notional: f64,
    premiums: Premiums,
}

#[derive(Debug, Clone, PartialEq)]
enum Premiums {
    /// They accrue from today, in years, and are paid at these times.
    Plain(Vec<f64>),
    Standard {
        trade_date: Date,
        schedule: StandardSwapSchedule,
    },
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
        /// A fixed premium, from 0 to 100: 0.01 for 100 basis points. With it the swap has an upfront.
        coupon: Option<f64>,
        /// Above 0, and 1 by default. It scales the upfront and the accrued premium.
        notional: Option<f64>,
    ) -> Result<Self> {
        let dates = payment_dates(maturity, "payments_per_year", payments_per_year)?;
        Self::checked(Premiums::Plain(dates), recovery, coupon, notional)
    }

    /// A swap on the conventions of the ISDA standard model. Premiums are quarterly and accrue by
    /// Act/360, the first is paid in full, and what has accrued is paid back with the upfront.
    ///
    /// ```
    /// use obligor_jdcev_bond::{Cds, Date};
    ///
    /// let terms = Cds::standard().trade_date(Date::constant(2026, 3, 6)).recovery(0.4);
    /// let swap = terms.maturity(Date::constant(2030, 12, 20)).coupon(0.01).notional(1e7).build()?;
    /// assert!((swap.accrued_premium().unwrap() - 1e5 * 75.0 / 360.0).abs() < 1e-9);
    /// # Ok::<(), obligor_jdcev_bond::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a number or date is outside the range given for it.
    #[builder(finish_fn = build)]
    pub fn standard(
        /// Today. The model's times are days from then over 365.
        trade_date: Date,
        /// The last day of protection; [`StandardSwapSchedule::maturity_of_tenor`] gives it.
        maturity: Date,
        /// From 0 to 1.
        recovery: f64,
        /// The fixed premium, from 0 to 100. With it the swap has an upfront.
        coupon: Option<f64>,
        /// Above 0, and 1 by default.
        notional: Option<f64>,
        /// Up to 10,000 days besides Saturdays and Sundays on which nothing is paid.
        #[builder(into, default)]
        holidays: Vec<Date>,
    ) -> Result<Self> {
        let schedule = StandardSwapSchedule::new(trade_date, maturity, &Calendar::new(holidays)?)?;
        Self::checked(Premiums::Standard { trade_date, schedule }, recovery, coupon, notional)
    }
}

impl Cds {
    fn checked(
        premiums: Premiums,
        recovery: f64,
        coupon: Option<f64>,
        notional: Option<f64>,
    ) -> Result<Self> {
        Ok(Self {
            premiums,
            recovery: check::share("recovery", recovery)?,
            coupon: coupon
                .map(|coupon| check::within("coupon", coupon, 0.0..=100.0))
                .transpose()?,
            notional: check::price("notional", notional.unwrap_or(1.0))?,
        })
    }

    /// When protection ends, in years.
    pub fn maturity(&self) -> f64 {
        self.period_ends().pop().unwrap_or_default()
    }

    /// The premium that has accrued on the notional, if the swap has a coupon. The seller pays it
    /// back at cash settlement.
    pub fn accrued_premium(&self) -> Option<f64> {
        Some(self.notional * self.coupon? * self.accrued_years())
    }

    pub(crate) fn accrued_years(&self) -> f64 {
        match &self.premiums {
            Premiums::Plain(_) => 0.0,
            Premiums::Standard { schedule, .. } => schedule.accrued_days() / DAYS_OF_PREMIUM,
        }
    }

    /// What a premium of one a year pays at a default now.
    pub(crate) fn accrued_at_default(&self) -> f64 {
        match &self.premiums {
            Premiums::Plain(_) => 0.0,
            Premiums::Standard { trade_date, schedule } => {
                -accrual_origin(*trade_date, schedule.periods()[0].start()) / DAY / DAYS_OF_PREMIUM
            }
        }
    }

    /// The time after which nothing is paid and nothing protected.
    pub(crate) fn last_date(&self) -> f64 {
        match &self.premiums {
            Premiums::Plain(_) => self.maturity(),
            Premiums::Standard { trade_date, schedule } => {
                let payments = schedule.periods().iter().map(|own| own.payment());
                let last = payments.fold(schedule.cash_settlement(), Date::max);
                years_between(*trade_date, last).max(self.maturity())
            }
        }
    }

    /// The default-free value today of one unit at cash settlement.
    pub(crate) fn settlement_discount(&self, rate: &ShortRate) -> f64 {
        match &self.premiums {
            Premiums::Plain(_) => 1.0,
            Premiums::Standard { trade_date, schedule } => {
                rate.discount_factor(years_between(*trade_date, schedule.cash_settlement()))
            }
        }
    }

    /// What the buyer pays at cash settlement, given the values of the [`Self::legs`].
    pub(crate) fn upfront(&self, rate: &ShortRate, legs: [Estimate; 2]) -> Option<Estimate> {
        let [protection, annuity] = legs;
        Some(
            (protection + annuity * -self.coupon?)
                * (self.notional / self.settlement_discount(rate)),
        )
    }

    /// The times that the firm must reach for each premium to be paid in full. A date's time is the
    /// end of that day.
    fn period_ends(&self) -> Vec<f64> {
        match &self.premiums {
            Premiums::Plain(dates) => dates.clone(),
            Premiums::Standard { trade_date, schedule } => {
                let days =
                    schedule.periods().iter().map(|own| days_between(*trade_date, own.end()));
                days.map(|days| (days - 1.0) / 365.0).collect()
            }
        }
    }

    /// For a notional of one: the protection leg, and the premium leg for a spread of one, less the
    /// accrued premium that is paid back.
    pub(crate) fn legs(&self, rate: &ShortRate, rule: RecoveryIntegral) -> [Leg; 2] {
        let ends = self.period_ends();
        let annuity = match &self.premiums {
            Premiums::Plain(dates) => Leg::accruing(dates),
            Premiums::Standard { trade_date, schedule } => {
                let rebate = -self.accrued_years() * self.settlement_discount(rate);
                standard_premiums(*trade_date, schedule, &ends, rate)
                    + Leg::lumps([(0.0, Amount::fixed(rebate))])
            }
        };
        let protection = Leg::at_default(1.0 - self.recovery, ends[ends.len() - 1]);
        [protection, annuity].map(|leg| leg.integrated_by(rule, &ends))
    }
}

/// The time from which a period with this `start` has accrued at a default. The day of the default
/// accrues whole, which on average adds half a day.
fn accrual_origin(trade_date: Date, start: Date) -> f64 {
    years_between(trade_date, start) - 1.5 * DAY
}

/// Each premium, if the firm reaches the one of the `ends`, and what has accrued if it does not.
fn standard_premiums(
    trade_date: Date,
    schedule: &StandardSwapSchedule,
    ends: &[f64],
    rate: &ShortRate,
) -> Leg {
    let time = |date: Date| years_between(trade_date, date);
    let (mut in_full, mut accruals) = (Vec::new(), Vec::new());
    for (period, &end) in schedule.periods().iter().zip(ends) {
        let premium = days_between(period.start(), period.end()) / DAYS_OF_PREMIUM;
        in_full.push((end, rate.deferred(premium, [end, time(period.payment())])));
        accruals.push([accrual_origin(trade_date, period.start()), end]);
    }
    Leg::lumps(in_full) + Leg::accrued_at_default(&accruals).scaled(365.0 / DAYS_OF_PREMIUM)
}
