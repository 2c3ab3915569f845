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

/// A fit's quotes, or its curve if it has none.
pub fn rows_of_fit(report: &Value) -> &[Value] {
    let lists = ["quotes", "curve"].into_iter().filter_map(|key| report[key].as_array());
    lists.map(Vec::as_slice).find(|list| !list.is_empty()).unwrap_or_default()
}

/// A fit as it is in JSON.
pub fn render_fit(report: &Value) -> String {
    let (rows, has_quotes) = (rows_of_fit(report), report["quotes"][0].is_object());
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
    let mut lines = align([header].into_iter().chain(rows.iter().map(cells)).collect());
    let residual = report["rms_residual"].as_f64().filter(|_| has_quotes);
    lines.extend(residual.map(|own| format!("root mean square residual: {:.3} bp", 1e4 * own)));
    lines.into_iter().map(|line| line + "\n").collect()
}
