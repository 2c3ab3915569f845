//! The rights that are open today. They are used on the refined results, so that an error estimate
//! says whether today's state is before, on or past the exercise boundary.

use obligor_core::Estimate;

use super::bounds::Bounds;
use super::schedule::Schedule;

/// Today's rights at one share price.
pub(super) struct RightsToday {
    /// On the dirty price.
    bounds: Bounds,
    /// What an exchange would give, and the value of the shares in that.
    exchange: Option<[f64; 2]>,
}

impl RightsToday {
    pub(super) fn new(schedule: &Schedule, share_price: f64) -> Self {
        let (rights, recovery) = (schedule.open_at(0.0), schedule.recovery());
        let Bounds { cap, floor } = rights.bounds(share_price, share_price);
        Self {
            bounds: Bounds { cap: cap + recovery, floor: floor + recovery },
            exchange: (rights.exchange)
                .map(|own| [own.value(share_price) + recovery, own.shares * share_price]),
        }
    }

    /// The price, given the value of the contract if it is `kept` for now.
    pub(super) fn price(&self, kept: Estimate) -> Estimate {
        let price = self.bounds.project(kept.value());
        let overshoot = (price - kept.value()).abs();
        // The floor is the cap where conversion is forced.
        let error = (kept.error() - overshoot).clamp(0.0, self.bounds.cap - self.bounds.floor);
        Estimate::new(price, error) + Estimate::new(0.0, Estimate::rounded(price).error())
    }

    /// S ∂V/∂S if the right that is nearest to the value `kept` is used. Its other derivatives are 0.
    pub(super) fn cash_delta(&self, kept: Estimate) -> f64 {
        let Bounds { cap, floor } = self.bounds;
        let nearest = if cap - kept.value() < kept.value() - floor { cap } else { floor };
        self.exchange.filter(|&[value, _]| value == nearest).map_or(0.0, |[_, shares]| shares)
    }

    /// A derivative of the price, given those if the contract is `kept` and if a right is used.
    ///
    /// Within the value's error of the boundary, the estimate covers both sides.
    pub(super) fn derivative(&self, kept: Estimate, of_kept: Estimate, of_used: f64) -> Estimate {
        let margin = (self.bounds.cap - kept.value()).min(kept.value() - self.bounds.floor);
        if margin > kept.error() {
            of_kept
        } else if margin < -kept.error() {
            Estimate::rounded(of_used)
        } else {
            let value = if margin > 0.0 { of_kept.value() } else { of_used };
            Estimate::new(value, (of_kept.value() - of_used).abs() + of_kept.error())
        }
    }
}
