//! Errors from inside loops that cannot stop.

use std::sync::OnceLock;

use crate::{Error, Result};

/// The first bad value that a closure gave. Inner loops go on with zero, and check afterwards.
#[derive(Debug, Default)]
pub struct FirstFault(OnceLock<Error>);

impl FirstFault {
    /// Keeps the `error` unless there is one already, and gives zero to go on with.
    #[cold]
    pub fn record(&self, error: impl FnOnce() -> Error) -> f64 {
        self.0.get_or_init(error);
        0.0
    }

    /// The value if it passed its check, and otherwise zero.
    #[inline]
    pub fn guard(&self, checked: Result<f64>) -> f64 {
        checked.unwrap_or_else(|error| self.record(|| error))
    }

    /// The error that was kept, if any.
    pub fn check(&self) -> Result<()> {
        self.0.get().cloned().map_or(Ok(()), Err)
    }
}
