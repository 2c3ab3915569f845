//! Sends a request to the method that the settings name.

pub(crate) mod certainty_equivalent;
mod clock;
mod closed_form;
mod domain;
mod finite_difference;
mod frame;
mod interpolant;
mod lattice;
mod layer;
mod placement;
mod problem;
mod projection;
mod reach;
mod refinement;
mod semi_lagrangian;
mod tilt;
mod time_levels;
mod unplaced_switches;
mod whitened;

use obligor_core::internal::{Budget, FIXED_TOLERANCE};
use obligor_core::{Diagnostics, Estimate, Result, Solution, StopReason};

use self::domain::Domain;
use self::finite_difference::FiniteDifference;
use self::frame::Frame;
pub(crate) use self::interpolant::Interpolant;
use self::layer::Layer;
use self::problem::{Problem, Splitting};
use self::semi_lagrangian::SemiLagrangian;
use self::unplaced_switches::UnplacedSwitches;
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
    let frame = Frame::new(request).filter(|frame| frame.spans(request));
    let is_cheap = request.model.is_lognormal()
        && !request.keeps_every_time
        && frame.as_ref().is_some_and(|frame| frame.axes() <= 2);
    let adaptive_share = if is_cheap { FINE_TOLERANCE } else { COARSE_TOLERANCE };
    let share = if let Scheme::Splitting(_) = scheme { FIXED_TOLERANCE } else { adaptive_share };
    let budget = Budget::new(settings, size, share)?;

    let unplaced = UnplacedSwitches::new(request);
    let on_grid = |splitting: Splitting, budget: Budget| {
        let layer =
            if splitting == Splitting::Strang { Layer::new(request) } else { Layer::Smooth };
        solve_on_grid(
            Problem { request, unplaced: &unplaced, layer, splitting, budget },
            frame.as_ref(),
        )
    };
    let mut answer = match scheme {
        Scheme::Adaptive => on_grid(Splitting::Strang, budget)?,
        Scheme::Splitting(steps) => {
            let tighter = budget.for_judge(adaptive_share);
            let own = on_grid(Splitting::LieTrotter(steps), tighter)?;
            own.judged_by(&on_grid(Splitting::Strang, tighter)?, budget.tolerance)
        }
        Scheme::ClosedForm => {
            closed_form::solve(request, frame.as_ref(), unplaced.allowance, budget)?
        }
    };
    request.check()?;
    unplaced.warnings.iter().for_each(|warning| answer.diagnostics.warn(warning));
    Ok(Solved {
        value: answer.worst(|output| &output.value),
        hedge: answer.worst(|output| &output.hedge),
        interpolant: answer.interpolant,
        tolerance: budget.tolerance,
        diagnostics: answer.diagnostics.with_stop_reason(answer.stop_reason),
    })
}

/// Solves by the fastest solver that applies. There is a `frame` if the equation separates.
fn solve_on_grid(problem: Problem, frame: Option<&Frame>) -> Result<Answer> {
    let Problem { request, splitting, budget, .. } = problem;
    let separates = !request.keeps_every_time
        // The whitened grids are too coarse to average an intensity that steps with a price.
        && request.coefficient_switches.is_empty()
        && (splitting == Splitting::Strang || request.model.is_lognormal());
    // With one axis, every direction has the same aversion.
    let on_one_axis = Problem { layer: Layer::Smooth, ..problem };
    if let Some(frame) = frame.filter(|_| separates) {
        let problem = if frame.axes() <= 1 || frame.commutes() { on_one_axis } else { problem };
        let tilts = &tilt::find(request, frame, budget.size)?;
        return refinement::solve(problem, &Whitened { problem, frame, tilts });
    }
    let domain = Domain::new(request, budget.size)?;
    match (splitting, &request.relevant_assets[..]) {
        (Splitting::Strang, &[asset]) => {
            refinement::solve(on_one_axis, &FiniteDifference::new(on_one_axis, &domain, asset))
        }
        _ => refinement::solve(problem, &SemiLagrangian::new(problem, domain)),
    }
}
