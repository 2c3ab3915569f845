//! Each regime's tensor-product grid, and what its equations need at every node.

use std::sync::Arc;

use ndarray::Array2;
use obligor_core::Result;
use obligor_grid::along_axis;

use super::basis::Basis;
use crate::local::Local;
use crate::market::{Market, Regime};
use crate::{MOST_LIVING, Vector};

/// A regime's values: a field for each axis's bond, then one for the excess return. Within a field
/// the last axis runs fastest.
pub(super) type Block = Vec<f64>;

#[derive(Debug)]
pub(super) struct Mesh {
    pub(super) bases: Vec<Basis>,
    pub(super) nodes: usize,
    /// For a default on each axis, its [`jump_interpolation`].
    jump_interpolations: Vec<Vec<Array2<f64>>>,
}

/// Every regime's mesh, from the `basis` of each of its firms.
pub(super) fn meshes(
    market: &Market,
    basis: impl Fn(&Regime, usize) -> Result<Basis>,
) -> Result<Arc<[Mesh]>> {
    let mesh = |regime: &Regime| {
        let bases: Vec<Basis> =
            regime.firms.iter().map(|&firm| basis(regime, firm)).collect::<Result<_>>()?;
        Ok(Mesh {
            nodes: bases.iter().map(|basis| basis.nodes.len()).product(),
            bases,
            jump_interpolations: Vec::new(),
        })
    };
    let mut meshes: Vec<Mesh> = market.regimes.iter().map(mesh).collect::<Result<_>>()?;
    for (index, regime) in market.regimes.iter().enumerate() {
        meshes[index].jump_interpolations = (0..regime.axes())
            .map(|axis| jump_interpolation(market, &meshes, index, axis))
            .collect();
    }
    Ok(meshes.into())
}

/// For each axis of the child that a default on `axis` leads to, the matrix that interpolates from
/// the child's nodes to the `parent`'s, moved by contagion.
fn jump_interpolation(
    market: &Market,
    meshes: &[Mesh],
    parent: usize,
    axis: usize,
) -> Vec<Array2<f64>> {
    let regime = &market.regimes[parent];
    let (child, contagion) =
        (regime.children[axis], &market.model.firms[regime.firms[axis]].contagion);
    let matrix = |(child_basis, &firm): (&Basis, &usize)| {
        let parent_axis = regime.axis_of(firm).expect("a child's firms live in its parent");
        interpolation(child_basis, &meshes[parent].bases[parent_axis], contagion[firm])
    };
    meshes[child].bases.iter().zip(&market.regimes[child].firms).map(matrix).collect()
}

/// The matrix that takes values on one basis to the nodes of another, moved up by `shift`.
fn interpolation(from: &Basis, to: &Basis, shift: f64) -> Array2<f64> {
    let count = from.nodes.len();
    let rows: Vec<_> = to.nodes.iter().map(|x| from.weights(x + shift).padded(count)).collect();
    Array2::from_shape_fn((rows.len(), count), |(i, j)| rows[i][j])
}

impl Mesh {
    /// A `block` on another mesh of the same regime, interpolated to this one.
    ///
    /// A bond that matures now stays exactly at par. Rounding would give it a slope, on which the
    /// investor would bet next to zero.
    pub(super) fn interpolated(&self, other: &Self, block: &[f64]) -> Block {
        let changes = block.iter().zip(other.terminal_values()).map(|(now, last)| now - last);
        let moved = (0..self.bases.len()).rev().fold(changes.collect(), |values: Block, axis| {
            let (matrix, mut out) =
                (interpolation(&other.bases[axis], &self.bases[axis], 0.0), Vec::new());
            along_axis(&matrix, &values, self.stride(axis), &mut out);
            out
        });
        moved.iter().zip(self.terminal_values()).map(|(change, last)| last + change).collect()
    }

    /// Bonds at par, and no excess return.
    pub(super) fn terminal_values(&self) -> Block {
        [vec![1.0; self.bases.len() * self.nodes], vec![0.0; self.nodes]].concat()
    }

    /// The distance within a field between neighbours along `axis`.
    pub(super) fn stride(&self, axis: usize) -> usize {
        self.bases[axis + 1..].iter().map(|basis| basis.nodes.len()).product()
    }

    /// A node's index along each axis.
    #[inline(always)]
    pub(super) fn indices(&self, mut node: usize) -> [usize; MOST_LIVING] {
        let mut indices = [0; MOST_LIVING];
        for (index, basis) in indices.iter_mut().zip(&self.bases).rev() {
            (*index, node) = (node % basis.nodes.len(), node / basis.nodes.len());
        }
        indices
    }

    #[inline(always)]
    pub(super) fn intensities(&self, indices: &[usize; MOST_LIVING]) -> Vector {
        let mut x = Vector::default();
        for ((x, basis), &index) in x.iter_mut().zip(&self.bases).zip(indices) {
            *x = basis.nodes[index];
        }
        x
    }

    pub(super) fn is_edge(&self, axis: usize, index: usize) -> bool {
        index == 0 || index + 1 == self.bases[axis].nodes.len()
    }
}

/// Gives the nodes that are too near zero for differences of prices the `slopes` of the first that
/// is not.
fn extend_to_zero(basis: &Basis, stride: usize, slopes: &mut [f64]) {
    let first = basis.first_differenced();
    for slab in slopes.chunks_exact_mut(stride * basis.nodes.len()) {
        let (near_zero, rest) = slab.split_at_mut(first * stride);
        near_zero.chunks_exact_mut(stride).for_each(|line| line.copy_from_slice(&rest[..stride]));
    }
}

/// Gives the upper edge its neighbour's `slopes`. For γ > 0 the excess return's own slope adds a drift
/// that can point outwards, and under it an extrapolated slope would grow without bound.
fn extend_to_edge(basis: &Basis, stride: usize, slopes: &mut [f64]) {
    let last = (basis.nodes.len() - 1) * stride;
    for slab in slopes.chunks_exact_mut(last + stride) {
        slab.copy_within(last - stride..last, last);
    }
}

/// A regime's first derivatives, and its values just after each default, at all its nodes.
#[derive(Default)]
pub(super) struct SlopesAndJumps {
    /// The derivative of the regime's block along each axis.
    pub(super) slopes: [Block; MOST_LIVING],
    /// For a default on each axis, the child's block at this regime's nodes, moved by contagion.
    after_default: [Block; MOST_LIVING],
    scratch: Block,
}

impl SlopesAndJumps {
    /// Recomputes them from the regime's `own` block and the `blocks` of all regimes.
    pub(super) fn update(&mut self, regime: &Regime, mesh: &Mesh, own: &[f64], blocks: &[Block]) {
        for (axis, basis) in mesh.bases.iter().enumerate() {
            basis.differentiate(own, mesh.stride(axis), &mut self.slopes[axis]);
            if basis.is_graded() {
                let (of_prices, of_excess_return) =
                    self.slopes[axis].split_at_mut(regime.axes() * mesh.nodes);
                extend_to_zero(basis, mesh.stride(axis), of_prices);
                extend_to_edge(basis, mesh.stride(axis), of_excess_return);
            }
            let after = &mut self.after_default[axis];
            after.clone_from(&blocks[regime.children[axis]]);
            let mut stride = 1;
            for interpolation in mesh.jump_interpolations[axis].iter().rev() {
                along_axis(interpolation, after, stride, &mut self.scratch);
                std::mem::swap(after, &mut self.scratch);
                stride *= interpolation.nrows();
            }
        }
    }

    /// The solution at `node`, whose `indices` are given too.
    #[inline(always)]
    pub(super) fn local(
        &self,
        regime: &Regime,
        mesh: &Mesh,
        own: &[f64],
        node: usize,
        indices: &[usize; MOST_LIVING],
    ) -> Local {
        let axes = regime.axes();
        let in_field = |field: usize| field * mesh.nodes + node;
        let mut local = Local {
            x: mesh.intensities(indices),
            excess_return: own[in_field(axes)],
            ..Local::default()
        };
        for j in 0..axes {
            local.prices[j] = own[in_field(j)];
            local.excess_return_slopes[j] = self.slopes[j][in_field(axes)];
            (0..axes).for_each(|i| local.price_slopes[i][j] = self.slopes[j][in_field(i)]);

            // When the last firm of a pool defaults, the child lacks its axis and its bond's field.
            let is_last = regime.alive[j] == 1.0;
            let survives = |axis: usize| !(is_last && axis == j);
            let (mut position, mut child_nodes) = (0, 1);
            for (axis, index) in indices[..axes].iter().enumerate() {
                if survives(axis) {
                    position = position * mesh.bases[axis].nodes.len() + index;
                    child_nodes *= mesh.bases[axis].nodes.len();
                }
            }
            for i in 0..axes {
                if survives(i) {
                    local.prices_after[i][j] = self.after_default[j][position];
                    position += child_nodes;
                }
            }
            local.excess_returns_after[j] = self.after_default[j][position];
        }
        local
    }
}
