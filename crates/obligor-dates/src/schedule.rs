//! A bond's coupon dates.

use bon::bon;
use jiff::ToSpan;
use jiff::civil::Date;
use obligor_core::{Error, Result};

use crate::{Calendar, DayCount, Roll, check_date};

/// The days over which one payment accrues, and the business day on which it is made.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Period {
    pub(crate) start: Date,
    pub(crate) end: Date,
    pub(crate) payment: Date,
    pub(crate) is_regular: bool,
}

impl Period {
    /// The first day that accrues.
    pub fn start(&self) -> Date {
        self.start
    }

    /// The day after the last that accrues.
    pub fn end(&self) -> Date {
        self.end
    }

    /// When it is paid.
    pub fn payment(&self) -> Date {
        self.payment
    }

    /// Whether it runs from one regular date to the next, and so is neither short nor long.
    pub fn is_regular(&self) -> bool {
        self.is_regular
    }
}

/// A bond's coupon periods, and how interest accrues in them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CouponSchedule {
    day_count: DayCount,
    per_year: usize,
    /// The regular dates, from one on or before the issue to one on or after the maturity.
    cycle: Vec<Date>,
    periods: Vec<Period>,
}

#[bon]
impl CouponSchedule {
    /// The regular dates count back from `last_coupon`, or else from maturity. The first period is
    /// short unless `first_coupon` makes it long.
    ///
    /// # Errors
    /// If a number or date is outside the range given for it.
    #[builder]
    pub fn new(
        /// When interest starts to accrue.
        issue_date: Date,
        /// After the issue.
        maturity: Date,
        /// 1, 2, 3, 4, 6 or 12.
        coupons_per_year: usize,
        /// How coupons accrue.
        day_count: DayCount,
        /// One of the regular dates after the issue; by default the first.
        first_coupon: Option<Date>,
        /// The last regular date, before a final period that is short or long.
        last_coupon: Option<Date>,
        /// Whether a last regular date at the end of its month puts every coupon on one. True by default.
        #[builder(default = true)]
        end_of_month: bool,
        /// The following business day by default.
        #[builder(default)]
        roll: Roll,
        /// One with no holidays by default.
        calendar: Option<&Calendar>,
    ) -> Result<Self> {
        if ![1, 2, 3, 4, 6, 12].contains(&coupons_per_year) {
            return Err(Error::input("coupons_per_year", coupons_per_year, "1, 2, 3, 4, 6 or 12"));
        }
        if check_date("maturity", maturity)? <= check_date("issue_date", issue_date)? {
            let expected = format!("a date after the issue, {issue_date}");
            return Err(Error::input("maturity", maturity, expected));
        }
        let last_regular = last_coupon.unwrap_or(maturity);
        if last_regular <= issue_date || last_regular > maturity {
            let expected =
                format!("a date from after the issue, {issue_date}, to the maturity, {maturity}");
            return Err(Error::input("last_coupon", last_regular, expected));
        }
        let cycle =
            regular_dates([issue_date, maturity], last_regular, coupons_per_year, end_of_month);
        let paid = &cycle[1..cycle.partition_point(|&date| date <= last_regular)];
        let mut ends = paid[first_coupon_index(paid, first_coupon)?..].to_vec();
        ends.extend((last_regular < maturity).then_some(maturity));

        let (no_holidays, starts) =
            (Calendar::default(), [issue_date].into_iter().chain(ends.clone()));
        let period = |(start, end)| Period {
            start,
            end,
            payment: calendar.unwrap_or(&no_holidays).adjust(end, roll),
            is_regular: cycle.binary_search(&start).is_ok_and(|index| cycle[index + 1] == end),
        };
        let periods = starts.zip(ends).map(period).collect();
        Ok(Self { day_count, per_year: coupons_per_year, cycle, periods })
    }
}

impl CouponSchedule {
    /// The periods, in order. There is at least one.
    pub fn periods(&self) -> &[Period] {
        &self.periods
    }

    /// The number of regular periods in a year.
    pub fn coupons_per_year(&self) -> usize {
        self.per_year
    }

    /// The years between two dates of the bond's life, by its day count.
    pub fn year_fraction(&self, from: Date, to: Date) -> f64 {
        self.day_count.year_fraction(from, to, &self.cycle, self.per_year)
    }
}

/// The dates that are whole periods from `anchor`, as far as it takes to cover a bond's life.
fn regular_dates(
    [issue, maturity]: [Date; 2],
    anchor: Date,
    per_year: usize,
    end_of_month: bool,
) -> Vec<Date> {
    let at_month_end = end_of_month && anchor == anchor.last_of_month();
    let series = |direction: i64| {
        let dates = anchor.series((direction * 12 / per_year as i64).months());
        dates.map(move |date| if at_month_end { date.last_of_month() } else { date })
    };
    let before = series(-1).take_while(|&date| date > issue).count();
    let after = series(1).take_while(|&date| date < maturity).count();
    let mut dates: Vec<Date> = series(-1).take(before + 1).collect();
    dates.reverse();
    dates.extend(series(1).skip(1).take(after));
    dates
}

/// Where the first coupon stands among the `regular` dates after the issue.
fn first_coupon_index(regular: &[Date], first_coupon: Option<Date>) -> Result<usize> {
    let Some(date) = first_coupon else { return Ok(0) };
    regular.binary_search(&date).map_err(|index| {
        let (near, last) = (regular[index.min(regular.len() - 1)], regular[regular.len() - 1]);
        let expected = format!(
            "a date after the issue that is whole periods before {last}, such as {near}; \
             if the final period is odd, give last_coupon"
        );
        Error::input("first_coupon", date, expected)
    })
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn a_long_final_period_counts_each_regular_period_that_it_spans() {
        let schedule = CouponSchedule::builder()
            .issue_date(date(2024, 1, 15))
            .last_coupon(date(2025, 1, 15))
            .maturity(date(2025, 9, 1))
            .coupons_per_year(2)
            .day_count(DayCount::ActualActualIcma)
            .build()
            .unwrap();
        let regular: Vec<bool> = schedule.periods().iter().map(Period::is_regular).collect();
        assert_eq!(regular, [true, true, false]);
        let years = schedule.year_fraction(date(2025, 1, 15), date(2025, 9, 1));
        assert!((years - 0.5 * (1.0 + 48.0 / 184.0)).abs() < 1e-15);
    }
}
