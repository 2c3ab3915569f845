//! Windows on two assets, and Klein's limit.
//!
//! With no hedge or no risk aversion, the price of a product of two windows follows from its
//! probability. Given the market's noise the assets are independent, so that is one integral.

use std::f64::consts::TAU;

use obligor::Estimate;
use obligor_core::special::{decay_integral, normal_cdf, scaled_ln_1p};
use obligor_grid::quadrature::adaptive;
use serde_json::{Value, json};

use super::market::{self, Index, coefficients, number};
use crate::audit::draws::Draws;
use crate::audit::outputs::Outputs;
use crate::audit::trial::{Trial, overlaid, solve_finely};

const HEIGHT: f64 = 20.0;

pub(super) fn windows(draws: &mut Draws) -> Trial {
    let assets = vec![market::asset(draws), market::asset(draws)];
    let mut case = market::case(draws, assets, [1e-3, 0.5]);
    match draws.chance(0.5) {
        true => case["market"] = "unhedged".into(),
        false => case["risk_aversion"] = 0.into(),
    }
    let root = number(&case["maturity"]).sqrt();
    let mut window = || {
        let low = 100.0 * (0.25 * root * draws.uniform(-1.5, 1.0)).exp();
        [low, low * (0.25 * root * draws.log_uniform(0.01, 5.0)).exp()]
    };
    let windows @ [[a, b], [c, d]] = [window(), window()];
    let formula = |text: String| json!({"kind": "formula", "formula": text});
    match draws.pick([0, 1, 2, 3]) {
        0 => kleins_limit(case, c, draws.uniform(0.0, 0.6)),
        1 => {
            // A window in the ratio of the prices, against the closed form's quadrature.
            case["payoff"] =
                formula(format!("{HEIGHT} * ({a} < 100 * S1 / S2) * (100 * S1 / S2 < {b})"));
            Trial::new(case).judged_by_method("closed-form")
        }
        kind => {
            case["payoff"] =
                formula(format!("{HEIGHT} * ({a} < S1) * (S1 < {b}) * ({c} < S2) * (S2 < {d})"));
            let constant = case.clone();
            if kind == 3 && case["risk_aversion"] == 0 {
                // A constant as a function of a price takes the semi-Lagrangian scheme.
                case["assets"][0]["drift"] =
                    format!("{} + 0 * S1", case["assets"][0]["drift"]).into();
            }
            Trial::new(case).judged_by(move |_, _| Ok(outputs(&constant, windows)))
        }
    }
}

/// A vulnerable put as a formula, for an all but neutral investor, against Klein's formula.
fn kleins_limit(case: Value, liabilities: f64, loss: f64) -> Trial {
    let recovered = format!("(1 - {loss}) * S2 / {liabilities} * (S2 < {liabilities})");
    let formula = format!("max(100 - S1, 0) * ((S2 >= {liabilities}) + {recovered})");
    let limit = json!({"risk_aversion": 1e-12, "payoff": {"kind": "formula", "formula": formula}});
    let klein = overlaid(
        &case,
        &json!({
            "risk_aversion": 0, "method": "closed-form",
            "payoff": {"kind": "vulnerable-put", "strike": 100, "liabilities": liabilities, "deadweight_loss": loss},
        }),
    );
    Trial::new(overlaid(&case, &limit))
        .judged_by(move |_, report| solve_finely(&klein, report, 1.0))
}

fn outputs(case: &Value, windows: [[f64; 2]; 2]) -> Outputs {
    let (index, maturity) = (Index::new(case), number(&case["maturity"]));
    let assets = [0, 1].map(|i| coefficients(&case["assets"][i], 0.0));
    let given_market = |draw: f64| -> f64 {
        let within = |(&asset @ [_, market, own], window): (&[f64; 3], [f64; 2])| {
            let mean = index.log_price(asset).drift * maturity + market * maturity.sqrt() * draw;
            let [low, high] =
                window.map(|level| ((level / 100.0).ln() - mean) / (own * maturity.sqrt()));
            if low > 0.0 {
                normal_cdf(-low) - normal_cdf(-high)
            } else {
                normal_cdf(high) - normal_cdf(low)
            }
        };
        assets.iter().zip(windows).map(within).product::<f64>() * (-0.5 * draw * draw).exp()
            / TAU.sqrt()
    };
    let edges: Vec<f64> = (-18..=18).map(|k| 0.5 * f64::from(k)).collect();
    let probability = adaptive(&edges, 1e-14, given_market).value();
    let slope = adaptive(&edges, 1e-14, |draw| draw * given_market(draw)).value() / maturity.sqrt();
    let (aversion, amount) = (number(&case["risk_aversion"]), HEIGHT * number(&case["units"]));
    let value = scaled_ln_1p(-aversion, probability * decay_integral(aversion, amount));
    // There is a hedge only if there is no risk aversion.
    [("value", value), ("hedge", -index.hedge_ratio * amount * slope)]
        .map(|(path, own)| (path.into(), Estimate::new(own, 1e-9)))
        .into()
}
