//! Values on a box of evenly spaced nodes.

use std::sync::Arc;

use obligor_core::Result;
use obligor_grid::{Axis, contract};
use rayon::prelude::*;

use super::interpolant::{Interpolate, TimeSlice};
use crate::MOST_ASSETS;
use crate::vector::Point;

/// Nodes in the stencil of Lagrange interpolation, by which a lattice is read.
pub(crate) const INTERPOLATION_WIDTH: usize = 7;
/// Work is handed to other threads in pieces of at least this many nodes.
pub(crate) const PARALLEL_CHUNK: usize = 1 << 13;

/// Evenly spaced nodes along one axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct UniformAxis {
    pub(crate) first: f64,
    pub(crate) step: f64,
    pub(crate) count: usize,
}

impl UniformAxis {
    /// One node, for an axis that a lattice does not span.
    pub(crate) fn at(position: f64) -> Self {
        Self { first: position, step: 1.0, count: 1 }
    }

    /// The multiples of `step` that cover `low..=high`, and `spare` more on each side.
    pub(crate) fn covering([low, high]: [f64; 2], step: f64, spare: usize) -> Self {
        let (first, last) =
            ((low / step).floor() - spare as f64, (high / step).ceil() + spare as f64);
        // The cap keeps counts from overflowing before the work limit refuses them.
        Self { first: first * step, step, count: (last - first).min(1e12) as usize + 1 }
    }

    #[inline]
    pub(crate) fn node(&self, index: usize) -> f64 {
        self.first + index as f64 * self.step
    }

    pub(crate) fn last(&self) -> f64 {
        self.node(self.count - 1)
    }
}

pub(crate) type Axes = [UniformAxis; MOST_ASSETS];

pub(crate) fn node_count(axes: &Axes) -> f64 {
    axes.iter().map(|axis| axis.count as f64).product()
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Lattice {
    pub(crate) axes: Axes,
    pub(crate) strides: [usize; MOST_ASSETS],
    pub(crate) values: Vec<f64>,
}

impl Lattice {
    /// Zeros, stored so that the axes in `fastest` come first, and the others follow in order.
    pub(crate) fn zeros(axes: Axes, fastest: &[usize]) -> Self {
        let (mut strides, mut size) = ([0; MOST_ASSETS], 1);
        for axis in
            fastest.iter().copied().chain((0..MOST_ASSETS).filter(|axis| !fastest.contains(axis)))
        {
            strides[axis] = size;
            size *= axes[axis].count;
        }
        Self { axes, strides, values: vec![0.0; size] }
    }

    /// A function from the place of a value to its node's index on each axis.
    pub(crate) fn indexer(&self) -> impl Fn(usize) -> [usize; MOST_ASSETS] + Sync + use<> {
        let (strides, counts) = (self.strides, self.axes.map(|axis| axis.count));
        move |place| {
            std::array::from_fn(|k| if counts[k] > 1 { place / strides[k] % counts[k] } else { 0 })
        }
    }

    /// A function from the place of a value to its node's coordinates.
    pub(crate) fn locator(&self) -> impl Fn(usize) -> Point + Sync + use<> {
        let (indices, axes) = (self.indexer(), self.axes);
        move |place| {
            let indices = indices(place);
            std::array::from_fn(|k| axes[k].node(indices[k]))
        }
    }

    /// Replaces each value by a function of its place and itself.
    pub(crate) fn update(&mut self, new: impl Fn(usize, f64) -> f64 + Sync) {
        let values = self.values.par_iter_mut().with_min_len(PARALLEL_CHUNK / 8).enumerate();
        values.for_each(|(place, value)| *value = new(place, *value));
    }

    /// A function that makes the values at a time into a slice, for lattices with these nodes.
    pub(super) fn slicer(&self) -> Result<impl Fn(f64, Self) -> TimeSlice + use<>> {
        let convert = |axis: &UniformAxis| {
            (axis.count > 1).then(|| Axis::uniform(axis.first, axis.last(), axis.count)).transpose()
        };
        let axes: Arc<[_]> = self.axes.iter().map(convert).collect::<Result<_>>()?;
        Ok(move |time, lattice| TimeSlice {
            time,
            values: Box::new(LagrangeLattice { lattice, axes: axes.clone() }),
        })
    }
}

/// A lattice that is read by Lagrange interpolation.
#[derive(Debug)]
struct LagrangeLattice {
    lattice: Lattice,
    /// As the grid crate knows them; none where there is one node.
    axes: Arc<[Option<Axis>]>,
}

impl Interpolate for LagrangeLattice {
    fn value_and_slope(&self, point: &Point, direction: &Point) -> (f64, f64) {
        let Self { lattice, axes } = self;
        let mut corner = 0;
        let mut stencils = [Stencil::default(); MOST_ASSETS];
        let mut dimensions = 0;
        for (k, axis) in axes.iter().enumerate() {
            let Some(axis) = axis else { continue };
            let inside = point[k].clamp(lattice.axes[k].first, lattice.axes[k].last());
            let (first, [weights, slopes]) = axis.derivative_weights(inside);
            corner += first * lattice.strides[k];
            stencils[dimensions] = Stencil {
                stride: lattice.strides[k],
                width: INTERPOLATION_WIDTH.min(axis.len()),
                weights,
                slope_weights: slopes.map(|slope| slope * direction[k]),
            };
            dimensions += 1;
        }
        let stencils = &stencils[..dimensions];
        // The product rule: each term of the slope differentiates along one axis.
        let sum = |differentiated: Option<usize>| {
            let axes: [_; MOST_ASSETS] = std::array::from_fn(|k| {
                stencils.get(k).map_or((0, &[][..]), |own| own.terms(differentiated == Some(k)))
            });
            contract(&lattice.values[corner..], &axes[..dimensions])
        };
        (sum(None), (0..dimensions).fold(0.0, |slope, k| slope + sum(Some(k))))
    }
}

/// The Lagrange weights along one axis.
#[derive(Clone, Copy, Default)]
struct Stencil {
    stride: usize,
    width: usize,
    weights: [f64; INTERPOLATION_WIDTH],
    slope_weights: [f64; INTERPOLATION_WIDTH],
}

impl Stencil {
    /// The stride and weights that [`contract`] takes.
    fn terms(&self, differentiated: bool) -> (usize, &[f64]) {
        let weights = if differentiated { &self.slope_weights } else { &self.weights };
        (self.stride, &weights[..self.width])
    }
}
