//! Random stocks, legs and credit, and the legs' Black–Scholes values.

use obligor_core::special::normal_cdf;
use serde_json::{Value, json};

use crate::audit::draws::Draws;
use crate::audit::families::DAY;
use crate::audit::families::delayed_bsde::case::LOSS_GIVEN_DEFAULT;

#[derive(Clone, Copy)]
pub(super) struct Stock {
    pub(super) spot: f64,
    pub(super) volatility: f64,
    pub(super) dividend_yield: f64,
    /// Its correlation with the one factor that all stocks share.
    pub(super) loading: f64,
}

impl Stock {
    /// Half the time, every pair has the same correlation.
    pub(super) fn draw(draws: &mut Draws, count: usize) -> Vec<Self> {
        let common = draws.chance(0.5).then(|| draws.uniform(0.0, 0.9));
        let stock = |_| Self {
            spot: draws.uniform(60.0, 140.0),
            volatility: draws.uniform(0.12, 0.45),
            dividend_yield: if draws.chance(0.6) { draws.uniform(0.0, 0.04) } else { 0.0 },
            loading: common.unwrap_or_else(|| draws.uniform(-0.5, 0.95)),
        };
        (0..count).map(stock).collect()
    }

    /// What its logarithm gains in a `time`, given the common `factor` and its `own` normal variable.
    pub(super) fn log_return(&self, rate: f64, time: f64, [factor, own]: [f64; 2]) -> f64 {
        let shock = self.loading * factor + (1.0 - self.loading * self.loading).sqrt() * own;
        let deviation = self.volatility * time.sqrt();
        (rate - self.dividend_yield) * time + deviation * (shock - 0.5 * deviation)
    }
}

pub(super) fn correlation(stocks: &[Stock], first: usize, second: usize) -> f64 {
    if first == second { 1.0 } else { stocks[first].loading * stocks[second].loading }
}

/// A case with these `stocks`, in which everything is financed at one `rate`.
pub(super) fn market(stocks: &[Stock], maturity: f64, rate: f64) -> Value {
    let asset = |own: &Stock| json!({"spot": own.spot, "volatility": own.volatility, "dividend_yield": own.dividend_yield});
    let row = |i| (0..stocks.len()).map(|j| correlation(stocks, i, j)).collect::<Value>();
    let is_uniform = stocks.iter().all(|own| own.loading == stocks[0].loading);
    json!({
        "model": "delayed-bsde", "maturity": maturity, "risk_free_rate": rate, "assets": stocks.iter().map(asset).collect::<Value>(),
        "correlation": if is_uniform { stocks[0].loading.powi(2).into() } else { (0..stocks.len()).map(row).collect::<Value>() },
        "funding": funding([rate; 2]), "hedge_financing": repo([rate; 2]),
    })
}

pub(super) fn funding([borrow, lend]: [f64; 2]) -> Value {
    json!({"borrow": borrow, "lend": lend})
}

pub(super) fn repo([short, long]: [f64; 2]) -> Value {
    json!({"kind": "repo", "short_stock": short, "long_stock": long})
}

pub(super) fn party(intensity: impl Into<Value>) -> Value {
    json!({"intensity": intensity.into(), "loss_given_default": LOSS_GIVEN_DEFAULT})
}

/// An intensity of default that is a power of a price, up to a cap.
#[derive(Clone, Copy)]
pub(super) struct Intensity {
    today: f64,
    /// 0 if it is constant, and negative for wrong-way risk on a put.
    pub(super) power: f64,
}

impl Intensity {
    const CAP: f64 = 20.0;

    pub(super) fn draw(draws: &mut Draws, varies: bool) -> Self {
        let power = if varies { draws.pick([-2.0, -1.0, 1.5]) } else { 0.0 };
        Self { today: draws.log_uniform(0.005, 0.12), power }
    }

    /// Where the price's logarithm has gained `log_return`.
    pub(super) fn at(self, log_return: f64) -> f64 {
        self.today * (self.power * log_return).exp().min(Self::CAP)
    }

    /// `ratio` is a formula of the price over today's.
    pub(super) fn party(self, ratio: &str) -> Value {
        let Self { today, power } = self;
        if power == 0.0 {
            return party(today);
        }
        party(format!("{today} * min(({ratio})^({power}), {})", Self::CAP))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Call,
    Put,
    Forward,
    Cash,
}

#[derive(Clone, Copy)]
pub(super) struct Leg {
    pub(super) kind: Kind,
    pub(super) asset: usize,
    pub(super) strike: f64,
    pub(super) quantity: f64,
    pub(super) maturity: f64,
}

impl Leg {
    /// The first is not cash, and ends with the set. One in twenty of the rest is paid tomorrow.
    pub(super) fn draw(draws: &mut Draws, stocks: &[Stock], count: usize, end: f64) -> Vec<Self> {
        let leg = |index: usize| {
            let asset = index % stocks.len();
            let is_cash = index > 0 && draws.chance(0.2);
            let kind = draws.pick([Kind::Call, Kind::Put, Kind::Forward]);
            let early = if draws.chance(0.05) { DAY } else { draws.uniform(0.05, 1.0) * end };
            let size = draws.uniform(0.5, 2.0) * if is_cash { 10.0 } else { 1.0 };
            Self {
                kind: if is_cash { Kind::Cash } else { kind },
                asset,
                strike: stocks[asset].spot * draws.uniform(0.8, 1.25),
                quantity: draws.pick([-size, size]),
                maturity: if index == 0 { end } else { early },
            }
        };
        (0..count).map(leg).collect()
    }

    pub(super) fn as_json(&self) -> Value {
        let kind = match self.kind {
            Kind::Call => "call",
            Kind::Put => "put",
            Kind::Forward => "forward",
            Kind::Cash => "cash",
        };
        let mut leg = json!({"kind": kind, "quantity": self.quantity, "maturity": self.maturity});
        if self.kind != Kind::Cash {
            (leg["strike"], leg["asset"]) = (self.strike.into(), (self.asset + 1).into());
        }
        leg
    }

    /// The mean payment and its slope in ln S, if the `stock` is at `price` at `time` and is financed
    /// at `rate`.
    pub(super) fn mean(&self, stock: &Stock, rate: f64, time: f64, price: f64) -> [f64; 2] {
        let left = self.maturity - time;
        let forward = price * ((rate - stock.dividend_yield) * left).exp();
        let option = |side: f64| {
            let deviation = (stock.volatility * left.sqrt()).max(1e-150);
            let upper = (forward / self.strike).ln() / deviation + 0.5 * deviation;
            let shares = side * forward * normal_cdf(side * upper);
            [shares - side * self.strike * normal_cdf(side * (upper - deviation)), shares]
        };
        let unit = match self.kind {
            Kind::Call => option(1.0),
            Kind::Put => option(-1.0),
            Kind::Forward => [forward - self.strike, forward],
            Kind::Cash => [1.0, 0.0],
        };
        unit.map(|own| self.quantity * own)
    }

    /// The same, discounted. A leg that has been paid is worth nothing.
    pub(super) fn clean(&self, stock: &Stock, rate: f64, time: f64, price: f64) -> [f64; 2] {
        if time >= self.maturity {
            return [0.0; 2];
        }
        let discount = (-rate * (self.maturity - time)).exp();
        self.mean(stock, rate, time, price).map(|own| discount * own)
    }
}

pub(super) fn payoff(legs: &[Leg]) -> Value {
    legs.iter().map(Leg::as_json).collect()
}
