//! Bonds with calls, puts or conversion, and American options. They have nodes in both ln S and the
//! rate, since exercise is decided point by point, but none on an axis that no value depends on.
//!
//! **Equation.** With y the rate less its mean m, x as for the Hermite modes, and u the value less
//! the recovery R,
//!
//! ```text
//! −∂ₜu = σ²(½∂ₓₓ + (c − ½)∂ₓ − c)u + (y + m − f)∂ₓu + ρδσ∂ₓᵧu + ½δ²∂ᵧᵧu − κy∂ᵧu − (y + m + b)u − (y + m)R
//! ```
//!
//! A call caps u, and a put, conversion or an option's payoff floors it. So within an exercise window
//! this is an obstacle problem.
//!
//! **Scheme.** Five-point differences, and the alternating-direction steps of Hundsdorfer and
//! Verwer. Exercise is a condition between steps: a projection on a date. Within a window it is part
//! of the implicit solve along ln S if the contract pays on the share, and operator splitting with a
//! Lagrange multiplier if not, or for a put beside a call or conversion. Early rights get finer
//! grids, and a call's boundary in the share's price gets one that moves with it; see [`stages`].
//!
//! **Order.** Second in time. In space it is fourth with dates, of which third is assumed, and an
//! irregular second with windows. Within a window, derivatives may be of first order, and the value of
//! first or less if a trigger binds away from the boundary that the grid follows.
//!
//! **Source.** The solve is that of Brennan and Schwartz (1977), and the splitting that of Ikonen
//! and Toivanen (2004). The paper has no early exercise.

mod bounds;
mod conditions;
mod grid;
mod operators;
mod refinement;
mod resolution;
mod schedule;
mod stages;
mod sweep;
mod today;

use std::cell::Cell;
use std::sync::Arc;

use obligor_core::internal::Budget;
use obligor_core::{Diagnostics, Estimate, Result};
use obligor_grid::error_control::{Cache, Refined, safety, work};

use self::grid::Grid;
use self::refinement::{Wanted, converge};
use self::resolution::Placement;
use self::schedule::Schedule;
use self::stages::{Stage, stages};
use self::sweep::Today;
use self::today::RightsToday;
use super::derivatives::{self, Bump};
use super::frame::Frame;
use crate::differentiation::Differentiation;
use crate::request::{Answer, Exercisable, Request, StartingPoint};

/// The measured time to update one node over one step.
const NANOSECONDS_PER_UPDATE: f64 = 15.0;
/// That to build and factorise the operators of one step, for each node of either axis.
const NANOSECONDS_PER_ROW: f64 = 30.0;
/// The values, the source, the Lagrange multiplier, the stepper's two tables, and three at a date.
const BYTES_PER_NODE: f64 = 64.0;
/// The work allowed for derivatives, as a multiple of what they would take on the price's own grids.
const WORK_OVER_PRICE_GRIDS: f64 = 5.0 / 3.0;
/// That allowed for the changes along all directions, as a multiple of the price's.
const CHANGES_OVER_PRICE: f64 = 5.0;

pub(crate) fn solve(request: &Request, contract: Exercisable, budget: Budget) -> Result<Answer> {
    let problem = Problem::new(request, contract, budget);
    let values = converge(&problem, Wanted::Values, work::limit(budget.effort))?;
    let diagnostics = problem.diagnostics(&values)?;
    let price = |(&kept, start)| problem.rights_today(start).price(kept);
    let mut outputs: Vec<_> = values.outputs().iter().zip(&problem.starts).map(price).collect();
    if let Some(wanted) = request.differentiation {
        outputs = problem.derivatives(wanted, &values, outputs[0])?;
    }
    Ok(Answer { outputs, standard_errors: None, diagnostics })
}

struct Problem<'a> {
    request: &'a Request<'a>,
    schedule: Schedule<'a>,
    budget: Budget<'a>,
    frame: Frame<'a>,
    starts: Vec<StartingPoint>,
    /// The largest distance of a starting rate from today's.
    farthest_rate: f64,
    /// The latest first.
    stages: Vec<Stage<'a>>,
    /// Whether any value depends on x.
    share_moves: bool,
    has_windows: bool,
    /// The sweeps with no bump, which the price and its derivatives share.
    sweeps: Cache<([usize; 3], Placement), Today>,
    sweep_count: Cell<usize>,
    updates: Cell<f64>,
}

impl<'a> Problem<'a> {
    fn new(request: &'a Request<'a>, contract: Exercisable<'a>, budget: Budget<'a>) -> Self {
        let Request { model, horizon, .. } = *request;
        let starts = request.starting_points();
        let (schedule, frame) =
            (Schedule::new(contract, model, horizon), Frame::new(request, &starts));
        let offsets = starts.iter().map(|start| (start.rate - model.rate.initial).abs());
        let has_windows = schedule.windows().next().is_some();
        Self {
            request,
            budget,
            farthest_rate: offsets.fold(0.0, f64::max),
            stages: stages(&frame, &schedule, &starts),
            share_moves: model.share_is_paid
                || (model.equity.elasticity < 0.0 && model.peak_volatility(horizon) > 0.0),
            has_windows,
            schedule,
            frame,
            starts,
            sweeps: Cache::default(),
            sweep_count: Cell::new(0),
            updates: Cell::new(0.0),
        }
    }

    fn rights_today(&self, start: &StartingPoint) -> RightsToday {
        RightsToday::new(&self.schedule, start.spot)
    }

    fn rate_is_random(&self) -> bool {
        !self.frame.rate_is_deterministic()
    }

    /// Whether nearly all paths may exercise at one moment inside a window, between two time steps.
    fn exercise_time_may_be_sharp(&self) -> bool {
        self.has_windows && self.request.model.rate.volatility() < safety::SMALL_RATE_VOLATILITY
    }

    /// Whether a staggered grid differs in ln S, in the rate and in time.
    fn staggered_dimensions(&self) -> [bool; 3] {
        [self.share_moves, self.rate_is_random(), self.exercise_time_may_be_sharp()]
    }

    /// `levels`, with zero for those that change nothing.
    fn distinct_levels(&self, [space, rate, time]: [usize; 3]) -> [usize; 3] {
        [space * usize::from(self.share_moves), rate * usize::from(self.rate_is_random()), time]
    }

    /// The grid of each stage.
    fn grids(&self, levels: [usize; 3], placement: Placement) -> Result<Vec<Grid>> {
        let levels = self.distinct_levels(levels);
        self.stages.iter().map(|stage| resolution::grid(self, stage, levels, placement)).collect()
    }

    /// That of one sweep. It is infinite for levels that have no grid.
    fn work(&self, levels: [usize; 3]) -> f64 {
        let rows = |grid: &Grid| (grid.rows() + grid.columns()) as f64;
        self.grids(levels, Placement::Centred).map_or(f64::INFINITY, |grids| {
            let rows: f64 = grids.iter().map(|own| rows(own) * own.time_grid.steps() as f64).sum();
            NANOSECONDS_PER_UPDATE * updates(&grids) + NANOSECONDS_PER_ROW * rows
        })
    }

    fn bytes(&self, levels: [usize; 3]) -> f64 {
        let grids = self.grids(levels, Placement::Centred).unwrap_or_default();
        BYTES_PER_NODE * grids.iter().map(Grid::node_count).max().unwrap_or(0) as f64
    }

    fn sweep(&self, grids: &[Grid], bump: Bump) -> Result<Today> {
        self.sweep_count.update(|count| count + 1);
        self.updates.update(|sum| sum + updates(grids));
        sweep::backward(self, grids, bump)
    }

    fn today(&self, levels: [usize; 3], placement: Placement) -> Result<Arc<Today>> {
        let sweep = || self.sweep(&self.grids(levels, placement)?, Bump::default());
        self.sweeps.get_or_compute((levels, placement), sweep)
    }

    /// The `price` and the derivatives that are `wanted`, given the refined `values` behind it.
    fn derivatives(
        &self,
        wanted: Differentiation,
        values: &Refined<3>,
        price: Estimate,
    ) -> Result<Vec<Estimate>> {
        let limit = |times: f64| derivatives::work_limit(times * values.work(), self.budget.effort);
        let sweeps = Wanted::Derivatives.sweeps(self);
        let refined = converge(self, Wanted::Derivatives, limit(WORK_OVER_PRICE_GRIDS * sweeps))?;
        let rounding = refinement::rounding(self, refined.levels(), price.value())?;
        let mut outputs = derivatives::gathered(price, refined.outputs(), rounding);
        if !wanted.directions.is_empty() {
            let changes = converge(self, Wanted::Changes(wanted), limit(CHANGES_OVER_PRICE))?;
            let changes = &changes.outputs()[1..];
            outputs.extend(derivatives::gathered_changes(&wanted, changes, rounding.by_rate));
        }
        let (kept, rights) = (refined.outputs()[0], self.rights_today(&self.starts[0]));
        let if_used = rights.derivatives_if_used(&self.schedule, kept.value()).outputs();
        let if_used = if_used.into_iter().chain(std::iter::repeat(Estimate::default()));
        for (own, of_used) in outputs.iter_mut().zip(if_used).skip(1) {
            *own = rights.derivative(kept, *own, of_used);
        }
        Ok(outputs)
    }

    /// The counts of nodes are those of the last stage, which ends at maturity.
    fn diagnostics(&self, refined: &Refined<3>) -> Result<Diagnostics> {
        let grids = self.grids(refined.levels(), Placement::Centred)?;
        Ok(Diagnostics::new("adaptive")
            .with_stop_reason(refined.stop_reason())
            .with_count("nodes", grids[0].rows())
            .with_count("rates", grids[0].columns())
            .with_count("steps", grids.iter().map(|grid| grid.time_grid.steps()).sum())
            .with_count("solves", self.sweep_count.get())
            .with_count("updates", self.updates.get() as usize))
    }
}

/// The nodes times the steps of a sweep through `grids`.
fn updates(grids: &[Grid]) -> f64 {
    grids.iter().map(|grid| grid.node_count() as f64 * grid.time_grid.steps() as f64).sum()
}
