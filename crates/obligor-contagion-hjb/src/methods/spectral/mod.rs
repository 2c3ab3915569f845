//! The default method: collocation in √x and explicit steps, refined to a tolerance.
//!
//! A dozen nodes an axis are enough, so the equations are only mildly stiff, and the number of
//! steps that keeps them stable can be worked out beforehand.

mod equations;
mod stability;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;

use obligor_core::{Diagnostics, Error, Estimate, Result};
use obligor_grid::{Refinable, refine};

use self::equations::Equations;
use super::basis::Basis;
use super::domain::Domain;
use super::grid::{Mesh, meshes};
use super::history::{History, Recorder};
use super::{Answer, Problem, Source, ill_posed};

const NODES: [usize; 16] = [4, 5, 6, 8, 10, 12, 14, 17, 20, 24, 29, 35, 42, 50, 60, 72];
/// What one level divides the time step by. Where stability sets the step, its error is tiny, and
/// a small change is enough to show that.
const TIME_RATIO: f64 = 1.5;
const STABLE_RATIO: f64 = 1.1;
const MOST_CAUTION: f64 = 8.0;
const MOST_FAILURES: usize = 6;
/// Below this level in space, a blow-up says little about the steps that finer grids need.
const TRUSTED_LEVEL: usize = 3;
/// In units of about a tenth of a microsecond.
const WORK_LIMIT: f64 = 1.2e8;
/// How far the first round, which nothing can cut short, may pass the work limit.
const LONGEST_START: f64 = 2.0 * WORK_LIMIT;
/// The most values in one snapshot. About a hundred are held at once.
const MOST_VALUES: usize = 2_500_000;

pub(super) fn solve(problem: &Problem) -> Result<Answer> {
    let solver = Solver::new(problem)?;
    let refined = refine(&solver, problem.budget.tolerance, WORK_LIMIT * problem.budget.effort)?;
    if !refined.outputs().iter().all(|output| output.is_finite()) {
        return Err(ill_posed());
    }
    let [space, time] = refined.levels();
    let solved = |levels| -> Arc<dyn Source> { solver.solved.borrow()[&levels].clone() };
    let diagnostics = Diagnostics::new("adaptive")
        .with_count("states", problem.market.regimes.len())
        .with_count("nodes an axis", NODES[space])
        .with_count("steps", solver.plan(refined.levels())?.steps.iter().sum())
        .with_count("solves", refined.solves())
        .with_count("work", refined.work() as usize);
    let witnesses = vec![solved([space - 1, time]), solved([space, time - 1])];
    Ok(Answer {
        outputs: refined.outputs().to_vec(),
        source: solved([space, time]),
        witnesses,
        diagnostics,
    })
}

/// |γQ| from the coarsest solve, to scale default tolerances.
pub(super) fn rough_scale(problem: &Problem) -> Result<f64> {
    let (investor, bank) = (problem.investor, problem.market.model.rate * problem.investor.horizon);
    let outputs = Solver::new(problem)?.solve([0, 0])?;
    // Optimal investment is no worse than the bank account, whatever a coarse grid says.
    let scale =
        investor.marginal(if outputs[1].is_finite() { outputs[1].ln().max(bank) } else { bank });
    if (1e-250..1e250).contains(&scale) { Ok(scale) } else { Err(ill_posed()) }
}

struct Solver<'a> {
    problem: &'a Problem<'a>,
    /// Multiplies the number of steps that should be stable.
    caution: Cell<f64>,
    /// Solves at trusted levels that blew up whatever the step.
    failures: Cell<usize>,
    /// By level in space, since finding the stable steps costs as much as a small solve.
    spaces: RefCell<BTreeMap<usize, Arc<Space>>>,
    solved: RefCell<BTreeMap<[usize; 2], Arc<History>>>,
}

struct Space {
    meshes: Vec<Mesh>,
    /// The steps a year that are stable for the bonds alone, and with the investor's equation.
    stable: [f64; 2],
}

struct Plan {
    space: Arc<Space>,
    /// Between each two of the market's edges in time.
    steps: Vec<usize>,
}

impl<'a> Solver<'a> {
    fn new(problem: &'a Problem) -> Result<Self> {
        let solver = Self {
            problem,
            caution: Cell::new(1.0),
            failures: Cell::new(0),
            spaces: RefCell::default(),
            solved: RefCell::default(),
        };
        if 4.0 * solver.cost([2, 2]) > LONGEST_START * problem.budget.effort.max(1.0) {
            let found =
                "intensities, premia or pools so large that the first grid needs too many steps";
            return Err(Error::input("firms", found, "a smaller problem, or a larger effort"));
        }
        Ok(solver)
    }

    fn space(&self, level: usize) -> Result<Arc<Space>> {
        if let Some(known) = self.spaces.borrow().get(&level) {
            return Ok(known.clone());
        }
        let Problem { market, investor, budget, .. } = *self.problem;
        // An edge is felt only through the third derivative there, which is a small part of the
        // equation. The domain widens with the level, so that the estimate covers it.
        let escape = (30.0 * budget.tolerance / budget.size).clamp(1e-12, 1e-2);
        let domain =
            Domain::new(self.problem, (-2.0 * escape.ln()).sqrt() + 0.15 * (level as f64 - 2.0));
        let meshes = meshes(market, &domain, NODES[level], Basis::spectral)?;
        let stable = [false, true]
            .map(|optimising| stability::steps_per_year(market, investor, &meshes, optimising));
        let space = Arc::new(Space { meshes, stable });
        self.spaces.borrow_mut().insert(level, space.clone());
        Ok(space)
    }

    fn plan(&self, [space, time]: [usize; 2]) -> Result<Plan> {
        let (&Problem { market, investor, .. }, space) = (self.problem, self.space(space)?);
        let today = market.regimes[0].firms.iter().map(|&firm| &market.model.firms[firm]);
        let pace: f64 = today.map(|firm| firm.intensity + firm.process.mean_reversion()).sum();
        let steps = |edge: &[f64]| {
            let stable =
                (edge[0] - edge[1]) * space.stable[usize::from(edge[0] <= investor.horizon)];
            let accurate = (0.7 * (edge[0] - edge[1]) * pace).max(3.0);
            (stable
                * if edge[1] == 0.0 { self.caution.get() } else { 1.0 }
                * STABLE_RATIO.powi(time as i32))
            .max(accurate * TIME_RATIO.powi(time as i32))
            .min(1e15) as usize
                + time
        };
        Ok(Plan { steps: market.edges(investor.horizon).windows(2).map(steps).collect(), space })
    }

    /// One solve; none if it blows up.
    fn march(&self, levels: [usize; 2]) -> Result<Option<History>> {
        let Problem { market, investor, budget, .. } = *self.problem;
        let Plan { space, steps } = self.plan(levels)?;
        let (mut equations, mut recorder) =
            (Equations::new(market, investor, &space.meshes), Recorder::default());
        let (mut done, total) = (0, steps.iter().sum());
        for (edge, &count) in market.edges(investor.horizon).windows(2).zip(&steps) {
            let time = |left: usize| edge[1] + (edge[0] - edge[1]) * left as f64 / count as f64;
            for left in (0..=count).rev() {
                if equations.has_diverged() {
                    return market.check().map(|()| None);
                }
                if edge[1] == 0.0 {
                    recorder.offer(time(left), left, count, equations.values());
                }
                if left > 0 {
                    equations.step_back(time(left - 1), time(left));
                    done += 1;
                    budget.monitor.report("stepping the grid", done, total)?;
                }
            }
        }
        recorder.finish(space.meshes.clone()).map(Some)
    }
}

impl Refinable<2> for Solver<'_> {
    fn contraction(&self) -> [f64; 2] {
        [8.0, TIME_RATIO.powi(4)]
    }

    /// Where intensities reach zero the solution is not analytic, and gains little from more nodes.
    fn credible_gain(&self, [space, _]: [usize; 2], dimension: usize) -> f64 {
        let reaches_zero = |space: Arc<Space>| {
            space.meshes.iter().flat_map(|mesh| &mesh.bases).any(|basis| basis.at_zero.is_some())
        };
        let rough = dimension == 0 && self.space(space).is_ok_and(reaches_zero);
        if rough { 3.0 } else { 2.0 * self.contraction()[dimension] }
    }

    fn cost(&self, levels: [usize; 2]) -> f64 {
        let Some(&count) = NODES.get(levels[0]).filter(|_| self.failures.get() < MOST_FAILURES)
        else {
            return f64::INFINITY;
        };
        let axes = || self.problem.market.regimes.iter().map(|regime| regime.axes());
        if axes().map(|axes| (axes + 1) * count.pow(axes as u32)).sum::<usize>() > MOST_VALUES {
            return f64::INFINITY;
        }
        let Ok(Plan { steps, .. }) = self.plan(levels) else { return f64::INFINITY };
        let stage = |optimising: bool| -> f64 {
            let node = |d: f64| {
                0.3 + 0.002 * count as f64 * d * (d + 1.0) * (d + 5.0)
                    + if optimising { 0.7 + d } else { 0.1 * d }
            };
            axes().map(|axes| 3.0 + count.pow(axes as u32) as f64 * node(axes as f64)).sum()
        };
        steps
            .iter()
            .enumerate()
            .map(|(piece, &own)| 4.0 * own as f64 * stage(piece + 1 == steps.len()))
            .sum()
    }

    /// The investor's own tilt adds a drift that cannot be known beforehand, so a solve that blows
    /// up is tried again with shorter steps.
    fn solve(&self, levels: [usize; 2]) -> Result<Vec<f64>> {
        let caution = self.caution.get();
        let history = loop {
            match self.march(levels)? {
                Some(history) => break Arc::new(history),
                None if self.caution.get() < MOST_CAUTION => {
                    self.caution.set(2.0 * self.caution.get())
                }
                None => {
                    // Shorter steps did not help: the grid is too coarse, or there is no solution.
                    self.caution.set(caution);
                    self.failures
                        .set(self.failures.get() + usize::from(levels[0] >= TRUSTED_LEVEL));
                    return Ok(vec![f64::NAN; self.problem.probes().len() * self.problem.width()]);
                }
            }
        };
        if levels[0] < TRUSTED_LEVEL {
            self.caution.set(caution);
        }
        self.solved.borrow_mut().insert(levels, history.clone());
        self.problem.outputs(&*history)
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        self.problem.governing_error(outputs)
    }

    fn rounding(&self, value: f64) -> f64 {
        // The second term is what the barrier in the choice of weights may cost. The third is for
        // the domain's edges, whose effect is set by the tolerance and changes little with the level.
        self.problem.rounding(value)
            + 1e-10 * self.problem.investor.horizon * self.problem.budget.size
            + 0.05 * self.problem.budget.size * self.problem.budget.share(0.0, 1e-3)
    }
}
