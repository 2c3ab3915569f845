//! What a method is asked to value.

use obligor_core::Result;

use crate::{Claim, Model, Settings};

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) model: &'a Model,
    pub(crate) claim: &'a Claim,
    pub(crate) time: f64,
    /// Spots and minima.
    pub(crate) states: &'a [[f64; 2]],
    pub(crate) settings: &'a Settings,
}

impl<'a> Request<'a> {
    pub(crate) fn new(
        model: &'a Model,
        claim: &'a Claim,
        time: f64,
        states: &'a [[f64; 2]],
        settings: &'a Settings,
    ) -> Result<Self> {
        model.hazard.check_until(claim.maturity)?;
        Ok(Self { model, claim, time, states, settings })
    }

    pub(crate) fn life(&self) -> f64 {
        self.claim.maturity - self.time
    }

    pub(crate) fn deviation(&self) -> f64 {
        (self.model.variance_rate * self.life()).sqrt()
    }

    pub(crate) fn needs_minimum(&self) -> bool {
        self.claim.payoff.needs_minimum() || self.model.hazard.needs_minimum
    }

    /// What the claim pays after a move of about one standard deviation, or recovers.
    pub(crate) fn size(&self) -> f64 {
        let Claim { payoff, barrier_recovery, hazard_recovery, .. } = self.claim;
        let paid = |&[spot, minimum]: &[f64; 2], moves: f64| {
            let moved = spot * (moves * self.deviation().clamp(0.1, 1.0)).exp();
            payoff.at(moved, minimum.min(moved)).abs()
        };
        let most = |moves: &[f64]| {
            self.states
                .iter()
                .flat_map(|state| moves.iter().map(move |&moves| paid(state, moves)))
                .fold(0.0, f64::max)
        };
        let size = most(&[-1.0, 0.0, 1.0])
            .max(0.03 * most(&[-5.0, 5.0]))
            .max(*barrier_recovery)
            .max(*hazard_recovery);
        if size.is_normal() { size } else { 0.01 * self.states[0][0] }
    }

    pub(crate) fn tolerance(&self, share: f64) -> Result<f64> {
        self.settings.tolerance_or(share * self.size())
    }
}
