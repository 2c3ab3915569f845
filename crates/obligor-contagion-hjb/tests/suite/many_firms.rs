//! Groups of more than four firms, which take a sparse grid.

use obligor_contagion_hjb::{
    Bond, Coefficient, Error, Firm, Model, Sampling, Settings, Solution, State, Strategy,
};

use crate::support::{assert_agree, investor};

/// Firms of two kinds in turn, as entries of so many each.
fn market(counts: &[usize]) -> Model {
    let entry = |(index, &count): (usize, &usize)| {
        let k = (index % 2) as f64;
        let bond = Bond::builder().coupon(0.06).recovery(0.4 - 0.1 * k).maturity(3.0 + k);
        Firm::builder()
            .count(count)
            .intensity(0.04 + 0.02 * k)
            .mean_reversion(0.4 + 0.2 * k)
            .long_run(0.05)
            .factor_loadings([0.04 - 0.02 * k, 0.03 * k])
            .contagion(vec![0.01 + 0.01 * k; counts.len()])
            .bond(bond.build().unwrap())
            .build()
            .unwrap()
    };
    let firms: Vec<Firm> = counts.iter().enumerate().map(entry).collect();
    let model = Model::builder().rate(0.03).firms(firms);
    let model = model.default_premium(Coefficient::by_defaults([-0.3, -0.5]));
    model.factor_premium([-0.1, -0.05].map(Coefficient::from)).build().unwrap()
}

fn solve(counts: &[usize], tolerance: f64) -> Solution<Strategy> {
    let settings = Settings::default().with_tolerance(tolerance);
    let solution = market(counts).optimise(&investor(-1.0), &settings).unwrap();
    assert!(solution.converged(), "{}", solution.estimate());
    solution
}

#[test]
fn five_and_six_listed_firms_agree_with_two_pools_as_the_tolerance_falls() {
    for (firms, tolerance) in [(5, 1e-4), (5, 3e-6), (6, 1e-4)] {
        let (listed, pools) = (solve(&vec![1; firms], tolerance), solve(&[3, firms - 3], 1e-7));
        assert_agree(listed.estimate(), pools.estimate());
        for firm in 0..firms {
            assert_agree(listed.today().bond_prices()[firm], pools.today().bond_prices()[firm % 2]);
            assert_agree(listed.today().weights()[firm], pools.today().weights()[firm % 2]);
        }
    }
}

#[test]
fn a_sparse_grid_can_be_read_later_and_simulated() {
    let listed = solve(&[1; 5], 1e-4);
    let own = listed.at(&State::new(0.7, [0.0, 0.07, 0.05, 0.07, 0.05], [1, 0, 0, 0, 0])).unwrap();
    let pools = solve(&[3, 2], 1e-7).at(&State::new(0.7, [0.05, 0.07], [1, 0])).unwrap();
    assert_agree(own.value(), pools.value());
    assert_agree(own.weights()[3], pools.weights()[1]);
    let sampling = Sampling::builder().paths(1000).steps_per_year(3).build().unwrap();
    let outcomes = listed.simulate(&sampling, &Settings::default()).unwrap();
    assert_agree(outcomes.expected_utility(), listed.estimate());
}

#[test]
fn a_refusal_says_whether_work_or_memory_is_short() {
    let refusal = |counts: &[usize]| -> Error {
        market(counts).optimise(&investor(-1.0), &Settings::default()).unwrap_err()
    };
    for (firms, complaint) in [(11, "seconds of work"), (13, "GB of memory"), (200, "GB of memory")]
    {
        let error = refusal(&vec![1; firms]);
        assert!(error.field() == Some("firms") && error.to_string().contains(complaint), "{error}");
    }
}
