//! The pricing equation as a job for the regression solver, with the best guide to be had.
//!
//! If only the delay stands in the way of the PDE, the guide is the value with no delay. Otherwise
//! it is the clean value by lognormal formulas, whose errors the solver measures along the paths.

use ndarray::Array2;
use obligor_core::{Estimate, Result, check};

use super::formulas::{Outlook, are_exact};
use super::grid::{Solved, Table};
use super::{Answer, Problem, Request};
use crate::contract::{Kind, Underlying};
use crate::driver::{PARTS, Rates};
use crate::regression::{self, Batch, Draws, Equation, Job, Paths, Times, Unknowns};
use crate::{Delay, Path, model};

/// Default tolerances as shares of the trade's size.
const GUIDED_TOLERANCE: f64 = 1e-4;
const UNGUIDED_TOLERANCE: f64 = 2e-3;
const FIXED_TOLERANCE: f64 = 1e-2;
/// The share of the tolerance that the guide's grid may take.
const GRID_SHARE: f64 = 0.05;
/// Slopes are regressed on the asset's noise, so it must have a little.
const LEAST_VOLATILITY: f64 = 1e-7;

pub(super) fn solve(problem: &Problem, request: &Request) -> Result<Answer> {
    let Problem { model, trade, settings, .. } = *problem;
    let exact = are_exact(trade, &model.risk_free_rate, &model.asset.volatility);
    let steepness = problem.driver.steepness(trade.maturity)[0];
    let tolerance = problem.tolerance(match settings.method().fixed_size() {
        Some(_) => FIXED_TOLERANCE,
        None if exact || (!problem.needs_path() && model.collateral.is_delayed()) => {
            GUIDED_TOLERANCE * (4.0 * steepness * trade.maturity).clamp(1.0, 10.0)
        }
        None => UNGUIDED_TOLERANCE,
    })?;
    // Asked to regress a problem that the grid solves outright, it must not be handed the answer.
    let by_grid = !problem.needs_path() && model.collateral.is_delayed();
    let grid_tolerance = (GRID_SHARE * tolerance).min(1e-5 * problem.size());
    let solved = by_grid.then(|| Solved::new(problem, grid_tolerance)).transpose()?;

    let instant = Delay::default().with_time_weight(model.collateral.delay.time_weight.clone());
    let job = Job {
        horizon: trade.maturity,
        delay: if model.collateral.is_delayed() { &model.collateral.delay } else { &instant },
        times: request.times,
        level: request.level,
        tolerance: (1.0 - GRID_SHARE) * tolerance,
        steepness,
        settings,
    };
    let outcome = regression::solve(&job, |times| {
        let guide = solved.as_ref().map_or(Ok(Guide::Formulas { exact }), |solved| {
            solved.table(times.nodes()).map(Guide::Table)
        })?;
        Ok(Pricing::new(problem, times, guide))
    })?;

    let ([value, slope], guide_parts) = match &solved {
        Some(Solved { answer, .. }) => ([answer.value, answer.slope], answer.parts),
        None => {
            let outlook = Outlook::of(
                &model.risk_free_rate,
                &model.asset.volatility,
                model.asset.spot,
                trade.maturity,
            )(0.0);
            let discount = (-model.risk_free_rate.integral(0.0, trade.maturity)).exp();
            (outlook.today(trade, model.asset.spot).map(|mean| mean * discount), None)
        }
    };
    let paid = exact && trade.dividend.timed().and_then(|own| own.as_constant()) == Some(0.0);
    let clean = if paid {
        value
    } else {
        outcome.parts.iter().fold(value + outcome.value, |rest, &part| rest + part * -1.0)
    };
    let mut parts = guide_parts
        .unwrap_or(std::array::from_fn(|lane| if lane == 0 { clean } else { Estimate::default() }));
    parts[1..].iter_mut().zip(outcome.parts).for_each(|(part, excess)| *part = *part + excess);
    Ok(Answer {
        value: value + outcome.value,
        slope: slope + outcome.slope,
        tolerance,
        parts: Some(parts),
        exposures: outcome.exposures,
        picard: Some(outcome.picard),
        diagnostics: outcome.diagnostics,
    })
}

enum Guide {
    Table(Table),
    Formulas { exact: bool },
}

struct Pricing<'a> {
    problem: &'a Problem<'a>,
    times: Times,
    guide: Guide,
    /// At each node, the driver's coefficients and the delay's time weight.
    rates: Vec<(Rates, f64)>,
    /// The integral of the risk-free rate over each step.
    growths: Vec<f64>,
}

impl<'a> Pricing<'a> {
    fn new(problem: &'a Problem<'a>, times: &Times, guide: Guide) -> Self {
        let rates = |k: usize| {
            (
                problem.driver.rates(|function| times.mean(function, k)),
                times.mean(&problem.model.collateral.delay.time_weight, k),
            )
        };
        let growth = |step: &[f64]| problem.model.risk_free_rate.integral(step[0], step[1]);
        Self {
            problem,
            times: times.clone(),
            guide,
            rates: (0..=times.steps()).map(rates).collect(),
            growths: times.nodes().windows(2).map(growth).collect(),
        }
    }

    fn paths(&self, draws: Draws) -> Result<Paths> {
        let (asset, times) = (&self.problem.model.asset, &self.times);
        let known: Option<Vec<f64>> = asset.volatility.timed().map(|own| {
            let variance = own.map(|volatility| volatility * volatility);
            times
                .nodes()
                .windows(2)
                .map(|step| (variance.integral(step[0], step[1]) / (step[1] - step[0])).sqrt())
                .collect()
        });
        Paths::simulate(times, draws, asset.spot, true, |k, path| {
            let volatility = match &known {
                Some(known) => known[k],
                None => model::volatility("asset.volatility", asset.volatility.on(path))?,
            };
            let volatility = volatility.max(LEAST_VOLATILITY);
            Ok([self.growths[k] / times.step(k) - 0.5 * volatility * volatility, volatility])
        })
    }

    #[inline(always)]
    fn observed(&self, batch: &Batch, k: usize, p: usize, at: Unknowns) -> ([f64; PARTS], f64) {
        let hedge = self.problem.model.hedge.at(
            self.times.nodes()[k],
            batch.paths.levels[[k, p]],
            at.value,
            at.slope,
        );
        let balances = self.rates[k].0.balances(at.value, hedge, at.delayed);
        (self.rates[k].0.parts(balances), balances[0])
    }

    /// The adjustments that the table has already earned.
    #[inline(always)]
    fn earned(&self, batch: &Batch, k: usize, p: usize) -> [f64; PARTS] {
        let (value, slope) = (batch.guide[[k, p]], batch.guide_slopes[[k, p]]);
        self.observed(batch, k, p, Unknowns { value, slope, delayed: self.rates[k].1 * value }).0
    }

    fn guide_by_table(&self, table: &Table, batch: &mut Batch) {
        for (k, p) in ndarray::indices(batch.guide.dim()) {
            let [value, slope] = table.at(k, batch.paths.states[[k, p]]);
            batch.guide[[k, p]] = if k == self.times.steps() { batch.terminal[p] } else { value };
            batch.guide_slopes[[k, p]] = slope;
            batch.income[[k, p]] = -self.earned(batch, k, p).iter().sum::<f64>();
        }
        batch.terminal.fill(0.0);
    }

    fn guide_by_formulas(&self, exact: bool, batch: &mut Batch) -> Result<()> {
        let (Problem { model, trade, .. }, last) = (self.problem, self.times.steps());
        let outlook_at = Outlook::of(
            &model.risk_free_rate,
            &model.asset.volatility,
            model.asset.spot,
            trade.maturity,
        );
        let mut discount = 1.0;
        for k in (0..=last).rev() {
            let (outlook, over_step) =
                (outlook_at(self.times.nodes()[k]), if k < last { self.discount(k) } else { 1.0 });
            let nudge = 1e-2 * outlook.variance.sqrt().max(1e-3);
            let factors = [-nudge, 0.0, nudge].map(f64::exp);
            discount *= over_step;
            for p in 0..batch.paths.count() {
                let path = batch.paths.path(k, p);
                let [below, value, above] = factors
                    .map(|factor| discount * outlook.expect(trade, &path, path.value() * factor));
                let (slope, bend) = (
                    (above - below) / (2.0 * nudge),
                    (above - 2.0 * value + below) / (nudge * nudge),
                );
                (batch.guide[[k, p]], batch.guide_slopes[[k, p]]) = (value, slope);
                if k == last {
                    batch.terminal[p] -= value;
                } else if !exact {
                    let shock = batch.paths.shocks[[k, p]];
                    let square = shock * shock
                        - batch.paths.volatilities[[k, p]].powi(2) * self.times.step(k);
                    batch.defects[[k, p]] = over_step * batch.guide[[k + 1, p]]
                        - value
                        - slope * shock
                        - 0.5 * bend * square;
                }
            }
        }
        batch.income = batch.paths.tabulate("dividend", |path| trade.dividend.on(path))?;
        if let Some(dividend) = trade.dividend.timed() {
            (0..=last).for_each(|k| batch.income.row_mut(k).fill(self.times.mean(dividend, k)));
        }
        Ok(())
    }

    /// What the future depends on, beside the spot.
    fn coordinates(&self, paths: &Paths) -> Result<Vec<Array2<f64>>> {
        let Problem { model, trade, .. } = self.problem;
        let any = |wanted: &dyn Fn(&Kind) -> bool| trade.payoff.iter().any(|leg| wanted(&leg.kind));
        let averaging = |average: Underlying| {
            any(&|kind| matches!(kind, Kind::Option { on, .. } if *on == average))
        };
        let looking =
            |wanted: f64| any(&|kind| matches!(kind, Kind::Lookback { side } if *side == wanted));
        let opaque = any(&|kind| matches!(kind, Kind::OfPath(_)))
            || model.asset.volatility.needs_path()
            || trade.dividend.needs_path();
        let unguided = matches!(self.guide, Guide::Formulas { .. })
            && any(&|kind| matches!(kind, Kind::OfPath(_) | Kind::OfSpot(_)));
        type Coordinate<'a> = &'a dyn Fn(&Path) -> f64;
        let candidates: [(bool, Coordinate); 6] = [
            (averaging(Underlying::Average) || opaque, &|path| path.average()),
            (averaging(Underlying::GeometricAverage), &|path| path.summary.log_average),
            (looking(1.0) || opaque, &|path| path.minimum()),
            (looking(-1.0) || opaque, &|path| path.maximum()),
            (model.asset.volatility.needs_path(), &|path| model.asset.volatility.on(path)),
            (unguided, &|path| trade.pays(&path.held(path.value(), trade.maturity))),
        ];
        candidates
            .into_iter()
            .filter(|candidate| candidate.0)
            .map(|(_, function)| paths.tabulate("payoff", function))
            .collect()
    }
}

impl Equation for Pricing<'_> {
    const DRIVER: &'static str = "hedge";

    fn needs_summaries(&self) -> bool {
        self.problem.needs_path()
    }

    fn batch(&self, draws: Draws) -> Result<Batch> {
        let paths = self.paths(draws)?;
        let payoff = |p: usize| {
            check::finite("payoff", self.problem.trade.pays(&paths.path(self.times.steps(), p)))
        };
        let (terminal, coordinates) =
            ((0..paths.count()).map(payoff).collect::<Result<_>>()?, self.coordinates(&paths)?);
        let mut batch = Batch { coordinates, ..Batch::unguided(paths, terminal) };
        match &self.guide {
            Guide::Table(table) => self.guide_by_table(table, &mut batch),
            Guide::Formulas { exact } => self.guide_by_formulas(*exact, &mut batch)?,
        }
        Ok(batch)
    }

    #[inline(always)]
    fn driver(&self, batch: &Batch, k: usize, p: usize, at: Unknowns) -> f64 {
        batch.income[[k, p]] + self.observed(batch, k, p, at).0.iter().sum::<f64>()
    }

    fn discount(&self, k: usize) -> f64 {
        (-self.growths[k]).exp()
    }

    #[inline(always)]
    fn observe(&self, batch: &Batch, k: usize, p: usize, at: Unknowns) -> ([f64; PARTS], f64) {
        let (parts, exposure) = self.observed(batch, k, p, at);
        let earned =
            if let Guide::Table(_) = self.guide { self.earned(batch, k, p) } else { [0.0; PARTS] };
        (std::array::from_fn(|i| parts[i] - earned[i]), exposure)
    }
}
