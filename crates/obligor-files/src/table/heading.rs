//! A column's heading, and the unit that it states.

use std::str::FromStr;

use obligor::internal::squashed;
use obligor::{Error, Result};

use crate::options::choice;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Decimal,
    Percent,
    BasisPoints,
    Thousands,
    Millions,
    Years,
    Months,
    Days,
}

impl Unit {
    /// The power of ten that it stands for.
    pub(crate) fn power(self) -> i32 {
        match self {
            Self::Percent => -2,
            Self::BasisPoints => -4,
            Self::Thousands => 3,
            Self::Millions => 6,
            Self::Decimal | Self::Years | Self::Months | Self::Days => 0,
        }
    }

    /// How many of it make a year, or 1 if it is no time.
    pub(crate) fn per_year(self) -> f64 {
        match self {
            Self::Months => 12.0,
            Self::Days => 365.0,
            _ => 1.0,
        }
    }
}

impl FromStr for Unit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let names = [
            ("percent", Self::Percent),
            ("bp", Self::BasisPoints),
            ("decimal", Self::Decimal),
            ("thousands", Self::Thousands),
            ("millions", Self::Millions),
            ("years", Self::Years),
            ("months", Self::Months),
            ("days", Self::Days),
        ];
        unit_named(&text.to_lowercase()).map_or_else(|| choice(text, &names), Ok)
    }
}

/// How often a rate is compounded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Compounding {
    Continuous,
    Simple,
    PerYear(u32),
}

/// The words for each unit. Those of the first three may also end a heading without brackets.
const UNITS: [(Unit, &[&str]); 8] = [
    (Unit::Percent, &["%", "pct", "percent", "cent", "pts", "points"]),
    (Unit::BasisPoints, &["bp", "bps", "basispoints"]),
    (Unit::Decimal, &["decimal", "dec", "fraction"]),
    (Unit::Thousands, &["k", "000", "000s", "thousand", "thousands"]),
    (Unit::Millions, &["mm", "mn", "mio", "million", "millions"]),
    (Unit::Years, &["y", "yr", "yrs", "year", "years"]),
    (Unit::Months, &["mo", "month", "months"]),
    (Unit::Days, &["d", "day", "days"]),
];
/// Words in brackets that change nothing. Any other, such as `dirty`, makes it another heading.
const PLAIN_WORDS: [&str; 19] = [
    "in",
    "per",
    "p",
    "a",
    "pa",
    "comp",
    "compounded",
    "compounding",
    "clean",
    "mid",
    "nominal",
    "local",
    "ccy",
    "usd",
    "eur",
    "gbp",
    "jpy",
    "chf",
    "cad",
];

fn unit_named(word: &str) -> Option<Unit> {
    UNITS.into_iter().find(|(_, words)| words.contains(&word)).map(|own| own.0)
}

fn compounding_named(word: &str) -> Option<Compounding> {
    match word {
        "cont" | "continuous" | "continuously" | "cc" => Some(Compounding::Continuous),
        "simple" => Some(Compounding::Simple),
        "annual" | "annually" | "ann" => Some(Compounding::PerYear(1)),
        "semiannual" | "semiannually" | "semi" | "sa" | "bey" => Some(Compounding::PerYear(2)),
        "quarterly" => Some(Compounding::PerYear(4)),
        "monthly" => Some(Compounding::PerYear(12)),
        _ => None,
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Heading {
    /// As it is written.
    pub(crate) text: String,
    /// In lower case, and without what the fields below were read from.
    pub(crate) name: String,
    pub(crate) unit: Option<Unit>,
    pub(crate) compounding: Option<Compounding>,
}

impl Heading {
    pub(crate) fn new(text: &str) -> Self {
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        let lower = text.to_lowercase().replace("basis points", "bp").replace("per cent", "%");
        let mut heading = Self { name: lower, text, unit: None, compounding: None };
        while heading.take_brackets() {}
        if heading.name.contains('%') {
            heading.name = heading.name.replace(" in %", "").replace('%', "");
            heading.unit = Some(Unit::Percent);
        }
        heading.take_last_word();
        heading
    }

    /// Takes the last words in brackets off the name, if each is understood.
    fn take_brackets(&mut self) -> bool {
        let Some((before, inside)) = self
            .name
            .trim_end()
            .strip_suffix([')', ']'])
            .and_then(|own| own.rsplit_once(['(', '[']))
        else {
            return false;
        };
        let spaced = inside.replace('%', " % ").replace(['-', '/'], "").replace("semi ", "semi");
        let words =
            spaced.split(|c: char| !c.is_alphanumeric() && c != '%').filter(|own| !own.is_empty());
        let (mut unit, mut compounding) = (self.unit, self.compounding);
        for word in words {
            (unit, compounding) = match (unit_named(word), compounding_named(word)) {
                (None, None) if !PLAIN_WORDS.contains(&word) => return false,
                (own_unit, own_compounding) => (unit.or(own_unit), compounding.or(own_compounding)),
            };
        }
        (self.name, self.unit, self.compounding) = (before.into(), unit, compounding);
        true
    }

    /// Takes a unit such as the one in `spread_bp` off the name.
    fn take_last_word(&mut self) {
        let Some((before, last)) = self.name.trim_end().rsplit_once([' ', '_', '-', ',']) else {
            return;
        };
        if let Some((unit, _)) = UNITS[..3].iter().find(|(_, words)| words.contains(&last)) {
            self.unit = self.unit.or(Some(*unit));
            self.name =
                before.strip_suffix(" in").or(before.strip_suffix("_in")).unwrap_or(before).into();
        }
    }

    /// Whether a user who wrote `name` meant this heading, with or without its unit.
    pub(crate) fn is_called(&self, name: &str) -> bool {
        let wanted = squashed(name);
        match wanted.is_empty() {
            true => !self.text.is_empty() && self.text == name.trim(),
            false => wanted == squashed(&self.text) || wanted == squashed(&self.name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_is_taken_off_and_a_word_that_changes_the_meaning_is_not() {
        for (text, name, unit) in [
            ("Coupon (%)", "coupon", Some(Unit::Percent)),
            ("Coupon in %", "coupon", Some(Unit::Percent)),
            ("spread_bps", "spread", Some(Unit::BasisPoints)),
            ("Spread [basis points]", "spread", Some(Unit::BasisPoints)),
            ("Nominal (£ million)", "nominal", Some(Unit::Millions)),
            ("Zero rate (%) (cont. comp.)", "zerorate", Some(Unit::Percent)),
            ("Price (dirty)", "pricedirty", None),
            ("curves.times[1]", "curvestimes1", None),
        ] {
            let heading = Heading::new(text);
            assert_eq!((&*squashed(&heading.name), heading.unit), (name, unit), "{text}");
        }
        assert_eq!(Heading::new("Zero (semi-annual)").compounding, Some(Compounding::PerYear(2)));
    }
}
