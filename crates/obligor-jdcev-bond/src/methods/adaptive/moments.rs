//! The surviving mass and its first moment in the rate, between the times of a forward sweep.

use obligor_core::Result;
use obligor_grid::error_control::TimeGrid;
use obligor_grid::{Axis, contract};

use super::frame::Frame;
use crate::leg::UnitValues;

/// Lagrange interpolation of their values at a grid's times, never across a breakpoint.
#[derive(Debug, Clone)]
pub(super) struct Moments {
    grid: TimeGrid,
    pieces: Vec<Piece>,
}

/// One interval between breakpoints, with its times in the grid's coordinate.
#[derive(Debug, Clone)]
struct Piece {
    end: f64,
    first_coordinate: f64,
    width: f64,
    axis: Axis,
    values: Vec<[f64; 2]>,
}

impl Moments {
    pub(super) fn new(grid: &TimeGrid, mut values: &[[f64; 2]]) -> Result<Self> {
        let mut pieces = Vec::new();
        for &(interval, steps) in grid.intervals() {
            pieces.push(Piece {
                end: interval.end,
                first_coordinate: grid.coordinate(interval.start),
                width: interval.share,
                axis: Axis::uniform(0.0, 1.0, steps + 1)?,
                values: values[..=steps].to_vec(),
            });
            values = &values[steps..];
        }
        Ok(Self { grid: grid.clone(), pieces })
    }

    pub(super) fn times(&self) -> Vec<f64> {
        self.grid.times()
    }

    pub(super) fn at(&self, time: f64) -> [f64; 2] {
        let index = self.pieces.partition_point(|piece| piece.end < time);
        let piece = &self.pieces[index.min(self.pieces.len() - 1)];
        let position = (self.grid.coordinate(time) - piece.first_coordinate) / piece.width;
        let (first, weights) = piece.axis.weights::<6>(position);
        let weights = &weights[..piece.axis.len().min(weights.len())];
        let values = piece.values[first..].as_flattened();
        [0, 1].map(|k| contract(&values[k..], &[(2, weights)]))
    }

    /// u₁ and u₂, in a `frame` with the sweep's σ.
    pub(super) fn unit_values(&self, frame: &Frame, time: f64) -> UnitValues {
        let discount = frame.deterministic_discount(time);
        let [mass, first_moment] = self.at(time).map(|moment| moment * discount);
        UnitValues { fixed: mass, floating: frame.forward_rate(time) * mass + first_moment }
    }
}
