//! A solution on its grid, which can be read between the nodes.

use std::fmt::Debug;
use std::sync::Arc;

use crate::results::ValueAndHedge;
use crate::vector::{Point, add_scaled, dot, padded};
use crate::{Asset, Model};

/// Values at some nodes, which can be read between them.
pub(super) trait Interpolate: Debug + Send + Sync {
    /// The value at `point`, or at the nearest edge, and its derivative along `direction`.
    fn value_and_slope(&self, point: &Point, direction: &Point) -> (f64, f64);
}

/// The values at one calendar time.
#[derive(Debug)]
pub(super) struct TimeSlice {
    pub(super) time: f64,
    pub(super) values: Box<dyn Interpolate>,
}

/// One solve's values at some times, in coordinates that are affine in the log prices.
#[derive(Debug)]
pub(super) struct GridSolution {
    pub(super) origin: Point,
    /// Each coordinate's gradient in the log prices.
    pub(super) gradients: Vec<Point>,
    /// Today's first.
    pub(super) slices: Vec<TimeSlice>,
}

impl GridSolution {
    /// The value, and the hedge (2.11), which is a directional derivative; linear in time.
    pub(super) fn read(&self, model: &Model, time: f64, logs: &Point) -> ValueAndHedge<f64> {
        let point = self.on_grid(&add_scaled(*logs, -1.0, self.origin));
        let direction = self.on_grid(&hedge_direction(model, time, logs));
        let read = |slice: &TimeSlice| {
            let (value, hedge) = slice.values.value_and_slope(&point, &direction);
            ValueAndHedge { value, hedge }
        };
        let next =
            self.slices.partition_point(|slice| slice.time < time).min(self.slices.len() - 1);
        if next == 0 {
            return read(&self.slices[0]);
        }
        let (before, after) = (&self.slices[next - 1], &self.slices[next]);
        let share = (time - before.time) / (after.time - before.time);
        weighted_sum([(share, read(after)), (1.0 - share, read(before))])
    }

    /// A displacement of the log prices, in the grid's coordinates.
    fn on_grid(&self, displacement: &Point) -> Point {
        padded(self.gradients.iter().map(|gradient| dot(gradient, displacement)))
    }
}

/// The direction in log prices along which the value's derivative is the hedge.
fn hedge_direction(model: &Model, time: f64, logs: &Point) -> Point {
    // A spot may lie just where a volatility jumps, and the exponential of its log does not.
    let price =
        |(asset, &log): (&Asset, &f64)| if log == asset.spot.ln() { asset.spot } else { log.exp() };
    let prices = &padded(model.assets.iter().zip(logs).map(price))[..model.assets.len()];
    let exposures =
        model.assets.iter().map(|asset| asset.market_volatility.at_prices(time, prices));
    padded(exposures.map(|exposure| -model.index.hedge_ratio() * exposure))
}

fn weighted_sum(terms: impl IntoIterator<Item = (f64, ValueAndHedge<f64>)>) -> ValueAndHedge<f64> {
    terms.into_iter().fold(ValueAndHedge::default(), |sum, (weight, term)| ValueAndHedge {
        value: sum.value + weight * term.value,
        hedge: sum.hedge + weight * term.hedge,
    })
}

/// The Richardson extrapolation of some solves, each with its weight.
#[derive(Debug, Clone)]
pub(crate) struct Interpolant(Vec<(f64, Arc<GridSolution>)>);

impl Interpolant {
    pub(super) fn new(solutions: impl IntoIterator<Item = (f64, Arc<GridSolution>)>) -> Self {
        Self(solutions.into_iter().collect())
    }

    pub(super) fn sum<'a>(terms: impl Iterator<Item = (f64, &'a Self)>) -> Self {
        Self::new(terms.flat_map(|(outer, own)| {
            own.0.iter().map(move |(weight, solve)| (outer * weight, solve.clone()))
        }))
    }

    pub(crate) fn read(&self, model: &Model, time: f64, logs: &Point) -> ValueAndHedge<f64> {
        weighted_sum(self.0.iter().map(|(weight, solve)| (*weight, solve.read(model, time, logs))))
    }
}
