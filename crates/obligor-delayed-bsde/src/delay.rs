//! How past values are weighed.

use std::sync::Arc;

use obligor_core::internal::Closure;
use obligor_core::{Error, Result, TimeFunction, check};

/// A weighted average of a process's recent past: ∫ g(t − θ) Y(t − θ) α(dθ), the paper's (29),
/// where α is a probability measure on lags θ from 0 to δ.
///
/// The default is no delay: the present value itself.
#[derive(Debug, Clone)]
pub struct Delay {
    pub(crate) window: f64,
    shape: Shape,
    /// The lags at which the tail of α is not smooth, in order, the window last.
    pub(crate) breakpoints: Vec<f64>,
    pub(crate) time_weight: TimeFunction,
    pub(crate) past: Option<Past>,
}

/// The process before the valuation time.
#[derive(Debug, Clone)]
pub(crate) struct Past {
    values: TimeFunction,
    /// The time weight, where it is not that at the valuation time.
    weights: Option<TimeFunction>,
    /// The valuation time, on the clock of those two.
    end: f64,
}

impl Past {
    /// The value at a `time` before 0, the valuation time, times its weight, if that is `weight` now.
    pub(crate) fn weighted(&self, time: f64, weight: f64) -> f64 {
        let time = (self.end + time).max(0.0);
        self.values.at(time) * self.weights.as_ref().map_or(weight, |own| own.at(time))
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.end == 0.0 || (self.weights.is_none() && self.values.as_constant().is_some())
    }

    /// The times before 0 at which it may jump.
    pub(crate) fn breaks(&self) -> impl Iterator<Item = f64> {
        let functions = [&self.values].into_iter().chain(&self.weights);
        let breaks = functions.flat_map(TimeFunction::breaks).chain(&[0.0]);
        breaks.map(|own| own - self.end).filter(|&own| own < 0.0)
    }
}

#[derive(Debug, Clone)]
enum Shape {
    Uniform,
    /// The mass at each breakpoint and beyond.
    Atoms(Vec<f64>),
    Cumulative(Closure<dyn Fn(f64) -> f64 + Send + Sync>),
}

impl Delay {
    /// The plain average over the last `window` years, the paper's (51). Zero is no delay.
    ///
    /// # Errors
    /// Unless `window` is from 0 to 200.
    pub fn moving_average(window: f64) -> Result<Self> {
        let window = check::within("window", window, 0.0..=check::LONGEST_MATURITY)?;
        Ok(Self { window, breakpoints: vec![window], ..Self::default() })
    }

    /// The value `window` years ago: a margin period of risk.
    ///
    /// # Errors
    /// Unless `window` is from 0 to 200.
    pub fn lag(window: f64) -> Result<Self> {
        Ok(Self { shape: Shape::Atoms(vec![1.0]), ..Self::moving_average(window)? })
    }

    /// The values at several `lags`, in proportion to their `weights`.
    ///
    /// # Errors
    /// Unless there are 1 to 1,000 increasing lags from 0 to 200, each with a positive weight.
    pub fn lags(lags: &[f64], weights: &[f64]) -> Result<Self> {
        check::length("lags", lags, 1..=1000)?;
        check::each("lags", lags, |field, lag| {
            check::within(field, lag, 0.0..=check::LONGEST_MATURITY)
        })?;
        check::increasing("lags", lags)?;
        check::length("weights", weights, lags.len()..=lags.len())?;
        check::each("weights", weights, check::positive)?;
        let total = check::finite("weights", weights.iter().sum())?;
        let tails = (0..lags.len()).map(|i| weights[i..].iter().sum::<f64>() / total).collect();
        Ok(Self {
            shape: Shape::Atoms(tails),
            breakpoints: lags.into(),
            ..Self::moving_average(lags[lags.len() - 1])?
        })
    }

    /// The average over the last `window` years, in proportion to a `density` of the lag.
    ///
    /// # Errors
    /// Unless `window` is from 0 to 200, and the density at least 0 and somewhere above it.
    pub fn weighted(window: f64, density: impl Into<TimeFunction>) -> Result<Self> {
        let (plain, density) = (Self::moving_average(window)?, density.into());
        density.check("density", window, check::non_negative)?;
        if window == 0.0 {
            return Ok(plain);
        }
        let cumulative = density.antiderivative(window);
        let total = cumulative(window);
        if !total.is_normal() {
            return Err(Error::input("density", format!("an integral of {total}"), "one above 0"));
        }
        let breakpoints =
            density.breaks().iter().copied().filter(|&lag| lag < window).chain([window]);
        Ok(Self {
            shape: Shape::Cumulative(Closure(Arc::new(move |lag| cumulative(lag) / total))),
            breakpoints: breakpoints.collect(),
            ..plain
        })
    }

    /// Multiplies each past value by `weight` at its own time: the paper's g. Before time 0 the
    /// weight is that at 0.
    #[must_use]
    pub fn with_time_weight(self, weight: impl Into<TimeFunction>) -> Self {
        Self { time_weight: weight.into(), ..self }
    }

    /// Takes the process to have been `value` before time 0. With `None`, the default, it has
    /// always been at its value at time 0.
    #[must_use]
    pub fn with_past_value(self, value: impl Into<Option<f64>>) -> Self {
        let past = |value: f64| Past { values: value.into(), weights: None, end: 0.0 };
        Self { past: value.into().map(past), ..self }
    }

    /// Takes the process to have had these `values` from time 0 up to a model's valuation time, and
    /// before time 0 the first of them.
    #[must_use]
    pub fn with_past(self, values: impl Into<TimeFunction>) -> Self {
        Self { past: Some(Past { values: values.into(), weights: None, end: 0.0 }), ..self }
    }

    /// The same on a clock that reads 0 at `start`.
    pub(crate) fn seen_from(&self, start: f64) -> Self {
        let weights = Some(self.time_weight.clone()).filter(|own| own.as_constant().is_none());
        Self {
            past: self.past.clone().map(|past| Past { weights, end: start, ..past }),
            time_weight: self.time_weight.seen_from(start),
            ..self.clone()
        }
    }

    /// Checks the past up to the valuation time, `end`.
    pub(crate) fn check_past(&self, end: f64) -> Result<()> {
        let within = |field: &str, value| check::within(field, value, -1e100..=1e100);
        self.past.as_ref().map_or(Ok(()), |past| past.values.check("past_value", end, within))
    }

    pub(crate) fn check_until(&self, horizon: f64) -> Result<()> {
        self.check_past(0.0)?;
        self.time_weight
            .check("time_weight", horizon, |field, value| check::within(field, value, -1e3..=1e3))
    }

    /// Whether all the mass is at a few lags.
    pub(crate) fn is_atomic(&self) -> bool {
        matches!(self.shape, Shape::Atoms(_))
    }

    /// The mass of the lags above `lag`.
    pub(crate) fn tail(&self, lag: f64) -> f64 {
        match &self.shape {
            _ if lag >= self.window => 0.0,
            Shape::Uniform => 1.0 - lag / self.window,
            Shape::Atoms(tails) => tails[self.breakpoints.partition_point(|&own| own <= lag)],
            Shape::Cumulative(cumulative) => 1.0 - cumulative(lag),
        }
    }
}

impl Default for Delay {
    fn default() -> Self {
        Self {
            window: 0.0,
            shape: Shape::Uniform,
            breakpoints: vec![0.0],
            time_weight: 1.0.into(),
            past: None,
        }
    }
}
