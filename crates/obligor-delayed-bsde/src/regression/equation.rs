//! What the regression solver needs from a request.

use ndarray::Array2;
use obligor_core::Result;

use super::{Draws, Instant, Paths};
use crate::driver::PARTS;

/// A backward equation on one time grid.
///
/// It may come with a control variate: a known function near the solution. The solver then finds
/// only the excess over it, whose noise is smaller in proportion.
pub(crate) trait Equation: Sync {
    /// The field to blame if the driver is not finite.
    const DRIVER: &'static str;

    fn needs_summaries(&self) -> bool;

    fn batch(&self, draws: Draws, purpose: Purpose) -> Result<Batch>;

    /// The driver at an instant of path `p`, less the control variate's own driver.
    fn driver(&self, batch: &Batch, instant: Instant, p: usize, at: Unknowns) -> f64;

    /// What [`Self::driver`] leaves out of the true driver.
    fn neglected(&self, _batch: &Batch, _k: usize, _p: usize, _at: Unknowns) -> f64 {
        0.0
    }

    /// The discount factor over step `k`, for a part of the driver that is taken exactly.
    fn discount(&self, _k: usize) -> f64 {
        1.0
    }

    /// What each adjustment gains a year, less what the control variate's does.
    fn parts(&self, _batch: &Batch, _instant: Instant, _p: usize, _at: Unknowns) -> [f64; PARTS] {
        [0.0; PARTS]
    }

    /// The exposure at `time`, given the solution and its delayed value.
    fn exposure(&self, _time: f64, value: f64, _delayed: f64) -> f64 {
        value
    }
}

/// What a set of paths is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Fitting,
    Evaluation,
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
    /// What each step gains beside the driver: the one-step residual of the control variate, whose
    /// mean is zero if it solves its equation, and any cash flow that it leaves out.
    pub(crate) control_residuals: Array2<f64>,
    /// The part of the driver that does not depend on the solution, just after each node.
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
