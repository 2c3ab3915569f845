//! What a caller relies on besides the numbers: reasons for stopping, refusals and thread safety.

use obligor_contagion_hjb::{
    Bond, Boundary, Coefficient, Firm, Investor, Measure, Method, Model, Outcomes, Reading, Rounds,
    Sampling, Settings, Solution, State, StopReason, Strategy, ndarray,
};

use crate::support::{Market, assert_agree, investor};

fn stop_reason(market: &Market, settings: Settings) -> StopReason {
    market.model().optimise(&investor(0.5), &settings).unwrap().stop_reason()
}

fn one_firm_without_noise() -> Market {
    Market { counts: vec![1], loading: 0.0, ..Market::default() }
}

#[test]
fn the_refining_methods_say_when_the_work_limit_stops_them() {
    let market = Market { intensity: 1.0, loading: 0.0, ..Market::default() };
    for method in [Method::adaptive(), Method::closed_form()] {
        let settings = Settings::default().with_method(method).with_tolerance(1e-10);
        assert_eq!(stop_reason(&market, settings.with_effort(1e-9)), StopReason::WorkLimit);
    }
}

#[test]
fn a_tolerance_out_of_reach_is_put_down_to_rounding_or_to_the_allowance() {
    let (market, settings) = (one_firm_without_noise(), Settings::default().with_tolerance(1e-16));
    let closed_form = settings.clone().with_method(Method::closed_form());
    assert_eq!(stop_reason(&market, closed_form), StopReason::Rounding);
    // The grid's allowance for the logarithmic barrier is far above its rounding.
    assert_eq!(stop_reason(&market, settings), StopReason::Allowance);
}

#[test]
fn the_papers_scheme_puts_a_miss_down_to_its_resolution() {
    let coarse = Method::crank_nicolson().nodes(6).steps_per_year(1).build().unwrap();
    let settings = Settings::default().with_method(coarse).with_tolerance(1e-7);
    assert_eq!(stop_reason(&one_firm_without_noise(), settings), StopReason::FixedResolution);
}

#[test]
fn a_mesh_that_needs_too_much_time_or_memory_is_refused() {
    let model = Market { counts: vec![1, 1, 1], loading: 0.0, ..Market::default() }.model();
    for (nodes, complaint) in [(400, "units of work"), (58, "GB")] {
        let method = Method::crank_nicolson().nodes(nodes).steps_per_year(1).build().unwrap();
        let error =
            model.optimise(&investor(0.5), &Settings::default().with_method(method)).unwrap_err();
        assert_eq!(error.field(), Some("method.nodes"));
        assert!(error.to_string().contains(complaint), "{error}");
    }
}

#[test]
fn a_problem_too_stiff_for_the_first_grid_is_refused() {
    let market = Market { default_premium: 500.0.into(), ..Market::default() };
    let error = market.model().optimise(&investor(0.9), &Settings::default()).unwrap_err();
    assert_eq!(error.field(), Some("firms"));
}

#[test]
fn a_horizon_next_to_today_or_to_a_maturity_keeps_its_own_breakpoint() {
    let model = one_firm_without_noise().model();
    for horizon in [1e-15, 3.0 - 1e-14, 3.0] {
        let investor = Investor::builder().horizon(horizon).utility_exponent(0.5).build().unwrap();
        let [grid, exact] = [Method::adaptive(), Method::closed_form()].map(|method| {
            model.optimise(&investor, &Settings::default().with_method(method)).unwrap().estimate()
        });
        assert_agree(grid, exact);
    }
}

#[test]
fn the_public_types_are_send_and_sync() {
    fn assert_send_and_sync<T: Send + Sync>() {}
    assert_send_and_sync::<(Bond, Coefficient, Firm, Investor, Model, State)>();
    assert_send_and_sync::<(Boundary, Measure, Method, Sampling, Settings)>();
    assert_send_and_sync::<(Outcomes, Reading, Rounds, Solution<Strategy>)>();
    assert_send_and_sync::<ndarray::ArrayView2<f64>>();
}
