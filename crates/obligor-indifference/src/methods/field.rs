//! A solution on its grid, which can be read between the nodes.

use std::sync::Arc;

use obligor_core::Result;
use obligor_grid::Axis;

use crate::Model;
use crate::methods::lattice::Lattice;
use crate::vector::{Point, dot, moved, padded};

/// Lattices at some times, in coordinates that are affine in the log prices.
#[derive(Debug)]
pub(super) struct Slices {
    origin: Point,
    /// Each coordinate's gradient in the log prices.
    chart: Vec<Point>,
    axes: Vec<Option<Axis>>,
    /// Today's first. All have the same nodes.
    lattices: Vec<(f64, Lattice)>,
}

impl Slices {
    pub(super) fn new(
        origin: Point,
        chart: Vec<Point>,
        lattices: Vec<(f64, Lattice)>,
    ) -> Result<Self> {
        Ok(Self { origin, chart, axes: lattices[0].1.axes()?, lattices })
    }

    /// The value, and its slope along `direction` in the log prices; linear in time.
    fn read(&self, time: f64, logs: &Point, direction: &Point) -> [f64; 2] {
        let charted = |vector: &Point| padded(self.chart.iter().map(|row| dot(row, vector)));
        let (point, direction) = (charted(&moved(*logs, -1.0, self.origin)), charted(direction));
        let after =
            self.lattices.partition_point(|slice| slice.0 < time).min(self.lattices.len() - 1);
        let read = |index: usize| self.lattices[index].1.read(&self.axes, &point, &direction);
        if after == 0 {
            return read(0);
        }
        let (start, end) = (self.lattices[after - 1].0, self.lattices[after].0);
        let share = (time - start) / (end - start);
        moved(read(after).map(|x| share * x), 1.0 - share, read(after - 1))
    }
}

/// A weighted sum of solves, which is how one is extrapolated from another.
#[derive(Debug, Clone)]
pub(crate) struct Field(pub(super) Vec<(f64, Arc<Slices>)>);

impl Field {
    /// The value and the hedge (2.11).
    pub(crate) fn read(&self, model: &Model, time: f64, logs: &Point) -> [f64; 2] {
        let exposures =
            model.assets.iter().map(|a| a.market_volatility.at(time, &logs[..model.assets.len()]));
        let direction = padded(exposures.map(|exposure| -model.index.hedge_ratio() * exposure));
        self.0.iter().fold([0.0; 2], |sum, (weight, slices)| {
            moved(sum, *weight, slices.read(time, logs, &direction))
        })
    }
}
