//! Dates in cells.

use std::str::FromStr;

use jiff::ToSpan;
use jiff::civil::Date;
use obligor::{Error, Result};

use super::{Cell, Style};
use crate::message::quoted;
use crate::options::choice;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// A year of two digits is from this one on, unless another date places it.
const EARLIEST_SHORT_YEAR: i16 = 1980;
/// A bond may be priced up to so many years before its issue.
const YEARS_BEFORE_ISSUE: i16 = 10;
/// Spreadsheets count days from this one. The counts taken as dates run from 1954 to 2173.
const SERIAL_ORIGIN: Date = Date::constant(1899, 12, 30);
const SERIALS: std::ops::Range<f64> = 20_000.0..100_000.0;

/// Where a year of two digits lies.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Century {
    Usual,
    /// The date is the first after this one.
    From(Date),
    /// It is the last that is not far after this one.
    UpTo(Date),
}

impl Century {
    fn year(self, short: i16, month: i8, day: i8) -> i16 {
        let earliest = match self {
            Self::Usual => EARLIEST_SHORT_YEAR,
            Self::From(date) => date.year() + i16::from((month, day) <= (date.month(), date.day())),
            Self::UpTo(date) => date.year() + YEARS_BEFORE_ISSUE - 99,
        };
        earliest + (short - earliest).rem_euclid(100)
    }
}

/// The day that a spreadsheet's count stands for. A fraction is the time of day.
fn from_serial(count: f64) -> Option<Date> {
    SERIALS.contains(&count).then(|| SERIAL_ORIGIN + (count as i32).days())
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    /// Day, month, year.
    Dmy,
    /// Month, day, year.
    Mdy,
}

impl FromStr for DateOrder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        choice(text, &[("dmy", Self::Dmy), ("mdy", Self::Mdy)])
    }
}

impl DateOrder {
    /// The date that the cell is if the day and the month, where in doubt, come in this order.
    fn read(self, text: &str, century: Century) -> Option<Date> {
        if let Some(date) = text.replacen(',', ".", 1).parse().ok().and_then(from_serial) {
            return Some(date);
        }
        let text = text.to_lowercase();
        // A time of day starts at the digits before the first colon.
        let day_only = text.split_once(':').map_or(&*text, |(before, _)| {
            before.trim_end_matches(|c: char| c.is_ascii_digit()).trim_end_matches('t')
        });
        let named = |names: &[&str], word: &str| {
            names.iter().position(|name| word.len() >= 3 && name.starts_with(word))
        };
        let words: Vec<&str> = day_only
            .split(['-', '/', '.', ',', ' '])
            .filter(|word| !word.is_empty() && named(&WEEKDAYS, word).is_none())
            .collect();
        let date = |year: &str, month: &str, day: &str| {
            let month =
                named(&MONTHS, month).map(|index| index as i8 + 1).or(month.parse().ok())?;
            let day = ["st", "nd", "rd", "th"]
                .iter()
                .find_map(|ending| day.strip_suffix(ending))
                .unwrap_or(day);
            let day = day.parse().ok()?;
            let year = match (year.len(), year.parse::<i16>().ok()?) {
                (2, short) => century.year(short, month, day),
                (4, year) => year,
                _ => return None,
            };
            Date::new(year, month, day).ok()
        };
        match words[..] {
            [one] if one.len() == 8 && one.is_ascii() && one == day_only.trim() => {
                date(&one[..4], &one[4..6], &one[6..])
            }
            [month, day, year] if named(&MONTHS, month).is_some() => date(year, month, day),
            [year, month, day] if year.len() == 4 => date(year, month, day),
            [day, month, year] if self == Self::Dmy || named(&MONTHS, month).is_some() => {
                date(year, month, day)
            }
            [month, day, year] => date(year, month, day),
            _ => None,
        }
    }

    /// The order that a cell must be using, if it has only one reading.
    pub(super) fn shown_by(text: &str) -> Option<Self> {
        match [Self::Dmy, Self::Mdy].map(|order| order.read(text, Century::Usual)) {
            [Some(_), None] => Some(Self::Dmy),
            [None, Some(_)] => Some(Self::Mdy),
            _ => None,
        }
    }
}

impl Style {
    /// The date in a cell, or `None` if it is something else.
    pub(crate) fn date(&self, cell: &Cell, century: Century) -> Result<Option<Date>> {
        if let Cell::Date(date) = cell {
            return Ok(Some(*date));
        }
        let text = cell.text();
        // Dots are written only where the day comes first.
        let order = self.date_order.or(text.contains('.').then_some(DateOrder::Dmy));
        match (order, [DateOrder::Dmy, DateOrder::Mdy].map(|order| order.read(&text, century))) {
            (None, [Some(first), Some(second)]) if first != second => {
                let expected = format!(
                    "a date that has one reading: this is ambiguous, {first} with the day first and {second} \
                     with the month first; pass --date-order dmy or mdy, or write the year first"
                );
                Err(Error::input("", quoted(&text), expected))
            }
            (None, [first, second]) => Ok(first.or(second)),
            (Some(order), _) => Ok(order.read(&text, century)),
        }
    }

    /// Whether two cells are the same date, however each is written.
    pub(super) fn is_same_day(&self, first: &Cell, second: &Cell) -> bool {
        let date = |cell: &Cell| self.date(cell, Century::Usual).ok().flatten();
        date(second).is_some_and(|second| date(first) == Some(second))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(style: Style, text: &str) -> Result<Option<Date>> {
        style.date(&Cell::Text(text.into()), Century::Usual)
    }

    #[test]
    fn a_year_of_two_digits_follows_the_date_that_places_it() {
        let year = |text: &str, century: Century| {
            Style::default().date(&Cell::Text(text.into()), century).unwrap().unwrap().year()
        };
        let issue = Date::constant(1997, 6, 15);
        assert_eq!(year("15-Jun-97", Century::From(issue)), 2097);
        assert_eq!(year("15-Dec-97", Century::From(issue)), 1997);
        assert_eq!(year("15-Jun-75", Century::UpTo(Date::constant(2026, 1, 1))), 1975);
    }

    #[test]
    fn the_usual_spellings_give_the_same_day() {
        let spellings = [
            "2030-04-03",
            "2030/4/3",
            "20300403",
            "03.04.2030",
            "3 Apr 2030",
            "03-APR-30",
            "April 3rd, 2030",
            "Wed, 3 April 2030",
            "2030-04-03T00:00:00Z",
            "2030-04-03 00:00",
            "47576",
            "47576.0",
        ];
        for text in spellings {
            assert_eq!(
                read(Style::default(), text),
                Ok(Some(Date::constant(2030, 4, 3))),
                "{text}"
            );
        }
        for text in ["5", "7.5", "2030-02-30", "13/13/2030", "soon", "-47576"] {
            assert_eq!(read(Style::default(), text), Ok(None), "{text}");
        }
    }

    #[test]
    fn an_order_that_could_be_either_needs_settling() {
        assert!(
            read(Style::default(), "03/04/2030").unwrap_err().to_string().contains("--date-order")
        );
        assert_eq!(read(Style::default(), "04/13/2030"), Ok(Some(Date::constant(2030, 4, 13))));
        let american = Style { date_order: Some(DateOrder::Mdy), ..Style::default() };
        assert_eq!(read(american, "03/04/2030"), Ok(Some(Date::constant(2030, 3, 4))));
    }
}
