//! Quadrature rules for Brownian motion with a drift, its first passage, and its bridge's minimum.
//!
//! Source: Borodin and Salminen, Handbook of Brownian Motion (2002), for the three laws.

use std::f64::consts::TAU;
use std::iter::successors;
use std::sync::LazyLock;

use obligor_grid::quadrature::Gauss;

use crate::Model;

/// Normal laws are cut at so many standard deviations, which leaves out 10⁻¹⁵.
pub(super) const DEVIATIONS: f64 = 8.0;
/// On panels of two standard deviations, [`FINE_RULE`] integrates a normal density to rounding.
pub(super) const PANEL_DEVIATIONS: f64 = 2.0;
pub(super) static FINE_RULE: LazyLock<Gauss> = LazyLock::new(Gauss::fixed::<10>);
static ROUGH_RULE: LazyLock<Gauss> = LazyLock::new(Gauss::fixed::<4>);

/// How finely the law of a minimum is integrated.
#[derive(Clone, Copy)]
pub(super) enum Precision {
    /// To rounding.
    Fine,
    /// To about 10⁻⁴ of its spread.
    Rough,
}

/// ln Y under the pricing measure.
#[derive(Clone, Copy)]
pub(super) struct Brownian {
    pub(super) drift: f64,
    pub(super) volatility: f64,
}

impl Brownian {
    pub(super) fn of(model: &Model) -> Self {
        let volatility = model.asset.process.volatility();
        Self { drift: model.growth() - 0.5 * volatility * volatility, volatility }
    }

    pub(super) fn deviation(self, time: f64) -> f64 {
        self.volatility * time.sqrt()
    }

    /// σ²/2|μ|: the mean of the furthest move against the drift.
    pub(super) fn layer(self) -> f64 {
        0.5 * self.volatility.powi(2) / self.drift.abs()
    }

    /// Points and weights for the time in which it first falls by `distance`, up to `longest`. The
    /// rule is split at the times in `breaks`.
    pub(super) fn first_passage(
        self,
        distance: f64,
        longest: f64,
        breaks: &[f64],
    ) -> Vec<(f64, f64)> {
        let (speed, volatility) = (self.drift.abs(), self.volatility);
        // The density is nearly normal in this score, which falls as the time grows.
        let score = |time: f64| (distance - speed * time) / self.deviation(time);
        let chance = if self.drift > 0.0 { (-distance / self.layer()).exp() } else { 1.0 };
        let range = [score(longest).max(-DEVIATIONS), DEVIATIONS];
        if range[0] >= range[1] || chance < 1e-16 {
            return Vec::new();
        }
        // From a short distance, the rest of the density turns sharply at a score of zero.
        let turn = 2.0 * (speed * distance).sqrt() / volatility;
        let inner =
            graded(0.0, turn, PANEL_DEVIATIONS).chain(breaks.iter().map(|&time| score(time)));
        let point = |(score, weight): (f64, f64)| {
            let sum = score.hypot(turn) + score.abs();
            let sum = if score < 0.0 { turn * turn / sum } else { sum };
            let time = (2.0 * distance / (volatility * sum)).powi(2);
            let density = normal_density(score) * 2.0 * distance / (distance + speed * time);
            (time, chance * weight * density)
        };
        composite_rule(range, PANEL_DEVIATIONS, inner).into_iter().map(point).collect()
    }

    /// Visits points and weights for the minimum of a path from 0 that is at `end` after `time`,
    /// within `range`. The rule is split at the `breaks`. Returns the chance of a higher minimum.
    pub(super) fn bridge_minimum(
        self,
        [time, end]: [f64; 2],
        [lowest, highest]: [f64; 2],
        breaks: &[f64],
        precision: Precision,
        mut visit: impl FnMut(f64, f64),
    ) -> f64 {
        let (rule, exponents): (&Gauss, &[f64]) = match precision {
            Precision::Fine => (&FINE_RULE, &[2.0, 6.0, 14.0, 32.0]),
            Precision::Rough => (&ROUGH_RULE, &[2.5, 7.0, 16.0]),
        };
        // The minimum lies deeper than d below the lower end with the chance exp(−exponent(d)).
        let (top, span, variance) = (end.min(0.0), end.abs(), self.deviation(time).powi(2));
        let exponent = |depth: f64| 2.0 * depth * (depth + span) / variance;
        let depth_at = |exponent: f64| {
            variance * exponent / (span + (span * span + 2.0 * variance * exponent).sqrt())
        };
        let mut start = (top - highest).max(0.0);
        let least = exponent(start);
        let mut inner = breaks.iter().rev().map(|level| top - level).peekable();
        for added in exponents.iter().filter(|_| least < 36.0) {
            let edge = depth_at(least + added).min(top - lowest);
            while start < edge {
                let stop = inner.next_if(|&depth| depth < edge).unwrap_or(edge).max(start);
                for (depth, weight) in rule.points(start, stop).filter(|_| start < stop) {
                    let density = 2.0 * (2.0 * depth + span) / variance * (-exponent(depth)).exp();
                    visit(top - depth, weight * density);
                }
                start = stop;
            }
        }
        -(-least).exp_m1()
    }
}

pub(super) fn normal_density(score: f64) -> f64 {
    (-0.5 * score * score).exp() / TAU.sqrt()
}

/// `centre`, and points on either side at distances that grow from `nearest` to `furthest`.
pub(super) fn graded(centre: f64, nearest: f64, furthest: f64) -> impl Iterator<Item = f64> {
    let distances = successors(Some(nearest.max(1e-9 * furthest)), |distance| Some(3.0 * distance));
    let within = distances.take_while(move |&distance| distance < furthest);
    within.flat_map(move |distance| [centre - distance, centre + distance]).chain([centre])
}

/// Increasing points and their weights on a `range`, in panels that are at most `widest` and that
/// end at each of the `inner` points.
pub(super) fn composite_rule(
    [low, high]: [f64; 2],
    widest: f64,
    inner: impl Iterator<Item = f64>,
) -> Vec<(f64, f64)> {
    if low >= high {
        return Vec::new();
    }
    let panels = ((high - low) / widest).ceil();
    let even = (0..=panels as usize).map(|edge| low + (high - low) * edge as f64 / panels);
    let mut edges: Vec<f64> = even.chain(inner.filter(|&own| low < own && own < high)).collect();
    edges.sort_by(f64::total_cmp);
    edges.dedup();
    edges.array_windows().flat_map(|&[start, end]| FINE_RULE.points(start, end)).collect()
}
