//! A case as it is written, whose fields can be changed by name.

use std::fmt;
use std::sync::{Arc, OnceLock};

use obligor_core::{Error, Result};
use serde_json::{Map, Value};

use super::plausible::{self, Plausible};
use super::reader::{describe, nearest};
use super::schema::Layout;
use super::shared::{MODEL_KEYS, Shared};
use super::{Case, FITTED_TO, models, syntax};

/// No list in a case is anywhere near this long.
const LARGEST_INDEX: usize = 9999;

/// A case that has been parsed but not checked. It need not be complete.
///
/// ```
/// let mut template = obligor::Template::from_toml(r#"
///     model = "lrm-hedge"
///     asset = { spot = 100, volatility = 0.2 }
///     payoff = { kind = "bond", face = 100 }
///     rate = 0.05
/// "#)?;
/// let maturity = template.field("Maturity")?;
/// template.set(&maturity, 2.into())?;
/// assert!((template.case()?.run()?.value() - 100.0 * (-0.1_f64).exp()).abs() < 1e-9);
/// # Ok::<(), obligor::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Template {
    pub(super) tree: Value,
    pub(super) schema: Arc<OnceLock<Value>>,
    /// What its clones share, until one changes the model.
    pub(super) shared: Option<Arc<Shared>>,
}

/// A place in a model's cases, such as `assets[1].spot`.
#[derive(Debug, Clone, PartialEq)]
pub struct Field {
    steps: Vec<Step>,
    /// The schemas that the place has, under one kind or another.
    schemas: Vec<Value>,
}

#[derive(Debug, Clone, PartialEq)]
enum Step {
    Key(String),
    Index(usize),
}

/// Letters and digits alone, in lower case, with a dot between two numbers.
pub fn squashed(name: &str) -> String {
    let mut squashed = String::new();
    for word in name.to_lowercase().split(|c: char| !c.is_alphanumeric()) {
        let digit = |c: char| c.is_ascii_digit();
        squashed.extend([
            if squashed.ends_with(digit) && word.starts_with(digit) { "." } else { "" },
            word,
        ]);
    }
    squashed
}

/// A schema and all that it offers as alternatives.
fn alternatives(schema: &Value) -> Vec<&Value> {
    let inner = ["oneOf", "anyOf"].into_iter().filter_map(|key| schema[key].as_array()).flatten();
    [schema].into_iter().chain(inner.flat_map(alternatives)).collect()
}

/// Gathers each place under `schema` whose squashed path is `rest`, or every place if there is none.
fn find(schema: &Value, steps: &[Step], rest: Option<&str>, found: &mut Vec<Field>) {
    if rest.is_none_or(str::is_empty) && !steps.is_empty() {
        found.push(Field {
            steps: steps.into(),
            schemas: alternatives(schema).into_iter().cloned().collect(),
        });
    }
    for schema in alternatives(schema) {
        for (key, inner) in schema["properties"].as_object().into_iter().flatten() {
            let after = rest.map(|rest| rest.strip_prefix(&squashed(key)));
            if after != Some(None) {
                find(inner, &[steps, &[Step::Key(key.clone())]].concat(), after.flatten(), found);
            }
        }
        let digits = rest.map_or(0, |rest| rest.bytes().take_while(u8::is_ascii_digit).count());
        let index = rest
            .map_or(Some(0), |rest| rest[..digits].parse().ok())
            .filter(|&index| index <= LARGEST_INDEX);
        if let (Some(items), Some(index)) = (schema.get("items"), index) {
            find(
                items,
                &[steps, &[Step::Index(index)]].concat(),
                rest.map(|rest| rest[digits..].trim_start_matches('.')),
                found,
            );
        }
    }
}

impl Template {
    /// Parses TOML.
    ///
    /// # Errors
    /// If the text is not valid TOML.
    pub fn from_toml(text: &str) -> Result<Self> {
        syntax::toml(text).map(Self::from_value)
    }

    /// Parses JSON.
    ///
    /// # Errors
    /// If the text is not valid JSON.
    pub fn from_json(text: &str) -> Result<Self> {
        syntax::json(text).map(Self::from_value)
    }

    /// Takes a JSON value as it is.
    pub fn from_value(tree: Value) -> Self {
        Self { tree, schema: Arc::default(), shared: None }
    }

    /// Checks the case.
    ///
    /// # Errors
    /// [`Error::Input`], naming the field, if it is not valid.
    pub fn case(&self) -> Result<Case> {
        Ok(Case { shared: self.shared.clone(), ..Case::from_value(&self.tree)? })
    }

    /// The same case, as the start of a book's rows. The plain bonds and swaps of its clones are then
    /// priced from sweeps that they share, so their numbers differ within their estimates from those
    /// of each alone.
    #[must_use]
    pub fn for_book(self) -> Self {
        Self { shared: Some(Arc::default()), ..self }
    }

    /// Whether it still shares sweeps as [`Self::for_book`] says.
    #[doc(hidden)]
    pub fn shares_sweeps(&self) -> bool {
        self.shared.is_some()
    }

    /// As [`Self::for_book`], for a row that has come from another process. It shares with the one of
    /// the `earlier` rows that has its model, or else joins them.
    #[doc(hidden)]
    #[must_use]
    pub fn sharing_with(self, earlier: &mut Vec<Self>) -> Self {
        let has_model =
            |other: &&Self| MODEL_KEYS.iter().all(|key| other.tree[key] == self.tree[key]);
        if let Some(other) = earlier.iter().find(has_model) {
            return Self { shared: other.shared.clone(), ..self };
        }
        earlier.push(self.for_book());
        earlier[earlier.len() - 1].clone()
    }

    /// The case as JSON.
    pub fn as_json(&self) -> &Value {
        &self.tree
    }

    /// The case as TOML, without the comments that it had.
    ///
    /// # Errors
    /// If it holds what TOML cannot, such as a list with a null in it.
    pub fn to_toml(&self) -> Result<String> {
        fn prune(tree: &mut Value) {
            if let Value::Object(table) = tree {
                table.retain(|_, value| !value.is_null());
                table.values_mut().for_each(prune);
            }
            tree.as_array_mut().into_iter().flatten().for_each(prune);
        }
        let mut tree = self.tree.clone();
        prune(&mut tree);
        toml::to_string(&tree).map_err(|error| Error::input("", error, "a case that TOML can hold"))
    }

    /// The field of this model that `name` stands for. Case, spaces and punctuation do not matter:
    /// `Bond Coupon Rate` is `bond.coupon_rate`.
    ///
    /// # Errors
    /// If the model is not known or has no such field.
    pub fn field(&self, name: &str) -> Result<Field> {
        let model = models::named(self.tree["model"].as_str().unwrap_or_default())?;
        let (schema, mut found) =
            (self.schema.get_or_init(|| model.case_schema(Layout::Bare)), Vec::new());
        find(schema, &[], Some(&squashed(name)), &mut found);
        // `cds.recovery` and a key `cds_recovery` would be told apart by their spelling.
        let exact = found.iter().find(|field| field.to_string() == name.trim());
        if let Some(steps) = exact
            .or(found.first())
            .map(|field| field.steps.clone())
            .filter(|steps| steps != &[Step::Key("model".into())])
        {
            let schemas = found
                .into_iter()
                .filter(|field| field.steps == steps)
                .flat_map(|field| field.schemas)
                .collect();
            return Ok(Field { steps, schemas });
        }
        found.clear();
        find(schema, &[], None, &mut found);
        let is_offered = |path: &String| path != "model" && !path.starts_with(FITTED_TO);
        let paths: Vec<String> = found.iter().map(Field::to_string).filter(is_offered).collect();
        // A bare key is likely to be one of a table that the case has.
        let in_use = |path: &&String| {
            self.tree.get(path.split(['.', '[']).next().unwrap_or_default()).is_some()
        };
        let by_ending = paths.iter().filter(in_use).find(|path| {
            path.rsplit('.').next().is_some_and(|last| squashed(last) == squashed(name))
        });
        let hint = by_ending
            .map(String::as_str)
            .or_else(|| nearest(name, paths.iter().map(String::as_str)));
        let hint = hint.map(|path| format!(" (did you mean {path}?)")).unwrap_or_default();
        Err(Error::input(
            "",
            describe(&name.into()),
            format_args!("a field of {} other than model{hint}", model.name),
        ))
    }

    /// The usual range of a field of this model, if it has one.
    #[doc(hidden)]
    pub fn plausible(&self, field: &Field) -> Option<Plausible> {
        plausible::of(models::named(self.tree["model"].as_str()?).ok()?.ranges, &field.to_string())
    }

    /// What the case has in a field, if anything.
    pub fn get(&self, field: &Field) -> Option<&Value> {
        let place = field.steps.iter().try_fold(&self.tree, |place, step| match step {
            Step::Key(key) => place.get(key),
            Step::Index(index) => place.get(index),
        });
        place.filter(|value| !value.is_null())
    }

    /// Sets a field, and adds the tables on the way to it. A list may grow by one entry.
    ///
    /// # Errors
    /// If something on the way is in the case and is not a table or a list, or a list is too short.
    pub fn set(&mut self, field: &Field, value: Value) -> Result<()> {
        if matches!(&field.steps[..], [Step::Key(key), ..] if MODEL_KEYS.contains(&key.as_str())) {
            self.shared = None;
        }
        let mut place = &mut self.tree;
        for step in &field.steps {
            match (step, &*place) {
                (Step::Key(_), Value::Null) => *place = Map::new().into(),
                (Step::Index(_), Value::Null) => *place = Value::Array(Vec::new()),
                // A bare name stands for a table with that kind.
                (Step::Key(_), Value::String(kind)) => *place = serde_json::json!({"kind": kind}),
                _ => {}
            }
            let length = place.as_array().map_or(0, Vec::len);
            let leads_on = match *step {
                Step::Key(_) => place.is_object(),
                Step::Index(index) => place.is_array() && index <= length,
            };
            if !leads_on {
                let found = format!("{} on the way to it", describe(place));
                let expected = "a table, or a list that is long enough";
                return Err(Error::input(field.to_string(), found, expected));
            }
            if let (&Step::Index(index), Value::Array(list)) = (step, &mut *place) {
                list.resize(length.max(index + 1), Value::Null);
            }
            place = match step {
                Step::Key(key) => &mut place[key],
                Step::Index(index) => &mut place[index],
            };
        }
        *place = value;
        Ok(())
    }
}

impl Field {
    /// Whether the field takes this JSON Schema type: `number`, `integer`, `string`, `boolean`,
    /// `array` or `object`; or `date`, which is a string.
    pub fn takes(&self, kind: &str) -> bool {
        let has = |schema: &Value| {
            schema["type"] == kind
                || schema["format"] == kind
                || schema["type"].as_array().is_some_and(|all| all.iter().any(|own| own == kind))
        };
        self.schemas.iter().any(has)
    }

    /// Whether the entries of this list take that type.
    pub fn entries_take(&self, kind: &str) -> bool {
        let schemas = self
            .schemas
            .iter()
            .flat_map(|schema| alternatives(&schema["items"]))
            .cloned()
            .collect();
        Self { steps: Vec::new(), schemas }.takes(kind)
    }

    /// The name, among those that this field may hold, that `text` spells in some case or other.
    pub fn choice(&self, text: &str) -> Option<&str> {
        let names = self.schemas.iter().flat_map(|schema| {
            schema["enum"].as_array().into_iter().flatten().chain([&schema["const"]])
        });
        names.filter_map(Value::as_str).find(|name| squashed(name) == squashed(text))
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.steps.iter().enumerate().try_for_each(|(place, step)| match step {
            Step::Key(key) => write!(f, "{}{key}", if place == 0 { "" } else { "." }),
            Step::Index(index) => write!(f, "[{index}]"),
        })
    }
}
