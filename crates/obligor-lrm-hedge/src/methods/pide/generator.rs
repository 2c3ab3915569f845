//! A generator on one mesh: the stiff part of an equation, and the transforms that apply it.

use realfft::RealFftPlanner;

use super::convolution::{Transform, Triangles};
use super::domain::Domain;
use super::mesh::Mesh;
use super::stencil::Stencil;
use super::wiener_hopf::Factors;

pub(super) struct Generator<'a> {
    mesh: &'a Mesh,
    stencil: Stencil,
    row_transform: Transform,
    /// Long enough for the factorisation.
    padded_transform: Transform,
    factors: Option<Factors>,
    /// Room for the first value of each row.
    diagonal: Vec<f64>,
}

impl<'a> Generator<'a> {
    /// For time steps of about this `length`.
    pub(super) fn new(
        stencil: Stencil,
        domain: &Domain,
        mesh: &'a Mesh,
        length: f64,
        planner: &mut RealFftPlanner<f64>,
    ) -> Self {
        // A tridiagonal generator needs no transforms, so they are kept tiny.
        let columns = if stencil.is_tridiagonal() { 2 } else { mesh.columns };
        let drift_in_eight_steps = 8.0 * stencil.drift.abs() * length;
        let longest_move = (domain.depth / mesh.step).max(drift_in_eight_steps) as usize;
        Self {
            mesh,
            stencil,
            row_transform: Transform::new(planner, 2 * columns),
            padded_transform: Transform::new(
                planner,
                2 * longest_move.clamp(columns + 1, 8 * columns),
            ),
            factors: None,
            diagonal: Vec::new(),
        }
    }

    /// Factorises 1 − `weight` times the generator.
    pub(super) fn factor(&mut self, weight: f64) {
        if self.factors.as_ref().is_none_or(|last| (last.weight / weight - 1.0).abs() > 1e-11) {
            let (padded, row) = (&mut self.padded_transform, &mut self.row_transform);
            self.factors = Some(Factors::new(&self.stencil, weight, padded, row));
        }
    }

    /// The generator is applied through its factors, so that it is exactly what `solve` inverts, at
    /// the top edge too.
    pub(super) fn apply(&mut self, values: &[f64], out: &mut [f64]) {
        let Factors { weight, operator, .. } =
            self.factors.as_ref().expect("each interval starts by factorising");
        out.copy_from_slice(values);
        self.mesh.apply_lower(&operator.lower, out, &mut self.row_transform, &mut self.diagonal);
        self.mesh.apply_upper(&operator.upper, out, &mut self.row_transform);
        out.iter_mut().zip(values).for_each(|(out, value)| *out = (value - *out) / weight);
    }

    /// Divides `values` by what was last factorised.
    pub(super) fn solve(&mut self, values: &mut [f64]) {
        let Factors { inverse, .. } =
            self.factors.as_ref().expect("each interval starts by factorising");
        self.mesh.apply_upper(&inverse.upper, values, &mut self.row_transform);
        self.mesh.apply_lower(&inverse.lower, values, &mut self.row_transform, &mut self.diagonal);
    }

    /// Two parts that add up to another `stencil`, which is no wider than the generator's.
    pub(super) fn split(&mut self, stencil: &Stencil) -> Triangles {
        // The upper part has the diagonal.
        let mut strictly_lower = stencil.lower();
        strictly_lower[0] = 0.0;
        Triangles {
            upper: self.row_transform.kernel(&stencil.upper()),
            lower: self.row_transform.kernel(&strictly_lower),
        }
    }

    /// Applies the sum of such `parts` to `values` in place, with some room to `spare`.
    pub(super) fn apply_sum(
        &mut self,
        parts: &Triangles,
        values: &mut [f64],
        spare: &mut Vec<f64>,
    ) {
        spare.clear();
        spare.extend_from_slice(values);
        self.mesh.apply_upper(&parts.upper, values, &mut self.row_transform);
        self.mesh.apply_lower(&parts.lower, spare, &mut self.row_transform, &mut self.diagonal);
        values.iter_mut().zip(spare).for_each(|(above, below)| *above += *below);
    }
}
