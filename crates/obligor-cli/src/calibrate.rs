//! `obligor calibrate`.

use std::io::{self, Write};
use std::path::Path;

use clap::ValueEnum;
use obligor::jdcev_bond::{Calibration, Fit};
use obligor::{Error, Template};
use obligor_cli::files::write_whole;
use serde_json::{Value, json};

use crate::fault::{Fault, Status, check_output};
use crate::output::{self, Format};
use crate::progress::Progress;
use crate::spreadsheet::Style;
use crate::{input, lines, quotes};

#[derive(Debug, Clone, Copy, Default, ValueEnum)]
pub(crate) enum FitChoice {
    /// Steps in the rate's mean level and in the intensity, which match every quote.
    #[default]
    Exact,
    /// The paper's parameters, by bounded least squares.
    Parameters,
}

pub(crate) fn run(
    case: &Path,
    (market, style): (&Path, Style),
    choice: FitChoice,
    out: Option<&Path>,
    format: Format,
) -> Result<Status, Fault> {
    out.map(|path| check_output(path, &[market])).transpose()?;
    let (name, template) = input::only_case(case)?;
    let (quotes, quote_lines) = quotes::read(market, style)?;
    let fit = match choice {
        FitChoice::Exact => Fit::Exact,
        FitChoice::Parameters => Fit::Parameters,
    };
    let progress = Progress::new(|| Some(1));
    let outcome = template.calibrate(&quotes, fit, &progress.monitor());
    drop(progress);
    let (fitted, calibration) =
        outcome.map_err(|error| located(error, &name, &lines::name(market), &quote_lines))?;

    if let Some(path) = out {
        let text = match path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("json"))
        {
            true => format!("{:#}\n", fitted.as_json()),
            false => fitted.to_toml().map_err(|error| Fault::new(&name, error))?,
        };
        write_whole(path, &text).map_err(|error| Fault::unwritable(path, &error))?;
    }
    print(&fitted, &calibration, out.is_none(), format)?;
    if calibration.converged() {
        return Ok(Status::Success);
    }
    eprintln!("warning: {name}: the fit did not converge; the results show how near it came");
    Ok(Status::NotConverged)
}

/// Puts a complaint about a quote on that quote's line.
fn located(error: Error, case: &str, market: &str, quote_lines: &[usize]) -> Fault {
    let Error::Input(input) = &error else { return Fault::new(case, error) };
    let Some(rest) = input.field().strip_prefix("quotes") else { return Fault::new(case, error) };
    match rest
        .trim_start_matches('[')
        .split_once("].")
        .and_then(|(index, key)| Some((quote_lines.get(index.parse::<usize>().ok()?)?, key)))
    {
        Some((line, key)) => Fault::new(
            &format!("{market}:{line}"),
            Error::input(key.replace("spread", "spread_bp"), input.found(), input.expected()),
        ),
        None => Fault::new(market, error),
    }
}

fn print(
    fitted: &Template,
    calibration: &Calibration,
    with_case: bool,
    format: Format,
) -> io::Result<()> {
    let pairs = || calibration.quotes().iter().zip(calibration.spreads());
    let rows = pairs().map(|(quote, spread)| {
        let mut row = json!({"maturity": quote.maturity(), "market": quote.spread(), "model": spread.value(), "model_error": spread.error(), "residual": spread.value() - quote.spread()});
        if let Some(rate) = quote.zero_rate() {
            (row["market_zero_rate"], row["model_zero_rate"]) = (rate.into(), calibration.model().rate().zero_rate(quote.maturity()).into());
        }
        row
    });
    let mean_square =
        pairs().map(|(quote, spread)| (spread.value() - quote.spread()).powi(2)).sum::<f64>()
            / calibration.quotes().len() as f64;
    let mut out = io::stdout().lock();
    match format {
        Format::Json => {
            let report = json!({"converged": calibration.converged(), "rms_residual": mean_square.sqrt(), "quotes": rows.collect::<Vec<_>>(), "case": fitted.as_json()});
            writeln!(out, "{report}")
        }
        Format::Csv => output::write_rows(rows, out),
        Format::Table => {
            let shown = |row: Value| {
                let columns = [
                    ("market", 1e4, 3),
                    ("model", 1e4, 3),
                    ("residual", 1e4, 3),
                    ("market_zero_rate", 100.0, 4),
                    ("model_zero_rate", 100.0, 4),
                ];
                let cell = |(key, unit, decimals): (&str, f64, usize)| {
                    row[key]
                        .as_f64()
                        .map_or(String::new(), |number| format!("{:.decimals$}", unit * number))
                };
                [
                    vec![format!("{:.3}", row["maturity"].as_f64().unwrap_or_default())],
                    columns.map(cell).into(),
                ]
                .concat()
            };
            let header =
                ["years", "market bp", "model bp", "residual bp", "market zero %", "model zero %"]
                    .map(String::from);
            writeln!(
                out,
                "{}",
                output::align([header.into()].into_iter().chain(rows.map(shown)).collect())
                    .join("\n")
            )?;
            writeln!(out, "root mean square residual: {:.3} bp", 1e4 * mean_square.sqrt())?;
            if with_case {
                write!(out, "\n{}", fitted.to_toml().map_err(io::Error::other)?)
            } else {
                Ok(())
            }
        }
    }
}
