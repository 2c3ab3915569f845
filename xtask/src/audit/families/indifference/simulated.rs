//! Simulated bounds against a quadrature of extremes, and against the grid.

use obligor::Estimate;
use obligor_core::special::{normal_cdf, scaled_ln_1p};
use obligor_grid::quadrature::Gauss;
use serde_json::{Value, json};

use super::many_assets::{AVERSIONS, assets, mostly_loose};
use super::market::{self, Index, coefficients, number};
use crate::audit::draws::Draws;
use crate::audit::trial::Trial;

/// A put on the best or the worst of many, for an investor who is neutral or does not hedge.
pub(super) fn extremes(draws: &mut Draws) -> Trial {
    let count = draws.pick([5, 8, 20]);
    let mut assets = assets(draws, count);
    assets.iter_mut().for_each(|asset| asset["own_volatility"] = draws.uniform(0.15, 0.35).into());
    let mut case = market::case(draws, assets, AVERSIONS);
    if draws.chance(0.5) {
        case["risk_aversion"] = 0.into();
    } else {
        case["market"] = "unhedged".into();
    }
    let (kind, strike) = draws.pick([("best-of-put", 130.0), ("worst-of-put", 85.0)]);
    case["payoff"] = json!({"kind": kind, "strike": strike * draws.uniform(0.85, 1.15)});
    Trial::new(case).judged_by(|case, _| {
        const SHIFT: f64 = 1e-4;
        let [rough, fine] = [Gauss::fixed::<4>(), Gauss::fixed::<6>()].map(|gauss| {
            let [down, up] = [-SHIFT, SHIFT].map(|shift| put_on_extreme(case, &gauss, shift));
            [down.midpoint(up), -Index::new(case).hedge_ratio * (up - down) / (2.0 * SHIFT)]
        });
        let judged = |k: usize| Estimate::new(fine[k], (fine[k] - rough[k]).abs() + 1e-5);
        Ok([("value".into(), judged(0)), ("hedge".into(), judged(1))].into())
    })
}

/// Given the market's noise, which starts at `shift`, the assets are independent. So the law of their
/// extreme is a product, and the utility of the put is integrated by parts against it.
fn put_on_extreme(case: &Value, gauss: &Gauss, shift: f64) -> f64 {
    let [maturity, aversion, units] =
        ["maturity", "risk_aversion", "units"].map(|key| number(&case[key]));
    let (strike, is_best) =
        (number(&case["payoff"]["strike"]), case["payoff"]["kind"] == "best-of-put");
    let law = |asset: &Value| {
        let all @ [_, market, own] = coefficients(asset, 0.0);
        let mean = number(&asset["spot"]).ln() + Index::new(case).log_price(all).drift * maturity;
        [mean + market * shift, market * maturity.sqrt(), own * maturity.sqrt()]
    };
    let laws: Vec<[f64; 3]> = case["assets"].as_array().into_iter().flatten().map(law).collect();
    let below = |level: f64, noise: f64| {
        let each = laws
            .iter()
            .map(|[mean, market, own]| normal_cdf((level - mean - market * noise) / own));
        if is_best {
            each.product::<f64>()
        } else {
            1.0 - each.map(|own| 1.0 - own).product::<f64>()
        }
    };
    let over = |low: f64, high: f64, panels: i32| {
        let edge = move |k: i32| low + (high - low) * f64::from(k) / f64::from(panels);
        (0..panels).flat_map(move |k| gauss.points(edge(k), edge(k + 1)))
    };
    let lowest = (100.0_f64.ln() - 4.0 * maturity.sqrt()).min(strike.ln() - 0.1);
    let mut utility = 0.0;
    for (level, width) in over(lowest, strike.ln(), 30) {
        let density = |noise: f64| (-0.5 * noise * noise).exp() / std::f64::consts::TAU.sqrt();
        let terms = over(-9.0, 9.0, 18)
            .map(|(noise, weight)| weight * density(noise) * below(level, noise));
        let marginal = units * (-aversion * units * (strike - level.exp())).exp();
        utility += width * level.exp() * marginal * terms.sum::<f64>();
    }
    scaled_ln_1p(-aversion, utility)
}

/// Any payoff, coefficients and default on one to three assets, where the grid is the judge.
pub(super) fn beside_grid(draws: &mut Draws) -> Trial {
    let varies = draws.chance(0.5);
    let count = if varies { draws.pick([1, 1, 2]) } else { draws.pick([2, 2, 2, 3]) };
    let mut assets = assets(draws, count);
    let mut intensity: Value = draws.log_uniform(0.01, 0.5).into();
    if varies {
        for (asset, i) in assets.iter_mut().zip(1..) {
            let key = draws.pick(["own_volatility", "market_volatility", "drift"]);
            let (level, skew) = (number(&asset[key]), draws.uniform(-0.5, 0.9));
            asset[key] = match draws.chance(0.7) {
                true => format!("{level} * (1 + {skew} * (100 - S{i}) / (100 + S{i}))").into(),
                false => format!("{level} * (1 + {skew} * t / (1 + t))").into(),
            };
        }
        if draws.chance(0.5) {
            intensity = format!("{intensity} * 2 / (1 + (S{count} / 100)^3)").into();
        }
    }
    let mut case = market::case(draws, assets, AVERSIONS);
    if draws.chance(0.5) {
        case["default"] = json!({"intensity": intensity, "recovery": draws.uniform(0.0, 0.9)});
    }
    let (strike, share) = (draws.uniform(85.0, 115.0), 1.0 / count as f64);
    case["payoff"] = match draws.pick([0, 1, 2, 3]) {
        0 => {
            json!({"kind": "basket-call", "strike": strike, "weights": vec![share; count], "cap": 30})
        }
        1 if count > 1 => {
            json!({"kind": draws.pick(["worst-of-put", "best-of-put"]), "strike": strike})
        }
        2 if count > 1 => json!({
            "kind": "vulnerable-put", "strike": strike, "weights": vec![1.0 / (count - 1) as f64; count - 1],
            "liabilities": draws.uniform(60.0, 110.0), "deadweight_loss": draws.uniform(0.0, 0.5),
            "trigger": draws.pick(["klein", "klein-inglis"]),
        }),
        _ => json!({"kind": "basket-put", "strike": strike, "weights": vec![share; count]}),
    };
    case["method"] = "simulation".into();
    mostly_loose(draws, &mut case);
    Trial::new(case).judged_by_method("grid")
}
