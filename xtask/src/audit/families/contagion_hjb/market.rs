//! Cases at market intensities: 20 to 300 basis points and loadings of 0.05 to 0.2, so that most
//! break Feller's condition.

use std::f64::consts::FRAC_PI_2;

use obligor::{Report, Result};
use serde_json::{Value, json};

use super::judges;
use crate::audit::draws::Draws;
use crate::audit::outputs::Outputs;
use crate::audit::trial::{Evidence, Judge, Trial};

/// A firm whose loadings point along `angle`, in a market of `count` entries. One bond in six
/// matures at the horizon.
fn firm(draws: &mut Draws, count: usize, horizon: f64, angle: f64) -> Value {
    let (intensity, volatility) = (draws.log_uniform(0.002, 0.03), draws.uniform(0.05, 0.2));
    let contagion: Vec<f64> = (0..count).map(|_| draws.log_uniform(0.001, 0.02)).collect();
    json!({
        "intensity": intensity, "mean_reversion": draws.uniform(0.15, 0.8),
        "long_run": intensity * draws.log_uniform(0.5, 2.0), "contagion": contagion,
        "factor_loadings": [volatility * angle.cos(), volatility * angle.sin()],
        "bond": {
            "coupon": draws.uniform(0.03, 0.05), "recovery": draws.uniform(0.2, 0.5),
            "maturity": horizon + draws.uniform(-1.0, 5.0).max(0.0),
        },
    })
}

/// A market with a firm for each of the `angles`, whose premia change at the first default.
pub(super) fn case(draws: &mut Draws, angles: &[f64]) -> Value {
    let horizon = draws.uniform(1.0, 5.0);
    let firms: Vec<Value> =
        angles.iter().map(|&angle| firm(draws, angles.len(), horizon, angle)).collect();
    let factor_premia = [(); 2].map(|()| [(); 2].map(|()| draws.uniform(-0.25, 0.25)));
    json!({
        "model": "contagion-hjb", "rate": draws.uniform(0.01, 0.04), "horizon": horizon, "firms": firms,
        "utility_exponent": if draws.chance(0.1) { 0.0 } else { 1.0 - draws.log_uniform(0.4, 6.0) },
        "default_premium": [draws.uniform(-0.55, -0.1), draws.uniform(-0.6, -0.2)],
        "factor_premium": factor_premia,
    })
}

/// A market of so many firms, any two of which have a correlation from 0 to 1.
pub(super) fn correlated(draws: &mut Draws, count: usize) -> Value {
    let angles: Vec<f64> = (0..count).map(|_| draws.uniform(0.0, FRAC_PI_2)).collect();
    case(draws, &angles)
}

pub(super) fn no_loadings(draws: &mut Draws) -> Trial {
    let count = draws.pick([1, 2, 2, 3]);
    let mut case = correlated(draws, count);
    (0..count).for_each(|i| case["firms"][i]["factor_loadings"] = json!([0, 0]));
    case["firms"][0]["count"] = json!(if count < 3 { draws.pick([1, 2]) } else { 1 });
    Trial::new(case).judged_by_method("closed-form")
}

pub(super) fn one_firm(draws: &mut Draws) -> Trial {
    Trial::new(correlated(draws, 1)).judged_by(|case, _| Ok(judges::independent_firms(case)))
}

pub(super) fn independent_firms(draws: &mut Draws) -> Trial {
    let mut case = case(draws, &[0.0, FRAC_PI_2]);
    (0..2).for_each(|i| case["firms"][i]["contagion"] = json!([0, 0]));
    // A premium that reads the defaults, though to no effect, keeps both firms on one grid.
    let premium = &case["default_premium"][0];
    case["default_premium"] = json!([premium, format!("{premium} + 0*m")]);
    case["factor_premium"] = json!([case["factor_premium"][0]]);
    Trial::new(case).judged_by(|case, _| Ok(judges::independent_firms(case)))
}

pub(super) fn two_firms(draws: &mut Draws) -> Trial {
    restated(correlated(draws, 2), judges::in_reverse_order)
}

pub(super) fn pool(draws: &mut Draws) -> Trial {
    let mut case = correlated(draws, 1);
    case["firms"][0]["count"] = json!(2);
    // Listed firms are a sharp judge only if their intensities stay away from zero.
    if draws.chance(0.5) {
        return Trial::new(case);
    }
    let angle = draws.uniform(0.0, FRAC_PI_2);
    case["firms"][0]["factor_loadings"] = json!([0.005 * angle.cos(), 0.005 * angle.sin()]);
    restated(case, judges::as_listed_firms)
}

pub(super) fn restated(
    case: Value,
    answers: impl Fn(&Value, &Report) -> Result<Outputs> + 'static,
) -> Trial {
    let mut trial = Trial::new(case);
    trial.judges.push(Judge { evidence: Evidence::Restated, answers: Box::new(answers) });
    trial
}

pub(super) fn simulation(draws: &mut Draws) -> Trial {
    let mut case = correlated(draws, 1);
    let (seed, measure) =
        (draws.uniform(0.0, 1e9) as u64, draws.pick(["real-world", "real-world", "pricing"]));
    case["simulation"] =
        json!({"paths": 1000, "steps_per_year": 8, "seed": seed, "measure": measure});
    let finer = json!({"paths": 4000, "steps_per_year": 12, "seed": seed + 1, "measure": measure});
    Trial::new(case)
        .judged_by(|case, _| Ok(judges::simulated_firm(case)))
        .refined_with(json!({"simulation": finer}))
}
