//! The numbers of steps of the splitting schemes, and how their error falls.

use obligor_grid::error_control::{Convergence, Regime};

use super::refinement::FIRST_LEVEL;

/// What one level, of about √2 times the steps, divides the extrapolated error by: third order, and
/// second beside a jump.
const CONTRACTION: f64 = 2.8;
const CONTRACTION_BESIDE_JUMP: f64 = 2.0;

/// The steps at a level in time: 1, 2, 3, 4, 6, 8, 12, 16 and so on.
pub(super) fn steps_at(level: usize) -> usize {
    match level {
        0 => 1,
        _ => (2 + usize::from(level.is_multiple_of(2))) << ((level - 1) / 2).min(30),
    }
}

/// The first levels have too few steps for the order to show.
pub(super) fn regime(level: usize) -> Regime {
    match level {
        ..=FIRST_LEVEL => Regime::Unresolved,
        _ if level == FIRST_LEVEL + 1 => Regime::PreAsymptotic,
        _ => Regime::Asymptotic,
    }
}

/// Cancels the error of second order between the solves at two `offsets` above the level.
pub(super) fn of_second_order(level: usize, offsets: [usize; 2]) -> Convergence {
    let [coarse, fine] = offsets.map(|offset| steps_at(level + offset) as f64);
    Convergence::geometric(CONTRACTION)
        .extrapolated_between(offsets, fine / coarse, 2.0)
        .in_regime(regime(level))
}

/// Cancels the error of second order between two levels that have each had that of first order
/// cancelled, as in Neville's scheme. What is left at a level falls as 1/(N N′), where N′ are the
/// steps of the next.
pub(super) fn after_first_order(level: usize) -> Convergence {
    let ratio = steps_at(level + 2) as f64 / steps_at(level) as f64;
    Convergence::geometric(CONTRACTION_BESIDE_JUMP)
        .extrapolated_between([0, 1], ratio, 1.0)
        .in_regime(regime(level))
}
