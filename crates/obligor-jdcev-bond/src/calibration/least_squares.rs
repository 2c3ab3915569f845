//! Bounded least squares. Only this module knows the optimiser's crate.

use basin::{
    BoxBounds, ConstraintDescription, ConstraintSet, ConstraintSolveError, Constraints,
    CostFunction, DenseMatrix, Executor, Jacobian, Residual, TrustRegionReflective,
};
use obligor_core::{Error, Result};
use rayon::prelude::*;

/// Iterations between two tests of convergence, and the most such rounds.
const ITERATIONS_PER_ROUND: u64 = 6;
const MOST_ROUNDS: usize = 12;
/// The search has converged once a round gains less than this share of the sum of squares.
const LEAST_RELATIVE_GAIN: f64 = 0.02;

/// The problem, with every parameter scaled to run from 0 to 1.
#[derive(Clone, Copy)]
struct Scaled<'a> {
    bounds: &'a [[f64; 2]],
    unit_box: &'a [Vec<f64>; 2],
    difference_step: f64,
    residuals: &'a (dyn Fn(&[f64]) -> Result<Vec<f64>> + Sync),
}

impl Scaled<'_> {
    fn parameters(&self, point: &[f64]) -> Vec<f64> {
        point
            .iter()
            .zip(self.bounds)
            .map(|(coordinate, [low, high])| (low + coordinate * (high - low)).clamp(*low, *high))
            .collect()
    }
}

impl Constraints for Scaled<'_> {
    type Set = ConstraintSet<BoxBounds<Vec<f64>>>;

    fn constraints(&self) -> <Self::Set as ConstraintDescription>::Borrowed<'_> {
        ConstraintSet::new()
            .with_bounds(BoxBounds::new(Some(&self.unit_box[0]), Some(&self.unit_box[1])))
    }
}

impl CostFunction for Scaled<'_> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Error;

    fn cost(&self, point: &Vec<f64>) -> Result<f64> {
        Ok(0.5 * self.residual(point)?.iter().map(|residual| residual * residual).sum::<f64>())
    }
}

impl Residual for Scaled<'_> {
    type Param = Vec<f64>;
    type Output = Vec<f64>;
    type Error = Error;

    fn residual(&self, point: &Vec<f64>) -> Result<Vec<f64>> {
        (self.residuals)(&self.parameters(point))
    }
}

impl Jacobian for Scaled<'_> {
    type Jacobian = DenseMatrix;

    fn jacobian(&self, point: &Vec<f64>) -> Result<DenseMatrix> {
        // Each step is towards the middle of the box, so that it stays inside.
        let step = |j: usize| self.difference_step.copysign(0.5 - point[j]);
        // One past the last parameter gives the residuals at the point itself.
        let bumped_residuals = |j: usize| {
            let mut bumped = point.clone();
            if j < point.len() {
                bumped[j] += step(j);
            }
            self.residual(&bumped)
        };
        let bumped: Vec<Vec<f64>> =
            (0..=point.len()).into_par_iter().map(bumped_residuals).collect::<Result<_>>()?;
        let base = &bumped[point.len()];
        Ok(DenseMatrix::from_fn(base.len(), point.len(), |i, j| (bumped[j][i] - base[i]) / step(j)))
    }
}

/// How accurately the residuals are known.
pub(super) struct Precision {
    /// The Jacobian's finite-difference step, as a share of each parameter's range.
    pub(super) difference_step: f64,
    /// A gain of this size in the residuals is not worth another round.
    pub(super) negligible_residual: f64,
}

/// The parameters within `bounds` that make the `residuals` least, by the trust-region reflective
/// method, and whether the search converged.
pub(super) fn minimise(
    start: &[f64],
    bounds: &[[f64; 2]],
    Precision { difference_step, negligible_residual }: Precision,
    residuals: &(dyn Fn(&[f64]) -> Result<Vec<f64>> + Sync),
) -> Result<(Vec<f64>, bool)> {
    let unit_box = [0.0, 1.0].map(|side| vec![side; start.len()]);
    let problem = Scaled { bounds, unit_box: &unit_box, difference_step, residuals };
    // A start on a bound would hardly leave it.
    let inside = |(value, [low, high]): (&f64, &[f64; 2])| {
        ((value - low) / (high - low)).clamp(1e-4, 1.0 - 1e-4)
    };
    let mut point: Vec<f64> = start.iter().zip(bounds).map(inside).collect();
    let mut cost = problem.cost(&point)?;
    for _ in 0..MOST_ROUNDS {
        let solver = TrustRegionReflective::new()
            .with_absolute_scaled_gradient_tolerance(0.0)
            .with_initial_radius(0.1)
            .with_max_inner_attempts(8);
        let outcome =
            Executor::from_start(problem, solver, point).max_iter(ITERATIONS_PER_ROUND).run();
        point = outcome
            .map_err(|error| match error {
                ConstraintSolveError::Evaluation(error) => error,
                other => Error::breakdown("least squares", other),
            })?
            .param()
            .clone();
        let before = std::mem::replace(&mut cost, problem.cost(&point)?);
        if before - cost <= LEAST_RELATIVE_GAIN * before + negligible_residual.powi(2) {
            return Ok((problem.parameters(&point), true));
        }
    }
    Ok((problem.parameters(&point), false))
}
