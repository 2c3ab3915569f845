//! Fitting the solution on one set of paths, and following the fit along another.
//!
//! The trapezoid rule gives D_k = E_k[d_k (D_{k+1} + ½Δt g_{k+1})] + ½Δt g_k for the excess D over
//! the guide. An iteration sweeps back through time. It takes from the iteration before only the
//! gap between the delayed value and the present one, so it contracts by about √K·δ, not √K·T.

use ndarray::Array2;
use obligor_core::{Error, Result};

use super::basis::{Design, Scales};
use super::equation::row;
use super::{Batch, Equation, Times, Unknowns, Window};
use crate::Delay;
use crate::driver::PARTS;

const MOST_ITERATIONS: usize = 25;
/// The iteration is given up once its changes have grown by this much.
const RUNAWAY: f64 = 1e4;

/// An equation on a grid, with a basis.
pub(super) struct Scheme<'a, E> {
    pub(super) equation: &'a E,
    pub(super) times: &'a Times,
    pub(super) windows: Vec<Window>,
    delayed: bool,
    pub(super) knots: usize,
}

/// The solution as a function of a path and of its own past.
pub(super) struct Fit {
    steps: Vec<(Scales, Vec<f64>)>,
    pub(super) changes: Vec<f64>,
    /// How far the last iterate may be from the limit.
    pub(super) remainder: f64,
    pub(super) values: Array2<f64>,
    /// The slope of the excess at time 0.
    pub(super) slope: f64,
}

/// Sums over paths, and the exposures at some nodes.
pub(super) struct Tally {
    pub(super) excess: f64,
    pub(super) neglected: f64,
    pub(super) parts: [f64; PARTS],
    pub(super) exposures: Vec<(usize, Vec<f64>)>,
}

/// What is known at one node of every path.
struct Node {
    /// The expected excess, before this node's own share of the driver, and its slope.
    ahead: Vec<f64>,
    slopes: Vec<f64>,
    /// The window's sum over earlier nodes.
    past: Vec<f64>,
    history: [Vec<f64>; 2],
    design: Design,
}

impl Node {
    fn new(paths: usize) -> Self {
        let zeros = || vec![0.0; paths];
        Self {
            ahead: zeros(),
            slopes: zeros(),
            past: zeros(),
            history: [zeros(), zeros()],
            design: Design::default(),
        }
    }

    fn read(&mut self, coefficients: &[f64]) {
        let Design { regressors, values, slopes, .. } = &self.design;
        regressors.combine(0, &coefficients[..*values], &mut self.ahead);
        regressors.combine(0, &coefficients[*values..][..*slopes], &mut self.slopes);
    }
}

impl<'a, E: Equation> Scheme<'a, E> {
    pub(super) fn new(equation: &'a E, times: &'a Times, delay: &Delay, knots: usize) -> Self {
        Self {
            equation,
            times,
            windows: Window::all(delay, times).collect(),
            delayed: delay.window > 0.0,
            knots,
        }
    }

    /// Iterates until the remainder is within `tolerance`, or it is clear that it will not be.
    pub(super) fn fit(&self, batch: &Batch, tolerance: f64) -> Result<Fit> {
        let steps = vec![Default::default(); self.times.steps()];
        let mut fit = Fit {
            steps,
            changes: Vec::new(),
            remainder: 0.0,
            values: batch.guide.clone(),
            slope: 0.0,
        };
        let (mut node, mut described) = (Node::new(batch.paths.count()), None);
        loop {
            let change = self.sweep(batch, &mut fit, &mut node, described.as_ref());
            if !change.is_finite() {
                return Err(Error::input(
                    E::DRIVER,
                    "a result that is not finite",
                    "finite ones along every path",
                ));
            }
            let ratio = fit
                .changes
                .last()
                .map_or(1.0, |&last| if change < last { change / last } else { 1.0 })
                .min(0.9);
            fit.changes.push(change);
            // The regressors describe the iterate before, and so can keep the fit stirring for ever.
            if ratio > 0.3 && change < 0.05 * fit.changes[0] {
                described.get_or_insert_with(|| fit.values.clone());
            }
            // The first ratio flatters the later ones.
            let ratio = if fit.changes.len() == 2 { ratio.sqrt().min(0.9) } else { ratio };
            fit.remainder = if self.delayed { change * ratio / (1.0 - ratio) } else { 0.0 };
            let least = fit.changes.iter().copied().fold(change, f64::min);
            if fit.remainder <= tolerance
                || fit.changes.len() == MOST_ITERATIONS
                || change > RUNAWAY * least
            {
                return Ok(fit);
            }
        }
    }

    /// One iteration, whose regressors describe the past of `described` or else of the last iterate.
    /// Returns the largest root mean square change at a node.
    fn sweep(
        &self,
        batch: &Batch,
        fit: &mut Fit,
        node: &mut Node,
        described: Option<&Array2<f64>>,
    ) -> f64 {
        let (last, count) = (self.times.steps(), batch.paths.count());
        let (mut response, mut worst) = (vec![0.0; count], 0.0);
        node.ahead.copy_from_slice(&batch.terminal);
        // The last node has no step of its own, and borrows the slope before it.
        if let Some((_, coefficients)) = fit.steps.last().filter(|_| !fit.changes.is_empty()) {
            self.prepare(batch, last - 1, &fit.values, &fit.steps[last - 1].0, node);
            node.read(coefficients);
            node.ahead.copy_from_slice(&batch.terminal);
        }
        for k in (0..=last).rev() {
            if k == last {
                self.recall(batch, k, &fit.values, node);
            } else {
                let scales = Scales::of(batch, k);
                self.prepare(batch, k, described.unwrap_or(&fit.values), &scales, node);
                if described.is_some() {
                    self.recall(batch, k, &fit.values, node);
                }
                node.design.add_controls(batch, k, self.times.step(k));
                let discount = self.equation.discount(k);
                response
                    .iter_mut()
                    .zip(row(&batch.defects, k))
                    .for_each(|(own, defect)| *own = discount * *own + defect);
                let coefficients = node.design.regressors.fit(&response);
                node.read(&coefficients);
                fit.steps[k] = (scales, coefficients);
            }
            let window = &self.windows[k];
            let mass: f64 = window.weights.iter().sum();
            let behind = if k == 0 { 0.0 } else { 0.5 * self.times.step(k - 1) };
            let mut squares = 0.0;
            for (p, response) in response.iter_mut().enumerate() {
                let old = fit.values[[k, p]];
                let offset = node.past[p] + (window.own_weight() - mass) * old;
                let (at, driver) = self.settle(batch, k, p, node, [offset, mass]);
                squares += (at.value - old).powi(2);
                fit.values[[k, p]] = at.value;
                *response = at.value - batch.guide[[k, p]] + behind * driver;
            }
            let change = (squares / count as f64).sqrt();
            worst = if change > worst || change.is_nan() { change } else { worst };
        }
        fit.slope = node.slopes[0];
        worst
    }

    /// Runs a fit forwards along paths that it has not seen, so that its controls have a mean of zero.
    pub(super) fn follow(&self, fit: &Fit, batch: &Batch, tally: &mut Tally) {
        let (last, count) = (self.times.steps(), batch.paths.count());
        let (mut node, mut values) = (Node::new(count), Array2::zeros(batch.guide.dim()));
        let (mut discount, mut controls) = (1.0, vec![0.0; count]);
        for k in 0..=last {
            if let Some((scales, coefficients)) = fit.steps.get(k) {
                self.prepare(batch, k, &values, scales, &mut node);
                node.design.add_controls(batch, k, self.times.step(k));
                node.read(coefficients);
                let first = node.design.values;
                node.design.regressors.combine(first, &coefficients[first..], &mut controls);
                tally.excess +=
                    discount * (batch.defects.row(k).sum() - controls.iter().sum::<f64>());
            } else {
                self.recall(batch, k, &values, &mut node);
                node.ahead.copy_from_slice(&batch.terminal);
                tally.excess += discount * batch.terminal.iter().sum::<f64>();
            }
            let ([from, to], window) = (self.times.cell(k), &self.windows[k]);
            let weight = discount * (to - from);
            let mut watchers: Vec<_> =
                tally.exposures.iter_mut().filter(|(own, _)| *own == k).collect();
            for p in 0..count {
                let (at, driver) =
                    self.settle(batch, k, p, &node, [node.past[p], window.own_weight()]);
                values[[k, p]] = at.value;
                tally.excess += weight * driver;
                tally.neglected += weight * self.equation.neglected(batch, k, p, at);
                let [(up, exposure), (down, _)] =
                    self.blurred(batch, k, p, at).map(|at| self.equation.observe(batch, k, p, at));
                (0..PARTS).for_each(|i| tally.parts[i] += 0.5 * weight * (up[i] + down[i]));
                watchers.iter_mut().for_each(|(_, exposures)| exposures.push(exposure));
            }
            discount *= if k < last { self.equation.discount(k) } else { 1.0 };
        }
    }

    fn prepare(
        &self,
        batch: &Batch,
        k: usize,
        values: &Array2<f64>,
        scales: &Scales,
        node: &mut Node,
    ) {
        self.recall(batch, k, values, node);
        node.design.fill(
            batch,
            k,
            scales,
            self.knots,
            Some(&node.history).filter(|_| self.delayed),
        );
    }

    /// Sums the window over the nodes before `k`, and describes it to the regression by how far it
    /// lies from a first guess at the present value.
    fn recall(&self, batch: &Batch, k: usize, values: &Array2<f64>, node: &mut Node) {
        let (window, [gap, prospect]) = (&self.windows[k], &mut node.history);
        node.past.fill(window.constant);
        prospect.fill(0.0);
        for (j, (weight, share)) in
            (window.first..k).zip(window.weights.iter().zip(&window.prospects))
        {
            for ((past, prospect), value) in
                node.past.iter_mut().zip(&mut *prospect).zip(row(values, j))
            {
                *past += weight * value;
                *prospect += share * value;
            }
        }
        let Some(before) = k.checked_sub(1) else { return gap.fill(0.0) };
        let [mass, shares] = [&window.weights, &window.prospects]
            .map(|all| all[..all.len() - 1].iter().sum::<f64>());
        for (p, (gap, prospect)) in gap.iter_mut().zip(prospect).enumerate() {
            let guess = batch.guide[[k, p]] + values[[before, p]] - batch.guide[[before, p]];
            *gap = node.past[p] - window.constant - mass * guess;
            *prospect -= shares * guess;
        }
    }

    /// Solves the implicit half step at one point, where the delayed value is `offset + mass·V`.
    /// Returns the solution and its driver.
    #[inline(always)]
    fn settle(
        &self,
        batch: &Batch,
        k: usize,
        p: usize,
        node: &Node,
        [offset, mass]: [f64; 2],
    ) -> (Unknowns, f64) {
        let half_step = if k < self.times.steps() { 0.5 * self.times.step(k) } else { 0.0 };
        let (base, slope) =
            (batch.guide[[k, p]] + node.ahead[p], batch.guide_slopes[[k, p]] + node.slopes[p]);
        let at = |driver: f64| {
            let value = base + half_step * driver;
            Unknowns { value, slope, delayed: offset + mass * value }
        };
        let first = self.equation.driver(batch, k, p, at(0.0));
        let [up, down] =
            self.blurred(batch, k, p, at(first)).map(|at| self.equation.driver(batch, k, p, at));
        (at(0.5 * (up + down)), 0.5 * (up + down))
    }

    /// The point with the window's own noise added, and with it taken away.
    #[inline(always)]
    fn blurred(&self, batch: &Batch, k: usize, p: usize, at: Unknowns) -> [Unknowns; 2] {
        let noise = self.windows[k].deviation
            * at.slope
            * batch.paths.volatilities[[k, p]]
            * batch.paths.noise[[k, p]];
        [noise, -noise].map(|noise| Unknowns { delayed: at.delayed + noise, ..at })
    }
}
