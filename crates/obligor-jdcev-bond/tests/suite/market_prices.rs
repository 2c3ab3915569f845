//! The yields and spreads that a bond's price implies.

use obligor_core::internal::testing::assert_agree;
use obligor_jdcev_bond::*;

use crate::support::{Firm, assert_within, date, riskless};

fn bond(recovery: f64, calls: &[Exercise]) -> Bond {
    let terms = Bond::builder().face(100.0).coupon_rate(0.08).coupons_per_year(2).maturity(5.0);
    terms.recovery(recovery).calls(calls).build().unwrap()
}

fn firm(rate_volatility: f64, rho: f64) -> Model {
    let rate = [0.03, 0.1, 0.03, rate_volatility];
    Firm { rate, spot: 1.0, beta: -1.0, a: 0.4.into(), b: 0.01.into(), c: 0.3, rho, q: 0.0.into() }
        .model()
}

fn oas(model: &Model, bond: &Bond, price: f64) -> Estimate {
    let spread = model.option_adjusted_spread(bond, price, &Settings::default()).unwrap();
    assert!(spread.converged() && spread.error_estimate() < 1e-5);
    spread.estimate()
}

#[test]
fn the_street_yield_is_simple_in_the_last_period_only() {
    let terms = DatedBond::builder().face(100.0).coupon_rate(0.0725).coupons_per_year(2);
    let terms = terms.issue_date(date("2019-01-17")).maturity(date("2021-01-17"));
    let dated = terms.day_count(DayCount::ActualActualIcma).recovery(0.4).build().unwrap();
    let [early, late] = ["2020-06-30", "2020-12-30"].map(|day| dated.on(date(day)).unwrap());
    assert_eq!(early.street_yield_at(103.0), early.yield_at(103.0));
    let (growth, periods) = (103.625 / 103.0_f64, 18.0 / 184.0);
    assert_within(late.street_yield_at(103.0).unwrap(), 2.0 * (growth - 1.0) / periods, 1e-12);
    assert_within(late.yield_at(103.0).unwrap(), 2.0 * (growth.powf(1.0 / periods) - 1.0), 1e-12);
}

#[test]
fn the_yield_to_worst_is_to_a_call_above_par_and_to_maturity_below() {
    let price = |periods: i32, redemption: f64, rate: f64| {
        let discount = (1.0 + 0.5 * rate).powi(-periods);
        8.0 / rate * (1.0 - discount) + redemption * discount
    };
    let callable = bond(0.4, &[Exercise::on(1.0, 106.0), Exercise::between(2.0, 4.0, 101.0)]);
    assert_within(callable.yield_to_worst_at(price(4, 101.0, 0.05)).unwrap(), 0.05, 1e-12);
    assert_within(callable.yield_to_worst_at(price(10, 100.0, 0.1)).unwrap(), 0.1, 1e-12);
}

#[test]
fn the_oas_discounts_the_recovery_and_leaves_the_shares_drift() {
    // By Crank-Nicolson in the share's price, with the spread in the discount term alone, and
    // extrapolated from 1,200 and 2,400 nodes. The spread in the drift too moves each by 0.4 or more.
    let calls = [Exercise::on(2.0, 100.0), Exercise::on(3.0, 100.0)];
    for (calls, price, spread) in [
        (&[][..], 102.951_093, -0.01),
        (&[], 91.625_783, 0.02),
        (&calls, 97.659_027, -0.01),
        (&calls, 90.594_081, 0.02),
    ] {
        assert_agree(oas(&firm(0.0, 0.0), &bond(0.4, calls), price), Estimate::new(spread, 1e-7));
    }
}

#[test]
fn under_a_random_rate_the_oas_discounts_the_risky_curve() {
    let (model, times): (_, Vec<f64>) =
        (firm(0.015, -0.6), (1..=10).map(|index| 0.5 * f64::from(index)).collect());
    let curve = model.risky_discount_curve(&times, &Settings::default()).unwrap();
    let discount = |index: usize| curve.points()[index].value() * (-0.03 * times[index]).exp();
    let price = 4.0 * (0..10).map(discount).sum::<f64>() + 100.0 * discount(9);
    assert_agree(oas(&model, &bond(0.0, &[]), price), Estimate::new(0.03, curve.error_estimate()));
}

#[test]
fn no_oas_gives_a_price_above_a_call_that_is_open() {
    let callable = bond(0.4, &[Exercise::between(0.0, 5.0, 100.0)]);
    let refusal = riskless(0.03).option_adjusted_spread(&callable, 105.0, &Settings::default());
    assert!(refusal.unwrap_err().to_string().starts_with("dirty_price"));
}
