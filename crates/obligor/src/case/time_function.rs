//! Functions of time, as files spell them.

use obligor_core::{Error, Result, TimeFunction};
use serde::Deserialize;
use serde_json::Value;

use super::Inside;
use super::formula::Formula;
use super::reader::{NOT_FINITE, describe, read};

/// A number, `{ intercept, slope }`, `{ breaks, values }` or a formula of `t`.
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
    /// The formula of these `variables`, if the input is text.
    pub(super) fn formula(&self, variables: &[impl AsRef<str>]) -> Result<Option<Formula>> {
        self.0
            .as_str()
            .filter(|text| !NOT_FINITE.contains(text))
            .map(|text| Formula::parse(text, variables))
            .transpose()
    }

    pub(super) fn build(&self, field: &str) -> Result<TimeFunction> {
        let value = &self.0;
        let function = if let Some(constant) = value.as_f64() {
            Ok(constant.into())
        } else if let Some(formula) = self.formula(&["t"]).inside(field)? {
            Ok(if formula.uses(0) {
                TimeFunction::from_fn(move |t| formula.at(|_| t))
            } else {
                formula.at(|_| 0.0).into()
            })
        } else if value.get("breaks").or(value.get("values")).is_some() {
            read(value, &[]).and_then(|Piecewise { breaks, values }| {
                TimeFunction::piecewise_constant(breaks, values)
            })
        } else if value.is_object() {
            read(value, &[])
                .map(|Linear { intercept, slope }| TimeFunction::linear(intercept, slope))
        } else {
            let expected = "a finite number, { intercept, slope }, { breaks, values } or a formula";
            Err(Error::input("", describe(value), expected))
        };
        function.inside(field)
    }
}
