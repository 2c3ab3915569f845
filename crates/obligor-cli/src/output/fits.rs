//! Printing the results of `obligor calibrate`.

use std::io::{self, Write};

use obligor::Fitted;
use serde_json::{Map, Value};

use super::{Format, align, write_rows};

/// A column of the table: its key, its heading, the unit that it is shown in, and its decimals.
type Shown = (&'static str, &'static str, f64, usize);

const MATURITY: Shown = ("maturity", "years", 1.0, 3);
const SPREADS: [Shown; 3] = [
    ("market", "market bp", 1e4, 3),
    ("model", "model bp", 1e4, 3),
    ("residual", "residual bp", 1e4, 3),
];
const RATES: [Shown; 2] = [
    ("market_zero_rate", "market zero %", 100.0, 4),
    ("model_zero_rate", "model zero %", 100.0, 4),
];
const OTHER_LEVELS: [Shown; 2] =
    [("quoted_spread", "quoted bp", 1e4, 3), ("upfront", "upfront %", 100.0, 4)];

/// A table is followed by its fitted case if `with_case`.
pub(crate) fn print_fits(
    fits: &[Fitted],
    with_case: bool,
    format: Format,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut reports = fits.iter().map(Fitted::to_json);
    match format {
        Format::Json => reports.try_for_each(|report| writeln!(out, "{report}")),
        Format::Csv => {
            write_rows(reports.flat_map(|report| named_rows(&report, fits.len() > 1)), out)
        }
        Format::Table => reports.zip(fits).enumerate().try_for_each(|(index, (report, fitted))| {
            if let Some(issuer) = report["issuer"].as_str().filter(|_| fits.len() > 1) {
                writeln!(
                    out,
                    "{}{}",
                    if index == 0 { "" } else { "\n" },
                    issuer.replace(char::is_control, " ")
                )?;
            }
            table(&report, out)?;
            match with_case && fits.len() == 1 {
                true => write!(out, "\n{}", fitted.case().to_toml().map_err(io::Error::other)?),
                false => Ok(()),
            }
        }),
    }
}

/// A fit's quotes, or its curve if it has none.
fn rows(report: &Value) -> &[Value] {
    let lists = ["quotes", "curve"].into_iter().filter_map(|key| report[key].as_array());
    lists.map(Vec::as_slice).find(|list| !list.is_empty()).unwrap_or_default()
}

fn named_rows(report: &Value, with_issuer: bool) -> Vec<Value> {
    let named = |row: &Value| {
        let issuer = with_issuer
            .then(|| ("issuer".to_owned(), report["issuer"].as_str().unwrap_or_default().into()));
        Value::from(
            issuer
                .into_iter()
                .chain(row.as_object().cloned().unwrap_or_default())
                .collect::<Map<_, _>>(),
        )
    };
    rows(report).iter().map(named).collect()
}

fn table(report: &Value, out: &mut impl Write) -> io::Result<()> {
    let (rows, has_quotes) = (rows(report), report["quotes"][0].is_object());
    let is_used = |own: &Shown| rows.iter().any(|row| row[own.0].is_number());
    let columns: Vec<Shown> = ([MATURITY].into_iter().chain(SPREADS.into_iter().filter(is_used)))
        .chain(RATES)
        .chain(OTHER_LEVELS.into_iter().filter(is_used))
        .collect();
    let cells = |row: &Value| {
        let cell = |&(key, _, unit, decimals): &Shown| {
            row[key]
                .as_f64()
                .map_or(String::new(), |number| format!("{:.decimals$}", unit * number))
        };
        columns.iter().map(cell).collect()
    };
    let header = columns.iter().map(|own| own.1.to_owned()).collect();
    writeln!(
        out,
        "{}",
        align([header].into_iter().chain(rows.iter().map(cells)).collect()).join("\n")
    )?;
    match report["rms_residual"].as_f64().filter(|_| has_quotes) {
        Some(residual) => writeln!(out, "root mean square residual: {:.3} bp", 1e4 * residual),
        None => Ok(()),
    }
}
