//! European options by formula: Carr and Linetsky's if the rate is certain, and Merton's if β is zero.

use obligor::Estimate;
use obligor_core::special::normal_cdf;
use serde_json::{Value, json};

use super::super::closed_forms::{self, Quadrature, falling_root};
use super::super::market::{Market, ln_gamma, stirling_remainder};
use super::{deviation, numbers};
use crate::audit::Outputs;

/// The rounding of a price, as a share of the share and the strike.
const ROUNDING: f64 = 1e-12;
/// Below this β²∫σ² the series is too long. Only a volatility of next to nothing gets there.
const LEAST_BESSEL_TIME: f64 = 1e-9;

#[derive(Debug, Clone, Copy)]
pub(super) struct Vanilla {
    /// 1 for a call and −1 for a put.
    pub(super) side: f64,
    pub(super) strike: f64,
    pub(super) maturity: f64,
}

impl Vanilla {
    pub(super) fn written(self, exercise: &str) -> Value {
        let kind = if self.side > 0.0 { "call" } else { "put" };
        json!({"kind": kind, "strike": self.strike, "maturity": self.maturity, "exercise": exercise})
    }

    /// The values today of the share and of the strike, each delivered at maturity.
    pub(super) fn legs(self, market: &Market) -> [f64; 2] {
        let share = market.spot * (-market.dividend_yield.integral(self.maturity)).exp();
        [share, self.strike * market.discount(self.maturity)]
    }

    /// Its price, given that of the call as a `part` of the share.
    pub(super) fn price_from(self, market: &Market, part: Estimate) -> Estimate {
        let [share, strike] = self.legs(market);
        let by_parity = if self.side > 0.0 { 0.0 } else { strike - share };
        part * share + Estimate::new(by_parity, ROUNDING * (share + strike))
    }

    /// The call as a part of the share.
    pub(super) fn call_part(self, market: &Market) -> f64 {
        let (beta, variance) = (-market.elasticity, market.integrated_variance(self.maturity));
        let strike = self.strike / market.grown_spot(self.maturity);
        if beta * beta * variance > LEAST_BESSEL_TIME {
            return chi_square_series(beta, market.loading, variance, strike);
        }
        // Merton (1973): the forward also moves with the price of the bond that matures with it.
        let of_rate = |(time, weight): (f64, f64)| {
            let bond = market.rate_volatility * market.duration(self.maturity - time);
            weight * bond * (bond + 2.0 * market.correlation * market.volatility_scale.at(time))
        };
        let points = Quadrature::pair(3)[0].points(market, 0.0, self.maturity);
        let total = variance + points.into_iter().map(of_rate).sum::<f64>();
        lognormal_call(strike * (-market.loading * variance).exp(), total.sqrt())
    }

    fn price(self, market: &Market) -> Estimate {
        self.price_from(market, Estimate::new(self.call_part(market), 0.0))
    }

    fn implied_volatility(self, market: &Market) -> Estimate {
        let ([share, strike], part) = (self.legs(market), self.call_part(market));
        let [low, middle, high] = [-1.0, 0.0, 1.0].map(|side| {
            let part = part + side * ROUNDING * (1.0 + strike / share);
            falling_root([0.0, 20.0], |deviation| part - lognormal_call(strike / share, deviation))
        });
        let error = (high - middle).max(middle - low) + 1e-14;
        Estimate::new(middle, error) * self.maturity.sqrt().recip()
    }
}

/// A call on a lognormal price with a mean of one.
fn lognormal_call(strike: f64, deviation: f64) -> f64 {
    let distance = -strike.ln() / deviation;
    normal_cdf(distance + 0.5 * deviation) - strike * normal_cdf(distance - 0.5 * deviation)
}

/// Carr and Linetsky (2006) give truncated moments of a noncentral chi-square law, each
/// a Poisson mixture of incomplete gamma functions.
fn chi_square_series(beta: f64, loading: f64, variance: f64, strike: f64) -> f64 {
    let (index, power) = ((loading + 0.5) / beta, 0.5 / beta);
    let mean = 0.5 / (beta * beta * variance);
    let level = mean * strike.powf(2.0 * beta);
    let reach = |centre: f64| 10.0 * centre.sqrt() + 40.0;
    let [first, last] = [(mean - reach(mean)).max(0.0), mean + reach(mean)];
    if level - reach(level) > last + index {
        return 0.0;
    }
    // The upper incomplete gamma functions, each one less a sum of Poisson terms.
    let (mut of_share, mut of_strike, mut sum) = (1.0, 1.0, 0.0);
    for count in (first as u64..=last.max(level + reach(level)) as u64).rev() {
        let order = index + count as f64;
        of_share -= ln_poisson(order + 1.0, level).exp();
        of_strike -= ln_poisson(order + 1.0 - power, level).exp();
        let weight = ln_poisson(count as f64, mean);
        let moment = ln_poisson(order, mean) - ln_poisson(order - power, mean);
        sum += weight.exp() * of_share - strike * (weight + moment).exp() * of_strike;
    }
    sum
}

/// ln(mean^order e^−mean / Γ(order + 1)), with no cancellation when both are large.
fn ln_poisson(order: f64, mean: f64) -> f64 {
    let excess = (mean - order) / order;
    if order < 15.0 || excess < -0.9 {
        return order * mean.ln() - mean - ln_gamma(order + 1.0);
    }
    order * (excess.ln_1p() - excess)
        - 0.5 * (std::f64::consts::TAU * order).ln()
        - stirling_remainder(order)
}

/// All that the `case` of this `option` asks for.
pub(super) fn outputs(market: &Market, option: Vanilla, case: &Value) -> Outputs {
    let price = option.price(market);
    let at_default = Estimate::rounded((-option.side * option.legs(market)[1]).max(0.0));
    let mut all = closed_forms::named([
        ("value", price),
        ("implied_volatility", option.implied_volatility(market)),
        ("risks.jump_to_default", at_default + price * -1.0),
    ]);
    if case["risks"] == true {
        let step = 5e-3 * deviation(market, option.maturity);
        all.extend(closed_forms::risks(market, step, |own| option.price(own).value()));
    }
    for (i, strike) in numbers(&case["smile"]["strikes"]).into_iter().enumerate() {
        for (j, maturity) in numbers(&case["smile"]["maturities"]).into_iter().enumerate() {
            let [call, put] = [1.0, -1.0].map(|side| Vanilla { side, strike, maturity });
            let point = [
                ("calls", call.price(market)),
                ("puts", put.price(market)),
                ("implied_volatilities", call.implied_volatility(market)),
            ];
            all.extend(point.map(|(name, own)| (format!("smile.{name}[{i}][{j}]"), own)));
        }
    }
    for (i, spot) in numbers(&case["surface"]["spots"]).into_iter().enumerate() {
        for (j, initial) in numbers(&case["surface"]["rates"]).into_iter().enumerate() {
            let price = option.price(&Market { spot, initial, ..market.clone() });
            all.insert(format!("surface.values[{i}][{j}]"), price);
        }
    }
    all
}
