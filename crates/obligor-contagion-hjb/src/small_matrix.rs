//! Linear algebra on the leading `size` entries of fixed arrays, for work done at every node.
//!
//! These functions are always inlined, so that a caller who knows the size gets unrolled loops.

use crate::{Matrix, Vector};

/// A pivot that elimination has cut to this share of its diagonal entry is zero but for rounding.
const SINGULAR_PIVOT: f64 = 1e-14;

#[inline(always)]
pub(crate) fn dot(size: usize, a: &[f64], b: &[f64]) -> f64 {
    let mut sum = 0.0;
    for (a, b) in a[..size].iter().zip(&b[..size]) {
        sum += a * b;
    }
    sum
}

#[inline(always)]
pub(crate) fn vector<const N: usize>(size: usize, entry: impl Fn(usize) -> f64) -> Vector<N> {
    let mut vector = [0.0; N];
    vector[..size].iter_mut().enumerate().for_each(|(i, own)| *own = entry(i));
    vector
}

#[inline(always)]
pub(crate) fn matrix<const N: usize>(
    size: usize,
    entry: impl Fn(usize, usize) -> f64,
) -> Matrix<N> {
    let mut matrix = [[0.0; N]; N];
    for (i, row) in matrix[..size].iter_mut().enumerate() {
        *row = vector(size, |j| entry(i, j));
    }
    matrix
}

/// Gaussian elimination on a positive semidefinite system. An unknown whose pivot vanishes is zero.
#[inline(always)]
pub(crate) fn solve_semidefinite<const N: usize>(
    size: usize,
    mut system: Matrix<N>,
    mut right: Vector<N>,
) -> Vector<N> {
    let diagonal = vector::<N>(size, |i| system[i][i]);
    let mut inverse_pivots = [0.0; N];
    for i in 0..size {
        let pivot = system[i][i];
        inverse_pivots[i] = if pivot > SINGULAR_PIVOT * diagonal[i] { pivot.recip() } else { 0.0 };
        for k in i + 1..size {
            let factor = system[k][i] * inverse_pivots[i];
            system[k] = vector(size, |j| system[k][j] - factor * system[i][j]);
            right[k] -= factor * right[i];
        }
    }
    for i in (0..size).rev() {
        let known: f64 = (i + 1..size).map(|k| system[i][k] * right[k]).sum();
        right[i] = (right[i] - known) * inverse_pivots[i];
    }
    right
}

/// The determinant, by elimination with partial pivoting.
pub(crate) fn determinant<const N: usize>(size: usize, mut matrix: Matrix<N>) -> f64 {
    let mut product = 1.0;
    for i in 0..size {
        let larger = |&a: &usize, &b: &usize| matrix[a][i].abs().total_cmp(&matrix[b][i].abs());
        let pivot = (i..size).max_by(larger).unwrap_or(i);
        matrix.swap(i, pivot);
        product *= if pivot == i { matrix[i][i] } else { -matrix[i][i] };
        if matrix[i][i] == 0.0 {
            break;
        }
        for k in i + 1..size {
            let factor = matrix[k][i] / matrix[i][i];
            matrix[k] = vector(size, |j| matrix[k][j] - factor * matrix[i][j]);
        }
    }
    product
}
