//! Groups of firms that are solved apart, against the same firms solved together.

use obligor_contagion_hjb::{
    Bond, Coefficient, Estimate, Firm, Investor, Method, Model, Sampling, Settings, Solution,
    State, Strategy,
};

use crate::support::{assert_agree, assert_readings_agree, count, investor, opaque};

fn bond(coupon: f64, maturity: f64) -> Bond {
    Bond::builder().coupon(coupon).recovery(0.4).maturity(maturity).build().unwrap()
}

/// The first firm's default hits the last, between which stand a pool and a firm that is gone. The pool
/// shares both factors with them, but its loadings are orthogonal to theirs.
fn interleaved(loading: f64, default_premium: Coefficient) -> Model {
    let firm = |intensity: f64| {
        Firm::builder()
            .intensity(intensity)
            .mean_reversion(0.4)
            .long_run(0.08)
            .bond(bond(0.08, 3.0))
    };
    let firms = [
        firm(0.1).factor_loadings([loading, loading]).contagion([0.0, 0.0, 0.0, 0.06]).build(),
        firm(0.07)
            .factor_loadings([loading, -loading])
            .contagion([0.0, 0.02, 0.0, 0.0])
            .count(2)
            .build(),
        firm(0.2).factor_loadings([loading, 0.0]).contagion([0.1; 4]).defaulted(1).build(),
        firm(0.12).factor_loadings([0.0, 0.0]).build(),
    ];
    let model = Model::builder().rate(0.03).firms(firms.map(Result::unwrap));
    let model = model.default_premium(default_premium);
    model.factor_premium([-0.2, 0.1].map(Coefficient::from)).build().unwrap()
}

fn solve(model: &Model, exponent: f64) -> Solution<Strategy> {
    let solution = model.optimise(&investor(exponent), &Settings::default()).unwrap();
    assert!(solution.converged(), "{}", solution.estimate());
    solution
}

#[test]
fn every_output_is_that_of_the_firms_solved_together() {
    for exponent in [-2.0, 0.0, 0.5] {
        let [apart, together] = [(-0.3).into(), opaque(-0.3)]
            .map(|premium| solve(&interleaved(0.03, premium), exponent));
        assert_eq!([&apart, &together].map(|own| count(own, "groups")), [Some(2), None]);
        assert_readings_agree(apart.today(), together.today(), 1e-12);
        let later = State::new(0.8, [0.0, 0.09, 0.0, 0.15], [1, 1, 1, 0]);
        assert_readings_agree(&apart.at(&later).unwrap(), &together.at(&later).unwrap(), 1e-6);
        let [own, other] = [&apart, &together].map(|own| own.today().rounds(3).unwrap());
        let terms = own.terms().iter().flatten().zip(other.terms().iter().flatten());
        assert!(
            terms.clone().count() == 16 && terms.into_iter().all(|(a, b)| (a - b).abs() < 1e-4)
        );
    }
}

#[test]
fn each_method_solves_groups_apart() {
    let model = interleaved(0.0, (-0.3).into());
    let together = solve(&interleaved(0.0, opaque(-0.3)), -1.0);
    for method in [Method::closed_form(), Method::crank_nicolson().build().unwrap()] {
        let apart =
            model.optimise(&investor(-1.0), &Settings::default().with_method(method)).unwrap();
        assert!(apart.converged() && count(&apart, "groups") == Some(2));
        assert_readings_agree(apart.today(), together.today(), 1e-12);
    }
}

#[test]
fn a_premium_ties_firms_only_by_what_it_reads_from_today_on() {
    let groups = |premium| count(&solve(&interleaved(0.0, premium), -1.0), "groups");
    let formula = |text| Coefficient::from_formula(text).unwrap();
    // One firm has defaulted, and four are left.
    assert_eq!(groups(Coefficient::by_defaults([0.2, -0.3, -0.3, -0.3, -0.3, 0.5])), Some(2));
    assert_eq!(groups(Coefficient::by_defaults([-0.3, -0.3, -0.3, -0.3, -0.4])), None);
    assert_eq!(groups(formula("-0.2 - x - 0.05*t - 0.1*z3")), Some(2));
    assert_eq!(groups(formula("-0.2 - 0.05*m")), None);
    assert_eq!(groups(formula("-0.2 - x1")), None);
}

#[test]
fn the_simulation_of_groups_earns_the_value_and_gives_the_prices() {
    let model = interleaved(0.03, (-0.5).into());
    let (solution, settings) = (solve(&model, -1.0), Settings::default());
    let sampling = Sampling::builder().paths(8000).steps_per_year(6).build().unwrap();
    let outcomes = solution.simulate(&sampling, &settings).unwrap();
    assert_agree(outcomes.expected_utility(), solution.estimate());
    assert_eq!(outcomes.default_probabilities().len(), 5);
    let prices = model.simulate_bond_prices(&sampling, &settings).unwrap();
    prices
        .iter()
        .zip(solution.today().bond_prices())
        .for_each(|(&own, &solved)| assert_agree(own, solved));
}

#[test]
fn the_tolerance_holds_at_the_corners_of_a_range() {
    let model = interleaved(0.0, (-0.3).into());
    let ranges = [0.05..=0.3, 0.05..=0.2, 0.2..=0.2, 0.1..=0.3];
    let solution = model.optimise_over(&investor(0.5), &ranges, &Settings::default()).unwrap();
    let corner = State::new(0.0, [0.3, 0.2, 0.0, 0.3], [0, 0, 1, 0]);
    let exact = Settings::default().with_method(Method::closed_form()).with_tolerance(1e-9);
    let exact = model.optimise_at(&investor(0.5), &corner, &exact).unwrap();
    let value = solution.at(&corner).unwrap().value().value();
    assert!(solution.converged());
    assert_agree(Estimate::new(value, solution.error_estimate()), exact.estimate());
}

/// Each sector has two firms and a factor of its own. They repeat after six.
fn sectors(sectors: usize) -> Model {
    let firm = |index: usize| {
        let (sector, second) = (index / 2, (index % 2) as f64);
        let k = (sector % 6) as f64;
        let (mut loadings, mut contagion) = (vec![0.0; sectors], vec![0.0; 2 * sectors]);
        (loadings[sector], contagion[index ^ 1]) = (0.03 - 0.008 * second, 0.015 + 0.005 * second);
        Firm::builder()
            .intensity(0.03 + 0.008 * k + 0.004 * second)
            .mean_reversion(0.4 + 0.05 * (k % 3.0 + second))
            .long_run(0.045)
            .factor_loadings(loadings)
            .contagion(contagion)
            .bond(bond(0.05 + 0.002 * k, 4.0 + (index % 4) as f64))
            .build()
            .unwrap()
    };
    let model = Model::builder().rate(0.03).firms((0..2 * sectors).map(firm).collect::<Vec<_>>());
    model.default_premium(-0.35).factor_premium(vec![(-0.1).into(); sectors]).build().unwrap()
}

/// The figures are from a separate implementation, by Chebyshev collocation in each of six sectors.
#[test]
fn seventy_two_firms_in_sectors_of_two() {
    let investor = Investor::builder().horizon(3.0).utility_exponent(-2.0).build().unwrap();
    let solution = sectors(36).optimise(&investor, &Settings::default()).unwrap();
    let of_six = 2.0 * 0.38090078025 * f64::exp(0.18);
    assert!(solution.converged() && count(&solution, "groups") == Some(36));
    assert_agree(solution.estimate(), Estimate::new(-0.5 * f64::exp(-0.18) * of_six.powi(6), 1e-9));
    assert_agree(solution.today().weights()[71], Estimate::new(0.22081548482, 1e-8));
    assert_agree(solution.today().bond_prices()[60], Estimate::new(0.98995047005, 1e-8));
}

#[test]
fn a_market_in_which_every_firm_has_defaulted_is_the_bank_account() {
    let firm = Firm::builder().intensity(0.1).mean_reversion(0.4).long_run(0.1).defaulted(1);
    let model =
        Model::builder().rate(0.03).firms(vec![firm.bond(bond(0.05, 1.0)).build().unwrap(); 20]);
    let solution = solve(&model.build().unwrap(), 0.0);
    assert_agree(solution.estimate(), Estimate::rounded(0.06));
    let outcomes =
        solution.simulate(&Sampling::builder().paths(100).build().unwrap(), &Settings::default());
    assert_agree(outcomes.unwrap().expected_utility(), Estimate::rounded(0.06));
}
