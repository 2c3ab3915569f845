//! Interval arithmetic. Ends are not rounded outwards, since a window of one rounding error has no
//! weight in any price.

use std::ops::{Add, Mul, Neg, Sub};

/// The numbers from `low` to `high`. With NaN ends it holds none.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Interval {
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Interval {
    pub(super) const ZERO: Self = Self::point(0.0);
    pub(super) const ENTIRE: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    const EMPTY: Self = Self::point(f64::NAN);

    pub(super) const fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    pub(super) fn between(a: f64, b: f64) -> Self {
        Self { low: a.min(b), high: a.max(b) }
    }

    pub(super) fn is_empty(self) -> bool {
        self.low.is_nan()
    }

    pub(super) fn width(self) -> f64 {
        self.high - self.low
    }

    pub(super) fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The part that is also in `other`; all of it, if rounding has left the two apart.
    pub(super) fn narrowed(self, other: Self) -> Self {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        if low <= high && !self.is_empty() { Self { low, high } } else { self }
    }

    /// The image under a function that is monotone.
    pub(super) fn map(self, monotone: impl Fn(f64) -> f64) -> Self {
        Self::between(monotone(self.low), monotone(self.high))
    }

    /// The part on which roots and logarithms are defined.
    pub(super) fn non_negative(self) -> Self {
        // Adding zero turns −0 into 0, whose reciprocal has the right sign.
        let [low, high] = [self.low.max(0.0), self.high].map(|end| end + 0.0);
        if high >= 0.0 { Self { low, high } } else { Self::EMPTY }
    }

    pub(super) fn recip(self) -> Self {
        if self.low < 0.0 && self.high > 0.0 {
            Self::ENTIRE
        } else if self.low < 0.0 {
            -(-self).recip()
        } else {
            self.non_negative().map(f64::recip)
        }
    }

    pub(super) fn powf(self, exponent: f64) -> Self {
        let power = |base: f64| base.powf(exponent);
        let above = self.non_negative().map(power);
        if exponent.fract() != 0.0 || self.low >= 0.0 {
            return above;
        }
        let below = (-self).non_negative().map(power);
        above.hull(if exponent % 2.0 == 0.0 { below } else { -below })
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let sum = Self { low: self.low + other.low, high: self.high + other.high };
        // Both ends are lost if either term is empty, or if two that overflowed are subtracted.
        if sum.low.is_nan() && sum.high.is_nan() {
            Self::EMPTY
        } else if sum.low.is_nan() || sum.high.is_nan() {
            Self::ENTIRE
        } else {
            sum
        }
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        // An infinite end stands for large numbers, whose product with zero is zero.
        let times = |a: f64| other.map(|b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b });
        times(self.low).hull(times(self.high))
    }
}
