//! Discontinuous payoffs of the path, by regression.

use obligor_delayed_bsde::*;

use crate::support::{Market, assert_agree, black, claim};

/// The call at 100 that is knocked in at a lower `barrier`, by reflection (Merton, 1973).
fn down_and_in(barrier: f64) -> f64 {
    let image = black(barrier * barrier / 100.0 * 0.03_f64.exp(), 100.0, 0.1)[0];
    (-0.05_f64).exp() * (barrier / 100.0).powf(2.0 * 0.03 / 0.01 - 1.0) * image
}

fn assert_price(leg: Payoff, exact: f64, tolerance: f64) {
    let market = Market { repo: Some([0.03; 2]), ..Market::plain(0.05, 0.1) };
    let price = market
        .model()
        .price(&claim([leg]), &Settings::default().with_tolerance(tolerance))
        .unwrap();
    assert!(price.converged(), "{}", price.estimate());
    assert_agree(price.estimate(), Estimate::rounded(exact));
}

#[test]
fn a_knock_in_that_few_paths_reach_has_its_price() {
    let leg = Payoff::from_formula("max(S - 100, 0) * (minimum <= 90)").unwrap();
    assert_price(leg, down_and_in(90.0), 0.02);
}

#[test]
#[ignore = "three regressions of 30,000 paths or more"]
fn so_have_a_closure_a_remote_barrier_and_a_knock_out() {
    let closure = |path: &Path| (path.value() - 100.0).max(0.0) * f64::from(path.minimum() <= 90.0);
    assert_price(Payoff::from_path(closure), down_and_in(90.0), 0.02);
    let remote = Payoff::from_formula("max(S - 100, 0) * (minimum <= 80)").unwrap();
    assert_price(remote, down_and_in(80.0), 0.005);
    let call = (-0.05_f64).exp() * black(100.0 * 0.03_f64.exp(), 100.0, 0.1)[0];
    let knock_out = Payoff::from_formula("max(S - 100, 0) * (minimum > 98)").unwrap();
    assert_price(knock_out, call - down_and_in(98.0), 0.05);
}
