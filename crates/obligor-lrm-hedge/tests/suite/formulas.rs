//! Steps and windows in formulas, each against an exact answer.

use obligor_lrm_hedge::*;

use crate::support::{Market, assert_agree, assert_hedges_agree, claim, merton};

fn with_hazard(text: &str) -> Market {
    Market { hazard: Hazard::from_formula(text).unwrap(), ..Market::default() }
}

fn paying(text: &str) -> Claim {
    claim(Payoff::from_formula(text).unwrap(), 0.0)
}

fn discounted(chance: f64) -> Estimate {
    Estimate::new((-0.05_f64).exp() * chance, 1e-12)
}

#[test]
fn every_method_counts_a_window_or_a_spike_in_time() {
    let spike = 1e-3 * std::f64::consts::PI.sqrt();
    for (text, cumulative) in [
        ("500 * (t > 0.4) * (t < 0.401)", 0.5),
        ("300 * exp(-((t - 0.37) / 0.001)^2)", 300.0 * spike),
    ] {
        for (factor, volatility, method) in [
            ("1", 0.2, "fourier"),
            ("(S / 100)^0", 0.2, "one-axis"),
            ("(minimum / 100)^0", 0.2, "two-axes"),
            ("(S / 100)^0", 1e-4, "small-noise"),
            ("(S / 100)^0", 0.0, "one-path"),
        ] {
            let market = Market { volatility, ..with_hazard(&format!("{text} * {factor}")) };
            let bond = market.price(&claim(Payoff::bond(1.0), 0.0), Method::adaptive());
            assert_eq!(bond.method(), method);
            assert_agree(bond.estimate(), discounted(f64::exp(-cumulative)));
        }
    }
}

#[test]
fn a_window_in_the_payoff_is_worth_its_chance() {
    let market = Market::default();
    let of_spot = market.price(&paying("(S > 107) * (S < 107.001)"), Method::adaptive());
    assert_agree(
        of_spot.estimate(),
        discounted(market.chance_above(107.0) - market.chance_above(107.001)),
    );
    let of_minimum = market
        .model()
        .price(
            &paying("(minimum > 88) * (minimum < 88.2)"),
            &Settings::default().with_tolerance(5e-5),
        )
        .unwrap();
    let chance = market.chance_of_staying_above(88.0) - market.chance_of_staying_above(88.2);
    assert_agree(of_minimum.estimate(), discounted(chance));
    assert!(
        of_spot.error_estimate() < 1e-3 * of_spot.value()
            && of_minimum.error_estimate() < 1e-2 * chance
    );
}

#[test]
fn a_minimum_on_a_level_is_on_the_side_that_the_comparison_says() {
    let market = Market::default();
    for (text, chance) in
        [("minimum >= 90", market.chance_of_staying_above(90.0)), ("minimum > 90", 0.0)]
    {
        let settings = Settings::default().with_tolerance(1e-3);
        let value =
            market.model().price_at(&paying(text), 0.0, &[[100.0, 90.0]], &settings).unwrap();
        assert!(value.converged());
        assert_agree(value.estimate(), discounted(chance));
    }
}

#[test]
fn a_hazard_below_the_spot_follows_the_arcsine_law() {
    // With no drift in ln Y, E exp(−g · time below) is exp(−g/2) I₀(g/2).
    let market = Market { rate: 0.04, ..with_hazard("2 * (S < 100)") };
    let bond = market.price(&claim(Payoff::bond(1.0), 0.0), Method::adaptive());
    assert_agree(bond.estimate(), Estimate::rounded((-1.04_f64).exp() * 1.266_065_877_752_008_4));
}

#[test]
fn a_path_with_little_noise_meets_a_window_in_the_price() {
    for (volatility, rate, text) in [
        (0.0, 0.05, "900 * (S > 101) * (S < 101.001)"),
        (1e-5, 0.05, "900 * (S > 101) * (S < 101.001)"),
        (0.0, -0.01, "900 * (minimum > 99) * (minimum < 99.001)"),
    ] {
        let low = if rate > 0.0 { 101.0 } else { 99.0 };
        let exact = (-rate - 900.0 * f64::ln_1p(0.001 / low) / 0.03).exp();
        let market = Market { volatility, rate, ..with_hazard(text) };
        let bond = market.price(&claim(Payoff::bond(1.0), 0.0), Method::adaptive());
        // The noise makes the time in the window vary by 3% of itself.
        assert_agree(bond.estimate(), Estimate::new(exact, 1e-9 + 3.0 * volatility));
    }
}

#[test]
fn a_narrow_window_of_jumps_is_jumps_of_one_size() {
    let window = Jumps::from_formula(-1.0..=1.0, "1e6 * (z > -0.200001) * (z < -0.2)").ok();
    let [written, named] = [window, merton(1.0, -0.200_000_5, 0.0)].map(|jumps| {
        Market { jumps, ..Market::default() }
            .price(&claim(Payoff::call(100.0), 0.0), Method::adaptive())
    });
    assert_hedges_agree(&written, &named);
}

#[test]
fn a_step_that_moves_with_time_warns() {
    // The step follows the drift of ln Y, so the arcsine law holds.
    let market = with_hazard("2 * (S < 100 * exp(0.01 * t))");
    let bond = market.price(&claim(Payoff::bond(1.0), 0.0), Method::adaptive());
    assert!(bond.warnings()[0].contains("moves with time"));
    assert_agree(bond.estimate(), discounted((-1.0_f64).exp() * 1.266_065_877_752_008_4));
}

#[test]
#[ignore = "a very fine grid"]
fn a_narrow_window_at_the_spot_kills_by_local_time() {
    // With no drift the local time is |N|/σ, and E exp(−c|N|) is 2 exp(c²/2) N(−c).
    let market = Market { rate: 0.04, ..with_hazard("100 * (S > 100) * (S < 100.001)") };
    let rate = 100.0 * 1e-5_f64.ln_1p() / 0.2;
    let exact = 2.0 * (0.5 * rate * rate - 0.04).exp() * obligor_core::special::normal_cdf(-rate);
    let bond = market.price(&claim(Payoff::bond(1.0), 0.0), Method::adaptive());
    // The window's own width changes that by about 10⁻⁷.
    assert_agree(bond.estimate(), Estimate::new(exact, 3e-7));
}
