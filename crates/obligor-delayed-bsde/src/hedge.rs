//! How much of the asset is held against the claim.

use std::sync::Arc;

use obligor_core::internal::Closure;
use obligor_core::internal::formula::Formula;
use obligor_core::{Result, check};

use crate::Path;
use crate::formula::{self, StateFormula};

/// The places of the value and the delta in a formula.
const OF_SOLUTION: [usize; 2] = [2, 3];
/// The path's averages and extremes follow those.
const OF_PATH: std::ops::Range<usize> = 4..8;
const VARIABLES: [&str; 8] =
    ["t", "S", "V", "delta", "average", "geometric_average", "minimum", "maximum"];

/// H: the money's worth of the asset that is sold against the claim.
#[derive(Debug, Clone)]
pub struct Hedge(pub(crate) Rule);

#[derive(Debug, Clone)]
pub(crate) enum Rule {
    Ratio(f64),
    Closure(Closure<dyn Fn(f64, f64, f64, f64) -> f64 + Send + Sync>),
    Formula(StateFormula),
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

    /// The same as a formula of `t`, `S`, `V` and `delta`, whose steps in the first two are placed. It
    /// may also read `average`, `geometric_average`, `minimum` and `maximum`, as the paper's (C2) does.
    ///
    /// # Errors
    /// If the text is not such a formula.
    pub fn from_formula(text: &str) -> Result<Self> {
        let formula = Formula::parse(text, &VARIABLES)?;
        Ok(Self(Rule::Formula(StateFormula::new(formula)?)))
    }

    /// Its multiple of the delta, if it is one.
    #[inline(always)]
    pub(crate) fn ratio(&self) -> Option<f64> {
        if let Rule::Ratio(ratio) = self.0 { Some(ratio) } else { None }
    }

    pub(crate) fn formula(&self) -> Option<&Formula> {
        if let Rule::Formula(own) = &self.0 { Some(&own.formula) } else { None }
    }

    pub(crate) fn breaks(&self) -> &[f64] {
        if let Rule::Formula(own) = &self.0 { &own.breaks } else { &[] }
    }

    /// Whether a comparison reads the value or the delta, so that no grid can know where it switches.
    pub(crate) fn jumps_with_solution(&self) -> bool {
        self.formula().is_some_and(|own| OF_SOLUTION.iter().any(|&place| own.jumps_along(place)))
    }

    pub(crate) fn needs_path(&self) -> bool {
        self.formula().is_some_and(|own| OF_PATH.into_iter().any(|place| own.uses(place)))
    }

    /// The same on a clock that reads 0 at `start`.
    pub(crate) fn seen_from(&self, start: f64) -> Self {
        match self.0.clone() {
            Rule::Ratio(_) => self.clone(),
            Rule::Closure(hedge) => Self::from_fn(move |time, spot, value, delta| {
                hedge(start + time, spot, value, delta)
            }),
            Rule::Formula(own) => Self(Rule::Formula(own.seen_from(start))),
        }
    }

    /// As [`Self::at`], for a hedge that may read the `path`.
    pub(crate) fn on(&self, path: &Path, value: f64, slope: f64) -> f64 {
        let Some(own) = self.formula() else {
            return self.at(path.time, path.value(), value, slope);
        };
        own.at(|place| match OF_PATH.contains(&place) {
            true => formula::variable(place - OF_SOLUTION.len(), path),
            false => [path.time, path.value(), value, slope / path.value()][place],
        })
    }

    /// H, where `slope` is ∂V/∂ln S.
    #[inline(always)]
    pub(crate) fn at(&self, time: f64, spot: f64, value: f64, slope: f64) -> f64 {
        match &self.0 {
            Rule::Ratio(ratio) => ratio * slope,
            Rule::Closure(hedge) => hedge(time, spot, value, slope / spot),
            Rule::Formula(own) => own.formula.at(|place| [time, spot, value, slope / spot][place]),
        }
    }
}
