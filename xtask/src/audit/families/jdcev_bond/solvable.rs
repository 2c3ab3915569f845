//! Market-like cases in which only one of the rate and the share moves the bond, so that every
//! output has an independent judge.

use obligor::Estimate;
use serde_json::json;

use super::closed_forms::{self, Quadrature};
use super::market::{FACE, Market, Notation, Steps, Terms};
use super::options::{Right, by_bessel_density, by_jamshidian};
use super::{DAY, HOUR};
use crate::audit::draws::Draws;
use crate::audit::trial::Trial;

/// The rate and the share are both random, and the coefficients constant.
pub(super) fn market(draws: &mut Draws) -> Market {
    let (spot, elasticity) = (draws.log_uniform(1.0, 200.0), -draws.uniform(0.3, 1.0));
    Market {
        initial: draws.uniform(0.0, 0.06),
        mean_reversion: draws.or_limit(0.02, 0.5),
        long_run: draws.uniform(0.01, 0.06),
        rate_volatility: draws.log_uniform(0.003, 0.015),
        shift: Steps::constant(0.0),
        spot,
        elasticity,
        volatility_scale: Steps::constant(draws.uniform(0.15, 0.45) * spot.powf(-elasticity)),
        dividend_yield: Steps::constant(0.0),
        base: Steps::constant(draws.or_limit(0.002, 0.05)),
        loading: draws.log_uniform(0.03, 1.0),
        correlation: draws.uniform(-0.9, 0.9),
    }
}

pub(super) fn with_constant_volatility(mut market: Market) -> Market {
    let power = market.spot.powf(market.elasticity);
    market.volatility_scale.values.iter_mut().for_each(|own| *own *= power);
    Market { elasticity: 0.0, ..market }
}

pub(super) fn with_certain_rate(market: Market) -> Market {
    Market { rate_volatility: 0.0, long_run: market.initial, ..market }
}

pub(super) fn terms(draws: &mut Draws, longest: f64) -> Terms {
    Terms {
        coupon_rate: draws.uniform(0.01, 0.09),
        per_year: draws.pick([1, 2, 4]),
        maturity: draws.log_uniform(1.0, longest),
        recovery: draws.pick([0.0, 0.25, 0.4, 0.6]),
    }
}

/// Half the time, gives `steps` one step or a window as short as a day, of up to this `height`.
pub(super) fn add_step_or_window(draws: &mut Draws, steps: &mut Steps, maturity: f64, height: f64) {
    let (usual, start) = (steps.values[0], maturity * draws.uniform(0.0, 1.0));
    let (length, rise) = (draws.log_uniform(DAY, 0.5), height * draws.uniform(0.0, 1.0));
    match draws.pick([0, 0, 1, 2]) {
        1 => *steps = Steps { breaks: vec![start], values: vec![usual, usual + rise] },
        2 => {
            let values = vec![usual, usual + rise / length.sqrt(), usual];
            *steps = Steps { breaks: vec![start, start + length], values };
        }
        _ => {}
    }
}

/// A bond with its risks and a surface, or a swap; and curves. The coefficients have steps.
pub(super) fn bond_or_swap(draws: &mut Draws) -> Trial {
    let (market, terms) = (market(draws), terms(draws, 20.0));
    let mut market = draws.pick([with_constant_volatility, with_certain_rate])(market);
    let usual_scale = market.volatility_scale.values[0];
    add_step_or_window(draws, &mut market.shift, terms.maturity, 0.03);
    add_step_or_window(draws, &mut market.base, terms.maturity, 0.05);
    add_step_or_window(draws, &mut market.volatility_scale, terms.maturity, 0.3 * usual_scale);

    let mut case = market.case(draws.pick([Notation::Breaks, Notation::Formula]));
    let times = [0.03, 0.4, 1.0].map(|share| share * terms.maturity);
    case["curves"] = json!({"times": times});
    let of_curves = closed_forms::curves(&market, &times);
    let trial = if draws.chance(0.3) {
        case["cds"] = json!({"maturity": terms.maturity, "payments_per_year": terms.per_year, "recovery": terms.recovery});
        Trial::new(case).judged_by(move |_, _| Ok(closed_forms::swap(&market, &terms)))
    } else {
        let spots = [0.7, 1.2].map(|share| share * market.spot);
        (case["bond"], case["risks"]) = (terms.bond(), true.into());
        case["surface"] = json!({"spots": spots, "rates": [market.initial]});
        Trial::new(case).judged_by(move |_, _| {
            let [quadrature, _] = Quadrature::pair(8);
            let mut outputs = closed_forms::bond(&market, &terms, Estimate::default());
            outputs.extend(closed_forms::surface(&market, &terms, &spots));
            outputs.extend(closed_forms::risks(&market, 5e-4, |own| quadrature.bond(own, &terms)));
            Ok(outputs)
        })
    };
    trial.judged_by(move |_, _| Ok(of_curves.clone()))
}

/// One call or put, from an hour to years away, when only the rate matters.
pub(super) fn option_on_the_rate(draws: &mut Draws) -> Trial {
    let (mut market, terms) = (with_constant_volatility(market(draws)), terms(draws, 30.0));
    add_step_or_window(draws, &mut market.shift, terms.maturity, 0.02);
    add_step_or_window(draws, &mut market.base, terms.maturity, 0.02);
    let date = draws.log_uniform(HOUR, 0.9 * terms.maturity);
    let left = Terms { maturity: terms.maturity - date, ..terms };
    let spread = market.duration(left.maturity) * market.rate_deviation(date);
    let forward = Quadrature::pair(1)[0].bond(&market, &left) - terms.accrued_at(date);
    let price = forward * (spread * draws.uniform(-2.5, 2.5)).exp();
    with_option(market, terms, Right { is_call: draws.chance(0.5), date, price }, by_jamshidian)
}

/// One call or put, from an hour to a month away, when only the share matters.
pub(super) fn option_on_the_share(draws: &mut Draws) -> Trial {
    let (market, terms) = (with_certain_rate(market(draws)), terms(draws, 10.0));
    let date = draws.log_uniform(HOUR, 30.0 * DAY);
    let left = Terms { maturity: terms.maturity - date, ..terms };
    let boundary = market.integrated_variance(date).sqrt() * draws.uniform(-2.5, 2.5);
    let at_boundary = Market { spot: market.spot * boundary.exp(), ..market.clone() };
    let price = Quadrature::pair(1)[0].bond(&at_boundary, &left) - terms.accrued_at(date);
    with_option(market, terms, Right { is_call: draws.chance(0.5), date, price }, by_bessel_density)
}

type OptionValue = fn(&Market, &Terms, Right, &Quadrature) -> f64;

fn with_option(market: Market, terms: Terms, right: Right, option: OptionValue) -> Trial {
    let mut case = market.case(Notation::Breaks);
    (case["bond"], case["risks"]) = (terms.bond(), true.into());
    let list = if right.is_call { "calls" } else { "puts" };
    case["bond"][list] = json!([{"date": right.date, "price": right.price}]);
    Trial::new(case).judged_by(move |_, _| {
        let rules = Quadrature::pair(1);
        let values = rules.each_ref().map(|own| option(&market, &terms, right, own));
        let mut outputs = closed_forms::bond(&market, &terms, closed_forms::judged(values, FACE));
        let price =
            |own: &Market| rules[1].bond(own, &terms) + option(own, &terms, right, &rules[1]);
        // The steps must be far inside the spread of either factor by the date.
        outputs.extend(closed_forms::risks(&market, 1e-3 * right.date.min(0.25).sqrt(), price));
        Ok(outputs)
    })
}
