//! One case, judged by a second method or a much finer solve.

use std::time::{Duration, Instant};

use obligor::{Case, Report};
use serde_json::{Value, json};

/// The judge is asked for this share of the error estimate that it is to judge.
const FINER: f64 = 0.05;
/// A judge is sharp if its own estimate is within this share of the one judged.
const SHARP: f64 = 0.5;

/// What became of one case.
#[derive(Debug)]
pub struct Finding {
    /// The case, as `obligor run` takes it.
    pub case: Value,
    /// Its report and the judge's, or why there is none.
    pub reports: obligor::Result<[Report; 2]>,
    /// For both solves.
    time: Duration,
}

fn solve(case: &Value) -> obligor::Result<Report> {
    Case::from_json(&case.to_string())?.run()
}

impl Finding {
    /// Solves `case` at its default tolerance, then again with the keys of `judge` laid over it.
    pub(super) fn new(case: Value, judge: &Value) -> Self {
        let start = Instant::now();
        let reports = solve(&case).and_then(|report| {
            let mut finer = case.clone();
            finer["tolerance"] = (FINER * report.error_estimate()).max(1e-15).into();
            finer["effort"] = 0.3.into();
            for (key, value) in judge.as_object().into_iter().flatten() {
                finer[key] = value.clone();
            }
            Ok([report, solve(&finer)?])
        });
        Self { case, reports, time: start.elapsed() }
    }

    /// Whether the case met its default tolerance.
    pub fn converged(&self) -> bool {
        self.reports.as_ref().is_ok_and(|[report, _]| report.converged())
    }

    /// Whether the judge is accurate enough to stand for the truth, or both are at rounding level.
    pub fn is_sharp(&self) -> bool {
        self.reports.as_ref().is_ok_and(|[report, judge]| {
            judge.error_estimate() <= SHARP * report.error_estimate()
                || judge.error_estimate() <= 1e-9 * judge.value().abs().max(1.0)
        })
    }

    /// The true error over the estimate; infinite if there is no result.
    ///
    /// A judge with no better estimate proves only the distance beyond its own.
    pub fn ratio(&self) -> f64 {
        let Ok([report, judge]) = &self.reports else { return f64::INFINITY };
        let better = judge.error_estimate() <= SHARP * report.error_estimate();
        let doubt = if better { 0.0 } else { judge.error_estimate() };
        let error = (report.value() - judge.value()).abs() - doubt;
        if error > 0.0 { error / report.error_estimate() } else { 0.0 }
    }

    /// One line of the audit's log.
    pub(super) fn record(&self) -> Value {
        let brief = |report: &Report| {
            json!({
                "value": report.value(), "error_estimate": report.error_estimate(),
                "converged": report.converged(), "method": report.method(),
            })
        };
        match &self.reports {
            Ok([report, judge]) => json!({
                "ratio": self.ratio(), "sharp": self.is_sharp(), "result": brief(report),
                "judge": brief(judge), "seconds": self.time.as_secs_f64(), "case": self.case,
            }),
            Err(error) => json!({"refusal": error.to_string(), "case": self.case}),
        }
    }
}
