//! Interpolation for a vector field that moves each price according to that price alone.
//!
//! A departure point's coordinate on an axis then depends only on the node's index there. So the
//! coefficients are read once for each index, and whole rows are interpolated one axis at a time.

use super::departure::DeparturePoints;
use super::stencils::interpolation_weights;
use crate::MOST_ASSETS;
use crate::methods::lattice::{Axes, Lattice};
use crate::vector::{Point, add_scaled, unit};

/// The first node and the weights for each index on one axis. Empty if no node moves along it.
type AxisStencils<const W: usize> = Vec<(usize, [f64; W])>;

/// The stencils of the departure points of one draw.
pub(super) struct SeparableStencils<const W: usize> {
    axes: [AxisStencils<W>; MOST_ASSETS],
    strides: [usize; MOST_ASSETS],
}

impl<const W: usize> SeparableStencils<W> {
    /// One for each of the weights of `departures`.
    pub(super) fn of_each_draw(departures: &DeparturePoints, lattice: &Lattice) -> Vec<Self> {
        let Lattice { axes, strides, .. } = *lattice;
        let points = [0, 1, 2, 3].map(|k| {
            let node = |index: usize| add_scaled(Point::default(), axes[k].node(index), unit(k));
            let points = |index: usize| departures.of(node(index), index * strides[k]);
            (0..axes[k].count).map(points).collect::<Vec<_>>()
        });
        let of_draw = |draw: usize| {
            let along = |k: usize| {
                let ends = points[k].iter().enumerate();
                let ends = ends.map(|(i, own)| own.map_or(axes[k].node(i), |own| own[draw][k]));
                axis_stencils(&axes, k, ends)
            };
            Self { axes: std::array::from_fn(along), strides }
        };
        (0..departures.weights().len()).map(of_draw).collect()
    }

    /// Writes to `out` the `values` at the departure points of the row that starts at `node`.
    /// `line` is scratch.
    #[inline(always)]
    pub(super) fn read_row(
        &self,
        values: &[f64],
        node: [usize; MOST_ASSETS],
        line: &mut [f64],
        out: &mut [f64],
    ) {
        if self.axes[0].is_empty() {
            return self.combine_rows(values, node, out);
        }
        self.combine_rows(values, node, line);
        for (out, (first, weights)) in out.iter_mut().zip(&self.axes[0]) {
            *out = weights.iter().zip(&line[*first..][..W]).map(|(w, value)| w * value).sum();
        }
    }

    /// Interpolates along every axis but the first.
    #[inline(always)]
    fn combine_rows(&self, values: &[f64], node: [usize; MOST_ASSETS], out: &mut [f64]) {
        let [second, third, fourth] = [1, 2, 3].map(|k| {
            let (first, weights) = match self.axes[k].get(node[k]) {
                Some((first, weights)) => (*first, &weights[..]),
                None => (node[k], &[1.0][..]),
            };
            (first..).map(move |index| index * self.strides[k]).zip(weights)
        });
        out.fill(0.0);
        for (outermost, outermost_weight) in fourth {
            for (outer, outer_weight) in third.clone() {
                for (inner, inner_weight) in second.clone() {
                    let weight = outermost_weight * outer_weight * inner_weight;
                    for (out, value) in out.iter_mut().zip(&values[outermost + outer + inner..]) {
                        *out += weight * value;
                    }
                }
            }
        }
    }
}

/// For departure points with these `coordinates` on the axis `k`, one for each node.
fn axis_stencils<const W: usize>(
    axes: &Axes,
    k: usize,
    coordinates: impl Iterator<Item = f64> + Clone,
) -> AxisStencils<W> {
    if coordinates.clone().enumerate().all(|(index, at)| at == axes[k].node(index)) {
        return Vec::new();
    }
    coordinates.map(|at| interpolation_weights(&axes[k], at)).collect()
}
