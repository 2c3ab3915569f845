//! What a solver returns.

use std::ops::Deref;

use crate::{Error, Estimate, Result};

/// How a result was reached: the method, its work and its warnings.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Diagnostics {
    method: &'static str,
    work: Vec<(&'static str, usize)>,
    warnings: Vec<String>,
}

impl Diagnostics {
    /// A record for `method`, with no work and no warnings yet.
    pub fn new(method: &'static str) -> Self {
        Self { method, work: Vec::new(), warnings: Vec::new() }
    }

    /// Adds a count of work, such as the number of time steps.
    #[must_use]
    pub fn with_count(mut self, name: &'static str, count: usize) -> Self {
        self.work.push((name, count));
        self
    }

    /// Adds a warning.
    pub fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(warning.into());
    }
}

/// A value, its accuracy, and the model's own results `R`, whose methods it takes on.
#[derive(Debug, Clone, PartialEq)]
pub struct Solution<R> {
    estimate: Estimate,
    tolerance: f64,
    diagnostics: Diagnostics,
    results: R,
}

impl<R> Solution<R> {
    /// Gathers a solver's output. A missed `tolerance` adds a warning.
    ///
    /// # Errors
    /// [`Error::Breakdown`] if the estimate is not finite, so that no solution holds a NaN.
    pub fn new(
        estimate: Estimate,
        tolerance: f64,
        mut diagnostics: Diagnostics,
        results: R,
    ) -> Result<Self> {
        if !estimate.is_finite() {
            let reason = "the result is not a finite number; check the scale of the inputs";
            return Err(Error::breakdown(diagnostics.method, reason));
        }
        if estimate.error() > tolerance {
            let error = estimate.error();
            diagnostics.warn(format!(
                "the error estimate, {error:.1e}, is above the tolerance, {tolerance:.1e}"
            ));
        }
        Ok(Self { estimate, tolerance, diagnostics, results })
    }

    /// The same solution, with its results changed by `change`.
    pub fn map<T>(self, change: impl FnOnce(R) -> T) -> Solution<T> {
        let Self { estimate, tolerance, diagnostics, results } = self;
        Solution { estimate, tolerance, diagnostics, results: change(results) }
    }

    /// The headline number, to which the tolerance applies.
    pub fn value(&self) -> f64 {
        self.estimate.value()
    }

    /// An estimate of the value's absolute error from every source, the domain's edges included.
    ///
    /// For a simulation it is three standard errors plus the estimated bias.
    pub fn error_estimate(&self) -> f64 {
        self.estimate.error()
    }

    /// The value and its error estimate together.
    pub fn estimate(&self) -> Estimate {
        self.estimate
    }

    /// The tolerance that applied, whether asked for or the default.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// Whether the error estimate is within the tolerance.
    pub fn converged(&self) -> bool {
        self.estimate.error() <= self.tolerance
    }

    /// The name of the method that gave the value.
    pub fn method(&self) -> &'static str {
        self.diagnostics.method
    }

    /// Named counts of the work done. The names depend on the method and may change.
    pub fn work(&self) -> &[(&'static str, usize)] {
        &self.diagnostics.work
    }

    /// What a careful reader of this result should know.
    pub fn warnings(&self) -> &[String] {
        &self.diagnostics.warnings
    }
}

impl<R> Deref for Solution<R> {
    type Target = R;

    fn deref(&self) -> &R {
        &self.results
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn solution(value: f64, error: f64) -> Result<Solution<()>> {
        Solution::new(Estimate::new(value, error), 1e-3, Diagnostics::new("test"), ())
    }

    #[test]
    fn a_missed_tolerance_keeps_its_estimate_and_warns() {
        let missed = solution(1.0, 0.5).unwrap();
        assert!(!missed.converged());
        assert_eq!((missed.error_estimate(), missed.warnings().len()), (0.5, 1));
        assert!(solution(1.0, 1e-3).unwrap().converged());
    }

    #[test]
    fn nan_is_never_a_solution() {
        assert!(solution(f64::NAN, 0.0).is_err());
        assert!(solution(1.0, f64::INFINITY).is_err());
    }
}
