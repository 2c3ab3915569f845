//! Printing reports.

mod columns;
mod table;

use std::io::{self, Write};

use clap::ValueEnum;
use obligor::Report;
use serde_json::{Map, Value};

use self::columns::Columns;
pub(crate) use self::table::align;

/// A report, and where its case came from.
pub(crate) struct Solved {
    pub(crate) source: String,
    pub(crate) model: String,
    pub(crate) inputs: Vec<(String, f64)>,
    pub(crate) report: Report,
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

    pub(crate) fn print(
        &mut self,
        Solved { source, model, inputs, report }: &Solved,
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
                write!(self.out, "{}", table::sweep_line(inputs, report, first))
            }
            Format::Table => {
                let id = report
                    .id()
                    .map(|id| format!(" {}", id.replace(char::is_control, " ")))
                    .unwrap_or_default();
                write!(
                    self.out,
                    "{}{source}{id} ({model})\n{}",
                    if first { "" } else { "\n" },
                    table::render(report)
                )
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
                let lead = [("source", source), ("model", model)]
                    .map(|(key, text)| (key.into(), text.as_str().into()));
                self.columns.add(&after(lead.into_iter().chain(varied()).collect())?, &mut self.out)
            }
        }
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.columns.finish(&mut self.out)?;
        self.out.flush()
    }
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
