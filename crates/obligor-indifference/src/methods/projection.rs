//! Putting a payoff with kinks and jumps on a grid without losing order.
//!
//! Each node gets the certainty equivalent of the payoff over a cubic B-spline around it. That is a
//! diffusion of variance h²/3, up to fourth order, and the solvers take that variance off their
//! first steps. Where the payoff is smooth, the weights (1, 4, 1)/6 do the same from the nodes
//! alone. Only cells near a kink are integrated.

use std::collections::HashMap;
use std::f64::consts::PI;

use rayon::prelude::*;

use crate::methods::certainty::{equivalent, equivalents, lowest_and_spread};
use crate::methods::lattice::{GRAIN, Lattice, Ruler, Rulers};
use crate::vector::Point;

const DEEPEST: usize = 32;
const FOURTH_DIFFERENCE: [f64; 5] = [1.0, -4.0, 6.0, -4.0, 1.0];
const BOOLE: [f64; 5] = [7.0, 32.0, 12.0, 32.0, 7.0];
/// Samples beyond each end of the ruler, for the stencils.
const MARGIN: usize = 3;

/// The variance that projecting on `ruler` adds.
pub(super) fn added_variance(ruler: &Ruler) -> f64 {
    ruler.step * ruler.step / 3.0
}

/// `function` at the nodes of `rulers`, projected along `axes`: innermost first, each with its
/// aversion. They are the first alone, or all that have more than one node. `tolerance` is the error
/// allowed in the mean over a cell.
pub(super) fn project(
    rulers: Rulers,
    axes: &[(usize, f64)],
    tolerance: f64,
    function: impl Fn(&Point) -> f64 + Sync,
) -> Lattice {
    let order: Vec<usize> = axes.iter().map(|axis| axis.0).collect();
    let mut lattice = Lattice::zeros(rulers, &order);
    // A smooth bump over the inner axes says how much each of their nodes counts in judging roughness.
    let mut importance = vec![vec![1.0]];
    for &axis in &order[..order.len().saturating_sub(1)] {
        let (count, inner) = (rulers[axis].count as f64, &importance[importance.len() - 1]);
        let bump = (0..rulers[axis].count)
            .map(|i| 2.0 * (PI * (i as f64 + 0.5) / count).sin().powi(2) / count);
        importance
            .push(bump.flat_map(|outer| inner.iter().map(move |weight| outer * weight)).collect());
    }
    let projectors = || -> Vec<Projector> {
        let levels = axes.iter().zip(&importance);
        levels
            .map(|(&(axis, aversion), importance)| {
                Projector::new(axis, rulers[axis], aversion, tolerance, importance)
            })
            .collect()
    };
    let (size, locate) =
        (order.iter().map(|&axis| rulers[axis].count).product::<usize>(), lattice.locator());
    if size == lattice.values.len() && size >= GRAIN / 4 && axes.len() > 1 {
        in_parallel(projectors, locate(0), &function, &mut lattice.values);
        return lattice;
    }
    let blocks = lattice.values.par_chunks_mut(size).with_min_len(GRAIN / 4 / size).enumerate();
    blocks.for_each_init(projectors, |projectors, (block, out)| {
        nested(projectors, locate(block * size), &function, out)
    });
    lattice
}

/// As [`nested`], for a lattice that is all one block. The samples that the outermost axis is sure
/// to ask for are made beforehand, side by side.
fn in_parallel<'a>(
    projectors: impl Fn() -> Vec<Projector<'a>> + Sync,
    point: Point,
    function: &(impl Fn(&Point) -> f64 + Sync),
    out: &mut [f64],
) {
    let mut inner = projectors();
    let mut outer = inner.pop().expect("there are several axes");
    let (axis, width, depth) = (outer.axis, outer.importance.len(), inner.len());
    let slab = |projectors: &mut Vec<Projector>, coordinate: f64| {
        let (mut point, mut slab) = (point, vec![0.0; width]);
        point[axis] = coordinate;
        nested(&mut projectors[..depth], point, function, &mut slab);
        slab
    };
    let slabs = |coordinates: Vec<f64>| -> Vec<(u64, Vec<f64>)> {
        coordinates
            .into_par_iter()
            .with_max_len(1)
            .map_init(&projectors, |own, coordinate| (coordinate.to_bits(), slab(own, coordinate)))
            .collect()
    };
    let nodes = outer.ruler.count + 2 * MARGIN;
    let at_nodes = slabs((0..nodes).map(|node| outer.coordinate(node as f64)).collect());
    outer.blocks = at_nodes.iter().flat_map(|own| &own.1).copied().collect();
    let rough: Vec<usize> = (2..nodes - 2).filter(|&node| outer.is_rough(node)).collect();
    let cells = (1..nodes - 2)
        .filter(|&cell| rough.iter().any(|&node| cell + 3 >= node && cell <= node + 2));
    let within = slabs(
        cells
            .flat_map(|cell| [0.25, 0.5, 0.75].map(|share| outer.coordinate(cell as f64 + share)))
            .collect(),
    );
    let mut ready: HashMap<u64, Vec<f64>> = at_nodes.into_iter().chain(within).collect();
    let mut take = |coordinate: f64, blocks: &mut Vec<f64>| {
        blocks.extend(
            ready.remove(&coordinate.to_bits()).unwrap_or_else(|| slab(&mut inner, coordinate)),
        );
    };
    outer.project(&mut take, out);
}

fn nested(
    projectors: &mut [Projector],
    mut point: Point,
    function: &impl Fn(&Point) -> f64,
    out: &mut [f64],
) {
    let Some((outer, inner)) = projectors.split_last_mut() else {
        return out[0] = function(&point);
    };
    let (axis, width) = (outer.axis, outer.importance.len());
    let mut block = |position: f64, blocks: &mut Vec<f64>| {
        point[axis] = position;
        if inner.is_empty() {
            return blocks.push(function(&point));
        }
        let begin = blocks.len();
        blocks.resize(begin + width, 0.0);
        nested(inner, point, function, &mut blocks[begin..]);
    };
    outer.project(&mut block, out);
}

/// Projects a function along one axis. Its value at a position is a block of numbers.
struct Projector<'a> {
    axis: usize,
    ruler: Ruler,
    aversion: f64,
    tolerance: f64,
    /// One weight for each number of a block; they sum to one.
    importance: &'a [f64],
    /// Blocks, first those at the nodes.
    blocks: Vec<f64>,
    /// The quadrature points of the rough cells, in order.
    points: Vec<Sample>,
    scratch: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Sample {
    /// In cells from the first sampled node.
    position: f64,
    weight: f64,
    block: usize,
}

impl<'a> Projector<'a> {
    fn new(
        axis: usize,
        ruler: Ruler,
        aversion: f64,
        tolerance: f64,
        importance: &'a [f64],
    ) -> Self {
        Self {
            axis,
            ruler,
            aversion,
            tolerance,
            importance,
            blocks: Vec::new(),
            points: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// Writes one block a node to `out`. `function` appends the block at a position to a list.
    fn project(&mut self, function: &mut impl FnMut(f64, &mut Vec<f64>), out: &mut [f64]) {
        let (width, nodes) = (self.importance.len(), self.ruler.count + 2 * MARGIN);
        self.blocks.clear();
        self.points.clear();
        for node in 0..nodes {
            self.sample(function, node as f64);
        }

        let near = [(1.0, MARGIN - 1), (4.0, MARGIN), (1.0, MARGIN + 1)]
            .map(|(w, at)| (w, &self.blocks[at * width..]));
        equivalents(self.aversion, near.into_iter(), &mut self.scratch, out);

        let (mut integrated, mut latest_rough) = (0, None);
        for centre in 2..nodes - 2 {
            if self.is_rough(centre) {
                latest_rough = Some(centre);
            }
            // A fourth difference can vanish across a kink, but not three in a row.
            let node = centre - 1;
            if node < MARGIN || latest_rough.is_none_or(|rough| rough + 1 < node) {
                continue;
            }
            for cell in integrated.max(node - 2)..node + 2 {
                let middle = self.sample(function, cell as f64 + 0.5);
                let lowest = lowest_and_spread(
                    (cell - 1..nodes.min(cell + 3)).map(|near| self.value(near, 0)),
                )
                .0;
                self.integrate(function, cell as f64, 1.0, [cell, middle, cell + 1], lowest, 0);
            }
            integrated = node + 2;
            let near = &self.points
                [self.points.partition_point(|point| point.position < node as f64 - 2.0)..];
            let outcomes = near.iter().map(|p| {
                (p.weight * spline(p.position - node as f64), &self.blocks[p.block * width..])
            });
            match &mut out[(node - MARGIN) * width..][..width] {
                [only] => {
                    *only = equivalent(
                        self.aversion,
                        outcomes.map(|(weight, block)| (weight, block[0])),
                    )
                }
                block => equivalents(
                    self.aversion,
                    outcomes.filter(|outcome| outcome.0 > 0.0),
                    &mut self.scratch,
                    block,
                ),
            }
        }
    }

    #[inline]
    fn coordinate(&self, position: f64) -> f64 {
        self.ruler.first + (position - MARGIN as f64) * self.ruler.step
    }

    #[inline]
    fn sample(&mut self, function: &mut impl FnMut(f64, &mut Vec<f64>), position: f64) -> usize {
        let block = self.blocks.len() / self.importance.len();
        function(self.coordinate(position), &mut self.blocks);
        block
    }

    #[inline]
    fn value(&self, block: usize, k: usize) -> f64 {
        self.blocks[block * self.importance.len() + k]
    }

    /// The signed mean over a block of a difference of `transform`ed values. A kink that crosses the
    /// axis at a slant cancels in it, as its errors do in the price.
    #[inline]
    fn difference(&self, stencil: &[f64], blocks: &[usize], transform: impl Fn(f64) -> f64) -> f64 {
        let of = |k: usize| {
            stencil.iter().zip(blocks).map(|(w, &b)| w * transform(self.value(b, k))).sum::<f64>()
        };
        self.importance.iter().enumerate().map(|(k, weight)| weight * of(k)).sum::<f64>().abs()
    }

    fn is_rough(&self, node: usize) -> bool {
        let blocks = [node - 2, node - 1, node, node + 1, node + 2];
        let fourth = self.difference(&FOURTH_DIFFERENCE, &blocks, |value| value);
        fourth > 12.0 * self.tolerance
            && fourth > 0.02 * self.difference(&[1.0, -2.0, 1.0], &blocks[1..], |value| value)
    }

    /// Whether several numbers of a block share in the `roughness`, as beside a kink that lies along
    /// the block. One that crosses it roughens each number in turn, and halving would never end.
    fn is_shared(&self, blocks: &[usize; 5], roughness: f64) -> bool {
        let own = |k: usize| {
            FOURTH_DIFFERENCE.iter().zip(blocks).map(|(w, &b)| w * self.value(b, k)).sum::<f64>()
        };
        let shares = self.importance.iter().enumerate().map(|(k, weight)| weight * own(k).abs());
        self.importance.len() == 1 || roughness > 2.5 * shares.fold(0.0, f64::max)
    }

    /// Adds the points of Boole's rule on a piece of a cell, halving it until it is smooth.
    fn integrate(
        &mut self,
        function: &mut impl FnMut(f64, &mut Vec<f64>),
        start: f64,
        length: f64,
        [left, middle, right]: [usize; 3],
        lowest: f64,
        depth: usize,
    ) {
        let quarters = [0.25, 0.75].map(|share| self.sample(function, start + share * length));
        let blocks = [left, quarters[0], middle, quarters[1], right];
        let mut roughness = self.difference(&FOURTH_DIFFERENCE, &blocks, |value| value);
        let size = self.difference(&[1.0], &[middle], f64::abs);
        let rise = self.difference(&[1.0, -1.0], &[left, right], |value| value);
        if self.importance.len() == 1 && self.aversion * rise > 0.1 {
            // Beside a kink the payoff may be straight while its exponential has a thin layer. In
            // a whole block the layers of other kinks would hide it.
            let utility =
                |value: f64| (-self.aversion * (value - lowest)).min(30.0).exp() / self.aversion;
            roughness = roughness.max(self.difference(&FOURTH_DIFFERENCE, &blocks, utility));
        }
        let worthwhile = roughness * length > 12.0 * self.tolerance && roughness > 1e-13 * size;
        if depth < DEEPEST && worthwhile && self.is_shared(&blocks, roughness) {
            self.integrate(
                function,
                start,
                0.5 * length,
                [left, quarters[0], middle],
                lowest,
                depth + 1,
            );
            self.integrate(
                function,
                start + 0.5 * length,
                0.5 * length,
                [middle, quarters[1], right],
                lowest,
                depth + 1,
            );
            return;
        }
        for (i, (block, weight)) in blocks.into_iter().zip(BOOLE).enumerate() {
            match self.points.last_mut() {
                Some(last) if last.block == block => last.weight += weight * length,
                _ => self.points.push(Sample {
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
fn spline(offset: f64) -> f64 {
    let cube = |x: f64| x.max(0.0).powi(3);
    cube(2.0 - offset.abs()) - 4.0 * cube(1.0 - offset.abs())
}

#[cfg(test)]
mod tests {
    use obligor_core::special::normal_cdf;

    use super::*;

    /// The error in P(Z > 0.3), from a projected step and the rest of the unit variance.
    fn error(step: f64) -> f64 {
        let ruler = Ruler::covering([-8.0, 8.0], step, 0);
        let mut values = vec![0.0; ruler.count];
        Projector::new(0, ruler, 0.0, 1e-13, &[1.0])
            .project(&mut |z, out| out.push(f64::from(z > 0.3)), &mut values);
        let density =
            |i: usize| (-0.5 * ruler.node(i).powi(2) / (1.0 - added_variance(&ruler))).exp();
        equivalent(0.0, values.iter().enumerate().map(|(i, &value)| (density(i), value)))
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
