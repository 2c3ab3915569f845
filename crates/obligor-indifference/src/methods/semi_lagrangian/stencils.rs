//! Interpolation at a departure point.

use std::array::from_fn;

use obligor_grid::{Axis, contract};

use crate::MOST_ASSETS;
use crate::methods::lattice::{Axes, UniformAxis};
use crate::vector::Point;

/// Lagrange weights of `W` nodes along each axis on which a point is off its node.
pub(super) struct Stencils<const W: usize> {
    /// The place of the first value that is read.
    corner: usize,
    /// How many of `terms` are used.
    dimensions: usize,
    /// Each such axis's stride and weights.
    terms: [(usize, [f64; W]); MOST_ASSETS],
}

impl<const W: usize> Stencils<W> {
    #[inline]
    pub(super) fn new(
        axes: &Axes,
        strides: [usize; MOST_ASSETS],
        node: [usize; MOST_ASSETS],
        point: &Point,
    ) -> Self {
        let mut stencils = Self { corner: 0, dimensions: 0, terms: [(0, [0.0; W]); MOST_ASSETS] };
        for (k, axis) in axes.iter().enumerate() {
            if point[k] == axis.node(node[k]) {
                stencils.corner += node[k] * strides[k];
                continue;
            }
            let (first, weights) = interpolation_weights(axis, point[k]);
            stencils.corner += first * strides[k];
            stencils.terms[stencils.dimensions] = (strides[k], weights);
            stencils.dimensions += 1;
        }
        stencils
    }

    #[inline]
    pub(super) fn read(&self, values: &[f64]) -> f64 {
        contract(&values[self.corner..], &self.terms[..self.dimensions])
    }
}

/// The first of `W` nodes around `x`, and their Lagrange weights. Beside an edge, where a one-sided
/// stencil would be unstable, interpolation is linear.
#[inline]
pub(super) fn interpolation_weights<const W: usize>(
    axis: &UniformAxis,
    x: f64,
) -> (usize, [f64; W]) {
    let position = ((x - axis.first) / axis.step).clamp(0.0, (axis.count - 1) as f64);
    let centred = position + 1.0 - 0.5 * W as f64;
    if centred >= 0.0 && centred as usize + W <= axis.count {
        return Axis::even_weights(position, axis.count);
    }
    let first = if centred < 0.0 { 0 } else { axis.count - W };
    let offset = position - first as f64;
    (first, from_fn(|j| (1.0 - (offset - j as f64).abs()).max(0.0)))
}
