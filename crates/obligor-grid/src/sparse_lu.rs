//! Sparse systems without symmetry, whose pattern stays the same while the values change.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::{Conj, MatMut, Par};
use obligor_core::{Error, Result};
use sprs::CsMat;

use crate::sparse::{with_pattern, zeros_at};

const STAGE: &str = "sparse LU factorisation";
/// Refinement stops at this relative residual, and gives up if a round does not shrink it enough.
const RESIDUAL: f64 = 1e-13;
const SLOWEST_CONTRACTION: f64 = 0.02;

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
    factorised: bool,
    scratch: MemBuffer,
}

impl SparseLu {
    /// A zero matrix of `size` rows with room at `entries`, which may repeat.
    ///
    /// # Errors
    /// If `size` is not from 1 to 2²⁶, an entry lies outside, or the factors do not fit in memory.
    pub fn new(size: usize, entries: impl IntoIterator<Item = (usize, usize)>) -> Result<Self> {
        let matrix = zeros_at(size, entries)?;
        let symbolic =
            with_pattern(&matrix, |pattern| factorize_symbolic_lu(pattern, Default::default()))
                .map_err(|error| Error::breakdown(STAGE, error))?;
        let needs = symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default());
        let scratch = MemBuffer::new(needs.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)));
        Ok(Self { matrix, symbolic, factors: NumericLu::new(), factorised: false, scratch })
    }

    /// Sets every entry to zero.
    pub fn clear(&mut self) {
        self.matrix.data_mut().fill(0.0);
    }

    /// Adds to one entry. Panics if it is not in the pattern.
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        *self.matrix.get_mut(row, column).expect("an entry of the pattern") += value;
    }

    /// Overwrites a right-hand side with the solution.
    ///
    /// The last factors are tried first, with iterative refinement, so a matrix that changes slowly
    /// is seldom factorised.
    ///
    /// # Errors
    /// If the matrix is singular, or holds a value that is not finite.
    pub fn solve(&mut self, side: &mut [f64]) -> Result<()> {
        let singular = || Error::breakdown(STAGE, "the matrix is singular or not finite");
        if !self.matrix.data().iter().all(|value| value.is_finite()) {
            return Err(singular());
        }
        if self.factorised && self.refine(side) {
            return Ok(());
        }
        self.factorised = with_pattern(&self.matrix, |pattern| {
            let (matrix, stack) = (
                SparseColMatRef::new(pattern, self.matrix.data()),
                MemStack::new(&mut self.scratch),
            );
            self.symbolic
                .factorize_numeric_lu(
                    &mut self.factors,
                    matrix,
                    Par::Seq,
                    stack,
                    Default::default(),
                )
                .is_ok()
        });
        if !self.factorised {
            return Err(singular());
        }
        self.divide(side);
        if side.iter().all(|value| value.is_finite()) { Ok(()) } else { Err(singular()) }
    }

    fn divide(&mut self, side: &mut [f64]) {
        let side = MatMut::from_column_major_slice_mut(side, self.matrix.rows(), 1);
        LuRef::new_unchecked(&self.symbolic, &self.factors).solve_in_place_with_conj(
            Conj::No,
            side,
            Par::Seq,
            MemStack::new(&mut self.scratch),
        );
    }

    /// Solves with the old factors, or leaves `side` alone if they are too far off.
    fn refine(&mut self, side: &mut [f64]) -> bool {
        let size = |values: &[f64]| values.iter().map(|value| value.abs()).sum::<f64>();
        let (mut solution, mut residual) = (vec![0.0; side.len()], side.to_vec());
        loop {
            let before = size(&residual);
            self.divide(&mut residual);
            solution.iter_mut().zip(&residual).for_each(|(own, change)| *own += change);
            residual.copy_from_slice(side);
            self.matrix
                .iter()
                .for_each(|(entry, (row, column))| residual[row] -= entry * solution[column]);
            let after = size(&residual);
            if after <= RESIDUAL * size(side) {
                side.copy_from_slice(&solution);
                return true;
            }
            if !after.is_finite() || after > SLOWEST_CONTRACTION * before {
                return false;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_factors_give_the_new_matrixs_solution() {
        let mut matrix = SparseLu::new(2, [(0, 0), (0, 1), (1, 1)]).unwrap();
        for corner in [2.0, 2.001, 50.0] {
            matrix.clear();
            [(0, 0, corner), (0, 1, 1.0), (1, 1, 4.0)]
                .into_iter()
                .for_each(|(i, j, entry)| matrix.add(i, j, entry));
            let mut side = [corner + 2.0, 8.0];
            matrix.solve(&mut side).unwrap();
            assert!((side[0] - 1.0).abs() + (side[1] - 2.0).abs() < 1e-12);
        }
    }
}
