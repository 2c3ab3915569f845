//! A report as text for people.

use obligor::Report;
use serde_json::{Map, Value, json};

/// A report as it is in JSON, or one of its tables. Its names and warnings are shown elsewhere.
pub fn render(report: &Value) -> String {
    let mut fields = Map::new();
    for (key, value) in report.as_object().into_iter().flatten() {
        match &**key {
            "id" | "issuer" | "warnings" | "converged" | "stop_reason"
                if report["method"].is_string() => {}
            "error_estimate" => drop(fields.insert("value_error".into(), value.clone())),
            "legs" => drop(fields.insert(key.clone(), leg_rows(report).into())),
            "deltas" => drop(fields.insert(key.clone(), delta_rows(report).into())),
            // The table of deltas shows these.
            "delta" | "delta_error" | "deltas_error" | "asset_names"
                if report["deltas"].is_array() => {}
            _ => drop(fields.insert(key.clone(), value.clone())),
        }
        if key == "method" {
            fields.insert("converged".into(), report["converged"].clone());
            if report["converged"] == false {
                fields.insert("stop_reason".into(), report["stop_reason"].clone());
            }
        }
    }
    section(&fields).into_iter().map(|line| line + "\n").collect()
}

/// The shares of a netting set's legs. One that has no id is named by its place in the case.
pub fn leg_rows(report: &Value) -> Vec<Value> {
    let row = |(index, leg): (usize, &Value)| {
        let mut row = Map::from_iter([("id".into(), format!("payoff[{index}]").into())]);
        row.extend(leg.as_object().cloned().unwrap_or_default());
        row.into()
    };
    report["legs"].as_array().into_iter().flatten().enumerate().map(row).collect()
}

/// The deltas of a netting set, each with its asset's name or number.
fn delta_rows(report: &Value) -> Vec<Value> {
    let row = |(index, (delta, error)): (usize, (&Value, &Value))| {
        let asset = report["asset_names"].get(index).cloned().unwrap_or((index + 1).into());
        json!({"asset": asset, "delta": delta, "delta_error": error})
    };
    entries(&report["deltas"], &report["deltas_error"]).enumerate().map(row).collect()
}

/// One point of a sweep, under the names of its fields if it is the `first`.
pub fn sweep_line(inputs: &[(String, f64)], report: &Report, first: bool) -> String {
    let line = |cell: fn(&(String, f64)) -> String, last: String| {
        let cells: String = inputs
            .iter()
            .map(|input| format!("{:1$}  ", cell(input), input.0.len().max(12)))
            .collect();
        format!("{cells}{last}\n")
    };
    let value = number_with(report.value(), Some(report.error_estimate()))
        + if report.converged() { "" } else { "  not converged" };
    let header = if first { line(|input| input.0.clone(), "value".into()) } else { String::new() };
    header + &line(|input| number_with(input.1, None), value)
}

/// Flat objects as the rows of one table, each number with its error estimate.
pub fn as_table(rows: &[Value]) -> Vec<String> {
    let mut keys: Vec<&String> = Vec::new();
    for key in rows.iter().filter_map(Value::as_object).flat_map(Map::keys) {
        keys.extend((!keys.contains(&key) && !key.ends_with("_error")).then_some(key));
    }
    let cells = |row: &Value| {
        let cell =
            |key: &&String| row.get(key).map(|value| inline(value, &row[format!("{key}_error")]));
        keys.iter()
            .map(|key| cell(key).unwrap_or_default().replace(char::is_control, " "))
            .collect()
    };
    let header =
        keys.iter().map(|key| key.trim_start_matches("risks.").replace('_', " ")).collect();
    align([header].into_iter().chain(rows.iter().map(cells)).collect())
}

/// A field, with its error estimate if it has one.
struct Field<'a> {
    name: String,
    value: &'a Value,
    error: &'a Value,
}

fn section(table: &Map<String, Value>) -> Vec<String> {
    let is_error = |key: &str| key.strip_suffix("_error").is_some_and(|of| table.contains_key(of));
    let fields: Vec<Field> = (table.iter().filter(|(key, _)| !is_error(key)))
        .map(|(key, value)| Field {
            name: key.replace('_', " "),
            value,
            error: table.get(&format!("{key}_error")).unwrap_or(&Value::Null),
        })
        .collect();
    as_columns(&fields).unwrap_or_else(|| {
        let (blocks, lines): (Vec<_>, Vec<_>) =
            fields.iter().partition(|field| is_block(field.value));
        let lines =
            lines.iter().map(|field| vec![field.name.clone(), inline(field.value, field.error)]);
        align(lines.collect()).into_iter().chain(blocks.into_iter().flat_map(block)).collect()
    })
}

fn is_block(value: &Value) -> bool {
    value.is_object() || value[0].is_array() || value[0].is_object()
}

/// A nested table, a list of tables or a matrix, under its name.
fn block(field: &Field) -> Vec<String> {
    let lines = match field.value {
        Value::Object(table) => section(table),
        Value::Array(rows) if rows.iter().all(Value::is_object) => as_table(rows),
        matrix => {
            align(entries(matrix, field.error).map(|(row, error)| cells(row, error)).collect())
        }
    };
    [vec![field.name.clone()], indent(lines)].concat()
}

/// Lists of one length, side by side.
fn as_columns(fields: &[Field]) -> Option<Vec<String>> {
    let length = fields.first()?.value.as_array()?.len();
    let column = |field: &Field| {
        let fits = !is_block(field.value) && field.value.as_array()?.len() == length;
        fits.then(|| [vec![field.name.clone()], cells(field.value, field.error)].concat())
    };
    let columns: Vec<Vec<String>> = fields.iter().map(column).collect::<Option<_>>()?;
    Some(align(
        (0..=length).map(|row| columns.iter().map(|cells| cells[row].clone()).collect()).collect(),
    ))
}

/// A list's entries, each with its own error or the one that they share.
fn entries<'a>(list: &'a Value, error: &'a Value) -> impl Iterator<Item = (&'a Value, &'a Value)> {
    let items = list.as_array().into_iter().flatten().enumerate();
    items.map(move |(i, item)| (item, error.get(i).unwrap_or(error)))
}

fn cells(list: &Value, error: &Value) -> Vec<String> {
    entries(list, error).map(|(item, error)| inline(item, error)).collect()
}

fn inline(value: &Value, error: &Value) -> String {
    match (value, value.as_f64()) {
        (Value::Array(_), _) => cells(value, error).join(", "),
        (Value::String(text), _) => text.clone(),
        (Value::Bool(flag), _) => if *flag { "yes" } else { "no" }.into(),
        (_, Some(number)) => number_with(number, error.as_f64()),
        _ => value.to_string(),
    }
}

/// Shows one digit past the first that the error touches, and never more than eleven.
pub fn number_with(number: f64, error: Option<f64>) -> String {
    let Some(error) = error.filter(|&error| error > 0.0) else {
        let rounded: f64 = format!("{number:.8e}").parse().unwrap_or(number);
        return format!("{rounded:?}").trim_end_matches(".0").to_owned();
    };
    let resolution = error.max(1e-9 * number.abs());
    let decimals = (1.0 - resolution.log10().floor()).clamp(0.0, 16.0) as usize;
    format!("{number:.decimals$} ± {error:.1e}")
}

pub(super) fn align(rows: Vec<Vec<String>>) -> Vec<String> {
    let width =
        |i: usize| rows.iter().filter_map(|row| row.get(i)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| -> String {
        row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect()
    };
    rows.iter().map(|row| line(row).trim_end().to_owned()).collect()
}

fn indent(lines: Vec<String>) -> Vec<String> {
    lines.into_iter().map(|line| format!("  {line}")).collect()
}

#[cfg(test)]
mod tests {
    use super::number_with;

    #[test]
    fn digits_follow_the_error() {
        assert_eq!(number_with(103.567_375_8, Some(4.5e-4)), "103.56738 ± 4.5e-4");
        assert_eq!(number_with(0.1 + 0.2, None), "0.3");
        assert_eq!(number_with(1234.5678, Some(300.0)), "1235 ± 3.0e2");
    }
}
