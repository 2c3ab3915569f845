//! The mean of each payment, when every asset drifts at the rate that finances it.

use std::collections::BTreeMap;

use obligor_core::{Estimate, Result, StopReason, TimeFunction};

use crate::correlation::Mixing;
use crate::methods::formulas::{LognormalLaw, is_exact};
use crate::methods::{Answer, Request, grid};
use crate::payoff::Kind;
use crate::{Claim, CloseOut, Collateral, Financing, Funding, Hedge, Model, Party, Payoff};

/// What the legs on one asset pay on one date, and its slope in that asset's ln S.
pub(super) struct PaymentMean {
    pub(super) date: f64,
    pub(super) asset: usize,
    pub(super) value: Estimate,
    pub(super) slope: Estimate,
}

pub(super) struct Payments<'a> {
    request: &'a Request<'a>,
    /// The rate that finances the assets, and each one's drift.
    growth: TimeFunction,
    drifts: Vec<TimeFunction>,
    /// The legs, by the indices of their date and their asset.
    groups: BTreeMap<(usize, usize), Vec<Payoff>>,
}

impl<'a> Payments<'a> {
    /// None unless every leg's mean has a formula, or reads one price and no path.
    pub(super) fn new(request: &'a Request<'a>, growth: TimeFunction) -> Option<Self> {
        let Request { model, claim, dates, .. } = request;
        let drifts = model.assets.iter().map(|own| own.drift(&growth)).collect();
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (date, indices) in claim.legs_by_date(dates).into_iter().enumerate() {
            for leg in indices.into_iter().map(|index| &claim.payoff[index]) {
                for (asset, part) in by_asset(leg, model.assets.len())? {
                    groups
                        .entry((date, asset))
                        .or_default()
                        .push(part.on_asset(1).maturing(dates[date]));
                }
            }
        }
        let payments = Self { request, growth, drifts, groups };
        let is_known = |(&(_, asset), legs): (&(usize, usize), &Vec<Payoff>)| {
            let fits_grid = !model.assets[asset].volatility.needs_path()
                && !legs.iter().any(Payoff::needs_path);
            fits_grid || payments.has_formula(asset, legs)
        };
        payments.groups.iter().all(is_known).then_some(payments)
    }

    fn has_formula(&self, asset: usize, legs: &[Payoff]) -> bool {
        legs.iter().all(|leg| is_exact(leg, &self.drifts[asset], &self.request.model.assets[asset]))
    }

    pub(super) fn have_formulas(&self) -> bool {
        self.groups.iter().all(|(&(_, asset), legs)| self.has_formula(asset, legs))
    }

    /// The means, whose errors add up to `tolerance`, and why the last that missed its share did.
    pub(super) fn means(&self, tolerance: f64) -> Result<(Vec<PaymentMean>, StopReason)> {
        let Request { model, dates, .. } = self.request;
        let on_grids =
            self.groups.iter().filter(|(key, legs)| !self.has_formula(key.1, legs)).count();
        let (mut means, mut stop_reason) = (Vec::new(), StopReason::Rounding);
        for (&(date, asset), legs) in &self.groups {
            let (own, date, now) = (&model.assets[asset], dates[date], model.valuation_time);
            let [value, slope] = if self.has_formula(asset, legs) {
                LognormalLaw::of(&self.drifts[asset], own, [now, date])(0.0)
                    .today(legs, &own.path(now))
            } else {
                let answer = self.on_grid(asset, legs, tolerance / on_grids as f64)?;
                if answer.stop_reason != StopReason::ToleranceMet {
                    stop_reason = answer.stop_reason;
                }
                [answer.value, answer.slope]
            };
            means.push(PaymentMean { date, asset, value, slope });
        }
        Ok((means, stop_reason))
    }

    /// By a grid, in a model with that asset alone and no adjustments.
    fn on_grid(&self, asset: usize, legs: &[Payoff], tolerance: f64) -> Result<Answer> {
        let (model, maturity) = (self.request.model, legs[0].maturity());
        let clean_model = Model {
            assets: vec![model.assets[asset].clone()],
            is_listed: false,
            mixing: Mixing::new(None, 1)?,
            close_out: CloseOut::Replacement,
            valuation_time: model.valuation_time,
            funding: Funding {
                borrow: self.growth.clone().into(),
                lend: self.growth.clone().into(),
            },
            hedge_financing: Financing::treasury(),
            hedge: Hedge::delta(),
            collateral: Collateral::default(),
            counterparty: Party::default(),
            own: Party::default(),
            risk_free_rate: self.growth.clone(),
        };
        let claim = Claim { maturity, payoff: legs.to_vec(), dividend: 0.0.into() };
        let growth = self.growth.integral(0.0, maturity).exp();
        let request = Request::new(&clean_model, &claim, self.request.settings)?;
        let answer = grid::solve(&request, tolerance / growth)?;
        Ok(Answer { value: answer.value * growth, slope: answer.slope * growth, ..answer })
    }
}

/// A `leg` as legs on one asset each, of so many `assets`, if it can be split so.
fn by_asset(leg: &Payoff, assets: usize) -> Option<Vec<(usize, Payoff)>> {
    match (&leg.kind, &leg.weights) {
        (&Kind::Forward { strike }, Some(_)) => {
            let forward =
                |(asset, weight)| (asset, Payoff::forward(0.0).times(weight * leg.quantity));
            let cash = (0, Payoff::cash().times(-strike * leg.quantity));
            Some(leg.holdings(assets).into_iter().map(forward).chain([cash]).collect())
        }
        (Kind::MaxCall { .. }, _) | (_, Some(_)) => None,
        _ => Some(vec![(leg.asset(), leg.clone())]),
    }
}
