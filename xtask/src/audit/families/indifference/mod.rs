//! The cases of indifference.

use serde_json::json;

use super::Family;
use crate::audit::draws::Draws;
use crate::audit::trial::Trial;

pub(super) const FAMILIES: &[Family] = &[
    Family { name: "indifference, constant coefficients", cases: 200, draw: indifference },
    Family { name: "indifference, varying coefficients", cases: 100, draw: varying },
];

fn indifference(draws: &mut Draws) -> Trial {
    let asset = |draws: &mut Draws| json!({"spot": draws.uniform(70.0, 130.0), "drift": draws.uniform(-0.05, 0.2), "market_volatility": draws.uniform(-0.2, 0.4), "own_volatility": draws.or_limit(0.05, 0.4)});
    let (assets, payoff) = match draws.pick([0, 1, 2]) {
        0 => (vec![asset(draws)], json!({"kind": "basket-put", "strike": 100, "weights": [1]})),
        1 => (
            vec![asset(draws), asset(draws)],
            json!({"kind": "basket-put", "strike": 100, "weights": [0.5, 0.5]}),
        ),
        _ => (
            vec![asset(draws), asset(draws)],
            json!({"kind": "vulnerable-put", "strike": 100, "liabilities": draws.uniform(50.0, 120.0), "deadweight_loss": draws.uniform(0.0, 0.6)}),
        ),
    };
    let mut case = json!({
        "model": "indifference", "risk_aversion": draws.log_uniform(1e-4, 1.0), "maturity": draws.log_uniform(0.02, 4.0), "assets": assets, "payoff": payoff,
        "index": {"drift": draws.uniform(0.0, 0.12), "market_volatility": draws.uniform(0.1, 0.3), "own_volatility": draws.or_limit(0.02, 0.2)},
    });
    if draws.chance(0.25) {
        case["default"] =
            json!({"intensity": draws.log_uniform(0.01, 0.5), "recovery": draws.uniform(0.0, 0.9)});
    }
    Trial::new(case)
}

/// The first asset's volatility falls as its price rises, or its drift and volatility move in time.
fn varying(draws: &mut Draws) -> Trial {
    let mut case = indifference(draws).case;
    let (asset, level) = (&mut case["assets"][0], draws.log_uniform(0.05, 0.4));
    if draws.chance(0.6) {
        let (key, skew) =
            (draws.pick(["own_volatility", "market_volatility"]), draws.uniform(0.0, 0.8));
        asset[key] = format!("{level} * (1 + {skew} * (100 - S1) / (100 + S1))").into();
    } else {
        asset["own_volatility"] =
            json!({"intercept": level, "slope": level * draws.uniform(-0.2, 0.3)});
        asset["drift"] =
            json!({"breaks": [draws.log_uniform(0.01, 2.0)], "values": [asset["drift"], 0.05]});
    }
    Trial::new(case)
}
