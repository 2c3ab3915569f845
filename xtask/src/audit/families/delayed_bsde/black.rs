//! Expectations under a lognormal law.

use obligor::Estimate;
use obligor_core::special::normal_cdf;
use serde_json::Value;

use super::case::number;

/// A payoff of `cash + units · S` where S lies between `low` and `high`.
#[derive(Clone, Copy)]
pub(super) struct Band {
    pub(super) cash: f64,
    pub(super) units: f64,
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Band {
    pub(super) fn call(strike: f64) -> Self {
        Self { cash: -strike, units: 1.0, low: strike, high: f64::INFINITY }
    }

    pub(super) fn put(strike: f64) -> Self {
        Self { cash: strike, units: -1.0, low: 0.0, high: strike }
    }

    pub(super) fn digital(low: f64, high: f64) -> Self {
        Self { cash: 1.0, units: 0.0, low, high }
    }

    pub(super) fn times(self, quantity: f64) -> Self {
        Self { cash: quantity * self.cash, units: quantity * self.units, ..self }
    }

    /// The part that lies between two levels.
    pub(super) fn between(self, low: f64, high: f64) -> Self {
        Self { low: self.low.max(low), high: self.high.min(high), ..self }
    }

    /// The calls, puts and forwards of a case.
    pub(super) fn legs(case: &Value) -> Vec<Self> {
        let leg = |leg: &Value| {
            let strike = number(&leg["strike"]);
            let unit = match leg["kind"].as_str() {
                Some("call") => Self::call(strike),
                Some("put") => Self::put(strike),
                _ => Self { low: 0.0, ..Self::call(strike) },
            };
            unit.times(number(&leg["quantity"]))
        };
        case["payoff"].as_array().into_iter().flatten().map(leg).collect()
    }
}

/// A lognormal price, by its mean and the variance of its logarithm.
#[derive(Clone, Copy)]
pub(super) struct Lognormal {
    pub(super) mean: f64,
    pub(super) variance: f64,
}

impl Lognormal {
    /// The level's distance below the mean of the logarithm, in standard deviations.
    fn distance(self, level: f64) -> f64 {
        ((self.mean / level).ln() - 0.5 * self.variance) / self.deviation()
    }

    fn deviation(self) -> f64 {
        self.variance.sqrt().max(1e-150)
    }

    /// The chance of the band, under the measure that moves the logarithm by `shift` deviations.
    fn chance(self, band: &Band, shift: f64) -> f64 {
        normal_cdf(self.distance(band.low) + shift) - normal_cdf(self.distance(band.high) + shift)
    }

    pub(super) fn expect(self, bands: &[Band]) -> f64 {
        let of = |band: &Band| {
            band.cash * self.chance(band, 0.0)
                + band.units * self.mean * self.chance(band, self.deviation())
        };
        bands.iter().filter(|band| band.low < band.high).map(of).sum()
    }

    /// The derivative of that in the logarithm of the mean.
    pub(super) fn slope(self, bands: &[Band]) -> f64 {
        let at_edge = |band: &Band, level: f64| {
            let density = normal_density(self.distance(level)) / self.deviation();
            if density > 0.0 { (band.cash + band.units * level) * density } else { 0.0 }
        };
        let of = |band: &Band| {
            band.units * self.mean * self.chance(band, self.deviation()) + at_edge(band, band.low)
                - at_edge(band, band.high)
        };
        bands.iter().filter(|band| band.low < band.high).map(of).sum()
    }
}

pub(super) fn normal_density(z: f64) -> f64 {
    (-0.5 * z * z).exp() / std::f64::consts::TAU.sqrt()
}

/// A result of formulas whose terms are about as large as the spot.
pub(super) fn exact(value: f64) -> Estimate {
    Estimate::new(value, 1e-13 * (1.0 + value.abs()))
}
