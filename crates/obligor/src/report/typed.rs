//! A report while a model fills it in.
//!
//! To add a result, give the model's struct a field with a doc comment that ends in its `Unit:`.
//! The output and its schema follow from that, and `cargo xtask types` renews Python's types.

use obligor_core::{Solution, StopReason};
use schemars::JsonSchema;
use serde::{Serialize, Serializer};
use serde_json::Value;

use super::{Report, estimated};
use crate::case::schema;

/// The results that one kind of case has beside its value, in the order in which they are shown.
pub(crate) trait Results: Serialize + JsonSchema {
    /// What the value is.
    const VALUE: &str;
    /// The value's unit.
    const UNIT: &str;
}

/// What every case reports, around a model's own `results`.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(rename = "{T}", bound = "T: Results")]
pub(crate) struct ReportOf<T> {
    /// The case's id, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) id: Option<String>,
    /// The case's issuer, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) issuer: Option<String>,
    #[schemars(extend("description" = T::VALUE, "unit" = T::UNIT))]
    pub(super) value: f64,
    /// An estimate of the value's absolute error.
    #[schemars(extend("unit" = T::UNIT))]
    pub(super) error_estimate: f64,
    /// Whether every solve of the case met its tolerance.
    pub(super) converged: bool,
    /// The method that gave the value.
    pub(super) method: &'static str,
    /// What a careful reader of this result should know.
    pub(super) warnings: Vec<String>,
    #[serde(skip)]
    pub(super) work: Vec<(&'static str, usize)>,
    #[serde(flatten)]
    pub(crate) results: T,
    /// Why the solves stopped: `tolerance-met`, or why the first that missed did.
    #[serde(serialize_with = "by_name")]
    #[schemars(with = "String")]
    pub(super) stop_reason: StopReason,
}

fn by_name<S: Serializer>(reason: &StopReason, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(reason.name())
}

impl<T> ReportOf<T> {
    pub(crate) fn new<R>(solution: &Solution<R>, results: T) -> Self {
        Self {
            id: None,
            issuer: None,
            value: solution.value(),
            error_estimate: solution.error_estimate(),
            converged: solution.converged(),
            method: solution.method(),
            warnings: solution.warnings().to_vec(),
            work: solution.work().to_vec(),
            results,
            stop_reason: solution.stop_reason(),
        }
    }

    /// Takes note of a further solve for the result `name`. The case converges only if it does.
    pub(crate) fn include<R>(&mut self, name: &str, solution: &Solution<R>) {
        self.stop_for(solution.stop_reason());
        self.warnings.extend(solution.warnings().iter().map(|text| format!("{name}: {text}")));
    }

    pub(crate) fn warn(&mut self, warning: &str) {
        self.warnings.push(warning.to_owned());
    }

    /// Marks the case as not converged, and says why.
    pub(crate) fn fall_short(&mut self, reason: StopReason, warning: &str) {
        self.stop_for(reason);
        self.warn(warning);
    }

    /// The first miss is the one that is reported.
    fn stop_for(&mut self, reason: StopReason) {
        if self.converged {
            (self.converged, self.stop_reason) = (reason == StopReason::ToleranceMet, reason);
        }
    }
}

impl<T: Results> ReportOf<T> {
    pub(crate) fn finish(self) -> Report {
        Report(ReportOf {
            id: self.id,
            issuer: self.issuer,
            value: self.value,
            error_estimate: self.error_estimate,
            converged: self.converged,
            method: self.method,
            warnings: self.warnings,
            work: self.work,
            results: estimated::fields(&self.results),
            stop_reason: self.stop_reason,
        })
    }

    /// The schema of the finished report.
    pub(crate) fn schema() -> Value {
        let mut whole = schema::of_output::<Self>(estimated::as_shown);
        whole["description"] = schemars::schema_for!(T).to_value()["description"].take();
        whole
    }
}
