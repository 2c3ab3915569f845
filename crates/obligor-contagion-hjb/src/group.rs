//! The groups of firms that can be solved apart.
//!
//! Take two sets of firms such that no default in one moves an intensity in the other, their loadings
//! are orthogonal, and the recoveries, default premia and drifts σφ of each depend on its own state
//! alone. Then G, H and σσᵀ are block diagonal. If the excess return is the sum of one for each set,
//! the Hamiltonian of [`crate::choice`] is the sum of theirs, each in its own weights. So that sum
//! solves the equation, and each set's weights are what they would be alone.
//!
//! Contagion ties two firms whichever way it runs, since one bond then hedges the other's default.
//! A premium that goes by the defaults in all ties every firm to those for which it is paid.

use std::sync::Arc;

use crate::{Coefficient, Firm, Model};

/// Loadings are orthogonal if their correlation is below this, which is rounding.
const UNCORRELATED: f64 = 1e-14;

/// Some living firms as a model of their own.
pub(crate) struct Group {
    pub(crate) model: Model,
    pub(crate) place: Place,
}

/// Where a group lies in the whole model, by whose numbers coefficients and messages know the firms.
#[derive(Debug)]
pub(crate) struct Place {
    /// The number of each of its firms, in increasing order.
    pub(crate) firms: Vec<usize>,
    /// The same for its factors.
    pub(crate) factors: Vec<usize>,
    /// Today's defaults of every firm of the whole model.
    pub(crate) defaults: Arc<[usize]>,
    /// How many of them are outside the group.
    pub(crate) other_defaults: usize,
}

impl Model {
    /// The finest groups, in the order of their first firms. If no firm is alive, there is one.
    pub(crate) fn groups(&self) -> Vec<Group> {
        let (living, mut ties) = (self.living(), Ties::new(self.firms.len()));
        self.tie_by_coefficients(&living, &mut ties);
        for (position, &i) in living.iter().enumerate() {
            let (firm, factors) = (&self.firms[i], self.factors_of(&[i]));
            for &j in &living[..position] {
                let other = &self.firms[j];
                let is_contagious = firm.contagion[j] > 0.0 || other.contagion[i] > 0.0;
                if ties.root(i) != ties.root(j)
                    && (is_contagious || is_correlated([firm, other], &factors))
                {
                    ties.join(i, j);
                }
            }
        }
        let mut members = vec![Vec::new(); self.firms.len()];
        living.iter().for_each(|&firm| members[ties.root(firm)].push(firm));
        members.retain(|firms| !firms.is_empty());
        if members.is_empty() {
            return vec![self.as_one_group()];
        }
        let defaults: Arc<[usize]> = self.today().defaults.into();
        members.into_iter().map(|firms| self.group(firms, Arc::clone(&defaults))).collect()
    }

    /// All the living firms together.
    pub(crate) fn as_one_group(&self) -> Group {
        self.group(self.living(), self.today().defaults.into())
    }

    fn living(&self) -> Vec<usize> {
        (0..self.firms.len()).filter(|&firm| self.firms[firm].alive() > 0).collect()
    }

    /// The factors on which any of these `firms` loads.
    fn factors_of(&self, firms: &[usize]) -> Vec<usize> {
        let is_loaded = |&k: &usize| firms.iter().any(|&firm| self.firms[firm].loadings[k] != 0.0);
        (0..self.factor_premia.len()).filter(is_loaded).collect()
    }

    /// Ties each firm to those that its recovery, its premium and its factors' premia read.
    fn tie_by_coefficients(&self, living: &[usize], ties: &mut Ties) {
        let so_far: usize = self.firms.iter().map(|firm| firm.defaulted).sum();
        let all: usize = self.firms.iter().map(|firm| firm.count).sum();
        // No coefficient applies after the last default.
        let read = |own: &Coefficient| own.firms_read(so_far..=so_far.max(all - 1));
        let by_factor: Vec<_> = self.factor_premia.iter().map(read).collect();
        for &i in living {
            let own = [&self.firms[i].bond.recovery, self.default_premium_of(i)].map(read);
            for firms in own.iter().chain(self.factors_of(&[i]).iter().map(|&k| &by_factor[k])) {
                let Some(firms) = firms else {
                    return living.iter().for_each(|&j| ties.join(i, j));
                };
                firms.iter().filter(|&&j| self.firms[j].alive() > 0).for_each(|&j| ties.join(i, j));
            }
        }
    }

    fn group(&self, firms: Vec<usize>, defaults: Arc<[usize]>) -> Group {
        let factors = self.factors_of(&firms);
        let member = |&index: &usize| {
            let firm = &self.firms[index];
            Firm {
                loadings: factors.iter().map(|&k| firm.loadings[k]).collect(),
                contagion: firms.iter().map(|&other| firm.contagion[other]).collect(),
                ..firm.clone()
            }
        };
        let model = Model {
            firms: firms.iter().map(member).collect(),
            factor_premia: factors.iter().map(|&k| self.factor_premia[k].clone()).collect(),
            default_premium: self.default_premium.clone(),
            ..*self
        };
        let own_defaults: usize = firms.iter().map(|&firm| defaults[firm]).sum();
        let other_defaults = defaults.iter().sum::<usize>() - own_defaults;
        Group { model, place: Place { firms, factors, defaults, other_defaults } }
    }
}

/// Whether two firms share noise, given the `factors` on which one of them loads.
fn is_correlated([first, second]: [&Firm; 2], factors: &[usize]) -> bool {
    let covariance: f64 = factors.iter().map(|&k| first.loadings[k] * second.loadings[k]).sum();
    covariance.abs() > UNCORRELATED * first.process.volatility() * second.process.volatility()
}

/// Disjoint sets of firms: for each firm, the first of its set.
struct Ties(Vec<usize>);

impl Ties {
    fn new(firms: usize) -> Self {
        Self((0..firms).collect())
    }

    fn root(&self, firm: usize) -> usize {
        self.0[firm]
    }

    fn join(&mut self, first: usize, second: usize) {
        let [a, b] = [first, second].map(|firm| self.root(firm));
        if a != b {
            self.0.iter_mut().filter(|root| **root == a.max(b)).for_each(|root| *root = a.min(b));
        }
    }
}
