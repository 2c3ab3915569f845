//! What a solution holds besides its value.

use std::sync::Arc;

use obligor_core::{Error, Estimate, Result, check};

use crate::market::Market;
use crate::methods::Source;
use crate::{Investor, Outcomes, Reading, Sampling, Settings, State, simulation};

/// The best strategy in every state that today's can lead to.
#[derive(Debug, Clone)]
pub struct Strategy {
    pub(crate) market: Arc<Market>,
    pub(crate) investor: Investor,
    pub(crate) today: Reading,
    pub(crate) source: Arc<dyn Source>,
    /// Other solves, whose distances from `source` add up to its error.
    pub(crate) witnesses: Vec<Arc<dyn Source>>,
}

impl Strategy {
    /// The reading in today's state.
    pub fn today(&self) -> &Reading {
        &self.today
    }

    /// The reading in any later state. Its errors are the distances to coarser solves there; they
    /// grow towards intensities that today's are unlikely to reach.
    ///
    /// # Errors
    /// If the time is not from 0 to the horizon, a list has the wrong length, a default has been
    /// undone, or an intensity is outside the range that was solved.
    pub fn at(&self, state: &State) -> Result<Reading> {
        let time = check::within("time", state.time, 0.0..=self.investor.horizon)?;
        let (regime, x) = self.market.locate(state)?;
        for (axis, &firm) in self.market.regimes[regime].firms.iter().enumerate() {
            let [low, high] = self.source.range(regime, axis);
            check::within(
                &format!("intensities[{firm}]"),
                x[axis],
                low * (1.0 - 1e-12)..=high * (1.0 + 1e-12),
            )?;
        }
        let read =
            |source: &Arc<dyn Source>| source.read(&self.market, &self.investor, regime, time, &x);
        let (mut reading, others): (Reading, Vec<Reading>) =
            (read(&self.source), self.witnesses.iter().map(read).collect());
        for (k, number) in reading.numbers.iter_mut().enumerate() {
            let distance: f64 =
                others.iter().map(|other| (other.numbers[k].value() - number.value()).abs()).sum();
            *number =
                Estimate::new(number.value(), distance + Estimate::rounded(number.value()).error());
        }
        self.market.check()?;
        match reading.numbers.iter().all(|number| number.is_finite()) {
            true => Ok(reading),
            false => Err(Error::breakdown(
                "reading the solution",
                "a number is not finite in this state",
            )),
        }
    }

    /// Simulates intensities, defaults and the wealth that follows this strategy from a wealth of one.
    /// Of the settings, only effort and progress apply.
    ///
    /// # Errors
    /// If the strategy came from the closed form, which has no grid to read quickly; if the work
    /// would take more than some minutes; or if the callback cancels.
    pub fn simulate(&self, sampling: &Sampling, settings: &Settings) -> Result<Outcomes> {
        let expected = "adaptive or crank-nicolson, whose grid a simulation can read";
        let grid =
            self.source.grid().ok_or_else(|| Error::input("method", "closed-form", expected))?;
        simulation::wealth(&self.market, &self.investor, grid, sampling, settings)
    }
}
