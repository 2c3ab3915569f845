//! What a caller can rely on besides the numbers: reasons for stopping, limits and thread safety.

use std::ops::ControlFlow;

use obligor_core::internal::testing::assert_agree;
use obligor_jdcev_bond::*;

use crate::support::{Firm, distressed, jpm};

fn bond(maturity: f64, calls: &[Exercise]) -> Bond {
    let terms = Bond::builder().face(100.0).coupon_rate(0.06).coupons_per_year(1);
    terms.maturity(maturity).recovery(0.4).calls(calls).build().unwrap()
}

#[test]
fn both_adaptive_solvers_say_when_the_work_limit_stopped_them() {
    let model = Firm { a: 0.3.into(), ..jpm() }.model();
    for bond in [bond(5.0, &[]), bond(5.0, &[Exercise::on(2.0, 100.0)])] {
        let usual = model.price_bond(&bond, &Settings::default()).unwrap();
        assert_eq!(usual.stop_reason(), StopReason::ToleranceMet);
        let settings = Settings::default().with_tolerance(1e-8).with_effort(1e-6);
        let rough = model.price_bond(&bond, &settings).unwrap();
        assert_eq!(rough.stop_reason(), StopReason::WorkLimit);
        assert_agree(rough.estimate(), usual.estimate());
    }
}

#[test]
fn each_method_says_why_it_missed_a_tolerance_below_rounding() {
    let model = Firm { beta: 0.0, ..jpm() }.model();
    let mesh = Method::characteristics().elements(2).steps_per_year(4).build().unwrap();
    for (method, reason) in [
        (Method::adaptive(), StopReason::Rounding),
        (Method::closed_form(), StopReason::Rounding),
        (mesh, StopReason::FixedResolution),
        (Method::expansion(2).unwrap(), StopReason::FixedResolution),
        (Method::monte_carlo().paths(100).build().unwrap(), StopReason::FixedResolution),
    ] {
        let settings = Settings::default().with_method(method).with_tolerance(1e-14);
        let price = model.price_bond(&bond(1.0, &[]), &settings).unwrap();
        assert_eq!(price.stop_reason(), reason, "{method:?}");
    }
}

#[test]
fn a_fixed_resolution_may_take_minutes_but_not_hours() {
    let simulation =
        |steps| Method::monte_carlo().paths(1_000_000_000).steps_per_year(steps).build().unwrap();
    let mesh =
        |steps| Method::characteristics().elements(79).steps_per_year(steps).build().unwrap();
    let error = |method: Method, maturity: f64| {
        let settings =
            Settings::default().with_method(method).with_progress(|_| ControlFlow::Break(()));
        distressed().model().price_bond(&bond(maturity, &[]), &settings).unwrap_err()
    };
    // 10¹⁰ steps of paths, and 5·10⁸ updates of nodes, are accepted and begin.
    assert_eq!(error(simulation(10), 1.0), Error::Cancelled);
    assert_eq!(error(mesh(20_000), 1.0), Error::Cancelled);
    assert_eq!(error(simulation(10), 10.0).field(), Some("method.paths"));
    assert_eq!(error(mesh(20_000), 10.0).field(), Some("method.elements"));
}

#[test]
fn public_types_are_send_and_sync() {
    fn assert_send_and_sync<T: Send + Sync>() {}
    assert_send_and_sync::<(Model, Equity, Intensity, ShortRate)>();
    assert_send_and_sync::<(Bond, DatedBond, DayCount, Roll, Exercise, Exercise<Date>, Cds)>();
    assert_send_and_sync::<(Settings, Method, RecoveryIntegral, Error)>();
    assert_send_and_sync::<(Solution<BondPrice>, CdsPrice, Curve, Surface, Risks)>();
    assert_send_and_sync::<(Quote, Quotes, Fit, Calibration)>();
}
