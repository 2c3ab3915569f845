//! The rights that are open today. They are used on the refined results, so that an error estimate
//! says whether today's state is before, on or past the exercise boundary.

use obligor_core::Estimate;

use super::bounds::Bounds;
use super::grid::Grid;
use super::schedule::Schedule;
use crate::differentiation::{DAY, Derivatives, RateDerivatives};

/// The rates that a derivative is read from.
const READING_WIDTH: usize = 7;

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

    /// How far the value `kept` is within the bounds.
    pub(super) fn margin(&self, kept: f64) -> f64 {
        (self.bounds.cap - kept).min(kept - self.bounds.floor)
    }

    /// The derivatives if the right that is nearest to the value `kept` is used. What an exchange
    /// gives moves with the share alone, and what a call or put pays with the accrued interest.
    pub(super) fn derivatives_if_used(
        &self,
        schedule: &Schedule,
        kept: f64,
    ) -> Derivatives<Estimate> {
        let (Bounds { cap, floor }, none) = (self.bounds, Derivatives::default());
        let nearest = if cap - kept < kept - floor { cap } else { floor };
        match self.exchange.filter(|&[value, _]| value == nearest) {
            Some([_, shares]) => Derivatives { cash_delta: Estimate::rounded(shares), ..none },
            None => Derivatives { by_time: accrual_rate(schedule), ..none },
        }
    }

    /// A derivative of the price, given those if the contract is `kept` and if a right is used.
    ///
    /// Within the value's error of the boundary, the estimate covers both sides.
    pub(super) fn derivative(
        &self,
        kept: Estimate,
        of_kept: Estimate,
        of_used: Estimate,
    ) -> Estimate {
        let margin = self.margin(kept.value());
        if margin > kept.error() {
            of_kept
        } else if margin < -kept.error() {
            of_used
        } else {
            let value = if margin > 0.0 { of_kept.value() } else { of_used.value() };
            let gap = of_kept + of_used * -1.0;
            Estimate::new(value, gap.value().abs() + gap.error())
        }
    }
}

/// The interest that accrues in a year at today's pace, which holds for a day or until a coupon.
fn accrual_rate(schedule: &Schedule) -> Estimate {
    let soon = 0.5 * schedule.dates().filter(|&time| time > 0.0).fold(DAY, f64::min);
    let [now, then] = [0.0, soon].map(|time| Estimate::rounded(schedule.open_at(time).added));
    (then + now * -1.0) * soon.recip()
}

/// The derivatives in today's rate, given a way to `read` the value and its derivatives in ln S at
/// each y. They are zero if the `grid` has no rates.
pub(super) fn rate_derivatives(grid: &Grid, read: impl Fn(f64) -> [f64; 3]) -> RateDerivatives {
    let mut sums = RateDerivatives::default();
    let Some(rates) = &grid.rates else { return sums };
    let (first, [_, slopes, curvatures]) = rates.derivative_weights::<READING_WIDTH, 3>(0.0);
    for ((&y, slope), curvature) in rates.nodes()[first..].iter().zip(slopes).zip(curvatures) {
        let [value, cash_delta, _] = read(y);
        sums.slope += slope * value;
        sums.curvature += curvature * value;
        sums.mixed += slope * cash_delta;
    }
    sums
}
