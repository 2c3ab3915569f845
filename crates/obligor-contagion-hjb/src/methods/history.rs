//! A solve on a grid, kept at enough times to be interpolated at any.

use std::ops::RangeInclusive;
use std::sync::Arc;

use obligor_core::Result;
use obligor_grid::error_control::TimeGrid;
use obligor_grid::{Axis, contract};

use super::Solved;
use super::band_rows::Band;
use super::mesh::{Block, Mesh, SlopesAndJumps};
use crate::choice::Choice;
use crate::local::Local;
use crate::market::Market;
use crate::{Investor, Reading, Vector};

/// About how many times are kept.
const KEPT_TIMES: f64 = 24.0;
/// Interpolation in time is through this many of them.
const TIME_STENCIL: usize = 6;

#[derive(Debug)]
pub(crate) struct History {
    meshes: Arc<[Mesh]>,
    times: Axis,
    /// By time, then by regime.
    blocks: Vec<Vec<Block>>,
}

/// Collects a solve's values from the horizon back to today.
pub(super) struct Recorder {
    steps_to_horizon: usize,
    times: Vec<f64>,
    blocks: Vec<Vec<Block>>,
}

impl Recorder {
    /// For a `grid` that has the `horizon` as a breakpoint.
    pub(super) fn new(grid: &TimeGrid, horizon: f64) -> Self {
        let before = grid.intervals().iter().filter(|(interval, _)| interval.start < horizon);
        let steps_to_horizon = before.map(|&(_, steps)| steps).sum();
        Self { steps_to_horizon, times: Vec::new(), blocks: Vec::new() }
    }

    /// Offers the values at `time`, which is `index` steps after today.
    pub(super) fn offer(&mut self, index: usize, time: f64, blocks: &[Block]) {
        if self.keeps(index) {
            self.times.push(time);
            self.blocks.push(blocks.to_vec());
        }
    }

    /// The times kept are even in the root of the time left, since the solution changes fastest
    /// near the horizon.
    fn keeps(&self, index: usize) -> bool {
        let steps = self.steps_to_horizon;
        let bin = |index: usize| (KEPT_TIMES * (1.0 - index as f64 / steps as f64).sqrt()) as usize;
        index == 0 || index == steps || (index < steps && bin(index) > bin(index + 1))
    }

    pub(super) fn finish(mut self, meshes: Arc<[Mesh]>) -> Result<History> {
        self.times.reverse();
        self.blocks.reverse();
        Ok(History { meshes, times: Axis::new(self.times)?, blocks: self.blocks })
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
        let (first, weights) = self.times.weights::<TIME_STENCIL>(time);
        let block = |regime: usize| {
            let mut sum = vec![0.0; if wanted(regime) { self.blocks[0][regime].len() } else { 0 }];
            for (weight, blocks) in weights.iter().zip(&self.blocks[first..]) {
                sum.iter_mut().zip(&blocks[regime]).for_each(|(sum, value)| *sum += weight * value);
            }
            sum
        };
        Snapshot { meshes: &self.meshes, blocks: (0..self.meshes.len()).map(block).collect() }
    }

    /// The solution at `time` and intensities `x` in the regime numbered `index`.
    pub(super) fn local(&self, market: &Market, index: usize, time: f64, x: &Vector) -> Local {
        let children = &market.regimes[index].children;
        self.snapshot(time, |other| other == index || children.contains(&other))
            .local(market, index, x)
    }

    /// The mesh of today's regime.
    pub(super) fn todays_mesh(&self) -> &Mesh {
        &self.meshes[0]
    }

    /// How many numbers a snapshot holds.
    pub(crate) fn snapshot_len(&self) -> usize {
        self.blocks[0].iter().map(Vec::len).sum()
    }

    /// How many nodes of today's regime one value between them reads.
    pub(crate) fn stencil_len(&self) -> usize {
        self.meshes[0].bases.iter().map(|basis| basis.stencil_len()).product()
    }

    /// Whether det G takes both signs today among the nodes of today's regime, at the intensities
    /// that most paths stay below.
    pub(super) fn crosses_singularity(&self, market: &Market, investor: &Investor) -> bool {
        let (regime, mesh, blocks) = (&market.regimes[0], &self.meshes[0], &self.blocks[0]);
        let mut slopes_and_jumps = SlopesAndJumps::default();
        slopes_and_jumps.update(regime, mesh, &blocks[0], blocks);
        let is_typical = |&node: &usize| {
            let x = mesh.intensities(&mesh.indices(node));
            mesh.bases.iter().zip(x).all(|(basis, x)| x <= basis.typical)
        };
        let mut signs = (0..mesh.nodes).filter(is_typical).map(|node| {
            let local = slopes_and_jumps.local(regime, mesh, &blocks[0], node, &mesh.indices(node));
            let terms = market.terms(regime, 0.0, &local.x);
            Choice::new(regime, &terms, &local, investor.exponent).determinant() > 0.0
        });
        signs.next().is_some_and(|first| signs.any(|sign| sign != first))
    }
}

/// The stride and interpolation weights of each axis, the last axis first.
type Stencil = Vec<(usize, Band)>;

/// A regime's fields, or one derivative of them, at one point.
#[derive(Default)]
struct Fields {
    prices: Vector,
    excess_return: f64,
}

impl Snapshot<'_> {
    /// The solution at intensities `x` in the regime numbered `index`.
    pub(crate) fn local(&self, market: &Market, index: usize, x: &Vector) -> Local {
        let regime = &market.regimes[index];
        let mut stencil = self.stencil(index, x);
        let Fields { prices, excess_return } = self.interpolate(index, &stencil);
        let mut local = Local { x: *x, prices, excess_return, ..Local::default() };
        for j in 0..regime.axes() {
            let slopes = self.differentiate(index, &mut stencil, j, x[j]);
            let (child, jumped) = market.after_default(regime, j, x);
            let after = self.interpolate(child, &self.stencil(child, &jumped));
            for (i, &firm) in regime.firms.iter().enumerate() {
                local.price_slopes[i][j] = slopes.prices[i];
                local.prices_after[i][j] =
                    market.regimes[child].axis_of(firm).map_or(0.0, |axis| after.prices[axis]);
            }
            local.excess_return_slopes[j] = slopes.excess_return;
            local.excess_returns_after[j] = after.excess_return;
        }
        local
    }

    fn stencil(&self, regime: usize, x: &Vector) -> Stencil {
        let mesh = &self.meshes[regime];
        let axes = mesh.bases.iter().enumerate().rev();
        axes.map(|(axis, basis)| (mesh.stride(axis), basis.weights(x[axis]))).collect()
    }

    fn interpolate(&self, regime: usize, stencil: &Stencil) -> Fields {
        let (block, nodes) = (&self.blocks[regime], self.meshes[regime].nodes);
        let first: usize = stencil.iter().map(|(stride, band)| stride * band.first).sum();
        let field = |field: usize| contract(&block[field * nodes + first..], stencil);
        let mut fields = Fields { excess_return: field(stencil.len()), ..Fields::default() };
        (0..stencil.len()).for_each(|axis| fields.prices[axis] = field(axis));
        fields
    }

    /// The derivatives along `axis`, at `x` on it. The stencil is changed meanwhile, to save a copy.
    fn differentiate(&self, regime: usize, stencil: &mut Stencil, axis: usize, x: f64) -> Fields {
        let entry = stencil.len() - 1 - axis;
        let slope_weights = self.meshes[regime].bases[axis].slope_weights(x, &stencil[entry].1);
        let value_weights = std::mem::replace(&mut stencil[entry].1, slope_weights);
        let slopes = self.interpolate(regime, stencil);
        stencil[entry].1 = value_weights;
        slopes
    }
}

impl Solved for History {
    fn read(
        &self,
        market: &Market,
        investor: &Investor,
        index: usize,
        time: f64,
        x: &Vector,
    ) -> Reading {
        let local = self.local(market, index, time, x);
        Reading::new(market, investor, &market.regimes[index], time, &local, Choice::best_weights)
    }

    fn range(&self, regime: usize, axis: usize) -> RangeInclusive<f64> {
        self.meshes[regime].bases[axis].range()
    }

    fn history(&self) -> Option<&History> {
        Some(self)
    }
}
