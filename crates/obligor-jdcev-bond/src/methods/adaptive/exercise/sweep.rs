//! One backward sweep at one resolution: time steps, with coupons and exercise between them.

use obligor_core::Result;
use obligor_grid::Adi;
use obligor_grid::error_control::Interval;

use super::Problem;
use super::conditions::{exercise_in_window, exercise_on_date};
use super::kink::Smoothing;
use super::operators::{Operators, STENCIL};
use super::resolution::Grid;
use crate::methods::adaptive::derivatives::Bump;
use crate::methods::adaptive::frame::Frame;

/// What a sweep gives. A right that holds only today has not been used yet.
pub(super) struct Today {
    /// The bond's value from each starting point.
    pub(super) values: Vec<f64>,
    /// Its first and second derivatives in ln S, in today's state.
    pub(super) slope: f64,
    pub(super) curvature: f64,
}

/// Sweeps back through the `grids` of the stages, the latest first, for a model with this `bump`.
pub(super) fn backward(problem: &Problem, grids: &[Grid], bump: Bump) -> Result<Today> {
    let frame = problem.frame.bumped(bump);
    let total = grids.iter().map(|grid| grid.time_grid.intervals().len()).sum();
    let (mut done, mut later_interval) = (0, None);
    let mut sweep = Sweep::at_maturity(problem, &frame, &grids[0])?;
    for (stage, grid) in grids.iter().enumerate() {
        if stage > 0 {
            sweep = Sweep::new(problem, &frame, grid, grid.values_from(sweep.grid, &sweep.values))?;
        }
        for &(interval, steps) in grid.time_grid.intervals().iter().rev() {
            // No right is exercised at maturity.
            if let Some(later) = later_interval.replace(interval) {
                sweep.exercise_before(later)?;
            }
            sweep.pay_coupons(interval);
            sweep.step_through(interval, steps);
            done += 1;
            problem.budget.monitor.report("stepping the grid", done, total)?;
        }
    }
    Ok(sweep.today())
}

struct Sweep<'a> {
    problem: &'a Problem<'a>,
    frame: &'a Frame<'a>,
    grid: &'a Grid,
    operators: Operators<'a>,
    stepper: Adi<STENCIL>,
    /// u at every node. It stays at zero where the firm has defaulted.
    values: Vec<f64>,
    source: Vec<f64>,
    /// That of the constraint in a window, at the nodes where the firm is alive.
    lagrange_multiplier: Vec<f64>,
}

impl<'a> Sweep<'a> {
    fn new(
        problem: &'a Problem<'a>,
        frame: &'a Frame<'a>,
        grid: &'a Grid,
        values: Vec<f64>,
    ) -> Result<Self> {
        Ok(Self {
            problem,
            frame,
            grid,
            operators: Operators::new(frame, grid),
            stepper: Adi::new([grid.domain.axis.len(), grid.rates.len()])?,
            source: vec![0.0; values.len()],
            lagrange_multiplier: vec![0.0; values.len() - grid.first_alive()],
            values,
        })
    }

    fn at_maturity(problem: &'a Problem<'a>, frame: &'a Frame<'a>, grid: &'a Grid) -> Result<Self> {
        let mut values = vec![0.0; grid.node_count()];
        values[grid.first_alive()..].fill(problem.schedule.terminal_value());
        Self::new(problem, frame, grid, values)
    }

    fn alive_values(&mut self) -> &mut [f64] {
        &mut self.values[self.grid.first_alive()..]
    }

    /// Uses the rights that end where the `later` interval starts.
    fn exercise_before(&mut self, later: Interval) -> Result<()> {
        let bounds = self.problem.schedule.bounds_before(later);
        if !bounds.any() {
            return Ok(());
        }
        let smoothing = if self.problem.rate_is_random() {
            Smoothing::AlongBoth
        } else {
            Smoothing::AlongColumns
        };
        let columns = self.grid.rates.len();
        exercise_on_date(self.alive_values(), columns, smoothing, bounds)
    }

    fn pay_coupons(&mut self, interval: Interval) {
        let coupons = self.problem.schedule.coupons_ending(interval);
        self.alive_values().iter_mut().for_each(|value| *value += coupons);
    }

    /// Goes from just before the end of `interval` back to its start.
    fn step_through(&mut self, interval: Interval, steps: usize) {
        let window = self.problem.schedule.window(interval);
        if let Some(bounds_at) = &window {
            let bounds = bounds_at(interval.end);
            self.alive_values().iter_mut().for_each(|value| *value = bounds.project(*value));
        }
        self.lagrange_multiplier.fill(0.0);
        let step = interval.length() / steps as f64;
        for start in (0..steps).rev().map(|k| interval.start + k as f64 * step) {
            let middle = start + 0.5 * step;
            self.operators.prepare(&mut self.stepper, middle, step);
            self.update_source(middle);
            self.stepper.step(&mut self.values, Some(&self.source));
            if let Some(bounds_at) = &window {
                let alive = &mut self.values[self.grid.first_alive()..];
                exercise_in_window(alive, &mut self.lagrange_multiplier, bounds_at(start), step);
            }
        }
    }

    /// Sets the source to the Lagrange multiplier less the interest on the recovery.
    fn update_source(&mut self, time: f64) {
        let mean_rate = self.frame.mean_rate(time);
        let (recovery, rates) = (self.problem.schedule.recovery(), self.grid.rates.nodes());
        let rows = self.source[self.grid.first_alive()..].chunks_mut(rates.len());
        for (row, multipliers) in rows.zip(self.lagrange_multiplier.chunks(rates.len())) {
            for ((source, multiplier), y) in row.iter_mut().zip(multipliers).zip(rates) {
                *source = multiplier - (y + mean_rate) * recovery;
            }
        }
    }

    fn today(&self) -> Today {
        let Problem { request, schedule, starts, .. } = self.problem;
        let values = starts.iter().map(|start| {
            let y = start.rate - request.model.rate.initial;
            let [value] = self.grid.read(&self.values, start.log_spot, y);
            schedule.recovery() + value
        });
        let [_, slope, curvature] = self.grid.read(&self.values, 0.0, 0.0);
        Today { values: values.collect(), slope, curvature }
    }
}
