//! Input checks. Each returns the value if it is allowed, and refuses NaN and the infinities.

use std::fmt::Display;
use std::ops::RangeInclusive;

use crate::{Error, Result};

/// The longest maturity or horizon that a model accepts, in years.
pub const LONGEST_MATURITY: f64 = 200.0;

/// A finite number for which `allowed` holds; `expected` says what that means.
pub fn such_that(field: &str, value: f64, allowed: bool, expected: impl Display) -> Result<f64> {
    if value.is_finite() && allowed {
        Ok(value)
    } else {
        // `Debug` switches to an exponent where `Display` would print 300 digits.
        Err(Error::input(field, format!("{value:?}").trim_end_matches(".0"), expected))
    }
}

/// Any finite number.
pub fn finite(field: &str, value: f64) -> Result<f64> {
    such_that(field, value, true, "a finite number")
}

/// A finite number above zero.
pub fn positive(field: &str, value: f64) -> Result<f64> {
    such_that(field, value, value > 0.0, "a finite number above 0")
}

/// A finite number of at least zero.
pub fn non_negative(field: &str, value: f64) -> Result<f64> {
    such_that(field, value, value >= 0.0, "a finite number of at least 0")
}

/// A number in `range`, ends included.
pub fn within(field: &str, value: f64, range: RangeInclusive<f64>) -> Result<f64> {
    let (low, high) = (range.start(), range.end());
    such_that(field, value, range.contains(&value), format_args!("a number from {low} to {high}"))
}

/// A positive time in years, of at most [`LONGEST_MATURITY`].
pub fn maturity(field: &str, years: f64) -> Result<f64> {
    let allowed = years > 0.0 && years <= LONGEST_MATURITY;
    let expected = format_args!("a time in years above 0 and at most {LONGEST_MATURITY}");
    such_that(field, years, allowed, expected)
}

/// A price from 10⁻¹⁵ to 10¹⁵, whose powers and ratios stay finite.
pub fn price(field: &str, value: f64) -> Result<f64> {
    such_that(field, value, (1e-15..=1e15).contains(&value), "a number from 1e-15 to 1e15")
}

/// An amount of money from 0 to 10¹⁵.
pub fn amount(field: &str, value: f64) -> Result<f64> {
    such_that(field, value, (0.0..=1e15).contains(&value), "a number from 0 to 1e15")
}

/// An interest rate or a yield, as a decimal from −1 to 10.
pub fn rate(field: &str, value: f64) -> Result<f64> {
    within(field, value, -1.0..=10.0)
}

/// A share from 0 to 1, such as a recovery.
pub fn share(field: &str, value: f64) -> Result<f64> {
    within(field, value, 0.0..=1.0)
}

/// A volatility from 0 to 100.
pub fn volatility(field: &str, value: f64) -> Result<f64> {
    within(field, value, 0.0..=100.0)
}

/// A whole number in `range`, ends included.
pub fn count(field: &str, value: usize, range: RangeInclusive<usize>) -> Result<usize> {
    if range.contains(&value) {
        return Ok(value);
    }
    let (low, high) = range.into_inner();
    Err(Error::input(field, value, format_args!("a whole number from {low} to {high}")))
}

/// Refuses a resolution, named by `field`, whose `work` would pass `limit`.
pub fn work(field: &str, work: f64, limit: f64) -> Result<()> {
    if work <= limit {
        return Ok(());
    }
    let found = format!("a resolution that needs {work:.1e} units of work");
    Err(Error::input(field, found, format_args!("at most {limit:.1e}, which takes some minutes")))
}

/// A list whose length is in `range`, ends included.
pub fn length<T>(field: &str, list: &[T], range: RangeInclusive<usize>) -> Result<()> {
    if range.contains(&list.len()) {
        return Ok(());
    }
    let (low, high) = range.into_inner();
    let expected = if low == high { low.to_string() } else { format!("from {low} to {high}") };
    Err(Error::input(field, format_args!("a list of {}", list.len()), expected + " entries"))
}

/// A list whose every entry passes `check`.
pub fn each(field: &str, list: &[f64], check: impl Fn(&str, f64) -> Result<f64>) -> Result<()> {
    list.iter().enumerate().try_for_each(|(index, &value)| {
        check("", value).map(drop).map_err(|error| error.inside(format_args!("{field}[{index}]")))
    })
}

/// A list of finite numbers, each above the one before.
pub fn increasing(field: &str, list: &[f64]) -> Result<()> {
    each(field, list, finite)?;
    match list.windows(2).position(|pair| pair[1] <= pair[0]) {
        None => Ok(()),
        Some(index) => Err(Error::input(
            format!("{field}[{}]", index + 1),
            list[index + 1],
            format_args!("a number above the entry before it, {}", list[index]),
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_accepts_nan_or_infinity() {
        for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            for check in [finite, positive, non_negative, maturity] {
                assert_eq!(check("x", bad).unwrap_err().field(), Some("x"));
            }
            assert!(within("x", bad, f64::NEG_INFINITY..=f64::INFINITY).is_err());
        }
    }

    #[test]
    fn ends_are_included_or_not_as_documented() {
        assert!(positive("x", 0.0).is_err());
        assert_eq!(non_negative("x", 0.0), Ok(0.0));
        assert_eq!(within("x", -1.0, -1.0..=1.0), Ok(-1.0));
        assert_eq!(count("n", 3, 1..=3), Ok(3));
        assert!(count("n", 0, 1..=3).is_err());
    }

    #[test]
    fn lists_name_the_entry() {
        assert_eq!(each("x", &[1.0, -1.0], positive).unwrap_err().field(), Some("x[1]"));
        assert_eq!(increasing("x", &[1.0, 2.0, 2.0]).unwrap_err().field(), Some("x[2]"));
    }
}
