//! The nodes along one intensity, with their derivatives and interpolation.

use ndarray::{Array1, Array2, Axis as Dimension};
use obligor_core::Result;
use obligor_grid::{Axis, Chebyshev};

use super::domain::Span;

#[derive(Debug, Clone)]
pub(super) struct Basis {
    /// The intensities.
    pub(super) nodes: Vec<f64>,
    /// ∂/∂x and ∂²/∂x². At each end the second is its neighbour's. That is a boundary condition, a
    /// vanishing third derivative, without which collocation blows up once diffusion dominates.
    pub(super) first: Array2<f64>,
    pub(super) second: Array2<f64>,
    /// If the first node is at zero: its value as a combination of the others, which makes the
    /// slope in √x vanish. That picks the solution that is regular there.
    pub(super) at_zero: Option<Array1<f64>>,
    kind: Kind,
}

#[derive(Debug, Clone)]
enum Kind {
    /// Chebyshev nodes in s, where √x = scale · sinh s.
    Spectral {
        axis: Chebyshev,
        scale: f64,
    },
    Uniform(Axis),
}

impl Basis {
    pub(super) fn spectral(span: Span, count: usize) -> Result<Self> {
        let scale = span.typical;
        let axis = Chebyshev::new((span.low / scale).asinh(), (span.high / scale).asinh(), count)?;
        let of = |function: fn(f64) -> f64| {
            axis.nodes()
                .iter()
                .map(|&s| scale * scale * function(s))
                .collect::<Array1<f64>>()
                .insert_axis(Dimension(1))
        };
        let (stretch, bend) = (of(|s| (2.0 * s).sinh()), of(|s| 2.0 * (2.0 * s).cosh()));
        let once = axis.differentiation();
        let twice = once.dot(&once);
        let mut first = &once / &stretch;
        let mut at_zero = None;
        if span.low == 0.0 {
            first.row_mut(0).assign(&(&twice.row(0) / bend[[0, 0]]));
            at_zero = Some(Array1::from_shape_fn(count, |j| {
                if j == 0 { 0.0 } else { -once[[0, j]] / once[[0, 0]] }
            }));
        }
        let mut second = (twice - &first * &bend) / stretch.pow2();
        for [end, inner] in [[0, 1], [count - 1, count - 2]] {
            let row = second.row(inner).to_owned();
            second.row_mut(end).assign(&row);
        }
        let nodes = of(|s| s.sinh().powi(2)).into_iter().collect();
        Ok(Self { nodes, first, second, at_zero, kind: Kind::Spectral { axis, scale } })
    }

    /// Even nodes with central differences, one-sided at the ends.
    pub(super) fn uniform(span: Span, count: usize) -> Result<Self> {
        let axis = Axis::uniform(span.low.powi(2), span.high.powi(2), count)?;
        let (mut first, mut second) =
            (Array2::zeros((count, count)), Array2::zeros((count, count)));
        for (i, &x) in axis.nodes().iter().enumerate() {
            let (start, [_, slopes, bends]) = axis.derivative_weights::<3, 3>(x);
            for k in 0..3 {
                first[[i, start + k]] = slopes[k];
                second[[i, start + k]] = if start + 1 == i { bends[k] } else { 0.0 };
            }
        }
        Ok(Self {
            nodes: axis.nodes().to_vec(),
            first,
            second,
            at_zero: None,
            kind: Kind::Uniform(axis),
        })
    }

    pub(super) fn range(&self) -> [f64; 2] {
        [self.nodes[0], self.nodes[self.nodes.len() - 1]]
    }

    /// Each node's weight in the value at `x`, or at the nearest end.
    pub(super) fn weights(&self, x: f64) -> Vec<f64> {
        let x = x.clamp(self.range()[0], self.range()[1]);
        match &self.kind {
            Kind::Spectral { axis, scale } => axis.weights((x.sqrt() / scale).asinh()),
            Kind::Uniform(axis) => {
                let ((start, near), mut weights) = (axis.weights::<4>(x), vec![0.0; axis.len()]);
                weights[start..start + 4].copy_from_slice(&near);
                weights
            }
        }
    }
}
