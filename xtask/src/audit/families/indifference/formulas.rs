//! Cases on one asset with steps and windows, and cases that are said in two ways.

use serde_json::{Value, json};

use super::cole_hopf;
use super::crank_nicolson::{CELLS_A_DEVIATION, Equation};
use super::market::{self, Index, Payoff, coefficients, number};
use crate::audit::draws::Draws;
use crate::audit::trial::Trial;

fn formula(text: &str) -> Value {
    json!({"kind": "formula", "formula": text})
}

/// A case with constant coefficients and its payoff, whose levels are up to three standard
/// deviations away and as little as a thousandth of one apart.
fn with_payoff(draws: &mut Draws, aversions: [f64; 2]) -> (Value, Payoff) {
    let assets = vec![market::asset(draws)];
    let mut case = market::case(draws, assets, aversions);
    let [_, market, own] = coefficients(&case["assets"][0], 0.0);
    let deviation = market.hypot(own) * number(&case["maturity"]).sqrt();
    let low = 100.0 * (deviation * draws.uniform(-2.0, 2.0)).exp();
    let high = low * (deviation * draws.log_uniform(1e-3, 1.0)).exp();
    let height = low * draws.log_uniform(0.05, 1.0);
    let payoff = Payoff::draw(draws, [low, high], height);
    case["payoff"] = formula(&payoff.formula);
    (case, payoff)
}

/// A window of time, from an hour to half of the maturity.
fn time_window(draws: &mut Draws, maturity: f64) -> [f64; 2] {
    let start = maturity * draws.uniform(0.05, 0.5);
    [start, start + draws.log_uniform(1e-4, 0.49 * maturity)]
}

/// Volatilities that are scaled in a window of time, or an own volatility that steps once.
pub(super) fn in_time(draws: &mut Draws) -> Trial {
    let (mut case, payoff) = with_payoff(draws, [1e-4, 0.5]);
    let maturity = number(&case["maturity"]);
    let [drift, market, own] = coefficients(&case["assets"][0], 0.0);
    let asset = &mut case["assets"][0];
    if draws.chance(0.3) {
        let values = [own, draws.or_limit(0.02, 0.5)];
        asset["own_volatility"] =
            json!({"breaks": [maturity * draws.uniform(0.1, 0.9)], "values": values});
    } else {
        let (window, scale) = (time_window(draws, maturity), draws.log_uniform(0.05, 4.0));
        let stepped =
            |usual: f64, within: f64| json!({"breaks": window, "values": [usual, within, usual]});
        asset["drift"] =
            stepped(drift, draws.uniform(-0.1, 0.1) / (window[1] - window[0]).max(0.01));
        asset["market_volatility"] = stepped(market, scale * market);
        asset["own_volatility"] = stepped(own, scale * own);
        match draws.pick([0, 1, 2]) {
            0 => case["method"] = "closed-form".into(),
            1 => {
                case["curve"] = json!({"asset": 1, "spots": [draws.uniform(75.0, 100.0), draws.uniform(100.0, 130.0)]})
            }
            _ => {}
        }
    }
    Trial::new(case).judged_by(move |case, _| Ok(cole_hopf::outputs(case, &payoff)))
}

/// A function of the price that differs inside a window, or is a power of the price beyond a kink.
#[derive(Clone, Copy)]
enum Shape {
    Window([f64; 2], f64),
    Kink(f64, f64),
}

impl Shape {
    fn at(self, log: f64) -> f64 {
        let price = 100.0 * log.exp();
        match self {
            Self::Window([low, high], factor) if low < price && price < high => factor,
            Self::Window(..) => 1.0,
            Self::Kink(level, power) => (level / price).min(1.0).powf(power),
        }
    }

    fn times(self, usual: f64) -> Value {
        match self {
            Self::Window([low, high], factor) => {
                format!("{usual} * (1 + ({factor} - 1) * ({low} < S1) * (S1 < {high}))")
            }
            Self::Kink(level, power) => format!("{usual} * min(1, {level} / S1)^{power}"),
        }
        .into()
    }
}

/// Volatilities, and for a neutral investor an intensity, with steps, windows or kinks in the price.
pub(super) fn in_price(draws: &mut Draws) -> Trial {
    let assets = vec![market::asset(draws)];
    let mut case = market::case(draws, assets, [1e-3, 0.1]);
    let ([drift, market, own], maturity) =
        (coefficients(&case["assets"][0], 0.0), number(&case["maturity"]));
    let factor = draws.log_uniform(0.5, 2.0);
    let cell = factor.max(1.0) * market.hypot(own) * maturity.sqrt() / CELLS_A_DEVIATION;
    // Levels lie between the judge's nodes, and not at the spot, where its slope would be rough.
    let window = |draws: &mut Draws| {
        let (low, width) = (draws.uniform(-12.0, 12.0).floor(), draws.pick([1.0, 3.0, 100.0]));
        [low, low + width]
            .map(|cells| 100.0 * (cell * if cells < 0.0 { cells } else { cells + 1.0 }).exp())
    };
    let volatility = match draws.chance(0.6) {
        true => Shape::Window(window(draws), factor),
        false => Shape::Kink(window(draws)[0], draws.uniform(0.2, 1.0)),
    };
    let (levels, intensity) =
        (window(draws), Shape::Window(window(draws), draws.log_uniform(2.0, 200.0)));
    let payoff = Payoff::draw(draws, levels, 20.0);
    case["payoff"] = formula(&payoff.formula);
    case["assets"][0]["market_volatility"] = volatility.times(market);
    case["assets"][0]["own_volatility"] = volatility.times(own);
    let mut loss_rate = 0.0;
    if draws.chance(0.4) {
        let (usual, recovery) = (draws.log_uniform(0.002, 0.03), draws.uniform(0.0, 0.6));
        case["default"] = json!({"intensity": intensity.times(usual), "recovery": recovery});
        (case["risk_aversion"], loss_rate) = (0.into(), usual * (1.0 - recovery));
    }
    let (index, units) = (Index::new(&case), number(&case["units"]));
    let log_price = move |log: f64| {
        index.log_price([drift, market * volatility.at(log), own * volatility.at(log)])
    };
    let equation = Equation {
        maturity,
        cell,
        aversion: number(&case["risk_aversion"]) * log_price(0.0).unhedged_share,
        exposure: -index.hedge_ratio * market * volatility.at(0.0),
        log_price: Box::new(log_price),
        loss_rate: Box::new(move |log| loss_rate * intensity.at(log)),
        payoff: Box::new(move |log| units * (payoff.at)(100.0 * log.exp())),
    };
    Trial::new(case).judged_by(move |_, _| Ok(equation.outputs()))
}

/// Cases with early default, each judged by another way to say it.
pub(super) fn restated(draws: &mut Draws) -> Trial {
    let (mut case, _) = with_payoff(draws, [1e-4, 0.1]);
    let ([start, end], usual) =
        (time_window(draws, number(&case["maturity"])), draws.log_uniform(0.002, 0.05));
    let spike = draws.log_uniform(0.01, 1.0) / (end - start);
    let intensity = json!({"breaks": [start, end], "values": [usual, usual + spike, usual]});
    case["default"] = json!({"intensity": intensity, "recovery": draws.uniform(0.0, 0.8)});
    let mut other = case.clone();
    let own = case["assets"][0]["own_volatility"].clone();
    match draws.pick([0, 1, 2, 3]) {
        // A constant as a function of time.
        0 => case["assets"][0]["own_volatility"] = json!({"breaks": [end], "values": [own, own]}),
        // Breaks as a formula, with a drift that names the price and so takes finite differences.
        1 => {
            case["default"]["intensity"] =
                format!("{usual} + {spike} * ({start} < t) * (t < {end})").into();
            case["assets"][0]["drift"] = format!("{} + 0 * S1", other["assets"][0]["drift"]).into();
        }
        // A named payoff as a formula, with a constant as a function of the price.
        2 => {
            let strike = draws.uniform(80.0, 120.0);
            case["payoff"] = formula(&Payoff::put(strike).formula);
            case["assets"][0]["own_volatility"] = format!("{own} + 0 * S1").into();
            other["payoff"] = json!({"kind": "basket-put", "strike": strike, "weights": [1]});
        }
        _ => return in_other_money(case, draws.log_uniform(1e-3, 1e3)),
    }
    Trial::new(case).restated_as(other)
}

/// Judged by the same case with every amount of money multiplied by `rate`.
fn in_other_money(case: Value, rate: f64) -> Trial {
    let mut other = case.clone();
    let payoff = case["payoff"]["formula"].as_str().expect("the payoff is a formula");
    other["payoff"] =
        formula(&format!("{rate} * ({})", payoff.replace("S1", &format!("(S1 / {rate})"))));
    other["assets"][0]["spot"] = (rate * number(&case["assets"][0]["spot"])).into();
    other["risk_aversion"] = (number(&case["risk_aversion"]) / rate).into();
    Trial::new(case).restated_in_units(other, move |_| rate)
}
