//! Bonds with calendar dates.

mod day_count;

use bon::bon;
use jiff::ToSpan;
use jiff::civil::Date;
use obligor_core::{Error, Result, check};

use self::day_count::days;
pub use self::day_count::{DayCount, Roll};
use crate::Bond;
use crate::contract::{Accrual, AccrualPoint, Coupon};
use crate::exercise::{Exercise, Rights};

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
    per_year: usize,
    recovery: f64,
    day_count: DayCount,
    /// The regular dates, from one on or before the issue.
    cycle: Vec<Date>,
    periods: Vec<Period>,
    rights: Rights<Date>,
}

/// One coupon's accrual period, and the business day on which it is paid.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Period {
    start: Date,
    end: Date,
    payment: Date,
}

/// The dates that are whole periods before `maturity`, from the last one on or before the `issue`.
fn regular_dates(issue: Date, maturity: Date, per_year: usize, end_of_month: bool) -> Vec<Date> {
    let at_month_end = end_of_month && maturity == maturity.last_of_month();
    let backwards = maturity
        .series((-12 / per_year as i64).months())
        .map(|date| if at_month_end { date.last_of_month() } else { date });
    let after_issue = backwards.clone().take_while(|&date| date > issue).count();
    let mut dates: Vec<Date> = backwards.take(after_issue + 1).collect();
    dates.reverse();
    dates
}

/// Where the first coupon stands among the regular dates `cycle`.
fn first_coupon_index(cycle: &[Date], first_coupon: Option<Date>) -> Result<usize> {
    let Some(date) = first_coupon else { return Ok(1) };
    cycle[1..].binary_search(&date).map(|index| index + 1).map_err(|index| {
        let near = cycle[(index + 1).min(cycle.len() - 1)];
        let expected =
            format!("a date after the issue that is whole periods before maturity, such as {near}");
        Error::input("first_coupon", date, expected)
    })
}

/// The model's time of `date`.
fn model_time(today: Date, date: Date) -> f64 {
    days(today, date) / 365.0
}

fn check_year(field: &str, date: Date) -> Result<Date> {
    if (1800..=2400).contains(&date.year()) {
        Ok(date)
    } else {
        Err(Error::input(field, date, "a date from 1800 to 2400"))
    }
}

#[bon]
impl DatedBond {
    /// A bond whose coupon dates count back from maturity. The first period is short unless
    /// `first_coupon` makes it long, and pays for its own length.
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
        mut holidays: Vec<Date>,
        /// The share of face paid at default, from 0 to 1.
        recovery: f64,
        /// When the issuer may buy the bond back, up to maturity.
        #[builder(into, default)]
        calls: Vec<Exercise<Date>>,
        /// When the holder may sell it back.
        #[builder(into, default)]
        puts: Vec<Exercise<Date>>,
    ) -> Result<Self> {
        crate::contract::check_coupon(face, coupon_rate)?;
        check::share("recovery", recovery)?;
        check::length("holidays", &holidays, 0..=10_000)?;
        if ![1, 2, 3, 4, 6, 12].contains(&coupons_per_year) {
            return Err(Error::input("coupons_per_year", coupons_per_year, "1, 2, 3, 4, 6 or 12"));
        }
        if check_year("maturity", maturity)? <= check_year("issue_date", issue_date)? {
            return Err(Error::input(
                "maturity",
                maturity,
                format_args!("a date after the issue, {issue_date}"),
            ));
        }
        let rights = Rights { calls, puts };
        rights.check(Date::MIN, maturity)?;

        let cycle = regular_dates(issue_date, maturity, coupons_per_year, end_of_month);
        let ends = &cycle[first_coupon_index(&cycle, first_coupon)?..];
        holidays.sort();
        let starts = [issue_date].into_iter().chain(ends.iter().copied());
        let period = |(start, &end)| Period { start, end, payment: roll.apply(end, &holidays) };
        let periods = starts.zip(ends).map(period).collect();
        Ok(Self {
            face,
            coupon_rate,
            per_year: coupons_per_year,
            recovery,
            day_count,
            cycle,
            periods,
            rights,
        })
    }
}

impl DatedBond {
    /// The bond as seen on `valuation_date`, which is also when it settles. The model's times are
    /// days from then over 365. A payment on that day has been made.
    ///
    /// # Errors
    /// Unless the last payment is after that day, and within 200 years of it.
    pub fn on(&self, valuation_date: Date) -> Result<Bond> {
        let today = check_year("valuation_date", valuation_date)?;
        let time = |date: Date| model_time(today, date);
        let last = self.periods[self.periods.len() - 1].payment;
        if last <= today || time(last) > check::LONGEST_MATURITY {
            return Err(Error::input(
                "valuation_date",
                today,
                format_args!("a date in the 200 years before the last payment, {last}"),
            ));
        }
        Ok(Bond {
            face: self.face,
            recovery: self.recovery,
            per_year: self.per_year,
            coupons: self.coupons_after(today),
            rights: self.rights.in_years(time, time(last)),
        })
    }

    fn year_fraction(&self, from: Date, to: Date) -> f64 {
        self.day_count.year_fraction(from, to, &self.cycle, self.per_year)
    }

    fn interest(&self, from: Date, to: Date) -> f64 {
        self.face * self.coupon_rate * self.year_fraction(from, to)
    }

    fn coupons_after(&self, today: Date) -> Vec<Coupon> {
        let (mut coupons, mut yield_time) = (Vec::new(), 0.0);
        for &period in self.periods.iter().filter(|period| period.payment > today) {
            let Period { start, end, payment } = period;
            let elapsed =
                if coupons.is_empty() { self.year_fraction(start, today.min(end)) } else { 0.0 };
            yield_time += self.year_fraction(start, end) - elapsed;
            coupons.push(Coupon {
                time: model_time(today, payment),
                amount: self.interest(start, end),
                yield_time,
                accrual: self.accrual(period, today),
            });
        }
        coupons
    }

    /// The accrued interest at the period's ends and on the days when it is read: today, and those
    /// on which a right may be exercised.
    fn accrual(&self, Period { start, end, .. }: Period, today: Date) -> Accrual {
        let is_read = |&day: &Date| {
            day == today || (day > today && self.rights.iter().any(|right| right.is_open_at(day)))
        };
        let inner = start.series(1.day()).skip(1).take_while(|&day| day < end).filter(is_read);
        let point =
            |day| AccrualPoint { time: model_time(today, day), accrued: self.interest(start, day) };
        Accrual([start].into_iter().chain(inner).chain([end]).map(point).collect())
    }
}
