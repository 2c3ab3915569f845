//! The solver for drifts and volatilities that vary.
//!
//! For a field V, the equation C_τ = ½V²C − ½γ(VC)² is solved by a certainty equivalent over V's
//! flow for a Gaussian time. The market's noise is one such field, the paper's ∂/∂η, and each
//! asset's own noise another. V² has a first-order part that the pricing equation does not, so that
//! part is taken off the drift. Values live on one grid of log prices and are interpolated.

mod domain;
mod motion;
mod transport;

use obligor_core::Result;

use self::motion::Motion;
use super::Budget;
use super::field::Slices;
use super::frame::Frame;
use super::projection::project;
use super::reach::Reach;
use super::refinement::{GRADING, MOST_VALUES, Solver, Stepping, graded_times, ladder};
use crate::methods;
use crate::methods::lattice::{Lattice, node_count};
use crate::request::Request;
use crate::vector::{Point, moved, unit};

pub(super) struct Flows<'a> {
    request: &'a Request<'a>,
    frame: &'a Frame,
    reach: &'a [Reach],
    stepping: Stepping,
    budget: Budget<'a>,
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
    Move(Motion),
    Default,
    /// The parts have all reached `start`, so the values are those of that time.
    Keep,
}

impl<'a> Flows<'a> {
    pub(super) fn new(
        request: &'a Request,
        frame: &'a Frame,
        reach: &'a [Reach],
        stepping: Stepping,
        budget: Budget<'a>,
    ) -> Self {
        Self { request, frame, reach, stepping, budget }
    }

    fn schedule(&self, steps: usize) -> Vec<Step> {
        let (request, maturity) = (self.request, self.request.claim.maturity);
        let own: Vec<Part> =
            (0..request.assets()).map(Motion::Own).chain([Motion::Drift]).map(Part::Move).collect();
        let default = Vec::from_iter(request.model.default.is_some().then_some(Part::Default));
        let market = [Part::Move(Motion::Market)];
        let mut schedule = Vec::new();
        match self.stepping {
            Stepping::Graded => {
                let parts = [&own[..], &default, &market].concat();
                for &[end, start] in
                    graded_times(request, [0.0, maturity], steps, GRADING).array_windows()
                {
                    schedule.extend(symmetric(&parts, start, end));
                    schedule.push(Step { part: Part::Keep, start, end });
                }
            }
            // Each of the paper's three parts is solved in `steps` steps of its own, or its share of them.
            Stepping::Equal(count) => {
                for index in (0..count).rev() {
                    let [start, end] =
                        [index, index + 1].map(|i| maturity * i as f64 / count as f64);
                    let (inner, power) = if index + 1 == count {
                        (steps, GRADING)
                    } else {
                        (steps.div_ceil(count), 1.0)
                    };
                    for parts in [&market[..], &own, &default] {
                        let times = graded_times(request, [start, end], inner, power);
                        schedule.extend(
                            times
                                .array_windows()
                                .flat_map(|&[end, start]| symmetric(parts, start, end)),
                        );
                    }
                    schedule.push(Step { part: Part::Keep, start, end });
                }
            }
        }
        schedule
    }

    fn at_maturity(&self, space: usize) -> Lattice {
        let request = self.request;
        let axes: Vec<_> =
            (0..request.assets()).map(|axis| (axis, request.model.risk_aversion)).collect();
        let payoff = |offset: &Point| request.payoff(&moved(self.frame.origin, 1.0, *offset));
        project(
            domain::rulers(self, space),
            &axes,
            methods::cell_tolerance(&self.budget, space),
            payoff,
        )
    }
}

/// Strang's splitting: the last part takes a whole step, between half steps of the others.
fn symmetric(parts: &[Part], start: f64, end: f64) -> Vec<Step> {
    let Some((&last, others)) = parts.split_last() else { return Vec::new() };
    let middle = 0.5 * (start + end);
    let before = others.iter().map(|&part| Step { part, start: middle, end });
    let after = others.iter().rev().map(|&part| Step { part, start, end: middle });
    before.chain([Step { part: last, start, end }]).chain(after).collect()
}

impl Solver for Flows<'_> {
    fn steps(&self, level: usize) -> [usize; 2] {
        // Extrapolating from a near number of steps would magnify the errors of interpolation.
        match self.request.assets() {
            1 | 2 => [1, 2].map(|times| times * ladder(level + 1)),
            _ => [level, level + 1].map(ladder),
        }
    }

    /// Until the nodes resolve the layer at a kink, projecting the payoff is of second order.
    fn spacing_ratio(&self) -> Option<f64> {
        (self.request.assets() <= 2).then_some(domain::RATIO)
    }

    fn contraction(&self) -> f64 {
        domain::RATIO.powi(3)
    }

    fn cost(&self, space: usize, steps: usize) -> f64 {
        let (nodes, schedule) = (node_count(&domain::rulers(self, space)), self.schedule(steps));
        let kept = schedule
            .iter()
            .filter(|step| self.request.through_time && matches!(step.part, Part::Keep));
        // The coarser solves are kept too.
        if nodes * (8 + 6 * kept.count()) as f64 > MOST_VALUES {
            return f64::INFINITY;
        }
        let each = schedule.iter().map(|step| match step.part {
            Part::Move(motion) => transport::cost(self.request, motion),
            Part::Default => 6.0,
            Part::Keep => 0.0,
        });
        nodes * (20.0 + each.sum::<f64>())
    }

    fn solve(&self, space: usize, steps: usize) -> Result<Slices> {
        let (request, origin, schedule) = (self.request, self.frame.origin, self.schedule(steps));
        let mut lattice = self.at_maturity(space);
        let mut kept =
            Vec::from_iter(request.through_time.then(|| (request.claim.maturity, lattice.clone())));
        let mut scratch = [lattice.values.clone(), lattice.values.clone()];
        let locate = lattice.locator();
        for (index, &Step { part, start, end }) in schedule.iter().enumerate() {
            match part {
                Part::Move(motion) => {
                    transport::apply(request, motion, [start, end], &mut lattice, &mut scratch)
                }
                Part::Default => {
                    let step = request.default_step(start, end);
                    lattice
                        .update(|place, value| step(&|| moved(origin, 1.0, locate(place)), value));
                }
                Part::Keep if request.through_time || start == 0.0 => {
                    kept.push((start, lattice.clone()))
                }
                Part::Keep => {}
            }
            request.check()?;
            self.budget.monitor.report("following the flows", index + 1, schedule.len())?;
        }
        kept.reverse();
        Slices::new(origin, (0..request.assets()).map(unit).collect(), kept)
    }
}
