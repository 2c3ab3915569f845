//! The cases of lrm-hedge.

use serde_json::{Value, json};

use super::{DAY, Family};
use crate::audit::draws::Draws;
use crate::audit::trial::Trial;

pub(super) const FAMILIES: &[Family] = &[
    Family { name: "lrm-hedge, fourier", cases: 200, draw: |draws| Trial::new(european(draws)) },
    Family { name: "lrm-hedge, one-axis", cases: 200, draw: one_axis },
    Family { name: "lrm-hedge, two-axes", cases: 200, draw: two_axes },
];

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

fn one_axis(draws: &mut Draws) -> Trial {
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
    Trial::new(case)
}

fn two_axes(draws: &mut Draws) -> Trial {
    let mut case = one_axis(draws).case;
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
