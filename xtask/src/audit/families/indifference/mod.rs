//! The cases of indifference.

mod baskets;
mod cole_hopf;
mod crank_nicolson;
mod formulas;
mod many_assets;
mod market;
mod simulated;
mod two_assets;

use obligor::Report;
use serde_json::{Value, json};

use self::market::Payoff;
use super::Family;
use crate::audit::draws::Draws;
use crate::audit::outputs::{outputs, solve};
use crate::audit::trial::{Evidence, Judge, Trial, overlaid};

pub(super) const FAMILIES: &[Family] = &[
    Family { name: "indifference, constant coefficients", cases: 120, draw: indifference },
    Family { name: "indifference, varying coefficients", cases: 100, draw: varying },
    Family { name: "indifference, steps and term structures", cases: 200, draw: formulas::in_time },
    Family { name: "indifference, steps in the price", cases: 100, draw: formulas::in_price },
    Family { name: "indifference, restated", cases: 100, draw: formulas::restated },
    Family { name: "indifference, windows on two assets", cases: 100, draw: two_assets::windows },
    Family { name: "indifference, baskets as formulas", cases: 100, draw: baskets::as_formulas },
    Family {
        name: "indifference, many assets, one axis",
        cases: 100,
        draw: many_assets::on_one_axis,
    },
    Family {
        name: "indifference, simulated geometric",
        cases: 100,
        draw: many_assets::simulated_geometric,
    },
    Family {
        name: "indifference, simulated sums",
        cases: 50,
        draw: many_assets::independent_options,
    },
    Family { name: "indifference, simulated extremes", cases: 50, draw: simulated::extremes },
    Family {
        name: "indifference, simulated beside the grid",
        cases: 100,
        draw: simulated::beside_grid,
    },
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
    if case["assets"][1].is_null() && case["default"].is_null() {
        return Trial::new(case)
            .judged_by(|case, _| Ok(cole_hopf::outputs(case, &Payoff::put(100.0))));
    }
    refined_lightly(case, 0.1)
}

/// Judged by a solve with a quarter of the error, within this `effort`. With two assets the usual
/// twentieth would take most of the audit's time.
fn refined_lightly(case: Value, effort: f64) -> Trial {
    let mut trial = Trial::new(case);
    if !trial.case["assets"][1].is_null() {
        let answers = move |case: &Value, report: &Report| {
            let keys = json!({"tolerance": 0.25 * report.error_estimate(), "effort": effort});
            solve(&overlaid(case, &keys)).map(|finer| outputs(&finer))
        };
        trial.judges.push(Judge { evidence: Evidence::Finer, answers: Box::new(answers) });
    }
    trial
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
    refined_lightly(case, 0.06)
}
