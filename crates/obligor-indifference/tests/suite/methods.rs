//! Each method against an independent answer, and its measured order.

use std::ops::ControlFlow;

use crate::support::{Kind, Market, claim, vulnerable, within};
use obligor_core::internal::testing::assert_agree;
use obligor_core::special::normal_cdf;
use obligor_indifference::{
    Coefficient, Error, Estimate, Method, Payoff, Right, Settings, TimeFunction, Trigger,
};
use obligor_stochastic::Stream;

fn by(method: Method) -> Settings {
    Settings::default().with_method(method)
}

fn put(weights: &[f64]) -> Payoff {
    Payoff::basket(Right::Put, 150.0, weights).unwrap()
}

fn one_asset() -> Market {
    Market { assets: vec![[140.0, 0.08, 0.25, 0.15]], ..Market::default() }
}

#[track_caller]
fn assert_matches_closed_form(market: &Market, payoff: Payoff, units: f64) {
    let (model, claim) = (market.model(), claim(payoff, units));
    let [grid, exact] =
        [Method::adaptive(), Method::closed_form()].map(|m| model.price(&claim, &by(m)).unwrap());
    assert!(grid.converged() && exact.converged(), "{market:?}");
    assert_agree(grid.estimate(), exact.estimate());
    assert!(
        (grid.hedge().value() - exact.hedge().value()).abs()
            < 1e-3 * (1.0 + exact.hedge().value().abs())
    );
}

#[test]
fn one_asset_follows_the_distortion_formula_at_any_size_of_position() {
    for units in [-1e4, -30.0, -1e-6, 1e-9, 1.0, 500.0, 1e7] {
        assert_matches_closed_form(&one_asset(), put(&[1.0]), units);
    }
}

#[test]
fn a_tail_beyond_the_range_of_floats_sets_the_price() {
    // The put ends worthless only 70 standard deviations away, with a probability of e⁻²⁴⁰⁰.
    let market =
        Market { aversion: 1.0, assets: vec![[75.0, 0.0, 0.0, 0.01]], ..Market::default() };
    assert_matches_closed_form(&market, put(&[1.0]), 1e4);
    let value =
        market.model().price(&claim(put(&[1.0]), 1e4), &Settings::default()).unwrap().value();
    assert!((value / (0.5 * (2.0_f64.ln() / 0.01).powi(2)) - 1.0).abs() < 0.01);
}

#[test]
fn kleins_formula_and_the_no_hedge_formula_hold_at_any_correlation() {
    let mut stream = Stream::new(0, 0);
    for round in 0..12 {
        let mut draw = |low: f64, high: f64| low + (high - low) * stream.uniform();
        let mut asset = |spot: f64| {
            [spot, 0.1, draw(-0.4, 0.4), if round % 4 == 0 { 0.0 } else { draw(0.05, 0.4) }]
        };
        let market = Market {
            assets: vec![asset(140.0), asset(1100.0)],
            aversion: 0.0,
            ..Market::default()
        };
        let right = [Right::Put, Right::Call][round % 2];
        assert_matches_closed_form(
            &Market { default: Some([0.1, 0.4]), ..market.clone() },
            vulnerable(right, Trigger::Klein),
            1.0,
        );
        let unhedged = Market { aversion: 0.3, index: [0.1, 0.0, 0.2], ..market };
        assert_matches_closed_form(&unhedged, vulnerable(right, Trigger::KleinInglis), 1.0);
    }
}

#[test]
fn a_spread_in_the_complete_market_has_margrabes_price() {
    let model = Market::default().model().complete_market();
    let exchange = claim(Payoff::basket(Right::Call, 0.0, [2.0, -1.0]).unwrap(), 1.0);
    let volatility = (0.25_f64.powi(2) + 0.3_f64.powi(2) + 0.1_f64.powi(2)).sqrt();
    let margrabe = 100.0 * (2.0 * normal_cdf(0.5 * volatility) - 1.0);
    assert_agree(
        model.price(&exchange, &within(1e-6)).unwrap().estimate(),
        Estimate::rounded(margrabe),
    );
}

#[test]
fn a_vanishing_aversion_leaves_no_noise() {
    let price = |aversion| {
        let market = Market { aversion, default: Some([0.1, 0.4]), ..Market::default() };
        market.model().price(&claim(put(&[1.0, 1.0]), 1.0), &within(1e-6)).unwrap().estimate()
    };
    for aversion in [1e-300, 1e-16, 1e-10] {
        assert_agree(price(aversion), price(0.0));
    }
}

#[test]
fn a_market_with_no_risk_pays_the_forward_payoff() {
    let market = Market { assets: vec![[100.0, 0.1, 0.0, 0.0]], ..Market::default() };
    let price = market.model().price(&claim(put(&[1.0]), 2.0), &Settings::default()).unwrap();
    assert_agree(price.estimate(), Estimate::rounded(2.0 * (150.0 - 100.0 * 0.1_f64.exp())));
}

#[test]
#[ignore = "solves on a grid of four dimensions"]
fn the_full_grid_in_three_and_four_axes_matches_the_reduction_to_one() {
    let assets = [
        [150.0, 0.08, 0.25, 0.15],
        [130.0, 0.05, 0.1, 0.3],
        [160.0, 0.1, -0.15, 0.2],
        [140.0, 0.03, 0.3, 0.1],
    ];
    for (count, tolerance) in [(3, 3e-3), (4, 3e-2)] {
        let model = Market { assets: assets[..count].into(), ..Market::default() }.model();
        let weight = 1.0 / count as f64;
        let hidden = Payoff::from_fn(move |prices| {
            (150.0 - prices.iter().product::<f64>().powf(weight)).max(0.0)
        });
        let geometric = Payoff::geometric(Right::Put, 150.0, vec![weight; count]).unwrap();
        let full = model.price(&claim(hidden, 1.0), &within(tolerance)).unwrap();
        assert!(full.converged());
        assert_agree(
            full.estimate(),
            model.price(&claim(geometric, 1.0), &by(Method::closed_form())).unwrap().estimate(),
        );
    }
}

#[test]
fn the_sale_of_an_unbounded_payoff_has_no_price_unless_it_can_be_hedged() {
    let sale = claim(Payoff::basket(Right::Call, 150.0, [1.0]).unwrap(), -1.0);
    for aversion in [1e-9, 1.0] {
        let error = Market { aversion, ..one_asset() }
            .model()
            .price(&sale, &Settings::default())
            .unwrap_err();
        assert!(error.field() == Some("units") && error.to_string().contains("no finite price"));
    }
    let spanned =
        Market { index: [0.08, 0.25, 0.0], assets: vec![[140.0, 0.08, 0.25, 0.0]], ..one_asset() }
            .model();
    let [hedged, complete] = [&spanned, &spanned.complete_market()]
        .map(|m| m.price(&sale, &Settings::default()).unwrap());
    assert_agree(hedged.estimate(), complete.estimate());
}

#[test]
fn the_papers_splitting_is_of_first_order() {
    let model = Market { default: Some([0.2, 0.4]), ..Market::default() }.model();
    let claim = claim(
        Payoff::from_fn(|prices| {
            20.0 / (1.0 + (prices[0] * prices[1] / 5e3).powi(2)) + 10.0 / (1.0 + prices[0] / 50.0)
        }),
        1.0,
    );
    let value =
        |steps| model.price(&claim, &by(Method::splitting(steps).unwrap())).unwrap().value();
    let truth = model.price(&claim, &within(1e-5)).unwrap().value();
    for pair in [4, 8, 16].map(|steps| value(steps) - truth).windows(2) {
        let order = (pair[0] / pair[1]).log2();
        assert!((order - 1.0).abs() < 0.15, "order {order}");
    }
}

/// The same numbers as closures, which sends the model to the solver for general coefficients.
fn as_closures(market: &Market) -> obligor_indifference::Model {
    market.model_with(|_, _, value| Coefficient::from_fn(move |_, _| value))
}

#[test]
#[ignore = "takes seconds in the semi-Lagrangian solver"]
fn the_two_solvers_agree() {
    let market = Market {
        aversion: 0.05,
        assets: vec![[130.0, 0.15, 0.3, 0.25], [1200.0, 0.1, -0.2, 0.3]],
        default: Some([0.1, 0.4]),
        ..Market::default()
    };
    let claim = claim(vulnerable(Right::Put, Trigger::Klein), 1.0);
    let [general, constant] = [as_closures(&market), market.model()]
        .map(|model| model.price(&claim, &within(1e-2)).unwrap());
    assert!(general.converged());
    assert_agree(general.estimate(), constant.estimate());
    assert!((general.hedge().value() - constant.hedge().value()).abs() < 0.05);
}

#[test]
#[ignore = "takes seconds in the semi-Lagrangian solver"]
fn the_two_solvers_give_the_same_splitting_error() {
    let market = Market { aversion: 0.3, default: Some([0.3, 0.2]), ..one_asset() };
    let settings = by(Method::splitting(3).unwrap()).with_tolerance(1e-3);
    let [general, constant] = [as_closures(&market), market.model()]
        .map(|model| model.price(&claim(put(&[1.0]), 1.0), &settings).unwrap());
    assert!(constant.error_estimate() > 0.02 && (general.value() - constant.value()).abs() < 1e-3);
}

#[test]
fn a_local_volatility_gives_bacheliers_price() {
    // Both volatilities are inversely proportional to the price, which is then Gaussian.
    let market = Market { assets: vec![[140.0, 0.0, 16.0, 12.0]], ..one_asset() };
    let model = market
        .model_with(|_, _, value| {
            Coefficient::from_fn(move |_, prices| value / prices[0].max(20.0))
        })
        .complete_market();
    let bachelier =
        10.0 * normal_cdf(0.5) + 20.0 * (-0.125_f64).exp() / std::f64::consts::TAU.sqrt();
    let price = model.price(&claim(put(&[1.0]), 1.0), &within(1e-4)).unwrap();
    assert!(price.converged());
    assert_agree(price.estimate(), Estimate::rounded(bachelier));
}

#[test]
fn volatilities_that_jump_in_time_act_through_their_mean_square() {
    let stepped = |_, kind, value: f64| match kind {
        Kind::Drift => value.into(),
        _ => TimeFunction::piecewise_constant([0.75], [value * 0.5, value * 3.25_f64.sqrt()])
            .unwrap()
            .into(),
    };
    let market = Market { index: [0.0, 0.2, 0.15], ..one_asset() };
    let price = market.model_with(stepped).price(&claim(put(&[1.0]), 1.0), &within(1e-3)).unwrap();
    assert_agree(
        price.estimate(),
        market
            .model()
            .price(&claim(put(&[1.0]), 1.0), &by(Method::closed_form()))
            .unwrap()
            .estimate(),
    );
}

#[test]
fn a_surface_reads_as_separate_solves_do() {
    assert_surface_matches_separate_solves(0.25);
}

/// With no own volatility the curve leaves the one line that noise can reach.
#[test]
#[ignore = "takes seconds in the semi-Lagrangian solver"]
fn so_does_a_surface_that_noise_does_not_span() {
    assert_surface_matches_separate_solves(0.0);
}

fn assert_surface_matches_separate_solves(own: f64) {
    let market = |spot| Market {
        assets: vec![[spot, 0.15, 0.3, own], [100.0, 0.1, 0.2, own]],
        ..Market::default()
    };
    let (claim, settings) = (claim(put(&[1.0, 1.0]), 1.0), within(1e-2));
    let surface =
        market(50.0).model().price_over(&claim, &[30.0..=90.0, 100.0..=100.0], &settings).unwrap();
    for spot in [30.0, 61.7, 90.0] {
        let alone = market(spot).model().price(&claim, &within(1e-4)).unwrap();
        assert_agree(surface.at(&[spot, 100.0]).unwrap().value(), alone.estimate());
    }
    assert_eq!(surface.at(&[95.0, 100.0]).unwrap_err().field(), Some("spots[0]"));
}

#[test]
fn a_closure_that_gives_nan_is_named() {
    let broken = claim(Payoff::from_fn(|prices| (prices[0] - 100.0).sqrt()), 1.0);
    assert_eq!(
        one_asset().model().price(&broken, &Settings::default()).unwrap_err().field(),
        Some("payoff")
    );
    let model = one_asset().model_with(|_, _, value| {
        Coefficient::from_fn(move |_, prices| value * (prices[0] - 135.0).signum())
    });
    let error = model.price(&claim(put(&[1.0]), 1.0), &Settings::default()).unwrap_err();
    assert_eq!(error.field(), Some("assets[0].own_volatility"));
    let unknown = claim(Payoff::from_formula("S2").unwrap(), 1.0);
    let error = one_asset().model().price(&unknown, &Settings::default()).unwrap_err();
    assert_eq!(error.field(), Some("payoff"));
}

#[test]
fn every_solver_can_be_cancelled() {
    let stop = |method| by(method).with_progress(|_| ControlFlow::Break(()));
    for (model, method) in [
        (one_asset().model(), Method::adaptive()),
        (as_closures(&one_asset()), Method::adaptive()),
        (one_asset().model(), Method::closed_form()),
    ] {
        assert_eq!(model.price(&claim(put(&[1.0]), 1.0), &stop(method)), Err(Error::Cancelled));
    }
}
