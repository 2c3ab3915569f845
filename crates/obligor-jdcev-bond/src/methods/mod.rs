//! Sends a request to the method that the settings name.

mod adaptive;
mod characteristics;
mod closed_form;
mod expansion;
mod monte_carlo;

use obligor_core::internal::{Budget, FIXED_TOLERANCE};
use obligor_core::{Diagnostics, Error, Result, Solution};

pub(crate) use self::adaptive::share_effect::{ShareEffect, share_effect};
use crate::method::Scheme;
use crate::request::{Answer, Headline, Request};
use crate::{Method, Model, RiskyCurve, Settings};

/// Default tolerances as a share of the contract's size.
const REFINING_TOLERANCE: f64 = 1e-7;
const EXERCISE_TOLERANCE: f64 = 2e-5;

pub(crate) struct Solved {
    pub(crate) answer: Answer,
    pub(crate) headline: Headline,
    pub(crate) tolerance: f64,
}

impl Solved {
    pub(crate) fn into_solution<R>(self, results: R) -> Result<Solution<R>> {
        let Answer { outputs, diagnostics, .. } = self.answer;
        Solution::new(self.headline.of(&outputs), self.tolerance, diagnostics, results)
    }
}

pub(crate) fn solve(request: &Request, settings: &Settings) -> Result<Solved> {
    if request.pays_on_share() && !request.model.share_is_paid {
        let model = Model { share_is_paid: true, ..request.model.clone() };
        return solve(&Request { model: &model, ..request.clone() }, settings);
    }
    request.model.check_until(request.horizon)?;
    let default_tolerance = match request.exercisable {
        Some(_) => EXERCISE_TOLERANCE,
        None if settings.method().refines() => REFINING_TOLERANCE,
        None => FIXED_TOLERANCE,
    };
    let budget = Budget::new(settings, request.size, default_tolerance)?;
    let mut answer = dispatch(request, *settings.method(), budget)?;
    let absorption = closed_form::uncounted_absorption(request.model, request.horizon);
    // An option pays the same whether or not that fall is a default.
    if !request.legs.is_empty()
        && absorption * request.size > budget.tolerance.max(1e-12 * request.size)
    {
        answer.diagnostics.warn(format!(
            "the share falls to zero with a probability of about {absorption:.1e}, which is no \
             default at a variance_loading of 0; any positive loading counts it"
        ));
    }
    Ok(Solved { answer, headline: request.headline, tolerance: budget.tolerance })
}

fn dispatch(request: &Request, method: Method, budget: Budget) -> Result<Answer> {
    if let Some(contract) = request.exercisable {
        if method.with_seed(0) != Method::adaptive() {
            let expected = "adaptive, with the exact recovery integral";
            return Err(Error::input(
                "method",
                "a method that knows no calls, puts or other early exercise",
                expected,
            ));
        }
        return adaptive::exercise::solve(request, contract, budget);
    }
    if let Some(wanted) = request.differentiation {
        return adaptive::central_differences::solve(request, wanted, budget);
    }
    let has_options = !request.options.is_empty();
    let rate_is_certain = request.model.rate.volatility() == 0.0;
    match method.scheme {
        Scheme::Adaptive if has_options && rate_is_certain && request.surface.is_none() => {
            closed_form::solve(request, budget)
        }
        Scheme::Characteristics(_) | Scheme::MonteCarlo(_) | Scheme::Expansion(_)
            if has_options =>
        {
            let found = "a method that knows no options on the share";
            Err(Error::input("method", found, "adaptive or closed-form"))
        }
        Scheme::Adaptive if closed_form::only_the_rate_moves_options(request) => {
            closed_form::solve(request, budget)
        }
        Scheme::Adaptive if !has_options && request.surface.is_none() => legs(request, budget),
        Scheme::Adaptive => adaptive::solve(request, budget),
        Scheme::Characteristics(size) => {
            compare_with_adaptive(characteristics::solve(request, size, budget)?, request, budget)
        }
        _ if request.surface.is_some() => {
            let expected = "adaptive or characteristics, which give a whole surface";
            Err(Error::input("method", "a method for one point", expected))
        }
        Scheme::MonteCarlo(sampling) => monte_carlo::solve(request, sampling, method.seed, budget),
        Scheme::Expansion(order) => {
            compare_with_adaptive(expansion::solve(request, order, budget)?, request, budget)
        }
        Scheme::ClosedForm => closed_form::solve(request, budget),
    }
}

/// Values legs on a curve, if one is at hand and accurate enough or takes no sweep.
fn legs(request: &Request, budget: Budget) -> Result<Answer> {
    let is_accurate = |own: &Answer| request.governing_error(&own.outputs) <= budget.tolerance;
    let mut answer = request.curve.and_then(|curve| curve.answer(request)).filter(is_accurate);
    if answer.is_none() && request.model.intensity_is_certain(request.horizon) {
        budget.monitor.report("integrating", 0, 1)?;
        answer = RiskyCurve::new(request, budget)?.answer(request);
    }
    answer.map_or_else(|| adaptive::solve(request, budget), Ok)
}

/// Gives bare values an error: their distance to the adaptive solution, plus its own error.
///
/// Comparing a fixed scheme with a coarser run of itself would miss its domain's truncation, and
/// an asymptotic series says nothing of its own remainder.
fn compare_with_adaptive(
    (values, diagnostics): (Vec<f64>, Diagnostics),
    request: &Request,
    budget: Budget,
) -> Result<Answer> {
    let reference = adaptive::solve(request, budget.for_judge(REFINING_TOLERANCE))?.outputs;
    let outputs =
        reference.iter().zip(values).map(|(reference, value)| reference.judge(value)).collect();
    Ok(Answer { outputs, standard_errors: None, diagnostics })
}
