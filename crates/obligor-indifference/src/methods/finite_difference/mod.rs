//! The solver for a value that depends on one asset: finite differences with nodes on every switch.
//!
//! With the variance v, and q the part of it that cannot be hedged, the pricing equation is
//!
//! ```text
//! C_t + ½ v C_xx + A C_x − ½ γ q C_x² + (a/γ)(1 − exp(γ(1 − R)C)) = 0,     C(T) = payoff.
//! ```
//!
//! It is replaced by that of a [Markov chain](chain) on the nodes, whose rates are integrals of the
//! coefficients, so no coefficient is differentiated. The scheme is monotone at any risk aversion.
//! [Implicit Euler steps](implicit) keep it so.
//!
//! It is of second order in space and first in time, and Richardson extrapolation cancels those
//! terms and the second in time. Where the drift outruns the noise across a cell it is upwinded, at
//! first order.

mod chain;
mod implicit;
mod mesh;
mod terminal;

use std::sync::Arc;

use obligor_core::Result;
use obligor_grid::error_control::{Cache, Convergence, Regime};

use self::chain::Chain;
use self::implicit::Stepper;
use self::mesh::{Mesh, PiecewiseValues};
use super::domain::Domain;
use super::interpolant::{GridSolution, TimeSlice};
use super::problem::Problem;
use super::refinement::{FIRST_LEVEL, GridSolver, Workload};
use crate::vector::{Point, unit};

/// The time steps at level 0, if no coefficient has a break.
const FIRST_STEPS: usize = 8;
/// The time of a step at one node, and of finding the rates there.
const STEP_NANOSECONDS: f64 = 100.0;
const RATES_NANOSECONDS: f64 = 400.0;

pub(super) struct FiniteDifference<'a> {
    problem: Problem<'a>,
    asset: usize,
    mesh: Mesh,
    /// The projected payoff at each level in space.
    terminal: Cache<usize, Vec<f64>>,
}

impl<'a> FiniteDifference<'a> {
    pub(super) fn new(problem: Problem<'a>, domain: &Domain, asset: usize) -> Self {
        let mesh = Mesh::new(&problem, domain, asset);
        Self { problem, asset, mesh, terminal: Cache::default() }
    }

    /// Each interval between breaks, the latest first, and its share of so many `steps`. Short ones
    /// get more than their share, and all are refined alike.
    fn intervals(&self, steps: usize) -> impl Iterator<Item = ([f64; 2], usize)> {
        let request = self.problem.request;
        request.breakpoints.array_windows().rev().map(move |&[start, end]| {
            let first = FIRST_STEPS as f64 * ((end - start) / request.claim.maturity).sqrt();
            ([start, end], first.ceil() as usize * (steps / FIRST_STEPS))
        })
    }

    fn total_steps(&self, steps: usize) -> f64 {
        self.intervals(steps).map(|(_, steps)| steps as f64).sum()
    }

    fn is_steady(&self) -> bool {
        let model = self.problem.request.model;
        model.fields().all(|field| model.coefficient(field).is_steady())
    }

    /// A switch that moves lies between the nodes, and between the times.
    fn regime(&self, level: usize) -> Regime {
        let switches = &self.problem.request.coefficient_switches;
        if switches.iter().any(|(_, own)| own.moves_with_time()) {
            Regime::Unresolved
        } else if level <= FIRST_LEVEL {
            Regime::Irregular
        } else {
            Regime::Asymptotic
        }
    }
}

/// The share of an interval that lies after the given share of its steps, counted from its end.
/// Steps start as a fourth power: the layer at a jump then leaves an error of second order.
fn graded(share: f64) -> f64 {
    share * (1.5 * share / (share + 0.5)).powi(3)
}

impl GridSolver for FiniteDifference<'_> {
    fn space_convergence(&self, level: usize) -> Convergence {
        Convergence::algebraic(2.0, 3.0).extrapolated(2.0, &[2.0]).in_regime(self.regime(level))
    }

    fn time_convergence(&self, level: usize) -> Option<Convergence> {
        let left = Convergence::algebraic(2.0, 2.0).in_regime(self.regime(level));
        Some(left.extrapolated(2.0, &[1.0, 2.0]))
    }

    fn steps(&self, time_level: usize) -> usize {
        FIRST_STEPS << time_level.min(30)
    }

    fn finest_steps(&self, time_level: usize) -> usize {
        self.steps(time_level + 2)
    }

    fn workload(&self, space_level: usize, steps: usize) -> Workload {
        let (nodes, steps) = (self.mesh.node_count(space_level), self.total_steps(steps));
        let each = STEP_NANOSECONDS + if self.is_steady() { 0.0 } else { RATES_NANOSECONDS };
        // The coarser solves are kept too.
        let slices = if self.problem.request.keeps_every_time { 4.0 * steps } else { 0.0 };
        Workload { nanoseconds: each * nodes * steps, stored_values: nodes * (20.0 + slices) }
    }

    fn solve(&self, space_level: usize, steps: usize, _: Option<f64>) -> Result<GridSolution> {
        let Problem { request, budget, .. } = self.problem;
        let (nodes, pieces) =
            (self.mesh.nodes(space_level), Arc::from(self.mesh.axes(space_level)?));
        let slice = |time: f64, values: &[f64]| TimeSlice {
            time,
            values: Box::new(PiecewiseValues {
                pieces: Arc::clone(&pieces),
                values: values.into(),
            }),
        };
        let mut chain = Chain::new(request, self.asset, &nodes);
        let terminal = self
            .terminal
            .get_or_compute(space_level, || Ok(terminal::project(&self.problem, &mut chain)))?;
        let total = self.total_steps(steps);
        let mut stepper = Stepper::new(&terminal, self.problem.target_error() / total);
        let (mut slices, mut done) = (Vec::new(), 0);
        for ([start, end], steps) in self.intervals(steps) {
            // Measured from the end, since the first steps may be too short to change the time.
            let left = |step: usize| (end - start) * graded(step as f64 / steps as f64);
            for step in 0..steps {
                if request.keeps_every_time {
                    slices.push(slice(end - left(step), stepper.values()));
                }
                if done == 0 || !self.is_steady() {
                    chain.set_time([start, end], end - left(step).midpoint(left(step + 1)));
                    request.check()?;
                }
                stepper.step(chain.transitions(), left(step + 1) - left(step));
                done += 1;
                budget.monitor.report("stepping the grid", done, total as usize)?;
            }
        }
        slices.push(slice(0.0, stepper.values()));
        slices.reverse();
        slices.dedup_by(|later, earlier| later.time <= earlier.time);
        Ok(GridSolution { origin: Point::default(), gradients: vec![unit(self.asset)], slices })
    }
}
