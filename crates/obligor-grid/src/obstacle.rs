//! Bounds that a time step keeps its values within.

/// The end of an axis that a bound binds at.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum End {
    /// From the first row up to some other.
    First,
    /// From some row up to the last.
    #[default]
    Last,
}

/// The part of a `change` that keeps `value` within `[floor, cap]`. NaN is kept, so that an unstable
/// solve shows.
#[inline(always)]
pub(crate) fn allowed(change: f64, value: f64, [floor, cap]: [f64; 2]) -> f64 {
    let [least, most] = [floor - value, cap - value];
    let capped = if change > most { most } else { change };
    if capped < least { least } else { capped }
}
