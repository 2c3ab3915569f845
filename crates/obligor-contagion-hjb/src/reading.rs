//! The solution in one state.

use ndarray::{Array2, ArrayView2};
use obligor_core::{Estimate, Result, check};

use crate::choice::Choice;
use crate::local::Local;
use crate::market::{Market, Regime};
use crate::rounds::Holding;
use crate::{Investor, Matrix, Rounds, Vector};

/// G counts as singular if its determinant is below this share of the product of its diagonal.
const SINGULAR_DETERMINANT: f64 = 1e-9;

/// The value, the prices and the best weights at one time, intensities and default state.
///
/// Lists go by firm in the model's order, with zeros for one that has defaulted. A pool's entry is
/// that of each of its bonds.
#[derive(Debug, Clone, PartialEq)]
pub struct Reading {
    value: Estimate,
    certainty_equivalent: Estimate,
    bond_prices: Vec<Estimate>,
    weights: Vec<Estimate>,
    sensitivities: Array2<f64>,
    jumps: Array2<f64>,
    /// det G, over the living firms.
    jump_determinant: f64,
    /// One for each axis.
    holdings: Vec<Holding>,
}

impl Reading {
    /// A reading with no errors yet. `pool_weights` gives the best weights of whole pools.
    pub(crate) fn new(
        market: &Market,
        investor: &Investor,
        regime: &Regime,
        time: f64,
        local: &Local,
        pool_weights: impl FnOnce(&Choice) -> Vector,
    ) -> Self {
        let terms = market.terms(regime, time, &local.x);
        let choice = Choice::new(regime, &terms, local, investor.exponent);
        let (pool_weights, firms) = (pool_weights(&choice), market.model.firms.len());
        let exact = |number: f64| Estimate::new(number, 0.0);
        let list_by_firm = |of_axis: &dyn Fn(usize) -> f64| {
            (0..firms).map(|firm| exact(regime.axis_of(firm).map_or(0.0, of_axis))).collect()
        };
        let matrix_by_firm = |matrix: &Matrix| {
            Array2::from_shape_fn((firms, firms), |(i, j)| {
                regime.axis_of(i).zip(regime.axis_of(j)).map_or(0.0, |(a, b)| matrix[a][b])
            })
        };
        let holding = |axis: usize| Holding {
            firm: regime.firms[axis],
            bonds: regime.alive[axis],
            own_jump: terms.recovery[axis] / local.prices[axis] - 1.0,
        };
        let log_equivalent = market.model.rate * (investor.horizon - time) + local.excess_return;
        Self {
            value: exact(investor.utility(log_equivalent)),
            certainty_equivalent: exact(log_equivalent.exp()),
            bond_prices: list_by_firm(&|axis| local.prices[axis]),
            weights: list_by_firm(&|axis| pool_weights[axis] / regime.alive[axis]),
            sensitivities: matrix_by_firm(&choice.sensitivities),
            jumps: matrix_by_firm(&choice.jumps),
            jump_determinant: choice.determinant(),
            holdings: (0..regime.axes()).map(holding).collect(),
        }
    }

    /// The value, the certainty equivalent, the prices, then the weights.
    pub(crate) fn estimates(&self) -> impl Iterator<Item = Estimate> {
        let portfolio = self.bond_prices.iter().chain(&self.weights).copied();
        [self.value, self.certainty_equivalent].into_iter().chain(portfolio)
    }

    /// In the order of [`Self::estimates`].
    pub(crate) fn estimates_mut(&mut self) -> impl Iterator<Item = &mut Estimate> {
        let portfolio = self.bond_prices.iter_mut().chain(&mut self.weights);
        [&mut self.value, &mut self.certainty_equivalent].into_iter().chain(portfolio)
    }

    /// Whether G is singular but for rounding.
    pub(crate) fn has_singular_jumps(&self) -> bool {
        let diagonal = self.jumps.diag();
        let scale: f64 = diagonal.iter().filter(|&&jump| jump != 0.0).product();
        self.jump_determinant.abs() < SINGULAR_DETERMINANT * scale.abs()
    }

    /// Q: the expected utility of a wealth of one. That of a wealth v is v^γ Q, or ln v + Q if γ is 0.
    pub fn value(&self) -> Estimate {
        self.value
    }

    /// The sure wealth at the horizon that is as good as investing a wealth of one.
    pub fn certainty_equivalent(&self) -> Estimate {
        self.certainty_equivalent
    }

    /// The bonds' prices F.
    pub fn bond_prices(&self) -> &[Estimate] {
        &self.bond_prices
    }

    /// The best fraction of wealth in each bond; the rest is in the bank account.
    pub fn weights(&self) -> &[Estimate] {
        &self.weights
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
        let count = check::count("rounds", count, 0..=1000)?;
        Ok(Rounds::new(&self.holdings, &self.jumps, &self.weights, count))
    }
}
