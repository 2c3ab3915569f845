//! A solve on a grid, kept at enough times to be interpolated at any.

use std::ops::RangeInclusive;
use std::sync::Arc;

use obligor_core::Result;
use obligor_grid::{Axis, contract};

use super::Solved;
use super::band_rows::Band;
use super::mesh::{Block, Mesh, Role, SlopesAndJumps, weighted_sum};
use crate::choice::Choice;
use crate::local::Local;
use crate::market::Market;
use crate::small_matrix::vector;
use crate::{Investor, MOST_AXES, Reading, Vector};

/// About how many times are kept if no date lies before the horizon.
const KEPT_TIMES: f64 = 24.0;
/// The fewest that are kept between two dates, if there are so many steps.
const FEWEST_KEPT: f64 = 12.0;
/// Interpolation in time is through this many of them.
const TIME_STENCIL: usize = 6;

#[derive(Debug)]
pub(crate) struct History {
    meshes: Arc<[Mesh]>,
    /// The times from each of the market's dates to the next, with the place of the first in `blocks`.
    /// The solution has a kink at a date, so no interpolation crosses one.
    periods: Vec<(usize, Axis)>,
    /// By time, then by regime.
    blocks: Vec<Vec<Block>>,
}

/// About how many times are kept in a period of this `share` of the horizon.
fn kept_in_period(share: f64) -> f64 {
    (KEPT_TIMES * share.sqrt()).max(FEWEST_KEPT)
}

/// About how many times a history keeps.
pub(super) fn kept_times(market: &Market) -> f64 {
    let dates = market.dates_to_horizon();
    let horizon = dates[dates.len() - 1];
    dates.array_windows().map(|[start, end]| kept_in_period((end - start) / horizon)).sum()
}

/// Collects a solve's values from the horizon back to today.
pub(super) struct Recorder {
    /// Today, the later dates and the horizon, each with the number of steps before it.
    dates: Vec<(usize, f64)>,
    times: Vec<f64>,
    blocks: Vec<Vec<Block>>,
}

impl Recorder {
    /// For steps through these `times`, among which are the market's dates.
    pub(super) fn new(market: &Market, times: &[f64]) -> Self {
        let with_steps = |date: f64| (times.partition_point(|&time| time < date), date);
        let dates = market.dates_to_horizon().into_iter().map(with_steps).collect();
        Self { dates, times: Vec::new(), blocks: Vec::new() }
    }

    /// Offers the values at `time`, which is `index` steps after today.
    pub(super) fn offer(&mut self, index: usize, time: f64, blocks: &[Block]) {
        if self.keeps(index) {
            self.times.push(time);
            self.blocks.push(blocks.to_vec());
        }
    }

    /// The times kept are even in the root of the time to the next date, since the solution changes
    /// fastest just before one.
    fn keeps(&self, index: usize) -> bool {
        let next = self.dates.partition_point(|date| date.0 < index);
        let Some(&(last, end)) = self.dates.get(next) else { return false };
        if index == last {
            return true;
        }
        let ((first, start), (_, horizon)) =
            (self.dates[next - 1], self.dates[self.dates.len() - 1]);
        let count = kept_in_period((end - start) / horizon);
        let bin = |index: usize| {
            (count * ((last - index) as f64 / (last - first) as f64).sqrt()) as usize
        };
        bin(index) > bin(index + 1)
    }

    pub(super) fn finish(mut self, meshes: Arc<[Mesh]>) -> Result<History> {
        self.times.reverse();
        self.blocks.reverse();
        let period = |ends: &[(usize, f64); 2]| {
            let [first, last] =
                ends.map(|(_, date)| self.times.partition_point(|&time| time < date));
            Ok((first, Axis::new(self.times[first..=last].to_vec())?))
        };
        let periods = self.dates.array_windows().map(period).collect::<Result<_>>()?;
        Ok(History { meshes, periods, blocks: self.blocks })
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
        let begun = self.periods.partition_point(|(_, times)| times.nodes()[0] <= time);
        let (offset, times) = &self.periods[begun.saturating_sub(1)];
        let (first, weights) = times.weights::<TIME_STENCIL>(time);
        let solved = |regime: usize, block: &mut Block| {
            let blocks = self.blocks[offset + first..].iter().map(|blocks| &blocks[regime]);
            weighted_sum(weights.into_iter().zip(blocks), block);
        };
        let mut snapshot =
            Snapshot { meshes: &self.meshes, blocks: vec![Block::new(); self.meshes.len()] };
        (0..self.meshes.len())
            .filter(|&own| wanted(own))
            .for_each(|own| snapshot.fill(own, &solved));
        snapshot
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
        self.meshes.iter().map(|mesh| (mesh.bases.len() + 1) * mesh.grid_nodes()).sum()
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
            let x = mesh.intensities(&mesh.indices::<MOST_AXES>(node));
            mesh.bases.iter().zip(x).all(|(basis, x)| x <= basis.typical)
        };
        let mut signs = (0..mesh.nodes).filter(is_typical).map(|node| {
            let local: Local =
                slopes_and_jumps.local(regime, mesh, &blocks[0], node, &mesh.indices(node));
            let terms = market.terms(regime, 0.0, &local.x);
            <Choice>::new(regime, &terms, &local, investor.exponent).determinant() > 0.0
        });
        signs.next().is_some_and(|first| signs.any(|sign| sign != first))
    }
}

/// The stride and interpolation weights of each axis that is not frozen, the last axis first.
type Stencil = Vec<(usize, Band)>;

/// A regime's fields, or one derivative of them, at one point.
struct Fields {
    prices: Vector,
    excess_return: f64,
}

impl Snapshot<'_> {
    /// Whether the solve kept the regime numbered `index`.
    pub(crate) fn has(&self, index: usize) -> bool {
        self.meshes.get(index).is_some_and(|mesh| mesh.role != Role::LeftOut)
    }

    /// Finds a regime's block, unless it is known. `solved` writes that of a solved regime.
    fn fill(&mut self, regime: usize, solved: &impl Fn(usize, &mut Block)) {
        let mut block = std::mem::take(&mut self.blocks[regime]);
        match &self.meshes[regime].role {
            Role::Solved if block.is_empty() => solved(regime, &mut block),
            Role::Interpolated(stencil) if block.is_empty() => {
                stencil.iter().for_each(|&(source, _)| self.fill(source, solved));
                let terms = stencil.iter().map(|&(source, weight)| (weight, &self.blocks[source]));
                weighted_sum(terms, &mut block);
            }
            _ => {}
        }
        self.blocks[regime] = block;
    }

    /// The solution at intensities `x` in the regime numbered `index`.
    pub(crate) fn local(&self, market: &Market, index: usize, x: &Vector) -> Local {
        let regime = &market.regimes[index];
        let mut stencil = self.stencil(index, x);
        let Fields { prices, excess_return } = self.interpolate(index, &stencil);
        let mut local = Local { prices, excess_return, ..Local::zero(*x) };
        for (j, &child) in regime.children.iter().enumerate() {
            if !self.meshes[index].bases[j].is_frozen() {
                let slopes = self.differentiate(index, &mut stencil, j, x[j]);
                (0..regime.axes()).for_each(|i| local.price_slopes[i][j] = slopes.prices[i]);
                local.excess_return_slopes[j] = slopes.excess_return;
            }
            if !self.has(child) {
                local.stay_at_default(j);
                continue;
            }
            let jumped = market.after_default(regime, j, x);
            let after = self.interpolate(child, &self.stencil(child, &jumped));
            for (i, &firm) in regime.firms.iter().enumerate() {
                local.prices_after[i][j] =
                    market.regimes[child].axis_of(firm).map_or(0.0, |axis| after.prices[axis]);
            }
            local.excess_returns_after[j] = after.excess_return;
        }
        local
    }

    fn stencil(&self, regime: usize, x: &Vector) -> Stencil {
        let mesh = &self.meshes[regime];
        let axes = mesh.bases.iter().enumerate().rev().filter(|(_, basis)| !basis.is_frozen());
        axes.map(|(axis, basis)| (mesh.stride(axis), basis.weights(x[axis]))).collect()
    }

    fn interpolate(&self, regime: usize, stencil: &Stencil) -> Fields {
        let (block, nodes) = (&self.blocks[regime], self.meshes[regime].grid_nodes());
        let first: usize = stencil.iter().map(|(stride, band)| stride * band.first).sum();
        let field = |field: usize| contract(&block[field * nodes + first..], stencil);
        let axes = self.meshes[regime].bases.len();
        Fields { prices: vector(axes, field), excess_return: field(axes) }
    }

    /// The derivatives along `axis`, at `x` on it. The stencil is changed meanwhile, to save a copy.
    fn differentiate(&self, regime: usize, stencil: &mut Stencil, axis: usize, x: f64) -> Fields {
        let bases = &self.meshes[regime].bases;
        let entry = bases[axis + 1..].iter().filter(|basis| !basis.is_frozen()).count();
        let slope_weights = bases[axis].slope_weights(x, &stencil[entry].1);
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

    fn histories(&self) -> Vec<(f64, &History)> {
        vec![(1.0, self)]
    }
}
