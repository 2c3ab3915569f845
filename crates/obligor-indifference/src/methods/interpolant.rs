//! A solution on its grid, which can be read between the nodes.

use std::sync::Arc;

use obligor_core::Result;
use obligor_grid::Axis;

use crate::Model;
use crate::methods::lattice::Lattice;
use crate::results::ValueAndHedge;
use crate::vector::{Point, add_scaled, dot, padded};

/// The values at one calendar time.
#[derive(Debug)]
pub(super) struct TimeSlice {
    pub(super) time: f64,
    pub(super) lattice: Lattice,
}

/// One solve's values at some times, in coordinates that are affine in the log prices.
#[derive(Debug)]
pub(super) struct GridSolution {
    origin: Point,
    /// Each coordinate's gradient in the log prices.
    gradients: Vec<Point>,
    axes: Vec<Option<Axis>>,
    /// Today's first. All have the same nodes.
    slices: Vec<TimeSlice>,
}

impl GridSolution {
    pub(super) fn new(
        origin: Point,
        gradients: Vec<Point>,
        slices: Vec<TimeSlice>,
    ) -> Result<Self> {
        Ok(Self { origin, gradients, axes: slices[0].lattice.interpolation_axes()?, slices })
    }

    /// The value, and the hedge (2.11), which is a directional derivative; linear in time.
    pub(super) fn read(&self, model: &Model, time: f64, logs: &Point) -> ValueAndHedge<f64> {
        let point = self.on_grid(&add_scaled(*logs, -1.0, self.origin));
        let direction = self.on_grid(&hedge_direction(model, time, logs));
        let read = |slice: &TimeSlice| {
            let (value, hedge) = slice.lattice.value_and_slope(&self.axes, &point, &direction);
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
    let logs = &logs[..model.assets.len()];
    let exposures = model.assets.iter().map(|asset| asset.market_volatility.at(time, logs));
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
    pub(super) fn new(solutions: &[(f64, Arc<GridSolution>)]) -> Self {
        Self(solutions.to_vec())
    }

    pub(crate) fn read(&self, model: &Model, time: f64, logs: &Point) -> ValueAndHedge<f64> {
        weighted_sum(self.0.iter().map(|(weight, solve)| (*weight, solve.read(model, time, logs))))
    }
}
