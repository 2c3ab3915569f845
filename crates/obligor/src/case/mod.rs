//! The case format. Text becomes a tree, the tree becomes a model's input type, and that goes
//! through the same constructors as a library user's numbers.

mod header;
mod inside;
pub(crate) mod models;
pub(crate) mod plausible;
mod reader;
pub(crate) mod schema;
mod shared;
mod syntax;
mod template;
mod time_function;
mod warnings;

use std::fmt;
use std::sync::Arc;

use obligor_core::{Monitor, Result};
use serde_json::Value;

use self::header::{Controls, HEADER_KEYS, Header};
use self::inside::Inside;
#[cfg(feature = "jdcev-bond")]
pub use self::models::Fitted;
use self::models::Job;
use self::shared::Shared;
pub use self::template::{Field, Template, squashed};
use crate::Report;

/// The key under which a fitted case keeps the quotes that it matches.
const FITTED_TO: &str = "fitted_to";

/// A checked model, contract and method, ready to run.
pub struct Case {
    header: Header,
    job: Job,
    /// About inputs that are valid, but probably not what was meant.
    warnings: Vec<String>,
    /// With the other rows of its book, if it is of one.
    shared: Option<Arc<Shared>>,
}

impl Case {
    /// Reads a case from TOML.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input), naming the field, if the text is not a valid case.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::from_value(&syntax::toml(text)?)
    }

    /// Reads a case from JSON.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input), naming the field, if the text is not a valid case.
    pub fn from_json(text: &str) -> Result<Self> {
        Self::from_value(&syntax::json(text)?)
    }

    /// Reads a case from a JSON value.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input), naming the field, if the value is not a valid case.
    pub fn from_value(tree: &Value) -> Result<Self> {
        let header = Header::read(tree)?;
        let model = models::named(&header.model)?;
        let (job, warnings) = ((model.read)(tree)?, warnings::of(tree, model.ranges));
        Ok(Self { header, job, warnings, shared: None })
    }

    /// The JSON Schema of a case, with every table written out in place. Every field has a
    /// `description`, and every number a `unit` and a `range` in words, which is checked on reading.
    pub fn schema() -> Value {
        models::inlined_schema()
    }

    /// [`Self::schema`], with the tables as named definitions under `$defs`.
    pub fn named_schema() -> Value {
        models::named_schema()
    }

    /// The name of the case's model.
    pub fn model(&self) -> &str {
        &self.header.model
    }

    /// Solves the case.
    ///
    /// # Errors
    /// If the model's solver refuses it or breaks down. Missing the tolerance is not an error.
    pub fn run(&self) -> Result<Report> {
        self.run_with(&Monitor::default())
    }

    /// Solves the case, reporting progress to `monitor`.
    ///
    /// # Errors
    /// As for [`Self::run`], or if the monitor cancels.
    pub fn run_with(&self, monitor: &Monitor) -> Result<Report> {
        let mut report = (self.job)(&Controls {
            header: &self.header,
            monitor,
            shared: self.shared.as_deref(),
        })?;
        self.warnings.iter().for_each(|warning| report.warn(warning));
        Ok(report.named(self.header.id(), self.header.issuer()))
    }
}

impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Case").field("model", &self.model()).finish_non_exhaustive()
    }
}
