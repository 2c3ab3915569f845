//! Dates in cells.

use clap::ValueEnum;
use jiff::ToSpan;
use jiff::civil::Date;
use obligor::Result;

use super::{Style, refusal};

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
/// A year of two digits is from this one on.
const EARLIEST_SHORT_YEAR: i16 = 1980;
/// Spreadsheets count days from this one. The counts taken as dates run from 1954 to 2173.
const SERIAL_ORIGIN: Date = Date::constant(1899, 12, 30);
const SERIALS: std::ops::Range<i32> = 20_000..100_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum DateOrder {
    /// Day, month, year.
    Dmy,
    /// Month, day, year.
    Mdy,
}

impl DateOrder {
    /// The date that the cell is if the day and the month, where in doubt, come in this order.
    fn read(self, text: &str) -> Option<Date> {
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
            let year = match (year.len(), year.parse::<i16>().ok()?) {
                (2, short) => EARLIEST_SHORT_YEAR + (short - EARLIEST_SHORT_YEAR).rem_euclid(100),
                (4, year) => year,
                _ => return None,
            };
            let month =
                named(&MONTHS, month).map(|index| index as i8 + 1).or(month.parse().ok())?;
            let day = ["st", "nd", "rd", "th"]
                .iter()
                .find_map(|ending| day.strip_suffix(ending))
                .unwrap_or(day);
            Date::new(year, month, day.parse().ok()?).ok()
        };
        match words[..] {
            [one] if one.len() == 8 && one.is_ascii() && one == day_only.trim() => {
                date(&one[..4], &one[4..6], &one[6..])
            }
            [one] if one == day_only.trim() => one
                .parse()
                .ok()
                .filter(|days| SERIALS.contains(days))
                .map(|days| SERIAL_ORIGIN + days.days()),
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
        match [Self::Dmy, Self::Mdy].map(|order| order.read(text)) {
            [Some(_), None] => Some(Self::Dmy),
            [None, Some(_)] => Some(Self::Mdy),
            _ => None,
        }
    }
}

impl Style {
    /// The date in a cell, or `None` if it is something else.
    pub(crate) fn date(&self, text: &str) -> Result<Option<Date>> {
        // Dots are written only where the day comes first.
        let order = self.date_order.or(text.contains('.').then_some(DateOrder::Dmy));
        match (order, [DateOrder::Dmy, DateOrder::Mdy].map(|order| order.read(text))) {
            (None, [Some(first), Some(second)]) if first != second => Err(refusal(
                text,
                format_args!(
                    "a date that has one reading: this is ambiguous, {first} with the day first and {second} with the month first; pass --date-order dmy or mdy, or write the year first"
                ),
            )),
            (None, [first, second]) => Ok(first.or(second)),
            (Some(order), _) => Ok(order.read(text)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
        ];
        for text in spellings {
            assert_eq!(Style::default().date(text), Ok(Some(Date::constant(2030, 4, 3))), "{text}");
        }
        for text in ["5", "7.5", "2030-02-30", "13/13/2030", "soon", "-47576"] {
            assert_eq!(Style::default().date(text), Ok(None), "{text}");
        }
    }

    #[test]
    fn an_order_that_could_be_either_needs_settling() {
        assert!(
            Style::default().date("03/04/2030").unwrap_err().to_string().contains("--date-order")
        );
        assert_eq!(Style::default().date("04/13/2030"), Ok(Some(Date::constant(2030, 4, 13))));
        let american = Style { date_order: Some(DateOrder::Mdy), ..Style::default() };
        assert_eq!(american.date("03/04/2030"), Ok(Some(Date::constant(2030, 3, 4))));
    }
}
