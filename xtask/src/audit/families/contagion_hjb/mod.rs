//! The cases of contagion-hjb.

mod affine;
mod chain;
mod judges;
mod market;
mod one_firm;
mod portfolios;

use serde_json::{Value, json};

use super::Family;
use crate::audit::draws::Draws;
use crate::audit::trial::Trial;

pub(super) const FAMILIES: &[Family] = &[
    Family { name: "contagion-hjb, adaptive", cases: 100, draw: contagion },
    Family { name: "contagion-hjb, no loadings", cases: 100, draw: market::no_loadings },
    Family { name: "contagion-hjb, one firm", cases: 200, draw: market::one_firm },
    Family { name: "contagion-hjb, independent firms", cases: 40, draw: market::independent_firms },
    Family { name: "contagion-hjb, two firms", cases: 60, draw: market::two_firms },
    Family { name: "contagion-hjb, pool", cases: 100, draw: market::pool },
    Family { name: "contagion-hjb, simulation", cases: 30, draw: market::simulation },
    Family {
        name: "contagion-hjb, groups of one",
        cases: 20,
        draw: portfolios::independent_with_formulas,
    },
    Family { name: "contagion-hjb, groups with contagion", cases: 25, draw: portfolios::sectors },
    Family {
        name: "contagion-hjb, group of five or six",
        cases: 12,
        draw: portfolios::unlike_firms,
    },
    Family {
        name: "contagion-hjb, group of two kinds",
        cases: 10,
        draw: portfolios::firms_of_two_kinds,
    },
    Family { name: "contagion-hjb, large pools", cases: 30, draw: portfolios::large_pools },
    Family {
        name: "contagion-hjb, large pool with noise",
        cases: 10,
        draw: portfolios::large_pool_with_noise,
    },
    Family {
        name: "contagion-hjb, early maturities",
        cases: 50,
        draw: portfolios::early_maturities,
    },
    Family { name: "contagion-hjb, capped premium", cases: 40, draw: portfolios::capped_premium },
];

fn contagion(draws: &mut Draws) -> Trial {
    let (count, level, horizon, still) = (
        draws.pick([1, 2]),
        draws.log_uniform(0.01, 1.5),
        draws.log_uniform(0.1, 3.0),
        draws.chance(0.25),
    );
    let firm = |draws: &mut Draws| {
        let loadings = [0, 1].map(|_| {
            if still {
                0.0
            } else {
                draws.log_uniform(0.02, 0.5) * level.sqrt().min(1.0) * draws.pick([-1.0, 1.0])
            }
        });
        json!({
            "intensity": level * draws.log_uniform(0.5, 2.0), "mean_reversion": draws.or_limit(0.05, 2.0), "long_run": level * draws.log_uniform(0.5, 2.0),
            "factor_loadings": loadings, "contagion": vec![level * draws.or_limit(0.05, 1.0); count],
            "bond": {"coupon": 0.04 + level * draws.uniform(0.3, 0.8), "recovery": draws.uniform(0.0, 0.4), "maturity": horizon + draws.uniform(0.0, 4.0)},
        })
    };
    let firms: Vec<Value> = (0..count).map(|_| firm(draws)).collect();
    let case = json!({
        "model": "contagion-hjb", "rate": draws.uniform(-0.01, 0.06), "horizon": horizon, "firms": firms,
        "utility_exponent": if draws.chance(0.1) { 0.0 } else { 1.0 - draws.log_uniform(0.4, 8.0) },
        "default_premium": [draws.uniform(-0.5, 0.2), draws.uniform(-0.7, 0.0)], "factor_premium": [[draws.uniform(-0.3, 0.3), draws.uniform(-0.3, 0.3)]],
    });
    let trial = Trial::new(case);
    if still { trial.judged_by_method("closed-form") } else { trial }
}
