//! Convertible bonds and soft calls, against published values and formulas.

use obligor_core::special::{black, normal_cdf};
use obligor_jdcev_bond::{
    Bond, BondPrice, Conversion, DatedBond, DayCount, Error, Exercise, OptionKind, Settings,
    ShareOption, Solution,
};

use crate::support::{Firm, assert_within, carr_linetsky, date, lognormal};

/// A five-year bond with a face of 100 that pays twice a year.
#[derive(Clone, Default)]
struct Terms {
    coupon_rate: f64,
    recovery: f64,
    conversion: Option<Conversion>,
    calls: Vec<Exercise>,
    puts: Vec<Exercise>,
}

impl Terms {
    fn bond(self) -> Result<Bond, Error> {
        let terms = Bond::builder().face(100.0).coupon_rate(self.coupon_rate).coupons_per_year(2);
        let terms = terms.maturity(5.0).recovery(self.recovery).maybe_conversion(self.conversion);
        terms.calls(self.calls).puts(self.puts).build()
    }

    fn price(self, firm: Firm, tolerance: f64) -> Solution<BondPrice> {
        let settings = Settings::default().with_tolerance(tolerance);
        let price = firm.model().price_bond(&self.bond().unwrap(), &settings).unwrap();
        assert!(price.converged());
        price
    }
}

/// The bond of Ayache, Forsyth and Vetzal (2003), Section 6.
fn published() -> Terms {
    Terms {
        coupon_rate: 0.08,
        recovery: 0.0,
        conversion: Some(Conversion::new(1.0)),
        calls: vec![Exercise::between(2.0, 5.0, 110.0)],
        puts: vec![Exercise::on(3.0, 105.0)],
    }
}

#[track_caller]
fn assert_value(price: &Solution<BondPrice>, expected: f64, slack: f64) {
    assert_within(price.value(), expected, price.error_estimate() + slack);
}

#[test]
fn ayache_forsyth_and_vetzals_columns_are_reproduced() {
    // Their finest grids give 125.9529 with no default, and 122.7316, still falling, with total default.
    assert_value(&published().price(Firm { b: 0.0.into(), ..lognormal() }, 2e-4), 125.9529, 1e-4);
    assert_value(&published().price(lognormal(), 2e-4), 122.7316, 4e-4);
}

#[test]
fn with_no_dividends_it_is_a_straight_bond_and_a_european_call() {
    let firm = Firm { rate: [0.03, 0.1, 0.045, 0.015], rho: -0.5, ..carr_linetsky() };
    let terms = Terms {
        coupon_rate: 0.03,
        recovery: 0.4,
        conversion: Some(Conversion::new(2.0)),
        ..Terms::default()
    };
    let price = terms.price(firm.clone(), 2e-3);
    let call = ShareOption::builder().kind(OptionKind::Call).strike(101.5 / 2.0).maturity(5.0);
    let call = firm.model().price_option(&call.build().unwrap(), &Settings::default()).unwrap();
    let parts = price.convertible().unwrap();
    assert_value(&price, parts.bond_floor().value() + 2.0 * call.value(), 1e-4);
    assert_eq!(parts.parity(), 100.0);
    assert_within(parts.premium().value(), price.value() / 100.0 - 1.0, 1e-12);
}

#[test]
fn a_window_that_opens_on_a_coupon_date_opens_after_the_coupon() {
    // The share is far in the money, and pays so much that the holder converts at the first chance.
    let firm = Firm { spot: 2000.0, b: 0.0.into(), q: 0.1.into(), ..lognormal() };
    let conversion = Some(Conversion::new(1.0).starting(0.5));
    let price = Terms { coupon_rate: 0.08, conversion, ..Terms::default() }.price(firm, 1e-3);
    assert_value(&price, 4.0 * f64::exp(-0.025) + 2000.0 * f64::exp(-0.05), 0.0);
}

#[test]
fn a_window_that_closes_early_is_a_call_struck_at_the_bonds_value_then() {
    let conversion = Some(Conversion::new(1.0).ending(2.0));
    let price = Terms { conversion, ..Terms::default() }.price(lognormal(), 1e-5);
    let bond = 100.0 * f64::exp(-0.07 * 5.0);
    assert_value(&price, bond + black(1.0, 100.0, bond, 0.04 * 2.0), 0.0);
}

/// The chance that ln S, with this `drift` and a variance of 0.04 a year, stays under `barrier` for
/// five years and ends under `level`; both are logarithms, over the spot.
fn stays_under(barrier: f64, level: f64, drift: f64) -> f64 {
    let under = |start: f64| normal_cdf((level - start - 5.0 * drift) / 0.2_f64.sqrt());
    under(0.0) - (2.0 * drift * barrier / 0.04).exp() * under(2.0 * barrier)
}

#[test]
fn a_soft_call_that_forces_conversion_is_a_barrier() {
    // With no coupons the holder has a share, and a put that dies when the trigger is reached.
    for spot in [70.0_f64, 129.5] {
        let calls = vec![Exercise::between(0.0, 5.0, 105.0).with_trigger(130.0)];
        let terms = Terms { calls, conversion: Some(Conversion::new(1.0)), ..Terms::default() };
        let [barrier, strike] = [130.0, 100.0].map(|own: f64| (own / spot).ln());
        let put = 100.0 * f64::exp(-0.35) * stays_under(barrier, strike, 0.07 - 0.02)
            - spot * stays_under(barrier, strike, 0.07 + 0.02);
        assert_value(&terms.price(Firm { spot, ..lognormal() }, 1e-5), spot + put, 0.0);
    }
}

#[test]
fn a_soft_call_of_a_plain_bond_is_a_barrier_too() {
    // With no interest and no default, the issuer calls at 90 if the share ever reaches 130.
    let firm = Firm { rate: [0.0; 4], b: 0.0.into(), ..lognormal() };
    let calls = vec![Exercise::between(0.0, 5.0, 90.0).with_trigger(130.0)];
    let never = stays_under(1.3_f64.ln(), 1.3_f64.ln(), -0.02);
    assert_value(&Terms { calls, ..Terms::default() }.price(firm, 1e-4), 90.0 + 10.0 * never, 0.0);
}

#[test]
fn soft_calls_on_a_date_are_digitals() {
    let call = |price, trigger| Exercise::on(2.0, price).with_trigger(trigger);
    let terms = Terms { calls: vec![call(60.0, 140.0), call(75.0, 110.0)], ..Terms::default() };
    let above = |level: f64| normal_cdf(((100.0 / level).ln() + 2.0 * 0.05) / 0.08_f64.sqrt());
    let kept = 100.0 * f64::exp(-0.07 * 3.0);
    let then = kept - (kept - 75.0) * above(110.0) - 15.0 * above(140.0);
    assert_value(&terms.price(lognormal(), 1e-5), then * f64::exp(-0.14), 0.0);
}

#[test]
fn a_holder_who_is_called_today_takes_the_shares() {
    let terms = Terms { calls: vec![Exercise::between(0.0, 5.0, 110.0)], ..published() };
    let price = terms.price(Firm { spot: 150.0, ..lognormal() }, 1e-3);
    assert_within(price.value(), 150.0, 1e-11);
}

#[test]
fn the_error_falls_at_second_order_in_each_of_space_and_time() {
    // Second order in both would multiply the work by as much as it divides the estimate.
    let [coarse, fine] = [2e-3, 2e-5].map(|tolerance| published().price(lognormal(), tolerance));
    let updates = |own: &Solution<BondPrice>| {
        own.work().iter().find(|count| count.0 == "updates").unwrap().1 as f64
    };
    let gain = coarse.error_estimate() / fine.error_estimate();
    assert!(2.0 * gain.ln() / (updates(&fine) / updates(&coarse)).ln() > 1.8);
}

#[test]
fn a_dated_bond_converts_at_its_repayment_though_a_weekend_moves_that() {
    let maturity = date("2031-03-08");
    let terms = DatedBond::builder().face(100.0).coupon_rate(0.0).coupons_per_year(1);
    let terms = terms.issue_date(date("2026-01-05")).maturity(maturity).recovery(0.0);
    let terms =
        terms.day_count(DayCount::Thirty360).conversion(Conversion::new(1.0).starting(maturity));
    let bond = terms.build().unwrap().on(date("2026-03-10")).unwrap();
    let price = lognormal().model().price_bond(&bond, &Settings::default().with_tolerance(1e-5));
    let (years, price) = (1826.0 / 365.0, price.unwrap());
    let floor = 100.0 * f64::exp(-0.07 * years);
    assert_value(&price, floor + black(1.0, 100.0, floor, 0.04 * years), 0.0);
}

#[test]
fn bad_terms_are_refused_by_name() {
    let converting = |conversion| Terms { conversion: Some(conversion), ..Terms::default() };
    let soft = |trigger| vec![Exercise::on(1.0, 100.0).with_trigger(trigger)];
    for (terms, field) in [
        (converting(Conversion::new(0.0)), "conversion.ratio"),
        (converting(Conversion::new(1.0).starting(3.0).ending(2.0)), "conversion.from"),
        (converting(Conversion::new(1.0).starting(f64::NAN)), "conversion.from"),
        (converting(Conversion::new(1.0).ending(6.0)), "conversion.to"),
        (Terms { calls: soft(-1.0), ..Terms::default() }, "calls[0].trigger"),
        (Terms { puts: soft(50.0), ..Terms::default() }, "puts[0].trigger"),
    ] {
        assert!(matches!(terms.bond(), Err(Error::Input(own)) if own.field() == field), "{field}");
    }
}

#[test]
fn a_put_that_is_always_open_is_used_just_before_the_share_reaches_zero() {
    // With no interest the share is a Brownian motion, and the holder puts only at the last moment.
    let firm =
        Firm { rate: [0.0; 4], beta: -1.0, a: 50.0.into(), b: 0.0.into(), c: 1e-12, ..lognormal() };
    let expected = 100.0 - 30.0 * 2.0 * normal_cdf(-2.0 / 5.0_f64.sqrt());
    let puts = vec![Exercise::between(0.0, 5.0, 70.0)];
    // A worthless conversion right changes how the put is imposed, and so does a dividend.
    let worthless = Some(Conversion::new(1e-9));
    for (conversion, q) in [(None, 0.0), (worthless, 0.0), (worthless, 1e-12)] {
        let terms = Terms { conversion, puts: puts.clone(), ..Terms::default() };
        assert_value(&terms.price(Firm { q: q.into(), ..firm.clone() }, 2e-3), expected, 0.0);
    }
}

#[test]
fn with_no_volatility_the_estimate_covers_a_call_at_the_trigger() {
    // The share grows at 7%, so after 2.25 years. The holder has had four coupons by then.
    let calls =
        vec![Exercise::between(0.0, 5.0, 100.0).with_trigger(100.0 * f64::exp(0.07 * 2.25))];
    let terms = Terms { calls, puts: Vec::new(), ..published() };
    let coupons: f64 = (1..=4).map(|k| 4.0 * f64::exp(-0.035 * f64::from(k))).sum();
    // Nothing smooths the kinks, so the grid may converge slowly, and its estimate must say so.
    let (model, settings) = (Firm { a: 0.0.into(), ..lognormal() }.model(), Settings::default());
    let price = model.price_bond(&terms.bond().unwrap(), &settings.with_effort(0.01)).unwrap();
    assert_value(&price, coupons + 100.0, 0.0);
}

#[test]
fn a_window_does_not_clip_the_jump_of_a_soft_call_on_a_date() {
    // A tiny dividend opens a window for conversion, and changes no price.
    let calls = vec![Exercise::on(0.8, 106.0).with_trigger(116.0)];
    let terms = Terms { calls, conversion: Some(Conversion::new(1.0)), ..Terms::default() };
    let firm = |q: f64| Firm { a: 0.6.into(), q: q.into(), ..lognormal() };
    let (exact, price) = (terms.clone().price(firm(0.0), 1e-5), terms.price(firm(1e-12), 5e-4));
    assert_value(&price, exact.value(), 1e-5);
}

#[test]
fn with_no_volatility_a_call_forces_conversion_when_the_share_reaches_its_price() {
    // The share grows at 25% from 60, and the issuer waits until the bond is worth 100.
    let firm = Firm { spot: 60.0, a: 0.0.into(), b: 0.2.into(), ..lognormal() };
    let calls = vec![Exercise::between(0.0, 5.0, 100.0)];
    let conversion = Some(Conversion::new(1.0));
    let terms = Terms { recovery: 0.4, calls, conversion, ..Terms::default() };
    let discount = 0.6;
    let expected = 100.0 * discount + 40.0 * (0.2 / 0.25) * (1.0 - discount);
    assert_value(&terms.price(firm, 1e-4), expected, 0.0);
}

#[test]
fn a_soft_call_before_conversion_opens_is_used_on_its_trigger() {
    // From year 1 the bond is worth its shares, which is far more than the call's price. So the
    // issuer calls at the first touch, though it would wait if the share were any higher.
    let calls = vec![Exercise::between(0.0, 1.0, 100.0).with_trigger(120.0)];
    let conversion = Some(Conversion::new(10.0).starting(1.0));
    let terms = Terms { calls, conversion, ..Terms::default() };
    // The chance of no touch with the share as numeraire, under which ln S drifts at 7%.
    let barrier = 1.2_f64.ln();
    let untouched = normal_cdf((barrier - 0.07) / 0.2)
        - (3.5 * barrier).exp() * normal_cdf((-barrier - 0.07) / 0.2);
    let expected = 1000.0 * untouched + 100.0 / 1.2 * (1.0 - untouched);
    assert_value(&terms.price(Firm { b: 0.0.into(), ..lognormal() }, 1e-2), expected, 1e-4);
}
