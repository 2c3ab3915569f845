//! Formulas of the state, and where they switch.

use obligor_core::Result;
use obligor_core::internal::formula::{Breakpoints, Formula, Line};

use crate::Path;
use crate::model::MOST_ASSETS;

// The place of each variable. A hedge's formula shares the first two.
pub(crate) const TIME: usize = 0;
pub(crate) const SPOT: usize = 1;
pub(crate) const AVERAGE: usize = 2;
pub(crate) const GEOMETRIC_AVERAGE: usize = 3;
pub(crate) const MINIMUM: usize = 4;
pub(crate) const MAXIMUM: usize = 5;
const VARIABLES: [&str; 6] = ["t", "S", "average", "geometric_average", "minimum", "maximum"];

/// Reads a formula of the time, the spot, the path's averages and extremes, and the prices `S1`, `S2`
/// and so on, which take the places after those.
pub(crate) fn parse(text: &str) -> Result<Formula> {
    Formula::parse(text, &VARIABLES).or_else(|error| {
        let prices = (1..=MOST_ASSETS).map(|number| format!("S{number}"));
        let names: Vec<String> = VARIABLES.map(String::from).into_iter().chain(prices).collect();
        Formula::parse(text, &names).map_err(|_| error)
    })
}

/// The indices of the assets whose prices it names.
pub(crate) fn named_assets(formula: &Formula) -> impl Iterator<Item = usize> {
    (0..MOST_ASSETS).filter(|index| formula.uses(VARIABLES.len() + index))
}

/// The value of such a formula on a path.
#[inline]
pub(crate) fn on_path(formula: &Formula, path: &Path) -> f64 {
    formula.at(|place| variable(place, path))
}

#[inline]
pub(crate) fn variable(place: usize, path: &Path) -> f64 {
    match place {
        TIME => path.time,
        SPOT => path.value(),
        AVERAGE => path.average(),
        GEOMETRIC_AVERAGE => path.geometric_average(),
        MINIMUM => path.minimum(),
        MAXIMUM => path.maximum(),
        _ => path.price_of(place - MAXIMUM),
    }
}

pub(crate) fn needs_path(formula: &Formula) -> bool {
    (AVERAGE..=MAXIMUM).any(|place| formula.uses(place)) || named_assets(formula).next().is_some()
}

/// Whether a comparison reads anything but the time.
pub(crate) fn jumps_with_state(formula: &Formula) -> bool {
    let of_prices = named_assets(formula).map(|index| VARIABLES.len() + index);
    (SPOT..=MAXIMUM).chain(of_prices).any(|place| formula.jumps_along(place))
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

    /// The same on a clock that reads 0 at `start`.
    pub(crate) fn seen_from(&self, start: f64) -> Self {
        let breaks = self.breaks.iter().map(|own| own - start).filter(|&own| own > 0.0);
        Self { formula: self.formula.shifted(TIME, start), breaks: breaks.collect() }
    }
}
