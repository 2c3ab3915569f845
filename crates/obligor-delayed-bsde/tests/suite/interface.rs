//! Why each method stops, and what may cross threads.

use obligor_delayed_bsde::*;

use crate::support::{Market, assert_agree, claim};

fn price(market: &Market, method: Method, tolerance: f64, effort: f64) -> Solution<Price> {
    let settings =
        Settings::default().with_method(method).with_tolerance(tolerance).with_effort(effort);
    market.model().price(&claim([Payoff::call(100.0)]), &settings).unwrap()
}

#[test]
fn every_refining_method_stops_at_the_work_limit_with_a_true_estimate() {
    let market = Market { delay: Delay::default(), ..Market::linear() };
    let precise = price(&market, Method::reduction(), 1e-7, 1.0);
    assert_eq!(precise.stop_reason(), StopReason::ToleranceMet);
    for method in
        [Method::reduction(), Method::finite_differences(), Method::regression().build().unwrap()]
    {
        let limited = price(&market, method, 1e-9, 1e-6);
        assert_eq!(limited.stop_reason(), StopReason::WorkLimit, "{method:?}");
        assert_agree(limited.estimate(), precise.estimate());
    }
}

#[test]
fn a_tolerance_below_rounding_says_so() {
    // With no adjustments and no rates, the grid is exact for a constant payoff, and the
    // regression's control variate for a forward.
    let market = Market {
        funding: [0.0.into(), 0.0.into()],
        repo: None,
        intensities: [0.0.into(), 0.0.into()],
        fraction: 0.0,
        ..Market::linear()
    };
    for (method, leg) in [
        (Method::reduction(), Payoff::forward(99.0)),
        (Method::finite_differences(), Payoff::from_fn(|_| 1.0)),
        (Method::regression().build().unwrap(), Payoff::forward(99.0)),
    ] {
        let settings = Settings::default().with_method(method).with_tolerance(1e-20);
        let price = market.model().price(&claim([leg]), &settings.with_effort(0.05)).unwrap();
        assert_eq!(price.stop_reason(), StopReason::Rounding, "{method:?}");
        assert_agree(price.estimate(), Estimate::rounded(1.0));
    }
}

#[test]
fn a_given_resolution_is_blamed_for_a_miss() {
    let method = Method::regression().steps(4).paths(10_000).build().unwrap();
    let missed = price(&Market::two_sided(), method, 1e-9, 1.0);
    assert_eq!(missed.stop_reason(), StopReason::FixedResolution);
}

#[test]
fn the_public_types_are_send_and_sync() {
    fn shareable<T: Send + Sync>() {}
    shareable::<(Model, Asset, Party, Funding, Financing, Hedge, Collateral, Delay)>();
    shareable::<(Claim, Payoff, Coefficient, System, Path, Point, Method, Settings)>();
    shareable::<(Solution<Price>, Solution<Start>, Adjustments, Exposure, Picard, Error)>();
}
