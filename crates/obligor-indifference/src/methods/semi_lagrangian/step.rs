//! The semi-Lagrangian step of one vector field.

use std::array::from_fn;

use obligor_core::internal::simd::vectorised;
use rayon::prelude::*;

use super::coefficients::Coefficients;
use super::departure::{DeparturePoints, POINTS};
use super::separable::SeparableStencils;
use super::stencils::Stencils;
use super::vector_field::VectorField;
use crate::MOST_ASSETS;
use crate::methods::certainty_equivalent::{
    ColeHopf, certainty_equivalent, certainty_equivalents, lowest_and_spread,
};
use crate::methods::lattice::{Axes, Lattice, PARALLEL_CHUNK};
use crate::request::Request;
use crate::vector::Point;

/// The nodes an axis that are interpolated with up to two assets, and with more. An odd number is
/// centred on the node itself for a short move. An even one is lopsided, and damps in proportion to
/// the move, so that its error grows as the root of the number of steps.
const WIDE_STENCIL: usize = 7;
const NARROW_STENCIL: usize = 4;
/// The fourth difference of γC above which a corner is sharp: interpolating C there would be wrong
/// by about a tenth in exp(−γC).
const SHARP_CORNER: f64 = 4.0;

/// Buffers that every step reuses.
pub(super) struct Scratch {
    /// The values before the step.
    original: Vec<f64>,
    /// Their Cole–Hopf transforms.
    transformed: Vec<f64>,
}

impl Scratch {
    pub(super) fn new(lattice: &Lattice) -> Self {
        Self { original: lattice.values.clone(), transformed: lattice.values.clone() }
    }
}

/// The units of work at one node: interpolating at each departure point, and evaluating the field.
pub(super) fn cost(request: &Request, vector_field: VectorField) -> f64 {
    let assets = request.assets() as f64;
    let (points, axes, evaluations) = match vector_field {
        VectorField::Market => (4.0, assets, 4.0 * assets),
        VectorField::Own(_) => (4.0, 1.0, 4.0),
        VectorField::Drift => (1.0, assets, 4.0 * assets),
    };
    let width = if assets <= 2.0 { WIDE_STENCIL } else { NARROW_STENCIL } as f64;
    if vector_field.is_separable(request.model) {
        return 2.0 + points * (0.5 + 0.05 * width.powf(axes - 1.0));
    }
    5.0 + points * (2.0 * axes + 0.15 * width.powf(axes)) + 2.0 * evaluations
}

/// Solves the term of `vector_field`, frozen at the time of the `coefficients`, over the `duration`
/// at each place.
pub(super) fn apply(
    coefficients: &Coefficients,
    vector_field: VectorField,
    duration: &(dyn Fn(usize) -> f64 + Sync),
    lattice: &mut Lattice,
    scratch: &mut Scratch,
) {
    let model = coefficients.request.model;
    let unhedged = match vector_field {
        VectorField::Market => 1.0 - model.index.hedgeable_share(),
        _ => 1.0,
    };
    let values = Values::new(lattice, unhedged * model.risk_aversion, scratch);
    let departures = DeparturePoints::new(coefficients, vector_field, duration);
    let separable = vector_field.is_separable(model);
    if model.assets.len() <= 2 {
        values.step::<WIDE_STENCIL>(&departures, separable, lattice);
    } else {
        values.step::<NARROW_STENCIL>(&departures, separable, lattice);
    }
}

/// The values before a step, as they are and transformed.
struct Values<'a> {
    axes: Axes,
    strides: [usize; MOST_ASSETS],
    original: &'a [f64],
    transformed: &'a [f64],
    aversion: f64,
    /// The amount from which the transform measures.
    lowest: f64,
    transform: ColeHopf,
}

/// The nodes along the first axis, which are stored together.
struct Row<'a> {
    /// The indices and the place of the first.
    node: [usize; MOST_ASSETS],
    start: usize,
    values: &'a mut [f64],
}

/// Buffers of the length of a row.
struct RowScratch {
    /// Whether each node interpolates the transformed values.
    transforms: Vec<bool>,
    lines: [Vec<f64>; 2],
    outcomes: [Vec<f64>; POINTS],
}

impl RowScratch {
    fn new(length: usize) -> Self {
        let zeros = |_| vec![0.0; length];
        Self { transforms: vec![false; length], lines: from_fn(zeros), outcomes: from_fn(zeros) }
    }
}

impl<'a> Values<'a> {
    fn new(lattice: &Lattice, aversion: f64, scratch: &'a mut Scratch) -> Self {
        let Scratch { original, transformed } = scratch;
        let (lowest, spread) = lowest_and_spread(lattice.values.iter().copied());
        let transform = ColeHopf::new(aversion, spread);
        original.copy_from_slice(&lattice.values);
        vectorised(
            #[inline(always)]
            || {
                for (transformed, value) in transformed.iter_mut().zip(&lattice.values) {
                    *transformed = transform.forward(value - lowest);
                }
            },
        );
        let Lattice { axes, strides, .. } = *lattice;
        Self { axes, strides, original, transformed, aversion, lowest, transform }
    }

    /// Writes the values after the step to `lattice`, interpolating on `W` nodes an axis.
    fn step<const W: usize>(
        &self,
        departures: &DeparturePoints,
        separable: bool,
        lattice: &mut Lattice,
    ) {
        let stencils = separable.then(|| SeparableStencils::<W>::of_each_draw(departures, lattice));
        let (length, indices) = (self.axes[0].count, lattice.indexer());
        let rows = lattice.values.par_chunks_mut(length).with_min_len(PARALLEL_CHUNK / 4 / length);
        let step_row = |scratch: &mut RowScratch, (index, values): (usize, &mut [f64])| {
            let row = Row { node: indices(index * length), start: index * length, values };
            vectorised(
                #[inline(always)]
                || self.choose_transforms(&row, scratch),
            );
            match &stencils {
                Some(stencils) => vectorised(
                    #[inline(always)]
                    || self.step_whole_row(stencils, departures.weights(), row, scratch),
                ),
                None => self.step_each_node::<W>(departures, row, &scratch.transforms),
            }
        };
        rows.enumerate().for_each_init(|| RowScratch::new(length), step_row);
    }

    /// C itself is interpolated, except at a sharp corner of it where exp(−γC) is smoother.
    ///
    /// With either one throughout, the errors of interpolation across a jump nearly cancel. Each
    /// change from one to the other spoils that, by an amount that depends on where the nodes fall
    /// and that extrapolation magnifies. So being the smoother of the two is not enough.
    #[inline(always)]
    fn choose_transforms(&self, row: &Row, scratch: &mut RowScratch) {
        let RowScratch { transforms, lines: [of_transformed, of_original], .. } = scratch;
        if self.transform.uses_series() {
            transforms.fill(true);
            return;
        }
        self.roughness(self.original, row, of_original);
        for (transforms, roughness) in transforms.iter_mut().zip(&*of_original) {
            *transforms = self.aversion * roughness > SHARP_CORNER;
        }
        if transforms.contains(&true) {
            self.roughness(self.transformed, row, of_transformed);
            for (i, transforms) in transforms.iter_mut().enumerate() {
                let own = self.transformed[row.start + i];
                *transforms &= of_transformed[i] < self.aversion * own * of_original[i];
            }
        }
    }

    /// The size of the fourth differences at each node of `row`, over all axes on which it has room
    /// for one.
    #[inline(always)]
    fn roughness(&self, values: &[f64], row: &Row, out: &mut [f64]) {
        let length = out.len();
        out.fill(0.0);
        for (k, (axis, stride)) in self.axes.iter().zip(self.strides).enumerate() {
            let nodes = match k {
                0 if length > 4 => 2..length - 2,
                1.. if 2 <= row.node[k] && row.node[k] + 2 < axis.count => 0..length,
                _ => continue,
            };
            let first = row.start + nodes.start - 2 * stride;
            let out = &mut out[nodes];
            let [a, b, c, d, e] = from_fn(|j| &values[first + j * stride..][..out.len()]);
            for (i, out) in out.iter_mut().enumerate() {
                *out += (a[i] + e[i] - 4.0 * (b[i] + d[i]) + 6.0 * c[i]).abs();
            }
        }
    }

    /// The step of a separable field, whose draws have these `stencils` and `weights`.
    #[inline(always)]
    fn step_whole_row<const W: usize>(
        &self,
        stencils: &[SeparableStencils<W>],
        weights: &[f64],
        row: Row,
        scratch: &mut RowScratch,
    ) {
        let RowScratch { transforms, lines: [line, means], outcomes } = scratch;
        let any_transforms = transforms.contains(&true);
        if any_transforms {
            means.fill(0.0);
            for (stencils, weight) in stencils.iter().zip(weights) {
                stencils.read_row(self.transformed, row.node, line, &mut outcomes[0]);
                means.iter_mut().zip(&outcomes[0]).for_each(|(mean, own)| *mean += weight * own);
            }
        }
        let serves = |transforms: bool, mean| transforms && !self.transform.has_underflowed(mean);
        if !transforms.iter().zip(&*means).all(|(&transforms, &mean)| serves(transforms, mean)) {
            for (stencils, outcome) in stencils.iter().zip(&mut *outcomes) {
                stencils.read_row(self.original, row.node, line, outcome);
            }
            let outcomes = weights.iter().copied().zip(outcomes.iter().map(Vec::as_slice));
            certainty_equivalents(self.aversion, outcomes, line, row.values);
        }
        if !any_transforms {
            return;
        }
        for ((value, &transforms), &mean) in row.values.iter_mut().zip(&*transforms).zip(&*means) {
            let from_mean = self.lowest + self.transform.inverse(mean);
            *value = if serves(transforms, mean) { from_mean } else { *value };
        }
    }

    /// The step of any other field.
    fn step_each_node<const W: usize>(
        &self,
        departures: &DeparturePoints,
        Row { mut node, start, values }: Row,
        transforms: &[bool],
    ) {
        for (index, value) in values.iter_mut().enumerate() {
            node[0] = index;
            let coordinates = from_fn(|k| self.axes[k].node(node[k]));
            let Some(points) = departures.of(coordinates, start + index) else { continue };
            let read = |point: &Point, values: &[f64]| {
                Stencils::<W>::new(&self.axes, self.strides, node, point).read(values)
            };
            let outcomes = departures.weights().iter().copied().zip(&points);
            let mean = || outcomes.clone().map(|(w, at)| w * read(at, self.transformed)).sum();
            *value = match transforms[index].then(mean) {
                Some(mean) if !self.transform.has_underflowed(mean) => {
                    self.lowest + self.transform.inverse(mean)
                }
                _ => certainty_equivalent(
                    self.aversion,
                    outcomes.map(|(weight, at)| (weight, read(at, self.original))),
                ),
            };
        }
    }
}
