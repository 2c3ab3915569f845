//! Narrow features that are smooth, such as a Gaussian spike or a steep logistic step.
//!
//! No switch marks these, and a grid may pass over them just the same. Each nonlinear operation is
//! measured against its own largest value, so that a small spike on a large base counts too. A cell
//! is halved until every such operation is nearly straight across it.

use std::collections::VecDeque;

use super::enclosure::{Branches, Enclosure, Restriction};
use super::switches::Piece;
use super::{Binary, Node, Unary};

/// An operation is nearly straight if it is within this share of its largest value of its chord.
/// A sine is so over a tenth of its period, which any of the solvers' rules integrates well.
const STRAIGHT: f64 = 0.05;
/// The narrowest feature is this share of a cell.
const NARROWEST: f64 = 1e-9;
const MOST_SAMPLES: usize = 2000;

/// The value of every node at one point.
struct Sample {
    at: f64,
    values: Vec<f64>,
}

/// A part of one piece, with its samples in order.
struct Cell<'a> {
    branches: &'a Branches,
    samples: Vec<Sample>,
}

/// The points that cut the cells between `edges` until the features in them are resolved.
pub(super) fn narrow_features(
    restriction: &Restriction,
    pieces: &[Piece],
    edges: &[f64],
) -> Vec<f64> {
    let nonlinear = nonlinear_nodes(restriction);
    if nonlinear.is_empty() {
        return Vec::new();
    }
    let mut search = Search { restriction, scales: vec![0.0; nonlinear.len()], nonlinear };
    let mut cells = Vec::new();
    for Piece { stretch: [start, end], branches } in pieces {
        let inner = edges.iter().filter(|&edge| start < edge && edge < end);
        let ends: Vec<f64> = [start].into_iter().chain(inner).chain([end]).copied().collect();
        for pair in ends.array_windows::<2>() {
            cells.push(Cell {
                branches,
                samples: pair.map(|at| search.sample(at, branches)).into(),
            });
        }
    }
    search.sample_where_bent(&mut cells);
    let mut points = Vec::new();
    cells.iter().for_each(|cell| search.cut(&cell.samples, &mut points));
    points
}

fn nonlinear_nodes(restriction: &Restriction) -> Vec<usize> {
    let formula = restriction.formula;
    let varies = |index: usize| formula.variables[index] != 0;
    let is_nonlinear = |&index: &usize| match formula.nodes[index] {
        Node::Unary(Unary::Exp | Unary::Ln | Unary::Sqrt, _) | Node::Binary(Binary::Power, ..) => {
            varies(index)
        }
        Node::Binary(Binary::Divide, _, divisor) => varies(divisor),
        Node::Binary(Binary::Multiply, a, b) => varies(a) && varies(b),
        _ => false,
    };
    (0..formula.nodes.len())
        .filter(|&index| !restriction.is_free(index))
        .filter(is_nonlinear)
        .collect()
}

struct Search<'a> {
    restriction: &'a Restriction<'a>,
    nonlinear: Vec<usize>,
    /// The largest size so far of each of those nodes.
    scales: Vec<f64>,
}

impl Search<'_> {
    fn sample(&mut self, at: f64, branches: &Branches) -> Sample {
        let values = self.restriction.values(at, branches);
        for (scale, &node) in self.scales.iter_mut().zip(&self.nonlinear) {
            *scale = scale.max(values[node].abs());
        }
        Sample { at, values }
    }

    /// Whether some nonlinear node's `deviation` from its chord is too large.
    fn is_bent(&self, deviation: impl Fn(usize) -> f64) -> bool {
        let mut nodes = self.nonlinear.iter().zip(&self.scales);
        nodes.any(|(&node, scale)| deviation(node) > STRAIGHT * scale)
    }

    /// Samples wherever the bounds allow a bend. The widest stretches go first, so that a peak
    /// sets the scale before its tails are looked at closely.
    fn sample_where_bent(&mut self, cells: &mut [Cell]) {
        let whole = |cell: &Cell| [cell.samples[0].at, cell.samples[1].at];
        let mut pending: VecDeque<_> = cells.iter().map(whole).enumerate().collect();
        let mut samples = 0;
        while let Some((index, [start, end])) = pending.pop_front()
            && samples < MOST_SAMPLES
        {
            let cell = &mut cells[index];
            let ([first, last], middle) = (whole(cell), start.midpoint(end));
            let resolvable =
                end - start > NARROWEST * (last - first) && start < middle && middle < end;
            let bounds = self.restriction.enclose([start, end], &mut cell.branches.clone());
            let deviation = |Enclosure { value, slope }| {
                value.width().min(0.25 * slope.width() * (end - start))
            };
            if resolvable && bounds.is_ok_and(|bounds| self.is_bent(|node| deviation(bounds[node])))
            {
                cell.samples.push(self.sample(middle, cell.branches));
                pending.extend([(index, [start, middle]), (index, [middle, end])]);
                samples += 1;
            }
        }
        cells.iter_mut().for_each(|cell| cell.samples.sort_by(|a, b| a.at.total_cmp(&b.at)));
    }

    /// Halves where the samples themselves show a bend, since bounds can be loose.
    fn cut(&self, samples: &[Sample], points: &mut Vec<f64>) {
        let [first, inner @ .., last] = samples else { return };
        let bent = inner.iter().any(|sample| {
            let share = (sample.at - first.at) / (last.at - first.at);
            let chord =
                |node: usize| (1.0 - share) * first.values[node] + share * last.values[node];
            self.is_bent(|node| (sample.values[node] - chord(node)).abs())
        });
        if bent {
            let middle = samples.partition_point(|sample| sample.at < first.at.midpoint(last.at));
            points.extend([first.at, samples[middle].at, last.at]);
            self.cut(&samples[..=middle], points);
            self.cut(&samples[middle..], points);
        }
    }
}
