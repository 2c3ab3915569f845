//! JSON Schemas, derived from the types of inputs and results.
//!
//! A field's doc comment is its description. That of a number ends with its unit and, for an input,
//! its range, which become keys of their own:
//!
//! ```text
//! /// Today's share price. Unit: money. Range: above 0.
//! ```

use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::{Map, Value, json};

use super::reader::DEFAULT_KIND;

/// How the schema of an input is laid out.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    /// Every table is written out in place.
    Inlined,
    /// The same with no descriptions, units or ranges, so that it is cheap to search and copy.
    Bare,
    /// Tables are named definitions.
    Named,
}

pub(super) fn of<T: JsonSchema>(layout: Layout) -> Value {
    let notes = if layout == Layout::Bare { drop_description } else { split_description };
    generate::<T>(layout != Layout::Named, [as_read, plain_json, notes])
}

/// The schema of results, with named definitions. `as_shown` gives each struct its final fields.
pub(crate) fn of_output<T: JsonSchema>(as_shown: fn(&mut Schema)) -> Value {
    generate::<T>(false, [split_description, as_shown, plain_json])
}

/// Each of the `passes` visits every part of the schema before the next begins.
fn generate<T: JsonSchema>(is_inlined: bool, passes: [fn(&mut Schema); 3]) -> Value {
    let settings = SchemaSettings::draft2020_12()
        .with(|settings| (settings.inline_subschemas, settings.meta_schema) = (is_inlined, None));
    let settings =
        passes.into_iter().map(RecursiveTransform).fold(settings, SchemaSettings::with_transform);
    settings.into_generator().into_root_schema_for::<T>().to_value()
}

/// A whole document that offers some `alternatives`, under the key `oneOf` or `anyOf`.
pub(super) fn document(title: &str, key: &str, alternatives: Vec<Value>) -> Value {
    json!({"$schema": "https://json-schema.org/draft/2020-12/schema", "title": title, key: alternatives})
}

/// The same, with each alternative defined under its title, beside the definitions that it has.
pub(super) fn named_document(
    title: &str,
    key: &str,
    alternatives: impl Iterator<Item = Value>,
) -> Value {
    let (mut definitions, mut references) = (Map::new(), Vec::new());
    for mut schema in alternatives {
        let mut take = |key| schema.as_object_mut()?.shift_remove(key);
        let (inner, Some(Value::String(name))) = (take("$defs"), take("title")) else {
            unreachable!("a derived schema has a title")
        };
        references.push(json!({"$ref": format!("#/$defs/{name}")}));
        let inner = inner.as_ref().and_then(Value::as_object).cloned().unwrap_or_default();
        for (name, definition) in [(name, schema)].into_iter().chain(inner) {
            let known = definitions.entry(&name).or_insert_with(|| definition.clone());
            assert!(*known == definition, "two types are named {name}");
        }
    }
    let mut whole = document(title, key, references);
    whole["$defs"] = definitions.into();
    whole
}

fn drop_description(schema: &mut Schema) {
    schema.remove("description");
}

/// Moves the unit and the range out of a description, and joins its lines.
fn split_description(schema: &mut Schema) {
    let Some(text) = schema.get("description").and_then(Value::as_str) else { return };
    let text = text.replace('\n', " ");
    let (rest, range) = text.split_once(" Range: ").unwrap_or((&text, ""));
    let (description, unit) = rest.split_once(" Unit: ").unwrap_or((rest, ""));
    schema.insert("description".into(), description.into());
    for (key, note) in [("unit", unit), ("range", range)] {
        if !note.is_empty() {
            schema.insert(key.into(), note.trim_end_matches('.').into());
        }
    }
}

/// Allows no unknown keys, and drops Rust's own names for kinds of number.
fn plain_json(schema: &mut Schema) {
    if schema.get("properties").is_some() {
        schema.insert("additionalProperties".into(), false.into());
    }
    if schema.get("format").is_some_and(|format| format != "date") {
        schema.remove("format");
    }
}

/// Says what the reader does and serde does not: the default kind may be left out, and a kind that
/// needs no other key may be given by its bare name.
fn as_read(schema: &mut Schema) {
    if let Some(kind) = schema.pointer_mut("/properties/kind") {
        kind["description"] = "Which kind of table this is.".into();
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
