//! The cases of lrm-hedge.

mod coupons;
mod formulas;
mod judges;
mod paths;
mod risk;
mod small_volatility;

use serde_json::{Value, json};

use self::judges::{Holdings, Market, number};
use super::{DAY, Family};
use crate::audit::draws::Draws;
use crate::audit::trial::Trial;

pub(super) const FAMILIES: &[Family] = &[
    Family { name: "lrm-hedge, fourier", cases: 200, draw: |draws| judged(european(draws)) },
    Family { name: "lrm-hedge, one-axis", cases: 40, draw: |draws| judged(one_axis(draws)) },
    Family { name: "lrm-hedge, two-axes", cases: 20, draw: two_axes },
    Family { name: "lrm-hedge, closed forms", cases: 100, draw: closed_form },
    Family { name: "lrm-hedge, Kou barriers", cases: 100, draw: kou_barrier },
    Family {
        name: "lrm-hedge, small volatility",
        cases: 100,
        draw: small_volatility::constant_hazard,
    },
    Family {
        name: "lrm-hedge, small volatility and a varying hazard",
        cases: 50,
        draw: small_volatility::varying_hazard,
    },
    Family { name: "lrm-hedge, stepped payoffs", cases: 100, draw: formulas::stepped_payoff },
    Family { name: "lrm-hedge, stepped hazards", cases: 100, draw: formulas::stepped_hazard },
    Family { name: "lrm-hedge, stepped densities", cases: 50, draw: formulas::stepped_density },
    Family { name: "lrm-hedge, restated", cases: 50, draw: formulas::restated },
    Family { name: "lrm-hedge, histories", cases: 50, draw: paths::history },
    Family { name: "lrm-hedge, simulation", cases: 50, draw: paths::simulation },
    Family { name: "lrm-hedge, coupon bonds", cases: 100, draw: coupons::bond },
    Family { name: "lrm-hedge, coupons of swaps", cases: 100, draw: coupons::swap },
    Family { name: "lrm-hedge, coupons along paths", cases: 50, draw: coupons::along_paths },
    Family { name: "lrm-hedge, risk of a diffusion", cases: 100, draw: risk::diffusion },
    Family { name: "lrm-hedge, risk under jumps", cases: 100, draw: risk::european },
    Family { name: "lrm-hedge, risk of jumps through a barrier", cases: 50, draw: risk::perpetual },
];

/// A case, with an independent `answer` if there is one.
fn answered(case: Value, answer: Option<Holdings>) -> Trial {
    let spot = number(&case["asset"]["spot"]);
    Trial::new(case)
        .judged_by(move |_, _| Ok(answer.map(|own| own.outputs(spot)).unwrap_or_default()))
}

fn judged(case: Value) -> Trial {
    let answer = judges::named(&case);
    answered(case, answer)
}

/// A call or a put on a share with no jumps, with a hazard of 20 to 1,000 basis points.
fn market_like(draws: &mut Draws) -> Value {
    let rate = draws.uniform(0.0, 0.07);
    let growth = draws.pick([-0.5, 1.0, 1.0]) * draws.uniform(0.002, 0.05);
    json!({
        "model": "lrm-hedge", "maturity": draws.log_uniform(0.1, 10.0), "rate": rate,
        "asset": {"spot": 100, "volatility": draws.uniform(0.1, 0.45), "dividend_yield": rate - growth},
        "payoff": {"kind": draws.pick(["call", "put"]), "strike": draws.uniform(85.0, 115.0)},
        "hazard": {"kind": "constant", "rate": draws.log_uniform(0.002, 0.1)},
    })
}

/// Jumps of this `kind` as they are fitted to shares, or none.
fn jumps(draws: &mut Draws, kind: &str) -> Value {
    match kind {
        "kou" => {
            json!({"kind": kind, "intensity": draws.log_uniform(0.2, 10.0), "up_probability": draws.uniform(0.1, 0.6), "up_rate": draws.log_uniform(10.0, 50.0), "down_rate": draws.log_uniform(4.0, 40.0)})
        }
        "merton" => {
            json!({"kind": kind, "intensity": draws.log_uniform(0.1, 1.0), "mean": draws.uniform(-0.25, 0.05), "std_dev": draws.log_uniform(0.01, 0.3)})
        }
        _ => Value::Null,
    }
}

/// A price between so many standard deviations of the diffusion from the spot.
fn price_near(draws: &mut Draws, case: &Value, least: f64, most: f64) -> f64 {
    let market = Market::of(case);
    market.spot * (draws.uniform(least, most) * market.deviation()).exp()
}

fn add_recoveries(draws: &mut Draws, case: &mut Value) {
    for key in ["barrier_recovery", "hazard_recovery"] {
        if draws.chance(0.5) {
            case[key] = draws.uniform(1.0, 40.0).into();
        }
    }
}

/// Black and Scholes's barriers and lookbacks, and Merton's jumps with a premium on the grid.
fn closed_form(draws: &mut Draws) -> Trial {
    let mut case = market_like(draws);
    match draws.pick(["barrier", "lookback", "merton"]) {
        "barrier" => {
            case["barrier"] = price_near(draws, &case, -2.0, -0.001).into();
            case["method"] = draws.pick(["adaptive", "two-axes"]).into();
            add_recoveries(draws, &mut case);
        }
        "lookback" => {
            let lower = price_near(draws, &case, -1.5, 0.0);
            case["asset"]["running_minimum"] = draws.pick([100.0, lower]).into();
            case["payoff"] = "lookback-call".into();
        }
        kind => {
            case["asset"]["jumps"] = jumps(draws, kind);
            case["asset"]["expected_return"] = draws.uniform(0.0, 0.06).into();
            case["method"] = "one-axis".into();
        }
    }
    judged(case)
}

/// Half of them run for 10 to 30 years.
fn kou_barrier(draws: &mut Draws) -> Trial {
    let mut case = market_like(draws);
    if draws.chance(0.5) {
        case["maturity"] = draws.uniform(10.0, 30.0).into();
    }
    case["asset"]["volatility"] = draws.log_uniform(0.05, 0.4).into();
    case["asset"]["jumps"] = jumps(draws, "kou");
    case["asset"]["expected_return"] = draws.chance(0.5).then(|| draws.uniform(0.0, 0.06)).into();
    case["barrier"] = (100.0 * (-draws.log_uniform(0.01, 1.0)).exp()).into();
    if draws.chance(0.3) {
        case["payoff"] = json!({"kind": "bond", "face": 100});
    }
    add_recoveries(draws, &mut case);
    judged(case)
}

fn european(draws: &mut Draws) -> Value {
    // Frequent jumps are small ones.
    let intensity = draws.log_uniform(0.1, 300.0);
    let (scale, alpha, index) =
        (intensity.max(1.0).sqrt().recip(), draws.log_uniform(6.0, 30.0), draws.uniform(0.1, 1.7));
    let kinds = [
        Value::Null,
        json!({"kind": "merton", "intensity": intensity, "mean": scale * draws.uniform(-0.3, 0.1), "std_dev": scale * draws.uniform(0.02, 0.3)}),
        json!({"kind": "kou", "intensity": intensity, "up_probability": draws.uniform(0.0, 1.0), "up_rate": draws.log_uniform(8.0, 40.0) / scale, "down_rate": draws.log_uniform(3.0, 30.0) / scale}),
        json!({"kind": "variance-gamma", "sigma": draws.uniform(0.08, 0.4), "theta": draws.uniform(-0.3, 0.15), "nu": draws.log_uniform(0.03, 0.8)}),
        json!({"kind": "nig", "alpha": alpha, "beta": alpha * draws.uniform(-0.6, 0.2), "delta": draws.log_uniform(0.1, 1.0)}),
        json!({"kind": "cgmy", "c": draws.log_uniform(0.1, 1.0) / (1.0 + 2.0 * index * index), "g": draws.log_uniform(2.0, 15.0), "m": draws.log_uniform(5.0, 20.0), "y": index}),
    ];
    let asset = json!({
        "spot": 100, "volatility": draws.or_limit(0.05, 0.6), "dividend_yield": draws.uniform(0.0, 0.04), "jumps": draws.pick(kinds),
        "expected_return": draws.chance(0.5).then(|| draws.uniform(-0.03, 0.08)),
    });
    json!({
        "model": "lrm-hedge", "maturity": draws.log_uniform(5.0 * DAY, 6.0), "rate": draws.uniform(-0.01, 0.08), "asset": asset,
        "payoff": {"kind": draws.pick(["call", "put"]), "strike": draws.uniform(85.0, 115.0)}, "hazard": {"kind": "constant", "rate": draws.or_limit(0.01, 1.0)},
    })
}

fn one_axis(draws: &mut Draws) -> Value {
    let mut case = european(draws);
    case["barrier"] = (100.0
        * (-0.3 * draws.log_uniform(0.03, 1.5) * case["maturity"].as_f64().unwrap_or(1.0).sqrt())
            .exp())
    .into();
    if draws.chance(0.3) {
        case["payoff"] = json!({"kind": "bond", "face": 100});
        case["hazard"] = json!({"kind": "level-exponential", "scale": draws.log_uniform(0.1, 3.0), "decay": 0.03});
        case["barrier_recovery"] = 30.into();
    }
    case
}

fn two_axes(draws: &mut Draws) -> Trial {
    let mut case = one_axis(draws);
    case["asset"]["running_minimum"] = if draws.chance(0.5) {
        100.0
    } else {
        draws.uniform(case["barrier"].as_f64().unwrap_or(100.0), 100.0)
    }
    .into();
    case["hazard"] = json!({"kind": "drawup-exponential", "scale": draws.log_uniform(0.05, 1.0), "decay": draws.log_uniform(0.01, 0.3)});
    if draws.chance(0.2) {
        case["payoff"] = "lookback-call".into();
    }
    Trial::new(case)
}
