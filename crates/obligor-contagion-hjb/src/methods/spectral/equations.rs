//! The bonds' equations (A.9) and the investor's (22), for all regimes as one system in time.

use obligor_grid::error_control::just_within;
use rayon::prelude::*;

use crate::choice::Choice;
use crate::local::Local;
use crate::market::{Market, Regime, Terms};
use crate::methods::mesh::{Block, Mesh, SlopesAndJumps};
use crate::methods::tiles::along_axis;
use crate::small_matrix::{dot, vector};
use crate::{Investor, MOST_AXES, Vector};

/// Work is handed to other threads in pieces of at least this many nodes.
const NODES_PER_TASK: usize = 256;
/// On a graded axis, the node at zero takes the investor's choice at this share of the next node's
/// intensity. The Hamiltonian is zero at zero itself, but it is its limit that the process earns.
const LIMIT_SHARE: f64 = 1e-3;
/// Up to this many axes, the work at a node is compiled for each number.
pub(super) const MOST_UNROLLED: usize = 8;

/// The terms of all regimes' equations that are stepped explicitly.
pub(super) struct System<'a> {
    market: &'a Market,
    investor: &'a Investor,
    meshes: &'a [Mesh],
    workspaces: Vec<Workspace>,
}

/// One regime's buffers.
#[derive(Default)]
struct Workspace {
    slopes_and_jumps: SlopesAndJumps,
    /// Each field's rate of change as time runs back.
    rates: Block,
    second_derivatives: Block,
    /// For each axis, √x at each node.
    roots: Vec<Vec<f64>>,
    /// Each [`Node`] in turn.
    nodes: Vec<f64>,
}

/// What is kept at one node.
struct Node<'a> {
    /// The last best weights, from which the next Newton iteration starts.
    weights: &'a mut [f64],
    /// What each default did to wealth at those weights.
    exposures: &'a mut [f64],
    /// Each field's rate of change, without diffusion.
    rates: &'a mut [f64],
}

impl<'a> Node<'a> {
    const fn len(axes: usize) -> usize {
        3 * axes + 1
    }

    #[inline(always)]
    fn new(axes: usize, numbers: &'a mut [f64]) -> Self {
        let (rates, rest) = numbers[..Self::len(axes)].split_at_mut(axes + 1);
        let (weights, exposures) = rest.split_at_mut(axes);
        Self { weights, exposures, rates }
    }
}

impl Workspace {
    fn new(mesh: &Mesh) -> Self {
        let axes = mesh.bases.len();
        let roots = |axis: usize| {
            let (x, stride) = (&mesh.bases[axis].nodes, mesh.stride(axis));
            (0..mesh.nodes).map(|node| x[node / stride % x.len()].sqrt()).collect()
        };
        Self {
            rates: vec![0.0; (axes + 1) * mesh.nodes],
            roots: (0..axes).map(roots).collect(),
            nodes: vec![0.0; Node::len(axes) * mesh.nodes],
            ..Self::default()
        }
    }
}

impl<'a> System<'a> {
    pub(super) fn new(market: &'a Market, investor: &'a Investor, meshes: &'a [Mesh]) -> Self {
        Self { market, investor, meshes, workspaces: meshes.iter().map(Workspace::new).collect() }
    }

    /// Each regime's rates of change as time runs back, as last found.
    pub(super) fn rates(&self) -> impl Iterator<Item = &Block> {
        self.workspaces.iter().map(|workspace| &workspace.rates)
    }

    /// Finds the rates for the values of a `stage`, at a `time` within a `step`.
    ///
    /// A regime needs only the stage's values of its children, so all regimes go in parallel.
    pub(super) fn find_rates(&mut self, stage: &[Block], time: f64, step: [f64; 2]) {
        // A premium may jump, or a bond mature, at either end of the step.
        let (time, midpoint) = (just_within(step, time), step[0].midpoint(step[1]));
        let Self { market, investor, meshes, workspaces } = self;
        let find = |(index, workspace): (usize, &mut Workspace)| {
            let (regime, mesh, values) = (&market.regimes[index], &meshes[index], &stage[index]);
            if regime.axes() == 0 || mesh.nodes == 0 {
                return;
            }
            let uniform_terms = market.uniform_terms(regime, time);
            Equations { market, investor, regime, mesh, values, time, midpoint, uniform_terms }
                .find_rates(stage, workspace);
        };
        let nodes: usize = meshes.iter().map(|mesh| mesh.nodes).sum();
        if nodes < 2 * NODES_PER_TASK {
            workspaces.iter_mut().enumerate().for_each(find);
        } else {
            let regimes_per_task = NODES_PER_TASK * meshes.len() / nodes;
            workspaces.par_iter_mut().with_min_len(regimes_per_task).enumerate().for_each(find);
        }
    }
}

/// The right-hand sides of one regime's equations at one stage.
struct Equations<'a> {
    market: &'a Market,
    investor: &'a Investor,
    regime: &'a Regime,
    mesh: &'a Mesh,
    values: &'a [f64],
    time: f64,
    /// The middle of the step. An equation applies if this is before its maturity or horizon.
    midpoint: f64,
    /// The terms, if they are the same at every node.
    uniform_terms: Option<Terms>,
}

impl Equations<'_> {
    /// Sets the workspace's rates, given the `blocks` of all regimes.
    fn find_rates(&self, blocks: &[Block], workspace: &mut Workspace) {
        workspace.slopes_and_jumps.update(self.regime, self.mesh, self.values, blocks);
        self.set_first_order_terms(workspace);
        self.add_diffusion(workspace);
        self.impose_regularity(&mut workspace.rates);
    }

    fn set_first_order_terms(&self, workspace: &mut Workspace) {
        let Workspace { slopes_and_jumps, rates, nodes, .. } = workspace;
        let first_order_terms = match self.regime.axes() {
            1 => Self::first_order_terms::<1>,
            2 => Self::first_order_terms::<2>,
            3 => Self::first_order_terms::<3>,
            4 => Self::first_order_terms::<4>,
            5 => Self::first_order_terms::<5>,
            6 => Self::first_order_terms::<6>,
            7 => Self::first_order_terms::<7>,
            8 => Self::first_order_terms::<MOST_UNROLLED>,
            _ => Self::first_order_terms::<MOST_AXES>,
        };
        let at_node = |(index, node): (usize, &mut [f64])| {
            first_order_terms(self, self.regime, self.mesh, slopes_and_jumps, index, node);
        };
        let len = Node::len(self.regime.axes());
        if self.mesh.nodes < 2 * NODES_PER_TASK {
            nodes.chunks_exact_mut(len).enumerate().for_each(at_node);
        } else {
            nodes
                .par_chunks_exact_mut(len)
                .with_min_len(NODES_PER_TASK)
                .enumerate()
                .for_each(at_node);
        }
        for (field, rates) in rates.chunks_mut(self.mesh.nodes).enumerate() {
            rates
                .iter_mut()
                .zip(nodes.chunks_exact(len))
                .for_each(|(rate, node)| *rate = node[field]);
        }
    }

    /// Adds ½ tr(σσᵀ∇²u) for each field u whose equation applies, less the implicit part.
    fn add_diffusion(&self, workspace: &mut Workspace) {
        let Workspace { slopes_and_jumps, rates, second_derivatives, roots, .. } = workspace;
        let nodes = self.mesh.nodes;
        for (a, b) in (0..self.regime.axes()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let covariance = self.regime.covariance[a][b] * if a == b { 0.5 } else { 1.0 };
            let (basis, stride) = (&self.mesh.bases[a], self.mesh.stride(a));
            let other = &self.mesh.bases[b];
            if covariance == 0.0
                || basis.is_frozen()
                || other.is_frozen()
                || (basis.is_implicit && other.is_implicit)
            {
                continue;
            }
            if a == b {
                along_axis(&basis.second_derivative, self.values, stride, second_derivatives);
            } else {
                basis.differentiate(&slopes_and_jumps.slopes[b], stride, second_derivatives);
            }
            let fields = rates.chunks_mut(nodes).zip(second_derivatives.chunks(nodes));
            for (_, (rates, derivatives)) in fields.enumerate().filter(|&(i, _)| self.applies(i)) {
                let roots = roots[a].iter().zip(&roots[b]);
                for ((rate, derivative), (first, second)) in
                    rates.iter_mut().zip(derivatives).zip(roots)
                {
                    *rate += covariance * first * second * derivative;
                }
            }
        }
    }

    /// Whether the step is before the maturity of a bond's `field`, or the horizon for the last field.
    fn applies(&self, field: usize) -> bool {
        let bond = self.regime.firms.get(field).map(|&firm| &self.market.model.firms[firm].bond);
        self.midpoint < bond.map_or(self.investor.horizon, |bond| bond.maturity)
    }

    /// Sets the rates at zero intensity so that the values keep to the regularity condition there.
    fn impose_regularity(&self, rates: &mut [f64]) {
        for (axis, basis) in self.mesh.bases.iter().enumerate() {
            let Some(condition) = &basis.regularity_condition else { continue };
            let stride = self.mesh.stride(axis);
            for slab in rates.chunks_mut(stride * basis.nodes.len()) {
                for first in 0..stride {
                    let line = slab[first..].iter().step_by(stride);
                    slab[first] =
                        condition.iter().zip(line).map(|(weight, rate)| weight * rate).sum();
                }
            }
        }
    }

    /// All terms but diffusion and the implicit drifts at the node numbered `index`.
    ///
    /// With `regime` and `mesh` as arguments the compiler knows that their sizes stay as asserted,
    /// and unrolls the loops over axes.
    fn first_order_terms<const N: usize>(
        &self,
        regime: &Regime,
        mesh: &Mesh,
        slopes_and_jumps: &SlopesAndJumps,
        index: usize,
        node: &mut [f64],
    ) {
        let axes = if N <= MOST_UNROLLED { N } else { regime.axes().min(N) };
        assert!(regime.axes() == axes && mesh.bases.len() == axes, "one basis an axis");
        let (node, indices) = (Node::new(axes, node), mesh.indices::<N>(index));
        let is_at_zero = |a: usize| indices[a] == 0 && mesh.bases[a].regularity_condition.is_some();
        if (0..axes).any(is_at_zero) {
            return;
        }
        let mut local = slopes_and_jumps.local(regime, mesh, self.values, index, &indices);
        let terms = match &self.uniform_terms {
            Some(terms) => terms,
            None => &self.market.terms(regime, self.time, &{ local.x }),
        };
        let drifts = self.market.drifts(regime, &local.x);
        let explicit_drifts =
            vector::<N>(axes, |j| if mesh.bases[j].is_implicit { 0.0 } else { drifts[j] });
        for i in 0..axes {
            node.rates[i] = self.bond_rate(regime, i, &local, terms, &explicit_drifts);
        }
        if self.midpoint < self.investor.horizon {
            let roots = vector::<N>(axes, |j| local.x[j].sqrt());
            for (j, basis) in mesh.bases.iter().enumerate() {
                if indices[j] == 0 && basis.is_graded() && drifts[j] > 0.0 {
                    local.x[j] = LIMIT_SHARE * basis.nodes[1];
                }
            }
            let (exponent, slopes) = (self.investor.exponent, &local.excess_return_slopes);
            let choice = Choice::<N>::new(regime, terms, &local, exponent);
            let advection = vector::<N>(axes, |j| {
                let quadratic = 0.5 * exponent * dot(axes, &choice.intensity_covariance[j], slopes);
                explicit_drifts[j] + terms.premium_drift[j] * roots[j] + quadratic
            });
            let mut weights = vector(axes, |i| node.weights[i]);
            choice.restore_exposures(&mut weights, &vector(axes, |j| node.exposures[j]));
            node.rates[axes] = dot(axes, &advection, slopes) + choice.optimise(&mut weights);
            node.weights.copy_from_slice(&weights[..axes]);
            node.exposures.copy_from_slice(&choice.exposures(&weights)[..axes]);
        }
    }

    /// (A.9) for the bond on axis `i`, without diffusion.
    #[inline(always)]
    fn bond_rate<const N: usize>(
        &self,
        regime: &Regime,
        i: usize,
        local: &Local<N>,
        terms: &Terms,
        drifts: &Vector<N>,
    ) -> f64 {
        let model = &self.market.model;
        let bond = &model.firms[regime.firms[i]].bond;
        let mut rate = bond.coupon - model.rate * local.prices[i];
        for (j, drift) in drifts[..regime.axes()].iter().enumerate() {
            rate += drift * local.price_slopes[i][j]
                + regime.alive[j] * local.x[j] * local.price_jump(regime, terms, i, j);
        }
        if self.midpoint < bond.maturity { rate } else { 0.0 }
    }
}
