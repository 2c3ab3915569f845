//! The drifts and covariances of the log prices: at one instant, and summed until maturity.

use std::array::from_fn;

use obligor_grid::quadrature::Gauss;

use crate::coefficient::Field;
use crate::vector::{Point, add_scaled, dot, linear_combination, padded, unit};
use crate::{MOST_ASSETS, Model};

/// The panels of a [`TimeRule`] if no coefficient has a break.
const PANELS: f64 = 4.0;
/// With more intervals than this, each is short enough for one point.
const MANY_INTERVALS: usize = 16;

/// The coefficients of every asset at one time and state.
pub(crate) struct LocalCoefficients {
    /// A: the drift of the log price under the measure that the index implies.
    pub(crate) drift: Point,
    /// σ̄: the volatility from the market's noise.
    pub(crate) market: Point,
    /// σ: that from the asset's own noise.
    pub(crate) own: Point,
}

/// The share of each kind of noise that a covariance counts.
#[derive(Clone, Copy)]
pub(crate) struct Noise {
    own: f64,
    pub(crate) market: f64,
}

impl Noise {
    /// Σ.
    pub(crate) const ALL: Self = Self { own: 1.0, market: 1.0 };

    /// Σ − κ̄ σ̄σ̄ᵀ.
    pub(crate) fn unhedged(model: &Model) -> Self {
        let left = 1.0 - model.index.hedgeable_share();
        // A perfect hedge must leave exactly nothing, or a sold call would have no price.
        Self { own: 1.0, market: if left > 1e-14 { left } else { 0.0 } }
    }

    /// κ̄ σ̄σ̄ᵀ.
    pub(crate) fn hedged(model: &Model) -> Self {
        Self { own: 0.0, market: model.index.hedgeable_share() }
    }
}

/// A, from an asset's `drift` and volatilities.
#[inline]
pub(crate) fn log_drift(price_of_risk: f64, drift: f64, market: f64, own: f64) -> f64 {
    drift - price_of_risk * market - 0.5 * (own.powi(2) + market.powi(2))
}

impl LocalCoefficients {
    /// From the `value` of each of the model's fields.
    #[inline]
    pub(crate) fn new(model: &Model, value: impl Fn(Field) -> f64) -> Self {
        let assets = || 0..model.assets.len();
        let market = padded(assets().map(|i| value(Field::MarketVolatility(i))));
        let own = padded(assets().map(|i| value(Field::OwnVolatility(i))));
        let price_of_risk = model.index.price_of_risk();
        let drift =
            assets().map(|i| log_drift(price_of_risk, value(Field::Drift(i)), market[i], own[i]));
        Self { drift: padded(drift), market, own }
    }

    /// Of two combinations of the log prices, a year.
    #[inline]
    pub(crate) fn covariance(&self, noise: Noise, first: &Point, second: &Point) -> f64 {
        let own: f64 = (0..MOST_ASSETS).map(|i| first[i] * second[i] * self.own[i].powi(2)).sum();
        noise.own * own + noise.market * dot(first, &self.market) * dot(second, &self.market)
    }

    #[inline]
    pub(crate) fn variance(&self, noise: Noise, asset: usize) -> f64 {
        noise.own * self.own[asset].powi(2) + noise.market * self.market[asset].powi(2)
    }
}

/// A rough quadrature over the time to maturity, with a point between any two breaks.
pub(crate) struct TimeRule(Vec<(f64, f64)>);

impl TimeRule {
    /// `breakpoints` run from today to maturity.
    pub(crate) fn new(model: &Model, breakpoints: &[f64]) -> Self {
        let maturity = breakpoints[breakpoints.len() - 1];
        if model.has_steady_assets() {
            return Self(vec![(0.5 * maturity, maturity)]);
        }
        let many = breakpoints.len() > MANY_INTERVALS;
        let gauss = if many { Gauss::fixed::<1>() } else { Gauss::fixed::<2>() };
        let mut points = Vec::new();
        for &[start, end] in breakpoints.array_windows() {
            let panels = (PANELS * (end - start) / maturity).ceil();
            let edge = |panel: usize| start + (end - start) * panel as f64 / panels;
            points.extend((0..panels as usize).flat_map(|k| gauss.points(edge(k), edge(k + 1))));
        }
        Self(points)
    }

    /// Each time and its weight.
    pub(crate) fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.0.iter().copied()
    }

    /// The times, in order.
    pub(crate) fn times(&self) -> impl DoubleEndedIterator<Item = f64> {
        self.0.iter().map(|&(time, _)| time)
    }
}

/// The coefficients summed from today to maturity, with the prices held fixed.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moments {
    pub(crate) drift: Point,
    /// The drift over the times at which it is positive.
    rise: Point,
    /// ∫σᵢ², and the rows of ∫σ̄σ̄ᵀ.
    own: Point,
    market: [Point; MOST_ASSETS],
}

impl Moments {
    /// None if a coefficient is not finite there. Searches go far beyond any grid, so that is no
    /// error.
    pub(crate) fn new(model: &Model, rule: &TimeRule, logs: &Point) -> Option<Self> {
        let prices = crate::payoff::prices(&logs[..model.assets.len()]);
        let prices = &prices[..model.assets.len()];
        let mut sum = Self::default();
        for &(time, weight) in &rule.0 {
            let value = |field| model.coefficient(field).at_prices(time, prices);
            let LocalCoefficients { drift, market, own } = LocalCoefficients::new(model, value);
            sum.drift = add_scaled(sum.drift, weight, drift);
            sum.rise = add_scaled(sum.rise, weight, drift.map(|own| own.max(0.0)));
            sum.own = add_scaled(sum.own, weight, own.map(|own| own * own));
            sum.market = from_fn(|i| add_scaled(sum.market[i], weight * market[i], market));
        }
        // The drift holds every coefficient.
        sum.drift.iter().all(|drift| drift.abs() < 1e100).then_some(sum)
    }

    /// The covariance of each log price with the combination that has these `weights`.
    pub(crate) fn covariances(&self, noise: Noise, weights: &Point) -> Point {
        let market = linear_combination(weights, &self.market);
        from_fn(|i| noise.own * self.own[i] * weights[i] + noise.market * market[i])
    }

    pub(crate) fn deviation(&self, noise: Noise, asset: usize) -> f64 {
        self.covariances(noise, &unit(asset))[asset].sqrt()
    }

    /// How far the drift takes a log price in the direction of `sign`, over the times at which it
    /// points that way.
    pub(crate) fn drift_towards(&self, asset: usize, sign: f64) -> f64 {
        if sign > 0.0 { self.rise[asset] } else { (self.rise[asset] - self.drift[asset]).max(0.0) }
    }
}
