//! Options on two or three assets, written as formulas with one kink.

use serde_json::json;

use super::market;
use crate::audit::draws::Draws;
use crate::audit::trial::{Trial, overlaid, solve_finely};

/// A geometric put, against the closed form on its one axis, or a put on a sum, against the named one.
pub(super) fn as_formulas(draws: &mut Draws) -> Trial {
    let count = if draws.chance(0.15) { 3 } else { 2 };
    let assets = (0..count).map(|_| market::asset(draws)).collect();
    let mut case = market::case(draws, assets, [1e-3, 0.2]);
    case["units"] = 1.into();
    if draws.chance(0.25) {
        case["market"] = "unhedged".into();
    }
    let weights: Vec<f64> =
        (0..count).map(|_| draws.pick([1.0, 1.0, -1.0]) * draws.log_uniform(0.05, 0.7)).collect();
    let (total, moneyness) = (weights.iter().sum::<f64>(), draws.uniform(-0.15, 0.15));
    let terms = |operator: &str| -> Vec<String> {
        weights.iter().zip(1..).map(|(weight, i)| format!("S{i} {operator} ({weight})")).collect()
    };
    let written = |strike: f64, underlying: String| {
        let formula = format!("max({strike} - ({underlying}), 0)");
        Trial::new(overlaid(&case, &json!({"payoff": {"kind": "formula", "formula": formula}})))
    };
    let named = |kind: &str, strike: f64| {
        overlaid(&case, &json!({"payoff": {"kind": kind, "strike": strike, "weights": weights}}))
    };
    if draws.chance(0.5) {
        let strike = 100.0 * (total + moneyness);
        return written(strike, terms("*").join(" + ")).restated_as(named("basket-put", strike));
    }
    // The factor brings the underlying to 100 today.
    let (strike, factor) = (100.0 * (1.0 + moneyness), 100.0_f64.powf(1.0 - total));
    let keys = json!({"method": "closed-form", "units": factor});
    let exact = overlaid(&named("geometric-put", strike / factor), &keys);
    written(strike, format!("{factor} * {}", terms("^").join(" * ")))
        .judged_by(move |_, report| solve_finely(&exact, report, 1.0))
}
