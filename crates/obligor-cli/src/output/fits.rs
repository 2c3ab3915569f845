//! Printing the results of `obligor calibrate`.

use std::io::{self, Write};

use obligor::Fitted;
use obligor_files::text::{render_fit, rows_of_fit};
use serde_json::{Map, Value};

use super::{Format, write_rows};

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
            write!(out, "{}", render_fit(&report))?;
            match with_case && fits.len() == 1 {
                true => write!(out, "\n{}", fitted.case().to_toml().map_err(io::Error::other)?),
                false => Ok(()),
            }
        }),
    }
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
    rows_of_fit(report).map(named).collect()
}
