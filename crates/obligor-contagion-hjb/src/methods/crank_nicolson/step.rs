//! One regime's step: a linear solve for each bond, then policy iteration for the investor.

use obligor_core::special::{decay_integral, scaled_ln_1p};
use obligor_core::{Error, Result};

use super::system::{Coefficients, System};
use crate::choice::Choice;
use crate::local::Local;
use crate::market::{Market, Regime, Terms};
use crate::methods::mesh::{Block, Mesh, SlopesAndJumps};
use crate::{Boundary, Investor, Vector};

/// Policy iteration has converged once no excess return changes by this much.
const POLICY_TOLERANCE: f64 = 1e-10;
const MOST_POLICY_ITERATIONS: usize = 30;

/// One regime's matrices. The bonds' and the investor's each keep their own factors.
pub(super) struct Systems {
    bonds: System,
    investor: System,
}

impl Systems {
    pub(super) fn new(mesh: &Mesh) -> Result<Self> {
        Ok(Self { bonds: System::new(mesh)?, investor: System::new(mesh)? })
    }
}

/// The step from calendar time `end` back to `start`, in the regime numbered `index`.
pub(super) struct Step<'a> {
    pub(super) market: &'a Market,
    pub(super) investor: &'a Investor,
    pub(super) index: usize,
    pub(super) regime: &'a Regime,
    pub(super) mesh: &'a Mesh,
    pub(super) boundary: Boundary,
    pub(super) start: f64,
    pub(super) end: f64,
}

impl Step<'_> {
    /// Updates the regime's `values`, and its block in `midpoint_values`, where its children's must
    /// be up to date. Returns the number of policy iterations.
    pub(super) fn take(
        &self,
        systems: &mut Systems,
        values: &mut [f64],
        midpoint_values: &mut [Block],
    ) -> Result<usize> {
        let (prices, excess_returns) = values.split_at_mut(self.regime.axes() * self.mesh.nodes);
        self.step_bonds(&mut systems.bonds, prices, midpoint_values)?;
        if self.midpoint() > self.investor.horizon {
            return Ok(0);
        }
        self.iterate_policy(&mut systems.investor, excess_returns, midpoint_values)
    }

    fn midpoint(&self) -> f64 {
        0.5 * (self.start + self.end)
    }

    /// The solution, premia and recoveries at each node, halfway through the step.
    fn at_nodes(&self, midpoint_values: &[Block]) -> Vec<(Local, Terms)> {
        let Self { market, regime, mesh, .. } = *self;
        let own = &midpoint_values[self.index];
        let mut slopes_and_jumps = SlopesAndJumps::default();
        slopes_and_jumps.update(regime, mesh, own, midpoint_values);
        let at_node = |node: usize| {
            let local = slopes_and_jumps.local(regime, mesh, own, node, &mesh.indices(node));
            (local, market.terms(regime, self.midpoint(), &local.x))
        };
        (0..mesh.nodes).map(at_node).collect()
    }

    fn step_bonds(
        &self,
        system: &mut System,
        prices: &mut [f64],
        midpoint_values: &mut [Block],
    ) -> Result<()> {
        let Self { market, regime, mesh, start, end, .. } = *self;
        let at_nodes = self.at_nodes(midpoint_values);
        let midpoints = midpoint_values[self.index].chunks_mut(mesh.nodes);
        for (i, (prices, midpoints)) in prices.chunks_mut(mesh.nodes).zip(midpoints).enumerate() {
            if self.midpoint() >= market.model.firms[regime.firms[i]].bond.maturity {
                continue;
            }
            let coefficients: Vec<_> = at_nodes
                .iter()
                .map(|(local, terms)| self.bond_coefficients(i, local, terms))
                .collect();
            let new = system.step(regime, mesh, &coefficients, end - start, prices, None)?;
            for ((price, midpoint), new) in prices.iter_mut().zip(midpoints).zip(new) {
                *midpoint = 0.5 * (*price + new);
                *price = new;
            }
        }
        Ok(())
    }

    /// Howard's policy iteration. Returns the number of iterations.
    fn iterate_policy(
        &self,
        system: &mut System,
        excess_returns: &mut [f64],
        midpoint_values: &mut [Block],
    ) -> Result<usize> {
        let Self { regime, mesh, start, end, .. } = *self;
        let (exponent, edge_value) = (self.investor.exponent, self.frozen_edge_value());
        let old: Vec<f64> = excess_returns.iter().map(|&c| decay_integral(-exponent, c)).collect();
        let mut policy = vec![Vector::default(); mesh.nodes];
        for iteration in 1..=MOST_POLICY_ITERATIONS {
            let coefficients: Vec<_> = (self.at_nodes(midpoint_values).iter().zip(&mut policy))
                .map(|((local, terms), weights)| self.investor_coefficients(local, terms, weights))
                .collect();
            let new = system.step(regime, mesh, &coefficients, end - start, &old, edge_value)?;
            let midpoints = &mut midpoint_values[self.index][regime.axes() * mesh.nodes..];
            let mut has_converged = true;
            for (node, new) in new.into_iter().enumerate() {
                let excess_return = scaled_ln_1p(exponent, new);
                has_converged &= (excess_return - excess_returns[node]).abs() < POLICY_TOLERANCE;
                excess_returns[node] = excess_return;
                midpoints[node] = scaled_ln_1p(exponent, 0.5 * (old[node] + new));
            }
            if has_converged {
                return Ok(iteration);
            }
        }
        let reason = format!(
            "it did not settle in {MOST_POLICY_ITERATIONS} rounds at time {start:.3}; take more steps or nodes"
        );
        Err(Error::breakdown("policy iteration", reason))
    }

    /// The U at which Q has its terminal value, if the edges are held there as in (A.50).
    fn frozen_edge_value(&self) -> Option<f64> {
        let excess_return = -self.market.model.rate * (self.investor.horizon - self.start);
        (self.boundary == Boundary::Frozen && self.regime.axes() > 1)
            .then(|| decay_integral(-self.investor.exponent, excess_return))
    }

    /// (A.9) for the bond on axis `i`.
    fn bond_coefficients(&self, i: usize, local: &Local, terms: &Terms) -> Coefficients {
        let Self { market, regime, .. } = *self;
        let mut coefficients = Coefficients {
            drifts: market.drifts(regime, &local.x),
            reaction: -market.model.rate,
            source: market.model.firms[regime.firms[i]].bond.coupon,
        };
        for j in 0..regime.axes() {
            let default_rate = regime.alive[j] * local.x[j];
            let value_after = local.price_jump(regime, terms, i, j) + local.prices[i];
            coefficients.reaction -= default_rate;
            coefficients.source += default_rate * value_after;
        }
        coefficients
    }

    /// The paper's a + f, g and l of (32) at the best weights, to which it improves `weights`.
    fn investor_coefficients(
        &self,
        local: &Local,
        terms: &Terms,
        weights: &mut Vector,
    ) -> Coefficients {
        let (exponent, axes) = (self.investor.exponent, self.regime.axes());
        let choice: Choice = Choice::new(self.regime, terms, local, exponent);
        choice.optimise(weights);
        let risk_adjusted_return =
            choice.drift(weights, true) - 0.5 * (1.0 - exponent) * choice.variance(weights);
        let mut coefficients = Coefficients {
            drifts: self.market.drifts(self.regime, &local.x),
            reaction: exponent * risk_adjusted_return,
            source: risk_adjusted_return,
        };
        for (j, exposure) in choice.exposures(weights).into_iter().enumerate().take(axes) {
            let covariance: f64 =
                (0..axes).map(|i| weights[i] * choice.cross_covariance[i][j]).sum();
            let value_after =
                decay_integral(-exponent, exposure.ln_1p() + local.excess_returns_after[j]);
            coefficients.drifts[j] +=
                terms.premium_drift[j] * local.x[j].sqrt() + exponent * covariance;
            coefficients.reaction -= choice.real_default_rates[j];
            coefficients.source += choice.real_default_rates[j] * value_after;
        }
        coefficients
    }
}
