//! Convertibles with calls, triggers and puts, in years or with dates.

use obligor::Estimate;
use obligor::jdcev_bond::Date;
use serde_json::{Value, json};

use super::super::DAY;
use super::super::closed_forms::{Quadrature, judged, named};
use super::super::market::{FACE, Market, Terms};
use super::claim::{Accruing, Claim, Coupon, Exchange, Redemption, Span};
use super::one_factor;
use crate::audit::Outputs;
use crate::audit::draws::Draws;

/// A Monday, three days before a coupon.
const FIRST_DAY: Date = Date::constant(2026, 1, 12);
const COUPON_DAY: i8 = 15;

pub(super) struct Convertible {
    /// Its part of a case.
    pub(super) keys: Value,
    claim: Claim,
    settlement: f64,
}

impl Convertible {
    /// One that matures after about `maturity`, on a share at `spot`.
    pub(super) fn drawn(draws: &mut Draws, spot: f64, maturity: f64) -> Self {
        let coupon_rate = draws.uniform(0.0, 0.08);
        let terms = Terms {
            coupon_rate: draws.pick([0.0, coupon_rate, coupon_rate, coupon_rate]),
            per_year: draws.pick([1, 2, 2, 4, if maturity < 6.0 { 12 } else { 2 }]),
            maturity,
            recovery: draws.pick([0.0, 0.25, 0.4, 0.6]),
        };
        let is_dated = maturity < 6.0 && draws.chance(0.25);
        let today = is_dated.then(|| days_after(FIRST_DAY, draws.log_uniform(1.0, 60.0) - 1.0));
        let mut bond =
            today.map_or_else(|| Self::in_years(&terms), |own| Self::dated(draws, &terms, own));
        (bond.claim.face, bond.claim.at_default) = (FACE, FACE * terms.recovery);
        bond.add_rights(draws, spot, today);
        bond
    }

    fn in_years(terms: &Terms) -> Self {
        let (dates, period) = (terms.dates_after(0.0), f64::from(terms.per_year).recip());
        let rate = FACE * terms.coupon_rate;
        let claim = Claim {
            maturity: terms.maturity,
            coupons: dates.iter().map(|&time| Coupon { time, amount: terms.coupon() }).collect(),
            accrual: dates
                .iter()
                .map(|end| Accruing { from: end - period, accrued: 0.0, rate })
                .collect(),
            ..Claim::default()
        };
        Self { keys: json!({"bond": terms.bond()}), claim, settlement: 0.0 }
    }

    /// By 30/360, with coupons that count from 15 January and are not moved off weekends.
    fn dated(draws: &mut Draws, terms: &Terms, today: Date) -> Self {
        let [settlement_days, ex_coupon_days] = [draws.pick([0, 1, 2]), draws.pick([0, 5])];
        let settled = weekdays(today, |own| own.tomorrow().ok(), settlement_days);
        let months = 12 / terms.per_year as i32;
        let days_accrued = |day: Date| {
            (30 * i32::from(day.month() - 1) + i32::from(day.day() - COUPON_DAY))
                .rem_euclid(30 * months)
        };
        let (daily, mut claim) = (FACE * terms.coupon_rate / 360.0, Claim::default());
        let (mut day, mut elapsed, mut last_rate) = (today, 0.0, f64::NAN);
        while claim.coupons.is_empty() || elapsed < terms.maturity || days_accrued(day) > 0 {
            let next = days_after(day, 1.0);
            let count = (days_accrued(next) - days_accrued(day)).rem_euclid(30 * months);
            let (accrued, rate) =
                (daily * f64::from(days_accrued(day)), daily * f64::from(count) / DAY);
            if rate != last_rate || days_accrued(day) == 0 {
                claim.accrual.push(Accruing { from: elapsed, accrued, rate });
            }
            (day, elapsed, last_rate) = (next, years_between(today, next), rate);
            if days_accrued(day) == 0 && day > settled {
                let mut amount = terms.coupon();
                if settled >= weekdays(day, |own| own.yesterday().ok(), ex_coupon_days) {
                    claim.accrual.iter_mut().for_each(|own| own.accrued -= amount);
                    amount = 0.0;
                }
                claim.coupons.push(Coupon { time: elapsed, amount });
            }
        }
        claim.maturity = elapsed;
        let mut bond = terms.bond();
        (bond["maturity"], bond["issue_date"]) = (day.to_string().into(), "2024-01-15".into());
        (bond["day_count"], bond["roll"]) = ("30/360".into(), "unadjusted".into());
        (bond["settlement_days"], bond["ex_coupon_days"]) =
            (settlement_days.into(), ex_coupon_days.into());
        let keys = json!({"bond": bond, "valuation_date": today.to_string()});
        Self { keys, claim, settlement: years_between(today, settled) }
    }

    fn add_rights(&mut self, draws: &mut Draws, spot: f64, today: Option<Date>) {
        let (first, last) = (self.settlement, self.claim.maturity);
        let coupons: Vec<f64> = self.claim.coupons.iter().map(|own| own.time).collect();
        // Half the time a coupon's date, and otherwise any before maturity.
        let moment = |draws: &mut Draws| {
            let time = draws.uniform(first, last);
            let time = if today.is_some() { (time / DAY).floor() * DAY } else { time };
            let coupon = coupons.iter().rfind(|&&own| own <= time).filter(|_| draws.chance(0.5));
            coupon.copied().unwrap_or(time)
        };
        let written = |time: f64| -> Value {
            today.map_or(time.into(), |own| days_after(own, time / DAY + 0.5).to_string().into())
        };
        let span = |draws: &mut Draws, is_date: bool| {
            let [one, other] = [moment(draws), moment(draws)];
            let (from, to) = (one.min(other), one.max(other));
            if is_date {
                return Span { from: one, to: one };
            }
            Span { from: draws.pick([first, from, from]), to: draws.pick([to, last, last]) }
        };
        let near_spot = |draws: &mut Draws| spot * draws.pick([0.998, 1.0, 1.002]);

        let price =
            if draws.chance(0.15) { near_spot(draws) } else { spot * draws.log_uniform(0.6, 2.5) };
        let window =
            if draws.chance(0.35) { span(draws, false) } else { Span { from: first, to: last } };
        self.claim.exchange = Some(Exchange { span: window, shares: FACE / price, cash: 0.0 });
        self.keys["bond"]["conversion"] =
            json!({"price": price, "from": written(window.from), "to": written(window.to)});
        for _ in 0..draws.pick([0, 1, 1, 1, 2, 3]) {
            let [above, below] =
                [draws.uniform(1.1, 1.6), draws.uniform(0.6, 1.0)].map(|own| own * price);
            let (near, is_date, premium) =
                (near_spot(draws), draws.chance(0.3), draws.uniform(0.0, 12.0));
            let trigger = draws.pick([0.0, 0.0, 0.0, above, above, above, below, near]);
            let price = FACE + draws.pick([0.0, premium]);
            self.claim.calls.push(Redemption { span: span(draws, is_date), price, trigger });
        }
        for _ in 0..draws.pick([0, 0, 1, 2]) {
            let (is_date, price) = (draws.chance(0.6), draws.uniform(85.0, 110.0).min(FACE));
            self.claim.puts.push(Redemption { span: span(draws, is_date), price, trigger: 0.0 });
        }
        let right = |own: &Redemption| {
            let trigger = (own.trigger > 0.0).then_some(own.trigger);
            json!({"from": written(own.span.from), "to": written(own.span.to), "price": own.price, "trigger": trigger})
        };
        self.keys["bond"]["calls"] = self.claim.calls.iter().map(right).collect();
        self.keys["bond"]["puts"] = self.claim.puts.iter().map(right).collect();
    }

    /// All that the `case` asks for under a certain rate, but the yield.
    pub(super) fn outputs(&self, market: &Market, case: &Value) -> Outputs {
        let claim = &self.claim;
        let mut all = one_factor::outputs(market, claim, case);
        let paid = |own: &Coupon| own.amount * market.risky_discount(own.time);
        let coupons = judged([claim.coupons.iter().map(paid).sum(); 2], FACE);
        let principal = judged([FACE * market.risky_discount(claim.maturity); 2], FACE);
        let at_default = Quadrature::pair(14).map(|own| own.at_default(market, claim.maturity));
        let recovery = judged(at_default, 1.0) * claim.at_default;
        let (value, straight) = (all["value"], coupons + principal + recovery);
        let bond_floor = match claim.calls.len() + claim.puts.len() {
            0 => straight,
            _ => one_factor::price(market, &Claim { exchange: None, ..claim.clone() }),
        };
        let accrued = claim.rights_at(self.settlement).accrued(self.settlement);
        let clean = value * market.discount(self.settlement).recip() + Estimate::rounded(-accrued);
        let parity = claim.exchange.map_or(0.0, |own| own.shares * market.spot);
        all.extend(named([
            ("coupons", coupons),
            ("principal", principal),
            ("recovery", recovery),
            ("options", value + straight * -1.0),
            ("bond_floor", bond_floor),
            ("clean_price", clean),
            ("premium", clean * parity.recip() + Estimate::rounded(-1.0)),
        ]));
        all
    }
}

/// The date so many whole `days` after `start`.
fn days_after(start: Date, days: f64) -> Date {
    (0..days as u32).fold(start, |day, _| day.tomorrow().unwrap_or(day))
}

fn years_between(start: Date, end: Date) -> f64 {
    start.duration_until(end).as_hours() as f64 / 24.0 * DAY
}

/// The date that `count` weekdays lead to from `start`, going one `step` at a time.
fn weekdays(start: Date, step: fn(&Date) -> Option<Date>, count: usize) -> Date {
    let days = std::iter::successors(step(&start), step);
    days.filter(|day| day.weekday().to_monday_zero_offset() < 5).take(count).last().unwrap_or(start)
}
