//! The pricing equation as a job for the regression solver, with the best guide to be had.
//!
//! If only the delay stands in the way of the PDE, the guide is the value with no delay. Otherwise
//! it is the clean value by lognormal formulas, whose errors the solver measures along the paths.

mod pricing;

use obligor_core::internal::FIXED_TOLERANCE;
use obligor_core::{Estimate, Result};

use self::pricing::{Guide, Pricing};
use super::formulas::{Outlook, are_exact};
use super::grid::Solved;
use super::{Answer, Extras, Request};
use crate::Delay;
use crate::regression::{self, Job, Outcome};

/// Default tolerances as shares of the claim's size.
const GUIDED_TOLERANCE: f64 = 1e-4;
const UNGUIDED_TOLERANCE: f64 = 2e-3;
/// The share of the tolerance that the guide's grid may take.
const GRID_SHARE: f64 = 0.05;

pub(super) fn solve(request: &Request, extras: &Extras) -> Result<Answer> {
    let Request { model, claim, settings, .. } = *request;
    let exact = are_exact(claim, &model.risk_free_rate, &model.asset.volatility);
    let steepness = request.driver.steepness(claim.maturity)[0];
    let tolerance = request.tolerance(match settings.method().fixed_size() {
        Some(_) => FIXED_TOLERANCE,
        None if exact || (!request.needs_path() && model.collateral.is_delayed()) => {
            GUIDED_TOLERANCE * (4.0 * steepness * claim.maturity).clamp(1.0, 10.0)
        }
        None => UNGUIDED_TOLERANCE,
    })?;
    // Asked to regress a claim that the grid solves outright, it must not be handed the answer.
    let by_grid = !request.needs_path() && model.collateral.is_delayed();
    let grid_tolerance = (GRID_SHARE * tolerance).min(1e-5 * request.size());
    let solved = by_grid.then(|| Solved::new(request, grid_tolerance)).transpose()?;

    let push = request.driver.steepness(claim.maturity)[1];
    let steered =
        solved.as_ref().is_some_and(|solved| push * claim.maturity.sqrt() > solved.volatility());
    let instant = Delay::default().with_time_weight(model.collateral.delay.time_weight.clone());
    let job = Job {
        horizon: claim.maturity,
        delay: if model.collateral.is_delayed() { &model.collateral.delay } else { &instant },
        times: extras.times,
        level: extras.level,
        tolerance: (1.0 - GRID_SHARE) * tolerance,
        steepness,
        first_order: steered
            || model.asset.volatility.timed().is_none()
            || model.collateral.delay.past_value.is_some(),
        settings,
    };
    let mut outcome = regression::solve(&job, |times| {
        let guide = solved.as_ref().map_or(Ok(Guide::Formulas { exact }), |solved| {
            solved.table(times.nodes()).map(Guide::Table)
        })?;
        Ok(Pricing::new(request, times, guide, steered))
    })?;
    if steered && extras.adjustments {
        let most_slope = claim.payoff.iter().map(|leg| leg.quantity.abs()).sum::<f64>();
        widen(&mut outcome, extras.times, |time| {
            most_slope * model.asset.spot * (push * time).exp_m1()
        });
    }

    let ([value, slope], guide_parts) = match &solved {
        Some(Solved { answer, .. }) => ([answer.value, answer.slope], answer.parts),
        None => {
            let outlook = Outlook::of(
                &model.risk_free_rate,
                &model.asset.volatility,
                model.asset.spot,
                claim.maturity,
            )(0.0);
            let discount = (-model.risk_free_rate.integral(0.0, claim.maturity)).exp();
            (outlook.today(claim, model.asset.spot).map(|mean| mean * discount), None)
        }
    };
    let paid = exact && claim.dividend.timed().and_then(|own| own.as_constant()) == Some(0.0);
    let clean = if paid {
        value
    } else {
        outcome.parts.iter().fold(value + outcome.value, |rest, &part| rest + part * -1.0)
    };
    let mut parts = guide_parts
        .unwrap_or(std::array::from_fn(|lane| if lane == 0 { clean } else { Estimate::default() }));
    parts[1..].iter_mut().zip(outcome.parts).for_each(|(part, excess)| *part = *part + excess);
    Ok(Answer {
        value: value + outcome.value,
        slope: slope + outcome.slope,
        tolerance,
        parts: Some(parts),
        exposures: outcome.exposures,
        picard: Some(outcome.picard),
        diagnostics: outcome.diagnostics,
    })
}

/// Steered paths give the right value, but parts and exposures are means over unsteered ones, whose
/// values may be as far off as `apart` at each time.
fn widen(outcome: &mut Outcome, times: &[f64], apart: impl Fn(f64) -> f64) {
    let moved: f64 = outcome.parts.iter().map(|part| part.value().abs()).sum();
    outcome.parts = outcome.parts.map(|part| part + Estimate::new(0.0, moved));
    for (numbers, &time) in outcome.exposures.iter_mut().zip(times) {
        *numbers = numbers.map(|number| number + Estimate::new(0.0, apart(time)));
    }
    outcome.diagnostics.warn(
        "the hedge's financing spread outweighs the volatility, so the paths follow the hedge's own \
         rate; the value is unaffected, but adjustments and exposures have wider estimates",
    );
}
