//! The Python package's TypedDicts, from the schemas of cases and results.

mod python;

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};
use obligor::{Case, Report};
use serde_json::Value;

use self::python::{Key, Type};
use crate::files;

const PATH: &str = "crates/obligor-python/python/obligor/types.py";

const PREAMBLE: &str = r#""""The types of cases and of their results, as dictionaries.

`cargo xtask types` writes this file from the types in Rust, so do not edit it.
"""

import datetime
from collections.abc import Sequence
from typing import Literal, NotRequired, Required, TypeAlias, TypedDict
"#;

/// Writes the file.
pub fn write() -> Result<()> {
    files::write(&files::root().join(PATH), &source()?)
}

/// Fails unless the file is what [`write()`] would make it.
pub fn check() -> Result<()> {
    let is_current = files::read(PATH)?.lines().eq(source()?.lines());
    ensure!(is_current, "{PATH} is stale; run cargo xtask types");
    Ok(())
}

fn source() -> Result<String> {
    let mut module = Module::default();
    let roots = [("Case", Case::named_schema(), "Sequence"), ("Results", Report::schema(), "list")];
    for (name, schema, list) in &roots {
        Translator { definitions: &schema["$defs"], list, module: &mut module }
            .define(name, schema)?;
    }
    let statements = module.statements.join("\n\n");
    // Import sorters want two blank lines before a class, and one before anything else.
    let gap = if statements.starts_with("class ") { "\n\n" } else { "\n" };
    Ok([PREAMBLE, gap, &statements].concat())
}

/// The statements so far, each after those that it uses, and the schema behind each name.
#[derive(Default)]
struct Module {
    statements: Vec<String>,
    schemas: BTreeMap<String, Value>,
}

/// Adds one schema's types to a module.
struct Translator<'a> {
    definitions: &'a Value,
    /// The generic type of an array.
    list: &'static str,
    module: &'a mut Module,
}

impl Translator<'_> {
    /// Defines `name` as a class or an alias, unless that has been done.
    fn define(&mut self, name: &str, schema: &Value) -> Result<Type> {
        if let Some(known) = self.module.schemas.insert(name.to_owned(), schema.clone()) {
            ensure!(known == *schema, "two types are named {name}");
            return Ok(Type::name(name));
        }
        let statement = if schema.get("properties").is_some() {
            python::class(name, &documentation(schema), &self.keys(name, schema)?)
        } else {
            python::alias(name, &documentation(schema), &self.type_of(name, schema)?)
        };
        self.module.statements.push(statement);
        Ok(Type::name(name))
    }

    fn keys(&mut self, owner: &str, table: &Value) -> Result<Vec<Key>> {
        let required = table["required"].as_array().map_or(&[][..], Vec::as_slice);
        let key = |(name, schema): (&String, &Value)| {
            let presence =
                if required.iter().any(|own| own == name) { "Required" } else { "NotRequired" };
            let inner = self.type_of(&format!("{owner}{}", camel_case(name)), schema);
            let inner = inner.with_context(|| format!("in {owner}.{name}"))?;
            Ok(Key {
                name: name.clone(),
                annotation: Type::Generic(presence, vec![inner]),
                documentation: documentation(schema),
            })
        };
        table["properties"].as_object().into_iter().flatten().map(key).collect()
    }

    /// A table in `schema` that has no name takes one from its `owner` and its kind.
    fn type_of(&mut self, owner: &str, schema: &Value) -> Result<Type> {
        if let Some(reference) = schema["$ref"].as_str() {
            let name = reference.trim_start_matches("#/$defs/");
            return self.define(name, &self.definitions[name]);
        }
        if let Some(all) = schema["oneOf"].as_array().or(schema["anyOf"].as_array()) {
            let members = all.iter().map(|own| self.type_of(owner, own));
            return members.collect::<Result<_>>().map(Type::union);
        }
        if schema.get("properties").is_some() {
            let kind = schema["properties"]["kind"]["const"].as_str().unwrap_or("table");
            return self.define(&format!("{owner}{}", camel_case(kind)), schema);
        }
        if let Some(choices) = schema.get("const").or(schema.get("enum")) {
            let choices = one_or_many(choices).iter().map(|own| Type::Name(own.to_string()));
            return Ok(Type::Generic("Literal", choices.collect()));
        }
        let members = one_or_many(&schema["type"]).iter().map(|own| self.plain(owner, own, schema));
        members.collect::<Result<_>>().map(Type::union)
    }

    /// One of the JSON types that a `schema` lists.
    fn plain(&mut self, owner: &str, kind: &Value, schema: &Value) -> Result<Type> {
        Ok(match kind.as_str() {
            Some("string") if schema["format"] == "date" => {
                Type::union(vec![Type::name("str"), Type::name("datetime.date")])
            }
            Some("string") => Type::name("str"),
            Some("number") => Type::name("float"),
            Some("integer") => Type::name("int"),
            Some("boolean") => Type::name("bool"),
            Some("null") => Type::name("None"),
            Some("array") => Type::Generic(self.list, vec![self.type_of(owner, &schema["items"])?]),
            _ => bail!("no Python type is known for {schema}"),
        })
    }
}

fn one_or_many(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

fn camel_case(name: &str) -> String {
    let words = name.split(['-', '_']).filter_map(|word| word.split_at_checked(1));
    words.map(|(first, rest)| first.to_uppercase() + rest).collect()
}

fn documentation(schema: &Value) -> String {
    let title = || Some(format!("{}.", schema["title"].as_str()?));
    let description = schema["description"].as_str().map(str::to_owned).or_else(title);
    let note = |key: &str, label: &str| Some(format!("{label}: {}.", schema[key].as_str()?));
    let parts = [description, note("unit", "Unit"), note("range", "Range")];
    parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
}
