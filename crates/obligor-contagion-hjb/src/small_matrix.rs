//! Linear algebra on the leading `size` entries of fixed arrays, for work done at every node.
//!
//! These functions are always inlined, so that a caller who knows the size gets unrolled loops.

use crate::{Matrix, Vector};

/// A pivot that elimination has cut to this share of its diagonal entry is zero but for rounding.
const SINGULAR_PIVOT: f64 = 1e-14;

#[inline(always)]
pub(crate) fn dot(size: usize, a: &Vector, b: &Vector) -> f64 {
    (0..size).map(|k| a[k] * b[k]).sum()
}

#[inline(always)]
pub(crate) fn vector(size: usize, entry: impl Fn(usize) -> f64) -> Vector {
    let mut vector = Vector::default();
    vector[..size].iter_mut().enumerate().for_each(|(i, own)| *own = entry(i));
    vector
}

#[inline(always)]
pub(crate) fn matrix(size: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix {
    let mut matrix = Matrix::default();
    for (i, row) in matrix[..size].iter_mut().enumerate() {
        *row = vector(size, |j| entry(i, j));
    }
    matrix
}

/// Gaussian elimination on a positive semidefinite system. An unknown whose pivot vanishes is zero.
#[inline(always)]
pub(crate) fn solve_semidefinite(size: usize, mut system: Matrix, mut right: Vector) -> Vector {
    let diagonal = vector(size, |i| system[i][i]);
    let mut inverse_pivots = Vector::default();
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

/// The determinant, by Laplace expansion.
pub(crate) fn determinant(size: usize, matrix: &Matrix) -> f64 {
    minor(&matrix[..size], (1 << size) - 1)
}

/// The determinant of `rows` in the columns whose bits are set in `columns`.
fn minor(rows: &[Vector], columns: u8) -> f64 {
    let Some((row, rest)) = rows.split_first() else { return 1.0 };
    (0..row.len())
        .filter(|column| columns >> column & 1 == 1)
        .zip([1.0, -1.0].into_iter().cycle())
        .map(|(column, sign)| sign * row[column] * minor(rest, columns & !(1 << column)))
        .sum()
}
