//! One set of paths of the assets, reduced to what the driver and the regressions read.
//!
//! The assets are stepped to every node and every payment date. Both time grids draw their numbers on
//! the finer one, so their paths are the same.

use ndarray::{Array1, Array2, Axis, s};
use obligor_core::{Result, check};

use super::directions::{Directions, dot, sensitivities};
use super::equation::{Netting, Point, Tables};
use super::features;
use super::market::{Assets, Increments};
use super::set::{Clean, HedgeSlopes};
use crate::Path;
use crate::driver::{EXPOSURE, HEDGE, Rates};
use crate::methods::Request;
use crate::regression::{Batch, Draws, Instant, Paths, Source, Times};

/// A date within this share of the horizon from a node is on it.
const SAME_TIME: f64 = 1e-12;

/// A time to which the assets are stepped.
pub(super) struct Event {
    time: f64,
    node: Option<usize>,
    date: Option<usize>,
}

/// The nodes after the first and the `dates`, in order.
pub(super) fn events(times: &Times, dates: &[f64]) -> Vec<Event> {
    let apart = SAME_TIME * dates[dates.len() - 1];
    let (mut events, mut dates) = (Vec::new(), dates.iter().copied().enumerate().peekable());
    for (node, &time) in times.nodes().iter().enumerate().skip(1) {
        while let Some((date, time)) = dates.next_if(|own| own.1 < time - apart) {
            events.push(Event { time, node: None, date: Some(date) });
        }
        let date = dates.next_if(|own| own.1 <= time + apart).map(|own| own.0);
        events.push(Event { time, node: Some(node), date });
    }
    events
}

/// What a step keeps from its first node.
struct StepStart {
    directions: Vec<Array2<f64>>,
    interest: f64,
    /// The legs that have no exact formula.
    approximate: Clean,
    /// Each price over its deterministic growth, and the dividend if it depends on them.
    deflated: Array2<f64>,
    dividends: Vec<f64>,
    /// The independent increments since then.
    brownian: Array2<f64>,
}

struct Simulation<'a> {
    equation: &'a Netting<'a>,
    request: &'a Request<'a>,
    assets: Assets<'a>,
    batch: Batch<Tables>,
    /// How many of the legs, in the order of their dates, have been paid.
    paid: usize,
}

/// The batch of `draws`, with the clean value as its formulas and approximations give it.
pub(super) fn simulate(equation: &Netting, draws: Draws) -> Result<Batch<Tables>> {
    let (set, paths) = (equation.set, draws.paths());
    let (mut stream, Source { times: finest, paths: drawn, .. }) =
        (draws.source.stream(), draws.source.clone());
    let batch = Batch::without_control(
        Paths::unfilled(&equation.times, draws),
        vec![0.0; paths],
        Tables::new(equation, paths),
    );
    let mut simulation = Simulation {
        equation,
        request: set.request(),
        assets: Assets::today(&set.market, paths),
        batch,
        paid: 0,
    };
    let mut start = simulation.start_step(0)?;
    let (mut own_events, mut pending) = (equation.events.iter().peekable(), None::<Increments>);
    let (mut time, apart) = (0.0, 4.0 * SAME_TIME * set.request().claim.maturity);
    for finer in events(&finest, &set.request().dates) {
        let mut increments = set.market.draw(finer.time - time, drawn, &mut stream);
        time = finer.time;
        if let Some(earlier) = pending.take() {
            increments.brownian += &earlier.brownian;
        }
        let Some(event) = own_events.next_if(|own| own.time <= time + apart) else {
            pending = Some(increments);
            continue;
        };
        let brownian = increments.brownian.slice(s![.., ..paths]);
        simulation.assets.advance(event.time, brownian, &increments)?;
        start.brownian += &brownian;
        start = simulation.meet(event, start)?;
    }
    Ok(simulation.batch)
}

impl Simulation<'_> {
    /// Pays what is due at an `event`, and starts the next step if it is a node.
    fn meet(&mut self, event: &Event, start: StepStart) -> Result<StepStart> {
        let (times, unpaid) = (&self.equation.times, self.paid);
        let next_node = || times.nodes().partition_point(|&own| own < event.time);
        let step = event.node.unwrap_or_else(next_node) - 1;
        if let Some(date) = event.date {
            self.pay(date, step, start.interest)?;
        }
        let Some(k) = event.node else { return Ok(start) };
        if k == times.steps() || times.is_stop(k) {
            self.describe_before(k, unpaid, event.date)?;
        }
        let next = self.start_step(k)?;
        self.finish_step(k - 1, &start, &next)?;
        Ok(next)
    }

    /// Records the payments of a `date` within a `step`, at whose start ∫r was `interest`.
    fn pay(&mut self, date: usize, step: usize, interest: f64) -> Result<()> {
        let discount = (interest - self.assets.interest).exp();
        while let Some(leg) = self.equation.set.legs.get(self.paid).filter(|leg| leg.date == date) {
            for p in 0..self.assets.paths() {
                let paid = check::finite("payoff", leg.payout(&self.assets, p))?;
                self.batch.tables.payments[[date, p]] += paid;
                if !leg.is_exact {
                    self.batch.control_residuals[[step, p]] += discount * paid;
                }
            }
            self.paid += 1;
        }
        Ok(())
    }

    /// The clean values of the legs from the `first` on: of those with exact formulas, and of the rest.
    /// Those that mature by the date numbered `last_date` are also kept by their dates.
    fn clean(&mut self, first: usize, last_date: Option<usize>) -> [Clean; 2] {
        let mut sums = [(); 2].map(|()| Clean::zeros(&self.assets));
        let mut own = vec![0.0; self.assets.paths()];
        for leg in &self.equation.set.legs[first..] {
            sums[usize::from(!leg.is_exact)].add(leg, &self.assets, &mut own);
            if Some(leg.date) <= last_date {
                let mut expected = self.batch.tables.expected_payments.row_mut(leg.date);
                expected.iter_mut().zip(&own).for_each(|(sum, own)| *sum += own);
            }
        }
        sums
    }

    /// The side before node `k`, where the legs from `unpaid` on still count.
    fn describe_before(&mut self, k: usize, unpaid: usize, date: Option<usize>) -> Result<()> {
        let [exact, approximate] = self.clean(unpaid, None);
        let gradient = exact.gradient + approximate.gradient;
        let volatilities = self.volatilities(k)?;
        let own = sensitivities(&self.request.model.mixing, &gradient, &volatilities);
        let paid = |p: usize| date.map_or(0.0, |date| self.batch.tables.payments[[date, p]]);
        // The value after the node is added to these once it is known.
        let values: Vec<f64> = (0..self.assets.paths()).map(paid).collect();
        self.describe(Instant::before(k), &values, &gradient, &dot(&own, &own).sqrt())
    }

    /// Each asset's volatility over the step from node `k`, or at the last node over the step before it.
    fn volatilities(&self, k: usize) -> Result<Array2<f64>> {
        let times = &self.equation.times;
        match times.nodes().get(k + 1) {
            Some(&end) => self.assets.all_volatilities(end),
            None => Ok(self.batch.tables.latest_volatilities.clone()),
        }
    }

    /// Values the set just after node `k`, and chooses the regressors of the step from it.
    fn start_step(&mut self, k: usize) -> Result<StepStart> {
        let (equation, times) = (self.equation, &self.equation.times);
        let next = times.nodes()[times.steps().min(k + 1)] * (1.0 + SAME_TIME);
        let [exact, approximate] =
            self.clean(self.paid, equation.payments().paid_by(next).checked_sub(1));
        let of_dividends = equation.dividend_values[k];
        let values: Vec<f64> = exact
            .values
            .iter()
            .zip(&approximate.values)
            .map(|(a, b)| a + b + of_dividends)
            .collect();
        let (gradient, volatilities) =
            (exact.gradient + &approximate.gradient, self.volatilities(k)?);
        let [before, after] = [Instant::before(k), Instant::after(k)];
        if equation.row(before) != equation.row(after) {
            let points = self.batch.tables.points.row_mut(equation.row(before));
            points.into_iter().zip(&values).for_each(|(point, value)| point.value += value);
        }
        self.record_first_asset(k);
        let directions = self.directions(k, &gradient, &volatilities)?;
        if k < times.steps() {
            self.describe(after, &values, &gradient, &directions.clean_slopes.abs())?;
            self.batch.control_slopes.row_mut(k).assign(&directions.clean_slopes);
        } else {
            let last = self.batch.tables.points.row(equation.row(after)).mapv(|own| own.volatility);
            self.batch.control_slopes.row_mut(k).assign(&last);
        }
        for (table, own) in
            self.batch.tables.hedge_loadings.iter_mut().zip(&directions.hedge_loadings)
        {
            table.row_mut(k).assign(own);
        }
        let unpaid = &equation.set.legs[self.paid..];
        features::record(equation, k, &self.assets, unpaid, &approximate.values, &mut self.batch)?;
        self.batch.tables.latest_volatilities = volatilities;
        let deflators =
            Array1::from_iter(self.assets.moments.iter().map(|own| (-own.growth).exp()));
        Ok(StepStart {
            directions: directions.units,
            interest: self.assets.interest,
            approximate,
            deflated: &self.assets.prices * &deflators.insert_axis(Axis(1)),
            dividends: self.dividends(k),
            brownian: Array2::zeros(self.assets.prices.dim()),
        })
    }

    /// A hedge's formula reads the first asset at each node.
    fn record_first_asset(&mut self, k: usize) {
        let paths = &mut self.batch.paths;
        paths.levels.row_mut(k).assign(&self.assets.prices.row(0));
        if self.request.model.hedge.needs_path() {
            let first = self.assets.path(0, 0).summary;
            let summaries =
                paths.summaries.get_or_insert_with(|| Array2::from_elem(paths.levels.dim(), first));
            summaries
                .row_mut(k)
                .indexed_iter_mut()
                .for_each(|(p, own)| *own = self.assets.path(0, p).summary);
        }
    }

    /// The dividend now, at the middle time of the step from node `k`, if it depends on the assets.
    fn dividends(&self, k: usize) -> Vec<f64> {
        let (dividend, time) = (&self.request.claim.dividend, self.equation.times.cell(k)[1]);
        let count = if dividend.timed().is_none() { self.assets.paths() } else { 0 };
        (0..count).map(|p| dividend.on(&Path { time, ..self.assets.path(0, p) })).collect()
    }

    /// The rates at an `instant` of path `p`, where the clean value has this `volatility`.
    fn rates(&self, instant: Instant, p: usize, volatility: f64) -> Result<Rates> {
        let (Request { model, driver, .. }, times) = (self.request, &self.equation.times);
        let mut rates = self.equation.rates[instant.index()];
        rates.margins = model.collateral.initial_margins.map(|own| own.at(volatility));
        if driver.reads_assets() {
            rates = driver
                .rates_on(&Path { time: times.time(instant), ..self.assets.path(0, p) }, rates)?;
            // The implicit half step cannot follow a faster decay. Shorter steps raise this cap.
            let [from, to] = times.cell(instant.node);
            let fastest =
                rates.spreads[EXPOSURE].iter().fold(rates.ending_rate, |most, own| most.max(-own));
            let factor = (fastest * (to - from)).max(1.0).recip();
            rates.spreads[EXPOSURE] = rates.spreads[EXPOSURE].map(|own| own * factor);
            rates.ending_rate *= factor;
        }
        Ok(rates)
    }

    /// The repo's spread on each asset's hedge, by the sign of the clean `gradient`.
    fn repo_spreads(&self, instant: Instant, gradient: &Array2<f64>) -> Result<Array2<f64>> {
        let ratio = self.equation.set.hedge_ratio();
        let of_path =
            |p: usize| Ok(self.rates(instant, p, 0.0)?.spreads[HEDGE].map(|own| ratio * own));
        let spreads: Vec<[f64; 2]> =
            (0..self.assets.paths()).map(of_path).collect::<Result<_>>()?;
        Ok(Array2::from_shape_fn(gradient.dim(), |(asset, p)| match ratio * gradient[[asset, p]] {
            held if held > 0.0 => spreads[p][0],
            held if held < 0.0 => spreads[p][1],
            _ => spreads[p][0].midpoint(spreads[p][1]),
        }))
    }

    fn directions(
        &self,
        k: usize,
        gradient: &Array2<f64>,
        volatilities: &Array2<f64>,
    ) -> Result<Directions> {
        let set = self.equation.set;
        let hedged =
            match set.unmixing.as_ref().filter(|_| set.hedge_slopes == HedgeSlopes::Regressed) {
                Some(unmixing) if set.has_separate_repos => Some(
                    unmixing.times(self.repo_spreads(Instant::after(k), gradient)? / volatilities),
                ),
                Some(unmixing) => Some(unmixing.times(volatilities.recip())),
                None => None,
            };
        Ok(Directions::new(&self.request.model.mixing, gradient, volatilities, hedged))
    }

    /// Records the clean value's state at an `instant`.
    fn describe(
        &mut self,
        instant: Instant,
        values: &[f64],
        gradient: &Array2<f64>,
        volatilities: &Array1<f64>,
    ) -> Result<()> {
        let (set, row) = (self.equation.set, self.equation.row(instant));
        let hedges = match (set.hedge_slopes, set.has_separate_repos) {
            (HedgeSlopes::Unread, true) => Array1::zeros(values.len()),
            (_, true) => dot(&self.repo_spreads(instant, gradient)?, gradient),
            (_, false) => gradient.sum_axis(Axis(0)),
        };
        for (p, &value) in values.iter().enumerate() {
            let point =
                Point { value, hedge: hedges[p], volatility: volatilities[p], ..Point::default() };
            self.batch.tables.points[[row, p]] = point;
            if self.batch.tables.rates.is_some() {
                let rates = self.rates(instant, p, volatilities[p])?;
                self.batch.tables.rates.iter_mut().for_each(|table| table[[row, p]] = rates);
            }
        }
        Ok(())
    }

    /// Records the shocks of the step from node `k`, and what the approximations miss over it.
    fn finish_step(&mut self, k: usize, start: &StepStart, end: &StepStart) -> Result<()> {
        let batch = &mut self.batch;
        batch
            .other_shocks
            .resize_with(start.directions.len() - 1, || Array2::zeros(batch.paths.shocks.dim()));
        let tables = [&mut batch.paths.shocks].into_iter().chain(&mut batch.other_shocks);
        tables
            .zip(&start.directions)
            .for_each(|(table, unit)| table.row_mut(k).assign(&dot(unit, &start.brownian)));
        if k == 0 {
            self.batch.scores = self.scores(&start.brownian)?;
        }
        if self.equation.set.is_exact() {
            return Ok(());
        }
        let (discount, half_step) =
            ((start.interest - end.interest).exp(), 0.5 * self.equation.times.step(k));
        let hedged = dot(&start.approximate.gradient, &(&end.deflated / &start.deflated - 1.0));
        let late_dividends = self.dividends(k);
        for (p, residual) in self.batch.control_residuals.row_mut(k).indexed_iter_mut() {
            *residual +=
                discount * end.approximate.values[p] - start.approximate.values[p] - hedged[p];
            if let Some(early) = start.dividends.get(p) {
                *residual +=
                    half_step * check::finite("dividend", early + discount * late_dividends[p])?;
            }
        }
        Ok(())
    }

    /// The likelihood ratios of a move in each ln S, spread over the first step.
    fn scores(&self, brownian: &Array2<f64>) -> Result<Option<Array2<f64>>> {
        let (set, step) = (self.equation.set, self.equation.times.step(0));
        let volatilities = Assets::today(&set.market, 1).all_volatilities(step)?;
        Ok(set
            .unmixing
            .as_ref()
            .map(|own| own.transposed_times(brownian.clone()) / &(volatilities * step)))
    }
}
