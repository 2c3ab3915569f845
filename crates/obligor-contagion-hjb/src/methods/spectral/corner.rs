//! Extrapolation in the depth of two graded axes.
//!
//! Where both intensities vanish, the Hamiltonian changes across curves that run into the corner, so
//! no mesh resolves their ends. The error is in proportion to the time that is spent where a curve
//! meets the last cells. If both firms break Feller's condition badly, that falls only as a small
//! power of the cells' size.
//!
//! Near the corner the equation and the mesh look the same at every scale, so deepening both axes
//! alike multiplies that time by a fixed factor. The time solves a linear equation, so the factor is
//! known, and Richardson's rule applies.

use std::ops::RangeInclusive;
use std::sync::Arc;

use obligor_core::Result;

use super::implicit::Implicit;
use crate::choice::Choice;
use crate::local::Local;
use crate::market::Market;
use crate::methods::mesh::Mesh;
use crate::methods::{History, Problem, Solved};
use crate::{Investor, Reading, Vector};

/// A curve across which the Hamiltonian changes, in s = √x.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Curve {
    /// A fixed ratio s₁/s₂, past which a short position in one bond can no longer hedge the other.
    Ray,
    /// s on this `axis` is in proportion to the square of the other. A short position grows as 1/s,
    /// and below this curve its exposure to the other firm's default costs more than it earns.
    Parabola { axis: usize },
}

impl Curve {
    pub(super) const ALL: [Self; 3] =
        [Self::Ray, Self::Parabola { axis: 0 }, Self::Parabola { axis: 1 }];
}

/// The limit of solves that go ever deeper, from two whose axes differ by a few nodes next to zero.
#[derive(Debug)]
pub(super) struct Extrapolated {
    shallower: Arc<History>,
    deeper: Arc<History>,
    /// The error that is left in the deeper solve, as a multiple of the change to it.
    tail: f64,
}

impl Extrapolated {
    /// None if the time at the corner does not fall with depth, as on a mesh that is too coarse.
    pub(super) fn new(
        problem: &Problem,
        solves: [Arc<History>; 2],
        curve: Curve,
    ) -> Result<Option<Self>> {
        let [shallower, deeper] = solves;
        let meshes = [shallower.todays_mesh(), deeper.todays_mesh()];
        let at_corner = time_at_corner(problem, meshes[1])? / time_at_corner(problem, meshes[0])?;
        let factor = match curve {
            Curve::Ray => at_corner,
            // It meets the edge half way to the corner, in logarithms.
            Curve::Parabola { axis } => {
                let firm = &problem.market.model.firms[problem.market.regimes[0].firms[axis]];
                let [before, after] = meshes.map(|mesh| mesh.bases[axis].nodes[1]);
                (at_corner * (after / before).powf(0.5 * firm.bessel_dimension())).sqrt()
            }
        };
        let tail = factor / (1.0 - factor);
        Ok((0.0..1.0).contains(&factor).then_some(Self { shallower, deeper, tail }))
    }
}

/// The share of the time that today's intensities spend at the node where both are zero, discounted
/// at the rate of one over the horizon.
fn time_at_corner(problem: &Problem, mesh: &Mesh) -> Result<f64> {
    let (market, today) = (problem.market, problem.starting_points()[0]);
    let Some(mut generator) = Implicit::new(market, &market.regimes[0], mesh)? else {
        return Ok(0.0);
    };
    let mut shares = vec![0.0; (mesh.bases.len() + 1) * mesh.nodes];
    shares[0] = 1.0;
    generator.factor(problem.investor.horizon);
    generator.solve(&mut shares);
    let [first, second] = [0, 1].map(|axis| mesh.bases[axis].weights(today[axis]));
    let line = |(i, outer): (usize, f64)| -> f64 {
        second.entries().map(|(j, inner)| outer * inner * shares[i * mesh.stride(0) + j]).sum()
    };
    Ok(first.entries().map(line).sum())
}

impl Solved for Extrapolated {
    fn read(
        &self,
        market: &Market,
        investor: &Investor,
        regime: usize,
        time: f64,
        x: &Vector,
    ) -> Reading {
        let [shallower, deeper] =
            [&self.shallower, &self.deeper].map(|own| own.local(market, regime, time, x));
        let local = Local::weighted_sum([(1.0 + self.tail, deeper), (-self.tail, shallower)]);
        Reading::new(market, investor, &market.regimes[regime], time, &local, Choice::best_weights)
    }

    fn range(&self, regime: usize, axis: usize) -> RangeInclusive<f64> {
        self.deeper.range(regime, axis)
    }

    fn histories(&self) -> Vec<(f64, &History)> {
        vec![(1.0, &self.deeper)]
    }
}

#[cfg(test)]
mod tests {
    use obligor_core::internal::Budget;

    use super::super::solver::{Corner, Levels, Solver};
    use super::*;
    use crate::{Bond, Coefficient, Firm, Model, Settings};

    /// Independent intensities of Bessel dimensions 0.2 and 0.3. The investor is short the first.
    fn lingering_firms() -> Model {
        let firm = |long_run: f64, loadings: [f64; 2]| {
            let bond = Bond::builder().coupon(0.04).recovery(0.4).maturity(4.0).build().unwrap();
            let firm = Firm::builder().intensity(0.003).mean_reversion(0.25).long_run(long_run);
            firm.factor_loadings(loadings).contagion([0.02; 2]).bond(bond).build().unwrap()
        };
        let model = Model::builder().firms([firm(0.002, [0.1, 0.0]), firm(0.003, [0.0, 0.1])]);
        let premia = [0.2, -0.2].map(Coefficient::from);
        model.rate(0.02).default_premium(-0.4).factor_premium(premia).build().unwrap()
    }

    #[test]
    fn the_time_at_the_corner_follows_the_gamma_laws_and_its_error_is_cancelled() {
        let (model, settings) = (lingering_firms(), Settings::default());
        let investor = Investor::builder().horizon(2.0).utility_exponent(-1.0).build().unwrap();
        let region = [0.003..=0.003, 0.003..=0.003];
        let problem = Problem {
            market: &Market::new(model.as_one_group(), 2.0).with_regimes(&investor, &region),
            investor: &investor,
            region: &region,
            budget: Budget::new(&settings, 1.0, 1e-6).unwrap(),
        };
        let solver = Solver::new(&problem);
        let solve = |depth: usize, corner: Corner| {
            solver.solve(Levels { depth, corner, ..Levels::default() }).unwrap().unwrap()
        };

        // Each density falls as √x to the power of its dimension, so the powers add up.
        let solves = [Corner::Truncated, Corner::Deepened].map(|corner| solve(5, corner));
        let [shallower, deeper] = solves.each_ref().map(|own| own.histories()[0].1.todays_mesh());
        let log_ratio = |of: &dyn Fn(&Mesh) -> f64| (of(deeper) / of(shallower)).ln();
        let power = log_ratio(&|mesh| time_at_corner(&problem, mesh).unwrap())
            / log_ratio(&|mesh| mesh.bases[0].nodes[1].sqrt());
        assert!((power - 0.5).abs() < 0.01, "{power}");

        // So the parabola's error is of the order 0.2 + 0.3/2, and the limit hardly moves with depth.
        let change = |corner: Corner| {
            let value = |depth: usize| problem.outputs(&*solve(depth, corner)).unwrap()[0];
            (value(9) - value(7)).abs()
        };
        let extrapolated = Corner::Extrapolated(Curve::Parabola { axis: 0 });
        let [truncated, extrapolated] = [Corner::Truncated, extrapolated].map(change);
        assert!(extrapolated < 0.1 * truncated, "{extrapolated} against {truncated}");
    }
}
