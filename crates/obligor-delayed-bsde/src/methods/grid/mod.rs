//! The equation with no delay, as a semilinear PDE in x = ln S less its usual drift.
//!
//! The clean value and each adjustment are solved side by side, and the value is their sum.

mod equation;
mod space;

use std::cell::RefCell;
use std::collections::btree_map::{BTreeMap, Entry};

use obligor_core::{Diagnostics, Estimate, Result};
use obligor_grid::{Imex, Refinable, refine};

use self::equation::{Equation, LANES};
use self::space::Space;
use super::{Answer, Request};

/// What one level divides the steps by, in space and in time.
const RATIO: f64 = 1.5;
/// In nodes times steps.
const WORK_LIMIT: f64 = 2e7;

/// The solution with no delay at some times, to be read at any spot.
pub(super) struct Table {
    space: Space,
    /// For each time, the frame's shift, and the value and its slope at each node.
    rows: Vec<(f64, Vec<[f64; 2]>)>,
}

impl Table {
    /// The value and its slope in ln S, at the time numbered `k`.
    #[inline]
    pub(super) fn at(&self, k: usize, log_spot: f64) -> [f64; 2] {
        let (shift, row) = &self.rows[k];
        self.space.interpolate(row, log_spot - shift)
    }
}

/// A solved PDE that can be run again to fill a table.
pub(super) struct Solved<'a> {
    solver: Solver<'a>,
    levels: [usize; 2],
    pub(super) answer: Answer,
}

impl<'a> Solved<'a> {
    pub(super) fn new(request: &'a Request<'a>, tolerance: f64) -> Result<Self> {
        let solver = Solver::new(request)?;
        let refined = refine(&solver, tolerance, request.settings.work_limit(WORK_LIMIT)?)?;
        let (levels, outputs) = (refined.levels(), refined.outputs());
        let diagnostics = Diagnostics::new("finite-differences")
            .with_count("nodes", solver.space(levels[0])?.axis.len())
            .with_count("steps", solver.steps(levels)?)
            .with_count("solves", refined.solves())
            .with_count("work", refined.work() as usize);
        let parts = Some(std::array::from_fn(|lane| outputs[2 + lane]));
        Ok(Self {
            answer: Answer {
                parts,
                ..Answer::bare([outputs[0], outputs[1]], tolerance, diagnostics)
            },
            solver,
            levels,
        })
    }

    /// The root mean square volatility at today's spot.
    pub(super) fn volatility(&self) -> f64 {
        self.solver.frame.volatility
    }

    /// The solution at `times`, which increase from 0 to maturity.
    pub(super) fn table(&self, times: &[f64]) -> Result<Table> {
        let (space, mut rows) = (self.solver.space(self.levels[0])?, Vec::new());
        self.solver.march(
            &space,
            self.solver.steps(self.levels)?,
            times,
            |equation, time, state| {
                rows.push((self.solver.frame.shift(time), equation.values_and_slopes(state)));
            },
        )?;
        rows.reverse();
        Ok(Table { space, rows })
    }
}

pub(super) fn solve(request: &Request, tolerance: f64) -> Result<Answer> {
    Ok(Solved::new(request, tolerance)?.answer)
}

struct Solver<'a> {
    request: &'a Request<'a>,
    frame: space::Frame<'a>,
    breaks: Vec<f64>,
    /// The payoff by the number of nodes, which every number of steps shares.
    terminals: RefCell<BTreeMap<usize, Vec<[f64; LANES]>>>,
}

impl<'a> Solver<'a> {
    fn new(request: &'a Request<'a>) -> Result<Self> {
        let Request { model, claim, driver, .. } = request;
        let others = [
            model.asset.volatility.timed(),
            claim.dividend.timed(),
            Some(&model.collateral.delay.time_weight),
        ];
        let breaks = driver
            .functions()
            .chain(others.into_iter().flatten())
            .flat_map(|function| function.breaks());
        Ok(Self {
            request,
            terminals: RefCell::default(),
            frame: space::Frame::new(request)?,
            breaks: breaks.copied().filter(|&time| time < claim.maturity).collect(),
        })
    }

    /// The domain widens with the level, so that the estimate covers it.
    fn space(&self, level: usize) -> Result<Space> {
        self.frame.space(5.0 + 0.3 * level as f64, 0.15 / RATIO.powi(level as i32))
    }

    fn steps(&self, [space, time]: [usize; 2]) -> Result<usize> {
        let Request { driver, claim, model, .. } = self.request;
        let [in_value, in_hedge] = driver.steepness(claim.maturity);
        // The hedge's spread is an explicit drift, which either short steps or diffusion keep stable.
        let drift = (in_hedge / self.space(space)?.finest())
            .min((in_hedge / self.frame.volatility).powi(2));
        let pace = (in_value + model.risk_free_rate.largest(claim.maturity))
            .max(self.frame.volatility.powi(2))
            .max(drift.max(0.0));
        Ok(((pace * claim.maturity).clamp(4.0, 1e4) * RATIO.powi(time as i32)).ceil() as usize)
    }

    /// Steps back from maturity, and shows the state to `visit` at each of `stops`.
    fn march(
        &self,
        space: &Space,
        steps: usize,
        stops: &[f64],
        mut visit: impl FnMut(&mut Equation, f64, &[[f64; LANES]]),
    ) -> Result<()> {
        let maturity = self.request.claim.maturity;
        let mut equation = Equation::new(self.request, &self.frame, space);
        let mut state = match self.terminals.borrow_mut().entry(space.axis.len()) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(new) => new.insert(equation.terminal()?).clone(),
        };
        let mut stepper = Imex::new(state.len() * LANES);
        let mut edges = [&self.breaks, stops, &[0.0, maturity]].concat();
        edges.sort_by(|a, b| b.total_cmp(a));
        edges.dedup();
        // Steps are even in the root of the time left, as the payoff's kinks spread.
        let place = |time: f64| (1.0 - time / maturity).sqrt();
        for (i, &end) in edges.iter().enumerate() {
            if stops.contains(&end) {
                visit(&mut equation, end, &state);
            }
            let Some(&start) = edges.get(i + 1) else { break };
            let count = (((place(start) - place(end)) * steps as f64).ceil() as usize).max(1);
            let left = |j: usize| {
                maturity
                    * (place(end) + (place(start) - place(end)) * j as f64 / count as f64).powi(2)
            };
            equation.enter([start, end]);
            for j in (0..count).filter(|&j| left(j + 1) > left(j)) {
                equation.step(&mut stepper, left(j), left(j + 1) - left(j), &mut state)?;
                self.request.settings.monitor().report(
                    "stepping the grid",
                    (steps as f64 * place(maturity - left(j))) as usize,
                    steps,
                )?;
            }
        }
        Ok(())
    }
}

impl Refinable<2> for Solver<'_> {
    fn contraction(&self) -> [f64; 2] {
        [RATIO.powi(3); 2]
    }

    fn cost(&self, levels: [usize; 2]) -> f64 {
        let points = || {
            Ok::<_, obligor_core::Error>(
                self.space(levels[0])?.axis.len() as f64
                    * (self.steps(levels)? + self.breaks.len()) as f64,
            )
        };
        points().unwrap_or(f64::INFINITY)
    }

    fn solve(&self, levels: [usize; 2]) -> Result<Vec<f64>> {
        let (space, mut outputs) = (self.space(levels[0])?, Vec::new());
        self.march(&space, self.steps(levels)?, &[0.0], |equation, _, state| {
            outputs = [&equation.values_and_slopes(state)[space.centre][..], &state[space.centre]]
                .concat();
        })?;
        Ok(outputs)
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        Estimate::worst_of(outputs[0], [&outputs[0], &(outputs[1] * 0.01)]).error()
    }

    fn rounding(&self, value: f64) -> f64 {
        1e-12 * value.abs() + 1e-13 * self.request.size()
    }
}
