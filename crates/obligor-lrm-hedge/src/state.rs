//! Where the asset stands, and what the hedge holds there.

/// The arguments of the claim's value, apart from time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct State {
    pub(crate) spot: f64,
    /// The lowest price so far.
    pub(crate) minimum: f64,
}

/// The value f and the number of shares θ, or something that is kept for each of them.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Holdings<T> {
    pub(crate) value: T,
    pub(crate) shares: T,
}

impl<T: Default> Holdings<T> {
    /// All of `value` in the bank.
    pub(crate) fn cash(value: T) -> Self {
        Self { value, shares: T::default() }
    }
}
