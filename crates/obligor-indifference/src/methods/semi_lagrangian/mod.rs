//! The solver for drifts and volatilities that vary: a semi-Lagrangian scheme in the log prices.
//!
//! With a vector field Vⱼ for each source of noise, the pricing equation is
//!
//! ```text
//! C_t + V₀C + Σⱼ (½ Vⱼ²C − ½ γⱼ (VⱼC)²) + (a/γ)(1 − exp(γ(1 − R)C)) = 0,     C(T) = payoff.
//! ```
//!
//! The market's field is the paper's ∂/∂η, with γⱼ = γ(1 − κ̄), and each asset's own has γⱼ = γ. V₀
//! is the Stratonovich drift. Each term of the sum is solved by a certainty equivalent over its
//! field's flow for a Gaussian time, with Gauss–Hermite quadrature. Values at the departure points
//! are interpolated on one grid.
//!
//! Strang splitting of the terms is of second order in time before Richardson extrapolation. With
//! one or two assets, space is extrapolated too. Lie–Trotter splitting, which is Henderson and
//! Liang's scheme (2.27), is of first order.

mod domain;
mod step;
mod vector_field;

use obligor_core::Result;
use obligor_grid::error_control::{Convergence, Grading, Regime};

use self::step::Scratch;
use self::vector_field::VectorField;
use super::interpolant::{GridSolution, TimeSlice};
use super::lattice::{Lattice, node_count};
use super::problem::{GRADING, Problem, Splitting};
use super::projection::{ProjectedAxis, project};
use super::refinement::{FIRST_LEVEL, GridSolver, Workload};
use crate::vector::{Point, add_scaled, unit};

/// The time of one unit of the counts here and in [`step::cost`]. Coefficients that are closures
/// have been measured at up to twice this.
const NANOSECONDS_PER_UNIT: f64 = 10.0;
/// The units, at one node, of projecting the payoff and of a default step.
const PROJECTION_COST: f64 = 20.0;
const DEFAULT_COST: f64 = 6.0;

pub(super) struct SemiLagrangian<'a>(pub(super) Problem<'a>);

/// One part of the equation, solved over the calendar times from `start` to `end`.
#[derive(Clone, Copy)]
struct Step {
    part: Part,
    start: f64,
    end: f64,
}

#[derive(Clone, Copy)]
enum Part {
    Flow(VectorField),
    Default,
    /// The parts have all reached `start`, so the values are those of that time.
    Record,
}

impl SemiLagrangian<'_> {
    /// Whether there are few enough assets to afford extrapolating in space.
    fn has_few_assets(&self) -> bool {
        self.0.request.assets() <= 2
    }

    /// The three operators of (2.27): the market's noise, the assets' own noise and drift, and
    /// default.
    fn operators(&self) -> [Vec<Part>; 3] {
        let request = self.0.request;
        let own = (0..request.assets()).map(VectorField::Own).chain([VectorField::Drift]);
        [
            vec![Part::Flow(VectorField::Market)],
            own.map(Part::Flow).collect(),
            request.model.default.iter().map(|_| Part::Default).collect(),
        ]
    }

    /// The steps from maturity back to today.
    fn schedule(&self, steps: usize) -> Vec<Step> {
        match self.0.splitting {
            Splitting::Strang => self.strang_schedule(steps),
            Splitting::LieTrotter(periods) => self.lie_trotter_schedule(periods, steps),
        }
    }

    fn strang_schedule(&self, steps: usize) -> Vec<Step> {
        let [market, own, default] = self.operators();
        let parts = [own, default, market].concat();
        let mut schedule = Vec::new();
        for [start, end] in
            self.0.backward_steps([0.0, self.0.request.claim.maturity], steps, GRADING)
        {
            schedule.extend(strang_step(&parts, start, end));
            schedule.push(Step { part: Part::Record, start, end });
        }
        schedule
    }

    /// In each of the paper's `periods`, its three operators are solved in turn, in substeps. The
    /// period at maturity has `steps` of them, and each other its share of that many.
    fn lie_trotter_schedule(&self, periods: usize, steps: usize) -> Vec<Step> {
        let (operators, maturity) = (self.operators(), self.0.request.claim.maturity);
        let mut schedule = Vec::new();
        for index in (0..periods).rev() {
            let [start, end] = [index, index + 1].map(|i| maturity * i as f64 / periods as f64);
            let substeps = if index + 1 == periods {
                self.0.backward_steps([start, end], steps, GRADING)
            } else {
                self.0.backward_steps([start, end], steps.div_ceil(periods), Grading::Uniform)
            };
            for parts in &operators {
                schedule
                    .extend(substeps.iter().flat_map(|&[from, to]| strang_step(parts, from, to)));
            }
            schedule.push(Step { part: Part::Record, start, end });
        }
        schedule
    }

    fn projected_payoff(&self, space_level: usize) -> Lattice {
        let Problem { request, frame, .. } = self.0;
        let aversion = request.model.risk_aversion;
        let projected: Vec<_> =
            (0..request.assets()).map(|axis| ProjectedAxis { axis, aversion }).collect();
        let payoff = |offset: &Point| request.payoff(&add_scaled(frame.origin, 1.0, *offset));
        let tolerance = self.0.cell_tolerance(space_level);
        project(domain::axes(&self.0, space_level), &projected, tolerance, payoff)
    }
}

/// Strang's splitting: the last part takes a whole step, between half steps of the others.
fn strang_step(parts: &[Part], start: f64, end: f64) -> Vec<Step> {
    let Some((&last, others)) = parts.split_last() else { return Vec::new() };
    let middle = 0.5 * (start + end);
    let before = others.iter().map(|&part| Step { part, start: middle, end });
    let after = others.iter().rev().map(|&part| Step { part, start, end: middle });
    before.chain([Step { part: last, start, end }]).chain(after).collect()
}

impl GridSolver for SemiLagrangian<'_> {
    fn space_convergence(&self, space_level: usize) -> Convergence {
        let third_order = Convergence::algebraic(domain::RATIO, 3.0);
        if !self.has_few_assets() {
            return third_order;
        }
        // Until the nodes resolve the layer at a kink, projecting the payoff is of second order.
        let regime =
            if space_level <= FIRST_LEVEL { Regime::PreAsymptotic } else { Regime::Asymptotic };
        third_order.extrapolated(domain::RATIO, &[2.0]).in_regime(regime)
    }

    fn richardson_offsets(&self) -> Option<[usize; 2]> {
        // Two levels double the steps. Nearer numbers would magnify the errors of interpolation.
        Some(if self.has_few_assets() { [1, 3] } else { [0, 1] })
    }

    fn workload(&self, space_level: usize, steps: usize) -> Workload {
        let (request, schedule) = (self.0.request, self.schedule(steps));
        let nodes = node_count(&domain::axes(&self.0, space_level));
        let records = schedule.iter().filter(|step| matches!(step.part, Part::Record)).count();
        let slices = if request.keeps_every_time { records } else { 0 };
        let costs = schedule.iter().map(|step| match step.part {
            Part::Flow(field) => step::cost(request, field),
            Part::Default => DEFAULT_COST,
            Part::Record => 0.0,
        });
        Workload {
            nanoseconds: NANOSECONDS_PER_UNIT * nodes * (PROJECTION_COST + costs.sum::<f64>()),
            // The coarser solves are kept too.
            stored_values: nodes * (8 + 6 * slices) as f64,
        }
    }

    fn solve(&self, space_level: usize, steps: usize) -> Result<GridSolution> {
        let Problem { request, frame, budget, .. } = self.0;
        let (origin, schedule) = (frame.origin, self.schedule(steps));
        let mut lattice = self.projected_payoff(space_level);
        let mut slices = Vec::new();
        if request.keeps_every_time {
            slices.push(TimeSlice { time: request.claim.maturity, lattice: lattice.clone() });
        }
        let (mut scratch, locate) = (Scratch::new(&lattice), lattice.locator());
        for (index, &Step { part, start, end }) in schedule.iter().enumerate() {
            match part {
                Part::Flow(field) => {
                    step::apply(request, field, [start, end], &mut lattice, &mut scratch)
                }
                Part::Default => {
                    let step = request.default_step(start, end);
                    lattice.update(|place, value| {
                        step(&|| add_scaled(origin, 1.0, locate(place)), value)
                    });
                }
                Part::Record if request.keeps_every_time || start == 0.0 => {
                    slices.push(TimeSlice { time: start, lattice: lattice.clone() });
                }
                Part::Record => {}
            }
            request.check()?;
            budget.monitor.report("following the flows", index + 1, schedule.len())?;
        }
        slices.reverse();
        GridSolution::new(origin, (0..request.assets()).map(unit).collect(), slices)
    }
}
