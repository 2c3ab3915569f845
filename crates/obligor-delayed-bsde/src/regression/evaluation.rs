//! Following a fit forwards along paths on which it was not made.
//!
//! There its martingale terms have a mean of zero, and so serve as control variates. What a path
//! goes on to gain after a node, less those terms, has the true solution as its conditional mean.
//! So its mean distance from the fitted value, the *misfit*, bounds the fit's mean error.

use ndarray::{Array2, ArrayView1, Axis};

use super::equation::row;
use super::exposure::PathExposure;
use super::foresight::Foresight;
use super::picard::{DelayedValue, Fit, Node, Scheme};
use super::{Batch, Equation, FitCheck, Instant, Unknowns};
use crate::driver::PARTS;

/// Sums over the paths on which a fit is evaluated.
#[derive(Default)]
pub(super) struct PathSums {
    pub(super) excess: f64,
    /// The slope at time 0 of what the fit misses.
    pub(super) missed_slope: f64,
    /// What the slope at time 0 loses because the grid remembers the first shock for too long.
    pub(super) memory_slope: f64,
    /// The misfit at the node where it is largest.
    pub(super) misfit: f64,
    pub(super) foresight: Foresight,
    /// The slope in each asset's ln S, if the batch has scores.
    pub(super) gradient: Vec<f64>,
    /// The integral of the positive exposure.
    pub(super) positive_exposure: f64,
    pub(super) neglected: f64,
    /// The adjustments that need the fit, and those that the batches know.
    pub(super) parts: [f64; PARTS],
    pub(super) known_parts: [f64; PARTS],
    /// The exposure on every path, at each time.
    pub(super) exposures: Vec<Vec<PathExposure>>,
}

/// The fitted solution: a row a node and a column a path.
pub(crate) struct Trajectories {
    pub(crate) values: Array2<f64>,
    pub(crate) slopes: Array2<f64>,
    pub(crate) second_slopes: Array2<f64>,
    /// What each path goes on to gain, less the fitted value. Zero unless the fit's error is measured.
    pub(crate) surprises: Array2<f64>,
}

/// What is kept while one set of paths is followed.
struct Pass<'a, T> {
    batch: &'a Batch<T>,
    sums: &'a mut PathSums,
    values: Array2<f64>,
    slopes: Array2<f64>,
    second_slopes: Array2<f64>,
    /// The discount factor to each node so far.
    discounts: Vec<f64>,
    /// The discounted sum, on each path, of the driver and the residuals less the martingale terms.
    gains: Vec<f64>,
    /// The gains up to each node, plus the discounted excess there.
    forecasts: Array2<f64>,
}

impl<E: Equation> Scheme<'_, E> {
    /// Adds the paths of `batch` to the `sums`.
    pub(super) fn evaluate(&self, fit: &Fit, batch: &Batch<E::Tables>, sums: &mut PathSums) {
        let trajectories = if self.fitting.control_is_solution {
            let (values, slopes) = (batch.control_values.clone(), batch.control_slopes.clone());
            let zeros = || Array2::zeros(batch.control_values.dim());
            Trajectories { values, slopes, second_slopes: zeros(), surprises: zeros() }
        } else {
            self.follow(fit, batch, sums)
        };
        sums.exposures.resize(self.dates.len(), Vec::new());
        for (all, date) in sums.exposures.iter_mut().zip(&self.dates) {
            all.extend(date.sample(self.equation, batch, &trajectories, self.fitting.check));
        }
        for (k, date) in self.all_dates.iter().enumerate() {
            let sample = date.sample(self.equation, batch, &trajectories, FitCheck::None);
            let [from, to] = self.times.cell(k);
            sums.positive_exposure +=
                (to - from) * sample.iter().map(PathExposure::positive).sum::<f64>();
        }
        sums.positive_exposure += batch.known.positive_exposure;
        sums.excess += batch.known.excess;
        sums.known_parts.iter_mut().zip(batch.known.parts).for_each(|(sum, known)| *sum += known);
        if self.fitting.check == FitCheck::Foresight {
            self.add_foresight(batch, &trajectories, &mut sums.foresight);
        }
    }

    pub(super) fn follow(
        &self,
        fit: &Fit,
        batch: &Batch<E::Tables>,
        sums: &mut PathSums,
    ) -> Trajectories {
        let (last, count) = (self.times.steps(), batch.paths.count());
        let zeros = || Array2::zeros(batch.control_values.dim());
        let mut pass = Pass {
            batch,
            sums,
            values: zeros(),
            slopes: zeros(),
            second_slopes: zeros(),
            discounts: vec![1.0],
            gains: vec![0.0; count],
            forecasts: zeros(),
        };
        let (mut node, mut martingale) = (Node::new(count), vec![0.0; count]);
        let mut first_martingale = Vec::new();
        for (k, regression) in fit.regressions.iter().enumerate() {
            self.fill_design(batch, k, &pass.values, &regression.scales, &mut node);
            node.design.add_martingale_terms(batch, k, self.times.step(k));
            node.predict(regression);
            node.martingale(regression, batch, k, &mut martingale);
            if k == 0 {
                first_martingale.clone_from(&martingale);
            }
            self.cross_node(k, &node, &mut pass);
            let discount = pass.discounts[k];
            let changes = row(&batch.control_residuals, k).iter().zip(&martingale);
            for (gain, (residual, martingale)) in pass.gains.iter_mut().zip(changes) {
                *gain += discount * (residual - martingale);
            }
            pass.discounts.push(discount * self.equation.discount(k));
        }
        self.sum_windows(batch, last, &pass.values, &mut node);
        node.continuation.copy_from_slice(&batch.terminal);
        self.cross_node(last, &node, &mut pass);
        let terminal = pass.discounts[last] * batch.terminal.iter().sum::<f64>();
        pass.sums.excess += pass.gains.iter().sum::<f64>() + terminal;

        self.add_missed_slope(&mut pass);
        self.add_gradient(&first_martingale, &mut pass);
        let surprises =
            if self.fitting.check == FitCheck::None { zeros() } else { self.surprises(&mut pass) };
        Trajectories {
            values: pass.values,
            slopes: pass.slopes,
            second_slopes: pass.second_slopes,
            surprises,
        }
    }

    /// Sets the values at node `k`, and adds that node's terms of the trapezoid rule.
    fn cross_node(&self, k: usize, node: &Node, pass: &mut Pass<E::Tables>) {
        let (batch, discount) = (pass.batch, pass.discounts[k]);
        let ([from, to], time) = (self.times.cell(k), self.times.nodes()[k]);
        let [weight_before, weight_after] = [time - from, to - time].map(|own| discount * own);
        let windows = &self.windows[k];
        for p in 0..batch.paths.count() {
            let delayed = DelayedValue::on_path(&windows.after, &node.after, p);
            let (at, after) = self.implicit_half_step(batch, k, p, node, delayed);
            (pass.values[[k, p]], pass.slopes[[k, p]]) = (at.value, at.slope);
            pass.second_slopes[[k, p]] = at.second_slope;
            let mut own_weight = weight_after;
            let before = if let Some(window) = &windows.before {
                let delayed = DelayedValue::on_path(window, &node.before, p);
                let at = self.just_before(batch, [k, p], at, delayed);
                self.add_parts(Instant::before(k), p, delayed.antithetic(at), weight_before, pass);
                self.mean_driver(batch, Instant::before(k), p, delayed.antithetic(at))
            } else {
                own_weight += weight_before;
                after
            };
            self.add_parts(Instant::after(k), p, delayed.antithetic(at), own_weight, pass);
            let neglected = self.equation.neglected(batch, k, p, at);
            pass.sums.neglected += (weight_before + weight_after) * neglected;

            if k == 1 && self.excess_memory != 0.0 {
                let sensitivity = self.delayed_sensitivity(batch, p, delayed.antithetic(at));
                pass.sums.memory_slope += self.excess_memory * sensitivity * at.slope;
            }
            let excess = at.value - batch.control_values[[k, p]];
            pass.forecasts[[k, p]] = pass.gains[p] + weight_before * before + discount * excess;
            pass.gains[p] += weight_before * before + weight_after * after;
        }
    }

    /// The driver's derivative in the delayed value, at node 1.
    fn delayed_sensitivity(&self, batch: &Batch<E::Tables>, p: usize, pair: [Unknowns; 2]) -> f64 {
        let bump = 1e-6 * (pair[0].value.abs() + pair[0].slope.abs()) + 1e-100;
        let [below, above] = [-bump, bump].map(|by| {
            let moved = pair.map(|at| Unknowns { delayed: at.delayed + by, ..at });
            self.mean_driver(batch, Instant::after(1), p, moved)
        });
        (above - below) / (2.0 * bump)
    }

    #[inline(always)]
    fn add_parts(
        &self,
        instant: Instant,
        p: usize,
        pair: [Unknowns; 2],
        weight: f64,
        pass: &mut Pass<E::Tables>,
    ) {
        let [up, down] = pair.map(|at| self.equation.parts(pass.batch, instant, p, at));
        (0..PARTS).for_each(|i| pass.sums.parts[i] += 0.5 * weight * (up[i] + down[i]));
    }

    /// The covariance of the first shock with what the fit fails to forecast is the slope that it misses.
    fn add_missed_slope(&self, pass: &mut Pass<E::Tables>) {
        let paths = &pass.batch.paths;
        let variance = paths.volatilities[[0, 0]].powi(2) * self.times.step(0);
        let surprises = &pass.forecasts.row(self.times.steps()) - &pass.forecasts.row(0);
        let centred = &surprises - surprises.sum() / paths.count() as f64;
        if variance > 0.0 {
            pass.sums.missed_slope += centred.dot(&paths.shocks.row(0)) / variance;
        }
    }

    /// The likelihood ratio method, on all that the first step's noise goes on to change.
    fn add_gradient(&self, first_martingale: &[f64], pass: &mut Pass<E::Tables>) {
        let Some(scores) = &pass.batch.scores else { return };
        let gains = &pass.forecasts.row(self.times.steps()) + &ArrayView1::from(first_martingale);
        let count = gains.len() as f64;
        let gradient = scores.dot(&(&gains - gains.sum() / count)) * (count / (count - 1.0));
        pass.sums.gradient.resize(gradient.len(), 0.0);
        pass.sums.gradient.iter_mut().zip(gradient).for_each(|(sum, own)| *sum += own);
    }

    fn surprises(&self, pass: &mut Pass<E::Tables>) -> Array2<f64> {
        let mut surprises = &pass.forecasts.row(self.times.steps()) - &pass.forecasts;
        for (mut own, &discount) in surprises.rows_mut().into_iter().zip(&pass.discounts) {
            own /= discount;
        }
        if self.fitting.check == FitCheck::Misfit {
            pass.sums.misfit +=
                surprises.abs().sum_axis(Axis(1)).fold(0.0, |most, own| own.max(most));
        }
        surprises
    }
}
