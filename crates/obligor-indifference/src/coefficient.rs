//! Drifts, volatilities and intensities that may depend on time and prices.

use std::fmt;
use std::sync::Arc;

use obligor_core::{Result, TimeFunction};

/// A number, a [`TimeFunction`], or a closure of time and prices. The first two convert into it.
///
/// Constant drifts and volatilities take a much faster solver; the intensity is free to vary.
#[derive(Clone)]
pub struct Coefficient(Shape);

type Closure = dyn Fn(f64, &[f64]) -> f64 + Send + Sync;

#[derive(Clone)]
enum Shape {
    Timed(TimeFunction),
    Closure(Arc<Closure>),
}

impl Coefficient {
    /// A smooth function of the time and of the assets' prices, in the model's order.
    pub fn from_fn(function: impl Fn(f64, &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self(Shape::Closure(Arc::new(function)))
    }

    #[inline]
    pub(crate) fn at(&self, time: f64, logs: &[f64]) -> f64 {
        match &self.0 {
            Shape::Timed(function) => function.at(time),
            Shape::Closure(function) => function(time, &crate::payoff::prices(logs)[..logs.len()]),
        }
    }

    /// The function of time, if prices play no part.
    pub(crate) fn timed(&self) -> Option<&TimeFunction> {
        match &self.0 {
            Shape::Timed(function) => Some(function),
            Shape::Closure(_) => None,
        }
    }

    pub(crate) fn as_constant(&self) -> Option<f64> {
        self.timed()?.as_constant()
    }

    /// Checks what can be known without prices. A closure's values are checked as they are used.
    pub(crate) fn check(
        &self,
        field: &str,
        horizon: f64,
        check: fn(&str, f64) -> Result<f64>,
    ) -> Result<()> {
        self.timed().map_or(Ok(()), |function| function.check(field, horizon, check))
    }
}

impl From<f64> for Coefficient {
    fn from(constant: f64) -> Self {
        TimeFunction::from(constant).into()
    }
}

impl From<TimeFunction> for Coefficient {
    fn from(function: TimeFunction) -> Self {
        Self(Shape::Timed(function))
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
