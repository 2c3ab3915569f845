//! A case's numbers as the judges read them, and markets like a desk's.

use serde_json::{Value, json};

use crate::audit::draws::Draws;

pub(super) fn number(value: &Value) -> f64 {
    value.as_f64().expect("the family drew a number")
}

/// A number, or `{ breaks, values }` at `time`.
pub(super) fn at_time(value: &Value, time: f64) -> f64 {
    let passed = value["breaks"].as_array().map(|all| all.iter().filter(|&at| number(at) <= time));
    number(passed.map_or(value, |passed| &value["values"][passed.count()]))
}

/// What the index does for the investor.
#[derive(Clone, Copy, Default)]
pub(super) struct Index {
    /// The money in it that offsets a unit of the market's noise.
    pub(super) hedge_ratio: f64,
    hedgeable_share: f64,
    price_of_risk: f64,
}

/// A log price's coefficients.
#[derive(Clone, Copy)]
pub(super) struct LogPrice {
    pub(super) drift: f64,
    pub(super) variance: f64,
    /// The share of that which cannot be hedged.
    pub(super) unhedged_share: f64,
}

impl Index {
    pub(super) fn new(case: &Value) -> Self {
        if case["market"] == "unhedged" {
            return Self::default();
        }
        let [drift, market, own] =
            ["drift", "market_volatility", "own_volatility"].map(|key| number(&case["index"][key]));
        let hedge_ratio = market / (market * market + own * own);
        Self {
            hedge_ratio,
            hedgeable_share: hedge_ratio * market,
            price_of_risk: hedge_ratio * drift,
        }
    }

    pub(super) fn log_price(self, [drift, market, own]: [f64; 3]) -> LogPrice {
        let variance = market * market + own * own;
        LogPrice {
            drift: drift - self.price_of_risk * market - 0.5 * variance,
            variance,
            unhedged_share: (1.0 - self.hedgeable_share * market * market / variance).max(0.0),
        }
    }
}

/// The drift and the two volatilities of `asset` at `time`.
pub(super) fn coefficients(asset: &Value, time: f64) -> [f64; 3] {
    ["drift", "market_volatility", "own_volatility"].map(|key| at_time(&asset[key], time))
}

/// A payoff of one price.
pub(super) struct Payoff {
    pub(super) formula: String,
    /// The increasing prices at which it is not smooth.
    pub(super) levels: Vec<f64>,
    pub(super) at: Box<dyn Fn(f64) -> f64>,
}

impl Payoff {
    pub(super) fn put(strike: f64) -> Self {
        let at = Box::new(move |price: f64| (strike - price).max(0.0));
        Self { formula: format!("max({strike} - S1, 0)"), levels: vec![strike], at }
    }

    /// A digital, a range digital, a call spread or a put, that pays up to about `height`.
    pub(super) fn draw(draws: &mut Draws, [low, high]: [f64; 2], height: f64) -> Self {
        let (formula, at): (_, Box<dyn Fn(f64) -> f64>) = match draws.pick([0, 1, 2, 3]) {
            0 => {
                (format!("{height} * (S1 > {low})"), Box::new(move |s| height * f64::from(s > low)))
            }
            1 => (
                format!("{height} * ({low} < S1) * (S1 < {high})"),
                Box::new(move |s| height * f64::from(low < s && s < high)),
            ),
            2 => (
                format!("{height} * min(max((S1 - {low}) / ({high} - {low}), 0), 1)"),
                Box::new(move |s| height * ((s - low) / (high - low)).clamp(0.0, 1.0)),
            ),
            _ => return Self::put(low),
        };
        Self { formula, levels: vec![low, high], at }
    }
}

pub(super) fn asset(draws: &mut Draws) -> Value {
    json!({
        "spot": 100, "drift": draws.uniform(-0.05, 0.15), "market_volatility": draws.uniform(-0.15, 0.35),
        "own_volatility": draws.uniform(0.05, 0.35),
    })
}

/// A purchase or a sale, with the given `assets` and no payoff yet.
pub(super) fn case(draws: &mut Draws, assets: Vec<Value>, aversions: [f64; 2]) -> Value {
    json!({
        "model": "indifference", "risk_aversion": draws.log_uniform(aversions[0], aversions[1]),
        "maturity": draws.log_uniform(0.05, 4.0), "units": draws.pick([1, -1]), "assets": assets,
        "index": {
            "drift": draws.uniform(0.0, 0.1), "market_volatility": draws.uniform(0.1, 0.3),
            "own_volatility": draws.or_limit(0.02, 0.2),
        },
    })
}
