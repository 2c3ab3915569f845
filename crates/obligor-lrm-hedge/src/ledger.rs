//! The books of a hedge that is rebalanced on some dates.
//!
//! They are the Föllmer–Schweizer decomposition: value = cost + gains, all discounted to time 0.

use obligor_core::{Result, check};

use crate::state::{Holdings, State};
use crate::{Claim, Model};

/// Dividends are reinvested in the asset until the next date, and the rest is kept in the bank.
#[derive(Default, Clone, Copy)]
pub(crate) struct Ledger {
    /// The last date, the discounted spot then, and the shares held since.
    time: f64,
    discounted_spot: f64,
    shares: f64,
    /// Both are discounted.
    pub(crate) gains: f64,
    pub(crate) cost: f64,
}

impl Ledger {
    /// Books a date on which the hedge is rebalanced to `holdings`.
    pub(crate) fn rebalance(
        &mut self,
        model: &Model,
        time: f64,
        spot: f64,
        holdings: Holdings<f64>,
    ) {
        let discount = (-model.rate * time).exp();
        let reinvested = (model.asset.dividend_yield * (time - self.time)).exp();
        self.gains += self.shares * (reinvested * discount * spot - self.discounted_spot);
        self.cost = discount * holdings.value - self.gains;
        (self.time, self.discounted_spot, self.shares) = (time, discount * spot, holdings.shares);
    }
}

/// What the claim pays, if it has ended. Where both defaults fall between two dates, the barrier's
/// counts.
pub(crate) fn settlement(
    claim: &Claim,
    time: f64,
    state: State,
    hazard_default: bool,
) -> Result<Option<f64>> {
    if state.minimum <= claim.barrier {
        Ok(Some(claim.barrier_recovery))
    } else if hazard_default {
        Ok(Some(claim.hazard_recovery))
    } else if time >= claim.maturity {
        check::finite("payoff", claim.payoff.at(state.spot, state.minimum)).map(Some)
    } else {
        Ok(None)
    }
}
