//! The dates of a standard credit default swap, as traded since December 2015.

use jiff::ToSpan;
use jiff::civil::Date;
use obligor_core::{Error, Result, check};

use crate::{Calendar, Period, Roll, check_date, days_between, years_between};

/// Premiums are paid on this day of March, June, September and December.
const PAYMENT_DAY: i8 = 20;
/// The business days from the trade to the payment of the upfront.
const CASH_SETTLEMENT_DAYS: i32 = 3;

/// The premiums that the buyer of a standard swap has still to pay. They accrue by Act/360.
///
/// ```
/// use obligor_dates::{Calendar, Date, StandardSwapSchedule};
///
/// let trade = Date::constant(2026, 3, 6);
/// let maturity = StandardSwapSchedule::maturity_of_tenor(trade, 5.0)?;
/// assert_eq!(maturity, Date::constant(2030, 12, 20));
/// let schedule = StandardSwapSchedule::new(trade, maturity, &Calendar::default())?;
/// assert_eq!(schedule.accrued_days(), 75.0);
/// # Ok::<(), obligor_dates::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct StandardSwapSchedule {
    step_in: Date,
    cash_settlement: Date,
    periods: Vec<Period>,
}

impl StandardSwapSchedule {
    /// The schedule of a swap that is traded on `trade_date`, and protects until the end of `maturity`.
    ///
    /// # Errors
    /// Unless the maturity is within the 200 years after the trade.
    pub fn new(trade_date: Date, maturity: Date, calendar: &Calendar) -> Result<Self> {
        let years =
            years_between(check_date("trade_date", trade_date)?, check_date("maturity", maturity)?);
        if years <= 0.0 || years > check::LONGEST_MATURITY {
            let expected = format!("a date in the 200 years after the trade, {trade_date}");
            return Err(Error::input("maturity", maturity, expected));
        }
        let step_in = trade_date + 1.day();
        let following = |date: Date| calendar.adjust(date, Roll::Following);
        let quarters = (last_quarter_date(trade_date) - 3.months()).series(3.months());
        let mut starts: Vec<Date> =
            quarters.map(following).take_while(|&date| date < maturity).collect();
        starts.dedup();
        // A premium that is due by the step-in date is not the buyer's.
        starts.drain(..starts.partition_point(|&start| start <= step_in).saturating_sub(1));
        if starts.is_empty() {
            return Err(Error::input("holidays", "months with no business day", "fewer"));
        }
        let regular =
            |&[start, end]: &[Date; 2]| Period { start, end, payment: end, is_regular: true };
        let mut periods: Vec<Period> = starts.array_windows().map(regular).collect();
        periods.push(Period {
            start: starts[starts.len() - 1],
            end: maturity + 1.day(),
            payment: following(maturity),
            is_regular: maturity == last_quarter_date(maturity),
        });
        Ok(Self {
            step_in,
            cash_settlement: calendar.advance(trade_date, CASH_SETTLEMENT_DAYS),
            periods,
        })
    }

    /// The maturity of the swap of so many `years` that is on the run on `trade_date`. It moves on
    /// by six months on 20 March and 20 September.
    ///
    /// # Errors
    /// Unless the years are whole quarters, and the maturity is after the trade.
    pub fn maturity_of_tenor(trade_date: Date, years: f64) -> Result<Date> {
        let quarters = (4.0 * check::maturity("maturity", years)?).round();
        let expected = "a tenor of whole quarters, such as 6M or 5Y, or a date";
        check::such_that("maturity", years, (4.0 * years - quarters).abs() < 1e-9, expected)?;
        let last = last_quarter_date(check_date("trade_date", trade_date)?);
        let roll = if last.month() % 6 == 0 { last - 3.months() } else { last };
        let maturity = roll + (3 * (quarters as i64 + 1)).months();
        check::such_that("maturity", years, maturity > trade_date, "a tenor that has not run out")?;
        Ok(maturity)
    }

    /// The day after the trade, from whose start the buyer is protected.
    pub fn step_in(&self) -> Date {
        self.step_in
    }

    /// When the upfront is paid, and the accrued premium is paid back.
    pub fn cash_settlement(&self) -> Date {
        self.cash_settlement
    }

    /// The periods, in order. The first is paid in full, and the last includes the maturity itself.
    pub fn periods(&self) -> &[Period] {
        &self.periods
    }

    /// The days of the first period that lie before the step-in date.
    pub fn accrued_days(&self) -> f64 {
        days_between(self.periods[0].start, self.step_in).max(0.0)
    }
}

/// The last 20 March, June, September or December on or before `date`.
fn last_quarter_date(date: Date) -> Date {
    let in_month = date.first_of_month() + (PAYMENT_DAY - 1).days();
    let quarter = in_month - (date.month() % 3).months();
    if quarter > date { quarter - 3.months() } else { quarter }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn the_maturity_rolls_twice_a_year() {
        for (trade, maturity) in [
            (date(2026, 3, 19), date(2030, 12, 20)),
            (date(2026, 3, 20), date(2031, 6, 20)),
            (date(2026, 9, 19), date(2031, 6, 20)),
            (date(2026, 9, 20), date(2031, 12, 20)),
        ] {
            assert_eq!(StandardSwapSchedule::maturity_of_tenor(trade, 5.0), Ok(maturity));
        }
    }

    #[test]
    fn nothing_has_accrued_on_the_eve_of_a_payment() {
        let accrued = |trade: Date| {
            let schedule =
                StandardSwapSchedule::new(trade, date(2031, 6, 20), &Calendar::default());
            schedule.unwrap().accrued_days()
        };
        // 20 June 2026 is a Saturday.
        let trades = [date(2026, 3, 19), date(2026, 3, 20), date(2026, 6, 20), date(2026, 6, 21)];
        assert_eq!(trades.map(accrued), [0.0, 1.0, 93.0, 0.0]);
    }
}
