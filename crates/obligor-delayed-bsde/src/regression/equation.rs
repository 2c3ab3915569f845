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

    /// What else its driver reads along a set of paths.
    type Tables;

    fn needs_summaries(&self) -> bool;

    fn batch(&self, draws: Draws, purpose: Purpose) -> Result<Batch<Self::Tables>>;

    /// The driver at an instant of path `p`, less the control variate's own driver.
    fn driver(&self, batch: &Batch<Self::Tables>, instant: Instant, p: usize, at: Unknowns) -> f64;

    /// What [`Self::driver`] leaves out of the true driver.
    fn neglected(&self, _batch: &Batch<Self::Tables>, _k: usize, _p: usize, _at: Unknowns) -> f64 {
        0.0
    }

    /// Shows the solution's `values` before node `k` to a driver that reads them one by one.
    fn show_past(&self, _batch: &Batch<Self::Tables>, _k: usize, _values: &Array2<f64>) {}

    /// The discount factor over step `k`, for a part of the driver that is taken exactly.
    fn discount(&self, _k: usize) -> f64 {
        1.0
    }

    /// What each adjustment gains a year, less what the control variate's does.
    fn parts(
        &self,
        _batch: &Batch<Self::Tables>,
        _instant: Instant,
        _p: usize,
        _at: Unknowns,
    ) -> [f64; PARTS] {
        [0.0; PARTS]
    }

    /// The exposure at a node of path `p`, whose `time` is read exactly.
    fn exposure(
        &self,
        _batch: &Batch<Self::Tables>,
        _point: [usize; 2],
        _time: f64,
        at: Unknowns,
    ) -> f64 {
        at.value
    }

    /// The work of one path of a batch, beyond what one asset takes.
    fn nanoseconds_per_path(&self) -> f64 {
        0.0
    }
}

/// What a set of paths is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Fitting,
    Evaluation,
}

/// The solution at one point. The slope is in the simulated coordinate.
#[derive(Clone, Copy, Default)]
pub(crate) struct Unknowns {
    pub(crate) value: f64,
    pub(crate) slope: f64,
    /// That along the first of the batch's other shocks, if the driver reads it.
    pub(crate) second_slope: f64,
    pub(crate) delayed: f64,
    /// Whether each fitted value stands for what its path goes on to gain.
    pub(crate) with_foresight: bool,
}

/// A set of paths, and what is known along them: a row a node and a column a path.
pub(crate) struct Batch<T = ()> {
    pub(crate) paths: Paths,
    /// The control variate, and its slope.
    pub(crate) control_values: Array2<f64>,
    pub(crate) control_slopes: Array2<f64>,
    /// What each step gains beside the driver: the one-step residual of the control variate, whose
    /// mean is zero if it solves its equation, and any cash flow that it leaves out.
    pub(crate) control_residuals: Array2<f64>,
    /// The part of those that is a driver's half step at the step's end, if any is.
    pub(crate) late_residuals: Option<Array2<f64>>,
    /// The part of the driver that does not depend on the solution, just after each node.
    pub(crate) source: Array2<f64>,
    /// The terminal value less the control variate.
    pub(crate) terminal: Vec<f64>,
    /// What the future depends on, beside the state.
    pub(crate) coordinates: Vec<Array2<f64>>,
    /// What multiplies the spline in the state, if the solution grows in proportion to something.
    pub(crate) spline_scales: Option<Array2<f64>>,
    /// Brownian increments over each step, independent of the paths' own shocks.
    pub(crate) other_shocks: Vec<Array2<f64>>,
    /// Whether the driver reads the slope along the first of those.
    pub(crate) has_second_slope: bool,
    /// For each asset, a row whose covariance with the solution is its slope in ln S today.
    pub(crate) scores: Option<Array2<f64>>,
    pub(crate) known: KnownSums,
    pub(crate) tables: T,
}

/// Sums over the paths of what the equation has integrated itself, and no fit changes.
#[derive(Default)]
pub(crate) struct KnownSums {
    /// What is in neither the residuals nor the control variate today.
    pub(crate) excess: f64,
    /// The discounted residuals, by the adjustment that they belong to.
    pub(crate) parts: [f64; PARTS],
    /// What the nodes miss of the integral of the positive exposure.
    pub(crate) positive_exposure: f64,
}

impl<T> Batch<T> {
    pub(crate) fn without_control(paths: Paths, terminal: Vec<f64>, tables: T) -> Self {
        let zeros = || Array2::zeros(paths.states.dim());
        Self {
            control_values: zeros(),
            control_slopes: zeros(),
            control_residuals: zeros(),
            late_residuals: None,
            source: zeros(),
            terminal,
            coordinates: Vec::new(),
            spline_scales: None,
            other_shocks: Vec::new(),
            has_second_slope: false,
            scores: None,
            known: KnownSums::default(),
            tables,
            paths,
        }
    }
}

#[inline]
pub(crate) fn row(table: &Array2<f64>, k: usize) -> &[f64] {
    &table.as_slice().expect("the array is in standard order")[k * table.ncols()..][..table.ncols()]
}
