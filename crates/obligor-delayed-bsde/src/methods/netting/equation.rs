//! A netting set's equation on one time grid, for the excess D over the clean value P.
//!
//! The driver g(P + D) is split in two. The integral of g(P) over a step holds every spike and most
//! of each adjustment; it is taken once, over the step's [`pieces`](super::pieces), and is a residual
//! to the regression. What is left, g(P + D) − g(P), is small, and is the regression's driver.

use ndarray::Array2;
use obligor_core::Result;

use super::pieces::{Payments, Piece};
use super::set::{HedgeSlopes, Set};
use super::simulation::{Event, events, simulate};
use crate::CloseOut;
use crate::driver::{EXPOSURE, PARTS, REPO, Rates};
use crate::methods::Request;
use crate::methods::simulation::equation::{dividend_values, total};
use crate::regression::{
    Batch, Draws, Equation, Instant, Pilot, Purpose, Times, Unknowns, Window, Windows,
};

/// The work on one path: of one asset's step, of a node for each asset, and of one piece.
const NANOSECONDS_PER_ASSET_STEP: f64 = 12.0;
const NANOSECONDS_PER_ASSET_NODE: f64 = 25.0;
const NANOSECONDS_PER_PIECE: f64 = 25.0;
/// That of the regressors and shocks which one asset does not have.
const NANOSECONDS_PER_NODE: f64 = 400.0;

/// The clean value's state at one instant of one path.
#[derive(Clone, Copy, Default)]
pub(super) struct Point {
    pub(super) value: f64,
    /// Its delayed value, without a known past or the noise between nodes.
    pub(super) delayed: f64,
    pub(super) noise: f64,
    /// Its slope as all the assets move together or, with separate repos, what those gain a year.
    pub(super) hedge: f64,
    /// In money a root year.
    pub(super) volatility: f64,
    /// Under a risk-free close-out, what foresight adds to the value and to the delayed value.
    pub(super) surprises: [f64; 2],
    /// The chance that the adjustments have not been ended by a default.
    pub(super) survival: f64,
}

/// Each has a column for each path.
pub(super) struct Tables {
    /// A row for each [`Netting::row`].
    pub(super) points: Array2<Point>,
    /// The same, if the rates or the margins differ between paths.
    pub(super) rates: Option<Array2<Rates>>,
    /// And of what each adjustment gains a year at the clean value.
    pub(super) clean_parts: Array2<[f64; PARTS]>,
    /// A row for each node; see [`Directions`](super::directions::Directions).
    pub(super) hedge_loadings: [Array2<f64>; 2],
    /// A row for each date: what is paid, and its clean value at the node before.
    pub(super) payments: Array2<f64>,
    pub(super) expected_payments: Array2<f64>,
    /// A row for each asset.
    pub(super) latest_volatilities: Array2<f64>,
}

impl Tables {
    pub(super) fn new(equation: &Netting, paths: usize) -> Self {
        let Request { model, driver, dates, .. } = equation.set.request();
        let (instants, nodes) = (
            (equation.rows[equation.rows.len() - 1] + 1, paths),
            (equation.times.steps() + 1, paths),
        );
        let varies = driver.reads_assets()
            || model.collateral.initial_margins.iter().any(|own| own.multiple > 0.0);
        Self {
            points: Array2::default(instants),
            rates: varies.then(|| Array2::from_elem(instants, equation.rates[0])),
            clean_parts: Array2::default(instants),
            hedge_loadings: [(); 2].map(|()| Array2::zeros(nodes)),
            payments: Array2::zeros((dates.len(), paths)),
            expected_payments: Array2::zeros((dates.len(), paths)),
            latest_volatilities: Array2::zeros((0, 0)),
        }
    }
}

/// The collateral's window at one instant.
pub(super) struct InstantWindow {
    pub(super) instant: Instant,
    pub(super) window: Window,
    /// Its whole weight, with that of a known past.
    pub(super) weight: f64,
}

pub(super) struct Netting<'a> {
    pub(super) set: &'a Set<'a>,
    pub(super) times: Times,
    pub(super) events: Vec<Event>,
    /// By the instant's index. The two sides of a node share a row unless it is a stop.
    rows: Vec<usize>,
    pub(super) rates: Vec<Rates>,
    /// By row.
    pub(super) windows: Vec<InstantWindow>,
    /// For each node, what the weight of today's value and the known past gain if its time is read exactly.
    exact_reading: Vec<[f64; 2]>,
    /// For each step, as each of its ends sees them.
    pub(super) pieces: Vec<[Vec<Piece>; 2]>,
    pub(super) dividend_values: Vec<f64>,
    discounts: Vec<f64>,
    /// The clean value's excess over its approximations, if a close-out needs it.
    pub(super) clean_excess: Option<Pilot>,
}

impl<'a> Netting<'a> {
    pub(super) fn new(set: &'a Set<'a>, times: &Times) -> Result<Self> {
        let (request @ Request { model, driver, .. }, delay) =
            (set.request(), &set.request().model.collateral.delay);
        let is_own = |own: &Instant| !own.is_before || times.is_stop(own.node);
        let rows = times.instants().scan(0, |count, own| {
            Some(std::mem::replace(count, *count + usize::from(is_own(&own))))
        });
        let no_past = delay.clone().with_past_value(None);
        let [all, whole] = [delay, &no_past].map(|own| Windows::new(own, times));
        let window = |instant: Instant| InstantWindow {
            instant,
            window: all.of_driver(instant),
            weight: whole.of_driver(instant).weights.iter().sum(),
        };
        let exact_reading = |k: usize| {
            let [exact, usual] = [all.of_exposure(k), all.of_driver(Instant::after(k))];
            let of_today = if exact.first == 0 && k > 0 {
                exact.weights[0] - usual.weights[0]
            } else {
                exact.own_weight() - usual.own_weight()
            };
            [of_today, exact.constant - usual.constant]
        };
        let mut equation = Self {
            set,
            times: times.clone(),
            events: events(times, &request.dates),
            rows: rows.collect(),
            rates: times
                .instants()
                .map(|own| driver.rates(|function| times.mean(function, own)))
                .collect(),
            windows: times.instants().filter(is_own).map(window).collect(),
            exact_reading: (0..=times.steps()).map(exact_reading).collect(),
            pieces: Vec::new(),
            dividend_values: dividend_values(request, times.nodes()),
            discounts: times
                .nodes()
                .array_windows()
                .map(|&[start, end]| (-model.risk_free_rate.integral(start, end)).exp())
                .collect(),
            clean_excess: None,
        };
        equation.pieces = (0..times.steps())
            .map(|k| equation.payments().pieces(times, k, equation.ends(k)))
            .collect();
        if equation.closes_clean() && !set.is_exact() {
            let seed = request.settings.method().seed;
            equation.clean_excess =
                Some(Pilot::fit(&CleanValue(&equation), times, set.is_rough(), seed)?);
        }
        Ok(equation)
    }

    #[inline(always)]
    pub(super) fn row(&self, instant: Instant) -> usize {
        self.rows[instant.index()]
    }

    /// The instants at which the step from node `k` starts and ends.
    pub(super) fn ends(&self, k: usize) -> [Instant; 2] {
        [
            Instant::after(k),
            if self.times.is_stop(k + 1) { Instant::before(k + 1) } else { Instant::after(k + 1) },
        ]
    }

    pub(super) fn payments(&self) -> Payments<'a> {
        Payments {
            dates: &self.set.request().dates,
            delay: &self.set.request().model.collateral.delay,
        }
    }

    #[inline(always)]
    pub(super) fn closes_clean(&self) -> bool {
        self.set.request().model.close_out == CloseOut::RiskFree
    }

    #[inline(always)]
    pub(super) fn rates_at<'b>(
        &'b self,
        tables: &'b Tables,
        instant: Instant,
        p: usize,
    ) -> &'b Rates {
        tables
            .rates
            .as_ref()
            .map_or(&self.rates[instant.index()], |own| &own[[self.row(instant), p]])
    }

    /// What each adjustment gains a year, and the exposure, at these close-out and delayed `values`.
    #[inline(always)]
    pub(super) fn gains(
        &self,
        batch: &Batch<Tables>,
        instant: Instant,
        p: usize,
        [close_out, value, delayed]: [f64; 3],
        hedge: f64,
    ) -> ([f64; PARTS], f64) {
        let rates = self.rates_at(&batch.tables, instant, p);
        let held = match self.set.request().model.hedge.ratio() {
            _ if self.set.has_separate_repos => 0.0,
            Some(ratio) => ratio * hedge,
            None => {
                let path = crate::Path {
                    time: self.times.time(instant),
                    ..batch.paths.path(instant.node, p)
                };
                self.set.request().model.hedge.on(&path, value, hedge)
            }
        };
        let balances = rates.balances_closing_at(close_out, value, held, delayed);
        let mut parts = rates.parts(balances);
        if self.set.has_separate_repos {
            parts[REPO] = hedge;
        }
        (parts, balances[EXPOSURE])
    }

    /// The mean of those over the two signs of the `noise` in the delayed value, and of the positive exposure.
    #[inline(always)]
    pub(super) fn mean_gains(
        &self,
        batch: &Batch<Tables>,
        instant: Instant,
        p: usize,
        [close_out, value, delayed]: [f64; 3],
        [hedge, noise]: [f64; 2],
    ) -> ([f64; PARTS], f64) {
        let at =
            |noise: f64| self.gains(batch, instant, p, [close_out, value, delayed + noise], hedge);
        let (up, exposure_up) = at(noise);
        let (down, exposure_down) = if noise == 0.0 { (up, exposure_up) } else { at(-noise) };
        (
            std::array::from_fn(|part| 0.5 * (up[part] + down[part])),
            0.5 * (exposure_up.max(0.0) + exposure_down.max(0.0)),
        )
    }

    /// What each adjustment gains a year at the excess `at`, and the value less the close-out value.
    #[inline(always)]
    fn whole_parts(
        &self,
        batch: &Batch<Tables>,
        instant: Instant,
        p: usize,
        at: Unknowns,
    ) -> ([f64; PARTS], f64) {
        let (row, node) = (self.row(instant), [instant.node, p]);
        let point = &batch.tables.points[[row, p]];
        let (value, mut hedge) = (point.value + at.value, point.hedge);
        if self.set.hedge_slopes == HedgeSlopes::Regressed {
            let [first, second] = &batch.tables.hedge_loadings;
            hedge += first[node] * (at.slope - batch.control_slopes[node])
                + second[node] * at.second_slope;
        }
        if !self.closes_clean() {
            return (
                self.gains(batch, instant, p, [value, value, point.delayed + at.delayed], hedge).0,
                0.0,
            );
        }
        let [now, past] = if at.with_foresight { point.surprises } else { [0.0; 2] };
        let (close_out, delayed) =
            (point.value + now, point.delayed + self.windows[row].window.constant + past);
        (
            self.mean_gains(batch, instant, p, [close_out, value, delayed], [hedge, point.noise]).0,
            value - close_out,
        )
    }

    /// The excess that the regression would see if there were none, at node `k` read exactly.
    pub(super) fn no_excess(&self, tables: &Tables, [k, p]: [usize; 2]) -> Unknowns {
        let row = self.row(Instant::after(k));
        let known = self.windows[row].window.constant + self.exact_reading[k][1];
        Unknowns { delayed: known + tables.points[[row, p]].noise, ..Unknowns::default() }
    }
}

impl Equation for Netting<'_> {
    const DRIVER: &'static str = "hedge";
    type Tables = Tables;

    fn needs_summaries(&self) -> bool {
        false
    }

    fn batch(&self, draws: Draws, _: Purpose) -> Result<Batch<Tables>> {
        let mut batch = simulate(self, draws)?;
        batch.has_second_slope =
            self.set.hedge_slopes == HedgeSlopes::Regressed && self.set.market.assets() > 1;
        if let Some(pilot) = &self.clean_excess {
            let fitted = pilot.follow(&CleanValue(self), &self.times, &batch);
            self.add_clean_excess(&mut batch, &fitted);
        }
        self.integrate_clean(&mut batch);
        Ok(batch)
    }

    #[inline(always)]
    fn driver(&self, batch: &Batch<Tables>, instant: Instant, p: usize, at: Unknowns) -> f64 {
        let (parts, adjustments) = self.whole_parts(batch, instant, p, at);
        let ended = self.rates_at(&batch.tables, instant, p).ending_rate * adjustments;
        total(parts) - total(batch.tables.clean_parts[[self.row(instant), p]]) - ended
    }

    fn discount(&self, k: usize) -> f64 {
        self.discounts[k]
    }

    /// A default that ends the adjustments counts here as a discount on each.
    #[inline(always)]
    fn parts(
        &self,
        batch: &Batch<Tables>,
        instant: Instant,
        p: usize,
        at: Unknowns,
    ) -> [f64; PARTS] {
        let (point, (parts, _)) = ([self.row(instant), p], self.whole_parts(batch, instant, p, at));
        let (clean, survival) =
            (batch.tables.clean_parts[point], batch.tables.points[point].survival);
        std::array::from_fn(|part| survival * (parts[part] - clean[part]))
    }

    fn exposure(&self, batch: &Batch<Tables>, [k, p]: [usize; 2], time: f64, at: Unknowns) -> f64 {
        let (instant, points) = (Instant::after(k), &batch.tables.points);
        let point = points[[self.row(instant), p]];
        let (excess, delayed) = match (self.closes_clean(), at.with_foresight) {
            (false, _) => (at.value, at.delayed),
            (true, false) => (0.0, self.no_excess(&batch.tables, [k, p]).delayed),
            (true, true) => (
                point.surprises[0],
                point.surprises[1] + self.no_excess(&batch.tables, [k, p]).delayed,
            ),
        };
        let delayed = point.delayed + delayed + self.exact_reading[k][0] * points[[0, p]].value;
        let exposure = self.set.request().driver.exposure(time, point.value + excess, delayed);
        crate::driver::beyond(self.rates_at(&batch.tables, instant, p).margins, exposure)
    }

    fn nanoseconds_per_path(&self) -> f64 {
        let (assets, steps) = (self.set.market.assets() as f64, self.times.steps() as f64);
        let nodes_held = |date: usize| self.times.nearest(self.set.request().dates[date]) as f64;
        let of_legs: f64 =
            self.set.legs.iter().map(|leg| leg.nanoseconds() * nodes_held(leg.date)).sum();
        let pieces = self.pieces.iter().flatten().map(Vec::len).sum::<usize>() as f64;
        of_legs
            + assets * NANOSECONDS_PER_ASSET_STEP * self.events.len() as f64
            + steps * (assets * NANOSECONDS_PER_ASSET_NODE + NANOSECONDS_PER_NODE)
            + pieces * NANOSECONDS_PER_PIECE
    }
}

/// The same paths with no adjustments, whose excess is what the approximations miss.
struct CleanValue<'a>(&'a Netting<'a>);

impl Equation for CleanValue<'_> {
    const DRIVER: &'static str = "payoff";
    type Tables = Tables;

    fn needs_summaries(&self) -> bool {
        false
    }

    fn batch(&self, draws: Draws, _: Purpose) -> Result<Batch<Tables>> {
        simulate(self.0, draws)
    }

    fn driver(&self, _: &Batch<Tables>, _: Instant, _: usize, _: Unknowns) -> f64 {
        0.0
    }

    fn discount(&self, k: usize) -> f64 {
        self.0.discounts[k]
    }
}
