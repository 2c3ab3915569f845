//! The price and hedge under coefficients that step with the price, where the equation is linear.
//!
//! It is so for a neutral investor, and for exp(−γ′C) with no default if the volatilities keep their
//! proportion. The grid is even in the log price and every step lies halfway between two nodes, so
//! plain samples are of second order. Each refinement divides the cells by three, which keeps that.

use obligor::Estimate;

use super::market::LogPrice;
use crate::audit::outputs::Outputs;

/// The cells on each side of the spot, and the time steps, on the coarsest grid.
const CELLS: usize = 80;
const STEPS: usize = 30;
/// That grid's cells in a standard deviation, at the highest volatility.
pub(super) const CELLS_A_DEVIATION: f64 = 12.0;

/// Functions are of the log price, measured from today's.
pub(super) struct Equation {
    pub(super) maturity: f64,
    /// The coarsest grid's cell. The spot lies between two of its nodes.
    pub(super) cell: f64,
    /// γ′, which is 0 if there is a loss from default.
    pub(super) aversion: f64,
    /// The hedge for a unit of slope.
    pub(super) exposure: f64,
    pub(super) log_price: Box<dyn Fn(f64) -> LogPrice>,
    pub(super) loss_rate: Box<dyn Fn(f64) -> f64>,
    pub(super) payoff: Box<dyn Fn(f64) -> f64>,
}

impl Equation {
    /// Extrapolated from three grids.
    pub(super) fn outputs(&self) -> Outputs {
        let solves = [1, 3, 9].map(|refinement| self.solve(refinement));
        let estimate = |k: usize| {
            let [rough, fine] = [0, 1].map(|i| (9.0 * solves[i + 1][k] - solves[i][k]) / 8.0);
            // What is left is at least of second order, so under an eighth of this change.
            Estimate::new(fine, 0.25 * (fine - rough).abs() + 1e-9)
        };
        [("value".into(), estimate(0)), ("hedge".into(), estimate(1) * self.exposure)].into()
    }

    /// The value and its slope.
    fn solve(&self, refinement: usize) -> [f64; 2] {
        let (half, cell) = (CELLS * refinement, self.cell / refinement as f64);
        let logs: Vec<f64> = (0..2 * half).map(|i| (i as f64 + 0.5 - half as f64) * cell).collect();
        let transform = |amount: f64| {
            if self.aversion > 0.0 { (-self.aversion * amount).exp() } else { amount }
        };
        let mut values: Vec<f64> = logs.iter().map(|&log| transform((self.payoff)(log))).collect();
        let steps = STEPS * refinement;
        let half_step = 0.5 * self.maturity / steps as f64;
        let implicit = HalfStep::new(
            &logs.iter().map(|&log| self.row(log, cell, half_step)).collect::<Vec<_>>(),
        );
        // Rannacher's start: the first two steps are implicit halves, which damp the payoff's jumps.
        (0..4).for_each(|_| implicit.solve(&mut values));
        for _ in 2..steps {
            let before = values.clone();
            implicit.solve(&mut values);
            values
                .iter_mut()
                .zip(before)
                .for_each(|(value, before)| *value = 2.0 * *value - before);
        }
        let [below, above] = [values[half - 1], values[half]]
            .map(|own| if self.aversion > 0.0 { -own.ln() / self.aversion } else { own });
        [below.midpoint(above), (above - below) / cell]
    }

    /// One row of the identity less `duration` times the generator.
    fn row(&self, log: f64, cell: f64, duration: f64) -> [f64; 3] {
        let LogPrice { drift, variance, .. } = (self.log_price)(log);
        let [down, up] =
            [-1.0, 1.0].map(|side| 0.5 * duration * (variance / cell + side * drift) / cell);
        [-down, 1.0 + down + up + duration * (self.loss_rate)(log), -up]
    }
}

/// The Thomas algorithm's factors, with reflecting ends: each row's lower entry, pivot and multiplier.
struct HalfStep(Vec<[f64; 3]>);

impl HalfStep {
    fn new(rows: &[[f64; 3]]) -> Self {
        // A multiplier of −1 before the first row makes the value beyond it equal to its own.
        let mut multiplier = -1.0;
        let factor = |(i, &[lower, diagonal, upper]): (usize, &[f64; 3])| {
            let pivot =
                diagonal - lower * multiplier + if i + 1 == rows.len() { upper } else { 0.0 };
            multiplier = upper / pivot;
            [lower, pivot, multiplier]
        };
        Self(rows.iter().enumerate().map(factor).collect())
    }

    fn solve(&self, values: &mut [f64]) {
        let mut last = 0.0;
        for (value, &[lower, pivot, _]) in values.iter_mut().zip(&self.0) {
            last = (*value - lower * last) / pivot;
            *value = last;
        }
        for i in (1..values.len()).rev() {
            values[i - 1] -= self.0[i - 1][2] * values[i];
        }
    }
}
