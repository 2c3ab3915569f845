//! What became of one case.

use std::time::{Duration, Instant};

use obligor::{Estimate, Report};
use serde_json::{Value, json};

use super::outputs::{audited, judge_bounds, solve};
use super::trial::{Evidence, Trial};

/// A judge is sharp if its own estimate is within this share of the one judged.
const SHARP: f64 = 0.5;

/// One number beside its judge's.
#[derive(Debug)]
pub struct Comparison {
    /// Its path in the report.
    pub path: String,
    ours: Estimate,
    judges: Estimate,
    pub(super) evidence: Evidence,
}

impl Comparison {
    fn judge_is_better(&self) -> bool {
        self.judges.error() <= SHARP * self.ours.error()
    }

    /// Whether the judge is accurate enough to stand for the truth, or both are at rounding level.
    pub fn is_sharp(&self) -> bool {
        self.judge_is_better() || self.judges.error() <= 1e-9 * self.judges.value().abs().max(1.0)
    }

    /// The true error over the estimate. A judge with no better estimate proves only the distance
    /// beyond its own.
    pub fn ratio(&self) -> f64 {
        let doubt = if self.judge_is_better() { 0.0 } else { self.judges.error() };
        match (self.ours.value() - self.judges.value()).abs() - doubt {
            error if error <= 0.0 => 0.0,
            error if error.is_finite() => error / self.ours.error(),
            _ => f64::INFINITY,
        }
    }

    fn record(&self) -> Value {
        json!({
            "path": self.path, "ratio": self.ratio(), "evidence": format!("{:?}", self.evidence),
            "ours": [self.ours.value(), self.ours.error()],
            "judge": [self.judges.value(), self.judges.error()],
        })
    }
}

/// What became of one case.
#[derive(Debug)]
pub struct Finding {
    seed: u64,
    /// The case, as `obligor run` takes it.
    pub case: Value,
    /// Its report and each of its outputs beside the judge's, or why there are none.
    outcome: obligor::Result<(Report, Vec<Comparison>)>,
    /// For the case and its judges.
    time: Duration,
}

impl Finding {
    pub(super) fn new(seed: u64, trial: Trial) -> Self {
        let (start, trial) = (Instant::now(), trial.refined_with(Value::Null));
        let outcome = solve(&trial.case).and_then(|report| {
            let (mut unjudged, mut comparisons) = (audited(&trial.case, &report), Vec::new());
            for judge in &trial.judges {
                if unjudged.is_empty() {
                    break;
                }
                let mut answers = (judge.answers)(&trial.case, &report)?;
                judge_bounds(&mut answers, &unjudged);
                for (path, judges) in answers {
                    if let Some(ours) = unjudged.remove(&path) {
                        comparisons.push(Comparison {
                            path,
                            ours,
                            judges,
                            evidence: judge.evidence,
                        });
                    }
                }
            }
            Ok((report, comparisons))
        });
        Self { seed, case: trial.case, outcome, time: start.elapsed() }
    }

    /// Whether the case met its tolerance.
    pub fn converged(&self) -> bool {
        self.outcome.as_ref().is_ok_and(|(report, _)| report.converged())
    }

    /// Every output that has an estimate; none if the case or a judge gave an error.
    pub fn comparisons(&self) -> &[Comparison] {
        self.outcome.as_ref().map_or(&[], |(_, comparisons)| comparisons)
    }

    /// The value's true error over its estimate; infinite if there is no result.
    pub fn value_ratio(&self) -> f64 {
        let value = self.comparisons().iter().find(|own| own.path == "value");
        value.map_or(f64::INFINITY, Comparison::ratio)
    }

    /// The largest true error over its estimate, of any output; infinite if there is no result.
    pub fn ratio(&self) -> f64 {
        self.comparisons().iter().map(Comparison::ratio).fold(self.value_ratio(), f64::max)
    }

    /// One line of the audit's log.
    pub(super) fn record(&self) -> Value {
        match &self.outcome {
            Ok((report, comparisons)) => json!({
                "seed": self.seed, "ratio": self.ratio(), "stop_reason": report.stop_reason().name(),
                "method": report.method(), "seconds": self.time.as_secs_f64(), "case": self.case,
                "outputs": comparisons.iter().map(Comparison::record).collect::<Vec<_>>(),
            }),
            Err(error) => {
                json!({"seed": self.seed, "refusal": error.to_string(), "case": self.case})
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ratio(ours: [f64; 2], judges: [f64; 2]) -> f64 {
        let [ours, judges] = [ours, judges].map(|[value, error]| Estimate::new(value, error));
        Comparison { path: String::new(), ours, judges, evidence: Evidence::Finer }.ratio()
    }

    #[test]
    fn a_wrong_number_is_found_out() {
        assert_eq!(ratio([1.0, 0.25], [2.0, 0.125]), 4.0);
        assert_eq!(ratio([1.0, 0.25], [2.0, 0.5]), 2.0);
        assert_eq!(ratio([1.0, 0.0], [2.0, 0.0]), f64::INFINITY);
        assert_eq!(ratio([1.0, 0.25], [f64::NAN, 0.0]), f64::INFINITY);
    }
}
