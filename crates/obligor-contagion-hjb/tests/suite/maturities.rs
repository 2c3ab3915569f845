//! Bonds that mature before the horizon.

use obligor_contagion_hjb::{
    Bond, Coefficient, Estimate, Firm, Investor, Method, Model, Sampling, Settings, State,
};

use crate::support::{Market, assert_agree, assert_readings_agree, investor};

#[test]
fn after_the_only_bond_matures_wealth_stays_in_the_bank() {
    let shorter = Investor::builder().horizon(1.25).utility_exponent(-1.0).build().unwrap();
    // The last loading breaks Feller's condition.
    for (loading, method) in [
        (0.0, Method::closed_form()),
        (0.08, Method::crank_nicolson().build().unwrap()),
        (0.08, Method::adaptive()),
        (0.4, Method::adaptive()),
    ] {
        let market = Market { counts: vec![2], maturity: 1.25, loading, ..Market::default() };
        let own = market.solve(-1.0, method);
        let until_then = market.model().optimise(&shorter, &Settings::default()).unwrap();
        let equivalent = until_then.today().certainty_equivalent() * f64::exp(0.03 * 0.75);
        assert!(own.converged(), "{loading}");
        assert_agree(own.today().certainty_equivalent(), equivalent);
        assert_agree(own.today().weights()[0], until_then.today().weights()[0]);
        let later = own.at(&State::new(1.25, [0.1], [0])).unwrap();
        assert_eq!([later.weights()[0].value(), later.bond_prices()[0].value()], [0.0; 2]);
        assert_agree(later.certainty_equivalent(), Estimate::new(f64::exp(0.03 * 0.75), 1e-9));
    }
}

/// With constant intensities, no recovery and no coupon, the second bond is worth
/// e^(−(r + x₂)τ)(x₁e^(−wτ) − we^(−x₁τ))/(x₁ − w). It returns −1 at its own default, and g at the first
/// firm's. The log investor's weight π then solves x₂(1 − (1 + h₂)/(1 − π)) = x₁g(1 − (1 + h₁)/(1 + gπ)).
#[test]
fn a_repaid_firms_premium_is_earned_through_the_other_bond() {
    let ([x1, x2], [h1, h2], jump, left) = ([0.2_f64, 0.05], [-0.6, -0.1], 0.3_f64, 3.0);
    let firm = |intensity: f64, premium: f64, contagion: f64, maturity: f64| {
        let bond = Bond::builder().coupon(0.0).recovery(0.0).maturity(maturity).build().unwrap();
        let firm = Firm::builder().intensity(intensity).mean_reversion(0.0).long_run(0.0);
        firm.default_premium(premium).contagion([0.0, contagion]).bond(bond).build().unwrap()
    };
    let firms = [firm(x1, h1, jump, 0.5), firm(x2, h2, 0.0, 1.0 + left)];
    let model = Model::builder().rate(0.03).firms(firms).build().unwrap();

    let (hit, spared) = ((-jump * left).exp(), (-x1 * left).exp());
    let g = hit * (x1 - jump) / (x1 * hit - jump * spared) - 1.0;
    let slope = |weight: f64| {
        x2 * (1.0 - (1.0 + h2) / (1.0 - weight)) - x1 * g * (1.0 - (1.0 + h1) / (1.0 + g * weight))
    };
    let [weight, _] = (0..60).fold([0.0, 1.0], |[low, high]: [f64; 2], _| {
        let middle = low.midpoint(high);
        if slope(middle) > 0.0 { [middle, high] } else { [low, middle] }
    });
    assert!(weight > -h2 + 0.1, "alone the weight would be -h2, and it is {weight}");

    let (state, settings) = (State::new(1.0, [x1, x2], [0, 0]), Settings::default());
    let from_today = model.optimise(&investor(0.0), &settings).unwrap().at(&state).unwrap();
    let there = model.optimise_at(&investor(0.0), &state, &settings).unwrap();
    assert!(there.warnings().is_empty(), "{:?}", there.warnings());
    assert_agree(there.weights()[1], Estimate::rounded(weight));
    assert_eq!(there.weights()[0].value(), 0.0);
    assert_readings_agree(&from_today, &there, 1e-6);
}

#[test]
fn with_noise_the_papers_scheme_and_the_simulation_agree_in_the_incomplete_market() {
    let premium = Coefficient::by_defaults([-0.5, -0.6]);
    let market = Market { maturity: 0.6, default_premium: premium, ..Market::default() };
    let solution = market.solve(-1.0, Method::adaptive());
    let scheme = market.solve(-1.0, Method::crank_nicolson().build().unwrap());
    assert!(solution.converged() && (scheme.value() - solution.value()).abs() < 1e-5);
    let sampling = Sampling::builder().paths(20_000).steps_per_year(6).build().unwrap();
    let outcomes = solution.simulate(&sampling, &Settings::default()).unwrap();
    assert_agree(outcomes.expected_utility(), solution.estimate());
}

#[test]
fn the_closed_form_refuses_an_incomplete_market() {
    let model = Market { maturity: 0.6, loading: 0.0, ..Market::default() }.model();
    let settings = Settings::default().with_method(Method::closed_form());
    assert_eq!(model.optimise(&investor(0.5), &settings).unwrap_err().field(), Some("method"));
}
