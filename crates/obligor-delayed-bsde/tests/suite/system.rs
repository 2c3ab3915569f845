//! The general solver against closed forms, and against the pricing model.

use obligor_delayed_bsde::*;

use crate::support::{Market, assert_agree, claim, regression};

fn brownian(terminal: fn(&Path) -> f64, generator: fn(&Point) -> f64, delay: Delay) -> System {
    System::builder()
        .horizon(1.0)
        .start(0.0)
        .drift(|_| 0.0)
        .volatility(|_| 1.0)
        .terminal(terminal)
        .generator(generator)
        .delay(delay)
        .build()
        .unwrap()
}

fn solve(system: &System) -> Solution<Start> {
    system.solve(&Settings::default().with_method(regression())).unwrap()
}

#[test]
fn a_generator_of_z_is_a_change_of_drift() {
    let solution =
        solve(&brownian(|path| path.value().sin(), |point| 0.5 * point.z(), Delay::default()));
    assert!(solution.error_estimate() < 0.02 && solution.picard().changes().len() == 1);
    assert_agree(solution.estimate(), Estimate::rounded(0.5_f64.sin() * (-0.5_f64).exp()));
    assert_agree(solution.z(), Estimate::rounded(0.5_f64.cos() * (-0.5_f64).exp()));
}

#[test]
fn a_drift_may_read_the_paths_past() {
    // With dX = X(t − ½) dt + dW from 1, E X(1) = 1 + 1 + ⅛.
    let system = System::builder()
        .horizon(1.0)
        .start(1.0)
        .drift(|path| path.at(path.time() - 0.5))
        .volatility(|path| 0.2 + 0.1 * path.maximum())
        .terminal(|path| path.value())
        .generator(|_| 0.0)
        .build()
        .unwrap();
    assert_agree(
        solve(&system.with_regressor(|path| path.at(path.time() - 0.25))).estimate(),
        Estimate::rounded(2.125),
    );
}

#[test]
#[ignore = "two regressions of 20,000 paths"]
fn the_pricing_equation_written_by_hand_gives_the_models_price() {
    let delay = Delay::moving_average(0.25).unwrap();
    let system = System::builder()
        .horizon(1.0)
        .start(100.0_f64.ln())
        .drift(|_| -0.045)
        .volatility(|_| 0.3)
        .terminal(|path| path.value().exp() - 100.0)
        .generator(|point| {
            let (collateral, hedge) = (0.5 * point.delayed(), point.z() / 0.3);
            let gap = point.y() - collateral;
            -0.01 * collateral - 0.2 * gap.max(0.0) - 0.022 * gap.min(0.0) + 0.04 * hedge.min(0.0)
        })
        .delay(delay.clone())
        .build()
        .unwrap();
    let (general, model) = (
        solve(&system),
        Market { delay, ..Market::two_sided() }
            .price(&claim([Payoff::forward(100.0)]), regression()),
    );
    assert!(general.error_estimate() < 0.05 && general.picard().converged());
    assert_agree(general.estimate(), model.estimate());
    assert_agree(general.z(), model.delta() * 30.0);
}

#[test]
fn a_weak_delay_meets_the_papers_condition() {
    let solution =
        solve(&brownian(|_| 1.0, |point| 0.01 * point.delayed(), Delay::lag(0.1).unwrap()));
    assert!(solution.picard().condition_holds() && solution.picard().converged());
}

#[test]
fn an_equation_with_no_solution_says_so() {
    // Y(0) = 1 + Y(0), as in Delong and Imkeller (2010).
    let solution = solve(&brownian(|_| 1.0, |point| point.delayed(), Delay::lag(1.0).unwrap()));
    assert!(
        !solution.converged()
            && !solution.picard().converged()
            && !solution.picard().condition_holds()
    );
    assert!(solution.warnings()[0].contains("Picard iteration did not converge"));
    assert_eq!(solution.stop_reason(), StopReason::Instability);
}

#[test]
fn a_generator_that_is_not_finite_is_named() {
    let system = brownian(|path| path.value(), |point| point.y().ln(), Delay::default());
    assert_eq!(system.solve(&Settings::default()).unwrap_err().field(), Some("generator"));
}

#[test]
fn a_segment_read_at_one_lag_solves_the_delay_equation() {
    // The mean has m′ = −½ m(t − ½) with m = 2 before time 0, and m(1) = 1. By the method of steps,
    // m(1) = m(0) − ½ − ¼ m(0) + 1/16.
    let delay = Delay::moving_average(0.75).unwrap().with_past_value(2.0);
    let system = brownian(|path| path.value().powi(2), |_| 0.0, delay)
        .with_segment_generator(|_, segment| 0.5 * segment.at(0.5));
    let solution = solve(&system);
    assert!(solution.error_estimate() < 0.08);
    assert_agree(solution.estimate(), Estimate::rounded(23.0 / 12.0));
}

#[test]
fn a_generator_may_read_the_highest_past_value() {
    // To first order in the factor, Y = W, whose highest value by time t has the mean √(2t/π).
    const FACTOR: f64 = 0.01;
    let system = brownian(|path| path.value(), |_| 0.0, Delay::moving_average(1.0).unwrap())
        .with_segment_generator(|_, segment| FACTOR * segment.maximum());
    let solution = solve(&system);
    let exact = FACTOR * 2.0 / 3.0 * std::f64::consts::FRAC_2_PI.sqrt();
    assert!(solution.error_estimate() < 0.4 * exact);
    assert_agree(solution.estimate(), Estimate::new(exact, 2.0 * FACTOR * exact));
}

#[test]
fn a_segment_needs_a_window() {
    let system = brownian(|path| path.value(), |_| 0.0, Delay::default())
        .with_segment_generator(|_, segment| segment.minimum());
    assert_eq!(system.solve(&Settings::default()).unwrap_err().field(), Some("delay.window"));
}
