//! The bonds' equations (A.9) and the investor's (22), for all regimes as one system in time.

use obligor_grid::along_axis;
use rayon::prelude::*;

use crate::choice::Choice;
use crate::market::{Market, Regime};
use crate::methods::grid::{Block, Mesh, Surroundings};
use crate::{Investor, MOST_LIVING, Vector};

/// Work is handed to other threads in pieces of at least this many nodes.
const GRAIN: usize = 256;

pub(super) struct Equations<'a> {
    market: &'a Market,
    investor: &'a Investor,
    meshes: &'a [Mesh],
    /// At the start of the step, at the present stage, and at the end.
    values: Vec<Block>,
    stage: Vec<Block>,
    next: Vec<Block>,
    workspaces: Vec<Workspace>,
}

#[derive(Default)]
struct Workspace {
    surroundings: Surroundings,
    /// Each field's rate of change as time runs back.
    rates: Block,
    bends: Block,
    nodes: Vec<Node>,
}

#[derive(Clone, Copy, Default)]
struct Node {
    /// The last best weights, from which the next search starts.
    weights: Vector,
    /// The rates, but for their second derivatives.
    rates: [f64; MOST_LIVING + 1],
    /// √x.
    roots: Vector,
}

impl<'a> Equations<'a> {
    pub(super) fn new(market: &'a Market, investor: &'a Investor, meshes: &'a [Mesh]) -> Self {
        let values: Vec<Block> = meshes.iter().map(Mesh::terminal).collect();
        let workspace = |mesh: &Mesh| Workspace {
            rates: mesh.terminal(),
            nodes: vec![Node::default(); mesh.nodes],
            ..Workspace::default()
        };
        let workspaces = meshes.iter().map(workspace).collect();
        Self {
            market,
            investor,
            meshes,
            stage: values.clone(),
            next: values.clone(),
            values,
            workspaces,
        }
    }

    pub(super) fn values(&self) -> &[Block] {
        &self.values
    }

    /// Whether the steps have blown up.
    pub(super) fn has_diverged(&self) -> bool {
        !self.values.iter().flatten().all(|value| value.abs() < 1e6)
    }

    /// One classical Runge–Kutta step from calendar time `end` back to `start`.
    pub(super) fn step_back(&mut self, start: f64, end: f64) {
        let length = end - start;
        for (offset, weight, ahead) in
            [(0.0, 1.0, 0.5), (0.5, 2.0, 0.5), (0.5, 2.0, 1.0), (1.0, 1.0, 0.0)]
        {
            self.find_rates(end - offset * length, 0.5 * (start + end));
            for (regime, workspace) in self.workspaces.iter().enumerate() {
                let targets = self.next[regime].iter_mut().zip(&mut self.stage[regime]);
                for ((next, stage), (value, rate)) in
                    targets.zip(self.values[regime].iter().zip(&workspace.rates))
                {
                    *next += weight * length / 6.0 * rate;
                    *stage = if ahead > 0.0 { value + ahead * length * rate } else { *next };
                }
            }
        }
        self.values
            .iter_mut()
            .zip(&self.next)
            .for_each(|(values, next)| values.copy_from_slice(next));
    }

    /// A regime needs only the stage's values of its children, so all regimes go in parallel.
    fn find_rates(&mut self, time: f64, middle: f64) {
        let Self { market, investor, meshes, stage, .. } = self;
        let stage = Stage { market, investor, blocks: stage, time, middle };
        let work = |(index, workspace): (usize, &mut Workspace)| {
            stage.rates(index, &meshes[index], workspace)
        };
        if meshes.iter().map(|mesh| mesh.nodes).sum::<usize>() < 2 * GRAIN {
            self.workspaces.iter_mut().enumerate().for_each(work);
        } else {
            self.workspaces
                .par_iter_mut()
                .with_min_len(GRAIN / meshes[0].nodes)
                .enumerate()
                .for_each(work);
        }
    }
}

struct Stage<'a> {
    market: &'a Market,
    investor: &'a Investor,
    blocks: &'a [Block],
    time: f64,
    /// The middle of the step, which decides whose equations have begun.
    middle: f64,
}

impl Stage<'_> {
    fn rates(&self, index: usize, mesh: &Mesh, workspace: &mut Workspace) {
        let (regime, own) = (&self.market.regimes[index], &self.blocks[index]);
        let Workspace { surroundings, rates, bends, nodes } = workspace;
        surroundings.gather(regime, mesh, own, self.blocks);
        let first_order = match regime.axes() {
            0 => return,
            1 => Self::first_order::<1>,
            2 => Self::first_order::<2>,
            3 => Self::first_order::<3>,
            _ => Self::first_order::<MOST_LIVING>,
        };
        let at_node = |(place, node): (usize, &mut Node)| {
            first_order(self, regime, mesh, surroundings, own, place, node)
        };
        if mesh.nodes < 2 * GRAIN {
            nodes.iter_mut().enumerate().for_each(at_node);
        } else {
            nodes.par_iter_mut().with_min_len(GRAIN).enumerate().for_each(at_node);
        }
        for (field, rates) in rates.chunks_mut(mesh.nodes).enumerate() {
            rates.iter_mut().zip(&*nodes).for_each(|(rate, node)| *rate = node.rates[field]);
        }

        let begun = |field: usize| {
            let bond = regime.firms.get(field).map(|&firm| &self.market.model.firms[firm].bond);
            self.middle < bond.map_or(self.investor.horizon, |bond| bond.maturity)
        };
        for (a, b) in (0..regime.axes()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let covariance = regime.covariance[a][b] * if a == b { 0.5 } else { 1.0 };
            if covariance == 0.0 {
                continue;
            }
            let (matrix, of) = if a == b {
                (&mesh.bases[a].second, own)
            } else {
                (&mesh.bases[a].first, &surroundings.slopes[b])
            };
            along_axis(matrix, of, mesh.stride(a), bends);
            let fields = rates.chunks_mut(mesh.nodes).zip(bends.chunks(mesh.nodes)).enumerate();
            for (_, (rates, bends)) in fields.filter(|(field, _)| begun(*field)) {
                for ((rate, bend), node) in rates.iter_mut().zip(bends).zip(&*nodes) {
                    *rate += covariance * node.roots[a] * node.roots[b] * bend;
                }
            }
        }
        for (axis, combination) in mesh
            .bases
            .iter()
            .enumerate()
            .filter_map(|(axis, basis)| Some((axis, basis.at_zero.as_ref()?)))
        {
            let stride = mesh.stride(axis);
            for slab in rates.chunks_mut(stride * mesh.count) {
                (0..stride).for_each(|k| {
                    slab[k] = combination
                        .iter()
                        .zip(slab[k..].iter().step_by(stride))
                        .map(|(w, rate)| w * rate)
                        .sum()
                });
            }
        }
    }

    fn first_order<const AXES: usize>(
        &self,
        regime: &Regime,
        mesh: &Mesh,
        surroundings: &Surroundings,
        own: &[f64],
        place: usize,
        node: &mut Node,
    ) {
        assert!(regime.axes() == AXES && mesh.bases.len() == AXES, "the compiler unrolls on this");
        let (axes, indices, firms) = (regime.axes(), mesh.indices(place), &self.market.model.firms);
        if (0..axes).any(|axis| indices[axis] == 0 && mesh.bases[axis].at_zero.is_some()) {
            return;
        }
        let local = surroundings.local(regime, mesh, own, place, &indices);
        let terms = self.market.terms(regime, self.time, &local.x);
        let (mut drifts, mut roots) = (Vector::default(), Vector::default());
        for (j, process) in regime.firms.iter().map(|&firm| &firms[firm].process).enumerate() {
            drifts[j] = process.drift(local.x[j]);
            roots[j] = local.x[j].sqrt();
        }
        node.roots = roots;
        for (i, bond) in regime.firms.iter().map(|&firm| &firms[firm].bond).enumerate() {
            let moves = (0..axes).map(|j| {
                drifts[j] * local.price_slopes[i][j]
                    + regime.alive[j] * local.x[j] * local.price_jump(regime, &terms, i, j)
            });
            let rate = bond.coupon - self.market.model.rate * local.prices[i] + moves.sum::<f64>();
            node.rates[i] = if self.middle < bond.maturity { rate } else { 0.0 };
        }
        if self.middle < self.investor.horizon {
            let (choice, slopes) =
                (Choice::new(regime, &terms, &local, self.investor.exponent), &local.gain_slopes);
            let carried = (0..axes).map(|j| {
                let variance: f64 = (0..axes).map(|k| choice.covariance[j][k] * slopes[k]).sum();
                (drifts[j] + terms.tilt[j] * roots[j] + 0.5 * self.investor.exponent * variance)
                    * slopes[j]
            });
            node.rates[axes] = carried.sum::<f64>() + choice.optimise(&mut node.weights);
        }
    }
}
