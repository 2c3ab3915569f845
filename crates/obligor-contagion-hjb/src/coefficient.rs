//! Premia and recoveries, which may depend on the state of the market.

use std::sync::Arc;

use obligor_core::internal::Closure;
use obligor_core::{Result, check};

use crate::State;

/// A premium or a recovery. A plain number converts into a constant one.
#[derive(Debug, Clone)]
pub struct Coefficient(Shape);

type OfState = dyn Fn(usize, &State) -> f64 + Send + Sync;

#[derive(Debug, Clone)]
enum Shape {
    ByDefaults(Vec<f64>),
    Closure(Closure<OfState>),
}

impl Coefficient {
    /// `values[m]` after m defaults in all. The last value holds from then on.
    pub fn by_defaults(values: impl Into<Vec<f64>>) -> Self {
        Self(Shape::ByDefaults(values.into()))
    }

    /// A smooth function of the state, and of the index of the firm or factor that it is for.
    pub fn from_fn(function: impl Fn(usize, &State) -> f64 + Send + Sync + 'static) -> Self {
        Self(Shape::Closure(Closure(Arc::new(function))))
    }

    /// The value after `defaults` defaults, unless it needs the whole state.
    pub(crate) fn after_defaults(&self, defaults: usize) -> Option<f64> {
        match &self.0 {
            Shape::ByDefaults(values) => Some(values[defaults.min(values.len() - 1)]),
            Shape::Closure(_) => None,
        }
    }

    pub(crate) fn depends_only_on_defaults(&self) -> bool {
        matches!(self.0, Shape::ByDefaults(_))
    }

    /// The value in `state`, for the firm or factor numbered `index`.
    pub(crate) fn at(&self, index: usize, state: &State) -> f64 {
        match &self.0 {
            Shape::Closure(function) => function(index, state),
            Shape::ByDefaults(_) => {
                self.after_defaults(state.defaults.iter().sum()).unwrap_or_default()
            }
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

impl From<f64> for Coefficient {
    fn from(constant: f64) -> Self {
        Self::by_defaults([constant])
    }
}
