//! The risk process and delta, against closed forms, differences and simulation.

use obligor_lrm_hedge::*;

use crate::support::{Market, assert_agree, claim, kou, merton};

#[test]
fn the_risk_of_a_power_of_the_asset_has_its_closed_form_in_any_state() {
    let jumps = merton(0.5, -0.15, 0.1);
    let market =
        Market { jumps, expected_return: Some(0.06), hazard: 0.01.into(), ..Market::default() };
    let jump = |u: f64| 0.5 * (u * (0.005 * u - 0.15)).exp_m1();
    let cumulant = |u: f64| 0.06 * u + 0.02 * u * (u - 1.0) + jump(u) - u * jump(1.0);
    let covariance = |u: f64, v: f64| cumulant(u + v) - cumulant(u) - cumulant(v);
    let (power, term) = (-1.0, 0.75);
    let beta = covariance(power, 1.0) / covariance(1.0, 1.0);
    // The value is Y^power · exp(growth × the time left), and the source is its square times `left`.
    let growth = cumulant(power) - 0.03 * beta - 0.06;
    let left = covariance(power, power) - beta * covariance(power, 1.0) + 0.01;
    let squared = cumulant(2.0 * power) - 0.11;
    let exact =
        left * ((squared * term).exp() - (2.0 * growth * term).exp()) / (squared - 2.0 * growth);

    let inverse = claim(Payoff::from_fn(|spot| 100.0 / spot), 0.0);
    let (states, settings) =
        ([[80.0, 70.0], [125.0, 100.0]], Settings::default().with_tolerance(1e-7));
    let risks = market.model().risk_at(&inverse, 0.25, &states, &settings).unwrap();
    assert!(risks.converged());
    for (&risk, [spot, _]) in risks.variances().iter().zip(states) {
        assert_agree(risk, Estimate::rounded(exact * (100.0 / spot).powi(2)));
    }
}

#[test]
fn what_can_be_replicated_or_has_ended_has_no_risk() {
    let settings = Settings::default();
    let call = claim(Payoff::call(100.0), 80.0);
    assert_eq!(Market::default().model().risk(&call, &settings).unwrap().value(), 0.0);

    let model = Market { jumps: kou(), expected_return: Some(0.05), ..Market::default() }.model();
    let forward =
        model.risk(&claim(Payoff::call(0.0), 0.0), &settings.clone().with_tolerance(1e-3));
    assert_agree(forward.unwrap().estimate(), Estimate::default());
    let risks = model.risk_at(&call, 0.5, &[[100.0, 75.0], [100.0, 90.0]], &settings).unwrap();
    assert!(risks.variances()[0] == Estimate::default() && risks.variances()[1].value() > 1.0);
    assert_eq!(model.risk_at(&call, 1.0, &[[100.0, 90.0]], &settings).unwrap().value(), 0.0);

    let refusal = model.risk(&call, &settings.with_method(Method::fourier())).unwrap_err();
    assert_eq!(refusal.field(), Some("method"));
}

#[test]
fn where_the_asset_is_no_hedge_the_risk_is_the_variance_of_the_payments() {
    // With no interest, a running coupon pays the lesser of the default time and the maturity.
    let coupons = Coupons::builder().running_rate(1.0).build().unwrap();
    let annuity = Claim::builder().maturity(2.0).payoff(Payoff::bond(0.0)).coupons(coupons);
    let (annuity, survival) = (annuity.build().unwrap(), (-1.0_f64).exp());
    let exact = 8.0 * (1.0 - 2.0 * survival) - 4.0 * (1.0 - survival).powi(2);
    for (volatility, jumps) in [(0.2, None), (0.0, None), (0.0, kou())] {
        let market =
            Market { volatility, jumps, rate: 0.0, hazard: 0.5.into(), ..Market::default() };
        let risk = market.model().risk(&annuity, &Settings::default()).unwrap();
        assert!(risk.converged(), "{:?}", risk.warnings());
        assert_agree(risk.estimate(), Estimate::rounded(exact));
    }
}

#[test]
#[ignore = "a long statistical run"]
fn the_risk_is_the_variance_of_the_simulated_cost() {
    let coupons = Coupons::builder().amount(3.0).payments_per_year(2).build().unwrap();
    let bond = Claim::builder().maturity(1.0).payoff(Payoff::bond(100.0)).barrier(70.0);
    let bond = bond.barrier_recovery(40.0).hazard_recovery(20.0).coupons(coupons).build().unwrap();
    let swap = Cds::builder().maturity(1.0).spread(0.05).recovery(0.4).barrier(70.0);
    let market = Market {
        volatility: 0.1,
        jumps: merton(1.0, -0.15, 0.1),
        expected_return: Some(0.06),
        ..Market::default()
    };
    let drawup = Hazard::drawup_exponential(0.1, 0.05).unwrap();
    for (market, claim) in [
        (market.clone(), bond),
        (Market { hazard: drawup, ..market }, swap.build().unwrap().claim()),
    ] {
        let (model, settings) = (market.model(), Settings::default());
        let risk = model.risk(&claim, &settings).unwrap();
        let [coarse, fine] = [100, 400].map(|steps| {
            let sampling = Sampling::builder().paths(30_000).steps(steps).build().unwrap();
            model.simulate(&claim, &sampling, &settings).unwrap().deviation()
        });
        // Rebalancing adds a variance that falls at least as the root of the step.
        let bias = Estimate::new(0.0, (coarse.value() - fine.value()).abs());
        println!("{} against {coarse} and {fine}", risk.deviations()[0]);
        assert!(risk.converged() && (fine + bias).error() < 0.08 * fine.value());
        assert_agree(risk.deviations()[0], fine + bias);
    }
}

#[test]
fn delta_is_the_slope_of_the_value_and_under_jumps_is_not_the_hedge() {
    let market = Market {
        jumps: kou(),
        expected_return: Some(0.04),
        hazard: 0.02.into(),
        ..Market::default()
    };
    for (claim, method, tolerance) in [
        (claim(Payoff::put(100.0), 0.0), Method::fourier(), 1e-10),
        (claim(Payoff::put(100.0), 0.0), Method::one_axis(), 1e-5),
        (claim(Payoff::bond(100.0), 70.0), Method::one_axis(), 1e-4),
        (claim(Payoff::lookback_call(), 0.0), Method::two_axes(), 1e-3),
    ] {
        let settings = Settings::default().with_method(method).with_tolerance(tolerance);
        let states = [100.0, 99.0, 101.0, 98.0, 102.0].map(|spot| [spot, 85.0]);
        let solution = market.model().price_at(&claim, 0.0, &states, &settings).unwrap();
        let (readings, here) = (solution.readings(), solution.readings()[0]);
        let [near, far] = [(1, 0.5), (3, 0.25)]
            .map(|(low, scale)| (readings[low + 1].value() + readings[low].value() * -1.0) * scale);
        // Richardson's correction is of second order, and what it leaves is far smaller.
        let correction = (near.value() - far.value()) / 3.0;
        assert_agree(here.delta(), near + Estimate::new(correction, 0.1 * correction.abs()));
        assert!(here.delta().error() < 1e-3);
        assert!((here.delta().value() - here.hedge().value()).abs() > 0.01);
    }
    let price = Market::default().price(&claim(Payoff::call(100.0), 90.0), Method::adaptive());
    assert_eq!(price.delta(), price.hedge());
}
