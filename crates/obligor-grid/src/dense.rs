//! Small dense matrices acting on tensor grids.

use ndarray::Array2;
use obligor_core::internal::simd::vectorised;
use rayon::prelude::*;

/// Work is handed to other threads in pieces of about this many values.
const GRAIN: usize = 2048;

/// Multiplies every line of `values` along one axis by `matrix`, and writes the result to `out`.
///
/// Neighbours on that axis are `stride` apart, and there are as many as `matrix` has columns.
///
/// ```
/// let difference = ndarray::array![[-1.0, 1.0]];
/// let mut out = Vec::new();
/// obligor_grid::along_axis(&difference, &[1.0, 2.0, 4.0, 8.0], 2, &mut out);
/// assert_eq!(out, [3.0, 6.0]);
/// ```
pub fn along_axis(matrix: &Array2<f64>, values: &[f64], stride: usize, out: &mut Vec<f64>) {
    let ((rows, columns), matrix) = (matrix.dim(), matrix.as_standard_layout());
    let entries = matrix.as_slice().expect("a standard layout is one slice");
    assert!(values.len().is_multiple_of(columns * stride), "whole lines");
    out.clear();
    out.resize(values.len() / columns * rows, 0.0);
    if values.len() < 2 * GRAIN {
        return multiply(entries, [rows, columns, stride], values, out);
    }
    let slabs = (GRAIN / (columns * stride)).max(1);
    let pieces =
        values.par_chunks(slabs * columns * stride).zip(out.par_chunks_mut(slabs * rows * stride));
    pieces.for_each(|(values, out)| multiply(entries, [rows, columns, stride], values, out));
}

fn multiply(entries: &[f64], [rows, columns, stride]: [usize; 3], values: &[f64], out: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            for (slab, out) in
                values.chunks_exact(columns * stride).zip(out.chunks_exact_mut(rows * stride))
            {
                for (row, out) in entries.chunks_exact(columns).zip(out.chunks_exact_mut(stride)) {
                    if let [only] = out {
                        *only = row.iter().zip(slab).map(|(entry, value)| entry * value).sum();
                        continue;
                    }
                    for (entry, line) in row.iter().zip(slab.chunks_exact(stride)) {
                        out.iter_mut().zip(line).for_each(|(out, value)| *out += entry * value);
                    }
                }
            }
        },
    );
}

/// The largest modulus of a square matrix's eigenvalues, from above, as the 2¹⁶-th root of the size
/// of its 2¹⁶-th power.
pub fn spectral_radius(matrix: &Array2<f64>) -> f64 {
    let (mut power, mut log_radius) = (matrix.clone(), 0.0);
    for squarings in 0..=16 {
        let size = power.abs().sum();
        if size == 0.0 {
            return 0.0;
        }
        log_radius += size.ln() / f64::from(1 << squarings);
        power /= size;
        power = power.dot(&power);
    }
    log_radius.exp()
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::spectral_radius;

    #[test]
    fn the_radius_ignores_size_that_does_not_last() {
        assert!((spectral_radius(&array![[0.0, 100.0], [-0.04, 0.0]]) - 2.0).abs() < 1e-3);
        assert_eq!(spectral_radius(&array![[0.0, 5.0], [0.0, 0.0]]), 0.0);
    }
}
