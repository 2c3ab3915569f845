//! The nodes in spot and minimum, and the operations on values there.
//!
//! Node i is at ln Y = bottom + (i + 1)·step, and the value is zero at the bottom and below. With a
//! minimum there is a row for each lowest node visited, which holds the nodes from that one up. A
//! path that has reached node j and not the one below stands for a minimum midway between the two.
//!
//! Beside a level of the minimum at which the payoff or the hazard switches, a row is a mixture of
//! strips, each with a minimum of its own. A path that sets a new minimum there joins one at random.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::LazyLock;

use obligor_grid::quadrature::Gauss;
use obligor_grid::{Axis, contract};

use super::convolution::{Kernel, Previous, Transform};
use crate::state::State;

/// The nodes on each axis from which a price is interpolated.
pub(super) const INTERPOLATION_NODES: usize = 6;
/// For each smooth piece of a cell.
static PIECE_RULE: LazyLock<Gauss> = LazyLock::new(Gauss::fixed::<4>);

#[derive(Debug, Clone)]
pub(super) struct Mesh {
    pub(super) bottom: f64,
    pub(super) step: f64,
    /// The nodes in ln Y.
    pub(super) columns: usize,
    /// 1 if there is no axis for the minimum.
    pub(super) rows: usize,
    /// Where the payoff or the hazard switches along the minimum, as fractional rows.
    minimum_levels: Vec<f64>,
    /// The strips of the rows that are mixtures, by row. Their nodes follow those of all rows.
    mixed: Vec<Strip>,
}

/// The nodes that share one minimum.
#[derive(Debug, Clone)]
pub(super) struct Strip {
    pub(super) row: usize,
    pub(super) nodes: Range<usize>,
    /// The minimum, as a fractional node.
    pub(super) minimum_node: f64,
    /// Its share of its row's mixture.
    weight: f64,
}

impl Mesh {
    /// `minimum_levels` are increasing logarithms.
    pub(super) fn new(
        bottom: f64,
        step: f64,
        [columns, rows]: [usize; 2],
        minimum_levels: &[f64],
    ) -> Self {
        let mut mesh =
            Self { bottom, step, columns, rows, minimum_levels: Vec::new(), mixed: Vec::new() };
        if rows > 1 {
            mesh.minimum_levels = minimum_levels.iter().map(|&own| mesh.node(own) + 0.5).collect();
            mesh.mix_rows();
        }
        mesh
    }

    fn mix_rows(&mut self) {
        // The first row's hat reaches below the bottom, and is reflected there.
        let mirror = |row: f64| -1.0 - row;
        let reflected = self.minimum_levels.iter().rev().map(|&level| mirror(level));
        let levels: Vec<f64> = reflected.chain(self.minimum_levels.iter().copied()).collect();
        let beside =
            self.minimum_levels.iter().flat_map(|&level| [0, 1].map(|up| level as usize + up));
        let (rows, mut start) = (beside.collect::<BTreeSet<_>>(), self.size());
        for &row in rows.range(..self.rows) {
            for (place, weight) in hat_rule(row as f64, &levels).unwrap_or_default() {
                let nodes = start..start + self.columns - row;
                start = nodes.end;
                self.mixed.push(Strip {
                    row,
                    nodes,
                    minimum_node: place.max(mirror(place)) - 0.5,
                    weight,
                });
            }
        }
    }

    pub(super) fn has_minimum_levels(&self) -> bool {
        !self.minimum_levels.is_empty()
    }

    pub(super) fn size(&self) -> usize {
        self.mixed.last().map_or(self.row(self.rows - 1).end, |last| last.nodes.end)
    }

    pub(super) fn strip_count(&self) -> usize {
        self.rows + self.mixed.len()
    }

    /// Every strip, in the order of its nodes.
    pub(super) fn strips(&self) -> impl Iterator<Item = Strip> {
        let whole = |row: usize| Strip {
            row,
            nodes: self.row(row),
            minimum_node: row as f64 - 0.5,
            weight: 1.0,
        };
        (0..self.rows).map(whole).chain(self.mixed.iter().cloned())
    }

    fn row(&self, j: usize) -> Range<usize> {
        let start = j * self.columns - j * j.saturating_sub(1) / 2;
        start..start + self.columns - j
    }

    /// The price at a fractional node.
    pub(super) fn price(&self, node: f64) -> f64 {
        (self.bottom + (node + 1.0) * self.step).exp()
    }

    /// The fractional node at the logarithm of a price.
    pub(super) fn node(&self, log_price: f64) -> f64 {
        (log_price - self.bottom) / self.step - 1.0
    }

    /// Applies a kernel to the nodes above each node.
    pub(super) fn apply_upper(
        &self,
        kernel: &Kernel,
        values: &mut [f64],
        transform: &mut Transform,
    ) {
        for strip in self.strips() {
            let row = &mut values[strip.nodes];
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
        let (mut previous, mut mixed) = (Previous::default(), &self.mixed[..]);
        diagonal.clear();
        for j in 0..self.rows {
            // Returns the input and the output at the first of the `nodes`.
            let mut apply = |nodes: Range<usize>| {
                let row = &mut values[nodes];
                let input = row[0];
                match kernel {
                    Kernel::Recurrence(recurrence) => recurrence.apply(previous, row.iter_mut()),
                    Kernel::Spectrum(spectrum) => {
                        transform.signal[..j].copy_from_slice(diagonal);
                        transform.signal[j..self.columns].copy_from_slice(row);
                        transform.convolve(self.columns, spectrum);
                        row.copy_from_slice(&transform.signal[j..self.columns]);
                    }
                }
                Previous { input, output: row[0] }
            };
            let whole = apply(self.row(j));
            let strips;
            (strips, mixed) = mixed.split_at(mixed.partition_point(|strip| strip.row == j));
            let mut first = if strips.is_empty() { whole } else { Previous::default() };
            for strip in strips {
                let own = apply(strip.nodes.clone());
                first.input += strip.weight * own.input;
                first.output += strip.weight * own.output;
            }
            diagonal.push(first.input);
            previous = first;
        }
    }

    /// Some `fields` in a `state`, from their values at every node, through `W` nodes on each axis.
    pub(super) fn interpolate<const W: usize, const N: usize>(
        &self,
        fields: [&[f64]; N],
        state: State,
    ) -> [f64; N] {
        let spot_node = self.node(state.spot.ln());
        if self.rows == 1 {
            return interpolate_row::<W, N>(fields, self.row(0), spot_node);
        }
        let minimum_row = self.minimum_row(state);
        let rows = Some(self.smooth_rows(minimum_row)).filter(|rows| rows.len() >= W);
        let rows = rows.unwrap_or(0..self.rows);
        let (first, weights) = Axis::even_weights::<W>(minimum_row - rows.start as f64, rows.len());
        let mut sum = [0.0; N];
        for (j, weight) in (rows.start + first..).zip(weights) {
            // Rows are read at the same height above their minimum, so none is read below its start.
            let in_row = interpolate_row::<W, N>(fields, self.row(j), spot_node - minimum_row);
            sum.iter_mut().zip(in_row).for_each(|(sum, own)| *sum += weight * own);
        }
        sum
    }

    /// Whether a state's minimum lies between levels that are too close to be read between.
    pub(super) fn misses_minimum(&self, state: State) -> bool {
        self.rows > 1 && self.smooth_rows(self.minimum_row(state)).len() < INTERPOLATION_NODES
    }

    fn minimum_row(&self, state: State) -> f64 {
        // A minimum below the bottom is out of reach, and one above the top cannot be.
        (self.node(state.minimum.ln()) + 0.5).clamp(-0.5, self.rows as f64)
    }

    /// The rows that are no mixtures, and that no level parts from a fractional `row`.
    fn smooth_rows(&self, row: f64) -> Range<usize> {
        let levels = &self.minimum_levels;
        let (below, above) = levels.split_at(levels.partition_point(|&level| level < row));
        let first = below.last().map_or(0, |level| (level + 1.0).ceil() as usize);
        first..above.first().map_or(self.rows, |&level| (level as usize).min(self.rows))
    }
}

/// The points and weights of the mean against the hat function of a `node`, split at `levels`. There
/// is none if no level lies under the hat.
#[inline]
pub(super) fn hat_rule(node: f64, levels: &[f64]) -> Option<Vec<(f64, f64)>> {
    let later = &levels[levels.partition_point(|&level| level <= node - 1.0)..];
    let under = &later[..later.partition_point(|&level| level < node + 1.0)];
    if under.is_empty() {
        return None;
    }
    let mut edges = [under, &[node - 1.0, node, node + 1.0]].concat();
    edges.sort_by(f64::total_cmp);
    let pieces = edges.array_windows().filter(|[low, high]| low < high);
    let points = pieces.flat_map(|&[low, high]| PIECE_RULE.points(low, high));
    Some(points.map(|(place, weight)| (place, weight * (1.0 - (place - node).abs()))).collect())
}

/// Lagrange interpolation through the `W` nodes of a `row` that are nearest to a fractional `node`.
#[inline]
fn interpolate_row<const W: usize, const N: usize>(
    fields: [&[f64]; N],
    row: Range<usize>,
    node: f64,
) -> [f64; N] {
    let (first, weights) = Axis::even_weights::<W>(node.clamp(-1.0, row.len() as f64), row.len());
    fields.map(|values| contract(&values[row.start + first..], &[(1, weights)]))
}

fn copy_reversed(from: &[f64], to: &mut [f64]) {
    to.iter_mut().zip(from.iter().rev()).for_each(|(to, from)| *to = *from);
}
