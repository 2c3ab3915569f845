//! What a user says about a table that it does not say itself.

use std::str::FromStr;

use obligor::internal::squashed;
use obligor::{Error, Result};

use crate::message::{Refusal, listed, quoted};
use crate::table::{DateOrder, Decimal, Heading, Unit};

#[derive(Debug, Clone, Default)]
pub struct Options {
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
    /// Each a heading or a field, and its unit.
    pub units: Vec<(String, Unit)>,
    /// Each a heading, and the field that it holds.
    pub columns: Vec<(String, String)>,
    pub ignore: Vec<String>,
    pub ignore_unknown: bool,
    /// Each a heading and a value. A row must have one of the values given for each such column.
    pub select: Vec<(String, String)>,
    /// Of a workbook; by default the first that has a header.
    pub sheet: Option<String>,
    /// What a curve's columns hold, where their headings do not say.
    pub curve_kind: Option<CurveKind>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CurveKind {
    ZeroRates,
    DiscountFactors,
    ParYields,
}

impl FromStr for CurveKind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let names = [
            ("zero-rates", Self::ZeroRates),
            ("discount-factors", Self::DiscountFactors),
            ("par-yields", Self::ParYields),
        ];
        choice(text, &names)
    }
}

/// The one of the `names` that `text` spells.
pub(crate) fn choice<T: Copy>(text: &str, names: &[(&str, T)]) -> Result<T> {
    let found = names.iter().find(|(name, _)| squashed(name) == squashed(text));
    found.map(|own| own.1).ok_or_else(|| {
        let all: Vec<&str> = names.iter().map(|own| own.0).collect();
        Error::input("", quoted(text), format_args!("one of {}", all.join(", ")))
    })
}

/// The two sides of `NAME=VALUE`.
pub fn pair(text: &str) -> Result<(String, String)> {
    let sides = text.split_once('=').map(|(name, value)| (name.trim().into(), value.trim().into()));
    sides.ok_or_else(|| Error::input("", quoted(text), "a column's heading, then = and a value"))
}

impl Options {
    pub(crate) fn ignores(&self, heading: &Heading) -> bool {
        self.ignore.iter().any(|name| heading.is_called(name))
    }

    pub(crate) fn selects_by(&self, heading: &Heading) -> bool {
        self.select.iter().any(|(name, _)| heading.is_called(name))
    }

    /// The field that the user says a column holds.
    pub(crate) fn field_of(&self, heading: &Heading) -> Option<&str> {
        self.columns.iter().find(|(name, _)| heading.is_called(name)).map(|own| &*own.1)
    }

    /// The unit of a column that holds a `field`: the user's, or else its heading's.
    pub(crate) fn unit_of(&self, heading: &Heading, field: &str) -> Option<Unit> {
        let by_heading = self.units.iter().find(|(name, _)| heading.is_called(name));
        let by_field = || self.units.iter().find(|(name, _)| squashed(name) == squashed(field));
        let by_mapping = || Heading::new(self.field_of(heading)?).unit;
        by_heading.or_else(by_field).map(|own| own.1).or_else(by_mapping).or(heading.unit)
    }

    /// Refuses an option that names none of the `headings`, since it would then do nothing.
    pub(crate) fn check_names(
        &self,
        headings: &[Heading],
        fields: &[String],
    ) -> Result<(), Refusal> {
        let is_field = |name: &str| fields.iter().any(|field| squashed(field) == squashed(name));
        let units = self.units.iter().map(|own| ("--unit", &own.0)).filter(|own| !is_field(own.1));
        let mut named = units
            .chain(self.columns.iter().map(|own| ("--column", &own.0)))
            .chain(self.select.iter().map(|own| ("--select", &own.0)));
        match named.find(|(_, name)| !headings.iter().any(|heading| heading.is_called(name))) {
            None => Ok(()),
            Some((flag, name)) => {
                let all =
                    listed(headings.iter().map(|own| &own.text).filter(|own| !own.is_empty()));
                Err(Refusal::new(
                    flag,
                    Error::input("", quoted(name), format_args!("one of the headings {all}")),
                ))
            }
        }
    }
}
