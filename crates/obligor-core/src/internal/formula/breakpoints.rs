//! The points at which a grid or a quadrature must stop.

use super::enclosure::{Line, Restriction};
use super::features::narrow_features;
use super::interval::Interval;
use super::switches::{Piece, pieces};
use super::{Formula, Node};
use crate::check::LONGEST_MATURITY;
use crate::{Error, Result, TimeFunction};

/// A feature along a price is narrow if it bends within one of so many cells of the range.
const CELLS: usize = 32;
/// A feature in time is narrow if it bends within half a year, or a quarter of the time gone.
const SHORTEST_CELL: f64 = 0.5;
const CELL_GROWTH: f64 = 0.25;

/// Where a formula is not smooth along a line. The lists increase, and leave out the line's ends.
#[derive(Debug, Clone, PartialEq)]
pub struct Breakpoints {
    /// All the points at which to stop.
    pub points: Vec<f64>,
    /// Those at which a comparison, `min`, `max` or `abs` switches.
    pub switches: Vec<f64>,
    /// Those at which a comparison does, so that the value may jump.
    pub jumps: Vec<f64>,
    /// False if a comparison's two sides are so nearly equal over some stretch that it was only
    /// sampled there.
    pub complete: bool,
}

impl Formula {
    /// The switches within `range` of a line, along which each variable moves as `line` says.
    pub fn switches(&self, range: [f64; 2], line: impl Fn(usize) -> Line) -> Breakpoints {
        self.search(range, &line, &[]).0
    }

    /// As [`Self::switches`], with further points around smooth features that are narrow.
    pub fn breakpoints(&self, range: [f64; 2], line: impl Fn(usize) -> Line) -> Breakpoints {
        let edge = |cell: usize| range[0] + (range[1] - range[0]) * cell as f64 / CELLS as f64;
        self.search(range, &line, &(1..CELLS).map(edge).collect::<Vec<_>>()).0
    }

    /// The breakpoints in the time at `place` that hold whatever the other variables are.
    ///
    /// # Errors
    /// If the switches of a comparison cannot be told from rounding.
    pub fn time_breakpoints(&self, place: usize) -> Result<Vec<f64>> {
        self.search_time(place).map(|(points, _)| points)
    }

    /// The formula as a function of the time at `place`, which must be all that it uses.
    ///
    /// # Errors
    /// As for [`Self::time_breakpoints`].
    pub fn of_time(&self, place: usize) -> Result<TimeFunction> {
        let (breaks, stepped) = self.search_time(place)?;
        let formula = self.clone();
        let smooth = TimeFunction::from_fn(move |time| formula.at(|_| time));
        let function = smooth.with_breaks(breaks.clone())?;
        if !stepped {
            return Ok(function);
        }
        let ends: Vec<f64> = [&[0.0], &breaks[..], &[LONGEST_MATURITY]].concat();
        let values: Vec<f64> =
            ends.array_windows().map(|&[start, end]| function.at(start.midpoint(end))).collect();
        Ok(match values[..] {
            [constant] => constant.into(),
            // A value that is not finite is refused only if it comes before the horizon.
            _ => TimeFunction::piecewise_constant(breaks, values).unwrap_or(function),
        })
    }

    /// The breakpoints in time, and whether the formula is constant between them.
    fn search_time(&self, place: usize) -> Result<(Vec<f64>, bool)> {
        let next = |&time: &f64| Some(time + SHORTEST_CELL.max(CELL_GROWTH * time));
        let edges = std::iter::successors(Some(0.0), next).take_while(|&t| t < LONGEST_MATURITY);
        let line = |own: usize| if own == place { Line::PARAMETER } else { Line::Free };
        let (found, pieces) =
            self.search([0.0, LONGEST_MATURITY], &line, &edges.collect::<Vec<_>>());
        if !found.complete {
            let found = "a comparison whose two sides are equal but for rounding";
            return Err(Error::input("", found, "one that switches at definite times"));
        }
        let restriction = Restriction::new(self, &line);
        let is_constant = |mut piece: Piece| {
            let bounds = restriction.enclose(piece.stretch, &mut piece.branches);
            bounds.is_ok_and(|bounds| bounds[bounds.len() - 1].slope == Interval::ZERO)
        };
        Ok((found.points, pieces.into_iter().all(is_constant)))
    }

    /// Narrow features are looked for only if there are `edges` of cells.
    fn search(
        &self,
        range: [f64; 2],
        line: &dyn Fn(usize) -> Line,
        edges: &[f64],
    ) -> (Breakpoints, Vec<Piece>) {
        let restriction = Restriction::new(self, line);
        let (pieces, complete) = pieces(&restriction, range);
        let joins = |counts: &dyn Fn(&Node) -> bool| -> Vec<f64> {
            let differ = |[before, after]: &&[Piece; 2]| {
                let branches = before.branches.iter().zip(&after.branches);
                self.nodes.iter().zip(branches).any(|(node, (a, b))| a != b && counts(node))
            };
            pieces.array_windows().filter(differ).map(|[before, _]| before.stretch[1]).collect()
        };
        let switches = joins(&|_| true);
        let jumps = joins(&|node| matches!(node, Node::Switch(own, ..) if own.is_comparison()));
        let mut points = switches.clone();
        if !edges.is_empty() {
            points.extend(narrow_features(&restriction, &pieces, edges));
            points.retain(|&point| range[0] < point && point < range[1]);
            points.sort_by(f64::total_cmp);
            points.dedup();
        }
        (Breakpoints { points, switches, jumps, complete }, pieces)
    }
}
