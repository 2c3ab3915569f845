//! Functions of time, as files spell them.

use obligor_core::{Error, Result, TimeFunction};
use serde::Deserialize;
use serde_json::Value;

use super::Inside;
use super::reader::{describe, read};

/// A number, `{ intercept, slope }` or `{ breaks, values }`.
#[derive(Deserialize)]
#[serde(transparent)]
pub(super) struct TimeFunctionInput(Value);

#[derive(Deserialize)]
struct Linear {
    intercept: f64,
    slope: f64,
}

#[derive(Deserialize)]
struct Piecewise {
    breaks: Vec<f64>,
    values: Vec<f64>,
}

impl TimeFunctionInput {
    pub(super) fn build(&self, field: &str) -> Result<TimeFunction> {
        let value = &self.0;
        let function = if let Some(constant) = value.as_f64() {
            Ok(constant.into())
        } else if value.get("breaks").or(value.get("values")).is_some() {
            read(value, &[]).and_then(|Piecewise { breaks, values }| {
                TimeFunction::piecewise_constant(breaks, values)
            })
        } else if value.is_object() {
            read(value, &[])
                .map(|Linear { intercept, slope }| TimeFunction::linear(intercept, slope))
        } else {
            let expected = "a finite number, { intercept, slope } or { breaks, values }";
            Err(Error::input("", describe(value), expected))
        };
        function.inside(field)
    }
}
