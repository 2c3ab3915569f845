//! Sets under a risk-free close-out, against integrals of Margrabe's formula.

use obligor_delayed_bsde::*;

use crate::support::{assert_agree, black, integral};

const RATE: f64 = 0.03;
const INTENSITY: f64 = 0.1;
const LOSS_GIVEN_DEFAULT: f64 = 0.6;
const MATURITY: f64 = 10.0;

/// Two assets that move against each other.
fn model(funding: f64) -> Model {
    let asset = |spot, volatility: f64| Asset::builder().spot(spot).volatility(volatility).build();
    let party = Party::builder().intensity(INTENSITY).loss_given_default(LOSS_GIVEN_DEFAULT);
    Model::builder()
        .assets([asset(100.0, 0.25).unwrap(), asset(90.0, 0.35).unwrap()])
        .correlation(Correlation::Uniform(-0.6))
        .funding(Funding::builder().borrow(funding).lend(funding).build().unwrap())
        .hedge_financing(Financing::repo().short_stock(RATE).long_stock(RATE).build().unwrap())
        .counterparty(party.build().unwrap())
        .close_out(CloseOut::RiskFree)
        .build()
        .unwrap()
}

/// The first asset for the second, whose clean value is 10.
fn exchange() -> Claim {
    let legs = [Payoff::forward(100.0).on_asset(1), Payoff::forward(100.0).on_asset(2).times(-1.0)];
    Claim::builder().maturity(MATURITY).payoff(legs).build().unwrap()
}

/// The discounted mean of its positive part.
fn margrabe(time: f64) -> f64 {
    let variance: f64 = 0.25 * 0.25 + 0.35 * 0.35 + 2.0 * 0.6 * 0.25 * 0.35;
    black(100.0, 90.0, (variance * time).sqrt())[0]
}

/// The adjustments are funded too, so the funding `spread` discounts them.
fn value(spread: f64) -> Estimate {
    let cost = |time: f64| {
        let rate = LOSS_GIVEN_DEFAULT * INTENSITY * margrabe(time) + 10.0 * spread;
        rate * (-(INTENSITY + spread) * time).exp()
    };
    // The midpoint rule's error comes from the root of the time near 0.
    Estimate::new(10.0 - integral([0.0, MATURITY], cost), 1e-4)
}

#[test]
fn a_cva_larger_than_the_value_meets_a_tight_tolerance_with_little_work() {
    let settings = Settings::default().with_tolerance(0.02).with_effort(0.1);
    let price = model(RATE).explain(&exchange(), &[4.0], 0.95, &settings).unwrap();
    assert!(price.converged(), "{:?}", price.warnings());
    assert_agree(price.estimate(), value(0.0));

    // The exposure keeps its paths, though the value needs few.
    let exposure = price.exposures()[0].expected_positive();
    assert_agree(exposure, Estimate::rounded((4.0 * RATE).exp() * margrabe(4.0)));
    assert!(exposure.error() < 0.025 * exposure.value(), "{exposure:?}");
}

#[test]
fn the_adjustments_are_funded_too() {
    let settings = Settings::default().with_tolerance(0.1);
    let price = model(RATE + 0.02).price(&exchange(), &settings).unwrap();
    assert!(price.converged(), "{:?}", price.warnings());
    assert_agree(price.estimate(), value(0.02));
}

#[test]
fn a_payment_near_the_edge_of_a_stratum_of_time_is_within_the_estimate() {
    let (spread, date) = (0.02, MATURITY * 14.97 / 128.0);
    let claim = Claim::builder().maturity(MATURITY).payoff([Payoff::cash().maturing(date)]);
    let settings = Settings::default().with_method(Method::regression().build().unwrap());
    let price = model(RATE + spread).price(&claim.build().unwrap(), &settings).unwrap();
    let cost_rate = LOSS_GIVEN_DEFAULT * INTENSITY + spread;
    let lost = cost_rate * obligor_core::special::decay_integral(INTENSITY + spread, date);
    assert_agree(price.estimate(), Estimate::rounded((-RATE * date).exp() * (1.0 - lost)));
}
