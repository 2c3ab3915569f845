//! The nodes of one stage, and values between them.

use obligor_grid::error_control::TimeGrid;
use obligor_grid::{Axis, contract};

use super::bounds::Boundary;
use crate::methods::adaptive::domain::Domain;

/// The nodes that a value is read from. An odd number keeps the interpolant smooth around a node.
const READING_WIDTH: usize = 7;

/// Values are stored with a row for each node in x and a column for each rate. An axis on which no
/// value depends is left out, and has the one node 0.
pub(super) struct Grid {
    pub(super) domain: Option<Domain>,
    /// The call boundary that x is measured from. That of forced conversion is the last node.
    pub(super) boundary: Option<Boundary>,
    /// The nodes in y, the rate less its mean.
    pub(super) rates: Option<Axis>,
    pub(super) time_grid: TimeGrid,
}

impl Grid {
    pub(super) fn shares(&self) -> Option<&Axis> {
        self.domain.as_ref().map(|domain| &domain.axis)
    }

    pub(super) fn share_nodes(&self) -> &[f64] {
        self.shares().map_or(&[0.0], Axis::nodes)
    }

    pub(super) fn rate_nodes(&self) -> &[f64] {
        self.rates.as_ref().map_or(&[0.0], Axis::nodes)
    }

    pub(super) fn rows(&self) -> usize {
        self.share_nodes().len()
    }

    pub(super) fn columns(&self) -> usize {
        self.rate_nodes().len()
    }

    pub(super) fn node_count(&self) -> usize {
        self.rows() * self.columns()
    }

    /// The first row in which the firm is alive.
    pub(super) fn first_alive(&self) -> usize {
        self.domain.as_ref().map_or(0, Domain::first_alive)
    }

    /// The row on a trigger.
    pub(super) fn kink(&self) -> Option<usize> {
        Some(self.domain.as_ref().filter(|_| self.boundary == Some(Boundary::Trigger))?.origin())
    }

    /// [`weights`] along x, from the nodes on one side of any kink.
    fn share_weights<const D: usize>(&self) -> impl Fn(f64) -> (usize, [[f64; READING_WIDTH]; D]) {
        let nodes = self.share_nodes();
        let sides = self.kink().and_then(|kink| {
            let [below, above] =
                [&nodes[..=kink], &nodes[kink..]].map(|own| Axis::new(own.to_vec()));
            Some([(0, below.ok()?), (kink, above.ok()?)])
        });
        move |x| {
            let Some(sides) = &sides else { return weights(self.shares(), x) };
            let (offset, side) = &sides[usize::from(x >= 0.0)];
            let (first, weights) = weights(Some(side), x);
            (offset + first, weights)
        }
    }

    /// The interpolant of `values` at (x, y), and its derivatives in x up to the order `D` − 1.
    pub(super) fn read<const D: usize>(&self, values: &[f64], x: f64, y: f64) -> [f64; D] {
        let (row, in_x) = self.share_weights::<D>()(x);
        let (column, [in_y]) = weights(self.rates.as_ref(), y);
        in_x.map(|in_x| {
            let axes = [
                (1, &in_y[..self.columns().min(READING_WIDTH)]),
                (self.columns(), &in_x[..self.rows().min(READING_WIDTH)]),
            ];
            contract(&values[row * self.columns() + column..], &axes)
        })
    }

    /// The table of the interpolant of `values` at each of `xs` and `ys`.
    pub(super) fn resample(&self, values: &[f64], xs: &[f64], ys: &[f64]) -> Vec<f64> {
        let in_y: Vec<_> = ys.iter().map(|&y| weights::<1>(self.rates.as_ref(), y)).collect();
        let mut along_rates = Vec::with_capacity(self.rows() * ys.len());
        for row in values.chunks(self.columns()) {
            along_rates.extend(in_y.iter().map(|(first, [weights])| {
                weights.iter().zip(&row[*first..]).map(|(w, value)| w * value).sum::<f64>()
            }));
        }
        let (mut table, in_x) = (vec![0.0; xs.len() * ys.len()], self.share_weights());
        for (row, &x) in table.chunks_mut(ys.len()).zip(xs) {
            let (first, [weights]) = in_x(x);
            for (weight, source) in weights.iter().zip(along_rates.chunks(ys.len()).skip(first)) {
                row.iter_mut().zip(source).for_each(|(sum, value)| *sum += weight * value);
            }
        }
        table
    }
}

/// [`Axis::derivative_weights`] at the nearest point of an `axis` to `x`.
fn weights<const D: usize>(axis: Option<&Axis>, x: f64) -> (usize, [[f64; READING_WIDTH]; D]) {
    match axis {
        Some(axis) => {
            axis.derivative_weights(x.clamp(axis.nodes()[0], axis.nodes()[axis.len() - 1]))
        }
        None => {
            let mut weights = [[0.0; READING_WIDTH]; D];
            weights[0][0] = 1.0;
            (0, weights)
        }
    }
}
