//! The risk process.

use obligor::Estimate;
use serde_json::{Value, json};

use super::coupons::draw_coupons;
use super::judges::{self, number};
use super::{add_recoveries, answered, judged, jumps, market_like, price_near};
use crate::audit::Outputs;
use crate::audit::draws::Draws;
use crate::audit::trial::Trial;

fn outputs(variance: Estimate) -> Outputs {
    let root = variance.value().sqrt();
    let deviation = Estimate::new(root, variance.error() / root);
    [("risk.variance".into(), variance), ("risk.deviation".into(), deviation)].into()
}

/// A case that asks for the risk, with a premium, and perhaps at a later time.
fn asking(draws: &mut Draws) -> Value {
    let mut case = market_like(draws);
    case["maturity"] = draws.log_uniform(0.25, 5.0).into();
    case["asset"]["expected_return"] = draws.uniform(0.0, 0.08).into();
    case["risk"] = json!({});
    if draws.chance(0.3) {
        case["time"] = (draws.uniform(0.0, 0.7) * number(&case["maturity"])).into();
    }
    case
}

/// Calls, puts and coupon bonds, mostly with a barrier, on one axis or two.
pub(super) fn diffusion(draws: &mut Draws) -> Trial {
    let mut case = asking(draws);
    if draws.chance(0.5) {
        case["payoff"] = json!({"kind": "bond", "face": 100});
        case["coupons"] = draw_coupons(draws, &case, false);
    }
    if draws.chance(0.8) {
        case["barrier"] = price_near(draws, &case, -2.0, -0.05).into();
        case["method"] = draws.pick(["adaptive", "adaptive", "two-axes"]).into();
    }
    add_recoveries(draws, &mut case);
    judged(case).judged_by(|case, _| Ok(outputs(judges::risk::of_diffusion(case))))
}

pub(super) fn european(draws: &mut Draws) -> Trial {
    let mut case = asking(draws);
    let gamma = json!({"kind": "variance-gamma", "sigma": draws.uniform(0.08, 0.25), "theta": draws.uniform(-0.25, 0.05), "nu": draws.log_uniform(0.05, 0.4)});
    let kinds = [jumps(draws, "merton"), jumps(draws, "kou"), gamma];
    case["asset"]["jumps"] = draws.pick(kinds);
    if draws.chance(0.3) {
        case["hazard"] = Value::Null;
    }
    judged(case).judged_by(|case, _| Ok(outputs(judges::risk::of_european(case))))
}

/// A bond so long that it is all but perpetual, on a firm that may jump through its barrier.
pub(super) fn perpetual(draws: &mut Draws) -> Trial {
    let (rate, hazard) = (draws.uniform(0.04, 0.1), draws.uniform(0.06, 0.15));
    let falls = json!({"kind": "kou", "intensity": draws.log_uniform(0.1, 2.0), "up_probability": 0, "up_rate": 10, "down_rate": draws.log_uniform(3.0, 15.0)});
    let mut case = json!({
        "model": "lrm-hedge", "maturity": 18.0 / (rate + hazard), "rate": rate, "barrier": draws.uniform(40.0, 90.0), "risk": {},
        "asset": {"spot": 100, "volatility": draws.uniform(0.15, 0.35), "dividend_yield": rate - draws.uniform(0.0, 0.04), "jumps": falls},
        "payoff": {"kind": "bond", "face": 100}, "coupons": {"running_rate": draws.uniform(5.0, 15.0)},
        "hazard": {"kind": "constant", "rate": hazard},
    });
    add_recoveries(draws, &mut case);
    let (holdings, risk) = judges::perpetual::bond(&case);
    answered(case, Some(holdings)).judged_by(move |_, _| Ok(outputs(risk)))
}
