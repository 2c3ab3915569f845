//! A fit beside its quotes.

use serde_json::Value;

use super::report::align;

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
const OF_OPTIONS: [Shown; 5] = [
    MATURITY,
    ("strike", "strike", 1.0, 3),
    ("market_volatility", "market vol %", 100.0, 3),
    ("model_volatility", "model vol %", 100.0, 3),
    ("volatility_residual", "residual points", 100.0, 3),
];

fn list<'a>(report: &'a Value, key: &str) -> &'a [Value] {
    report[key].as_array().map(Vec::as_slice).unwrap_or_default()
}

/// A fit's swaps, or its curve if it has none.
fn swaps_or_curve(report: &Value) -> &[Value] {
    list(report, if report["quotes"][0].is_object() { "quotes" } else { "curve" })
}

/// Those, and then its options.
pub fn rows_of_fit(report: &Value) -> impl Iterator<Item = &Value> {
    swaps_or_curve(report).iter().chain(list(report, "options"))
}

/// A fit as it is in JSON.
pub fn render_fit(report: &Value) -> String {
    let tables =
        [swap_lines(report), option_lines(report)].into_iter().filter(|own| !own.is_empty());
    tables.map(|lines| lines.join("\n") + "\n").collect::<Vec<_>>().join("\n")
}

/// The headings, and then the cells of each row.
fn cells(columns: &[Shown], rows: &[Value]) -> Vec<Vec<String>> {
    let of_row = |row: &Value| {
        let cell = |&(key, _, unit, decimals): &Shown| {
            row[key]
                .as_f64()
                .map_or(String::new(), |number| format!("{:.decimals$}", unit * number))
        };
        columns.iter().map(cell).collect()
    };
    let header = columns.iter().map(|own| own.1.to_owned()).collect();
    [header].into_iter().chain(rows.iter().map(of_row)).collect()
}

fn swap_lines(report: &Value) -> Vec<String> {
    let (rows, has_quotes) = (swaps_or_curve(report), report["quotes"][0].is_object());
    if rows.is_empty() {
        return Vec::new();
    }
    let is_used = |own: &Shown| rows.iter().any(|row| row[own.0].is_number());
    let columns: Vec<Shown> = ([MATURITY].into_iter().chain(SPREADS.into_iter().filter(is_used)))
        .chain(RATES)
        .chain(OTHER_LEVELS.into_iter().filter(is_used))
        .collect();
    let mut lines = align(cells(&columns, rows));
    let residual = report["rms_residual"].as_f64().filter(|_| has_quotes);
    lines.extend(residual.map(|own| format!("root mean square residual: {:.3} bp", 1e4 * own)));
    lines
}

fn option_lines(report: &Value) -> Vec<String> {
    let Some(residual) = report["rms_volatility_residual"].as_f64() else { return Vec::new() };
    let rows = list(report, "options");
    let mut table = cells(&OF_OPTIONS, rows);
    table[0].extend(["kind".into(), "matched".into()]);
    for (cells, row) in table[1..].iter_mut().zip(rows) {
        let matched = if row["matched"] == true { "yes" } else { "" };
        cells.extend([row["kind"].as_str().unwrap_or_default(), matched].map(String::from));
    }
    let mut lines = align(table);
    lines.push(format!("root mean square residual: {:.3} volatility points", 100.0 * residual));
    lines
}
