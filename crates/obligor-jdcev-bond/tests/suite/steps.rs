//! Steps and narrow windows in the coefficients.

use obligor_core::internal::testing::assert_agree;
use obligor_jdcev_bond::*;

use crate::support::{Firm, jpm};

#[test]
fn every_method_counts_a_window_of_days_in_each_coefficient() {
    let formula = |text: &str| TimeFunction::from_formula(text).unwrap();
    let rate =
        ShortRate::builder().initial(0.01).mean_reversion(0.0).long_run(0.01).volatility(0.0);
    let equity = Equity::builder().spot(1.0).elasticity(0.0);
    let intensity = Intensity::builder().base(formula("0.01 + 3 * (1.37 < t < 1.38)"));
    let model = Model::builder()
        .rate(rate.shift(formula("0.02 + 2 * (0.61 < t <= 0.62)")).build().unwrap())
        .equity(equity.volatility_scale(formula("2 * (0.2 <= t < 0.21)")).build().unwrap())
        .intensity(intensity.variance_loading(0.5).build().unwrap())
        .build()
        .unwrap();
    // Each piece's length, rate and intensity.
    let pieces = [
        [0.2, 0.03, 0.01],
        [0.01, 0.03, 2.01],
        [0.4, 0.03, 0.01],
        [0.01, 2.03, 0.01],
        [0.75, 0.03, 0.01],
        [0.01, 0.03, 3.01],
        [0.62, 0.03, 0.01],
    ];
    let exact = pieces.iter().rev().fold(100.0, |later, [length, rate, intensity]| {
        let discount = f64::exp(-(rate + intensity) * length);
        discount * later + 40.0 * intensity / (rate + intensity) * (1.0 - discount)
    });
    let terms = Bond::builder().face(100.0).coupon_rate(0.0).coupons_per_year(1);
    let bond = terms.maturity(2.0).recovery(0.4).build().unwrap();
    for (method, accuracy) in [
        (Method::adaptive(), 1e-5),
        (Method::closed_form(), 1e-5),
        (Method::expansion(2).unwrap(), 1e-4),
        (Method::monte_carlo().paths(100).build().unwrap(), 1e-3),
        (Method::characteristics().elements(4).steps_per_year(50).build().unwrap(), 1e-2),
    ] {
        let price = model.price_bond(&bond, &Settings::default().with_method(method)).unwrap();
        assert_agree(price.estimate(), Estimate::new(exact, 1e-10));
        assert!(price.error_estimate() < accuracy, "{method:?}: {}", price.estimate());
    }
}

#[test]
fn a_step_in_a_formula_is_the_step_with_its_break_given() {
    let terms = Bond::builder().face(100.0).coupon_rate(0.05).coupons_per_year(2);
    let bond = terms.maturity(7.0).recovery(0.4).build().unwrap();
    let price = |b: Result<TimeFunction>| {
        let model = Firm { a: 0.3.into(), b: b.unwrap(), ..jpm() }.model();
        model.price_bond(&bond, &Settings::default()).unwrap().estimate()
    };
    assert_agree(
        price(TimeFunction::from_formula("0.01 + 0.02 * (t > 4.77)")),
        price(TimeFunction::piecewise_constant([4.77], [0.01, 0.03])),
    );
}
