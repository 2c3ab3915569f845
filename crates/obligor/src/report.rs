//! A case's results, in one shape for every model.

use obligor_core::{Estimate, Solution, StopReason};
use serde::{Serialize, Serializer};
use serde_json::{Map, Value};

/// The levels at which a simulated distribution is reported.
pub(crate) const QUANTILE_LEVELS: [f64; 7] = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];

/// The results of a case. It serialises to the object that `obligor run --format json` prints.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Report {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    issuer: Option<String>,
    value: f64,
    error_estimate: f64,
    converged: bool,
    method: &'static str,
    warnings: Vec<String>,
    #[serde(skip)]
    work: Vec<(&'static str, usize)>,
    #[serde(flatten)]
    fields: Fields,
    #[serde(serialize_with = "by_name")]
    stop_reason: StopReason,
}

fn by_name<S: Serializer>(reason: &StopReason, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(reason.name())
}

impl Report {
    pub(crate) fn new<R>(solution: &Solution<R>, fields: Fields) -> Self {
        Self {
            id: None,
            issuer: None,
            value: solution.value(),
            error_estimate: solution.error_estimate(),
            converged: solution.converged(),
            method: solution.method(),
            warnings: solution.warnings().to_vec(),
            work: solution.work().to_vec(),
            fields,
            stop_reason: solution.stop_reason(),
        }
    }

    /// Adds the `fields` of further solves under `name`. The case converges only if they all do.
    pub(crate) fn attach<R>(&mut self, name: &str, solves: &[&Solution<R>], fields: Fields) {
        for solution in solves {
            self.stop_for(solution.stop_reason());
            self.warnings.extend(solution.warnings().iter().map(|text| format!("{name}: {text}")));
        }
        self.fields.0.insert(name.to_owned(), fields.into());
    }

    /// Adds a warning about where the case came from.
    #[doc(hidden)]
    pub fn warn(&mut self, warning: &str) {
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

    pub(crate) fn named(self, id: Option<String>, issuer: Option<String>) -> Self {
        Self { id, issuer, ..self }
    }

    /// The case's `id`, if it has one.
    pub fn id(&self) -> Option<&str> {
        self.id.as_deref()
    }

    /// The case's `issuer`, if it has one.
    pub fn issuer(&self) -> Option<&str> {
        self.issuer.as_deref()
    }

    /// The headline number, to which the tolerance applies.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// An estimate of the value's absolute error.
    pub fn error_estimate(&self) -> f64 {
        self.error_estimate
    }

    /// Whether every solve of the case met its tolerance.
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// Why the solves stopped: that they met their tolerances, or why the first that missed did.
    pub fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }

    /// The name of the method that gave the value.
    pub fn method(&self) -> &str {
        self.method
    }

    /// What a careful reader of this result should know.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Named counts of the work that the value took. The names depend on the method and may change.
    pub fn work(&self) -> &[(&'static str, usize)] {
        &self.work
    }

    /// The model's own results. The error estimate of `name` is `name_error`.
    pub fn fields(&self) -> &Map<String, Value> {
        &self.fields.0
    }
}

/// Named results, in the order in which they are shown.
#[derive(Debug, Clone, PartialEq, Default, Serialize)]
pub(crate) struct Fields(Map<String, Value>);

impl Fields {
    /// Adds a result, unless it is `None`.
    pub(crate) fn with(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.0.extend(Some((name.to_owned(), value.into())).filter(|(_, value)| !value.is_null()));
        self
    }

    pub(crate) fn estimate(self, name: &str, estimate: Estimate) -> Self {
        self.with(name, estimate.value()).with(&format!("{name}_error"), estimate.error())
    }

    /// Adds an estimate, unless it is `None`.
    pub(crate) fn optional(self, name: &str, estimate: Option<Estimate>) -> Self {
        estimate.into_iter().fold(self, |fields, estimate| fields.estimate(name, estimate))
    }

    pub(crate) fn estimates(self, name: &str, estimates: &[Estimate]) -> Self {
        let (values, errors): (Vec<f64>, Vec<f64>) =
            estimates.iter().map(|estimate| (estimate.value(), estimate.error())).unzip();
        self.with(name, values).with(&format!("{name}_error"), errors)
    }
}

/// A matrix, as a list of its rows.
pub(crate) fn rows<'a>(rows: impl IntoIterator<Item: IntoIterator<Item = &'a f64>>) -> Value {
    rows.into_iter().map(|row| row.into_iter().copied().collect::<Value>()).collect()
}

impl From<Fields> for Value {
    fn from(fields: Fields) -> Self {
        Self::Object(fields.0)
    }
}
