//! What a solution holds besides its value.

use std::sync::Arc;

use obligor_core::{Error, Estimate, Result, check};

use crate::market::Market;
use crate::methods::{Comparison, Solved};
use crate::{Investor, Outcomes, Reading, Sampling, Settings, State, Vector, simulation};

/// An intensity may lie outside the mesh by this share, which is rounding in the end nodes.
const EDGE_ROUNDING: f64 = 1e-12;

/// The best strategy in every state that today's can lead to.
#[derive(Debug, Clone)]
pub struct Strategy {
    pub(crate) market: Arc<Market>,
    pub(crate) investor: Investor,
    pub(crate) today: Reading,
    pub(crate) solved: Arc<dyn Solved>,
    /// Their distances add up to the error of `solved`. They are one level apart in each dimension,
    /// or for a fixed resolution one is the adaptive solution.
    pub(crate) comparisons: Vec<Comparison>,
}

impl Strategy {
    /// The reading in today's state.
    pub fn today(&self) -> &Reading {
        &self.today
    }

    /// The reading in any later state. Its errors are the distances to coarser solves there; they
    /// grow towards intensities that today's are unlikely to reach.
    ///
    /// ```
    /// # use obligor_contagion_hjb::*;
    /// # let bond = Bond::builder().coupon(0.0).recovery(0.0).maturity(5.0).build()?;
    /// # let firm = Firm::builder().intensity(0.02).mean_reversion(0.5).long_run(0.02).bond(bond);
    /// # let model = Model::builder().rate(0.03).firms([firm.build()?]).default_premium(-0.5).build()?;
    /// # let investor = Investor::builder().horizon(3.0).utility_exponent(0.0).build()?;
    /// // The model of `Model::optimise`. After its only firm defaults, wealth earns 3% for two years.
    /// let best = model.optimise(&investor, &Settings::default())?;
    /// let reading = best.at(&State::new(1.0, [0.0], [1]))?;
    /// assert!((reading.certainty_equivalent().value() - f64::exp(0.06)).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the time is not from 0 to the horizon, a list has the wrong length, a default has been
    /// undone, or an intensity is outside the range that was solved.
    pub fn at(&self, state: &State) -> Result<Reading> {
        let time = check::within("time", state.time, 0.0..=self.investor.horizon)?;
        let (regime, x) = self.market.locate(state)?;
        self.check_within_domain(regime, &x)?;
        let read =
            |solved: &Arc<dyn Solved>| solved.read(&self.market, &self.investor, regime, time, &x);
        let mut reading = read(&self.solved);
        let mut estimates = reading.estimates();
        estimates.iter_mut().for_each(|own| *own = Estimate::rounded(own.value()));
        for comparison in &self.comparisons {
            let [first, second] = comparison.each_ref().map(|solved| read(solved).estimates());
            for (own, (first, second)) in estimates.iter_mut().zip(first.iter().zip(second)) {
                let distance = (first.value() - second.value()).abs();
                *own = Estimate::new(own.value(), own.error() + distance);
            }
        }
        reading.set_estimates(&estimates);
        self.market.check()?;
        if !estimates.iter().all(|estimate| estimate.is_finite()) {
            let reason = "a number is not finite in this state";
            return Err(Error::breakdown("reading the solution", reason));
        }
        Ok(reading)
    }

    fn check_within_domain(&self, regime: usize, x: &Vector) -> Result<()> {
        for (axis, &firm) in self.market.regimes[regime].firms.iter().enumerate() {
            let (low, high) = self.solved.range(regime, axis).into_inner();
            let range = low * (1.0 - EDGE_ROUNDING)..=high * (1.0 + EDGE_ROUNDING);
            check::within(&format!("intensities[{firm}]"), x[axis], range)?;
        }
        Ok(())
    }

    /// Simulates intensities, defaults and the wealth that follows this strategy from a wealth of one.
    /// Of the settings, only effort and progress apply.
    ///
    /// ```
    /// # use obligor_contagion_hjb::*;
    /// # let bond = Bond::builder().coupon(0.0).recovery(0.0).maturity(5.0).build()?;
    /// # let firm = Firm::builder().intensity(0.02).mean_reversion(0.5).long_run(0.02).bond(bond);
    /// # let model = Model::builder().rate(0.03).firms([firm.build()?]).default_premium(-0.5).build()?;
    /// # let investor = Investor::builder().horizon(3.0).utility_exponent(0.0).build()?;
    /// // The model of `Model::optimise`. The simulated utility agrees with the solved one.
    /// let best = model.optimise(&investor, &Settings::default())?;
    /// let sampling = Sampling::builder().paths(2000).build()?;
    /// let utility = best.simulate(&sampling, &Settings::default())?.expected_utility();
    /// assert!((utility.value() - best.value()).abs() < utility.error());
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the strategy came from the closed form, which has no grid to read quickly; if the work
    /// would take more than some minutes; or if the callback cancels.
    pub fn simulate(&self, sampling: &Sampling, settings: &Settings) -> Result<Outcomes> {
        let expected = "adaptive or crank-nicolson, whose grid a simulation can read";
        let history =
            self.solved.history().ok_or_else(|| Error::input("method", "closed-form", expected))?;
        simulation::wealth(&self.market, &self.investor, history, sampling, settings)
    }
}
