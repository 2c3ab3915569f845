//! The pricing equation on one time grid.
//!
//! The hedge's financing acts as a drift. Where that outweighs the volatility, a regressed slope
//! would feed its own noise back without bound. So the driver is then linearised in the slope
//! around the control variate, and Girsanov's theorem moves the linear term into the drift of the
//! paths. What the linearisation neglects is measured, and counts as error.

use ndarray::Array2;
use obligor_core::{Result, check};

use crate::Path;
use crate::contract::{Kind, Underlying};
use crate::driver::{EXPOSURE, PARTS, Rates};
use crate::methods::formulas::LognormalLaw;
use crate::methods::grid::Table;
use crate::regression::{Batch, Draws, Equation, Observation, Paths, Times, Unknowns};
use crate::request::Request;

/// Slopes are regressed on the asset's noise, so it must have a little.
const LEAST_VOLATILITY: f64 = 1e-7;

pub(super) enum ControlVariate {
    /// The value with no delay, from a grid.
    Table(Table),
    /// The clean value by lognormal formulas, which may be `exact` or only near it.
    Formulas { exact: bool },
}

pub(super) struct Pricing<'a> {
    request: &'a Request<'a>,
    times: Times,
    control: ControlVariate,
    changes_measure: bool,
    /// The driver's coefficients at each node.
    rates: Vec<Rates>,
    /// The delay's time weight at each node.
    time_weights: Vec<f64>,
    /// The integral of the risk-free rate over each step.
    growths: Vec<f64>,
}

impl<'a> Pricing<'a> {
    pub(super) fn new(
        request: &'a Request<'a>,
        times: &Times,
        control: ControlVariate,
        changes_measure: bool,
    ) -> Self {
        let rates = |k: usize| request.driver.rates(|function| times.mean(function, k));
        let time_weight = |k: usize| times.mean(&request.model.collateral.delay.time_weight, k);
        let growth = |step: &[f64]| request.model.risk_free_rate.integral(step[0], step[1]);
        Self {
            request,
            times: times.clone(),
            control,
            changes_measure,
            rates: (0..=times.steps()).map(rates).collect(),
            time_weights: (0..=times.steps()).map(time_weight).collect(),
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
            let growth = self.growths[k] / times.step(k) + self.girsanov_drift(k, path.value());
            Ok([growth - 0.5 * volatility * volatility, volatility])
        })
    }

    /// The drift that paths take on: how the driver changes with the slope, at the control variate.
    #[inline(always)]
    fn girsanov_drift(&self, k: usize, spot: f64) -> f64 {
        let (ControlVariate::Table(table), true) = (&self.control, self.changes_measure) else {
            return 0.0;
        };
        let [value, slope] = table.at(k, spot.ln());
        let bump = 1e-6 * (value.abs() + slope.abs()) + 1e-9 * spot;
        let [below, above] = [slope - bump, slope + bump].map(|slope| {
            let at = Unknowns { value, slope, delayed: self.time_weights[k] * value };
            self.parts(k, spot, at).total()
        });
        (above - below) / (2.0 * bump)
    }

    /// The driver's parts, and the exposure.
    #[inline(always)]
    fn parts(&self, k: usize, spot: f64, at: Unknowns) -> Observation {
        let hedge = self.request.model.hedge.at(self.times.nodes()[k], spot, at.value, at.slope);
        let balances = self.rates[k].balances(at.value, hedge, at.delayed);
        Observation { parts: self.rates[k].parts(balances), exposure: balances[EXPOSURE] }
    }

    /// As [`Self::parts`], but under a change of measure the slope is the control variate's.
    #[inline(always)]
    fn linearised(&self, batch: &Batch, k: usize, p: usize, at: Unknowns) -> Observation {
        let slope = if self.changes_measure { batch.control_slopes[[k, p]] } else { at.slope };
        self.parts(k, batch.paths.levels[[k, p]], Unknowns { slope, ..at })
    }

    /// The parts of the driver that the table itself solves.
    #[inline(always)]
    fn control_parts(&self, batch: &Batch, k: usize, p: usize) -> [f64; PARTS] {
        let (value, slope) = (batch.control_values[[k, p]], batch.control_slopes[[k, p]]);
        self.linearised(
            batch,
            k,
            p,
            Unknowns { value, slope, delayed: self.time_weights[k] * value },
        )
        .parts
    }

    fn set_control_from_table(&self, table: &Table, batch: &mut Batch) {
        for (k, p) in ndarray::indices(batch.control_values.dim()) {
            let [value, slope] = table.at(k, batch.paths.states[[k, p]]);
            batch.control_values[[k, p]] =
                if k == self.times.steps() { batch.terminal[p] } else { value };
            batch.control_slopes[[k, p]] = slope;
            batch.source[[k, p]] = -self.control_parts(batch, k, p).iter().sum::<f64>();
        }
        batch.terminal.fill(0.0);
    }

    fn set_control_from_formulas(&self, exact: bool, batch: &mut Batch) -> Result<()> {
        let (Request { model, claim, .. }, last) = (self.request, self.times.steps());
        let law_at = LognormalLaw::of(
            &model.risk_free_rate,
            &model.asset.volatility,
            model.asset.spot,
            claim.maturity,
        );
        let mut discount = 1.0;
        for k in (0..=last).rev() {
            discount *= if k < last { self.discount(k) } else { 1.0 };
            self.set_formulas_at_node(k, law_at(self.times.nodes()[k]), discount, exact, batch);
        }
        batch.source = batch.paths.tabulate("dividend", |path| claim.dividend.on(path))?;
        if let Some(dividend) = claim.dividend.timed() {
            (0..=last).for_each(|k| batch.source.row_mut(k).fill(self.times.mean(dividend, k)));
        }
        Ok(())
    }

    /// Sets the control variate at node `k`, given that at the next and the `discount` to maturity.
    fn set_formulas_at_node(
        &self,
        k: usize,
        law: LognormalLaw,
        discount: f64,
        exact: bool,
        batch: &mut Batch,
    ) {
        let (claim, is_last) = (self.request.claim, k == self.times.steps());
        let step_discount = if is_last { 1.0 } else { self.discount(k) };
        let bump = 1e-2 * law.variance.sqrt().max(1e-3);
        let factors = [-bump, 0.0, bump].map(f64::exp);
        for p in 0..batch.paths.count() {
            let path = batch.paths.path(k, p);
            let [below, value, above] =
                factors.map(|factor| discount * law.expect(claim, &path, path.value() * factor));
            let slope = (above - below) / (2.0 * bump);
            (batch.control_values[[k, p]], batch.control_slopes[[k, p]]) = (value, slope);
            if is_last {
                batch.terminal[p] -= value;
            } else if !exact {
                // The terms of the Itô–Taylor expansion that have a mean of zero are only noise.
                let curvature = (above - 2.0 * value + below) / (bump * bump);
                let shock = batch.paths.shocks[[k, p]];
                let variance = batch.paths.volatilities[[k, p]].powi(2) * self.times.step(k);
                let change = step_discount * batch.control_values[[k + 1, p]] - value;
                batch.control_residuals[[k, p]] =
                    change - slope * shock - 0.5 * curvature * (shock * shock - variance);
            }
        }
    }

    /// What the future depends on, beside the spot.
    fn coordinates(&self, paths: &Paths) -> Result<Vec<Array2<f64>>> {
        let Request { model, claim, .. } = self.request;
        let any = |wanted: &dyn Fn(&Kind) -> bool| claim.payoff.iter().any(|leg| wanted(&leg.kind));
        let has_asian = |average: Underlying| {
            any(&|kind| matches!(kind, Kind::Option { on, .. } if *on == average))
        };
        let has_lookback =
            |wanted: f64| any(&|kind| matches!(kind, Kind::Lookback { side } if *side == wanted));
        let reads_path = any(&|kind| matches!(kind, Kind::OfPath(_)))
            || model.asset.volatility.needs_path()
            || claim.dividend.needs_path();
        let lacks_formula = matches!(self.control, ControlVariate::Formulas { .. })
            && any(&|kind| matches!(kind, Kind::OfPath(_) | Kind::OfSpot(_)));
        type Coordinate<'a> = &'a dyn Fn(&Path) -> f64;
        let candidates: [(bool, Coordinate); 6] = [
            (has_asian(Underlying::Average) || reads_path, &|path| path.average()),
            (has_asian(Underlying::GeometricAverage), &|path| path.summary.log_average),
            (has_lookback(1.0) || reads_path, &|path| path.minimum()),
            (has_lookback(-1.0) || reads_path, &|path| path.maximum()),
            (model.asset.volatility.needs_path(), &|path| model.asset.volatility.on(path)),
            (lacks_formula, &|path| {
                claim.payout(&path.extended_flat(path.value(), claim.maturity))
            }),
        ];
        candidates
            .into_iter()
            .filter(|(needed, _)| *needed)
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
            check::finite("payoff", self.request.claim.payout(&paths.path(self.times.steps(), p)))
        };
        let (terminal, coordinates) =
            ((0..paths.count()).map(payoff).collect::<Result<_>>()?, self.coordinates(&paths)?);
        let mut batch = Batch { coordinates, ..Batch::without_control(paths, terminal) };
        match &self.control {
            ControlVariate::Table(table) => self.set_control_from_table(table, &mut batch),
            ControlVariate::Formulas { exact } => {
                self.set_control_from_formulas(*exact, &mut batch)?
            }
        }
        Ok(batch)
    }

    #[inline(always)]
    fn driver(&self, batch: &Batch, k: usize, p: usize, at: Unknowns) -> f64 {
        batch.source[[k, p]] + self.linearised(batch, k, p, at).total()
    }

    #[inline(always)]
    fn neglected(&self, batch: &Batch, k: usize, p: usize, at: Unknowns) -> f64 {
        if !self.changes_measure {
            return 0.0;
        }
        let (spot, excess) = (batch.paths.levels[[k, p]], at.slope - batch.control_slopes[[k, p]]);
        let [whole, taken] = [self.parts(k, spot, at), self.linearised(batch, k, p, at)]
            .map(|observation| observation.total());
        whole - taken - self.girsanov_drift(k, spot) * excess
    }

    fn discount(&self, k: usize) -> f64 {
        (-self.growths[k]).exp()
    }

    #[inline(always)]
    fn observe(&self, batch: &Batch, k: usize, p: usize, at: Unknowns) -> Observation {
        let Observation { parts, exposure } = self.linearised(batch, k, p, at);
        let control_parts = if let ControlVariate::Table(_) = self.control {
            self.control_parts(batch, k, p)
        } else {
            [0.0; PARTS]
        };
        Observation { parts: std::array::from_fn(|i| parts[i] - control_parts[i]), exposure }
    }
}
