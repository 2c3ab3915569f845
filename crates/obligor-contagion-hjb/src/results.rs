//! What a solution holds besides its value.

use std::sync::Arc;

use obligor_core::{Error, Estimate, Result, check};

use crate::market::{Market, by_axis};
use crate::methods::{Comparison, Solved};
use crate::{Investor, Model, Outcomes, Reading, Sampling, Settings, State, simulation};

/// An intensity may lie outside the mesh by this share, which is rounding in the end nodes.
const EDGE_ROUNDING: f64 = 1e-12;

/// The best strategy in every state that today's can lead to.
#[derive(Debug, Clone)]
pub struct Strategy {
    pub(crate) model: Arc<Model>,
    pub(crate) investor: Investor,
    /// For the states that were left out.
    pub(crate) settings: Settings,
    pub(crate) today: Reading,
    pub(crate) groups: Arc<[GroupStrategy]>,
}

/// The best strategy in one group's bonds.
#[derive(Debug)]
pub(crate) struct GroupStrategy {
    pub(crate) market: Market,
    pub(crate) solved: Arc<dyn Solved>,
    /// Their distances add up to the error of `solved`. They are one level apart in each dimension,
    /// or for a fixed resolution one is the adaptive solution.
    pub(crate) comparisons: Vec<Comparison>,
    /// The first so many regimes are far enough from those left out to be read.
    pub(crate) readable_regimes: usize,
}

impl GroupStrategy {
    /// The reading in a `state` of the whole model; none if its regime cannot be read.
    fn at(&self, investor: &Investor, state: &State) -> Result<Option<Reading>> {
        let market = &self.market;
        let Some(regime) = market.regime_of(state).filter(|own| own.index < self.readable_regimes)
        else {
            return Ok(None);
        };
        let x = by_axis(&regime.firms, |firm| state.intensities[market.place.firms[firm]]);
        for (axis, &firm) in regime.firms.iter().enumerate() {
            let (low, high) = self.solved.range(regime.index, axis).into_inner();
            let range = low * (1.0 - EDGE_ROUNDING)..=high * (1.0 + EDGE_ROUNDING);
            check::within(&format!("intensities[{}]", market.place.firms[firm]), x[axis], range)?;
        }
        let read =
            |solved: &Arc<dyn Solved>| solved.read(market, investor, regime.index, state.time, &x);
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
        market.check().map(|()| Some(reading))
    }
}

impl Strategy {
    /// The reading in today's state.
    pub fn today(&self) -> &Reading {
        &self.today
    }

    /// The reading in any later state. Its errors are the distances to coarser solves there; they
    /// grow towards intensities that today's are unlikely to reach. [`Model::optimise_at`] meets the
    /// tolerance in any state.
    ///
    /// Pools are solved only for the counts of defaults that are likely enough to matter today. A state
    /// with more takes a new solve.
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
        check::within("time", state.time, 0.0..=self.investor.horizon)?;
        self.model.check_state(state, |firm| firm.defaulted)?;
        let mut readings = Vec::new();
        for group in self.groups.iter() {
            let Some(reading) = group.at(&self.investor, state)? else {
                let restarted = self.model.in_state(&State { time: 0.0, ..state.clone() })?;
                return restarted.optimise(&self.investor, &self.settings)?.at(state);
            };
            readings.push(reading);
        }
        let parts = self.groups.iter().map(|group| &group.market.place).zip(&readings);
        let reading = Reading::of_groups(&self.model, &self.investor, state.time, parts);
        if !reading.is_finite() {
            let reason = "a number is not finite in this state";
            return Err(Error::breakdown("reading the solution", reason));
        }
        Ok(reading)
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
        if self.groups.iter().any(|group| group.solved.histories().is_empty()) {
            let expected = "adaptive or crank-nicolson, whose grid a simulation can read";
            return Err(Error::input("method", "closed-form", expected));
        }
        simulation::wealth(self, sampling, settings)
    }
}
