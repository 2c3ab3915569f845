//! Options on the share, against formulas and against each other's methods.

use obligor_core::special::{black, decay_integral, squared_decay_integral};
use obligor_jdcev_bond::OptionKind::{Call, Put};
use obligor_jdcev_bond::{
    Bond, Error, Method, Model, OptionKind, Settings, ShareOption, TimeFunction,
};

use crate::support::{Firm, assert_within, carr_linetsky, jpm, lognormal};

fn european(kind: OptionKind, strike: f64, maturity: f64) -> ShareOption {
    ShareOption::builder().kind(kind).strike(strike).maturity(maturity).build().unwrap()
}

fn american(kind: OptionKind, strike: f64, maturity: f64) -> ShareOption {
    let terms = ShareOption::builder().kind(kind).strike(strike).maturity(maturity);
    terms.american(true).build().unwrap()
}

#[track_caller]
fn assert_price(model: &Model, option: ShareOption, expected: f64, slack: f64) {
    let price = model.price_option(&option, &Settings::default()).unwrap();
    assert!(price.converged());
    assert_within(price.value(), expected, price.error_estimate() + slack);
}

#[test]
fn the_closed_form_is_carr_and_linetskys_series() {
    // Their formula, as a separate program evaluates it.
    assert_price(&carr_linetsky().model(), european(Call, 50.0, 1.0), 6.750_326_66, 1e-8);
    assert_price(&carr_linetsky().model(), european(Put, 30.0, 1.0), 1.624_134_94, 1e-8);
}

#[test]
fn a_vanishing_elasticity_leaves_mertons_jump_to_zero() {
    let (hazard, maturity) = (0.02_f64 + 0.5 * 0.04, 3.0);
    let expected = black(1.0, 100.0, 90.0 * (-(0.05 + hazard) * maturity).exp(), 0.04 * maturity);
    for beta in [0.0, -1e-14, -1e-11] {
        let model = Firm { beta, c: 0.5, ..lognormal() }.model();
        assert_price(&model, european(Call, 90.0, maturity), expected, 1e-8);
    }
}

#[test]
fn the_grid_has_mertons_formula_under_vasiceks_rate() {
    let (speed, delta, rho, maturity) = (0.1, 0.015, -0.5, 3.0);
    let model =
        Firm { rate: [0.03, speed, 0.045, delta], rho, q: 0.015.into(), ..lognormal() }.model();
    let covariance = rho * 0.2 * delta * (maturity - decay_integral(speed, maturity)) / speed;
    let variance = 0.04 * maturity
        + delta * delta * squared_decay_integral(speed, maturity)
        + 2.0 * covariance;
    let (share, discount) =
        (100.0 * (-0.015 * maturity).exp(), model.rate().discount_factor(maturity));
    for strike in [40.0, 90.0, 200.0] {
        let call = black(1.0, share, strike * discount * (-0.02 * maturity).exp(), variance);
        assert_price(&model, european(Call, strike, maturity), call, 0.0);
        assert_price(
            &model,
            european(Put, strike, maturity),
            call - share + strike * discount,
            0.0,
        );
    }
}

#[test]
fn one_sweep_gives_the_closed_forms_whole_smile() {
    let steps = TimeFunction::piecewise_constant([0.4], [0.06, -0.01]).unwrap();
    let options: Vec<_> = [0.02, 0.5, 4.0]
        .into_iter()
        .flat_map(|maturity| [10.0, 48.0, 70.0].map(|strike| european(Put, strike, maturity)))
        .collect();
    for c in [0.0, 0.3] {
        let firm =
            Firm { q: steps.clone(), a: TimeFunction::linear(15.0, 2.0), c, ..carr_linetsky() };
        let [exact, on_grid] = [0.0, 1e-12].map(|delta| {
            let model = Firm { rate: [0.03, 0.3, 0.05, delta], ..firm.clone() }.model();
            model.price_smile(&options, &Settings::default()).unwrap()
        });
        assert_eq!([exact.method(), on_grid.method()], ["closed-form", "adaptive"]);
        assert!(on_grid.converged());
        for (exact, own) in exact.prices().iter().zip(on_grid.prices()) {
            assert_within(own.value(), exact.value(), own.error() + exact.error());
        }
    }
}

#[test]
fn a_surface_holds_the_price_from_each_of_its_points() {
    let firm = Firm { rate: [0.05, 0.1, 0.05, 0.01], rho: 0.4, ..carr_linetsky() };
    let settings = Settings::default().with_tolerance(2e-3);
    for option in [european(Call, 50.0, 1.0), european(Put, 50.0, 1.0), american(Put, 50.0, 1.0)] {
        let surface = firm.clone().model().price_option_over(&option, &[44.0], &[0.07], &settings);
        let surface = surface.unwrap();
        let moved = Firm { spot: 44.0, rate: [0.07, 0.1, 0.05, 0.01], ..firm.clone() }.model();
        assert_price(&moved, option, surface.values()[[0, 0]], surface.error_estimate());
    }
}

#[test]
fn without_default_the_implied_volatility_is_the_shares_own() {
    let model = Firm { b: 0.0.into(), q: 0.03.into(), ..lognormal() }.model();
    let options = [european(Put, 70.0, 0.5), european(Call, 100.0, 5.0), european(Call, 1e3, 0.1)];
    let smile = model.price_smile(&options, &Settings::default()).unwrap();
    for volatility in smile.implied_volatilities() {
        assert_within(volatility.value(), 0.2, volatility.error());
    }
    assert!(smile.implied_volatilities()[0].error() < 1e-8);
    assert!(smile.warnings()[0].contains("strike 1000"));
    for price in [0.0, 100.0, f64::NAN] {
        let refusal = model.implied_volatility(&options[1], price);
        assert!(matches!(refusal, Err(Error::Input(own)) if own.field() == "price"));
    }
}

#[test]
fn an_american_put_has_its_published_price() {
    // The first case of Longstaff and Schwartz (2001), exercised continuously: 4.486674 by
    // QuantLib's solver of the boundary's integral equation.
    let firm = Firm { rate: [0.06, 0.0, 0.06, 0.0], spot: 36.0, b: 0.0.into(), ..lognormal() };
    assert_price(&firm.model(), american(Put, 40.0, 1.0), 4.486_674, 1e-6);
}

#[test]
fn a_long_american_put_pays_its_strike_at_default_as_the_perpetual_one_does() {
    // Above the boundary V = Kλ/(r + λ) + A S^p, with p = −2(r + λ)/σ², and smooth pasting there.
    let (strike, rate, hazard) = (100.0, 0.15, 0.02);
    let (power, at_default) = (-2.0 * (rate + hazard) / 0.04, strike * hazard / (rate + hazard));
    let boundary = (strike - at_default) * power / (power - 1.0);
    let expected = at_default - boundary / power * f64::powf(100.0 / boundary, power);
    let model = Firm { rate: [rate, 0.0, rate, 0.0], ..lognormal() }.model();
    assert_price(&model, american(Put, strike, 80.0), expected, 1e-4);
}

#[test]
fn an_american_call_on_a_share_with_no_dividends_is_the_european_one() {
    let model = Firm { rate: [0.08, 0.3, 0.08, 0.005], rho: 0.5, ..carr_linetsky() }.model();
    let expected = model.price_option(&european(Call, 55.0, 2.0), &Settings::default()).unwrap();
    assert_price(&model, american(Call, 55.0, 2.0), expected.value(), expected.error_estimate());
}

#[test]
fn every_method_lets_dividends_lower_the_share_and_so_a_bond() {
    let terms = Bond::builder().face(100.0).coupon_rate(0.03).coupons_per_year(1);
    let bond = terms.maturity(3.0).recovery(0.4).build().unwrap();
    let firm = Firm { rate: [0.02, 0.1, 0.02, 0.0], a: 0.2.into(), beta: -0.5, ..jpm() };
    let price = |q: f64, method: Method| {
        let model = Firm { q: q.into(), ..firm.clone() }.model();
        model.price_bond(&bond, &Settings::default().with_method(method)).unwrap().value()
    };
    let exact = price(0.05, Method::closed_form());
    assert!(exact < price(0.0, Method::closed_form()) - 0.1);
    for method in [
        Method::adaptive(),
        Method::expansion(6).unwrap(),
        Method::characteristics().elements(16).steps_per_year(20).build().unwrap(),
        Method::monte_carlo().paths(20_000).build().unwrap(),
    ] {
        assert_within(price(0.05, method), exact, 0.01);
    }
}

#[test]
fn an_american_call_keeps_the_correction_of_its_kink() {
    // With no dividends it is a European one. Clipping the correction would take far more nodes.
    let settings = Settings::default().with_tolerance(1e-4);
    let price = lognormal().model().price_option(&american(Call, 93.0, 1.0), &settings).unwrap();
    let expected = black(1.0, 100.0, 93.0 * f64::exp(-0.07), 0.04);
    assert_within(price.value(), expected, price.error_estimate());
    let nodes = price.work().iter().find(|count| count.0 == "nodes").unwrap().1;
    assert!(nodes < 250, "{nodes}");
}

#[test]
fn a_share_with_no_volatility_moves_with_the_rate() {
    let firm = Firm { rate: [0.03, 0.1, 0.045, 0.015], beta: -0.8, a: 0.0.into(), ..lognormal() };
    let model = firm.model();
    let strike = 115.0 * model.rate().discount_factor(3.0) * f64::exp(-0.06);
    let variance = 0.015 * 0.015 * squared_decay_integral(0.1, 3.0);
    assert_price(&model, european(Call, 115.0, 3.0), black(1.0, 100.0, strike, variance), 1e-12);
}

#[test]
fn a_smiles_estimates_hold_where_one_strikes_levels_agree_by_luck() {
    let firm = Firm { c: 0.9, a: 0.78.into(), ..lognormal() };
    let options: Vec<_> = (0..100)
        .flat_map(|k| [0.015, 0.3].map(|maturity| european(Call, 55.0 + f64::from(k), maturity)))
        .collect();
    let smile = |firm: Firm| firm.model().price_smile(&options, &Settings::default()).unwrap();
    let (exact, on_grid) =
        (smile(firm.clone()), smile(Firm { rate: [0.05, 0.1, 0.05, 1e-12], ..firm }));
    for (exact, own) in exact.prices().iter().zip(on_grid.prices()) {
        assert_within(own.value(), exact.value(), own.error() + exact.error());
    }
}

#[test]
fn a_long_american_call_has_the_price_and_vega_of_its_integral_equation() {
    // The early exercise premium, by collocation on 20 times. That on 12 differs by twice the slack.
    let (rate, a, b, q) = ([0.0772, 0.1, 0.0772, 0.0], 1.215.into(), 0.0857.into(), 0.0253.into());
    let model = Firm { rate, spot: 46.57, a, b, q, ..lognormal() }.model();
    let call = american(Call, 14.21, 25.82);
    assert_price(&model, call, 42.314_925, 3e-5);
    let vega = model.option_risks(&call, &Settings::default()).unwrap().vega();
    assert_within(vega.value(), 0.039_235_8, vega.error() + 1.2e-6);
}
