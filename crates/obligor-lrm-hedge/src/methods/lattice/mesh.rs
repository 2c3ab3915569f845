//! The nodes in spot and minimum, and the operations on values there.
//!
//! Node i is at ln Y = bottom + (i + 1)·step, and the value is zero at the bottom and below. With a
//! minimum there is a row for each lowest node visited, which holds the nodes from that one up. A
//! walk that has reached node j and not the one below stands for a minimum midway between the two.

use std::ops::Range;

use obligor_grid::Axis;

use super::kernel::{Kernel, Transform};

/// Nodes a side in interpolation.
pub(super) const WIDTH: usize = 6;

#[derive(Debug, Clone)]
pub(super) struct Mesh {
    pub(super) bottom: f64,
    pub(super) step: f64,
    pub(super) count: usize,
    /// 1 if there is no axis for the minimum.
    pub(super) rows: usize,
}

impl Mesh {
    pub(super) fn size(&self) -> usize {
        self.row(self.rows - 1).end
    }

    pub(super) fn row(&self, j: usize) -> Range<usize> {
        let start = j * self.count - j * j.saturating_sub(1) / 2;
        start..start + self.count - j
    }

    /// The price at a fractional node.
    pub(super) fn price(&self, node: f64) -> f64 {
        (self.bottom + (node + 1.0) * self.step).exp()
    }

    /// Applies a kernel to the nodes above each node.
    pub(super) fn look_up(&self, kernel: &Kernel, values: &mut [f64], transform: &mut Transform) {
        for j in 0..self.rows {
            let row = &mut values[self.row(j)];
            match kernel {
                Kernel::Recurrence(weights) => recur(*weights, [0.0; 2], row.iter_mut().rev()),
                Kernel::Spectrum(spectrum) => {
                    transform
                        .signal
                        .iter_mut()
                        .zip(row.iter().rev())
                        .for_each(|(entry, value)| *entry = *value);
                    transform.convolve(row.len(), spectrum);
                    row.iter_mut()
                        .rev()
                        .zip(&transform.signal)
                        .for_each(|(value, entry)| *value = *entry);
                }
            }
        }
    }

    /// Applies a kernel to the nodes below. Below a row's start they are the first nodes of the
    /// rows before, since a fall through the minimum sets a new one.
    pub(super) fn look_down(
        &self,
        kernel: &Kernel,
        values: &mut [f64],
        transform: &mut Transform,
        diagonal: &mut Vec<f64>,
    ) {
        let mut before = [0.0; 2];
        diagonal.clear();
        for j in 0..self.rows {
            let row = &mut values[self.row(j)];
            let first = row[0];
            match kernel {
                Kernel::Recurrence(weights) => recur(*weights, before, row.iter_mut()),
                Kernel::Spectrum(spectrum) => {
                    transform.signal[..j].copy_from_slice(diagonal);
                    transform.signal[j..self.count].copy_from_slice(row);
                    transform.convolve(self.count, spectrum);
                    row.copy_from_slice(&transform.signal[j..self.count]);
                }
            }
            diagonal.push(first);
            before = [first, row[0]];
        }
    }

    /// The value at a spot and minimum, from the `W` nearest nodes a side.
    pub(super) fn read<const W: usize>(&self, values: &[f64], [spot, minimum]: [f64; 2]) -> f64 {
        let node = |price: f64| (price.ln() - self.bottom) / self.step - 1.0;
        let along = |row: &[f64], place: f64| {
            let (first, weights) =
                Axis::even_weights::<W>(place.clamp(-1.0, row.len() as f64), row.len());
            weights.iter().zip(&row[first..]).map(|(weight, value)| weight * value).sum::<f64>()
        };
        if self.rows == 1 {
            return along(values, node(spot));
        }
        // A minimum below the bottom is out of reach, and one above the top cannot be.
        let level = (node(minimum) + 0.5).clamp(-0.5, self.rows as f64);
        let (first, weights) = Axis::even_weights::<W>(level, self.rows);
        (first..)
            .zip(weights)
            .map(|(j, weight)| weight * along(&values[self.row(j)], node(spot) - level))
            .sum()
    }
}

/// Takes two values at a time, so that each pair waits only once for the output before it.
#[inline(always)]
fn recur<'a>(
    [own, next, carry]: [f64; 3],
    [mut input, mut output]: [f64; 2],
    mut values: impl Iterator<Item = &'a mut f64>,
) {
    // Numbers too small to be normal are slow, and a payoff's zero tail would fill with them.
    let flushed = |value: f64| if value.abs() < 1e-200 { 0.0 } else { value };
    while let Some(first) = values.next() {
        let (first_input, early) = (*first, own * *first + next * input);
        *first = flushed(early + carry * output);
        let Some(second) = values.next() else { return };
        (input, output) = (
            *second,
            (own * *second + next * first_input + carry * early) + carry * carry * output,
        );
        *second = flushed(output);
    }
}
