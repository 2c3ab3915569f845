//! Inputs for property tests: mostly plausible, so that checks beyond the first are reached.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

/// The same `cases` on every run; `PROPTEST_RNG_SEED` draws others.
pub(crate) fn config(cases: u32) -> ProptestConfig {
    let usual = ProptestConfig::default();
    let rng_seed = match usual.rng_seed {
        RngSeed::Random => RngSeed::Fixed(0),
        given => given,
    };
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..usual }
}

pub(crate) fn number() -> impl Strategy<Value = f64> {
    let edges = [0.0, 1.0, 5e-324, 1e-300, 1e-15, 200.0, 1e15, 1e300, f64::MAX, f64::INFINITY];
    prop_oneof![
        10 => 0.0..1.0,
        4 => -3.0..30.0,
        2 => (select(edges.to_vec()), any::<bool>()).prop_map(|(x, up)| if up { x } else { -x }),
        1 => prop_oneof![Just(f64::NAN), any::<u64>().prop_map(f64::from_bits)],
    ]
}

/// Small, or beyond any limit. Sizes in between are allowed, and would only use up memory.
pub(crate) fn count() -> impl Strategy<Value = usize> {
    prop_oneof![8 => 0..13_usize, 1 => 13..50_usize, 1 => usize::MAX >> 20..=usize::MAX]
}
