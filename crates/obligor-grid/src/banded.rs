//! Banded matrices, and differential operators in that form.

use std::ops::Add;

use crate::{Axis, lagrange};

/// The coefficients of `a u″ + b u′ + c u` at a point. Terms add up with `+`.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Terms([f64; 3]);

impl Terms {
    /// `a u″`.
    pub fn diffusion(a: f64) -> Self {
        Self([0.0, 0.0, a])
    }

    /// `b u′`.
    pub fn drift(b: f64) -> Self {
        Self([0.0, b, 0.0])
    }

    /// `c u`.
    pub fn reaction(c: f64) -> Self {
        Self([c, 0.0, 0.0])
    }
}

impl Add for Terms {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|order| self.0[order] + other.0[order]))
    }
}

/// A square matrix with `W` diagonals, an odd number, centred on the main one.
#[derive(Debug, Clone, PartialEq)]
pub struct Banded<const W: usize> {
    rows: Vec<[f64; W]>,
}

impl<const W: usize> Banded<W> {
    /// How many diagonals lie on each side of the main one.
    pub(crate) const REACH: usize = {
        assert!(W % 2 == 1, "a band has an odd number of diagonals");
        W / 2
    };

    /// The zero matrix with `size` rows.
    pub fn zeros(size: usize) -> Self {
        Self { rows: vec![[0.0; W]; size] }
    }

    /// Central differences of order `W − 1` for the operator with `terms` at each node.
    ///
    /// Stencils narrow towards the ends to stay central, down to second order, and the two end
    /// rows keep only the reaction. That freezes the coordinate there; use [`Self::set`] for any
    /// other condition.
    pub fn operator(axis: &Axis, terms: impl FnMut(f64) -> Terms) -> Self {
        Self::operator_with_kink(axis, None, terms)
    }

    /// As [`Self::operator`], for values that may have a `kink` at the node with that index. The
    /// stencils of the other nodes narrow towards it too, and do not cross it.
    pub fn operator_with_kink(
        axis: &Axis,
        kink: Option<usize>,
        mut terms: impl FnMut(f64) -> Terms,
    ) -> Self {
        let nodes = axis.nodes();
        let row = |(i, &x): (usize, &f64)| {
            let to_kink = kink.filter(|&own| own != i).map_or(usize::MAX, |own| own.abs_diff(i));
            let reach = Self::REACH.min(i).min(nodes.len() - 1 - i).min(to_kink);
            let [_, first, second] = lagrange::weights::<W, 3>(&nodes[i - reach..=i + reach], x);
            let Terms([reaction, drift, diffusion]) = terms(x);
            let mut row = [0.0; W];
            for j in (0..=2 * reach).filter(|&j| j != reach) {
                row[Self::REACH - reach + j] = drift * first[j] + diffusion * second[j];
            }
            // Derivatives of a constant then vanish to rounding.
            row[Self::REACH] = reaction - row.iter().sum::<f64>();
            row
        };
        Self { rows: nodes.iter().enumerate().map(row).collect() }
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn rows(&self) -> &[[f64; W]] {
        &self.rows
    }

    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.rows.clone_from(&other.rows);
    }

    pub(crate) fn add_to_diagonal(&mut self, shift: f64) {
        self.rows.iter_mut().for_each(|row| row[Self::REACH] += shift);
    }

    pub(crate) fn add_multiple(&mut self, weight: f64, other: &Self) {
        let pairs = self.rows.as_flattened_mut().iter_mut().zip(other.rows.as_flattened());
        pairs.for_each(|(own, other)| *own += weight * other);
    }

    /// Makes it the matrix for the same nodes in the opposite order.
    pub(crate) fn reverse(&mut self) {
        self.rows.as_flattened_mut().reverse();
    }

    /// Sets one entry. Panics if it lies outside the band or the matrix.
    pub fn set(&mut self, row: usize, column: usize, value: f64) {
        assert!(column < self.size() && row.abs_diff(column) <= Self::REACH, "outside the band");
        self.rows[row][column + Self::REACH - row] = value;
    }

    /// Sets row i to the sum of those of `parts`, each times its entry in `weights(i)`.
    pub fn mix<const N: usize>(
        &mut self,
        parts: [&Self; N],
        mut weights: impl FnMut(usize) -> [f64; N],
    ) {
        for (i, row) in self.rows.iter_mut().enumerate() {
            *row = combine(&weights(i), &parts.map(|part| part.rows[i]));
        }
    }

    /// The transpose, which carries a backward equation's adjoint forwards.
    #[must_use]
    pub fn transposed(&self) -> Self {
        let mut transpose = Self::zeros(self.size());
        for (i, row) in self.rows.iter().enumerate() {
            for j in i.saturating_sub(Self::REACH)..self.size().min(i + Self::REACH + 1) {
                transpose.set(j, i, row[j + Self::REACH - i]);
            }
        }
        transpose
    }

    /// Multiplies `L` vectors at once, stored node by node, and writes the results to `product`.
    #[inline(always)]
    pub fn apply<const L: usize>(&self, vectors: &[[f64; L]], product: &mut [[f64; L]]) {
        let (size, reach) = (self.size(), Self::REACH);
        assert!(vectors.len() == size && product.len() == size, "one entry a row");
        for (i, (row, out)) in self.rows.iter().zip(product).enumerate() {
            *out = if i >= reach && i + reach < size {
                combine(row, &vectors[i - reach..][..W])
            } else {
                combine(&row[reach.saturating_sub(i)..], &vectors[i.saturating_sub(reach)..])
            };
        }
    }
}

#[inline(always)]
fn combine<const L: usize>(weights: &[f64], vectors: &[[f64; L]]) -> [f64; L] {
    let add = |sum: [f64; L], (weight, v): (&f64, &[f64; L])| {
        std::array::from_fn(|lane| sum[lane] + weight * v[lane])
    };
    weights.iter().zip(vectors).fold([0.0; L], add)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error_at_centre<const W: usize>(step: f64) -> f64 {
        let axis = Axis::stretched(-2.0, 3.0, 0.3, 1.0, step).unwrap();
        let terms = |x: f64| Terms::diffusion(2.0) + Terms::drift(x) + Terms::reaction(-1.0);
        let values: Vec<[f64; 1]> = axis.nodes().iter().map(|x| [x.exp()]).collect();
        let mut product = values.clone();
        Banded::<W>::operator(&axis, terms).apply(&values, &mut product);
        (product[axis.cell(0.3)][0] - 1.3 * 0.3_f64.exp()).abs()
    }

    fn assert_order<const W: usize>() {
        let errors = [0.16, 0.08, 0.04].map(error_at_centre::<W>);
        for pair in errors.windows(2) {
            let order = (pair[0] / pair[1]).log2();
            assert!((order - (W - 1) as f64).abs() < 0.2, "width {W}: order {order}");
        }
    }

    #[test]
    fn operators_have_their_order_on_a_stretched_axis() {
        assert_order::<3>();
        assert_order::<5>();
        assert_order::<7>();
    }

    #[test]
    fn the_transpose_is_the_adjoint() {
        let axis = Axis::uniform(0.0, 1.0, 9).unwrap();
        let matrix = Banded::<5>::operator(&axis, |x| Terms::diffusion(x) + Terms::drift(1.0));
        let sample = |f: fn(f64) -> f64| axis.nodes().iter().map(|&x| [f(x)]).collect::<Vec<_>>();
        let form = |matrix: &Banded<5>, left: &[[f64; 1]], right: &[[f64; 1]]| {
            let mut product = right.to_vec();
            matrix.apply(right, &mut product);
            left.iter().zip(&product).map(|(l, p)| l[0] * p[0]).sum::<f64>()
        };
        let (u, v) = (sample(f64::sin), sample(f64::exp));
        assert!((form(&matrix, &u, &v) - form(&matrix.transposed(), &v, &u)).abs() < 1e-11);
    }
}
