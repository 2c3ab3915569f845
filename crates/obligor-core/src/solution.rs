//! What a solver returns.

use std::ops::Deref;

use crate::{Error, Estimate, Result, StopReason};

/// How a result was reached: the method, its work and its warnings.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Diagnostics {
    method: &'static str,
    work: Vec<(&'static str, usize)>,
    warnings: Vec<String>,
    stop_reason: StopReason,
}

impl Diagnostics {
    /// A record for `method`, with no work and no warnings yet. A missed tolerance is put down to
    /// a fixed resolution, unless [`Self::with_stop_reason`] says otherwise.
    pub fn new(method: &'static str) -> Self {
        let stop_reason = StopReason::FixedResolution;
        Self { method, work: Vec::new(), warnings: Vec::new(), stop_reason }
    }

    /// Says why the method stopped.
    #[must_use]
    pub fn with_stop_reason(self, stop_reason: StopReason) -> Self {
        Self { stop_reason, ..self }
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
    /// Gathers a solver's output. A missed `tolerance` adds a warning that says what to change.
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
            // The refinement met its own target, so what was added afterwards is to blame.
            if diagnostics.stop_reason == StopReason::ToleranceMet {
                diagnostics.stop_reason = StopReason::Allowance;
            }
            let (error, advice) = (estimate.error(), diagnostics.stop_reason.advice());
            diagnostics.warn(format!(
                "the error estimate, {error:.1e}, is above the tolerance, {tolerance:.1e}: {advice}"
            ));
        } else {
            diagnostics.stop_reason = StopReason::ToleranceMet;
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

    /// Why the solver stopped. It is [`StopReason::ToleranceMet`] exactly when it converged.
    pub fn stop_reason(&self) -> StopReason {
        self.diagnostics.stop_reason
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
    fn a_miss_says_why_and_what_to_change() {
        let stopped = |error: f64, reason: StopReason| {
            let diagnostics = Diagnostics::new("test").with_stop_reason(reason);
            Solution::new(Estimate::new(1.0, error), 1e-3, diagnostics, ()).unwrap()
        };
        let missed = stopped(0.5, StopReason::WorkLimit);
        assert_eq!(missed.stop_reason(), StopReason::WorkLimit);
        assert!(missed.warnings()[0].contains("raise `effort`"));
        assert_eq!(stopped(0.0, StopReason::WorkLimit).stop_reason(), StopReason::ToleranceMet);
        assert_eq!(stopped(0.5, StopReason::ToleranceMet).stop_reason(), StopReason::Allowance);
    }

    #[test]
    fn nan_is_never_a_solution() {
        assert!(solution(f64::NAN, 0.0).is_err());
        assert!(solution(1.0, f64::INFINITY).is_err());
    }
}
