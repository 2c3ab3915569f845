//! Payoff smoothing: putting kinks and jumps on a grid without losing order.
//!
//! Each node gets the certainty equivalent of the payoff over a cubic B-spline around it. That is a
//! diffusion of variance h²/3, up to fourth order, and the solvers take that variance off their
//! first steps. Where the payoff is smooth, the weights (1, 4, 1)/6 do the same from the nodes
//! alone. Only cells near a kink are integrated, and they are split at the switches of a formula.

use std::collections::HashMap;
use std::f64::consts::PI;

use rayon::prelude::*;

use crate::methods::certainty_equivalent::{
    certainty_equivalent, certainty_equivalents, lowest_and_spread,
};
use crate::methods::lattice::{Axes, Lattice, PARALLEL_CHUNK, UniformAxis};
use crate::methods::placement::{Placement, Span};
use crate::vector::Point;

const MOST_BISECTIONS: usize = 32;
/// Beside a break, a panel is bisected this often even if its roughness is in few numbers of a block,
/// as at the tip of a small region.
const BISECTIONS_AT_BREAK: usize = 10;
const FOURTH_DIFFERENCE: [f64; 5] = [1.0, -4.0, 6.0, -4.0, 1.0];
/// The weights of Boole's rule, up to a factor.
const BOOLE: [f64; 5] = [7.0, 32.0, 12.0, 32.0, 7.0];
/// Samples beyond each end of the axis, for the stencils.
const MARGIN: usize = 3;
/// A sample this many cells from a break is surely on its own side.
const INSIDE: f64 = 1e-9;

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
            .map(|(&ProjectedAxis { axis, aversion }, block_weights)| {
                Projector::new(axis, axes[axis], aversion, tolerance, block_weights)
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
    let (axis, width, depth) = (outer.axis, outer.block_weights.len(), inner.len());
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
    let nodes = outer.grid_axis.count + 2 * MARGIN;
    let at_nodes = slabs((0..nodes).map(|node| outer.coordinate(node as f64)).collect());
    outer.blocks = at_nodes.iter().flat_map(|own| &own.1).copied().collect();
    let within = slabs(outer.quarter_points_of_rough_cells());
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
    let (axis, width) = (outer.axis, outer.block_weights.len());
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

/// Projects a function along one axis. Its value at a position is a block of numbers.
struct Projector<'a> {
    axis: usize,
    grid_axis: UniformAxis,
    aversion: f64,
    tolerance: f64,
    /// One weight for each number of a block; they sum to one.
    block_weights: &'a [f64],
    /// Blocks, first those at the nodes.
    blocks: Vec<f64>,
    /// The quadrature points of the rough cells, in order.
    points: Vec<QuadraturePoint>,
    scratch: Vec<f64>,
}

#[derive(Clone, Copy)]
struct QuadraturePoint {
    /// In cells from the first sampled node.
    position: f64,
    weight: f64,
    block: usize,
}

/// A piece of a cell, and the blocks that have been sampled on it.
#[derive(Clone, Copy)]
struct Panel {
    start: f64,
    length: f64,
    /// How many bisections made it.
    depth: usize,
    /// Whether its start and its end are those of a part of a split cell.
    at_break: [bool; 2],
    left: usize,
    middle: usize,
    right: usize,
}

impl<'a> Projector<'a> {
    fn new(
        axis: usize,
        grid_axis: UniformAxis,
        aversion: f64,
        tolerance: f64,
        block_weights: &'a [f64],
    ) -> Self {
        Self {
            axis,
            grid_axis,
            aversion,
            tolerance,
            block_weights,
            blocks: Vec::new(),
            points: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// Writes one block a node to `out`. `function` appends the block at a position to a list.
    /// It is not smooth at the increasing coordinates of `breaks`.
    fn project(
        &mut self,
        function: &mut impl FnMut(f64, &mut Vec<f64>),
        breaks: &[f64],
        out: &mut [f64],
    ) {
        let breaks: Vec<f64> = breaks.iter().map(|&coordinate| self.position(coordinate)).collect();
        // A break on a node belongs to the cells on both sides.
        let between = |low: usize, high: usize| {
            let first = breaks.partition_point(|&at| at < low as f64 - INSIDE);
            &breaks[first..breaks.partition_point(|&at| at <= high as f64 + INSIDE)]
        };
        let (width, nodes) = (self.block_weights.len(), self.grid_axis.count + 2 * MARGIN);
        self.blocks.clear();
        self.points.clear();
        for node in 0..nodes {
            self.sample(function, node as f64);
        }

        let near = [(1.0, MARGIN - 1), (4.0, MARGIN), (1.0, MARGIN + 1)]
            .map(|(w, at)| (w, &self.blocks[at * width..]));
        certainty_equivalents(self.aversion, near.into_iter(), &mut self.scratch, out);

        let (mut integrated, mut latest_rough) = (0, None);
        for centre in 2..nodes - 2 {
            if self.is_rough(centre) {
                latest_rough = Some(centre);
            }
            // A fourth difference can vanish across a kink, but not three in a row.
            let node = centre - 1;
            let smooth = latest_rough.is_none_or(|rough| rough + 1 < node);
            if node < MARGIN || (smooth && between(node - 2, node + 2).is_empty()) {
                continue;
            }
            for cell in integrated.max(node - 2)..node + 2 {
                match between(cell, cell + 1) {
                    [] => self.integrate_cell(function, cell, nodes),
                    breaks => self.integrate_split_cell(function, cell, breaks),
                }
            }
            integrated = node + 2;
            self.spline_average(node, &mut out[(node - MARGIN) * width..][..width]);
        }
    }

    /// The coordinates that quadrature samples before any bisection, given the blocks at the nodes.
    fn quarter_points_of_rough_cells(&self) -> Vec<f64> {
        let nodes = self.grid_axis.count + 2 * MARGIN;
        let rough: Vec<usize> = (2..nodes - 2).filter(|&node| self.is_rough(node)).collect();
        let near_rough =
            |&cell: &usize| rough.iter().any(|&node| cell + 3 >= node && cell <= node + 2);
        let quarters =
            |cell: usize| [0.25, 0.5, 0.75].map(|share| self.coordinate(cell as f64 + share));
        (1..nodes - 2).filter(near_rough).flat_map(quarters).collect()
    }

    /// Adds the quadrature points of one cell, on an axis sampled at so many `nodes`.
    fn integrate_cell(
        &mut self,
        function: &mut impl FnMut(f64, &mut Vec<f64>),
        cell: usize,
        nodes: usize,
    ) {
        let middle = self.sample(function, cell as f64 + 0.5);
        let nearby = (cell - 1..nodes.min(cell + 3)).map(|node| self.value(node, 0));
        let (lowest, _) = lowest_and_spread(nearby);
        let panel = Panel {
            start: cell as f64,
            length: 1.0,
            depth: 0,
            at_break: [false; 2],
            left: cell,
            middle,
            right: cell + 1,
        };
        self.integrate(function, panel, lowest);
    }

    /// As [`Self::integrate_cell`], for a cell with `breaks`. Each part is sampled from its inside.
    fn integrate_split_cell(
        &mut self,
        function: &mut impl FnMut(f64, &mut Vec<f64>),
        cell: usize,
        breaks: &[f64],
    ) {
        let [low, high] = [cell as f64, cell as f64 + 1.0];
        let edges = [low].into_iter().chain(breaks.iter().map(|at| at.clamp(low, high)));
        let edges: Vec<f64> = edges.chain([high]).collect();
        let mut panels = Vec::new();
        for &[start, end] in edges.array_windows().filter(|[start, end]| end - start > 2.0 * INSIDE)
        {
            let [left, middle, right] = [start + INSIDE, start.midpoint(end), end - INSIDE]
                .map(|position| self.sample(function, position));
            panels.push(Panel {
                start,
                length: end - start,
                depth: 0,
                at_break: [true; 2],
                left,
                middle,
                right,
            });
        }
        let samples = panels.iter().flat_map(|panel| [panel.left, panel.middle, panel.right]);
        let (lowest, _) = lowest_and_spread(samples.map(|block| self.value(block, 0)));
        panels.into_iter().for_each(|panel| self.integrate(function, panel, lowest));
    }

    /// Writes the certainty equivalents over the B-spline at `node`, from the quadrature points.
    fn spline_average(&mut self, node: usize, out: &mut [f64]) {
        let (centre, width) = (node as f64, out.len());
        let first = self.points.partition_point(|point| point.position < centre - 2.0);
        let outcomes = self.points[first..].iter().map(|point| {
            let weight = point.weight * cubic_b_spline(point.position - centre);
            (weight, &self.blocks[point.block * width..])
        });
        if let [only] = out {
            let outcomes = outcomes.map(|(weight, block)| (weight, block[0]));
            *only = certainty_equivalent(self.aversion, outcomes);
        } else {
            let outcomes = outcomes.filter(|&(weight, _)| weight > 0.0);
            certainty_equivalents(self.aversion, outcomes, &mut self.scratch, out);
        }
    }

    #[inline]
    fn coordinate(&self, position: f64) -> f64 {
        self.grid_axis.first + (position - MARGIN as f64) * self.grid_axis.step
    }

    /// The inverse of [`Self::coordinate`].
    fn position(&self, coordinate: f64) -> f64 {
        (coordinate - self.grid_axis.first) / self.grid_axis.step + MARGIN as f64
    }

    #[inline]
    fn sample(&mut self, function: &mut impl FnMut(f64, &mut Vec<f64>), position: f64) -> usize {
        let block = self.blocks.len() / self.block_weights.len();
        function(self.coordinate(position), &mut self.blocks);
        block
    }

    #[inline]
    fn value(&self, block: usize, k: usize) -> f64 {
        self.blocks[block * self.block_weights.len() + k]
    }

    /// The signed mean over a block of a difference of `transform`ed values. A kink that crosses the
    /// axis at a slant cancels in it, as its errors do in the price.
    #[inline]
    fn difference(&self, stencil: &[f64], blocks: &[usize], transform: impl Fn(f64) -> f64) -> f64 {
        let of = |k: usize| {
            stencil.iter().zip(blocks).map(|(w, &b)| w * transform(self.value(b, k))).sum::<f64>()
        };
        self.block_weights.iter().enumerate().map(|(k, weight)| weight * of(k)).sum::<f64>().abs()
    }

    /// Whether the fourth difference at `node` matters, and is too large for a smooth function.
    fn is_rough(&self, node: usize) -> bool {
        let blocks = [node - 2, node - 1, node, node + 1, node + 2];
        let fourth = self.difference(&FOURTH_DIFFERENCE, &blocks, |value| value);
        fourth > 12.0 * self.tolerance
            && fourth > 0.02 * self.difference(&[1.0, -2.0, 1.0], &blocks[1..], |value| value)
    }

    /// Whether several numbers of a block share in the `roughness`, as beside a kink that lies along
    /// the block. One that crosses it roughens each number in turn, and halving would never end.
    fn roughness_is_shared(&self, blocks: &[usize; 5], roughness: f64) -> bool {
        let own = |k: usize| {
            FOURTH_DIFFERENCE.iter().zip(blocks).map(|(w, &b)| w * self.value(b, k)).sum::<f64>()
        };
        let shares = self.block_weights.iter().enumerate().map(|(k, weight)| weight * own(k).abs());
        self.block_weights.len() == 1 || roughness > 2.5 * shares.fold(0.0, f64::max)
    }

    /// Whether Boole's rule on the `blocks` of `panel` would miss the tolerance.
    fn needs_bisection(&self, panel: &Panel, blocks: [usize; 5], lowest: f64) -> bool {
        let at_break = panel.at_break.contains(&true) && panel.depth < BISECTIONS_AT_BREAK;
        let [left, _, middle, _, right] = blocks;
        let mut roughness = self.difference(&FOURTH_DIFFERENCE, &blocks, |value| value);
        let size = self.difference(&[1.0], &[middle], f64::abs);
        let rise = self.difference(&[1.0, -1.0], &[left, right], |value| value);
        if self.block_weights.len() == 1 && self.aversion * rise > 0.1 {
            // Beside a kink the payoff may be straight while its exponential has a thin layer. In
            // a whole block the layers of other kinks would hide it.
            let utility =
                |value: f64| (-self.aversion * (value - lowest)).min(30.0).exp() / self.aversion;
            roughness = roughness.max(self.difference(&FOURTH_DIFFERENCE, &blocks, utility));
        }
        roughness * panel.length > 12.0 * self.tolerance
            && roughness > 1e-13 * size
            && (at_break || self.roughness_is_shared(&blocks, roughness))
    }

    /// Adaptive quadrature: adds the points of Boole's rule on `panel`, bisecting it until it is
    /// smooth. Utilities are measured from the value `lowest`.
    fn integrate(
        &mut self,
        function: &mut impl FnMut(f64, &mut Vec<f64>),
        panel: Panel,
        lowest: f64,
    ) {
        let Panel { start, length, depth, at_break, left, middle, right } = panel;
        let quarters = [0.25, 0.75].map(|share| self.sample(function, start + share * length));
        let blocks = [left, quarters[0], middle, quarters[1], right];
        if depth < MOST_BISECTIONS && self.needs_bisection(&panel, blocks, lowest) {
            let half = Panel { length: 0.5 * length, depth: depth + 1, ..panel };
            let lower = Panel { middle: quarters[0], right: middle, ..half };
            let upper =
                Panel { start: start + half.length, left: middle, middle: quarters[1], ..half };
            self.integrate(function, Panel { at_break: [at_break[0], false], ..lower }, lowest);
            self.integrate(function, Panel { at_break: [false, at_break[1]], ..upper }, lowest);
            return;
        }
        for (i, (block, weight)) in blocks.into_iter().zip(BOOLE).enumerate() {
            match self.points.last_mut() {
                Some(last) if last.block == block => last.weight += weight * length,
                _ => self.points.push(QuadraturePoint {
                    position: start + 0.25 * i as f64 * length,
                    weight: weight * length,
                    block,
                }),
            }
        }
    }
}

/// Six times the cubic B-spline.
#[inline]
fn cubic_b_spline(offset: f64) -> f64 {
    let cube = |x: f64| x.max(0.0).powi(3);
    cube(2.0 - offset.abs()) - 4.0 * cube(1.0 - offset.abs())
}

#[cfg(test)]
mod tests {
    use obligor_core::special::normal_cdf;

    use super::*;

    /// The error in P(Z > 0.3), from a projected step and the rest of the unit variance.
    fn error(step: f64) -> f64 {
        let grid_axis = UniformAxis::covering([-8.0, 8.0], step, 0);
        let mut values = vec![0.0; grid_axis.count];
        Projector::new(0, grid_axis, 0.0, 1e-13, &[1.0]).project(
            &mut |z, out| out.push(f64::from(z > 0.3)),
            &[],
            &mut values,
        );
        let density = |i: usize| {
            (-0.5 * grid_axis.node(i).powi(2) / (1.0 - added_variance(&grid_axis))).exp()
        };
        certainty_equivalent(0.0, values.iter().enumerate().map(|(i, &value)| (density(i), value)))
            - normal_cdf(-0.3)
    }

    #[test]
    fn a_jump_off_the_grid_costs_only_fourth_order() {
        for pair in [0.28, 0.14, 0.07].map(error).windows(2) {
            let order = (pair[0] / pair[1]).log2();
            assert!((order - 4.0).abs() < 0.2, "order {order}");
        }
    }
}
