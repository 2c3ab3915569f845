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
use serde_json::Value;

#[cfg(feature = "jdcev-bond")]
pub use self::jdcev_bond::Fitted;
use super::plausible::Ranges;
use super::schema::{self, Layout};
use super::{Controls, header, reader};
use crate::Report;
use crate::report::ReportOf;

/// A checked case that waits only for its controls.
pub(super) type Job = Box<dyn Fn(&Controls) -> Result<Report> + Send + Sync>;

/// A model's name in a case, its reader, the schemas of its own keys and of each kind of its results,
/// and the usual ranges of its fields.
pub(super) struct Entry {
    pub(super) name: &'static str,
    pub(super) read: fn(&Value) -> Result<Job>,
    schema: fn(Layout) -> Value,
    results: &'static [fn() -> Value],
    pub(super) ranges: Ranges,
}

impl Entry {
    /// The schema of a whole case of this model.
    pub(super) fn case_schema(&self, layout: Layout) -> Value {
        header::schema_with(self.name, (self.schema)(layout), layout)
    }
}

const MODELS: &[Entry] = &[
    #[cfg(feature = "jdcev-bond")]
    Entry {
        name: "jdcev-bond",
        read: jdcev_bond::read,
        schema: schema::of::<jdcev_bond::Input>,
        results: &[
            ReportOf::<jdcev_bond::JdcevBondResults>::schema,
            ReportOf::<jdcev_bond::JdcevCdsResults>::schema,
            ReportOf::<jdcev_bond::JdcevOptionResults>::schema,
        ],
        ranges: jdcev_bond::RANGES,
    },
    #[cfg(feature = "indifference")]
    Entry {
        name: "indifference",
        read: indifference::read,
        schema: schema::of::<indifference::Input>,
        results: &[ReportOf::<indifference::IndifferenceResults>::schema],
        ranges: indifference::RANGES,
    },
    #[cfg(feature = "contagion-hjb")]
    Entry {
        name: "contagion-hjb",
        read: contagion_hjb::read,
        schema: schema::of::<contagion_hjb::Input>,
        results: &[ReportOf::<contagion_hjb::ContagionHjbResults>::schema],
        ranges: contagion_hjb::RANGES,
    },
    #[cfg(feature = "delayed-bsde")]
    Entry {
        name: "delayed-bsde",
        read: delayed_bsde::read,
        schema: schema::of::<delayed_bsde::Input>,
        results: &[ReportOf::<delayed_bsde::DelayedBsdeResults>::schema],
        ranges: delayed_bsde::RANGES,
    },
    #[cfg(feature = "lrm-hedge")]
    Entry {
        name: "lrm-hedge",
        read: lrm_hedge::read,
        schema: schema::of::<lrm_hedge::Input>,
        results: &[ReportOf::<lrm_hedge::LrmHedgeResults>::schema],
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

const CASE_TITLE: &str = "An Obligor case";

pub(super) fn inlined_schema() -> Value {
    let cases = MODELS.iter().map(|model| model.case_schema(Layout::Inlined));
    schema::document(CASE_TITLE, "oneOf", cases.collect())
}

pub(super) fn named_schema() -> Value {
    let cases = MODELS.iter().map(|model| model.case_schema(Layout::Named));
    schema::named_document(CASE_TITLE, "oneOf", cases)
}

pub(crate) fn results_schema() -> Value {
    let results = MODELS.iter().flat_map(|model| model.results).map(|schema| schema());
    schema::named_document("The results of an Obligor case", "anyOf", results)
}
