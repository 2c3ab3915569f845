//! How to solve, as opposed to what to solve.

use std::ops::ControlFlow;

use crate::{Monitor, Progress, Result, check};

/// The method `M` of a model crate, the accuracy wanted, and limits on the work.
///
/// The default is the model's default method at its default tolerance.
#[derive(Debug, Clone, Default)]
pub struct Settings<M> {
    method: M,
    tolerance: Option<f64>,
    effort: Option<f64>,
    monitor: Monitor,
}

impl<M> Settings<M> {
    /// Solves by `method`.
    #[must_use]
    pub fn with_method(self, method: M) -> Self {
        Self { method, ..self }
    }

    /// Asks for an absolute error of at most `tolerance` in the value. `None` is the default.
    #[must_use]
    pub fn with_tolerance(self, tolerance: impl Into<Option<f64>>) -> Self {
        Self { tolerance: tolerance.into(), ..self }
    }

    /// Multiplies the work limit by `effort`. At 1, a solver gives up after about half a minute
    /// of one core.
    ///
    /// Work is counted, not timed, so the result does not depend on the machine's speed.
    #[must_use]
    pub fn with_effort(self, effort: f64) -> Self {
        Self { effort: Some(effort), ..self }
    }

    /// Reports progress to `callback`, which cancels the work by returning `Break`.
    #[must_use]
    pub fn with_progress(
        self,
        callback: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        self.with_monitor(Monitor::new(callback))
    }

    /// Reports progress to a `monitor` that other solves may share.
    #[must_use]
    pub fn with_monitor(self, monitor: Monitor) -> Self {
        Self { monitor, ..self }
    }

    /// The method.
    pub fn method(&self) -> &M {
        &self.method
    }

    /// Where progress is reported.
    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// The tolerance asked for, or else `default`.
    ///
    /// # Errors
    /// If the tolerance asked for is not positive.
    pub fn tolerance_or(&self, default: f64) -> Result<f64> {
        self.tolerance.map_or(Ok(default), |tolerance| check::positive("tolerance", tolerance))
    }

    /// A solver's `usual` work limit, scaled by the effort asked for.
    ///
    /// # Errors
    /// If the effort is not positive.
    pub fn work_limit(&self, usual: f64) -> Result<f64> {
        Ok(usual * check::positive("effort", self.effort.unwrap_or(1.0))?)
    }
}
