//! Volatilities and dividends that may depend on time, the spot or the whole path.

use std::fmt;
use std::sync::Arc;

use obligor_core::{Result, TimeFunction};

use crate::Path;

pub(crate) type Functional = Arc<dyn Fn(&Path) -> f64 + Send + Sync>;

/// A number, a [`TimeFunction`], or a closure. The first two convert into it.
///
/// The less that it depends on, the cheaper the method that can be used.
#[derive(Clone)]
pub struct Coefficient(Shape);

#[derive(Clone)]
enum Shape {
    Timed(TimeFunction),
    Local(Arc<dyn Fn(f64, f64) -> f64 + Send + Sync>),
    OfPath(Functional),
}

impl Coefficient {
    /// A function of the time and the spot.
    pub fn from_fn(function: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Shape::Local(Arc::new(function)))
    }

    /// A function of the path so far.
    pub fn from_path(function: impl Fn(&Path) -> f64 + Send + Sync + 'static) -> Self {
        Self(Shape::OfPath(Arc::new(function)))
    }

    #[inline]
    pub(crate) fn on(&self, path: &Path) -> f64 {
        match &self.0 {
            Shape::OfPath(function) => function(path),
            _ => self.at(path.time(), path.value()),
        }
    }

    /// The value on a path that has always been at `spot`.
    #[inline]
    pub(crate) fn at(&self, time: f64, spot: f64) -> f64 {
        match &self.0 {
            Shape::Timed(function) => function.at(time),
            Shape::Local(function) => function(time, spot),
            Shape::OfPath(function) => function(&Path::flat(time, &spot)),
        }
    }

    /// The function of time, if the asset plays no part.
    pub(crate) fn timed(&self) -> Option<&TimeFunction> {
        match &self.0 {
            Shape::Timed(function) => Some(function),
            _ => None,
        }
    }

    pub(crate) fn needs_path(&self) -> bool {
        matches!(self.0, Shape::OfPath(_))
    }

    /// Checks what can be known without the asset. A closure's values are checked as they are used.
    pub(crate) fn check(
        &self,
        field: &str,
        horizon: f64,
        check: fn(&str, f64) -> Result<f64>,
    ) -> Result<()> {
        self.timed().map_or(Ok(()), |function| function.check(field, horizon, check))
    }
}

impl<T: Into<TimeFunction>> From<T> for Coefficient {
    fn from(function: T) -> Self {
        Self(Shape::Timed(function.into()))
    }
}

impl fmt::Debug for Coefficient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.timed() {
            Some(function) => function.fmt(f),
            None => f.write_str("a closure"),
        }
    }
}
