//! Each method against an independent answer, its measured order, and its limits.

use std::ops::ControlFlow;

use obligor_core::special::normal_cdf;
use obligor_lrm_hedge::*;

use crate::support::{Market, assert_agree, assert_hedges_agree, claim, kou, merton};

/// Black's call at 100 on a forward, undiscounted.
fn black(forward: f64, variance: f64) -> f64 {
    let upper = ((forward / 100.0).ln() + 0.5 * variance) / variance.sqrt();
    forward * normal_cdf(upper) - 100.0 * normal_cdf(upper - variance.sqrt())
}

/// The default market's one-year call at 100, out at 90, by reflection.
fn down_and_out(spot: f64) -> f64 {
    let call = |spot: f64| (-0.05_f64).exp() * black(spot * 0.03_f64.exp(), 0.04);
    call(spot) - (90.0 / spot).sqrt() * call(8100.0 / spot)
}

#[test]
fn fourier_gives_mertons_series_from_rare_jumps_to_hundreds_and_sizes_of_zero() {
    for (volatility, intensity, mean, std_dev) in [
        (0.2, 0.5, -0.2, 0.3),
        (1e-7, 400.0, -0.01, 0.01),
        (0.1, 2.0, -0.1, 0.0),
        (0.2, 5.0, 0.0, 0.0),
    ] {
        let (size, mut chance, mut exact): (f64, f64, f64) =
            (mean + 0.5 * std_dev * std_dev, f64::exp(-intensity), 0.0);
        for count in (0..800).map(f64::from) {
            exact += chance
                * black(
                    100.0 * (0.03 - intensity * size.exp_m1() + count * size).exp(),
                    volatility * volatility + count * std_dev * std_dev,
                );
            chance *= intensity / (count + 1.0);
        }
        let hedge =
            Market { volatility, jumps: merton(intensity, mean, std_dev), ..Market::default() }
                .price(&claim(Payoff::call(100.0), 0.0), Method::adaptive());
        assert_eq!(hedge.method(), "fourier");
        assert_agree(hedge.estimate(), Estimate::new(exact * (-0.05_f64).exp(), 1e-11));
    }
}

#[test]
fn the_grids_give_fouriers_value_and_hedge_for_every_kind_of_jumps() {
    let all = [
        (0.15, merton(0.4, -0.12, 0.18)),
        (0.2, kou()),
        (0.0, Jumps::variance_gamma().sigma(0.2).theta(-0.14).nu(0.2).build().ok()),
        (0.0, Jumps::nig().alpha(15.0).beta(-5.0).delta(0.5).build().ok()),
        (0.1, Jumps::cgmy().c(0.1).g(5.0).m(8.0).y(1.5).build().ok()),
    ];
    let put = Claim::builder()
        .maturity(1.0)
        .payoff(Payoff::put(105.0))
        .hazard_recovery(3.0)
        .build()
        .unwrap();
    for (volatility, jumps) in all {
        let hazard = TimeFunction::piecewise_constant([0.4], [0.02, 0.5]).unwrap().into();
        let market =
            Market { volatility, jumps, expected_return: Some(0.08), hazard, ..Market::default() };
        for method in [Method::one_axis(), Method::two_axes()] {
            assert_hedges_agree(
                &market.price(&put, Method::fourier()),
                &market.price(&put, method),
            );
        }
    }
}

#[test]
fn a_users_own_measure_and_payoff_give_what_the_named_ones_do() {
    let own = Jumps::from_density(-4.0..=2.0, |z| {
        if z > 0.0 { 22.5 * (-25.0 * z).exp() } else { 21.0 * (10.0 * z).exp() }
    });
    let market = |jumps| Market { jumps, expected_return: Some(-0.05), ..Market::default() };
    let written = claim(Payoff::from_fn(|spot| (spot - 100.0).max(0.0)), 0.0);
    assert_hedges_agree(
        &market(kou()).price(&claim(Payoff::call(100.0), 0.0), Method::adaptive()),
        &market(own.ok()).price(&written, Method::adaptive()),
    );
    assert_eq!(
        Jumps::from_density(-1.0..=1.0, |z| z.abs().powf(-3.2)).unwrap_err().field(),
        Some("density")
    );
}

#[test]
fn both_grids_give_the_barrier_formula_up_to_the_barrier() {
    for (spot, method) in [
        (100.0, Method::one_axis()),
        (90.01, Method::one_axis()),
        (100.0, Method::two_axes()),
        (90.3, Method::two_axes()),
    ] {
        let hedge =
            Market { spot, ..Market::default() }.price(&claim(Payoff::call(100.0), 90.0), method);
        assert_agree(hedge.estimate(), Estimate::rounded(down_and_out(spot)));
        assert_agree(
            hedge.hedge(),
            Estimate::new((down_and_out(spot + 1e-3) - down_and_out(spot - 1e-3)) / 2e-3, 1e-8),
        );
    }
}

#[test]
fn a_long_kou_barrier_has_the_value_of_its_laplace_transform() {
    // The drift that compensates these jumps makes a thin layer at the barrier. The answer is from
    // Kou and Wang's transform (2003), inverted by Euler summation.
    let jumps = Jumps::kou().intensity(7.0).up_probability(0.2).up_rate(25.0).down_rate(6.0);
    let market = Market { volatility: 0.06, jumps: jumps.build().ok(), ..Market::default() };
    let call = Claim::builder().maturity(20.0).payoff(Payoff::call(110.0)).barrier(40.0);
    let hedge = market.price(&call.build().unwrap(), Method::adaptive());
    assert_agree(hedge.estimate(), Estimate::new(44.656_173_32, 1e-7));
}

#[test]
fn a_barrier_at_or_above_the_spot_warns_that_it_is_a_lower_one() {
    for barrier in [100.0, 120.0] {
        let dead = Market::default().price(&claim(Payoff::put(100.0), barrier), Method::adaptive());
        assert!(dead.value() == 0.0 && dead.warnings()[0].contains("lower"));
    }
}

#[test]
fn a_vast_variance_leaves_the_call_worth_its_distance_from_the_barrier() {
    // With no carry, S − B is a martingale, and so is the call at B that is out at B.
    let call =
        Claim::builder().maturity(10.0).payoff(Payoff::call(90.0)).barrier(90.0).build().unwrap();
    let hedge = Market { volatility: 1.5, rate: 0.02, ..Market::default() }
        .price(&call, Method::adaptive());
    assert_agree(hedge.estimate(), Estimate::rounded(10.0 * (-0.2_f64).exp()));
}

#[test]
fn extrapolation_gives_at_least_fourth_order() {
    let solve = |tolerance: f64| {
        let hedge = Market::default()
            .model()
            .price(
                &claim(Payoff::call(100.0), 90.0),
                &Settings::default().with_tolerance(tolerance),
            )
            .unwrap();
        [(hedge.value() - down_and_out(100.0)).abs(), hedge.work()[0].1 as f64]
    };
    let [[loose, few], [tight, many]] = [1e-2, 1e-8].map(solve);
    let order = (loose / tight).ln() / (many / few).ln();
    assert!(order > 3.5, "{order}");
}

#[test]
fn recovery_at_the_barrier_is_paid_when_it_is_reached() {
    // Rubinstein and Reiner's cash at the hit, discounted at r + g = 0.15.
    let (drift, distance) = (0.25, 0.9_f64.ln());
    let root = f64::sqrt(drift * drift + 2.0 * 0.15 / 0.04);
    let exact: f64 = [root, -root]
        .iter()
        .map(|root| ((drift + root) * distance).exp() * normal_cdf(distance / 0.2 + 0.2 * root))
        .sum();
    let rebate = Claim::builder()
        .maturity(1.0)
        .payoff(Payoff::bond(0.0))
        .barrier(90.0)
        .barrier_recovery(1.0)
        .build()
        .unwrap();
    let market = Market { hazard: 0.1.into(), ..Market::default() };
    assert_agree(market.price(&rebate, Method::adaptive()).estimate(), Estimate::rounded(exact));
    let dead = Market { spot: 90.0, ..market }.price(&rebate, Method::adaptive());
    assert_eq!([dead.value(), dead.hedge().value(), dead.cash().value()], [1.0, 0.0, 1.0]);
}

fn assert_follows_the_forward(volatility: f64) {
    let rising = Market {
        volatility,
        hazard: Hazard::drawup_reciprocal(0.0, 10.0).unwrap(),
        ..Market::default()
    };
    let hedge = rising.price(&claim(Payoff::call(95.0), 99.0), Method::adaptive());
    assert_agree(
        hedge.estimate(),
        Estimate::rounded((100.0 * 0.03_f64.exp() - 95.0) * (-0.15_f64).exp()),
    );
    assert_agree(hedge.hedge(), Estimate::rounded((-0.12_f64).exp()));
}

#[test]
fn with_little_noise_the_band_follows_the_forward() {
    assert_follows_the_forward(1e-3);
}

#[test]
fn with_no_noise_the_asset_follows_its_one_path() {
    assert_follows_the_forward(0.0);
    assert_follows_the_forward(1e-7);
    // Falling at 12%, it reaches 95 after ln(100/95)/0.12 years.
    let falling = Market { volatility: 1e-7, rate: -0.1, ..Market::default() };
    let rebate = Claim::builder()
        .maturity(1.0)
        .payoff(Payoff::bond(9.0))
        .barrier(95.0)
        .barrier_recovery(1.0)
        .build()
        .unwrap();
    assert_agree(
        falling.price(&rebate, Method::adaptive()).estimate(),
        Estimate::rounded(0.95_f64.powf(-0.1 / 0.12)),
    );
}

#[test]
#[ignore = "a very fine grid"]
fn hedges_do_not_oscillate_at_the_strike_or_the_barrier() {
    let pure_jumps = Market {
        volatility: 0.0,
        jumps: Jumps::variance_gamma().sigma(0.12).theta(-0.14).nu(0.2).build().ok(),
        ..Market::default()
    };
    let states: Vec<[f64; 2]> = (1..=300).map(|i| [95.0 + 0.04 * f64::from(i); 2]).collect();
    for market in [Market::default(), pure_jumps] {
        let late = market
            .model()
            .price_at(&claim(Payoff::put(100.0), 95.0), 0.99, &states, &Settings::default())
            .unwrap();
        let shares: Vec<f64> =
            late.readings().iter().map(|reading| reading.hedge().value()).collect();
        let turns = shares
            .windows(3)
            .filter(|three| (three[1] - three[0]) * (three[2] - three[1]) < 0.0)
            .count();
        assert!(turns <= 3, "{turns} turns in {shares:?}");
    }
}

#[test]
#[ignore = "a hazard that changes at every node and step"]
fn a_later_time_is_a_shorter_claim() {
    let market = Market {
        jumps: kou(),
        hazard: Hazard::from_path(|time, spot, minimum| time * minimum / spot),
        ..Market::default()
    };
    let shifted = Market {
        hazard: Hazard::from_path(|time, spot, minimum| (0.98 + time) * minimum / spot),
        ..market.clone()
    };
    let week = Claim::builder()
        .maturity(0.02)
        .payoff(Payoff::from_path(|spot, minimum| spot - minimum))
        .build()
        .unwrap();
    let later = market
        .model()
        .price_at(
            &claim(Payoff::lookback_call(), 0.0),
            0.98,
            &[[100.0; 2]],
            &Settings::default().with_tolerance(1e-2),
        )
        .unwrap();
    assert_agree(
        later.estimate(),
        shifted.model().price(&week, &Settings::default().with_tolerance(1e-2)).unwrap().estimate(),
    );
}

#[test]
fn a_signed_measure_is_reported_with_its_mass() {
    // Jumps of one size, 20% up, with α/γ = 0.77/(0.04 + 0.04) and so a weight of 1 − 9.625 × 0.2.
    let market = Market {
        jumps: merton(1.0, 1.2_f64.ln(), 0.0),
        expected_return: Some(0.8),
        ..Market::default()
    };
    assert!((market.model().negative_mass() - 0.925).abs() < 1e-12);
    assert!(
        market.price(&claim(Payoff::call(100.0), 0.0), Method::adaptive()).warnings()[0]
            .contains("signed")
    );
    assert!(
        Market { expected_return: Some(0.1), ..market }
            .price(&claim(Payoff::call(100.0), 0.0), Method::adaptive())
            .warnings()
            .is_empty()
    );
}

#[test]
fn jumps_with_no_second_moment_name_the_parameter() {
    let all = [
        Jumps::kou().intensity(1.0).up_probability(0.5).up_rate(2.0).down_rate(5.0).build(),
        Jumps::variance_gamma().sigma(0.5).theta(0.3).nu(1.0).build(),
        Jumps::nig().alpha(3.0).beta(1.5).delta(1.0).build(),
        Jumps::cgmy().c(1.0).g(5.0).m(1.5).y(0.5).build(),
    ];
    assert_eq!(
        all.map(|jumps| jumps.unwrap_err().field().unwrap().to_owned()),
        ["up_rate", "nu", "alpha", "m"]
    );
}

#[test]
fn a_closure_that_misbehaves_is_named_and_every_method_can_be_cancelled() {
    let error = |market: Market, payoff, settings: Settings| {
        market.model().price(&claim(payoff, 0.0), &settings).unwrap_err()
    };
    let negative =
        Market { hazard: Hazard::from_fn(|_, spot| 1.0 - spot / 110.0), ..Market::default() };
    assert_eq!(error(negative, Payoff::bond(1.0), Settings::default()).field(), Some("hazard"));
    assert_eq!(
        error(Market::default(), Payoff::from_fn(|spot| (spot - 90.0).ln()), Settings::default())
            .field(),
        Some("payoff")
    );
    assert_eq!(
        error(
            Market::default(),
            Payoff::lookback_call(),
            Settings::default().with_method(Method::one_axis())
        )
        .field(),
        Some("method")
    );
    for method in [Method::fourier(), Method::one_axis(), Method::two_axes()] {
        let settings =
            Settings::default().with_method(method).with_progress(|_| ControlFlow::Break(()));
        assert_eq!(error(Market::default(), Payoff::call(100.0), settings), Error::Cancelled);
    }
}
