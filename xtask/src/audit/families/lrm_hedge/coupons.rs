//! Coupon bonds and credit default swaps.

use serde_json::{Value, json};

use super::judges::{self, Market, number};
use super::{add_recoveries, judged, jumps, market_like, paths, price_near};
use crate::audit::draws::Draws;
use crate::audit::trial::Trial;

/// Periodic, listed or running coupons of 1 to 10 a year, or a running one beside the others.
pub(super) fn draw_coupons(draws: &mut Draws, case: &Value, may_accrue: bool) -> Value {
    let (yearly, maturity) = (draws.uniform(1.0, 10.0), number(&case["maturity"]));
    let frequency = draws.pick([1_u32, 2, 4]);
    let times =
        [draws.log_uniform(0.01, 0.4), draws.uniform(0.45, 0.95), 1.0].map(|own| own * maturity);
    let amounts = [0; 3].map(|_| yearly * draws.uniform(-0.2, 1.0));
    let periodic = json!({"amount": yearly / f64::from(frequency), "payments_per_year": frequency});
    let mut coupons =
        draws.pick([periodic, json!({"times": times, "amounts": amounts}), json!({})]);
    let is_dated = coupons != json!({});
    if !is_dated || draws.chance(0.2) {
        coupons["running_rate"] = yearly.into();
    }
    if is_dated && may_accrue && draws.chance(0.5) {
        coupons["accrued_at_default"] = true.into();
        if coupons["times"].is_array() {
            coupons["accrual_start"] = draws.uniform(-0.5, 0.0).into();
        }
    }
    coupons
}

/// A firm for each method in turn, perhaps at a later time.
fn firm(draws: &mut Draws) -> Value {
    let mut case = market_like(draws);
    case["maturity"] = draws.uniform(0.5, 10.0).into();
    let route = draws.pick(["fourier", "one-axis", "two-axes", "kou", "small-noise"]);
    if route == "kou" {
        // The judge is slow with jumps, so there are fewer dates.
        case["maturity"] = draws.uniform(0.5, 3.0).into();
        case["asset"]["jumps"] = jumps(draws, route);
        case["asset"]["expected_return"] = draws.uniform(0.0, 0.06).into();
    }
    if draws.chance(0.4) {
        case["time"] = (draws.uniform(0.0, 0.9) * number(&case["maturity"])).into();
    }
    match route {
        "fourier" => {}
        "small-noise" => {
            case["asset"]["dividend_yield"] = draws.uniform(0.08, 0.15).into();
            case["asset"]["volatility"] = draws.log_uniform(1e-4, 3e-3).into();
            let market = Market::of(&case);
            let fall = draws.uniform(0.1, 1.1) * market.drift() * market.term;
            case["barrier"] = (market.spot * fall.exp()).into();
        }
        _ => case["barrier"] = price_near(draws, &case, -2.5, -0.1).into(),
    }
    if route == "two-axes" {
        case["method"] = route.into();
    }
    case
}

pub(super) fn bond(draws: &mut Draws) -> Trial {
    let mut case = firm(draws);
    if draws.chance(0.8) {
        case["payoff"] = json!({"kind": "bond", "face": 100});
    }
    add_recoveries(draws, &mut case);
    case["coupons"] = draw_coupons(draws, &case, true);
    judged(case)
}

pub(super) fn swap(draws: &mut Draws) -> Trial {
    let mut case = firm(draws);
    case["payoff"] = json!({
        "kind": "cds", "spread": draws.log_uniform(0.002, 0.1), "notional": draws.pick([1.0, 1e7]),
        "recovery": draws.uniform(0.1, 0.6), "recovery_at_barrier": draws.uniform(0.1, 0.6),
        "payments_per_year": draws.pick([0, 1, 4, 4]), "accrued_at_default": draws.chance(0.75),
    });
    Trial::new(case).judged_by(|case, _| Ok(judges::coupons::swap(case)))
}

/// Along a history or along simulated paths.
pub(super) fn along_paths(draws: &mut Draws) -> Trial {
    if draws.chance(0.5) {
        let mut case = market_like(draws);
        case["coupons"] = draw_coupons(draws, &case, false);
        return paths::history_of(draws, case);
    }
    let mut trial = paths::simulation(draws);
    // What a default pays is paid on the next date, which is worth the same only with no interest.
    let accrues = draws.chance(0.5);
    if accrues {
        trial.case["rate"] = 0.into();
    }
    trial.case["coupons"] = draw_coupons(draws, &trial.case, accrues);
    trial
}
