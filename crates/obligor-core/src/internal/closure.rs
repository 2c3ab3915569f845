//! A user's closures, inside types that are `Clone` and `Debug`.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use crate::{Result, TimeFunction};

/// A shared closure of the type `F`.
pub struct Closure<F: ?Sized>(pub Arc<F>);

impl<F: ?Sized> Clone for Closure<F> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<F: ?Sized> Deref for Closure<F> {
    type Target = F;

    fn deref(&self) -> &F {
        &self.0
    }
}

impl<F: ?Sized> fmt::Debug for Closure<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a closure")
    }
}

/// A coefficient that depends on time alone, or on a model's state too.
#[derive(Debug, Clone)]
pub enum Varying<C> {
    /// Of time alone, which lets solvers integrate it exactly.
    Timed(TimeFunction),
    /// Of the state, by the model's own kind of closure.
    OfState(C),
}

impl<C> Varying<C> {
    /// The function of time, if the state plays no part.
    pub fn timed(&self) -> Option<&TimeFunction> {
        match self {
            Self::Timed(function) => Some(function),
            Self::OfState(_) => None,
        }
    }

    /// The value, if it never changes.
    pub fn as_constant(&self) -> Option<f64> {
        self.timed()?.as_constant()
    }

    /// Checks what can be known without the state. A closure's values are checked as they are used.
    pub fn check(
        &self,
        field: &str,
        horizon: f64,
        check: fn(&str, f64) -> Result<f64>,
    ) -> Result<()> {
        self.timed().map_or(Ok(()), |function| function.check(field, horizon, check))
    }
}
