//! What the solutions hold.

use obligor_core::Estimate;

/// The hedge in one state.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Position {
    pub(crate) spot: f64,
    pub(crate) value: Estimate,
    pub(crate) shares: Estimate,
}

impl Position {
    /// f: what the holdings are worth.
    pub fn worth(&self) -> Estimate {
        self.value
    }

    /// θ: the number of shares to hold against a sold claim.
    pub fn shares(&self) -> Estimate {
        self.shares
    }

    /// η = f − θY: the money in the bank.
    pub fn cash(&self) -> Estimate {
        self.value + self.shares * -self.spot
    }
}

/// The hedge in several states at one time. The solution's value is the first's, and its error
/// estimate the largest.
#[derive(Debug, Clone, PartialEq)]
pub struct Positions(pub(crate) Vec<Position>);

impl Positions {
    /// In the order of the states.
    pub fn positions(&self) -> &[Position] {
        &self.0
    }
}
