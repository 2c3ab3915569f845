//! Problems with no finite value, and weights that are not unique.

use obligor_contagion_hjb::{Investor, Method, Result, Settings, Solution, Strategy};

use crate::support::Market;

/// With γ = 0.6 and h = −0.8, Riccati's equation is B′ = 0.4 − 0.4B + 2B². It blows up after
/// (2/ω)(π/2 + atan(0.4/ω)) = 2.061 years, where ω² = 3.04.
fn volatile_firm(horizon: f64, default_premium: f64) -> Result<Solution<Strategy>> {
    let market = Market {
        counts: vec![1],
        loading: 2.0,
        default_premium: default_premium.into(),
        ..Market::default()
    };
    let investor = Investor::builder().horizon(horizon).utility_exponent(0.6).build()?;
    market.model().optimise(&investor, &Settings::default().with_tolerance(1e-4))
}

#[test]
fn an_infinite_expected_utility_is_refused_with_the_horizon_at_which_it_starts() {
    let message = volatile_firm(2.2, -0.8).unwrap_err().to_string();
    assert!(message.contains("is ill-posed") && message.contains("2.061 years"), "{message}");
}

#[test]
fn a_shorter_horizon_or_a_smaller_premium_is_solved() {
    for (horizon, default_premium) in [(1.7, -0.8), (2.2, -0.65)] {
        let solution = volatile_firm(horizon, default_premium).unwrap();
        let bank = (0.6 * 0.03 * horizon).exp() / 0.6;
        assert!(solution.converged() && solution.value() > bank, "{}", solution.estimate());
    }
}

#[test]
fn bonds_that_span_each_other_or_cannot_default_today_get_a_warning() {
    let warnings = |market: Market| market.solve(-1.0, Method::adaptive()).warnings().join("\n");
    let riskless = Market { coupon: 0.03, recovery: 1.0.into(), ..Market::default() };
    assert!(warnings(riskless).contains("G is singular,"));
    let at_zero = Market { counts: vec![1], intensity: 0.0, ..Market::default() };
    assert!(warnings(at_zero).contains("firms[0].intensity is 0"));
    assert_eq!(warnings(Market::default()), "");
    assert_eq!(warnings(Market { varied: false, ..Market::default() }), "");
}
