//! Day counts and business days.

use jiff::ToSpan;
use jiff::civil::{Date, Weekday};

/// How a coupon accrues between two dates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DayCount {
    /// 30/360 on the bond basis: a 31st counts as the 30th, at the end only if the start did.
    Thirty360,
    /// Days over 360.
    Actual360,
    /// Days over 365.
    Actual365Fixed,
    /// Act/Act ICMA: days over those of the coupon period, or of each regular period in a stub.
    ActualActualIcma,
}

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

pub(super) fn days(from: Date, to: Date) -> f64 {
    from.duration_until(to).as_hours() as f64 / 24.0
}

impl DayCount {
    /// The years from `from` to `to`, which lie within the regular dates `cycle`.
    pub(super) fn year_fraction(
        self,
        from: Date,
        to: Date,
        cycle: &[Date],
        per_year: usize,
    ) -> f64 {
        match self {
            Self::Thirty360 => {
                let start = from.day().min(30);
                let end = if start == 30 { to.day().min(30) } else { to.day() };
                f64::from(to.year() - from.year())
                    + f64::from(to.month() - from.month()) / 12.0
                    + f64::from(end - start) / 360.0
            }
            Self::Actual360 => days(from, to) / 360.0,
            Self::Actual365Fixed => days(from, to) / 365.0,
            Self::ActualActualIcma => {
                let periods_elapsed = |date: Date| {
                    let next =
                        cycle.partition_point(|&regular| regular <= date).clamp(1, cycle.len() - 1);
                    next as f64 + days(cycle[next - 1], date) / days(cycle[next - 1], cycle[next])
                };
                (periods_elapsed(to) - periods_elapsed(from)) / per_year as f64
            }
        }
    }
}

impl Roll {
    /// `holidays` must be sorted.
    pub(super) fn apply(self, date: Date, holidays: &[Date]) -> Date {
        let is_business_day = |day: &Date| {
            !matches!(day.weekday(), Weekday::Saturday | Weekday::Sunday)
                && holidays.binary_search(day).is_err()
        };
        let nearest = |step: i32| date.series(step.days()).find(is_business_day).unwrap_or(date);
        match self {
            Self::Unadjusted => date,
            Self::Preceding => nearest(-1),
            Self::ModifiedFollowing if nearest(1).month() != date.month() => nearest(-1),
            Self::Following | Self::ModifiedFollowing => nearest(1),
        }
    }
}
