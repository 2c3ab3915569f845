//! The positive part of a sampled function.

/// Writes max(`values`, 0) to `out`, for `L` lines stored node by node on smoothly spaced nodes.
///
/// Where a line crosses zero between two nodes, both are corrected so that sums over the nodes
/// still match integrals. A scheme then loses to the kink only an error of third order, not an
/// erratic one of second.
///
/// ```
/// let line = [-0.3, 0.7, 1.7, 2.7].map(|value| [value]);
/// let mut out = [[0.0]; 4];
/// obligor_grid::positive_part(&line, &mut out);
/// // The trapezoid rule is left with only the term of its far end, 1/12.
/// assert!((out[0][0] + out[1][0] + out[2][0] + 0.5 * out[3][0] - 0.5 * 2.7 * 2.7 - 1.0 / 12.0).abs() < 1e-12);
/// ```
#[inline(always)]
pub fn positive_part<const L: usize>(values: &[[f64; L]], out: &mut [[f64; L]]) {
    out.iter_mut()
        .zip(values)
        .for_each(|(out, own)| *out = own.map(|x| if x > 0.0 { x } else { 0.0 }));
    for (i, pair) in values.windows(2).enumerate() {
        for j in (0..L).filter(|&j| (pair[0][j] > 0.0) != (pair[1][j] > 0.0)) {
            let rise = pair[0][j] - pair[1][j];
            let place = pair[0][j] / rise;
            let missed = 0.5 * rise.abs() * (place * (place - 1.0) + 1.0 / 6.0);
            out[i][j] += (1.0 - place) * missed;
            out[i + 1][j] += place * missed;
        }
    }
}
