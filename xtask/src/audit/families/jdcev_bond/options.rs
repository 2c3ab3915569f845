//! A call or a put on one date, from the exact law of the one factor that is random.

use obligor_core::special::normal_cdf;
use obligor_grid::quadrature::Gauss;

use super::closed_forms::{Quadrature, falling_root};
use super::market::{FACE, Market, Terms, series};

/// The share's law is integrated over so many standard deviations either way.
const DEVIATIONS: f64 = 7.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Right {
    pub(super) is_call: bool,
    pub(super) date: f64,
    /// The clean price.
    pub(super) price: f64,
}

/// What the `right` adds to a bond if β is zero, by the decomposition of Jamshidian (1989).
pub(super) fn by_jamshidian(
    market: &Market,
    terms: &Terms,
    right: Right,
    quadrature: &Quadrature,
) -> f64 {
    let Right { is_call, date, price } = right;
    let intensity =
        |time| market.base.at(time) + market.loading * market.volatility_scale.at(time).powi(2);
    let at_default = |(time, weight)| (time, weight * FACE * terms.recovery * intensity(time));
    let coupons = terms.dates_after(date).into_iter().map(|time| (time, terms.coupon()));
    let recoveries = quadrature.points(market, date, terms.maturity).into_iter().map(at_default);
    // Each later payment's value today, and the standard deviation of its logarithm on the date.
    let payments: Vec<[f64; 2]> = (coupons.chain(recoveries).chain([(terms.maturity, FACE)]))
        .map(|(time, amount)| {
            let deviation = market.duration(time - date) * market.rate_deviation(date);
            [amount * market.risky_discount(time), deviation]
        })
        .collect();
    let strike = (price + terms.accrued_at(date)) * market.risky_discount(date);
    let boundary = falling_root([-40.0, 40.0], |z| {
        payments.iter().map(|[value, v]| value * (-v * (z + 0.5 * v)).exp()).sum::<f64>() - strike
    });
    let side = if is_call { 1.0 } else { -1.0 };
    let given_up: f64 =
        payments.iter().map(|[value, v]| value * normal_cdf(side * (boundary + v))).sum();
    strike * normal_cdf(side * boundary) - given_up
}

/// The same if the rate is certain and the coefficients constant, for a date within some weeks.
///
/// Carr and Linetsky (2006) make S^|β| a Bessel process of index (c + ½)/|β| under a change of time,
/// in which survival is a weight of 1/S.
pub(super) fn by_bessel_density(
    market: &Market,
    terms: &Terms,
    right: Right,
    quadrature: &Quadrature,
) -> f64 {
    let Right { is_call, date, price } = right;
    let (beta, left) = (-market.elasticity, Terms { maturity: terms.maturity - date, ..*terms });
    let growth = (date * (market.forward_rate(0.0) + market.base.at(0.0))).exp();
    let deviation = beta * market.integrated_variance(date).sqrt();
    let (index, strike) = ((market.loading + 0.5) / beta, price + terms.accrued_at(date));
    // The variable z is the process's move in standard deviations.
    let ratio = |z: f64| 1.0 + deviation * z;
    let gain = |z: f64| {
        let spot = market.spot * growth * ratio(z).powf(beta.recip());
        strike - quadrature.bond(&Market { spot, ..market.clone() }, &left)
    };
    let density = |z: f64| {
        let argument = ratio(z) / (deviation * deviation);
        // Hankel's expansion of the modified Bessel function.
        let term_ratio =
            |k: f64| ((k + 0.5).powi(2) - index * index) / (2.0 * (k + 1.0) * argument);
        let weight = ratio(z).powf(index + 0.5 - beta.recip()) * series(term_ratio, 2.0 * argument);
        weight * (-0.5 * z * z).exp() / std::f64::consts::TAU.sqrt()
    };
    // The bond need not rise with the share, so every panel is searched for a boundary.
    let payoff = |z: f64| if is_call { gain(z).min(0.0) } else { gain(z).max(0.0) };
    let rule = Gauss::fixed::<10>();
    let panel = |k: i32| {
        let [low, high] = [k, k + 1].map(|edge| 0.5 * DEVIATIONS * f64::from(edge));
        let mut edges = vec![low, high];
        if let [first, last] = [low, high].map(gain)
            && first * last < 0.0
        {
            edges.insert(1, secant_root([low, high], [first, last], gain));
        }
        let piece = |&[from, to]: &[f64; 2]| rule.integrate(from, to, |z| payoff(z) * density(z));
        edges.array_windows().map(piece).sum::<f64>()
    };
    (-2..2).map(panel).sum::<f64>() / growth
}

/// The root of a nearly straight `function`, which has these `values` at these `points`.
fn secant_root(mut points: [f64; 2], mut values: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
    let [low, high] = points;
    for _ in 0..20 {
        if values[1].abs() < 1e-10 || values[0] == values[1] {
            break;
        }
        let next = points[1] - values[1] * (points[1] - points[0]) / (values[1] - values[0]);
        points = [points[1], next.clamp(low, high)];
        values = [values[1], function(points[1])];
    }
    points[1]
}
