//! Printing reports.

mod columns;
mod fits;

use std::io::{self, Write};

use clap::ValueEnum;
use obligor::{Error, Report};
use obligor_files::{Origins, text};
use serde_json::{Map, Value, json};

use self::columns::Columns;
pub(crate) use self::fits::print_fits;

pub(crate) enum Outcome {
    Solved(Solved),
    Failed(Failed),
}

/// A report, and where its case came from.
pub(crate) struct Solved {
    pub(crate) source: String,
    pub(crate) model: String,
    pub(crate) inputs: Vec<(String, f64)>,
    pub(crate) report: Report,
    pub(crate) is_of_book: bool,
    /// Only a netting set with a table of trades has them, and in CSV a row for each leg.
    pub(crate) origins: Option<Origins>,
}

pub(crate) struct Failed {
    pub(crate) source: String,
    /// Only a row of a book has one, and keeps its place in CSV.
    pub(crate) label: Option<Label>,
    pub(crate) error: Error,
}

/// What names a row even if it fails.
pub(crate) struct Label {
    pub(crate) model: String,
    pub(crate) id: Option<String>,
    pub(crate) issuer: Option<String>,
}

#[derive(Debug, Clone, Copy, Default, ValueEnum)]
pub(crate) enum Format {
    /// For people, with only the digits that the error estimate supports.
    #[default]
    Table,
    /// One object a line.
    Json,
    /// One row a case.
    Csv,
}

pub(crate) struct Printer<W> {
    format: Format,
    out: W,
    printed: usize,
    columns: Columns,
}

impl<W: Write> Printer<W> {
    pub(crate) fn new(format: Format, out: W) -> Self {
        Self { format, out, printed: 0, columns: Columns::default() }
    }

    pub(crate) fn print(&mut self, outcome: &Outcome) -> io::Result<()> {
        match (outcome, self.format) {
            (Outcome::Solved(solved), _) => self.print_solved(solved),
            (Outcome::Failed(Failed { source, label: Some(label), error }), Format::Csv) => {
                let Label { model, id, issuer } = label;
                let cells = [
                    ("source", Some(source)),
                    ("model", Some(model)),
                    ("id", id.as_ref()),
                    ("issuer", issuer.as_ref()),
                ];
                let known = cells
                    .into_iter()
                    .filter_map(|(key, text)| Some((key.into(), text?.as_str().into())));
                self.columns.add_failure(known.collect(), error.to_string(), &mut self.out)
            }
            (Outcome::Failed(_), _) => Ok(()),
        }
    }

    fn print_solved(
        &mut self,
        Solved { source, model, inputs, report, is_of_book, origins }: &Solved,
    ) -> io::Result<()> {
        let first = self.printed == 0;
        self.printed += 1;
        let varied = || inputs.iter().map(|(field, value)| (field.clone(), Value::from(*value)));
        let after = |mut lead: Map<String, Value>| {
            lead.append(serde_json::to_value(report)?.as_object_mut().unwrap_or(&mut Map::new()));
            Ok::<_, io::Error>(Value::from(lead))
        };
        match self.format {
            Format::Table if !inputs.is_empty() => {
                write!(self.out, "{}", text::sweep_line(inputs, report, first))
            }
            Format::Table => {
                let id = report
                    .id()
                    .map(|id| format!(" {}", id.replace(char::is_control, " ")))
                    .unwrap_or_default();
                writeln!(self.out, "{}{source}{id} ({model})", if first { "" } else { "\n" })?;
                let table = text::render(&serde_json::to_value(report)?);
                table.lines().try_for_each(|line| writeln!(self.out, "  {line}"))
            }
            Format::Json if inputs.is_empty() => {
                writeln!(self.out, "{}", serde_json::to_string(report)?)
            }
            Format::Json => writeln!(
                self.out,
                "{}",
                after(Map::from_iter([("inputs".into(), varied().collect())]))?
            ),
            Format::Csv => {
                if *is_of_book {
                    self.columns.expect_failures();
                }
                let lead = [("source", source), ("model", model)]
                    .map(|(key, text)| (key.into(), text.as_str().into()));
                let row = after(lead.into_iter().chain(varied()).collect())?;
                let rows = match origins {
                    Some(origins) => with_rows_of_legs(row, origins),
                    None => vec![row],
                };
                rows.iter().try_for_each(|row| self.columns.add(row, &mut self.out))
            }
        }
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.columns.finish(&mut self.out)?;
        self.out.flush()
    }
}

/// A netting set's row without its legs, and then a row for each. The legs' columns come first.
fn with_rows_of_legs(mut set: Value, origins: &Origins) -> Vec<Value> {
    let legs = text::leg_rows(&set);
    let row_of = |source: &Value, leg: &Value| {
        let mut row = json!({"source": source, "model": set["model"]});
        for key in ["id", "cva", "cva_error", "fva", "fva_error"] {
            let column = if key == "id" { "trade" } else { key };
            row[column] = leg.get(key).cloned().unwrap_or_else(|| "".into());
        }
        row
    };
    let of_leg = |(index, leg): (usize, &Value)| {
        row_of(&origins.of_leg(index).map_or_else(|| set["source"].clone(), Value::from), leg)
    };
    let mut rows = vec![row_of(&set["source"], &Value::Null)];
    rows.extend(legs.iter().enumerate().map(of_leg));
    for (key, value) in set.as_object_mut().into_iter().flatten().filter(|own| own.0 != "legs") {
        rows[0][key] = value.take();
    }
    rows
}

/// Writes tables as the rows of a CSV file.
pub(crate) fn write_rows(
    mut rows: impl Iterator<Item = Value>,
    mut out: impl Write,
) -> io::Result<()> {
    let mut columns = Columns::default();
    rows.try_for_each(|row| columns.add(&row, &mut out))?;
    columns.finish(&mut out)
}
