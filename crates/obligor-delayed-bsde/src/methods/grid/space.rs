//! The moving frame, and the nodes in it.

use obligor_core::{Result, TimeFunction, check};
use obligor_grid::Axis;
use obligor_grid::error_control::{Grading, TimeGrid, breakpoints};

use super::switches::window_distance;
use crate::formula::SPOT;
use crate::methods::Request;

/// No node lies further than this from today's ln S, however the volatility grows.
const FURTHEST: f64 = 60.0;
/// Nodes crowd within so many times the distance to a window along the price, which gives it about
/// four cells on the first grid whose result counts.
const CROWDING: f64 = 4.0;
/// They crowd within no less than this share of a standard deviation.
const CLOSEST_CROWDING: f64 = 1e-4;

/// x = ln S − shift(t), where the shift follows the drift at today's spot.
pub(super) struct MovingFrame<'a> {
    request: &'a Request<'a>,
    growth: Box<dyn Fn(f64) -> f64 + Sync + 'a>,
    /// The root mean square volatility at today's spot.
    pub(super) volatility: f64,
    /// The distance from the middle within which a window needs the nodes to crowd.
    crowding: f64,
}

impl<'a> MovingFrame<'a> {
    pub(super) fn new(request: &'a Request<'a>) -> Result<Self> {
        let growth = request.model.asset().drift(&request.model.risk_free_rate);
        let growth = Box::new(growth.antiderivative(request.claim.maturity));
        let frame = Self { request, growth, volatility: 0.0, crowding: f64::INFINITY };
        let volatility = frame.volatility_at(0.0)?;
        // Nor closer than where the hedge's drift outweighs diffusion, which would need tiny steps.
        let maturity = request.claim.maturity;
        let drift_limit = (request.lipschitz_constants().in_hedge * maturity
            - 10.0 * volatility * maturity.sqrt())
        .max(0.0);
        let closest = CLOSEST_CROWDING * volatility * maturity.sqrt() + drift_limit + 1e-7;
        // The first payment's kinks have had the least time to spread.
        let of_payments = request
            .early_dates()
            .first()
            .map_or(f64::INFINITY, |date| 2.0 * volatility * date.sqrt());
        let crowding = (CROWDING * window_distance(request)).min(of_payments).max(closest);
        Ok(Self { volatility, crowding, ..frame })
    }

    /// Times that fall towards today by factors of 4, until diffusion stays among the crowded nodes.
    pub(super) fn early_times(&self) -> impl Iterator<Item = f64> + '_ {
        let times = (1..16).map(|k| self.request.claim.maturity * 0.25_f64.powi(k));
        times.take_while(|time| 2.0 * CROWDING * self.volatility * time.sqrt() > self.crowding)
    }

    pub(super) fn shift(&self, time: f64) -> f64 {
        self.request.model.asset().spot.ln() + (self.growth)(time)
            - 0.5 * self.volatility.powi(2) * time
    }

    /// Bounds on the shift over the claim's life.
    pub(super) fn shifts(&self) -> [f64; 2] {
        let (model, maturity) = (self.request.model, self.request.claim.maturity);
        let rate = model.asset().drift(&model.risk_free_rate);
        let furthest = (rate.largest(maturity) + 0.5 * self.volatility.powi(2)) * maturity;
        [-1.0, 1.0].map(|side| self.shift(0.0) + side * furthest.min(FURTHEST))
    }

    /// The root mean square volatility at `x` over the claim's life.
    fn volatility_at(&self, x: f64) -> Result<f64> {
        let (asset, maturity) = (self.request.model.asset(), self.request.claim.maturity);
        let sampled = || {
            let square = |&[start, end]: &[f64; 2]| {
                let volatility = asset.volatility.at(start.midpoint(end), asset.spot * x.exp());
                Ok((end - start) * check::volatility("asset.volatility", volatility)?.powi(2))
            };
            let ends = breakpoints([0.0, maturity], asset.volatility.breaks().iter().copied());
            let grid = TimeGrid::new(&ends, Grading::Uniform, |interval| 8.0 * interval.share);
            Ok(grid.times().array_windows().map(square).sum::<Result<f64>>()? / maturity)
        };
        let exact = |own: &TimeFunction| {
            Ok(own.map(|volatility| volatility * volatility).integral(0.0, maturity) / maturity)
        };
        asset.volatility.timed().map_or_else(sampled, exact).map(f64::sqrt)
    }

    /// Nodes that reach so many `deviations`, and lie `step` apart in the stretched coordinate.
    pub(super) fn grid(&self, deviations: f64, step: f64) -> Result<SinhGrid> {
        let maturity = self.request.claim.maturity;
        let deviation = self.volatility * maturity.sqrt();
        // How far the hedge's financing can carry ln S. The floor keeps the domain from vanishing.
        let drift = self.request.lipschitz_constants().in_hedge * maturity + 1e-4;
        let width = 2.0 * (deviation + drift).min(3.0);
        let end = |side: f64, deviations: f64| {
            self.distance(side, deviations).map(|x| (x + 2.0 * drift).min(FURTHEST).max(width))
        };
        // Upwards it must also hold the paths that carry the asset's own mean.
        let (low, high) = (-end(-1.0, deviations)?, end(1.0, deviations + deviation)?);
        let step = step / (1.0 + 0.5 * deviation.min(8.0));
        let width = width.min(self.crowding);
        let axis = Axis::stretched(low, high, 0.0, width, step)?;
        Ok(SinhGrid { centre: axis.cell(0.0), axis, width, step })
    }

    /// How far x moves to one `side` in so many standard `deviations` of the local volatility.
    fn distance(&self, side: f64, deviations: f64) -> Result<f64> {
        let root_maturity = self.request.claim.maturity.sqrt();
        // A volatility that explodes far away does not need a domain that does. One that jumps may
        // be far higher just beside the spot.
        let formula = self.request.model.asset().volatility.formula();
        let jumps = formula.is_some_and(|own| own.jumps_along(SPOT));
        let highest = 3.0 * self.volatility + if jumps { 1.0 } else { 0.1 };
        (0..16).try_fold(0.0, |x: f64, _| {
            let local = self.volatility_at(side * x)?.min(highest);
            Ok((x + local * root_maturity * deviations / 16.0).min(FURTHEST))
        })
    }
}

/// Nodes at `width · sinh(step · (i − centre))`.
pub(super) struct SinhGrid {
    pub(super) axis: Axis,
    pub(super) centre: usize,
    width: f64,
    step: f64,
}

impl SinhGrid {
    pub(super) fn smallest_spacing(&self) -> f64 {
        self.width * self.step
    }

    /// The coordinate at a fractional index.
    pub(super) fn coordinate(&self, index: f64) -> f64 {
        let growth = (self.step * (index - self.centre as f64)).exp();
        0.5 * self.width * (growth - growth.recip())
    }

    /// The fractional index of a coordinate.
    #[inline]
    pub(super) fn index(&self, x: f64) -> f64 {
        let ratio = x / self.width;
        let stretched = (ratio.abs() + (1.0 + ratio * ratio).sqrt()).ln().copysign(ratio);
        self.centre as f64 + stretched / self.step
    }

    /// The coordinates that a projection reads, which pass the ends by three cells.
    pub(super) fn reach(&self) -> [f64; 2] {
        [-3.0, self.axis.len() as f64 + 2.0].map(|index| self.coordinate(index))
    }

    /// Cubic interpolation; beyond an end, that end's value.
    #[inline]
    pub(super) fn interpolate(&self, row: &[[f64; 2]], x: f64) -> [f64; 2] {
        let index = self.index(x).max(0.0).min((row.len() - 1) as f64);
        let (first, weights) = Axis::even_weights::<4>(index, row.len());
        [0, 1].map(|i| {
            weights.iter().zip(&row[first..]).map(|(weight, entry)| weight * entry[i]).sum()
        })
    }
}
