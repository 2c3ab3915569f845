//! Each regime's tensor-product grid, and what its equations need at every node.

use std::sync::Arc;

use ndarray::Array2;
use obligor_core::Result;

use super::basis::Basis;
use super::tiles::along_axis;
use crate::local::Local;
use crate::market::{Market, Regime};
use crate::{MOST_AXES, Vector};

/// A regime's values: a field for each axis's bond, then one for the excess return. Within a field
/// the last axis runs fastest.
pub(super) type Block = Vec<f64>;

/// How a solve comes by a regime's values.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Role {
    Solved,
    /// Node by node, from those of other regimes, each with its weight. Its own block is empty.
    Interpolated(Vec<(usize, f64)>),
    /// It has no mesh. A default that would lead to it leaves the state as it is.
    LeftOut,
}

#[derive(Debug)]
pub(super) struct Mesh {
    pub(super) role: Role,
    pub(super) bases: Vec<Basis>,
    /// The nodes at which it is solved.
    pub(super) nodes: usize,
    /// If it is solved, what follows a default on each axis.
    pub(super) jumps: Vec<Jump>,
}

/// How the values just after a default are found at a regime's nodes.
#[derive(Debug, Default)]
pub(super) struct Jump {
    /// The solved regimes whose weighted sum is the child; none if that is left out.
    pub(super) sources: Vec<(usize, f64)>,
    /// For each axis of the child that is not frozen, the matrix that interpolates from its nodes to
    /// the parent's, moved by contagion.
    interpolations: Vec<Array2<f64>>,
}

/// Each regime's mesh, from its role and the `basis` of each of its firms.
pub(super) fn meshes(
    market: &Market,
    roles: &[Role],
    basis: impl Fn(&Regime, usize) -> Result<Basis>,
) -> Result<Arc<[Mesh]>> {
    let mesh = |(regime, role): (&Regime, &Role)| {
        let firms = regime.firms.iter().filter(|_| *role != Role::LeftOut);
        let bases: Vec<Basis> = firms.map(|&firm| basis(regime, firm)).collect::<Result<_>>()?;
        let nodes: usize = bases.iter().map(|basis| basis.nodes.len()).product();
        let nodes = if *role == Role::Solved { nodes } else { 0 };
        Ok(Mesh { role: role.clone(), bases, nodes, jumps: Vec::new() })
    };
    let kept = roles.iter().rposition(|role| *role != Role::LeftOut).map_or(0, |last| last + 1);
    let regimes = market.regimes.iter().zip(&roles[..kept]);
    let mut meshes: Vec<Mesh> = regimes.clone().map(mesh).collect::<Result<_>>()?;
    for (regime, _) in regimes.filter(|(_, role)| **role == Role::Solved) {
        meshes[regime.index].jumps =
            (0..regime.axes()).map(|axis| Jump::new(market, &meshes, regime, axis)).collect();
    }
    Ok(meshes.into())
}

impl Jump {
    fn new(market: &Market, meshes: &[Mesh], regime: &Regime, axis: usize) -> Self {
        let (child, contagion) =
            (regime.children[axis], &market.model.firms[regime.firms[axis]].contagion);
        let sources = match meshes.get(child).map(|mesh| &mesh.role) {
            Some(Role::Solved) => vec![(child, 1.0)],
            Some(Role::Interpolated(stencil)) => stencil.clone(),
            Some(Role::LeftOut) | None => return Self::default(),
        };
        let matrix = |(child_basis, &firm): (&Basis, &usize)| {
            let parent_axis = regime.axis_of(firm).expect("a child's firms live in its parent");
            interpolation(child_basis, &meshes[regime.index].bases[parent_axis], contagion[firm])
        };
        let axes = meshes[child].bases.iter().zip(&market.regimes[child].firms);
        let interpolations = axes.filter(|(basis, _)| !basis.is_frozen()).map(matrix).collect();
        Self { sources, interpolations }
    }
}

/// Writes the sum of some blocks, each times its weight, to `sum`.
pub(super) fn weighted_sum<'a>(terms: impl Iterator<Item = (f64, &'a Block)>, sum: &mut Block) {
    sum.clear();
    for (weight, block) in terms {
        sum.resize(block.len(), 0.0);
        sum.iter_mut().zip(block).for_each(|(sum, value)| *sum += weight * value);
    }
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
        if block.is_empty() {
            return Block::new();
        }
        let changes = block.iter().zip(other.terminal_values()).map(|(now, last)| now - last);
        let moved = (0..self.bases.len()).rev().fold(changes.collect(), |values: Block, axis| {
            let (matrix, mut out) =
                (interpolation(&other.bases[axis], &self.bases[axis], 0.0), Vec::new());
            along_axis(&matrix, &values, self.stride(axis), &mut out);
            out
        });
        moved.iter().zip(self.terminal_values()).map(|(change, last)| last + change).collect()
    }

    /// The nodes of its grid, whether it is solved on or not.
    pub(super) fn grid_nodes(&self) -> usize {
        self.bases.iter().map(|basis| basis.nodes.len()).product()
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
    pub(super) fn indices<const N: usize>(&self, mut node: usize) -> [usize; N] {
        let mut indices = [0; N];
        for (index, basis) in indices.iter_mut().zip(&self.bases).rev() {
            (*index, node) = (node % basis.nodes.len(), node / basis.nodes.len());
        }
        indices
    }

    #[inline(always)]
    pub(super) fn intensities<const N: usize>(&self, indices: &[usize; N]) -> Vector<N> {
        let mut x = [0.0; N];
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
    pub(super) slopes: [Block; MOST_AXES],
    /// For a default on each axis, the child's block at this regime's nodes, moved by contagion. It is
    /// empty if the child is left out.
    after_default: [Block; MOST_AXES],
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
            let (jump, after) = (&mesh.jumps[axis], &mut self.after_default[axis]);
            weighted_sum(jump.sources.iter().map(|&(own, weight)| (weight, &blocks[own])), after);
            let mut stride = 1;
            for interpolation in jump.interpolations.iter().rev() {
                along_axis(interpolation, after, stride, &mut self.scratch);
                std::mem::swap(after, &mut self.scratch);
                stride *= interpolation.nrows();
            }
        }
    }

    /// The solution at `node`, whose `indices` are given too.
    #[inline(always)]
    pub(super) fn local<const N: usize>(
        &self,
        regime: &Regime,
        mesh: &Mesh,
        own: &[f64],
        node: usize,
        indices: &[usize; N],
    ) -> Local<N> {
        let axes = regime.axes();
        let in_field = |field: usize| field * mesh.nodes + node;
        let mut local = Local::zero(mesh.intensities(indices));
        local.excess_return = own[in_field(axes)];
        (0..axes).for_each(|i| local.prices[i] = own[in_field(i)]);
        for j in 0..axes {
            local.excess_return_slopes[j] = self.slopes[j][in_field(axes)];
            (0..axes).for_each(|i| local.price_slopes[i][j] = self.slopes[j][in_field(i)]);
            if self.after_default[j].is_empty() {
                local.stay_at_default(j);
                continue;
            }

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
