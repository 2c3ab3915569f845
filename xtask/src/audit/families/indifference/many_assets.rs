//! Claims on 5 to 100 assets whose prices follow from those on one.

use obligor::Estimate;
use serde_json::{Value, json};

use super::cole_hopf;
use super::market::{self, Payoff, coefficients, number};
use crate::audit::draws::Draws;
use crate::audit::outputs::Outputs;
use crate::audit::trial::{Trial, overlaid};

pub(super) const AVERSIONS: [f64; 2] = [1e-3, 0.2];

/// Most simulations are asked for 3e-4 of the usual size, where their few paths are likeliest to mislead.
pub(super) fn mostly_loose(draws: &mut Draws, case: &mut Value) {
    if draws.chance(0.85) {
        case["tolerance"] = 0.03.into();
    }
}

pub(super) fn assets(draws: &mut Draws, count: usize) -> Vec<Value> {
    (0..count).map(|_| market::asset(draws)).collect()
}

/// A geometric basket or one that only the market moves, which a grid solves on one axis.
pub(super) fn on_one_axis(draws: &mut Draws) -> Trial {
    let count = draws.pick([5, 8, 20, 100]);
    if draws.chance(0.3) {
        return market_only(draws, count);
    }
    let Geometric { mut case, alone, payoff } = Geometric::draw(draws, count, "S#");
    let (maturity, has_break) =
        (number(&case["maturity"]), alone["assets"][0]["drift"].is_object());
    let (time, rise) = (maturity * draws.uniform(0.0, 0.95), draws.uniform(0.8, 1.2));
    if has_break {
        return Trial::new(case).judged_by(move |_, _| Ok(cole_hopf::outputs(&alone, &payoff)));
    }
    // The powers add up to 1, so the basket rises with all its prices.
    case["states"] = json!([{"time": time, "spots": vec![100.0 * rise; count]}]);
    let mut later = overlaid(&alone, &json!({"maturity": maturity - time}));
    later["assets"][0]["spot"] = (100.0 * rise).into();
    Trial::new(case).judged_by(move |_, _| {
        let (mut all, then) =
            (cole_hopf::outputs(&alone, &payoff), cole_hopf::outputs(&later, &payoff));
        all.extend(["value", "hedge"].map(|key| (format!("states[0].{key}"), then[key])));
        Ok(all)
    })
}

/// A geometric basket, simulated. Half are written so that their structure cannot be seen.
pub(super) fn simulated_geometric(draws: &mut Draws) -> Trial {
    let (count, price) =
        draws.pick([(5, "S#"), (30, "S#"), (5, "max(S#, 1e-9)"), (8, "max(S#, 1e-9)")]);
    let Geometric { mut case, alone, payoff } = Geometric::draw(draws, count, price);
    case["method"] = "simulation".into();
    mostly_loose(draws, &mut case);
    Trial::new(case).judged_by(move |_, _| Ok(cole_hopf::outputs(&alone, &payoff)))
}

/// A sum of options on independent assets, whose prices add. Only the first can be hedged.
pub(super) fn independent_options(draws: &mut Draws) -> Trial {
    let count = draws.pick([5, 6, 12]);
    let mut assets = assets(draws, count);
    assets[1..].iter_mut().for_each(|asset| asset["market_volatility"] = 0.into());
    let mut case = market::case(draws, assets.clone(), AVERSIONS);
    case["units"] = (3.0 * number(&case["units"]) / count as f64).into();
    let payoffs: Vec<Payoff> = (0..count).map(|_| payoff(draws)).collect();
    let terms = payoffs.iter().zip(1..).map(|(own, i)| own.formula.replace("S1", &format!("S{i}")));
    case["payoff"] = json!({"kind": "formula", "formula": terms.collect::<Vec<_>>().join(" + ")});
    Trial::new(case).judged_by(move |case, _| {
        let mut sums: Outputs =
            ["value", "hedge"].map(|key| (key.into(), Estimate::default())).into();
        for (asset, payoff) in assets.iter().zip(&payoffs) {
            let own = cole_hopf::outputs(&overlaid(case, &json!({"assets": [asset]})), payoff);
            sums.iter_mut().for_each(|(key, sum)| *sum = *sum + own[key]);
        }
        Ok(sums)
    })
}

fn payoff(draws: &mut Draws) -> Payoff {
    let low = draws.uniform(85.0, 110.0).round();
    let levels = [low, low + draws.uniform(3.0, 25.0).round()];
    Payoff::draw(draws, levels, 10.0)
}

/// A claim on a product of powers, and the same claim on that product as one asset.
struct Geometric {
    case: Value,
    alone: Value,
    payoff: Payoff,
}

impl Geometric {
    /// `price` is how the formula writes each one, with # for its number.
    fn draw(draws: &mut Draws, count: usize, price: &str) -> Self {
        let (mut assets, payoff) = (assets(draws, count), payoff(draws));
        let mut case = market::case(draws, Vec::new(), AVERSIONS);
        let change = draws.chance(0.3).then(|| number(&case["maturity"]) * draws.uniform(0.2, 0.8));
        if let Some(time) = change {
            for asset in &mut assets {
                let later = market::asset(draws);
                for key in ["drift", "market_volatility", "own_volatility"] {
                    asset[key] = json!({"breaks": [time], "values": [asset[key], later[key]]});
                }
            }
        }
        // Some assets are idle, and some powers negative.
        let mut powers: Vec<f64> =
            (0..count).map(|_| draws.pick([1.0, 1.0, 2.0, 0.0, -0.3])).collect();
        powers[0] = 3.0;
        let total: f64 = powers.iter().sum();
        powers.iter_mut().for_each(|power| *power /= total);

        let periods = [0.0, f64::INFINITY].map(|time| combined(&assets, &powers, time));
        let coefficient = |k: usize| match change {
            Some(time) => json!({"breaks": [time], "values": periods.map(|own| own[k])}),
            None => periods[0][k].into(),
        };
        let product = json!({
            "spot": 100, "drift": coefficient(0), "market_volatility": coefficient(1), "own_volatility": coefficient(2),
        });
        let alone = overlaid(&case, &json!({"assets": [product]}));
        let factor =
            |(power, i): (&f64, usize)| format!("{}^({power})", price.replace('#', &i.to_string()));
        let factors: Vec<String> = powers.iter().zip(1..).map(factor).collect();
        let formula = payoff.formula.replace("S1", &format!("({})", factors.join("*")));
        case["payoff"] = json!({"kind": "formula", "formula": formula});
        case["assets"] = assets.into();
        Self { case, alone, payoff }
    }
}

/// The drift and the two volatilities of a product of `powers`, by Itô's formula.
fn combined(assets: &[Value], powers: &[f64], time: f64) -> [f64; 3] {
    let (mut log_drift, mut market, mut variance) = (0.0, 0.0, 0.0);
    for (asset, power) in assets.iter().zip(powers) {
        let [drift, on_market, own] = coefficients(asset, time);
        log_drift += power * (drift - 0.5 * (on_market * on_market + own * own));
        market += power * on_market;
        variance += (power * own).powi(2);
    }
    [log_drift + 0.5 * (market * market + variance), market, variance.sqrt()]
}

/// A put on a basket whose assets have no noise of their own, so that each is a power of the first.
fn market_only(draws: &mut Draws, count: usize) -> Trial {
    let mut assets = assets(draws, count);
    for asset in &mut assets {
        (asset["own_volatility"], asset["market_volatility"]) =
            (0.into(), draws.uniform(0.05, 0.35).into());
    }
    let (mut case, strike) =
        (market::case(draws, assets.clone(), AVERSIONS), draws.uniform(90.0, 110.0));
    case["payoff"] =
        json!({"kind": "basket-put", "strike": strike, "weights": vec![1.0 / count as f64; count]});
    let (maturity, alone) =
        (number(&case["maturity"]), overlaid(&case, &json!({"assets": [assets[0]]})));
    let motion = |asset: &Value| {
        let [drift, market, _] = coefficients(asset, 0.0);
        [(drift - 0.5 * market * market) * maturity, market]
    };
    let motions: Vec<[f64; 2]> = assets.iter().map(motion).collect();
    let basket = move |first: f64| {
        let noise = ((first / 100.0).ln() - motions[0][0]) / motions[0][1];
        motions.iter().map(|[drift, market]| 100.0 * (drift + market * noise).exp()).sum::<f64>()
            / count as f64
    };
    let halved = |[low, high]: [f64; 2], _| {
        let middle = low.midpoint(high);
        if basket(middle) < strike { [middle, high] } else { [low, middle] }
    };
    let [level, _] = (0..70).fold([1.0, 1e3], halved);
    let at = Box::new(move |first: f64| (strike - basket(first)).max(0.0));
    let payoff = Payoff { formula: String::new(), levels: vec![level], at };
    Trial::new(case).judged_by(move |_, _| Ok(cole_hopf::outputs(&alone, &payoff)))
}
