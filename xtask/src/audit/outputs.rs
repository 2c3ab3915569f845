//! The numbers of a result that have an error estimate.

use std::collections::BTreeMap;

use obligor::{Case, Estimate, Report};
use serde_json::Value;

/// Estimates by their paths in a report, such as `value`, `risks.delta` or `weights[1]`.
pub type Outputs = BTreeMap<String, Estimate>;

pub(super) fn solve(case: &Value) -> obligor::Result<Report> {
    Case::from_json(&case.to_string())?.run()
}

/// Every number of `report` that has an estimate.
pub fn outputs(report: &Report) -> Outputs {
    let mut all = Outputs::new();
    add_table("", &report.fields().clone().into(), &mut all);
    all.insert("value".into(), Estimate::new(report.value(), report.error_estimate()));
    all
}

fn add_table(prefix: &str, table: &Value, all: &mut Outputs) {
    for (key, value) in table.as_object().into_iter().flatten() {
        match table.get(format!("{key}_error")) {
            Some(error) => add_numbers(format!("{prefix}{key}"), value, error, all),
            None if key == "legs" => {
                for (index, leg) in value.as_array().into_iter().flatten().enumerate() {
                    add_table(&format!("{prefix}{key}[{index}]."), leg, all);
                }
            }
            None => add_table(&format!("{prefix}{key}."), value, all),
        }
    }
}

/// A list's entries have an error each, or share one.
fn add_numbers(path: String, value: &Value, error: &Value, all: &mut Outputs) {
    if let (Some(value), Some(error)) = (value.as_f64(), error.as_f64()) {
        all.insert(path, Estimate::new(value, error));
    } else {
        for (index, item) in value.as_array().into_iter().flatten().enumerate() {
            add_numbers(format!("{path}[{index}]"), item, error.get(index).unwrap_or(error), all);
        }
    }
}
