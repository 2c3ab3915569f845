//! Nodes along one coordinate, and local interpolation between them.

use obligor_core::{Error, Result, check};

use crate::lagrange;

const MOST_NODES: usize = 1 << 26;

/// At least two increasing nodes.
#[derive(Debug, Clone, PartialEq)]
pub struct Axis {
    nodes: Vec<f64>,
}

impl Axis {
    /// An axis with the given nodes.
    ///
    /// # Errors
    /// Unless there are at least two, finite and increasing.
    pub fn new(nodes: Vec<f64>) -> Result<Self> {
        check::length("nodes", &nodes, 2..=MOST_NODES)?;
        check::increasing("nodes", &nodes)?;
        Ok(Self { nodes })
    }

    /// `count` evenly spaced nodes from `low` to `high`.
    ///
    /// # Errors
    /// Unless `low < high` and `count ≥ 2`.
    pub fn uniform(low: f64, high: f64, count: usize) -> Result<Self> {
        check_ends(low, high)?;
        let last = (check::count("count", count, 2..=MOST_NODES)? - 1) as f64;
        let node = |share: f64| low * (1.0 - share) + high * share;
        Self::new((0..count).map(|i| node(i as f64 / last)).collect())
            .map_err(|_| crowded("count", count))
    }

    /// Nodes `centre + width · sinh(i · step)` for whole `i`, just enough to cover `low..=high`.
    ///
    /// The centre is a node. The spacing is about `width · step` within `width` of it, and grows in
    /// proportion to the distance beyond.
    ///
    /// ```
    /// let axis = obligor_grid::Axis::stretched(-100.0, 2.0, 0.0, 1.0, 0.1)?;
    /// assert!(axis.len() < 70 && axis.nodes().contains(&0.0));
    /// # Ok::<(), obligor_grid::Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless `low ≤ centre ≤ high`, `low < high`, and `width` and `step` are positive.
    pub fn stretched(low: f64, high: f64, centre: f64, width: f64, step: f64) -> Result<Self> {
        check_ends(low, high)?;
        check::within("centre", centre, low..=high)?;
        check::positive("width", width)?;
        check::positive("step", step)?;
        let index = |x: f64| ((x - centre) / width).asinh() / step;
        let (first, last) = (index(low).floor(), index(high).ceil());
        let affordable = last - first < MOST_NODES as f64;
        check::such_that("step", step, affordable, "a step that gives fewer than 2^26 nodes")?;
        let indices = first as i64..=last as i64;
        Self::new(indices.map(|i| centre + width * (i as f64 * step).sinh()).collect())
            .map_err(|_| crowded("step", format_args!("{step:?}")))
    }

    /// The nodes, in increasing order.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The number of nodes.
    #[expect(clippy::len_without_is_empty, reason = "an axis is never empty")]
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The index of the node that starts the cell holding `x`, or the nearest cell.
    pub fn cell(&self, x: f64) -> usize {
        self.nodes.partition_point(|&node| node <= x).clamp(1, self.len() - 1) - 1
    }

    /// The first of the `W` nodes around `x`, and their weights in the value at `x`.
    ///
    /// If the axis has fewer than `W` nodes, the spare weights are zero.
    pub fn weights<const W: usize>(&self, x: f64) -> (usize, [f64; W]) {
        let (first, [weights]) = self.derivative_weights(x);
        (first, weights)
    }

    /// As [`Self::weights`], on the nodes 0, 1, … `count − 1`, of which there must be at least `W`.
    #[inline]
    pub fn even_weights<const W: usize>(x: f64, count: usize) -> (usize, [f64; W]) {
        let first = ((x + 1.0 - 0.5 * W as f64) as usize).min(count - W);
        (first, lagrange::even_weights(x - first as f64))
    }

    /// As [`Self::weights`], for the derivatives of orders 0 to `D − 1`.
    pub fn derivative_weights<const W: usize, const D: usize>(
        &self,
        x: f64,
    ) -> (usize, [[f64; W]; D]) {
        let width = W.min(self.len());
        let cell = self.cell(x);
        // An even number of nodes is centred on the cell, an odd number on its nearer end.
        let leans_left = width % 2 == 1 && x - self.nodes[cell] < self.nodes[cell + 1] - x;
        let first =
            (cell + usize::from(!leans_left)).saturating_sub(width / 2).min(self.len() - width);
        (first, lagrange::weights(&self.nodes[first..first + width], x))
    }

    /// The value at `x` of the polynomial through the `W` nearest `values`; of order `W`.
    pub fn interpolate<const W: usize>(&self, values: &[f64], x: f64) -> f64 {
        assert_eq!(values.len(), self.len(), "one value a node");
        let (first, weights) = self.weights::<W>(x);
        weights.iter().zip(&values[first..]).map(|(weight, value)| weight * value).sum()
    }
}

pub(crate) fn check_ends(low: f64, high: f64) -> Result<()> {
    check::finite("low", low)?;
    let allowed = high > low && (high - low).is_finite();
    let expected = format_args!("a number above {low:?}, by a finite amount");
    check::such_that("high", high, allowed, expected).map(drop)
}

pub(crate) fn crowded(field: &str, found: impl std::fmt::Display) -> Error {
    Error::input(field, found, "one that gives finite nodes which rounding can tell apart")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_odd_stencil_at_a_node_is_central() {
        let axis = Axis::uniform(0.0, 8.0, 9).unwrap();
        assert_eq!(axis.derivative_weights::<3, 2>(4.0), (3, [[0.0, 1.0, 0.0], [-0.5, 0.0, 0.5]]));
        assert_eq!([axis.weights::<3>(4.6).0, axis.weights::<4>(4.0).0], [4, 3]);
    }

    #[test]
    fn interpolation_is_exact_for_polynomials_up_to_the_ends() {
        let axis = Axis::stretched(-3.0, 2.0, 0.5, 0.7, 0.3).unwrap();
        let cubic = |x: f64| x.powi(3) - 2.0 * x;
        let values: Vec<f64> = axis.nodes().iter().map(|&x| cubic(x)).collect();
        for x in [-3.0, -0.1, 0.5, 1.99] {
            assert!((axis.interpolate::<4>(&values, x) - cubic(x)).abs() < 1e-12);
        }
    }

    #[test]
    fn a_short_axis_lowers_the_degree() {
        let axis = Axis::uniform(0.0, 1.0, 2).unwrap();
        assert_eq!(axis.interpolate::<6>(&[1.0, 3.0], 0.25), 1.5);
    }

    #[test]
    fn bad_axes_are_refused() {
        assert!(Axis::uniform(1.0, 1.0, 5).is_err());
        assert!(Axis::uniform(0.0, 1.0, 1).is_err());
        assert!(Axis::stretched(0.0, 1.0, 0.5, 1.0, 1e-300).is_err());
        assert!(Axis::new(vec![0.0, f64::NAN]).is_err());
    }
}
