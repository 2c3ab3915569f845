//! The cases of delayed-bsde.

mod barriers;
mod black;
mod case;
mod delay_equation;
mod different_rates;
mod lagged;
mod netting;
mod windows;

use serde_json::{Value, json};

use super::{DAY, Family};
use crate::audit::draws::Draws;
use crate::audit::trial::Trial;

pub(super) const FAMILIES: &[Family] = &[
    Family {
        name: "delayed-bsde, reduction",
        cases: 200,
        draw: |draws| delay_equation::judged(collateralised(draws, true, true)),
    },
    Family {
        name: "delayed-bsde, windows in time",
        cases: 100,
        draw: |draws| delay_equation::with_windows(collateralised(draws, true, true), draws),
    },
    Family { name: "delayed-bsde, finite-differences", cases: 150, draw: undelayed },
    Family { name: "delayed-bsde, different rates", cases: 100, draw: different_rates::draw },
    Family {
        name: "delayed-bsde, windows in cash flows",
        cases: 100,
        draw: windows::in_cash_flows,
    },
    Family { name: "delayed-bsde, windows in price", cases: 100, draw: windows::along_the_price },
    Family { name: "delayed-bsde, regression", cases: 20, draw: regressed },
    Family { name: "delayed-bsde, lagged exposures", cases: 20, draw: lagged::draw },
    Family { name: "delayed-bsde, barriers", cases: 14, draw: barriers::draw },
    Family { name: "delayed-bsde, sets, dated payments", cases: 100, draw: netting::dated },
    Family { name: "delayed-bsde, sets, seasoned", cases: 100, draw: netting::seasoned },
    Family { name: "delayed-bsde, sets, wrong-way grid", cases: 50, draw: netting::on_grid },
    Family { name: "delayed-bsde, sets, linear regression", cases: 12, draw: netting::linear },
    Family {
        name: "delayed-bsde, sets, nonlinear regression",
        cases: 12,
        draw: netting::nonlinear,
    },
    Family { name: "delayed-bsde, sets, risk-free close-out", cases: 20, draw: netting::risk_free },
    Family { name: "delayed-bsde, sets, baskets", cases: 20, draw: netting::baskets },
];

fn collateralised(draws: &mut Draws, linear: bool, delayed: bool) -> Value {
    let pair = |draws: &mut Draws, high: f64| {
        let first = draws.uniform(0.0, high);
        [first, if linear { first } else { draws.uniform(0.0, high) }]
    };
    let (funding, repo, intensities, collateral) =
        (pair(draws, 0.1), pair(draws, 0.05), pair(draws, 0.3), pair(draws, 0.04));
    let leg = |draws: &mut Draws| json!({"kind": draws.pick(["call", "put", "forward"]), "strike": draws.uniform(80.0, 120.0), "quantity": draws.uniform(-2.0, 2.0)});
    json!({
        "model": "delayed-bsde", "adjustments": false, "maturity": if draws.chance(0.1) { DAY } else { draws.log_uniform(0.1, 5.0) },
        "asset": {"spot": 100, "volatility": draws.or_limit(0.02, 0.6)}, "payoff": [leg(draws), leg(draws)],
        "funding": {"borrow": funding[0], "lend": funding[1]},
        "hedge_financing": if draws.chance(0.3) { json!("treasury") } else { json!({"kind": "repo", "short_stock": repo[0], "long_stock": repo[1]}) },
        "counterparty": {"intensity": intensities[0], "loss_given_default": 0.6}, "own": {"intensity": intensities[1], "loss_given_default": 0.6},
        "collateral": {
            "fraction": draws.uniform(0.0, 1.0), "window": if delayed { draws.log_uniform(1e-3, 1.0) } else { 0.0 }, "scheme": draws.pick(["moving-average", "lag"]),
            "rate_held": collateral[0], "rate_posted": collateral[1], "past_value": draws.chance(0.4).then(|| draws.uniform(-20.0, 20.0)),
        },
    })
}

/// With every adjustment, and judged by the same model said another way.
fn undelayed(draws: &mut Draws) -> Trial {
    let mut case = collateralised(draws, false, false);
    case["adjustments"] = true.into();
    case::restated(Trial::new(case), draws)
}

/// Most are linear, so that the delay equation can judge them, and half of those have windows.
fn regressed(draws: &mut Draws) -> Trial {
    let linear = draws.chance(0.75);
    let mut case = collateralised(draws, linear, true);
    case["method"] = "regression".into();
    if !linear {
        case["adjustments"] = true.into();
        return Trial::new(case).refined_with(json!({"method": {"kind": "regression", "seed": 1}}));
    }
    // It cannot move the value, but makes the paths drift at another rate than the hedge's.
    case["risk_free_rate"] = draws.uniform(0.0, 0.06).into();
    if draws.chance(0.5) {
        delay_equation::with_windows(case, draws)
    } else {
        delay_equation::judged(case)
    }
}
