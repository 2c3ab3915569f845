//! Large pools, of whose default states only some are solved.

use obligor_contagion_hjb::{Estimate, Method, Sampling, Settings, State};

use crate::support::{Market, assert_agree, assert_readings_agree, count, investor, opaque};

fn pools(counts: &[usize]) -> Market {
    Market {
        counts: counts.into(),
        intensity: 0.03,
        loading: 0.03,
        contagion: 0.002,
        coupon: 0.05,
        recovery: 0.4.into(),
        default_premium: (-0.3).into(),
        factor_premium: (-0.1).into(),
        ..Market::default()
    }
}

#[test]
fn without_contagion_or_noise_a_pool_earns_its_count_times_what_one_firm_does() {
    let market = |count| Market { loading: 0.0, contagion: 0.0, ..pools(&[count]) };
    let one = market(1).solve(-2.0, Method::closed_form());
    let pool = market(400).solve(-2.0, Method::adaptive());
    let excess = one.today().certainty_equivalent() * f64::exp(-0.06);
    let exact = f64::exp(0.06) * excess.value().powi(400);
    assert!(pool.converged() && count(&pool, "states") < Some(100));
    assert_agree(pool.today().certainty_equivalent(), Estimate::new(exact, 1e-8));
    assert_agree(pool.today().weights()[0], one.today().weights()[0]);
}

/// A closure may change anyhow with the defaults, so with one every count is solved.
#[test]
fn the_lattice_of_counts_agrees_with_solving_every_count() {
    for counts in [&[125][..], &[20, 8]] {
        let solve = |premium, tolerance: f64| {
            let model = Market { default_premium: premium, ..pools(counts) }.model();
            model.optimise(&investor(-2.0), &Settings::default().with_tolerance(tolerance)).unwrap()
        };
        let (lattice, every) = (solve((-0.3).into(), 1e-5), solve(opaque(-0.3), 1e-6));
        assert!(lattice.converged() && count(&lattice, "states") < count(&every, "states"));
        assert_readings_agree(lattice.today(), every.today(), 0.0);
    }
}

#[test]
fn any_count_of_defaults_can_be_read_though_it_was_left_out() {
    let model = pools(&[125]).model();
    let solution = model.optimise(&investor(-2.0), &Settings::default()).unwrap();
    for defaults in [1, 7, 12, 25, 100, 125] {
        let state = State::new(1.0, [0.05], [defaults]);
        let there = model.optimise_at(&investor(-2.0), &state, &Settings::default()).unwrap();
        assert_readings_agree(&solution.at(&state).unwrap(), &there, 1e-7);
    }
}

#[test]
fn the_simulation_of_a_large_pool_earns_the_value() {
    let solution = pools(&[125]).solve(-2.0, Method::adaptive());
    let sampling = Sampling::builder().paths(4000).steps_per_year(12).build().unwrap();
    let outcomes = solution.simulate(&sampling, &Settings::default()).unwrap();
    assert_agree(outcomes.expected_utility(), solution.estimate());
}
