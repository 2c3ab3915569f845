//! Reports as CSV.

use std::io::{self, Write};

use obligor_cli::files::as_text_cell;
use serde_json::{Map, Value};

/// The header has the fields of the first so many rows, which wait for it.
const HELD: usize = 64;
/// In a longer file, this last column holds as JSON any field that the header lacks.
const OVERFLOW: &str = "other";
/// The message of a row that failed.
const ERROR: &str = "error";
/// Failed rows say nothing of the header, so this many may wait for it.
const MOST_HELD: usize = 10_000;

#[derive(Default)]
pub(super) struct Columns {
    header: Option<Vec<String>>,
    held: Vec<Map<String, Value>>,
    failures: usize,
    /// Whether a later row may fail, so that a long file needs a column for that.
    may_fail: bool,
}

impl Columns {
    /// Says that the rows are a book's, so that any may fail.
    pub(super) fn expect_failures(&mut self) {
        self.may_fail = true;
    }

    pub(super) fn add(&mut self, report: &Value, out: &mut impl Write) -> io::Result<()> {
        let mut row = Map::new();
        flatten("", report, &mut row);
        self.add_row(row, out)
    }

    pub(super) fn add_failure(
        &mut self,
        mut row: Map<String, Value>,
        message: String,
        out: &mut impl Write,
    ) -> io::Result<()> {
        self.expect_failures();
        row.insert(ERROR.into(), message.into());
        self.add_row(row, out).map(|()| self.failures += 1)
    }

    fn add_row(&mut self, row: Map<String, Value>, out: &mut impl Write) -> io::Result<()> {
        if self.header.is_none() && self.held.len() == (HELD + self.failures).min(MOST_HELD) {
            let last: &[&str] = if self.may_fail { &[ERROR, OVERFLOW] } else { &[OVERFLOW] };
            self.release(last, out)?;
        }
        let Some(header) = &self.header else {
            self.held.push(row);
            return Ok(());
        };
        write_row(header, row, out)
    }

    pub(super) fn finish(&mut self, out: &mut impl Write) -> io::Result<()> {
        let last: &[&str] = if self.failures > 0 { &[ERROR] } else { &[] };
        if self.held.is_empty() { Ok(()) } else { self.release(last, out) }
    }

    fn release(&mut self, last: &[&str], out: &mut impl Write) -> io::Result<()> {
        // The rows that were solved set the order, so that a failure moves no column.
        let (failed, solved): (Vec<_>, Vec<_>) =
            self.held.iter().partition(|row| row.contains_key(ERROR));
        let all = solved.into_iter().chain(failed).flat_map(Map::keys).filter(|key| *key != ERROR);
        let mut keys: Map<String, Value> = all.map(|key| (key.clone(), Value::Null)).collect();
        // It follows the results of all rows, so that it moves none of their columns.
        if let Some((key, value)) = keys.shift_remove_entry("stop_reason") {
            keys.insert(key, value);
        }
        let names = keys.keys().map(String::as_str).chain(last.iter().copied());
        let header = self.header.insert(names.map(str::to_owned).collect());
        write_record(header.iter().cloned(), out)?;
        self.held.drain(..).try_for_each(|row| write_row(header, row, out))
    }
}

fn write_row(
    header: &[String],
    mut row: Map<String, Value>,
    out: &mut impl Write,
) -> io::Result<()> {
    let cell = |key: &String| match row.swap_remove(key) {
        Some(Value::String(text)) => as_text_cell(&text),
        Some(other) => other.to_string(),
        None if key == OVERFLOW && !row.is_empty() => Value::from(row.clone()).to_string(),
        None => String::new(),
    };
    write_record(header.iter().map(cell), out)
}

fn write_record(cells: impl Iterator<Item = String>, out: &mut impl Write) -> io::Result<()> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(1024).from_writer(Vec::new());
    writer.write_record(cells)?;
    out.write_all(&writer.into_inner().map_err(|error| error.into_error())?)
}

/// Gives each number its own column, named by its path.
fn flatten(path: &str, value: &Value, row: &mut Map<String, Value>) {
    match value {
        Value::Array(texts) if path == "warnings" => {
            let texts: Vec<&str> = texts.iter().filter_map(Value::as_str).collect();
            row.insert(path.into(), texts.join("; ").into());
        }
        Value::Array(list) => {
            list.iter()
                .enumerate()
                .for_each(|(i, item)| flatten(&format!("{path}[{i}]"), item, row));
        }
        Value::Object(table) => {
            let dot = if path.is_empty() { "" } else { "." };
            table.iter().for_each(|(key, item)| flatten(&format!("{path}{dot}{key}"), item, row));
        }
        scalar => drop(row.insert(path.into(), scalar.clone())),
    }
}
