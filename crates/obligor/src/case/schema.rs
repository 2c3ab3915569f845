//! JSON Schemas, derived from the input types.

use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::{Value, json};

use super::reader::DEFAULT_KIND;

pub(super) fn of<T: JsonSchema>() -> Value {
    let settings = SchemaSettings::draft2020_12()
        .with(|settings| (settings.inline_subschemas, settings.meta_schema) = (true, None));
    let mut schema = settings
        .with_transform(RecursiveTransform(as_read))
        .into_generator()
        .into_root_schema_for::<T>();
    schema.remove("description");
    schema.to_value()
}

/// Says what the reader does and serde does not: unknown keys are errors, the default kind may be
/// left out, and a kind that needs no other key may be given by its bare name.
fn as_read(schema: &mut Schema) {
    if schema.get("properties").is_some() {
        schema.insert("additionalProperties".into(), false.into());
    }
    // These are Rust's own names for kinds of number.
    if schema.get("format").is_some_and(|format| format != "date") {
        schema.remove("format");
    }
    let Some(Value::Array(variants)) = schema.get_mut("oneOf") else { return };
    let mut names = Vec::new();
    for variant in variants.iter_mut().filter(|variant| variant["required"] == json!(["kind"])) {
        names.push(variant["properties"]["kind"]["const"].clone());
        if variant["properties"]["kind"]["const"] == DEFAULT_KIND {
            variant["required"] = json!([]);
        }
    }
    if !names.is_empty() {
        variants.push(json!({"type": "string", "enum": names}));
    }
}

pub(super) fn date_or_number(_: &mut SchemaGenerator) -> Schema {
    json_schema!({"type": ["string", "number"], "format": "date"})
}

pub(super) fn text_or_number(_: &mut SchemaGenerator) -> Schema {
    json_schema!({"type": ["string", "number"]})
}

pub(super) fn flag_or_count(_: &mut SchemaGenerator) -> Schema {
    json_schema!({"type": ["boolean", "integer"], "minimum": 0})
}

pub(super) fn number_or_list(_: &mut SchemaGenerator) -> Schema {
    json_schema!({"type": ["number", "array"], "items": {"type": "number"}})
}
