//! Sends each group of firms to the method that the settings name.

mod band_rows;
mod basis;
mod closed_form;
mod crank_nicolson;
mod domain;
mod graded;
mod groups;
mod history;
mod ill_posed;
mod mesh;
mod problem;
mod refusal;
mod spectral;
mod tiles;

use std::sync::Arc;

use obligor_core::{Diagnostics, Result};

pub(crate) use self::groups::solve;
pub(crate) use self::history::{History, Snapshot};
use self::problem::{Answer, Output, Problem};
pub(crate) use self::problem::{Comparison, Solved};
use crate::Reading;
use crate::method::{Resolution, Scheme};

const SINGULAR_JUMPS: &str = "the matrix G is singular, as where a bond's price equals its recovery or \
    the other bonds span its jumps; the value is still finite, but the weights may be very large or \
    not unique";
const SINGULAR_NEARBY: &str = "the matrix G is singular at intensities within reach, as where a bond's \
    price equals its recovery; the value is still finite, but near there the weights are very large \
    or not unique";
const KINKS: &str = "a premium or recovery takes a min, max or abs whose kink lies between the nodes, \
    so refinement is slow; a smooth formula is solved faster and more accurately";

/// One group's answer, with its reading today. A fixed scheme is judged by an adaptive solve that is
/// within the `adaptive_share` of the size.
fn solve_group(
    problem: &Problem,
    scheme: Scheme,
    adaptive_share: f64,
) -> Result<(Answer, Reading)> {
    let mut answer = match scheme {
        Scheme::Adaptive => spectral::solve(problem)?,
        Scheme::ClosedForm => closed_form::solve(problem)?,
        Scheme::CrankNicolson(resolution) => {
            crank_nicolson_against_adaptive(problem, resolution, adaptive_share)?
        }
    };
    if !answer.outputs.iter().all(|output| output.is_finite()) {
        return Err(ill_posed::overflow());
    }
    let mut today = problem.read_today(&*answer.solved, &problem.starting_points()[0]);
    today.set_estimates(&answer.outputs);
    warn_of_weights(problem, &today, &*answer.solved, &mut answer.diagnostics);
    if problem.market.has_kinks() && answer.outputs[0].error() > problem.budget.tolerance {
        answer.diagnostics.warn(KINKS);
    }
    Ok((answer, today))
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
    for (firm, index) in market.model.firms.iter().zip(&market.place.firms) {
        if firm.intensity == 0.0 && firm.bond.maturity > 0.0 {
            diagnostics.warn(format!(
                "firms[{index}].intensity is 0, so today its bond has no risk of its own; its weight \
                 may not be unique, and is not the limit of those at small intensities"
            ));
        }
    }
    if today.has_singular_jumps() {
        diagnostics.warn(SINGULAR_JUMPS);
    } else if solved.histories().iter().any(|(_, own)| own.crosses_singularity(market, investor)) {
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
        readable_regimes: reference.readable_regimes,
        solved,
        diagnostics,
    })
}
