//! What a method is asked to value.

use obligor_core::internal::formula::Line;
use obligor_core::{Result, StopReason};
use obligor_grid::error_control::{breakpoints, safety};

use crate::formula::Lines;
use crate::state::State;
use crate::{Claim, Model, Settings};

/// The share of the work limit that is spent on a tolerance which rounding puts out of reach.
const EFFORT_BELOW_ROUNDING: f64 = 0.03;

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) model: &'a Model,
    pub(crate) claim: &'a Claim,
    pub(crate) time: f64,
    pub(crate) states: &'a [State],
    pub(crate) settings: &'a Settings,
}

impl<'a> Request<'a> {
    pub(crate) fn new(
        model: &'a Model,
        claim: &'a Claim,
        time: f64,
        states: &'a [State],
        settings: &'a Settings,
    ) -> Result<Self> {
        model.hazard.check_until(claim.maturity)?;
        Ok(Self { model, claim, time, states, settings })
    }

    pub(crate) fn time_to_maturity(&self) -> f64 {
        self.claim.maturity - self.time
    }

    /// About the standard deviation of ln Y at maturity.
    pub(crate) fn deviation(&self) -> f64 {
        (self.model.variance_rate * self.time_to_maturity()).sqrt()
    }

    /// The request's time, the maturity, and between them `dates` and the breaks of the hazard.
    pub(crate) fn time_breakpoints(&self, dates: &[f64]) -> Vec<f64> {
        let period = [self.time, self.claim.maturity];
        let breaks = self.model.hazard.breaks(period, self.states[0]);
        breakpoints(period, breaks.iter().chain(dates).copied())
    }

    pub(crate) fn needs_minimum(&self) -> bool {
        self.claim.payoff.needs_minimum() || self.model.hazard.needs_minimum
    }

    /// What the claim pays after a move of about one standard deviation, or recovers, plus its
    /// coupons. It scales the default tolerances.
    pub(crate) fn size(&self) -> f64 {
        let near = self.largest_payoff(&[-1.0, 0.0, 1.0]);
        let far = self.largest_payoff(&[-5.0, 5.0]).max(self.largest_window(5.0));
        let size =
            near.max(0.03 * far).max(self.claim.barrier_recovery).max(self.claim.hazard_recovery)
                + self.coupons_left();
        if size.is_normal() { size } else { 0.01 * self.states[0].spot }
    }

    /// The sum of the coupons that are still to be paid, whatever their signs.
    pub(crate) fn coupons_left(&self) -> f64 {
        self.claim.coupons.total([self.time, self.claim.maturity])
    }

    /// The largest payoff after any of these `moves`, in standard deviations, from any state.
    fn largest_payoff(&self, moves: &[f64]) -> f64 {
        let deviation = self.deviation().clamp(0.1, 1.0);
        let payoffs = self.states.iter().flat_map(|state| {
            let spots = moves.iter().map(move |count| state.spot * (count * deviation).exp());
            spots.map(|spot| self.claim.payoff.at(spot, state.minimum.min(spot)).abs())
        });
        payoffs.fold(0.0, f64::max)
    }

    /// The largest root mean square, over one standard deviation, of what a formula pays between two
    /// of its breakpoints within so many `deviations`. Samples would miss it.
    pub(crate) fn largest_window(&self, deviations: f64) -> f64 {
        let Some(formula) = self.claim.payoff.formula() else { return 0.0 };
        let (state, deviation) = (self.states[0], self.deviation().clamp(0.1, 1.0));
        let range = [-deviations, deviations].map(|count| state.spot.ln() + count * deviation);
        let fixed = Lines::at(self.time, state);
        let largest = |lines: Lines, paid: &dyn Fn(f64) -> f64| {
            let points = formula.breakpoints(range, lines, 0.1 * deviation).points;
            let weighted = |&[low, high]: &[f64; 2]| {
                paid(low.midpoint(high).exp()).abs() * ((high - low) / deviation).min(1.0).sqrt()
            };
            points.array_windows().map(weighted).fold(0.0, f64::max)
        };
        let (line, payoff) = (Line::EXP_OF_PARAMETER, &self.claim.payoff);
        largest(Lines { spot: line, ..fixed }, &|spot| payoff.at(spot, state.minimum))
            .max(largest(Lines { minimum: line, ..fixed }, &|low| payoff.at(state.spot, low)))
    }

    /// The tolerance asked for, or else this `share` of the claim's size.
    pub(crate) fn tolerance(&self, share: f64) -> Result<f64> {
        self.settings.tolerance_or(share * self.size())
    }

    pub(crate) fn effort(&self) -> Result<f64> {
        self.settings.work_limit(1.0)
    }

    /// Whether no method that steps through time can be relied on to meet this `tolerance`.
    pub(crate) fn is_below_rounding(&self, tolerance: f64) -> bool {
        tolerance < safety::TRANSFORM_ROUNDING * self.size()
    }

    /// The effort that such a method spends on a `tolerance`.
    pub(crate) fn effort_for(&self, tolerance: f64) -> Result<f64> {
        Ok(self.effort()?
            * if self.is_below_rounding(tolerance) { EFFORT_BELOW_ROUNDING } else { 1.0 })
    }

    /// What is to blame if it misses that `tolerance`, given why its refinement `stopped`.
    pub(crate) fn stop_reason(&self, tolerance: f64, stopped: StopReason) -> StopReason {
        let is_futile = self.is_below_rounding(tolerance) && stopped != StopReason::Instability;
        if is_futile { StopReason::Rounding } else { stopped }
    }
}
