//! Bonds with calendar dates.

use bon::bon;
use obligor_core::{Error, Result, check};
use obligor_dates::{
    Calendar, CouponSchedule, Date, DayCount, Period, Roll, check_date, years_between,
};

use super::accrual::{Accrual, AccrualPoint};
use super::bond::{Bond, Coupon, check_coupon};
use super::conversion::Conversion;
use crate::exercise::{Exercise, Rights};

/// The most business days of a settlement lag or an ex-coupon period.
const MOST_BUSINESS_DAYS: usize = 30;

/// A fixed-coupon bond as its prospectus gives it. [`Self::on`] turns it into a [`Bond`].
///
/// ```
/// use obligor_jdcev_bond::{Date, DatedBond, DayCount};
///
/// let bond = DatedBond::builder()
///     .face(100.0)
///     .coupon_rate(0.045)
///     .coupons_per_year(2)
///     .issue_date(Date::constant(2024, 3, 10))
///     .maturity(Date::constant(2031, 6, 15))
///     .day_count(DayCount::ActualActualIcma)
///     .recovery(0.4)
///     .build()?
///     .on(Date::constant(2024, 5, 2))?;
/// assert!((bond.accrued_interest() - 2.25 * 53.0 / 183.0).abs() < 1e-12);
/// # Ok::<(), obligor_jdcev_bond::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct DatedBond {
    face: f64,
    coupon_rate: f64,
    recovery: f64,
    schedule: CouponSchedule,
    calendar: Calendar,
    equal_coupons: bool,
    settlement_days: i32,
    ex_coupon_days: i32,
    rights: Rights<Date>,
    conversion: Option<Conversion<Date>>,
    maturity: Date,
}

#[bon]
impl DatedBond {
    /// A bond whose coupon dates count back from `last_coupon`, or else from maturity. The first
    /// period is short unless `first_coupon` makes it long. An odd period pays for its own length.
    ///
    /// # Errors
    /// If a number or date is outside the range given for it.
    #[builder]
    pub fn new(
        /// The amount repaid at maturity, above 0.
        face: f64,
        /// A year's coupons as a share of face, at least 0.
        coupon_rate: f64,
        /// 1, 2, 3, 4, 6 or 12.
        coupons_per_year: usize,
        /// When interest starts to accrue.
        issue_date: Date,
        /// After the issue.
        maturity: Date,
        /// One of the regular dates after the issue; by default the first.
        first_coupon: Option<Date>,
        /// The last regular date, before a final period that is short or long.
        last_coupon: Option<Date>,
        /// Whether each regular period pays the same, whatever its length by the day count.
        #[builder(default)]
        equal_coupons: bool,
        /// The business days from a trade to its settlement, up to 30.
        #[builder(default)]
        settlement_days: usize,
        /// A purchase that settles so many business days before a payment, or later, does not
        /// receive that coupon. Up to 30, and no more than a regular period has.
        #[builder(default)]
        ex_coupon_days: usize,
        /// How coupons accrue.
        day_count: DayCount,
        /// Whether a maturity on the last day of its month puts every coupon on one. True by default.
        #[builder(default = true)]
        end_of_month: bool,
        /// The following business day by default.
        #[builder(default)]
        roll: Roll,
        /// Up to 10,000 days besides Saturdays and Sundays on which nothing is paid.
        #[builder(into, default)]
        holidays: Vec<Date>,
        /// The share of face paid at default, from 0 to 1.
        recovery: f64,
        /// When the issuer may buy the bond back, up to maturity.
        #[builder(into, default)]
        calls: Vec<Exercise<Date>>,
        /// When the holder may sell it back.
        #[builder(into, default)]
        puts: Vec<Exercise<Date>>,
        /// When the holder may exchange it for shares.
        conversion: Option<Conversion<Date>>,
    ) -> Result<Self> {
        check_coupon(face, coupon_rate)?;
        check::share("recovery", recovery)?;
        let calendar = Calendar::new(holidays)?;
        let schedule = CouponSchedule::builder()
            .issue_date(issue_date)
            .maturity(maturity)
            .coupons_per_year(coupons_per_year)
            .day_count(day_count)
            .maybe_first_coupon(first_coupon)
            .maybe_last_coupon(last_coupon)
            .end_of_month(end_of_month)
            .roll(roll)
            .calendar(&calendar)
            .build()?;
        let rights = Rights { calls, puts };
        rights.check(Date::MIN, maturity)?;
        conversion.map_or(Ok(()), |own| own.check(Date::MIN, maturity))?;
        let business_days = |field: &str, days: usize| {
            check::count(field, days, 0..=MOST_BUSINESS_DAYS).map(|days| days as i32)
        };
        let ex_coupon_days = business_days("ex_coupon_days", ex_coupon_days)?;
        check_ex_coupon(&schedule, &calendar, ex_coupon_days)?;
        Ok(Self {
            face,
            coupon_rate,
            recovery,
            schedule,
            calendar,
            equal_coupons,
            settlement_days: business_days("settlement_days", settlement_days)?,
            ex_coupon_days,
            rights,
            conversion,
            maturity,
        })
    }
}

impl DatedBond {
    /// The bond as it is bought on `valuation_date`. The model's times are days from then over 365.
    /// A payment on or before the settlement date is not the buyer's.
    ///
    /// # Errors
    /// Unless the last payment is after settlement, and within 200 years.
    pub fn on(&self, valuation_date: Date) -> Result<Bond> {
        let today = check_date("valuation_date", valuation_date)?;
        let (settlement, time) = (self.settlement_date(today), |date| years_between(today, date));
        let periods = self.schedule.periods();
        let last = periods[periods.len() - 1].payment();
        if last <= settlement || time(last) > check::LONGEST_MATURITY {
            let lag = if settlement > today { " that settles" } else { "" };
            let expected = format!("a date{lag} in the 200 years before the last payment, {last}");
            return Err(Error::input("valuation_date", today, expected));
        }
        let life = [settlement, last].map(time);
        Ok(Bond {
            face: self.face,
            recovery: self.recovery,
            per_year: self.schedule.coupons_per_year(),
            settlement: time(settlement),
            coupons: self.coupons_after(settlement, today),
            rights: self.rights.in_years(time, life),
            conversion: self.conversion.and_then(|own| own.in_years(time, self.maturity, life)),
        })
    }

    /// When a purchase on `trade_date` settles.
    pub fn settlement_date(&self, trade_date: Date) -> Date {
        self.calendar.advance(trade_date, self.settlement_days)
    }

    /// The years for which a `period` has paid by a `date` within it.
    fn years_accrued(&self, period: &Period, date: Date) -> f64 {
        let years = self.schedule.year_fraction(period.start(), date);
        let whole = (self.schedule.coupons_per_year() as f64).recip();
        match self.equal_coupons && period.is_regular() {
            true if date == period.end() => whole,
            true => years.min(whole),
            false => years,
        }
    }

    fn coupons_after(&self, settlement: Date, today: Date) -> Vec<Coupon> {
        let (mut coupons, mut yield_time) = (Vec::new(), 0.0);
        for period in self.schedule.periods().iter().filter(|own| own.payment() > settlement) {
            let (is_next, years) = (coupons.is_empty(), self.years_accrued(period, period.end()));
            let elapsed = if is_next {
                self.years_accrued(period, settlement.min(period.end()))
            } else {
                0.0
            };
            yield_time += years - elapsed;
            let is_ex_coupon = is_next
                && settlement >= self.calendar.advance(period.payment(), -self.ex_coupon_days);
            let point = |day: Date| {
                let accrued = self.years_accrued(period, day);
                // The days still to run are counted, since those of 30/360 need not add up.
                let owed = match is_ex_coupon {
                    true => 0.0 - self.schedule.year_fraction(day, period.end()),
                    false => accrued,
                };
                AccrualPoint {
                    time: years_between(today, day),
                    accrued: self.face * self.coupon_rate * owed,
                    years_left: years - accrued,
                }
            };
            coupons.push(Coupon {
                time: years_between(today, period.payment()),
                amount: point(period.end()).accrued,
                yield_time,
                accrual: Accrual(self.days_read(period, settlement).map(point).collect()),
            });
        }
        coupons
    }

    /// The period's ends, and the days between on which the accrued interest is read: that of
    /// `settlement`, and those on which a right may be exercised.
    fn days_read(&self, period: &Period, settlement: Date) -> impl Iterator<Item = Date> {
        let (start, end) = (period.start(), period.end());
        let is_read = move |&day: &Date| {
            day == settlement
                || (day > settlement && self.rights.iter().any(|right| right.is_open_at(day)))
        };
        let may_be_read = start < settlement || self.rights.iter().next().is_some();
        let inner = std::iter::successors(start.tomorrow().ok(), |day| day.tomorrow().ok())
            .take_while(move |&day| may_be_read && day < end);
        [start].into_iter().chain(inner.filter(is_read)).chain([end])
    }
}

/// A bond goes ex-coupon for one coupon at a time.
fn check_ex_coupon(schedule: &CouponSchedule, calendar: &Calendar, days: i32) -> Result<()> {
    let is_too_short =
        |own: &&Period| own.is_regular() && calendar.advance(own.payment(), -days) < own.start();
    match schedule.periods().iter().filter(|_| days > 0).find(is_too_short) {
        Some(period) => {
            let (start, end) = (period.start(), period.end());
            let expected =
                format!("no more business days than the period from {start} to {end} has");
            Err(Error::input("ex_coupon_days", days, expected))
        }
        None => Ok(()),
    }
}
