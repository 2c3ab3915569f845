//! Reading a tensor-product grid between its nodes.

/// The sum of `values`, each weighted by the product of its weights along the `axes`.
///
/// Each axis is the distance between neighbours in `values`, and the weights of its first nodes.
/// To start at another node, pass the slice from there on.
///
/// ```
/// // Two rows of three: the mean of the rows, at the middle of the first two columns.
/// let values = [1.0, 2.0, 0.0, 3.0, 6.0, 0.0];
/// assert_eq!(obligor_grid::contract(&values, &[(1, [0.5, 0.5]), (3, [0.5, 0.5])]), 3.0);
/// ```
#[inline]
pub fn contract<W: AsRef<[f64]>>(values: &[f64], axes: &[(usize, W)]) -> f64 {
    let line = |values: &[f64], axis| weighted_sum(axis, |place| values[place]);
    // The usual cases are written out, so that they inline and unroll.
    match axes {
        [] => values[0],
        [only] => line(values, only),
        [inner, outer] => weighted_sum(outer, |place| line(&values[place..], inner)),
        [inner @ .., outer] => weighted_sum(outer, |place| contract(&values[place..], inner)),
    }
}

#[inline(always)]
fn weighted_sum<W: AsRef<[f64]>>(axis: &(usize, W), value: impl Fn(usize) -> f64) -> f64 {
    let (stride, weights) = axis;
    weights.as_ref().iter().enumerate().map(|(node, weight)| weight * value(node * stride)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_of_lines_gives_the_product_of_their_sums() {
        let values: Vec<f64> =
            (0..24).map(|i| f64::from((1 + i % 2) * (1 + i / 2 % 3) * (1 + i / 6))).collect();
        let axes: [(usize, &[f64]); 3] = [(6, &[1.0; 4]), (1, &[1.0, 2.0]), (2, &[0.0, 1.0, 1.0])];
        assert_eq!(contract(&values, &axes), 10.0 * 5.0 * 5.0);
    }
}
