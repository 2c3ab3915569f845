//! The keys that every case has, whatever its model.

use obligor_core::{Error, Monitor, Result, Settings, check};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::reader;
use super::schema::{self, Layout};
use super::shared::Shared;

/// The version of the format that this release reads and writes.
const VERSION: u64 = 1;

/// The keys that every case may have beside its model's own.
#[derive(Deserialize, JsonSchema)]
pub(super) struct Header {
    /// The model, which decides the other keys.
    pub(super) model: String,
    /// A name that comes back with the results. Unit: none. Range: any.
    id: Option<Id>,
    /// The name of the issuer, which comes back with the results. Unit: none. Range: any.
    issuer: Option<Id>,
    /// The version of the case format. Unit: none. Range: 1.
    version: Option<u64>,
    /// The absolute error wanted in the value; the default scales with the contract.
    /// Unit: that of the value. Range: above 0.
    tolerance: Option<f64>,
    /// Multiplies the work limit, which at 1 is about half a minute of one core; 1 if absent.
    /// Unit: none. Range: above 0.
    effort: Option<f64>,
}

/// A name, which comes back with its results.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline)]
struct Id(#[schemars(schema_with = "schema::text_or_number")] Value);

pub(super) const HEADER_KEYS: [&str; 6] =
    ["model", "id", "issuer", "version", "tolerance", "effort"];

impl Header {
    pub(super) fn read(tree: &Value) -> Result<Self> {
        let header: Self = reader::read_only(tree, &HEADER_KEYS)?;
        if let Some(version) = header.version.filter(|&version| version != VERSION) {
            return Err(Error::input("version", version, VERSION));
        }
        header.tolerance.map(|tolerance| check::positive("tolerance", tolerance)).transpose()?;
        header.effort.map(|effort| check::positive("effort", effort)).transpose()?;
        for (field, name) in [("id", &header.id), ("issuer", &header.issuer)] {
            if let Some(Id(name)) =
                name.as_ref().filter(|Id(own)| !(own.is_string() || own.is_number()))
            {
                return Err(Error::input(field, reader::describe(name), "text or a number"));
            }
        }
        Ok(header)
    }

    pub(super) fn id(&self) -> Option<String> {
        self.id.as_ref().map(Id::text)
    }

    pub(super) fn issuer(&self) -> Option<String> {
        self.issuer.as_ref().map(Id::text)
    }
}

impl Id {
    fn text(&self) -> String {
        self.0.as_str().map_or_else(|| self.0.to_string(), str::to_owned)
    }
}

/// A model's own schema, with the keys of every case added.
pub(super) fn schema_with(name: &str, own: Value, layout: Layout) -> Value {
    let mut schema = schema::of::<Header>(layout);
    for (key, only) in [("model", Value::from(name)), ("version", VERSION.into())] {
        if let Some(property) = schema["properties"][key].as_object_mut() {
            property.retain(|key, _| key != "type" && key != "minimum");
            property.insert("const".into(), only);
        }
    }
    schema["title"] = if layout == Layout::Named { own["title"].clone() } else { name.into() };
    for key in ["description", "$defs"] {
        if let Some(part) = own.get(key) {
            schema[key] = part.clone();
        }
    }
    for (key, property) in own["properties"].as_object().into_iter().flatten() {
        schema["properties"][key] = property.clone();
    }
    let required =
        [&schema, &own].into_iter().filter_map(|schema| schema["required"].as_array()).flatten();
    schema["required"] = required.cloned().collect();
    schema
}

/// What a run adds to a model's method.
pub(super) struct Controls<'a> {
    pub(super) header: &'a Header,
    pub(super) monitor: &'a Monitor,
    #[cfg_attr(
        not(feature = "jdcev-bond"),
        expect(dead_code, reason = "only bonds and swaps share work")
    )]
    pub(super) shared: Option<&'a Shared>,
}

impl Controls<'_> {
    pub(super) fn settings<M: Default>(&self, method: M) -> Settings<M> {
        Settings::default()
            .with_method(method)
            .with_tolerance(self.header.tolerance)
            .with_effort(self.header.effort.unwrap_or(1.0))
            .with_monitor(self.monitor.clone())
    }
}
