//! Each method against an independent answer, and its measured order.

use std::ops::ControlFlow;

use obligor_core::internal::testing::assert_agree;
use obligor_jdcev_bond::{
    Bond, Cds, Error, Estimate, Method, Model, RecoveryIntegral, Settings, TimeFunction,
};
use obligor_stochastic::Stream;

use crate::support::{Firm, distressed, jpm};

fn bond(maturity: f64) -> Bond {
    let bond = Bond::builder().face(100.0).coupon_rate(0.04).coupons_per_year(2);
    bond.maturity(maturity).recovery(0.4).build().unwrap()
}

fn by(method: Method) -> Settings {
    Settings::default().with_method(method)
}

fn price(model: &Model, maturity: f64, settings: &Settings) -> Estimate {
    model.price_bond(&bond(maturity), settings).unwrap().estimate()
}

fn mesh(elements: usize, steps_per_year: usize) -> Method {
    Method::characteristics().elements(elements).steps_per_year(steps_per_year).build().unwrap()
}

#[test]
fn the_default_is_within_its_estimate_of_the_closed_form_over_a_wide_range() {
    let mut stream = Stream::new(0, 0);
    for _ in 0..60 {
        let mut between = |low: f64, high: f64| low * (high / low).powf(stream.uniform());
        let firm = Firm {
            rate: [between(0.01, 0.12) - 0.03, between(1e-3, 3.0), 0.03, 0.0],
            beta: -between(0.02, 3.0),
            a: between(0.05, 3.0).into(),
            b: between(1e-3, 1.5).into(),
            c: between(1e-3, 4.0),
            ..jpm()
        };
        let (model, maturity) = (firm.model(), between(1.0 / 365.0, 30.0));
        let default = price(&model, maturity, &Settings::default());
        assert!(default.error() <= 1e-5, "{model:?}");
        assert_agree(default, price(&model, maturity, &by(Method::closed_form())));
    }
}

#[test]
fn jumps_and_closures_in_time_cost_no_accuracy() {
    let a = TimeFunction::piecewise_constant([0.7, 2.2], [10.0, 0.0, 6.0]).unwrap();
    let b = TimeFunction::from_fn(|t| 0.02 * (1.0 + t.sin()));
    let model = Firm { a, b, ..distressed() }.model();
    let default = price(&model, 5.0, &Settings::default());
    assert!(default.error() <= 1e-5);
    assert_agree(default, price(&model, 5.0, &by(Method::closed_form())));
}

#[test]
fn limits_of_parameters_are_ordinary_input() {
    for firm in [
        Firm { beta: 0.0, ..jpm() },
        Firm { a: 0.0.into(), ..jpm() },
        Firm { c: 0.0, rate: [-0.01, 0.0, 0.0, 0.02], ..jpm() },
        Firm { rate: [0.02, 500.0, 0.05, 0.0], ..jpm() },
    ] {
        let model = firm.model();
        assert_agree(
            price(&model, 7.3, &Settings::default()),
            price(&model, 7.3, &by(Method::closed_form())),
        );
    }
}

#[test]
fn a_fall_to_zero_that_a_zero_loading_ignores_is_reported() {
    let solve = |c| {
        Firm { c, ..distressed() }.model().price_bond(&bond(5.0), &Settings::default()).unwrap()
    };
    assert!(solve(0.0).warnings()[0].contains("falls to zero"));
    assert!(solve(1e-12).warnings().is_empty() && solve(1e-12).value() < solve(0.0).value() - 10.0);
}

#[test]
fn the_expansion_converges_to_the_default_under_any_correlation() {
    for rho in [-1.0, 0.5, 1.0] {
        let model = Firm { rho, ..jpm() }.model();
        let truth = price(&model, 5.0, &Settings::default().with_tolerance(1e-9)).value();
        let error = |order| {
            (price(&model, 5.0, &by(Method::expansion(order).unwrap())).value() - truth).abs()
        };
        let errors = [2, 6, 10, 20].map(error);
        assert!(errors.is_sorted_by(|a, b| *b < 0.1 * a) && errors[3] < 1e-8, "{errors:?}");
    }
}

#[test]
fn the_second_order_expansion_errs_by_the_cube_of_the_maturity() {
    let model = Firm { a: 0.3.into(), ..jpm() }.model();
    let error = |maturity: f64| {
        let curve = |settings: Settings| {
            model.risky_discount_curve(&[maturity], &settings).unwrap().value()
        };
        curve(by(Method::expansion(2).unwrap())) - curve(Settings::default().with_tolerance(2e-12))
    };
    for pair in [0.16, 0.08, 0.04].map(error).windows(2) {
        let order = (pair[0] / pair[1]).log2();
        assert!((order - 3.0).abs() < 0.2, "order {order}");
    }
}

#[test]
fn the_papers_scheme_is_of_second_order_in_time() {
    let model = jpm().model();
    let values = [4, 8, 16, 32].map(|steps| price(&model, 2.0, &by(mesh(24, steps))).value());
    for three in values.windows(3) {
        let order = ((three[0] - three[1]) / (three[1] - three[2])).log2();
        assert!((order - 2.0).abs() < 0.25, "order {order}");
    }
}

#[test]
fn the_papers_scheme_is_of_at_least_second_order_in_space() {
    let model = jpm().model();
    let errors = [4, 8, 16].map(|elements| price(&model, 2.0, &by(mesh(elements, 90))).error());
    assert!(errors.is_sorted_by(|a, b| *b < 0.25 * a) && errors[2] < 1e-3, "{errors:?}");
}

#[test]
fn the_pde_lies_inside_the_monte_carlo_interval() {
    let model = jpm().model();
    let mut widths = Vec::new();
    for reduced in [false, true] {
        let method =
            Method::monte_carlo().paths(40_000).variance_reduction(reduced).build().unwrap();
        let simulated = model.price_bond(&bond(5.0), &by(method)).unwrap();
        let [low, high] = simulated.confidence_interval().unwrap();
        let default = price(&model, 5.0, &Settings::default());
        assert!((low..high).contains(&default.value()), "{default} outside {low}..{high}");
        widths.push(high - low);
    }
    assert!(widths[1] < 0.02 * widths[0]);
}

#[test]
fn the_monte_carlo_bias_is_of_second_order() {
    // With almost no noise, what is left is the bias.
    let model =
        Firm { rate: [0.2, 0.0, 0.2, 0.0], a: 0.002.into(), beta: -1.0, c: 1e5, ..jpm() }.model();
    let exact = model.survival_curve(&[2.0], &by(Method::closed_form())).unwrap().value();
    let bias = |steps| {
        let method = Method::monte_carlo().paths(20_000).steps_per_year(steps).build().unwrap();
        model.survival_curve(&[2.0], &by(method)).unwrap().value() - exact
    };
    for pair in [2, 4, 8].map(bias).windows(2) {
        let order = (pair[0] / pair[1]).log2();
        assert!((order - 2.0).abs() < 0.2, "order {order}");
    }
}

#[test]
fn the_monte_carlo_estimate_covers_its_bias_near_zero() {
    let model = Firm { rate: [0.03, 0.2, 0.04, 0.02], rho: -0.6, ..distressed() }.model();
    let simulated = price(&model, 5.0, &by(Method::monte_carlo().paths(40_000).build().unwrap()));
    assert!(simulated.error() < 0.3);
    assert_agree(simulated, price(&model, 5.0, &Settings::default()));
}

#[test]
fn the_backward_surface_agrees_with_forward_prices() {
    let firm = Firm { rate: [0.03, 0.2, 0.04, 0.015], rho: -0.8, ..distressed() };
    let (spots, rates) = ([2.0, 12.0, 90.0], [-0.03, 0.12]);
    for rule in [RecoveryIntegral::Exact, RecoveryIntegral::CouponDates] {
        let settings = by(Method::adaptive().with_recovery_integral(rule));
        let surface =
            firm.clone().model().price_bond_over(&bond(3.2), &spots, &rates, &settings).unwrap();
        assert!(surface.converged());
        for ((i, j), &value) in surface.values().indexed_iter() {
            let moved = Firm { spot: spots[i], rate: [rates[j], 0.2, 0.04, 0.015], ..firm.clone() };
            assert_agree(
                Estimate::new(value, surface.error_estimate()),
                price(&moved.model(), 3.2, &settings),
            );
        }
    }
}

#[test]
fn a_flat_hazard_with_no_interest_has_the_textbook_spread() {
    let model = Firm { rate: [0.0; 4], b: 0.3.into(), c: 0.0, ..jpm() }.model();
    let cds = Cds::builder().maturity(2.6).payments_per_year(4).recovery(0.25).build().unwrap();
    let spread = model.price_cds(&cds, &Settings::default()).unwrap();
    assert_agree(spread.estimate(), Estimate::rounded(0.75 * 0.3));
    assert_agree(spread.risky_annuity(), Estimate::rounded((1.0 - (-0.78_f64).exp()) / 0.3));
}

#[test]
fn every_method_gives_the_same_spread_and_survival() {
    let model = jpm().model();
    let cds = Cds::builder().maturity(2.6).payments_per_year(4).recovery(0.4).build().unwrap();
    let answers = |method: Method| {
        let survival = model.survival_curve(&[1.0, 3.0], &by(method)).unwrap();
        assert!(survival.points()[0].value() > survival.points()[1].value());
        [model.price_cds(&cds, &by(method)).unwrap().value(), survival.value()]
    };
    let default = answers(Method::adaptive());
    let simulation = Method::monte_carlo().paths(20_000).build().unwrap();
    for method in [mesh(16, 90), Method::expansion(8).unwrap(), simulation] {
        let close = answers(method).iter().zip(default).all(|(a, b)| (a - b).abs() < 1e-5);
        assert!(close, "{method:?}: {:?} against {default:?}", answers(method));
    }
}

#[test]
fn the_parts_are_the_risky_discount_curve_times_the_payments() {
    let (model, settings) = (jpm().model(), Settings::default());
    let solution = model.price_bond(&bond(1.25), &settings).unwrap();
    let curve = model.risky_discount_curve(&[0.25, 0.75, 1.25], &settings).unwrap();
    let sum: f64 = curve.points().iter().map(|point| point.value()).sum();
    assert_agree(solution.coupons(), Estimate::new(2.0 * sum, 6.0 * curve.error_estimate()));
    assert_agree(
        solution.principal(),
        Estimate::new(100.0 * curve.value(), 100.0 * curve.error_estimate()),
    );
}

#[test]
fn every_method_can_be_cancelled() {
    let simulation = Method::monte_carlo().paths(100).build().unwrap();
    let expansion = Method::expansion(2).unwrap();
    for method in [Method::adaptive(), mesh(4, 4), simulation, expansion, Method::closed_form()] {
        let settings = by(method).with_progress(|_| ControlFlow::Break(()));
        assert_eq!(distressed().model().price_bond(&bond(1.0), &settings), Err(Error::Cancelled));
    }
}
