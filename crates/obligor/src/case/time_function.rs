//! Functions of time, as files spell them.

use obligor_core::{Error, Result, TimeFunction};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde_json::Value;

use super::Inside;
use super::reader::{NOT_FINITE, describe, number, read};

/// A number, `{ intercept, slope }`, `{ breaks, values }` or a formula of `t`.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
pub(super) struct TimeFunctionInput(#[schemars(schema_with = "shapes")] Value);

fn shapes(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({"anyOf": [{"type": ["number", "string"]}, generator.subschema_for::<Linear>(), generator.subschema_for::<Piecewise>()]})
}

#[derive(Deserialize, JsonSchema)]
struct Linear {
    intercept: f64,
    slope: f64,
}

#[derive(Deserialize, JsonSchema)]
struct Piecewise {
    breaks: Vec<f64>,
    values: Vec<f64>,
}

impl TimeFunctionInput {
    /// The text, if the input is a formula.
    pub(super) fn formula(&self) -> Option<&str> {
        self.0.as_str().filter(|text| !NOT_FINITE.contains(text) && number(&self.0).is_none())
    }

    pub(super) fn build(&self, field: &str) -> Result<TimeFunction> {
        let value = &self.0;
        let function = if let Some(constant) = number(value) {
            Ok(constant.into())
        } else if let Some(text) = self.formula() {
            TimeFunction::from_formula(text)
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
