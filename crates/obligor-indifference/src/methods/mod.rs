//! Sends a request to the method that the settings name.

pub(crate) mod certainty_equivalent;
mod choice;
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
mod simulation;
mod tilt;
mod time_levels;
mod unplaced_switches;
mod whitened;

use obligor_core::internal::{Budget, FIXED_TOLERANCE};
use obligor_core::{Diagnostics, Error, Estimate, Result, Solution, StopReason};

pub(crate) use self::choice::{price, solve_over};
use self::domain::Domain;
use self::finite_difference::FiniteDifference;
use self::frame::Frame;
pub(crate) use self::interpolant::Interpolant;
use self::layer::Layer;
use self::problem::{Problem, Splitting};
use self::refinement::GridSolver;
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
    /// The lower and the upper one, if they were simulated.
    pub(crate) bounds: Option<[Estimate; 2]>,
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

/// A request, with what every grid for it needs.
struct Prepared<'a> {
    request: &'a Request<'a>,
    /// There is one if the equation separates.
    frame: Option<Frame>,
    unplaced: UnplacedSwitches,
    /// The default tolerance of a grid that refines, as a share of the claim's size.
    adaptive_share: f64,
    budget: Budget<'a>,
}

impl<'a> Prepared<'a> {
    fn new(request: &'a Request, settings: &'a Settings) -> Result<Self> {
        let size = request.size()?;
        let frame = Frame::new(request).filter(|frame| frame.spans(request));
        let is_cheap = request.model.is_lognormal()
            && !request.keeps_every_time
            && frame.as_ref().is_some_and(|frame| frame.axes() <= 2);
        let adaptive_share = if is_cheap { FINE_TOLERANCE } else { COARSE_TOLERANCE };
        let is_fixed = matches!(settings.method().scheme, Scheme::Splitting(_));
        let share = if is_fixed { FIXED_TOLERANCE } else { adaptive_share };
        let budget = Budget::new(settings, size, share)?;
        Ok(Self {
            request,
            frame,
            unplaced: UnplacedSwitches::new(request),
            adaptive_share,
            budget,
        })
    }

    /// Does a `task` with the fastest solver that applies.
    fn with_solver<T>(
        &self,
        splitting: Splitting,
        budget: Budget,
        task: impl FnOnce(Problem, &dyn GridSolver) -> Result<T>,
    ) -> Result<T> {
        let Self { request, unplaced, .. } = self;
        let layer =
            if splitting == Splitting::Strang { Layer::new(request) } else { Layer::Smooth };
        let problem = Problem { request, unplaced, layer, splitting, budget };
        let separates = !request.keeps_every_time
            // The whitened grids are too coarse to average an intensity that steps with a price.
            && request.coefficient_switches.is_empty()
            && (splitting == Splitting::Strang || request.model.is_lognormal());
        // With one axis, every direction has the same aversion.
        let on_one_axis = Problem { layer: Layer::Smooth, ..problem };
        if let Some(frame) = self.frame.as_ref().filter(|_| separates) {
            let problem = if frame.axes() <= 1 || frame.commutes() { on_one_axis } else { problem };
            let tilts = &tilt::find(request, frame, budget.size)?;
            return task(problem, &Whitened { problem, frame, tilts });
        }
        let domain = Domain::new(request, budget.size)?;
        match (splitting, &request.relevant_assets[..]) {
            (Splitting::Strang, &[asset]) => {
                task(on_one_axis, &FiniteDifference::new(on_one_axis, &domain, asset))
            }
            _ => task(problem, &SemiLagrangian::new(problem, domain)),
        }
    }
}

/// The nanoseconds that a refined grid is expected to take, and its budget.
fn grid_work<'a>(request: &'a Request, settings: &'a Settings) -> Result<(f64, Budget<'a>)> {
    let prepared = Prepared::new(request, settings)?;
    let work = prepared.with_solver(Splitting::Strang, prepared.budget, |problem, solver| {
        Ok(refinement::expected_work(problem, solver))
    });
    Ok((work?, prepared.budget))
}

/// Solves by the method of the `settings`, which is one of those with an axis for each source of risk.
fn solve_by_grid(request: &Request, settings: &Settings) -> Result<Solved> {
    let prepared = Prepared::new(request, settings)?;
    let Prepared { frame, unplaced, budget, .. } = &prepared;
    let on_grid = |splitting, budget| prepared.with_solver(splitting, budget, refinement::solve);
    let mut answer = match settings.method().scheme {
        Scheme::Adaptive | Scheme::Grid => on_grid(Splitting::Strang, *budget)?,
        Scheme::Splitting(steps) => {
            let tighter = budget.for_judge(prepared.adaptive_share);
            let own = on_grid(Splitting::LieTrotter(steps), tighter)?;
            own.judged_by(&on_grid(Splitting::Strang, tighter)?, budget.tolerance)
        }
        Scheme::ClosedForm => {
            closed_form::solve(request, frame.as_ref(), unplaced.allowance, *budget)?
        }
        Scheme::Simulation => return Err(for_one_point()),
    };
    request.check()?;
    unplaced.warnings.iter().for_each(|warning| answer.diagnostics.warn(warning));
    Ok(Solved {
        value: answer.worst(|output| &output.value),
        hedge: answer.worst(|output| &output.hedge),
        bounds: None,
        interpolant: answer.interpolant,
        tolerance: budget.tolerance,
        diagnostics: answer.diagnostics.with_stop_reason(answer.stop_reason),
    })
}

/// The error for a method that cannot give prices over a range.
pub(crate) fn for_one_point() -> Error {
    Error::input(
        "method",
        "a method for one point",
        "adaptive, grid or splitting, which solve on a grid",
    )
}
