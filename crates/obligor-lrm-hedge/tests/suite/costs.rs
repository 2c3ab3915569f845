//! The Föllmer–Schweizer decomposition, which also checks the solvers by simulation.

use obligor_lrm_hedge::*;

use crate::support::{Market, assert_agree, claim, kou, merton};

fn simulate(market: &Market, claim: &Claim, steps: usize, hedge: Hedge) -> Outcomes {
    let sampling = Sampling::builder().paths(30_000).steps(steps).hedge(hedge).build().unwrap();
    market.model().simulate(claim, &sampling, &Settings::default()).unwrap()
}

#[test]
#[ignore = "a long statistical run"]
fn the_cost_has_a_constant_mean_and_is_orthogonal_to_the_asset() {
    let debt = Claim::builder()
        .maturity(1.0)
        .payoff(Payoff::bond(100.0))
        .barrier(80.0)
        .barrier_recovery(40.0)
        .hazard_recovery(20.0)
        .build()
        .unwrap();
    let drifting = Market {
        expected_return: Some(0.1),
        hazard: Hazard::drawup_exponential(0.2, 0.05).unwrap(),
        ..Market::default()
    };
    let cgmy = Market {
        volatility: 0.0,
        jumps: Jumps::cgmy().c(1.0).g(9.0).m(8.0).y(0.5).build().ok(),
        ..Market::default()
    };
    for (market, claim) in [
        (Market { jumps: merton(1.0, -0.15, 0.1), ..drifting.clone() }, debt),
        (Market { jumps: kou(), ..drifting }, claim(Payoff::lookback_call(), 0.0)),
        (Market { spot: 91.0, ..cgmy }, claim(Payoff::call(95.0), 90.0)),
    ] {
        let (costs, value) = (
            simulate(&market, &claim, 150, Hedge::RiskMinimising),
            market.price(&claim, Method::adaptive()).estimate(),
        );
        costs.means().iter().step_by(50).skip(1).for_each(|&mean| assert_agree(mean, value));
        assert!(costs.means()[150].error() < 0.04 * value.value());
        assert_agree(costs.covariance_with_asset(), Estimate::default());
    }
}

#[test]
#[ignore = "a long statistical run"]
fn in_a_complete_market_the_cost_vanishes_as_the_root_of_the_step() {
    let market = Market { expected_return: Some(0.15), ..Market::default() };
    let [coarse, fine] = [25, 400].map(|steps| {
        simulate(&market, &claim(Payoff::call(100.0), 0.0), steps, Hedge::RiskMinimising)
            .deviation()
            .value()
    });
    let order = (coarse / fine).ln() / 16.0_f64.ln();
    assert!((0.45..0.55).contains(&order), "{order}");
}

#[test]
#[ignore = "a long statistical run"]
fn under_jumps_the_delta_hedge_leaves_more_risk_and_is_not_orthogonal() {
    let market = Market { volatility: 0.1, jumps: kou(), ..Market::default() };
    let [best, delta] = [Hedge::RiskMinimising, Hedge::Delta]
        .map(|hedge| simulate(&market, &claim(Payoff::put(100.0), 0.0), 100, hedge));
    assert!(
        best.deviation().value() + best.deviation().error()
            < delta.deviation().value() - delta.deviation().error()
    );
    assert!(
        delta.covariance_with_asset().value().abs() > 2.0 * delta.covariance_with_asset().error()
    );
}

#[test]
fn along_a_path_the_cost_is_the_papers_4_4() {
    let market = Market {
        rate: 0.0,
        expected_return: Some(0.1),
        hazard: Hazard::level_exponential(8.0, 0.02).unwrap(),
        ..Market::default()
    };
    let (model, claim) = (market.model(), claim(Payoff::call(80.0), 60.0));
    let mut defaults = 0;
    for seed in 0..4 {
        let history = model
            .draw_history(&claim, &Sampling::builder().steps(200).seed(seed).build().unwrap())
            .unwrap();
        let books =
            model.follow(&claim, &history, &Settings::default().with_tolerance(1e-2)).unwrap();
        let (entries, value) = (books.entries(), |entry: &Entry| entry.reading().value().value());
        let (last, before) = (&entries[entries.len() - 1], &entries[..entries.len() - 1]);
        let accrued: f64 = before
            .iter()
            .map(|entry| value(entry) * 8.0 * (-0.02 * entry.spot()).exp() / 200.0)
            .sum();
        let alive = model
            .price_at(&claim, last.time(), &[[last.spot(), last.minimum()]], &Settings::default())
            .unwrap()
            .value();
        let formula = value(&entries[0]) + accrued - (alive - value(last));
        // Rebalancing 200 times leaves a standard deviation of about 0.2.
        assert!((last.cost().value() - formula).abs() < 0.6, "{} against {formula}", last.cost());
        assert!((last.cost().value() + last.gains().value() - value(last)).abs() < 1e-12);
        defaults += usize::from(last.time() < 1.0);
    }
    assert!((1..4).contains(&defaults), "both endings should be among these paths");
}

#[test]
fn a_history_ends_at_the_barrier_and_names_its_faults() {
    let (model, claim) = (Market::default().model(), claim(Payoff::call(100.0), 90.0));
    let history = |times: [f64; 3], lows: [f64; 3]| {
        History::builder().times(times).prices([100.0, 104.0, 99.0]).lows(lows).build()
    };
    let books = model
        .follow(
            &claim,
            &history([0.0, 0.5, 0.7], [100.0, 89.0, 95.0]).unwrap(),
            &Settings::default(),
        )
        .unwrap();
    let [first, last] = books.entries() else { panic!("it ends on the second date") };
    let gains = first.reading().hedge().value() * (104.0 * (-0.015_f64).exp() - 100.0);
    assert!((last.cost().value() + gains).abs() < 1e-12 && last.reading().cash().value() == 0.0);

    assert_eq!(
        history([0.0, 0.5, 0.7], [100.0, 105.0, 95.0]).unwrap_err().field(),
        Some("lows[1]")
    );
    let late = history([0.0, 0.5, 1.5], [95.0; 3]).unwrap();
    assert_eq!(
        model.follow(&claim, &late, &Settings::default()).unwrap_err().field(),
        Some("times[2]")
    );
}

#[test]
fn a_date_within_rounding_of_a_jump_of_the_hazard_is_still_hedged() {
    let just_before_a_date = 0.3_f64.next_down();
    let hazard = TimeFunction::piecewise_constant([just_before_a_date], [0.1, 0.5]).unwrap();
    let market = Market { hazard: hazard.into(), ..Market::default() };
    let sampling = Sampling::builder().paths(2000).steps(10).build().unwrap();
    let bond = claim(Payoff::bond(1.0), 0.0);
    let costs = market.model().simulate(&bond, &sampling, &Settings::default()).unwrap();
    let survival = (-0.38_f64).exp();
    assert!((costs.means()[0].value() - survival * (-0.05_f64).exp()).abs() < 1e-6);
    assert_agree(costs.default_probability(), Estimate::rounded(1.0 - survival));
}

#[test]
#[ignore = "a long statistical run"]
fn the_chance_of_default_does_not_depend_on_the_dates() {
    for hazard in [
        Hazard::drawup_exponential(1.0, 0.2),
        Hazard::from_formula("8 * (S > 95) * (S < 95.5)"),
        Hazard::from_formula("100 * (t > 0.3) * (t < 0.31) * (S < 100)"),
    ] {
        // The asset grows at r − q, so the PIDE's measure is the real one.
        let market = Market { rate: 0.0, hazard: hazard.unwrap(), ..Market::default() };
        let bond = claim(Payoff::bond(1.0), 0.0);
        let survival =
            market.model().price(&bond, &Settings::default().with_tolerance(1e-3)).unwrap();
        for steps in [1, 3] {
            let costs = simulate(&market, &bond, steps, Hedge::RiskMinimising);
            assert_agree(costs.default_probability() + survival.estimate(), Estimate::rounded(1.0));
            assert_agree(costs.means()[steps], survival.estimate());
            assert!(costs.default_probability().error() < 0.01);
        }
    }
}

#[test]
fn of_two_defaults_between_dates_the_first_counts() {
    let debt = Claim::builder().maturity(1.0).payoff(Payoff::bond(0.0)).barrier(95.0);
    let debt = debt.hazard_recovery(1.0).build().unwrap();
    let market = Market { rate: 0.0, hazard: 2.0.into(), ..Market::default() };
    let cost = simulate(&market, &debt, 1, Hedge::RiskMinimising).means()[1];
    assert_agree(cost, market.price(&debt, Method::adaptive()).estimate());
}
