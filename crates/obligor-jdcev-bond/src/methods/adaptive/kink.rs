//! The positive part of a table of values, corrected where it has a kink.
//!
//! A scheme reads its data through sums against smooth weights. Where a line of the table crosses
//! zero, such a sum differs from its integral by the terms of the Euler–Maclaurin formula. Adding
//! the first three to the four nearest nodes leaves an error of fifth order, wherever the kink
//! falls. The result is then smooth in the model's parameters too, as their bumps need.

use obligor_core::Result;
use obligor_grid::Axis;

const WIDTH: usize = 4;
/// Each multiplies a root's error by the relative change of slope across its cell.
const CHORD_ITERATIONS: usize = 8;

/// The parallel lines of a table that is stored row by row.
#[derive(Clone, Copy)]
struct Lines {
    count: usize,
    length: usize,
    /// The distance in storage from one line to the next, and between neighbours on a line.
    line_stride: usize,
    node_stride: usize,
}

/// Along which lines of a table the scheme smooths its data, and so a kink is corrected.
#[derive(Clone, Copy)]
pub(super) enum Smoothing {
    Neither,
    AlongColumns,
    AlongRows,
    /// Each part of the kink is then corrected along the lines that cross it more steeply.
    AlongBoth,
}

/// max(`values`, 0) for a table with so many `columns`, and at least four nodes on each line
/// that is smoothed.
pub(super) fn positive_part(
    values: &[f64],
    columns: usize,
    smoothing: Smoothing,
) -> Result<Vec<f64>> {
    let rows = values.len() / columns;
    let each_row = Lines { count: rows, length: columns, line_stride: columns, node_stride: 1 };
    let each_column = Lines { count: columns, length: rows, line_stride: 1, node_stride: columns };
    let table = Table { values, smoothing, stencil: Axis::uniform(0.0, 3.0, WIDTH)? };
    let mut part: Vec<f64> = values.iter().map(|&value| value.max(0.0)).collect();
    if matches!(smoothing, Smoothing::AlongColumns | Smoothing::AlongBoth) {
        table.correct(each_column, &mut part);
    }
    if matches!(smoothing, Smoothing::AlongRows | Smoothing::AlongBoth) {
        table.correct(each_row, &mut part);
    }
    Ok(part)
}

struct Table<'a> {
    values: &'a [f64],
    smoothing: Smoothing,
    /// The nodes 0 to 3.
    stencil: Axis,
}

impl Table<'_> {
    fn at(&self, lines: Lines, line: usize, node: usize) -> f64 {
        self.values[line * lines.line_stride + node * lines.node_stride]
    }

    fn correct(&self, lines: Lines, part: &mut [f64]) {
        for line in 0..lines.count {
            let at = |node: usize| self.at(lines, line, node);
            for cell in (0..lines.length - 1).filter(|&j| (at(j) > 0.0) != (at(j + 1) > 0.0)) {
                let first = cell.saturating_sub(1).min(lines.length - WIDTH);
                let near = std::array::from_fn(|k| at(first + k));
                let share = self.share_of_correction(lines, line, cell);
                for (node, correction) in (first..).zip(self.corrections(near, cell - first)) {
                    part[line * lines.line_stride + node * lines.node_stride] += share * correction;
                }
            }
        }
    }

    /// Near 1 if the values change far more along this line than across it, and near 0 if far less.
    fn share_of_correction(&self, lines: Lines, line: usize, cell: usize) -> f64 {
        if !matches!(self.smoothing, Smoothing::AlongBoth) {
            return 1.0;
        }
        let [left, right] = [cell, cell + 1].map(|node| self.at(lines, line, node));
        let place = left / (left - right);
        let on = |line: usize| {
            (1.0 - place) * self.at(lines, line, cell) + place * self.at(lines, line, cell + 1)
        };
        let [before, after] = [line.saturating_sub(1), (line + 1).min(lines.count - 1)];
        let across = (on(after) - on(before)) / (after - before) as f64;
        (1.0 + (across / (right - left)).powi(4)).recip()
    }

    /// What to add at the nodes that have the values `near`, which cross zero in `cell`.
    fn corrections(&self, near: [f64; WIDTH], cell: usize) -> [f64; WIDTH] {
        let (left, rise) = (cell as f64, near[cell + 1] - near[cell]);
        let root = (0..CHORD_ITERATIONS).fold(left - near[cell] / rise, |root, _| {
            (root - self.stencil.interpolate::<WIDTH>(&near, root) / rise).clamp(left, left + 1.0)
        });
        let (_, weights) = self.stencil.derivative_weights::<WIDTH, 4>(root);
        let [_, slope, second, third] =
            weights.map(|row| row.iter().zip(near).map(|(w, value)| w * value).sum::<f64>());
        // Bernoulli's polynomials over their factorials, at the distance to the next node.
        let gap = left + 1.0 - root;
        let product = gap * (gap - 1.0);
        let b2 = (product + 1.0 / 6.0) / 2.0;
        let b3 = product * (gap - 0.5) / 6.0;
        let b4 = (product * product - 1.0 / 30.0) / 24.0;
        std::array::from_fn(|k| {
            let of_value = (b2 * slope + b3 * second + b4 * third) * weights[0][k];
            let of_slope = (2.0 * b3 * slope + 3.0 * b4 * second) * weights[1][k];
            rise.signum() * (of_value + of_slope + 3.0 * b4 * slope * weights[2][k])
        })
    }
}

#[cfg(test)]
mod tests {
    use obligor_core::special::normal_cdf;

    use super::*;

    /// The worst error, over places of the kink, in Black's formula for a call or a put.
    fn worst_error(step: f64) -> f64 {
        let error = |index: i32| {
            let (log_strike, sign) = (0.037 * f64::from(index), f64::from(index % 2 * 2 - 1));
            let nodes: Vec<f64> = (-200..=200).map(|i| f64::from(i) * step).collect();
            let excess: Vec<f64> =
                nodes.iter().map(|x| sign * (x.exp() - log_strike.exp())).collect();
            let part = positive_part(&excess, 1, Smoothing::AlongColumns).unwrap();
            let density = |x: f64| (-0.5 * x * x).exp() / std::f64::consts::TAU.sqrt();
            let sum: f64 = nodes.iter().zip(part).map(|(&x, part)| step * density(x) * part).sum();
            let exact = 0.5_f64.exp() * normal_cdf(sign * (1.0 - log_strike))
                - log_strike.exp() * normal_cdf(-sign * log_strike);
            (sum - sign * exact).abs()
        };
        (0..20).map(error).fold(0.0, f64::max)
    }

    #[test]
    fn sums_match_integrals_to_fifth_order() {
        let order = (worst_error(0.2) / worst_error(0.05)).log2() / 2.0;
        assert!(order > 4.7, "{order}");
    }
}
