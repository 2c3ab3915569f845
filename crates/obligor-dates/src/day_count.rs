//! Day counts, and their names.

use jiff::civil::Date;
use obligor_core::{Error, Result};

use crate::days_between;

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
    /// As the bond basis, but the end of February also counts as the 30th, at the end only if the
    /// start was one too.
    Thirty360Us,
    /// The Eurobond basis: every 31st counts as the 30th.
    ThirtyE360,
    /// The days in each calendar year, over that year's length.
    ActualActualIsda,
}

/// Each day count's own name, and its other names in letters and digits alone.
const NAMES: [(DayCount, &str, &[&str]); 7] = [
    (
        DayCount::Thirty360,
        "30/360",
        &["30360isda", "30360bondbasis", "bondbasis", "30a360", "360360"],
    ),
    (
        DayCount::Thirty360Us,
        "30/360-us",
        &["30u360", "30us360", "us30360", "30360usa", "30360sia", "30360nasd", "usnasd30360"],
    ),
    (
        DayCount::ThirtyE360,
        "30e/360",
        &[
            "30360icma",
            "30360isma",
            "isma30360",
            "30e360icma",
            "30e360isma",
            "30s360",
            "30360european",
            "european30360",
            "30e360eurobondbasis",
            "30360eurobondbasis",
            "eurobondbasis",
        ],
    ),
    (DayCount::Actual360, "act/360", &["a360"]),
    (DayCount::Actual365Fixed, "act/365f", &["act365fixed", "a365f", "a365fixed"]),
    (
        DayCount::ActualActualIcma,
        "act/act-icma",
        &["actactisma", "actactbond", "isma99", "icmaactact"],
    ),
    (DayCount::ActualActualIsda, "act/act-isda", &["actacthistorical", "act365isda", "isdaactact"]),
];

/// Names that stand for more than one day count, each with the one that bonds usually mean.
const LOOSE_NAMES: [(&str, DayCount); 3] = [
    ("actact", DayCount::ActualActualIcma),
    ("act365", DayCount::Actual365Fixed),
    ("a365", DayCount::Actual365Fixed),
];

/// Letters and digits alone, in lower case. A plus stays, since 30E+/360 is another convention.
fn simplified(name: &str) -> String {
    let kept = name.chars().filter(|&c| c.is_alphanumeric() || c == '+');
    kept.collect::<String>().to_lowercase().replace("actual", "act")
}

impl DayCount {
    /// The day count that `name` stands for, in any of its usual spellings, such as `Actual/360`
    /// or `ACT/ACT (ISMA)`.
    ///
    /// # Errors
    /// If it is none of them. A similar name is often another convention, so none is suggested.
    pub fn from_name(name: &str) -> Result<Self> {
        let wanted = simplified(name);
        let strict = NAMES.into_iter().find_map(|(day_count, own, others)| {
            (simplified(own) == wanted || others.contains(&&*wanted)).then_some(day_count)
        });
        strict.or(Self::from_loose_name(name)).ok_or_else(|| {
            let found = format!("{:?}", &name[..name.floor_char_boundary(60)]);
            Error::input("", found, format_args!("one of {}", Self::names().join(", ")))
        })
    }

    /// What [`Self::from_name`] gives for a `name` that could also mean another day count, as
    /// `Act/Act` could.
    pub fn from_loose_name(name: &str) -> Option<Self> {
        let wanted = simplified(name);
        LOOSE_NAMES.into_iter().find(|(own, _)| *own == wanted).map(|(_, day_count)| day_count)
    }

    /// Its name in a case.
    pub fn name(self) -> &'static str {
        NAMES.into_iter().find(|own| own.0 == self).map_or("", |own| own.1)
    }

    /// The names of them all.
    pub fn names() -> Vec<&'static str> {
        NAMES.map(|own| own.1).into()
    }

    /// The years from `from` to `to`, which lie within the regular dates `cycle`.
    pub(crate) fn year_fraction(
        self,
        from: Date,
        to: Date,
        cycle: &[Date],
        per_year: usize,
    ) -> f64 {
        match self {
            Self::Thirty360 | Self::Thirty360Us | Self::ThirtyE360 => {
                let [start, end] = self.days_of_month(from, to);
                f64::from(to.year() - from.year())
                    + f64::from(to.month() - from.month()) / 12.0
                    + f64::from(end - start) / 360.0
            }
            Self::Actual360 => days_between(from, to) / 360.0,
            Self::Actual365Fixed => days_between(from, to) / 365.0,
            Self::ActualActualIcma => {
                let periods_elapsed = |date: Date| {
                    let next =
                        cycle.partition_point(|&regular| regular <= date).clamp(1, cycle.len() - 1);
                    let last = cycle[next - 1];
                    next as f64 + days_between(last, date) / days_between(last, cycle[next])
                };
                (periods_elapsed(to) - periods_elapsed(from)) / per_year as f64
            }
            Self::ActualActualIsda => {
                let of_year =
                    |date: Date| f64::from(date.day_of_year() - 1) / f64::from(date.days_in_year());
                f64::from(to.year() - from.year()) + of_year(to) - of_year(from)
            }
        }
    }

    /// The days of the month as which two dates count, where months have thirty days.
    fn days_of_month(self, from: Date, to: Date) -> [i8; 2] {
        let ends_february = |date: Date| {
            self == Self::Thirty360Us && date.month() == 2 && date == date.last_of_month()
        };
        let start = if ends_february(from) { 30 } else { from.day().min(30) };
        let end = match to.day() {
            _ if ends_february(from) && ends_february(to) => 30,
            31 if start == 30 || self == Self::ThirtyE360 => 30,
            day => day,
        };
        [start, end]
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn the_three_thirty_day_counts_differ_at_the_ends_of_months() {
        let cases = [
            (date(2026, 2, 28), date(2026, 3, 31), [33.0, 30.0, 32.0]),
            (date(2027, 2, 28), date(2028, 2, 29), [361.0, 360.0, 361.0]),
            (date(2026, 1, 15), date(2026, 3, 31), [76.0, 76.0, 75.0]),
            (date(2025, 8, 31), date(2026, 2, 28), [178.0; 3]),
        ];
        for (from, to, expected) in cases {
            let days = [DayCount::Thirty360, DayCount::Thirty360Us, DayCount::ThirtyE360]
                .map(|own| (360.0 * own.year_fraction(from, to, &[], 2)).round());
            assert_eq!(days, expected, "{from} to {to}");
        }
    }

    #[test]
    fn each_year_of_act_act_isda_has_its_own_length() {
        let years =
            DayCount::ActualActualIsda.year_fraction(date(2003, 11, 1), date(2004, 5, 1), &[], 2);
        assert!((years - (61.0 / 365.0 + 121.0 / 366.0)).abs() < 1e-15);
    }

    #[test]
    fn usual_spellings_are_taken_and_other_conventions_are_not() {
        for (name, own) in [
            ("Actual/Actual (ISMA)", "act/act-icma"),
            ("Act/365 Fixed", "act/365f"),
            ("30U/360", "30/360-us"),
            ("ISMA-30/360", "30e/360"),
            ("ACT/ACT ISDA", "act/act-isda"),
        ] {
            assert_eq!(DayCount::from_name(name).unwrap().name(), own);
        }
        for name in ["30E/360 ISDA", "30E+/360", "Act/365L", "NL/365", "Act/Act AFB", "Bus/252"] {
            assert!(!DayCount::from_name(name).unwrap_err().to_string().contains("did you mean"));
        }
    }
}
