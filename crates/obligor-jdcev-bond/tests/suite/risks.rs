//! Risks with the model's parameters held, against closed forms and against prices solved anew.

use std::f64::consts::TAU;

use obligor_core::special::normal_cdf;
use obligor_jdcev_bond::{
    Bond, Cds, Conversion, DatedBond, DayCount, Estimate, Exercise, Model, OptionKind, Risks,
    Settings, ShareOption, Solution, TimeFunction,
};

use crate::support::{Firm, date};

const DAY: f64 = 1.0 / 365.0;
const BASIS_POINT: f64 = 1e-4;
/// Those of [`flat`].
const RATE: f64 = 0.04;
const INTENSITY: f64 = 0.03;
const SPOT: f64 = 50.0;
const VOLATILITY: f64 = 0.3;

/// The risk and its judge must agree within their estimates, and those must be at most `accuracy`.
#[track_caller]
pub(crate) fn assert_agrees(name: &str, found: Estimate, judge: Estimate, accuracy: f64) {
    let allowed = found.error() + judge.error();
    assert!((found.value() - judge.value()).abs() <= allowed, "{name}: {found} against {judge}");
    assert!(allowed <= accuracy, "{name}: {found} against {judge} shows too little");
}

/// The slope at 0 by central differences. The change from doubling the step counts as error.
pub(crate) fn slope(step: f64, value: impl Fn(f64) -> Estimate) -> Estimate {
    let [fine, coarse] = [step, 2.0 * step].map(|h| (value(h) + value(-h) * -1.0) * (0.5 / h));
    fine + Estimate::new(0.0, (fine.value() - coarse.value()).abs())
}

/// A constant rate, intensity and volatility.
fn flat() -> Firm {
    let (a, b) = (VOLATILITY.into(), INTENSITY.into());
    Firm {
        rate: [RATE, 0.0, RATE, 0.0],
        spot: SPOT,
        beta: 0.0,
        a,
        b,
        c: 0.0,
        rho: 0.0,
        q: 0.0.into(),
    }
}

/// A firm in which every term of the pricing equation counts, after this much `time`.
fn firm_after(time: f64, rate_volatility: f64) -> Firm {
    Firm {
        rate: [0.02, 0.4, 0.05, rate_volatility],
        spot: SPOT,
        beta: -0.6,
        a: TimeFunction::linear(3.0 + 0.2 * time, 0.2),
        b: TimeFunction::piecewise_constant([1.3 - time], [0.01, 0.03]).unwrap(),
        c: 0.3,
        rho: 0.5,
        q: 0.02.into(),
    }
}

fn option(kind: OptionKind, strike: f64, maturity: f64, american: bool) -> ShareOption {
    ShareOption::builder()
        .kind(kind)
        .strike(strike)
        .maturity(maturity)
        .american(american)
        .build()
        .unwrap()
}

/// A call in the [`flat`] model, where it is Black and Scholes's at the rate plus the intensity.
struct BlackScholes {
    value: f64,
    delta: f64,
    gamma: f64,
    vega: f64,
    rho: f64,
    theta: f64,
}

impl BlackScholes {
    fn call(strike: f64, maturity: f64) -> Self {
        let (growth, deviation) = (RATE + INTENSITY, VOLATILITY * maturity.sqrt());
        let d1 = ((SPOT / strike).ln() + growth * maturity) / deviation + 0.5 * deviation;
        let density = (-0.5 * d1 * d1).exp() / TAU.sqrt();
        let paid = strike * (-growth * maturity).exp() * normal_cdf(d1 - deviation);
        Self {
            value: SPOT * normal_cdf(d1) - paid,
            delta: normal_cdf(d1),
            gamma: density / (SPOT * deviation),
            vega: SPOT * density * maturity.sqrt(),
            rho: maturity * paid,
            theta: -0.5 * SPOT * density * deviation / maturity - growth * paid,
        }
    }
}

/// Each is the name of a risk, its estimate and its exact value.
#[track_caller]
fn assert_exact(risks: &[(&str, Estimate, f64)], relative_accuracy: f64) {
    for &(name, found, exact) in risks {
        let accuracy = relative_accuracy * exact.abs().max(1e-3);
        assert_agrees(name, found, Estimate::new(exact, 1e-12 * exact.abs()), accuracy);
    }
}

#[test]
fn options_have_the_greeks_of_black_and_scholes() {
    let (model, settings) = (flat().model(), Settings::default());
    // With no dividends, an American call is never exercised early.
    for (strike, maturity, american) in
        [(55.0, 2.0, false), (50.0, DAY, false), (30.0, 10.0, false), (55.0, 2.0, true)]
    {
        let exact = BlackScholes::call(strike, maturity);
        let call = option(OptionKind::Call, strike, maturity, american);
        let risks = model.option_risks(&call, &settings).unwrap();
        let all = [
            ("delta", risks.delta(), exact.delta),
            ("gamma", risks.gamma(), exact.gamma),
            ("vega", risks.vega(), 0.01 * exact.vega),
            ("rate", risks.rate_dv01(), BASIS_POINT * exact.rho),
            ("credit", risks.credit_dv01(), BASIS_POINT * exact.rho),
            ("theta", risks.theta(), DAY * exact.theta),
            ("recovery", risks.recovery_risk(), 0.0),
            ("default", risks.jump_to_default(), -exact.value),
        ];
        assert_exact(&all, if american { 5e-2 } else { 1e-4 });
    }
}

#[test]
fn a_put_has_the_greeks_that_parity_gives() {
    let (exact, strike) = (BlackScholes::call(45.0, 2.0), 45.0 * f64::exp(-2.0 * RATE));
    let put = option(OptionKind::Put, 45.0, 2.0, false);
    let risks = flat().model().option_risks(&put, &Settings::default()).unwrap();
    let all = [
        ("delta", risks.delta(), exact.delta - 1.0),
        ("rate", risks.rate_dv01(), BASIS_POINT * (exact.rho - 2.0 * strike)),
        ("credit", risks.credit_dv01(), BASIS_POINT * exact.rho),
        ("theta", risks.theta(), DAY * (exact.theta + RATE * strike)),
        ("default", risks.jump_to_default(), SPOT - exact.value),
    ];
    assert_exact(&all, 1e-4);
}

#[test]
fn a_bond_and_its_convertible_have_the_risks_of_their_closed_forms() {
    let (maturity, decay) = (3.0, RATE + INTENSITY);
    let survivor = f64::exp(-decay * maturity);
    let annuity = (1.0 - survivor) / decay;
    let by_decay =
        -100.0 * maturity * survivor + 40.0 * INTENSITY * (maturity * survivor - annuity) / decay;
    let terms = || {
        let terms = Bond::builder().face(100.0).coupon_rate(0.0).coupons_per_year(1);
        terms.maturity(maturity).recovery(0.4)
    };
    // With no dividends, the right to convert is two calls that expire at maturity.
    let call = BlackScholes::call(50.0, maturity);
    for (calls, accuracy) in [(0.0, 1e-4), (2.0, 5e-3)] {
        let bond = terms().maybe_conversion((calls > 0.0).then(|| Conversion::new(calls)));
        let risks =
            flat().model().bond_risks(&bond.build().unwrap(), &Settings::default()).unwrap();
        let by_rate = by_decay + calls * call.rho;
        let by_time = (100.0 * decay - 40.0 * INTENSITY) * survivor + calls * call.theta;
        let all = [
            ("delta", risks.delta(), calls * call.delta),
            ("gamma", risks.gamma(), calls * call.gamma),
            ("vega", risks.vega(), calls * 0.01 * call.vega),
            ("rate", risks.rate_dv01(), BASIS_POINT * by_rate),
            ("credit", risks.credit_dv01(), BASIS_POINT * (by_rate + 40.0 * annuity)),
            ("recovery", risks.recovery_risk(), INTENSITY * annuity),
            ("theta", risks.theta(), DAY * by_time),
        ];
        assert_exact(&all, accuracy);
    }
}

#[test]
fn a_swap_has_the_risks_of_its_closed_form() {
    // With no interest, a premium that accrues is worth as much as one that is paid continuously.
    let model = Firm { rate: [0.0; 4], ..flat() }.model();
    let (survivor, notional) = (f64::exp(-5.0 * INTENSITY), 1e3);
    let annuity = notional * (1.0 - survivor) / INTENSITY;
    let annuity_slope = (5.0 * notional * survivor - annuity) / INTENSITY;
    for coupon in [Some(0.01), None] {
        let premium = coupon.unwrap_or(0.6 * INTENSITY);
        let excess = 0.6 * INTENSITY - premium;
        let terms = Cds::builder().maturity(5.0).payments_per_year(4).recovery(0.4);
        let swap = terms.maybe_coupon(coupon).notional(notional).build().unwrap();
        let risks = model.cds_risks(&swap, &Settings::default()).unwrap();
        assert_agrees("value", risks.estimate(), Estimate::rounded(excess * annuity), 1e-4);
        let all = [
            ("credit", risks.credit_dv01(), BASIS_POINT * (0.6 * annuity + excess * annuity_slope)),
            ("recovery", risks.recovery_risk(), -0.01 * INTENSITY * annuity),
            ("theta", risks.theta(), -DAY * notional * (excess * survivor + premium)),
            ("default", risks.jump_to_default(), 0.6 * notional - excess * annuity),
        ];
        assert_exact(&all, 1e-4);
    }
}

/// Compares theta with the prices of a contract that is `built` after a little time.
fn assert_theta<C>(
    [step, accuracy]: [f64; 2],
    built: impl Fn(f64) -> C,
    risks: impl Fn(&Model, &C) -> Solution<Risks>,
    price: impl Fn(&Model, &C) -> Estimate,
) {
    for rate_volatility in [0.0, 0.02] {
        let model = |time: f64| firm_after(time, rate_volatility).model();
        let judge = slope(step, |time| price(&model(time), &built(time)));
        let theta = risks(&model(0.0), &built(0.0)).theta();
        assert_agrees("theta a year", theta * DAY.recip(), judge, accuracy);
    }
}

#[test]
fn theta_of_an_option_is_the_slope_of_its_price_in_time() {
    for (american, tolerance, step, accuracy) in
        [(false, 1e-6, 5e-3, 1e-3), (true, 3e-3, 0.08, 0.1)]
    {
        let settings = Settings::default().with_tolerance(tolerance);
        assert_theta(
            [step, accuracy],
            |time| option(OptionKind::Put, 52.0, 2.0 - time, american),
            |model, put| model.option_risks(put, &settings).unwrap(),
            |model, put| model.price_option(put, &settings).unwrap().estimate(),
        );
    }
}

fn bond_after(time: f64, recovery: f64, callable: bool, convertible: bool) -> Bond {
    let terms = Bond::builder().face(100.0).coupon_rate(0.095).coupons_per_year(1);
    terms
        .maturity(3.5 - time)
        .recovery(recovery)
        .maybe_calls(callable.then(|| vec![Exercise::on(1.5 - time, 101.0)]))
        .maybe_conversion(convertible.then(|| Conversion::new(1.6)))
        .build()
        .unwrap()
}

#[test]
fn theta_and_recovery_risk_of_a_bond_are_the_slopes_of_its_price() {
    for (callable, convertible, tolerance, step, accuracy) in [
        (false, false, 1e-6, 5e-3, 1e-3),
        (true, false, 2e-3, 0.04, 0.1),
        (true, true, 2e-3, 0.04, 0.1),
    ] {
        let settings = Settings::default().with_tolerance(tolerance);
        let price =
            |model: &Model, bond: &Bond| model.price_bond(bond, &settings).unwrap().estimate();
        let risks = |model: &Model, bond: &Bond| model.bond_risks(bond, &settings).unwrap();
        let bond = |time, recovery| bond_after(time, recovery, callable, convertible);
        assert_theta([step, accuracy], |time| bond(time, 0.4), risks, price);

        let model = firm_after(0.0, 0.0).model();
        let judge = slope(0.04, |more| price(&model, &bond(0.0, 0.4 + more)));
        assert_agrees(
            "recovery",
            risks(&model, &bond(0.0, 0.4)).recovery_risk(),
            judge * 0.01,
            1e-3,
        );
    }
}

#[test]
fn theta_is_what_a_later_valuation_date_does() {
    let model = Firm { a: 3.0.into(), b: 0.02.into(), ..firm_after(0.0, 0.02) }.model();
    let settings = Settings::default().with_tolerance(1e-8);
    let days = ["2026-03-03", "2026-03-04", "2026-03-05"].map(date);
    let terms =
        DatedBond::builder().face(100.0).coupon_rate(0.05).coupons_per_year(2).recovery(0.4);
    let terms = terms.issue_date(date("2025-06-15")).maturity(date("2030-06-15"));
    let bond = terms.day_count(DayCount::Actual360).build().unwrap();
    let price = |day| model.price_bond(&bond.on(day).unwrap(), &settings).unwrap().estimate();
    let theta = model.bond_risks(&bond.on(days[1]).unwrap(), &Settings::default()).unwrap().theta();
    // A central difference over a day is out by its square, times a third derivative below 10.
    let day_to_day = |before: Estimate, after: Estimate, size: f64| {
        (after + before * -1.0) * 0.5 + Estimate::new(0.0, size * DAY.powi(3) / 6.0)
    };
    assert_agrees("bond", theta, day_to_day(price(days[0]), price(days[2]), 10.0), 1e-6);

    let swap = |day| {
        let terms = Cds::standard().trade_date(day).maturity(date("2030-12-20"));
        terms.recovery(0.4).coupon(0.01).build().unwrap()
    };
    let value = |day, days_to_settle: f64| {
        let upfront = model.price_cds(&swap(day), &settings).unwrap().upfront().unwrap();
        let cash = upfront + Estimate::rounded(-swap(day).accrued_premium().unwrap());
        cash * model.rate().discount_factor(days_to_settle * DAY)
    };
    let risks = model.cds_risks(&swap(days[1]), &settings).unwrap();
    assert_agrees("value", risks.estimate(), value(days[1], 5.0), 1e-7);
    let judge = day_to_day(value(days[0], 3.0), value(days[2], 5.0), 0.1);
    assert_agrees("swap", risks.theta(), judge, 1e-7);
    // The premium has accrued since 22 December, and the day of the default adds half a day.
    let at_default = Estimate::rounded(0.6 - 0.01 * 73.5 / 360.0);
    assert_agrees(
        "default",
        risks.jump_to_default(),
        at_default + value(days[1], 5.0) * -1.0,
        1e-7,
    );
}

#[test]
fn a_right_that_is_used_today_has_the_theta_of_what_it_pays() {
    let settings = Settings::default().with_tolerance(2e-3);
    for rate_volatility in [0.0, 0.01] {
        let model =
            Firm { rate: [0.06, 0.2, 0.07, rate_volatility], b: 0.0.into(), ..flat() }.model();
        let put =
            model.option_risks(&option(OptionKind::Put, 120.0, 1.0, true), &settings).unwrap();
        assert_exact(&[("delta", put.delta(), -1.0), ("theta", put.theta(), 0.0)], 1e-3);

        let terms = Bond::builder().face(100.0).coupon_rate(0.15).coupons_per_year(1).recovery(0.4);
        let bond = terms.maturity(2.5).calls([Exercise::between(0.0, 2.0, 100.0)]).build().unwrap();
        let called = model.bond_risks(&bond, &settings).unwrap();
        assert_exact(&[("theta", called.theta(), 15.0 * DAY)], 1e-3);
    }
}
