//! How much of the asset is held against the claim.

use std::sync::Arc;

use obligor_core::internal::Closure;
use obligor_core::{Result, check};

/// H: the money's worth of the asset that is sold against the claim.
#[derive(Debug, Clone)]
pub struct Hedge(pub(crate) Rule);

#[derive(Debug, Clone)]
pub(crate) enum Rule {
    Ratio(f64),
    Closure(Closure<dyn Fn(f64, f64, f64, f64) -> f64 + Send + Sync>),
}

impl Hedge {
    /// S ∂V/∂S, the paper's (61) and the default. Only with it is the price free of the risk-free rate.
    pub fn delta() -> Self {
        Self(Rule::Ratio(1.0))
    }

    /// A `ratio` of the delta hedge.
    ///
    /// # Errors
    /// Unless it is from −10 to 10.
    pub fn partial(ratio: f64) -> Result<Self> {
        Ok(Self(Rule::Ratio(check::within("ratio", ratio, -10.0..=10.0)?)))
    }

    /// The general hedge of (55): a function of the time, the spot, the value and the delta ∂V/∂S.
    pub fn from_fn(hedge: impl Fn(f64, f64, f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Rule::Closure(Closure(Arc::new(hedge))))
    }

    /// H, where `slope` is ∂V/∂ln S.
    #[inline(always)]
    pub(crate) fn at(&self, time: f64, spot: f64, value: f64, slope: f64) -> f64 {
        match &self.0 {
            Rule::Ratio(ratio) => ratio * slope,
            Rule::Closure(hedge) => hedge(time, spot, value, slope / spot),
        }
    }
}
