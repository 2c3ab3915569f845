//! Short vectors, padded with zeros to a fixed length.

use std::array::from_fn;

use crate::MOST_ASSETS;

/// One number an asset, or one an axis.
pub(crate) type Point = [f64; MOST_ASSETS];

pub(crate) fn padded(values: impl IntoIterator<Item = f64>) -> Point {
    let mut values = values.into_iter();
    from_fn(|_| values.next().unwrap_or(0.0))
}

pub(crate) fn unit(axis: usize) -> Point {
    from_fn(|i| f64::from(i == axis))
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(crate) fn length(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// `a + factor · b`.
#[inline]
pub(crate) fn add_scaled<const N: usize>(a: [f64; N], factor: f64, b: [f64; N]) -> [f64; N] {
    from_fn(|i| a[i] + factor * b[i])
}

/// `Σ factors[k] · vectors[k]`.
#[inline]
pub(crate) fn linear_combination<const N: usize>(
    factors: &[f64],
    vectors: &[[f64; N]],
) -> [f64; N] {
    factors
        .iter()
        .zip(vectors)
        .fold([0.0; N], |sum, (&factor, &vector)| add_scaled(sum, factor, vector))
}

/// Gram–Schmidt in the first `measured` entries; the rest are carried along. A vector that adds
/// less than a billionth of its length, or less than `floor`, is dropped.
pub(crate) fn orthonormal<const N: usize>(
    vectors: impl IntoIterator<Item = [f64; N]>,
    measured: usize,
    floor: f64,
) -> Vec<[f64; N]> {
    let mut basis: Vec<[f64; N]> = Vec::new();
    for vector in vectors {
        // A second pass removes what rounding left of the first.
        let twice = basis.iter().chain(&basis);
        let residual = twice.fold(vector, |residual, &known| {
            add_scaled(residual, -dot(&residual[..measured], &known), known)
        });
        let size = length(&residual[..measured]);
        if size > floor.max(1e-9 * length(&vector[..measured])) {
            basis.push(residual.map(|entry| entry / size));
        }
    }
    basis
}
