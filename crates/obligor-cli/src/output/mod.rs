//! Printing reports.

mod columns;
mod table;

use std::io::{self, Write};

use clap::ValueEnum;
use obligor::Report;

use self::columns::Columns;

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

    pub(crate) fn print(&mut self, source: &str, model: &str, report: &Report) -> io::Result<()> {
        self.printed += 1;
        match self.format {
            Format::Table => {
                let gap = if self.printed > 1 { "\n" } else { "" };
                write!(self.out, "{gap}{source} ({model})\n{}", table::render(report))
            }
            Format::Json => writeln!(self.out, "{}", serde_json::to_string(report)?),
            Format::Csv => {
                self.columns.add(source, model, &serde_json::to_value(report)?);
                Ok(())
            }
        }
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.columns.write(&mut self.out)?;
        self.out.flush()
    }
}
