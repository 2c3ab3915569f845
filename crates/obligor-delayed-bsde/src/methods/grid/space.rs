//! The moving frame, and the nodes in it.

use obligor_core::{Result, TimeFunction, check};
use obligor_grid::Axis;

use crate::methods::Request;

/// No node lies further than this from today's ln S, however the volatility grows.
const FURTHEST: f64 = 60.0;

/// x = ln S − shift(t), where the shift follows the drift at today's spot.
pub(super) struct Frame<'a> {
    request: &'a Request<'a>,
    growth: Box<dyn Fn(f64) -> f64 + Sync + 'a>,
    /// The root mean square volatility at today's spot.
    pub(super) volatility: f64,
}

impl<'a> Frame<'a> {
    pub(super) fn new(request: &'a Request<'a>) -> Result<Self> {
        let growth = Box::new(request.model.risk_free_rate.antiderivative(request.claim.maturity));
        let frame = Self { request, growth, volatility: 0.0 };
        Ok(Self { volatility: frame.volatility_at(0.0)?, ..frame })
    }

    pub(super) fn shift(&self, time: f64) -> f64 {
        self.request.model.asset.spot.ln() + (self.growth)(time)
            - 0.5 * self.volatility.powi(2) * time
    }

    /// The root mean square over the claim's life.
    fn volatility_at(&self, x: f64) -> Result<f64> {
        let (asset, maturity) = (&self.request.model.asset, self.request.claim.maturity);
        let sampled = || {
            let square = |i: u32| {
                Ok(check::volatility(
                    "asset.volatility",
                    asset
                        .volatility
                        .at(maturity * (f64::from(i) + 0.5) / 8.0, asset.spot * x.exp()),
                )?
                .powi(2))
            };
            Ok((0..8).map(square).sum::<Result<f64>>()? / 8.0)
        };
        let exact = |own: &TimeFunction| {
            Ok(own.map(|volatility| volatility * volatility).integral(0.0, maturity) / maturity)
        };
        asset.volatility.timed().map_or_else(sampled, exact).map(f64::sqrt)
    }

    /// Nodes that reach so many `deviations`, and lie `step` apart in the stretched coordinate.
    pub(super) fn space(&self, deviations: f64, step: f64) -> Result<Space> {
        let maturity = self.request.claim.maturity;
        let pushed = self.request.driver.steepness(maturity)[1] * maturity + 1e-4;
        let deviation = self.volatility * maturity.sqrt();
        // Upwards it must also hold the paths that carry the asset's own mean.
        let reach = |side: f64| {
            let count = deviations + if side > 0.0 { deviation } else { 0.0 };
            let walk = |x: f64, _| -> Result<f64> {
                // A volatility that explodes far away does not need a domain that does.
                let local = self.volatility_at(side * x)?.min(3.0 * self.volatility + 0.1);
                Ok((x + local * maturity.sqrt() * count / 16.0).min(FURTHEST))
            };
            (0..16).try_fold(0.0, walk).map(|x: f64| side * (x + 2.0 * pushed).min(FURTHEST))
        };
        let width = 2.0 * (deviation + pushed).min(3.0);
        let (low, high) = (reach(-1.0)?.min(-width), reach(1.0)?.max(width));
        let axis = Axis::stretched(low, high, 0.0, width, step / (1.0 + 0.5 * deviation.min(8.0)))?;
        Ok(Space {
            centre: axis.cell(0.0),
            axis,
            width,
            step: step / (1.0 + 0.5 * deviation.min(8.0)),
        })
    }
}

/// Nodes at `width · sinh(step · (i − centre))`.
pub(super) struct Space {
    pub(super) axis: Axis,
    pub(super) centre: usize,
    width: f64,
    step: f64,
}

impl Space {
    pub(super) fn finest(&self) -> f64 {
        self.width * self.step
    }

    /// The coordinate at a fractional index.
    pub(super) fn coordinate(&self, index: f64) -> f64 {
        let growth = (self.step * (index - self.centre as f64)).exp();
        0.5 * self.width * (growth - growth.recip())
    }

    /// Cubic interpolation; beyond an end, that end's value.
    #[inline]
    pub(super) fn interpolate(&self, row: &[[f64; 2]], x: f64) -> [f64; 2] {
        let ratio = x / self.width;
        let stretched = (ratio.abs() + (1.0 + ratio * ratio).sqrt()).ln().copysign(ratio);
        let index =
            (self.centre as f64 + stretched / self.step).max(0.0).min((row.len() - 1) as f64);
        let (first, weights) = Axis::even_weights::<4>(index, row.len());
        [0, 1].map(|i| {
            weights.iter().zip(&row[first..]).map(|(weight, entry)| weight * entry[i]).sum()
        })
    }
}
