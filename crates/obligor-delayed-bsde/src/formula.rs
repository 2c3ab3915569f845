//! Formulas of the state, and where they switch.

use obligor_core::Result;
use obligor_core::internal::formula::{Breakpoints, Formula, Line};

use crate::Path;

// The place of each variable. A hedge's formula shares the first two.
pub(crate) const TIME: usize = 0;
pub(crate) const SPOT: usize = 1;
pub(crate) const AVERAGE: usize = 2;
pub(crate) const GEOMETRIC_AVERAGE: usize = 3;
pub(crate) const MINIMUM: usize = 4;
pub(crate) const MAXIMUM: usize = 5;
const VARIABLES: [&str; 6] = ["t", "S", "average", "geometric_average", "minimum", "maximum"];

/// Reads a formula of the time, the spot and the path's averages and extremes.
pub(crate) fn parse(text: &str) -> Result<Formula> {
    Formula::parse(text, &VARIABLES)
}

/// The value of such a formula on a path.
#[inline]
pub(crate) fn on_path(formula: &Formula, path: &Path) -> f64 {
    formula.at(|place| match place {
        TIME => path.time(),
        SPOT => path.value(),
        AVERAGE => path.average(),
        GEOMETRIC_AVERAGE => path.geometric_average(),
        MINIMUM => path.minimum(),
        _ => path.maximum(),
    })
}

pub(crate) fn needs_path(formula: &Formula) -> bool {
    (AVERAGE..=MAXIMUM).any(|place| formula.uses(place))
}

/// Whether a comparison reads anything but the time.
pub(crate) fn jumps_with_state(formula: &Formula) -> bool {
    (SPOT..=MAXIMUM).any(|place| formula.jumps_along(place))
}

/// The breakpoints within a `range` of ln S at one time, of the switches that read nothing else.
pub(crate) fn along_log_spot(formula: &Formula, time: f64, range: [f64; 2]) -> Breakpoints {
    formula.breakpoints(range, |place| match place {
        TIME => Line::Fixed(time),
        SPOT => Line::EXP_OF_PARAMETER,
        _ => Line::Free,
    })
}

/// The levels within a `range` of logarithms at which a comparison of the variables that `move`
/// switches, if they are all equal.
pub(crate) fn jump_levels(
    formula: &Formula,
    time: f64,
    range: [f64; 2],
    moves: impl Fn(usize) -> bool,
) -> Vec<f64> {
    let line = |place| match place {
        TIME => Line::Fixed(time),
        _ if moves(place) => Line::EXP_OF_PARAMETER,
        _ => Line::Free,
    };
    formula.switches(range, line).jumps.into_iter().map(f64::exp).collect()
}

/// A formula of the time and the state, with the times at which it switches in every state.
#[derive(Debug, Clone)]
pub(crate) struct StateFormula {
    pub(crate) formula: Formula,
    pub(crate) breaks: Vec<f64>,
}

impl StateFormula {
    pub(crate) fn new(formula: Formula) -> Result<Self> {
        Ok(Self { breaks: formula.time_breakpoints(TIME)?, formula })
    }
}
