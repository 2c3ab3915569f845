//! The other states in which a case asks for the strategy.

use obligor_contagion_hjb::State;
use obligor_core::{Result, check};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Defaulted, FirmInput};
use crate::case::Inside;

/// Each takes a solve.
const MOST_STATES: usize = 1000;

/// A time, with the firms' intensities and defaults then.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "ContagionState")]
pub(super) struct StateInput {
    /// The time from today; 0 if absent. Unit: years. Range: from 0 to before the horizon.
    time: Option<f64>,
    /// Each firm's intensity under the pricing measure; if absent, today's plus the whole contagion
    /// of the further defaults.
    /// Unit: per year. Range: one number a firm, from 0 to 1,000.
    intensities: Option<Vec<f64>>,
    /// Whether each firm has defaulted, or how many of a pool have; as today if absent.
    /// Unit: count. Range: one entry a firm, from 0 to the pool's count.
    defaulted: Option<Vec<Defaulted>>,
}

/// The states of a market of these `firms`, which are in the state `today`.
pub(super) fn build(
    inputs: &[StateInput],
    firms: &[FirmInput],
    today: &State,
    horizon: f64,
) -> Result<Vec<State>> {
    check::length("states", inputs, 0..=MOST_STATES)?;
    let state = |(i, own): (usize, &StateInput)| {
        own.build(firms, today, horizon).inside(format_args!("states[{i}]"))
    };
    inputs.iter().enumerate().map(state).collect()
}

impl StateInput {
    fn build(&self, firms: &[FirmInput], today: &State, horizon: f64) -> Result<State> {
        let time = self.time.unwrap_or(0.0);
        let expected = format!("a time from 0 to before the horizon, {horizon}");
        check::such_that("time", time, (0.0..horizon).contains(&time), expected)?;
        let defaults = self.defaults(firms, today)?;
        let intensities =
            self.intensities.clone().unwrap_or_else(|| after_contagion(firms, today, &defaults));
        check::length("intensities", &intensities, firms.len()..=firms.len())?;
        check::each("intensities", &intensities, |field, x| check::within(field, x, 0.0..=1000.0))?;
        Ok(State::new(time, intensities, defaults))
    }

    fn defaults(&self, firms: &[FirmInput], today: &State) -> Result<Vec<usize>> {
        let Some(given) = &self.defaulted else { return Ok(today.defaults().to_vec()) };
        check::length("defaulted", given, firms.len()..=firms.len())?;
        let of_firm = |(i, (own, firm)): (usize, (&Defaulted, &FirmInput))| {
            let (field, count) = (format!("defaulted[{i}]"), firm.count.unwrap_or(1));
            check::count(&field, own.build(&field, count)?, 0..=count)
        };
        given.iter().zip(firms).enumerate().map(of_firm).collect()
    }
}

/// Today's intensities, just after the further `defaults`; 0 for a firm that is gone.
fn after_contagion(firms: &[FirmInput], today: &State, defaults: &[usize]) -> Vec<f64> {
    let mut intensities = today.intensities().to_vec();
    for (firm, (then, now)) in firms.iter().zip(defaults.iter().zip(today.defaults())) {
        for (intensity, jump) in intensities.iter_mut().zip(firm.contagion.iter().flatten()) {
            *intensity += then.saturating_sub(*now) as f64 * jump;
        }
    }
    for (intensity, (firm, &then)) in intensities.iter_mut().zip(firms.iter().zip(defaults)) {
        if then == firm.count.unwrap_or(1) {
            *intensity = 0.0;
        }
    }
    intensities
}
