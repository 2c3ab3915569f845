//! Exercise as conditions between time steps. Nothing here depends on the equation.

use obligor_core::Result;

use super::bounds::Bounds;
use super::kink::{Smoothing, positive_part};

/// Bermudan exercise: projects a table of `values` on the `bounds`. The kink is corrected, so that
/// the error does not depend on where it falls between nodes.
pub(super) fn exercise_on_date(
    values: &mut [f64],
    columns: usize,
    smoothing: Smoothing,
    bounds: Bounds,
) -> Result<()> {
    // The floor is never above the cap, so each option is a function of the continuation value.
    let continuation = values.to_vec();
    for (bound, sign) in [(bounds.call_cap, 1.0), (bounds.put_floor, -1.0)] {
        if bound.is_finite() {
            let excess: Vec<f64> =
                continuation.iter().map(|value| sign * (value - bound)).collect();
            let payoffs = positive_part(&excess, columns, smoothing)?;
            values.iter_mut().zip(payoffs).for_each(|(value, payoff)| *value -= sign * payoff);
        }
    }
    Ok(())
}

/// American exercise, by the operator splitting of Ikonen and Toivanen (2004).
///
/// The `values` have just taken a `step` with the `lagrange_multiplier` as a source. Both are
/// updated, so that the values obey the `bounds` and the multiplier is zero where they do not bind.
pub(super) fn exercise_in_window(
    values: &mut [f64],
    lagrange_multiplier: &mut [f64],
    bounds: Bounds,
    step: f64,
) {
    for (value, multiplier) in values.iter_mut().zip(lagrange_multiplier) {
        let continuation = *value - step * *multiplier;
        *value = bounds.project(continuation);
        *multiplier = (*value - continuation) / step;
    }
}
