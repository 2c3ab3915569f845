//! The solution at zero volatility, by the method of characteristics.
//!
//! Between defaults the intensities follow known paths (6). Along them a bond's price obeys a linear
//! equation, and so does Q̂ of (38), a power of the value:
//!
//! ```text
//! −du/dt = income − discount rate · u
//! ```
//!
//! The income holds the solution just after each default, so each integral calls those of the next
//! regimes. With ε = γ/(1 − γ), Q̂ is written as a multiple of 1 + εz, so that γ = 0 needs no case of
//! its own. The integrals are by Clenshaw–Curtis quadrature, whose error falls geometrically with
//! the number of nodes. Each stops where a formula is not smooth.
//!
//! The transform needs a bond for every living firm. Once all of a group's have matured, there is nothing
//! left to earn.
//!
//! The source is Proposition 4.3 and the weights (26) of Bo, Capponi and Chen, "Credit portfolio
//! selection with decaying contagion intensities".

use std::ops::RangeInclusive;
use std::sync::Arc;

use ndarray::{Array1, Array2};
use obligor_core::special::{decay_integral, scaled_ln_1p};
use obligor_core::{Diagnostics, Error, Estimate, Result};
use obligor_grid::Chebyshev;
use obligor_grid::error_control::{
    Convergence, Cost, Discretisation, Regime as Convergent, converge, just_within, safety,
};

use super::{Answer, History, Output, Problem, Solved};
use crate::local::Local;
use crate::market::{Market, Regime};
use crate::model::LARGEST_INTENSITY;
use crate::small_matrix::vector;
use crate::{Investor, Reading, Vector};

/// The nodes of each integral, by level.
const NODES: [usize; 12] = [5, 7, 9, 12, 15, 19, 24, 30, 40, 60, 100, 200];
/// What one level typically divides the error by.
const CONTRACTION: f64 = 30.0;
/// Each living firm nests the integrals once more.
const MOST_FIRMS: f64 = 4.0;
/// The step in an intensity of the central differences that give the prices' slopes.
const BUMP: f64 = 1e-5;
/// The measured time of one evaluation of an integrand.
const NANOSECONDS_PER_POINT: f64 = 120.0;

pub(super) fn solve(problem: &Problem) -> Result<Answer> {
    let today = &problem.market.regimes[0];
    let has_noise = today.covariance.as_flattened().iter().any(|&entry| entry != 0.0);
    if has_noise || today.alive.iter().sum::<f64>() > MOST_FIRMS {
        let expected = "another method, unless every factor loading is 0 and at most four firms are alive in a group";
        return Err(Error::input("method", "closed-form", expected));
    }
    let end = last_trade(problem.market, problem.investor);
    if problem.market.model.firms.iter().any(|firm| firm.bond.maturity < end && end > 0.0) {
        let expected =
            "another method, since a bond matures while others of its group are still held";
        return Err(Error::input("method", "closed-form", expected));
    }
    let converged = converge(&Solver(problem), problem.budget.tolerance, problem.budget.effort)?;
    let [level] = converged.levels();
    let coarser_solutions = converged.coarser_solutions(0).iter();
    Ok(Answer {
        outputs: converged.outputs().to_vec(),
        solved: converged.finest().clone(),
        comparisons: coarser_solutions
            .map(|(_, coarser)| {
                [converged.finest(), coarser].map(|own| own.clone() as Arc<dyn Solved>)
            })
            .collect(),
        readable_regimes: problem.market.regimes.len(),
        diagnostics: Diagnostics::new("closed-form")
            .with_stop_reason(converged.stop_reason())
            .with_count("nodes", NODES[level])
            .with_count("work", converged.work() as usize),
    })
}

/// The horizon, or the last maturity if that comes first.
fn last_trade(market: &Market, investor: &Investor) -> f64 {
    market.repayment_dates().pop().unwrap_or_default().min(investor.horizon)
}

/// The times at which an integrand may not be smooth.
fn breaks(market: &Market) -> Vec<f64> {
    let mut times = market.formula_breaks();
    times.retain(|time| (0.0..market.repayment_dates().pop().unwrap_or_default()).contains(time));
    times
}

struct Solver<'a>(&'a Problem<'a>);

impl Solver<'_> {
    /// The points of one nested integral from `regime`, which goes on while `continues` holds.
    fn points(&self, regime: &Regime, nodes: f64, continues: &impl Fn(&Regime) -> bool) -> f64 {
        if !continues(regime) {
            return 0.0;
        }
        let children = regime.children.iter().map(|&child| &self.0.market.regimes[child]);
        nodes * (1.0 + children.map(|child| self.points(child, nodes, continues)).sum::<f64>())
    }
}

impl Discretisation<1> for Solver<'_> {
    type Solution = Quadrature;

    fn convergence(&self, _: [usize; 1]) -> [Convergence; 1] {
        let has_kinks = self.0.market.has_kinks();
        let regime = if has_kinks { Convergent::Unresolved } else { Convergent::Asymptotic };
        [Convergence::geometric(CONTRACTION).in_regime(regime)]
    }

    fn cost(&self, [level]: [usize; 1]) -> Cost {
        let Some(&nodes) = NODES.get(level) else { return Cost::UNAVAILABLE };
        let market = self.0.market;
        let (today, nodes) = (&market.regimes[0], (nodes * (1 + breaks(market).len())) as f64);
        let of_price = |&firm: &usize| self.points(today, nodes, &|at| at.axis_of(firm).is_some());
        let of_prices: f64 = today.firms.iter().map(of_price).sum();
        let of_value = self.points(today, nodes, &|at| at.axes() > 0);
        // Each price is also bumped both ways along each axis.
        let of_reading = of_value + (1 + 2 * today.axes()) as f64 * of_prices;
        Cost::nanoseconds(
            NANOSECONDS_PER_POINT * of_reading * self.0.starting_points().len() as f64,
        )
    }

    fn solve(&self, [level]: [usize; 1]) -> Result<Quadrature> {
        self.0.budget.monitor.report("integrating", level, NODES.len())?;
        let axis = Chebyshev::new(0.0, 1.0, NODES[level])?;
        Ok(Quadrature {
            nodes: axis.nodes().to_vec(),
            integration: axis.integration(),
            breaks: breaks(self.0.market),
            last_trade: last_trade(self.0.market, self.0.investor),
        })
    }

    fn outputs(&self, quadrature: &Quadrature) -> Result<Vec<f64>> {
        self.0.outputs(quadrature)
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        self.0.governing_error(outputs)
    }

    fn rounding_error(&self, value: f64) -> f64 {
        self.0.rounding_error(value)
    }

    /// The error of the central differences. Each derivative in x multiplies a price by at most
    /// about the number of firms times the maturity.
    fn truncation_error(&self, output: usize) -> f64 {
        if self.0.output(output) != Output::Sensitivity {
            return 0.0;
        }
        let last_maturity = self.0.market.repayment_dates().pop().unwrap_or_default();
        let scale = self.0.market.regimes[0].alive.iter().sum::<f64>() * last_maturity;
        safety::DIFFERENCE_ROUNDING + BUMP * BUMP * scale.powi(3) / 6.0
    }
}

/// A point on a characteristic: a regime, a time and the intensities then.
#[derive(Clone, Copy)]
struct Point<'a> {
    market: &'a Market,
    regime: &'a Regime,
    time: f64,
    x: Vector,
}

impl Point<'_> {
    /// The point at a later `time`, if no firm defaults.
    fn advanced_to(self, time: f64) -> Self {
        let x = vector(self.regime.axes(), |axis| {
            let process = &self.market.model.firms[self.regime.firms[axis]].process;
            process.mean(self.x[axis], time - self.time)
        });
        Self { time, x, ..self }
    }

    fn after_default(self, axis: usize) -> Self {
        let x = self.market.after_default(self.regime, axis, &self.x);
        Self { regime: &self.market.regimes[self.regime.children[axis]], x, ..self }
    }

    fn bumped(mut self, axis: usize, by: f64) -> Self {
        self.x[axis] += by;
        self
    }
}

/// The coefficients of the linear equation at one point.
struct Integrand {
    discount_rate: f64,
    income: f64,
}

#[derive(Debug)]
struct Quadrature {
    /// Chebyshev nodes from 0 to 1.
    nodes: Vec<f64>,
    /// Gives the integral from 0 to each node.
    integration: Array2<f64>,
    /// The times at which each integral stops, in order.
    breaks: Vec<f64>,
    last_trade: f64,
}

impl Quadrature {
    /// The present value at `from` of an income until `end`, and of `terminal` then.
    fn present_value(
        &self,
        from: Point,
        end: f64,
        terminal: f64,
        integrand: impl Fn(Point) -> Integrand,
    ) -> f64 {
        let inner = self.breaks.iter().rev().filter(|&&time| from.time < time && time < end);
        let (end, terminal) = inner.fold((end, terminal), |(end, terminal), &start| {
            (start, self.over_piece(from.advanced_to(start), end, terminal, &integrand))
        });
        self.over_piece(from, end, terminal, &integrand)
    }

    /// The same, where the integrand is smooth.
    fn over_piece(
        &self,
        from: Point,
        end: f64,
        terminal: f64,
        integrand: &impl Fn(Point) -> Integrand,
    ) -> f64 {
        let (length, last) = (end - from.time, self.nodes.len() - 1);
        if length <= 0.0 {
            return terminal;
        }
        let (rates, incomes): (Vec<f64>, Vec<f64>) = (self.nodes.iter())
            .map(|node| from.advanced_to(end - (1.0 - node) * length))
            .map(|at| integrand(Point { time: just_within([from.time, end], at.time), ..at }))
            .map(|Integrand { discount_rate, income }| (discount_rate, income))
            .unzip();
        let discounts = (self.integration.dot(&Array1::from(rates)) * -length).exp();
        terminal * discounts[last]
            + length * self.integration.row(last).dot(&(Array1::from(incomes) * &discounts))
    }

    /// The price of a firm's bond; zero once none of it is alive.
    fn price(&self, from: Point, firm: usize) -> f64 {
        let Some(own) = from.regime.axis_of(firm) else { return 0.0 };
        let model = &from.market.model;
        let bond = &model.firms[firm].bond;
        self.present_value(from, bond.maturity, 1.0, |at| {
            let recovery = at.market.terms(at.regime, at.time, &at.x).recovery[own];
            let (mut discount_rate, mut income) = (model.rate, bond.coupon + at.x[own] * recovery);
            for j in 0..at.regime.axes() {
                let other_firms = at.regime.alive[j] - f64::from(j == own);
                discount_rate += at.regime.alive[j] * at.x[j];
                income += other_firms * at.x[j] * self.price(at.after_default(j), firm);
            }
            Integrand { discount_rate, income }
        })
    }

    /// z, the transform of the value whose equation is linear.
    fn linearised_value(&self, from: Point, investor: &Investor) -> f64 {
        if from.regime.axes() == 0 {
            return 0.0;
        }
        let epsilon = epsilon(investor);
        self.present_value(from, self.last_trade, 0.0, |at| {
            let premia = at.market.terms(at.regime, at.time, &at.x).default_premium;
            let (mut discount_rate, mut income) = (0.0, 0.0);
            for (j, &h) in premia.iter().enumerate().take(at.regime.axes()) {
                let default_rate = at.regime.alive[j] * at.x[j];
                // ((1 + h)^ε − 1)/ε.
                let box_cox = decay_integral(-epsilon, h.ln_1p());
                let after = self.linearised_value(at.after_default(j), investor);
                discount_rate += default_rate * (1.0 + h * (1.0 + epsilon));
                income +=
                    default_rate * ((1.0 + h) * (box_cox + (1.0 + epsilon * box_cox) * after) - h);
            }
            Integrand { discount_rate, income }
        })
    }

    /// c = ln(1 + εz)/ε.
    fn excess_return(&self, at: Point, investor: &Investor) -> f64 {
        scaled_ln_1p(epsilon(investor), self.linearised_value(at, investor))
    }

    /// The slopes of the excess return are left at zero, since without noise nothing uses them.
    fn local(&self, at: Point, investor: &Investor) -> Local {
        let excess_return = self.excess_return(at, investor);
        let mut local = Local { excess_return, ..Local::zero(at.x) };
        for j in 0..at.regime.axes() {
            local.prices[j] = self.price(at, at.regime.firms[j]);
            local.excess_returns_after[j] = self.excess_return(at.after_default(j), investor);
            for (i, &firm) in at.regime.firms.iter().enumerate() {
                local.prices_after[i][j] = self.price(at.after_default(j), firm);
                let [up, down] = [BUMP, -BUMP].map(|by| self.price(at.bumped(j, by), firm));
                local.price_slopes[i][j] = (up - down) / (2.0 * BUMP);
            }
        }
        local
    }
}

/// ε = γ/(1 − γ).
fn epsilon(investor: &Investor) -> f64 {
    investor.exponent / (1.0 - investor.exponent)
}

impl Solved for Quadrature {
    fn read(
        &self,
        market: &Market,
        investor: &Investor,
        regime: usize,
        time: f64,
        x: &Vector,
    ) -> Reading {
        let regime = &market.regimes[regime];
        let local = self.local(Point { market, regime, time, x: *x }, investor);
        let premia = market.terms(regime, time, x).default_premium;
        // Θ of (26), from the first-order condition in each yⱼ.
        let exposures = vector(regime.axes(), |j| {
            let log_marginal = premia[j].ln_1p() + investor.exponent * local.excess_return_jump(j);
            (log_marginal / (1.0 - investor.exponent)).exp_m1()
        });
        Reading::new(market, investor, regime, time, &local, |choice| {
            choice.replicating(&exposures)
        })
    }

    fn range(&self, _: usize, _: usize) -> RangeInclusive<f64> {
        0.0..=LARGEST_INTENSITY
    }

    fn histories(&self) -> Vec<(f64, &History)> {
        Vec::new()
    }
}
