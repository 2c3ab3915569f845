//! Volatilities and dividends that may depend on time, the spot or the whole path.

use std::sync::Arc;

use obligor_core::TimeFunction;
use obligor_core::internal::{Closure, Varying};

use crate::Path;

pub(crate) type Functional = Closure<dyn Fn(&Path) -> f64 + Send + Sync>;

/// A number, a [`TimeFunction`], or a closure. The first two convert into it.
///
/// The less that it depends on, the cheaper the method that can be used.
#[derive(Debug, Clone)]
pub struct Coefficient(pub(crate) Varying<OfAsset>);

#[derive(Debug, Clone)]
pub(crate) enum OfAsset {
    Spot(Closure<dyn Fn(f64, f64) -> f64 + Send + Sync>),
    Path(Functional),
}

impl Coefficient {
    /// A function of the time and the spot.
    pub fn from_fn(function: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Varying::OfState(OfAsset::Spot(Closure(Arc::new(function)))))
    }

    /// A function of the path so far.
    pub fn from_path(function: impl Fn(&Path) -> f64 + Send + Sync + 'static) -> Self {
        Self(Varying::OfState(OfAsset::Path(Closure(Arc::new(function)))))
    }

    #[inline]
    pub(crate) fn on(&self, path: &Path) -> f64 {
        match &self.0 {
            Varying::OfState(OfAsset::Path(function)) => function(path),
            _ => self.at(path.time(), path.value()),
        }
    }

    /// The value on a path that has always been at `spot`.
    #[inline]
    pub(crate) fn at(&self, time: f64, spot: f64) -> f64 {
        match &self.0 {
            Varying::Timed(function) => function.at(time),
            Varying::OfState(OfAsset::Spot(function)) => function(time, spot),
            Varying::OfState(OfAsset::Path(function)) => function(&Path::flat(time, &spot)),
        }
    }

    pub(crate) fn timed(&self) -> Option<&TimeFunction> {
        self.0.timed()
    }

    pub(crate) fn needs_path(&self) -> bool {
        matches!(self.0, Varying::OfState(OfAsset::Path(_)))
    }
}

impl<T: Into<TimeFunction>> From<T> for Coefficient {
    fn from(function: T) -> Self {
        Self(Varying::Timed(function.into()))
    }
}
