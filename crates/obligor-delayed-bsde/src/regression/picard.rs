//! Fitting the solution on one set of paths by Picard iteration, and evaluating it on another.
//!
//! For the excess D over the control variate, with driver g and discount factor d, the trapezoid
//! rule gives
//!
//! ```text
//! D_k = E_k[d_k (D_{k+1} + ½Δt g_{k+1})] + ½Δt g_k
//! ```
//!
//! An iteration sweeps back through time. It takes from the iteration before only the gap between
//! the delayed value and the present one, so it contracts by about √K·δ, not √K·T, where √K is the
//! driver's Lipschitz constant in the delayed value and δ is the window.
//!
//! Throughout, `k` numbers the nodes in time and `p` the paths.

use ndarray::Array2;
use obligor_core::{Error, Result};
use obligor_grid::error_control::safety;

use super::basis::{Design, History, Scales};
use super::equation::row;
use super::{Batch, Equation, Times, Unknowns, Window};
use crate::Delay;
use crate::driver::PARTS;

const MOST_ITERATIONS: usize = 25;

/// An equation on a time grid, with a basis.
pub(super) struct Scheme<'a, E> {
    pub(super) equation: &'a E,
    pub(super) times: &'a Times,
    windows: Vec<Window>,
    delayed: bool,
    pub(super) knots: usize,
}

/// The solution as a function of a path and of its own past.
pub(super) struct Fit {
    regressions: Vec<Regression>,
    /// How far each iteration moved the solution.
    pub(super) changes: Vec<f64>,
    /// How far the last iterate may be from the fixed point.
    pub(super) remainder: f64,
    pub(super) values: Array2<f64>,
    /// The slope of the excess at time 0.
    pub(super) slope: f64,
}

impl Fit {
    /// Whether the changes have become small, but now shrink slowly.
    fn has_stalled(&self) -> bool {
        matches!(self.changes[..], [.., before, last]
            if last > 0.3 * before && last < 0.05 * self.changes[0])
    }

    fn has_diverged(&self) -> bool {
        let least = self.changes.iter().copied().fold(f64::INFINITY, f64::min);
        self.changes.last().is_some_and(|&last| last > safety::DIVERGENT_GROWTH * least)
    }
}

/// The regression of one time step.
#[derive(Clone, Default)]
struct Regression {
    scales: Scales,
    coefficients: Vec<f64>,
}

/// Sums over the paths on which a fit is evaluated.
pub(super) struct PathSums {
    pub(super) excess: f64,
    pub(super) neglected: f64,
    pub(super) parts: [f64; PARTS],
    pub(super) exposures: Vec<ExposureSample>,
}

/// The exposure of every path at one node.
pub(super) struct ExposureSample {
    node: usize,
    pub(super) values: Vec<f64>,
}

impl PathSums {
    pub(super) fn new(times: &Times, exposure_times: &[f64]) -> Self {
        let sample = |&time: &f64| ExposureSample { node: times.nearest(time), values: Vec::new() };
        let exposures = exposure_times.iter().map(sample).collect();
        Self { excess: 0.0, neglected: 0.0, parts: [0.0; PARTS], exposures }
    }
}

/// The delayed value as an affine function of the present one: `offset + weight·V`.
#[derive(Clone, Copy)]
struct DelayedValue {
    offset: f64,
    weight: f64,
}

/// What is known at one node of every path.
struct Node {
    /// The continuation value: the expected excess, before this node's own share of the driver.
    continuation: Vec<f64>,
    slopes: Vec<f64>,
    /// The window's sum over earlier nodes.
    past: Vec<f64>,
    history: History,
    design: Design,
}

impl Node {
    fn new(paths: usize) -> Self {
        let zeros = || vec![0.0; paths];
        Self {
            continuation: zeros(),
            slopes: zeros(),
            past: zeros(),
            history: History { gap: zeros(), future_gap: zeros() },
            design: Design::default(),
        }
    }

    /// Sets the continuation values and slopes to those that a regression predicts.
    fn predict(&mut self, coefficients: &[f64]) {
        let Design { regressors, value_columns, slope_columns, .. } = &self.design;
        let (of_value, of_martingale) = coefficients.split_at(*value_columns);
        regressors.combine(0, of_value, &mut self.continuation);
        regressors.combine(0, &of_martingale[..*slope_columns], &mut self.slopes);
    }
}

impl<'a, E: Equation> Scheme<'a, E> {
    pub(super) fn new(equation: &'a E, times: &'a Times, delay: &Delay, knots: usize) -> Self {
        let windows = Window::all(delay, times).collect();
        Self { equation, times, windows, delayed: delay.window > 0.0, knots }
    }

    /// Iterates until the remainder is within `tolerance`, or it is clear that it will not be.
    pub(super) fn fit(&self, batch: &Batch, tolerance: f64) -> Result<Fit> {
        let mut fit = Fit {
            regressions: vec![Regression::default(); self.times.steps()],
            changes: Vec::new(),
            remainder: 0.0,
            values: batch.control_values.clone(),
            slope: 0.0,
        };
        let (mut node, mut frozen) = (Node::new(batch.paths.count()), None);
        loop {
            let change = self.sweep(batch, &mut fit, &mut node, frozen.as_ref());
            if !change.is_finite() {
                let (found, expected) =
                    ("a result that is not finite", "finite ones along every path");
                return Err(Error::input(E::DRIVER, found, expected));
            }
            fit.changes.push(change);
            // Regressors built from the last iterate change with it, which can prevent convergence.
            if fit.has_stalled() {
                frozen.get_or_insert_with(|| fit.values.clone());
            }
            // With no delay, one sweep is exact.
            if self.delayed {
                fit.remainder = safety::fixed_point_remainder(&fit.changes);
            }
            if fit.remainder <= tolerance
                || fit.changes.len() == MOST_ITERATIONS
                || fit.has_diverged()
            {
                return Ok(fit);
            }
        }
    }

    /// One iteration, whose regressors come from the `frozen` iterate or else from the last one.
    /// Returns the largest root mean square change at a node.
    fn sweep(
        &self,
        batch: &Batch,
        fit: &mut Fit,
        node: &mut Node,
        frozen: Option<&Array2<f64>>,
    ) -> f64 {
        let last = self.times.steps();
        let (mut response, mut largest) = (vec![0.0; batch.paths.count()], 0.0);
        self.start_at_horizon(batch, fit, node);
        for k in (0..=last).rev() {
            if k < last {
                fit.regressions[k] =
                    self.regress(batch, k, &fit.values, frozen, node, &mut response);
            }
            let change = self.update_values(batch, k, node, &mut fit.values, &mut response);
            if change > largest || change.is_nan() {
                largest = change;
            }
        }
        fit.slope = node.slopes[0];
        largest
    }

    /// The last node has no step of its own, so it takes the slope of the node before it.
    fn start_at_horizon(&self, batch: &Batch, fit: &Fit, node: &mut Node) {
        let last = self.times.steps();
        if !fit.changes.is_empty() {
            let Regression { scales, coefficients } = &fit.regressions[last - 1];
            self.fill_design(batch, last - 1, &fit.values, scales, node);
            node.predict(coefficients);
        }
        node.continuation.copy_from_slice(&batch.terminal);
        self.sum_window(batch, last, &fit.values, node);
    }

    /// Regresses the `response` of node `k + 1`, discounted, on what is known at node `k`.
    fn regress(
        &self,
        batch: &Batch,
        k: usize,
        values: &Array2<f64>,
        frozen: Option<&Array2<f64>>,
        node: &mut Node,
        response: &mut [f64],
    ) -> Regression {
        let scales = Scales::of(batch, k);
        self.fill_design(batch, k, frozen.unwrap_or(values), &scales, node);
        if frozen.is_some() {
            self.sum_window(batch, k, values, node);
        }
        node.design.add_martingale_terms(batch, k, self.times.step(k));
        let discount = self.equation.discount(k);
        for (response, residual) in response.iter_mut().zip(row(&batch.control_residuals, k)) {
            *response = discount * *response + residual;
        }
        let coefficients = node.design.regressors.fit(response);
        node.predict(&coefficients);
        Regression { scales, coefficients }
    }

    /// Replaces the `values` at node `k`, and sets the `response` for the regression before it.
    /// Returns their root mean square change.
    fn update_values(
        &self,
        batch: &Batch,
        k: usize,
        node: &Node,
        values: &mut Array2<f64>,
        response: &mut [f64],
    ) -> f64 {
        let window = &self.windows[k];
        let weight: f64 = window.weights.iter().sum();
        let half_step_before = if k == 0 { 0.0 } else { 0.5 * self.times.step(k - 1) };
        let mut squares = 0.0;
        for (p, response) in response.iter_mut().enumerate() {
            let old = values[[k, p]];
            let offset = node.past[p] + (window.own_weight() - weight) * old;
            let (at, driver) =
                self.implicit_half_step(batch, k, p, node, DelayedValue { offset, weight });
            squares += (at.value - old).powi(2);
            values[[k, p]] = at.value;
            *response = at.value - batch.control_values[[k, p]] + half_step_before * driver;
        }
        (squares / response.len() as f64).sqrt()
    }

    /// Runs a fit forwards out of sample, where its martingale terms have a mean of zero and so
    /// serve as control variates.
    pub(super) fn evaluate(&self, fit: &Fit, batch: &Batch, sums: &mut PathSums) {
        let (last, count) = (self.times.steps(), batch.paths.count());
        let (mut node, mut values) = (Node::new(count), Array2::zeros(batch.control_values.dim()));
        let (mut discount, mut martingale) = (1.0, vec![0.0; count]);
        for (k, Regression { scales, coefficients }) in fit.regressions.iter().enumerate() {
            self.fill_design(batch, k, &values, scales, &mut node);
            node.design.add_martingale_terms(batch, k, self.times.step(k));
            node.predict(coefficients);
            let first = node.design.value_columns;
            node.design.regressors.combine(first, &coefficients[first..], &mut martingale);
            let residuals = batch.control_residuals.row(k).sum();
            sums.excess += discount * (residuals - martingale.iter().sum::<f64>());
            self.accumulate_driver(batch, k, &node, discount, &mut values, sums);
            discount *= self.equation.discount(k);
        }
        self.sum_window(batch, last, &values, &mut node);
        node.continuation.copy_from_slice(&batch.terminal);
        sums.excess += discount * batch.terminal.iter().sum::<f64>();
        self.accumulate_driver(batch, last, &node, discount, &mut values, sums);
    }

    /// Sets the `values` at node `k`, and adds that node's term of the trapezoid rule to the `sums`.
    fn accumulate_driver(
        &self,
        batch: &Batch,
        k: usize,
        node: &Node,
        discount: f64,
        values: &mut Array2<f64>,
        sums: &mut PathSums,
    ) {
        let ([from, to], own_weight) = (self.times.cell(k), self.windows[k].own_weight());
        let weight = discount * (to - from);
        let mut samples: Vec<_> = sums.exposures.iter_mut().filter(|own| own.node == k).collect();
        for p in 0..batch.paths.count() {
            let delayed = DelayedValue { offset: node.past[p], weight: own_weight };
            let (at, driver) = self.implicit_half_step(batch, k, p, node, delayed);
            values[[k, p]] = at.value;
            sums.excess += weight * driver;
            sums.neglected += weight * self.equation.neglected(batch, k, p, at);
            let [up, down] = self
                .antithetic_pair(batch, k, p, at)
                .map(|at| self.equation.observe(batch, k, p, at));
            (0..PARTS).for_each(|i| sums.parts[i] += 0.5 * weight * (up.parts[i] + down.parts[i]));
            samples.iter_mut().for_each(|sample| sample.values.push(up.exposure));
        }
    }

    fn fill_design(
        &self,
        batch: &Batch,
        k: usize,
        values: &Array2<f64>,
        scales: &Scales,
        node: &mut Node,
    ) {
        self.sum_window(batch, k, values, node);
        node.design.fill(batch, k, scales, self.knots, self.delayed.then_some(&node.history));
    }

    /// Sums the window over the nodes before `k`, and sets the node's [`History`].
    fn sum_window(&self, batch: &Batch, k: usize, values: &Array2<f64>, node: &mut Node) {
        let (window, History { gap, future_gap }) = (&self.windows[k], &mut node.history);
        node.past.fill(window.constant);
        future_gap.fill(0.0);
        let weights = window.weights.iter().zip(&window.future_weights);
        for (j, (weight, future_weight)) in (window.first..k).zip(weights) {
            let sums = node.past.iter_mut().zip(&mut *future_gap);
            for ((past, future), value) in sums.zip(row(values, j)) {
                *past += weight * value;
                *future += future_weight * value;
            }
        }

        let Some(before) = k.checked_sub(1) else { return gap.fill(0.0) };
        let [past_weight, future_weight] = [&window.weights, &window.future_weights]
            .map(|all| all[..all.len() - 1].iter().sum::<f64>());
        let control = &batch.control_values;
        for (p, (gap, future_gap)) in gap.iter_mut().zip(future_gap).enumerate() {
            // The present value is not known yet, so the excess is taken to be as it was.
            let present = control[[k, p]] + values[[before, p]] - control[[before, p]];
            *gap = node.past[p] - window.constant - past_weight * present;
            *future_gap -= future_weight * present;
        }
    }

    /// Solves the implicit half of the trapezoid rule at one point, by a predictor and a corrector.
    /// Returns the solution and its driver.
    #[inline(always)]
    fn implicit_half_step(
        &self,
        batch: &Batch,
        k: usize,
        p: usize,
        node: &Node,
        delayed: DelayedValue,
    ) -> (Unknowns, f64) {
        let half_step = if k < self.times.steps() { 0.5 * self.times.step(k) } else { 0.0 };
        let continuation = batch.control_values[[k, p]] + node.continuation[p];
        let slope = batch.control_slopes[[k, p]] + node.slopes[p];
        let given = |driver: f64| {
            let value = continuation + half_step * driver;
            Unknowns { value, slope, delayed: delayed.offset + delayed.weight * value }
        };
        let predicted = self.equation.driver(batch, k, p, given(0.0));
        let [up, down] = self
            .antithetic_pair(batch, k, p, given(predicted))
            .map(|at| self.equation.driver(batch, k, p, at));
        let corrected = 0.5 * (up + down);
        (given(corrected), corrected)
    }

    /// The point with the window's Brownian bridge noise added, and with it subtracted.
    #[inline(always)]
    fn antithetic_pair(&self, batch: &Batch, k: usize, p: usize, at: Unknowns) -> [Unknowns; 2] {
        let noise = self.windows[k].deviation
            * at.slope
            * batch.paths.volatilities[[k, p]]
            * batch.paths.noise[[k, p]];
        [noise, -noise].map(|noise| Unknowns { delayed: at.delayed + noise, ..at })
    }
}
