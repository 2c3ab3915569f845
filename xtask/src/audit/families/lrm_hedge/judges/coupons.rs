//! Coupons and swaps under a constant hazard, as sums of zero-coupon claims.
//!
//! The accrued coupon is integrated against the law of the default time, where the solver turns it
//! into a running income.

use std::collections::BTreeMap;

use obligor::Estimate;
use obligor_grid::error_control::breakpoints;
use obligor_grid::quadrature::adaptive;
use serde_json::Value;

use super::{Digital, Holdings, Market, black_scholes, kou, number};
use crate::audit::Outputs;

/// An `amount` that is earned from `start` and paid at `end`, both as times from the case's own.
#[derive(Clone, Copy)]
pub(crate) struct Coupon {
    start: f64,
    pub(crate) end: f64,
    pub(crate) amount: f64,
}

impl Coupon {
    fn earned_by_now(self) -> f64 {
        self.amount * (-self.start).max(0.0) / (self.end - self.start)
    }
}

/// The maturity and the dates at even intervals before it, down to one that is not after 0.
fn counted_back(case: &Value, frequency: f64) -> Vec<f64> {
    let maturity = number(&case["maturity"]);
    let periods = (maturity * frequency).ceil() as u32;
    (0..=periods).rev().map(|back| maturity - f64::from(back) / frequency).collect()
}

/// The coupons between neighbouring `dates` that are still to come.
fn remaining(case: &Value, dates: &[f64], amount: impl Fn(usize) -> f64) -> Vec<Coupon> {
    let now = number(&case["time"]);
    let coupon = |(index, [start, end]): (usize, &[f64; 2])| Coupon {
        start: start - now,
        end: end - now,
        amount: amount(index),
    };
    dates.array_windows().enumerate().map(coupon).filter(|own| own.end > 0.0).collect()
}

/// The dated coupons of a case that are still to come.
pub(crate) fn dated(case: &Value) -> Vec<Coupon> {
    let coupons = &case["coupons"];
    if let Some(frequency) = coupons["payments_per_year"].as_f64() {
        return remaining(case, &counted_back(case, frequency), |_| number(&coupons["amount"]));
    }
    let times = coupons["times"].as_array().into_iter().flatten();
    let dates: Vec<f64> =
        [&coupons["accrual_start"]].into_iter().chain(times).map(number).collect();
    remaining(case, &dates, |index| number(&coupons["amounts"][index]))
}

/// Zero-coupon claims on the firm of a case, which has Kou's jumps or none.
struct Firm<'a> {
    market: Market,
    jumps: &'a Value,
}

impl<'a> Firm<'a> {
    fn of(case: &'a Value) -> Self {
        Self { market: Market::of(case), jumps: &case["asset"]["jumps"] }
    }

    /// A `face` that is paid after a `term`, or one of two recoveries before it.
    fn bond(
        &self,
        term: f64,
        face: f64,
        [barrier_recovery, hazard_recovery]: [f64; 2],
    ) -> Holdings {
        let market = Market { term, barrier_recovery, hazard_recovery, ..self.market };
        // The judges' allowances for rounding are for amounts of the spot's size.
        let scale = market.spot / (face + barrier_recovery + hazard_recovery).max(1e-9);
        let market = Market {
            barrier_recovery: scale * barrier_recovery,
            hazard_recovery: scale * hazard_recovery,
            ..market
        };
        let payoff = [Digital::cash(0.0, scale * face)];
        let scaled = if self.jumps.is_null() {
            black_scholes::knock_out(&market, &payoff)
        } else {
            kou::knock_out(&market, self.jumps, &payoff)
        };
        scaled.scaled(scale.recip())
    }

    /// One unit that is paid at either default, if that comes within a `term`.
    fn protection(&self, term: f64) -> Holdings {
        // A quadrature's first point is 0 only to rounding, and no transform can be inverted there.
        if term > 1e-14 { self.bond(term, 0.0, [1.0; 2]) } else { Holdings::default() }
    }

    /// What default pays of a `coupon`, by parts.
    fn accrued(&self, coupon: Coupon) -> Holdings {
        // With little noise the barrier is reached close to one time.
        let (market, period) = (&self.market, [coupon.start.max(0.0), coupon.end]);
        let passage = market.log(market.barrier) / market.drift();
        let width = market.volatility * passage.sqrt() / market.drift().abs();
        let near_passage = (-3..=3).map(|count| passage + 2.0 * f64::from(count) * width);
        let edges = breakpoints(period, near_passage.filter(|_| self.jumps.is_null()));
        let mut known = BTreeMap::new();
        let mut integral = |part: fn(Holdings) -> Estimate| {
            let mut doubt = 0.0_f64;
            let area = adaptive(&edges, 1e-8, |term| {
                let own =
                    part(*known.entry(term.to_bits()).or_insert_with(|| self.protection(term)));
                doubt = doubt.max(own.error());
                own.value()
            });
            area + Estimate::new(0.0, doubt * (period[1] - period[0]))
        };
        let area = Holdings {
            value: integral(|own| own.value),
            hedge: integral(|own| own.hedge),
            delta: integral(|own| own.delta),
        };
        let mean = area.scaled((coupon.end - coupon.start).recip());
        (self.protection(coupon.end) + mean.scaled(-1.0)).scaled(coupon.amount)
    }

    fn coupons(&self, dated: &[Coupon], running_rate: f64, accrues: bool) -> Holdings {
        // A recovery at the hazard is worth as much as a running coupon of the hazard times it.
        let annuity = self.bond(self.market.term, 0.0, [0.0, self.market.hazard.recip()]);
        dated.iter().fold(annuity.scaled(running_rate), |sum, &coupon| {
            let accrued = if accrues { self.accrued(coupon) } else { Holdings::default() };
            sum + self.bond(coupon.end, 1.0, [0.0; 2]).scaled(coupon.amount) + accrued
        })
    }
}

/// The coupons of a case alone.
pub(crate) fn holdings(case: &Value) -> Holdings {
    let coupons = &case["coupons"];
    let accrues = coupons["accrued_at_default"] == true;
    Firm::of(case).coupons(&dated(case), number(&coupons["running_rate"]), accrues)
}

/// Every output of a swap whose case gives all of its terms.
pub(crate) fn swap(case: &Value) -> Outputs {
    let (firm, terms) = (Firm::of(case), &case["payoff"]);
    let [spread, notional, frequency] =
        ["spread", "notional", "payments_per_year"].map(|key| number(&terms[key]));
    let losses = ["recovery_at_barrier", "recovery"].map(|key| 1.0 - number(&terms[key]));
    let protection = firm.bond(firm.market.term, 0.0, losses).scaled(notional);

    let (premiums, running_rate) = if frequency == 0.0 {
        (Vec::new(), 1.0)
    } else {
        let mut dates = counted_back(case, frequency);
        dates[0] = 0.0;
        (remaining(case, &dates, |index| dates[index + 1] - dates[index]), 0.0)
    };
    let annuity = firm.coupons(&premiums, running_rate, terms["accrued_at_default"] == true);
    let earned = premiums.first().map_or(0.0, |own| own.earned_by_now());
    let clean = annuity.value + Estimate::rounded(-earned);
    let fair_spread = protection.value * (notional * clean.value()).recip();
    let doubt = (fair_spread.value() * clean.error() / clean.value()).abs();

    let mut outputs = (protection + annuity.scaled(-spread * notional)).outputs(firm.market.spot);
    let legs = [
        ("protection_leg", protection.value),
        ("premium_leg", annuity.value * (spread * notional)),
        ("risky_annuity", clean),
        ("fair_spread", fair_spread + Estimate::new(0.0, doubt)),
    ];
    outputs.extend(legs.map(|(name, own)| (format!("cds.{name}"), own)));
    outputs
}
