//! The Cole–Hopf step along one axis.

use std::array::from_fn;

use obligor_core::internal::simd::{self, vectorised};
use rayon::prelude::*;

use super::plan::Pass;
use crate::methods::certainty_equivalent::{ColeHopf, lowest_and_spread};
use crate::methods::lattice::{Lattice, PARALLEL_CHUNK, UniformAxis};

/// Lines that are summed side by side.
const LANES: usize = 8;
type Lanes = [f64; LANES];

/// The result of `pass` on `input`, stored with the pass's axis contiguous.
pub(super) fn apply(pass: &Pass, input: &Lattice) -> Lattice {
    let mut axes = input.axes;
    axes[pass.axis] = pass.output;
    let mut output = Lattice::zeros(axes, &[pass.axis]);
    let (kernel, indices, count) =
        (Kernel::new(pass, input.axes[pass.axis]), output.indexer(), pass.output.count);
    let batches = output
        .values
        .par_chunks_mut(LANES * count)
        .with_min_len(PARALLEL_CHUNK / (LANES * count))
        .enumerate();
    let scratch = || vec![[0.0; LANES]; kernel.input.count];
    batches.for_each_init(scratch, |lines, (batch, out)| {
        // A short last batch repeats its last line.
        let starts: [usize; LANES] = from_fn(|lane| {
            let line = batch * LANES + lane.min(out.len() / count - 1);
            indices(line * count)
                .iter()
                .zip(input.strides)
                .map(|(index, stride)| index * stride)
                .sum()
        });
        let value =
            |lane: usize, node: usize| input.values[starts[lane] + node * input.strides[pass.axis]];
        lines
            .iter_mut()
            .enumerate()
            .for_each(|(node, lanes)| *lanes = from_fn(|lane| value(lane, node)));
        vectorised(
            #[inline(always)]
            || kernel.sum(lines, out, value),
        );
    });
    output
}

/// The weights of the input nodes in each output node. Beyond its ends the input is held constant.
struct Kernel<'a> {
    pass: &'a Pass,
    input: UniformAxis,
    /// One for each output node.
    rows: Vec<Row>,
    weights: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Row {
    first_input: usize,
    /// Where its weights end, and the next row's begin.
    end: usize,
}

impl<'a> Kernel<'a> {
    fn new(pass: &'a Pass, input: UniformAxis) -> Self {
        let mut kernel = Self { pass, input, rows: Vec::new(), weights: Vec::new() };
        let mut weights = Vec::new();
        for row in 0..pass.output.count {
            let (begin, mut first) = (weights.len(), None);
            for (node, exponent) in kernel.taps(row) {
                let place = begin + node - *first.get_or_insert(node);
                weights.resize(place + 1, 0.0);
                weights[place] += simd::exp(exponent);
            }
            let mass: f64 = weights[begin..].iter().sum();
            weights[begin..].iter_mut().for_each(|weight| *weight /= mass);
            kernel.rows.push(Row { first_input: first.unwrap_or(0), end: weights.len() });
        }
        Self { weights, ..kernel }
    }

    /// Each input node in an output node's window, and the logarithm of its unscaled weight.
    fn taps(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + use<> {
        let (Pass { variance, window, output, .. }, input) = (self.pass, self.input);
        let (centre, decay) =
            ((output.node(row) - input.first) / input.step, -0.5 * input.step.powi(2) / variance);
        let nodes = (centre - window.down / input.step).ceil() as i64
            ..=(centre + window.up / input.step).floor() as i64;
        nodes.map(move |j| {
            (j.clamp(0, input.count as i64 - 1) as usize, decay * (j as f64 - centre).powi(2))
        })
    }

    /// Writes the certainty equivalents of `lines` to `out`, line after line.
    #[inline(always)]
    fn sum(&self, lines: &mut [Lanes], out: &mut [f64], value: impl Fn(usize, usize) -> f64) {
        let (lowest, spread) = lowest_of_each_and_spread(lines);
        let transform = ColeHopf::new(self.pass.aversion, spread);
        for lanes in lines.iter_mut() {
            for lane in 0..LANES {
                lanes[lane] = transform.forward(lanes[lane] - lowest[lane]);
            }
        }

        let (count, mut begin) = (self.rows.len(), 0);
        for (row, &Row { first_input, end }) in self.rows.iter().enumerate() {
            let mut means = [0.0; LANES];
            for (weight, lanes) in self.weights[begin..end].iter().zip(&lines[first_input..]) {
                for lane in 0..LANES {
                    means[lane] += weight * lanes[lane];
                }
            }
            begin = end;
            let mut results = lowest;
            for lane in 0..LANES {
                results[lane] += transform.inverse(means[lane]);
            }
            for (lane, line) in out.chunks_exact_mut(count).enumerate() {
                let underflowed = transform.has_underflowed(means[lane]);
                line[row] = if underflowed {
                    self.log_sum_exp(row, &|node| value(lane, node))
                } else {
                    results[lane]
                };
            }
        }
    }

    /// The same sum with the weights inside the exponent, so that no term underflows unless it is
    /// negligible.
    #[cold]
    fn log_sum_exp(&self, row: usize, value: &dyn Fn(usize) -> f64) -> f64 {
        let aversion = self.pass.aversion;
        let costs = self.taps(row).map(|(node, exponent)| value(node) - exponent / aversion);
        let least = lowest_and_spread(costs.clone()).0;
        let sum: f64 = costs.map(|cost| simd::exp(aversion * (least - cost))).sum();
        let mass = (std::f64::consts::TAU * self.pass.variance).sqrt() / self.input.step;
        least - (sum / mass).ln() / aversion
    }
}

/// The lowest value of each line, and the largest spread within a line.
#[inline(always)]
fn lowest_of_each_and_spread(lines: &[Lanes]) -> (Lanes, f64) {
    let (mut lowest, mut highest) = (lines[0], lines[0]);
    for lanes in lines {
        for lane in 0..LANES {
            lowest[lane] = if lanes[lane] < lowest[lane] { lanes[lane] } else { lowest[lane] };
            highest[lane] = if lanes[lane] > highest[lane] { lanes[lane] } else { highest[lane] };
        }
    }
    (lowest, (0..LANES).map(|lane| highest[lane] - lowest[lane]).fold(0.0, f64::max))
}
