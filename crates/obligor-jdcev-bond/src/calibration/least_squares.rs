//! Bounded least squares. Only this module knows the optimiser's crate.

use basin::{
    BoxBounds, ConstraintDescription, ConstraintSet, ConstraintSolveError, Constraints,
    CostFunction, DenseMatrix, Executor, Jacobian, Residual, TrustRegionReflective,
};
use obligor_core::{Error, Result};
use rayon::prelude::*;

/// Iterations between two looks at the progress, and the most such rounds.
const ROUND: u64 = 6;
const MOST_ROUNDS: usize = 12;
/// The search has settled once a round gains less than this share of the sum of squares.
const SETTLED: f64 = 0.02;

/// The problem, with every parameter scaled to run from 0 to 1.
#[derive(Clone, Copy)]
struct Scaled<'a> {
    bounds: &'a [[f64; 2]],
    corners: &'a [Vec<f64>; 2],
    nudge: f64,
    residuals: &'a (dyn Fn(&[f64]) -> Result<Vec<f64>> + Sync),
}

impl Scaled<'_> {
    fn parameters(&self, shares: &[f64]) -> Vec<f64> {
        shares
            .iter()
            .zip(self.bounds)
            .map(|(share, [low, high])| (low + share * (high - low)).clamp(*low, *high))
            .collect()
    }
}

impl Constraints for Scaled<'_> {
    type Set = ConstraintSet<BoxBounds<Vec<f64>>>;

    fn constraints(&self) -> <Self::Set as ConstraintDescription>::Borrowed<'_> {
        ConstraintSet::new()
            .with_bounds(BoxBounds::new(Some(&self.corners[0]), Some(&self.corners[1])))
    }
}

impl CostFunction for Scaled<'_> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Error;

    fn cost(&self, shares: &Vec<f64>) -> Result<f64> {
        Ok(0.5 * self.residual(shares)?.iter().map(|residual| residual * residual).sum::<f64>())
    }
}

impl Residual for Scaled<'_> {
    type Param = Vec<f64>;
    type Output = Vec<f64>;
    type Error = Error;

    fn residual(&self, shares: &Vec<f64>) -> Result<Vec<f64>> {
        (self.residuals)(&self.parameters(shares))
    }
}

impl Jacobian for Scaled<'_> {
    type Jacobian = DenseMatrix;

    fn jacobian(&self, shares: &Vec<f64>) -> Result<DenseMatrix> {
        let nudge = |j: usize| self.nudge.copysign(0.5 - shares[j]);
        // One past the last parameter is the point itself.
        let nudged = |j: usize| {
            self.residual(
                &shares
                    .iter()
                    .enumerate()
                    .map(|(i, share)| share + if i == j { nudge(j) } else { 0.0 })
                    .collect(),
            )
        };
        let all: Vec<Vec<f64>> =
            (0..=shares.len()).into_par_iter().map(nudged).collect::<Result<_>>()?;
        let here = &all[shares.len()];
        Ok(DenseMatrix::from_fn(here.len(), shares.len(), |i, j| (all[j][i] - here[i]) / nudge(j)))
    }
}

/// The parameters within `bounds` that make the `residuals` least, and whether the search settled.
///
/// Slopes are taken over a share `nudge` of each range. Residuals of `enough` are not worth a round.
pub(super) fn minimise(
    start: &[f64],
    bounds: &[[f64; 2]],
    [nudge, enough]: [f64; 2],
    residuals: &(dyn Fn(&[f64]) -> Result<Vec<f64>> + Sync),
) -> Result<(Vec<f64>, bool)> {
    let corners = [0.0, 1.0].map(|side| vec![side; start.len()]);
    let problem = Scaled { bounds, corners: &corners, nudge, residuals };
    // A start on a bound would hardly leave it.
    let inside = |(value, [low, high]): (&f64, &[f64; 2])| {
        ((value - low) / (high - low)).clamp(1e-4, 1.0 - 1e-4)
    };
    let mut shares: Vec<f64> = start.iter().zip(bounds).map(inside).collect();
    let mut cost = problem.cost(&shares)?;
    for _ in 0..MOST_ROUNDS {
        let solver = TrustRegionReflective::new()
            .with_absolute_scaled_gradient_tolerance(0.0)
            .with_initial_radius(0.1)
            .with_max_inner_attempts(8);
        let outcome = Executor::from_start(problem, solver, shares).max_iter(ROUND).run();
        shares = outcome
            .map_err(|error| match error {
                ConstraintSolveError::Evaluation(own) => own,
                other => Error::breakdown("least squares", other),
            })?
            .param()
            .clone();
        let before = std::mem::replace(&mut cost, problem.cost(&shares)?);
        if before - cost <= SETTLED * before + enough * enough {
            return Ok((problem.parameters(&shares), true));
        }
    }
    Ok((problem.parameters(&shares), false))
}
