//! The ranges from which each model's cases are drawn, and their judges.

mod contagion_hjb;
mod delayed_bsde;
mod indifference;
mod jdcev_bond;
mod lrm_hedge;

use super::draws::Draws;
use super::trial::Trial;

const DAY: f64 = 1.0 / 365.0;

/// Cases of one kind, which must meet the standard on their own.
pub(super) struct Family {
    pub(super) name: &'static str,
    pub(super) cases: usize,
    pub(super) draw: fn(&mut Draws) -> Trial,
}

pub(super) fn all() -> Vec<&'static Family> {
    let models = [
        jdcev_bond::FAMILIES,
        indifference::FAMILIES,
        contagion_hjb::FAMILIES,
        delayed_bsde::FAMILIES,
        lrm_hedge::FAMILIES,
    ];
    models.into_iter().flatten().collect()
}
