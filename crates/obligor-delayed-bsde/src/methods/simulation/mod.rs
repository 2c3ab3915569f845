//! The pricing equation by least-squares Monte Carlo, with the best control variate to be had.
//!
//! With g the sum of the adjustments in [`crate::driver`] and V̄ the delayed value, the equation of
//! Cordoni and Di Persio (2016) is
//!
//! ```text
//! V(t) = Φ + ∫ₜᵀ (π − rV + g(V, V̄, H)) ds − ∫ₜᵀ Z dW
//! ```
//!
//! [`crate::regression`] solves it by the trapezoid rule and Picard iteration. The bias is of second
//! order in the step, or of first with a local volatility, a known past or a change of measure.
//!
//! If only the delay rules out the PDE, the control variate is the value with no delay. Otherwise
//! it is the clean value by lognormal formulas, whose residuals are measured along the paths.

mod equation;

use obligor_core::internal::FIXED_TOLERANCE;
use obligor_core::{Estimate, Result, StopReason};

use self::equation::{ControlVariate, Pricing};
use super::formulas::{LognormalLaw, are_exact};
use super::grid::Solved;
use super::{Answer, Extras, Request};
use crate::Delay;
use crate::driver::PARTS;
use crate::regression::{self, Job, Outcome};

/// The default tolerance, as a share of the claim's size, with an exact formula or a grid as the
/// control variate.
const CONTROLLED_TOLERANCE: f64 = 1e-4;
/// The same with an approximate control variate, or none.
const UNCONTROLLED_TOLERANCE: f64 = 2e-3;
/// The share of the tolerance that the control variate's grid may take.
const GRID_SHARE: f64 = 0.05;

pub(super) fn solve(request: &Request, extras: &Extras) -> Result<Answer> {
    let Request { model, claim, settings, .. } = *request;
    let exact = are_exact(claim, &model.risk_free_rate, &model.asset.volatility);
    // A claim that the grid solves outright gets no grid here, so that regression can check it.
    let by_grid = !request.needs_path() && model.collateral.is_delayed();
    let tolerance = request.tolerance(default_tolerance(request, exact || by_grid))?;
    let grid_tolerance = (GRID_SHARE * tolerance).min(1e-5 * request.size());
    let solved = by_grid.then(|| Solved::new(request, grid_tolerance)).transpose()?;

    let lipschitz = request.lipschitz_constants();
    let changes_measure = solved
        .as_ref()
        .is_some_and(|solved| lipschitz.in_hedge * claim.maturity.sqrt() > solved.volatility());
    let no_delay = Delay::default().with_time_weight(model.collateral.delay.time_weight.clone());
    let job = Job {
        horizon: claim.maturity,
        delay: if model.collateral.is_delayed() { &model.collateral.delay } else { &no_delay },
        exposure_times: extras.times,
        quantile_level: extras.level,
        tolerance: (1.0 - GRID_SHARE) * tolerance,
        lipschitz_constant: lipschitz.in_value,
        first_order: changes_measure
            || model.asset.volatility.timed().is_none()
            || model.collateral.delay.past_value.is_some(),
        settings,
    };
    let mut excess = regression::solve(&job, |times| {
        let control = match &solved {
            Some(solved) => ControlVariate::Table(solved.table(times.nodes())?),
            None => ControlVariate::Formulas { exact },
        };
        Ok(Pricing::new(request, times, control, changes_measure))
    })?;
    if changes_measure && extras.adjustments {
        allow_for_change_of_measure(request, extras.times, &mut excess);
    }

    let control = match solved {
        Some(solved) => ControlToday::of_grid(&solved.answer),
        None => ControlToday::of_formulas(request, exact, &excess),
    };
    Ok(control.plus(excess, tolerance))
}

/// As a share of the claim's size. The excess over a control variate grows with the adjustments.
fn default_tolerance(request: &Request, controlled: bool) -> f64 {
    if request.settings.method().fixed_size().is_some() {
        FIXED_TOLERANCE
    } else if controlled {
        let adjustments = request.lipschitz_constants().in_value * request.claim.maturity;
        CONTROLLED_TOLERANCE * (4.0 * adjustments).clamp(1.0, 10.0)
    } else {
        UNCONTROLLED_TOLERANCE
    }
}

/// The control variate at time 0.
struct ControlToday {
    value: Estimate,
    slope: Estimate,
    /// The claim's clean value, and the control variate's adjustments.
    parts: [Estimate; 1 + PARTS],
    stop_reason: StopReason,
}

impl ControlToday {
    fn of_grid(&Answer { value, slope, parts, stop_reason, .. }: &Answer) -> Self {
        Self { value, slope, parts: parts.expect("a grid gives the parts"), stop_reason }
    }

    fn of_formulas(request: &Request, exact: bool, excess: &Outcome) -> Self {
        let Request { model, claim, .. } = request;
        let (rate, asset) = (&model.risk_free_rate, &model.asset);
        let law = LognormalLaw::of(rate, &asset.volatility, asset.spot, claim.maturity)(0.0);
        let discount = (-rate.integral(0.0, claim.maturity)).exp();
        let [value, slope] = law.today(claim, asset.spot).map(|mean| mean * discount);
        let no_dividend = claim.dividend.timed().and_then(|own| own.as_constant()) == Some(0.0);
        let mut parts = [Estimate::default(); 1 + PARTS];
        parts[0] = if exact && no_dividend {
            value
        } else {
            // The formulas are not the clean value, which is then what the adjustments leave.
            excess.parts.iter().fold(value + excess.value, |rest, &part| rest + part * -1.0)
        };
        Self { value, slope, parts, stop_reason: StopReason::Rounding }
    }

    fn plus(mut self, excess: Outcome, tolerance: f64) -> Answer {
        for (part, excess) in self.parts[1..].iter_mut().zip(excess.parts) {
            *part = *part + excess;
        }
        let control_missed = excess.stop_reason == StopReason::ToleranceMet
            || self.value.error() > excess.value.error().max(tolerance);
        Answer {
            value: self.value + excess.value,
            slope: self.slope + excess.slope,
            tolerance,
            parts: Some(self.parts),
            exposures: excess.exposures,
            picard: Some(excess.picard),
            diagnostics: excess.diagnostics,
            stop_reason: if control_missed { self.stop_reason } else { excess.stop_reason },
        }
    }
}

/// A change of measure leaves the value alone, but adjustments and exposures are means under the
/// risk-free measure. Their estimates widen by as much as the added drift could move them.
fn allow_for_change_of_measure(request: &Request, times: &[f64], excess: &mut Outcome) {
    let allowance: f64 = excess.parts.iter().map(|part| part.value().abs()).sum();
    excess.parts = excess.parts.map(|part| part + Estimate::new(0.0, allowance));

    let largest_delta: f64 = request.claim.payoff.iter().map(|leg| leg.quantity.abs()).sum();
    let largest_drift = request.lipschitz_constants().in_hedge;
    for (statistics, &time) in excess.exposures.iter_mut().zip(times) {
        let allowance = largest_delta * request.model.asset.spot * (largest_drift * time).exp_m1();
        for statistic in statistics.each_mut() {
            *statistic = *statistic + Estimate::new(0.0, allowance);
        }
    }
    excess.diagnostics.warn(
        "the hedge's financing spread outweighs the volatility, so the paths follow the hedge's own \
         rate; the value is unaffected, but adjustments and exposures have wider estimates",
    );
}
