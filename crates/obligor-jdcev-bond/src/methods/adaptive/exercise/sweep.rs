//! One backward sweep at one resolution: time steps, with coupons and exercise between them.

use obligor_core::Result;
use obligor_grid::error_control::Interval;
use obligor_grid::error_control::safety::DIRECT_ROUNDING;
use obligor_grid::{Adi, End};

use super::Problem;
use super::bounds::{Boundary, Bounds, Exchange, OpenRights};
use super::conditions::{Rows, exercise_in_window, project};
use super::grid::Grid;
use super::operators::{FixedRows, Operators, STENCIL, Step};
use super::resolution::times;
use super::today::rate_derivatives;
use crate::differentiation::RateDerivatives;
use crate::methods::adaptive::derivatives::Bump;
use crate::methods::adaptive::frame::Frame;
use crate::methods::adaptive::kink::Smoothing;

/// A row is stiff if ln S gains more variance than this over one time step.
const STIFF_VARIANCE: f64 = 0.1;
/// So many rows at the top of a put's region are left free to leave it.
const FREE_ROWS: usize = 2;

/// What a sweep gives. A right that holds only today has not been used yet.
pub(super) struct Today {
    /// The contract's value from each starting point.
    pub(super) values: Vec<f64>,
    /// Its first and second derivatives in ln S, in today's state.
    pub(super) slope: f64,
    pub(super) curvature: f64,
    pub(super) in_rate: RateDerivatives,
}

/// Sweeps back through the `grids` of the stages, the latest first, for a model with this `bump`.
pub(super) fn backward(problem: &Problem, grids: &[Grid], bump: Bump) -> Result<Today> {
    let frame = problem.frame.bumped(bump);
    let total = grids.iter().map(|grid| grid.time_grid.intervals().len()).sum();
    let (mut done, mut later_interval) = (0, None);
    let mut sweep = Sweep::new(problem, &frame, &grids[0])?;
    for (stage, grid) in grids.iter().enumerate() {
        if stage > 0 {
            sweep = sweep.moved_to(grid)?;
        }
        for &(interval, steps) in grid.time_grid.intervals().iter().rev() {
            match later_interval.replace(interval) {
                Some(later) => sweep.pass_date(interval, later)?,
                None => sweep.mature(interval)?,
            }
            sweep.step_through(interval, steps);
            done += 1;
            problem.budget.monitor.report("stepping the grid", done, total)?;
        }
    }
    Ok(sweep.today())
}

/// How the rights of one interval are imposed.
struct Treatment {
    has_share_boundary: bool,
    /// Whether a put is open while the share may reach zero.
    puts_near_zero: bool,
    /// The end of the share's axis at which the implicit solve imposes bounds exactly.
    binding_end: End,
    /// The prices of the put and the call that operator splitting imposes instead.
    split: Option<[f64; 2]>,
}

struct Sweep<'a> {
    problem: &'a Problem<'a>,
    frame: &'a Frame<'a>,
    grid: &'a Grid,
    operators: Operators<'a>,
    stepper: Adi<STENCIL>,
    /// exp(x) in each row where the firm is alive.
    relative_prices: Vec<f64>,
    /// The rights of the latest interval, and ln(S/S₀) at x = 0, at the time of the values.
    rights: OpenRights,
    origin: f64,
    /// u at every node. Between intervals it is zero where the firm has defaulted.
    values: Vec<f64>,
    source: Vec<f64>,
    /// The floor and the cap of each row in a window.
    bounds: Vec<[f64; 2]>,
    /// That of the constraint in a window, at the nodes where the firm is alive.
    lagrange_multiplier: Vec<f64>,
}

impl<'a> Sweep<'a> {
    /// At the end of the grid's last interval, with all values at zero.
    fn new(problem: &'a Problem<'a>, frame: &'a Frame<'a>, grid: &'a Grid) -> Result<Self> {
        let alive = &grid.share_nodes()[grid.first_alive()..];
        let intervals = grid.time_grid.intervals();
        let (last, _) = intervals[intervals.len() - 1];
        let rights = problem.schedule.window(last).at(last.end).clone();
        Ok(Self {
            problem,
            frame,
            grid,
            operators: Operators::new(frame, grid),
            stepper: Adi::new([grid.rows(), grid.columns()])?,
            relative_prices: alive.iter().map(|x| x.exp()).collect(),
            origin: origin(frame, grid, &rights, last.end),
            rights,
            values: vec![0.0; grid.node_count()],
            source: vec![0.0; grid.node_count()],
            bounds: vec![[0.0; 2]; grid.rows()],
            lagrange_multiplier: vec![0.0; alive.len() * grid.columns()],
        })
    }

    /// The rows in which the firm is alive, and their values.
    fn alive(&mut self) -> (Rows<'_>, &mut [f64]) {
        let smoothing = match (self.grid.rows(), self.grid.columns()) {
            (1, 1) => Smoothing::Neither,
            (_, 1) => Smoothing::AlongColumns,
            (1, _) => Smoothing::AlongRows,
            _ => Smoothing::AlongBoth,
        };
        let (scale, columns) = (self.share_price(0.0), self.grid.columns());
        let (relative_prices, exchange_stays_open) =
            (&self.relative_prices, self.rights.is_voluntary);
        let rows = Rows { relative_prices, scale, columns, smoothing, exchange_stays_open };
        (rows, &mut self.values[self.grid.first_alive() * columns..])
    }

    fn share_price(&self, x: f64) -> f64 {
        self.frame.model.equity.spot * (self.origin + x).exp()
    }

    /// What the holder gets on the boundary and above it, if the grid ends on one.
    fn forced_exchange(&self) -> Option<Exchange> {
        self.rights.exchange.filter(|_| self.grid.boundary == Some(Boundary::ForcedConversion))
    }

    /// The same values on the `grid` of the stage before.
    fn moved_to(self, grid: &'a Grid) -> Result<Self> {
        let mut moved = Self::new(self.problem, self.frame, grid)?;
        let shift = moved.origin - self.origin;
        let xs: Vec<f64> =
            grid.share_nodes()[grid.first_alive()..].iter().map(|x| x + shift).collect();
        let (rows, values) = moved.alive();
        let Some(exchange) = self.forced_exchange() else {
            values.copy_from_slice(&self.grid.resample(&self.values, &xs, grid.rate_nodes()));
            return Ok(moved);
        };
        // Past the boundary, the excess over conversion goes on as its own reflection. It then
        // crosses zero smoothly, so that the kink there can be corrected like any other.
        let reflected: Vec<f64> = xs.iter().map(|x| -x.abs()).collect();
        let mut table = self.grid.resample(&self.values, &reflected, grid.rate_nodes());
        for (row, &x) in table.chunks_mut(grid.columns()).zip(&xs).filter(|own| *own.1 > 0.0) {
            let [here, there] = [x, -x].map(|x| exchange.value(self.share_price(x)));
            row.iter_mut().for_each(|value| *value = here - (*value - there).max(0.0));
        }
        values.copy_from_slice(&rows.at_least(&table, exchange)?);
        Ok(moved)
    }

    /// Sets the values at the end of the `last` interval. An exchange there forfeits the coupon.
    fn mature(&mut self, last: Interval) -> Result<()> {
        let schedule = &self.problem.schedule;
        let (rows, values) = self.alive();
        values.fill(schedule.terminal_value() + schedule.coupons_ending(last));
        if let Some(exchange) = schedule.open_at(last.end).exchange {
            let exchanged = rows.at_least(values, exchange)?;
            values.copy_from_slice(&exchanged);
        }
        Ok(())
    }

    /// Goes from the start of the `later` interval to just before the end of the `earlier` one.
    fn pass_date(&mut self, earlier: Interval, later: Interval) -> Result<()> {
        let schedule = &self.problem.schedule;
        let (rights, coupons) = (schedule.open_before(later), schedule.coupons_ending(earlier));
        self.rights = schedule.window(earlier).at(earlier.end).clone();
        let window_follows = self.rights.any();
        // A coupon lifts the values clear of the exchange's.
        self.rights.is_voluntary &= coupons == 0.0;
        let (rows, values) = self.alive();
        if rights.any() {
            rows.exercise_on_date(values, &rights, window_follows)?;
        }
        values.iter_mut().for_each(|value| *value += coupons);
        Ok(())
    }

    fn treatment(&self) -> Treatment {
        let (Bounds { floor, cap }, is_window) = (self.rights.prices, self.rights.any());
        let has_share_boundary = is_window && self.problem.request.pays_on_share();
        let puts_near_zero = floor.is_finite() && self.grid.first_alive() > 0;
        let binding_end = match has_share_boundary {
            true => self.rights.binding_end(),
            false if puts_near_zero => End::First,
            false => End::Last,
        };
        let split = match binding_end {
            _ if !has_share_boundary => is_window.then_some([floor, cap]),
            End::Last if floor.is_finite() => Some([floor, f64::INFINITY]),
            _ => None,
        };
        Treatment { has_share_boundary, puts_near_zero, binding_end, split }
    }

    /// Goes from just before the end of `interval` back to its start.
    fn step_through(&mut self, interval: Interval, steps: usize) {
        let mut window = self.problem.schedule.window(interval);
        self.rights = window.at(interval.end).clone();
        self.lagrange_multiplier.fill(0.0);
        if self.rights.any() {
            self.update_bounds();
            project(&mut self.values, &self.bounds);
        }
        let Treatment { has_share_boundary, puts_near_zero, binding_end, split } = self.treatment();
        let put_price = self.rights.prices.floor;
        if split.is_some() {
            self.rights.prices.floor = f64::NEG_INFINITY;
        }
        if puts_near_zero {
            self.values[..self.grid.columns()].fill((put_price + self.rights.added).max(0.0));
        }
        self.stepper.bind_at(binding_end);
        for &[start, end] in times(self.problem, interval, steps).array_windows().rev() {
            let later_origin = self.origin;
            let fixed_rows = match binding_end {
                End::Last if puts_near_zero => self.rows_on_floor(put_price + self.rights.added),
                _ => 0,
            };
            self.rights.added = window.at(start).added;
            self.origin = origin(self.frame, self.grid, &self.rights, start);
            let boundary = self.grid.boundary.map(|_| [self.origin, later_origin]);
            let step = Step { start, end, boundary };
            if has_share_boundary {
                self.update_bounds();
            } else if puts_near_zero {
                self.bounds.fill([f64::NEG_INFINITY, f64::INFINITY]);
            }
            if puts_near_zero {
                self.put_near_zero(put_price + self.rights.added, step);
            }
            if has_share_boundary || puts_near_zero {
                self.step_within_bounds(step, fixed_rows, put_price + self.rights.added);
            } else {
                self.update_source(step.middle());
                self.operators.prepare(&mut self.stepper, step, FixedRows::default());
                self.stepper.step(&mut self.values, Some(&self.source));
            }
            if let Some([floor, cap]) = split.map(|own| own.map(|price| price + self.rights.added))
            {
                exercise_in_window(
                    &mut self.values[self.grid.first_alive() * self.grid.columns()..],
                    &mut self.lagrange_multiplier,
                    Bounds { cap, floor },
                    step.length(),
                );
            }
        }
        if puts_near_zero {
            self.values[..self.grid.columns()].fill(0.0);
            self.bounds[0] = [0.0; 2];
        }
    }

    /// Takes a `step` with the first `fixed_rows` on a put's `floor`. If the next row then leaves the
    /// floor, some of those may too, so the step is taken again with fewer. It is also taken again if
    /// a call binds on its trigger, with that row fixed.
    fn step_within_bounds(&mut self, step: Step, fixed_rows: usize, floor: f64) {
        let (first_alive, mut released) = (self.grid.first_alive(), FREE_ROWS);
        let mut fixed = FixedRows { first: fixed_rows.max(first_alive), on_trigger: None };
        let may_repeat = fixed.first > first_alive || self.grid.kink().is_some();
        let before = may_repeat.then(|| self.values.clone());
        loop {
            self.step_with_fixed_rows(step, fixed, floor);
            let Some(before) = &before else { return };
            if fixed.first > first_alive && !is_on_floor(self.row(fixed.first), floor) {
                fixed.first = fixed.first.saturating_sub(released).max(first_alive);
                released *= 2;
            } else if let (None, Some(row)) = (fixed.on_trigger, self.row_called_on_trigger()) {
                fixed.on_trigger = Some(row);
            } else {
                return;
            }
            self.values.copy_from_slice(before);
        }
    }

    fn step_with_fixed_rows(&mut self, step: Step, fixed: FixedRows, floor: f64) {
        self.update_source(step.middle());
        for row in 0..fixed.first {
            self.steer(row, if row == 0 { self.bounds[0][0] } else { floor }, step);
        }
        if let Some(row) = fixed.on_trigger {
            self.steer(row, self.bounds[row][1], step);
        }
        self.operators.prepare(&mut self.stepper, step, fixed);
        self.stepper.step_within(&mut self.values, Some(&self.source), &self.bounds);
    }

    /// Gives a fixed `row` the source that takes it to `target`. The rows above feel it before its
    /// bounds are imposed, so those alone would leave an error of first order.
    fn steer(&mut self, row: usize, target: f64, step: Step) {
        let (time, rates) = (step.middle(), self.grid.rate_nodes());
        let killing_rate = self.frame.mean_rate(time) + self.frame.base_intensity(time);
        for (node, y) in (row * rates.len()..).zip(rates) {
            let value = self.values[node];
            self.source[node] =
                (target - value) / step.length() + (killing_rate + y) * value.midpoint(target);
        }
    }

    /// The row on a trigger, if it is at the call's price and some row above is not. The issuer then
    /// calls just before the share falls out of reach. The solve would only project on that bound,
    /// with an error of the order of the step's root.
    fn row_called_on_trigger(&self) -> Option<usize> {
        let is_called = |row: usize| is_on_cap(self.row(row), self.bounds[row][1]);
        self.grid.kink().filter(|&row| is_called(row) && !(row..self.grid.rows()).all(is_called))
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.grid.columns()..][..self.grid.columns()]
    }

    /// While a put is open, the holder uses it just before the share reaches zero, so its `floor` is
    /// the value there. The solve also keeps the stiff rows above it, since a Lagrange multiplier
    /// would lag behind them and overshoot, however short the `step`.
    fn put_near_zero(&mut self, floor: f64, step: Step) {
        self.bounds[0] = [floor.max(0.0); 2];
        let (frame, origin) = (self.frame, self.origin);
        let is_stiff = |x: f64| {
            frame.volatility_at(step.middle(), origin + x).powi(2) * step.length() > STIFF_VARIANCE
        };
        let rows = self.grid.share_nodes().iter().zip(&mut self.bounds).skip(1);
        for (_, [own, _]) in rows.take_while(|row| is_stiff(*row.0)) {
            *own = own.max(floor);
        }
    }

    /// The rows from S = 0 that are well within a put's region. A solve that binds at the other end
    /// would let them sink, and the rows above with them.
    fn rows_on_floor(&self, floor: f64) -> usize {
        let rows = self.values.chunks(self.grid.columns()).skip(1);
        rows.take_while(|row| is_on_floor(row, floor)).count().saturating_sub(FREE_ROWS)
    }

    /// Sets the bounds of each row where the firm is alive. A trigger counts from its nearest row.
    fn update_bounds(&mut self) {
        let (scale, prices) = (self.share_price(0.0), &self.relative_prices);
        let next_prices = prices[1..].iter().chain(prices.last());
        let rows = self.bounds[self.grid.first_alive()..].iter_mut().zip(prices).zip(next_prices);
        for ((bounds, own), next) in rows {
            let Bounds { floor, cap } = self.rights.bounds(scale * own, 0.5 * scale * (own + next));
            *bounds = [floor, cap];
        }
        if let Some(exchange) = self.forced_exchange() {
            self.bounds[self.grid.rows() - 1] = [exchange.value(scale); 2];
        }
    }

    /// Sets the source to the Lagrange multiplier less the interest on the recovery.
    fn update_source(&mut self, time: f64) {
        let mean_rate = self.frame.mean_rate(time);
        let (recovery, rates) = (self.problem.schedule.recovery(), self.grid.rate_nodes());
        let (at_zero, sources) = self.source.split_at_mut(self.grid.first_alive() * rates.len());
        at_zero.fill(0.0);
        if let [y] = rates {
            let pairs = sources.iter_mut().zip(&self.lagrange_multiplier);
            return pairs
                .for_each(|(own, multiplier)| *own = multiplier - (y + mean_rate) * recovery);
        }
        let rows = sources.chunks_mut(rates.len());
        for (row, multipliers) in rows.zip(self.lagrange_multiplier.chunks(rates.len())) {
            for ((source, multiplier), y) in row.iter_mut().zip(multipliers).zip(rates) {
                *source = multiplier - (y + mean_rate) * recovery;
            }
        }
    }

    /// u and its first two derivatives in ln S, at ln(S/S₀) and y.
    fn read(&self, log_spot: f64, y: f64) -> [f64; 3] {
        let x = log_spot - self.origin;
        match self.forced_exchange().filter(|_| x >= 0.0) {
            Some(exchange) => {
                let shares = exchange.shares * self.share_price(x);
                [shares + exchange.cash, shares, shares]
            }
            None => self.grid.read(&self.values, x, y),
        }
    }

    fn today(&self) -> Today {
        let Problem { request, schedule, starts, .. } = self.problem;
        let values = starts.iter().map(|start| {
            let [value, ..] = self.read(start.log_spot, start.rate - request.model.rate.initial);
            schedule.recovery() + value
        });
        let [_, slope, curvature] = self.read(0.0, 0.0);
        let in_rate = rate_derivatives(self.grid, |y| self.read(0.0, y));
        Today { values: values.collect(), slope, curvature, in_rate }
    }
}

fn is_on_floor(row: &[f64], floor: f64) -> bool {
    row.iter().all(|&own| own <= floor + DIRECT_ROUNDING * floor.abs())
}

fn is_on_cap(row: &[f64], cap: f64) -> bool {
    cap.is_finite() && row.iter().all(|&own| own >= cap - DIRECT_ROUNDING * cap.abs())
}

/// ln(S/S₀) at x = 0 of the `grid`, at a `time` with these `rights`.
fn origin(frame: &Frame, grid: &Grid, rights: &OpenRights, time: f64) -> f64 {
    match rights.call_boundary().filter(|_| grid.boundary.is_some()) {
        Some((_, price)) => (price / frame.model.equity.spot).ln(),
        None => frame.log_growth(time),
    }
}
