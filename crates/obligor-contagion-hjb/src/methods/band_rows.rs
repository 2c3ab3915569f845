//! A difference operator along one axis, of which only each row's band is kept.

use ndarray::Array2;
use obligor_core::internal::simd::vectorised;

/// The weights of some neighbouring nodes.
#[derive(Debug, Clone)]
pub(super) struct Band {
    /// The index of the first of them.
    pub(super) first: usize,
    pub(super) weights: Vec<f64>,
}

impl Band {
    /// Each node's index and weight.
    #[inline(always)]
    pub(super) fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        (self.first..).zip(self.weights.iter().copied())
    }

    /// The weights of all `count` nodes.
    pub(super) fn padded(&self, count: usize) -> Vec<f64> {
        let mut all = vec![0.0; count];
        all[self.first..][..self.weights.len()].copy_from_slice(&self.weights);
        all
    }
}

impl AsRef<[f64]> for Band {
    fn as_ref(&self) -> &[f64] {
        &self.weights
    }
}

/// A square matrix whose rows add up to zero.
#[derive(Debug)]
pub(super) struct BandRows(pub(super) Vec<Band>);

impl BandRows {
    pub(super) fn new(matrix: &Array2<f64>) -> Self {
        let band = |(own, row): (usize, Vec<f64>)| {
            let first = row.iter().position(|&weight| weight != 0.0).unwrap_or(own);
            let last = row.iter().rposition(|&weight| weight != 0.0).unwrap_or(own);
            Band { first, weights: row[first..=last].to_vec() }
        };
        Self(matrix.rows().into_iter().map(|row| row.to_vec()).enumerate().map(band).collect())
    }

    /// The farthest that a row reaches from the diagonal.
    pub(super) fn reach(&self) -> usize {
        let of_row = |(own, band): (usize, &Band)| {
            own.abs_diff(band.first).max(own.abs_diff(band.first + band.weights.len() - 1))
        };
        self.0.iter().enumerate().map(of_row).max().unwrap_or(0)
    }

    /// Adds the operator on each line of `values`, whose nodes are `stride` apart.
    ///
    /// It weights differences of values. Next to zero the weights pass 10¹², and would otherwise
    /// magnify the rounding of the values themselves.
    fn add_product(&self, values: &[f64], stride: usize, sums: &mut [f64]) {
        let slab = stride * self.0.len();
        vectorised(
            #[inline(always)]
            || {
                for (values, sums) in values.chunks_exact(slab).zip(sums.chunks_exact_mut(slab)) {
                    let lines = values.chunks_exact(stride).zip(sums.chunks_exact_mut(stride));
                    for (band, (own, sums)) in self.0.iter().zip(lines) {
                        if let ([own], [sum]) = (own, &mut *sums) {
                            let terms = band.weights.iter().zip(&values[band.first..]);
                            *sum += terms.map(|(w, other)| w * (other - own)).sum::<f64>();
                            continue;
                        }
                        for (node, weight) in band.entries() {
                            let pairs = own.iter().zip(&values[node * stride..]);
                            for (sum, (own, other)) in sums.iter_mut().zip(pairs) {
                                *sum += weight * (other - own);
                            }
                        }
                    }
                }
            },
        );
    }

    /// Writes the operator on each line of `values` to `out`.
    pub(super) fn apply(&self, values: &[f64], stride: usize, out: &mut Vec<f64>) {
        out.clear();
        out.resize(values.len(), 0.0);
        self.add_product(values, stride, out);
    }
}
