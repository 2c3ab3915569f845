//! Each regime's tensor grid, and what its equations need at every node.

use ndarray::Array2;
use obligor_core::Result;
use obligor_grid::along_axis;

use super::basis::Basis;
use super::domain::{Domain, Span};
use crate::choice::Local;
use crate::market::{Market, Regime};
use crate::{MOST_LIVING, Vector};

/// A regime's values: a field for each axis's bond, then one for the gain. The last axis runs fastest.
pub(super) type Block = Vec<f64>;

#[derive(Debug, Clone)]
pub(super) struct Mesh {
    /// They all have the same number of nodes.
    pub(super) bases: Vec<Basis>,
    pub(super) count: usize,
    pub(super) nodes: usize,
    /// For a default on each axis and each axis of the child: from the child's nodes to these, jumped.
    transfers: Vec<Vec<Array2<f64>>>,
}

/// Every regime's mesh, with `count` nodes an axis.
pub(super) fn meshes(
    market: &Market,
    domain: &Domain,
    count: usize,
    basis: fn(Span, usize) -> Result<Basis>,
) -> Result<Vec<Mesh>> {
    let mesh = |regime: &Regime| {
        let bases = regime
            .firms
            .iter()
            .map(|&firm| basis(domain.span(regime, firm), count))
            .collect::<Result<_>>()?;
        Ok(Mesh { bases, count, nodes: count.pow(regime.axes() as u32), transfers: Vec::new() })
    };
    let mut meshes: Vec<Mesh> = market.regimes.iter().map(mesh).collect::<Result<_>>()?;
    for (index, regime) in market.regimes.iter().enumerate() {
        let transfers = |(&defaulter, &child): (&usize, &usize)| {
            let transfer = |(basis, &firm): (&Basis, &usize)| {
                let own = &meshes[index].bases
                    [regime.axis_of(firm).expect("a child's firms live in its parent")];
                let rows: Vec<_> = own
                    .nodes
                    .iter()
                    .map(|x| basis.weights(x + market.model.firms[defaulter].contagion[firm]))
                    .collect();
                Array2::from_shape_fn((count, count), |(i, j)| rows[i][j])
            };
            meshes[child].bases.iter().zip(&market.regimes[child].firms).map(transfer).collect()
        };
        meshes[index].transfers =
            regime.firms.iter().zip(&regime.children).map(transfers).collect();
    }
    Ok(meshes)
}

impl Mesh {
    /// The values at maturity: bonds at par and no gain.
    pub(super) fn terminal(&self) -> Block {
        [vec![1.0; self.bases.len() * self.nodes], vec![0.0; self.nodes]].concat()
    }

    pub(super) fn stride(&self, axis: usize) -> usize {
        self.count.pow((self.bases.len() - 1 - axis) as u32)
    }

    #[inline(always)]
    pub(super) fn indices(&self, mut node: usize) -> [usize; MOST_LIVING] {
        let mut indices = [0; MOST_LIVING];
        for index in indices[..self.bases.len()].iter_mut().rev() {
            (*index, node) = (node % self.count, node / self.count);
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

    pub(super) fn is_edge(&self, index: usize) -> bool {
        index == 0 || index + 1 == self.count
    }
}

/// A regime's slopes, and its children's values, at all its nodes.
#[derive(Default)]
pub(super) struct Surroundings {
    /// Blocks, by axis.
    pub(super) slopes: [Block; MOST_LIVING],
    after: [Block; MOST_LIVING],
    scratch: Block,
}

impl Surroundings {
    /// Updates these for the regime's own values and those of all regimes.
    pub(super) fn gather(&mut self, regime: &Regime, mesh: &Mesh, own: &[f64], blocks: &[Block]) {
        for (axis, basis) in mesh.bases.iter().enumerate() {
            along_axis(&basis.first, own, mesh.stride(axis), &mut self.slopes[axis]);
            self.after[axis].clone_from(&blocks[regime.children[axis]]);
            for (inner, transfer) in mesh.transfers[axis].iter().rev().enumerate() {
                along_axis(
                    transfer,
                    &self.after[axis],
                    mesh.count.pow(inner as u32),
                    &mut self.scratch,
                );
                std::mem::swap(&mut self.after[axis], &mut self.scratch);
            }
        }
    }

    #[inline(always)]
    pub(super) fn local(
        &self,
        regime: &Regime,
        mesh: &Mesh,
        own: &[f64],
        node: usize,
        indices: &[usize; MOST_LIVING],
    ) -> Local {
        let (axes, nodes) = (regime.axes(), mesh.nodes);
        let mut local = Local {
            x: mesh.intensities(indices),
            gain: own[axes * nodes + node],
            ..Local::default()
        };
        for j in 0..axes {
            local.prices[j] = own[j * nodes + node];
            local.gain_slopes[j] = self.slopes[j][axes * nodes + node];
            // The last firm of a pool takes its axis and its bond's field with it.
            let gone = regime.alive[j] == 1.0;
            let (mut place, mut size) = (0, 1);
            for (axis, index) in indices[..axes].iter().enumerate() {
                if !(gone && axis == j) {
                    (place, size) = (place * mesh.count + index, size * mesh.count);
                }
            }
            for i in 0..axes {
                if !(gone && i == j) {
                    local.prices_after[i][j] = self.after[j][place];
                    place += size;
                }
            }
            local.gains_after[j] = self.after[j][place];
            (0..axes).for_each(|i| local.price_slopes[i][j] = self.slopes[j][i * nodes + node]);
        }
        local
    }
}
