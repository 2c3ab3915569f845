//! The solution at zero volatility: Proposition 4.3, and the weights (26).
//!
//! Between defaults the intensities follow known paths (6). Along them a bond's price obeys a linear
//! equation, and so does the paper's Q̂ of (38). With ε = γ/(1 − γ), the solver writes Q̂ as a multiple
//! of 1 + εz, so that γ = 0 needs no case of its own. Each integral calls those of the next regimes.

use std::sync::Arc;

use ndarray::{Array1, Array2};
use obligor_core::special::{decay_integral, scaled_ln_1p};
use obligor_core::{Diagnostics, Error, Estimate, Result};
use obligor_grid::{Chebyshev, Refinable, refine};

use super::history::History;
use super::{Answer, Problem, Source};
use crate::choice::Local;
use crate::market::{Market, Regime};
use crate::{Investor, Reading, Vector};

const NODES: [usize; 12] = [5, 7, 9, 12, 15, 19, 24, 30, 40, 60, 100, 200];
const MOST_FIRMS: f64 = 4.0;
/// In points of the innermost integrals.
const WORK_LIMIT: f64 = 2e8;

pub(super) fn solve(problem: &Problem) -> Result<Answer> {
    let today = &problem.market.regimes[0];
    if today.covariance.as_flattened().iter().any(|&entry| entry != 0.0)
        || today.alive.iter().sum::<f64>() > MOST_FIRMS
    {
        let expected =
            "another method, unless every factor loading is 0 and at most four firms are alive";
        return Err(Error::input("method", "closed-form", expected));
    }
    let refined =
        refine(&Refining(problem), problem.budget.tolerance, WORK_LIMIT * problem.budget.effort)?;
    let [level] = refined.levels();
    Ok(Answer {
        outputs: refined.outputs().to_vec(),
        source: Arc::new(Quadrature::new(level)?),
        witnesses: vec![Arc::new(Quadrature::new(level - 1)?)],
        diagnostics: Diagnostics::new("closed-form").with_count("nodes", NODES[level]),
    })
}

struct Refining<'a>(&'a Problem<'a>);

impl Refinable<1> for Refining<'_> {
    fn contraction(&self) -> [f64; 1] {
        [30.0]
    }

    fn cost(&self, [level]: [usize; 1]) -> f64 {
        let alive = self.0.market.regimes[0].alive.iter().sum::<f64>() as usize;
        NODES.get(level).map_or(f64::INFINITY, |&nodes| {
            (1..=alive).map(|n| (n * nodes) as f64).product::<f64>() * 4.0
        })
    }

    fn solve(&self, [level]: [usize; 1]) -> Result<Vec<f64>> {
        self.0.budget.monitor.report("integrating", level, NODES.len())?;
        self.0.outputs(&Quadrature::new(level)?)
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        self.0.governing_error(outputs)
    }

    fn rounding(&self, value: f64) -> f64 {
        self.0.rounding(value)
    }
}

#[derive(Debug)]
struct Quadrature {
    shares: Vec<f64>,
    integration: Array2<f64>,
}

/// A regime, a time and the intensities then.
#[derive(Clone, Copy)]
struct Place<'a> {
    market: &'a Market,
    regime: &'a Regime,
    time: f64,
    x: Vector,
}

impl Place<'_> {
    fn later(self, time: f64) -> Self {
        let process = |axis: usize| {
            self.regime.firms.get(axis).map(|&firm| self.market.model.firms[firm].process)
        };
        Self {
            time,
            x: std::array::from_fn(|a| {
                process(a).map_or(0.0, |process| process.mean(self.x[a], time - self.time))
            }),
            ..self
        }
    }

    fn after_default(self, axis: usize) -> Self {
        let (child, x) = self.market.after_default(self.regime, axis, &self.x);
        Self { regime: &self.market.regimes[child], x, ..self }
    }
}

impl Quadrature {
    fn new(level: usize) -> Result<Self> {
        let axis = Chebyshev::new(0.0, 1.0, NODES[level])?;
        Ok(Self { shares: axis.nodes().to_vec(), integration: axis.integration() })
    }

    /// The value of `terminal` at `end` and of an income until then, given the discount rate and
    /// the income at each place on the way.
    fn discounted(
        &self,
        from: Place,
        end: f64,
        terminal: f64,
        flows: impl Fn(Place) -> (f64, f64),
    ) -> f64 {
        let (length, last) = (end - from.time, self.shares.len() - 1);
        if length <= 0.0 {
            return terminal;
        }
        let (rates, incomes): (Vec<f64>, Vec<f64>) =
            self.shares.iter().map(|share| flows(from.later(end - (1.0 - share) * length))).unzip();
        let discounts = (self.integration.dot(&Array1::from(rates)) * -length).exp();
        terminal * discounts[last]
            + length * self.integration.row(last).dot(&(Array1::from(incomes) * &discounts))
    }

    /// The price of a firm's bond; zero once none of it is alive.
    fn price(&self, from: Place, firm: usize) -> f64 {
        let (Some(own), model) = (from.regime.axis_of(firm), &from.market.model) else {
            return 0.0;
        };
        let bond = &model.firms[firm].bond;
        self.discounted(from, bond.maturity, 1.0, |at| {
            let income =
                bond.coupon + at.x[own] * at.market.terms(at.regime, at.time, &at.x).recovery[own];
            (0..at.regime.axes()).fold((model.rate, income), |(rate, income), j| {
                let others = (at.regime.alive[j] - f64::from(j == own)) * at.x[j];
                (
                    rate + at.regime.alive[j] * at.x[j],
                    income + others * self.price(at.after_default(j), firm),
                )
            })
        })
    }

    /// z.
    fn excess(&self, from: Place, investor: &Investor) -> f64 {
        if from.regime.axes() == 0 {
            return 0.0;
        }
        let tilt = investor.exponent / (1.0 - investor.exponent);
        self.discounted(from, investor.horizon, 0.0, |at| {
            let premia = at.market.terms(at.regime, at.time, &at.x).premium;
            (0..at.regime.axes()).fold((0.0, 0.0), |(rate, income), j| {
                let (defaults, h) = (at.regime.alive[j] * at.x[j], premia[j]);
                let grown = decay_integral(-tilt, h.ln_1p());
                let after = (1.0 + tilt * grown) * self.excess(at.after_default(j), investor);
                (
                    rate + defaults * (1.0 + h * (1.0 + tilt)),
                    income + defaults * ((1.0 + h) * (grown + after) - h),
                )
            })
        })
    }
}

impl Source for Quadrature {
    fn read(
        &self,
        market: &Market,
        investor: &Investor,
        regime: usize,
        time: f64,
        x: &Vector,
    ) -> Reading {
        let (regime, aversion) = (&market.regimes[regime], 1.0 - investor.exponent);
        let here = Place { market, regime, time, x: *x };
        let gain =
            |place: Place| scaled_ln_1p(investor.exponent / aversion, self.excess(place, investor));
        let mut local = Local { x: *x, gain: gain(here), ..Local::default() };
        for j in 0..regime.axes() {
            local.prices[j] = self.price(here, regime.firms[j]);
            local.gains_after[j] = gain(here.after_default(j));
            for (i, &firm) in regime.firms.iter().enumerate() {
                local.prices_after[i][j] = self.price(here.after_default(j), firm);
                let nudged = |by: f64| {
                    self.price(
                        Place { x: std::array::from_fn(|a| x[a] + by * f64::from(a == j)), ..here },
                        firm,
                    )
                };
                local.price_slopes[i][j] = (nudged(1e-5) - nudged(-1e-5)) / 2e-5;
            }
        }
        let premia = market.terms(regime, time, x).premium;
        let exposure = |j: usize| {
            ((premia[j].ln_1p() + investor.exponent * (local.gains_after[j] - local.gain))
                / aversion)
                .exp_m1()
        };
        Reading::new(market, investor, regime, time, &local, |choice| {
            choice.replicating(&std::array::from_fn(exposure))
        })
    }

    fn range(&self, _: usize, _: usize) -> [f64; 2] {
        [0.0, crate::model::LARGEST_INTENSITY]
    }

    fn grid(&self) -> Option<&History> {
        None
    }
}
