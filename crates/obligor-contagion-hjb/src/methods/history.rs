//! A solve on a grid, kept at enough times to be read at any.

use obligor_core::Result;
use obligor_grid::Axis;

use super::Source;
use super::grid::{Block, Mesh, Surroundings};
use crate::choice::{Choice, Local};
use crate::market::Market;
use crate::{Investor, Reading, Vector};

/// About how many times are kept.
const KEPT: usize = 24;

#[derive(Debug)]
pub(crate) struct History {
    meshes: Vec<Mesh>,
    times: Axis,
    blocks: Vec<Vec<Block>>,
}

/// Collects a solve's values from the horizon back to today.
#[derive(Default)]
pub(super) struct Recorder(Vec<(f64, Vec<Block>)>);

impl Recorder {
    /// Offers the values at `time`, with `left` of the horizon's `steps` still to take.
    pub(super) fn offer(&mut self, time: f64, left: usize, steps: usize, blocks: &[Block]) {
        // Even in the root of the time left, since the solution changes fastest near the horizon.
        let place =
            |left: usize| (KEPT as f64 * (1.0 - left as f64 / steps as f64).sqrt()) as usize;
        if left == steps || left == 0 || place(left) > place(left + 1) {
            self.0.push((time, blocks.to_vec()));
        }
    }

    pub(super) fn finish(self, meshes: Vec<Mesh>) -> Result<History> {
        let (times, blocks) = self.0.into_iter().rev().unzip();
        Ok(History { meshes, times: Axis::new(times)?, blocks })
    }
}

/// Every regime's values at one time.
pub(crate) struct Snapshot<'a> {
    meshes: &'a [Mesh],
    blocks: Vec<Block>,
}

impl History {
    /// The values at `time` of the regimes that are `wanted`.
    pub(crate) fn snapshot(&self, time: f64, wanted: impl Fn(usize) -> bool) -> Snapshot<'_> {
        let (first, weights) = self.times.weights::<6>(time);
        let block = |regime: usize| {
            let mut sum = vec![0.0; if wanted(regime) { self.blocks[0][regime].len() } else { 0 }];
            for (weight, blocks) in weights.iter().zip(&self.blocks[first..]) {
                sum.iter_mut().zip(&blocks[regime]).for_each(|(sum, value)| *sum += weight * value);
            }
            sum
        };
        Snapshot { meshes: &self.meshes, blocks: (0..self.meshes.len()).map(block).collect() }
    }

    /// How many numbers a snapshot holds, and how many nodes today's regime has.
    pub(crate) fn sizes(&self) -> [usize; 2] {
        [self.blocks[0].iter().map(Vec::len).sum(), self.meshes[0].nodes]
    }

    /// Whether det G takes both signs today among the inner nodes of today's regime.
    pub(super) fn crosses_singularity(&self, market: &Market, investor: &Investor) -> bool {
        let (regime, mesh, blocks) = (&market.regimes[0], &self.meshes[0], &self.blocks[0]);
        let mut surroundings = Surroundings::default();
        surroundings.gather(regime, mesh, &blocks[0], blocks);
        let inner = (0..mesh.nodes).filter(|&node| !mesh.indices(node).contains(&(mesh.count - 1)));
        let mut signs = inner.map(|node| {
            let local = surroundings.local(regime, mesh, &blocks[0], node, &mesh.indices(node));
            Choice::new(regime, &market.terms(regime, 0.0, &local.x), &local, investor.exponent)
                .determinant()
                > 0.0
        });
        signs.next().is_some_and(|first| signs.any(|sign| sign != first))
    }
}

impl Snapshot<'_> {
    /// The solution around intensities `x` in a regime.
    pub(crate) fn local(&self, market: &Market, index: usize, x: &Vector) -> Local {
        let (regime, mesh) = (&market.regimes[index], &self.meshes[index]);
        let (axes, weights) = (regime.axes(), self.weights(index, x));
        let mut local = Local { x: *x, ..Local::default() };
        let values = self.fields(index, &weights);
        local.prices[..axes].copy_from_slice(&values[..axes]);
        local.gain = values[axes];
        for j in 0..axes {
            let mut sloped = weights.clone();
            sloped[j] = ndarray::aview1(&weights[j]).dot(&mesh.bases[j].first).to_vec();
            let slopes = self.fields(index, &sloped);
            (0..axes).for_each(|i| local.price_slopes[i][j] = slopes[i]);
            local.gain_slopes[j] = slopes[axes];

            let (child, jumped) = market.after_default(regime, j, x);
            let (after, survivors) =
                (self.fields(child, &self.weights(child, &jumped)), &market.regimes[child]);
            (0..axes).for_each(|i| {
                local.prices_after[i][j] =
                    survivors.axis_of(regime.firms[i]).map_or(0.0, |axis| after[axis])
            });
            local.gains_after[j] = after[survivors.axes()];
        }
        local
    }

    fn weights(&self, regime: usize, x: &Vector) -> Vec<Vec<f64>> {
        self.meshes[regime].bases.iter().zip(x).map(|(basis, &x)| basis.weights(x)).collect()
    }

    /// Each of a regime's fields, contracted with one list of weights an axis.
    fn fields(&self, regime: usize, weights: &[Vec<f64>]) -> [f64; crate::MOST_LIVING + 1] {
        fn contract(values: &[f64], weights: &[Vec<f64>]) -> f64 {
            match weights {
                [] => values[0],
                [last] => last.iter().zip(values).map(|(weight, value)| weight * value).sum(),
                [first, rest @ ..] => first
                    .iter()
                    .zip(values.chunks(values.len() / first.len()))
                    .map(|(w, part)| w * contract(part, rest))
                    .sum(),
            }
        }
        let mut fields = self.blocks[regime].chunks(self.meshes[regime].nodes);
        std::array::from_fn(|_| fields.next().map_or(0.0, |field| contract(field, weights)))
    }
}

impl Source for History {
    fn read(
        &self,
        market: &Market,
        investor: &Investor,
        index: usize,
        time: f64,
        x: &Vector,
    ) -> Reading {
        let regime = &market.regimes[index];
        let local = self
            .snapshot(time, |other| other == index || regime.children.contains(&other))
            .local(market, index, x);
        Reading::new(market, investor, regime, time, &local, |choice| {
            let mut weights = Vector::default();
            choice.optimise(&mut weights);
            weights
        })
    }

    fn range(&self, regime: usize, axis: usize) -> [f64; 2] {
        self.meshes[regime].bases[axis].range()
    }

    fn grid(&self) -> Option<&History> {
        Some(self)
    }
}
