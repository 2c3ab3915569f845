//! Options on the share and convertibles, in harsh markets.

mod claim;
mod convertibles;
mod differences;
mod european;
mod one_factor;
mod simulation;

use obligor::{Estimate, Report, Result};
use serde_json::{Value, json};

use self::claim::Claim;
use self::convertibles::Convertible;
use self::european::Vanilla;
use super::market::{FACE, Market, Notation, Steps};
use super::solvable::{add_step_or_window, with_certain_rate, with_constant_volatility};
use super::{DAY, refined_at_effort};
use crate::audit::draws::Draws;
use crate::audit::outputs::{Outputs, outputs, solve};
use crate::audit::trial::{Evidence, Judge, Trial, overlaid};

fn maturity(draws: &mut Draws, longest: f64) -> f64 {
    if draws.chance(0.15) { draws.log_uniform(DAY, 0.2) } else { draws.log_uniform(0.2, longest) }
}

/// The rate is random. A third of the time the coefficients have steps before `maturity`.
fn market(draws: &mut Draws, maturity: f64) -> Market {
    let [usual, steep] = [draws.uniform(0.1, 1.0), draws.uniform(1.0, 3.0)];
    let (spot, beta) = (draws.log_uniform(5.0, 200.0), draws.pick([0.0, usual, usual, steep]));
    let scale = draws.or_limit(0.08, 1.5) * spot.powf(beta);
    let [usual, extreme] = [draws.uniform(0.0, 0.05), draws.uniform(-0.05, 0.25)];
    let loading = draws.log_uniform(0.02, 2.0);
    let mut market = Market {
        initial: draws.uniform(-0.02, 0.1),
        mean_reversion: draws.or_limit(0.02, 0.5),
        long_run: draws.uniform(0.0, 0.06),
        rate_volatility: draws.log_uniform(0.003, 0.015),
        shift: Steps::constant(0.0),
        spot,
        elasticity: -beta,
        volatility_scale: Steps::constant(scale),
        dividend_yield: Steps::constant(draws.pick([0.0, usual, usual, extreme])),
        base: Steps::constant(draws.or_limit(0.002, 0.4)),
        loading: draws.pick([0.0, 1e-6, loading, loading, loading]),
        correlation: draws.uniform(-0.9, 0.9),
    };
    if draws.chance(0.33) {
        add_step_or_window(draws, &mut market.shift, maturity, 0.02);
        add_step_or_window(draws, &mut market.base, maturity, 0.05);
        add_step_or_window(draws, &mut market.dividend_yield, maturity, 0.1);
        add_step_or_window(draws, &mut market.volatility_scale, maturity, 0.3 * scale);
    }
    market
}

/// About the standard deviation of ln S at `time`, kept to a range in which strikes are quoted.
fn deviation(market: &Market, time: f64) -> f64 {
    let volatility = market.volatility_scale.at(0.0) * market.spot.powf(market.elasticity);
    (volatility * time.sqrt()).clamp(0.005, 0.6)
}

fn vanilla(draws: &mut Draws, market: &Market, maturity: f64) -> Vanilla {
    let strike = market.spot * (deviation(market, maturity) * draws.uniform(-2.0, 2.0)).exp();
    Vanilla { side: draws.pick([1.0, -1.0]), strike, maturity }
}

/// A case for the `option`, with a smile of three strikes at its maturity and an earlier one.
fn with_smile(draws: &mut Draws, market: &Market, option: Vanilla) -> Value {
    let mut case = market.case(Notation::Breaks);
    let spread = deviation(market, option.maturity);
    let strikes = [-1.5, 0.1, 1.0].map(|moved| market.spot * (moved * spread).exp());
    let maturities = [option.maturity * draws.log_uniform(0.02, 0.8), option.maturity];
    case["option"] = option.written("european");
    case["smile"] = json!({"strikes": strikes, "maturities": maturities});
    case
}

/// At times asks for the risks, or for a surface with today's rate and perhaps `another`.
fn add_risks_or_surface(draws: &mut Draws, case: &mut Value, market: &Market, another: bool) {
    case["risks"] = draws.chance(0.5).into();
    if draws.chance(0.25) {
        let spots = [draws.uniform(0.2, 1.0), draws.uniform(1.0, 2.0)].map(|own| own * market.spot);
        let rates = [market.initial, market.initial + 0.01];
        case["surface"] = json!({"spots": spots, "rates": rates[..=usize::from(another)]});
    }
}

/// The numbers of a list in a case.
fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().into_iter().flatten().filter_map(Value::as_f64).collect()
}

/// An option with its smile, risks and surface, where there is a formula.
pub(super) fn european(draws: &mut Draws) -> Trial {
    let maturity = maturity(draws, 30.0);
    let market = draws.pick([with_constant_volatility, with_certain_rate])(market(draws, maturity));
    let option = vanilla(draws, &market, maturity);
    let mut case = with_smile(draws, &market, option);
    add_risks_or_surface(draws, &mut case, &market, market.elasticity == 0.0);
    Trial::new(case).judged_by(move |case, _| Ok(european::outputs(&market, option, case)))
}

/// The same where there is none. A simulation is blunt, so it judges the price alone.
pub(super) fn two_factor_smile(draws: &mut Draws) -> Trial {
    let maturity = maturity(draws, 30.0);
    let market =
        std::iter::repeat_with(|| market(draws, maturity)).find(|own| own.elasticity < 0.0);
    let market = market.expect("the draws never end");
    let option = vanilla(draws, &market, maturity);
    let mut trial = refined_at_effort(with_smile(draws, &market, option), 0.01);
    let answers = Box::new(smile_by_single_calls(market.clone()));
    trial.judges.push(Judge { evidence: Evidence::Finer, answers });
    if draws.chance(0.5) {
        let seed = draws.uniform(0.0, 1e15) as u64;
        trial = trial.judged_by(move |_, _| {
            Ok([("value".to_owned(), simulation::price(&market, option, seed))].into())
        });
    }
    trial.judges.reverse();
    trial
}

/// A case's tolerance does not reach its smile, so each point is solved finely as a case of its own.
fn smile_by_single_calls(market: Market) -> impl Fn(&Value, &Report) -> Result<Outputs> {
    move |case, report| {
        let (ours, mut all) = (outputs(report), Outputs::new());
        for (i, strike) in numbers(&case["smile"]["strikes"]).into_iter().enumerate() {
            for (j, maturity) in numbers(&case["smile"]["maturities"]).into_iter().enumerate() {
                let path = |name: &str| format!("smile.{name}[{i}][{j}]");
                let [call, put] = [1.0, -1.0].map(|side| Vanilla { side, strike, maturity });
                let tolerance = (0.2 * ours[&path("calls")].error()).max(1e-11 * market.spot);
                let keys = json!({"option": call.written("european"), "tolerance": tolerance, "effort": 0.003});
                let fine = outputs(&solve(&overlaid(&market.case(Notation::Breaks), &keys))?);
                let part = fine["value"] * call.legs(&market)[0].recip();
                all.insert(path("calls"), fine["value"]);
                all.insert(path("puts"), put.price_from(&market, part));
                all.insert(path("implied_volatilities"), fine["implied_volatility"]);
            }
        }
        Ok(all)
    }
}

pub(super) fn american(draws: &mut Draws) -> Trial {
    let maturity = maturity(draws, 30.0);
    let market = with_certain_rate(market(draws, maturity));
    let (option, mut case) = (vanilla(draws, &market, maturity), market.case(Notation::Breaks));
    let another_rate = draws.chance(0.2);
    case["option"] = option.written("american");
    add_risks_or_surface(draws, &mut case, &market, another_rate);
    judged_first_by(case, move |case, _| {
        Ok(one_factor::outputs(&market, &Claim::american(option), case))
    })
}

pub(super) fn convertible(draws: &mut Draws) -> Trial {
    let maturity = maturity(draws, 30.0);
    let market = with_certain_rate(market(draws, maturity));
    let bond = Convertible::drawn(draws, market.spot, maturity);
    let mut case = overlaid(&market.case(Notation::Breaks), &bond.keys);
    let another_rate = draws.chance(0.1);
    add_risks_or_surface(draws, &mut case, &market, another_rate);
    judged_first_by(case, move |case, _| Ok(bond.outputs(&market, case)))
}

/// An American option or a convertible when the rate is random too.
pub(super) fn two_factor_exchange(draws: &mut Draws) -> Trial {
    let maturity = maturity(draws, 10.0);
    let market = market(draws, maturity);
    let mut case = market.case(Notation::Breaks);
    match draws.pick([0, 1, 2]) {
        0 => case["option"] = vanilla(draws, &market, maturity).written("american"),
        1 => case = overlaid(&case, &Convertible::drawn(draws, market.spot, maturity).keys),
        _ => return converted_at_maturity(draws, &market, maturity),
    }
    // The default tolerance would take seconds, and leave no room for a finer solve.
    let size = if case.get("bond").is_some() { FACE } else { market.spot };
    case["tolerance"] = (1e-4 * size).into();
    refined_at_effort(case, 0.01)
}

/// With no dividends, or with no earlier chance to convert, a convertible is a bond and a call.
/// Those are priced on Hermite modes, which share no discretisation with its own grid.
fn converted_at_maturity(draws: &mut Draws, market: &Market, maturity: f64) -> Trial {
    let ratio = FACE / vanilla(draws, market, maturity).strike;
    let (coupon_rate, mut straight) = (draws.uniform(0.0, 0.06), market.case(Notation::Breaks));
    straight["risks"] = draws.chance(0.3).into();
    let mut call = straight.clone();
    let strike = FACE * (1.0 + 0.5 * coupon_rate) / ratio;
    call["option"] = Vanilla { side: 1.0, strike, maturity }.written("european");
    straight["bond"] = json!({"face": FACE, "coupon_rate": coupon_rate, "coupons_per_year": 2, "maturity": maturity, "recovery": 0.4});
    let pays_dividends = market.dividend_yield.values.iter().any(|&own| own > 0.0);
    let mut case = straight.clone();
    case["bond"]["conversion"] =
        json!({"ratio": ratio, "from": if pays_dividends { maturity } else { 0.0 }});
    judged_first_by(case, move |_, _| {
        let [bond, call] = [outputs(&solve(&straight)?), outputs(&solve(&call)?)];
        let sum = |(path, own): (&String, &Estimate)| {
            Some((path.clone(), *own + *call.get(path)? * ratio))
        };
        Ok(bond.iter().filter_map(sum).collect())
    })
}

/// What the `answers` leave goes to a finer solve of little effort.
fn judged_first_by(
    case: Value,
    answers: impl Fn(&Value, &Report) -> Result<Outputs> + 'static,
) -> Trial {
    let mut trial = refined_at_effort(case, 0.003).judged_by(answers);
    trial.judges.reverse();
    trial
}
