//! The variance a year that the best hedge leaves of the asset's moves.
//!
//! A jump of size z has the secant s = Δf/(eᶻ − 1), and the diffusion has the tangent Y f_Y. Weighted
//! by their shares of the asset's variance γ, their mean is θY, and γ times their variance is what
//! is left. On the nodes too it is never negative, and zero for a value that is linear in Y.

use crate::Model;
use crate::methods::pide::convolution::Triangles;
use crate::methods::pide::generator::Generator;
use crate::methods::pide::stencil::Secants;

pub(super) struct ResidualVariance {
    variance_rate: f64,
    local_variance: f64,
    slope: Triangles,
    covariation: Triangles,
    /// ∫ Δf ν, for the damped values and for their squares.
    jumps: Triangles,
    jumps_of_squares: Triangles,
    /// Room for the first three of those at each node, and for applying them.
    terms: [Vec<f64>; 3],
    spare: Vec<f64>,
}

impl ResidualVariance {
    /// For values that are divided by `ratio` to the power of their node's number.
    pub(super) fn new(model: &Model, secants: Secants, ratio: f64, on: &mut Generator) -> Self {
        Self {
            variance_rate: model.variance_rate,
            local_variance: secants.local_variance,
            slope: on.split(&secants.slope.rescaled(ratio)),
            covariation: on.split(&secants.covariation.rescaled(ratio)),
            jumps: on.split(&secants.jumps.clone().rescaled(ratio)),
            jumps_of_squares: on.split(&secants.jumps.rescaled(ratio * ratio)),
            terms: Default::default(),
            spare: Vec::new(),
        }
    }

    /// Writes it for each node of `values`.
    pub(super) fn write(&mut self, values: &[f64], on: &mut Generator, out: &mut [f64]) {
        for (term, parts) in
            self.terms.iter_mut().zip([&self.slope, &self.covariation, &self.jumps])
        {
            values.clone_into(term);
            on.apply_sum(parts, term, &mut self.spare);
        }
        out.iter_mut().zip(values).for_each(|(square, value)| *square = value * value);
        on.apply_sum(&self.jumps_of_squares, out, &mut self.spare);

        let [slopes, covariations, changes] = &self.terms;
        for (node, out) in out.iter_mut().enumerate() {
            let local = self.local_variance * slopes[node];
            // (Δf)² = Δ(f²) − 2f Δf.
            let unhedged = *out - 2.0 * values[node] * changes[node] + local * slopes[node];
            *out = unhedged - (covariations[node] + local).powi(2) / self.variance_rate;
        }
    }
}
