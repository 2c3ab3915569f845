//! The books of a hedge that is rebalanced on some dates.
//!
//! They are the Föllmer–Schweizer decomposition: value = cost + gains, all discounted to time 0.

use crate::{Claim, Model};

/// Dividends are reinvested in the asset until the next date, and the rest is kept in the bank.
#[derive(Default, Clone, Copy)]
pub(crate) struct Ledger {
    time: f64,
    /// The discounted spot at the last date, and the shares bought then.
    price: f64,
    shares: f64,
    /// Discounted.
    pub(crate) gains: f64,
    pub(crate) cost: f64,
}

impl Ledger {
    /// Books a date on which the holdings are set to `shares` and a total of `value`.
    pub(crate) fn book(&mut self, model: &Model, time: f64, spot: f64, [value, shares]: [f64; 2]) {
        let discount = (-model.rate * time).exp();
        let reinvested = (model.asset.dividend_yield * (time - self.time)).exp();
        let gains = self.gains + self.shares * (reinvested * discount * spot - self.price);
        *self =
            Self { time, price: discount * spot, shares, gains, cost: discount * value - gains };
    }
}

/// What the claim pays, if it has ended. Where both defaults fall between two dates, the barrier's counts.
pub(crate) fn settlement(
    claim: &Claim,
    time: f64,
    [spot, minimum]: [f64; 2],
    struck: bool,
) -> Option<f64> {
    if minimum <= claim.barrier {
        Some(claim.barrier_recovery)
    } else if struck {
        Some(claim.hazard_recovery)
    } else {
        (time >= claim.maturity).then(|| claim.payoff.at(spot, minimum))
    }
}
