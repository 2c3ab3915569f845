//! Sets with a linear driver, new or seasoned, which the delay equation for the mean judges.

use obligor_core::special::{decay_integral, normal_cdf};
use obligor_grid::quadrature::Gauss;
use serde_json::{Value, json};

use super::deltas;
use super::portfolio::{Leg, Stock, funding, market, party, payoff, repo};
use crate::audit::draws::Draws;
use crate::audit::families::delayed_bsde::black::{Band, Lognormal};
use crate::audit::families::delayed_bsde::delay_equation::Linear;
use crate::audit::trial::Trial;

/// What one leg pays.
struct Payment {
    /// From the valuation time.
    date: f64,
    asset: usize,
    /// The mean, and its slope in ln S.
    moments: [f64; 2],
}

pub(in crate::audit) fn dated(draws: &mut Draws) -> Trial {
    let (assets, maturity) = (draws.pick([1, 2, 3, 5, 20]), draws.log_uniform(0.25, 10.0));
    let (stocks, count) = (Stock::draw(draws, assets), assets + draws.pick([2, 5, 10]));
    let legs = Leg::draw(draws, &stocks, count, maturity);
    let (mut case, drift) = agreement(draws, &stocks, maturity);
    let past = draws.chance(0.4).then(|| [draws.uniform(-30.0, 30.0), 0.0]);
    case["payoff"] = payoff(&legs);
    case["collateral"]["past_value"] = past.map(|own| own[0]).into();
    let payments = legs.iter().map(|leg| payment(leg, &stocks, drift, 0.0)).collect();
    judged(case, stocks, payments, past)
}

pub(in crate::audit) fn seasoned(draws: &mut Draws) -> Trial {
    with_history(draws, false)
}

pub(in crate::audit) fn by_regression(draws: &mut Draws) -> Trial {
    let mut trial = if draws.chance(0.6) { dated(draws) } else { with_history(draws, true) };
    trial.case["method"] = "regression".into();
    trial
}

/// A case with no legs yet, and the rate that finances its stocks.
fn agreement(draws: &mut Draws, stocks: &[Stock], maturity: f64) -> (Value, f64) {
    let rate = draws.uniform(0.0, 0.05);
    let (treasury, earned) = (rate + draws.uniform(0.0, 0.02), rate - draws.uniform(0.0, 0.02));
    let by_repo = draws.chance(0.7).then(|| rate + draws.pick([0.0, 0.0, -0.005, 0.005]));
    let mut case = market(stocks, maturity, rate);
    case["adjustments"] = false.into();
    case["funding"] = funding([treasury; 2]);
    case["hedge_financing"] = by_repo.map_or("treasury".into(), |own| repo([own; 2]));
    case["own"] = party(draws.log_uniform(0.005, 0.2));
    case["counterparty"] = case["own"].clone();
    case["collateral"] = json!({
        "fraction": draws.pick([1.0, 1.0, 0.6]), "window": draws.log_uniform(0.01, 0.25),
        "scheme": draws.pick(["moving-average", "lag"]), "rate_held": earned, "rate_posted": earned,
    });
    (case, by_repo.unwrap_or(treasury))
}

fn payment(leg: &Leg, stocks: &[Stock], drift: f64, now: f64) -> Payment {
    let stock = &stocks[leg.asset];
    let moments = leg.mean(stock, drift, now, stock.spot);
    Payment { date: leg.maturity - now, asset: leg.asset, moments }
}

fn judged(case: Value, stocks: Vec<Stock>, paid: Vec<Payment>, past: Option<[f64; 2]>) -> Trial {
    let linear = Linear::of(&case);
    Trial::new(case).judged_by(move |_, _| {
        let delta = |(asset, stock): (usize, &Stock)| {
            let slopes = paid.iter().filter(|own| own.asset == asset);
            let slopes = slopes.map(|own| [own.date, own.moments[1] / stock.spot]).collect();
            linear.value_of(slopes, Some([0.0; 2]))
        };
        let mut all = deltas(&stocks.iter().enumerate().map(delta).collect::<Vec<_>>());
        let means = paid.iter().map(|own| [own.date, own.moments[0]]).collect();
        all.insert("value".into(), linear.value_of(means, past));
        Ok(all)
    })
}

/// Each stock has a leg on its average or its extreme, and some plain legs have been paid.
fn with_history(draws: &mut Draws, with_arithmetic: bool) -> Trial {
    let (assets, now) = (draws.pick([1, 1, 2, 3]), draws.uniform(0.3, 2.0));
    let (stocks, maturity) = (Stock::draw(draws, assets), now + draws.log_uniform(0.1, 3.0));
    let plain = Leg::draw(draws, &stocks, 3, maturity);
    let (mut case, drift) = agreement(draws, &stocks, maturity);
    let mut legs: Vec<Value> = plain.iter().map(Leg::as_json).collect();
    let unpaid = plain.iter().filter(|leg| leg.maturity > now);
    let mut payments: Vec<_> = unpaid.map(|leg| payment(leg, &stocks, drift, now)).collect();
    for (asset, &stock) in stocks.iter().enumerate() {
        let extremes = [draws.uniform(0.7, 1.0), draws.uniform(1.0, 1.4)].map(|by| by * stock.spot);
        let average = draws.uniform(extremes[0], extremes[1]);
        let end = now + draws.uniform(0.2, 1.0) * (maturity - now);
        let history = History { stock, drift, now, end, average, extremes };
        let (quantity, strike) = (draws.uniform(-2.0, 2.0), draws.uniform(0.9, 1.1) * average);
        let (mut leg, unit) = match draws.pick(["average", "average", "minimum", "maximum"]) {
            "minimum" => (json!({"kind": "lookback-call"}), history.lookback(-1.0)),
            "maximum" => (json!({"kind": "lookback-put"}), history.lookback(1.0)),
            _ if with_arithmetic && draws.chance(0.5) => history.sure_arithmetic_call(),
            _ => history.geometric_put(strike),
        };
        (leg["quantity"], leg["maturity"]) = (quantity.into(), end.into());
        leg["asset"] = (asset + 1).into();
        legs.push(leg);
        payments.push(Payment { date: end - now, asset, moments: unit.map(|own| quantity * own) });
        let own = &mut case["assets"][asset];
        (own["average"], own["geometric_average"]) = (average.into(), average.into());
        (own["minimum"], own["maximum"]) = (extremes[0].into(), extremes[1].into());
    }
    let [level, slope] = [draws.uniform(-30.0, 30.0), draws.uniform(-40.0, 40.0)];
    (case["valuation_time"], case["payoff"]) = (now.into(), legs.into());
    case["collateral"]["past_value"] = format!("{level} + ({slope}) * (t - {now})").into();
    judged(case, stocks, payments, Some([level, slope]))
}

/// A stock's past up to `now`, and a leg on it that is paid at `end`.
struct History {
    stock: Stock,
    drift: f64,
    now: f64,
    end: f64,
    average: f64,
    extremes: [f64; 2],
}

impl History {
    fn growth(&self) -> f64 {
        self.drift - self.stock.dividend_yield
    }

    /// The leg, and its mean and slope.
    fn geometric_put(&self, strike: f64) -> (Value, [f64; 2]) {
        let (left, variance) = (self.end - self.now, self.stock.volatility.powi(2));
        let to_come = self.stock.spot.ln() + 0.5 * (self.growth() - 0.5 * variance) * left;
        let (share, bands) = (left / self.end, [Band::put(strike)]);
        let log_mean = (1.0 - share) * self.average.ln() + share * to_come;
        let variance = variance * left * share * share / 3.0;
        let law = Lognormal { mean: (log_mean + 0.5 * variance).exp(), variance };
        let leg = json!({"kind": "geometric-asian-put", "strike": strike});
        (leg, [law.expect(&bands), share * law.slope(&bands)])
    }

    /// The same of a call that the average so far has already put in the money.
    fn sure_arithmetic_call(&self) -> (Value, [f64; 2]) {
        let strike = self.average * self.now / self.end;
        let mean = self.stock.spot * decay_integral(-self.growth(), self.end - self.now) / self.end;
        (json!({"kind": "arithmetic-asian-call", "strike": strike}), [mean; 2])
    }

    /// On the maximum if `side` is 1 and on the minimum if it is −1, by the law of the first passage.
    fn lookback(&self, side: f64) -> [f64; 2] {
        let Stock { spot, volatility, .. } = self.stock;
        let (left, so_far) = (self.end - self.now, self.extremes[usize::from(side > 0.0)]);
        let trend = side * (self.growth() - 0.5 * volatility * volatility) * left;
        let deviation = volatility * left.sqrt();
        let passes = |level: f64| {
            let reflected = (2.0 * trend * level / (deviation * deviation)).exp();
            normal_cdf((trend - level) / deviation)
                + reflected * normal_cdf((-trend - level) / deviation)
        };
        let (start, rule) = (side * (so_far / spot).ln(), Gauss::fixed::<16>());
        let panel = |k: u32| {
            let from = start + f64::from(k) * deviation;
            rule.integrate(from, from + deviation, |own| spot * (side * own).exp() * passes(own))
        };
        let (gain, forward): (f64, _) =
            ((0..12).map(panel).sum(), spot * (self.growth() * left).exp());
        [gain + side * (so_far - forward), gain + side * (so_far * passes(start) - forward)]
    }
}
