//! A case's results, in one shape for every model.

mod estimated;
mod typed;

use obligor_core::StopReason;
use serde::Serialize;
use serde_json::{Map, Value};

pub(crate) use self::estimated::{Estimated, Matrix, fields, rows};
pub(crate) use self::typed::{ReportOf, Results};
use crate::case::models;

/// The levels at which a simulated distribution is reported.
pub(crate) const QUANTILE_LEVELS: [f64; 7] = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];

/// The results of a case. It serialises to the object that `obligor run --format json` prints.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(transparent)]
pub struct Report(ReportOf<Map<String, Value>>);

impl Report {
    /// The JSON Schema of a serialised report, with named definitions under `$defs`. Every field has
    /// a `description`, and every number a `unit`.
    pub fn schema() -> Value {
        models::results_schema()
    }

    /// Adds a warning about where the case came from.
    #[doc(hidden)]
    pub fn warn(&mut self, warning: &str) {
        self.0.warn(warning);
    }

    pub(crate) fn named(self, id: Option<String>, issuer: Option<String>) -> Self {
        Self(ReportOf { id, issuer, ..self.0 })
    }

    /// The case's `id`, if it has one.
    pub fn id(&self) -> Option<&str> {
        self.0.id.as_deref()
    }

    /// The case's `issuer`, if it has one.
    pub fn issuer(&self) -> Option<&str> {
        self.0.issuer.as_deref()
    }

    /// The headline number, to which the tolerance applies.
    pub fn value(&self) -> f64 {
        self.0.value
    }

    /// An estimate of the value's absolute error.
    pub fn error_estimate(&self) -> f64 {
        self.0.error_estimate
    }

    /// Whether every solve of the case met its tolerance.
    pub fn converged(&self) -> bool {
        self.0.converged
    }

    /// Why the solves stopped: that they met their tolerances, or why the first that missed did.
    pub fn stop_reason(&self) -> StopReason {
        self.0.stop_reason
    }

    /// The name of the method that gave the value.
    pub fn method(&self) -> &str {
        self.0.method
    }

    /// What a careful reader of this result should know.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// Named counts of the work that the value took. The names depend on the method and may change.
    pub fn work(&self) -> &[(&'static str, usize)] {
        &self.0.work
    }

    /// The model's own results. The error estimate of `name` is `name_error`.
    pub fn fields(&self) -> &Map<String, Value> {
        &self.0.results
    }
}
