//! Coefficients that vary in time.

mod integral;

use std::fmt;
use std::sync::Arc;

use self::integral::smooth_integral;
use crate::internal::formula::Formula;
use crate::{Error, Result, check};

/// The most pieces that a piecewise-constant function may have.
const MOST_PIECES: usize = 10_000;
/// A closure is checked at this many times, and its integral tabulated at as many.
const SAMPLES: usize = 256;
/// A closure is read this share of the time inside a piece, so that rounding cannot put it outside.
const INSIDE: f64 = 1e-14;

/// A function of calendar time in years. A plain number converts into a constant one.
///
/// ```
/// use obligor_core::TimeFunction;
///
/// let hazard = TimeFunction::piecewise_constant([1.0], [0.01, 0.03])?;
/// assert_eq!(hazard.at(2.0), 0.03);
/// assert!((hazard.integral(0.0, 2.0) - 0.04).abs() < 1e-15);
/// # Ok::<(), obligor_core::Error>(())
/// ```
#[derive(Clone)]
pub struct TimeFunction(Shape);

#[derive(Clone)]
enum Shape {
    Linear { intercept: f64, slope: f64 },
    Piecewise { breaks: Vec<f64>, values: Vec<f64> },
    Closure { function: Arc<dyn Fn(f64) -> f64 + Send + Sync>, breaks: Vec<f64> },
}

impl TimeFunction {
    /// `intercept + slope · t`.
    pub fn linear(intercept: f64, slope: f64) -> Self {
        Self(Shape::Linear { intercept, slope })
    }

    /// `values[0]` before `breaks[0]`, `values[1]` from then until `breaks[1]`, and so on. The
    /// last value holds for ever.
    ///
    /// # Errors
    /// Unless the breaks are positive and increasing, with one more value than breaks.
    pub fn piecewise_constant(
        breaks: impl Into<Vec<f64>>,
        values: impl Into<Vec<f64>>,
    ) -> Result<Self> {
        let (breaks, values) = (breaks.into(), values.into());
        check_breaks(&breaks)?;
        check::length("values", &values, breaks.len() + 1..=breaks.len() + 1)?;
        check::each("values", &values, check::finite)?;
        Ok(Self(Shape::Piecewise { breaks, values }))
    }

    /// Any smooth function. Solvers cannot see a closure's jumps, kinks or narrow spikes, and may
    /// miss them: name them by [`Self::with_breaks`], or use [`Self::from_formula`].
    pub fn from_fn(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Shape::Closure { function: Arc::new(function), breaks: Vec::new() })
    }

    /// A formula of `t`, as a case writes it. Its steps, kinks and narrow spikes become breaks.
    ///
    /// ```
    /// let hazard = obligor_core::TimeFunction::from_formula("0.01 + 2 * (2 < t < 2.1)")?;
    /// assert_eq!(hazard.breaks(), [2.0, 2.1]);
    /// # Ok::<(), obligor_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the text is not such a formula.
    pub fn from_formula(text: &str) -> Result<Self> {
        Formula::parse(text, &["t"])?.of_time(0)
    }

    /// The same function, with further `breaks` at which solvers stop their steps.
    ///
    /// # Errors
    /// Unless the breaks are positive and increasing.
    pub fn with_breaks(self, breaks: impl Into<Vec<f64>>) -> Result<Self> {
        let breaks = breaks.into();
        check_breaks(&breaks)?;
        let marker = Self(Shape::Piecewise { values: vec![0.0; breaks.len() + 1], breaks });
        Ok(match self.0 {
            Shape::Closure { function, breaks } => {
                Self(Shape::Closure { function, breaks: merged(&breaks, marker.breaks()) })
            }
            _ => self.zip_with(&marker, |value, _| value),
        })
    }

    /// `combine` of this function's value and another's. What is known of their shapes is kept.
    #[must_use]
    pub fn zip_with(
        &self,
        other: &Self,
        combine: impl Fn(f64, f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let breaks = merged(self.breaks(), other.breaks());
        let stepped =
            |own: &Self| own.as_constant().is_some() || matches!(own.0, Shape::Piecewise { .. });
        let (both_stepped, first, second) =
            (stepped(self) && stepped(other), self.clone(), other.clone());
        let function = move |time: f64| combine(first.at(time), second.at(time));
        match both_stepped {
            true if breaks.is_empty() => function(0.0).into(),
            true => Self(Shape::Piecewise {
                values: [0.0].iter().chain(&breaks).map(|&time| function(time)).collect(),
                breaks,
            }),
            false => Self(Shape::Closure { function: Arc::new(function), breaks }),
        }
    }

    /// `change` of this function's value. What is known of its shape is kept.
    #[must_use]
    pub fn map(&self, change: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        self.zip_with(&0.0.into(), move |value, _| change(value))
    }

    /// The same function on a clock that reads 0 at `start`.
    #[must_use]
    pub fn seen_from(&self, start: f64) -> Self {
        let passed = self.breaks().partition_point(|&own| own <= start);
        let breaks = self.breaks()[passed..].iter().map(|own| own - start).collect();
        Self(match self.0.clone() {
            Shape::Linear { slope, .. } => Shape::Linear { intercept: self.at(start), slope },
            Shape::Piecewise { values, .. } => {
                Shape::Piecewise { breaks, values: values[passed..].into() }
            }
            Shape::Closure { function, .. } => {
                Shape::Closure { function: Arc::new(move |time| function(start + time)), breaks }
            }
        })
    }

    /// The value at `time`; at a break, the value that starts there.
    pub fn at(&self, time: f64) -> f64 {
        match &self.0 {
            Shape::Linear { intercept, slope } => intercept + slope * time,
            Shape::Piecewise { breaks, values } => values[breaks.partition_point(|&b| b <= time)],
            Shape::Closure { function, breaks } if breaks.is_empty() => function(time),
            Shape::Closure { function, breaks } => {
                let start = breaks[..breaks.partition_point(|&b| b <= time)].last();
                function(time.max(start.map_or(f64::MIN_POSITIVE, |start| start * (1.0 + INSIDE))))
            }
        }
    }

    /// The value, if the function is known to be constant.
    pub fn as_constant(&self) -> Option<f64> {
        match self.0 {
            Shape::Linear { intercept, slope: 0.0 } => Some(intercept),
            _ => None,
        }
    }

    /// The times at which the function jumps, has a kink or turns sharply, in order.
    pub fn breaks(&self) -> &[f64] {
        match &self.0 {
            Shape::Piecewise { breaks, .. } | Shape::Closure { breaks, .. } => breaks,
            Shape::Linear { .. } => &[],
        }
    }

    /// The integral from `start` to `end`, where `start ≤ end`.
    pub fn integral(&self, start: f64, end: f64) -> f64 {
        let passed = self.breaks().partition_point(|&b| b <= start);
        let ends = self.breaks()[passed..].iter().copied().take_while(|&b| b < end).chain([end]);
        if let Shape::Piecewise { values, .. } = &self.0 {
            let pieces = ends.zip(&values[passed..]);
            return pieces
                .fold((start, 0.0), |(from, sum), (to, own)| (to, sum + (to - from) * own))
                .1;
        }
        ends.fold((start, 0.0), |(from, sum), to| (to, sum + self.smooth_integral(from, to))).1
    }

    fn smooth_integral(&self, start: f64, end: f64) -> f64 {
        let Shape::Closure { function, breaks } = &self.0 else {
            return (end - start) * self.at(0.5 * (start + end));
        };
        let piece = breaks.partition_point(|&b| b <= start);
        let first = piece.checked_sub(1).map_or(0.0, |before| breaks[before]);
        let last = breaks.get(piece).copied().unwrap_or(f64::INFINITY);
        smooth_integral(&**function, [start, end], [first, last])
    }

    /// The integral from time 0 as a function of its end, tabulated up to `horizon` so that each
    /// value is cheap.
    pub fn antiderivative(&self, horizon: f64) -> impl Fn(f64) -> f64 + Send + Sync + use<> {
        let cells = if matches!(self.0, Shape::Linear { .. }) { 1 } else { SAMPLES };
        let width = horizon / cells as f64;
        let mut sums = vec![0.0; cells];
        for i in 1..cells {
            sums[i] = sums[i - 1] + self.integral((i - 1) as f64 * width, i as f64 * width);
        }
        let function = self.clone();
        move |time| {
            let cell = ((time / width) as usize).min(cells - 1);
            sums[cell] + function.integral(cell as f64 * width, time)
        }
    }

    /// The times up to `horizon` at which the extremes lie; for a closure, a fine sample.
    fn extreme_times(&self, horizon: f64) -> Vec<f64> {
        match &self.0 {
            Shape::Closure { breaks, .. } if horizon > 0.0 => {
                let even = (0..=SAMPLES).map(|i| horizon * i as f64 / SAMPLES as f64);
                let either_side = breaks.iter().flat_map(|&b| [b * (1.0 - INSIDE), b]);
                even.chain(either_side.filter(|&time| time < horizon)).collect()
            }
            Shape::Piecewise { breaks, .. } => {
                breaks.iter().copied().filter(|&b| b < horizon).chain([0.0]).collect()
            }
            _ => vec![0.0, horizon],
        }
    }

    /// The largest absolute value from time 0 to `horizon`; for a closure, over a fine sample.
    pub fn largest(&self, horizon: f64) -> f64 {
        self.extreme_times(horizon).into_iter().map(|t| self.at(t).abs()).fold(0.0, f64::max)
    }

    /// Applies one of the [`check`] functions to the values from time 0 to `horizon`.
    ///
    /// # Errors
    /// That of `check`, with the time at which it failed.
    pub fn check(
        &self,
        field: &str,
        horizon: f64,
        check: impl Fn(&str, f64) -> Result<f64>,
    ) -> Result<()> {
        if let Shape::Linear { slope, .. } = self.0 {
            check::finite("slope", slope).map_err(|error| error.inside(field))?;
        }
        for time in self.extreme_times(horizon) {
            check(field, self.at(time)).map_err(|error| match error {
                Error::Input(input) if self.as_constant().is_none() => {
                    let found = format!("{} at time {time}", input.found());
                    Error::input(field, found, input.expected())
                }
                other => other,
            })?;
        }
        Ok(())
    }
}

fn check_breaks(breaks: &[f64]) -> Result<()> {
    check::length("breaks", breaks, 0..=MOST_PIECES - 1)?;
    check::each("breaks", breaks, check::positive)?;
    check::increasing("breaks", breaks)
}

fn merged(first: &[f64], second: &[f64]) -> Vec<f64> {
    let mut breaks = [first, second].concat();
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();
    breaks
}

impl From<f64> for TimeFunction {
    fn from(constant: f64) -> Self {
        Self::linear(constant, 0.0)
    }
}

impl fmt::Debug for TimeFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Shape::Linear { intercept, slope } => write!(f, "{intercept} + {slope} t"),
            Shape::Piecewise { breaks, values } => write!(f, "{values:?} changing at {breaks:?}"),
            Shape::Closure { .. } => f.write_str("a closure"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integrals_are_exact() {
        let steps = TimeFunction::piecewise_constant([1.0, 2.0], [1.0, 10.0, 100.0]).unwrap();
        assert_eq!(steps.integral(0.5, 2.5), 60.5);
        assert_eq!(steps.integral(1.0, 2.0), 10.0);
        assert!((steps.antiderivative(3.0)(2.5) - 61.0).abs() < 1e-12);
        assert_eq!(TimeFunction::linear(1.0, 2.0).integral(1.0, 3.0), 10.0);
        let smooth = TimeFunction::from_fn(f64::cos).integral(0.0, 2.0);
        assert!((smooth - 2.0_f64.sin()).abs() < 1e-14);
    }

    #[test]
    fn a_combination_keeps_its_breaks() {
        let steps = TimeFunction::piecewise_constant([0.37], [1.0, 3.0]).unwrap();
        let product = steps.zip_with(&TimeFunction::linear(0.0, 2.0), |a, b| a * b);
        assert!((product.integral(0.0, 1.0) - (3.0 - 2.0 * 0.37 * 0.37)).abs() < 1e-14);
        assert_eq!(
            (steps.map(f64::recip).breaks(), TimeFunction::from(4.0).map(f64::sqrt).as_constant()),
            (&[0.37][..], Some(2.0))
        );
    }

    #[test]
    fn a_check_looks_only_as_far_as_the_horizon() {
        let falling = TimeFunction::linear(1.0, -0.25);
        assert!(falling.check("a", 4.0, check::non_negative).is_ok());
        let error = falling.check("a", 5.0, check::non_negative).unwrap_err();
        assert!(error.to_string().starts_with("a: found -0.25 at time 5,"));
    }

    #[test]
    fn malformed_pieces_are_refused() {
        let field = |breaks: &[f64], values: &[f64]| {
            let error = TimeFunction::piecewise_constant(breaks, values).unwrap_err();
            error.field().unwrap().to_owned()
        };
        assert_eq!(field(&[1.0], &[1.0]), "values");
        assert_eq!(field(&[2.0, 1.0], &[1.0; 3]), "breaks[1]");
        assert_eq!(field(&[1.0], &[1.0, f64::NAN]), "values[1]");
    }
}
