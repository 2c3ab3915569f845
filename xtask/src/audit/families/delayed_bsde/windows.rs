//! Steps and windows of formulas, on the grid.

use obligor::Estimate;
use obligor_grid::quadrature::adaptive;
use serde_json::{Value, json};

use super::black::{Band, Lognormal};
use super::case::{Pulse, SPOT};
use crate::audit::draws::Draws;
use crate::audit::outputs::Outputs;
use crate::audit::trial::Trial;

fn case(maturity: f64, [risk_free, repo, funding]: [f64; 3]) -> Value {
    json!({
        "model": "delayed-bsde", "adjustments": false, "maturity": maturity, "asset": {"spot": SPOT}, "risk_free_rate": risk_free,
        "funding": {"borrow": funding, "lend": funding}, "hedge_financing": {"kind": "repo", "short_stock": repo, "long_stock": repo},
    })
}

/// A kink, a step or a narrow range of the price, within about a `deviation` of the spot.
fn shape(draws: &mut Draws, deviation: f64) -> (Band, String) {
    let level =
        if draws.chance(0.2) { SPOT } else { SPOT * (draws.uniform(-1.2, 1.2) * deviation).exp() };
    let top = level * (1.0 + draws.log_uniform(1e-4, 0.1));
    let height = draws.pick([10.0, 1.0 / (top / level - 1.0)]);
    draws.pick([
        (Band::call(level), format!("max(S - {level}, 0)")),
        (Band::digital(0.0, level).times(10.0), format!("10 * (S < {level})")),
        (Band::digital(level, top).times(height), format!("{height} * ({level} < S < {top})")),
    ])
}

/// Payoffs and dividends of such shapes, and windows of time in the dividend, the volatility and
/// the hedge. The judge integrates Black's formula over time.
pub(super) fn in_cash_flows(draws: &mut Draws) -> Trial {
    let (maturity, base) = (draws.log_uniform(0.1, 10.0), draws.uniform(0.05, 0.5));
    let rates @ [risk_free, repo, funding] = [0; 3].map(|_| draws.uniform(0.0, 0.06));
    let variance = draws.pick([0.0, 0.0, 0.05]) * maturity.min(1.0);
    let volatility = Pulse::draw(draws, maturity, base, |length| (variance / length).sqrt());
    let unhedged = draws.pick([0.0, 1.0]);
    let hedged = Pulse::draw(draws, maturity, 1.0, |_| -unhedged);
    let paying = match draws.chance(0.7) {
        true => Pulse::draw(draws, maturity, 0.0, f64::recip),
        false => Pulse::flat(maturity.recip()),
    };
    let [(payoff, payoff_text), (dividend, dividend_text)] =
        [0; 2].map(|_| shape(draws, base * maturity.sqrt()));

    let mut case = case(maturity, rates);
    // A volatility that reads the price takes another route through the solver.
    case["asset"]["volatility"] =
        format!("{} + {}", volatility.as_text(), draws.pick(["0", "0 * S"])).into();
    case["payoff"] = json!([{"kind": "formula", "formula": payoff_text}]);
    case["dividend"] = format!("{} * {dividend_text}", paying.as_text()).into();
    case["hedge"] =
        json!({"kind": "formula", "formula": format!("{} * S * delta", hedged.as_text())});
    case["tolerance"] = draws.pick([1e-2, 1e-3]).into();

    let law = move |time: f64| Lognormal {
        mean: SPOT * (risk_free * time + (repo - risk_free) * hedged.integral(time)).exp(),
        variance: volatility.squared().integral(time),
    };
    let present = move |of: fn(Lognormal, &[Band]) -> f64| {
        let at = |time: f64, band: Band| (-funding * time).exp() * of(law(time), &[band]);
        // In the root of the time, with edges that crowd at 0 for a range that begins at the spot.
        let ends = [volatility, hedged, paying].into_iter().flat_map(|own| [own.start, own.end]);
        let crowded = (0..16).map(|k| maturity * 0.25_f64.powi(k));
        let mut edges: Vec<f64> = ends.chain(crowded).chain([0.0]).map(f64::sqrt).collect();
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        let dividends = adaptive(&edges, 1e-9, |root| {
            2.0 * root * paying.at(root * root) * at(root * root, dividend)
        });
        dividends + Estimate::new(at(maturity, payoff), 1e-10)
    };
    Trial::new(case).judged_by(move |_, _| {
        let delta = present(Lognormal::slope) * SPOT.recip();
        Ok([("value".into(), present(Lognormal::expect)), ("delta".into(), delta)].into())
    })
}

/// The drift and the volatility over some range of the price.
#[derive(Clone, Copy)]
struct Region {
    drift: f64,
    volatility: f64,
}

/// A digital struck at the spot, where the `inner` region spans a range of ln(S / spot).
struct Layered {
    funding: f64,
    outer: Region,
    inner: Region,
    range: [f64; 2],
}

/// A step or a window along the price, in the volatility or the hedge. The judge solves the Laplace
/// transform in time, which is a sum of powers of the price in each region.
pub(super) fn along_the_price(draws: &mut Draws) -> Trial {
    let (maturity, volatility) = (draws.log_uniform(0.1, 5.0), draws.uniform(0.12, 0.4));
    let rates @ [risk_free, repo, funding] = [0; 3].map(|_| draws.uniform(0.0, 0.06));
    let start = draws.uniform(-1.0, 1.0) * volatility * maturity.sqrt();
    let range =
        [start, start + if draws.chance(0.4) { 20.0 } else { draws.log_uniform(1e-3, 0.3) }];
    let within = format!("({} < S < {})", SPOT * range[0].exp(), SPOT * range[1].exp());
    let (mut case, outer) = (case(maturity, rates), Region { drift: repo, volatility });
    case["payoff"] = json!([{"kind": "formula", "formula": format!("S > {SPOT}")}]);
    case["tolerance"] = 2e-4.into();
    let inner = if draws.chance(0.6) {
        let inner = volatility * draws.log_uniform(0.4, 2.5);
        case["asset"]["volatility"] =
            format!("{volatility} + ({}) * {within}", inner - volatility).into();
        Region { volatility: inner, ..outer }
    } else {
        case["asset"]["volatility"] = volatility.into();
        case["hedge"] =
            json!({"kind": "formula", "formula": format!("S * delta * (1 - {within})")});
        Region { drift: risk_free, ..outer }
    };
    let layered = Layered { funding, outer, inner, range };
    Trial::new(case).judged_by(move |_, _| Ok(layered.outputs(maturity)))
}

impl Layered {
    fn outputs(&self, maturity: f64) -> Outputs {
        let inverted = |i: usize| {
            let [coarse, middle, fine] =
                [6, 7, 8].map(|terms| stehfest(terms, maturity, |rate| self.transform(rate)[i]));
            Estimate::new(middle, (middle - coarse).abs().max((fine - middle).abs()))
        };
        [("value".into(), inverted(0)), ("delta".into(), inverted(1) * SPOT.recip())].into()
    }

    /// The transforms of the value and of its slope in ln S.
    fn transform(&self, rate: f64) -> [f64; 2] {
        let [below, above] = [-1.0, 1.0].map(|side| self.decay(side, rate + self.funding));
        let value = above / ((above + below) * (rate + self.funding));
        [value, below * value]
    }

    /// The rate at which the bounded solution on one `side` of the spot falls away from it.
    fn decay(&self, side: f64, rate: f64) -> f64 {
        let powers = |Region { drift, volatility }| {
            let tilt = side * (drift / (volatility * volatility) - 0.5);
            let root = (tilt * tilt + 2.0 * rate / (volatility * volatility)).sqrt();
            [-tilt - root, -tilt + root]
        };
        let [near, far] = self.range.map(|end| (side * end).max(0.0));
        let layers = [(self.inner, (far - near).abs()), (self.outer, near.min(far))];
        // The logarithmic derivative is continuous, and is carried inwards through each layer.
        -layers.into_iter().fold(powers(self.outer)[0], |slope, (region, width)| {
            let [falling, rising] = powers(region);
            let share = (slope - falling) / (rising - slope) * ((falling - rising) * width).exp();
            (falling + share * rising) / (1.0 + share)
        })
    }
}

/// The inverse Laplace transform at `time`, from twice so many `terms` (Stehfest, 1970).
fn stehfest(terms: i32, time: f64, transform: impl Fn(f64) -> f64) -> f64 {
    let factorial = |n: i32| (1..=n).map(f64::from).product::<f64>();
    let weight = |k: i32| {
        let term = |j: i32| {
            let below = [terms - j, j, j - 1, k - j, 2 * j - k].map(factorial);
            f64::from(j).powi(terms) * factorial(2 * j) / below.iter().product::<f64>()
        };
        (-1.0_f64).powi(terms + k) * ((k + 1) / 2..=k.min(terms)).map(term).sum::<f64>()
    };
    let unit = std::f64::consts::LN_2 / time;
    unit * (1..=2 * terms).map(|k| weight(k) * transform(f64::from(k) * unit)).sum::<f64>()
}
