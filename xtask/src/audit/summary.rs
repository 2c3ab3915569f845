//! A family's findings, against the standard.

use std::fmt;

use super::finding::{Comparison, Finding};
use super::trial::Evidence;

/// The shares, in per cent, that must be within their estimates and must converge.
const COVERED: f64 = 99.0;
const CONVERGED: f64 = 98.0;
/// No true error may pass this multiple of its estimate.
const WORST_RATIO: f64 = 3.0;

pub(super) const HEADINGS: [&str; 8] = [
    "cases",
    "numbers",
    "independent judge",
    "sharp judge",
    "values within",
    "others within",
    "worst error over estimate",
    "converged",
];

/// Shares are in per cent.
pub(super) struct Summary {
    cases: usize,
    numbers: usize,
    independent: f64,
    sharp: f64,
    values_within: f64,
    /// None if the value is the only output.
    others_within: Option<f64>,
    worst_ratio: f64,
    converged: f64,
}

fn share<T>(all: &[T], holds: impl Fn(&T) -> bool) -> f64 {
    100.0 * all.iter().filter(|own| holds(own)).count() as f64 / all.len().max(1) as f64
}

impl Summary {
    pub(super) fn new(findings: &[Finding]) -> Self {
        let all: Vec<&Comparison> = findings.iter().flat_map(Finding::comparisons).collect();
        let others: Vec<_> = all.iter().filter(|own| own.path != "value").collect();
        Self {
            cases: findings.len(),
            numbers: all.len(),
            independent: share(&all, |own| own.evidence == Evidence::Independent),
            sharp: share(&all, |own| own.is_sharp()),
            values_within: share(findings, |own| own.value_ratio() <= 1.0),
            others_within: (!others.is_empty()).then(|| share(&others, |own| own.ratio() <= 1.0)),
            worst_ratio: findings.iter().map(Finding::ratio).fold(0.0, f64::max),
            converged: share(findings, Finding::converged),
        }
    }

    pub(super) fn meets_standard(&self) -> bool {
        self.values_within.min(self.others_within.unwrap_or(100.0)) >= COVERED
            && self.worst_ratio <= WORST_RATIO
            && self.converged >= CONVERGED
    }

    pub(super) fn shortfall() -> String {
        format!(
            "below {COVERED}% within the estimate, above {WORST_RATIO} times it, or below \
             {CONVERGED}% converged"
        )
    }
}

/// The cells under [`HEADINGS`].
impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { cases, numbers, independent, sharp, values_within, worst_ratio, .. } = self;
        let others = self.others_within.map(|share| format!("{share:.1}%")).unwrap_or_default();
        write!(
            f,
            "{cases} | {numbers} | {independent:.0}% | {sharp:.0}% | {values_within:.1}% | "
        )?;
        write!(f, "{others} | {worst_ratio:.2} | {:.1}%", self.converged)
    }
}
