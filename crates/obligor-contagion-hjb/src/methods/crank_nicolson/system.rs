//! The sparse equations (A.45) and (A.49) of one step.

use obligor_core::Result;
use obligor_grid::SparseLu;

use crate::Vector;
use crate::market::Regime;
use crate::methods::grid::Mesh;

/// The weights of (A.46): a vanishing third difference.
const EXTRAPOLATION: [f64; 4] = [1.0, -3.0, 3.0, -1.0];

/// At one node, those of u_τ = drifts·∇u + ½ tr(σσᵀ∇²u) + growth·u + source.
pub(super) struct Coefficients {
    pub(super) drifts: Vector,
    pub(super) growth: f64,
    pub(super) source: f64,
}

pub(super) struct System(SparseLu);

impl System {
    pub(super) fn new(mesh: &Mesh) -> Result<Self> {
        let mut entries = Vec::new();
        for node in 0..mesh.nodes {
            let mut add = |column: usize, _| entries.push((node, column));
            match inwards(mesh, node) {
                Some(step) => (0..4).for_each(|k| add(node.wrapping_add_signed(k * step), 0.0)),
                None => stencil(mesh, node, &Vector::default(), |_, _| 0.0, &mut add),
            }
            entries.push((node, node));
        }
        SparseLu::new(mesh.nodes, entries).map(Self)
    }

    /// The values a step of `length` before `old`. Edges are extrapolated, or held at `frozen`.
    pub(super) fn step(
        &mut self,
        regime: &Regime,
        mesh: &Mesh,
        coefficients: &[Coefficients],
        length: f64,
        old: &[f64],
        frozen: Option<f64>,
    ) -> Result<Vec<f64>> {
        self.0.clear();
        let mut side = vec![0.0; mesh.nodes];
        for (node, own) in coefficients.iter().enumerate() {
            match (inwards(mesh, node), frozen) {
                (Some(_), Some(value)) => {
                    self.0.add(node, node, 1.0);
                    side[node] = value;
                }
                (Some(step), None) => (0..).zip(EXTRAPOLATION).for_each(|(k, weight)| {
                    self.0.add(node, node.wrapping_add_signed(k * step), weight)
                }),
                (None, _) => {
                    self.0.add(node, node, 1.0);
                    side[node] = old[node] + length * own.source;
                    let mut add = |column: usize, weight: f64| {
                        self.0.add(node, column, -0.5 * length * weight);
                        side[node] += 0.5 * length * weight * old[column];
                    };
                    add(node, own.growth);
                    let x = mesh.intensities(&mesh.indices(node));
                    stencil(
                        mesh,
                        node,
                        &own.drifts,
                        |a, b| regime.covariance[a][b] * (x[a] * x[b]).sqrt(),
                        &mut add,
                    );
                }
            }
        }
        self.0.solve(&mut side)?;
        Ok(side)
    }
}

/// For a node on an edge, the offset of its neighbour towards the inside.
fn inwards(mesh: &Mesh, node: usize) -> Option<isize> {
    let indices = mesh.indices(node);
    let axis = (0..mesh.bases.len()).find(|&axis| mesh.is_edge(indices[axis]))?;
    Some(if indices[axis] == 0 { 1 } else { -1 } * mesh.stride(axis) as isize)
}

/// Passes the central differences at an inner node to `add`, as a column and a weight each.
fn stencil(
    mesh: &Mesh,
    node: usize,
    drifts: &Vector,
    covariance: impl Fn(usize, usize) -> f64,
    add: &mut impl FnMut(usize, f64),
) {
    let indices = mesh.indices(node);
    let shifted =
        |node: usize, axis: usize, k: usize| node + k * mesh.stride(axis) - mesh.stride(axis);
    let entry = |axis: usize, k: usize| [indices[axis], indices[axis] + k - 1];
    for (a, basis) in mesh.bases.iter().enumerate() {
        for k in 0..3 {
            add(
                shifted(node, a, k),
                drifts[a] * basis.first[entry(a, k)]
                    + 0.5 * covariance(a, a) * basis.second[entry(a, k)],
            );
        }
        for b in 0..a {
            for (k, l) in [(0, 0), (0, 2), (2, 0), (2, 2)] {
                add(
                    shifted(shifted(node, a, k), b, l),
                    covariance(a, b) * basis.first[entry(a, k)] * mesh.bases[b].first[entry(b, l)],
                );
            }
        }
    }
}
