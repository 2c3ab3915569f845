//! What a cell of a book means in its field.

use obligor::internal::{shifted, squashed};
use obligor::{Result, Template};
use serde_json::Value;

use super::columns::{FieldColumn, Kind};
use crate::table::{Cell, Century, Quantity};

const FREQUENCIES: [(usize, &[&str]); 4] = [
    (1, &["annual", "annually", "yearly", "a", "1y", "12m"]),
    (2, &["semiannual", "semiannually", "semi", "halfyearly", "sa", "s", "6m"]),
    (4, &["quarterly", "q", "3m"]),
    (12, &["monthly", "m", "1m"]),
];

impl FieldColumn {
    /// Text that means nothing is left for the case's reader to refuse.
    pub(super) fn value(&self, cell: &Cell, century: Century) -> Result<Value> {
        let (field, text) = (&self.field, cell.text());
        if self.kind == Kind::Label {
            return Ok(cell.verbatim().into());
        }
        let spelt_out = match (self.path.as_str(), squashed(&text).as_str()) {
            ("option.kind", "c") => "call",
            ("option.kind", "p") => "put",
            ("option.exercise", "a") => "american",
            ("option.exercise", "e") => "european",
            _ => &text,
        };
        if let Some(name) = field.choice(spelt_out) {
            return Ok(name.into());
        }
        if text.starts_with(['[', '{']) {
            return Template::from_toml(&format!("cell = {text}"))
                .map(|own| own.as_json()["cell"].clone())
                .or_else(|error| serde_json::from_str(&text).map_err(|_| error));
        }
        if field.takes("array") && (text.contains(';') || !field.takes("number")) {
            let entries: Vec<Cell> = match cell {
                Cell::Text(text) => text.split(';').map(|own| Cell::Text(own.into())).collect(),
                one => vec![one.clone()],
            };
            return entries
                .iter()
                .map(|own| self.scalar(own, century, &|kind| field.entries_take(kind)))
                .collect();
        }
        self.scalar(cell, century, &|kind| field.takes(kind))
    }

    fn scalar(&self, cell: &Cell, century: Century, takes: &dyn Fn(&str) -> bool) -> Result<Value> {
        let text = cell.text();
        if let Some(date) =
            takes("date").then(|| self.column.style.date(cell, century)).transpose()?.flatten()
        {
            return Ok(date.to_string().into());
        }
        let special = match self.kind {
            Kind::PerHundred => in_thirty_seconds(&text).map(Value::from),
            Kind::Coupon => self.coupon_in_name(&text)?,
            Kind::Frequency => FREQUENCIES
                .iter()
                .find(|own| own.1.contains(&&*squashed(&text)))
                .map(|own| own.0.into()),
            _ => None,
        };
        let takes_number = special.is_none() && (takes("number") || takes("integer"));
        let number = takes_number.then(|| self.column.number(cell)).transpose()?.flatten();
        let flag = match &*text.to_lowercase() {
            "true" | "yes" | "y" | "1" => Some(true),
            "false" | "no" | "n" | "0" => Some(false),
            _ => None,
        };
        Ok(special
            .or(number.map(|number| self.of_number(number, takes("integer"))))
            .or(flag.filter(|_| takes("boolean")).map(Value::from))
            .unwrap_or_else(|| text.into()))
    }

    /// The coupon in a name such as `4¼% Treasury Gilt 2055`. An index-linked bond's is not a fixed one.
    fn coupon_in_name(&self, text: &str) -> Result<Option<Value>> {
        let Some(end) = text.find("% ") else { return Ok(None) };
        let (coupon, name) = text.split_at(end + 1);
        let is_year = |word: &str| word.len() == 4 && word.parse::<u16>().is_ok();
        if !name.split(' ').any(is_year) || name.to_lowercase().contains("index") {
            return Ok(None);
        }
        let number = self.column.number(&Cell::Text(coupon.into()))?;
        Ok(number.map(|number| self.of_number(number, false)))
    }

    fn of_number(&self, Quantity { value, is_bare }: Quantity, is_count: bool) -> Value {
        let per_cent = || format!("{}%", shifted(value, 2)).into();
        let is_doubtful = self.column.plausible.is_some_and(|own| own.is_doubtful(value));
        let is_share = !is_bare && self.column.unit.is_none_or(|unit| unit.power() <= 0);
        match self.kind {
            Kind::PerHundred if is_share => shifted(value, 2).into(),
            Kind::ExercisePrice if is_share => per_cent(),
            // With its sign, the case raises no doubt about a number whose unit was stated.
            _ if is_doubtful && !is_bare => per_cent(),
            _ if is_count => value.into(),
            _ => (value / self.column.unit.map_or(1.0, |unit| unit.per_year())).into(),
        }
    }
}

/// A price such as `99-16`, which is 99 and 16/32. A plus adds half of a 32nd, and a third digit eighths.
fn in_thirty_seconds(text: &str) -> Option<f64> {
    let (whole, rest) = text.split_once(['-', '\''])?;
    let (count, part) = rest.split_at_checked(2)?;
    let eighths = match part {
        "" => 0,
        "+" => 4,
        digit => digit.parse::<u8>().ok().filter(|&own| own < 8 && digit.len() == 1)?,
    };
    let count = count.parse::<u8>().ok().filter(|&own| own < 32)?;
    Some(
        f64::from(whole.parse::<u16>().ok()?)
            + (f64::from(count) + f64::from(eighths) / 8.0) / 32.0,
    )
}
