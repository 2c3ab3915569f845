//! Steps and narrow windows of formulas, against Black's formula.

use obligor_core::special::normal_cdf;
use obligor_delayed_bsde::*;

use crate::support::{Market, assert_agree, black, claim, integral, paying};

fn formula(text: &str) -> Coefficient {
    Coefficient::from_formula(text).unwrap()
}

fn quick_regression() -> Method {
    Method::regression().steps(8).paths(10_000).build().unwrap()
}

fn near(value: f64) -> Estimate {
    Estimate::new(value, 1e-8)
}

#[test]
fn a_week_of_dividends_is_worth_a_week_of_calls() {
    let claim = paying(5.0, [], "52 * max(S - 100, 0) * (2 < t < 2 + 1/52)");
    let call =
        |t: f64| (-0.03 * t).exp() * black(100.0 * (0.03 * t).exp(), 100.0, 0.25 * t.sqrt())[0];
    let exact = near(52.0 * integral([2.0, 2.0 + 1.0 / 52.0], call));
    for method in [Method::adaptive(), quick_regression()] {
        let settings = Settings::default().with_method(method);
        let price = Market::plain(0.03, 0.25).model().price(&claim, &settings).unwrap();
        assert!(price.error_estimate() < 0.5);
        assert_agree(price.estimate(), exact);
    }
}

#[test]
fn a_range_or_a_butterfly_narrower_than_a_cell_is_counted() {
    let (market, at) = (Market::plain(0.0, 0.3), |strike| black(100.0, strike, 0.3));
    let range = Payoff::from_formula("1000 * (113 < S < 113.001)").unwrap();
    let price = market.price(&claim([range]), Method::adaptive());
    assert_agree(price.estimate(), near(1000.0 * (at(113.0)[1] - at(113.001)[1])));

    let legs = [(113.0, 1e3), (113.01, -2e3), (113.02, 1e3)];
    let butterfly = claim(legs.map(|(strike, quantity)| Payoff::call(strike).times(quantity)));
    let settings =
        Settings::default().with_method(Method::finite_differences()).with_tolerance(1e-5);
    let exact = legs.iter().map(|&(strike, quantity)| quantity * at(strike)[0]).sum();
    assert_agree(market.model().price(&butterfly, &settings).unwrap().estimate(), near(exact));
}

#[test]
fn a_narrow_range_of_dividends_that_begins_at_the_spot_has_its_delta() {
    let claim = paying(1.0, [], "100 * (100 < S < 100.1)");
    let price = Market::plain(0.0, 0.2)
        .model()
        .price(&claim, &Settings::default().with_tolerance(1e-3))
        .unwrap();
    // The chance's slope in S, integrated in the logarithm of time.
    let density = |level: f64, deviation: f64| {
        let lower = (100.0 / level).ln() / deviation - 0.5 * deviation;
        (-0.5 * lower * lower).exp() / (100.0 * deviation * std::f64::consts::TAU.sqrt())
    };
    let slope =
        |t: f64| 100.0 * t * (density(100.0, 0.2 * t.sqrt()) - density(100.1, 0.2 * t.sqrt()));
    assert!(price.converged());
    assert_agree(price.delta(), near(integral([-50.0, 0.0], |log_time| slope(log_time.exp()))));
}

#[test]
fn a_days_spike_of_a_local_volatility_adds_its_variance() {
    let market = Market::plain(0.0, formula("0.1 + 3.9 * (0.3 < t < 0.3025) + 0 * S"));
    let exact = black(100.0, 105.0, (0.01_f64 * 0.9975 + 16.0 * 0.0025).sqrt())[0];
    let regression = Method::regression().steps(16).paths(20_000).build().unwrap();
    for method in [Method::adaptive(), regression] {
        assert_agree(market.price(&claim([Payoff::call(105.0)]), method).estimate(), near(exact));
    }
}

#[test]
fn a_step_of_the_volatility_at_the_strike_has_its_closed_form() {
    // The Laplace transform of the call in time is K / (λ Σ √(¼ + 2λ/σ²)). With b = 2/σ², that is
    // K (√(¼ + b₁λ) − √(¼ + b₂λ)) / ((b₁ − b₂) λ²), whose inverse is the integral below.
    let inverse = |volatility: f64, root: f64| {
        let x = 0.5 * volatility * root;
        let decay =
            (-0.5 * x * x).exp() * 8.0_f64.sqrt() / (volatility * std::f64::consts::PI.sqrt());
        decay + root * (2.0 * normal_cdf(x) - 1.0)
    };
    let difference = integral([0.0, 1.0], |root| inverse(0.4, root) - inverse(0.15, root));
    let exact = 100.0 * difference / (2.0 / 0.16 - 2.0 / 0.0225);
    let model = Market::plain(0.0, formula("0.15 + 0.25 * (S < 100)")).model();
    let price = model
        .price(&claim([Payoff::call(100.0)]), &Settings::default().with_tolerance(2e-3))
        .unwrap();
    assert!(price.converged());
    assert_agree(price.estimate(), Estimate::new(exact, 1e-6));
}

#[test]
fn a_hedge_held_for_a_week_pays_a_week_of_repo() {
    let hedge = Hedge::from_formula("S * delta * (0.4 < t < 0.42)").unwrap();
    let market = Market {
        hedge,
        repo: Some([0.5; 2]),
        risk_free_rate: Some(0.0),
        ..Market::plain(0.0, 0.6)
    };
    for method in [Method::adaptive(), quick_regression()] {
        let price = market.price(&claim([Payoff::forward(100.0)]), method);
        assert!(price.error_estimate() < 0.1);
        assert_agree(price.estimate(), near(100.0 * 0.01_f64.exp_m1()));
    }
}

#[test]
fn a_spike_of_default_just_after_a_cash_flow_loses_the_collateral_in_transit() {
    // We pay 50 at 0.5, and have posted collateral for the old value until 0.6. During the spike,
    // V′ = 0.01 V + 3 (V − C), with C the value of a tenth of a year before.
    let intensity = TimeFunction::from_formula("5 * (0.55 < t < 0.56)").unwrap();
    let market = Market {
        intensities: [intensity.clone(), intensity],
        fraction: 1.0,
        delay: Delay::lag(0.1).unwrap(),
        ..Market::plain(0.01, 0.2)
    };
    // Everything else earns 1%, so exp(−0.01 t) V is constant between the flow and the spike.
    let paid = 5e4 * ((-0.005_f64).exp() - (-0.005_01_f64).exp()) / 0.01;
    let (growth, lag) = (0.03_f64.exp(), (-0.001_f64).exp());
    let exact = -paid * growth / (growth - lag * (growth - 1.0));
    let claim = paying(1.0, [], "-5e4 * (0.5 < t < 0.501)");
    for method in [Method::reduction(), quick_regression()] {
        let price = market.price(&claim, method);
        assert!(price.error_estimate() < 0.02, "{}", price.estimate());
        assert_agree(price.estimate(), near(exact));
    }
}

#[test]
fn a_switch_that_cannot_be_placed_warns() {
    let hedge = Hedge::from_formula("S * delta * (delta > 0.5)").unwrap();
    let moving = paying(1.0, [], "S > 90 + 20 * t");
    for (market, claim, field) in [
        (Market { hedge, ..Market::two_sided() }, claim([Payoff::call(100.0)]), "hedge"),
        (Market::plain(0.0, 0.2), moving, "dividend"),
    ] {
        let price =
            market.model().price(&claim, &Settings::default().with_tolerance(0.05)).unwrap();
        assert!(price.warnings()[0].starts_with(field), "{:?}", price.warnings());
    }
}
