//! The model's tests, in one binary.

mod costs;
mod coupons;
mod formulas;
mod methods;
mod risk;
mod small_volatility;
mod stopping;
mod support;

#[test]
fn the_public_types_are_send_and_sync() {
    use obligor_lrm_hedge::*;

    fn assert_send_and_sync<T: Send + Sync>() {}
    assert_send_and_sync::<(Asset, Model, Jumps, Hazard, Claim, Payoff, Method, Settings)>();
    assert_send_and_sync::<(Solution<Price>, Solution<Readings>, Reading, Error)>();
    assert_send_and_sync::<(History, Decomposition, Entry, Sampling, Hedge, Outcomes)>();
    assert_send_and_sync::<(Coupons, Cds, Legs, Solution<Risks>)>();
}
