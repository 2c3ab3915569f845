//! Conjugate gradients, preconditioned by an incomplete Cholesky factor with no fill.
//!
//! That factor is exact for a mass matrix on a tensor-product mesh. So the matrix of a short time
//! step, which is mostly mass, is solved to rounding in a few iterations.

use sprs::CsMat;

/// The error at which iteration stops, relative to the solution and in the matrix's own norm.
const TOLERANCE: f64 = 1e-13;
/// So many iterations cost about as much as a complete factorisation.
const MOST_ITERATIONS: usize = 30;

/// A solver for slowly changing matrices of one pattern, given as lower triangles by columns.
pub(super) struct ConjugateGradients {
    /// LDLᵀ in the matrix's pattern, with the reciprocals of D on the diagonal.
    factor: Vec<f64>,
    /// The iterations that the factor took when it was new. `None` once it needs more.
    iterations_when_new: Option<usize>,
    residual: Vec<f64>,
    direction: Vec<f64>,
    scratch: Vec<f64>,
}

/// A lower triangle by columns, each of which starts on the diagonal.
#[derive(Clone, Copy)]
struct Triangle<'a> {
    starts: &'a [usize],
    rows: &'a [usize],
    values: &'a [f64],
}

impl ConjugateGradients {
    pub(super) fn new(size: usize) -> Self {
        let zeros = || vec![0.0; size];
        let (residual, direction, scratch) = (zeros(), zeros(), zeros());
        Self { factor: Vec::new(), iterations_when_new: None, residual, direction, scratch }
    }

    /// Improves `solution` from the guess that it holds, and says whether it reached rounding.
    pub(super) fn solve(&mut self, lower: &CsMat<f64>, side: &[f64], solution: &mut [f64]) -> bool {
        if side.iter().all(|&own| own == 0.0) {
            solution.fill(0.0);
            return true;
        }
        let starts = lower.indptr();
        let matrix =
            Triangle { starts: starts.raw_storage(), rows: lower.indices(), values: lower.data() };
        if self.iterations_when_new.is_none() && !self.factorise(matrix) {
            return false;
        }
        let Some(iterations) = self.iterate(matrix, side, solution) else { return false };
        let when_new = self.iterations_when_new.unwrap_or(iterations);
        self.iterations_when_new = (iterations <= when_new).then_some(when_new);
        true
    }

    /// False if a pivot is not positive, which can happen to a positive definite matrix too.
    fn factorise(&mut self, Triangle { starts, rows, values }: Triangle) -> bool {
        let factor = &mut self.factor;
        values.clone_into(factor);
        for &[diagonal, end] in starts.array_windows() {
            if factor[diagonal].is_nan() || factor[diagonal] <= 0.0 {
                return false;
            }
            factor[diagonal] = factor[diagonal].recip();
            for slot in diagonal + 1..end {
                let multiplier = factor[slot] * factor[diagonal];
                let later = starts[rows[slot]]..starts[rows[slot] + 1];
                for below in slot..end {
                    if let Ok(offset) = rows[later.clone()].binary_search(&rows[below]) {
                        factor[later.start + offset] -= multiplier * factor[below];
                    }
                }
                factor[slot] = multiplier;
            }
        }
        true
    }

    /// The number of iterations that reach the tolerance, unless that is too many.
    fn iterate(&mut self, matrix: Triangle, side: &[f64], solution: &mut [f64]) -> Option<usize> {
        let Self { factor, residual, direction, scratch, .. } = self;
        let preconditioner = Triangle { values: factor, ..matrix };
        matrix.multiply(solution, residual);
        residual.iter_mut().zip(side).for_each(|(residual, side)| *residual = side - *residual);
        let mut last_energy = f64::INFINITY;
        for iteration in 0..MOST_ITERATIONS {
            scratch.copy_from_slice(residual);
            preconditioner.solve(scratch);
            let energy = dot(residual, scratch);
            // Squares that overflow or underflow prove nothing.
            let target = TOLERANCE.powi(2) * dot(solution, side);
            if target.is_normal() && energy <= target {
                return Some(iteration);
            }
            let kept = energy / last_energy;
            direction.iter_mut().zip(&*scratch).for_each(|(own, new)| *own = new + kept * *own);
            matrix.multiply(direction, scratch);
            let length = energy / dot(direction, scratch);
            solution.iter_mut().zip(&*direction).for_each(|(own, step)| *own += length * step);
            residual.iter_mut().zip(&*scratch).for_each(|(own, step)| *own -= length * step);
            last_energy = energy;
        }
        None
    }
}

impl<'a> Triangle<'a> {
    /// A column's diagonal, and the rows and values below it.
    #[inline(always)]
    fn column(self, index: usize) -> (f64, impl Iterator<Item = (&'a usize, &'a f64)>) {
        let [diagonal, end] = [self.starts[index], self.starts[index + 1]];
        let below = diagonal + 1..end;
        (self.values[diagonal], self.rows[below.clone()].iter().zip(&self.values[below]))
    }

    /// Multiplies by the symmetric matrix of which this is half.
    fn multiply(self, vector: &[f64], product: &mut [f64]) {
        product.fill(0.0);
        for (index, &own) in vector.iter().enumerate() {
            let (diagonal, below) = self.column(index);
            let mut sum = diagonal * own;
            for (&row, value) in below {
                sum += value * vector[row];
                product[row] += value * own;
            }
            product[index] += sum;
        }
    }

    /// Solves in place with the factor that this holds.
    fn solve(self, side: &mut [f64]) {
        for index in 0..side.len() {
            let ((reciprocal, below), own) = (self.column(index), side[index]);
            below.for_each(|(&row, value)| side[row] -= value * own);
            side[index] = own * reciprocal;
        }
        for index in (0..side.len()).rev() {
            let (_, below) = self.column(index);
            side[index] -= below.map(|(&row, value)| value * side[row]).sum::<f64>();
        }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
