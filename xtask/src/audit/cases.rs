//! The ranges from which each default method's cases are drawn.

use serde_json::{Value, json};

use super::dice::Dice;

pub(super) struct Family {
    pub(super) name: &'static str,
    pub(super) count: usize,
    /// A case, and the keys that its judge changes; with none, it is a finer solve.
    pub(super) draw: fn(&mut Dice) -> (Value, Value),
}

pub(super) const FAMILIES: &[Family] = &[
    Family { name: "jdcev-bond, adaptive", count: 200, draw: bond_or_swap },
    Family { name: "jdcev-bond, calls and puts", count: 200, draw: bond_with_rights },
    Family { name: "indifference, constant coefficients", count: 200, draw: indifference },
    Family { name: "indifference, varying coefficients", count: 100, draw: varying },
    Family { name: "contagion-hjb, adaptive", count: 200, draw: contagion },
    Family {
        name: "delayed-bsde, reduction",
        count: 200,
        draw: |dice| (collateralised(dice, true, true), Value::Null),
    },
    Family {
        name: "delayed-bsde, finite-differences",
        count: 200,
        draw: |dice| (collateralised(dice, false, false), Value::Null),
    },
    Family { name: "delayed-bsde, regression", count: 40, draw: regressed },
    Family { name: "lrm-hedge, fourier", count: 200, draw: |dice| (european(dice), Value::Null) },
    Family { name: "lrm-hedge, one-axis", count: 200, draw: one_axis },
    Family { name: "lrm-hedge, two-axes", count: 200, draw: two_axes },
];

const DAY: f64 = 1.0 / 365.0;

fn plain_bond(dice: &mut Dice) -> (Value, Value) {
    let (spot, beta, certain) = (dice.wide(1.0, 200.0), -dice.or_limit(0.1, 2.0), dice.chance(0.4));
    let case = json!({
        "model": "jdcev-bond", "correlation": dice.even(-1.0, 1.0),
        "rate": {"initial": dice.even(-0.01, 0.08), "mean_reversion": dice.or_limit(0.02, 2.0), "long_run": dice.even(0.0, 0.06), "volatility": if certain { 0.0 } else { dice.wide(0.002, 0.02) }},
        "equity": {"spot": spot, "elasticity": beta, "volatility_scale": dice.or_limit(0.1, 1.0) * spot.powf(-beta)},
        "intensity": {"base": dice.or_limit(0.001, 0.5), "variance_loading": dice.wide(0.02, 2.0)},
        "bond": {"face": 100, "coupon_rate": dice.even(0.0, 0.1), "coupons_per_year": dice.pick([1, 2, 4]), "maturity": if dice.chance(0.1) { DAY } else { dice.wide(0.2, 20.0) }, "recovery": dice.even(0.0, 0.8)},
    });
    (case, if certain { json!({"method": "closed-form"}) } else { Value::Null })
}

fn bond_or_swap(dice: &mut Dice) -> (Value, Value) {
    let (mut case, judge) = plain_bond(dice);
    if dice.chance(0.3) {
        let bond = case["bond"].take();
        case["cds"] = json!({"maturity": bond["maturity"], "payments_per_year": 4, "recovery": bond["recovery"]});
    }
    (case, judge)
}

fn bond_with_rights(dice: &mut Dice) -> (Value, Value) {
    let (mut case, maturity) = (plain_bond(dice).0, dice.wide(1.0, 10.0));
    let (list, from, price) =
        (dice.pick(["calls", "puts"]), maturity * dice.even(0.1, 0.9), dice.even(97.0, 103.0));
    case["bond"]["maturity"] = maturity.into();
    case["bond"][list] = if dice.chance(0.5) {
        json!([{"date": from, "price": price}])
    } else {
        json!([{"from": from, "to": maturity, "price": price}])
    };
    (case, Value::Null)
}

fn indifference(dice: &mut Dice) -> (Value, Value) {
    let asset = |dice: &mut Dice| json!({"spot": dice.even(70.0, 130.0), "drift": dice.even(-0.05, 0.2), "market_volatility": dice.even(-0.2, 0.4), "own_volatility": dice.or_limit(0.05, 0.4)});
    let (assets, payoff) = match dice.pick([0, 1, 2]) {
        0 => (vec![asset(dice)], json!({"kind": "basket-put", "strike": 100, "weights": [1]})),
        1 => (
            vec![asset(dice), asset(dice)],
            json!({"kind": "basket-put", "strike": 100, "weights": [0.5, 0.5]}),
        ),
        _ => (
            vec![asset(dice), asset(dice)],
            json!({"kind": "vulnerable-put", "strike": 100, "liabilities": dice.even(50.0, 120.0), "deadweight_loss": dice.even(0.0, 0.6)}),
        ),
    };
    let mut case = json!({
        "model": "indifference", "risk_aversion": dice.wide(1e-4, 1.0), "maturity": dice.wide(0.02, 4.0), "assets": assets, "payoff": payoff,
        "index": {"drift": dice.even(0.0, 0.12), "market_volatility": dice.even(0.1, 0.3), "own_volatility": dice.or_limit(0.02, 0.2)},
    });
    if dice.chance(0.25) {
        case["default"] =
            json!({"intensity": dice.wide(0.01, 0.5), "recovery": dice.even(0.0, 0.9)});
    }
    (case, Value::Null)
}

/// The first asset's volatility falls as its price rises, or its drift and volatility move in time.
fn varying(dice: &mut Dice) -> (Value, Value) {
    let mut case = indifference(dice).0;
    let (asset, level) = (&mut case["assets"][0], dice.wide(0.05, 0.4));
    if dice.chance(0.6) {
        let (key, skew) = (dice.pick(["own_volatility", "market_volatility"]), dice.even(0.0, 0.8));
        asset[key] = format!("{level} * (1 + {skew} * (100 - S1) / (100 + S1))").into();
    } else {
        asset["own_volatility"] =
            json!({"intercept": level, "slope": level * dice.even(-0.2, 0.3)});
        asset["drift"] =
            json!({"breaks": [dice.wide(0.01, 2.0)], "values": [asset["drift"], 0.05]});
    }
    (case, Value::Null)
}

fn contagion(dice: &mut Dice) -> (Value, Value) {
    let (count, level, horizon, still) =
        (dice.pick([1, 2]), dice.wide(0.01, 1.5), dice.wide(0.1, 3.0), dice.chance(0.25));
    let firm = |dice: &mut Dice| {
        let loadings = [0, 1].map(|_| {
            if still {
                0.0
            } else {
                dice.wide(0.02, 0.5) * level.sqrt().min(1.0) * dice.pick([-1.0, 1.0])
            }
        });
        json!({
            "intensity": level * dice.wide(0.5, 2.0), "mean_reversion": dice.or_limit(0.05, 2.0), "long_run": level * dice.wide(0.5, 2.0),
            "factor_loadings": loadings, "contagion": vec![level * dice.or_limit(0.05, 1.0); count],
            "bond": {"coupon": 0.04 + level * dice.even(0.3, 0.8), "recovery": dice.even(0.0, 0.4), "maturity": horizon + dice.even(0.0, 4.0)},
        })
    };
    let firms: Vec<Value> = (0..count).map(|_| firm(dice)).collect();
    let case = json!({
        "model": "contagion-hjb", "rate": dice.even(-0.01, 0.06), "horizon": horizon, "firms": firms,
        "utility_exponent": if dice.chance(0.1) { 0.0 } else { 1.0 - dice.wide(0.4, 8.0) },
        "default_premium": [dice.even(-0.5, 0.2), dice.even(-0.7, 0.0)], "factor_premium": [[dice.even(-0.3, 0.3), dice.even(-0.3, 0.3)]],
    });
    (case, if still { json!({"method": "closed-form"}) } else { Value::Null })
}

fn collateralised(dice: &mut Dice, linear: bool, delayed: bool) -> Value {
    let pair = |dice: &mut Dice, high: f64| {
        let first = dice.even(0.0, high);
        [first, if linear { first } else { dice.even(0.0, high) }]
    };
    let (funding, repo, intensities, collateral) =
        (pair(dice, 0.1), pair(dice, 0.05), pair(dice, 0.3), pair(dice, 0.04));
    let leg = |dice: &mut Dice| json!({"kind": dice.pick(["call", "put", "forward"]), "strike": dice.even(80.0, 120.0), "quantity": dice.even(-2.0, 2.0)});
    json!({
        "model": "delayed-bsde", "adjustments": false, "maturity": if dice.chance(0.1) { DAY } else { dice.wide(0.1, 5.0) },
        "asset": {"spot": 100, "volatility": dice.or_limit(0.02, 0.6)}, "payoff": [leg(dice), leg(dice)],
        "funding": {"borrow": funding[0], "lend": funding[1]},
        "hedge_financing": if dice.chance(0.3) { json!("treasury") } else { json!({"kind": "repo", "short_stock": repo[0], "long_stock": repo[1]}) },
        "counterparty": {"intensity": intensities[0], "loss_given_default": 0.6}, "own": {"intensity": intensities[1], "loss_given_default": 0.6},
        "collateral": {
            "fraction": dice.even(0.0, 1.0), "window": if delayed { dice.wide(1e-3, 1.0) } else { 0.0 }, "scheme": dice.pick(["moving-average", "lag"]),
            "rate_held": collateral[0], "rate_posted": collateral[1], "past_value": dice.chance(0.4).then(|| dice.even(-20.0, 20.0)),
        },
    })
}

/// Half are linear, so that the reduction can judge them.
fn regressed(dice: &mut Dice) -> (Value, Value) {
    let linear = dice.chance(0.5);
    let mut case = collateralised(dice, linear, true);
    case["method"] = "regression".into();
    (
        case,
        json!({"method": if linear { json!("reduction") } else { json!({"kind": "regression", "seed": 1}) }}),
    )
}

fn european(dice: &mut Dice) -> Value {
    // Frequent jumps are small ones.
    let intensity = dice.wide(0.1, 300.0);
    let (scale, alpha, index) =
        (intensity.max(1.0).sqrt().recip(), dice.wide(6.0, 30.0), dice.even(0.1, 1.7));
    let kinds = [
        Value::Null,
        json!({"kind": "merton", "intensity": intensity, "mean": scale * dice.even(-0.3, 0.1), "std_dev": scale * dice.even(0.02, 0.3)}),
        json!({"kind": "kou", "intensity": intensity, "up_probability": dice.even(0.0, 1.0), "up_rate": dice.wide(8.0, 40.0) / scale, "down_rate": dice.wide(3.0, 30.0) / scale}),
        json!({"kind": "variance-gamma", "sigma": dice.even(0.08, 0.4), "theta": dice.even(-0.3, 0.15), "nu": dice.wide(0.03, 0.8)}),
        json!({"kind": "nig", "alpha": alpha, "beta": alpha * dice.even(-0.6, 0.2), "delta": dice.wide(0.1, 1.0)}),
        json!({"kind": "cgmy", "c": dice.wide(0.1, 1.0) / (1.0 + 2.0 * index * index), "g": dice.wide(2.0, 15.0), "m": dice.wide(5.0, 20.0), "y": index}),
    ];
    let asset = json!({
        "spot": 100, "volatility": dice.or_limit(0.05, 0.6), "dividend_yield": dice.even(0.0, 0.04), "jumps": dice.pick(kinds),
        "expected_return": dice.chance(0.5).then(|| dice.even(-0.03, 0.08)),
    });
    json!({
        "model": "lrm-hedge", "maturity": dice.wide(5.0 * DAY, 6.0), "rate": dice.even(-0.01, 0.08), "asset": asset,
        "payoff": {"kind": dice.pick(["call", "put"]), "strike": dice.even(85.0, 115.0)}, "hazard": {"kind": "constant", "rate": dice.or_limit(0.01, 1.0)},
    })
}

fn one_axis(dice: &mut Dice) -> (Value, Value) {
    let mut case = european(dice);
    case["barrier"] = (100.0
        * (-0.3 * dice.wide(0.03, 1.5) * case["maturity"].as_f64().unwrap_or(1.0).sqrt()).exp())
    .into();
    if dice.chance(0.3) {
        case["payoff"] = json!({"kind": "bond", "face": 100});
        case["hazard"] =
            json!({"kind": "level-exponential", "scale": dice.wide(0.1, 3.0), "decay": 0.03});
        case["barrier_recovery"] = 30.into();
    }
    (case, Value::Null)
}

fn two_axes(dice: &mut Dice) -> (Value, Value) {
    let mut case = one_axis(dice).0;
    case["asset"]["running_minimum"] = if dice.chance(0.5) {
        100.0
    } else {
        dice.even(case["barrier"].as_f64().unwrap_or(100.0), 100.0)
    }
    .into();
    case["hazard"] = json!({"kind": "drawup-exponential", "scale": dice.wide(0.05, 1.0), "decay": dice.wide(0.01, 0.3)});
    if dice.chance(0.2) {
        case["payoff"] = "lookback-call".into();
    }
    (case, Value::Null)
}
