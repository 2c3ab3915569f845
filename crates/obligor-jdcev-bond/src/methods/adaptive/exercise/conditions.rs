//! Exercise as conditions between time steps. Nothing here depends on the equation.

use obligor_grid::positive_part;

use super::bounds::Bounds;

/// The parallel lines of a table that is stored row by row.
#[derive(Clone, Copy)]
pub(super) struct Lines {
    count: usize,
    length: usize,
    /// The distance in storage from one line to the next, and between neighbours on a line.
    line_stride: usize,
    node_stride: usize,
}

impl Lines {
    pub(super) fn rows(rows: usize, columns: usize) -> Self {
        Self { count: rows, length: columns, line_stride: columns, node_stride: 1 }
    }

    pub(super) fn columns(rows: usize, columns: usize) -> Self {
        Self { count: columns, length: rows, line_stride: 1, node_stride: columns }
    }
}

/// Bermudan exercise: projects `values` on the `bounds`. The kink is corrected along `lines`, so
/// that the error does not depend on where it falls between nodes.
pub(super) fn exercise_on_date(values: &mut [f64], lines: Lines, bounds: Bounds) {
    for (bound, sign) in [(bounds.call_cap, 1.0), (bounds.put_floor, -1.0)] {
        if bound.is_finite() {
            remove_excess(values, lines, bound, sign);
        }
    }
}

/// Removes what lies above `bound` if `sign` is 1, or below it if `sign` is −1.
fn remove_excess(values: &mut [f64], lines: Lines, bound: f64, sign: f64) {
    let mut excess = vec![[0.0]; lines.length];
    let mut option_payoff = vec![[0.0]; lines.length];
    for index in 0..lines.count {
        let line = &mut values[index * lines.line_stride..];
        for (excess, value) in excess.iter_mut().zip(line.iter().step_by(lines.node_stride)) {
            *excess = [sign * (value - bound)];
        }
        positive_part(&excess, &mut option_payoff);
        for (value, [payoff]) in line.iter_mut().step_by(lines.node_stride).zip(&option_payoff) {
            *value -= sign * payoff;
        }
    }
}

/// American exercise, by the operator splitting of Ikonen and Toivanen (2004).
///
/// The `values` have just taken a `step` with the `lagrange_multiplier` as a source. Both are
/// updated, so that the values obey the `bounds` and the multiplier is zero where they do not bind.
pub(super) fn exercise_in_window(
    values: &mut [f64],
    lagrange_multiplier: &mut [f64],
    bounds: Bounds,
    step: f64,
) {
    for (value, multiplier) in values.iter_mut().zip(lagrange_multiplier) {
        let continuation = *value - step * *multiplier;
        *value = bounds.project(continuation);
        *multiplier = (*value - continuation) / step;
    }
}
