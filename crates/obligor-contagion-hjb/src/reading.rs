//! The solution in one state.

use ndarray::{Array2, ArrayView2};
use obligor_core::{Estimate, Result, check};

use crate::choice::Choice;
use crate::group::Place;
use crate::local::Local;
use crate::market::{Market, Regime};
use crate::rounds::Holding;
use crate::small_matrix::{determinant, matrix};
use crate::{Investor, Matrix, Model, Rounds, Vector};

/// G counts as singular if its determinant is below this share of the product of its diagonal.
const SINGULAR_DETERMINANT: f64 = 1e-9;

/// The value, the prices and the best weights at one time, intensities and default state.
///
/// Lists go by firm in the model's order, with zeros for one that has defaulted, and for a bond that
/// has been repaid before the horizon. A pool's entry is that of each of its bonds.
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
    /// The firms that are alive.
    living: Vec<usize>,
    /// For each group, the bonds that can be held.
    holdings: Vec<Vec<Holding>>,
}

impl Reading {
    /// One group's reading, with no errors yet. `pool_weights` gives the best weights of whole pools.
    pub(crate) fn new(
        market: &Market,
        investor: &Investor,
        regime: &Regime,
        time: f64,
        local: &Local,
        pool_weights: impl FnOnce(&Choice) -> Vector,
    ) -> Self {
        let terms = market.terms(regime, time, &local.x);
        let choice: Choice = Choice::new(regime, &terms, local, investor.exponent);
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
        let is_held = |&axis: &usize| !terms.is_repaid[axis];
        let log_equivalent = market.model.rate * (investor.horizon - time) + local.excess_return;
        Self {
            value: exact(investor.utility(log_equivalent)),
            certainty_equivalent: exact(log_equivalent.exp()),
            bond_prices: list_by_firm(&|axis| {
                if is_held(&axis) { local.prices[axis] } else { 0.0 }
            }),
            weights: list_by_firm(&|axis| pool_weights[axis] / regime.alive[axis]),
            sensitivities: matrix_by_firm(&choice.sensitivities),
            jumps: matrix_by_firm(&choice.jumps),
            sensitivity_errors: Array2::zeros((firms, firms)),
            jump_errors: Array2::zeros((firms, firms)),
            living: regime.firms.clone(),
            holdings: vec![(0..regime.axes()).filter(is_held).map(holding).collect()],
        }
    }

    /// The whole `model`'s reading at `time`, from those of its `groups`.
    pub(crate) fn of_groups<'a>(
        model: &Model,
        investor: &Investor,
        time: f64,
        groups: impl Iterator<Item = (&'a Place, &'a Self)>,
    ) -> Self {
        let (firms, groups): (_, Vec<_>) = (model.firms.len(), groups.collect());
        let (value, certainty_equivalent) = if let [(_, only)] = groups[..] {
            (only.value, only.certainty_equivalent)
        } else {
            let bank = model.rate * (investor.horizon - time);
            let returns =
                groups.iter().map(|own| Self::excess_return(own.1.certainty_equivalent, bank));
            let log_wealth = returns.fold(Estimate::rounded(bank), |sum, own| sum + own);
            let wealth = log_wealth.value().exp();
            let error = wealth * log_wealth.error().exp_m1();
            (investor.utility_of(log_wealth), Estimate::new(wealth, error))
        };
        let mut whole = Self {
            value,
            certainty_equivalent,
            bond_prices: vec![Estimate::default(); firms],
            weights: vec![Estimate::default(); firms],
            sensitivities: Array2::zeros((firms, firms)),
            jumps: Array2::zeros((firms, firms)),
            sensitivity_errors: Array2::zeros((firms, firms)),
            jump_errors: Array2::zeros((firms, firms)),
            living: Vec::new(),
            holdings: Vec::new(),
        };
        groups.into_iter().for_each(|(place, own)| whole.insert(&place.firms, own));
        whole
    }

    /// The logarithm of a certainty `equivalent` over the `bank` account's, which is given as one.
    pub(crate) fn excess_return(equivalent: Estimate, bank: f64) -> Estimate {
        Estimate::new(equivalent.value().ln() - bank, equivalent.error() / equivalent.value())
    }

    /// Takes in a `group`'s lists and matrices, whose firms have these `numbers` here.
    fn insert(&mut self, numbers: &[usize], group: &Self) {
        for &own in &group.living {
            self.bond_prices[numbers[own]] = group.bond_prices[own];
            self.weights[numbers[own]] = group.weights[own];
            self.living.push(numbers[own]);
        }
        for own in group.living_pairs() {
            let at = own.map(|firm| numbers[firm]);
            self.sensitivities[at] = group.sensitivities[own];
            self.sensitivity_errors[at] = group.sensitivity_errors[own];
            self.jumps[at] = group.jumps[own];
            self.jump_errors[at] = group.jump_errors[own];
        }
        let renumbered = |own: &Holding| Holding { firm: numbers[own.firm], ..*own };
        self.holdings.push(group.holdings.iter().flatten().map(renumbered).collect());
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.estimates().into_iter().all(Estimate::is_finite)
    }

    /// The places in H and G of the living firms, row by row.
    fn living_pairs(&self) -> Vec<[usize; 2]> {
        pairs(&self.living)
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

    /// Whether one group's G cannot be told from a singular matrix, given rounding and its errors.
    pub(crate) fn has_singular_jumps(&self) -> bool {
        let held: Vec<usize> = self.holdings.iter().flatten().map(|own| own.firm).collect();
        let (axes, pairs) = (held.len(), pairs(&held));
        let jumps: Matrix = matrix(axes, |i, j| self.jumps[pairs[i * axes + j]]);
        let own = determinant(axes, jumps);
        let change = |(entry, &at): (usize, &[usize; 2])| {
            let mut moved = jumps;
            moved[entry / axes][entry % axes] += self.jump_errors[at];
            (determinant(axes, moved) - own).abs()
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

/// The places of these `firms` in a matrix, row by row.
fn pairs(firms: &[usize]) -> Vec<[usize; 2]> {
    firms.iter().flat_map(|&i| firms.iter().map(move |&j| [i, j])).collect()
}
