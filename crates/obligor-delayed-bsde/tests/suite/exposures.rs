//! Exposures and adjustments across a delay, against closed forms.

use obligor_delayed_bsde::*;

use crate::support::{Market, assert_agree, black, integral, paying};

/// Full collateral, with every rate at 1%.
fn collateralised(delay: Delay, volatility: f64) -> Market {
    Market { fraction: 1.0, delay, ..Market::plain(0.01, volatility) }
}

fn explain(market: &Market, claim: &Claim, times: &[f64]) -> Solution<Price> {
    let method = Method::regression().steps(8).paths(10_000).build().unwrap();
    market.model().explain(claim, times, 0.95, &Settings::default().with_method(method)).unwrap()
}

#[track_caller]
fn assert_sharp(ours: Estimate, exact: f64, within: f64) {
    assert!(ours.error() < within, "{ours}");
    assert_agree(ours, Estimate::new(exact, 1e-6));
}

/// The value at `time` of paying 2,500 a year from 0.99 to 1.01.
fn owed(time: f64) -> f64 {
    let discount = |end: f64| (-0.01 * (end - time).max(0.0)).exp();
    -2500.0 * (discount(0.99) - discount(1.01)) / 0.01
}

#[test]
fn a_cash_flow_is_exposed_until_the_collateral_follows() {
    let (claim, times) = (paying(2.0, [], "-2500 * (0.99 < t < 1.01)"), [1.0, 1.02, 1.04, 1.06]);
    let lagged = explain(&collateralised(Delay::lag(0.04).unwrap(), 0.25), &claim, &times);
    let averaged =
        explain(&collateralised(Delay::moving_average(0.04).unwrap(), 0.25), &claim, &times);
    for (i, time) in times.into_iter().enumerate() {
        let average = integral([time - 0.04, time], owed) / 0.04;
        assert_sharp(lagged.exposures()[i].quantile(), owed(time) - owed(time - 0.04), 0.05);
        assert_sharp(averaged.exposures()[i].expected_positive(), owed(time) - average, 0.05);
    }
}

#[test]
fn the_cva_of_a_cash_flow_is_its_size_times_the_lag() {
    let market = Market {
        intensities: [1e-3.into(), 0.0.into()],
        ..collateralised(Delay::lag(0.04).unwrap(), 0.25)
    };
    let price = explain(&market, &paying(2.0, [], "-2500 * (0.99 < t < 1.01)"), &[]);
    let exposure = |time: f64| (-0.01 * time).exp() * (owed(time) - owed(time - 0.04)).max(0.0);
    assert_sharp(
        price.adjustments().unwrap().cva(),
        -6e-4 * integral([0.98, 1.06], exposure),
        5e-5,
    );
}

#[test]
fn a_call_spreads_exposure_at_expiry_is_unbiased() {
    let claim = paying(5.0, [Payoff::call(100.0), Payoff::call(105.0).times(-1.0)], "0");
    let price = explain(&collateralised(Delay::lag(0.04).unwrap(), 0.25), &claim, &[5.0]);
    // Given S(4.96), the exposure is the spread less its value C, whose positive part is the spread
    // from 100 + C to 105.
    let (growth, deviation) = (0.0004_f64.exp(), 0.25 * 4.96_f64.sqrt());
    let given = |z: f64| {
        let mean = 100.0 * (0.0496 + deviation * (z - 0.5 * deviation)).exp() * growth;
        let spread = |low: f64| black(mean, low, 0.05)[0] - black(mean, 105.0, 0.05)[0];
        spread(100.0 + spread(100.0) / growth) * (-0.5 * z * z).exp() / std::f64::consts::TAU.sqrt()
    };
    assert_sharp(price.exposures()[0].expected_positive(), integral([-6.0, 6.0], given), 0.03);
}

#[test]
fn steered_paths_still_give_the_risk_free_exposure_and_no_repo() {
    // Cash and collateral both earn 1%, so V is the forward at that rate, whatever r is.
    let market = Market {
        repo: None,
        risk_free_rate: Some(0.06),
        ..collateralised(Delay::lag(0.25).unwrap(), 0.02)
    };
    let price = explain(&market, &paying(4.0, [Payoff::forward(0.0)], "0"), &[3.0]);
    let exact = 100.0 * (0.06_f64 * 2.75).exp() * black(0.015_f64.exp(), 1.0, 0.01)[0];
    assert_sharp(price.exposures()[0].expected_positive(), exact, 0.2);
    assert_eq!(price.adjustments().unwrap().repo(), Estimate::default());
    assert_eq!(price.warnings(), [""; 0]);
}
