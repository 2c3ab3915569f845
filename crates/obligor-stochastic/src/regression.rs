//! Least squares for conditional expectations.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, MatRef, Par};
use obligor_core::internal::simd::vectorised;

/// Added to the diagonal of the scaled normal equations. A column then counts only where it
/// differs from the others by a thousandth of its size.
const RIDGE: f64 = 1e-6;

/// Columns of explanatory values, with a row for each path. The storage is kept between uses.
///
/// ```
/// let xs = [0.0, 1.0, 2.0, 3.0];
/// let mut regressors = obligor_stochastic::Regressors::default();
/// regressors.clear(4);
/// regressors.push([1.0; 4]);
/// regressors.push(xs);
/// let line = regressors.fit(&xs.map(|x| 5.0 - 2.0 * x));
/// assert!((line[0] - 5.0).abs() + (line[1] + 2.0).abs() < 1e-8);
/// ```
#[derive(Debug, Clone, Default)]
pub struct Regressors {
    rows: usize,
    entries: Vec<f64>,
}

impl Regressors {
    /// Drops every column. The next ones will have `rows` entries.
    pub fn clear(&mut self, rows: usize) {
        self.rows = rows;
        self.entries.clear();
    }

    /// The number of columns.
    pub fn count(&self) -> usize {
        self.entries.len() / self.rows.max(1)
    }

    /// Adds a column. Panics unless it has one entry a row.
    #[inline]
    pub fn push(&mut self, column: impl IntoIterator<Item = f64>) {
        let before = self.entries.len();
        self.entries.extend(column);
        assert_eq!(self.entries.len() - before, self.rows, "one entry a row");
    }

    /// Adds the product of an earlier `column` with `factors`, one a row.
    #[inline]
    pub fn push_product(&mut self, column: usize, factors: impl IntoIterator<Item = f64>) {
        let before = self.entries.len();
        self.entries.extend_from_within(column * self.rows..(column + 1) * self.rows);
        self.entries[before..].iter_mut().zip(factors).for_each(|(entry, factor)| *entry *= factor);
    }

    /// Multiplies each row of the columns so far by its entry in `factors`.
    pub fn scale_rows(&mut self, factors: &[f64]) {
        for column in self.entries.chunks_exact_mut(self.rows.max(1)) {
            column.iter_mut().zip(factors).for_each(|(entry, factor)| *entry *= factor);
        }
    }

    /// The coefficients that best fit `response`; NaN if an entry is not finite.
    ///
    /// Columns may be zero or repeat one another. A small ridge keeps the solution stable, and one
    /// round of iterative refinement removes its bias from all but such directions.
    pub fn fit(&self, response: &[f64]) -> Vec<f64> {
        self.fit_shrunk(response, self.count(), 0.0)
    }

    /// As [`Self::fit`], but the coefficients from the column `first` on are shrunk towards zero, by a
    /// `ridge` that is a share of each column's sum of squares.
    pub fn fit_shrunk(&self, response: &[f64], first: usize, ridge: f64) -> Vec<f64> {
        let (count, full) = (self.count(), BlockStructure::Rectangular);
        let design = MatRef::from_column_major_slice(&self.entries, self.rows, count);
        let (mut gram, mut right_side) = (Mat::zeros(count, count), Mat::zeros(count, 1));
        matmul(
            &mut gram,
            BlockStructure::TriangularLower,
            Accum::Replace,
            design.transpose(),
            full,
            design,
            full,
            1.0,
            Par::Seq,
        );
        let response = MatRef::from_column_major_slice(response, self.rows, 1);
        faer::linalg::matmul::matmul(
            &mut right_side,
            Accum::Replace,
            design.transpose(),
            response,
            1.0,
            Par::Seq,
        );

        let scales: Vec<f64> = (0..count)
            .map(|i| gram[(i, i)])
            .map(|square: f64| if square > 1e-280 { square.sqrt().recip() } else { 0.0 })
            .collect();
        let mut factor = Mat::from_fn(count, count, |i, j| {
            let ridge = if i < first { RIDGE } else { RIDGE + ridge };
            gram[(i, j)] * scales[i] * scales[j] + if i == j { ridge } else { 0.0 }
        });
        let mut scratch = MemBuffer::new(llt::factor::cholesky_in_place_scratch::<f64>(
            count,
            Par::Seq,
            Default::default(),
        ));
        let stack = MemStack::new(&mut scratch);
        if llt::factor::cholesky_in_place(
            factor.as_mut(),
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .is_err()
        {
            return vec![f64::NAN; count];
        }
        let mut solution = Mat::zeros(count, 1);
        for _ in 0..2 {
            solution = Mat::from_fn(count, 1, |i, _| {
                right_side[(i, 0)] * scales[i] + RIDGE * solution[(i, 0)]
            });
            llt::solve::solve_in_place(factor.as_ref(), solution.as_mut(), Par::Seq, stack);
        }
        (0..count).map(|i| solution[(i, 0)] * scales[i]).collect()
    }

    /// Writes to `out` the sum of the columns from `first` on, times their `coefficients`.
    pub fn combine(&self, first: usize, coefficients: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        vectorised(
            #[inline(always)]
            || {
                for (column, coefficient) in
                    self.entries.chunks_exact(self.rows).skip(first).zip(coefficients)
                {
                    out.iter_mut().zip(column).for_each(|(out, entry)| *out += coefficient * entry);
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zero_and_repeated_columns_do_no_harm() {
        let (xs, mut regressors, mut fitted) = ([1.0, 2.0, 4.0], Regressors::default(), [0.0; 3]);
        regressors.clear(3);
        [xs, [0.0; 3], xs.map(|x| 1e9 * x)].into_iter().for_each(|column| regressors.push(column));
        regressors.push_product(0, xs);
        regressors.combine(0, &regressors.fit(&xs.map(|x| x * x - x)), &mut fitted);
        assert!(fitted.iter().zip(xs).all(|(fit, x)| (fit - x * x + x).abs() < 1e-7));
    }
}
