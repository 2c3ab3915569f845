//! The solver for several assets whose coefficients vary: a semi-Lagrangian scheme in the log prices.
//!
//! With a vector field Vⱼ for each source of noise, the pricing equation is
//!
//! ```text
//! C_t + V₀C + Σⱼ (½ Vⱼᵀ∇²C Vⱼ − ½ γⱼ (VⱼC)²) + (a/γ)(1 − exp(γ(1 − R)C)) = 0,     C(T) = payoff.
//! ```
//!
//! The market's field is the paper's ∂/∂η, with γⱼ = γ(1 − κ̄), and each asset's own has γⱼ = γ. V₀
//! is Itô's drift. Each term of the sum is solved by a certainty equivalent over one step of its own
//! noise, with Gauss–Hermite quadrature. Values at the departure points are interpolated on one grid.
//!
//! Strang splitting of the terms is of second order in time before Richardson extrapolation. With
//! one or two assets, or a payoff that jumps, space is extrapolated too. Lie–Trotter splitting,
//! which is Henderson and Liang's scheme (2.27), is of first order.

mod coefficients;
mod departure;
mod separable;
mod stencils;
mod step;
mod sweep;
mod vector_field;

use std::array::from_fn;

use obligor_core::Result;
use obligor_grid::error_control::{Convergence, Grading, Regime, safety};

use self::coefficients::is_averaged;
use self::sweep::Sweep;
use self::vector_field::VectorField;
use super::domain::Domain;
use super::interpolant::GridSolution;
use super::lattice::{Axes, INTERPOLATION_WIDTH, Lattice, UniformAxis, node_count};
use super::layer::aversion_across;
use super::placement::{Chart, Placement};
use super::problem::{Problem, Splitting};
use super::projection::{ProjectedAxis, project, spans};
use super::refinement::{FIRST_LEVEL, GridSolver, Smoothing, Workload};
use super::time_levels::{self, steps_at};
use crate::MOST_ASSETS;
use crate::request::Request;
use crate::switches::Switches;
use crate::vector::{Point, add_scaled, unit};

/// What one level divides the spacing by.
const RATIO: f64 = 1.35;
/// The spacing at level 0, in standard deviations, for one to four assets.
const COARSEST_SPACING: [f64; MOST_ASSETS] = [0.35, 0.5, 0.8, 1.1];

/// The time of one unit of the counts here and in [`step::cost`]. Coefficients that are closures
/// have been measured at up to twice this.
const NANOSECONDS_PER_UNIT: f64 = 10.0;
/// The units, at one node, of projecting the payoff, and of a default step whose intensity reads
/// the prices or does not.
const PROJECTION_COST: f64 = 20.0;
const DEFAULT_COST: f64 = 6.0;
const UNIFORM_DEFAULT_COST: f64 = 1.0;

pub(super) struct SemiLagrangian<'a> {
    problem: Problem<'a>,
    domain: Domain,
}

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

/// The grid's coordinates are the log prices, measured from today's.
fn chart(request: &Request) -> Chart {
    Chart {
        origin: request.model.log_spots(),
        directions: (0..request.assets()).map(unit).collect(),
    }
}

fn every_axis(request: &Request, aversion: impl Fn(usize) -> f64) -> Vec<ProjectedAxis> {
    (0..request.assets()).map(|axis| ProjectedAxis { axis, aversion: aversion(axis) }).collect()
}

impl<'a> SemiLagrangian<'a> {
    pub(super) fn new(problem: Problem<'a>, domain: Domain) -> Self {
        Self { problem, domain }
    }

    /// With more than two assets that costs too much, and the variance that projecting the payoff
    /// adds is taken off the assets' own noise instead. Beside a jump that would change the aversion,
    /// at first order; and averaged coefficients have an error of second order too.
    fn extrapolates_in_space(&self) -> bool {
        let request = self.problem.request;
        request.assets() <= 2 || request.payoff_jumps() || !request.coefficient_switches.is_empty()
    }

    /// The switches of the volatilities that are not smooth.
    fn volatility_switches(&self) -> impl Iterator<Item = &Switches> {
        let all = self.problem.request.coefficient_switches.iter();
        all.filter(|(field, _)| field.is_volatility()).map(|(_, switches)| switches)
    }

    /// `convergence`, believed less if a coefficient is not smooth in the prices.
    /// A step that is longer than a cell samples such a coefficient unevenly.
    fn beside_switches(&self, convergence: Convergence) -> Convergence {
        if self.volatility_switches().any(Switches::jumps) {
            convergence.in_regime(Regime::Unresolved).with_uncertain_change(safety::HALF_ORDER_BIAS)
        } else if self.problem.request.coefficient_switches.is_empty() {
            convergence
        } else {
            convergence.in_regime(Regime::Unresolved)
        }
    }

    fn axes(&self, level: usize) -> Axes {
        let request = self.problem.request;
        let tail_probability = self.problem.relative_target() * 0.3_f64.powi(level as i32);
        let (deviations, origin) =
            ((-2.0 * tail_probability.ln()).sqrt(), request.model.log_spots());
        let axis = |asset: usize| {
            let range =
                self.domain.range(asset, deviations, deviations).map(|edge| edge - origin[asset]);
            let scale = self.domain.deviations[asset].max((range[1] - range[0]) / 100.0);
            let spacing = COARSEST_SPACING[request.assets() - 1] * scale / RATIO.powi(level as i32);
            UniformAxis::covering(range, spacing, INTERPOLATION_WIDTH / 4)
        };
        from_fn(|asset| if asset < request.assets() { axis(asset) } else { UniformAxis::at(0.0) })
    }

    /// The widest spacing at a level, in standard deviations at today's prices.
    fn spacing(&self, level: usize) -> f64 {
        let (request, axes) = (self.problem.request, self.axes(level));
        let deviations = request.deviations();
        let noisy = request.relevant_assets.iter().filter(|&&i| deviations[i] > 0.0);
        noisy.map(|&i| axes[i].step / deviations[i]).fold(0.0, f64::max)
    }

    /// Steps grow away from the end of each interval. The grid does not depend on them, so beside a
    /// jump they can start short enough to resolve its layer down to the spacing.
    fn grading(&self) -> Grading {
        Grading::TowardsEnd { power: if self.problem.request.payoff_jumps() { 3.0 } else { 2.0 } }
    }

    /// How many levels above the time level lie the two solves that are extrapolated.
    fn richardson_offsets(&self) -> [usize; 2] {
        // Two levels double the steps. Nearer numbers would magnify the errors of interpolation.
        if self.problem.request.assets() <= 2 { [1, 3] } else { [0, 1] }
    }

    /// The three operators of (2.27): the market's noise, the assets' own noise and drift, and
    /// default.
    fn operators(&self) -> [Vec<Part>; 3] {
        let request = self.problem.request;
        let own = (0..request.assets()).map(VectorField::Own).chain([VectorField::Drift]);
        [
            vec![Part::Flow(VectorField::Market)],
            own.map(Part::Flow).collect(),
            request.model.default.iter().map(|_| Part::Default).collect(),
        ]
    }

    /// The steps from maturity back to today.
    fn schedule(&self, steps: usize) -> Vec<Step> {
        match self.problem.splitting {
            Splitting::Strang => self.strang_schedule(steps),
            Splitting::LieTrotter(periods) => self.lie_trotter_schedule(periods, steps),
        }
    }

    fn strang_schedule(&self, steps: usize) -> Vec<Step> {
        let [market, own, default] = self.operators();
        let parts = [own, default, market].concat();
        let mut schedule = Vec::new();
        for [start, end] in self.problem.backward_steps(
            [0.0, self.problem.request.claim.maturity],
            steps,
            self.grading(),
        ) {
            schedule.extend(strang_step(&parts, start, end));
            schedule.push(Step { part: Part::Record, start, end });
        }
        schedule
    }

    /// In each of the paper's `periods`, its three operators are solved in turn, in substeps. The
    /// period at maturity has `steps` of them, and each other its share of that many.
    fn lie_trotter_schedule(&self, periods: usize, steps: usize) -> Vec<Step> {
        let (operators, maturity) = (self.operators(), self.problem.request.claim.maturity);
        let mut schedule = Vec::new();
        for index in (0..periods).rev() {
            let [start, end] = [index, index + 1].map(|i| maturity * i as f64 / periods as f64);
            let substeps = if index + 1 == periods {
                self.problem.backward_steps([start, end], steps, self.grading())
            } else {
                self.problem.backward_steps([start, end], steps.div_ceil(periods), Grading::Uniform)
            };
            for parts in &operators {
                schedule
                    .extend(substeps.iter().flat_map(|&[from, to]| strang_step(parts, from, to)));
            }
            schedule.push(Step { part: Part::Record, start, end });
        }
        schedule
    }

    /// Projecting diffuses the payoff, so across a kink or a jump it needs the aversion there. That
    /// is γ if it stands for the assets' own noise.
    fn projected_payoff(&self, space_level: usize, layer_aversion: Option<f64>) -> Lattice {
        let (request, axes) = (self.problem.request, self.axes(space_level));
        let projected = every_axis(request, |asset| match self.extrapolates_in_space() {
            true => layer_aversion.unwrap_or_else(|| aversion_across(request, asset)),
            false => request.model.risk_aversion,
        });
        let placement = Placement::of_payoff(request, chart(request), spans(&axes, &projected));
        let origin = request.model.log_spots();
        let payoff = |offset: &Point| request.payoff(&add_scaled(origin, 1.0, *offset));
        project(
            axes,
            &projected,
            self.problem.cell_tolerance(space_level),
            placement.as_ref(),
            payoff,
        )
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
    fn space_convergence(&self, level: usize) -> Convergence {
        let third_order = Convergence::algebraic(RATIO, 3.0);
        if !self.extrapolates_in_space() {
            return third_order;
        }
        // Until the nodes resolve the layer at a kink, projecting the payoff is of second order. They
        // never resolve that at a jump, which leaves a small error of first order.
        let regime = match (self.problem.request.payoff_jumps(), level <= FIRST_LEVEL) {
            (true, _) => Regime::Unresolved,
            (false, true) => Regime::PreAsymptotic,
            (false, false) => Regime::Asymptotic,
        };
        self.beside_switches(third_order.extrapolated(RATIO, &[2.0]).in_regime(regime))
    }

    fn time_convergence(&self, level: usize) -> Option<Convergence> {
        Some(self.beside_switches(time_levels::of_second_order(level, self.richardson_offsets())))
    }

    fn steps(&self, level: usize) -> usize {
        steps_at(level)
    }

    fn finest_steps(&self, level: usize) -> usize {
        steps_at(level + self.richardson_offsets()[1])
    }

    fn first_smoothing(&self, space_level: usize, _steps: usize) -> Smoothing {
        Smoothing { deviations: self.spacing(space_level), dimension: 0 }
    }

    /// The mean of a volatility over a cell is not the one that paths feel.
    fn misses_window(&self, space_level: usize) -> bool {
        self.volatility_switches().any(|own| own.narrowest() < 2.0 * self.spacing(space_level))
    }

    fn workload(&self, space_level: usize, steps: usize) -> Workload {
        let (request, schedule) = (self.problem.request, self.schedule(steps));
        let nodes = node_count(&self.axes(space_level));
        let records = schedule.iter().filter(|step| matches!(step.part, Part::Record)).count();
        let slices = if request.keeps_every_time { records } else { 0 };
        let costs = schedule.iter().map(|step| match step.part {
            Part::Flow(field) => step::cost(request, field),
            Part::Default if request.model.has_timed_intensity() => UNIFORM_DEFAULT_COST,
            Part::Default => DEFAULT_COST,
            Part::Record => 0.0,
        });
        // A coefficient that is averaged is projected once, or up to three times a step if it varies.
        let averaged =
            request.coefficient_switches.iter().filter(|(field, own)| is_averaged(*field, own));
        let projections =
            averaged.map(|&(field, _)| match request.model.coefficient(field).is_steady() {
                true => 1.0,
                false => 3.0 * records as f64,
            });
        let projecting = PROJECTION_COST * (1.0 + projections.sum::<f64>());
        Workload {
            nanoseconds: NANOSECONDS_PER_UNIT * nodes * (projecting + costs.sum::<f64>()),
            // The coarser solves are kept too.
            stored_values: nodes * (8 + 6 * slices) as f64,
        }
    }

    fn solve(
        &self,
        space_level: usize,
        steps: usize,
        layer_aversion: Option<f64>,
    ) -> Result<GridSolution> {
        let Problem { request, budget, .. } = self.problem;
        let (schedule, lattice) =
            (self.schedule(steps), self.projected_payoff(space_level, layer_aversion));
        let (slice, mut slices) = (lattice.slicer()?, Vec::new());
        if request.keeps_every_time {
            slices.push(slice(request.claim.maturity, lattice.clone()));
        }
        let mut sweep = Sweep::new(&self.problem, lattice, !self.extrapolates_in_space());
        for (index, &Step { part, start, end }) in schedule.iter().enumerate() {
            match part {
                Part::Flow(field) => sweep.flow(field, start, end),
                Part::Default => sweep.default(start, end),
                Part::Record if request.keeps_every_time || start == 0.0 => {
                    slices.push(slice(start, sweep.lattice.clone()));
                }
                Part::Record => {}
            }
            request.check()?;
            budget.monitor.report("following the flows", index + 1, schedule.len())?;
        }
        slices.reverse();
        let Chart { origin, directions } = chart(request);
        Ok(GridSolution { origin, gradients: directions, slices })
    }
}
