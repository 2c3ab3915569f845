//! The rate of exogenous default.

use std::sync::Arc;

use obligor_core::internal::formula::Line;
use obligor_core::internal::{Closure, Varying};
use obligor_core::{Error, Result, TimeFunction, check};

use crate::formula::{Lines, StateFormula, Variable};
use crate::state::State;

/// g(t, Y, min Y), at least 0. A number or a [`TimeFunction`] converts into it.
///
/// The less that it depends on, the cheaper the method that can be used.
#[derive(Debug, Clone)]
pub struct Hazard {
    shape: Varying<Closure<OfState>>,
    pub(crate) needs_minimum: bool,
    /// Whether it is known not to change with time.
    pub(crate) time_homogeneous: bool,
    /// If it is a formula that reads the asset.
    pub(crate) formula: Option<StateFormula>,
    /// The times at which that formula is not smooth, whatever the asset does.
    formula_breaks: Vec<f64>,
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

    /// A formula of the time `t`, the spot `S` and the `minimum`. Its steps, kinks and windows are
    /// found, however narrow they are.
    ///
    /// # Errors
    /// If the text is no such formula, or has a comparison of times whose two sides differ only by
    /// rounding.
    pub fn from_formula(text: &str) -> Result<Self> {
        let parsed = StateFormula::parse(text, Variable::Time)?;
        let (time, needs_minimum) = (Variable::Time as usize, parsed.uses(Variable::Minimum));
        if !needs_minimum && !parsed.uses(Variable::Spot) {
            return parsed.formula.of_time(time).map(Self::from);
        }
        Ok(Self {
            needs_minimum,
            time_homogeneous: !parsed.uses(Variable::Time),
            formula: Some(parsed.clone()),
            formula_breaks: parsed.formula.time_breakpoints(time)?,
            ..Self::from_path(move |time, spot, minimum| parsed.at(time, spot, minimum))
        })
    }

    /// A smooth function of the time, the spot and the minimum.
    pub fn from_path(hazard: impl Fn(f64, f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            shape: Varying::OfState(Closure(Arc::new(hazard))),
            needs_minimum: true,
            time_homogeneous: false,
            formula: None,
            formula_breaks: Vec::new(),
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

    /// The times, in no order, at which the rate is not smooth while the asset stays in a `state`.
    /// Those within `period` are all among them.
    pub(crate) fn breaks(&self, period: [f64; 2], state: State) -> Vec<f64> {
        let mut breaks =
            self.timed().map_or(&self.formula_breaks[..], TimeFunction::breaks).to_vec();
        if let Some(formula) = self.formula.as_ref().filter(|_| !self.time_homogeneous) {
            let lines = Lines { time: Line::PARAMETER, ..Lines::at(0.0, state) };
            breaks
                .extend(formula.breakpoints(period, lines, 0.01 * (period[1] - period[0])).points);
        }
        breaks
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
            formula: None,
            formula_breaks: Vec::new(),
        }
    }
}
