//! Sparse systems without symmetry, whose pattern stays the same while the values change.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::lu::{NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::{Conj, MatMut, Par};
use obligor_core::{Error, Result};
use sprs::CsMat;

use crate::sparse::{with_pattern, zeros_at};

const STAGE: &str = "sparse LU factorisation";

/// A square matrix, solved by LU factorisation with pivoting. Its pattern is analysed once.
///
/// ```
/// let mut matrix = obligor_grid::SparseLu::new(2, [(0, 1), (1, 0), (1, 1)])?;
/// matrix.add(0, 1, 2.0);
/// matrix.add(1, 0, 4.0);
/// matrix.add(1, 1, 1.0);
/// let mut side = [6.0, 7.0];
/// matrix.solve(&mut side)?;
/// assert_eq!(side, [1.0, 3.0]);
/// # Ok::<(), obligor_grid::Error>(())
/// ```
pub struct SparseLu {
    matrix: CsMat<f64>,
    symbolic: SymbolicLu<usize>,
    factors: NumericLu<usize, f64>,
    scratch: MemBuffer,
}

impl SparseLu {
    /// A zero matrix of `size` rows with room at `entries`, which may repeat. Panics if one lies
    /// outside the matrix.
    ///
    /// # Errors
    /// If the factors do not fit in memory.
    pub fn new(size: usize, entries: impl IntoIterator<Item = (usize, usize)>) -> Result<Self> {
        let matrix = zeros_at(size, entries);
        let symbolic = with_pattern(&matrix, |pattern| factorize_symbolic_lu(pattern, Default::default()))
            .map_err(|error| Error::breakdown(STAGE, error))?;
        let needs = symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default());
        let scratch = MemBuffer::new(needs.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)));
        Ok(Self { matrix, symbolic, factors: NumericLu::new(), scratch })
    }

    /// Sets every entry to zero.
    pub fn clear(&mut self) {
        self.matrix.data_mut().fill(0.0);
    }

    /// Adds to one entry. Panics if it is not in the pattern.
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        *self.matrix.get_mut(row, column).expect("an entry of the pattern") += value;
    }

    /// Factorises the present values, and overwrites a right-hand side with the solution.
    ///
    /// # Errors
    /// If the matrix is singular, or holds a value that is not finite.
    pub fn solve(&mut self, side: &mut [f64]) -> Result<()> {
        let singular = || Error::breakdown(STAGE, "the matrix is singular or not finite");
        if !self.matrix.data().iter().all(|value| value.is_finite()) {
            return Err(singular());
        }
        with_pattern(&self.matrix, |pattern| {
            let (matrix, stack) = (SparseColMatRef::new(pattern, self.matrix.data()), MemStack::new(&mut self.scratch));
            let factors = self.symbolic.factorize_numeric_lu(&mut self.factors, matrix, Par::Seq, stack, Default::default());
            let side = MatMut::from_column_major_slice_mut(side, self.matrix.rows(), 1);
            factors.map(|factors| factors.solve_in_place_with_conj(Conj::No, side, Par::Seq, stack)).map_err(|_| singular())
        })?;
        if side.iter().all(|value| value.is_finite()) { Ok(()) } else { Err(singular()) }
    }
}
