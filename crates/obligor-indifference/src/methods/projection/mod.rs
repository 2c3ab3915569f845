//! Payoff smoothing: putting kinks and jumps on a grid without losing order.
//!
//! Each node gets the certainty equivalent of the payoff over a cubic B-spline around it. That is a
//! diffusion of variance h²/3, up to fourth order, and the solvers take that variance off their
//! first steps. Where the payoff is smooth, the weights (1, 4, 1)/6 do the same from the nodes
//! alone. Only cells near a kink are integrated, and they are split at the switches of a formula.

mod projector;
mod samples;

use std::collections::HashMap;
use std::f64::consts::PI;

use rayon::prelude::*;

use self::projector::{MARGIN, Projector};
use crate::methods::lattice::{Axes, Lattice, PARALLEL_CHUNK, UniformAxis};
use crate::methods::placement::{Placement, Span};
use crate::vector::Point;

/// An axis along which to project, and the risk aversion of its certainty equivalents.
#[derive(Clone, Copy)]
pub(super) struct ProjectedAxis {
    pub(super) axis: usize,
    pub(super) aversion: f64,
}

/// The variance that projecting on `grid_axis` adds.
pub(super) fn added_variance(grid_axis: &UniformAxis) -> f64 {
    grid_axis.step * grid_axis.step / 3.0
}

/// `function` at the nodes of `axes`, smoothed along the `projected` ones, innermost first. They are
/// the first alone, or all that have more than one node. `tolerance` is the error allowed in the
/// mean over a cell. If the function is a formula, `placement` says where its switches are.
pub(super) fn project(
    axes: Axes,
    projected: &[ProjectedAxis],
    tolerance: f64,
    placement: Option<&Placement>,
    function: impl Fn(&Point) -> f64 + Sync,
) -> Lattice {
    let order: Vec<usize> = projected.iter().map(|own| own.axis).collect();
    let mut lattice = Lattice::zeros(axes, &order);
    let block_weights = hann_weights(&axes, &order);
    let projectors = || -> Vec<Projector> {
        let levels = projected.iter().zip(&block_weights);
        levels
            .map(|(&own, block_weights)| {
                Projector::new(own, axes[own.axis], tolerance, block_weights)
            })
            .collect()
    };
    let function = Integrand { function, placement };
    let (size, locate) =
        (order.iter().map(|&axis| axes[axis].count).product::<usize>(), lattice.locator());
    if size == lattice.values.len() && size >= PARALLEL_CHUNK / 4 && projected.len() > 1 {
        project_in_parallel(projectors, locate(0), &function, &mut lattice.values);
        return lattice;
    }
    let blocks =
        lattice.values.par_chunks_mut(size).with_min_len(PARALLEL_CHUNK / 4 / size).enumerate();
    blocks.for_each_init(projectors, |projectors, (block, out)| {
        project_nested(projectors, locate(block * size), &function, out)
    });
    lattice
}

struct Integrand<'a, F> {
    function: F,
    placement: Option<&'a Placement<'a>>,
}

impl<F> Integrand<'_, F> {
    /// The coordinates at which to split the cells of the axis that has so many `inner` ones.
    fn breaks(&self, inner: usize, point: &Point) -> Vec<f64> {
        self.placement.map_or_else(Vec::new, |placement| placement.breaks(inner, point))
    }
}

/// The projected axes, each with the range that is sampled on it.
pub(super) fn spans(axes: &Axes, projected: &[ProjectedAxis]) -> Vec<Span> {
    let span = |&ProjectedAxis { axis, .. }: &ProjectedAxis| {
        let (nodes, margin) = (axes[axis], MARGIN as f64 * axes[axis].step);
        Span { axis, range: [nodes.first - margin, nodes.last() + margin], cell: nodes.step }
    };
    projected.iter().map(span).collect()
}

/// For each axis in `order`, how much each node of the axes inside it counts in judging roughness:
/// a product of Hann windows, which sums to one.
fn hann_weights(axes: &Axes, order: &[usize]) -> Vec<Vec<f64>> {
    let mut weights = vec![vec![1.0]];
    for &axis in &order[..order.len().saturating_sub(1)] {
        let (count, inner) = (axes[axis].count as f64, &weights[weights.len() - 1]);
        let window = (0..axes[axis].count)
            .map(|i| 2.0 * (PI * (i as f64 + 0.5) / count).sin().powi(2) / count);
        weights.push(window.flat_map(|outer| inner.iter().map(move |w| outer * w)).collect());
    }
    weights
}

/// As [`project_nested`], for a lattice that is all one block. The samples that the outermost
/// axis is sure to ask for are made beforehand, in parallel.
fn project_in_parallel<'a>(
    projectors: impl Fn() -> Vec<Projector<'a>> + Sync,
    point: Point,
    function: &Integrand<impl Fn(&Point) -> f64 + Sync>,
    out: &mut [f64],
) {
    let mut inner = projectors();
    let mut outer = inner.pop().expect("there are several axes");
    let (axis, width, depth) = (outer.axis, outer.width(), inner.len());
    let slab = |projectors: &mut Vec<Projector>, coordinate: f64| {
        let (mut point, mut slab) = (point, vec![0.0; width]);
        point[axis] = coordinate;
        project_nested(&mut projectors[..depth], point, function, &mut slab);
        slab
    };
    let slabs = |coordinates: Vec<f64>| -> Vec<(u64, Vec<f64>)> {
        coordinates
            .into_par_iter()
            .with_max_len(1)
            .map_init(&projectors, |own, coordinate| (coordinate.to_bits(), slab(own, coordinate)))
            .collect()
    };
    let at_nodes = slabs(outer.sampled_nodes().collect());
    let within = slabs(outer.quarter_points_of_rough_cells(at_nodes.iter().map(|own| &own.1[..])));
    let mut precomputed: HashMap<u64, Vec<f64>> = at_nodes.into_iter().chain(within).collect();
    let mut take = |coordinate: f64, blocks: &mut Vec<f64>| {
        blocks.extend(
            precomputed
                .remove(&coordinate.to_bits())
                .unwrap_or_else(|| slab(&mut inner, coordinate)),
        );
    };
    outer.project(&mut take, &function.breaks(depth, &point), out);
}

/// Projects along the last of the `projectors` what the others give, through `point`.
fn project_nested(
    projectors: &mut [Projector],
    mut point: Point,
    function: &Integrand<impl Fn(&Point) -> f64>,
    out: &mut [f64],
) {
    let Some((outer, inner)) = projectors.split_last_mut() else {
        return out[0] = (function.function)(&point);
    };
    let (axis, width) = (outer.axis, outer.width());
    let breaks = function.breaks(inner.len(), &point);
    let mut block = |position: f64, blocks: &mut Vec<f64>| {
        point[axis] = position;
        if inner.is_empty() {
            return blocks.push((function.function)(&point));
        }
        let begin = blocks.len();
        blocks.resize(begin + width, 0.0);
        project_nested(inner, point, function, &mut blocks[begin..]);
    };
    outer.project(&mut block, &breaks, out);
}
