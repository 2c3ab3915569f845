//! Diffusions whose drift far outweighs their noise.

use obligor_lrm_hedge::*;

use crate::support::{Market, assert_agree, assert_hedges_agree, claim};

#[test]
fn a_barrier_at_the_forward_or_in_the_layer_has_its_chance_by_reflection() {
    for volatility in [3e-6_f64, 1e-5, 1e-4, 1e-3, 4e-3, 1e-2] {
        let towards = (-0.03, 100.0 * (0.3 * volatility - 0.05).exp());
        let away = (0.07, 100.0 * (-volatility * volatility / 0.1).exp());
        for (rate, barrier) in [towards, away] {
            let market = Market { volatility, rate, ..Market::default() };
            let exact = (-rate).exp() * market.chance_of_staying_above(barrier);
            let bond = market.price(&claim(Payoff::bond(1.0), barrier), Method::adaptive());
            // The formula's logarithm is rounded, in a layer as thin as σ².
            assert_agree(bond.estimate(), Estimate::new(exact, 1e-10 + 1e-16 / volatility.powi(2)));
            assert!(volatility > 5e-3 || bond.method() == "small-noise");
        }
    }
}

#[test]
#[ignore = "very fine grids"]
fn with_a_hazard_of_the_state_the_band_agrees_with_the_grid() {
    let debt = |barrier: f64| {
        let debt = Claim::builder().maturity(1.0).payoff(Payoff::call(95.0)).barrier(barrier);
        debt.barrier_recovery(2.0).hazard_recovery(1.0).build().unwrap()
    };
    for (rate, barrier) in [(-0.01, 97.0), (0.05, 99.95)] {
        for (hazard, grid) in [
            (Hazard::level_exponential(50.0, 0.05), Method::one_axis()),
            (Hazard::from_formula("0.3 * (S > 98) * (S < 101)"), Method::one_axis()),
            (Hazard::drawup_exponential(0.2, 0.05), Method::two_axes()),
        ] {
            let market =
                Market { volatility: 0.0045, rate, hazard: hazard.unwrap(), ..Market::default() };
            let [band, grid] = [Method::adaptive(), grid].map(|method| {
                let settings = Settings::default().with_method(method).with_tolerance(5e-4);
                market.model().price(&debt(barrier), &settings.with_effort(0.02)).unwrap()
            });
            assert!(band.converged() && band.method() == "small-noise");
            assert_hedges_agree(&band, &grid);
        }
    }
}

#[test]
fn the_band_is_of_second_order_or_better() {
    // The integral of a hazard that is linear in ln Y is normal.
    let hazard = Hazard::from_fn(|_, spot| 6.0 + 20.0 * (spot / 100.0).ln());
    let market = Market { volatility: 0.02, rate: 0.17, hazard, ..Market::default() };
    let exact = (400.0_f64 * 4e-4 / 6.0 - 0.17 - 6.0 - 10.0 * 0.1498).exp();
    let [[loose, few], [tight, many]] = [1e-3, 1e-10].map(|tolerance| {
        let settings = Settings::default().with_tolerance(tolerance);
        let bond = market.model().price(&claim(Payoff::bond(1.0), 0.0), &settings).unwrap();
        assert_agree(bond.estimate(), Estimate::rounded(exact));
        [(bond.value() - exact).abs(), bond.work()[0].1 as f64]
    });
    let order = (loose / tight).ln() / (many / few).ln();
    assert!(order > 2.0, "{order}");
}

#[test]
fn the_drawup_just_before_a_barrier_counts_in_the_estimate() {
    let asset = Asset::builder().spot(100.0).volatility(0.0019).dividend_yield(0.0683);
    let hazard = Hazard::drawup_exponential(0.203, 0.055).unwrap();
    let model = Model::builder().asset(asset.build().unwrap()).rate(0.059).hazard(hazard);
    let debt = Claim::builder().maturity(3.656).payoff(Payoff::call(97.24)).barrier(98.67);
    let (model, debt) = (model.build().unwrap(), debt.hazard_recovery(36.65).build().unwrap());
    let price = |settings: Settings| model.price(&debt, &settings).unwrap();
    let grid = price(Settings::default().with_method(Method::two_axes()).with_tolerance(5e-6));
    let [tight, loose] = [1e-4, 3e-3].map(|own| price(Settings::default().with_tolerance(own)));
    assert!(grid.converged() && tight.converged() && loose.method() == "small-noise");
    assert_agree(tight.estimate(), grid.estimate());
    assert_agree(loose.estimate(), grid.estimate());
}
