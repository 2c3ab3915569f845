//! Premia and recoveries, as files spell them.

use obligor_contagion_hjb::Coefficient;
use obligor_core::{Error, Result, check};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde_json::Value;

use crate::case::reader::{NOT_FINITE, describe, number};
use crate::case::{Inside, schema};

/// A number or a formula, or a list with one for each number of defaults so far.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(rename = "ContagionByDefaults")]
pub(super) struct ByDefaults(#[schemars(schema_with = "entry_or_list")] Value);

fn entry_or_list(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({"type": ["number", "string", "array"], "items": schema::text_or_number(generator)})
}

/// A number or a formula.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline)]
pub(super) struct Entry(#[schemars(schema_with = "schema::text_or_number")] Value);

/// A number or a formula, as the text of a formula that is known to parse.
fn text(value: &Value) -> Result<String> {
    match (number(value), value.as_str()) {
        (Some(number), _) => Ok(format!("{number:e}")),
        (None, Some(text)) if !NOT_FINITE.contains(&text) => {
            Coefficient::from_formula(text).map(|_| text.to_owned())
        }
        _ => Err(Error::input("", describe(value), "a finite number or a formula")),
    }
}

/// The coefficient with these `entries` by defaults, each with the path at which it stands.
fn by_defaults<'a>(
    entries: impl Iterator<Item = (String, &'a Value)> + Clone,
) -> Result<Coefficient> {
    if let Some(numbers) = entries.clone().map(|(_, own)| number(own)).collect::<Option<Vec<_>>>() {
        return Ok(Coefficient::by_defaults(numbers));
    }
    let texts: Result<Vec<_>> = entries.map(|(path, own)| text(own).inside(path)).collect();
    Coefficient::formulas_by_defaults(&texts?)
}

impl ByDefaults {
    pub(super) fn build(&self, field: &str) -> Result<Coefficient> {
        match self.0.as_array() {
            Some(list) => {
                by_defaults(list.iter().enumerate().map(|(m, own)| (format!("{field}[{m}]"), own)))
            }
            None => by_defaults(std::iter::once((field.to_owned(), &self.0))),
        }
    }
}

/// Each factor's premium, from `rows` by defaults.
pub(super) fn factor_premia(rows: &[Vec<Entry>], factors: usize) -> Result<Vec<Coefficient>> {
    check::length("factor_premium", rows, 1..=10_000)?;
    for (m, premia) in rows.iter().enumerate() {
        check::length(&format!("factor_premium[{m}]"), premia, factors..=factors)?;
    }
    let of_factor = |k: usize| {
        by_defaults(
            rows.iter()
                .enumerate()
                .map(|(m, row)| (format!("factor_premium[{m}][{k}]"), &row[k].0)),
        )
    };
    (0..factors).map(of_factor).collect()
}
