//! The sparse equations (A.45) and (A.49) of one step.

use obligor_core::Result;
use obligor_grid::SparseLu;

use crate::market::Regime;
use crate::methods::mesh::Mesh;
use crate::{MOST_AXES, Vector};

/// The weights of (A.46): a vanishing third difference.
const THIRD_DIFFERENCE: [f64; 4] = [1.0, -3.0, 3.0, -1.0];

/// At one node, those of ∂u/∂τ = drifts·∇u + ½ tr(σσᵀ∇²u) + reaction · u + source.
pub(super) struct Coefficients {
    pub(super) drifts: Vector,
    pub(super) reaction: f64,
    pub(super) source: f64,
}

pub(super) struct System(SparseLu);

impl System {
    /// Finds the pattern of the matrix, which every step shares.
    pub(super) fn new(mesh: &Mesh) -> Result<Self> {
        let mut entries = Vec::new();
        for node in 0..mesh.nodes {
            let mut add = |column: usize, _| entries.push((node, column));
            match inward_offset(mesh, node) {
                Some(offset) => third_difference(node, offset, &mut add),
                None => central_differences(mesh, node, &Vector::default(), |_, _| 0.0, &mut add),
            }
            entries.push((node, node));
        }
        SparseLu::new(mesh.nodes, entries).map(Self)
    }

    /// The values a step of `length` before `old`. Edges are extrapolated, or held at `edge_value`.
    pub(super) fn step(
        &mut self,
        regime: &Regime,
        mesh: &Mesh,
        coefficients: &[Coefficients],
        length: f64,
        old: &[f64],
        edge_value: Option<f64>,
    ) -> Result<Vec<f64>> {
        self.0.clear();
        let mut right_side = Vec::with_capacity(mesh.nodes);
        for (node, own) in coefficients.iter().enumerate() {
            right_side.push(match inward_offset(mesh, node) {
                Some(offset) => self.add_edge_row(node, offset, edge_value),
                None => self.add_inner_row(regime, mesh, node, own, length, old),
            });
        }
        self.0.solve(&mut right_side)?;
        Ok(right_side)
    }

    /// Adds the boundary condition at `node`, and returns its right-hand side.
    fn add_edge_row(&mut self, node: usize, inward_offset: isize, value: Option<f64>) -> f64 {
        let mut add = |column: usize, weight: f64| self.0.add(node, column, weight);
        match value {
            Some(_) => add(node, 1.0),
            None => third_difference(node, inward_offset, &mut add),
        }
        value.unwrap_or(0.0)
    }

    /// Adds the implicit half of the step at `node`, and returns the explicit half.
    fn add_inner_row(
        &mut self,
        regime: &Regime,
        mesh: &Mesh,
        node: usize,
        coefficients: &Coefficients,
        length: f64,
        old: &[f64],
    ) -> f64 {
        self.0.add(node, node, 1.0);
        let mut explicit = old[node] + length * coefficients.source;
        let mut add = |column: usize, weight: f64| {
            self.0.add(node, column, -0.5 * length * weight);
            explicit += 0.5 * length * weight * old[column];
        };
        add(node, coefficients.reaction);
        let x = mesh.intensities(&mesh.indices::<MOST_AXES>(node));
        let covariance = |a: usize, b: usize| regime.covariance[a][b] * (x[a] * x[b]).sqrt();
        central_differences(mesh, node, &coefficients.drifts, covariance, &mut add);
        explicit
    }
}

/// For a node on an edge, the offset of its neighbour towards the inside.
fn inward_offset(mesh: &Mesh, node: usize) -> Option<isize> {
    let indices = mesh.indices::<MOST_AXES>(node);
    let axis = (0..mesh.bases.len()).find(|&axis| mesh.is_edge(axis, indices[axis]))?;
    let stride = mesh.stride(axis) as isize;
    Some(if indices[axis] == 0 { stride } else { -stride })
}

/// Passes the third difference from `node` in steps of `offset` to `add`, as columns and weights.
fn third_difference(node: usize, offset: isize, add: &mut impl FnMut(usize, f64)) {
    for (k, weight) in (0..).zip(THIRD_DIFFERENCE) {
        add(node.wrapping_add_signed(k * offset), weight);
    }
}

/// Passes drift and diffusion at an inner node to `add`, as columns and weights.
fn central_differences(
    mesh: &Mesh,
    node: usize,
    drifts: &Vector,
    covariance: impl Fn(usize, usize) -> f64,
    add: &mut impl FnMut(usize, f64),
) {
    let indices = mesh.indices::<MOST_AXES>(node);
    let neighbour = |node: usize, axis: usize, shift: isize| {
        node.wrapping_add_signed(shift * mesh.stride(axis) as isize)
    };
    let entry =
        |axis: usize, shift: isize| [indices[axis], indices[axis].wrapping_add_signed(shift)];
    let slope = |axis: usize, shift: isize| mesh.bases[axis].first_derivative[entry(axis, shift)];
    for (a, basis) in mesh.bases.iter().enumerate() {
        for shift in [-1, 0, 1] {
            let diffusion = 0.5 * covariance(a, a) * basis.second_derivative[entry(a, shift)];
            add(neighbour(node, a, shift), drifts[a] * slope(a, shift) + diffusion);
        }
        for b in 0..a {
            for (along_a, along_b) in [(-1, -1), (-1, 1), (1, -1), (1, 1)] {
                let corner = neighbour(neighbour(node, a, along_a), b, along_b);
                add(corner, covariance(a, b) * slope(a, along_a) * slope(b, along_b));
            }
        }
    }
}
