//! Parameters that a fit holds, and those that end on a bound.

use obligor_jdcev_bond::*;

use crate::support::{Firm, assert_within, jpm};

/// At a rate of zero, a constant intensity λ gives a spread of (1 − R) λ. The share adds 0.01 to it.
fn fit(spreads: [f64; 3], free: Parameter) -> Calibration {
    let start = Firm { rate: [0.0; 4], beta: 0.0, a: 0.2.into(), b: 0.02.into(), c: 0.25, ..jpm() };
    let quote = |(maturity, spread)| Quote::builder().maturity(maturity).spread(spread).build();
    let quotes: Result<Vec<_>> = [1.0, 3.0, 5.0].into_iter().zip(spreads).map(quote).collect();
    let quotes = Quotes::builder().quotes(quotes.unwrap()).recovery(0.4).build().unwrap();
    let held: Vec<_> = Parameter::ALL.iter().copied().filter(|&own| own != free).collect();
    start.model().calibrate_holding(&quotes, &held, &Settings::default()).unwrap()
}

#[test]
fn the_one_free_parameter_takes_the_whole_change() {
    let fitted = fit([0.6 * 0.05; 3], Parameter::VarianceLoading);
    let model = fitted.model();
    // The search stops at a residual of 0.05 basis points.
    assert_within(model.intensity().variance_loading(), (0.05 - 0.02) / 0.04, 3e-4);
    assert_eq!(model.intensity().base().as_constant(), Some(0.02));
    assert_eq!(model.equity().volatility_scale().as_constant(), Some(0.2));
    assert_eq!((model.equity().elasticity(), model.correlation()), (0.0, 0.5));
    assert!(fitted.converged() && fitted.warnings().is_empty());
}

#[test]
fn a_parameter_that_ends_on_a_bound_is_named() {
    for (spreads, free, start) in [
        (
            [0.6 * 0.2; 3],
            Parameter::VarianceLoading,
            "intensity.variance_loading ended on its bound, 3",
        ),
        (
            [0.03, 0.025, 0.02],
            Parameter::BaseIntensity,
            "the slope of intensity.base ended on its bound, 0",
        ),
    ] {
        let fitted = fit(spreads, free);
        let warnings = fitted.warnings();
        assert!(warnings.len() == 1 && warnings[0].starts_with(start), "{warnings:?}");
    }
}
