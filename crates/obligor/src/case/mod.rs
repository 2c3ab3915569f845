//! The case format. Text becomes a tree, the tree becomes a model's input type, and that goes
//! through the same constructors as a library user's numbers.

mod formula;
mod models;
mod reader;
mod schema;
mod syntax;
mod template;
mod time_function;

use std::fmt;

use obligor_core::{Error, Monitor, Result, Settings, check};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use self::models::Job;
pub use self::template::{Field, Template};
use crate::Report;

/// The version of the format that this release reads and writes.
const VERSION: u64 = 1;

/// The keys that every case may have beside its model's own.
#[derive(Deserialize, JsonSchema)]
struct Header {
    model: String,
    id: Option<Id>,
    version: Option<u64>,
    tolerance: Option<f64>,
    effort: Option<f64>,
}

/// A name for the case, which comes back with its results.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
struct Id(#[schemars(schema_with = "schema::text_or_number")] Value);

const HEADER_KEYS: [&str; 5] = ["model", "id", "version", "tolerance", "effort"];

/// A checked model, contract and method, ready to run.
pub struct Case {
    header: Header,
    job: Job,
}

impl Case {
    /// Reads a case from TOML.
    ///
    /// # Errors
    /// [`Error::Input`], naming the field, if the text is not a valid case.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::from_tree(&syntax::toml(text)?)
    }

    /// Reads a case from JSON.
    ///
    /// # Errors
    /// [`Error::Input`], naming the field, if the text is not a valid case.
    pub fn from_json(text: &str) -> Result<Self> {
        Self::from_tree(&syntax::json(text)?)
    }

    fn from_tree(tree: &Value) -> Result<Self> {
        let header: Header = reader::read_only(tree, &HEADER_KEYS)?;
        if let Some(version) = header.version.filter(|&version| version != VERSION) {
            return Err(Error::input("version", version, VERSION));
        }
        header.tolerance.map(|tolerance| check::positive("tolerance", tolerance)).transpose()?;
        header.effort.map(|effort| check::positive("effort", effort)).transpose()?;
        if let Some(id) =
            header.id.as_ref().map(|id| &id.0).filter(|id| !(id.is_string() || id.is_number()))
        {
            return Err(Error::input("id", reader::describe(id), "text or a number"));
        }
        Ok(Self { job: (models::named(&header.model)?.read)(tree)?, header })
    }

    /// The JSON Schema of a case. It has the keys and their types; the ranges are checked on reading.
    pub fn schema() -> Value {
        schema::whole()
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
        let id = self
            .header
            .id
            .as_ref()
            .map(|Id(id)| id.as_str().map_or_else(|| id.to_string(), str::to_owned));
        (self.job)(&Controls { header: &self.header, monitor }).map(|report| report.named(id))
    }
}

impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Case").field("model", &self.model()).finish_non_exhaustive()
    }
}

/// What a run adds to a model's method.
struct Controls<'a> {
    header: &'a Header,
    monitor: &'a Monitor,
}

impl Controls<'_> {
    fn settings<M: Default>(&self, method: M) -> Settings<M> {
        Settings::default()
            .with_method(method)
            .with_tolerance(self.header.tolerance)
            .with_effort(self.header.effort.unwrap_or(1.0))
            .with_monitor(self.monitor.clone())
    }
}

/// Places a constructor's complaint under the table that fed it.
trait Inside<T> {
    fn inside(self, table: impl fmt::Display) -> Result<T>;

    /// For a call that checks other things too: moves only complaints about the table's `keys`.
    fn keys_inside(self, table: &str, keys: &[&str]) -> Result<T>;
}

impl<T> Inside<T> for Result<T> {
    fn inside(self, table: impl fmt::Display) -> Result<T> {
        self.map_err(|error| error.inside(table))
    }

    fn keys_inside(self, table: &str, keys: &[&str]) -> Result<T> {
        let key = self.as_ref().err().and_then(|error| error.field()?.split(['.', '[']).next());
        if key.is_some_and(|key| keys.contains(&key)) { self.inside(table) } else { self }
    }
}
