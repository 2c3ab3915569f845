//! The price and the hedge away from today's spots.

use obligor_core::{Result, Solution, check};
use obligor_indifference::{Claim, MOST_ASSETS, Method, Model, Price, Settings};
use schemars::JsonSchema;
use serde::Deserialize;

use super::results::{IndifferenceCurve, IndifferenceResults, IndifferenceStateResults};
use crate::case::Inside;
use crate::report::ReportOf;

const MOST_STATES: usize = 1000;
/// The solves of a list of states share this many times the usual work limit.
const SHARED_EFFORT: f64 = 4.0;

type Report = ReportOf<IndifferenceResults>;

/// Where to report the price and the hedge.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "IndifferenceCurveSpots")]
pub(super) struct CurveInput {
    /// The asset whose spot varies, counted from 1. Unit: count. Range: 1 to the number of assets.
    asset: usize,
    /// That asset's spots. Unit: money. Range: 1 to 1,000 prices, from 1e-6 to 1e6 times its spot.
    spots: Vec<f64>,
}

/// A time and the assets' prices then, with the writer not in default.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "IndifferenceState")]
pub(super) struct StateInput {
    /// The time from today; 0 if absent. Unit: years. Range: from 0 to before the maturity.
    time: Option<f64>,
    /// The assets' prices; today's if absent. Unit: money. Range: one price above 0 an asset.
    spots: Option<Vec<f64>>,
}

/// What is priced, and how.
pub(super) struct Question<'a> {
    pub(super) model: &'a Model,
    pub(super) claim: &'a Claim,
    pub(super) today: &'a [f64],
    pub(super) settings: Settings,
}

impl Question<'_> {
    /// One solve for each time and prices. `name` gives its place in the case.
    fn prices(
        &self,
        states: &[(f64, Vec<f64>)],
        name: impl Fn(usize) -> String,
        report: &mut Report,
    ) -> Result<Vec<Solution<Price>>> {
        let effort = self.settings.work_limit((SHARED_EFFORT / states.len() as f64).min(1.0))?;
        let settings = self.settings.clone().with_effort(effort);
        let solve = |(index, (time, spots)): (usize, &(f64, Vec<f64>))| {
            let price = self.model.price_at(self.claim, *time, spots, &settings)?;
            report.include(&name(index), &price);
            Ok(price)
        };
        states.iter().enumerate().map(solve).collect()
    }

    /// Whether one grid gives a whole curve.
    fn has_grid(&self) -> bool {
        self.today.len() <= MOST_ASSETS
            && self.settings.method().with_seed(0) != Method::simulation()
    }
}

impl CurveInput {
    pub(super) fn check(&self, today: &[f64]) -> Result<()> {
        let spot = today[check::count("asset", self.asset, 1..=today.len())? - 1];
        check::length("spots", &self.spots, 1..=MOST_STATES)?;
        check::each("spots", &self.spots, |field, own| {
            check::within(field, own, 1e-6 * spot..=1e6 * spot)
        })
    }

    pub(super) fn answer(
        &self,
        question: &Question,
        report: &mut Report,
    ) -> Result<IndifferenceCurve> {
        let with_spot = |&spot: &f64| {
            let mut spots = question.today.to_vec();
            spots[self.asset - 1] = spot;
            (0.0, spots)
        };
        let states: Vec<(f64, Vec<f64>)> = self.spots.iter().map(with_spot).collect();
        let (values, hedges): (Vec<_>, Vec<_>) = if question.has_grid() {
            let mut ranges: Vec<_> = question.today.iter().map(|&spot| spot..=spot).collect();
            let extreme =
                |pick: fn(f64, f64) -> f64| self.spots.iter().copied().fold(self.spots[0], pick);
            ranges[self.asset - 1] = extreme(f64::min)..=extreme(f64::max);
            let surface = question.model.price_over(question.claim, &ranges, &question.settings)?;
            report.include("curve", &surface);
            let read = |(_, spots): &(f64, Vec<f64>)| {
                surface.at(spots).map(|own| (own.value(), own.hedge()))
            };
            states.iter().map(read).collect::<Result<_>>()?
        } else {
            let prices =
                question.prices(&states, |index| format!("curve.spots[{index}]"), report)?;
            prices.iter().map(|price| (price.estimate(), price.hedge())).unzip()
        };
        Ok(IndifferenceCurve {
            spots: self.spots.clone(),
            values: values.into_iter().collect(),
            hedges: hedges.into_iter().collect(),
        })
    }
}

impl StateInput {
    pub(super) fn check(states: &[Self], maturity: f64, today: &[f64]) -> Result<()> {
        check::length("states", states, 1..=MOST_STATES)?;
        let check = |state: &Self| {
            let (time, spots) = state.resolved(today);
            let expected = format_args!("a time from 0 to before the maturity, {maturity}");
            check::such_that("time", time, (0.0..maturity).contains(&time), expected)?;
            check::maturity("time", maturity - time)?;
            check::length("spots", &spots, today.len()..=today.len())?;
            check::each("spots", &spots, check::positive)
        };
        let mut indexed = states.iter().enumerate();
        indexed.try_for_each(|(index, state)| check(state).inside(format_args!("states[{index}]")))
    }

    fn resolved(&self, today: &[f64]) -> (f64, Vec<f64>) {
        (self.time.unwrap_or(0.0), self.spots.clone().unwrap_or_else(|| today.to_vec()))
    }

    pub(super) fn answer(
        states: &[Self],
        question: &Question,
        report: &mut Report,
    ) -> Result<Vec<IndifferenceStateResults>> {
        let states: Vec<_> = states.iter().map(|state| state.resolved(question.today)).collect();
        let prices = question.prices(&states, |index| format!("states[{index}]"), report)?;
        let results = |(&(time, _), price)| IndifferenceStateResults::new(time, price);
        Ok(states.iter().zip(&prices).map(results).collect())
    }
}
