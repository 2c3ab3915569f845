//! Many firms, large pools, early maturities and premia as formulas.

use std::f64::consts::FRAC_PI_2;

use serde_json::{Value, json};

use super::affine::{Firm, Variation};
use super::chain::{self, Premium};
use super::{judges, market};
use crate::audit::draws::Draws;
use crate::audit::trial::Trial;

fn whole_number(draws: &mut Draws, low: usize, high: usize) -> usize {
    draws.uniform(low as f64, high as f64 + 1.0) as usize
}

/// A market at market intensities with entries of these `counts`, and no noise or mean reversion. An
/// entry's contagion is shared among its firms.
fn still(draws: &mut Draws, counts: &[usize]) -> Value {
    let mut case = market::correlated(draws, counts.len());
    for (i, &count) in counts.iter().enumerate() {
        let firm = &mut case["firms"][i];
        let contagion: Vec<f64> =
            counts.iter().map(|_| draws.log_uniform(0.002, 0.03) / count as f64).collect();
        (firm["count"], firm["defaulted"]) = (json!(count), json!(0));
        (firm["mean_reversion"], firm["contagion"]) = (json!(0), json!(contagion));
        firm["factor_loadings"] = json!([0, 0]);
    }
    case
}

fn premium(draws: &mut Draws) -> Premium {
    Premium { base: draws.uniform(-0.5, 0.1), ..Premium::default() }
}

/// The `case` with these `premia` by firm.
fn judged_by_chain(mut case: Value, premia: Vec<Premium>) -> Trial {
    for (i, premium) in premia.iter().enumerate() {
        case["firms"][i]["default_premium"] = json!(premium.formula());
    }
    Trial::new(case).judged_by(move |case, _| Ok(chain::answers(case, &premia)))
}

/// Up to eight firms with a factor each, whose premia are formulas of their own, and of whose bonds some
/// mature early. With a `cap`, one firm whose premium has a kink in its intensity.
fn independent(draws: &mut Draws, cap: bool) -> Trial {
    let count = if cap { 1 } else { whole_number(draws, 3, 8) };
    let mut case = market::case(draws, &vec![0.0; count]);
    case["factor_premium"] =
        json!([(0..count).map(|_| draws.uniform(-0.25, 0.25)).collect::<Vec<_>>()]);
    let (horizon, mut firms) = (super::affine::number(&case["horizon"]), Vec::new());
    for i in 0..count {
        let firm = &mut case["firms"][i];
        let mut loadings = vec![json!(0); count];
        loadings[i] = firm["factor_loadings"][0].clone();
        (firm["factor_loadings"], firm["contagion"]) = (json!(loadings), json!([]));
        if draws.chance(0.3) {
            firm["bond"]["maturity"] = json!(horizon * draws.uniform(0.2, 1.0));
        }
        let variation = Variation {
            per_year: draws.uniform(-0.04, 0.04),
            at_high_intensity: draws.uniform(-0.15, 0.3),
            cap: if cap { draws.uniform(0.005, 0.03) } else { f64::INFINITY },
        };
        let own =
            Firm { variation, default_premium: draws.uniform(-0.55, -0.1), ..Firm::new(&case, i) };
        case["firms"][i]["default_premium"] = json!(own.premium_formula());
        firms.push(own);
    }
    if cap {
        case["tolerance"] = json!(1e-5);
    }
    Trial::new(case).judged_by(move |case, _| Ok(judges::each_alone(case, &firms)))
}

pub(super) fn independent_with_formulas(draws: &mut Draws) -> Trial {
    independent(draws, false)
}

pub(super) fn capped_premium(draws: &mut Draws) -> Trial {
    independent(draws, true)
}

/// Up to three sectors in any order, with contagion that may run one way, pools and past defaults.
pub(super) fn sectors(draws: &mut Draws) -> Trial {
    let counts: Vec<usize> =
        (0..whole_number(draws, 4, 6)).map(|_| draws.pick([1, 1, 1, 1, 3])).collect();
    let sectors: Vec<usize> =
        (0..counts.len()).map(|i| if i < 2 { i } else { whole_number(draws, 0, 2) }).collect();
    let mut case = still(draws, &counts);
    for (i, sector) in sectors.iter().enumerate() {
        case["firms"][i]["defaulted"] = json!(usize::from(draws.chance(0.15)));
        for (j, other) in sectors.iter().enumerate() {
            if sector != other || draws.chance(0.25) {
                case["firms"][i]["contagion"][j] = json!(0);
            }
        }
    }
    judged_by_chain(case, counts.iter().map(|_| premium(draws)).collect())
}

pub(super) fn unlike_firms(draws: &mut Draws) -> Trial {
    let counts = vec![1; draws.pick([5, 5, 6])];
    let case = still(draws, &counts);
    let own = |_| Premium { per_default: draws.uniform(-0.05, 0.0), ..premium(draws) };
    judged_by_chain(case, counts.iter().map(own).collect())
}

/// Five or six firms with noise, of two kinds, against two pools. Feller's ratio is from 2 to 20.
pub(super) fn firms_of_two_kinds(draws: &mut Draws) -> Trial {
    let (mut pools, count) = (market::correlated(draws, 2), draws.pick([5, 5, 6]));
    for kind in 0..2 {
        let (firm, angle) = (Firm::new(&pools, kind), draws.uniform(0.0, FRAC_PI_2));
        let volatility =
            (2.0 * firm.reversion * firm.long_run / draws.log_uniform(2.0, 20.0)).sqrt();
        pools["firms"][kind]["factor_loadings"] =
            json!([volatility * angle.cos(), volatility * angle.sin()]);
    }
    let listed = |i: usize| {
        let mut firm = pools["firms"][i % 2].clone();
        firm["contagion"] = (0..count).map(|j| firm["contagion"][j % 2].clone()).collect();
        firm
    };
    let mut case = pools.clone();
    case["firms"] = (0..count).map(listed).collect();
    (pools["firms"][0]["count"], pools["firms"][1]["count"]) = (json!(3), json!(count - 3));
    market::restated(case, move |_, report| judges::as_pools(&pools, count, report))
}

pub(super) fn large_pools(draws: &mut Draws) -> Trial {
    let counts = if draws.chance(0.6) {
        vec![whole_number(draws, 40, 200)]
    } else {
        vec![whole_number(draws, 10, 30), whole_number(draws, 5, 10)]
    };
    let case = still(draws, &counts);
    let all = counts.iter().sum::<usize>() as f64;
    let own = |_| Premium { per_default: draws.pick([0.0, -0.3]) / all, ..premium(draws) };
    judged_by_chain(case, counts.iter().map(own).collect())
}

/// One pool with noise and mean reversion. A formula with a step in the defaults, though of no size, has
/// every count solved.
pub(super) fn large_pool_with_noise(draws: &mut Draws) -> Trial {
    let (mut case, count) = (market::correlated(draws, 1), whole_number(draws, 35, 70));
    case["firms"][0]["count"] = json!(count);
    case["firms"][0]["contagion"] = json!([draws.uniform(0.02, 0.2) / count as f64]);
    let mut every_count = case.clone();
    every_count["default_premium"][1] =
        json!(format!("{} + 0*(m < 2)", case["default_premium"][1]));
    Trial::new(case).restated_as(every_count)
}

/// Two or three entries, of which the first matures early, with premia that step in time, and the
/// strategy in one later state.
pub(super) fn early_maturities(draws: &mut Draws) -> Trial {
    let counts: Vec<usize> = (0..draws.pick([2, 2, 3])).map(|_| draws.pick([1, 1, 2])).collect();
    let mut case = still(draws, &counts);
    let horizon = super::affine::number(&case["horizon"]);
    for i in 0..counts.len() {
        if i == 0 || draws.chance(0.3) {
            case["firms"][i]["bond"]["maturity"] = json!(horizon * draws.uniform(0.1, 1.0));
        }
    }
    let intensities: Vec<f64> = counts.iter().map(|_| draws.log_uniform(0.005, 0.2)).collect();
    let defaulted: Vec<usize> = counts.iter().map(|_| usize::from(draws.chance(0.25))).collect();
    let time = horizon * draws.uniform(0.0, 0.95);
    case["states"] = json!([{"time": time, "intensities": intensities, "defaulted": defaulted}]);
    let own = |_| Premium {
        per_year: draws.uniform(-0.03, 0.03),
        per_intensity: draws.uniform(-0.3, 1.0),
        step: draws.uniform(-0.15, 0.3),
        date: horizon * draws.uniform(0.0, 1.0),
        ..premium(draws)
    };
    judged_by_chain(case, counts.iter().map(own).collect())
}
