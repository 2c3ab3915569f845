//! The bonds' equations (A.9) and the investor's (22), for all regimes as one system in time.

use obligor_grid::along_axis;
use rayon::prelude::*;

use crate::choice::Choice;
use crate::local::Local;
use crate::market::{Market, Regime, Terms};
use crate::methods::mesh::{Block, Mesh, SlopesAndJumps};
use crate::small_matrix::{dot, vector};
use crate::{Investor, MOST_LIVING, Vector};

/// Work is handed to other threads in pieces of at least this many nodes.
const NODES_PER_TASK: usize = 256;
/// On a graded axis, the node at zero takes the investor's choice at this share of the next node's
/// intensity. The Hamiltonian is zero at zero itself, but it is its limit that the process earns.
const LIMIT_SHARE: f64 = 1e-3;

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
    nodes: Vec<Node>,
}

#[derive(Clone, Copy, Default)]
struct Node {
    /// The last best weights, from which the next Newton iteration starts.
    weights: Vector,
    /// What each default did to wealth at those weights.
    exposures: Vector,
    /// Each field's rate of change, without diffusion.
    rates: [f64; MOST_LIVING + 1],
    /// √x.
    roots: Vector,
}

impl<'a> System<'a> {
    pub(super) fn new(market: &'a Market, investor: &'a Investor, meshes: &'a [Mesh]) -> Self {
        let workspace = |mesh: &Mesh| Workspace {
            rates: vec![0.0; (mesh.bases.len() + 1) * mesh.nodes],
            nodes: vec![Node::default(); mesh.nodes],
            ..Workspace::default()
        };
        Self { market, investor, meshes, workspaces: meshes.iter().map(workspace).collect() }
    }

    /// Each regime's rates of change as time runs back, as last found.
    pub(super) fn rates(&self) -> impl Iterator<Item = &Block> {
        self.workspaces.iter().map(|workspace| &workspace.rates)
    }

    /// Finds the rates for the values of a `stage`, at `time` in the step around `midpoint`.
    ///
    /// A regime needs only the stage's values of its children, so all regimes go in parallel.
    pub(super) fn find_rates(&mut self, stage: &[Block], time: f64, midpoint: f64) {
        let Self { market, investor, meshes, workspaces } = self;
        let find = |(index, workspace): (usize, &mut Workspace)| {
            let (regime, mesh, values) = (&market.regimes[index], &meshes[index], &stage[index]);
            Equations { market, investor, regime, mesh, values, time, midpoint }
                .find_rates(stage, workspace);
        };
        if meshes.iter().map(|mesh| mesh.nodes).sum::<usize>() < 2 * NODES_PER_TASK {
            workspaces.iter_mut().enumerate().for_each(find);
        } else {
            let regimes_per_task = NODES_PER_TASK / meshes[0].nodes;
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
}

impl Equations<'_> {
    /// Sets the workspace's rates, given the `blocks` of all regimes.
    fn find_rates(&self, blocks: &[Block], workspace: &mut Workspace) {
        if self.regime.axes() == 0 {
            return;
        }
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
            _ => Self::first_order_terms::<MOST_LIVING>,
        };
        let at_node = |(index, node): (usize, &mut Node)| {
            first_order_terms(self, self.regime, self.mesh, slopes_and_jumps, index, node);
        };
        if nodes.len() < 2 * NODES_PER_TASK {
            nodes.iter_mut().enumerate().for_each(at_node);
        } else {
            nodes.par_iter_mut().with_min_len(NODES_PER_TASK).enumerate().for_each(at_node);
        }
        for (field, rates) in rates.chunks_mut(nodes.len()).enumerate() {
            rates.iter_mut().zip(&*nodes).for_each(|(rate, node)| *rate = node.rates[field]);
        }
    }

    /// Adds ½ tr(σσᵀ∇²u) for each field u whose equation applies, less the implicit part.
    fn add_diffusion(&self, workspace: &mut Workspace) {
        let Workspace { slopes_and_jumps, rates, second_derivatives, nodes } = workspace;
        for (a, b) in (0..self.regime.axes()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let covariance = self.regime.covariance[a][b] * if a == b { 0.5 } else { 1.0 };
            let (basis, stride) = (&self.mesh.bases[a], self.mesh.stride(a));
            if covariance == 0.0 || (basis.is_implicit && self.mesh.bases[b].is_implicit) {
                continue;
            }
            if a == b {
                along_axis(&basis.second_derivative, self.values, stride, second_derivatives);
            } else {
                basis.differentiate(&slopes_and_jumps.slopes[b], stride, second_derivatives);
            }
            let fields = rates.chunks_mut(nodes.len()).zip(second_derivatives.chunks(nodes.len()));
            for (_, (rates, derivatives)) in fields.enumerate().filter(|&(i, _)| self.applies(i)) {
                for ((rate, derivative), node) in rates.iter_mut().zip(derivatives).zip(&*nodes) {
                    *rate += covariance * node.roots[a] * node.roots[b] * derivative;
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
    fn first_order_terms<const AXES: usize>(
        &self,
        regime: &Regime,
        mesh: &Mesh,
        slopes_and_jumps: &SlopesAndJumps,
        index: usize,
        node: &mut Node,
    ) {
        assert!(regime.axes() == AXES && mesh.bases.len() == AXES, "one basis an axis");
        let indices = mesh.indices(index);
        let is_at_zero = |a: usize| indices[a] == 0 && mesh.bases[a].regularity_condition.is_some();
        if (0..AXES).any(is_at_zero) {
            return;
        }
        let mut local = slopes_and_jumps.local(regime, mesh, self.values, index, &indices);
        let terms = self.market.terms(regime, self.time, &local.x);
        let drifts = self.market.drifts(regime, &local.x);
        let explicit_drifts =
            vector(AXES, |j| if mesh.bases[j].is_implicit { 0.0 } else { drifts[j] });
        node.roots = vector(AXES, |j| local.x[j].sqrt());
        for i in 0..AXES {
            node.rates[i] = self.bond_rate(regime, i, &local, &terms, &explicit_drifts);
        }
        if self.midpoint < self.investor.horizon {
            for (j, basis) in mesh.bases.iter().enumerate() {
                if indices[j] == 0 && basis.is_graded() && drifts[j] > 0.0 {
                    local.x[j] = LIMIT_SHARE * basis.nodes[1];
                }
            }
            let (exponent, slopes) = (self.investor.exponent, &local.excess_return_slopes);
            let choice = Choice::new(regime, &terms, &local, exponent);
            let advection = (0..AXES).map(|j| {
                let quadratic = 0.5 * exponent * dot(AXES, &choice.intensity_covariance[j], slopes);
                (explicit_drifts[j] + terms.premium_drift[j] * node.roots[j] + quadratic)
                    * slopes[j]
            });
            choice.restore_exposures(&mut node.weights, &node.exposures);
            node.rates[AXES] = advection.sum::<f64>() + choice.optimise(&mut node.weights);
            node.exposures = choice.exposures(&node.weights);
        }
    }

    /// (A.9) for the bond on axis `i`, without diffusion.
    #[inline(always)]
    fn bond_rate(
        &self,
        regime: &Regime,
        i: usize,
        local: &Local,
        terms: &Terms,
        drifts: &Vector,
    ) -> f64 {
        let model = &self.market.model;
        let bond = &model.firms[regime.firms[i]].bond;
        let advection_and_jumps = (0..regime.axes()).map(|j| {
            drifts[j] * local.price_slopes[i][j]
                + regime.alive[j] * local.x[j] * local.price_jump(regime, terms, i, j)
        });
        let rate = bond.coupon - model.rate * local.prices[i] + advection_and_jumps.sum::<f64>();
        if self.midpoint < bond.maturity { rate } else { 0.0 }
    }
}
