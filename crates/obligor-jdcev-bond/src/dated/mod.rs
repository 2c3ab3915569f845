//! Bonds with calendar dates.

mod day_count;

use bon::bon;
use jiff::ToSpan;
use jiff::civil::Date;
use obligor_core::{Error, Result, check};

use self::day_count::days;
pub use self::day_count::{DayCount, Roll};
use crate::Bond;
use crate::contract::{Accrual, Coupon};
use crate::exercise::Exercise;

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
    /// Each coupon's start, end and payment.
    periods: Vec<[Date; 3]>,
    rights: [Vec<Exercise<Date>>; 2],
}

fn plausible(field: &str, date: Date) -> Result<Date> {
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
        if plausible("maturity", maturity)? <= plausible("issue_date", issue_date)? {
            return Err(Error::input(
                "maturity",
                maturity,
                format_args!("a date after the issue, {issue_date}"),
            ));
        }
        let rights = [calls, puts];
        Exercise::check_all(&rights, Date::MIN, maturity)?;

        let at_month_end = end_of_month && maturity == maturity.last_of_month();
        let regular = maturity
            .series((-12 / coupons_per_year as i64).months())
            .map(|date| if at_month_end { date.last_of_month() } else { date });
        let mut cycle: Vec<Date> = regular
            .clone()
            .take(regular.take_while(|&date| date > issue_date).count() + 1)
            .collect();
        cycle.reverse();
        let first = match first_coupon {
            None => 1,
            Some(date) => 1 + cycle[1..].binary_search(&date).map_err(|place| {
                let near = cycle[(place + 1).min(cycle.len() - 1)];
                Error::input("first_coupon", date, format_args!("a date after the issue that is whole periods before maturity, such as {near}"))
            })?,
        };
        holidays.sort();
        let starts = [issue_date].into_iter().chain(cycle[first..].iter().copied());
        let periods = starts
            .zip(&cycle[first..])
            .map(|(start, &end)| [start, end, roll.apply(end, &holidays)])
            .collect();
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
        let today = plausible("valuation_date", valuation_date)?;
        let (time, last) =
            (|date: Date| days(today, date) / 365.0, self.periods[self.periods.len() - 1][2]);
        if last <= today || time(last) > check::LONGEST_MATURITY {
            return Err(Error::input(
                "valuation_date",
                today,
                format_args!("a date in the 200 years before the last payment, {last}"),
            ));
        }
        let years =
            |from: Date, to: Date| self.day_count.years(from, to, &self.cycle, self.per_year);
        let (yearly, mut yield_time) = (self.face * self.coupon_rate, 0.0);
        let coupon = |(index, &[start, end, paid]): (usize, &[Date; 3])| {
            yield_time +=
                years(start, end) - if index == 0 { years(start, today.min(end)) } else { 0.0 };
            // Accrual is only ever read today, and on the days of a right.
            let wanted = |day: &Date| {
                *day >= today
                    && (*day == today
                        || self.rights.iter().flatten().any(|right| right.holds(*day)))
            };
            let inner = start.series(1.day()).skip(1).take_while(|&day| day < end).filter(wanted);
            let points = [start]
                .into_iter()
                .chain(inner)
                .chain([end])
                .map(|day| [time(day), yearly * years(start, day)]);
            Coupon {
                time: time(paid),
                amount: yearly * years(start, end),
                yield_time,
                accrual: Accrual(points.collect()),
            }
        };
        Ok(Bond {
            face: self.face,
            recovery: self.recovery,
            per_year: self.per_year,
            coupons: self
                .periods
                .iter()
                .filter(|period| period[2] > today)
                .enumerate()
                .map(coupon)
                .collect(),
            rights: self.rights.each_ref().map(|rights| {
                rights.iter().filter_map(|right| right.in_years(time, time(last))).collect()
            }),
        })
    }
}
