//! Numbers in cells.

use clap::ValueEnum;
use obligor::Result;

use super::{Style, refusal};

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// A cell's digits and marks, its sign, and the power of ten that its unit stands for.
fn parts(text: &str) -> (String, &'static str, i32) {
    let text =
        text.to_lowercase().replace([' ', '\'', '’', '$', '€', '£'], "").replace(['−', '–'], "-");
    let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let units = [("%", -2), ("bps", -4), ("bp", -4), ("", 0)];
    let (body, power) = units
        .into_iter()
        .find_map(|(unit, power)| Some((bracketed.unwrap_or(&text).strip_suffix(unit)?, power)))
        .unwrap_or_default();
    match body.strip_prefix('-').or(body.strip_suffix('-')).filter(|_| bracketed.is_none()) {
        Some(rest) => (rest.into(), "-", power),
        None => (body.into(), if bracketed.is_some() { "-" } else { "" }, power),
    }
}

impl Decimal {
    /// The number that the cell is with this decimal mark, if its other marks group thousands.
    fn read(self, text: &str) -> Option<f64> {
        let (body, sign, power) = parts(text);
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
        match [Self::Point, Self::Comma].map(|mark| mark.read(text)) {
            [Some(_), None] => Some(Self::Point),
            [None, Some(_)] => Some(Self::Comma),
            _ => None,
        }
    }
}

impl Style {
    /// The number in a cell, or `None` if it is something else.
    pub(crate) fn number(&self, text: &str) -> Result<Option<f64>> {
        let [point, comma] = [Decimal::Point, Decimal::Comma].map(|mark| mark.read(text));
        // Semicolons come from the places that write decimal commas.
        let usual = if self.by_semicolons { Decimal::Comma } else { Decimal::Point };
        let unremarkable = text.contains(if self.by_semicolons { ',' } else { '.' });
        match (point, comma, self.decimal.or(unremarkable.then_some(usual))) {
            (Some(first), Some(second), None) if first != second => Err(refusal(
                text,
                format_args!(
                    "a number that has one reading: this could be {first} or {second}; pass --decimal point or --decimal comma"
                ),
            )),
            (.., Some(Decimal::Comma)) => Ok(comma.or(point)),
            _ => Ok(point.or(comma)),
        }
    }

    /// Whether a number is given in per cent or basis points, and so has been scaled.
    pub(crate) fn has_unit(text: &str) -> bool {
        parts(text).2 != 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
            (".5", 0.5),
            ("1.125", 1.125),
            ("0,125", 0.125),
        ];
        for (text, number) in spellings {
            assert_eq!(Style::default().number(text), Ok(Some(number)), "{text}");
        }
        for text in ["", "-", "%", "NaN", "inf", "1e999", "1,2,3", "2*t", "1.2.2030", "--1"] {
            assert_eq!(Style::default().number(text), Ok(None), "{text}");
        }
    }

    #[test]
    fn a_mark_that_could_be_either_needs_settling() {
        let (commas, semicolons) =
            (Style::default(), Style { by_semicolons: true, ..Style::default() });
        assert!(commas.number("1,234").is_err() && semicolons.number("1.234").is_err());
        assert_eq!(semicolons.number("1,234"), Ok(Some(1.234)));
        assert_eq!(
            Style { decimal: Some(Decimal::Comma), ..semicolons }.number("1.234"),
            Ok(Some(1234.0))
        );
    }
}
