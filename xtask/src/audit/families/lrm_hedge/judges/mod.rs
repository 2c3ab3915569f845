//! Values and hedges from formulas and transforms that share no code with the solver.

pub(super) mod black_scholes;
pub(super) mod coupons;
pub(super) mod fourier;
pub(super) mod kou;
mod laplace;
pub(super) mod merton;
pub(super) mod perpetual;
pub(super) mod risk;
pub(super) mod step_hazard;

use std::ops::Add;

use obligor::Estimate;
use serde_json::Value;

use crate::audit::Outputs;

/// The numbers of a case. The hazard is its constant rate, or zero.
#[derive(Clone, Copy)]
pub(crate) struct Market {
    pub(super) spot: f64,
    pub(super) minimum: f64,
    pub(super) volatility: f64,
    pub(super) rate: f64,
    /// r − q.
    pub(super) growth: f64,
    /// The expected return less that.
    pub(super) premium: f64,
    pub(super) term: f64,
    pub(super) barrier: f64,
    pub(super) hazard: f64,
    pub(super) barrier_recovery: f64,
    pub(super) hazard_recovery: f64,
}

/// A number of a case, which is 0 if absent.
pub(super) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(0.0)
}

impl Market {
    pub(super) fn of(case: &Value) -> Self {
        let (asset, rate) = (&case["asset"], number(&case["rate"]));
        let (spot, growth) = (number(&asset["spot"]), rate - number(&asset["dividend_yield"]));
        Self {
            spot,
            minimum: asset["running_minimum"].as_f64().unwrap_or(spot),
            volatility: number(&asset["volatility"]),
            rate,
            growth,
            premium: asset["expected_return"].as_f64().map_or(0.0, |own| own - growth),
            term: number(&case["maturity"]) - number(&case["time"]),
            barrier: number(&case["barrier"]),
            hazard: number(&case["hazard"]["rate"]),
            barrier_recovery: number(&case["barrier_recovery"]),
            hazard_recovery: number(&case["hazard_recovery"]),
        }
    }

    /// That of ln Y, if there are no jumps.
    pub(super) fn drift(&self) -> f64 {
        self.growth - 0.5 * self.volatility.powi(2)
    }

    pub(super) fn deviation(&self) -> f64 {
        self.volatility * self.term.sqrt()
    }

    /// ln(price/spot), to full precision near the spot.
    fn log(&self, price: f64) -> f64 {
        ((price - self.spot) / self.spot).ln_1p()
    }
}

/// So many shares and so much cash, paid if the price ends above the strike. Payoffs are sums of these.
#[derive(Clone, Copy)]
pub(crate) struct Digital {
    pub(super) strike: f64,
    pub(super) shares: f64,
    pub(super) cash: f64,
}

impl Digital {
    pub(super) fn cash(strike: f64, cash: f64) -> Self {
        Self { strike, shares: 0.0, cash }
    }

    /// Those of a call, a put or a bond.
    pub(super) fn of(payoff: &Value) -> Option<Vec<Self>> {
        let strike = number(&payoff["strike"]);
        let call = Self { strike, shares: 1.0, cash: -strike };
        match payoff["kind"].as_str()? {
            "call" => Some(vec![call]),
            "put" => Some(vec![call, Self { strike: 0.0, shares: -1.0, cash: strike }]),
            "bond" => Some(vec![Self::cash(0.0, number(&payoff["face"]))]),
            _ => None,
        }
    }
}

/// A judge's value, number of shares and delta.
#[derive(Clone, Copy, Default)]
pub(crate) struct Holdings {
    pub(super) value: Estimate,
    pub(super) hedge: Estimate,
    pub(super) delta: Estimate,
}

impl Add for Holdings {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            hedge: self.hedge + other.hedge,
            delta: self.delta + other.delta,
        }
    }
}

impl Holdings {
    /// From the value, θY and, if it differs from that, Y times delta. Each is computed in two ways
    /// whose difference bounds the error of the first.
    fn from_pair<const N: usize>(market: &Market, best: [f64; N], other: [f64; N]) -> Self {
        let rounding = 1e-13 * market.spot;
        let [value, hedge, delta] =
            [0, 1, N - 1].map(|i| Estimate::new(best[i], (best[i] - other[i]).abs() + rounding));
        Self { value, hedge: hedge * market.spot.recip(), delta: delta * market.spot.recip() }
    }

    pub(super) fn cash(self, spot: f64) -> Estimate {
        self.value + self.hedge * -spot
    }

    pub(super) fn scaled(self, factor: f64) -> Self {
        Self { value: self.value * factor, hedge: self.hedge * factor, delta: self.delta * factor }
    }

    pub(super) fn outputs(self, spot: f64) -> Outputs {
        let all = [
            ("value", self.value),
            ("hedge", self.hedge),
            ("delta", self.delta),
            ("cash", self.cash(spot)),
        ];
        all.map(|(path, own)| (path.to_owned(), own)).into()
    }
}

/// The answer for a case with a constant hazard and a named payoff, if some judge has one.
pub(super) fn named(case: &Value) -> Option<Holdings> {
    let alone = without_coupons(case)?;
    Some(if case["coupons"].is_null() { alone } else { alone + coupons::holdings(case) })
}

fn without_coupons(case: &Value) -> Option<Holdings> {
    let (market, jumps) = (Market::of(case), &case["asset"]["jumps"]);
    if !(case["hazard"].is_null() || case["hazard"]["kind"] == "constant")
        || market.volatility == 0.0
    {
        return None;
    }
    if case["payoff"] == "lookback-call" {
        return (jumps.is_null() && market.barrier == 0.0)
            .then(|| black_scholes::lookback(&market));
    }
    let payoff = Digital::of(&case["payoff"])?;
    match jumps["kind"].as_str() {
        None => Some(black_scholes::knock_out(&market, &payoff)),
        Some("kou") if market.volatility > 0.01 && market.barrier > 0.0 => {
            Some(kou::knock_out(&market, jumps, &payoff))
        }
        Some("merton") if market.barrier == 0.0 => merton::european(&market, jumps, &payoff),
        _ => None,
    }
}
