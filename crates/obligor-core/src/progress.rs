//! Reporting progress, and being told to stop.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::{Error, Result};

/// How far a solver has come. A solver that refines goes through a stage once for each grid.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Progress {
    stage: &'static str,
    fraction: f64,
}

impl Progress {
    /// What the solver is doing, in a few words.
    pub fn stage(&self) -> &'static str {
        self.stage
    }

    /// The share of this stage that is done, from 0 to 1.
    pub fn fraction(&self) -> f64 {
        self.fraction
    }
}

type Callback = dyn Fn(Progress) -> ControlFlow<()> + Send + Sync;

/// Where a solver reports its progress. The default listens to nothing.
#[derive(Clone, Default)]
pub struct Monitor(Option<Arc<Callback>>);

impl Monitor {
    /// Passes each report to `callback`, which cancels the work by returning `Break`.
    ///
    /// Parallel solvers call it from several threads.
    pub fn new(callback: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(callback)))
    }

    /// Reports that `done` of the `total` parts of `stage` are done.
    ///
    /// # Errors
    /// [`Error::Cancelled`] if the callback asks to stop.
    pub fn report(&self, stage: &'static str, done: usize, total: usize) -> Result<()> {
        let Some(callback) = &self.0 else { return Ok(()) };
        match callback(Progress { stage, fraction: done as f64 / total.max(1) as f64 }) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Cancelled),
        }
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "Monitor(callback)" } else { "Monitor(silent)" })
    }
}
