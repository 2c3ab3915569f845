//! The asymptotic expansion of Lorig, Pagliarani and Pascucci.
//!
//! **Equation.** The generator's coefficients are expanded about today's state, A = Σ Aₖ, in powers
//! of ξ = ln(S/S₀) and η = r − r₀. The term of order n in the expectation of a monomial p then obeys
//! Mₙ\[p\]′ = Σₖ Mₙ₋ₖ\[Aₖ p\].
//!
//! **Scheme.** Apart from killing, which factors out, A₀ lowers the degree. So the equations are
//! triangular, and each is one integral in time, which is taken on Chebyshev panels.
//!
//! **Order.** The series is asymptotic in the maturity T. That of second order errs by O(T³).
//!
//! **Source.** Lorig, Pagliarani and Pascucci (2015).

use ndarray::{Array1, Array2, Array4, ArrayView1, s};
use obligor_core::internal::Budget;
use obligor_core::{Diagnostics, Result};
use obligor_grid::Chebyshev;
use obligor_grid::error_control::just_within;
use obligor_grid::quadrature::Gauss;

use crate::leg::UnitValues;
use crate::request::Request;

/// Nodes on each panel of time, and the least number of panels.
const NODES: usize = 20;
const PANELS: usize = 8;

pub(super) fn solve(
    request: &Request,
    order: usize,
    budget: Budget,
) -> Result<(Vec<f64>, Diagnostics)> {
    let Request { model, horizon, .. } = *request;
    let panel_ends =
        model.breakpoints(horizon, (1..PANELS).map(|i| horizon * i as f64 / PANELS as f64));
    let axis = Chebyshev::new(0.0, 1.0, NODES)?;
    let mut series = Series::new(request, order, &axis);
    let mut curves = Vec::new();
    for &[start, end] in panel_ends.array_windows() {
        curves.push(series.advance(start, end));
        budget.monitor.report("expanding", curves.len(), panel_ends.len() - 1)?;
    }
    let curve = |time: f64| {
        let panel = panel_ends.partition_point(|&end| end < time).clamp(1, curves.len()) - 1;
        let share = (time - panel_ends[panel]) / (panel_ends[panel + 1] - panel_ends[panel]);
        let weights = Array1::from(axis.weights(share));
        let [fixed, floating] = curves[panel].each_ref().map(|values| weights.dot(values));
        UnitValues { fixed, floating }
    };
    let rule = Gauss::fixed::<{ NODES / 2 }>();
    let values = request.legs.iter().map(|leg| leg.value(curve, &panel_ends, &rule)).collect();
    Ok((values, Diagnostics::new("expansion").with_count("order", order)))
}

struct Series<'a> {
    request: &'a Request<'a>,
    order: usize,
    unit_nodes: ArrayView1<'a, f64>,
    integration: Array2<f64>,
    /// Mₙ\[ξⁱηʲ\] at each node of the latest panel, indexed by n, i, j and node.
    moments: Array4<f64>,
    /// ∫(r₀ + λ₀) up to the end of that panel.
    killing: f64,
}

/// σ, σ² and the drift r₀ + b − q at the nodes of a panel, for a share at today's price.
struct Coefficients {
    volatility: Array1<f64>,
    variance: Array1<f64>,
    drift: Array1<f64>,
}

impl<'a> Series<'a> {
    fn new(request: &'a Request<'a>, order: usize, axis: &'a Chebyshev) -> Self {
        let mut moments = Array4::zeros((order + 1, order + 2, order + 2, NODES));
        moments.slice_mut(s![0, 0, 0, ..]).fill(1.0);
        let (unit_nodes, integration) = (axis.nodes().into(), axis.integration());
        Self { request, order, unit_nodes, integration, moments, killing: 0.0 }
    }

    /// Moves on to the panel from `start` to `end`, and gives u₁ and u₂ at its nodes.
    fn advance(&mut self, start: f64, end: f64) -> [Array1<f64>; 2] {
        let model = self.request.model;
        let times =
            self.unit_nodes.mapv(|share| just_within([start, end], start + share * (end - start)));
        let base = times.mapv(|t| model.intensity.base.at(t));
        let rate = times.mapv(|t| model.rate.initial + model.rate.shift.at(t));
        let volatility = times.mapv(|t| model.spot_volatility(t));
        let drift = &base + &rate - times.mapv(|t| model.equity.dividend_yield.at(t));
        let at = Coefficients { variance: volatility.pow2(), volatility, drift };
        for n in 0..=self.order {
            for degree in 0..=self.order + 1 - n {
                for (i, j) in (0..=degree).map(|i| (i, degree - i)) {
                    let change =
                        self.integration.dot(&self.moment_derivative(&at, n, i, j)) * (end - start);
                    let moment = change + self.moments[[n, i, j, NODES - 1]];
                    self.moments.slice_mut(s![n, i, j, ..]).assign(&moment);
                }
            }
        }
        let discount_rate = &rate * f64::from(self.request.discounted);
        let killing_rate = base + &at.variance * model.intensity.variance_loading + discount_rate;
        let killing = self.integration.dot(&killing_rate) * (end - start) + self.killing;
        self.killing = killing[NODES - 1];
        let sum = |j: usize| {
            self.moments.slice(s![.., 0, j, ..]).sum_axis(ndarray::Axis(0)) * (-&killing).exp()
        };
        [sum(0), sum(0) * rate + sum(1)]
    }

    /// Σₖ Mₙ₋ₖ\[Aₖ ξⁱηʲ\], without A₀'s killing.
    fn moment_derivative(&self, at: &Coefficients, n: usize, i: usize, j: usize) -> Array1<f64> {
        let model = self.request.model;
        let (rate, beta, c) =
            (&model.rate, model.equity.elasticity, model.intensity.variance_loading);
        let (p, q) = (i as f64, j as f64);
        let mut derivative = Array1::zeros(NODES);
        // Adds weight · Mₙ₋ₖ[ξ^(i + di) η^(j + dj)], times a coefficient that varies in time.
        let mut add =
            |weight: f64, varying: Option<&Array1<f64>>, k: usize, [di, dj]: [isize; 2]| {
                if weight != 0.0 && k <= n {
                    let (i, j) = (i.wrapping_add_signed(di), j.wrapping_add_signed(dj));
                    for node in 0..NODES {
                        let coefficient = weight * varying.map_or(1.0, |values| values[node]);
                        derivative[node] += coefficient * self.moments[[n - k, i, j, node]];
                    }
                }
            };

        add(0.5 * rate.volatility().powi(2) * q * (q - 1.0), None, 0, [0, -2]);
        add(rate.mean_reversion() * (rate.long_run - rate.initial) * q, None, 0, [0, -1]);
        add(p, Some(&at.drift), 0, [-1, 0]);
        add(-rate.mean_reversion() * q, None, 1, [0, 0]);
        add(p, None, 1, [-1, 1]);
        add(-f64::from(self.request.discounted), None, 1, [0, 1]);

        // The coefficients of ξᵏ in exp(βξ) and exp(2βξ).
        let (mut volatility_term, mut variance_term) = (1.0, 1.0);
        for k in 0..=n {
            let (shift, cross) = (k as isize, model.correlation * rate.volatility());
            add(variance_term * 0.5 * p * (p - 1.0), Some(&at.variance), k, [shift - 2, 0]);
            add(variance_term * (c - 0.5) * p, Some(&at.variance), k, [shift - 1, 0]);
            add(if k > 0 { -variance_term * c } else { 0.0 }, Some(&at.variance), k, [shift, 0]);
            add(volatility_term * cross * p * q, Some(&at.volatility), k, [shift - 1, -1]);
            volatility_term *= beta / (k + 1) as f64;
            variance_term *= 2.0 * beta / (k + 1) as f64;
        }
        derivative
    }
}
