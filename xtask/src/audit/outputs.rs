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

/// The outputs that need a judge. The whole holdings in an index are the hedges plus a formula.
pub(super) fn audited(case: &Value, report: &Report) -> Outputs {
    let mut all = outputs(report);
    all.retain(|path, _| case["model"] != "indifference" || !path.contains("holding"));
    all
}

/// Adds what a judge's value says of `ours` bounds: each is right unless it lies beyond that value.
pub(super) fn judge_bounds(answers: &mut Outputs, ours: &Outputs) {
    let Some(&value) = answers.get("value") else { return };
    for (path, nearer) in [("bounds[0]", f64::min as fn(f64, f64) -> f64), ("bounds[1]", f64::max)]
    {
        if let Some(bound) = ours.get(path) {
            answers.insert(
                path.into(),
                Estimate::new(nearer(bound.value(), value.value()), value.error()),
            );
        }
    }
}

fn add_table(prefix: &str, table: &Value, all: &mut Outputs) {
    for (key, value) in table.as_object().into_iter().flatten() {
        match table.get(format!("{key}_error")) {
            Some(error) => add_numbers(format!("{prefix}{key}"), value, error, all),
            None if key == "legs" || key == "states" => {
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
