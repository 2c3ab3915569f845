//! Sends a problem to the method that the settings name.

mod band_rows;
mod basis;
mod closed_form;
mod crank_nicolson;
mod domain;
mod graded;
mod history;
mod ill_posed;
mod mesh;
mod problem;
mod spectral;

use std::ops::RangeInclusive;
use std::sync::Arc;

use obligor_core::internal::{Budget, FIXED_TOLERANCE};
use obligor_core::{Diagnostics, Estimate, Result, Solution};

pub(crate) use self::history::{History, Snapshot};
use self::problem::{Answer, Output, Problem};
pub(crate) use self::problem::{Comparison, Solved};
use crate::market::Market;
use crate::method::{Resolution, Scheme};
use crate::{Investor, MOST_LIVING, Reading, Settings, Strategy};

/// Default tolerances as a share of |γQ|, by the number of axes.
const TOLERANCES: [f64; MOST_LIVING + 1] = [1e-6, 1e-6, 1e-6, 1e-5, 1e-4];

const SINGULAR_JUMPS: &str = "the matrix G is singular, as where a bond's price equals its recovery or \
    the other bonds span its jumps; the value is still finite, but the weights may be very large or \
    not unique";
const SINGULAR_NEARBY: &str = "the matrix G is singular at intensities within reach, as where a bond's \
    price equals its recovery; the value is still finite, but near there the weights are very large \
    or not unique";

pub(crate) fn solve(
    market: Market,
    investor: &Investor,
    region: &[RangeInclusive<f64>],
    settings: &Settings,
) -> Result<Solution<Strategy>> {
    ill_posed::check(&market, investor)?;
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
        return Err(ill_posed::overflow());
    }
    let mut today = problem.read_today(&*solved, &problem.starting_points()[0]);
    today.set_estimates(&outputs);
    warn_of_weights(&problem, &today, &*solved, &mut diagnostics);
    let value = Estimate::worst_of(outputs[0], outputs.iter().step_by(problem.outputs_per_point()));
    let tolerance = problem.budget.tolerance;
    let strategy =
        Strategy { market: Arc::new(market), investor: *investor, today, solved, comparisons };
    Solution::new(value, tolerance, diagnostics, strategy)
}

/// Warns of weights that are not unique. The Hamiltonian is strictly concave in them if G is regular
/// and every living firm can default at once.
fn warn_of_weights(
    problem: &Problem,
    today: &Reading,
    solved: &dyn Solved,
    diagnostics: &mut Diagnostics,
) {
    let Problem { market, investor, .. } = *problem;
    for &firm in &market.regimes[0].firms {
        if market.model.firms[firm].intensity == 0.0 {
            diagnostics.warn(format!(
                "firms[{firm}].intensity is 0, so today its bond has no risk of its own; its weight \
                 may not be unique, and is not the limit of those at small intensities"
            ));
        }
    }
    if today.has_singular_jumps() {
        diagnostics.warn(SINGULAR_JUMPS);
    } else if solved.history().is_some_and(|history| history.crosses_singularity(market, investor))
    {
        diagnostics.warn(SINGULAR_NEARBY);
    }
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
    let solved: Arc<dyn Solved> = Arc::new(history);
    Ok(Answer {
        outputs: pairs.map(|(reference, own)| reference.judge(own)).collect(),
        comparisons: vec![[solved.clone(), reference.solved]],
        solved,
        diagnostics,
    })
}
