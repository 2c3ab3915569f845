//! One path of intensities and defaults.

use std::borrow::Cow;

use obligor_grid::error_control::just_within;
use obligor_stochastic::Stream;

use super::{Measure, transition};
use crate::Vector;
use crate::market::{Market, Regime, Terms, by_axis};

/// Which intensity sets the rate of default over a step.
#[derive(Clone, Copy)]
pub(super) enum Hazard {
    /// The mean of those at its ends, which is of second order.
    Trapezoid,
    /// That at its start, for which a portfolio was chosen and paid. Next to zero the best short
    /// position is huge, and at any other rate it would gain from defaults that it had not paid for.
    AtStart,
}

pub(super) struct Path<'a> {
    market: &'a Market,
    measure: Measure,
    hazard: Hazard,
    /// That of the last segment.
    regime: Cow<'a, Regime>,
    /// The axis of the default that ended it, if one did.
    last_default: Option<usize>,
    time: f64,
    intensities: Vector,
    /// An exponential draw less the cumulative hazard since the last default. The next default
    /// comes when it reaches zero (Cox's construction).
    default_threshold: f64,
}

/// A part of a path that ends at a default or at the end of a time step.
pub(super) struct Segment {
    /// The premia at its start.
    pub(super) terms: Terms,
    pub(super) start: f64,
    pub(super) end: f64,
    pub(super) start_intensities: Vector,
    /// Before any jump by contagion.
    pub(super) end_intensities: Vector,
    /// σ(x) ΔW on each axis.
    pub(super) shocks: Vector,
    /// The axis of the firm that defaults at the end, if one does.
    pub(super) default: Option<usize>,
}

impl<'a> Path<'a> {
    pub(super) fn new(
        market: &'a Market,
        measure: Measure,
        hazard: Hazard,
        stream: &mut Stream,
    ) -> Self {
        let intensities =
            by_axis(&market.regimes[0].firms, |firm| market.model.firms[firm].intensity);
        let default_threshold = stream.exponential();
        let regime = Cow::Borrowed(&market.regimes[0]);
        Self {
            market,
            measure,
            hazard,
            regime,
            last_default: None,
            time: 0.0,
            intensities,
            default_threshold,
        }
    }

    /// The regime of the last segment.
    pub(super) fn regime(&self) -> &Regime {
        &self.regime
    }

    /// The defaults since today.
    pub(super) fn defaults(&self) -> usize {
        self.regime.all_defaults + usize::from(self.last_default.is_some())
            - self.market.regimes[0].all_defaults
    }

    /// The next segment towards `end`; none once it is reached or no firm is left.
    pub(super) fn advance(&mut self, end: f64, stream: &mut Stream) -> Option<Segment> {
        if let Some(axis) = self.last_default.take() {
            self.intensities = self.market.after_default(&self.regime, axis, &self.intensities);
            self.regime = self.market.child(&self.regime, axis);
        }
        if self.time >= end || self.regime.axes() == 0 {
            return None;
        }
        let (mut segment, default_rates) = self.diffuse(end, stream);
        let hazard = default_rates.iter().sum::<f64>() * (end - self.time);
        if hazard <= self.default_threshold {
            self.default_threshold -= hazard;
        } else {
            segment.shorten(self.default_threshold / hazard);
            segment.default = Some(draw_defaulter(&default_rates[..self.regime.axes()], stream));
            self.default_threshold = stream.exponential();
        }
        (self.time, self.intensities) = (segment.end, segment.end_intensities);
        self.last_default = segment.default;
        Some(segment)
    }

    /// The segment to `end` if no firm defaults, and each axis's mean rate of default over it.
    fn diffuse(&self, end: f64, stream: &mut Stream) -> (Segment, Vector) {
        let (regime, model) = (self.regime(), &self.market.model);
        let length = end - self.time;
        let terms =
            self.market.terms(regime, just_within([self.time, end], self.time), &self.intensities);
        let real_world = f64::from(self.measure == Measure::RealWorld);
        let mut noises: Vector = [0.0; _];
        for factor in 0..model.factor_premia.len() {
            let draw = stream.normal();
            for (noise, &firm) in noises.iter_mut().zip(&regime.firms) {
                *noise += model.firms[firm].loadings[factor] * draw;
            }
        }

        let mut segment = Segment {
            terms,
            start: self.time,
            end,
            start_intensities: self.intensities,
            end_intensities: Vector::default(),
            shocks: Vector::default(),
            default: None,
        };
        let mut default_rates = Vector::default();
        for (j, firm) in regime.firms.iter().map(|&firm| &model.firms[firm]).enumerate() {
            let noise = noises[j];
            let draw = noise / firm.process.volatility().max(1e-300);
            let before = self.intensities[j];
            // The premium's drift σφ√x moves √x at a constant speed, unless zero has absorbed it.
            let speed = if before > 0.0 { 0.5 * real_world * terms.premium_drift[j] } else { 0.0 };
            let drifted = (before.sqrt() + speed * length).max(0.0).powi(2);
            let after = transition::advance(firm, drifted, length, draw);
            segment.end_intensities[j] = after;
            segment.shocks[j] = noise * (before * length).sqrt();
            let intensity = match self.hazard {
                Hazard::Trapezoid => 0.5 * (before + after),
                Hazard::AtStart => before,
            };
            default_rates[j] =
                regime.alive[j] * (1.0 + real_world * terms.default_premium[j]) * intensity;
        }
        (segment, default_rates)
    }
}

impl Segment {
    pub(super) fn length(&self) -> f64 {
        self.end - self.start
    }

    /// Keeps the first `share` of it. Intensities are interpolated, and shocks keep their variance
    /// in proportion to the time.
    fn shorten(&mut self, share: f64) {
        self.end = (self.start + share * self.length()).min(self.end);
        self.shocks = self.shocks.map(|shock| shock * share.sqrt());
        for (end, start) in self.end_intensities.iter_mut().zip(self.start_intensities) {
            *end = start + share * (*end - start);
        }
    }
}

/// An axis, drawn in proportion to its rate of default.
fn draw_defaulter(default_rates: &[f64], stream: &mut Stream) -> usize {
    let mut remaining = stream.uniform() * default_rates.iter().sum::<f64>();
    let axis = default_rates.iter().position(|rate| {
        remaining -= rate;
        remaining < 0.0
    });
    axis.unwrap_or(default_rates.len() - 1)
}
