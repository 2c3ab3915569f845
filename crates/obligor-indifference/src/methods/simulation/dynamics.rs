//! The model's coefficients along paths, on any number of assets.

use std::array::from_fn;

use obligor_core::Result;
use obligor_core::internal::FirstFault;
use obligor_core::internal::formula::Formula;
use obligor_grid::error_control::{Grading, TimeGrid, breakpoints};

use super::{Column, LANES};
use crate::coefficient::Field;
use crate::moments::{Noise, TimeRule, log_drift};
use crate::request::{LARGEST_LOG, bad_value, checked_size, out_of_range};
use crate::{Asset, Claim, Coefficient, Model, formula};

/// The hedging error at a kink is least if steps are even in about this root of the time left,
const KINK_GRADING: f64 = 1.5;
/// and at a jump in this one.
const JUMP_GRADING: f64 = 3.0;
/// A payoff has a window or a tail if its comparisons hold back this many times what it typically pays.
const CONCEALED: f64 = 4.0;
/// Nanoseconds for one operation of a coefficient's formula on one path, and for a closure.
const OPERATION_WORK: f64 = 1.0;
const CLOSURE_WORK: f64 = 20.0;

/// How a log price moves: A, σ̄ and σ, or their sums over a time as a drift and two deviations.
#[derive(Clone, Copy)]
pub(super) struct Motion<T> {
    pub(super) drift: T,
    pub(super) market: T,
    pub(super) own: T,
}

impl Motion<f64> {
    const STILL: Self = Self { drift: 0.0, market: 0.0, own: 0.0 };

    pub(super) fn volatility(&self) -> f64 {
        self.market.hypot(self.own)
    }

    pub(super) fn on_every_path(&self) -> Motion<Column> {
        Motion { drift: [self.drift; LANES], market: [self.market; LANES], own: [self.own; LANES] }
    }

    /// This sum, after a `time` at `rates` too. The market's deviation has the sign of the larger part.
    fn with(self, rates: Self, time: f64) -> Self {
        let market = rates.market * time.sqrt();
        Self {
            drift: self.drift + rates.drift * time,
            market: self.market.hypot(market).copysign(self.market + market),
            own: self.own.hypot(rates.own * time.sqrt()),
        }
    }
}

/// One time step, with the coefficients at today's prices.
pub(super) struct Step {
    pub(super) start: f64,
    pub(super) end: f64,
    /// The root of the length of each part for which increments are drawn.
    pub(super) parts: Vec<f64>,
    /// Half way through it.
    pub(super) rates: Vec<Motion<f64>>,
    /// From its start.
    pub(super) to_maturity: Vec<Motion<f64>>,
    pub(super) hazard_to_maturity: f64,
}

impl Step {
    pub(super) fn middle(&self) -> f64 {
        self.start.midpoint(self.end)
    }

    /// The sums until `maturity` for one asset, if its coefficients stay as far from today's as
    /// the `rates` on each path are now.
    pub(super) fn to_maturity_from(
        &self,
        asset: usize,
        rates: &Motion<Column>,
        maturity: f64,
    ) -> Motion<Column> {
        let (usual, sums, time) =
            (self.rates[asset], self.to_maturity[asset], maturity - self.start);
        let root = time.sqrt();
        Motion {
            drift: rates.drift.map(|own| sums.drift + (own - usual.drift) * time),
            market: rates.market.map(|own| sums.market + (own - usual.market) * root),
            own: rates.own.map(|own| sums.own + (own - usual.own) * root),
        }
    }
}

/// How far the steps of a path are from the model's own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Accuracy {
    Exact,
    /// Coefficients of time alone are read half way through a step, and default comes at its ends.
    SecondOrder,
    /// Coefficients that read a price are held over a step.
    FirstOrder,
    /// A volatility jumps with a price.
    HalfOrder,
}

pub(crate) struct Dynamics<'a> {
    pub(super) model: &'a Model,
    pub(super) claim: &'a Claim,
    /// Today's.
    pub(super) logs: Vec<f64>,
    /// Whether each asset has a coefficient that reads a price.
    pub(super) varies: Vec<bool>,
    /// Each asset's coefficients at today's prices, summed until maturity.
    pub(super) to_maturity: Vec<Motion<f64>>,
    /// 1 − κ̄.
    pub(super) unhedged_share: f64,
    /// The claim's, which scales default tolerances.
    pub(crate) size: f64,
    /// What the claim pays if all its comparisons hold, if that is far more than it typically does.
    pub(super) concealed_payoff: f64,
    breakpoints: Vec<f64>,
    time_rule: TimeRule,
    fault: FirstFault,
}

impl<'a> Dynamics<'a> {
    pub(crate) fn new(model: &'a Model, claim: &'a Claim) -> Result<Self> {
        let breakpoints = breakpoints([0.0, claim.maturity], model.breaks());
        let varies = |asset: &Asset| asset.coefficients().iter().any(|own| own.0.timed().is_none());
        let mut dynamics = Self {
            model,
            claim,
            logs: model.assets.iter().map(|asset| asset.spot.ln()).collect(),
            varies: model.assets.iter().map(varies).collect(),
            to_maturity: Vec::new(),
            unhedged_share: Noise::unhedged(model).market,
            size: 0.0,
            concealed_payoff: 0.0,
            time_rule: TimeRule::new(model, &breakpoints),
            breakpoints,
            fault: FirstFault::default(),
        };
        let spots = dynamics.spots();
        dynamics.to_maturity =
            dynamics.summed(|field, time| dynamics.coefficient(field, time, &spots));
        dynamics.check()?;
        for (i, (log, sums)) in dynamics.logs.iter().zip(&dynamics.to_maturity).enumerate() {
            let range = log.abs() + sums.drift.abs() + 8.0 * sums.volatility();
            if range > LARGEST_LOG {
                return Err(out_of_range(model, i, range));
            }
        }
        let largest = dynamics.largest_typical(|prices| dynamics.payoff(prices));
        dynamics.check()?;
        if let Some(formula) = claim.payoff.formula().map(formula::with_comparisons_true) {
            let most =
                dynamics.largest_typical(|prices| claim.units * formula.at(|asset| prices[asset]));
            if most > CONCEALED * largest && most.is_finite() {
                dynamics.concealed_payoff = most;
            }
        }
        dynamics.size = checked_size(claim, largest.max(dynamics.concealed_payoff))?;
        Ok(dynamics)
    }

    fn spots(&self) -> Vec<f64> {
        self.model.assets.iter().map(|asset| asset.spot).collect()
    }

    /// The error for the first bad value that a coefficient or the payoff has given, if any.
    pub(super) fn check(&self) -> Result<()> {
        self.fault.check()
    }

    pub(super) fn likeliest_logs(&self) -> Vec<f64> {
        self.logs.iter().zip(&self.to_maturity).map(|(log, sums)| log + sums.drift).collect()
    }

    /// The largest size of an `amount` within two standard deviations of one asset at a time, or of all.
    fn largest_typical(&self, amount: impl Fn(&[f64]) -> f64) -> f64 {
        let (centre, count) = (self.likeliest_logs(), self.logs.len());
        let payoff = |moved: usize, deviations: f64| {
            let price = |i: usize| {
                let moves = f64::from(moved == i || moved == count);
                (centre[i] + moves * deviations * self.to_maturity[i].volatility()).exp()
            };
            amount(&(0..count).map(price).collect::<Vec<_>>()).abs()
        };
        let each = (0..=count).flat_map(|moved| [-2.0, 0.0, 2.0].map(|own| payoff(moved, own)));
        each.fold(0.0, f64::max)
    }

    /// What all the units pay.
    pub(super) fn payoff(&self, prices: &[f64]) -> f64 {
        match self.claim.units * self.claim.payoff.at_prices(prices) {
            amount if amount.abs() < 1e300 => amount,
            amount => self.fault.record(|| bad_value("payoff", amount, prices, "a finite number")),
        }
    }

    fn coefficient(&self, field: Field, time: f64, prices: &[f64]) -> f64 {
        let value = self.model.coefficient(field).at_prices(time, prices);
        field.checked(value).unwrap_or_else(|expected| {
            self.fault.record(|| bad_value(self.model.name(field), value, prices, expected))
        })
    }

    /// One asset's coefficients, from the `value` of each field.
    fn rates(&self, asset: usize, value: impl Fn(Field) -> f64) -> Motion<f64> {
        let [drift, market, own] = Field::of_asset(asset).map(value);
        Motion {
            drift: log_drift(self.model.index.price_of_risk(), drift, market, own),
            market,
            own,
        }
    }

    /// The coefficients at the very start.
    pub(super) fn rates_today(&self) -> Vec<Motion<f64>> {
        self.rates_at(0.0, &self.spots())
    }

    fn rates_at(&self, time: f64, prices: &[f64]) -> Vec<Motion<f64>> {
        (0..prices.len())
            .map(|i| self.rates(i, |field| self.coefficient(field, time, prices)))
            .collect()
    }

    /// Each asset's coefficients summed until maturity, from the `value` of each field at any time.
    pub(super) fn summed(&self, value: impl Fn(Field, f64) -> f64) -> Vec<Motion<f64>> {
        let of_asset = |i: usize| {
            self.time_rule.points().fold(Motion::STILL, |sums, (time, weight)| {
                sums.with(self.rates(i, |field| value(field, time)), weight)
            })
        };
        (0..self.logs.len()).map(of_asset).collect()
    }

    /// Twice as many steps as `coarse_steps`, or more where coefficients have breaks.
    pub(super) fn times(&self, coarse_steps: usize) -> Vec<f64> {
        let power = if self.claim.payoff.may_jump() { JUMP_GRADING } else { KINK_GRADING };
        let grid = TimeGrid::new(&self.breakpoints, Grading::TowardsEnd { power }, |interval| {
            2.0 * (interval.share * coarse_steps as f64 - 1e-9).ceil().max(1.0)
        });
        grid.times()
    }

    /// The steps through `times`, each of which spans so many `parts` of them.
    pub(super) fn steps(&self, times: &[f64], parts: usize) -> Vec<Step> {
        let spots = self.spots();
        let (mut sums, mut hazard) = (vec![Motion::STILL; spots.len()], 0.0);
        let mut steps = Vec::new();
        for times in times.windows(parts + 1).step_by(parts).rev() {
            let (start, end) = (times[0], times[parts]);
            let rates = self.rates_at(start.midpoint(end), &spots);
            sums.iter_mut().zip(&rates).for_each(|(sum, &own)| *sum = sum.with(own, end - start));
            if self.model.default.is_some() {
                hazard +=
                    self.coefficient(Field::Intensity, start.midpoint(end), &spots) * (end - start);
            }
            let parts = times.array_windows().map(|[start, end]| (end - start).sqrt()).collect();
            steps.push(Step {
                start,
                end,
                parts,
                rates,
                to_maturity: sums.clone(),
                hazard_to_maturity: hazard,
            });
        }
        steps.reverse();
        steps
    }

    /// One coefficient on each path.
    pub(super) fn on_paths(
        &self,
        field: Field,
        time: f64,
        prices: &[Column],
        scratch: &mut Vec<Column>,
    ) -> Column {
        let coefficient = self.model.coefficient(field);
        let on_path = |p: usize| {
            self.coefficient(field, time, &prices.iter().map(|own| own[p]).collect::<Vec<_>>())
        };
        if let Some(function) = coefficient.0.timed() {
            return [function.at(time); LANES];
        }
        let variable = |place: usize| prices.get(place).copied().unwrap_or([time; LANES]);
        let values = coefficient.formula().map(|formula| formula.at_each(variable, scratch));
        let are_allowed = |values: &Column| values.iter().all(|&own| field.checked(own) == Ok(own));
        values.filter(are_allowed).unwrap_or_else(|| from_fn(on_path))
    }

    /// One asset's coefficients on each path.
    pub(super) fn rates_on_paths(
        &self,
        asset: usize,
        time: f64,
        prices: &[Column],
        scratch: &mut Vec<Column>,
    ) -> Motion<Column> {
        let [drift, market, own] =
            Field::of_asset(asset).map(|field| self.on_paths(field, time, prices, scratch));
        let price_of_risk = self.model.index.price_of_risk();
        Motion {
            drift: from_fn(|p| log_drift(price_of_risk, drift[p], market[p], own[p])),
            market,
            own,
        }
    }

    pub(super) fn accuracy(&self) -> Accuracy {
        let jumps = |field: Field| {
            let formula = self.model.coefficient(field).formula().filter(|_| field.is_volatility());
            formula.is_some_and(|own| (0..self.logs.len()).any(|asset| own.jumps_along(asset)))
        };
        if self.model.fields().any(jumps) {
            Accuracy::HalfOrder
        } else if self.reads_prices() {
            Accuracy::FirstOrder
        } else if self.model.is_lognormal() && self.model.default.is_none() {
            Accuracy::Exact
        } else {
            Accuracy::SecondOrder
        }
    }

    /// Whether the index is of no use as a hedge.
    pub(super) fn is_unhedged(&self) -> bool {
        let is_unexposed = |asset: &Asset| asset.market_volatility.0.as_constant() == Some(0.0);
        self.unhedged_share == 1.0 || self.model.assets.iter().all(is_unexposed)
    }

    /// Whether any coefficient reads a price.
    pub(super) fn reads_prices(&self) -> bool {
        !(self.model.has_timed_assets() && self.model.has_timed_intensity())
    }

    /// The nanoseconds that the coefficients take on one path and step.
    pub(super) fn work(&self) -> f64 {
        let of = |own: &Coefficient| match own.formula().map(Formula::nodes) {
            Some(nodes) => OPERATION_WORK * (nodes.len() + 2) as f64,
            None if own.0.timed().is_some() => 0.0,
            None => CLOSURE_WORK + self.logs.len() as f64,
        };
        self.model.fields().map(|field| of(self.model.coefficient(field))).sum()
    }
}
