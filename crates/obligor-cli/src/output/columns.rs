//! Reports as CSV.

use std::io::{self, Write};

use serde_json::{Map, Value};

/// Rows wait until the end, since the header needs the fields of every case.
#[derive(Default)]
pub(super) struct Columns {
    rows: Vec<Map<String, Value>>,
}

impl Columns {
    pub(super) fn add(&mut self, source: &str, model: &str, report: &Value) {
        let mut row =
            Map::from_iter([("source".into(), source.into()), ("model".into(), model.into())]);
        flatten("", report, &mut row);
        self.rows.push(row);
    }

    pub(super) fn write(&self, out: impl Write) -> io::Result<()> {
        let header: Map<String, Value> =
            self.rows.iter().flatten().map(|(key, _)| (key.clone(), Value::Null)).collect();
        let mut writer = csv::Writer::from_writer(out);
        let mut write = |record: Vec<String>| {
            writer.write_record(record).map_err(|error| match error.into_kind() {
                csv::ErrorKind::Io(error) => error,
                other => io::Error::other(format!("{other:?}")),
            })
        };
        if !header.is_empty() {
            write(header.keys().cloned().collect())?;
        }
        for row in &self.rows {
            write(header.keys().map(|key| row.get(key).map(cell).unwrap_or_default()).collect())?;
        }
        writer.flush()
    }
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

fn cell(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
