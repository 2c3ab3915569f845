//! The solution in one state.

use ndarray::{Array2, ArrayView2};
use obligor_core::{Estimate, Result, check};

use crate::choice::Choice;
use crate::local::Local;
use crate::market::{Market, Regime};
use crate::rounds::Holding;
use crate::small_matrix::{determinant, matrix};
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
    sensitivity_errors: Array2<f64>,
    jump_errors: Array2<f64>,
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
            sensitivity_errors: Array2::zeros((firms, firms)),
            jump_errors: Array2::zeros((firms, firms)),
            holdings: (0..regime.axes()).map(holding).collect(),
        }
    }

    /// The places in H and G of the living firms, row by row.
    fn living_pairs(&self) -> Vec<[usize; 2]> {
        let firms = || self.holdings.iter().map(|holding| holding.firm);
        firms().flat_map(|i| firms().map(move |j| [i, j])).collect()
    }

    /// The value, the certainty equivalent, the prices, the weights, then H and G of the living.
    pub(crate) fn estimates(&self) -> Vec<Estimate> {
        let mut all =
            [&[self.value, self.certainty_equivalent], &*self.bond_prices, &*self.weights].concat();
        for (values, errors) in
            [(&self.sensitivities, &self.sensitivity_errors), (&self.jumps, &self.jump_errors)]
        {
            all.extend(self.living_pairs().iter().map(|&at| Estimate::new(values[at], errors[at])));
        }
        all
    }

    /// Takes the first of `estimates` as its own, in the order of [`Self::estimates`].
    pub(crate) fn set_estimates(&mut self, estimates: &[Estimate]) {
        let (pairs, mut estimates) = (self.living_pairs(), estimates.iter());
        let portfolio = self.bond_prices.iter_mut().chain(&mut self.weights);
        let listed = [&mut self.value, &mut self.certainty_equivalent].into_iter().chain(portfolio);
        listed.zip(&mut estimates).for_each(|(own, estimate)| *own = *estimate);
        for (values, errors) in [
            (&mut self.sensitivities, &mut self.sensitivity_errors),
            (&mut self.jumps, &mut self.jump_errors),
        ] {
            for (&at, estimate) in pairs.iter().zip(&mut estimates) {
                (values[at], errors[at]) = (estimate.value(), estimate.error());
            }
        }
    }

    /// Whether G cannot be told from a singular matrix, given rounding and its errors.
    pub(crate) fn has_singular_jumps(&self) -> bool {
        let (axes, pairs) = (self.holdings.len(), self.living_pairs());
        let jumps = matrix(axes, |i, j| self.jumps[pairs[i * axes + j]]);
        let own = determinant(axes, &jumps);
        let change = |(entry, &at): (usize, &[usize; 2])| {
            let mut moved = jumps;
            moved[entry / axes][entry % axes] += self.jump_errors[at];
            (determinant(axes, &moved) - own).abs()
        };
        let diagonal: f64 = (0..axes).map(|i| jumps[i][i]).product();
        own.abs()
            <= SINGULAR_DETERMINANT * diagonal.abs()
                + pairs.iter().enumerate().map(change).sum::<f64>()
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

    /// The error estimate of each of the [`Self::sensitivities`].
    pub fn sensitivity_errors(&self) -> ArrayView2<'_, f64> {
        self.sensitivity_errors.view()
    }

    /// G of (A.19): row i holds bond i's return at each firm's default; for a pool, that of an even
    /// holding of its bonds.
    pub fn jumps(&self) -> ArrayView2<'_, f64> {
        self.jumps.view()
    }

    /// The error estimate of each of the [`Self::jumps`].
    pub fn jump_errors(&self) -> ArrayView2<'_, f64> {
        self.jump_errors.view()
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
