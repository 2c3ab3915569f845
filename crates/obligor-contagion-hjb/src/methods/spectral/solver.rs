//! One solve at any levels of resolution.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use obligor_core::{Error, Result};
use obligor_grid::error_control::{self, Cache, Cost, Grading, Interval, TimeGrid, safety, work};

use super::corner::{Curve, Extrapolated};
use super::cost::Size;
use super::kept_regimes::KeptRegimes;
use super::layout::{AxisLevels, Layout, MeshLevels};
use super::stability::StableSteps;
use super::steppers::{Stepper, stepper};
use crate::choice::LOG_BARRIER;
use crate::methods::domain::Domain;
use crate::methods::history::{History, Recorder};
use crate::methods::mesh::{Mesh, meshes};
use crate::methods::{Output, Problem, Solved, refusal};

/// The standard deviations by which each level widens the domain, so that the estimate covers it.
const WIDENING_PER_LEVEL: f64 = 0.15;
/// The level whose domain a sparse grid takes.
const SPARSE_DOMAIN_LEVEL: usize = 2;
/// An axis is graded if it reaches zero by this level, which few solves pass.
const TYPICAL_LAST_LEVEL: usize = 6;

/// What one level divides the time step by, where accuracy sets the step.
pub(super) const TIME_RATIO: f64 = 1.5;
/// The same where stability sets it. The error is then tiny, and a small change shows that.
const STABLE_TIME_RATIO: f64 = 1.1;
/// The steps at level 0 in the time that it takes for a firm to default or revert to its mean.
const STEPS_PER_TIME_SCALE: f64 = 0.7;
const FEWEST_STEPS: f64 = 3.0;
/// On a graded mesh, steps shorten towards the horizon in pieces, each of which needs a
/// factorisation. Each piece leaves this share of the time to the horizon.
const PIECE_RATIO: f64 = 0.25;
/// At its maturity a bond's slope in the other firm's intensity is zero, so a first stage would hedge
/// with rounding. A step of this share of the shortest piece comes first.
const OPENING_SHARE: f64 = 1e-2;

/// No price or excess return is this large unless the steps have blown up.
const DIVERGED: f64 = 1e6;

/// A solve that blows up is repeated with twice the steps, up to this many times the stable number.
const LARGEST_STEP_SAFETY_FACTOR: f64 = 8.0;
/// Refinement gives up after so many solves that blow up even then.
const MOST_BLOW_UPS: usize = 6;
/// Below this level in space, a blow-up says little about finer grids.
const FIRST_REPRESENTATIVE_LEVEL: usize = 3;

/// The levels of one solve.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Levels {
    pub(super) space: usize,
    pub(super) depth: usize,
    pub(super) time: usize,
    pub(super) corner: Corner,
    /// For one grid of a sparse one. The level in space then sets only the regimes that are kept.
    pub(super) by_axis: Option<AxisLevels>,
}

/// What is done about the corner at which two graded axes start.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Corner {
    /// The axes end at their depth.
    #[default]
    Truncated,
    /// They have a few more nodes.
    Deepened,
    /// The limit is [`Extrapolated`] from those two, as if all the error came from this curve.
    Extrapolated(Curve),
}

impl Levels {
    pub(super) fn mesh(self) -> MeshLevels {
        let is_deepened = self.corner != Corner::Truncated;
        MeshLevels { space: self.space, depth: self.depth, is_deepened, by_axis: self.by_axis }
    }

    /// The two solves that these levels combine, if they extrapolate.
    fn parts(self) -> Option<[Self; 2]> {
        let parts = [Corner::Truncated, Corner::Deepened].map(|corner| Self { corner, ..self });
        matches!(self.corner, Corner::Extrapolated(_)).then_some(parts)
    }

    /// Prices have no layer at zero, so after the horizon the shallowest mesh serves.
    fn mesh_after_horizon(self) -> MeshLevels {
        MeshLevels { depth: 0, is_deepened: false, ..self.mesh() }
    }
}

/// None if the solve blew up.
pub(super) type Outcome = Option<Arc<dyn Solved>>;

/// The scheme at any levels.
pub(super) struct Solver<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) layout: Layout,
    pub(super) kept: KeptRegimes<'a>,
    /// Multiplies the number of steps before the horizon that the stability analysis asks for.
    step_safety_factor: Cell<f64>,
    /// The solves at representative levels that blew up whatever the step.
    blow_ups: Cell<usize>,
    /// Kept, since the stability analysis costs as much as a small solve.
    spaces: Cache<MeshLevels, Space>,
    /// None if the solve blew up.
    histories: Cache<Levels, Option<Arc<History>>>,
    extrapolations: Cache<Levels, Outcome>,
    /// The levels of those histories, and their work.
    solved: RefCell<Vec<Levels>>,
    work_done: Cell<f64>,
}

/// What the solves on the same meshes share.
struct Space {
    meshes: Arc<[Mesh]>,
    stable_steps: StableSteps,
}

/// The domain at a `level` in space.
fn domain<'a>(problem: &'a Problem, level: usize) -> Domain<'a> {
    let budget = &problem.budget;
    let exit_probability = (safety::EXIT_PROBABILITY_OVER_TOLERANCE * budget.tolerance
        / budget.size)
        .clamp(1e-12, 1e-2);
    // The Gaussian tail bound gives the width at level 2, where refinement starts.
    let deviations =
        (-2.0 * exit_probability.ln()).sqrt() + WIDENING_PER_LEVEL * (level as f64 - 2.0);
    Domain::new(problem, deviations)
}

impl<'a> Solver<'a> {
    pub(super) fn new(problem: &'a Problem) -> Self {
        let layout = Layout::new(problem, &domain(problem, TYPICAL_LAST_LEVEL));
        Self {
            problem,
            layout,
            kept: KeptRegimes::new(problem),
            step_safety_factor: Cell::new(1.0),
            blow_ups: Cell::new(0),
            spaces: Cache::default(),
            histories: Cache::default(),
            extrapolations: Cache::default(),
            solved: RefCell::default(),
            work_done: Cell::new(0.0),
        }
    }

    pub(super) fn has_given_up(&self) -> bool {
        self.blow_ups.get() >= MOST_BLOW_UPS
    }

    fn space(&self, levels: MeshLevels) -> Result<Arc<Space>> {
        let Problem { market, investor, .. } = *self.problem;
        self.spaces.get_or_compute(levels, || {
            // The grids of a sparse one share their domain.
            let level = if levels.by_axis.is_some() { SPARSE_DOMAIN_LEVEL } else { levels.space };
            let domain = domain(self.problem, level);
            let meshes = meshes(market, &self.kept.roles(levels.space), |regime, firm| {
                self.layout.basis(firm, domain.span(regime, firm), levels)
            })?;
            Ok(Space { stable_steps: StableSteps::new(market, investor, &meshes), meshes })
        })
    }

    /// The market's breakpoints, with the ends of the pieces before each date up to the horizon.
    fn breakpoints(&self, level: usize) -> Vec<f64> {
        let market = self.problem.market;
        let mut times = market.breakpoints();
        if self.layout.is_graded() {
            let dates = market.dates_to_horizon();
            let pieces = dates.array_windows().flat_map(|&period| self.pieces(period, level));
            times.splice(..dates.len(), pieces);
            times.dedup();
        }
        times
    }

    /// The ends of the pieces between two dates.
    ///
    /// The layer at zero forms just before a date. If a bond matures then, its layer also narrows with
    /// the time left, and each `level` follows that further.
    fn pieces(&self, [start, end]: [f64; 2], level: usize) -> Vec<f64> {
        let maturities = self.problem.market.repayment_dates();
        let gap = maturities.iter().find(|&&date| date >= end).map_or(f64::MAX, |date| date - end);
        let remaining = (1..=level as i32 + 2).map(|piece| (end - start) * PIECE_RATIO.powi(piece));
        let mut needed: Vec<f64> = (remaining.enumerate())
            .filter(|&(index, left)| index == 0 || left > PIECE_RATIO * gap)
            .map(|(_, left)| left)
            .collect();
        let opening = OPENING_SHARE * needed[needed.len() - 1];
        needed.extend((gap < opening && self.layout.is_plane_of_two).then_some(opening));
        error_control::breakpoints([start, end], needed.into_iter().map(|left| end - left))
    }

    /// Steps that are both stable and as accurate as the level asks. The intervals after the horizon
    /// hold only the bonds' equations.
    pub(super) fn time_grid(&self, levels: Levels) -> Result<TimeGrid> {
        let Problem { market, investor, .. } = *self.problem;
        let (space, level) = (self.space(levels.mesh())?, levels.time);
        let living = market.regimes[0].firms.iter().map(|&firm| &market.model.firms[firm]);
        let inverse_time_scale: f64 =
            living.map(|firm| firm.intensity + firm.process.mean_reversion()).sum();
        let accurate_over = |length: f64| {
            (STEPS_PER_TIME_SCALE * length * inverse_time_scale).max(FEWEST_STEPS)
                * TIME_RATIO.powi(level as i32)
        };
        // A short period may hold much of a formula's variation, so each level must refine it too.
        let fewest = if market.formula_breaks().is_empty() { 0.0 } else { 1.0 + level as f64 };
        let steps = |interval: Interval| {
            let is_before_horizon = interval.start < investor.horizon;
            let stable_per_year = if is_before_horizon {
                space.stable_steps.before_horizon * self.step_safety_factor.get()
            } else {
                space.stable_steps.after_horizon
            };
            let stable = interval.length() * stable_per_year * STABLE_TIME_RATIO.powi(level as i32);
            // A piece's steps are in proportion to the root of its length.
            let share =
                if is_before_horizon { (interval.length() / investor.horizon).sqrt() } else { 1.0 };
            let accurate = share * accurate_over(interval.length() / (share * share));
            // Adding the level makes sure that each level has more steps than the last.
            (stable.max(accurate).floor() + share * level as f64).max(fewest)
        };
        Ok(TimeGrid::new(&self.breakpoints(level), Grading::Uniform, steps))
    }

    /// One sweep back from the last maturity to today; none if it blows up.
    fn sweep(&self, levels: Levels) -> Result<Option<History>> {
        let Problem { market, investor, budget, .. } = *self.problem;
        let grid = self.time_grid(levels)?;
        let (times, steps) = (grid.times(), grid.steps());
        let horizon = times.partition_point(|&time| time < investor.horizon);
        // False if the step from the time at `index + 1` blows up.
        let step_back = |stepper: &mut dyn Stepper, index: usize| -> Result<bool> {
            stepper.step_back(times[index], times[index + 1]);
            budget.monitor.report("stepping the grid", steps - index, steps)?;
            Ok(stepper.values().iter().flatten().all(|value| value.abs() < DIVERGED))
        };

        let (late, early) = (self.space(levels.mesh_after_horizon())?, self.space(levels.mesh())?);
        let terminal_values = late.meshes.iter().map(Mesh::terminal_values).collect();
        let mut bonds = stepper(market, investor, &late.meshes, terminal_values)?;
        for index in (horizon..steps).rev() {
            if !step_back(&mut *bonds, index)? {
                return market.check().map(|()| None);
            }
        }
        let moved = (early.meshes.iter().zip(&*late.meshes).zip(bonds.values()))
            .map(|((to, from), block)| to.interpolated(from, block));
        let is_same_mesh = levels.mesh() == levels.mesh_after_horizon();
        let values = if is_same_mesh { bonds.values().to_vec() } else { moved.collect() };
        drop(bonds);

        let mut all = stepper(market, investor, &early.meshes, values)?;
        let mut recorder = Recorder::new(market, &times);
        recorder.offer(horizon, times[horizon], all.values());
        for index in (0..horizon).rev() {
            if !step_back(&mut *all, index)? {
                return market.check().map(|()| None);
            }
            recorder.offer(index, times[index], all.values());
        }
        recorder.finish(Arc::clone(&early.meshes)).map(Some)
    }

    fn sizes(&self, levels: MeshLevels) -> Size<'_> {
        Size {
            problem: self.problem,
            layout: &self.layout,
            levels,
            roles: self.kept.roles(levels.space),
        }
    }

    /// The peak memory of a refinement that ends at these `levels`.
    fn bytes(&self, levels: MeshLevels) -> f64 {
        self.sizes(levels).bytes().max(self.kept.least_bytes(levels.space))
    }

    /// The memory that one solve holds afterwards.
    pub(super) fn kept_bytes(&self, levels: Levels) -> f64 {
        self.sizes(levels.mesh()).kept_bytes().max(self.kept.least_bytes(levels.space))
    }

    /// Why a first `round` of solves is too large.
    pub(super) fn refusal(&self, round: &[Levels]) -> Error {
        let place = &self.problem.market.place;
        let available = || round.iter().filter(|levels| self.layout.has(levels.mesh()));
        let bytes = available().map(|levels| self.bytes(levels.mesh())).fold(0.0, f64::max);
        if bytes > work::MEMORY_LIMIT {
            return refusal::too_much_memory(place, bytes.log10());
        }
        let work: Result<f64> = available().map(|&levels| self.work(levels)).sum();
        work.map_or_else(|error| error, |work| refusal::too_much_work(place, work))
    }

    /// Refuses a solve that comes before refinement, if it is too large.
    pub(super) fn check_size(&self, levels: Levels, round: &[Levels]) -> Result<()> {
        let limit = work::limit(self.problem.budget.effort.max(1.0));
        let fits = self.bytes(levels.mesh()) <= work::MEMORY_LIMIT && self.work(levels)? <= limit;
        if fits { Ok(()) } else { Err(self.refusal(round)) }
    }

    /// The time of one solve, in nanoseconds.
    pub(super) fn work(&self, levels: Levels) -> Result<f64> {
        if let Some(parts) = levels.parts() {
            return parts.into_iter().map(|part| self.work(part)).sum();
        }
        Ok(self.work_on(&self.time_grid(levels)?, levels))
    }

    /// The same on the steps of a given `grid`.
    pub(super) fn work_on(&self, grid: &TimeGrid, levels: Levels) -> f64 {
        let of_interval = |&(interval, steps): &(Interval, usize)| {
            let before_horizon = interval.start < self.problem.investor.horizon;
            let mesh = if before_horizon { levels.mesh() } else { levels.mesh_after_horizon() };
            self.sizes(mesh).work(steps, before_horizon)
        };
        grid.intervals().iter().map(of_interval).sum()
    }

    /// What a solve would still take.
    pub(super) fn cost(&self, levels: Levels) -> Cost {
        let mut missing = levels.parts().map_or(vec![levels], Vec::from);
        missing.retain(|levels| !self.solved.borrow().contains(levels));
        if missing.is_empty() {
            return Cost::nanoseconds(0.0);
        }
        if !self.layout.has(levels.mesh()) || self.has_given_up() {
            return Cost::UNAVAILABLE;
        }
        let bytes = self.bytes(levels.mesh());
        if bytes > work::MEMORY_LIMIT {
            return Cost::UNAVAILABLE.with_memory(bytes);
        }
        let work: Result<f64> = missing.into_iter().map(|levels| self.work(levels)).sum();
        work.map_or(Cost::UNAVAILABLE, Cost::nanoseconds).with_memory(bytes)
    }

    pub(super) fn work_done(&self) -> f64 {
        self.work_done.get()
    }

    pub(super) fn solves(&self) -> usize {
        self.solved.borrow().len()
    }

    /// Whether some axis starts at zero. A level that cannot be solved is not worth a mesh.
    pub(super) fn reaches_zero(&self, levels: MeshLevels) -> bool {
        let starts_at_zero = |mesh: &Mesh| mesh.bases.iter().any(|basis| basis.nodes[0] == 0.0);
        self.layout.has(levels)
            && self.bytes(levels) <= work::MEMORY_LIMIT
            && self.space(levels).is_ok_and(|space| space.meshes.iter().any(starts_at_zero))
    }

    /// One solve, which is kept.
    pub(super) fn solve(&self, levels: Levels) -> Result<Outcome> {
        let (Some([truncated, deepened]), Corner::Extrapolated(curve)) =
            (levels.parts(), levels.corner)
        else {
            return Ok(self.history(levels)?.map(|history| history as Arc<dyn Solved>));
        };
        let outcome = self.extrapolations.get_or_compute(levels, || {
            let Some(solves) = self.history(truncated)?.zip(self.history(deepened)?) else {
                return Ok(None);
            };
            let extrapolated = Extrapolated::new(self.problem, solves.into(), curve)?;
            Ok(extrapolated.map(|own| Arc::new(own) as Arc<dyn Solved>))
        });
        Ok(Outcome::clone(&*outcome?))
    }

    /// One solve on one mesh, which is kept; none if it blew up.
    pub(super) fn history(&self, levels: Levels) -> Result<Option<Arc<History>>> {
        let history = self.histories.get_or_compute(levels, || {
            self.work_done.set(self.work_done() + self.work(levels)?);
            self.solved.borrow_mut().push(levels);
            self.solve_stably(levels)
        });
        Ok(Option::clone(&*history?))
    }

    /// The investor's weights add a drift that the stability analysis cannot know, so a solve that
    /// blows up is tried again with shorter steps.
    fn solve_stably(&self, levels: Levels) -> Result<Option<Arc<History>>> {
        let initial_factor = self.step_safety_factor.get();
        let mut history = self.sweep(levels)?;
        while history.is_none() && self.step_safety_factor.get() < LARGEST_STEP_SAFETY_FACTOR {
            self.step_safety_factor.update(|factor| 2.0 * factor);
            history = self.sweep(levels)?;
        }
        // Later solves keep the shorter steps only if they helped on a representative grid. If they
        // did not help, the grid is too coarse or there is no solution.
        let is_representative = levels.space >= FIRST_REPRESENTATIVE_LEVEL;
        if history.is_none() || !is_representative {
            self.step_safety_factor.set(initial_factor);
        }
        if history.is_none() && is_representative {
            self.blow_ups.update(|count| count + 1);
        }
        Ok(history.map(Arc::new))
    }

    pub(super) fn outputs(&self, solution: &Outcome) -> Result<Vec<f64>> {
        let problem = self.problem;
        match solution {
            Some(solved) => problem.outputs(&**solved),
            None => {
                Ok(vec![f64::NAN; problem.starting_points().len() * problem.outputs_per_point()])
            }
        }
    }

    /// The bias from the logarithmic barrier, the layers that are not resolved, and the effect of
    /// the domain's edges, which is set by the tolerance and changes little with the level.
    pub(super) fn truncation_error(&self, output: usize) -> f64 {
        let Problem { investor, budget, .. } = self.problem;
        let edges = safety::TRUNCATION_SHARE * budget.share(0.0, safety::LOOSEST_TRUNCATION);
        let in_excess_return =
            LOG_BARRIER * investor.horizon + edges + self.layout.unresolved_return;
        match self.problem.output(output) {
            Output::Value => budget.size * in_excess_return,
            Output::CertaintyEquivalent => {
                self.problem.certainty_equivalent_scale() * in_excess_return
            }
            Output::Weight => in_excess_return,
            // Refinement stops at the allowance, as it would at so loose a tolerance.
            Output::Price | Output::Sensitivity | Output::Jump => {
                edges
                    + safety::TRUNCATION_SHARE
                        * self.layout.unresolved_return.min(safety::LOOSEST_TRUNCATION)
            }
        }
    }
}
