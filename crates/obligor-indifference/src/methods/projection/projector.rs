//! Projection along one axis, with adaptive quadrature in the cells that are not smooth.

use super::ProjectedAxis;
use super::samples::{Samples, fourth_difference};
use crate::methods::certainty_equivalent::{
    certainty_equivalent, certainty_equivalents, lowest_and_spread,
};
use crate::methods::lattice::UniformAxis;

const MOST_BISECTIONS: usize = 32;
/// Beside a break, a panel is bisected this often even if its roughness is in few numbers of a block,
/// as at the tip of a small region.
const BISECTIONS_AT_BREAK: usize = 10;
/// The weights of Boole's rule, up to a factor.
const BOOLE: [f64; 5] = [7.0, 32.0, 12.0, 32.0, 7.0];
/// Samples beyond each end of the axis, for the stencils.
pub(super) const MARGIN: usize = 3;
/// A sample this many cells from a break is surely on its own side.
const INSIDE: f64 = 1e-9;

/// Projects a function along one axis. Its value at a position is a block of numbers.
pub(super) struct Projector<'a> {
    pub(super) axis: usize,
    grid_axis: UniformAxis,
    aversion: f64,
    tolerance: f64,
    /// First those at the nodes.
    samples: Samples<'a>,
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
    pub(super) fn new(
        ProjectedAxis { axis, aversion }: ProjectedAxis,
        grid_axis: UniformAxis,
        tolerance: f64,
        block_weights: &'a [f64],
    ) -> Self {
        let (samples, points, scratch) = (Samples::new(block_weights), Vec::new(), Vec::new());
        Self { axis, grid_axis, aversion, tolerance, samples, points, scratch }
    }

    /// The numbers in a block.
    pub(super) fn width(&self) -> usize {
        self.samples.width()
    }

    /// The coordinates that are always sampled.
    pub(super) fn sampled_nodes(&self) -> impl Iterator<Item = f64> {
        (0..self.grid_axis.count + 2 * MARGIN).map(|node| self.coordinate(node as f64))
    }

    /// Writes one block a node to `out`. `function` appends the block at a position to a list.
    /// It is not smooth at the increasing coordinates of `breaks`.
    pub(super) fn project(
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
        let (width, nodes) = (self.width(), self.grid_axis.count + 2 * MARGIN);
        self.samples.clear();
        self.points.clear();
        for node in 0..nodes {
            self.sample(function, node as f64);
        }

        let near = [(1.0, MARGIN - 1), (4.0, MARGIN), (1.0, MARGIN + 1)]
            .map(|(w, at)| (w, self.samples.starting_at(at)));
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
    pub(super) fn quarter_points_of_rough_cells<'b>(
        &mut self,
        at_nodes: impl Iterator<Item = &'b [f64]>,
    ) -> Vec<f64> {
        self.samples.clear();
        for block in at_nodes {
            self.samples.push(|values| values.extend(block));
        }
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
        let nearby = (cell - 1..nodes.min(cell + 3)).map(|node| self.samples.starting_at(node)[0]);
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
        let (lowest, _) =
            lowest_and_spread(samples.map(|block| self.samples.starting_at(block)[0]));
        panels.into_iter().for_each(|panel| self.integrate(function, panel, lowest));
    }

    /// Writes the certainty equivalents over the B-spline at `node`, from the quadrature points.
    fn spline_average(&mut self, node: usize, out: &mut [f64]) {
        let centre = node as f64;
        let first = self.points.partition_point(|point| point.position < centre - 2.0);
        let outcomes = self.points[first..].iter().map(|point| {
            let weight = point.weight * cubic_b_spline(point.position - centre);
            (weight, self.samples.starting_at(point.block))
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
        let coordinate = self.coordinate(position);
        self.samples.push(|values| function(coordinate, values))
    }

    /// Whether the fourth difference at `node` matters, and is too large for a smooth function.
    #[inline]
    fn is_rough(&self, node: usize) -> bool {
        let means @ [_, before, here, after, _] =
            self.samples.means([node - 2, node - 1, node, node + 1, node + 2]);
        let fourth = fourth_difference(means).abs();
        fourth > 12.0 * self.tolerance && fourth > 0.02 * (before - 2.0 * here + after).abs()
    }

    /// Whether Boole's rule on the `blocks` of `panel` would miss the tolerance.
    fn needs_bisection(&self, panel: &Panel, blocks: [usize; 5], lowest: f64) -> bool {
        let at_break = panel.at_break.contains(&true) && panel.depth < BISECTIONS_AT_BREAK;
        let means @ [left, .., right] = self.samples.means(blocks);
        let mut roughness = fourth_difference(means).abs();
        if self.width() == 1 && self.aversion * (left - right).abs() > 0.1 {
            // Beside a kink the payoff may be straight while its exponential has a thin layer. In
            // a whole block the layers of other kinks would hide it.
            let utility =
                |value: f64| (-self.aversion * (value - lowest)).min(30.0).exp() / self.aversion;
            roughness = roughness.max(fourth_difference(means.map(utility)).abs());
        }
        roughness * panel.length > 12.0 * self.tolerance
            && (at_break || self.samples.share(roughness, blocks))
            && roughness > 1e-13 * self.samples.size(blocks[2])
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
    use crate::methods::projection::added_variance;

    /// The error in P(Z > 0.3), from a projected step and the rest of the unit variance.
    fn error(step: f64) -> f64 {
        let grid_axis = UniformAxis::covering([-8.0, 8.0], step, 0);
        let mut values = vec![0.0; grid_axis.count];
        Projector::new(ProjectedAxis { axis: 0, aversion: 0.0 }, grid_axis, 1e-13, &[1.0]).project(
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
