//! What simulated paths end with.

use obligor_core::{Error, Estimate, Result};
use obligor_stochastic::{Mean, Merge, Moments, sorted_quantile};

use crate::Investor;
use crate::market::Market;

pub(super) struct Tally {
    /// Of utility and of wealth.
    moments: Moments<2>,
    wealth: Vec<f64>,
    /// Paths by their number of defaults.
    counts: Vec<usize>,
}

impl Tally {
    pub(super) fn new(market: &Market) -> Self {
        let alive = market.regimes[0].alive.iter().sum::<f64>() as usize;
        Self { moments: Moments::default(), wealth: Vec::new(), counts: vec![0; alive + 1] }
    }

    pub(super) fn add(&mut self, investor: &Investor, log_wealth: f64, defaults: usize) {
        self.moments.add([investor.utility(log_wealth), log_wealth.exp()]);
        self.wealth.push(log_wealth.exp());
        self.counts[defaults] += 1;
    }

    fn probability(&self, defaults: usize) -> Mean {
        // One more path is counted in the variance, so that an unseen outcome is not called impossible.
        let (hits, paths) = (self.counts[defaults] as f64, self.wealth.len() as f64);
        Mean::new(hits / paths, (hits * (1.0 - hits / paths) + 1.0).sqrt() / paths)
    }
}

impl Merge for Tally {
    fn merge(&mut self, other: Self) {
        self.moments.merge(other.moments);
        self.wealth.extend(other.wealth);
        self.counts.iter_mut().zip(other.counts).for_each(|(own, other)| *own += other);
    }
}

/// The distributions of wealth and of the number of defaults at the horizon, from a wealth of one.
#[derive(Debug, Clone, PartialEq)]
pub struct Outcomes {
    utility: Estimate,
    mean_wealth: Estimate,
    wealth: Vec<f64>,
    defaults: Vec<Estimate>,
}

impl Outcomes {
    pub(super) fn new(mut fine: Tally, coarse: &Tally) -> Result<Self> {
        let estimate = |of: &dyn Fn(&Tally) -> Mean| {
            of(&fine).with_bias(of(&fine).value() - of(coarse).value())
        };
        let [utility, mean_wealth] = [0, 1].map(|k| estimate(&|tally| tally.moments.mean(k)));
        let defaults = (0..fine.counts.len())
            .map(|count| estimate(&|tally| tally.probability(count)))
            .collect();
        if !(utility.is_finite() && mean_wealth.is_finite()) {
            return Err(Error::breakdown(
                "the simulation",
                "wealth or its utility overflowed on some path",
            ));
        }
        fine.wealth.sort_by(f64::total_cmp);
        Ok(Self { utility, mean_wealth, wealth: fine.wealth, defaults })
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
        &self.wealth
    }

    /// The wealth below which the share `level` of paths end. Its error is three standard errors.
    ///
    /// # Errors
    /// Unless the level is from 0 to 1.
    pub fn wealth_quantile(&self, level: f64) -> Result<Estimate> {
        sorted_quantile(&self.wealth, level)
    }

    /// The probability of each number of further defaults, from none to all.
    pub fn default_probabilities(&self) -> &[Estimate] {
        &self.defaults
    }
}
