//! The solution in one state.

use ndarray::{Array1, Array2, ArrayView2};
use obligor_core::{Estimate, Result, check};

use crate::choice::{Choice, Local};
use crate::market::{Market, Regime};
use crate::{Investor, Rounds, Vector};

/// The value, the prices and the best weights at one time, intensities and default state.
///
/// Lists go by firm in the model's order, with zeros for one that has defaulted. A pool's entry is
/// that of each of its bonds.
#[derive(Debug, Clone, PartialEq)]
pub struct Reading {
    /// The value, the certainty equivalent, the prices, then the weights.
    pub(crate) numbers: Vec<Estimate>,
    sensitivities: Array2<f64>,
    jumps: Array2<f64>,
    pub(crate) determinant: f64,
    /// By axis: the firm, how many of it live, and one bond's jump at its own default.
    axes: Vec<(usize, f64, f64)>,
}

impl Reading {
    /// A reading with no errors yet. `weights` gives those of whole pools.
    pub(crate) fn new(
        market: &Market,
        investor: &Investor,
        regime: &Regime,
        time: f64,
        local: &Local,
        weights: impl FnOnce(&Choice) -> Vector,
    ) -> Self {
        let terms = market.terms(regime, time, &local.x);
        let choice = Choice::new(regime, &terms, local, investor.exponent);
        let (weights, firms) = (weights(&choice), market.model.firms.len());
        let by_firm = |of: &dyn Fn(usize) -> f64| {
            (0..firms).map(|i| regime.axis_of(i).map_or(0.0, of)).collect::<Vec<_>>()
        };
        let square = |matrix: &crate::Matrix| {
            Array2::from_shape_fn((firms, firms), |(i, j)| {
                regime.axis_of(i).zip(regime.axis_of(j)).map_or(0.0, |(a, b)| matrix[a][b])
            })
        };
        let growth = market.model.rate * (investor.horizon - time) + local.gain;
        let numbers = [
            vec![investor.utility(growth), growth.exp()],
            by_firm(&|a| local.prices[a]),
            by_firm(&|a| weights[a] / regime.alive[a]),
        ];
        Self {
            numbers: numbers
                .concat()
                .into_iter()
                .map(|number| Estimate::new(number, 0.0))
                .collect(),
            sensitivities: square(&choice.sensitivities),
            jumps: square(&choice.jumps),
            determinant: choice.determinant(),
            axes: (0..regime.axes())
                .map(|a| {
                    (regime.firms[a], regime.alive[a], terms.recovery[a] / local.prices[a] - 1.0)
                })
                .collect(),
        }
    }

    /// Q: the expected utility of a wealth of one. That of a wealth v is v^γ Q, or ln v + Q if γ is 0.
    pub fn value(&self) -> Estimate {
        self.numbers[0]
    }

    /// The sure wealth at the horizon that is as good as investing a wealth of one.
    pub fn certainty_equivalent(&self) -> Estimate {
        self.numbers[1]
    }

    /// The bonds' prices F.
    pub fn bond_prices(&self) -> &[Estimate] {
        &self.numbers[2..2 + self.jumps.nrows()]
    }

    /// The best fraction of wealth in each bond; the rest is in the bank account.
    pub fn weights(&self) -> &[Estimate] {
        &self.numbers[2 + self.jumps.nrows()..]
    }

    /// H of (11): row i holds the slopes of ln Fᵢ in each intensity; for a pool, in all of its
    /// intensities at once.
    pub fn sensitivities(&self) -> ArrayView2<'_, f64> {
        self.sensitivities.view()
    }

    /// G of (A.19): row i holds bond i's return at each firm's default; for a pool, that of an even
    /// holding of its bonds.
    pub fn jumps(&self) -> ArrayView2<'_, f64> {
        self.jumps.view()
    }

    /// The weights split into an idiosyncratic part and `count` rounds of contagion.
    ///
    /// # Errors
    /// If `count` is above 1,000.
    pub fn rounds(&self, count: usize) -> Result<Rounds> {
        let (size, firms): (usize, Vec<usize>) =
            (self.axes.len(), self.axes.iter().map(|axis| axis.0).collect());
        let jumps = Array2::from_shape_fn((size, size), |(j, i)| {
            self.axes[i].1 * self.jumps[[firms[i], firms[j]]]
        });
        let own: Array1<f64> = self.axes.iter().map(|axis| axis.2).collect();
        let weights = firms.iter().map(|&i| self.weights()[i].value()).collect();
        Ok(Rounds::new(
            &jumps,
            &own,
            &weights,
            check::count("rounds", count, 0..=1000)?,
            &firms,
            self.jumps.nrows(),
        ))
    }
}
