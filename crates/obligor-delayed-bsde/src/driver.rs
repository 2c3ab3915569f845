//! The pricing equation's driver, split into its adjustments.
//!
//! With ⟨x; a, b⟩ for a·x if x > 0 and b·x otherwise, and S drifting at r, the driver is π − rV plus
//!
//! ```text
//! CVA, DVA     −⟨V − C; λ_C LGD_C, λ_I LGD_I⟩
//! FVA          ⟨V − C; r − f⁺, r − f⁻⟩, of V − C − H if the treasury finances the hedge
//! collateral   ⟨C; r − c⁺, r − c⁻⟩
//! repo         ⟨H; h⁺ − r, h⁻ − r⟩
//! ```

use obligor_core::TimeFunction;

use crate::Model;

/// CVA, DVA, FVA, the collateral's interest and the repo's.
pub(crate) const PARTS: usize = 5;

/// The balances whose signs choose the rates: V − C, the funded cash, C and H.
pub(crate) type Balances = [f64; 4];

// The place of each balance. They stay in an array, so that the grid treats all four in one vector.
const EXPOSURE: usize = 0;
const FUNDED_CASH: usize = 1;
const COLLATERAL: usize = 2;
const HEDGE: usize = 3;

/// Rough bounds on the driver's derivatives.
#[derive(Clone, Copy)]
pub(crate) struct LipschitzConstants {
    pub(crate) in_value: f64,
    pub(crate) in_hedge: f64,
}

/// The driver's coefficients as functions of time.
pub(crate) struct Driver {
    /// For each balance, what it earns over r when positive and when negative.
    pub(crate) spreads: [[TimeFunction; 2]; 4],
    pub(crate) fraction: TimeFunction,
    pub(crate) threshold: f64,
    pub(crate) by_treasury: bool,
}

impl Driver {
    pub(crate) fn new(model: &Model) -> Self {
        let Model { funding, collateral, risk_free_rate, .. } = model;
        let under = |rate: &TimeFunction| risk_free_rate.zip_with(rate, |r, own| r - own);
        let over = |rate: &TimeFunction| risk_free_rate.zip_with(rate, |r, own| own - r);
        let repo = model.hedge_financing.0.as_ref();
        Self {
            spreads: [
                [&model.counterparty, &model.own].map(|party| party.loss_rate().map(|loss| -loss)),
                [&funding.borrow, &funding.lend].map(under),
                [&collateral.rate_held, &collateral.rate_posted].map(under),
                repo.map_or([0.0.into(), 0.0.into()], |rates| rates.each_ref().map(over)),
            ],
            fraction: collateral.fraction.clone(),
            threshold: collateral.threshold,
            by_treasury: repo.is_none(),
        }
    }

    /// The coefficients, each reduced to a number by `read`.
    pub(crate) fn rates(&self, read: impl Fn(&TimeFunction) -> f64) -> Rates {
        Rates {
            spreads: self.spreads.each_ref().map(|pair| pair.each_ref().map(&read)),
            fraction: read(&self.fraction),
            threshold: self.threshold,
            netted: f64::from(self.by_treasury),
        }
    }

    /// V − C at one time.
    #[inline]
    pub(crate) fn exposure(&self, time: f64, value: f64, delayed: f64) -> f64 {
        value - self.fraction.at(time) * beyond(self.threshold, delayed)
    }

    pub(crate) fn functions(&self) -> impl Iterator<Item = &TimeFunction> {
        self.spreads.iter().flatten().chain([&self.fraction])
    }

    /// For each adjustment, the integral of the largest spread that it may charge.
    pub(crate) fn total_spreads(&self, horizon: f64) -> [f64; PARTS] {
        let total = |[up, down]: [&TimeFunction; 2]| {
            up.zip_with(down, |up, down| up.abs().max(down.abs())).integral(0.0, horizon)
        };
        let [[theirs, ours], funding, collateral, repo] =
            self.spreads.each_ref().map(<[_; 2]>::each_ref);
        let held =
            collateral.map(|own| own.zip_with(&self.fraction, |spread, share| spread * share));
        [[theirs; 2], [ours; 2], funding, held.each_ref(), repo].map(total)
    }

    /// The spreads on the balance that holds the hedge.
    pub(crate) fn hedge_spreads(&self) -> &[TimeFunction; 2] {
        &self.spreads[if self.by_treasury { FUNDED_CASH } else { HEDGE }]
    }

    /// The place among the adjustments of that which finances the hedge: FVA or the repo's.
    pub(crate) fn hedge_part(&self) -> usize {
        if self.by_treasury { 2 } else { 4 }
    }

    pub(crate) fn lipschitz_constants(&self, horizon: f64) -> LipschitzConstants {
        let [loss, funding, collateral, repo] = self
            .spreads
            .each_ref()
            .map(|[up, down]| up.largest(horizon).max(down.largest(horizon)));
        LipschitzConstants {
            in_value: loss + funding + collateral * self.fraction.largest(horizon),
            in_hedge: if self.by_treasury { funding } else { repo },
        }
    }
}

/// The part of `value` beyond the `threshold`, on either side.
#[inline(always)]
fn beyond(threshold: f64, value: f64) -> f64 {
    value - value.max(-threshold).min(threshold)
}

/// The driver's coefficients at one time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rates {
    pub(crate) spreads: [[f64; 2]; 4],
    pub(crate) fraction: f64,
    threshold: f64,
    /// 1 if the hedge is part of the funded cash, else 0.
    netted: f64,
}

impl Rates {
    #[inline(always)]
    pub(crate) fn balances(&self, value: f64, hedge: f64, delayed: f64) -> Balances {
        let collateral = self.fraction * beyond(self.threshold, delayed);
        let exposure = value - collateral;
        [exposure, exposure - self.netted * hedge, collateral, hedge]
    }

    /// What each adjustment gains a year, given the balances and their positive parts.
    #[inline(always)]
    pub(crate) fn parts_of(&self, balances: Balances, positive: Balances) -> [f64; PARTS] {
        let side = |i: usize| {
            [self.spreads[i][0] * positive[i], self.spreads[i][1] * (balances[i] - positive[i])]
        };
        let both = |i: usize| side(i)[0] + side(i)[1];
        let [cva, dva] = side(EXPOSURE);
        [cva, dva, both(FUNDED_CASH), both(COLLATERAL), both(HEDGE)]
    }

    #[inline(always)]
    pub(crate) fn parts(&self, balances: Balances) -> [f64; PARTS] {
        self.parts_of(balances, balances.map(|balance| if balance > 0.0 { balance } else { 0.0 }))
    }
}
