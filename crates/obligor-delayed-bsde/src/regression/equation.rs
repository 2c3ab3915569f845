//! What the regression solver needs from a request.

use ndarray::Array2;
use obligor_core::Result;

use super::{Draws, Paths};
use crate::driver::PARTS;

/// A backward equation on one time grid.
///
/// It may come with a guide: a known function near the solution. The solver then finds only the
/// excess over it, whose noise is smaller in proportion.
pub(crate) trait Equation: Sync {
    /// The field to blame if the driver is not finite.
    const DRIVER: &'static str;

    fn needs_summaries(&self) -> bool;

    fn batch(&self, draws: Draws) -> Result<Batch>;

    /// The driver at node `k` of path `p`, less the part that the guide has already earned.
    fn driver(&self, batch: &Batch, k: usize, p: usize, at: Unknowns) -> f64;

    /// What [`Self::driver`] leaves out of the true driver.
    fn neglected(&self, _batch: &Batch, _k: usize, _p: usize, _at: Unknowns) -> f64 {
        0.0
    }

    /// The discount factor over step `k`, for a part of the driver that is taken exactly.
    fn discount(&self, _k: usize) -> f64 {
        1.0
    }

    /// The driver's named parts, less the guide's, and the exposure.
    fn observe(&self, _batch: &Batch, _k: usize, _p: usize, _at: Unknowns) -> ([f64; PARTS], f64) {
        ([0.0; PARTS], 0.0)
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
    pub(crate) guide: Array2<f64>,
    pub(crate) guide_slopes: Array2<f64>,
    /// Over each step, something whose mean is what the guide gains unexplained.
    pub(crate) defects: Array2<f64>,
    /// The part of the driver that does not depend on the solution.
    pub(crate) income: Array2<f64>,
    /// The terminal value less the guide.
    pub(crate) terminal: Vec<f64>,
    /// What the future depends on, beside the state.
    pub(crate) coordinates: Vec<Array2<f64>>,
}

impl Batch {
    pub(crate) fn unguided(paths: Paths, terminal: Vec<f64>) -> Self {
        let zeros = || Array2::zeros(paths.states.dim());
        Self {
            guide: zeros(),
            guide_slopes: zeros(),
            defects: zeros(),
            income: zeros(),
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
