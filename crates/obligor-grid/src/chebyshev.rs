//! Chebyshev points, on which smooth functions converge geometrically.

use std::f64::consts::PI;

use ndarray::Array2;
use obligor_core::{Result, check};

use crate::axis::{check_ends, crowded};
use crate::quadrature::Gauss;

/// The extrema of a Chebyshev polynomial on an interval, in increasing order, ends included.
///
/// Interpolation is by the barycentric formula (Berrut and Trefethen, SIAM Review 46, 2004).
///
/// ```
/// let axis = obligor_grid::Chebyshev::new(0.0, 1.0, 14)?;
/// let values: Vec<f64> = axis.nodes().iter().map(|x| x.exp()).collect();
/// assert!((axis.interpolate(&values, 0.3) - 0.3_f64.exp()).abs() < 1e-14);
/// # Ok::<(), obligor_grid::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Chebyshev {
    nodes: Vec<f64>,
}

impl Chebyshev {
    /// `count` points from `low` to `high`.
    ///
    /// # Errors
    /// Unless `low < high` and `count` is from 2 to 1,024.
    pub fn new(low: f64, high: f64, count: usize) -> Result<Self> {
        check_ends(low, high)?;
        let degree = (check::count("count", count, 2..=1024)? - 1) as f64;
        let node = |j: usize| {
            let share = (0.5 * PI * j as f64 / degree).sin().powi(2);
            low * (1.0 - share) + high * share
        };
        let nodes: Vec<f64> = (0..count).map(node).collect();
        check::increasing("nodes", &nodes).map_err(|_| crowded("count", count))?;
        Ok(Self { nodes })
    }

    /// The nodes, in increasing order.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    fn barycentric(&self, j: usize) -> f64 {
        let size = if j == 0 || j + 1 == self.nodes.len() { 0.5 } else { 1.0 };
        if j.is_multiple_of(2) { size } else { -size }
    }

    /// The weight of each node's value in the interpolant at `x`.
    pub fn weights(&self, x: f64) -> Vec<f64> {
        let nodes = self.nodes.iter().enumerate();
        let mut weights: Vec<f64> =
            nodes.map(|(j, node)| self.barycentric(j) / (x - node)).collect();
        if let Some(hit) = weights.iter().position(|weight| weight.is_infinite()) {
            weights.fill(0.0);
            weights[hit] = 1.0;
        }
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        weights
    }

    /// The value at `x` of the polynomial through `values`.
    pub fn interpolate(&self, values: &[f64], x: f64) -> f64 {
        assert_eq!(values.len(), self.nodes.len(), "one value a node");
        self.weights(x).iter().zip(values).map(|(weight, value)| weight * value).sum()
    }

    /// The matrix that takes values at the nodes to derivatives there.
    pub fn differentiation(&self) -> Array2<f64> {
        let count = self.nodes.len();
        let mut matrix = Array2::from_shape_fn((count, count), |(i, j)| {
            let gap = self.nodes[i] - self.nodes[j];
            if i == j { 0.0 } else { self.barycentric(j) / (self.barycentric(i) * gap) }
        });
        // Rows that sum to zero make the derivative of a constant exact.
        for i in 0..count {
            matrix[[i, i]] = -matrix.row(i).sum();
        }
        matrix
    }

    /// The matrix that takes values at the nodes to integrals from the first node to each.
    pub fn integration(&self) -> Array2<f64> {
        let count = self.nodes.len();
        let rule = Gauss::legendre(count.div_ceil(2));
        let mut matrix = Array2::zeros((count, count));
        let mut running = ndarray::Array1::zeros(count);
        for i in 1..count {
            for (x, weight) in rule.points(self.nodes[i - 1], self.nodes[i]) {
                running.scaled_add(weight, &ndarray::aview1(&self.weights(x)));
            }
            matrix.row_mut(i).assign(&running);
        }
        matrix
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn calculus_is_spectrally_accurate() {
        let axis = Chebyshev::new(-1.0, 2.0, 20).unwrap();
        let x = ndarray::aview1(axis.nodes());
        let (sine, cosine) = (x.mapv(f64::sin), x.mapv(f64::cos));
        let slope_error = axis.differentiation().dot(&sine) - &cosine;
        let area_error = axis.integration().dot(&cosine) - (&sine - sine[0]);
        assert!(slope_error.iter().all(|error| error.abs() < 1e-12));
        assert!(area_error.iter().all(|error| error.abs() < 1e-14));
    }

    #[test]
    fn a_node_gives_its_own_value() {
        let axis = Chebyshev::new(0.0, 1.0, 3).unwrap();
        assert_eq!(axis.interpolate(&[4.0, 5.0, 7.0], 1.0), 7.0);
    }
}
