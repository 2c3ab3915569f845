//! Fitting the solution on one set of paths by Picard iteration.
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
//! At a stop, g_{k+1} is the driver just before the node, and g_k that just after it.
//!
//! Throughout, `k` numbers the nodes in time and `p` the paths.

use ndarray::Array2;
use obligor_core::{Error, Result};
use obligor_grid::error_control::safety;

use super::basis::{Design, History, SECOND_ORDER_COLUMNS, Scales};
use super::equation::row;
use super::exposure::ExposureDate;
use super::{Batch, Equation, Fitting, Instant, Slopes, Times, Unknowns, Window, Windows};
use crate::Delay;

const MOST_ITERATIONS: usize = 25;
/// On other paths, a fit may pass the range of its own fitted values by this many times its width.
/// A smooth solution does so in a long tail, but a discontinuous one, or one of several
/// assets, only by extrapolating wildly.
const SMOOTH_OVERSHOOT: f64 = 4.0;
const ROUGH_OVERSHOOT: f64 = 0.25;
/// With several shocks, the slopes are shrunk as if so many more paths had none. A path that stands alone
/// would otherwise get its noise over its shock as a slope, which has no bound.
const RIDGE_PATHS: f64 = 2.0;

/// An equation on a time grid, with a basis.
pub(super) struct Scheme<'a, E> {
    pub(super) equation: &'a E,
    pub(super) times: &'a Times,
    pub(super) windows: Vec<NodeWindows>,
    pub(super) dates: Vec<ExposureDate>,
    /// One at every node, if there are any.
    pub(super) all_dates: Vec<ExposureDate>,
    pub(super) fitting: Fitting,
    /// See [`Windows::excess_memory`].
    pub(super) excess_memory: f64,
    /// What multiplies the regressed slope just after each node.
    slope_weights: Vec<f64>,
    delayed: bool,
    pub(super) knots: usize,
}

/// The windows on either side of a node.
pub(super) struct NodeWindows {
    /// Only at a stop.
    pub(super) before: Option<Window>,
    pub(super) after: Window,
}

/// The solution as a function of a path and of its own past.
pub(super) struct Fit {
    pub(super) regressions: Vec<Regression>,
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
pub(super) struct Regression {
    pub(super) scales: Scales,
    coefficients: Vec<f64>,
    /// The bounds on the continuation value and on each slope, once they are known.
    bounds: Vec<[f64; 2]>,
}

/// What a node hands to the regression before it, on every path.
struct Response {
    /// The excess, plus the driver's half step.
    totals: Vec<f64>,
    /// That half step if nothing were delayed. A shock's effect on the gap dies out within a window,
    /// and so is the same from any time in the step.
    half_steps: Vec<f64>,
}

/// A window's sums on every path.
pub(super) struct WindowSums {
    /// The sum over earlier nodes.
    past: Vec<f64>,
    /// The Brownian bridges' noise, for a slope of 1.
    noise: Vec<f64>,
}

impl WindowSums {
    pub(super) fn set<T>(
        &mut self,
        window: &Window,
        batch: &Batch<T>,
        k: usize,
        values: &Array2<f64>,
    ) {
        window.sum_past(values, &mut self.past);
        window.bridge_deviations(&batch.paths.volatilities, &mut self.noise);
        self.noise.iter_mut().zip(row(&batch.paths.noise, k)).for_each(|(own, draw)| *own *= draw);
    }
}

/// The delayed value as an affine function of the present one, `offset + weight·V`, and its noise.
#[derive(Clone, Copy)]
pub(super) struct DelayedValue {
    offset: f64,
    weight: f64,
    noise: f64,
}

impl DelayedValue {
    #[inline(always)]
    pub(super) fn on_path(window: &Window, sums: &WindowSums, p: usize) -> Self {
        Self { offset: sums.past[p], weight: window.own_weight(), noise: sums.noise[p] }
    }

    /// The same, if past values of this total `weight` move as the present one does from `old`.
    #[inline(always)]
    fn with_moving_past(self, weight: f64, old: f64) -> Self {
        Self { offset: self.offset - weight * old, weight: self.weight + weight, ..self }
    }

    #[inline(always)]
    pub(super) fn given(self, value: f64) -> f64 {
        self.offset + self.weight * value
    }

    /// The point with the noise added, and with it subtracted.
    #[inline(always)]
    pub(super) fn antithetic(self, at: Unknowns) -> [Unknowns; 2] {
        let noise = self.noise * at.slope;
        [noise, -noise].map(|noise| Unknowns { delayed: at.delayed + noise, ..at })
    }
}

/// What is known at one node of every path.
pub(super) struct Node {
    /// The continuation value: the expected excess, before this node's own share of the driver.
    pub(super) continuation: Vec<f64>,
    slopes: Vec<f64>,
    /// Those along the batch's other shocks.
    other_slopes: Vec<Vec<f64>>,
    /// Only set at a stop.
    pub(super) before: WindowSums,
    pub(super) after: WindowSums,
    history: History,
    pub(super) design: Design,
}

impl Node {
    pub(super) fn new(paths: usize) -> Self {
        let zeros = || vec![0.0; paths];
        Self {
            continuation: zeros(),
            slopes: zeros(),
            other_slopes: Vec::new(),
            before: WindowSums { past: zeros(), noise: zeros() },
            after: WindowSums { past: zeros(), noise: zeros() },
            history: History { gap: zeros(), future_gap: zeros() },
            design: Design::default(),
        }
    }

    /// Sets the continuation values and slopes to those that a regression predicts.
    pub(super) fn predict(&mut self, regression: &Regression) {
        let Design { regressors, value_columns, slope_columns, other_shocks, .. } = &self.design;
        let (of_value, of_martingale) = regression.coefficients.split_at(*value_columns);
        regressors.combine(0, of_value, &mut self.continuation);
        regressors.combine(0, &of_martingale[..*slope_columns], &mut self.slopes);
        self.other_slopes.resize(*other_shocks, vec![0.0; self.slopes.len()]);
        let of_others =
            of_martingale.get(slope_columns + SECOND_ORDER_COLUMNS..).unwrap_or_default();
        for (slopes, coefficients) in
            self.other_slopes.iter_mut().zip(of_others.chunks(*slope_columns))
        {
            regressors.combine(0, coefficients, slopes);
        }
        let predictions =
            [&mut self.continuation, &mut self.slopes].into_iter().chain(&mut self.other_slopes);
        for (all, &[low, high]) in predictions.zip(&regression.bounds) {
            // Unlike `clamp`, this takes bounds that are not numbers, and keeps a value that is not.
            all.iter_mut().for_each(|own| {
                *own = if *own < low {
                    low
                } else if *own > high {
                    high
                } else {
                    *own
                }
            });
        }
    }

    /// The ranges of the continuation values and of each slope, widened by so many widths.
    fn ranges(&self, overshoot: f64) -> Vec<[f64; 2]> {
        let range = |all: &Vec<f64>| {
            let widen = |[low, high]: [f64; 2], &own: &f64| {
                [if own < low { own } else { low }, if own > high { own } else { high }]
            };
            let [low, high] = all.iter().fold([all[0]; 2], widen);
            [low - overshoot * (high - low), high + overshoot * (high - low)]
        };
        [&self.continuation, &self.slopes]
            .into_iter()
            .chain(&self.other_slopes)
            .map(range)
            .collect()
    }

    /// The martingale terms of the step from node `k`, after [`Self::predict`].
    pub(super) fn martingale<T>(
        &self,
        regression: &Regression,
        batch: &Batch<T>,
        k: usize,
        out: &mut [f64],
    ) {
        let second_order = self.design.value_columns + self.design.slope_columns;
        let coefficients = &regression.coefficients[second_order..][..SECOND_ORDER_COLUMNS];
        self.design.regressors.combine(second_order, coefficients, out);
        let shocks = [&batch.paths.shocks].into_iter().chain(&batch.other_shocks);
        for (slopes, shocks) in [&self.slopes].into_iter().chain(&self.other_slopes).zip(shocks) {
            let first_order = slopes.iter().zip(row(shocks, k)).map(|(slope, shock)| slope * shock);
            out.iter_mut().zip(first_order).for_each(|(out, term)| *out += term);
        }
    }
}

impl<'a, E: Equation> Scheme<'a, E> {
    pub(super) fn new(
        equation: &'a E,
        times: &'a Times,
        delay: &Delay,
        exposure_times: &[f64],
        fitting: Fitting,
        knots: usize,
    ) -> Self {
        let all = Windows::new(delay, times);
        let at_node = |k: usize| NodeWindows {
            before: times.is_stop(k).then(|| all.of_driver(Instant::before(k))),
            after: all.of_driver(Instant::after(k)),
        };
        let date = |&time: &f64| ExposureDate::new(time, times, &all);
        let slope_weight = |k: usize| match fitting.slopes {
            Slopes::WeighedByStep if k == times.steps() => 0.0,
            Slopes::WeighedByStep => {
                let [from, to] = times.span(Instant::after(k));
                times.step(k) / (to - from)
            }
            Slopes::AsRegressed | Slopes::Completed => 1.0,
        };
        Self {
            slope_weights: (0..=times.steps()).map(slope_weight).collect(),
            equation,
            times,
            windows: (0..=times.steps()).map(at_node).collect(),
            dates: exposure_times.iter().map(date).collect(),
            all_dates: times
                .nodes()
                .iter()
                .filter(|_| !exposure_times.is_empty())
                .map(date)
                .collect(),
            fitting,
            excess_memory: all.excess_memory(),
            delayed: delay.window > 0.0,
            knots,
        }
    }

    /// Iterates until the remainder is within `tolerance`, or it is clear that it will not be.
    pub(super) fn fit(&self, batch: &Batch<E::Tables>, tolerance: f64) -> Result<Fit> {
        let mut fit = Fit {
            regressions: vec![Regression::default(); self.times.steps()],
            changes: Vec::new(),
            remainder: 0.0,
            values: batch.control_values.clone(),
            slope: 0.0,
        };
        if self.fitting.control_is_solution {
            return Ok(Fit { changes: vec![0.0], ..fit });
        }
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
        batch: &Batch<E::Tables>,
        fit: &mut Fit,
        node: &mut Node,
        frozen: Option<&Array2<f64>>,
    ) -> f64 {
        let last = self.times.steps();
        let zeros = || vec![0.0; batch.paths.count()];
        let (mut response, mut largest) = (Response { totals: zeros(), half_steps: zeros() }, 0.0);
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
    fn start_at_horizon(&self, batch: &Batch<E::Tables>, fit: &Fit, node: &mut Node) {
        let last = self.times.steps();
        if !fit.changes.is_empty() {
            let regression = &fit.regressions[last - 1];
            self.fill_design(batch, last - 1, &fit.values, &regression.scales, node);
            node.predict(regression);
        }
        node.continuation.copy_from_slice(&batch.terminal);
        self.sum_windows(batch, last, &fit.values, node);
    }

    /// Regresses the `response` of node `k + 1`, discounted, on what is known at node `k`.
    fn regress(
        &self,
        batch: &Batch<E::Tables>,
        k: usize,
        values: &Array2<f64>,
        frozen: Option<&Array2<f64>>,
        node: &mut Node,
        response: &mut Response,
    ) -> Regression {
        let scales = Scales::of(batch, k);
        self.fill_design(batch, k, frozen.unwrap_or(values), &scales, node);
        if frozen.is_some() {
            self.sum_windows(batch, k, values, node);
        }
        node.design.add_martingale_terms(batch, k, self.times.step(k));
        node.design.add_other_shocks(batch, k);
        let discount = self.equation.discount(k);
        for (response, residual) in response.totals.iter_mut().zip(row(&batch.control_residuals, k))
        {
            *response = discount * *response + residual;
        }
        let Design { regressors, value_columns, slope_columns, .. } = &node.design;
        let ridge = if batch.other_shocks.is_empty() {
            0.0
        } else {
            RIDGE_PATHS / batch.paths.count() as f64
        };
        let mut coefficients = regressors.fit_shrunk(&response.totals, *value_columns, ridge);
        if self.fitting.slopes == Slopes::Completed {
            // To first order, this node's half step has the slope of the next one's.
            response.half_steps.iter_mut().for_each(|own| *own *= discount);
            if let Some(late) = &batch.late_residuals {
                response
                    .half_steps
                    .iter_mut()
                    .zip(row(late, k))
                    .for_each(|(own, late)| *own += late);
            }
            let of_half_steps = regressors.fit_shrunk(&response.half_steps, *value_columns, ridge);
            let second_order = value_columns + slope_columns;
            let of_others = second_order + SECOND_ORDER_COLUMNS..coefficients.len();
            (*value_columns..second_order)
                .chain(of_others)
                .for_each(|i| coefficients[i] += of_half_steps[i]);
        }
        let regression = Regression { scales, coefficients, bounds: Vec::new() };
        node.predict(&regression);
        let is_rough = self.fitting.is_rough || !batch.other_shocks.is_empty();
        let overshoot = if is_rough { ROUGH_OVERSHOOT } else { SMOOTH_OVERSHOOT };
        Regression { bounds: node.ranges(overshoot), ..regression }
    }

    /// Replaces the `values` at node `k`, and sets the `response` for the regression before it.
    /// Returns their root mean square change.
    fn update_values(
        &self,
        batch: &Batch<E::Tables>,
        k: usize,
        node: &Node,
        values: &mut Array2<f64>,
        response: &mut Response,
    ) -> f64 {
        let NodeWindows { before, after } = &self.windows[k];
        let past_weight = |window: &Window| window.past_weights().iter().sum::<f64>();
        let (before, weight_after) =
            (before.as_ref().map(|own| (own, past_weight(own))), past_weight(after));
        let half_step_before = if k == 0 { 0.0 } else { 0.5 * self.times.step(k - 1) };
        let mut squares = 0.0;
        for p in 0..batch.paths.count() {
            let old = values[[k, p]];
            let delayed =
                DelayedValue::on_path(after, &node.after, p).with_moving_past(weight_after, old);
            let (at, mut driver) = self.implicit_half_step(batch, k, p, node, delayed);
            if let Some((window, weight)) = before {
                let delayed =
                    DelayedValue::on_path(window, &node.before, p).with_moving_past(weight, old);
                let at = self.just_before(batch, [k, p], at, delayed);
                driver = self.mean_driver(batch, Instant::before(k), p, delayed.antithetic(at));
            }
            squares += (at.value - old).powi(2);
            values[[k, p]] = at.value;
            response.totals[p] =
                at.value - batch.control_values[[k, p]] + half_step_before * driver;
            if self.fitting.slopes == Slopes::Completed {
                let instant = if before.is_some() { Instant::before(k) } else { Instant::after(k) };
                let undelayed = Unknowns { delayed: delayed.weight * at.value, ..at };
                response.half_steps[p] =
                    half_step_before * self.equation.driver(batch, instant, p, undelayed);
            }
        }
        (squares / batch.paths.count() as f64).sqrt()
    }

    pub(super) fn fill_design(
        &self,
        batch: &Batch<E::Tables>,
        k: usize,
        values: &Array2<f64>,
        scales: &Scales,
        node: &mut Node,
    ) {
        self.sum_windows(batch, k, values, node);
        let history = (self.delayed && !self.fitting.omits_history).then_some(&node.history);
        node.design.fill(batch, k, scales, self.knots, history);
    }

    /// Sums the windows over the nodes before `k`, and sets the node's [`History`].
    pub(super) fn sum_windows(
        &self,
        batch: &Batch<E::Tables>,
        k: usize,
        values: &Array2<f64>,
        node: &mut Node,
    ) {
        let NodeWindows { before, after: window } = &self.windows[k];
        if let Some(before) = before {
            node.before.set(before, batch, k, values);
        }
        node.after.set(window, batch, k, values);
        self.equation.show_past(batch, k, values);

        let History { gap, future_gap } = &mut node.history;
        let future_weights = &window.future_weights[..k - window.first];
        future_gap.fill(0.0);
        window.add_rows(future_weights, values, |value| value, future_gap);
        let Some(before) = k.checked_sub(1) else { return gap.fill(0.0) };
        let [past_weight, future_weight] =
            [window.past_weights(), future_weights].map(|all| all.iter().sum::<f64>());
        let control = &batch.control_values;
        for (p, (gap, future_gap)) in gap.iter_mut().zip(future_gap).enumerate() {
            // The present value is not known yet, so the excess is taken to be as it was.
            let present = control[[k, p]] + values[[before, p]] - control[[before, p]];
            *gap = node.after.past[p] - window.constant - past_weight * present;
            *future_gap -= future_weight * present;
        }
    }

    /// Solves the implicit half of the trapezoid rule at one point, by a predictor and a corrector.
    /// Returns the solution and its driver.
    #[inline(always)]
    pub(super) fn implicit_half_step(
        &self,
        batch: &Batch<E::Tables>,
        k: usize,
        p: usize,
        node: &Node,
        delayed: DelayedValue,
    ) -> (Unknowns, f64) {
        let half_step = if k < self.times.steps() { 0.5 * self.times.step(k) } else { 0.0 };
        let continuation = batch.control_values[[k, p]] + node.continuation[p];
        let slope = batch.control_slopes[[k, p]] + self.slope_weights[k] * node.slopes[p];
        let second_slope = node.other_slopes.first().map_or(0.0, |own| own[p]);
        let given = |driver: f64| {
            let value = continuation + half_step * driver;
            let delayed = delayed.given(value);
            Unknowns { value, slope, second_slope, delayed, with_foresight: false }
        };
        let instant = Instant::after(k);
        let predicted = self.equation.driver(batch, instant, p, given(0.0));
        let corrected = self.mean_driver(batch, instant, p, delayed.antithetic(given(predicted)));
        (given(corrected), corrected)
    }

    /// The solution just before a stop, given that just after it.
    #[inline(always)]
    pub(super) fn just_before(
        &self,
        batch: &Batch<E::Tables>,
        point: [usize; 2],
        after: Unknowns,
        delayed: DelayedValue,
    ) -> Unknowns {
        let is_counted = self.fitting.slopes == Slopes::WeighedByStep;
        let slope = if is_counted { batch.control_slopes[point] } else { after.slope };
        Unknowns { slope, delayed: delayed.given(after.value), ..after }
    }

    #[inline(always)]
    pub(super) fn mean_driver(
        &self,
        batch: &Batch<E::Tables>,
        instant: Instant,
        p: usize,
        pair: [Unknowns; 2],
    ) -> f64 {
        let [up, down] = pair.map(|at| self.equation.driver(batch, instant, p, at));
        0.5 * (up + down)
    }
}
