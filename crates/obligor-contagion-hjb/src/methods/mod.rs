//! Sends a problem to the method that the settings name.

mod basis;
mod closed_form;
mod crank_nicolson;
mod domain;
mod history;
mod mesh;
mod problem;
mod spectral;

use std::ops::RangeInclusive;
use std::sync::Arc;

use obligor_core::internal::{Budget, FIXED_TOLERANCE};
use obligor_core::{Error, Estimate, Result, Solution};

pub(crate) use self::history::{History, Snapshot};
pub(crate) use self::problem::Solved;
use self::problem::{Answer, Problem};
use crate::market::Market;
use crate::method::{Resolution, Scheme};
use crate::{Investor, MOST_LIVING, Settings, Strategy};

/// Default tolerances as a share of |γQ|, by the number of axes.
const TOLERANCES: [f64; MOST_LIVING + 1] = [1e-6, 1e-6, 1e-6, 1e-5, 1e-4];

const SINGULAR_JUMPS: &str = "the matrix G is singular here or at intensities within reach, as where a \
    bond's price equals its recovery; the value is still finite, but near there the weights are very \
    large or not unique";

pub(crate) fn solve(
    market: Market,
    investor: &Investor,
    region: &[RangeInclusive<f64>],
    settings: &Settings,
) -> Result<Solution<Strategy>> {
    let scheme = settings.method().0;
    let adaptive_share = TOLERANCES[market.regimes[0].axes()];
    let share = match scheme {
        Scheme::CrankNicolson(_) => FIXED_TOLERANCE,
        Scheme::Adaptive | Scheme::ClosedForm => adaptive_share,
    };
    // Tolerances are relative to |γQ|, which takes a first, coarse solve to find.
    let unscaled = Budget { tolerance: adaptive_share, ..Budget::new(settings, 1.0, share)? };
    let mut problem = Problem { market: &market, investor, region, budget: unscaled };
    problem.budget = Budget::new(settings, spectral::value_scale(&problem)?, share)?;

    let Answer { outputs, solved, comparisons, mut diagnostics } = match scheme {
        Scheme::Adaptive => spectral::solve(&problem)?,
        Scheme::ClosedForm => closed_form::solve(&problem)?,
        Scheme::CrankNicolson(resolution) => {
            crank_nicolson_against_adaptive(&problem, resolution, adaptive_share)?
        }
    };
    if !outputs.iter().all(|output| output.is_finite()) {
        return Err(ill_posed());
    }
    let mut today = problem.read_today(&*solved, &problem.starting_points()[0]);
    today.estimates_mut().zip(&outputs).for_each(|(estimate, output)| *estimate = *output);
    if today.has_singular_jumps()
        || solved.history().is_some_and(|history| history.crosses_singularity(&market, investor))
    {
        diagnostics.warn(SINGULAR_JUMPS);
    }
    let value = Estimate::worst_of(outputs[0], outputs.iter().step_by(problem.outputs_per_point()));
    let tolerance = problem.budget.tolerance;
    let strategy =
        Strategy { market: Arc::new(market), investor: *investor, today, solved, comparisons };
    Solution::new(value, tolerance, diagnostics, strategy)
}

/// The paper's scheme, whose errors are its distances from the adaptive solution.
fn crank_nicolson_against_adaptive(
    problem: &Problem,
    resolution: Resolution,
    adaptive_share: f64,
) -> Result<Answer> {
    let (history, diagnostics) = crank_nicolson::solve(problem, resolution)?;
    let budget = problem.budget.for_judge(adaptive_share);
    let reference = spectral::solve(&Problem { budget, ..*problem })?;
    let pairs = reference.outputs.iter().zip(problem.outputs(&history)?);
    Ok(Answer {
        outputs: pairs.map(|(reference, own)| reference.judge(own)).collect(),
        solved: Arc::new(history),
        comparisons: vec![reference.solved],
        diagnostics,
    })
}

fn ill_posed() -> Error {
    let reason = "the expected utility overflows on every grid tried, so the problem is ill-posed or \
                  close to it; lower utility_exponent, the premia or the horizon, or raise the effort";
    Error::breakdown("the HJB equation", reason)
}
