//! The books of a hedge that is rebalanced on some dates.
//!
//! They are the Föllmer–Schweizer decomposition: value + coupons = cost + gains,
//! all discounted to time 0.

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
    /// All are discounted.
    pub(crate) coupons: f64,
    pub(crate) gains: f64,
    pub(crate) cost: f64,
}

impl Ledger {
    /// Empty books that start at `time`.
    pub(crate) fn opened_at(time: f64) -> Self {
        Self { time, ..Self::default() }
    }

    /// Books the coupons since the last date, before rebalancing at `time`.
    pub(crate) fn pay_coupons(
        &mut self,
        model: &Model,
        claim: &Claim,
        time: f64,
        default: Option<DefaultEvent>,
    ) {
        if !claim.coupons.is_empty() {
            let default_time = default.map_or(f64::INFINITY, |own| own.time);
            self.coupons += claim.coupons.paid_in(model.rate, [self.time, time], default_time);
        }
    }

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
        self.cost = discount * holdings.value + self.coupons - self.gains;
        (self.time, self.discounted_spot, self.shares) = (time, discount * spot, holdings.shares);
    }
}

/// A default that has happened.
#[derive(Clone, Copy)]
pub(crate) struct DefaultEvent {
    pub(crate) time: f64,
    pub(crate) at_barrier: bool,
}

/// What the claim pays, if it has ended.
pub(crate) fn settlement(
    claim: &Claim,
    time: f64,
    state: State,
    default: Option<DefaultEvent>,
) -> Result<Option<f64>> {
    if let Some(DefaultEvent { time, at_barrier }) = default {
        let recovery = if at_barrier { claim.barrier_recovery } else { claim.hazard_recovery };
        Ok(Some(recovery + claim.coupons.owed_at_default(time)))
    } else if time >= claim.maturity {
        check::finite("payoff", claim.payoff.at(state.spot, state.minimum)).map(Some)
    } else {
        Ok(None)
    }
}
