//! Sparse symmetric systems whose pattern stays the same while the values change.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LltRef, SymbolicCholesky, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use obligor_core::{Error, Result, check};
use sprs::{CsMat, TriMat};

const STAGE: &str = "sparse Cholesky factorisation";
const MOST_ROWS: usize = 1 << 26;

/// A symmetric positive definite matrix and its Cholesky factor.
///
/// The pattern is analysed once. After that, filling, factorising and solving allocate nothing.
///
/// ```
/// let entries = [(0, 0), (1, 0), (1, 1)];
/// let mut matrix = obligor_grid::SparseCholesky::new(2, entries)?;
/// for ((row, column), value) in entries.into_iter().zip([2.0, 1.0, 3.0]) {
///     let slot = matrix.slot(row, column).unwrap();
///     matrix.values_mut()[slot] = value;
/// }
/// matrix.factor()?;
/// let mut side = [4.0, 7.0];
/// matrix.solve(&mut side);
/// assert!((side[0] - 1.0).abs() < 1e-15 && (side[1] - 2.0).abs() < 1e-15);
/// # Ok::<(), obligor_grid::Error>(())
/// ```
pub struct SparseCholesky {
    /// The lower triangle, by columns.
    matrix: CsMat<f64>,
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<f64>,
    scratch: MemBuffer,
}

impl SparseCholesky {
    /// A zero matrix of `size` rows with room at `entries`, which may repeat and lie in either
    /// triangle.
    ///
    /// # Errors
    /// If `size` is not from 1 to 2²⁶, an entry lies outside, or the factor does not fit in memory.
    pub fn new(size: usize, entries: impl IntoIterator<Item = (usize, usize)>) -> Result<Self> {
        let matrix = zeros_at(size, entries.into_iter().map(|(a, b)| (a.max(b), a.min(b))))?;
        // The nodes of a mesh's elements form dense blocks, which pay off below faer's own threshold.
        let supernodal = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
            ..Default::default()
        };
        let symbolic = with_pattern(&matrix, |pattern| {
            factorize_symbolic_cholesky(pattern, Side::Lower, Default::default(), supernodal)
        })
        .map_err(|error| Error::breakdown(STAGE, error))?;
        let needs = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let scratch = MemBuffer::new(needs.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)));
        Ok(Self { factor: vec![0.0; symbolic.len_val()], matrix, symbolic, scratch })
    }

    /// Where an entry and its mirror image are kept in [`Self::values_mut`], if in the pattern.
    pub fn slot(&self, row: usize, column: usize) -> Option<usize> {
        self.matrix.nnz_index(row.max(column), row.min(column)).map(|index| index.0)
    }

    /// The matrix's values, by slot.
    pub fn values_mut(&mut self) -> &mut [f64] {
        self.matrix.data_mut()
    }

    /// The lower triangle, by columns.
    pub(crate) fn lower(&self) -> &CsMat<f64> {
        &self.matrix
    }

    /// Factorises the present values.
    ///
    /// # Errors
    /// If the matrix is not positive definite.
    pub fn factor(&mut self) -> Result<()> {
        with_pattern(&self.matrix, |pattern| {
            let factored = self.symbolic.factorize_numeric_llt(
                &mut self.factor,
                SparseColMatRef::new(pattern, self.matrix.data()),
                Side::Lower,
                Default::default(),
                Par::Seq,
                MemStack::new(&mut self.scratch),
                Default::default(),
            );
            factored.map(drop)
        })
        .map_err(|_| Error::breakdown(STAGE, "the matrix is not positive definite"))
    }

    /// Overwrites a right-hand side with the solution, using the last factorisation.
    pub fn solve(&mut self, side: &mut [f64]) {
        LltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(side, self.matrix.rows(), 1),
            Par::Seq,
            MemStack::new(&mut self.scratch),
        );
    }
}

/// A square matrix stored by columns, with zeros at `entries`.
pub(crate) fn zeros_at(
    size: usize,
    entries: impl IntoIterator<Item = (usize, usize)>,
) -> Result<CsMat<f64>> {
    check::count("size", size, 1..=MOST_ROWS)?;
    let mut triplets = TriMat::new((size, size));
    for (index, (row, column)) in entries.into_iter().enumerate() {
        check::count("", row.max(column), 0..=size - 1)
            .map_err(|error| error.inside(format_args!("entries[{index}]")))?;
        triplets.add_triplet(row, column, 0.0);
    }
    Ok(triplets.to_csc())
}

/// Lends the pattern of a matrix stored by columns to faer, without copying it.
pub(crate) fn with_pattern<T>(
    matrix: &CsMat<f64>,
    use_it: impl FnOnce(SymbolicSparseColMatRef<'_, usize>) -> T,
) -> T {
    let (size, starts) = (matrix.rows(), matrix.indptr());
    let rows = matrix.indices();
    use_it(SymbolicSparseColMatRef::new_checked(size, size, starts.raw_storage(), None, rows))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_indefinite_matrix_is_an_error() {
        let mut matrix = SparseCholesky::new(2, [(0, 0), (1, 1)]).unwrap();
        matrix.values_mut().copy_from_slice(&[1.0, -1.0]);
        assert!(matrix.factor().is_err());
        assert_eq!(matrix.slot(0, 1), None);
    }
}
