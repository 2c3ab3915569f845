//! Market-like bonds that have no closed form: early rights, and one bond said in two ways.

use obligor::jdcev_bond::Date;
use serde_json::{Value, json};

use super::market::{FACE, Market, Notation};
use super::solvable::{
    add_step_or_window, market, terms, with_certain_rate, with_constant_volatility,
};
use super::{DAY, HOUR, refined_at_effort};
use crate::audit::draws::Draws;
use crate::audit::outputs::{outputs, solve};
use crate::audit::trial::{Trial, overlaid};

/// The clean price of the bond in `case`, near which a right's boundary is close to today's state.
fn clean_price(case: &Value) -> f64 {
    solve(case).map_or(FACE, |report| outputs(&report)["clean_price"].value())
}

/// A date in 2026, so many `days` after 1 January.
fn date(days: f64) -> Value {
    let day = Date::constant(2026, 1, 1).with().day_of_year(1 + days as i16).build();
    day.map_or(Value::Null, |day| day.to_string().into())
}

/// Up to three dates or windows from hours to weeks away, when the rate or the share is random.
pub(super) fn early_rights_on_one_factor(draws: &mut Draws) -> Trial {
    let market = draws.pick([with_constant_volatility, with_certain_rate])(market(draws));
    refined_at_effort(early_rights(draws, &market), 0.01)
}

/// The same when both are.
pub(super) fn early_rights_on_two_factors(draws: &mut Draws) -> Trial {
    let market = market(draws);
    refined_at_effort(early_rights(draws, &market), 0.03)
}

fn early_rights(draws: &mut Draws, market: &Market) -> Value {
    let (mut case, terms) = (market.case(Notation::Breaks), terms(draws, 8.0));
    case["bond"] = terms.bond();
    let today = draws.chance(0.3).then(|| draws.uniform(0.0, 60.0).floor());
    if let Some(today) = today {
        case["valuation_date"] = date(today);
        case["bond"]["maturity"] = format!("{}-03-15", 2027 + terms.maturity as i32).into();
        case["bond"]["issue_date"] = "2024-03-15".into();
        case["bond"]["day_count"] = draws.pick(["30/360", "act/act-icma"]).into();
    }
    let moment = |time: f64| today.map_or(time.into(), |today| date(today + (time / DAY).ceil()));
    let (usual, mut from) = (clean_price(&case), draws.or_limit(HOUR, 14.0 * DAY));
    // Every call is above one price and every put below it, so that they may overlap.
    let divide = usual + terms.maturity * from.sqrt() * draws.uniform(-0.5, 0.5);
    let (mut calls, mut puts) = (Vec::new(), Vec::new());
    for _ in 0..draws.pick([1, 2, 3]) {
        let (is_call, to) = (draws.chance(0.5), from + draws.log_uniform(DAY, 0.5));
        let margin = terms.maturity * to.sqrt() * draws.uniform(0.0, 0.5);
        let (list, price) =
            if is_call { (&mut calls, divide + margin) } else { (&mut puts, divide - margin) };
        list.push(if draws.chance(0.5) {
            json!({"date": moment(from), "price": price})
        } else {
            json!({"from": moment(from), "to": moment(to), "price": price})
        });
        from += draws.log_uniform(HOUR, 30.0 * DAY);
    }
    (case["bond"]["calls"], case["bond"]["puts"]) = (calls.into(), puts.into());
    case["risks"] = true.into();
    case
}

/// A bond with its risks and curves, judged by the same one said another way.
pub(super) fn restated(draws: &mut Draws) -> Trial {
    let (mut market, terms) = (market(draws), terms(draws, 10.0));
    add_step_or_window(draws, &mut market.base, terms.maturity, 0.05);
    add_step_or_window(draws, &mut market.shift, terms.maturity, 0.03);
    let case_of = |market: &Market, notation| {
        let mut case = market.case(notation);
        (case["bond"], case["risks"]) = (terms.bond(), true.into());
        case["curves"] = json!({"times": [0.5 * terms.maturity]});
        case
    };
    let plain = case_of(&market, Notation::Breaks);
    // At the default tolerance the judge's risks would take seconds.
    let loosely = |case: &Value| Trial::new(overlaid(case, &json!({"tolerance": 1e-3})));
    match draws.pick([0, 1, 2]) {
        // Its constants become functions of time too.
        0 => loosely(&case_of(&market, Notation::Formula)).restated_as(plain),
        1 => {
            let (mut case, from) = (plain.clone(), draws.log_uniform(HOUR, terms.maturity));
            let to = draws.pick([from, terms.maturity]);
            case["bond"]["calls"] = json!([{"from": from, "to": to, "price": 1e3 * FACE}]);
            let no_options = || [("options".to_owned(), obligor::Estimate::default())].into();
            Trial::new(case).restated_as(plain).judged_by(move |_, _| Ok(no_options()))
        }
        _ => {
            let unit = draws.log_uniform(1e-3, 1e6);
            market.spot *= unit;
            market.volatility_scale.values[0] *= unit.powf(-market.elasticity);
            let mut other = case_of(&market, Notation::Breaks);
            other["bond"]["face"] = (FACE * unit).into();
            loosely(&plain).restated_in_units(other, move |path| match path {
                "risks.gamma" => unit.recip(),
                "risks.delta" | "yield" => 1.0,
                _ if path.starts_with("curves") => 1.0,
                _ => unit,
            })
        }
    }
}
