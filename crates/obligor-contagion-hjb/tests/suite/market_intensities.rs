//! Intensities of 20 to 300 basis points, which break Feller's condition.
//!
//! The values are from a separate implementation: finite differences graded towards zero, extrapolated.

use obligor_contagion_hjb::{
    Bond, Coefficient, Estimate, Firm, Investor, Model, Sampling, Settings, Solution, Strategy,
};

use crate::support::{assert_agree, opaque};

/// From x, ν and θ, and from the bond's coupon, recovery and maturity.
fn firm(process: [f64; 3], loadings: &[f64], contagion: &[f64], bond: [f64; 3]) -> Firm {
    let bond = Bond::builder().coupon(bond[0]).recovery(bond[1]).maturity(bond[2]).build().unwrap();
    let firm =
        Firm::builder().intensity(process[0]).mean_reversion(process[1]).long_run(process[2]);
    firm.factor_loadings(loadings).contagion(contagion).bond(bond).build().unwrap()
}

fn solve(model: &Model, horizon: f64, exponent: f64, tolerance: f64) -> Solution<Strategy> {
    let investor = Investor::builder().horizon(horizon).utility_exponent(exponent).build().unwrap();
    let solution =
        model.optimise(&investor, &Settings::default().with_tolerance(tolerance)).unwrap();
    assert!(solution.converged() && solution.warnings().is_empty(), "{:?}", solution.warnings());
    solution
}

fn one_firm(factor_premium: f64) -> Model {
    let firm = firm([0.0054, 0.49, 0.0094], &[0.14], &[0.0], [0.033, 0.42, 6.0]);
    let model = Model::builder().rate(0.015).firms([firm]).default_premium(-0.51);
    model.factor_premium([factor_premium.into()]).build().unwrap()
}

#[test]
fn a_thin_layer_at_zero_is_resolved_at_fourth_order() {
    let nodes = |tolerance: f64| {
        let solution = solve(&one_firm(0.01), 5.0, -2.0, tolerance);
        assert_agree(solution.estimate(), Estimate::new(-0.428450414, 5e-9));
        solution.work().iter().find(|count| count.0 == "nodes an axis").unwrap().1 as f64
    };
    // The nodes also go deeper, so the order in their number is a little below that of the stencils.
    let order = 1e3_f64.ln() / (nodes(2e-9) / nodes(2e-6)).ln();
    assert!(order > 3.0, "order {order}");
}

#[test]
fn two_firms_of_which_one_is_at_twenty_basis_points() {
    let firms = [
        firm([0.0179, 0.75, 0.0355], &[0.045, 0.062], &[0.0, 0.0027], [0.049, 0.32, 3.0]),
        firm([0.002, 0.68, 0.0021], &[0.098, 0.004], &[0.0056, 0.0], [0.033, 0.41, 5.0]),
    ];
    let model = Model::builder()
        .rate(0.022)
        .firms(firms)
        .default_premium(Coefficient::by_defaults([-0.37, -0.52]))
        .factor_premium([[0.02, -0.15], [-0.03, 0.01]].map(Coefficient::by_defaults));
    let solution = solve(&model.build().unwrap(), 3.0, -2.0, 1e-6);
    assert_agree(solution.estimate(), Estimate::new(-0.4358725, 4e-7));
}

#[test]
fn two_firms_of_which_one_lingers_at_zero_and_their_simulation() {
    let firms = [
        firm([0.0117, 0.59, 0.0187], &[0.042, 0.006], &[0.0, 0.017], [0.047, 0.25, 7.0]),
        firm([0.0058, 0.16, 0.0054], &[0.175, 0.048], &[0.0012, 0.0], [0.03, 0.48, 4.0]),
    ];
    let model = Model::builder()
        .rate(0.027)
        .firms(firms)
        .default_premium(Coefficient::by_defaults([-0.33, -0.47]))
        .factor_premium([[-0.1, -0.13], [-0.17, -0.23]].map(Coefficient::by_defaults));
    let solution = solve(&model.build().unwrap(), 2.0, 0.3, 3e-4);
    assert_agree(solution.estimate(), Estimate::new(3.4014, 3e-4));
    let sampling = Sampling::builder().paths(5000).steps_per_year(12).build().unwrap();
    let outcomes = solution.simulate(&sampling, &Settings::default()).unwrap();
    assert_agree(outcomes.expected_utility(), solution.estimate());
}

#[test]
fn independent_firms_multiply_their_certainty_equivalents_with_a_third_away_from_zero() {
    let processes = [[0.004, 0.4, 0.005], [0.01, 0.3, 0.012], [0.03, 0.5, 0.03]];
    let loadings = [[0.12, 0.0, 0.0], [0.0, 0.11, 0.0], [0.0, 0.0, 0.03]];
    let equivalent = |chosen: &[usize], tolerance: f64| {
        let firms: Vec<Firm> = chosen
            .iter()
            .map(|&i| firm(processes[i], &loadings[i], &[], [0.04, 0.4, 3.0]))
            .collect();
        let model = Model::builder().rate(0.0).firms(firms).default_premium(opaque(-0.4));
        let model = model.factor_premium([0.15, -0.1, 0.1].map(Coefficient::from)).build().unwrap();
        solve(&model, 2.0, -1.0, tolerance).today().certainty_equivalent()
    };
    let alone = [0, 1, 2].map(|i| equivalent(&[i], 1e-7).value());
    assert_agree(equivalent(&[0, 1, 2], 1e-4), Estimate::new(alone.iter().product(), 4e-7));
}

#[test]
fn identical_firms_listed_apart_allow_for_the_corner_that_a_pool_resolves() {
    let bond = || Bond::builder().coupon(0.04).recovery(0.4).maturity(5.0).build().unwrap();
    let entry = |count: usize| {
        let firm =
            Firm::builder().intensity(0.005).mean_reversion(0.3).long_run(0.005).count(count);
        firm.factor_loadings([0.15]).contagion(vec![0.01; 3 - count]).bond(bond()).build().unwrap()
    };
    let model = |firms: Vec<Firm>| {
        let model = Model::builder().rate(0.02).firms(firms).default_premium(-0.4);
        model.factor_premium([0.2.into()]).build().unwrap()
    };
    let investor = Investor::builder().horizon(3.0).utility_exponent(-2.0).build().unwrap();
    let listed = model(vec![entry(1); 2]).optimise(&investor, &Settings::default()).unwrap();
    assert!(!listed.converged() && listed.warnings()[0].contains("one entry with a count"));
    assert_agree(listed.estimate(), solve(&model(vec![entry(2)]), 3.0, -2.0, 1e-6).estimate());
}

#[test]
#[ignore = "two simulations of 200,000 paths"]
fn next_to_zero_the_simulation_earns_the_value_for_a_premium_of_either_sign() {
    for factor_premium in [0.25, -0.25] {
        let solution = solve(&one_firm(factor_premium), 2.0, -1.0, 1e-6);
        let sampling = Sampling::builder().paths(200_000).steps_per_year(12).build().unwrap();
        let outcomes = solution.simulate(&sampling, &Settings::default()).unwrap();
        assert_agree(outcomes.expected_utility(), solution.estimate());
    }
}
