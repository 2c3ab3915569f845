//! Cutting a line into pieces on which no switch changes its branch.
//!
//! A stretch whose bounds settle every switch is a piece. Otherwise the innermost open switch is
//! looked at: if the gap between its operands is monotone it has at most one root, and if not, the
//! stretch is halved.

use super::Branch;
use super::enclosure::{Branches, OpenSwitch, Restriction};

/// Stretches whose bounds may be found in one search. A root takes a few, and a pole a hundred.
const MOST_STRETCHES: usize = 8000;
/// After so many halvings a stretch is as short as rounding lets it be.
const FULL_DEPTH: u32 = 48;
/// The halvings of a search that only samples, since the bounds could not part two operands.
const SAMPLING_DEPTH: u32 = 10;
/// Operands closer than this share of their size differ by rounding alone.
const TIE: f64 = 1e-12;

pub(super) struct Piece {
    pub(super) stretch: [f64; 2],
    pub(super) branches: Branches,
}

/// The pieces of `range` in order, and whether every comparison's switches are sure to be found.
pub(super) fn pieces(restriction: &Restriction, range: [f64; 2]) -> (Vec<Piece>, bool) {
    let run = |depth: u32, budget: usize| {
        let mut search = Search { restriction, pieces: Vec::new(), budget, sampled: false };
        let finished = search.cut(range, vec![None; restriction.formula.nodes.len()], depth);
        finished.map(|()| (search.pieces, depth == FULL_DEPTH || !search.sampled))
    };
    run(FULL_DEPTH, MOST_STRETCHES)
        .or_else(|| run(SAMPLING_DEPTH, usize::MAX))
        .expect("a search of bounded depth ends")
}

struct Search<'a> {
    restriction: &'a Restriction<'a>,
    pieces: Vec<Piece>,
    budget: usize,
    /// Whether some comparison of unequal operands was judged by samples alone.
    sampled: bool,
}

impl Search<'_> {
    /// Adds the pieces of `stretch`, which may be halved `depth` times. None if the budget is spent.
    fn cut(&mut self, stretch: [f64; 2], mut branches: Branches, depth: u32) -> Option<()> {
        self.budget = self.budget.checked_sub(1)?;
        let Err(open) = self.restriction.enclose(stretch, &mut branches) else {
            self.add(Piece { stretch, branches });
            return Some(());
        };
        let [start, end] = stretch;
        let parts = if open.monotone || depth == 0 {
            self.either_side(&open, stretch, &branches)
        } else {
            let middle = start.midpoint(end);
            vec![([start, middle], None), ([middle, end], None)]
        };
        for (part, branch) in parts.into_iter().filter(|([start, end], _)| start < end) {
            let mut branches = branches.clone();
            branches[open.index] = branch;
            self.cut(part, branches, depth - u32::from(branch.is_none()))?;
        }
        Some(())
    }

    fn add(&mut self, piece: Piece) {
        match self.pieces.last_mut() {
            Some(last) if last.branches == piece.branches => last.stretch[1] = piece.stretch[1],
            _ => self.pieces.push(piece),
        }
    }

    /// The parts of `stretch` before and after the switch's root, if its ends show one.
    fn either_side(
        &mut self,
        open: &OpenSwitch,
        [start, end]: [f64; 2],
        branches: &Branches,
    ) -> Vec<([f64; 2], Option<Branch>)> {
        let operands = |s: f64| {
            let values = self.restriction.values(s, branches);
            open.operands.map(|operand| values[operand])
        };
        let ends = [start, end].map(operands);
        let [first, last] = ends.map(|[a, b]| a - b);
        let tied = !open.monotone && ends.iter().all(|[a, b]| (a - b).abs() <= TIE * a.abs());
        let side = |gap: f64| Some(open.switch.branch(if tied { 0.0 } else { gap }, 0.0));
        let parts = if side(first) == side(last) {
            vec![([start, end], side(first))]
        } else {
            let gap = |s: f64| {
                let [a, b] = operands(s);
                a - b
            };
            let root = root(gap, [(start, first), (end, last)]);
            vec![([start, root], side(first)), ([root, end], side(last))]
        };
        self.sampled |= !open.monotone && open.switch.is_comparison() && [first, last] != [0.0; 2];
        parts
    }
}

/// Where `gap` leaves the sign that it has at the first of two points, each given with its gap, by
/// the Illinois method. Every third step is a bisection, which bounds their number.
fn root(gap: impl Fn(f64) -> f64, mut bracket: [(f64, f64); 2]) -> f64 {
    if let Some(&(exact, _)) = bracket.iter().find(|point| point.1 == 0.0) {
        return exact;
    }
    let (first_sign, mut last_moved) = (bracket[0].1.partial_cmp(&0.0), None);
    for step in 1..=200 {
        let [(low, at_low), (high, at_high)] = bracket;
        let secant = low + (high - low) * at_low / (at_low - at_high);
        let inside = |s: f64| low < s && s < high;
        let s = if step % 3 != 0 && inside(secant) { secant } else { low.midpoint(high) };
        let value = gap(s);
        if value == 0.0 {
            return s;
        } else if !inside(s) {
            break;
        }
        let moved = usize::from(value.partial_cmp(&0.0) != first_sign);
        bracket[moved] = (s, value);
        if last_moved.replace(moved) == Some(moved) {
            bracket[1 - moved].1 *= 0.5;
        }
    }
    bracket[1].0
}
