//! The measured orders of single solves, before extrapolation.

use obligor_grid::error_control::Discretisation;

use super::Solver;
use super::domain::{Domain, RATIO};
use super::risk::RiskSolver;
use crate::request::Request;
use crate::state::State;
use crate::{Asset, Cds, Claim, Coupons, Jumps, Model, Payoff, Settings};

/// A firm with Kou's jumps, a premium and a hazard.
fn on_request(claim: &Claim, test: impl Fn(&Request)) {
    let jumps = Jumps::kou().intensity(1.0).up_probability(0.3).up_rate(15.0).down_rate(6.0);
    let asset = Asset::builder().spot(100.0).volatility(0.2).expected_return(0.05);
    let asset = asset.jumps(jumps.build().unwrap()).build().unwrap();
    let model = Model::builder().asset(asset).rate(0.03).hazard(0.05).build().unwrap();
    let (states, settings) = ([State { spot: 100.0, minimum: 100.0 }], Settings::default());
    test(&Request::new(&model, claim, 0.0, &states, &settings).unwrap());
}

/// From three solves, each two levels finer than the last.
fn order(first_level: usize, solve: impl Fn(usize) -> f64) -> f64 {
    let [coarse, middle, fine] = [0, 2, 4].map(|finer| solve(first_level + finer));
    ((coarse - middle) / (middle - fine)).abs().ln() / (2.0 * RATIO.ln())
}

fn coupon_bond() -> Claim {
    let coupons = Coupons::builder().amount(5.0).payments_per_year(1).running_rate(1.0);
    let bond = Claim::builder().maturity(2.0).payoff(Payoff::bond(100.0)).barrier(70.0);
    bond.barrier_recovery(40.0).coupons(coupons.build().unwrap()).build().unwrap()
}

fn swap() -> Claim {
    let swap = Cds::builder().maturity(2.0).spread(0.05).recovery(0.4).notional(100.0);
    swap.payments_per_year(1).barrier(70.0).build().unwrap().claim()
}

#[test]
fn with_coupons_the_value_hedge_and_delta_are_of_second_order_in_space_and_above_third_in_time() {
    for claim in [coupon_bond(), swap()] {
        on_request(&claim, |request| {
            let solver = Solver::new(request, Domain::new(request, false, 1e-6, 0.0), &[]);
            for output in 0..3 {
                let in_space = order(2, |level| solver.solve([level, 3]).unwrap()[output]);
                let in_time = order(2, |level| solver.solve([1, level]).unwrap()[output]);
                println!("output {output}: {in_space:.2} in space, {in_time:.2} in time");
                assert!((in_space - 2.0).abs() < 0.2 && in_time > 3.0);
            }
        });
    }
}

#[test]
fn the_risk_is_of_second_order_in_space_and_third_in_time() {
    let call = Claim::builder().maturity(1.0).payoff(Payoff::call(100.0)).build().unwrap();
    // At a barrier the error is h² ln h, whose slope on these meshes is about 1.75.
    for (claim, expected) in [(call, 2.0), (coupon_bond(), 1.75), (swap(), 1.75)] {
        on_request(&claim, |request| {
            let solver = RiskSolver::new(request, false, 1e-4);
            let in_space = order(6, |level| solver.solve([level, 4]).unwrap()[0]);
            let in_time = order(1, |level| solver.solve([3, level]).unwrap()[0]);
            println!("{in_space:.2} in space, {in_time:.2} in time");
            assert!((in_space - expected).abs() < 0.15 && in_time > 2.5);
        });
    }
}
