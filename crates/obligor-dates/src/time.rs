//! Lengths of time.

use jiff::civil::Date;
use obligor_core::{Error, Result};

/// The spellings of a tenor's units, and how many of each make a year.
const UNITS: [(&[&str], f64); 4] = [
    (&["y", "yr", "yrs", "year", "years"], 1.0),
    (&["m", "mo", "mos", "mth", "mths", "month", "months"], 12.0),
    (&["w", "wk", "wks", "week", "weeks"], 365.0 / 7.0),
    (&["d", "day", "days"], 365.0),
];

/// The days from one date to another, which are negative if it is earlier.
pub fn days_between(from: Date, to: Date) -> f64 {
    from.duration_until(to).as_hours() as f64 / 24.0
}

/// Those days over 365, which is the time of every model.
pub fn years_between(from: Date, to: Date) -> f64 {
    days_between(from, to) / 365.0
}

/// A date from 1800 to 2400.
///
/// # Errors
/// For any other, naming the `field`.
pub fn check_date(field: &str, date: Date) -> Result<Date> {
    if (1800..=2400).contains(&date.year()) {
        Ok(date)
    } else {
        Err(Error::input(field, date, "a date from 1800 to 2400"))
    }
}

/// The years in a tenor such as `5Y`, `6 months`, `1Y6M` or `O/N`; none if the text is no tenor.
pub fn tenor_in_years(text: &str) -> Option<f64> {
    let text = text.to_lowercase().replace([' ', '_'], "");
    if ["on", "o/n", "overnight"].contains(&&*text) {
        return Some(1.0 / 365.0);
    }
    let (mut rest, mut years) = (&*text, None);
    while !rest.is_empty() {
        let (count, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.')?);
        let after = after.strip_prefix('-').unwrap_or(after);
        let unit;
        (unit, rest) =
            after.split_at(after.find(|c: char| c.is_ascii_digit()).unwrap_or(after.len()));
        let (_, per_year) = UNITS.into_iter().find(|(names, _)| names.contains(&unit))?;
        *years.get_or_insert(0.0) += count.parse::<f64>().ok()? / per_year;
    }
    years.filter(|years: &f64| years.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tenors_are_read_and_nothing_else_is() {
        for (text, years) in
            [("5Y", 5.0), ("6 Mo", 0.5), ("1y6m", 1.5), ("1.5 Month", 0.125), ("10-year", 10.0)]
        {
            assert_eq!(tenor_in_years(text), Some(years), "{text}");
        }
        for text in ["", "5", "Y", "5x", "-1Y", "1y6", "2030-04-03", "3 Mar 2030", "1e999y"] {
            assert_eq!(tenor_in_years(text), None, "{text}");
        }
    }
}
