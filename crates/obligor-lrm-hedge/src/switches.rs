//! The levels of the spot and of the minimum at which a payoff or a hazard is not smooth.

use std::borrow::Cow;

use obligor_core::internal::formula::{Breakpoints, Line};

use crate::formula::{Lines, StateFormula, Variable};
use crate::request::Request;
use crate::state::State;

/// A minimum this near to a level, in the logarithm, is on it.
const TIE: f64 = 1e-11;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub(crate) enum Smoothness {
    #[default]
    Smooth,
    Kinked,
    /// It has a step, a window or a narrow spike.
    Stepped,
    /// It has a step that is not sure to be found.
    Unplaced,
}

/// All levels are logarithms of prices, and increase. A closure has none.
#[derive(Default)]
pub(crate) struct Switches {
    formula: Option<StateFormula>,
    range: [f64; 2],
    narrow: f64,
    /// At the request's time and first minimum.
    pub(crate) spot_levels: Vec<f64>,
    pub(crate) minimum_levels: Vec<f64>,
    /// Whether the spot's levels do.
    pub(crate) move_with_time: bool,
    pub(crate) move_with_minimum: bool,
    pub(crate) along_spot: Smoothness,
    pub(crate) along_minimum: Smoothness,
}

impl Switches {
    /// Those on `range`, and the smooth features there that bend within `narrow`.
    pub(crate) fn new(
        formula: Option<&StateFormula>,
        request: &Request,
        range: [f64; 2],
        narrow: f64,
    ) -> Self {
        use Variable::{Minimum, Spot, Time};

        let Some(formula) = formula else { return Self::default() };
        let now = Lines::at(request.time, request.states[0]);
        let search = |lines: Lines| formula.breakpoints(range, lines, narrow);
        let spot_line = Lines { spot: Line::EXP_OF_PARAMETER, ..now };
        let spots = search(spot_line);
        let moves = |variable: Variable, freed: Lines| {
            formula.switches_jointly(Spot, variable)
                || (formula.uses(variable) && search(freed).points != spots.points)
        };
        let move_with_time = moves(Time, Lines { time: Line::Free, ..spot_line });
        let move_with_minimum = moves(Minimum, Lines { minimum: Line::Free, ..spot_line });

        let minimum_line = Lines { minimum: Line::EXP_OF_PARAMETER, ..now };
        // A switch that reads the spot too is placed along the spot, unless it is a step.
        let mut minima = search(Lines { spot: Line::Free, ..minimum_line });
        if move_with_minimum && formula.jumps_along(Minimum) {
            minima.points.extend(search(minimum_line).jumps);
        }
        let mut minimum_levels: Vec<f64> =
            minima.points.iter().map(|&level| off_ties(formula, request, range, level)).collect();
        minimum_levels.sort_by(f64::total_cmp);
        minimum_levels.dedup();

        let smoothness = |variable: Variable, found: &Breakpoints, moves: bool| {
            let has_switches = moves || !found.switches.is_empty();
            let steps_move = formula.switches_jointly(variable, Time) && formula.jumps_along(Time);
            if !found.complete || steps_move {
                Smoothness::Unplaced
            } else if found.points != found.switches
                || (has_switches && formula.jumps_along(variable))
            {
                Smoothness::Stepped
            } else if has_switches {
                Smoothness::Kinked
            } else {
                Smoothness::Smooth
            }
        };
        Self {
            formula: Some(formula.clone()),
            range,
            narrow,
            along_spot: smoothness(Spot, &spots, move_with_time || move_with_minimum),
            along_minimum: smoothness(Minimum, &minima, move_with_minimum),
            spot_levels: spots.points,
            minimum_levels,
            move_with_time,
            move_with_minimum,
        }
    }

    pub(crate) fn smoothness(&self) -> Smoothness {
        self.along_spot.max(self.along_minimum)
    }

    /// The spot's levels at another `time` and `minimum`.
    pub(crate) fn spot_levels_at(&self, time: f64, minimum: f64) -> Cow<'_, [f64]> {
        let [low, high] = self.range;
        let low = if self.move_with_minimum { low.max(minimum.ln()) } else { low };
        match &self.formula {
            Some(formula) if (self.move_with_time || self.move_with_minimum) && low < high => {
                let fixed = Lines::at(time, State { spot: minimum, minimum });
                let lines = Lines { spot: Line::EXP_OF_PARAMETER, ..fixed };
                formula.breakpoints([low, high], lines, self.narrow).points.into()
            }
            _ => self.spot_levels[..].into(),
        }
    }
}

/// A `level` of the minimum, moved off any state that is on it, so that the state lies on the side
/// whose value it has.
fn off_ties(formula: &StateFormula, request: &Request, range: [f64; 2], level: f64) -> f64 {
    let is_tied = |state: &&State| (state.minimum.ln() - level).abs() < TIE;
    let Some(&State { minimum, .. }) = request.states.iter().find(is_tied) else { return level };
    let shares = || (0..16).map(|i| (f64::from(i) + 0.5) / 16.0);
    let change = |side: f64| -> f64 {
        let beside = minimum * (1.0 + side * 100.0 * TIE);
        let at = |(later, higher): (f64, f64)| {
            let time = request.time + later * request.time_to_maturity();
            let spot = minimum * (higher * (range[1] - level)).exp();
            (formula.at(time, spot, beside) - formula.at(time, spot, minimum)).abs()
        };
        shares().flat_map(|later| shares().map(move |higher| (later, higher))).map(at).sum()
    };
    if change(1.0) <= change(-1.0) { level - 2.0 * TIE } else { level + 2.0 * TIE }
}

/// The warning that is due if a step is [`Smoothness::Unplaced`].
pub(crate) fn warning(payoff: &Switches, hazard: &Switches) -> Option<String> {
    let named = [("payoff", payoff), ("hazard", hazard)];
    let (name, _) = named.iter().find(|(_, own)| own.smoothness() == Smoothness::Unplaced)?;
    Some(format!(
        "the {name} has a step that moves with time, or a comparison whose sides differ only by \
         rounding; the error estimate is widened, but a narrow window of that kind may be missed"
    ))
}
