//! The rate of exogenous default.

use std::sync::Arc;

use obligor_core::internal::{Closure, Varying};
use obligor_core::{Error, Result, TimeFunction, check};

/// g(t, Y, min Y), at least 0. A number or a [`TimeFunction`] converts into it.
///
/// The less that it depends on, the cheaper the method that can be used.
#[derive(Debug, Clone)]
pub struct Hazard {
    shape: Varying<Closure<OfState>>,
    pub(crate) needs_minimum: bool,
    /// Whether it is known not to change with time.
    pub(crate) time_homogeneous: bool,
}

type OfState = dyn Fn(f64, f64, f64) -> f64 + Send + Sync;

impl Hazard {
    /// `scale` · exp(−`decay` · (Y − min Y)), as in the paper's Example 6.1.
    ///
    /// # Errors
    /// Unless both numbers are at least 0.
    pub fn drawup_exponential(scale: f64, decay: f64) -> Result<Self> {
        let [scale, decay] =
            [check::non_negative("scale", scale)?, check::non_negative("decay", decay)?];
        Ok(Self::from_steady_path(move |spot, minimum| scale * (-decay * (spot - minimum)).exp()))
    }

    /// 1/(`slope` · (Y − min Y) + `intercept`).
    ///
    /// # Errors
    /// Unless the slope is at least 0 and the intercept above it.
    pub fn drawup_reciprocal(slope: f64, intercept: f64) -> Result<Self> {
        let [slope, intercept] =
            [check::non_negative("slope", slope)?, check::positive("intercept", intercept)?];
        Ok(Self::from_steady_path(move |spot, minimum| {
            (slope * (spot - minimum) + intercept).recip()
        }))
    }

    /// `scale` · exp(−`decay` · Y).
    ///
    /// # Errors
    /// Unless both numbers are at least 0.
    pub fn level_exponential(scale: f64, decay: f64) -> Result<Self> {
        let [scale, decay] =
            [check::non_negative("scale", scale)?, check::non_negative("decay", decay)?];
        Ok(Self {
            time_homogeneous: true,
            ..Self::from_fn(move |_, spot| scale * (-decay * spot).exp())
        })
    }

    /// A smooth function of the time, the spot and the minimum.
    pub fn from_path(hazard: impl Fn(f64, f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            shape: Varying::OfState(Closure(Arc::new(hazard))),
            needs_minimum: true,
            time_homogeneous: false,
        }
    }

    /// A smooth function of the time and the spot.
    pub fn from_fn(hazard: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { needs_minimum: false, ..Self::from_path(move |time, spot, _| hazard(time, spot)) }
    }

    /// A smooth function of the spot and the minimum.
    pub fn from_steady_path(hazard: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            time_homogeneous: true,
            ..Self::from_path(move |_, spot, minimum| hazard(spot, minimum))
        }
    }

    /// The rate, which must be allowed.
    #[inline]
    pub(crate) fn at(&self, time: f64, spot: f64, minimum: f64) -> Result<f64> {
        let rate = match &self.shape {
            Varying::Timed(function) => function.at(time),
            Varying::OfState(function) => function(time, spot, minimum.min(spot)),
        };
        if rate >= 0.0 {
            return Ok(rate.min(1e100));
        }
        Err(Error::input(
            "hazard",
            format!("{rate} at time {time:.3} and spot {spot:.3e}"),
            "a rate of at least 0",
        ))
    }

    /// The function of time, if the asset plays no part.
    pub(crate) fn timed(&self) -> Option<&TimeFunction> {
        self.shape.timed()
    }

    pub(crate) fn check_until(&self, horizon: f64) -> Result<()> {
        self.shape.check("hazard", horizon, |field, rate| check::within(field, rate, 0.0..=1e3))
    }
}

impl<T: Into<TimeFunction>> From<T> for Hazard {
    fn from(function: T) -> Self {
        let function = function.into();
        Self {
            time_homogeneous: function.as_constant().is_some(),
            needs_minimum: false,
            shape: Varying::Timed(function),
        }
    }
}
