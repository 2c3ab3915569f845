//! What simulated paths end with.

use obligor_core::{Error, Estimate, Result};
use obligor_grid::error_control::safety;
use obligor_stochastic::{Mean, Merge, Moments, SortedSamples};

use crate::{Firm, Investor, Model};

/// The places of the outputs in [`Statistics::moments`].
const UTILITY: usize = 0;
const WEALTH: usize = 1;

/// What is kept of the paths of one run.
pub(super) struct Statistics {
    moments: Moments<2>,
    wealth: Vec<f64>,
    /// The number of paths with no default, with one, and so on.
    paths_by_defaults: Vec<usize>,
}

impl Statistics {
    pub(super) fn new(model: &Model) -> Self {
        let alive: usize = model.firms.iter().map(Firm::alive).sum();
        Self {
            moments: Moments::default(),
            wealth: Vec::new(),
            paths_by_defaults: vec![0; alive + 1],
        }
    }

    pub(super) fn add(&mut self, investor: &Investor, log_wealth: f64, defaults: usize) {
        self.moments.add([investor.utility(log_wealth), log_wealth.exp()]);
        self.wealth.push(log_wealth.exp());
        self.paths_by_defaults[defaults] += 1;
    }

    fn probability(&self, defaults: usize) -> Mean {
        Mean::frequency(self.paths_by_defaults[defaults], self.wealth.len())
    }
}

impl Merge for Statistics {
    fn merge(&mut self, other: Self) {
        self.moments.merge(other.moments);
        self.wealth.extend(other.wealth);
        for (own, other) in self.paths_by_defaults.iter_mut().zip(other.paths_by_defaults) {
            *own += other;
        }
    }
}

/// The distributions of wealth and of the number of defaults at the horizon, from a wealth of one.
#[derive(Debug, Clone, PartialEq)]
pub struct Outcomes {
    utility: Estimate,
    mean_wealth: Estimate,
    wealth: SortedSamples,
    /// From the run with half as many steps.
    coarse_wealth: SortedSamples,
    defaults: Vec<Estimate>,
}

impl Outcomes {
    pub(super) fn new(fine: Statistics, coarse: Statistics) -> Result<Self> {
        let mean = |output| fine.moments.mean(output).with_bias_from(coarse.moments.mean(output));
        let (utility, mean_wealth) = (mean(UTILITY), mean(WEALTH));
        let defaults = (0..fine.paths_by_defaults.len())
            .map(|count| fine.probability(count).with_bias_from(coarse.probability(count)))
            .collect();
        if !(utility.is_finite() && mean_wealth.is_finite()) {
            return Err(Error::breakdown(
                "the simulation",
                "wealth or its utility overflowed on some path",
            ));
        }
        let [wealth, coarse_wealth] = [fine.wealth, coarse.wealth].map(SortedSamples::new);
        Ok(Self { utility, mean_wealth, wealth, coarse_wealth, defaults })
    }

    /// The mean utility. Under the real-world measure and the best weights, it estimates Q.
    pub fn expected_utility(&self) -> Estimate {
        self.utility
    }

    /// The mean wealth.
    pub fn mean_wealth(&self) -> Estimate {
        self.mean_wealth
    }

    /// Every path's wealth, in increasing order.
    pub fn wealth(&self) -> &[f64] {
        self.wealth.as_slice()
    }

    /// The wealth below which the share `level` of paths end. Its error is three standard errors and
    /// the bias.
    ///
    /// # Errors
    /// Unless the level is from 0 to 1.
    pub fn wealth_quantile(&self, level: f64) -> Result<Estimate> {
        let (fine, coarse) = (self.wealth.quantile(level)?, self.coarse_wealth.quantile(level)?);
        let change = (fine.value() - coarse.value()).abs();
        let bias = change.max(safety::FIRST_ORDER_BIAS * (change - fine.error()));
        Ok(Estimate::new(fine.value(), fine.error() + bias))
    }

    /// The probability of each number of further defaults, from none to all.
    pub fn default_probabilities(&self) -> &[Estimate] {
        &self.defaults
    }
}
