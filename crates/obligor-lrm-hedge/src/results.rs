//! What the solutions hold.

use obligor_core::Estimate;

/// The hedge that goes with a price.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Price(pub(crate) Reading);

impl Price {
    /// θ: the number of shares to hold against a sold claim. The tolerance does not apply to it.
    pub fn hedge(&self) -> Estimate {
        self.0.hedge()
    }

    /// η = f − θY: the money in the bank.
    pub fn cash(&self) -> Estimate {
        self.0.cash()
    }
}

/// The value and the hedge in one state.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reading {
    pub(crate) spot: f64,
    pub(crate) value: Estimate,
    pub(crate) shares: Estimate,
}

impl Reading {
    /// f: what the holdings are worth.
    pub fn value(&self) -> Estimate {
        self.value
    }

    /// θ: the number of shares to hold against a sold claim.
    pub fn hedge(&self) -> Estimate {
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
pub struct Readings(pub(crate) Vec<Reading>);

impl Readings {
    /// In the order of the states.
    pub fn readings(&self) -> &[Reading] {
        &self.0
    }
}
