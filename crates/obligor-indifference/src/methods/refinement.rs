//! Refining either grid solver in space and time, with extrapolation.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use obligor_core::{Diagnostics, Error, Estimate, Result};
use obligor_grid::{Refinable, refine};

use super::field::{Field, Slices};
use super::{Answer, Budget};
use crate::methods;
use crate::request::Request;
use crate::vector::Point;

/// In units of about ten nanoseconds.
const WORK_LIMIT: f64 = 1.2e9;
/// How far the first round, which nothing can cut short, may pass the work limit.
const LONGEST_START: f64 = 4.0 * WORK_LIMIT;
/// The most values held at once: 1.6 GB.
pub(super) const MOST_VALUES: f64 = 2e8;
/// Steps grow away from maturity with this power, to follow the layer at a kink. A cubic law needs
/// so fine a first grid that it takes several times as long for the same error.
pub(super) const GRADING: f64 = 2.0;
/// Past this γ × jump in the payoff, the steps converge slowly and unevenly at every level.
const DREADED_JUMP: f64 = 20.0;
/// Points of a region at which the error is measured.
const PROBES: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stepping {
    /// Symmetric steps that grow away from maturity, as many as the tolerance needs.
    Graded,
    /// The paper's scheme with this many steps.
    Equal(usize),
}

/// A solver at a level of resolution in space and a number of time steps.
pub(super) trait Solver {
    /// The two numbers of steps that a level in time combines; the same if time needs no refining.
    fn steps(&self, level: usize) -> [usize; 2];

    /// What one level divides the spacing by, if space has a second-order error to cancel too.
    fn spacing_ratio(&self) -> Option<f64> {
        None
    }

    /// What one level divides the error in space by.
    fn contraction(&self) -> f64;

    /// The work, which is infinite if the grid would not fit in memory.
    fn cost(&self, space: usize, steps: usize) -> f64;

    fn solve(&self, space: usize, steps: usize) -> Result<Slices>;
}

/// 1, 2, 3, 4, 6, 8, 12, 16 and so on.
pub(super) fn ladder(level: usize) -> usize {
    match level {
        0 => 1,
        _ => (2 + usize::from(level.is_multiple_of(2))) << ((level - 1) / 2).min(30),
    }
}

/// The calendar times from `end` back to `start` of steps that grow like a `power`. Each stretch
/// between jumps of coefficients gets `steps` of them, so that all shrink alike, as extrapolation needs.
pub(super) fn graded_times(
    request: &Request,
    [start, end]: [f64; 2],
    steps: usize,
    power: f64,
) -> Vec<f64> {
    let shares = request.model.breaks(end).map(|time| (end - time) / (end - start));
    let inner = shares.filter(|share| (1e-9..1.0 - 1e-9).contains(share));
    let mut edges: Vec<f64> =
        inner.chain([0.0, 1.0]).map(|share| share.powf(power.recip())).collect();
    edges.sort_by(f64::total_cmp);
    edges.dedup_by(|later, earlier| *later - *earlier < 1e-10);
    let places = edges.windows(2).flat_map(|edge| {
        (0..steps).map(|j| edge[0] + (edge[1] - edge[0]) * j as f64 / steps as f64)
    });
    places.map(|place| end - (end - start) * place.powf(power)).chain([start]).collect()
}

pub(super) fn solve(
    request: &Request,
    solver: &dyn Solver,
    stepping: Stepping,
    budget: Budget,
) -> Result<Answer> {
    let problem = Problem {
        request,
        solver,
        budget,
        probes: request.probes(PROBES),
        solved: RefCell::default(),
    };
    if problem.cost([2, 2]) > LONGEST_START * budget.effort.max(1.0) {
        let (field, found) = match stepping {
            Stepping::Equal(steps) if steps > 8 => {
                ("method.steps", "steps so short that the grid is too fine")
            }
            _ => (
                "assets",
                "a range of prices too wide for a grid at these volatilities and this risk aversion",
            ),
        };
        return Err(Error::input(
            field,
            found,
            "a problem whose first grid fits in memory and takes minutes at most",
        ));
    }
    let refined = refine(&problem, budget.tolerance, WORK_LIMIT * budget.effort)?;
    let (name, steps) = match stepping {
        Stepping::Graded => ("adaptive", solver.steps(refined.levels()[1])[1]),
        Stepping::Equal(steps) => ("splitting", steps),
    };
    let field = problem.field(refined.levels())?;
    let solved = problem.solved.borrow();
    let work: f64 = solved.keys().map(|&[space, steps]| solver.cost(space, steps)).sum();
    let diagnostics = Diagnostics::new(name)
        .with_count("steps", steps)
        .with_count("space level", refined.levels()[0])
        .with_count("solves", solved.len())
        .with_count("work", work as usize);
    Ok(Answer { outputs: refined.outputs().to_vec(), field: Some(field), diagnostics })
}

struct Problem<'a> {
    request: &'a Request<'a>,
    solver: &'a dyn Solver,
    budget: Budget<'a>,
    probes: Vec<Point>,
    /// By level in space and number of steps, since neighbouring extrapolations share solves.
    solved: RefCell<BTreeMap<[usize; 2], Arc<Slices>>>,
}

impl Problem<'_> {
    /// The solves that these levels combine, each a weight, a level in space and a number of steps.
    fn terms(&self, [space, time]: [usize; 2]) -> Vec<(f64, [usize; 2])> {
        let [coarse, fine] = self.solver.steps(time);
        let in_time = extrapolation([coarse, fine], fine as f64 / coarse as f64);
        let in_space =
            extrapolation([space, space + 1], self.solver.spacing_ratio().unwrap_or(1.0));
        let with_each = |&(weight, space): &(f64, usize)| {
            in_time.iter().map(move |&(own, steps)| (weight * own, [space, steps]))
        };
        in_space.iter().flat_map(with_each).collect()
    }

    fn field(&self, levels: [usize; 2]) -> Result<Field> {
        let mut solved = self.solved.borrow_mut();
        let mut terms = Vec::new();
        for (weight, [space, steps]) in self.terms(levels) {
            let slices = match solved.get(&[space, steps]) {
                Some(slices) => slices.clone(),
                None => Arc::new(self.solver.solve(space, steps)?),
            };
            self.request.check()?;
            solved.insert([space, steps], slices.clone());
            terms.push((weight, slices));
        }
        Ok(Field(terms))
    }
}

/// The weights that cancel a second-order error between two resolutions a `ratio` apart.
fn extrapolation([coarse, fine]: [usize; 2], ratio: f64) -> Vec<(f64, usize)> {
    if ratio == 1.0 {
        return vec![(1.0, coarse)];
    }
    let excess = (ratio * ratio - 1.0).recip();
    vec![(1.0 + excess, fine), (-excess, coarse)]
}

impl Refinable<2> for Problem<'_> {
    fn contraction(&self) -> [f64; 2] {
        [self.solver.contraction(), 2.8]
    }

    /// The first levels have so few steps, or so few nodes beside a kink, that theory is no guide.
    fn credible_gain(&self, levels: [usize; 2], dimension: usize) -> f64 {
        let usual = 2.0 * self.contraction()[dimension];
        let Request { model, claim, .. } = self.request;
        let dreaded = model.risk_aversion * claim.payoff.jump() * self.budget.size > DREADED_JUMP;
        match (dimension, levels[dimension]) {
            (1, level) if level == 2 || dreaded => 1.0,
            (1, 3) => 2.0,
            (0, 2) if self.solver.spacing_ratio().is_some() => 2.0,
            _ => usual,
        }
    }

    fn cost(&self, levels: [usize; 2]) -> f64 {
        let solved = self.solved.borrow();
        let new = self.terms(levels).into_iter().filter(|(_, own)| !solved.contains_key(own));
        new.map(|(_, [space, steps])| self.solver.cost(space, steps)).sum()
    }

    fn solve(&self, levels: [usize; 2]) -> Result<Vec<f64>> {
        let field = self.field(levels)?;
        Ok(self.probes.iter().flat_map(|logs| field.read(self.request.model, 0.0, logs)).collect())
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        Estimate::worst_of(outputs[0], outputs.iter().step_by(2)).error()
    }

    /// Tails and cells are cut at a share of the tolerance, which a change of level may not show.
    fn rounding(&self, value: f64) -> f64 {
        1e-12 * (value.abs() + self.budget.size) + 0.05 * methods::aim(&self.budget)
    }
}
