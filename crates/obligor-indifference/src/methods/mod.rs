//! Sends a request to the method that the settings name.

pub(crate) mod certainty_equivalent;
mod closed_form;
mod frame;
mod interpolant;
mod lattice;
mod problem;
mod projection;
mod refinement;
mod semi_lagrangian;
mod tilt;
mod whitened;

use obligor_core::internal::{Budget, FIXED_TOLERANCE};
use obligor_core::{Diagnostics, Estimate, Result, Solution, StopReason};

use self::frame::Frame;
pub(crate) use self::interpolant::Interpolant;
use self::problem::{Problem, Splitting};
use self::semi_lagrangian::SemiLagrangian;
use self::whitened::Whitened;
use crate::Settings;
use crate::method::Scheme;
use crate::request::Request;
use crate::results::ValueAndHedge;

/// Default tolerances as a share of the claim's size.
const FINE_TOLERANCE: f64 = 1e-5;
const COARSE_TOLERANCE: f64 = 1e-4;

pub(crate) struct Solved {
    /// At today's spots, with the largest error over the region.
    pub(crate) value: Estimate,
    pub(crate) hedge: Estimate,
    pub(crate) interpolant: Option<Interpolant>,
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

/// What a method returns.
struct Answer {
    /// One for each test point; today's spots come first.
    outputs: Vec<ValueAndHedge<Estimate>>,
    interpolant: Option<Interpolant>,
    diagnostics: Diagnostics,
    stop_reason: StopReason,
}

impl Answer {
    /// The same numbers, with their distances to a converged `reference` as their errors.
    fn judged_by(self, reference: &Self, tolerance: f64) -> Self {
        let pairs = self.outputs.iter().zip(&reference.outputs);
        let outputs = pairs.map(|(own, reference)| ValueAndHedge {
            value: reference.value.judge(own.value.value()),
            hedge: reference.hedge.judge(own.hedge.value()),
        });
        // More steps cannot help if the reference itself misses the tolerance.
        let stop_reason = if reference.worst(|output| &output.value).error() > tolerance {
            reference.stop_reason
        } else {
            StopReason::FixedResolution
        };
        Self { outputs: outputs.collect(), stop_reason, ..self }
    }

    /// One `part` of the output at today's spots, with its largest error over the test points.
    fn worst(&self, part: fn(&ValueAndHedge<Estimate>) -> &Estimate) -> Estimate {
        Estimate::worst_of(*part(&self.outputs[0]), self.outputs.iter().map(part))
    }
}

pub(crate) fn solve(request: &Request, settings: &Settings) -> Result<Solved> {
    let (scheme, size) = (settings.method().0, request.size()?);
    let frame = Frame::new(request);
    let separable =
        request.model.is_lognormal() && !request.keeps_every_time && frame.spans(request);
    let adaptive_share =
        if separable && frame.axes() <= 2 { FINE_TOLERANCE } else { COARSE_TOLERANCE };
    let share = if let Scheme::Splitting(_) = scheme { FIXED_TOLERANCE } else { adaptive_share };
    let budget = Budget::new(settings, size, share)?;
    let tilts = tilt::find(request, &frame, size)?;

    let on_grid = |splitting: Splitting, budget: Budget| {
        let problem = Problem { request, frame: &frame, tilts: &tilts, splitting, budget };
        if separable {
            refinement::solve(problem, &Whitened(problem))
        } else {
            refinement::solve(problem, &SemiLagrangian(problem))
        }
    };
    let answer = match scheme {
        Scheme::Adaptive => on_grid(Splitting::Strang, budget)?,
        Scheme::Splitting(steps) => {
            let tighter = budget.for_judge(adaptive_share);
            let own = on_grid(Splitting::LieTrotter(steps), tighter)?;
            own.judged_by(&on_grid(Splitting::Strang, tighter)?, budget.tolerance)
        }
        Scheme::ClosedForm => closed_form::solve(request, &frame, &tilts, budget)?,
    };
    request.check()?;
    Ok(Solved {
        value: answer.worst(|output| &output.value),
        hedge: answer.worst(|output| &output.hedge),
        interpolant: answer.interpolant,
        tolerance: budget.tolerance,
        diagnostics: answer.diagnostics.with_stop_reason(answer.stop_reason),
    })
}
