//! The paper's scheme (Appendix B), for any number of axes.
//!
//! In each step the regimes are solved from most defaults to fewest. Each bond takes one linear
//! solve. The investor's equation is linear once the weights are fixed, so it alternates a linear
//! solve with finding the best weights for the step's mean values. Its unknown is
//! U = (exp(γc) − 1)/γ, which is Q up to a shift and a factor.

mod system;

use obligor_core::special::{decay_integral, scaled_ln_1p};
use obligor_core::{Diagnostics, Error, Result, check};

use self::system::{Coefficients, System};
use super::Problem;
use super::basis::Basis;
use super::domain::Domain;
use super::grid::{Block, Mesh, Surroundings, meshes};
use super::history::{History, Recorder};
use crate::choice::{Choice, Local};
use crate::market::{Regime, Terms};
use crate::method::Resolution;
use crate::{Boundary, Vector};

const DEVIATIONS: f64 = 5.0;
const POLICY_TOLERANCE: f64 = 1e-10;
const MOST_ITERATIONS: usize = 30;
/// In units of about a tenth of a microsecond; some minutes.
const WORK_LIMIT: f64 = 2e9;

pub(super) fn solve(problem: &Problem, resolution: Resolution) -> Result<(History, Diagnostics)> {
    let Problem { market, investor, .. } = *problem;
    let edges = market.edges(investor.horizon);
    let steps: Vec<usize> = edges
        .windows(2)
        .map(|edge| {
            (((edge[0] - edge[1]) * resolution.steps_per_year as f64 - 1e-9).ceil() as usize).max(1)
        })
        .collect();
    let total: usize = steps.iter().sum();
    // A sparse factorisation costs about the cube of a cross-section of the grid.
    let each = |axes: i32| {
        100.0 * (resolution.nodes as f64).powi(axes)
            + 0.1 * (resolution.nodes as f64).powi(3 * axes - 3)
    };
    let work =
        total as f64 * market.regimes.iter().map(|regime| each(regime.axes() as i32)).sum::<f64>();
    check::work("method.nodes", work, WORK_LIMIT * problem.budget.effort)?;

    let meshes =
        meshes(market, &Domain::new(problem, DEVIATIONS), resolution.nodes, Basis::uniform)?;
    // The bonds' matrix and the investor's each keep their own factors.
    let mut systems: Vec<[System; 2]> = meshes
        .iter()
        .map(|mesh| Ok([System::new(mesh)?, System::new(mesh)?]))
        .collect::<Result<_>>()?;
    let mut values: Vec<Block> = meshes.iter().map(Mesh::terminal).collect();
    let (mut means, mut recorder) = (values.clone(), Recorder::default());
    let (mut done, mut iterations) = (0, 0);
    for (edge, &count) in edges.windows(2).zip(&steps) {
        let time = |left: usize| edge[1] + (edge[0] - edge[1]) * left as f64 / count as f64;
        for left in (0..=count).rev() {
            if edge[1] == 0.0 {
                recorder.offer(time(left), left, count, &values);
            }
            for index in
                (0..meshes.len()).rev().filter(|&index| left > 0 && meshes[index].nodes > 1)
            {
                let (regime, mesh) = (&market.regimes[index], &meshes[index]);
                let step = Step {
                    problem,
                    regime,
                    mesh,
                    boundary: resolution.boundary,
                    start: time(left - 1),
                    end: time(left),
                };
                iterations +=
                    step.take(&mut systems[index], index, &mut values[index], &mut means)?;
            }
            done += usize::from(left > 0);
            problem.budget.monitor.report("stepping the grid", done, total)?;
        }
    }
    let diagnostics = Diagnostics::new("crank-nicolson")
        .with_count("steps", total)
        .with_count("policy iterations", iterations);
    Ok((recorder.finish(meshes)?, diagnostics))
}

/// One regime's step from calendar time `end` back to `start`.
struct Step<'a> {
    problem: &'a Problem<'a>,
    regime: &'a Regime,
    mesh: &'a Mesh,
    boundary: Boundary,
    start: f64,
    end: f64,
}

impl Step<'_> {
    /// Updates the regime's `values`, and its entry in `means`, which holds the values halfway
    /// through the step. Returns the number of policy iterations.
    fn take(
        &self,
        [pricing, investing]: &mut [System; 2],
        index: usize,
        values: &mut [f64],
        means: &mut [Block],
    ) -> Result<usize> {
        let Problem { market, investor, .. } = *self.problem;
        let (nodes, middle, length) =
            (self.mesh.nodes, 0.5 * (self.start + self.end), self.end - self.start);
        let mut surroundings = Surroundings::default();
        let mut locals = |means: &[Block]| -> Vec<(Local, Terms)> {
            surroundings.gather(self.regime, self.mesh, &means[index], means);
            let local = |node: usize| {
                surroundings.local(
                    self.regime,
                    self.mesh,
                    &means[index],
                    node,
                    &self.mesh.indices(node),
                )
            };
            (0..nodes)
                .map(local)
                .map(|local| (local, market.terms(self.regime, middle, &local.x)))
                .collect()
        };
        let (around, axes) = (locals(means), self.regime.axes());
        for i in
            (0..axes).filter(|&i| middle < market.model.firms[self.regime.firms[i]].bond.maturity)
        {
            let coefficients: Vec<_> =
                around.iter().map(|(local, terms)| self.of_bond(i, local, terms)).collect();
            let new = pricing.step(
                self.regime,
                self.mesh,
                &coefficients,
                length,
                &values[i * nodes..][..nodes],
                None,
            )?;
            for (place, new) in (i * nodes..).zip(new) {
                (means[index][place], values[place]) = (0.5 * (values[place] + new), new);
            }
        }
        if middle > investor.horizon {
            return Ok(0);
        }

        let (exponent, gains) = (investor.exponent, &mut values[axes * nodes..]);
        let old: Vec<f64> = gains.iter().map(|&gain| decay_integral(-exponent, gain)).collect();
        let terminal =
            decay_integral(-exponent, -market.model.rate * (investor.horizon - self.start));
        let frozen = (self.boundary == Boundary::Frozen && axes > 1).then_some(terminal);
        let mut weights = vec![Vector::default(); nodes];
        for iteration in 1..=MOST_ITERATIONS {
            let policy = locals(means).into_iter().zip(&mut weights);
            let coefficients: Vec<_> = policy
                .map(|((local, terms), weights)| self.of_investor(&local, &terms, weights))
                .collect();
            let new =
                investing.step(self.regime, self.mesh, &coefficients, length, &old, frozen)?;
            let mut settled = true;
            for (node, new) in new.into_iter().enumerate() {
                let gain = scaled_ln_1p(exponent, new);
                settled &=
                    (gain - std::mem::replace(&mut gains[node], gain)).abs() < POLICY_TOLERANCE;
                means[index][axes * nodes + node] = scaled_ln_1p(exponent, 0.5 * (old[node] + new));
            }
            if settled {
                return Ok(iteration);
            }
        }
        let reason = format!(
            "it did not settle in {MOST_ITERATIONS} rounds at time {:.3}; take more steps or nodes",
            self.start
        );
        Err(Error::breakdown("policy iteration", reason))
    }

    fn drifts(&self, x: &Vector) -> Vector {
        let process = |axis: usize| {
            self.regime.firms.get(axis).map(|&firm| self.problem.market.model.firms[firm].process)
        };
        std::array::from_fn(|a| process(a).map_or(0.0, |process| process.drift(x[a])))
    }

    /// (A.9).
    fn of_bond(&self, i: usize, local: &Local, terms: &Terms) -> Coefficients {
        let model = &self.problem.market.model;
        let mut own = Coefficients {
            drifts: self.drifts(&local.x),
            growth: -model.rate,
            source: model.firms[self.regime.firms[i]].bond.coupon,
        };
        for j in 0..self.regime.axes() {
            let defaults = self.regime.alive[j] * local.x[j];
            own.growth -= defaults;
            own.source += defaults * (local.price_jump(self.regime, terms, i, j) + local.prices[i]);
        }
        own
    }

    /// The paper's a + f, g and l of (32), at the best weights.
    fn of_investor(&self, local: &Local, terms: &Terms, weights: &mut Vector) -> Coefficients {
        let (exponent, axes) = (self.problem.investor.exponent, self.regime.axes());
        let choice = Choice::new(self.regime, terms, local, exponent);
        choice.optimise(weights);
        let reward =
            choice.drift(weights, true) - 0.5 * (1.0 - exponent) * choice.variance(weights);
        let mut own = Coefficients {
            drifts: self.drifts(&local.x),
            growth: exponent * reward,
            source: reward,
        };
        for (j, exposure) in choice.exposures(weights).into_iter().enumerate().take(axes) {
            own.drifts[j] += terms.tilt[j] * local.x[j].sqrt()
                + exponent * (0..axes).map(|i| weights[i] * choice.hedges[i][j]).sum::<f64>();
            own.growth -= choice.real_rates[j];
            own.source += choice.real_rates[j]
                * decay_integral(-exponent, exposure.ln_1p() + local.gains_after[j]);
        }
        own
    }
}
