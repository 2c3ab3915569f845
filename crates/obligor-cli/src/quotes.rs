//! Reading a file of market quotes.

use std::path::Path;

use obligor::jdcev_bond::Quote;
use obligor::{Error, Result};

use crate::fault::Fault;
use crate::lines;
use crate::spreadsheet::{Sheet, Style};

const COLUMNS: [&str; 3] = ["maturity", "spread_bp", "zero_rate"];
/// One more than a calibration takes, so that it is the one to say so.
const MOST_ROWS: usize = 201;
const UNITS: [(&[&str], f64); 4] = [
    (&["y", "yr", "yrs", "year", "years"], 1.0),
    (&["m", "mo", "month", "months"], 12.0),
    (&["w", "week", "weeks"], 365.0 / 7.0),
    (&["d", "day", "days"], 365.0),
];

/// Which of the columns a heading is, and whether it says that its numbers are in per cent.
fn column(heading: &str) -> Option<(usize, bool)> {
    let squashed: String =
        heading.chars().filter(|c| c.is_alphanumeric()).collect::<String>().to_lowercase();
    let names = [
        ("maturity", 0),
        ("maturityyears", 0),
        ("tenor", 0),
        ("spreadbp", 1),
        ("spreadbps", 1),
        ("zerorate", 2),
    ];
    names.into_iter().find(|own| own.0 == squashed).map(|own| (own.1, heading.contains('%')))
}

/// The quotes, and the line of each. Every bad row is reported.
pub(crate) fn read(path: &Path, style: Style) -> Result<(Vec<Quote>, Vec<usize>), Fault> {
    let name = lines::name(path);
    let sheet = Sheet::open(path, style, |heading| column(heading).is_some())
        .map_err(|error| Fault::new(&name, error))?;
    let places = places(&sheet.header)
        .map_err(|error| Fault::new(&format!("{name}:{}", sheet.header_line), error))?;
    let (style, mut rows, mut fault) = (sheet.style, (Vec::new(), Vec::new()), None::<Fault>);
    for (line, cells) in sheet.take(MOST_ROWS) {
        match cells.and_then(|cells| {
            quote(
                places.map(|place| {
                    place.map_or(("", false), |(index, per_cent)| (&*cells[index], per_cent))
                }),
                style,
            )
        }) {
            Ok(quote) => rows.extend([(quote, line)]),
            Err(error) => drop(
                fault
                    .replace(Fault::new(&format!("{name}:{line}"), error))
                    .map(|earlier| earlier.report()),
            ),
        }
    }
    fault.map_or(Ok(rows), Err)
}

fn places(header: &[String]) -> Result<[Option<(usize, bool)>; 3]> {
    let mut places = [None; 3];
    for (index, heading) in header.iter().enumerate() {
        let refuse = |expected: String| {
            Err(Error::input(
                format!("column {}", index + 1),
                format_args!("{heading:?}"),
                expected,
            ))
        };
        // Other columns are passed over, unless one looks like a slip for these.
        let resembled = COLUMNS.into_iter().find(|name| {
            strsim::normalized_damerau_levenshtein(
                name,
                &heading[..heading.floor_char_boundary(100)].to_lowercase(),
            ) > 0.6
        });
        match (column(heading), resembled) {
            (Some((own, per_cent)), _) if places[own].replace((index, per_cent)).is_some() => {
                return refuse(format!("{} once", COLUMNS[own]));
            }
            (None, Some(name))
                if !header
                    .iter()
                    .any(|other| column(other).is_some_and(|own| COLUMNS[own.0] == name)) =>
            {
                return refuse(format!("one of {} (did you mean {name}?)", COLUMNS.join(", ")));
            }
            _ => {}
        }
    }
    match places[..2].iter().position(Option::is_none) {
        Some(missing) => Err(Error::input(
            "",
            format_args!("no column {}", COLUMNS[missing]),
            "maturity, spread_bp and optionally zero_rate",
        )),
        None => Ok(places),
    }
}

fn quote(
    [(maturity, _), (spread, _), (zero_rate, per_cent)]: [(&str, bool); 3],
    style: Style,
) -> Result<Quote> {
    let number = |field: &str, text: &str, shown: &str, expected: &str| {
        let found = || if shown.is_empty() { "nothing".into() } else { format!("{shown:?}") };
        style
            .number(text)
            .map_err(|error| error.inside(field))?
            .ok_or_else(|| Error::input(field, found(), expected))
    };
    let lower = maturity.to_lowercase();
    let digits = lower.trim_end_matches(char::is_alphabetic);
    let (count, per_year) = UNITS
        .into_iter()
        .find(|unit| unit.0.contains(&&lower[digits.len()..]))
        .map_or((&*lower, 1.0), |unit| (digits, unit.1));
    let years =
        number("maturity", count, maturity, "years, or a tenor such as 6M or 5Y")? / per_year;
    let with_unit = |text: &str, unit: &str| {
        if Style::has_unit(text) { text.to_owned() } else { format!("{text}{unit}") }
    };
    let decimal =
        number("spread_bp", &with_unit(spread, "bp"), spread, "a number of basis points")?;
    if !(0.0..=100.0).contains(&decimal) {
        return Err(Error::input("spread_bp", spread, "from 0 to 1000000 basis points"));
    }
    let zero_rate = (!zero_rate.is_empty()).then(|| {
        number(
            "zero_rate",
            &with_unit(zero_rate, if per_cent { "%" } else { "" }),
            zero_rate,
            "a decimal, or a number with %",
        )
    });
    Quote::builder().maturity(years).spread(decimal).maybe_zero_rate(zero_rate.transpose()?).build()
}
