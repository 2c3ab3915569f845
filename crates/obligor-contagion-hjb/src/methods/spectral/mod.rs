//! The default method: Chebyshev collocation in √x and Runge–Kutta steps, refined to a tolerance.
//!
//! In each regime, with μ the intensities' drift and nⱼ the number of living firms on axis j, the
//! bonds' prices F and the investor's excess return c obey
//!
//! ```text
//! −∂ₜFᵢ = μ·∇Fᵢ + ½ tr(σσᵀ∇²Fᵢ) − rFᵢ + Cᵢ + Σⱼ nⱼxⱼ Gᵢⱼ Fᵢ,              Fᵢ = 1 at maturity
//! −∂ₜc  = (μ + σφ + ½γσσᵀ∇c)·∇c + ½ tr(σσᵀ∇²c) + sup_π Hamiltonian,     c = 0 at the horizon
//! ```
//!
//! These are (A.9) and (22) of Bo, Capponi and Chen, "Credit portfolio selection with decaying
//! contagion intensities". The Hamiltonian is in [`crate::choice`], and the boundary conditions are
//! in [`Basis`]. The scheme is not the paper's.
//!
//! By the method of lines, all regimes form one system of ordinary differential equations, which
//! the classical Runge–Kutta method steps back in time. A dozen nodes an axis are enough, so the
//! system is only mildly stiff, and the number of steps that keeps it stable is found beforehand.
//!
//! The error is of fourth order in time, and falls geometrically with the number of nodes. Where
//! intensities reach zero the solution is not analytic, and it falls more slowly.

mod equations;
mod stability;

use std::cell::Cell;
use std::sync::Arc;

use obligor_core::{Diagnostics, Error, Estimate, Result, StopReason};
use obligor_grid::error_control::{
    self, Cache, Convergence, Cost, Discretisation, Grading, Interval, TimeGrid, converge, safety,
    work,
};

use self::equations::RungeKutta;
use self::stability::StableSteps;
use super::basis::Basis;
use super::domain::Domain;
use super::history::{History, Recorder};
use super::mesh::{Mesh, meshes};
use super::{Answer, Problem, Solved, ill_posed};
use crate::choice::LOG_BARRIER;

/// The nodes on each axis, by level in space.
const NODES: [usize; 16] = [4, 5, 6, 8, 10, 12, 14, 17, 20, 24, 29, 35, 42, 50, 60, 72];
/// What one level in space typically divides the error by.
const SPACE_CONTRACTION: f64 = 8.0;

/// The standard deviations by which each level widens the domain, so that the estimate covers it.
const WIDENING_PER_LEVEL: f64 = 0.15;

/// What one level divides the time step by, where accuracy sets the step.
const TIME_RATIO: f64 = 1.5;
/// The same where stability sets it. The error is then tiny, and a small change shows that.
const STABLE_TIME_RATIO: f64 = 1.1;
/// The steps at level 0 in the time that it takes for a firm to default or revert to its mean.
const STEPS_PER_TIME_SCALE: f64 = 0.7;
const FEWEST_STEPS: f64 = 3.0;

/// A solve that blows up is repeated with twice the steps, up to this many times the stable number.
const LARGEST_STEP_SAFETY_FACTOR: f64 = 8.0;
/// Refinement gives up after so many solves that blow up even then.
const MOST_BLOW_UPS: usize = 6;
/// Below this level in space, a blow-up says little about finer grids.
const FIRST_REPRESENTATIVE_LEVEL: usize = 3;

/// The measured time of one unit of [`Solver::stage_units`].
const NANOSECONDS_PER_UNIT: f64 = 100.0;
/// About a hundred copies of the unknowns are held at once, in histories and workspaces.
const BYTES_PER_UNKNOWN: f64 = 800.0;

pub(super) fn solve(problem: &Problem) -> Result<Answer> {
    let solver = Solver::new(problem);
    let converged = converge(&solver, problem.budget.tolerance, problem.budget.effort)?;
    if !converged.outputs().iter().all(|output| output.is_finite()) {
        return Err(ill_posed());
    }
    let stop_reason = match converged.stop_reason() {
        StopReason::FinestResolution if solver.has_given_up() => StopReason::Instability,
        reason => reason,
    };
    let [space, time] = converged.levels();
    let diagnostics = Diagnostics::new("adaptive")
        .with_stop_reason(stop_reason)
        .with_count("states", problem.market.regimes.len())
        .with_count("nodes an axis", NODES[space])
        .with_count("steps", solver.time_grid(&*solver.space(space)?, time).steps())
        .with_count("solves", converged.solves())
        .with_count("work", converged.work() as usize);
    let solved = |history: &Option<Arc<History>>| -> Result<Arc<dyn Solved>> {
        Ok(history.clone().ok_or_else(ill_posed)?)
    };
    let coarser_solutions = (0..2).flat_map(|dimension| converged.coarser_solutions(dimension));
    Ok(Answer {
        outputs: converged.outputs().to_vec(),
        solved: solved(converged.finest())?,
        comparisons: coarser_solutions
            .map(|(_, history)| solved(history))
            .collect::<Result<_>>()?,
        diagnostics,
    })
}

/// |γQ| from the coarsest solve, to scale default tolerances.
pub(super) fn value_scale(problem: &Problem) -> Result<f64> {
    let solver = Solver::new(problem);
    // This solve comes before refinement, and so before its check of the first round.
    if solver.work([0, 0])? > work::limit(problem.budget.effort.max(1.0)) {
        return Err(too_many_steps());
    }
    let today = problem.starting_points()[0];
    let certainty_equivalent = solver
        .solve([0, 0])?
        .map(|history| problem.read_today(&*history, &today).certainty_equivalent().value())
        .filter(|equivalent| equivalent.is_finite());
    problem.market.check()?;
    // Optimal investment is no worse than the bank account, whatever a coarse grid says.
    let bank = problem.market.model.rate * problem.investor.horizon;
    let log_wealth = certainty_equivalent.map_or(bank, |equivalent| equivalent.ln().max(bank));
    let scale = problem.investor.marginal(log_wealth);
    if (1e-250..1e250).contains(&scale) { Ok(scale) } else { Err(ill_posed()) }
}

fn too_many_steps() -> Error {
    let found = "intensities, premia or pools so large that the first grid needs too many steps";
    Error::input("firms", found, "a smaller problem, or a larger effort")
}

/// The scheme at any levels in space and time.
struct Solver<'a> {
    problem: &'a Problem<'a>,
    /// Multiplies the number of steps before the horizon that the stability analysis asks for.
    step_safety_factor: Cell<f64>,
    /// The solves at representative levels that blew up whatever the step.
    blow_ups: Cell<usize>,
    /// By level in space, since the stability analysis costs as much as a small solve.
    spaces: Cache<usize, Space>,
}

/// What the solves at one level in space share.
struct Space {
    meshes: Arc<[Mesh]>,
    stable_steps: StableSteps,
}

impl Space {
    fn reaches_zero(&self) -> bool {
        let mut bases = self.meshes.iter().flat_map(|mesh| &mesh.bases);
        bases.any(|basis| basis.regularity_condition.is_some())
    }
}

impl<'a> Solver<'a> {
    fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            step_safety_factor: Cell::new(1.0),
            blow_ups: Cell::new(0),
            spaces: Cache::default(),
        }
    }

    fn has_given_up(&self) -> bool {
        self.blow_ups.get() >= MOST_BLOW_UPS
    }

    fn space(&self, level: usize) -> Result<Arc<Space>> {
        let Problem { market, investor, budget, .. } = *self.problem;
        self.spaces.get_or_compute(level, || {
            let exit_probability = (safety::EXIT_PROBABILITY_OVER_TOLERANCE * budget.tolerance
                / budget.size)
                .clamp(1e-12, 1e-2);
            // The Gaussian tail bound gives the width at level 2, where refinement starts.
            let deviations =
                (-2.0 * exit_probability.ln()).sqrt() + WIDENING_PER_LEVEL * (level as f64 - 2.0);
            let domain = Domain::new(self.problem, deviations);
            let meshes = meshes(market, &domain, NODES[level], Basis::chebyshev)?;
            Ok(Space { stable_steps: StableSteps::new(market, investor, &meshes), meshes })
        })
    }

    /// Steps that are both stable and as accurate as `level` asks. The first interval ends at the
    /// horizon, and the later ones hold only the bonds' equations.
    fn time_grid(&self, space: &Space, level: usize) -> TimeGrid {
        let Problem { market, investor, .. } = *self.problem;
        let living = market.regimes[0].firms.iter().map(|&firm| &market.model.firms[firm]);
        let inverse_time_scale: f64 =
            living.map(|firm| firm.intensity + firm.process.mean_reversion()).sum();
        let steps = |interval: Interval| {
            let stable_per_year = if interval.start < investor.horizon {
                space.stable_steps.before_horizon * self.step_safety_factor.get()
            } else {
                space.stable_steps.after_horizon
            };
            let stable = interval.length() * stable_per_year * STABLE_TIME_RATIO.powi(level as i32);
            let accurate = (STEPS_PER_TIME_SCALE * interval.length() * inverse_time_scale)
                .max(FEWEST_STEPS)
                * TIME_RATIO.powi(level as i32);
            // Adding the level makes sure that each level has more steps than the last.
            stable.max(accurate).floor() + level as f64
        };
        TimeGrid::new(&market.breakpoints(investor.horizon), Grading::Uniform, steps)
    }

    /// One sweep back from the last maturity to today; none if it blows up.
    fn sweep(&self, [space, time]: [usize; 2]) -> Result<Option<History>> {
        let Problem { market, investor, budget, .. } = *self.problem;
        let space = self.space(space)?;
        let grid = self.time_grid(&space, time);
        let (times, steps) = (grid.times(), grid.steps());
        let mut stepper = RungeKutta::new(market, investor, &space.meshes);
        let mut recorder = Recorder::new(&grid);
        recorder.offer(steps, times[steps], stepper.values());
        for (index, &[start, end]) in times.array_windows().enumerate().rev() {
            stepper.step_back(start, end);
            budget.monitor.report("stepping the grid", steps - index, steps)?;
            if stepper.has_diverged() {
                return market.check().map(|()| None);
            }
            recorder.offer(index, start, stepper.values());
        }
        recorder.finish(Arc::clone(&space.meshes)).map(Some)
    }

    /// The time of one solve, in nanoseconds.
    fn work(&self, [space, time]: [usize; 2]) -> Result<f64> {
        let grid = self.time_grid(&*self.space(space)?, time);
        let units = grid.intervals().iter().map(|&(interval, steps)| {
            let before_horizon = interval.start < self.problem.investor.horizon;
            (equations::STAGES * steps) as f64 * self.stage_units(NODES[space], before_horizon)
        });
        Ok(NANOSECONDS_PER_UNIT * units.sum::<f64>())
    }

    /// The relative cost of one Runge–Kutta stage with so many `nodes` an axis.
    fn stage_units(&self, nodes: usize, before_horizon: bool) -> f64 {
        let of_regime = |axes: usize| {
            let (d, overhead) = (axes as f64, 3.0);
            let matrix_products = 0.002 * nodes as f64 * d * (d + 1.0) * (d + 5.0);
            let pointwise = if before_horizon { 1.0 + d } else { 0.3 + 0.1 * d };
            overhead + nodes.pow(axes as u32) as f64 * (matrix_products + pointwise)
        };
        self.problem.market.regimes.iter().map(|regime| of_regime(regime.axes())).sum()
    }

    /// The number of prices and excess returns on all meshes with so many `nodes` an axis.
    fn unknowns(&self, nodes: usize) -> f64 {
        let of_regime = |axes: usize| ((axes + 1) * nodes.pow(axes as u32)) as f64;
        self.problem.market.regimes.iter().map(|regime| of_regime(regime.axes())).sum()
    }
}

impl Discretisation<2> for Solver<'_> {
    /// None if the solve blew up.
    type Solution = Option<Arc<History>>;

    fn convergence(&self, [space, _]: [usize; 2]) -> [Convergence; 2] {
        // A level that cannot be solved is only being costed, and is not worth a mesh.
        let is_affordable = NODES
            .get(space)
            .is_some_and(|&nodes| BYTES_PER_UNKNOWN * self.unknowns(nodes) <= work::MEMORY_LIMIT);
        let regime = if is_affordable && self.space(space).is_ok_and(|space| space.reaches_zero()) {
            error_control::Regime::Irregular
        } else {
            error_control::Regime::Asymptotic
        };
        [
            Convergence::geometric(SPACE_CONTRACTION).in_regime(regime),
            Convergence::algebraic(TIME_RATIO, 4.0),
        ]
    }

    fn cost(&self, levels @ [space, _]: [usize; 2]) -> Cost {
        let Some(&nodes) = NODES.get(space).filter(|_| !self.has_given_up()) else {
            return Cost::UNAVAILABLE;
        };
        let bytes = BYTES_PER_UNKNOWN * self.unknowns(nodes);
        if bytes > work::MEMORY_LIMIT {
            return Cost::UNAVAILABLE.with_memory(bytes);
        }
        self.work(levels).map_or(Cost::UNAVAILABLE, Cost::nanoseconds).with_memory(bytes)
    }

    /// The investor's weights add a drift that the stability analysis cannot know, so a solve that
    /// blows up is tried again with shorter steps.
    fn solve(&self, levels @ [space, _]: [usize; 2]) -> Result<Self::Solution> {
        let initial_factor = self.step_safety_factor.get();
        let mut history = self.sweep(levels)?;
        while history.is_none() && self.step_safety_factor.get() < LARGEST_STEP_SAFETY_FACTOR {
            self.step_safety_factor.update(|factor| 2.0 * factor);
            history = self.sweep(levels)?;
        }
        // Later solves keep the shorter steps only if they helped on a representative grid. If they
        // did not help, the grid is too coarse or there is no solution.
        let is_representative = space >= FIRST_REPRESENTATIVE_LEVEL;
        if history.is_none() || !is_representative {
            self.step_safety_factor.set(initial_factor);
        }
        if history.is_none() && is_representative {
            self.blow_ups.update(|count| count + 1);
        }
        Ok(history.map(Arc::new))
    }

    fn outputs(&self, solution: &Self::Solution) -> Result<Vec<f64>> {
        let problem = self.problem;
        match solution {
            Some(history) => problem.outputs(&**history),
            None => {
                Ok(vec![f64::NAN; problem.starting_points().len() * problem.outputs_per_point()])
            }
        }
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        self.problem.governing_error(outputs)
    }

    fn rounding_error(&self, value: f64) -> f64 {
        self.problem.rounding_error(value)
    }

    /// The bias from the logarithmic barrier, and the effect of the domain's edges, which is set by
    /// the tolerance and changes little with the level.
    fn truncation_error(&self, _output: usize) -> f64 {
        let Problem { investor, budget, .. } = self.problem;
        let edges = safety::TRUNCATION_SHARE * budget.share(0.0, safety::LOOSEST_TRUNCATION);
        budget.size * (LOG_BARRIER * investor.horizon + edges)
    }

    fn refusal(&self) -> Option<Error> {
        Some(too_many_steps())
    }
}
