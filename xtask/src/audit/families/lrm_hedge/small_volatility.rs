//! Diffusions with little noise, whose drift is towards the barrier or away from it.

use serde_json::{Value, json};

use super::formulas::formula;
use super::judges::{self, Digital, Market, black_scholes, number};
use super::{add_recoveries, answered, market_like};
use crate::audit::draws::Draws;
use crate::audit::trial::Trial;

/// A price within two standard deviations of the forward, where the noise matters most, or else
/// anywhere along the way.
fn price_on_path(draws: &mut Draws, market: &Market) -> f64 {
    let share = if draws.chance(0.6) { 1.0 } else { draws.uniform(0.0, 1.5) };
    market.spot
        * (share * market.drift() * market.term + draws.uniform(-2.0, 2.0) * market.deviation())
            .exp()
}

fn quiet_market(draws: &mut Draws) -> Value {
    let mut case = market_like(draws);
    let growth = draws.pick([-1.0, 1.0]) * draws.log_uniform(0.005, 0.1);
    case["asset"]["dividend_yield"] = (number(&case["rate"]) - growth).into();
    case["asset"]["volatility"] = draws.log_uniform(1e-5, 0.03).into();
    let strike = price_on_path(draws, &Market::of(&case));
    case["payoff"] = json!({"kind": draws.pick(["call", "put"]), "strike": strike});
    case
}

/// On the path if that falls, and otherwise within the layer from which it can be reached.
fn add_barrier(draws: &mut Draws, case: &mut Value) {
    let market = Market::of(case);
    let layer = (0.5 * market.volatility.powi(2) / market.drift().abs()).min(market.deviation());
    let near = market.spot * (-draws.log_uniform(0.1, 50.0) * layer).exp();
    case["barrier"] =
        Some(price_on_path(draws, &market)).filter(|&own| own < market.spot).unwrap_or(near).into();
    add_recoveries(draws, case);
}

pub(super) fn constant_hazard(draws: &mut Draws) -> Trial {
    let mut case = quiet_market(draws);
    if draws.chance(0.25) {
        case["payoff"] = "lookback-call".into();
        let lower = price_on_path(draws, &Market::of(&case)).min(100.0);
        case["asset"]["running_minimum"] = draws.pick([100.0, lower]).into();
    } else {
        add_barrier(draws, &mut case);
    }
    let answer = judges::named(&case);
    answered(case, answer)
}

pub(super) fn varying_hazard(draws: &mut Draws) -> Trial {
    let mut case = quiet_market(draws);
    let market = Market::of(&case);
    if draws.chance(0.3) {
        return linear_in_logarithm(draws, case);
    }
    if draws.chance(0.6) {
        add_barrier(draws, &mut case);
    }
    let (scale, level) = (draws.log_uniform(0.02, 0.5), price_on_path(draws, &market));
    let hazards = [
        json!({"kind": "drawup-exponential", "scale": scale, "decay": draws.log_uniform(0.01, 0.3)}),
        json!({"kind": "level-exponential", "scale": 20.0 * scale, "decay": 0.03}),
        formula(format!("0.01 + {scale} * (S < {level})")),
    ];
    case["hazard"] = draws.pick(hazards);
    // The grid shares nothing with the small-noise method, but is quick only with a modest drift.
    let peclet_number = market.drift().abs() * market.term / market.deviation();
    if (6.0..30.0).contains(&peclet_number) && case["hazard"]["kind"] != "drawup-exponential" {
        return Trial::new(case).judged_by_method("one-axis");
    }
    Trial::new(case)
}

/// The integral of such a hazard is normal, so it only discounts the claim and moves the forward.
fn linear_in_logarithm(draws: &mut Draws, mut case: Value) -> Trial {
    let market = Market { hazard: draws.log_uniform(0.05, 1.0), ..Market::of(&case) };
    let Market { hazard, term, .. } = market;
    let (travel, variance) = (market.drift() * term, market.deviation().powi(2));
    let slope = draws.uniform(-1.0, 1.0) * hazard / (travel.abs() + 10.0 * variance.sqrt());
    case["hazard"] = formula(format!("max({hazard} + ({slope}) * ln(S / 100), 0)"));
    let payoff = Digital::of(&case["payoff"]).unwrap_or_default();
    let value = |shift: f64| {
        let exponent = slope * term * (slope * term * variance / 6.0 - 0.5 * travel - shift);
        exponent.exp()
            * black_scholes::knock_out_value(
                &market,
                &payoff,
                shift - 0.5 * slope * term * variance,
            )
    };
    answered(case, Some(black_scholes::differentiated(&market, 0.0, value)))
}
