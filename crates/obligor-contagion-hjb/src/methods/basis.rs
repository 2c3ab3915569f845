//! The nodes along one intensity, with their differentiation matrices and interpolation.

use std::ops::RangeInclusive;

use ndarray::{Array1, Array2, Axis as Dimension};
use obligor_core::Result;
use obligor_grid::{Axis, Chebyshev};

use super::domain::Span;

#[derive(Debug)]
pub(super) struct Basis {
    /// The intensities.
    pub(super) nodes: Vec<f64>,
    /// ∂/∂x.
    pub(super) first_derivative: Array2<f64>,
    /// ∂²/∂x².
    pub(super) second_derivative: Array2<f64>,
    /// If the first node is at zero: its value as a combination of the others, which makes the
    /// slope in √x vanish. That picks the solution that is regular there.
    pub(super) regularity_condition: Option<Array1<f64>>,
    interpolation: Interpolation,
}

#[derive(Debug)]
enum Interpolation {
    /// The polynomial in s through all nodes, where √x = scale · sinh s.
    Chebyshev { axis: Chebyshev, scale: f64 },
    /// The cubic in x through the four nearest.
    Cubic(Axis),
}

impl Basis {
    /// Chebyshev nodes in s, where √x = scale · sinh s.
    ///
    /// At each end the second derivative is its neighbour's. That is a boundary condition, a
    /// vanishing third derivative, without which collocation blows up once diffusion dominates.
    pub(super) fn chebyshev(span: Span, count: usize) -> Result<Self> {
        let scale = span.typical;
        let axis = Chebyshev::new((span.low / scale).asinh(), (span.high / scale).asinh(), count)?;
        let column = |function: fn(f64) -> f64| {
            let entries = axis.nodes().iter().map(|&s| scale * scale * function(s));
            entries.collect::<Array1<f64>>().insert_axis(Dimension(1))
        };
        let nodes = column(|s| s.sinh().powi(2)).into_iter().collect();
        let dx_ds = column(|s| (2.0 * s).sinh());
        let d2x_ds2 = column(|s| 2.0 * (2.0 * s).cosh());
        let d_ds = axis.differentiation();
        let d2_ds2 = d_ds.dot(&d_ds);

        let mut first_derivative = &d_ds / &dx_ds;
        let mut regularity_condition = None;
        if span.low == 0.0 {
            // There dx/ds vanishes, and l'Hôpital's rule gives the slope.
            first_derivative.row_mut(0).assign(&(&d2_ds2.row(0) / d2x_ds2[[0, 0]]));
            let mut condition = -&d_ds.row(0) / d_ds[[0, 0]];
            condition[0] = 0.0;
            regularity_condition = Some(condition);
        }
        let mut second_derivative = (d2_ds2 - &first_derivative * &d2x_ds2) / dx_ds.pow2();
        for (end, neighbour) in [(0, 1), (count - 1, count - 2)] {
            let row = second_derivative.row(neighbour).to_owned();
            second_derivative.row_mut(end).assign(&row);
        }
        let interpolation = Interpolation::Chebyshev { axis, scale };
        Ok(Self { nodes, first_derivative, second_derivative, regularity_condition, interpolation })
    }

    /// Even nodes with central differences. At the ends the slope is one-sided, and the second
    /// derivative is not used.
    pub(super) fn uniform(span: Span, count: usize) -> Result<Self> {
        let axis = Axis::uniform(span.low.powi(2), span.high.powi(2), count)?;
        let mut first_derivative = Array2::zeros((count, count));
        let mut second_derivative = Array2::zeros((count, count));
        for (i, &x) in axis.nodes().iter().enumerate() {
            let (start, [_, first, second]) = axis.derivative_weights::<3, 3>(x);
            let is_central = start + 1 == i;
            for k in 0..3 {
                first_derivative[[i, start + k]] = first[k];
                second_derivative[[i, start + k]] = if is_central { second[k] } else { 0.0 };
            }
        }
        Ok(Self {
            nodes: axis.nodes().to_vec(),
            first_derivative,
            second_derivative,
            regularity_condition: None,
            interpolation: Interpolation::Cubic(axis),
        })
    }

    pub(super) fn range(&self) -> RangeInclusive<f64> {
        self.nodes[0]..=self.nodes[self.nodes.len() - 1]
    }

    /// Each node's weight in the value at `x`, or at the nearest end.
    pub(super) fn weights(&self, x: f64) -> Vec<f64> {
        let (low, high) = self.range().into_inner();
        let x = x.clamp(low, high);
        match &self.interpolation {
            Interpolation::Chebyshev { axis, scale } => axis.weights((x.sqrt() / scale).asinh()),
            Interpolation::Cubic(axis) => {
                let (start, nearest) = axis.weights::<4>(x);
                let mut weights = vec![0.0; axis.len()];
                weights[start..start + 4].copy_from_slice(&nearest);
                weights
            }
        }
    }
}
