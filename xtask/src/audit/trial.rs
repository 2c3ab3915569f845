//! A case, and the judges of its outputs.

use obligor::{Report, Result};
use serde_json::Value;

use super::outputs::{Outputs, outputs, solve};

/// A judge that solves is asked for this share of the value's error estimate.
const FINER: f64 = 0.05;
/// The effort that it may spend on that.
const JUDGES_EFFORT: f64 = 0.1;

/// What a judge's answers rest on, the strongest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Evidence {
    /// A formula, a simulation or a method that does not share the solver's discretisation.
    Independent,
    /// The same model, said another way.
    Restated,
    /// A finer solve by the same method.
    Finer,
}

type Answers = Box<dyn Fn(&Value, &Report) -> Result<Outputs>>;

pub(super) struct Judge {
    pub(super) evidence: Evidence,
    pub(super) answers: Answers,
}

/// Each output is judged by the first judge that answers for it, and failing all by a finer solve.
pub(super) struct Trial {
    pub(super) case: Value,
    pub(super) judges: Vec<Judge>,
}

impl Trial {
    pub(super) fn new(case: Value) -> Self {
        Self { case, judges: Vec::new() }
    }

    fn with(mut self, evidence: Evidence, answers: Answers) -> Self {
        self.judges.push(Judge { evidence, answers });
        self
    }

    /// Adds a judge that works out some outputs from the case. The report tells it only how
    /// accurate it need be.
    pub(super) fn judged_by(
        self,
        answers: impl Fn(&Value, &Report) -> Result<Outputs> + 'static,
    ) -> Self {
        self.with(Evidence::Independent, Box::new(answers))
    }

    /// Adds a judge that solves the case by another `method`.
    pub(super) fn judged_by_method(self, method: impl Into<Value>) -> Self {
        let keys = serde_json::json!({"method": method.into()});
        self.judged_by(move |case, report| solve_finely(&overlaid(case, &keys), report, 1.0))
    }

    /// Adds a judge that solves `other`, which is the same model said another way.
    pub(super) fn restated_as(self, other: Value) -> Self {
        self.restated_in_units(other, |_| 1.0)
    }

    /// As [`Self::restated_as`], where the output at each path of `other` is `factor` times ours.
    pub(super) fn restated_in_units(
        self,
        other: Value,
        factor: impl Fn(&str) -> f64 + 'static,
    ) -> Self {
        let answers = move |_: &Value, report: &Report| {
            let mut answers = solve_finely(&other, report, factor("value"))?;
            answers.iter_mut().for_each(|(path, own)| *own = *own * factor(path).recip());
            Ok(answers)
        };
        self.with(Evidence::Restated, Box::new(answers))
    }

    /// Adds a finer solve with `keys` laid over the case, such as another seed or more paths.
    pub(super) fn refined_with(self, keys: Value) -> Self {
        let answers =
            move |case: &Value, report: &Report| solve_finely(&overlaid(case, &keys), report, 1.0);
        self.with(Evidence::Finer, Box::new(answers))
    }
}

/// `case` with each of the top-level `keys` replaced.
pub(super) fn overlaid(case: &Value, keys: &Value) -> Value {
    let mut case = case.clone();
    keys.as_object().into_iter().flatten().for_each(|(key, value)| case[key] = value.clone());
    case
}

/// The outputs of `case`, to well within `scale` times the error estimate of `judged`.
pub(super) fn solve_finely(case: &Value, judged: &Report, scale: f64) -> Result<Outputs> {
    let tolerance = (FINER * judged.error_estimate()).max(1e-15) * scale.abs();
    let keys = serde_json::json!({"tolerance": tolerance, "effort": JUDGES_EFFORT});
    solve(&overlaid(case, &keys)).map(|report| outputs(&report))
}
