//! Drifts, volatilities and intensities that may depend on time and prices.

use std::sync::Arc;

use obligor_core::internal::formula::Formula;
use obligor_core::internal::{Closure, Varying};
use obligor_core::{Result, TimeFunction};

use crate::formula::{self, TIME};
use crate::payoff::prices;

/// A number, a [`TimeFunction`], or a formula or closure of time and prices. The first two convert
/// into it.
///
/// With several assets, constant drifts and volatilities take a much faster solver.
#[derive(Debug, Clone)]
pub struct Coefficient(pub(crate) Varying<OfState>);

#[derive(Debug, Clone)]
pub(crate) enum OfState {
    Closure(Closure<OfPrices>),
    Formula { formula: Formula, breaks: Vec<f64> },
}

type OfPrices = dyn Fn(f64, &[f64]) -> f64 + Send + Sync;

impl Coefficient {
    /// A smooth function of the time and of the assets' prices, in the model's order. For one with
    /// steps, kinks or narrow windows, use [`Self::from_formula`].
    pub fn from_fn(function: impl Fn(f64, &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self(Varying::OfState(OfState::Closure(Closure(Arc::new(function)))))
    }

    /// A formula of the time `t` and the prices `S1`, `S2` and so on. The solvers find where its
    /// comparisons, `min`, `max` and `abs` switch.
    ///
    /// ```
    /// let intensity = obligor_indifference::Coefficient::from_formula("0.02 + 0.3 * (S1 < 80)")?;
    /// # Ok::<(), obligor_indifference::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the text is not such a formula.
    pub fn from_formula(text: &str) -> Result<Self> {
        Self::of(formula::of_prices_and_time(text)?)
    }

    pub(crate) fn of(formula: Formula) -> Result<Self> {
        if !(0..TIME).any(|asset| formula.uses(asset)) {
            return formula.of_time(TIME).map(Self::from);
        }
        let breaks = formula.time_breakpoints(TIME)?;
        Ok(Self(Varying::OfState(OfState::Formula { formula, breaks })))
    }

    #[inline]
    pub(crate) fn at(&self, time: f64, logs: &[f64]) -> f64 {
        match &self.0 {
            Varying::Timed(function) => function.at(time),
            Varying::OfState(_) => self.at_prices(time, &prices(logs)[..logs.len()]),
        }
    }

    #[inline]
    pub(crate) fn at_prices(&self, time: f64, prices: &[f64]) -> f64 {
        match &self.0 {
            Varying::Timed(function) => function.at(time),
            Varying::OfState(OfState::Closure(function)) => function(time, prices),
            Varying::OfState(OfState::Formula { formula, .. }) => {
                formula.at(|place| *prices.get(place).unwrap_or(&time))
            }
        }
    }

    /// The same in a model that has only the `kept` assets, which hold all that it reads.
    pub(crate) fn on_assets(&self, kept: &[usize]) -> Self {
        let Varying::OfState(OfState::Formula { formula, breaks }) = &self.0 else {
            return self.clone();
        };
        let (formula, breaks) = (formula::on_assets(formula, kept), breaks.clone());
        Self(Varying::OfState(OfState::Formula { formula, breaks }))
    }

    /// The same with time counted from `start`.
    pub(crate) fn seen_from(&self, start: f64) -> Self {
        match self.0.clone() {
            Varying::Timed(function) => function.seen_from(start).into(),
            Varying::OfState(OfState::Closure(function)) => {
                Self::from_fn(move |time, prices| function(start + time, prices))
            }
            Varying::OfState(OfState::Formula { formula, breaks }) => {
                let later = breaks.iter().filter(|&&own| own > start);
                let breaks = later.map(|own| own - start).collect();
                let formula = formula.shifted(TIME, start);
                Self(Varying::OfState(OfState::Formula { formula, breaks }))
            }
        }
    }

    /// The formula, if this is one that reads a price.
    pub(crate) fn formula(&self) -> Option<&Formula> {
        match &self.0 {
            Varying::OfState(OfState::Formula { formula, .. }) => Some(formula),
            _ => None,
        }
    }

    /// The times at which it is not smooth, whatever the prices.
    pub(crate) fn breaks(&self) -> &[f64] {
        match &self.0 {
            Varying::Timed(function) => function.breaks(),
            Varying::OfState(OfState::Formula { breaks, .. }) => breaks,
            Varying::OfState(OfState::Closure(_)) => &[],
        }
    }

    /// Whether it may depend on the price of `asset`.
    pub(crate) fn reads(&self, asset: usize) -> bool {
        self.0.timed().is_none() && self.formula().is_none_or(|formula| formula.uses(asset))
    }

    /// Whether it is known not to depend on time.
    pub(crate) fn is_steady(&self) -> bool {
        self.0.as_constant().is_some() || self.formula().is_some_and(|own| !own.uses(TIME))
    }
}

impl<T: Into<TimeFunction>> From<T> for Coefficient {
    fn from(function: T) -> Self {
        Self(Varying::Timed(function.into()))
    }
}

/// One of a model's coefficients. The numbers are those of assets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Field {
    Drift(usize),
    MarketVolatility(usize),
    OwnVolatility(usize),
    Intensity,
}

impl Field {
    pub(crate) fn of_asset(asset: usize) -> [Self; 3] {
        [Self::Drift(asset), Self::MarketVolatility(asset), Self::OwnVolatility(asset)]
    }

    /// The `value` to go on with, or what was expected in its place.
    #[inline]
    pub(crate) fn checked(self, value: f64) -> std::result::Result<f64, &'static str> {
        match self {
            Self::Intensity if value >= 0.0 => Ok(value.min(1e100)),
            Self::Intensity => Err("a number of at least 0"),
            _ if value.is_nan() || value.abs() >= 1e100 => Err("a finite number"),
            Self::OwnVolatility(_) if value < 0.0 => Err("at least 0"),
            _ => Ok(value),
        }
    }

    pub(crate) fn is_volatility(self) -> bool {
        matches!(self, Self::MarketVolatility(_) | Self::OwnVolatility(_))
    }
}
