//! The rights that are open today. They are used on the refined results, so that an error estimate
//! says whether today's state is before, on or past the exercise boundary.

use obligor_core::Estimate;

use super::bounds::Bounds;

/// The price, given the value of the bond if it is `kept` for now and the `bounds` on its price.
pub(super) fn price(kept: Estimate, bounds: Bounds) -> Estimate {
    let price = bounds.project(kept.value());
    let overshoot = (price - kept.value()).abs();
    let error = if overshoot > kept.error() { 0.0 } else { kept.error() - overshoot };
    Estimate::new(price, error) + Estimate::new(0.0, Estimate::rounded(price).error())
}

/// A derivative of the price, given that of the value if the bond is `kept`.
///
/// Past the boundary it is zero. Within the value's error of it, the estimate covers both sides.
pub(super) fn derivative(of_kept: Estimate, kept: Estimate, bounds: Bounds) -> Estimate {
    let margin = (bounds.call_cap - kept.value()).min(kept.value() - bounds.put_floor);
    if margin > kept.error() {
        of_kept
    } else if margin < -kept.error() {
        Estimate::default()
    } else {
        let value = if margin > 0.0 { of_kept.value() } else { 0.0 };
        Estimate::new(value, of_kept.value().abs() + of_kept.error())
    }
}
