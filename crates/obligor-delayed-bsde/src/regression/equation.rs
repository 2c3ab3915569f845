//! What the regression solver needs from a request.

use ndarray::Array2;
use obligor_core::Result;

use super::{Draws, Paths};
use crate::driver::PARTS;

/// A backward equation on one time grid.
///
/// It may come with a control variate: a known function near the solution. The solver then finds
/// only the excess over it, whose noise is smaller in proportion.
pub(crate) trait Equation: Sync {
    /// The field to blame if the driver is not finite.
    const DRIVER: &'static str;

    fn needs_summaries(&self) -> bool;

    fn batch(&self, draws: Draws) -> Result<Batch>;

    /// The driver at node `k` of path `p`, less the control variate's own driver.
    fn driver(&self, batch: &Batch, k: usize, p: usize, at: Unknowns) -> f64;

    /// What [`Self::driver`] leaves out of the true driver.
    fn neglected(&self, _batch: &Batch, _k: usize, _p: usize, _at: Unknowns) -> f64 {
        0.0
    }

    /// The discount factor over step `k`, for a part of the driver that is taken exactly.
    fn discount(&self, _k: usize) -> f64 {
        1.0
    }

    /// The driver's named parts, less the control variate's, and the exposure.
    fn observe(&self, _batch: &Batch, _k: usize, _p: usize, _at: Unknowns) -> Observation {
        Observation { parts: [0.0; PARTS], exposure: 0.0 }
    }
}

/// What is reported of one point, beside the solution.
pub(crate) struct Observation {
    /// What each adjustment gains a year.
    pub(crate) parts: [f64; PARTS],
    pub(crate) exposure: f64,
}

impl Observation {
    /// The sum of the parts.
    #[inline(always)]
    pub(crate) fn total(&self) -> f64 {
        self.parts.iter().sum()
    }
}

/// The solution at one point. The slope is in the simulated coordinate.
#[derive(Clone, Copy)]
pub(crate) struct Unknowns {
    pub(crate) value: f64,
    pub(crate) slope: f64,
    pub(crate) delayed: f64,
}

/// A set of paths, and what is known along them: a row a node and a column a path.
pub(crate) struct Batch {
    pub(crate) paths: Paths,
    /// The control variate, and its slope.
    pub(crate) control_values: Array2<f64>,
    pub(crate) control_slopes: Array2<f64>,
    /// The one-step residual of the control variate, whose mean is zero if it solves its equation.
    pub(crate) control_residuals: Array2<f64>,
    /// The part of the driver that does not depend on the solution.
    pub(crate) source: Array2<f64>,
    /// The terminal value less the control variate.
    pub(crate) terminal: Vec<f64>,
    /// What the future depends on, beside the state.
    pub(crate) coordinates: Vec<Array2<f64>>,
}

impl Batch {
    pub(crate) fn without_control(paths: Paths, terminal: Vec<f64>) -> Self {
        let zeros = || Array2::zeros(paths.states.dim());
        Self {
            control_values: zeros(),
            control_slopes: zeros(),
            control_residuals: zeros(),
            source: zeros(),
            terminal,
            coordinates: Vec::new(),
            paths,
        }
    }
}

#[inline]
pub(super) fn row(table: &Array2<f64>, k: usize) -> &[f64] {
    &table.as_slice().expect("the array is in standard order")[k * table.ncols()..][..table.ncols()]
}
