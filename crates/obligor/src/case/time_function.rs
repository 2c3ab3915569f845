//! Functions of time, as files spell them.

use obligor_core::{Error, Result, TimeFunction};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde_json::Value;

use super::Inside;
use super::reader::{NOT_FINITE, describe, number, read};

/// A number, a straight line, steps, or a formula of `t`.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(rename = "TimeFunction")]
pub(super) struct TimeFunctionInput(#[schemars(schema_with = "shapes")] Value);

fn shapes(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({"anyOf": [{"type": ["number", "string"]}, generator.subschema_for::<Linear>(), generator.subschema_for::<Piecewise>()]})
}

/// The function of time intercept + slope * t.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "LinearFunction")]
struct Linear {
    /// The value at time 0.
    /// Unit: that of the function. Range: any that keeps the function in its field's range.
    intercept: f64,
    /// The change in the value over one year.
    /// Unit: that of the function. Range: any that keeps the function in its field's range.
    slope: f64,
}

/// A function of time that is constant between its breaks.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "PiecewiseFunction")]
struct Piecewise {
    /// The times at which the value changes. Unit: years. Range: up to 9,999, increasing, above 0.
    breaks: Vec<f64>,
    /// The value before each break, and then the one that holds for ever.
    /// Unit: that of the function. Range: one more than the breaks, each in the field's range.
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
