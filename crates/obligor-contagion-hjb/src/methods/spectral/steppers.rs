//! Steps back in time: explicit ones, and implicit-explicit ones where an axis is graded.

use obligor_core::Result;
use obligor_grid::{Imex, SplitSystem};
use rayon::prelude::*;

use super::equations::System;
use super::implicit::Implicit;
use crate::Investor;
use crate::market::Market;
use crate::methods::mesh::{Block, Mesh};

/// Steps that differ by less than this share differ by rounding, and share a factorisation.
const SAME_STEP: f64 = 1e-10;
/// Regimes are handed to other threads once all together have so many unknowns.
const PARALLEL_UNKNOWNS: usize = 8192;

pub(super) const EXPLICIT_STAGES: usize = 4;
pub(super) const IMEX_STAGES: usize = 6;

/// A method that steps one block of values for each regime.
pub(super) trait Stepper {
    fn values(&self) -> &[Block];

    /// One step from calendar time `end` back to `start`.
    fn step_back(&mut self, start: f64, end: f64);
}

/// The stepper that suits the `meshes`, starting from `values`.
pub(super) fn stepper<'a>(
    market: &'a Market,
    investor: &'a Investor,
    meshes: &'a [Mesh],
    values: Vec<Block>,
) -> Result<Box<dyn Stepper + 'a>> {
    let system = System::new(market, investor, meshes);
    let stage = values.clone();
    if !meshes[0].bases.iter().any(|basis| basis.is_implicit) {
        return Ok(Box::new(RungeKutta { system, next: values.clone(), values, stage }));
    }
    let size = values.iter().map(Vec::len).sum();
    let implicit = |(regime, mesh)| Implicit::new(market, regime, mesh);
    let increments = Increments {
        system,
        implicit: market
            .regimes
            .par_iter()
            .zip(meshes)
            .with_min_len(regimes_per_task(size))
            .map(implicit)
            .collect::<Result<_>>()?,
        values,
        stage,
        stiff_rates: vec![0.0; size],
        weight: 0.0,
        step: [0.0; 2],
    };
    Ok(Box::new(ImplicitExplicit { imex: Imex::new(size), increments, change: vec![0.0; size] }))
}

/// One row of a Butcher tableau in which each stage uses only the one before.
struct TableauRow {
    /// The share of the step at which the stage is evaluated.
    node: f64,
    /// Its weight in the step, in sixths.
    weight: f64,
    /// The share of the step at which the next stage, if any, is evaluated.
    next_node: Option<f64>,
}

const TABLEAU: [TableauRow; EXPLICIT_STAGES] = [
    TableauRow { node: 0.0, weight: 1.0, next_node: Some(0.5) },
    TableauRow { node: 0.5, weight: 2.0, next_node: Some(0.5) },
    TableauRow { node: 0.5, weight: 2.0, next_node: Some(1.0) },
    TableauRow { node: 1.0, weight: 1.0, next_node: None },
];

/// The classical Runge–Kutta method.
struct RungeKutta<'a> {
    system: System<'a>,
    /// The values before the step.
    values: Vec<Block>,
    /// Those at which the present stage is evaluated.
    stage: Vec<Block>,
    /// Those after the step, as far as the stages so far give them.
    next: Vec<Block>,
}

impl RungeKutta<'_> {
    /// Adds the rates just found to the step, and sets the values for the next stage.
    fn add_stage(&mut self, row: &TableauRow, length: f64) {
        let weight = row.weight * length / 6.0;
        for (regime, rates) in self.system.rates().enumerate() {
            let targets = self.next[regime].iter_mut().zip(&mut self.stage[regime]);
            for ((next, stage), (value, rate)) in targets.zip(self.values[regime].iter().zip(rates))
            {
                *next += weight * rate;
                *stage = row.next_node.map_or(*next, |node| value + node * length * rate);
            }
        }
    }
}

impl Stepper for RungeKutta<'_> {
    fn values(&self) -> &[Block] {
        &self.values
    }

    fn step_back(&mut self, start: f64, end: f64) {
        let length = end - start;
        for row in &TABLEAU {
            self.system.find_rates(&self.stage, end - row.node * length, [start, end]);
            self.add_stage(row, length);
        }
        for (values, next) in self.values.iter_mut().zip(&self.next) {
            values.copy_from_slice(next);
        }
    }
}

/// [`Imex`], on the change in the values over a step.
///
/// Rounding in the factors is in proportion to what is solved for, and next to zero the diagonal is
/// up to 10¹⁰. The change is small enough for that, and the values are not.
struct ImplicitExplicit<'a> {
    imex: Imex,
    increments: Increments<'a>,
    change: Vec<f64>,
}

impl Stepper for ImplicitExplicit<'_> {
    fn values(&self) -> &[Block] {
        &self.increments.values
    }

    fn step_back(&mut self, start: f64, end: f64) {
        self.increments.begin_step(start, end);
        self.change.fill(0.0);
        self.imex.step(&mut self.increments, 0.0, end - start, &mut self.change);
        let values = self.increments.values.iter_mut().flatten();
        values.zip(&self.change).for_each(|(value, change)| *value += change);
    }
}

/// The equations of the change since the step began, with all blocks one after another.
struct Increments<'a> {
    system: System<'a>,
    implicit: Vec<Option<Implicit>>,
    /// The values before the step.
    values: Vec<Block>,
    /// Those at which the present stage is evaluated.
    stage: Vec<Block>,
    /// The stiff operator on `values`, which is a constant source for the change.
    stiff_rates: Vec<f64>,
    /// The weight of the last factorisation.
    weight: f64,
    /// The calendar times at which the step starts and ends.
    step: [f64; 2],
}

impl Increments<'_> {
    fn begin_step(&mut self, start: f64, end: f64) {
        self.step = [start, end];
        self.stiff_rates.fill(0.0);
        let values = &self.values;
        in_each_regime(
            &mut self.implicit,
            values,
            &mut self.stiff_rates,
            |regime, implicit, rates| {
                implicit.add_product(&values[regime], rates);
            },
        );
    }
}

impl SplitSystem for Increments<'_> {
    /// [`Imex`] asks for this only as a step begins, when nothing has changed.
    fn stiff(&mut self, _: f64, change: &[f64], out: &mut [f64]) {
        debug_assert!(change.iter().all(|&change| change == 0.0), "the start of a step");
        out.fill(0.0);
    }

    fn mild(&mut self, elapsed: f64, change: &[f64], out: &mut [f64]) {
        let [start, end] = self.step;
        let pairs = self.values.iter().flatten().zip(change);
        for (stage, (value, change)) in self.stage.iter_mut().flatten().zip(pairs) {
            *stage = value + change;
        }
        self.system.find_rates(&self.stage, end - elapsed, [start, end]);
        let pairs = self.system.rates().flatten().zip(&self.stiff_rates);
        out.iter_mut().zip(pairs).for_each(|(out, (mild, stiff))| *out = mild + stiff);
    }

    fn factor(&mut self, _: f64, weight: f64) {
        if (weight - self.weight).abs() > SAME_STEP * weight {
            self.weight = weight;
            let regimes =
                self.implicit.par_iter_mut().with_min_len(regimes_per_task(self.stiff_rates.len()));
            regimes.filter_map(Option::as_mut).for_each(|implicit| implicit.factor(weight));
        }
    }

    fn solve(&mut self, change: &mut [f64]) {
        in_each_regime(&mut self.implicit, &self.values, change, |_, implicit, part| {
            implicit.solve(part)
        });
    }
}

/// The fewest regimes that are worth a task of their own, if all have so many `unknowns`.
fn regimes_per_task(unknowns: usize) -> usize {
    if unknowns < PARALLEL_UNKNOWNS { usize::MAX } else { 1 }
}

/// Does `work` in each regime that has an implicit part, on the part of `all` that matches its block.
fn in_each_regime(
    implicit: &mut [Option<Implicit>],
    blocks: &[Block],
    mut all: &mut [f64],
    work: impl Fn(usize, &mut Implicit, &mut [f64]) + Sync,
) {
    let is_small = all.len() < PARALLEL_UNKNOWNS;
    let regimes =
        implicit.iter_mut().zip(blocks).enumerate().filter_map(|(regime, (own, block))| {
            let part = all.split_off_mut(..block.len()).expect("a part for each block");
            Some((regime, own.as_mut()?, part))
        });
    let in_regime =
        |(regime, own, part): (usize, &mut Implicit, &mut [f64])| work(regime, own, part);
    if is_small {
        regimes.for_each(in_regime);
    } else {
        regimes.collect::<Vec<_>>().into_par_iter().for_each(in_regime);
    }
}
