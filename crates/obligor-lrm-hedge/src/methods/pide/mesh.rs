//! The nodes in spot and minimum, and the operations on values there.
//!
//! Node i is at ln Y = bottom + (i + 1)·step, and the value is zero at the bottom and below. With a
//! minimum there is a row for each lowest node visited, which holds the nodes from that one up. A
//! path that has reached node j and not the one below stands for a minimum midway between the two.

use std::ops::Range;

use obligor_grid::{Axis, contract};

use super::convolution::{Kernel, Previous, Transform};
use crate::state::{Holdings, State};

/// The nodes on each axis from which a price is interpolated.
pub(super) const INTERPOLATION_NODES: usize = 6;

#[derive(Debug, Clone)]
pub(super) struct Mesh {
    pub(super) bottom: f64,
    pub(super) step: f64,
    /// The nodes in ln Y.
    pub(super) columns: usize,
    /// 1 if there is no axis for the minimum.
    pub(super) rows: usize,
}

impl Mesh {
    pub(super) fn size(&self) -> usize {
        self.row(self.rows - 1).end
    }

    pub(super) fn row(&self, j: usize) -> Range<usize> {
        let start = j * self.columns - j * j.saturating_sub(1) / 2;
        start..start + self.columns - j
    }

    /// The price at a fractional node.
    pub(super) fn price(&self, node: f64) -> f64 {
        (self.bottom + (node + 1.0) * self.step).exp()
    }

    /// Applies a kernel to the nodes above each node.
    pub(super) fn apply_upper(
        &self,
        kernel: &Kernel,
        values: &mut [f64],
        transform: &mut Transform,
    ) {
        for j in 0..self.rows {
            let row = &mut values[self.row(j)];
            match kernel {
                Kernel::Recurrence(recurrence) => {
                    recurrence.apply(Previous::default(), row.iter_mut().rev())
                }
                Kernel::Spectrum(spectrum) => {
                    copy_reversed(row, &mut transform.signal);
                    transform.convolve(row.len(), spectrum);
                    copy_reversed(&transform.signal[..row.len()], row);
                }
            }
        }
    }

    /// Applies a kernel to the nodes below. Below a row's start they are the first nodes of the
    /// rows before, since a fall through the minimum sets a new one.
    pub(super) fn apply_lower(
        &self,
        kernel: &Kernel,
        values: &mut [f64],
        transform: &mut Transform,
        diagonal: &mut Vec<f64>,
    ) {
        let mut previous = Previous::default();
        diagonal.clear();
        for j in 0..self.rows {
            let row = &mut values[self.row(j)];
            let first_input = row[0];
            match kernel {
                Kernel::Recurrence(recurrence) => recurrence.apply(previous, row.iter_mut()),
                Kernel::Spectrum(spectrum) => {
                    transform.signal[..j].copy_from_slice(diagonal);
                    transform.signal[j..self.columns].copy_from_slice(row);
                    transform.convolve(self.columns, spectrum);
                    row.copy_from_slice(&transform.signal[j..self.columns]);
                }
            }
            diagonal.push(first_input);
            previous = Previous { input: first_input, output: row[0] };
        }
    }

    /// The holdings in a `state`, from those at every node.
    pub(super) fn holdings<const W: usize>(
        &self,
        slice: &Holdings<Vec<f64>>,
        state: State,
    ) -> Holdings<f64> {
        let node = |price: f64| (price.ln() - self.bottom) / self.step - 1.0;
        let spot_node = node(state.spot);
        if self.rows == 1 {
            return interpolate_row::<W>(slice, self.row(0), spot_node);
        }
        // A minimum below the bottom is out of reach, and one above the top cannot be.
        let minimum_row = (node(state.minimum) + 0.5).clamp(-0.5, self.rows as f64);
        let (first, weights) = Axis::even_weights::<W>(minimum_row, self.rows);
        let mut sum = Holdings::<f64>::default();
        for (j, weight) in (first..).zip(weights) {
            // Rows are read at the same height above their minimum, so none is read below its start.
            let in_row = interpolate_row::<W>(slice, self.row(j), spot_node - minimum_row);
            sum.value += weight * in_row.value;
            sum.shares += weight * in_row.shares;
        }
        sum
    }
}

/// Lagrange interpolation through the `W` nodes of a `row` that are nearest to a fractional `node`.
#[inline]
fn interpolate_row<const W: usize>(
    slice: &Holdings<Vec<f64>>,
    row: Range<usize>,
    node: f64,
) -> Holdings<f64> {
    let (first, weights) = Axis::even_weights::<W>(node.clamp(-1.0, row.len() as f64), row.len());
    let interpolate = |values: &[f64]| contract(&values[row.start + first..], &[(1, weights)]);
    Holdings { value: interpolate(&slice.value), shares: interpolate(&slice.shares) }
}

fn copy_reversed(from: &[f64], to: &mut [f64]) {
    to.iter_mut().zip(from.iter().rev()).for_each(|(to, from)| *to = *from);
}
