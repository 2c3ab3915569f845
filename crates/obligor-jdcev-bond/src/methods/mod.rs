//! Sends a request to the method that the settings name.

mod adaptive;
mod characteristics;
mod closed_form;
mod expansion;
mod monte_carlo;

use obligor_core::internal::{Budget, FIXED_TOLERANCE};
use obligor_core::{Diagnostics, Error, Result, Solution};

use crate::Settings;
use crate::method::Scheme;
use crate::request::{Answer, Headline, Request};

/// Default tolerances as a share of the contract's size.
const REFINING_TOLERANCE: f64 = 1e-7;
const EXERCISE_TOLERANCE: f64 = 2e-5;

pub(crate) struct Solved {
    pub(crate) answer: Answer,
    pub(crate) headline: Headline,
    tolerance: f64,
}

impl Solved {
    pub(crate) fn into_solution<R>(self, results: R) -> Result<Solution<R>> {
        let Answer { outputs, diagnostics, .. } = self.answer;
        Solution::new(self.headline.of(&outputs), self.tolerance, diagnostics, results)
    }
}

pub(crate) fn solve(request: &Request, settings: &Settings) -> Result<Solved> {
    request.model.check_until(request.horizon)?;
    let scheme = settings.method().scheme;
    let usual = match request.rights {
        Some(_) => EXERCISE_TOLERANCE,
        None if settings.method().refines() => REFINING_TOLERANCE,
        None => FIXED_TOLERANCE,
    };
    let budget = Budget::new(settings, request.size, usual)?;
    let mut answer = match scheme {
        _ if request.rights.is_some() && settings.method().with_seed(0) != Default::default() => {
            return Err(Error::input(
                "method",
                "a method that knows no calls or puts",
                "adaptive, with the exact recovery integral",
            ));
        }
        Scheme::Adaptive => match request.rights {
            Some(bond) => adaptive::exercise::solve(request, bond, budget)?,
            None => adaptive::solve(request, budget)?,
        },
        Scheme::Characteristics(size) => {
            judged(characteristics::solve(request, size, budget)?, request, budget)?
        }
        _ if request.surface.is_some() => {
            let expected = "adaptive or characteristics, which give a whole surface";
            return Err(Error::input("method", "a method for one point", expected));
        }
        Scheme::MonteCarlo(sampling) => {
            monte_carlo::solve(request, sampling, settings.method().seed, budget)?
        }
        Scheme::Expansion(order) => {
            judged(expansion::solve(request, order, budget)?, request, budget)?
        }
        Scheme::ClosedForm => closed_form::solve(request, budget)?,
    };
    let ruin = closed_form::uncounted_ruin(request.model, request.horizon);
    if ruin * request.size > budget.tolerance.max(1e-12 * request.size) {
        answer.diagnostics.warn(format!(
            "the share falls to zero with a probability of about {ruin:.1e}, which is no default \
             at a variance_loading of 0; any positive loading counts it"
        ));
    }
    Ok(Solved { answer, headline: request.headline, tolerance: budget.tolerance })
}

/// Gives bare values an error: their distance to the adaptive solution, plus its own error.
///
/// Comparing a fixed scheme with a coarser run of itself would miss its domain's truncation, and
/// an asymptotic series says nothing of its own remainder.
fn judged(
    (values, diagnostics): (Vec<f64>, Diagnostics),
    request: &Request,
    budget: Budget,
) -> Result<Answer> {
    let reference = adaptive::solve(request, budget.for_judge(REFINING_TOLERANCE))?.outputs;
    let outputs = reference.iter().zip(values).map(|(truth, value)| truth.judge(value)).collect();
    Ok(Answer { outputs, standard_errors: None, diagnostics })
}

/// `time`, moved just inside the step that ends at `end`, so that a coefficient that jumps there
/// keeps the step's own value.
fn before(end: f64, time: f64) -> f64 {
    time.min(end * (1.0 - 2e-12))
}
