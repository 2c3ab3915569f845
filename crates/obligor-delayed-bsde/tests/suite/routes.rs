//! Each route against the others where they overlap, and its measured order.

use std::ops::ControlFlow;

use obligor_core::special::normal_cdf;
use obligor_delayed_bsde::*;

use crate::support::{Market, assert_agree, assert_prices_agree, claim, regression};

fn stepped(early: f64, late: f64) -> TimeFunction {
    TimeFunction::piecewise_constant([0.37], [early, late]).unwrap()
}

fn spread() -> Claim {
    let legs =
        [Payoff::call(95.0), Payoff::put(110.0).times(-0.7), Payoff::forward(100.0).times(-0.9)];
    Claim::builder()
        .maturity(1.0)
        .payoff(legs)
        .dividend(TimeFunction::linear(3.0, -4.0))
        .build()
        .unwrap()
}

fn smile() -> Coefficient {
    Coefficient::from_fn(|time, spot| (0.25 + 0.1 * time) * (100.0 / spot).powf(0.4))
}

#[test]
fn the_default_takes_the_cheapest_route() {
    let rough = Settings::default().with_tolerance(0.1);
    let route = |market: Market, leg| market.model().price(&claim([leg]), &rough).unwrap().method();
    assert_eq!(route(Market::linear(), Payoff::lookback_put()), "reduction");
    assert_eq!(route(Market::two_sided(), Payoff::from_fn(f64::sqrt)), "finite-differences");
    assert_eq!(route(Market::two_sided(), Payoff::geometric_asian_put(100.0)), "regression");
    assert_eq!(
        route(Market { threshold: 2.0, ..Market::linear() }, Payoff::call(100.0)),
        "regression"
    );
    for method in [Method::reduction(), Method::finite_differences()] {
        let market = Market { delay: Delay::lag(0.1).unwrap(), ..Market::two_sided() };
        let error =
            market.model().price(&spread(), &Settings::default().with_method(method)).unwrap_err();
        assert_eq!(error.field(), Some("method"));
    }
}

#[test]
fn the_grid_gives_the_reduction_with_rates_that_vary_and_a_partial_hedge() {
    let market = Market {
        volatility: stepped(0.2, 0.4).into(),
        funding: [stepped(0.02, 0.09), stepped(0.02, 0.09)],
        intensities: [TimeFunction::linear(0.1, 0.2), TimeFunction::linear(0.1, 0.2)],
        delay: Delay::default().with_time_weight(stepped(1.0, 0.5)),
        hedge: Hedge::partial(0.4).unwrap(),
        risk_free_rate: Some(0.05),
        ..Market::linear()
    };
    for market in [Market { repo: None, ..market.clone() }, market] {
        assert_prices_agree(
            &market.price(&spread(), Method::reduction()),
            &market.price(&spread(), Method::finite_differences()),
        );
    }
}

fn assert_regression_gives_the_reduction(delay: Delay, volatility: Coefficient) {
    let market = Market { delay, volatility, ..Market::linear() };
    let simulated = market.price(&spread(), regression());
    assert!(simulated.error_estimate() < 0.03 && simulated.picard().unwrap().converged());
    assert_prices_agree(&market.price(&spread(), Method::reduction()), &simulated);
}

#[test]
fn regression_gives_the_reduction_for_a_moving_average() {
    let delay = Delay::moving_average(0.25).unwrap().with_past_value(30.0);
    assert_regression_gives_the_reduction(delay, 0.3.into());
}

#[test]
fn a_window_shorter_than_a_step_still_moves_the_delta_and_the_hedge() {
    let market =
        Market { delay: Delay::lag(0.005).unwrap(), risk_free_rate: Some(0.2), ..Market::linear() };
    let (forward, method) =
        (claim([Payoff::forward(100.0)]), Method::regression().steps(8).paths(10_000));
    assert_prices_agree(
        &market.price(&forward, Method::reduction()),
        &market.price(&forward, method.build().unwrap()),
    );
}

#[test]
#[ignore = "three regressions of 20,000 paths"]
fn regression_gives_the_reduction_for_every_other_collateral_scheme() {
    let lag = Delay::lag(0.3).unwrap().with_past_value(-5.0);
    assert_regression_gives_the_reduction(lag, smile());
    let lags = Delay::lags(&[0.0, 0.1, 2.0], &[1.0, 2.0, 1.0]).unwrap();
    assert_regression_gives_the_reduction(lags, 0.3.into());
    let weighted = Delay::weighted(0.5, TimeFunction::from_fn(|lag| (-6.0 * lag).exp())).unwrap();
    assert_regression_gives_the_reduction(weighted.with_time_weight(stepped(1.0, 0.5)), smile());
}

#[test]
fn a_lag_past_maturity_holds_the_known_past() {
    // V′ = aV − bP, with a = 0.22 and b = 0.8 × 0.21.
    let market =
        Market { delay: Delay::lag(2.0).unwrap().with_past_value(30.0), ..Market::linear() };
    let (mean, decay) = (100.0 * 0.02_f64.exp() - 90.0, (-0.22_f64).exp());
    let exact = mean * decay + 0.168 * 30.0 * (1.0 - decay) / 0.22;
    assert_agree(
        market.price(&claim([Payoff::forward(90.0)]), Method::adaptive()).estimate(),
        Estimate::rounded(exact),
    );
}

#[test]
#[ignore = "three regressions of 20,000 paths"]
fn regression_gives_the_grid_with_two_sided_rates() {
    let general = Hedge::from_fn(|time, spot, value, delta| time * spot * delta + 0.3 * value);
    for market in [
        Market { repo: None, threshold: 3.0, ..Market::two_sided() },
        Market {
            volatility: smile(),
            funding: [stepped(0.03, 0.1), 0.01.into()],
            ..Market::two_sided()
        },
        Market { hedge: general, ..Market::two_sided() },
    ] {
        let explain = |method| {
            market
                .model()
                .explain(&spread(), &[], 0.5, &Settings::default().with_method(method))
                .unwrap()
        };
        let [grid, simulated] = [Method::finite_differences(), regression()].map(explain);
        assert_prices_agree(&grid, &simulated);
        for part in [
            Adjustments::clean_value,
            Adjustments::cva,
            Adjustments::dva,
            Adjustments::fva,
            Adjustments::collateral,
            Adjustments::repo,
        ] {
            assert_agree(part(grid.adjustments().unwrap()), part(simulated.adjustments().unwrap()));
        }
    }
}

#[test]
#[ignore = "three regressions of 20,000 paths"]
fn each_path_formula_agrees_with_its_payoff_simulated() {
    for (named, opaque) in [
        (
            Payoff::geometric_asian_put(105.0),
            Payoff::from_path(|path| (105.0 - path.geometric_average()).max(0.0)),
        ),
        (Payoff::lookback_call(), Payoff::from_path(|path| path.value() - path.minimum())),
        (Payoff::lookback_put(), Payoff::from_path(|path| path.maximum() - path.at(9.0))),
    ] {
        let market = Market { repo: Some([0.0; 2]), delay: Delay::default(), ..Market::linear() };
        let simulated = market.price(&claim([opaque]), regression());
        assert!(simulated.error_estimate() < 0.2);
        assert_agree(
            market.price(&claim([named]), Method::reduction()).estimate(),
            simulated.estimate(),
        );
    }
}

#[test]
fn an_arithmetic_asian_has_its_published_price() {
    // QuantLib tests its Večeř engine against 0.246416 at a spot and strike of 2.
    let market = Market {
        volatility: 0.5.into(),
        funding: [0.05.into(), 0.05.into()],
        repo: None,
        intensities: [0.0.into(), 0.0.into()],
        fraction: 0.0,
        ..Market::linear()
    };
    let price = market.price(&claim([Payoff::arithmetic_asian_call(100.0)]), Method::adaptive());
    assert_agree(price.estimate(), Estimate::new(50.0 * 0.246_416, 1e-4));
}

#[test]
#[ignore = "two regressions of 20,000 paths"]
fn a_local_volatility_written_as_one_of_the_path_changes_nothing() {
    let of_path = Coefficient::from_path(|path| {
        (0.25 + 0.1 * path.time()) * (100.0 / path.value()).powf(0.4)
    });
    let market = |volatility| Market {
        volatility,
        delay: Delay::moving_average(0.1).unwrap(),
        ..Market::two_sided()
    };
    let [of_spot, simulated] =
        [smile(), of_path].map(|volatility| market(volatility).price(&spread(), regression()));
    assert_agree(of_spot.estimate(), simulated.estimate());
}

#[test]
#[ignore = "the exposures take 100,000 paths"]
fn adjustments_add_up_and_exposures_have_their_closed_form() {
    // With no collateral the forward is worth exp(−0.22τ)(S exp(0.02τ) − 100).
    let market = Market { fraction: 0.0, ..Market::linear() };
    let price = market
        .model()
        .explain(&claim([Payoff::forward(100.0)]), &[0.0, 0.5], 0.9, &Settings::default())
        .unwrap();
    let parts = price.adjustments().unwrap();
    let all = [
        parts.clean_value(),
        parts.cva(),
        parts.dva(),
        parts.fva(),
        parts.collateral(),
        parts.repo(),
    ];
    assert!((all.iter().map(|part| part.value()).sum::<f64>() - price.value()).abs() < 1e-12);
    assert_agree(parts.clean_value(), Estimate::rounded(100.0 - 100.0 * (-0.02_f64).exp()));

    let (mean, deviation, decay) =
        (100.0 * 0.02_f64.exp(), 0.3 * 0.5_f64.sqrt(), (-0.11_f64).exp());
    let upper = 0.02 / deviation + 0.5 * deviation;
    let call = mean * normal_cdf(upper) - 100.0 * normal_cdf(upper - deviation);
    let (exposure, exact) = (price.exposures()[1], |value: f64| Estimate::rounded(decay * value));
    assert_agree(exposure.expected_positive(), exact(call));
    assert_agree(exposure.expected_negative(), exact(mean - 100.0 - call));
    assert_agree(
        exposure.quantile(),
        exact(mean * (deviation * (1.281_551_565_5 - 0.5 * deviation)).exp() - 100.0),
    );
    assert_agree(price.exposures()[0].expected_positive(), price.estimate());
}

/// The slope of ln error against ln resolution, between a loose tolerance and a tight one.
fn order(market: &Market, method: Method, count: &str, tolerances: [f64; 3]) -> f64 {
    let solve = |tolerance| {
        market
            .model()
            .price(&spread(), &Settings::default().with_method(method).with_tolerance(tolerance))
            .unwrap()
    };
    let [loose, tight, truth] = tolerances.map(solve);
    let size =
        |price: &Solution<Price>| price.work().iter().find(|own| own.0 == count).unwrap().1 as f64;
    ((loose.value() - truth.value()) / (tight.value() - truth.value())).abs().ln()
        / (size(&tight) / size(&loose)).ln()
}

#[test]
fn each_route_converges_at_its_order() {
    let reduction = order(&Market::linear(), Method::reduction(), "steps", [1e-2, 1e-5, 1e-7]);
    assert!((1.8..2.3).contains(&reduction), "{reduction}");
    let smooth = Market { delay: Delay::default(), ..Market::linear() };
    let grid = order(&smooth, Method::finite_differences(), "nodes", [1e-2, 1e-6, 1e-9]);
    assert!(grid > 3.3, "{grid}");
    let kinked =
        order(&Market::two_sided(), Method::finite_differences(), "nodes", [1e-2, 1e-5, 1e-7]);
    assert!(kinked > 2.0, "{kinked}");

    // With no volatility there is no noise to hide the bias of the steps.
    let (still, forward) =
        (Market { volatility: 0.0.into(), ..Market::linear() }, claim([Payoff::forward(50.0)]));
    let exact = still.price(&forward, Method::reduction()).value();
    let error = |steps| {
        still
            .price(&forward, Method::regression().steps(steps).paths(10_000).build().unwrap())
            .value()
            - exact
    };
    let simulated = 0.5 * (error(8) / error(32)).abs().log2();
    assert!(simulated > 1.7, "{simulated}");
}

#[test]
fn a_closure_that_misbehaves_is_named() {
    let field = |market: Market, claim: Claim, method| {
        market
            .model()
            .price(&claim, &Settings::default().with_method(method))
            .unwrap_err()
            .field()
            .map(str::to_owned)
    };
    let paying = || {
        Claim::builder()
            .maturity(1.0)
            .payoff([])
            .dividend(Coefficient::from_fn(|_, spot| (spot - 90.0).ln()))
            .build()
            .unwrap()
    };
    for method in [Method::finite_differences(), regression()] {
        let negative = Market {
            volatility: Coefficient::from_fn(|_, spot| spot / 100.0 - 0.8),
            ..Market::two_sided()
        };
        assert_eq!(field(negative, spread(), method).unwrap(), "asset.volatility");
        assert_eq!(
            field(Market::two_sided(), claim([Payoff::from_fn(|spot| (spot - 90.0).ln())]), method)
                .unwrap(),
            "payoff"
        );
        assert_eq!(field(Market::two_sided(), paying(), method).unwrap(), "dividend");
        let lost = Market { hedge: Hedge::from_fn(|_, _, _, _| f64::NAN), ..Market::two_sided() };
        assert_eq!(field(lost, spread(), method).unwrap(), "hedge");
    }
    let rising =
        Market { funding: [TimeFunction::linear(0.0, 50.0), 0.0.into()], ..Market::two_sided() };
    assert_eq!(field(rising, spread(), Method::adaptive()).unwrap(), "funding.borrow");
}

#[test]
fn every_method_can_be_cancelled() {
    let model = Market { delay: Delay::default(), ..Market::linear() }.model();
    for method in [Method::reduction(), Method::finite_differences(), regression()] {
        let settings =
            Settings::default().with_method(method).with_progress(|_| ControlFlow::Break(()));
        assert_eq!(model.price(&spread(), &settings).unwrap_err(), Error::Cancelled);
    }
}

/// A bought call keeps every balance positive, so only one side of each rate applies.
#[test]
#[ignore = "two regressions refined to the default tolerance"]
fn with_next_to_no_volatility_two_sided_rates_still_give_the_one_sided_value() {
    let call = claim([Payoff::call(90.0)]);
    for volatility in [0.0, 0.01] {
        for delay in [Delay::default(), Delay::moving_average(0.1).unwrap()] {
            let both = Market { volatility: volatility.into(), delay, ..Market::two_sided() };
            let one = Market {
                funding: [0.08.into(), 0.08.into()],
                repo: Some([0.0; 2]),
                intensities: Market::linear().intensities,
                ..both.clone()
            };
            assert_agree(
                both.price(&call, Method::adaptive()).estimate(),
                one.price(&call, Method::reduction()).estimate(),
            );
        }
    }
}
