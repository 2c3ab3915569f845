//! Drifts, volatilities and intensities that may depend on time and prices.

use std::sync::Arc;

use obligor_core::TimeFunction;
use obligor_core::internal::{Closure, Varying};

use crate::payoff::prices;

/// A number, a [`TimeFunction`], or a closure of time and prices. The first two convert into it.
///
/// Constant drifts and volatilities take a much faster solver; the intensity is free to vary.
#[derive(Debug, Clone)]
pub struct Coefficient(pub(crate) Varying<Closure<OfPrices>>);

type OfPrices = dyn Fn(f64, &[f64]) -> f64 + Send + Sync;

impl Coefficient {
    /// A smooth function of the time and of the assets' prices, in the model's order.
    pub fn from_fn(function: impl Fn(f64, &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self(Varying::OfState(Closure(Arc::new(function))))
    }

    #[inline]
    pub(crate) fn at(&self, time: f64, logs: &[f64]) -> f64 {
        match &self.0 {
            Varying::Timed(function) => function.at(time),
            Varying::OfState(function) => function(time, &prices(logs)[..logs.len()]),
        }
    }
}

impl<T: Into<TimeFunction>> From<T> for Coefficient {
    fn from(function: T) -> Self {
        Self(Varying::Timed(function.into()))
    }
}
