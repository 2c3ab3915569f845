//! Results that have an error estimate, and the flat shape in which all results are shown.
//!
//! An [`Estimated`] field `name` becomes `name` and `name_error`, and a field that is `None` is left
//! out. [`fields`] does that to the results, and [`as_shown`] to their schema.

use std::borrow::Cow;

use obligor_core::Estimate;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Serialize;
use serde_json::{Map, Value};

/// The keys of an [`Estimated`] until it is spread. No field can have these names.
const VALUE: &str = "$value";
const ERROR: &str = "$error";

/// A number, list or matrix, with the estimate of its absolute error.
#[derive(Serialize)]
pub(crate) struct Estimated<T = f64, E = T> {
    #[serde(rename = "$value")]
    pub(crate) value: T,
    #[serde(rename = "$error")]
    pub(crate) error: E,
}

/// A matrix, as a list of its rows.
pub(crate) type Matrix = Vec<Vec<f64>>;

pub(crate) fn rows<'a>(rows: impl IntoIterator<Item: IntoIterator<Item = &'a f64>>) -> Matrix {
    rows.into_iter().map(|row| row.into_iter().copied().collect()).collect()
}

impl From<Estimate> for Estimated {
    fn from(estimate: Estimate) -> Self {
        Self { value: estimate.value(), error: estimate.error() }
    }
}

impl FromIterator<Estimate> for Estimated<Vec<f64>> {
    fn from_iter<I: IntoIterator<Item = Estimate>>(estimates: I) -> Self {
        let (value, error) = estimates.into_iter().map(|own| (own.value(), own.error())).unzip();
        Self { value, error }
    }
}

impl From<&[Estimate]> for Estimated<Vec<f64>> {
    fn from(estimates: &[Estimate]) -> Self {
        estimates.iter().copied().collect()
    }
}

impl<T: JsonSchema, E: JsonSchema> JsonSchema for Estimated<T, E> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        format!("Estimated_{}_{}", T::schema_name(), E::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let mut schema = T::json_schema(generator);
        schema.insert(ERROR.into(), E::json_schema(generator).to_value());
        schema
    }
}

fn error_name(name: &str) -> String {
    format!("{name}_error")
}

/// The fields of a struct of results, as they are shown.
pub(crate) fn fields(results: &impl Serialize) -> Map<String, Value> {
    match serde_json::to_value(results).map(spread) {
        Ok(Value::Object(fields)) => fields,
        _ => unreachable!("results are structs of numbers, text and lists"),
    }
}

fn spread(value: Value) -> Value {
    match value {
        Value::Array(list) => list.into_iter().map(spread).collect(),
        Value::Object(table) => {
            let mut shown = Map::with_capacity(2 * table.len());
            for (name, mut field) in table {
                if let Some(error) = field.get_mut(ERROR).map(Value::take) {
                    let error = (error_name(&name), error);
                    shown.extend([(name, field[VALUE].take()), error]);
                } else {
                    shown.insert(name, spread(field));
                }
            }
            shown.retain(|_, field| !field.is_null());
            shown.into()
        }
        other => other,
    }
}

/// Changes the schema of one struct as [`fields`] changes its values.
pub(super) fn as_shown(schema: &mut Schema) {
    let Some(Value::Object(properties)) = schema.get_mut("properties").map(Value::take) else {
        return;
    };
    let required = schema.remove("required").unwrap_or_default();
    let (mut shown, mut always) = (Map::new(), Vec::new());
    for (name, mut property) in properties {
        forbid_null(&mut property);
        let error = property.as_object_mut().and_then(|own| own.shift_remove(ERROR));
        let error = error.map(|mut error| {
            error["description"] = format!("An estimate of the absolute error of `{name}`.").into();
            error["unit"] = property["unit"].clone();
            (error_name(&name), error)
        });
        let is_required = required.as_array().is_some_and(|all| all.iter().any(|own| *own == name));
        for (name, property) in [(name, property)].into_iter().chain(error) {
            always.extend(is_required.then(|| name.clone()));
            shown.insert(name, property);
        }
    }
    schema.insert("properties".into(), shown.into());
    schema.insert("required".into(), always.into());
}

/// Undoes what `Option` does to a schema: a second type, or a second alternative.
fn forbid_null(property: &mut Value) {
    let Some(property) = property.as_object_mut() else { return };
    if let Some([kind, null]) = property.get("type").and_then(Value::as_array).map(Vec::as_slice)
        && null == "null"
    {
        property.insert("type".into(), kind.clone());
    }
    if let Some([Value::Object(inner), null]) =
        property.get("anyOf").and_then(Value::as_array).map(Vec::as_slice)
        && null["type"] == "null"
    {
        property.extend(inner.clone());
        property.shift_remove("anyOf");
    }
}
