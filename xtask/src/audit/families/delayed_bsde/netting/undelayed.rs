//! Nonlinear sets with no delay, which reduce to an equation in one price.

use serde_json::{Value, json};

use super::differences::{Equation, Solved};
use super::portfolio::{Intensity, Kind, Leg, Stock, correlation, funding, market, payoff, repo};
use super::{deltas, explained};
use crate::audit::draws::Draws;
use crate::audit::outputs::Outputs;
use crate::audit::trial::Trial;

pub(in crate::audit) fn on_grid(draws: &mut Draws) -> Trial {
    let equation = equation(draws);
    let mut case = case(&equation, &[equation.stock], equation.rate);
    case["payoff"] = payoff(&equation.legs);
    let ratio = format!("S / {}", equation.stock.spot);
    [case["counterparty"], case["own"]] = equation.intensities.map(|own| own.party(&ratio));
    Trial::new(case).judged_by(move |_, _| {
        let solved = equation.solve();
        Ok(outputs(&solved, deltas(&[solved.slope * equation.stock.spot.recip()])))
    })
}

pub(in crate::audit) fn by_regression(draws: &mut Draws) -> Trial {
    let mut trial = if draws.chance(0.5) { on_grid(draws) } else { exchanges(draws) };
    trial.case["method"] = "regression".into();
    trial
}

/// Options and forwards to exchange one stock for another. In units of the second, which starts at 1,
/// they are on one price, and the risk-free rate is the second's dividend yield.
fn exchanges(draws: &mut Draws) -> Trial {
    let (mut stocks, rate) = (Stock::draw(draws, 2), draws.uniform(0.0, 0.05));
    let plain = equation(draws);
    (stocks[0].spot, stocks[1].spot) = (plain.stock.spot, 1.0);
    let [first, second] = [stocks[0].volatility, stocks[1].volatility];
    let covariance = correlation(&stocks, 0, 1) * first * second;
    let volatility = (first * first + second * second - 2.0 * covariance).sqrt();
    let equation = Equation {
        stock: Stock { volatility, ..stocks[0] },
        rate: stocks[1].dividend_yield,
        repo_spreads: Some([0.0; 2]),
        thresholds: [0.0; 2],
        margins: [0.0; 2],
        ..plain
    };
    let exchange = |leg: &Leg| {
        let (kind, weights) = match leg.kind {
            Kind::Cash => ("forward".into(), [0.0, 1.0]),
            _ => (leg.as_json()["kind"].take(), [1.0, -leg.strike]),
        };
        json!({"kind": kind, "strike": 0, "weights": weights, "quantity": leg.quantity, "maturity": leg.maturity})
    };
    let mut case = case(&equation, &stocks, rate);
    case["payoff"] = equation.legs.iter().map(exchange).collect();
    let ratio = format!("S1 / S2 / {}", equation.stock.spot);
    [case["counterparty"], case["own"]] = equation.intensities.map(|own| own.party(&ratio));
    Trial::new(case).judged_by(move |_, _| {
        let solved @ Solved { value, slope, .. } = equation.solve();
        Ok(outputs(&solved, deltas(&[slope * equation.stock.spot.recip(), value + slope * -1.0])))
    })
}

fn outputs(solved: &Solved, mut deltas: Outputs) -> Outputs {
    deltas.extend(explained("", [solved.value, solved.clean], &solved.adjustments));
    deltas
}

fn equation(draws: &mut Draws) -> Equation {
    let (stocks, maturity) = (Stock::draw(draws, 1), draws.log_uniform(0.25, 5.0));
    let (count, varies) = (draws.pick([2, 3, 5]), draws.chance(0.7));
    let (has_thresholds, has_margins) = (draws.chance(0.5), draws.chance(0.3));
    let mut pair = |low: f64, high: f64| [0; 2].map(|_| draws.uniform(low, high));
    let (repo_spreads, collateral_spreads) = (pair(-0.005, 0.005), pair(-0.005, 0.005));
    let thresholds = if has_thresholds { pair(0.0, 15.0) } else { [0.0; 2] };
    let margins = if has_margins { pair(0.5, 5.0) } else { [0.0; 2] };
    Equation {
        stock: stocks[0],
        legs: Leg::draw(draws, &stocks, count, maturity),
        rate: draws.uniform(0.0, 0.05),
        intensities: [Intensity::draw(draws, varies), Intensity::draw(draws, false)],
        closes_clean: draws.chance(0.5),
        funding_spreads: [draws.uniform(0.0, 0.03), draws.uniform(-0.01, 0.0)],
        repo_spreads: draws.chance(0.7).then_some(repo_spreads),
        collateral_spreads,
        fraction: draws.pick([0.0, 0.0, 0.6, 1.0]),
        thresholds,
        margins,
    }
}

/// The `equation`'s terms on these `stocks` and at this `rate`, with no legs or parties yet.
fn case(equation: &Equation, stocks: &[Stock], rate: f64) -> Value {
    let Equation { fraction, thresholds, margins, .. } = equation;
    let whole = |spreads: [f64; 2]| spreads.map(|own| rate + own);
    let [held, posted] = whole(equation.collateral_spreads);
    let mut case = market(stocks, equation.legs[0].maturity, rate);
    case["close_out"] = if equation.closes_clean { "risk-free" } else { "replacement" }.into();
    case["funding"] = funding(whole(equation.funding_spreads));
    case["hedge_financing"] = equation.repo_spreads.map(whole).map_or("treasury".into(), repo);
    case["collateral"] = json!({
        "fraction": fraction, "window": 0, "rate_held": held, "rate_posted": posted,
        "counterparty_threshold": thresholds[0], "own_threshold": thresholds[1],
        "initial_margin_held": margins[0], "initial_margin_posted": margins[1],
    });
    case
}
