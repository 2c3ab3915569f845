//! Each model's part of the case format.

#[cfg(feature = "contagion-hjb")]
mod contagion_hjb;
#[cfg(feature = "delayed-bsde")]
mod delayed_bsde;
#[cfg(feature = "indifference")]
mod indifference;
#[cfg(feature = "jdcev-bond")]
mod jdcev_bond;
#[cfg(feature = "lrm-hedge")]
mod lrm_hedge;

use obligor_core::Result;
use serde_json::{Value, json};

#[cfg(feature = "jdcev-bond")]
pub use self::jdcev_bond::Fitted;
use super::plausible::Ranges;
use super::{Controls, header, reader, schema};
use crate::Report;

/// A checked case that waits only for its controls.
pub(super) type Job = Box<dyn Fn(&Controls) -> Result<Report> + Send + Sync>;

/// A model's name in a case, its reader, the schema of its own keys, and their usual ranges.
pub(super) struct Entry {
    pub(super) name: &'static str,
    pub(super) read: fn(&Value) -> Result<Job>,
    schema: fn() -> Value,
    pub(super) ranges: Ranges,
}

impl Entry {
    /// The schema of a whole case of this model.
    pub(super) fn case_schema(&self) -> Value {
        header::schema_with(self.name, (self.schema)())
    }
}

const MODELS: &[Entry] = &[
    #[cfg(feature = "jdcev-bond")]
    Entry {
        name: "jdcev-bond",
        read: jdcev_bond::read,
        schema: schema::of::<jdcev_bond::Input>,
        ranges: jdcev_bond::RANGES,
    },
    #[cfg(feature = "indifference")]
    Entry {
        name: "indifference",
        read: indifference::read,
        schema: schema::of::<indifference::Input>,
        ranges: indifference::RANGES,
    },
    #[cfg(feature = "contagion-hjb")]
    Entry {
        name: "contagion-hjb",
        read: contagion_hjb::read,
        schema: schema::of::<contagion_hjb::Input>,
        ranges: contagion_hjb::RANGES,
    },
    #[cfg(feature = "delayed-bsde")]
    Entry {
        name: "delayed-bsde",
        read: delayed_bsde::read,
        schema: schema::of::<delayed_bsde::Input>,
        ranges: delayed_bsde::RANGES,
    },
    #[cfg(feature = "lrm-hedge")]
    Entry {
        name: "lrm-hedge",
        read: lrm_hedge::read,
        schema: schema::of::<lrm_hedge::Input>,
        ranges: lrm_hedge::RANGES,
    },
];

pub(super) fn named(name: &str) -> Result<&'static Entry> {
    let names = || MODELS.iter().map(|model| model.name).collect::<Vec<_>>();
    MODELS
        .iter()
        .find(|model| model.name == name)
        .ok_or_else(|| reader::not_one_of(name, &names()).inside("model"))
}

/// Every model's schema as one.
pub(super) fn schema() -> Value {
    json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "An Obligor case",
        "oneOf": MODELS.iter().map(Entry::case_schema).collect::<Vec<_>>(),
    })
}
