//! Small dense matrices acting along one axis of a mesh.
//!
//! [`obligor_grid::along_axis`] gives the same sums. Here they are taken in tiles that stay in registers,
//! which is several times faster on the short lines of these meshes.

use ndarray::Array2;
use obligor_core::internal::simd::vectorised;
use rayon::prelude::*;

/// Work is handed to other threads in pieces of about this many values.
const GRAIN: usize = 2048;

/// Multiplies every line of `values` along one axis by `matrix`, and writes the result to `out`.
///
/// Neighbours on that axis are `stride` apart, and there are as many as `matrix` has columns.
pub(super) fn along_axis(matrix: &Array2<f64>, values: &[f64], stride: usize, out: &mut Vec<f64>) {
    let (rows, columns) = matrix.dim();
    assert!(values.len().is_multiple_of(columns * stride), "whole lines");
    // Every entry is overwritten.
    out.resize(values.len() / columns * rows, 0.0);
    let matrix = matrix.as_standard_layout();
    let mut entries = matrix.as_slice().expect("a standard layout is one slice");
    // Along the last axis the lines are the rows of one matrix, which multiplies the transpose.
    let transpose;
    if stride == 1 {
        transpose = transposed(entries, rows);
        entries = &transpose;
    }
    if values.len() < 2 * GRAIN {
        return multiply(entries, [rows, columns, stride], values, out);
    }
    let slabs = (GRAIN / (columns * stride)).max(1);
    let pieces =
        values.par_chunks(slabs * columns * stride).zip(out.par_chunks_mut(slabs * rows * stride));
    pieces.for_each(|(values, out)| multiply(entries, [rows, columns, stride], values, out));
}

fn transposed(entries: &[f64], rows: usize) -> Vec<f64> {
    let mut transpose = vec![0.0; entries.len()];
    for (i, row) in entries.chunks_exact(entries.len() / rows).enumerate() {
        transpose.chunks_exact_mut(rows).zip(row).for_each(|(line, entry)| line[i] = *entry);
    }
    transpose
}

fn multiply(entries: &[f64], [rows, columns, stride]: [usize; 3], values: &[f64], out: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            if stride == 1 {
                return product(values, entries, [values.len() / columns, columns, rows], out);
            }
            for (slab, out) in
                values.chunks_exact(columns * stride).zip(out.chunks_exact_mut(rows * stride))
            {
                product(entries, slab, [rows, columns, stride], out);
            }
        },
    );
}

/// The product of two matrices of these `sizes`: the rows, the shared size and the columns.
#[inline(always)]
fn product(left: &[f64], right: &[f64], sizes: [usize; 3], out: &mut [f64]) {
    match (sizes[0], sizes[2]) {
        (4.., 4..) => tiles::<4, 4>(left, right, sizes, out),
        (3.., 4..) => tiles::<3, 4>(left, right, sizes, out),
        (3.., 3) => tiles::<3, 3>(left, right, sizes, out),
        (_, 4..) => tiles::<1, 4>(left, right, sizes, out),
        _ => tiles::<1, 1>(left, right, sizes, out),
    }
}

/// The same in tiles of `R` rows and `C` columns, which stay in registers. The last tiles overlap the
/// ones before.
#[inline(always)]
fn tiles<const R: usize, const C: usize>(
    left: &[f64],
    right: &[f64],
    [rows, shared, columns]: [usize; 3],
    out: &mut [f64],
) {
    for tile in 0..rows.div_ceil(R) {
        let top = (tile * R).min(rows - R);
        let mut lines = [&left[..0]; R];
        for (r, line) in lines.iter_mut().enumerate() {
            *line = &left[(top + r) * shared..][..shared];
        }
        for tile in 0..columns.div_ceil(C) {
            let (first, mut sums) = ((tile * C).min(columns - C), [[0.0; C]; R]);
            for k in 0..shared {
                let others: [f64; C] = *right[k * columns + first..].first_chunk().expect("a tile");
                for r in 0..R {
                    sums[r] = plus_multiple(sums[r], lines[r][k], others);
                }
            }
            for (r, sums) in sums.iter().enumerate() {
                *out[(top + r) * columns + first..].first_chunk_mut().expect("a tile") = *sums;
            }
        }
    }
}

#[inline(always)]
fn plus_multiple<const C: usize>(mut sums: [f64; C], factor: f64, others: [f64; C]) -> [f64; C] {
    for c in 0..C {
        sums[c] += factor * others[c];
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_of_tile_gives_the_plain_sums() {
        for [rows, columns, stride] in
            (0..7 * 7 * 7).map(|k| [k / 49, k / 7 % 7, k % 7].map(|n| n + 1))
        {
            let matrix = Array2::from_shape_fn((rows, columns), |(i, j)| (3 * i + j * j) as f64);
            let values: Vec<f64> = (0..5 * columns * stride).map(|k| (k * k % 17) as f64).collect();
            let (mut tiled, mut plain) = (vec![f64::NAN; 9], Vec::new());
            along_axis(&matrix, &values, stride, &mut tiled);
            obligor_grid::along_axis(&matrix, &values, stride, &mut plain);
            assert_eq!(tiled, plain);
        }
    }
}
