//! Each method against an independent answer, and its measured order.

use std::ops::ControlFlow;
use std::sync::LazyLock;

use obligor_contagion_hjb::{
    Coefficient, Error, Estimate, Method, Settings, Solution, State, Strategy,
};
use obligor_stochastic::SquareRoot;

use crate::support::{Market, assert_agree, assert_readings_agree, investor};

/// The default market, solved for an exponent of 0.5.
static SOLVED: LazyLock<Solution<Strategy>> =
    LazyLock::new(|| Market::default().solve(0.5, Method::adaptive()));

#[test]
fn at_zero_volatility_the_grid_gives_the_closed_form_for_any_utility() {
    let market = Market { counts: vec![1, 2], loading: 0.0, ..Market::default() };
    for exponent in [-8.0, -1e-6, 0.0, 0.3, 0.85] {
        let [grid, exact] = [Method::adaptive(), Method::closed_form()]
            .map(|method| market.solve(exponent, method));
        assert!(grid.converged() && exact.converged(), "{exponent}");
        assert_readings_agree(grid.today(), exact.today(), 0.0);
        let later = State::new(0.77, [0.14, 0.2], [0, 1]);
        assert_readings_agree(&grid.at(&later).unwrap(), &exact.at(&later).unwrap(), 1e-6);
    }
}

#[test]
fn premia_and_recoveries_may_depend_on_firm_time_intensities_and_state() {
    let market = Market {
        loading: 0.0,
        default_premium: Coefficient::from_fn(|firm, state| {
            -0.2 - 0.1 * state.time() - state.intensities()[firm]
        }),
        recovery: Coefficient::from_fn(|firm, state| {
            0.5 / (1.0 + state.intensities()[1 - firm] + state.defaults()[0] as f64)
        }),
        ..Market::default()
    };
    let [grid, exact] =
        [Method::adaptive(), Method::closed_form()].map(|method| market.solve(-1.0, method));
    assert_readings_agree(grid.today(), exact.today(), 0.0);

    let broken =
        Market { default_premium: Coefficient::from_fn(|_, state| -state.time()), ..market };
    let error = broken.model().optimise(&investor(0.5), &Settings::default()).unwrap_err();
    assert_eq!(error.field(), Some("default_premium"));
}

#[test]
fn one_firms_bond_has_the_cir_price_from_no_volatility_to_far_past_fellers_bound() {
    for loading in [0.0, 1e-10, 0.05, 0.25, 0.5] {
        let market = Market {
            counts: vec![1],
            intensity: 0.03,
            loading,
            coupon: 0.0,
            recovery: 0.0.into(),
            ..Market::default()
        };
        let exact =
            (-0.09_f64).exp() * SquareRoot::new(0.4, 0.024, loading).unwrap().discount(0.03, 3.0);
        let settings = Settings::default().with_tolerance(1e-5);
        let solution = market.model().optimise(&investor(-2.0), &settings).unwrap();
        let price = solution.today().bond_prices()[0];
        assert!(solution.converged() && price.error() < 5e-4, "{loading}: {price}");
        assert_agree(price, Estimate::rounded(exact));
    }
}

#[test]
fn log_utility_is_the_limit_of_power_utility() {
    let equivalent = |exponent| {
        Market::default().solve(exponent, Method::adaptive()).today().certainty_equivalent()
    };
    let of_log = equivalent(0.0);
    assert_agree(equivalent(1e-9), of_log);
    assert!(equivalent(-3.0).value() < of_log.value());
    assert!(of_log.value() < SOLVED.today().certainty_equivalent().value());
}

#[test]
fn without_premia_the_investor_stays_in_the_bank() {
    let market =
        Market { default_premium: 0.0.into(), factor_premium: 0.0.into(), ..Market::default() };
    let solution = market.solve(0.5, Method::adaptive());
    assert_agree(solution.estimate(), Estimate::rounded(2.0 * 0.03_f64.exp()));
    assert!(solution.today().weights().iter().all(|weight| weight.value().abs() < 1e-9));
}

#[test]
fn a_pool_agrees_with_its_firms_taken_one_by_one() {
    for count in [2, 3] {
        let market = |counts| Market { counts, varied: false, ..Market::default() };
        let [pool, single] = [vec![count], vec![1; count]]
            .map(|counts| market(counts).solve(-1.0, Method::adaptive()));
        assert_agree(pool.estimate(), single.estimate());
        for firm in 0..count {
            assert_agree(pool.today().bond_prices()[0], single.today().bond_prices()[firm]);
            assert_agree(pool.today().weights()[0], single.today().weights()[firm]);
        }
        let [pooled, separate] =
            [&pool, &single].map(|solution| solution.today().rounds(2).unwrap());
        assert!(
            pooled.terms().iter().zip(separate.terms()).all(|(a, b)| (a[0] - b[0]).abs() < 1e-3)
        );
    }
}

#[test]
#[ignore = "six solves on fine meshes, each judged by an adaptive one"]
fn the_papers_scheme_is_of_second_order_for_power_and_log_utility() {
    for exponent in [0.5, 0.0] {
        let market = Market { intensity: 0.8, coupon: 0.6, ..Market::default() };
        let truth = market.solve(exponent, Method::adaptive()).value();
        let error = |k: usize| {
            let method =
                Method::crank_nicolson().nodes(10 * k + 1).steps_per_year(2 * k).build().unwrap();
            market.solve(exponent, method).value() - truth
        };
        let errors = [1, 2, 4].map(error);
        let order = 0.5 * (errors[0] / errors[2]).abs().log2();
        assert!(
            (1.7..3.0).contains(&order) && errors[2].abs() < 3e-4,
            "order {order} from {errors:?}"
        );
    }
}

#[test]
fn away_from_zero_the_default_converges_faster_than_any_power() {
    let market = Market { counts: vec![1], loading: 0.05, ..Market::default() };
    let nodes = |tolerance: f64| {
        let solution = market
            .model()
            .optimise(&investor(0.5), &Settings::default().with_tolerance(tolerance))
            .unwrap();
        assert!(solution.converged());
        solution.work().iter().find(|count| count.0 == "nodes an axis").unwrap().1 as f64
    };
    let order = 1e5_f64.ln() / (nodes(1e-8) / nodes(1e-3)).ln();
    assert!(order > 7.0, "order {order}");
}

#[test]
fn rounds_of_contagion_add_up_to_the_weights_or_say_that_they_do_not() {
    let solution = Market { counts: vec![1, 1, 1], loading: 0.0, ..Market::default() }
        .solve(0.3, Method::closed_form());
    let rounds = solution.today().rounds(40).unwrap();
    assert!(rounds.converges());
    for (firm, weight) in solution.today().weights().iter().enumerate() {
        assert!(
            (rounds.terms().iter().map(|term| term[firm]).sum::<f64>() - weight.value()).abs()
                < 1e-10
        );
    }

    let pool = Market { counts: vec![30], contagion: 0.03, loading: 0.0, ..Market::default() };
    let rounds = pool.solve(-1.0, Method::adaptive()).today().rounds(5).unwrap();
    assert!(!rounds.converges() && rounds.terms()[5][0].abs() > rounds.terms()[0][0].abs());
}

#[test]
fn a_bond_that_is_worth_its_recovery_leaves_the_value_finite_and_warns() {
    let riskless =
        Market { counts: vec![1], coupon: 0.03, recovery: 1.0.into(), ..Market::default() };
    let solution = riskless.solve(0.5, Method::adaptive());
    assert_agree(solution.estimate(), Estimate::rounded(2.0 * 0.03_f64.exp()));
    assert!(
        solution.warnings()[0].contains("singular") && solution.today().weights()[0].value() == 0.0
    );
}

#[test]
fn an_investor_who_would_stake_nearly_everything_is_still_solved() {
    // Near zero intensity her best wealth after a default is below 10⁻¹⁶.
    let market = Market {
        counts: vec![1],
        loading: 0.4,
        default_premium: (-0.8).into(),
        ..Market::default()
    };
    let solution =
        market.model().optimise(&investor(0.9), &Settings::default().with_tolerance(1e-4)).unwrap();
    let staked = -solution.today().weights()[0].value() * solution.today().jumps()[[0, 0]];
    assert!(solution.converged() && (0.99..1.0).contains(&staked), "{staked}");
}

#[test]
fn a_reading_outside_the_solution_names_what_is_wrong() {
    let solution = &*SOLVED;
    let field = |state| solution.at(&state).unwrap_err().field().unwrap().to_owned();
    assert_eq!(field(State::new(2.5, [0.1, 0.1], [0, 0])), "time");
    assert_eq!(field(State::new(1.0, [0.1, 9.0], [0, 0])), "intensities[1]");
    assert_eq!(field(State::new(1.0, [0.1, 0.1], [0, 2])), "defaults[1]");
    assert_agree(
        solution.at(&State::new(1.0, [0.0; 2], [1, 1])).unwrap().value(),
        Estimate::rounded(2.0 * 0.015_f64.exp()),
    );
}

#[test]
fn every_method_can_be_cancelled() {
    let model = Market { loading: 0.0, ..Market::default() }.model();
    for method in
        [Method::adaptive(), Method::crank_nicolson().build().unwrap(), Method::closed_form()]
    {
        let settings =
            Settings::default().with_method(method).with_progress(|_| ControlFlow::Break(()));
        assert_eq!(model.optimise(&investor(0.5), &settings).unwrap_err(), Error::Cancelled);
    }
}
