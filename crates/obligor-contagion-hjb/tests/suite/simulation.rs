//! The solvers against the simulator: prices, and the verification theorem.

use obligor_contagion_hjb::{Estimate, Measure, Method, Sampling, Settings};

use crate::support::{Market, assert_agree, investor};

fn markets() -> [Market; 3] {
    let feller_fails = Market { loading: 0.5, ..Market::default() };
    [
        Market::default(),
        feller_fails,
        Market { counts: vec![8], contagion: 0.02, ..Market::default() },
    ]
}

fn sampling(multiple: f64, measure: Measure) -> Sampling {
    Sampling::builder()
        .paths(30_000)
        .steps_per_year(12)
        .multiple(multiple)
        .measure(measure)
        .build()
        .unwrap()
}

fn loosely() -> Settings {
    Settings::default().with_tolerance(1e-3)
}

#[test]
#[ignore = "three simulations of 300,000 paths"]
fn simulated_payments_give_the_bond_prices() {
    for market in markets() {
        let simulated = market
            .model()
            .simulate_bond_prices(
                &Sampling::builder().paths(300_000).build().unwrap(),
                &Settings::default(),
            )
            .unwrap();
        let solution = market.model().optimise(&investor(-1.0), &loosely()).unwrap();
        for (&simulated, &solved) in simulated.iter().zip(solution.today().bond_prices()) {
            assert!(simulated.error() < 5e-3);
            assert_agree(simulated, solved);
        }
    }
}

#[test]
#[ignore = "nine long simulations"]
fn the_best_weights_earn_the_value_and_others_do_worse() {
    for (market, exponent) in markets().into_iter().zip([0.0, -1.0, -3.0]) {
        let solution = market.model().optimise(&investor(exponent), &loosely()).unwrap();
        let utility = |multiple| {
            solution
                .simulate(&sampling(multiple, Measure::RealWorld), &Settings::default())
                .unwrap()
                .expected_utility()
        };
        assert_agree(utility(1.0), solution.estimate());
        for other in [0.2, 1.7].map(utility) {
            assert!(
                other.value() + other.error() < solution.value(),
                "{other} against {}",
                solution.value()
            );
        }
    }
}

#[test]
fn under_the_pricing_measure_wealth_grows_at_the_banks_rate() {
    let outcomes = Market::default()
        .solve(-1.0, Method::adaptive())
        .simulate(&sampling(1.0, Measure::Pricing), &Settings::default())
        .unwrap();
    assert_agree(outcomes.mean_wealth(), Estimate::rounded(0.06_f64.exp()));
    let quantile = |level| outcomes.wealth_quantile(level).unwrap().value();
    assert!(
        outcomes.wealth().len() == 30_000 && 0.0 < quantile(0.0) && quantile(0.05) < quantile(0.5)
    );
}

#[test]
fn without_contagion_or_noise_defaults_are_binomial() {
    let market = Market {
        counts: vec![3],
        loading: 0.0,
        contagion: 0.0,
        default_premium: (-0.3).into(),
        ..Market::default()
    };
    let outcomes = market
        .solve(-1.0, Method::adaptive())
        .simulate(&sampling(1.0, Measure::RealWorld), &Settings::default())
        .unwrap();
    let survival = (-0.7 * (0.16 + 0.05 * (1.0 - (-0.8_f64).exp()))).exp();
    for ((defaults, ways), &simulated) in
        (0..).zip([1.0, 3.0, 3.0, 1.0]).zip(outcomes.default_probabilities())
    {
        assert_agree(
            simulated,
            Estimate::rounded(ways * (1.0 - survival).powi(defaults) * survival.powi(3 - defaults)),
        );
    }
}
