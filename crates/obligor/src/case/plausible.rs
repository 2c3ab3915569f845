//! The values that a field usually has. One far outside them is probably in the wrong unit.

use std::borrow::Cow;

/// The range of a kind of number, when it is written as a bare decimal.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Plausible {
    /// Numbers from the first to below the second raise no doubt.
    usual: [f64; 2],
    /// A table's cell that is outside these cannot have been meant.
    possible: [f64; 2],
}

impl Plausible {
    /// An interest rate, a coupon or a yield.
    pub const RATE: Self = Self { usual: [-0.05, 0.2], possible: [-0.5, 1.0] };
    /// A recovery or a loss.
    pub const SHARE: Self = Self { usual: [f64::MIN, f64::MAX], possible: [f64::MIN, 1.0 + 1e-12] };
    pub(crate) const GROWTH: Self = Self { usual: [-1.0, 1.0], possible: [-2.0, 2.0] };
    pub(crate) const RATE_VOLATILITY: Self =
        Self { usual: [f64::MIN, 0.2], possible: [f64::MIN, 1.0] };
    /// That of a price.
    pub const VOLATILITY: Self = Self { usual: [-3.0, 3.0], possible: [-5.0, 5.0] };
    pub(crate) const INTENSITY: Self =
        Self { usual: [f64::MIN, 5.0], possible: [f64::MIN, f64::MAX] };

    /// Whether a bare `number` may well have been meant in per cent.
    pub fn is_doubtful(self, number: f64) -> bool {
        !(self.usual[0]..self.usual[1]).contains(&number)
    }

    /// Whether it must have been.
    pub fn is_impossible(self, number: f64) -> bool {
        !(self.possible[0]..self.possible[1]).contains(&number)
    }

    /// What a bare `number` is read as, and how to write the other reading.
    pub fn doubt(number: f64) -> String {
        let [read, meant] = [2, -2].map(|power| shifted(number, power));
        format!("{number} is read as {read} per cent; write {number}% as {meant}, or with its sign")
    }
}

/// `number` times a `power` of ten, with the same digits. Multiplying would not always give that.
pub fn shifted(number: f64, power: i32) -> f64 {
    format!("{number}e{power}").parse().unwrap_or(number)
}

/// The fields of a model that have a usual range. A path has no indices, and stands also for the
/// entries of a list and the values of a function of time.
pub(super) type Ranges = &'static [(&'static str, Plausible)];

/// The range of the field at `path`, if it has one.
pub(super) fn of(ranges: Ranges, path: &str) -> Option<Plausible> {
    let without_indices = || path.split(['[', ']']).step_by(2).collect();
    let plain: Cow<str> = if path.contains('[') { without_indices() } else { path.into() };
    let field = [".values", ".intercept"].iter().find_map(|part| plain.strip_suffix(part));
    ranges.iter().find(|own| own.0 == field.unwrap_or(&plain)).map(|own| own.1)
}
