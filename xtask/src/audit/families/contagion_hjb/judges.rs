//! The answers for a case from formulas, from the one-firm solver, or from the case said another way.

use obligor::{Estimate, Report, Result};
use serde_json::{Value, json};

use super::affine::{Firm, number};
use super::one_firm::{self, Investor};
use crate::audit::outputs::Outputs;
use crate::audit::trial::solve_finely;

/// Without contagion, common factors or premia that change at a default, the firms' excess returns
/// add up, and each bond's weight is what it would be alone.
pub(super) fn independent_firms(case: &Value) -> Outputs {
    let count = case["firms"].as_array().map_or(0, Vec::len);
    each_alone(case, &(0..count).map(|i| Firm::new(case, i)).collect::<Vec<_>>())
}

/// The same, given the case's `firms`. A bond that matures early earns nothing after that.
pub(super) fn each_alone(case: &Value, firms: &[Firm]) -> Outputs {
    let (horizon, exponent) = (number(&case["horizon"]), number(&case["utility_exponent"]));
    let (mut answers, count) = (Outputs::new(), firms.len());
    let mut log_wealth = Estimate::new(number(&case["rate"]) * horizon, 0.0);
    for (i, firm) in firms.iter().enumerate() {
        let investor = Investor { horizon: horizon.min(firm.maturity), exponent };
        let (price, [excess_return, weight]) =
            (firm.price_today(), one_firm::optimise(firm, &investor));
        log_wealth = log_wealth + excess_return;
        answers.insert(format!("weights[{i}]"), weight);
        answers.insert(format!("bond_prices[{i}]"), Estimate::rounded(price.value));
        for j in 0..count {
            let own = |number: f64| Estimate::rounded(if i == j { number } else { 0.0 });
            answers.insert(format!("sensitivities[{i}][{j}]"), own(price.slope / price.value));
            answers.insert(format!("jumps[{i}][{j}]"), own(firm.recovery / price.value - 1.0));
        }
    }
    add_value(&mut answers, exponent, log_wealth);
    answers
}

/// Adds the value and the certainty equivalent, from the logarithm of that.
pub(super) fn add_value(answers: &mut Outputs, exponent: f64, log_wealth: Estimate) {
    let (log, error) = (log_wealth.value(), log_wealth.error());
    let (wealth, marginal) = (log.exp(), (exponent * log).exp());
    let utility = if exponent == 0.0 { log } else { marginal / exponent };
    answers.insert("value".into(), Estimate::new(utility, marginal * error));
    answers.insert("certainty_equivalent".into(), Estimate::new(wealth, wealth * error));
}

/// With one firm: in the real world the best strategy earns the value. Under the pricing measure any
/// strategy earns the bank's rate, and survival is affine.
pub(super) fn simulated_firm(case: &Value) -> Outputs {
    let (mut answers, horizon) = (independent_firms(case), number(&case["horizon"]));
    if case["simulation"]["measure"] == "real-world" {
        answers.insert("simulation.expected_utility".into(), answers["value"]);
        return answers;
    }
    let survival = Firm::new(case, 0).survival(horizon);
    let exact = [
        ("mean_wealth", (number(&case["rate"]) * horizon).exp()),
        ("defaults.probability[0]", survival),
        ("defaults.probability[1]", 1.0 - survival),
    ];
    answers.extend(exact.map(|(path, own)| (format!("simulation.{path}"), Estimate::rounded(own))));
    answers
}

/// Two firms, listed the other way round.
pub(super) fn in_reverse_order(case: &Value, report: &Report) -> Result<Outputs> {
    let mut other = case.clone();
    for i in 0..2 {
        let firm = &case["firms"][1 - i];
        other["firms"][i] = firm.clone();
        other["firms"][i]["contagion"] = json!([firm["contagion"][1], firm["contagion"][0]]);
    }
    let swapped = |character: char| match character {
        '0' => '1',
        '1' => '0',
        other => other,
    };
    let answers = solve_finely(&other, report, 1.0)?.into_iter();
    Ok(answers.map(|(path, own)| (path.chars().map(swapped).collect(), own)).collect())
}

/// A pool of two, as two firms. Its sensitivity is to both intensities at once, and its jump is that
/// of an even holding.
pub(super) fn as_listed_firms(case: &Value, report: &Report) -> Result<Outputs> {
    let (mut other, mut firm) = (case.clone(), case["firms"][0].clone());
    firm["count"] = json!(1);
    firm["contagion"] = json!([firm["contagion"][0], firm["contagion"][0]]);
    other["firms"] = json!([firm, firm]);
    let mut answers = solve_finely(&other, report, 1.0)?;
    for (name, share) in [("sensitivities", 1.0), ("jumps", 0.5)] {
        let [own, cross] = [0, 1].map(|j| answers[&format!("{name}[0][{j}]")]);
        let sum = Estimate::new(own.value() + cross.value(), own.error() + cross.error());
        answers.insert(format!("{name}[0][0]"), sum * share);
    }
    Ok(answers)
}

/// So many listed firms of two kinds in turn, as two `pools`. A default of the other kind does the same
/// to a bond in both.
pub(super) fn as_pools(pools: &Value, count: usize, report: &Report) -> Result<Outputs> {
    let (pooled, mut answers) = (solve_finely(pools, report, 0.1)?, Outputs::new());
    let mut copy = |path: String, from: String| answers.insert(path, pooled[&from]);
    for name in ["value", "certainty_equivalent"] {
        copy(name.into(), name.into());
    }
    for (i, kind) in (0..count).map(|i| (i, i % 2)) {
        for name in ["bond_prices", "weights"] {
            copy(format!("{name}[{i}]"), format!("{name}[{kind}]"));
        }
        for j in (1 - kind..count).step_by(2) {
            copy(format!("jumps[{i}][{j}]"), format!("jumps[{kind}][{}]", 1 - kind));
        }
    }
    Ok(answers)
}
