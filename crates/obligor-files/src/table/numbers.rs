//! Numbers in cells.

use std::str::FromStr;

use obligor::internal::shifted;
use obligor::{Error, Result};

use super::{Cell, Style, Unit};
use crate::message::quoted;
use crate::options::choice;

const FRACTIONS: [(char, &str); 7] = [
    ('½', " 1/2"),
    ('¼', " 1/4"),
    ('¾', " 3/4"),
    ('⅛', " 1/8"),
    ('⅜', " 3/8"),
    ('⅝', " 5/8"),
    ('⅞', " 7/8"),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

impl FromStr for Decimal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        choice(text, &[("point", Self::Point), ("comma", Self::Comma)])
    }
}

/// Whether a column's numbers may run to thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Size {
    Any,
    /// They do not, so a lone mark is a decimal one.
    Small,
}

/// A cell's number, after its unit has been applied.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Quantity {
    pub(crate) value: f64,
    /// Whether neither the cell nor its column had a unit.
    pub(crate) is_bare: bool,
}

/// A cell in lower case and without its unit, and that unit.
fn without_unit(text: &str) -> (String, Option<Unit>) {
    let mut text = text.to_lowercase();
    let units = [("%", Unit::Percent), ("bps", Unit::BasisPoints), ("bp", Unit::BasisPoints)];
    let end = text.trim_end_matches([')', ' ']).len();
    let found = units.into_iter().find(|(name, _)| text[..end].ends_with(name));
    found.inspect(|(name, _)| text.replace_range(end - name.len()..end, ""));
    (text, found.map(|own| own.1))
}

/// A number's digits and marks, and its sign.
fn digits_and_sign(text: &str) -> (String, &'static str) {
    let text = text.replace([' ', '\'', '’', '$', '€', '£'], "").replace(['−', '–'], "-");
    if let Some(bracketed) = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
        return (bracketed.into(), "-");
    }
    match text.strip_prefix('-').or(text.strip_suffix('-')) {
        Some(rest) => (rest.into(), "-"),
        None => (text, ""),
    }
}

/// A number such as `4 1/4` or `4¼`, as coupons are written.
fn mixed_fraction(text: &str) -> Option<f64> {
    let spelt =
        FRACTIONS.iter().fold(text.to_owned(), |text, (sign, own)| text.replace(*sign, own));
    let (whole, fraction) = spelt.trim_end().rsplit_once(' ')?;
    let (above, below) = fraction.split_once('/')?;
    let whole = if whole.is_empty() { 0 } else { whole.trim().parse::<u16>().ok()? };
    let (above, below) = (above.parse::<u8>().ok()?, below.parse::<u16>().ok()?);
    (below.is_power_of_two() && u16::from(above) < below)
        .then(|| f64::from(whole) + f64::from(above) / f64::from(below))
}

/// A number that a user typed, outside any table; `None` if it is something else.
pub fn number(text: &str) -> Result<Option<f64>> {
    let found = Style::default().number(&Cell::Text(text.into()), None, Size::Any)?;
    Ok(found.map(|own| own.value))
}

impl Decimal {
    /// The number that a `text` with no unit is with this decimal mark, times a `power` of ten, if its
    /// other marks group thousands.
    fn read(self, text: &str, power: i32) -> Option<f64> {
        let (body, sign) = digits_and_sign(text);
        let (mark, group) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        let (digits, exponent) =
            body.split_once('e').map_or(Some((&*body, 0)), |(digits, exponent)| {
                Some((digits, exponent.parse::<i16>().ok()?))
            })?;
        let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
        let groups: Vec<&str> = whole.strip_prefix('+').unwrap_or(whole).split(group).collect();
        let grouped = groups.len() == 1
            || ((1..=3).contains(&groups[0].len())
                && !groups[0].starts_with('0')
                && groups[1..].iter().all(|own| own.len() == 3));
        let plain = groups
            .iter()
            .chain([&fraction])
            .all(|own| own.bytes().all(|byte| byte.is_ascii_digit()));
        let number =
            format!("{sign}{}.{fraction}e{}", groups.concat(), i32::from(exponent) + power)
                .parse()
                .ok();
        number.filter(|number: &f64| grouped && plain && number.is_finite())
    }

    /// The mark that a cell must be using, if it has only one reading.
    pub(super) fn shown_by(text: &str) -> Option<Self> {
        let (text, _) = without_unit(text);
        match [Self::Point, Self::Comma].map(|mark| mark.read(&text, 0)) {
            [Some(_), None] => Some(Self::Point),
            [None, Some(_)] => Some(Self::Comma),
            _ => None,
        }
    }
}

impl Style {
    /// The number in a cell, or `None` if it is something else. Its own unit comes before its column's.
    pub(crate) fn number(
        &self,
        cell: &Cell,
        unit: Option<Unit>,
        size: Size,
    ) -> Result<Option<Quantity>> {
        let (value, unit) = match cell {
            Cell::Date(_) => (None, None),
            Cell::Number(number) => (Some(shifted(*number, unit.map_or(0, Unit::power))), unit),
            Cell::Text(text) => {
                let (digits, own_unit) = without_unit(text.trim());
                let unit = own_unit.or(unit);
                let power = unit.map_or(0, Unit::power);
                let is_small = unit == Some(Unit::Percent) || (size == Size::Small && power > -4);
                match mixed_fraction(&digits) {
                    Some(fraction) => (Some(shifted(fraction, power)), unit),
                    None => (self.decimal(&digits, power, is_small)?, unit),
                }
            }
        };
        Ok(value
            .filter(|own| own.is_finite())
            .map(|value| Quantity { value, is_bare: unit.is_none() }))
    }

    fn decimal(&self, text: &str, power: i32, is_small: bool) -> Result<Option<f64>> {
        let [point, comma] = [Decimal::Point, Decimal::Comma].map(|mark| mark.read(text, power));
        // Semicolons come from the places that write decimal commas.
        let usual = if self.by_semicolons { Decimal::Comma } else { Decimal::Point };
        let unremarkable = text.contains(if self.by_semicolons { ',' } else { '.' });
        match (point, comma, self.decimal.or(unremarkable.then_some(usual))) {
            (Some(first), Some(second), _) if is_small => {
                Ok(Some(if first.abs() < second.abs() { first } else { second }))
            }
            (Some(first), Some(second), None) if first != second => {
                let expected = format!(
                    "a number that has one reading: this could be {first} or {second}; \
                     pass --decimal point or --decimal comma"
                );
                Err(Error::input("", quoted(text), expected))
            }
            (.., Some(Decimal::Comma)) => Ok(comma.or(point)),
            _ => Ok(point.or(comma)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(style: Style, text: &str) -> Result<Option<f64>> {
        Ok(style.number(&Cell::Text(text.into()), None, Size::Any)?.map(|own| own.value))
    }

    #[test]
    fn the_usual_spellings_give_the_very_number() {
        let spellings = [
            ("3.25%", 0.0325),
            ("3,25 %", 0.0325),
            ("1.234,5", 1234.5),
            ("$1,234.50", 1234.5),
            ("1 000 000", 1e6),
            ("(0.5)", -0.5),
            ("−2,5E-3", -0.0025),
            ("160 bp", 0.016),
            ("4 1/4%", 0.0425),
            ("⅛ %", 0.00125),
            ("(0.5%)", -0.005),
            (".5", 0.5),
            ("1.125", 1.125),
            ("0,125", 0.125),
        ];
        for (text, number) in spellings {
            assert_eq!(read(Style::default(), text), Ok(Some(number)), "{text}");
        }
        for text in ["", "-", "%", "NaN", "inf", "1e999", "1,2,3", "2*t", "1.2.2030", "--1"] {
            assert_eq!(read(Style::default(), text), Ok(None), "{text}");
        }
    }

    #[test]
    fn a_mark_that_could_be_either_needs_settling() {
        let (commas, semicolons) =
            (Style::default(), Style { by_semicolons: true, ..Style::default() });
        assert!(read(commas, "1,234").is_err() && read(semicolons, "1.234").is_err());
        assert_eq!(read(semicolons, "1,234"), Ok(Some(1.234)));
        let german = Style { decimal: Some(Decimal::Comma), ..semicolons };
        assert_eq!(read(german, "1.234"), Ok(Some(1234.0)));
        assert_eq!(read(german, "4.375%"), Ok(Some(0.04375)));
    }
}
