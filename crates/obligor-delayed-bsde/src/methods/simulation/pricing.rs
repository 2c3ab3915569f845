//! The pricing equation on one time grid.
//!
//! The hedge's financing acts as a drift. Where that outweighs the volatility, a regressed slope
//! would feed its own noise back without bound. So the paths are then *steered*: they take on that
//! drift as the guide sees it, and the driver reads the guide's slope alone. What that neglects is
//! measured, and counts as error.

use ndarray::Array2;
use obligor_core::{Result, check};

use crate::Path;
use crate::contract::{Kind, Underlying};
use crate::driver::{PARTS, Rates};
use crate::methods::formulas::Outlook;
use crate::methods::grid::Table;
use crate::regression::{Batch, Draws, Equation, Paths, Times, Unknowns};
use crate::request::Request;

/// Slopes are regressed on the asset's noise, so it must have a little.
const LEAST_VOLATILITY: f64 = 1e-7;

pub(super) enum Guide {
    Table(Table),
    Formulas { exact: bool },
}

pub(super) struct Pricing<'a> {
    request: &'a Request<'a>,
    times: Times,
    guide: Guide,
    steered: bool,
    /// At each node, the driver's coefficients and the delay's time weight.
    rates: Vec<(Rates, f64)>,
    /// The integral of the risk-free rate over each step.
    growths: Vec<f64>,
}

impl<'a> Pricing<'a> {
    pub(super) fn new(
        request: &'a Request<'a>,
        times: &Times,
        guide: Guide,
        steered: bool,
    ) -> Self {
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
            steered,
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
            let growth = self.growths[k] / times.step(k) + self.steering(k, path.value());
            Ok([growth - 0.5 * volatility * volatility, volatility])
        })
    }

    /// The drift that paths take on: how the driver changes with the slope, at the guide.
    #[inline(always)]
    fn steering(&self, k: usize, spot: f64) -> f64 {
        let (Guide::Table(table), true) = (&self.guide, self.steered) else { return 0.0 };
        let [value, slope] = table.at(k, spot.ln());
        let nudge = 1e-6 * (value.abs() + slope.abs()) + 1e-9 * spot;
        let [below, above] = [slope - nudge, slope + nudge].map(|slope| {
            let at = Unknowns { value, slope, delayed: self.rates[k].1 * value };
            self.parts(k, spot, at).0.iter().sum::<f64>()
        });
        (above - below) / (2.0 * nudge)
    }

    /// The driver's parts, and the exposure.
    #[inline(always)]
    fn parts(&self, k: usize, spot: f64, at: Unknowns) -> ([f64; PARTS], f64) {
        let hedge = self.request.model.hedge.at(self.times.nodes()[k], spot, at.value, at.slope);
        let balances = self.rates[k].0.balances(at.value, hedge, at.delayed);
        (self.rates[k].0.parts(balances), balances[0])
    }

    #[inline(always)]
    fn observed(&self, batch: &Batch, k: usize, p: usize, at: Unknowns) -> ([f64; PARTS], f64) {
        let slope = if self.steered { batch.guide_slopes[[k, p]] } else { at.slope };
        self.parts(k, batch.paths.levels[[k, p]], Unknowns { slope, ..at })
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

    #[inline(always)]
    fn neglected(&self, batch: &Batch, k: usize, p: usize, at: Unknowns) -> f64 {
        if !self.steered {
            return 0.0;
        }
        let (spot, excess) = (batch.paths.levels[[k, p]], at.slope - batch.guide_slopes[[k, p]]);
        let [whole, taken] = [self.parts(k, spot, at), self.observed(batch, k, p, at)]
            .map(|(parts, _)| parts.iter().sum::<f64>());
        whole - taken - self.steering(k, spot) * excess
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
