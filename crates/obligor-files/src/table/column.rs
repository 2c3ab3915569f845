//! Reading the numbers of one column.

use obligor::internal::Plausible;
use obligor::{Error, Result};

use super::numbers::{Quantity, Size};
use super::{Cell, Heading, Row, Style, Unit};
use crate::message::quoted;

#[derive(Debug, Clone)]
pub(crate) struct Column {
    pub(crate) index: usize,
    pub(crate) heading: Heading,
    /// That of its cells which have none of their own.
    pub(crate) unit: Option<Unit>,
    pub(crate) style: Style,
    pub(crate) size: Size,
    /// The range of a number that has no unit.
    pub(crate) plausible: Option<Plausible>,
}

impl Column {
    pub(crate) fn cell<'a>(&self, row: &'a Row) -> &'a Cell {
        &row.cells[self.index]
    }

    /// The number in a cell, or `None` if it is something else. One that cannot be meant is refused.
    pub(crate) fn number(&self, cell: &Cell) -> Result<Option<Quantity>> {
        let number = self.style.number(cell, self.unit, self.size)?;
        match number.filter(|own| own.is_bare).zip(self.plausible) {
            Some((bare, plausible)) if plausible.is_impossible(bare.value) => {
                Err(self.impossible(bare.value))
            }
            _ => Ok(number),
        }
    }

    fn impossible(&self, number: f64) -> Error {
        // A swap's coupon of 100 or 500 is in basis points.
        let or_points = if number >= 100.0 { " (or =bp)" } else { "" };
        let (doubt, flag) = (Plausible::doubt(number), self.flag("percent"));
        let expected = format!("a decimal: {doubt}, or pass {flag}{or_points}");
        Error::input("", number, expected)
    }

    /// The option that would give this column a `unit`.
    pub(crate) fn flag(&self, unit: &str) -> String {
        let option = format!("{}={unit}", self.heading.text);
        let is_plain = option.chars().all(|c| c.is_ascii_alphanumeric() || "._=|".contains(c));
        format!("--unit {}", if is_plain { option } else { quoted(&option) })
    }

    /// Judges the column's bare numbers in some `rows` together, since a few may look fine by luck.
    /// It is refused if half cannot be meant, and gets a warning if any is in doubt.
    pub(crate) fn judge_unit<'a>(
        &self,
        rows: impl Iterator<Item = &'a Row>,
    ) -> Result<Option<String>> {
        let Some(plausible) = self.plausible else { return Ok(None) };
        let numbers = rows
            .filter(|row| row.misfit.is_none())
            .filter_map(|row| self.style.number(self.cell(row), self.unit, self.size).ok()?);
        let bare: Vec<f64> =
            numbers.filter(|own| own.is_bare && own.value != 0.0).map(|own| own.value).collect();
        let impossible: Vec<f64> =
            bare.iter().copied().filter(|&own| plausible.is_impossible(own)).collect();
        if !bare.is_empty() && 2 * impossible.len() >= bare.len() {
            return Err(self.impossible(impossible[0]).inside(&self.heading.text));
        }
        let doubtful = bare
            .into_iter()
            .find(|&own| plausible.is_doubtful(own) || plausible.is_impossible(own));
        Ok(doubtful.map(|number| {
            format!(
                "{} has no unit, so its numbers are read as decimals, and {number} as {} per cent; pass {} or {}",
                quoted(&self.heading.text),
                obligor::internal::shifted(number, 2),
                self.flag("percent"),
                self.flag("decimal")
            )
        }))
    }
}
