//! The cases with known answers in tests/reference, which tests and benchmarks share.

use anyhow::{Context, Result};
use obligor::Case;
use serde_json::Value;

use crate::files;

/// One line of a reference file.
pub struct Reference(Value);

impl Reference {
    /// Every reference case of a model.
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

    /// Each known field's name, its numbers, and how near a result must be.
    pub fn expectations(&self) -> impl Iterator<Item = (&str, Vec<f64>, f64)> {
        self.0["expect"].as_object().into_iter().flatten().map(|(field, expected)| {
            let within = expected["within"].as_f64().unwrap_or(f64::NAN);
            (field.as_str(), numbers(&expected["is"]), within)
        })
    }
}

/// A number or a list of numbers, as a list.
pub fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(
        || value.as_f64().into_iter().collect(),
        |list| list.iter().flat_map(numbers).collect(),
    )
}
