//! A payoff or a hazard that is written as text.

use obligor_core::Result;
use obligor_core::internal::formula::{Breakpoints, Formula, Line};

use crate::state::State;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Variable {
    Time,
    Spot,
    Minimum,
}

const NAMES: [&str; 3] = ["t", "S", "minimum"];

/// How each variable moves along a line that is searched.
#[derive(Clone, Copy)]
pub(crate) struct Lines {
    pub(crate) time: Line,
    pub(crate) spot: Line,
    pub(crate) minimum: Line,
}

impl Lines {
    /// Nothing moves.
    pub(crate) fn at(time: f64, state: State) -> Self {
        let [time, spot, minimum] = [time, state.spot, state.minimum].map(Line::Fixed);
        Self { time, spot, minimum }
    }
}

/// A formula of the spot, the minimum and perhaps the time.
#[derive(Debug, Clone)]
pub(crate) struct StateFormula {
    pub(crate) formula: Formula,
    /// The first variable that it may read.
    first: Variable,
}

impl StateFormula {
    pub(crate) fn parse(text: &str, first: Variable) -> Result<Self> {
        Ok(Self { formula: Formula::parse(text, &NAMES[first as usize..])?, first })
    }

    #[inline]
    pub(crate) fn at(&self, time: f64, spot: f64, minimum: f64) -> f64 {
        self.formula.at(|place| [time, spot, minimum][place + self.first as usize])
    }

    fn place(&self, variable: Variable) -> Option<usize> {
        (variable as usize).checked_sub(self.first as usize)
    }

    pub(crate) fn uses(&self, variable: Variable) -> bool {
        self.place(variable).is_some_and(|place| self.formula.uses(place))
    }

    pub(crate) fn jumps_along(&self, variable: Variable) -> bool {
        self.place(variable).is_some_and(|place| self.formula.jumps_along(place))
    }

    pub(crate) fn switches_jointly(&self, first: Variable, second: Variable) -> bool {
        let places = self.place(first).zip(self.place(second));
        places.is_some_and(|places| self.formula.switches_jointly(places.into()))
    }

    /// The switches on `range` of a line. They are quicker to find than [`Self::breakpoints`].
    pub(crate) fn switches(&self, range: [f64; 2], lines: Lines) -> Vec<f64> {
        self.formula.switches(range, |place| self.line(lines, place)).switches
    }

    /// The same, with points that resolve the smooth features which bend within `narrow`.
    pub(crate) fn breakpoints(&self, range: [f64; 2], lines: Lines, narrow: f64) -> Breakpoints {
        let found = self.formula.breakpoints(range, |place| self.line(lines, place));
        let mut bends = found.points.clone();
        bends.retain(|point| !found.switches.contains(point));
        let mut points = graded(&[&range[..1], &bends, &range[1..]].concat(), narrow);
        points.extend(&found.switches);
        points.sort_by(f64::total_cmp);
        points.dedup();
        Breakpoints { points, ..found }
    }

    fn line(&self, lines: Lines, place: usize) -> Line {
        [lines.time, lines.spot, lines.minimum][place + self.first as usize]
    }
}

/// The ends of the inner gaps between `points` that are `narrow`, and more points beside them at
/// growing distances, so that a fixed rule on each piece integrates a spike's tails.
fn graded(points: &[f64], narrow: f64) -> Vec<f64> {
    let mut all = Vec::new();
    for &[before, start, end, after] in points.array_windows() {
        if end - start < narrow {
            let distances = |room: f64| {
                std::iter::successors(Some(end - start), |distance| Some(2.5 * distance))
                    .take_while(move |&distance| distance < 0.45 * room)
            };
            all.extend([start, end]);
            all.extend(distances(start - before).map(|distance| start - distance));
            all.extend(distances(after - end).map(|distance| end + distance));
        }
    }
    all
}
