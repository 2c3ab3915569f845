//! Each method says why it missed a tolerance.

use obligor_lrm_hedge::*;

use crate::support::{Market, claim, merton};

fn settings(tolerance: f64, effort: f64) -> Settings {
    Settings::default().with_tolerance(tolerance).with_effort(effort)
}

fn stop_reason(market: &Market, barrier: f64, settings: &Settings) -> (&'static str, StopReason) {
    let solution = market.model().price(&claim(Payoff::call(100.0), barrier), settings).unwrap();
    (solution.method(), solution.stop_reason())
}

#[test]
fn a_low_effort_stops_at_the_work_limit() {
    let hurried = settings(1e-8, 1e-9);
    assert_eq!(
        stop_reason(&Market::default(), 90.0, &hurried),
        ("one-axis", StopReason::WorkLimit)
    );
    // Jumps of one size allow only a narrow contour, which needs a fine step.
    let one_size = Market { volatility: 0.01, jumps: merton(2.0, -0.1, 0.0), ..Market::default() };
    assert_eq!(stop_reason(&one_size, 0.0, &hurried), ("fourier", StopReason::WorkLimit));
}

#[test]
fn a_tolerance_below_rounding_stops_there() {
    let (market, exacting) = (Market::default(), settings(1e-15, 1.0));
    assert_eq!(stop_reason(&market, 0.0, &exacting), ("fourier", StopReason::Rounding));
    assert_eq!(
        stop_reason(&market, 80.0, &settings(1e-12, 1.0)),
        ("one-axis", StopReason::Rounding)
    );
    let (lookback, hurried) = (claim(Payoff::lookback_call(), 0.0), settings(1e-15, 0.1));
    assert_eq!(
        market.model().price(&lookback, &hurried).unwrap().stop_reason(),
        StopReason::Rounding
    );
    let with_volatility = |volatility| Market { volatility, ..Market::default() };
    assert_eq!(
        stop_reason(&with_volatility(0.0), 0.0, &exacting),
        ("one-path", StopReason::Rounding)
    );
}

#[test]
fn noise_that_is_left_out_is_an_allowance() {
    let quiet =
        Market { volatility: 1e-7, hazard: Hazard::from_fn(|_, _| 0.1), ..Market::default() };
    assert_eq!(stop_reason(&quiet, 0.0, &settings(1e-9, 1.0)), ("one-path", StopReason::Allowance));
}

#[test]
fn the_books_of_a_history_give_their_solves_reason() {
    let history = History::builder().times([0.0, 0.5]).prices([100.0, 104.0]).build().unwrap();
    for (barrier, settings, reason) in [
        (90.0, Settings::default(), StopReason::ToleranceMet),
        (90.0, settings(1e-8, 1e-9), StopReason::WorkLimit),
        (0.0, settings(1e-15, 1.0), StopReason::Rounding),
    ] {
        let call = claim(Payoff::call(100.0), barrier);
        let books = Market::default().model().follow(&call, &history, &settings).unwrap();
        assert_eq!(books.stop_reason(), reason);
        assert_eq!(books.converged(), reason == StopReason::ToleranceMet);
    }
}
