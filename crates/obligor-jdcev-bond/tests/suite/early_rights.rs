//! Calls and puts from today to some weeks away, and their risks.

use obligor_core::internal::testing::assert_agree;
use obligor_jdcev_bond::*;

use crate::support::{Firm, jpm};

/// An intensity of 1%, and a rate of 4% with this `volatility`.
fn without_share_risk(volatility: f64) -> Model {
    Firm { rate: [0.04, 0.1, 0.04, volatility], a: 0.0.into(), b: 0.01.into(), ..jpm() }.model()
}

/// No default, and a certain rate that goes from `initial` to `long_run`.
fn riskless(initial: f64, long_run: f64) -> Model {
    Firm { rate: [initial, 0.5, long_run, 0.0], a: 0.0.into(), b: 0.0.into(), ..jpm() }.model()
}

fn bond(coupon_rate: f64, maturity: f64, calls: &[Exercise], puts: &[Exercise]) -> Bond {
    let terms = Bond::builder().face(100.0).coupon_rate(coupon_rate).coupons_per_year(2);
    terms.maturity(maturity).recovery(0.0).calls(calls).puts(puts).build().unwrap()
}

fn risks(model: &Model, bond: &Bond) -> Solution<Risks> {
    let risks = model.bond_risks(bond, &Settings::default()).unwrap();
    assert!(risks.converged(), "{:?}", risks.warnings());
    risks
}

/// The estimate holds, and is within this `share` of the `exact` value.
fn assert_sharp(ours: Estimate, exact: f64, share: f64) {
    assert_agree(ours, Estimate::new(exact, 0.01 * share * exact.abs()));
    assert!(ours.error() <= share * exact.abs(), "{ours}");
}

#[test]
fn early_dates_are_those_of_jamshidians_decomposition() {
    let tomorrow = bond(0.0503, 10.0, &[Exercise::on(0.0027, 100.0)], &[]);
    let price = without_share_risk(0.006).price_bond(&tomorrow, &Settings::default()).unwrap();
    assert_sharp(price.estimate(), 99.912_282_742, 2e-5);

    let model = without_share_risk(0.01);
    let call = risks(&model, &bond(0.053, 10.0, &[Exercise::on(0.04, 100.0)], &[]));
    assert_sharp(call.rate_dv01(), -0.001_205_68, 0.1);
    assert_sharp(call.credit_dv01(), -0.001_205_68, 0.1);
    let put = risks(&model, &bond(0.0502, 5.0, &[], &[Exercise::on(0.008, 100.0)]));
    assert_sharp(put.estimate(), 100.097_158_997, 5e-6);
    assert_sharp(put.rate_dv01(), -0.018_846_92, 0.01);
}

/// The exact values integrate Carr and Linetsky's bond against the share's Bessel density, as the
/// audit's judge does.
#[test]
fn a_put_in_an_hour_on_share_risk_has_the_exact_risks() {
    let firm = Firm {
        q: 0.0.into(),
        rate: [0.050_073_500_802_902, 0.0, 0.05, 0.0],
        spot: 1.467_453_816_884_463,
        beta: -0.817_107_358_105_558,
        a: 0.534_334_603_808_599.into(),
        b: 0.007_062_538_872_826.into(),
        c: 0.077_891_553_850_796,
        rho: 0.0,
    };
    let terms = Bond::builder().face(100.0).coupon_rate(0.056_970_286_276_282).coupons_per_year(1);
    let put = Exercise::on(1.234_277_384_432e-4, 91.090_362_628_982);
    let bond = terms.maturity(4.551_753_705_703).recovery(0.4).puts([put]).build().unwrap();
    let risks = risks(&firm.model(), &bond);
    assert_sharp(risks.estimate(), 93.664_044_32, 1e-5);
    assert_sharp(risks.delta(), 4.701_569, 0.01);
    assert_sharp(risks.gamma(), 788.645, 0.01);
    assert_sharp(risks.rate_dv01(), -0.011_019_30, 0.01);
    assert_sharp(risks.credit_dv01(), -0.005_889_64, 0.01);
    assert_sharp(risks.vega(), -0.216_180_2, 0.01);
}

#[test]
fn past_todays_boundary_no_risk_is_left_and_on_it_both_sides_are_covered() {
    let model = Firm { a: 0.3.into(), c: 0.1, ..jpm() }.model();
    let plain = risks(&model, &bond(0.08, 2.0, &[], &[]));
    for call in [Exercise::on(0.0, 90.0), Exercise::between(0.0, 1.0, 90.0)] {
        let called = risks(&model, &bond(0.08, 2.0, &[call], &[]));
        assert_sharp(called.estimate(), 90.0, 1e-6);
        for risk in [called.delta(), called.gamma(), called.rate_dv01(), called.vega()] {
            assert!(risk.value().abs() <= risk.error() && risk.error() < 1e-4, "{risk}");
        }
    }
    let on_boundary = risks(&model, &bond(0.08, 2.0, &[Exercise::on(0.0, plain.value())], &[]));
    assert_agree(on_boundary.rate_dv01(), plain.rate_dv01());
    assert_agree(on_boundary.rate_dv01(), Estimate::default());
}

#[test]
fn with_no_noise_a_window_is_used_at_the_best_moment() {
    for initial in [0.06, 0.0637, 0.071, 0.0783] {
        let model = riskless(initial, 0.02);
        // The value, and its derivative in the rate, of the bond that is called at `time`.
        let called_at = |time: f64| {
            let coupons = (1..=(2.0 * time) as u32).map(|k| (0.5 * f64::from(k), 2.5));
            let payments = coupons.chain([(time, 100.0 + 5.0 * (time % 0.5))]);
            payments.fold([0.0; 2], |[value, slope], (time, amount)| {
                let worth = amount * model.rate().discount_factor(time);
                [value + worth, slope - time * worth]
            })
        };
        let moments = (0..200_000).map(|k| called_at(1e-5 * f64::from(k)));
        let [value, slope] = moments.min_by(|a, b| a[0].total_cmp(&b[0])).unwrap();
        let ours = risks(&model, &bond(0.05, 5.0, &[Exercise::between(0.0, 5.0, 100.0)], &[]));
        assert_agree(ours.estimate(), Estimate::new(value, 1e-9));
        assert_agree(ours.rate_dv01(), Estimate::new(1e-4 * slope, 1e-7));
    }
}

/// 30/360 accrues nothing on the 31st, and three days at the end of February.
#[test]
fn a_window_finds_the_day_that_the_day_count_favours() {
    let (model, today) = (riskless(0.05, 0.05), Date::constant(2026, 1, 1));
    let days: Vec<Date> =
        (10..=200).map(|day| today.with().day_of_year(day).build().unwrap()).collect();
    let price = |calls: Vec<Exercise<Date>>, puts: Vec<Exercise<Date>>| {
        let terms = DatedBond::builder().face(100.0).coupon_rate(0.0506).coupons_per_year(2);
        let terms = terms.recovery(0.0).day_count(DayCount::Thirty360).calls(calls).puts(puts);
        let terms =
            terms.issue_date(Date::constant(2025, 5, 15)).maturity(Date::constant(2026, 11, 15));
        model.price_bond(&terms.build().unwrap().on(today).unwrap(), &Settings::default()).unwrap()
    };
    let daily = |price: f64| days.iter().map(|&day| Exercise::on(day, price)).collect::<Vec<_>>();
    let window = |price: f64| vec![Exercise::between(days[0], days[190], price)];
    assert_agree(price(window(99.0), vec![]).estimate(), price(daily(99.0), vec![]).estimate());
    assert_agree(price(vec![], window(101.0)).estimate(), price(vec![], daily(101.0)).estimate());
}

#[test]
fn the_unit_of_money_may_be_huge_or_tiny() {
    let model = without_share_risk(0.01);
    let papers = Method::characteristics().elements(4).steps_per_year(20).build().unwrap();
    let per_unit = |face: f64| {
        let terms =
            || Bond::builder().face(face).coupon_rate(0.05).coupons_per_year(2).maturity(2.0);
        let callable = terms().recovery(0.4).calls([Exercise::on(0.01, face)]).build().unwrap();
        let plain = terms().recovery(0.4).build().unwrap();
        let plain = model.price_bond(&plain, &Settings::default().with_method(papers)).unwrap();
        [risks(&model, &callable).value() / face, plain.value() / face]
    };
    for scaled in [1e-200, 1e200].map(per_unit) {
        assert!(scaled.iter().zip(per_unit(1.0)).all(|(a, b)| (a - b).abs() < 1e-10), "{scaled:?}");
    }
}

#[test]
fn every_method_gives_the_same_derivatives() {
    let (model, bond) = (without_share_risk(0.01), bond(0.0, 5.0, &[], &[]));
    let exact = -5e-2 * model.rate().discount_factor(5.0) * f64::exp(-0.05);
    let simulation = Method::monte_carlo().paths(100).build().unwrap();
    for method in [Method::adaptive(), Method::closed_form(), simulation] {
        let risks = model.bond_risks(&bond, &Settings::default().with_method(method)).unwrap();
        assert_sharp(risks.rate_dv01(), exact, 1e-6);
        assert_sharp(risks.credit_dv01(), exact, 1e-6);
    }
}
