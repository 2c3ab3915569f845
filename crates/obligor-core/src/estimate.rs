//! A number and how far it may be from the truth.

use std::fmt;
use std::ops::{Add, Mul};

/// A computed number with an estimate of its absolute error.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Estimate {
    value: f64,
    error: f64,
}

impl Estimate {
    /// `value`, thought to be within `error` of the truth.
    pub fn new(value: f64, error: f64) -> Self {
        Self { value, error }
    }

    /// A value that a formula gave, so that only rounding stands between it and the truth.
    pub fn rounded(value: f64) -> Self {
        Self::new(value, 64.0 * f64::EPSILON * value.abs())
    }

    /// The number.
    pub fn value(self) -> f64 {
        self.value
    }

    /// The estimate of its absolute error.
    pub fn error(self) -> f64 {
        self.error
    }

    /// Whether the number and its error are both finite.
    pub fn is_finite(self) -> bool {
        self.value.is_finite() && self.error.is_finite()
    }

    /// The value of `headline`, with the largest error of `all`; infinite if one is not finite.
    pub fn worst_of<'a>(headline: Self, all: impl IntoIterator<Item = &'a Self>) -> Self {
        let error = |own: &Self| if own.is_finite() { own.error } else { f64::INFINITY };
        Self::new(headline.value, all.into_iter().map(error).fold(0.0, f64::max))
    }

    /// Another method's `value` for the same quantity, with the error that this estimate proves.
    #[must_use]
    pub fn judge(self, value: f64) -> Self {
        Self::new(value, (value - self.value).abs() + self.error)
    }
}

/// Errors add.
impl Add for Estimate {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.value + other.value, self.error + other.error)
    }
}

impl Mul<f64> for Estimate {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self::new(self.value * factor, self.error * factor.abs())
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.value, f)?;
        write!(f, " ± {:.1e}", self.error)
    }
}
