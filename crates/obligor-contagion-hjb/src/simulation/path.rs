//! One path of intensities and defaults.

use obligor_stochastic::Stream;

use super::Measure;
use crate::market::{Market, by_axis};
use crate::{MOST_FACTORS, Vector};

pub(super) struct Path<'a> {
    market: &'a Market,
    measure: Measure,
    regime: usize,
    time: f64,
    x: Vector,
    /// The hazard still to be spent before the next default.
    patience: f64,
}

/// A stretch of a path, which ends at a default or at the end of a step.
pub(super) struct Leg {
    pub(super) regime: usize,
    pub(super) start: f64,
    pub(super) end: f64,
    /// The intensities at the start, and at the end before any jump.
    pub(super) opening: Vector,
    pub(super) closing: Vector,
    /// σ(x) ΔW on each axis.
    pub(super) shocks: Vector,
    pub(super) default: Option<usize>,
}

impl<'a> Path<'a> {
    pub(super) fn new(market: &'a Market, measure: Measure, stream: &mut Stream) -> Self {
        let x = by_axis(&market.regimes[0].firms, |firm| market.model.firms[firm].intensity);
        Self { market, measure, regime: 0, time: 0.0, x, patience: stream.exponential() }
    }

    /// The defaults since today.
    pub(super) fn defaults(&self) -> usize {
        let alive = |regime: usize| self.market.regimes[regime].alive.iter().sum::<f64>() as usize;
        alive(0) - alive(self.regime)
    }

    /// The next stretch towards `end`; none once it is reached or no firm is left.
    pub(super) fn advance(&mut self, end: f64, stream: &mut Stream) -> Option<Leg> {
        let (regime, model) = (&self.market.regimes[self.regime], &self.market.model);
        if self.time >= end || regime.axes() == 0 {
            return None;
        }
        let (length, terms) = (end - self.time, self.market.terms(regime, self.time, &self.x));
        let real = f64::from(self.measure == Measure::RealWorld);
        let mut draws = [0.0; MOST_FACTORS];
        stream.fill_normal(&mut draws[..model.factor_premia.len()]);
        let (mut closing, mut shocks, mut rates) =
            (Vector::default(), Vector::default(), Vector::default());
        for (j, firm) in regime.firms.iter().map(|&firm| &model.firms[firm]).enumerate() {
            let noise: f64 =
                firm.loadings.iter().zip(draws).map(|(loading, draw)| loading * draw).sum();
            // The premium's drift σφ√x moves √x at a constant speed; half comes before the step and half after.
            let pushed =
                |x: f64| (x.sqrt() + 0.25 * real * terms.tilt[j] * length).max(0.0).powi(2);
            closing[j] = pushed(firm.process.advance(
                pushed(self.x[j]),
                length,
                noise / firm.process.volatility().max(1e-300),
            ));
            shocks[j] = noise * (self.x[j] * length).sqrt();
            rates[j] =
                regime.alive[j] * (1.0 + real * terms.premium[j]) * 0.5 * (self.x[j] + closing[j]);
        }

        let total: f64 = rates.iter().sum();
        let mut leg = Leg {
            regime: self.regime,
            start: self.time,
            end,
            opening: self.x,
            closing,
            shocks,
            default: None,
        };
        if total * length <= self.patience {
            (self.time, self.x, self.patience) = (end, closing, self.patience - total * length);
            return Some(leg);
        }
        let share = self.patience / (total * length);
        leg.end = (self.time + share * length).min(end);
        leg.shocks = shocks.map(|shock| shock * share.sqrt());
        leg.closing = std::array::from_fn(|j| self.x[j] + share * (closing[j] - self.x[j]));
        let mut pick = stream.uniform() * total;
        let axis = (0..regime.axes()).find(|&j| {
            pick -= rates[j];
            pick < 0.0
        });
        let axis = axis.unwrap_or(regime.axes() - 1);
        (self.regime, self.x) = self.market.after_default(regime, axis, &leg.closing);
        (self.time, self.patience) = (leg.end, stream.exponential());
        Some(Leg { default: Some(axis), ..leg })
    }
}
