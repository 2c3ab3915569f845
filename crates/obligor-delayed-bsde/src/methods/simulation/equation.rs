//! The pricing equation on one time grid.
//!
//! The hedge's financing acts as a drift. Where that outweighs the volatility, a regressed slope
//! would feed its own noise back without bound. So the driver is then linearised in the slope
//! around the control variate, and Girsanov's theorem moves the linear term into the drift of the
//! paths, which are then *steered*. What the linearisation neglects is measured, and counts as error.
//!
//! Adjustments and exposures are means under the risk-free measure, and so take a second fit. Its
//! steered paths start from a range of spots, so as to cover the risk-free ones that then follow it.

use obligor_core::{Result, TimeFunction, check};

use super::regressors::Coordinates;
use crate::Path;
use crate::driver::{PARTS, Rates};
use crate::methods::formulas::LognormalLaw;
use crate::methods::grid::Table;
use crate::regression::{Batch, Draws, Equation, Instant, Paths, Purpose, Times, Unknowns};
use crate::request::Request;

/// Slopes are regressed on the asset's noise, so it must have a little.
pub(in crate::methods) const LEAST_VOLATILITY: f64 = 1e-7;

pub(super) enum ControlVariate {
    /// The value with no delay, from a grid.
    Table(Table),
    /// The clean value by lognormal formulas, which may be `exact` or only near it.
    Formulas { exact: bool },
}

/// The drift of the paths.
#[derive(Clone, Copy)]
pub(super) enum Measure {
    RiskFree,
    Steered,
    /// Fitted on steered paths that start within this distance of ln S, and evaluated on risk-free ones.
    SteeredFit {
        dispersion: f64,
    },
}

/// The coefficients at one instant.
struct Coefficients {
    time: f64,
    rates: Rates,
    time_weight: f64,
}

pub(super) struct Pricing<'a> {
    request: &'a Request<'a>,
    times: Times,
    control: ControlVariate,
    measure: Measure,
    coordinates: Coordinates<'a>,
    /// By the instant's index.
    coefficients: Vec<Coefficients>,
    /// The integral of the risk-free rate over each step.
    growths: Vec<f64>,
    /// The root mean square volatility over each step, if it is of time alone.
    volatilities: Option<Vec<f64>>,
    /// At each node, the clean value of a dividend of time alone, for the formulas' control variate.
    dividend_values: Vec<f64>,
}

/// The clean value at each of the increasing `times`, the last of which is maturity, of a dividend
/// of time alone. It is zero for any other.
pub(in crate::methods) fn dividend_values(
    Request { model, claim, .. }: &Request,
    times: &[f64],
) -> Vec<f64> {
    let mut values = vec![0.0; times.len()];
    let Some(dividend) = claim.dividend.timed().filter(|own| own.as_constant() != Some(0.0)) else {
        return values;
    };
    let (rate, growth) =
        (&model.risk_free_rate, model.risk_free_rate.antiderivative(claim.maturity));
    // The rate is joined in for its breaks.
    let discount =
        TimeFunction::from_fn(move |time| (-growth(time)).exp()).zip_with(rate, |own, _| own);
    let discounted = dividend.zip_with(&discount, |paid, discount| paid * discount);
    let mut total = 0.0;
    for (value, &[start, end]) in values.iter_mut().zip(times.array_windows()).rev() {
        total += discounted.integral(start, end);
        *value = total / discount.at(start);
    }
    values
}

impl<'a> Pricing<'a> {
    pub(super) fn new(
        request: &'a Request<'a>,
        times: &Times,
        control: ControlVariate,
        measure: Measure,
    ) -> Self {
        let (Request { model, claim, driver, .. }, steps) =
            (request, || times.nodes().array_windows());
        let coefficients = |instant: Instant| Coefficients {
            time: times.time(instant),
            rates: driver.rates(|function| times.mean(function, instant)),
            time_weight: times.limit(&model.collateral.delay.time_weight, instant),
        };
        let volatilities = model.asset().volatility.timed().map(|own| {
            let variance = own.map(|volatility| volatility * volatility);
            steps()
                .map(|&[start, end]| (variance.integral(start, end) / (end - start)).sqrt())
                .collect()
        });
        let by_formulas = matches!(control, ControlVariate::Formulas { .. });
        let lacks_formula = by_formulas && claim.payoff.iter().any(|leg| leg.is_custom());
        Self {
            request,
            times: times.clone(),
            control,
            measure,
            coordinates: Coordinates::new(request, lacks_formula),
            coefficients: times.instants().map(coefficients).collect(),
            growths: steps()
                .map(|&[start, end]| model.risk_free_rate.integral(start, end))
                .collect(),
            volatilities,
            dividend_values: if by_formulas {
                dividend_values(request, times.nodes())
            } else {
                Vec::new()
            },
        }
    }

    fn paths(&self, draws: Draws, purpose: Purpose) -> Result<Paths> {
        let (asset, times, count) = (self.request.model.asset(), &self.times, draws.paths() as f64);
        let (steered, dispersion) = match (self.measure, purpose) {
            (Measure::Steered, _) => (true, 0.0),
            (Measure::SteeredFit { dispersion }, Purpose::Fitting) => (true, dispersion),
            _ => (false, 0.0),
        };
        let start = |p: usize| asset.spot * (dispersion * ((2 * p + 1) as f64 / count - 1.0)).exp();
        Paths::simulate(times, draws, start, true, |k, path| {
            let volatility = match &self.volatilities {
                Some(known) => known[k],
                None => {
                    // In the middle of the step, so that a break at its start falls on the right side.
                    let path = Path { time: times.cell(k)[1], ..*path };
                    check::volatility("asset.volatility", asset.volatility.on(&path))?
                }
            };
            let volatility = volatility.max(LEAST_VOLATILITY);
            let steering = if steered { self.girsanov_drift(k, path.value()) } else { 0.0 };
            let growth = self.growths[k] / times.step(k) + steering;
            Ok([growth - 0.5 * volatility * volatility, volatility])
        })
    }

    /// The drift that steered paths take on: how the driver changes with the slope, at the control
    /// variate.
    #[inline(always)]
    fn girsanov_drift(&self, k: usize, spot: f64) -> f64 {
        let ControlVariate::Table(table) = &self.control else { return 0.0 };
        let ([value, slope], instant) = (table.at(k, spot.ln()), Instant::after(k));
        let bump = 1e-6 * (value.abs() + slope.abs()) + 1e-9 * spot;
        let [below, above] = [slope - bump, slope + bump].map(|slope| {
            total(self.whole_parts(instant, spot, self.undelayed(instant, value, slope)))
        });
        (above - below) / (2.0 * bump)
    }

    /// The point as the equation with no delay has it.
    #[inline(always)]
    fn undelayed(&self, instant: Instant, value: f64, slope: f64) -> Unknowns {
        let delayed = self.coefficients[instant.index()].time_weight * value;
        Unknowns { value, slope, delayed, ..Unknowns::default() }
    }

    #[inline(always)]
    fn whole_parts(&self, instant: Instant, spot: f64, at: Unknowns) -> [f64; PARTS] {
        let Coefficients { time, rates, .. } = &self.coefficients[instant.index()];
        let hedge = self.request.model.hedge.at(*time, spot, at.value, at.slope);
        rates.parts(rates.balances(at.value, hedge, at.delayed))
    }

    /// As [`Self::whole_parts`], but where paths are steered the slope is the control variate's.
    #[inline(always)]
    fn linearised(&self, batch: &Batch, instant: Instant, p: usize, at: Unknowns) -> [f64; PARTS] {
        let point = [instant.node, p];
        let is_risk_free = matches!(self.measure, Measure::RiskFree);
        let slope = if is_risk_free { at.slope } else { batch.control_slopes[point] };
        self.whole_parts(instant, batch.paths.levels[point], Unknowns { slope, ..at })
    }

    /// The parts of the driver that the control variate itself solves.
    #[inline(always)]
    fn control_parts(&self, batch: &Batch, instant: Instant, p: usize) -> [f64; PARTS] {
        let ControlVariate::Table(_) = self.control else { return [0.0; PARTS] };
        let point = [instant.node, p];
        let at = self.undelayed(instant, batch.control_values[point], batch.control_slopes[point]);
        self.whole_parts(instant, batch.paths.levels[point], at)
    }

    fn set_control_from_table(&self, table: &Table, batch: &mut Batch) {
        for (k, p) in ndarray::indices(batch.control_values.dim()) {
            let [value, slope] = table.at(k, batch.paths.states[[k, p]]);
            batch.control_values[[k, p]] =
                if k == self.times.steps() { batch.terminal[p] } else { value };
            batch.control_slopes[[k, p]] = slope;
            batch.source[[k, p]] = -total(self.control_parts(batch, Instant::after(k), p));
        }
        batch.terminal.fill(0.0);
    }

    fn set_control_from_formulas(&self, exact: bool, batch: &mut Batch) -> Result<()> {
        let (Request { model, claim, .. }, last) = (self.request, self.times.steps());
        let law_at = LognormalLaw::of(&model.risk_free_rate, model.asset(), [0.0, claim.maturity]);
        let mut discount = 1.0;
        for k in (0..=last).rev() {
            discount *= if k < last { self.discount(k) } else { 1.0 };
            self.set_formulas_at_node(k, law_at(self.times.nodes()[k]), discount, exact, batch);
        }
        for (mut row, &value) in
            batch.control_values.rows_mut().into_iter().zip(&self.dividend_values)
        {
            row += value;
        }
        if claim.dividend.timed().is_none() { self.add_dividends(batch) } else { Ok(()) }
    }

    /// Adds to each step's residual a dividend of the state, by the trapezoid rule. Both ends read
    /// it at the step's middle time, which no break at an end can reach.
    fn add_dividends(&self, batch: &mut Batch) -> Result<()> {
        for k in 0..self.times.steps() {
            let (time, half_step) = (self.times.cell(k)[1], 0.5 * self.times.step(k));
            let discount = self.discount(k);
            for p in 0..batch.paths.count() {
                let [early, late] = [k, k + 1].map(|end| {
                    self.request.claim.dividend.on(&Path { time, ..batch.paths.path(end, p) })
                });
                let paid = check::finite("dividend", early + discount * late)?;
                batch.control_residuals[[k, p]] += half_step * paid;
            }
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
            let [below, value, above] = factors
                .map(|factor| discount * law.expect(&claim.payoff, &path, path.value() * factor));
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
}

#[inline(always)]
pub(in crate::methods) fn total(parts: [f64; PARTS]) -> f64 {
    parts.iter().sum()
}

impl Equation for Pricing<'_> {
    const DRIVER: &'static str = "hedge";
    type Tables = ();

    fn needs_summaries(&self) -> bool {
        self.request.needs_path()
    }

    fn batch(&self, draws: Draws, purpose: Purpose) -> Result<Batch> {
        let paths = self.paths(draws, purpose)?;
        let payoff = |p: usize| {
            check::finite("payoff", self.request.claim.payout(&paths.path(self.times.steps(), p)))
        };
        let (terminal, coordinates) = (
            (0..paths.count()).map(payoff).collect::<Result<_>>()?,
            self.coordinates.tabulate(&paths)?,
        );
        let mut batch = Batch { coordinates, ..Batch::without_control(paths, terminal, ()) };
        match &self.control {
            ControlVariate::Table(table) => self.set_control_from_table(table, &mut batch),
            ControlVariate::Formulas { exact } => {
                self.set_control_from_formulas(*exact, &mut batch)?
            }
        }
        Ok(batch)
    }

    #[inline(always)]
    fn driver(&self, batch: &Batch, instant: Instant, p: usize, at: Unknowns) -> f64 {
        if instant.is_before {
            return total(self.parts(batch, instant, p, at));
        }
        batch.source[[instant.node, p]] + total(self.linearised(batch, instant, p, at))
    }

    #[inline(always)]
    fn neglected(&self, batch: &Batch, k: usize, p: usize, at: Unknowns) -> f64 {
        if !matches!(self.measure, Measure::Steered) {
            return 0.0;
        }
        let (spot, excess) = (batch.paths.levels[[k, p]], at.slope - batch.control_slopes[[k, p]]);
        let instant = Instant::after(k);
        let [whole, taken] =
            [self.whole_parts(instant, spot, at), self.linearised(batch, instant, p, at)]
                .map(total);
        whole - taken - self.girsanov_drift(k, spot) * excess
    }

    fn discount(&self, k: usize) -> f64 {
        (-self.growths[k]).exp()
    }

    #[inline(always)]
    fn parts(&self, batch: &Batch, instant: Instant, p: usize, at: Unknowns) -> [f64; PARTS] {
        let (own, of_control) =
            (self.linearised(batch, instant, p, at), self.control_parts(batch, instant, p));
        std::array::from_fn(|i| own[i] - of_control[i])
    }

    fn exposure(&self, _: &Batch, _: [usize; 2], time: f64, at: Unknowns) -> f64 {
        self.request.driver.exposure(time, at.value, at.delayed)
    }
}
