//! Sends a request to the method that the settings name.

pub(crate) mod certainty;
mod closed_form;
mod field;
mod flows;
mod frame;
mod lattice;
mod projection;
mod reach;
mod refinement;
mod whitened;

use obligor_core::internal::{Budget, FIXED_TOLERANCE};
use obligor_core::{Diagnostics, Estimate, Result, Solution};

pub(crate) use self::field::Field;
use self::flows::Flows;
use self::frame::Frame;
use self::refinement::{Solver, Stepping};
use self::whitened::Whitened;
use crate::Settings;
use crate::method::Scheme;
use crate::request::Request;

/// Default tolerances as a share of the claim's size.
const FINE_TOLERANCE: f64 = 1e-5;
const COARSE_TOLERANCE: f64 = 1e-4;

pub(crate) struct Solved {
    /// At today's spots, with the largest error over the region.
    pub(crate) value: Estimate,
    pub(crate) hedge: Estimate,
    pub(crate) field: Option<Field>,
    tolerance: f64,
    diagnostics: Diagnostics,
}

impl Solved {
    pub(crate) fn into_solution<R>(self, results: R) -> Result<Solution<R>> {
        // A hedge that is not finite must not pass as a solution either.
        let value = if self.hedge.is_finite() { self.value } else { self.hedge };
        Solution::new(value, self.tolerance, self.diagnostics, results)
    }
}

/// The error at which grids are aimed: the tolerance, within the range where that makes sense.
fn aim(budget: &Budget) -> f64 {
    budget.size * budget.share(1e-12, 1e-4)
}

/// The error allowed in the payoff's mean over one cell, which holds few of the paths.
fn cell_tolerance(budget: &Budget, level: usize) -> f64 {
    aim(budget) * 0.5_f64.powi(level as i32)
}

/// A value and a hedge for each probe, in turn.
struct Answer {
    outputs: Vec<Estimate>,
    field: Option<Field>,
    diagnostics: Diagnostics,
}

pub(crate) fn solve(request: &Request, settings: &Settings) -> Result<Solved> {
    let (scheme, size) = (settings.method().0, request.size()?);
    let frame = Frame::new(request);
    let separable = request.model.is_lognormal() && !request.through_time && frame.spans(request);
    let usual = if separable && frame.axes() <= 2 { FINE_TOLERANCE } else { COARSE_TOLERANCE };
    let share = if let Scheme::Splitting(_) = scheme { FIXED_TOLERANCE } else { usual };
    let budget = Budget::new(settings, size, share)?;
    let reach = reach::find(request, &frame, size)?;

    let on_grid = |stepping: Stepping, budget: Budget| {
        let solver: &dyn Solver = match separable {
            true => &Whitened::new(request, &frame, &reach, stepping, budget),
            false => &Flows::new(request, &frame, &reach, stepping, budget),
        };
        refinement::solve(request, solver, stepping, budget)
    };
    let answer = match scheme {
        Scheme::Adaptive => on_grid(Stepping::Graded, budget)?,
        Scheme::Splitting(steps) => {
            let budget = budget.for_judge(usual);
            let (own, reference) =
                (on_grid(Stepping::Equal(steps), budget)?, on_grid(Stepping::Graded, budget)?);
            let judge = |(truth, own): (&Estimate, &Estimate)| truth.judge(own.value());
            Answer {
                outputs: reference.outputs.iter().zip(&own.outputs).map(judge).collect(),
                ..own
            }
        }
        Scheme::ClosedForm => closed_form::solve(request, &frame, &reach, budget)?,
    };
    request.check()?;
    let [value, hedge] = [0, 1]
        .map(|k| Estimate::worst_of(answer.outputs[k], answer.outputs[k..].iter().step_by(2)));
    Ok(Solved {
        value,
        hedge,
        field: answer.field,
        tolerance: budget.tolerance,
        diagnostics: answer.diagnostics,
    })
}
