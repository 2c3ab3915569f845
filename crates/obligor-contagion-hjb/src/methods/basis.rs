//! The nodes along one intensity, with their differentiation matrices and interpolation.

use std::ops::RangeInclusive;

use ndarray::{Array1, Array2, Axis as Dimension, aview1};
use obligor_core::Result;
use obligor_grid::{Axis, Chebyshev};

use super::band_rows::{Band, BandRows};
use super::domain::Span;
use super::graded::{GradedAxis, Grading, INTERPOLATION_NODES};
use super::tiles::along_axis;

/// Below this intensity rounding shows in the differences of prices, which the investor's hedges
/// magnify. So a graded axis takes their slopes from here.
const LEAST_DIFFERENCED: f64 = 1e-7;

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
    /// Whether drift and diffusion along it are stepped implicitly.
    pub(super) is_implicit: bool,
    /// Most paths stay below this intensity.
    pub(super) typical: f64,
    interpolation: Interpolation,
}

#[derive(Debug)]
enum Interpolation {
    /// The polynomial in s through all nodes, where √x = scale · sinh s.
    Chebyshev { axis: Chebyshev, scale: f64 },
    /// The value at the only node, anywhere in this range.
    Constant(RangeInclusive<f64>),
    /// The cubic in x through the four nearest.
    Cubic(Axis),
    /// The polynomial in √x through the nearest few.
    Graded { axis: GradedAxis, first_derivative: BandRows },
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
        Ok(Self {
            nodes,
            first_derivative,
            second_derivative,
            regularity_condition,
            is_implicit: false,
            typical: span.typical.powi(2),
            interpolation: Interpolation::Chebyshev { axis, scale },
        })
    }

    /// One node, which is the middle one of [`Self::chebyshev`]. The intensity does not move from it.
    pub(super) fn frozen(span: Span) -> Self {
        let [low, high] = [span.low, span.high].map(|root| (root / span.typical).asinh());
        Self {
            nodes: vec![(span.typical * low.midpoint(high).sinh()).powi(2)],
            first_derivative: Array2::zeros((1, 1)),
            second_derivative: Array2::zeros((1, 1)),
            regularity_condition: None,
            is_implicit: false,
            typical: span.typical.powi(2),
            interpolation: Interpolation::Constant(span.low.powi(2)..=span.high.powi(2)),
        }
    }

    /// Nodes from zero that are graded towards it, with central differences in √x.
    pub(super) fn graded(span: Span, grading: Grading) -> Result<Self> {
        let axis = GradedAxis::new(span.high, grading)?;
        let (nodes, [first_derivative, second_derivative]) =
            (axis.intensities(), axis.derivatives()?);
        Ok(Self {
            nodes,
            interpolation: Interpolation::Graded {
                axis,
                first_derivative: BandRows::new(&first_derivative),
            },
            first_derivative,
            second_derivative,
            regularity_condition: None,
            is_implicit: true,
            typical: span.typical.powi(2),
        })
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
            is_implicit: false,
            typical: span.typical.powi(2),
            interpolation: Interpolation::Cubic(axis),
        })
    }

    pub(super) fn range(&self) -> RangeInclusive<f64> {
        match &self.interpolation {
            Interpolation::Constant(range) => range.clone(),
            _ => self.nodes[0]..=self.nodes[self.nodes.len() - 1],
        }
    }

    pub(super) fn is_frozen(&self) -> bool {
        self.nodes.len() == 1
    }

    pub(super) fn is_graded(&self) -> bool {
        matches!(self.interpolation, Interpolation::Graded { .. })
    }

    /// How many nodes a value between them reads, at most.
    pub(super) fn stencil_len(&self) -> usize {
        if self.is_graded() { INTERPOLATION_NODES } else { self.nodes.len() }
    }

    /// The first node at which the slope of a price is more than rounding.
    pub(super) fn first_differenced(&self) -> usize {
        self.nodes.partition_point(|&x| x < LEAST_DIFFERENCED)
    }

    /// Writes ∂/∂x of each line of `values`, whose nodes are `stride` apart, to `out`.
    pub(super) fn differentiate(&self, values: &[f64], stride: usize, out: &mut Vec<f64>) {
        match &self.interpolation {
            Interpolation::Graded { first_derivative, .. } => {
                first_derivative.apply(values, stride, out)
            }
            Interpolation::Constant(_) => {
                out.clear();
                out.resize(values.len(), 0.0);
            }
            _ => along_axis(&self.first_derivative, values, stride, out),
        }
    }

    /// The nodes' weights in the value at `x`, or at the nearest end.
    pub(super) fn weights(&self, x: f64) -> Band {
        let (low, high) = self.range().into_inner();
        let x = x.clamp(low, high);
        match &self.interpolation {
            Interpolation::Chebyshev { axis, scale } => {
                Band { first: 0, weights: axis.weights((x.sqrt() / scale).asinh()) }
            }
            Interpolation::Constant(_) => Band { first: 0, weights: vec![1.0] },
            Interpolation::Cubic(axis) => {
                let (first, weights) = axis.weights::<4>(x);
                Band { first, weights: weights.to_vec() }
            }
            Interpolation::Graded { axis, .. } => axis.weights(x),
        }
    }

    /// The same for the slope, given those of the `value` there.
    pub(super) fn slope_weights(&self, x: f64, value: &Band) -> Band {
        if let Interpolation::Graded { axis, .. } = &self.interpolation {
            return axis.slope_weights(x.clamp(LEAST_DIFFERENCED, *self.range().end()));
        }
        let rows = (value.first..value.first + value.weights.len()).into();
        let matrix = self.first_derivative.slice_axis(Dimension(0), rows);
        Band { first: 0, weights: aview1(&value.weights).dot(&matrix).to_vec() }
    }
}
