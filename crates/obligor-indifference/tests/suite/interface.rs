//! What a caller can rely on besides the numbers.

use obligor_core::internal::testing::assert_agree;
use obligor_indifference::{
    Asset, Claim, Coefficient, EarlyDefault, Index, Method, Model, Payoff, Price, Reading, Right,
    Settings, Solution, StopReason, Strategy, Surface, Trigger,
};

use crate::support::{Market, claim, within};

fn put_price(market: &Market, settings: &Settings) -> Solution<Price> {
    let payoff = Payoff::basket(Right::Put, 150.0, vec![1.0; market.assets.len()]).unwrap();
    market.model().price(&claim(payoff, 1.0), settings).unwrap()
}

#[test]
fn the_public_types_are_send_and_sync() {
    fn check<T: Send + Sync>() {}
    check::<(Asset, Coefficient, EarlyDefault, Index, Model)>();
    check::<(Claim, Payoff, Right, Trigger, Method, Settings)>();
    check::<(Solution<Price>, Solution<Surface>, Solution<Strategy>, Reading)>();
}

#[test]
fn a_low_effort_stops_at_the_work_limit_with_a_true_estimate() {
    let market = Market::default();
    let limited = put_price(&market, &within(1e-7).with_effort(1e-4));
    let converged = put_price(&market, &within(1e-5));
    assert_eq!(limited.stop_reason(), StopReason::WorkLimit);
    assert_eq!(converged.stop_reason(), StopReason::ToleranceMet);
    assert_agree(limited.estimate(), converged.estimate());
}

#[test]
fn a_tolerance_below_rounding_stops_at_rounding() {
    let market = Market { assets: vec![[140.0, 0.08, 0.25, 0.15]], ..Market::default() };
    let [grid, exact] = [Method::adaptive(), Method::closed_form()]
        .map(|method| put_price(&market, &within(1e-20).with_method(method)));
    assert_eq!([grid.stop_reason(), exact.stop_reason()], [StopReason::Rounding; 2]);
    assert_agree(grid.estimate(), exact.estimate());
}

#[test]
fn too_few_splitting_steps_are_named_as_the_cause_of_a_miss() {
    let settings = within(1e-3).with_method(Method::splitting(1).unwrap());
    let market = Market { default: Some([0.2, 0.4]), ..Market::default() };
    assert_eq!(put_price(&market, &settings).stop_reason(), StopReason::FixedResolution);
}
