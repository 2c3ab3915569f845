//! Premia and recoveries, which may depend on the state of the market.

use std::fmt;
use std::sync::Arc;

use obligor_core::{Result, check};

/// A time, and each firm's intensity and defaults, in the model's order.
#[derive(Debug, Clone, PartialEq)]
pub struct State {
    pub(crate) time: f64,
    pub(crate) intensities: Vec<f64>,
    pub(crate) defaults: Vec<usize>,
}

impl State {
    /// `defaults` holds 0 or 1 for a single firm, and for a pool how many of its firms have gone.
    pub fn new(
        time: f64,
        intensities: impl Into<Vec<f64>>,
        defaults: impl Into<Vec<usize>>,
    ) -> Self {
        Self { time, intensities: intensities.into(), defaults: defaults.into() }
    }

    /// The time, in years from today.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The intensities under the pricing measure. A solver gives 0 for a firm that has defaulted.
    pub fn intensities(&self) -> &[f64] {
        &self.intensities
    }

    /// The defaults so far.
    pub fn defaults(&self) -> &[usize] {
        &self.defaults
    }
}

/// A premium or a recovery. A plain number converts into a constant one.
#[derive(Clone)]
pub struct Term(Shape);

type Closure = dyn Fn(usize, &State) -> f64 + Send + Sync;

#[derive(Clone)]
enum Shape {
    ByDefaults(Vec<f64>),
    Closure(Arc<Closure>),
}

impl Term {
    /// `values[m]` after m defaults in all. The last value holds from then on.
    pub fn by_defaults(values: impl Into<Vec<f64>>) -> Self {
        Self(Shape::ByDefaults(values.into()))
    }

    /// A smooth function of the state, and of the index of the firm or factor that it is for.
    pub fn from_fn(function: impl Fn(usize, &State) -> f64 + Send + Sync + 'static) -> Self {
        Self(Shape::Closure(Arc::new(function)))
    }

    /// The value after `defaults` defaults, unless it needs the whole state.
    pub(crate) fn after(&self, defaults: usize) -> Option<f64> {
        match &self.0 {
            Shape::ByDefaults(values) => Some(values[defaults.min(values.len() - 1)]),
            Shape::Closure(_) => None,
        }
    }

    pub(crate) fn at(&self, index: usize, state: &State) -> f64 {
        match &self.0 {
            Shape::Closure(function) => function(index, state),
            Shape::ByDefaults(_) => self.after(state.defaults.iter().sum()).unwrap_or_default(),
        }
    }

    /// Checks a list. A closure's values are checked as they are used.
    pub(crate) fn check(
        &self,
        field: &str,
        check: impl Fn(&str, f64) -> Result<f64>,
    ) -> Result<()> {
        match &self.0 {
            Shape::ByDefaults(values) if values.len() == 1 => check(field, values[0]).map(drop),
            Shape::ByDefaults(values) => {
                check::length(field, values, 1..=10_000).and(check::each(field, values, check))
            }
            Shape::Closure(_) => Ok(()),
        }
    }
}

impl From<f64> for Term {
    fn from(constant: f64) -> Self {
        Self::by_defaults([constant])
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Shape::ByDefaults(values) => values.fmt(f),
            Shape::Closure(_) => f.write_str("a closure"),
        }
    }
}
