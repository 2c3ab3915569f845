//! Hedging along a given history, and along simulated paths.

use obligor::{Estimate, Report, Result};
use serde_json::{Value, json};

use super::formulas::formula;
use super::judges::{self, Market, number};
use super::{add_recoveries, jumps, market_like, price_near};
use crate::audit::Outputs;
use crate::audit::draws::Draws;
use crate::audit::outputs::{outputs, solve};
use crate::audit::trial::{Trial, overlaid};

const DATES: usize = 4;
const PATHS: usize = 2000;

/// A history from time 0, of a case that is valued on one of its dates.
pub(super) fn history(draws: &mut Draws) -> Trial {
    let case = market_like(draws);
    history_of(draws, case)
}

/// The same on the market of a `case`, whose coupons may not accrue.
pub(super) fn history_of(draws: &mut Draws, mut case: Value) -> Trial {
    let market = Market::of(&case);
    let times: Vec<f64> = (0..DATES).map(|date| market.term * date as f64 / DATES as f64).collect();
    let prices: Vec<f64> = (0..DATES).map(|_| price_near(draws, &case, -0.5, 0.5)).collect();
    if draws.chance(0.3) {
        case["payoff"] = "lookback-call".into();
    } else {
        case["barrier"] = price_near(draws, &case, -1.5, -0.55).into();
        let kind = draws.pick(["none", "none", "kou"]);
        case["asset"]["jumps"] = jumps(draws, kind);
        add_recoveries(draws, &mut case);
    }
    case["history"] = json!({"times": times, "prices": prices});
    let on_date = |date: usize| {
        let mut own = overlaid(&case, &json!({"time": times[date]}));
        own["asset"]["spot"] = prices[date].into();
        own["asset"]["running_minimum"] =
            prices[..=date].iter().copied().fold(f64::MAX, f64::min).into();
        own
    };
    let (today, mut answers, mut gains) =
        (draws.pick([0, 1, 3]), Outputs::new(), Estimate::default());
    for date in 0..DATES {
        let holdings = judges::named(&on_date(date)).expect("each kind that is drawn has a judge");
        let discount = (-market.rate * times[date]).exp();
        let dated = judges::coupons::dated(&case).into_iter().filter(|own| own.end <= times[date]);
        let paid = dated.map(|own| own.amount * (-market.rate * own.end).exp()).sum::<f64>()
            + number(&case["coupons"]["running_rate"]) * (1.0 - discount) / market.rate;
        let books = [
            ("value", holdings.value),
            ("hedge", holdings.hedge),
            ("delta", holdings.delta),
            ("cash", holdings.cash(prices[date])),
            ("gains", gains),
            ("cost", holdings.value * discount + Estimate::rounded(paid) + gains * -1.0),
        ];
        answers.extend(books.map(|(name, own)| (format!("history.{name}[{date}]"), own)));
        if date == today {
            answers.extend(holdings.outputs(prices[date]));
        }
        if let Some(next) = prices.get(date + 1) {
            gains = gains
                + holdings.hedge
                    * (discount * (next * (-market.growth * times[1]).exp() - prices[date]));
        }
    }
    Trial::new(on_date(today)).judged_by(move |_, _| Ok(answers.clone()))
}

/// From one date of rebalancing to twenty.
pub(super) fn simulation(draws: &mut Draws) -> Trial {
    let mut case = market_like(draws);
    let (scale, low) = (draws.log_uniform(0.05, 1.0), price_near(draws, &case, -1.0, 0.5));
    let (high, term) = (low * draws.log_uniform(1.002, 1.1), number(&case["maturity"]));
    let hazards = [
        case["hazard"].clone(),
        json!({"kind": "drawup-exponential", "scale": scale, "decay": draws.log_uniform(0.02, 0.3)}),
        json!({"kind": "level-exponential", "scale": 20.0 * scale, "decay": 0.04}),
        formula(format!("5 * {scale} * (S > {low}) * (S < {high})")),
        formula(format!(
            "0.01 + {scale} * 100 / {term} * (t > 0.31 * {term}) * (t < 0.32 * {term}) * (S < {low})"
        )),
    ];
    case["hazard"] = draws.pick(hazards);
    if case["hazard"]["kind"] != "drawup-exponential" {
        let kind = draws.pick(["none", "kou", "merton"]);
        case["asset"]["jumps"] = jumps(draws, kind);
    }
    if draws.chance(0.5) {
        case["barrier"] = price_near(draws, &case, -2.0, -0.3).into();
    }
    if draws.chance(0.5) {
        case["asset"]["expected_return"] = draws.uniform(0.0, 0.08).into();
    }
    // The value is not what this family is about.
    case["tolerance"] = 0.01.into();
    let (steps, seed) = (draws.pick([1, 2, 5, 20]), draws.uniform(0.0, 1e9) as u64);
    case["simulation"] = json!({"paths": PATHS, "steps": steps, "seed": seed});
    let more_paths = json!({"simulation": {"paths": 16 * PATHS, "steps": steps, "seed": seed + 1}});
    Trial::new(case).judged_by(by_equation).refined_with(more_paths)
}

/// The chance of default is one less a bond's value with no interest and the real-world drift. With
/// no premium the gains have no mean, so the mean cost is the value.
fn by_equation(case: &Value, report: &Report) -> Result<Outputs> {
    let market = Market::of(case);
    let keys = json!({"simulation": null, "coupons": null, "rate": 0, "payoff": {"kind": "bond", "face": 1}, "tolerance": 3e-4});
    let mut bond = overlaid(case, &keys);
    bond["asset"]["dividend_yield"] = (-market.growth - market.premium).into();
    bond["asset"]["expected_return"] = Value::Null;
    let defaults = Estimate::new(1.0, 0.0) + outputs(&solve(&bond)?)["value"] * -1.0;
    let mut answers = Outputs::from([("simulation.default_probability".into(), defaults)]);
    if market.premium == 0.0 {
        answers.insert("simulation.mean_cost".into(), outputs(report)["value"]);
    }
    Ok(answers)
}
