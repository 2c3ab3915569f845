//! The PIDE on even nodes in ln Y, with or without an axis for the minimum.

mod domain;
mod equation;
mod kernel;
mod mesh;
mod stencil;
mod tables;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use obligor_core::{Diagnostics, Estimate, Result};
use obligor_grid::{Refinable, refine};
use realfft::RealFftPlanner;

use self::domain::{Domain, RATIO};
use self::equation::Equation;
use self::mesh::WIDTH;
pub(crate) use self::tables::Tables;
use super::{Answer, Request};

/// Each result is extrapolated from this many meshes.
const MESHES: usize = 3;
/// Each takes about 140 bytes.
const MOST_NODES: usize = 1_000_000;
/// In units of about a tenth of a microsecond.
const WORK_LIMIT: f64 = 1e8;

pub(super) fn solve(request: &Request, two_axes: bool) -> Result<Answer> {
    let rough = Domain::new(request, two_axes, 1e-4 * request.size(), 0.0).rough;
    let tolerance =
        request.tolerance(if rough { 3e-4 } else { 1e-6 } * if two_axes { 10.0 } else { 1.0 })?;
    let solver = Solver::new(request, Domain::new(request, two_axes, tolerance, 0.0));
    let domain = &solver.domain;
    let refined = refine(
        &solver,
        (tolerance - domain.truncation[0]).max(0.5 * tolerance),
        request.settings.work_limit(WORK_LIMIT)?,
    )?;
    let mesh = domain.mesh(refined.levels()[0] + MESHES - 1);
    let output = |(&[value, shares], state): (&[Estimate; 2], &[f64; 2])| {
        [
            value + Estimate::new(request.claim.barrier_recovery, domain.truncation[0]),
            shares + Estimate::new(0.0, domain.truncation[1] / state[0]),
        ]
    };
    let diagnostics = Diagnostics::new(if domain.has_two_axes() { "two-axes" } else { "one-axis" })
        .with_count("nodes", mesh.size())
        .with_count("steps", solver.steps(refined.levels()[1]))
        .with_count("solves", solver.solved.borrow().len());
    Ok(Answer {
        outputs: refined.outputs().as_chunks().0.iter().zip(request.states).map(output).collect(),
        tolerance,
        diagnostics,
    })
}

struct Solver<'a> {
    request: &'a Request<'a>,
    domain: Domain,
    fewest_steps: f64,
    /// The jumps' index Y.
    activity: f64,
    planner: RefCell<RealFftPlanner<f64>>,
    /// The payoff on each mesh, which every number of steps shares.
    terminals: RefCell<BTreeMap<usize, Vec<f64>>>,
    /// The outputs on single meshes.
    solved: RefCell<BTreeMap<[usize; 2], Vec<f64>>>,
}

impl<'a> Solver<'a> {
    fn new(request: &'a Request<'a>, domain: Domain) -> Self {
        let (model, life) = (request.model, request.life());
        let typical = |state: &[f64; 2]| {
            model.hazard.at(request.time + 0.5 * life, state[0], state[0]).unwrap_or(0.0)
        };
        let hazard = model.hazard.timed().map_or_else(
            || request.states.iter().map(typical).fold(0.0, f64::max),
            |own| own.largest(request.claim.maturity),
        );
        let pace = (hazard + model.rate.abs()).max(model.variance_rate).max(model.growth().abs());
        Self {
            request,
            domain,
            fewest_steps: (pace * life).clamp(2.0, 300.0),
            activity: model.asset.process.jumps().map_or(0.0, |jumps| jumps.activity()),
            planner: RefCell::default(),
            terminals: RefCell::default(),
            solved: RefCell::default(),
        }
    }

    fn steps(&self, level: usize) -> usize {
        (self.fewest_steps * RATIO.powi(level as i32)).ceil() as usize
    }

    /// The powers of the step in the error.
    fn powers(&self) -> [f64; MESHES - 1] {
        let activity = self.activity;
        let bounded = self.domain.has_two_axes() || self.domain.clearance.is_finite();
        match (bounded, self.domain.rough) {
            (_, true) => [1.0, 2.0],
            (true, _) if activity > 1.1 => [3.0 - activity, 2.0],
            (true, _)
                if self.domain.has_two_axes()
                    || self.request.model.asset.process.jumps().is_some() =>
            {
                [2.0, 3.0]
            }
            _ => [2.0, 4.0 - activity],
        }
    }

    fn on_mesh(&self, levels: [usize; 2]) -> Result<Vec<f64>> {
        if let Some(outputs) = self.solved.borrow().get(&levels) {
            return Ok(outputs.clone());
        }
        let (mesh, steps, mut outputs) =
            (self.domain.mesh(levels[0]), self.steps(levels[1]), Vec::new());
        let mut equation =
            Equation::new(self.request, &self.domain, &mesh, steps, &mut self.planner.borrow_mut());
        let mut terminals = self.terminals.borrow_mut();
        let terminal = match terminals.entry(levels[0]) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(equation.terminal()?),
        };
        equation.march(terminal.clone(), steps, &[self.request.time], false, |tables| {
            outputs.extend(self.request.states.iter().flat_map(|&state| {
                tables.each_ref().map(|table| mesh.read::<WIDTH>(table, state))
            }));
        })?;
        self.solved.borrow_mut().insert(levels, outputs.clone());
        Ok(outputs)
    }
}

impl Refinable<2> for Solver<'_> {
    fn contraction(&self) -> [f64; 2] {
        [RATIO.powi(if self.domain.rough { 2 } else { 4 }), RATIO.powi(4)]
    }

    fn cost(&self, [space, time]: [usize; 2]) -> f64 {
        let mesh = self.domain.mesh(space + MESHES - 1);
        let transformed = self.request.model.asset.process.jumps().is_some() || self.domain.rough;
        let each = if transformed {
            3.0 * mesh.count as f64 * mesh.rows as f64
        } else {
            mesh.size() as f64
        };
        if mesh.rows as f64 * mesh.count as f64 > MOST_NODES as f64 || mesh.count > MOST_NODES / 8 {
            return f64::INFINITY;
        }
        1.5 * each * self.steps(time) as f64 + 50.0 * mesh.count as f64
    }

    fn solve(&self, [space, time]: [usize; 2]) -> Result<Vec<f64>> {
        let mut rows: Vec<Vec<f64>> = (space..space + MESHES)
            .map(|space| self.on_mesh([space, time]))
            .collect::<Result<_>>()?;
        for power in self.powers() {
            let gain = (RATIO.powf(power) - 1.0).recip();
            let improve = |pair: &[Vec<f64>]| {
                pair[0]
                    .iter()
                    .zip(&pair[1])
                    .map(|(coarse, fine)| fine + gain * (fine - coarse))
                    .collect()
            };
            rows = rows.windows(2).map(improve).collect();
        }
        Ok(rows.swap_remove(0))
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        let share = if self.domain.rough { 1e-3 } else { 1e-2 };
        let weighed = outputs
            .as_chunks()
            .0
            .iter()
            .zip(self.request.states)
            .flat_map(|(&[value, shares], state)| [value, shares * (share * state[0])]);
        Estimate::worst_of(Estimate::default(), &weighed.collect::<Vec<_>>()).error()
    }

    /// With no diffusion the size of the first-order term drifts as the step passes the scales of the
    /// jumps, too slowly for three meshes to show, and most of all when small jumps are few. So a share
    /// of that term is not trusted.
    fn unseen_error(&self, [space, time]: [usize; 2], dimension: usize, output: usize) -> f64 {
        if dimension != 0 || !self.domain.rough {
            return 0.0;
        }
        let [coarse, fine] =
            [2, 1].map(|back| self.solved.borrow()[&[space + MESHES - back, time]][output]);
        // The value is also singular at the barrier, and nodes that miss that prove nothing.
        let (mesh, spot) =
            (self.domain.mesh(space + MESHES - 1), self.request.states[output / 2][0]);
        let blind = self.domain.clearance < 3.0 * mesh.step && spot < mesh.price(2.0);
        let share = if self.activity < 0.45 { 0.15 } else { 0.03 };
        share * (fine - coarse).abs() / (RATIO - 1.0) + if blind { fine.abs() } else { 0.0 }
    }

    fn rounding(&self, value: f64) -> f64 {
        1e-11 * value.abs()
    }
}
