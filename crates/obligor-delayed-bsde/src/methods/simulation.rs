//! The pricing equation as a job for the regression solver, with the best guide to be had.
//!
//! If only the delay stands in the way of the PDE, the guide is the value with no delay. Otherwise
//! it is the clean value by lognormal formulas, whose errors the solver measures along the paths.

use ndarray::Array2;
use obligor_core::internal::FIXED_TOLERANCE;
use obligor_core::{Estimate, Result, check};

use super::formulas::{Outlook, are_exact};
use super::grid::{Solved, Table};
use super::{Answer, Extras, Request};
use crate::contract::{Kind, Underlying};
use crate::driver::{PARTS, Rates};
use crate::regression::{self, Batch, Draws, Equation, Job, Paths, Times, Unknowns};
use crate::{Delay, Path};

/// Default tolerances as shares of the claim's size.
const GUIDED_TOLERANCE: f64 = 1e-4;
const UNGUIDED_TOLERANCE: f64 = 2e-3;
/// The share of the tolerance that the guide's grid may take.
const GRID_SHARE: f64 = 0.05;
/// Slopes are regressed on the asset's noise, so it must have a little.
const LEAST_VOLATILITY: f64 = 1e-7;

pub(super) fn solve(request: &Request, extras: &Extras) -> Result<Answer> {
    let Request { model, claim, settings, .. } = *request;
    let exact = are_exact(claim, &model.risk_free_rate, &model.asset.volatility);
    let steepness = request.driver.steepness(claim.maturity)[0];
    let tolerance = request.tolerance(match settings.method().fixed_size() {
        Some(_) => FIXED_TOLERANCE,
        None if exact || (!request.needs_path() && model.collateral.is_delayed()) => {
            GUIDED_TOLERANCE * (4.0 * steepness * claim.maturity).clamp(1.0, 10.0)
        }
        None => UNGUIDED_TOLERANCE,
    })?;
    // Asked to regress a claim that the grid solves outright, it must not be handed the answer.
    let by_grid = !request.needs_path() && model.collateral.is_delayed();
    let grid_tolerance = (GRID_SHARE * tolerance).min(1e-5 * request.size());
    let solved = by_grid.then(|| Solved::new(request, grid_tolerance)).transpose()?;

    let instant = Delay::default().with_time_weight(model.collateral.delay.time_weight.clone());
    let job = Job {
        horizon: claim.maturity,
        delay: if model.collateral.is_delayed() { &model.collateral.delay } else { &instant },
        times: extras.times,
        level: extras.level,
        tolerance: (1.0 - GRID_SHARE) * tolerance,
        steepness,
        settings,
    };
    let outcome = regression::solve(&job, |times| {
        let guide = solved.as_ref().map_or(Ok(Guide::Formulas { exact }), |solved| {
            solved.table(times.nodes()).map(Guide::Table)
        })?;
        Ok(Pricing::new(request, times, guide))
    })?;

    let ([value, slope], guide_parts) = match &solved {
        Some(Solved { answer, .. }) => ([answer.value, answer.slope], answer.parts),
        None => {
            let outlook = Outlook::of(
                &model.risk_free_rate,
                &model.asset.volatility,
                model.asset.spot,
                claim.maturity,
            )(0.0);
            let discount = (-model.risk_free_rate.integral(0.0, claim.maturity)).exp();
            (outlook.today(claim, model.asset.spot).map(|mean| mean * discount), None)
        }
    };
    let paid = exact && claim.dividend.timed().and_then(|own| own.as_constant()) == Some(0.0);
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
    request: &'a Request<'a>,
    times: Times,
    guide: Guide,
    /// At each node, the driver's coefficients and the delay's time weight.
    rates: Vec<(Rates, f64)>,
    /// The integral of the risk-free rate over each step.
    growths: Vec<f64>,
}

impl<'a> Pricing<'a> {
    fn new(request: &'a Request<'a>, times: &Times, guide: Guide) -> Self {
        let rates = |k: usize| {
            (
                request.driver.rates(|function| times.mean(function, k)),
                times.mean(&request.model.collateral.delay.time_weight, k),
            )
        };
        let growth = |step: &[f64]| request.model.risk_free_rate.integral(step[0], step[1]);
        Self {
            request,
            times: times.clone(),
            guide,
            rates: (0..=times.steps()).map(rates).collect(),
            growths: times.nodes().windows(2).map(growth).collect(),
        }
    }

    fn paths(&self, draws: Draws) -> Result<Paths> {
        let (asset, times) = (&self.request.model.asset, &self.times);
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
                None => check::volatility("asset.volatility", asset.volatility.on(path))?,
            };
            let volatility = volatility.max(LEAST_VOLATILITY);
            Ok([self.growths[k] / times.step(k) - 0.5 * volatility * volatility, volatility])
        })
    }

    #[inline(always)]
    fn observed(&self, batch: &Batch, k: usize, p: usize, at: Unknowns) -> ([f64; PARTS], f64) {
        let hedge = self.request.model.hedge.at(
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
        let (Request { model, claim, .. }, last) = (self.request, self.times.steps());
        let outlook_at = Outlook::of(
            &model.risk_free_rate,
            &model.asset.volatility,
            model.asset.spot,
            claim.maturity,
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
                    .map(|factor| discount * outlook.expect(claim, &path, path.value() * factor));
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
        batch.income = batch.paths.tabulate("dividend", |path| claim.dividend.on(path))?;
        if let Some(dividend) = claim.dividend.timed() {
            (0..=last).for_each(|k| batch.income.row_mut(k).fill(self.times.mean(dividend, k)));
        }
        Ok(())
    }

    /// What the future depends on, beside the spot.
    fn coordinates(&self, paths: &Paths) -> Result<Vec<Array2<f64>>> {
        let Request { model, claim, .. } = self.request;
        let any = |wanted: &dyn Fn(&Kind) -> bool| claim.payoff.iter().any(|leg| wanted(&leg.kind));
        let averaging = |average: Underlying| {
            any(&|kind| matches!(kind, Kind::Option { on, .. } if *on == average))
        };
        let looking =
            |wanted: f64| any(&|kind| matches!(kind, Kind::Lookback { side } if *side == wanted));
        let opaque = any(&|kind| matches!(kind, Kind::OfPath(_)))
            || model.asset.volatility.needs_path()
            || claim.dividend.needs_path();
        let unguided = matches!(self.guide, Guide::Formulas { .. })
            && any(&|kind| matches!(kind, Kind::OfPath(_) | Kind::OfSpot(_)));
        type Coordinate<'a> = &'a dyn Fn(&Path) -> f64;
        let candidates: [(bool, Coordinate); 6] = [
            (averaging(Underlying::Average) || opaque, &|path| path.average()),
            (averaging(Underlying::GeometricAverage), &|path| path.summary.log_average),
            (looking(1.0) || opaque, &|path| path.minimum()),
            (looking(-1.0) || opaque, &|path| path.maximum()),
            (model.asset.volatility.needs_path(), &|path| model.asset.volatility.on(path)),
            (unguided, &|path| claim.pays(&path.held(path.value(), claim.maturity))),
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
        self.request.needs_path()
    }

    fn batch(&self, draws: Draws) -> Result<Batch> {
        let paths = self.paths(draws)?;
        let payoff = |p: usize| {
            check::finite("payoff", self.request.claim.pays(&paths.path(self.times.steps(), p)))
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
