//! Business days.

use jiff::ToSpan;
use jiff::civil::{Date, Weekday};
use obligor_core::{Result, check};

/// Where a payment goes that falls on a weekend or a holiday. Accrual dates do not move.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Roll {
    /// It stays.
    Unadjusted,
    /// To the next business day.
    #[default]
    Following,
    /// To the next, unless that is in another month; then to the one before.
    ModifiedFollowing,
    /// To the business day before.
    Preceding,
}

/// The days on which business is done: all but Saturdays, Sundays and its holidays.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Calendar {
    /// In order.
    holidays: Vec<Date>,
}

impl Calendar {
    /// A calendar with these `holidays`. The default has none.
    ///
    /// # Errors
    /// If there are more than 10,000.
    pub fn new(holidays: impl Into<Vec<Date>>) -> Result<Self> {
        let mut holidays = holidays.into();
        check::length("holidays", &holidays, 0..=10_000)?;
        holidays.sort();
        Ok(Self { holidays })
    }

    /// Whether business is done on `date`.
    pub fn is_business_day(&self, date: Date) -> bool {
        !matches!(date.weekday(), Weekday::Saturday | Weekday::Sunday)
            && self.holidays.binary_search(&date).is_err()
    }

    /// The business day to which `date` rolls.
    pub fn adjust(&self, date: Date, roll: Roll) -> Date {
        let nearest = |step: i32| {
            date.series(step.days()).find(|&day| self.is_business_day(day)).unwrap_or(date)
        };
        match roll {
            Roll::Unadjusted => date,
            Roll::Preceding => nearest(-1),
            Roll::ModifiedFollowing if nearest(1).month() != date.month() => nearest(-1),
            Roll::Following | Roll::ModifiedFollowing => nearest(1),
        }
    }

    /// So many `business_days` after `date`, or before it if they are negative. Zero is `date` itself.
    pub fn advance(&self, date: Date, business_days: i32) -> Date {
        let Some(earlier) = business_days.unsigned_abs().checked_sub(1) else { return date };
        let days = date.series(business_days.signum().days()).skip(1);
        days.filter(|&day| self.is_business_day(day)).nth(earlier as usize).unwrap_or(date)
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn business_days_pass_over_weekends_and_holidays() {
        let easter = Calendar::new([date(2026, 4, 6), date(2026, 4, 3)]).unwrap();
        assert_eq!(easter.advance(date(2026, 4, 2), 2), date(2026, 4, 8));
        assert_eq!(easter.advance(date(2026, 4, 7), -1), date(2026, 4, 2));
        assert_eq!(easter.advance(date(2026, 4, 4), 0), date(2026, 4, 4));
        assert_eq!(easter.adjust(date(2026, 5, 30), Roll::ModifiedFollowing), date(2026, 5, 29));
    }
}
