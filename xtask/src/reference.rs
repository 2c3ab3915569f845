//! The cases with known answers in tests/reference, which tests and benchmarks share.

use anyhow::{Context, Result};
use obligor::Case;
use serde_json::Value;

use crate::files;

/// One line of a reference file.
pub struct Reference(Value);

impl Reference {
    /// Every reference case of a model, or of another set.
    pub fn of(model: &str) -> Result<Vec<Self>> {
        let text = files::read(&format!("tests/reference/{model}.jsonl"))?;
        text.lines().map(|line| Ok(Self(serde_json::from_str(line)?))).collect()
    }

    /// The case of a model with this name.
    pub fn named(model: &str, name: &str) -> Result<Self> {
        let found = Self::of(model)?.into_iter().find(|reference| reference.name() == name);
        found.with_context(|| format!("{model} has no reference case {name}"))
    }

    /// The case's name.
    pub fn name(&self) -> &str {
        self.0["name"].as_str().unwrap_or_default()
    }

    /// The case as it is written.
    pub fn tree(&self) -> &Value {
        &self.0["case"]
    }

    /// The case, with the top-level keys of `changes` replaced; null removes one.
    pub fn case(&self, changes: &Value) -> Result<Case> {
        let mut case = self.tree().as_object().context("a case is a table")?.clone();
        case.extend(changes.as_object().cloned().unwrap_or_default());
        case.retain(|_, value| !value.is_null());
        Ok(Case::from_json(&Value::from(case).to_string())?)
    }

    /// The known value.
    pub fn value(&self) -> f64 {
        self.0["expect"]["value"]["is"].as_f64().unwrap_or(f64::NAN)
    }

    /// What is known of each field.
    pub fn expectations(&self) -> impl Iterator<Item = Expectation<'_>> {
        self.0["expect"].as_object().into_iter().flatten().map(|(field, expected)| {
            let within = expected["within"].as_f64().unwrap_or(f64::NAN);
            let slack = expected["slack"].as_f64().unwrap_or(0.5 * within);
            Expectation { field, numbers: numbers(&expected["is"]), within, slack }
        })
    }

    /// The field that a refusal must name, if the case may be refused.
    pub fn refusal_names(&self) -> Option<&str> {
        self.0["refusal_names"].as_str()
    }

    /// Whether the result must carry a warning.
    pub fn warns(&self) -> bool {
        self.0["warns"] == true
    }
}

/// The known answer for one field.
pub struct Expectation<'a> {
    /// Its path, such as `risks.delta`.
    pub field: &'a str,
    /// Its number, or those of its list.
    pub numbers: Vec<f64>,
    /// How near a result must be.
    pub within: f64,
    /// How far off the answer may itself be.
    pub slack: f64,
}

/// A number or a list of numbers, as a list.
pub fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(
        || value.as_f64().into_iter().collect(),
        |list| list.iter().flat_map(numbers).collect(),
    )
}
