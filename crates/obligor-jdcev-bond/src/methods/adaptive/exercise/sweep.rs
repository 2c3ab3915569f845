//! One backward sweep at one resolution: time steps, with coupons and exercise between them.

use obligor_core::Result;
use obligor_grid::error_control::Interval;
use obligor_grid::{Adi, contract};

use super::Problem;
use super::conditions::{Lines, exercise_in_window, exercise_on_date};
use super::operators::{Operators, STENCIL};
use super::resolution::Resolution;
use crate::request::StartingPoint;

/// The bond's value from each starting point.
pub(super) fn backward(problem: &Problem, resolution: &Resolution) -> Result<Vec<f64>> {
    let mut sweep = Sweep::at_maturity(problem, resolution)?;
    let intervals = resolution.time_grid.intervals();
    for (done, &(interval, steps)) in intervals.iter().rev().enumerate() {
        // No right is exercised at maturity.
        if done > 0 {
            sweep.exercise_at(interval.end);
        }
        sweep.pay_coupons(interval);
        sweep.step_through(interval, steps);
        problem.budget.monitor.report("stepping the grid", done + 1, intervals.len())?;
    }
    Ok(problem.starts.iter().map(|start| sweep.value_today(start)).collect())
}

struct Sweep<'a> {
    problem: &'a Problem<'a>,
    resolution: &'a Resolution,
    operators: Operators<'a>,
    stepper: Adi<STENCIL>,
    /// u at every node. It stays at zero where the firm has defaulted.
    values: Vec<f64>,
    source: Vec<f64>,
    /// That of the constraint in a window, at the nodes where the firm is alive.
    lagrange_multiplier: Vec<f64>,
}

impl<'a> Sweep<'a> {
    fn at_maturity(problem: &'a Problem<'a>, resolution: &'a Resolution) -> Result<Self> {
        let stepper = Adi::new([resolution.domain.axis.len(), resolution.rates.len()])?;
        let (nodes, first_alive) = (resolution.node_count(), resolution.first_alive());
        let mut values = vec![0.0; nodes];
        values[first_alive..].fill(problem.schedule.terminal_value());
        Ok(Self {
            problem,
            resolution,
            operators: Operators::new(&problem.frame, resolution),
            stepper,
            values,
            source: vec![0.0; nodes],
            lagrange_multiplier: vec![0.0; nodes - first_alive],
        })
    }

    fn alive_values(&mut self) -> &mut [f64] {
        &mut self.values[self.resolution.first_alive()..]
    }

    /// The kink is corrected along the rate, or along x if the rate is deterministic.
    fn exercise_at(&mut self, time: f64) {
        let columns = self.resolution.rates.len();
        let rows = self.alive_values().len() / columns;
        let lines = if self.problem.frame.rate_is_deterministic() {
            Lines::columns(rows, columns)
        } else {
            Lines::rows(rows, columns)
        };
        let bounds = self.problem.schedule.bounds_at(time);
        exercise_on_date(self.alive_values(), lines, bounds);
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
                let alive = &mut self.values[self.resolution.first_alive()..];
                exercise_in_window(alive, &mut self.lagrange_multiplier, bounds_at(start), step);
            }
        }
    }

    /// Sets the source to the Lagrange multiplier less the interest on the recovery.
    fn update_source(&mut self, time: f64) {
        let mean_rate = self.problem.request.model.rate.mean(time);
        let (recovery, rates) = (self.problem.schedule.recovery(), self.resolution.rates.nodes());
        let rows = self.source[self.resolution.first_alive()..].chunks_mut(rates.len());
        for (row, multipliers) in rows.zip(self.lagrange_multiplier.chunks(rates.len())) {
            for ((source, multiplier), y) in row.iter_mut().zip(multipliers).zip(rates) {
                *source = multiplier - (y + mean_rate) * recovery;
            }
        }
    }

    /// Interpolates the continuation value at `start`, and then exercises any right of today's.
    fn value_today(&self, start: &StartingPoint) -> f64 {
        const WIDTH: usize = 6;
        let Resolution { domain, rates, .. } = self.resolution;
        let y = start.rate - self.problem.request.model.rate.initial;
        let (row, x_weights) = domain.axis.weights::<WIDTH>(start.log_spot);
        let (column, y_weights) = rates.weights::<WIDTH>(y);
        let axes = [
            (1, &y_weights[..rates.len().min(WIDTH)]),
            (rates.len(), &x_weights[..domain.axis.len().min(WIDTH)]),
        ];
        let continuation = contract(&self.values[row * rates.len() + column..], &axes);
        if !continuation.is_finite() {
            return f64::NAN;
        }
        let schedule = &self.problem.schedule;
        schedule.recovery() + schedule.bounds_at(0.0).project(continuation)
    }
}
