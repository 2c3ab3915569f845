//! Finite differences for the equation with no delay, which is a semilinear PDE.
//!
//! Let x be ln S less its drift at today's spot, r − q − ½σ̄², where σ̄ is the root mean square
//! volatility there. With g the sum of the adjustments in [`crate::driver`], the value obeys
//!
//! ```text
//! −∂ₜV = ½σ² (∂ₓₓ − ∂ₓ) V + ½σ̄² ∂ₓV − rV + π + g(V, ∂ₓV)      V(T) = Φ
//! ```
//!
//! Five-point differences on a sinh grid are stepped by an implicit–explicit Runge–Kutta scheme:
//! the first two terms implicitly and the rest explicitly. The error is of fourth order, or third
//! where a rate switches. This is the pricing equation of Cordoni and Di Persio (2016) with no
//! delay, by the nonlinear Feynman–Kac formula.
//!
//! The clean value and each adjustment are solved as components of one system, and V is their sum.
//! A leg that matures early is added to the first on its date.

mod equation;
mod space;
mod switches;

use obligor_core::internal::formula::Line;
use obligor_core::{Diagnostics, Error, Estimate, Result};
use obligor_grid::Imex;
use obligor_grid::error_control::{
    Cache, Convergence, Cost, Discretisation, Grading, Regime, TimeGrid, breakpoints, converge,
    safety,
};

use self::equation::{COMPONENTS, Equation};
use self::space::{MovingFrame, SinhGrid};
pub(super) use self::switches::unplaced_fields;
use self::switches::{coefficient_formulas, regimes};
use super::{Answer, Request};
use crate::formula::{SPOT, TIME};

/// What one level divides the steps by, in space and in time.
const RATIO: f64 = 1.5;
/// The order where a rate switches, which is the lower of the two.
const ORDER: f64 = 3.0;
/// The work of one time step at one node.
const NANOSECONDS_PER_UPDATE: f64 = 250.0;
/// The work of placing one formula's switches at the stages of one time step.
const NANOSECONDS_PER_PLACING: f64 = 1e5;
/// The least level in space of a table from which exposures are read, and its least steps. Today's
/// value needs less, since by then the payoff's kinks have spread over many cells.
const EXPOSURE_LEVEL: usize = 8;
const EXPOSURE_STEPS: usize = 64;
/// The Runge–Kutta stages of every component, and the banded matrices.
const BYTES_PER_NODE: f64 = 1300.0;

/// The solution with no delay at some times, to be read at any spot.
pub(super) struct Table {
    space: SinhGrid,
    rows: Vec<Row>,
}

/// How finely a table is filled.
#[derive(Clone, Copy)]
pub(super) enum Fineness {
    /// As today's value needed.
    OfValue,
    /// As exposures need.
    OfExposures,
    /// Two levels below that, so that the difference shows their error.
    BelowExposures,
}

/// The solution at one time.
struct Row {
    /// ln S − x.
    shift: f64,
    values_and_slopes: Vec<[f64; 2]>,
}

impl Table {
    /// The value and its slope in ln S, at the time numbered `k`.
    #[inline]
    pub(super) fn at(&self, k: usize, log_spot: f64) -> [f64; 2] {
        let Row { shift, values_and_slopes } = &self.rows[k];
        self.space.interpolate(values_and_slopes, log_spot - shift)
    }
}

/// A solved PDE that can be run again to fill a table.
pub(super) struct Solved<'a> {
    solver: Solver<'a>,
    levels: [usize; 2],
    pub(super) answer: Answer,
}

impl<'a> Solved<'a> {
    pub(super) fn new(request: &'a Request<'a>, tolerance: f64) -> Result<Self> {
        let solver = Solver::new(request)?;
        let converged = converge(&solver, tolerance, request.effort()?)?;
        let (levels, outputs) = (converged.levels(), converged.outputs());
        let diagnostics = Diagnostics::new("finite-differences")
            .with_count("nodes", solver.space(levels[0])?.axis.len())
            .with_count("steps", solver.steps(levels)?)
            .with_count("solves", converged.solves())
            .with_count("work", converged.work() as usize);
        let part = |component: usize| {
            let own = outputs[2 + component];
            let least = (safety::LEAST_SHARE_OF_PART * outputs[0].error()).min(own.value().abs());
            Estimate::new(own.value(), own.error().max(least))
        };
        let answer = Answer {
            parts: Some(std::array::from_fn(part)),
            ..Answer::new([outputs[0], outputs[1]], tolerance, diagnostics, converged.stop_reason())
        };
        Ok(Self { solver, levels, answer })
    }

    /// The solution at `times`, which increase from 0 to maturity.
    pub(super) fn table(&self, times: &[f64], fineness: Fineness) -> Result<Table> {
        let levels = match fineness {
            Fineness::OfValue => self.levels,
            Fineness::OfExposures => self.exposure_levels()?,
            Fineness::BelowExposures => self.exposure_levels()?.map(|level| level - 2),
        };
        let (space, mut rows) = (self.solver.space(levels[0])?, Vec::new());
        self.solver.sweep(&space, levels, times, |equation, time, state| {
            let shift = self.solver.frame.shift(time);
            rows.push(Row { shift, values_and_slopes: equation.values_and_slopes(state) });
        })?;
        rows.reverse();
        Ok(Table { space, rows })
    }

    fn exposure_levels(&self) -> Result<[usize; 2]> {
        let [space, mut time] = [self.levels[0].max(EXPOSURE_LEVEL), self.levels[1]];
        while self.solver.steps([space, time])? < EXPOSURE_STEPS {
            time += 1;
        }
        Ok([space, time])
    }
}

pub(super) fn solve(request: &Request, tolerance: f64) -> Result<Answer> {
    Ok(Solved::new(request, tolerance)?.answer)
}

/// The PDE, with a level of resolution in space and one in time.
struct Solver<'a> {
    request: &'a Request<'a>,
    frame: MovingFrame<'a>,
    /// The times at which a coefficient jumps.
    jumps: Vec<f64>,
    regimes: [Regime; 2],
    /// The projected payments by the level in space, which every level in time shares.
    payments: Cache<usize, Vec<Vec<f64>>>,
}

impl<'a> Solver<'a> {
    fn new(request: &'a Request<'a>) -> Result<Self> {
        let (frame, breaks) = (MovingFrame::new(request)?, request.breaks());
        let time_weight = request.model.collateral.delay.time_weight.breaks();
        let mut crossings = Self::crossings(request, &frame);
        crossings.extend(frame.early_times());
        let jumps =
            [&breaks.of_cash_flows, &breaks.of_coefficients, time_weight, &crossings].concat();
        Ok(Self { request, frame, jumps, regimes: regimes(request), payments: Cache::default() })
    }

    /// The times at which the middle of the grid crosses a jump along the price. With little
    /// volatility, or a jump that moves fast, they act as jumps in time.
    fn crossings(request: &Request, frame: &MovingFrame) -> Vec<f64> {
        let (maturity, log_at) = (request.claim.maturity, frame.shift(0.0));
        let line = |place| match place {
            TIME => Line::PARAMETER,
            SPOT => {
                Line::Exponential { log_at, slope: (frame.shift(maturity) - log_at) / maturity }
            }
            _ => Line::Free,
        };
        let jumping = coefficient_formulas(request).filter(|(_, own)| own.jumps_along(SPOT));
        jumping.flat_map(|(_, own)| own.switches([0.0, maturity], line).jumps).collect()
    }

    /// The domain widens with the level, so that the estimate covers its truncation.
    fn space(&self, level: usize) -> Result<SinhGrid> {
        self.frame.grid(5.0 + 0.3 * level as f64, 0.15 / RATIO.powi(level as i32))
    }

    /// The number of time steps, before any are added at breakpoints.
    fn steps(&self, [space, time]: [usize; 2]) -> Result<usize> {
        let Request { claim, model, .. } = self.request;
        let (lipschitz, volatility) = (self.request.lipschitz_constants(), self.frame.volatility);
        // The hedge's spread is an explicit drift, which is stable either under the CFL condition
        // or where diffusion damps it.
        let drift_rate = (lipschitz.in_hedge / self.space(space)?.smallest_spacing())
            .min((lipschitz.in_hedge / volatility).powi(2));
        let fastest_rate = (lipschitz.in_value + model.risk_free_rate.largest(claim.maturity))
            .max(volatility.powi(2))
            .max(drift_rate.max(0.0));
        let coarsest = (fastest_rate * claim.maturity).clamp(4.0, 1e4);
        Ok((coarsest * RATIO.powi(time as i32)).ceil() as usize)
    }

    /// The steps up to each payment from the one before. They are even in the root of the time left,
    /// as the payoff's kinks spread. However short an interval is, each level gives it more.
    fn time_grids(&self, levels: [usize; 2]) -> Result<Vec<TimeGrid>> {
        let (steps, fewest) = (self.steps(levels)? as f64, RATIO.powi(levels[1] as i32));
        let dates = &self.request.dates;
        let grid = |(&start, &end): (&f64, &f64)| {
            let ends = breakpoints([start, end], self.jumps.iter().copied());
            let steps = steps * ((end - start) / end).sqrt();
            TimeGrid::new(&ends, Grading::TowardsEnd { power: 2.0 }, |own| {
                (own.share * steps).max(fewest)
            })
        };
        Ok([0.0].iter().chain(dates).zip(dates).map(grid).collect())
    }

    /// Steps back from maturity, and shows the state to `visit` at each of the increasing `stops`.
    fn sweep(
        &self,
        space: &SinhGrid,
        levels: [usize; 2],
        stops: &[f64],
        mut visit: impl FnMut(&mut Equation, f64, &[[f64; COMPONENTS]]),
    ) -> Result<()> {
        let (maturity, monitor) = (self.request.claim.maturity, self.request.settings.monitor());
        let grids = self.time_grids(levels)?;
        let mut equation = Equation::new(self.request, &self.frame, space);
        let payments = self.payments.get_or_compute(levels[0], || equation.payments())?;
        let mut state = vec![[0.0; COMPONENTS]; space.axis.len()];
        let mut stepper = Imex::new(state.len() * COMPONENTS);
        let mut stops = stops.iter().copied().rev().peekable();
        let (mut done, total) = (0, grids.iter().map(TimeGrid::steps).sum());
        let rounding = 8.0 * f64::EPSILON * maturity;
        for (grid, payment) in grids.iter().zip(payments.iter()).rev() {
            // All of a payment is clean value.
            state.iter_mut().zip(payment).for_each(|(own, paid)| own[0] += paid);
            for (index, (interval, _)) in grid.intervals().iter().enumerate().rev() {
                equation.set_interval(interval);
                for &[start, mut end] in grid.times_in(index).array_windows().rev() {
                    // A stop within a step splits it, unless it is at an end but for rounding.
                    while let Some(stop) = stops.next_if(|&stop| stop > start + rounding) {
                        if stop < end - rounding {
                            equation.step(&mut stepper, maturity - end, end - stop, &mut state)?;
                            end = stop;
                        }
                        visit(&mut equation, stop, &state);
                    }
                    if start < end {
                        equation.step(&mut stepper, maturity - end, end - start, &mut state)?;
                    }
                    monitor.report("stepping the grid", done, total)?;
                    done += 1;
                }
            }
        }
        stops.for_each(|stop| visit(&mut equation, stop, &state));
        Ok(())
    }
}

impl Discretisation<2> for Solver<'_> {
    /// Today's value, its slope in ln S, and then each component of the value.
    type Solution = Vec<f64>;

    fn convergence(&self, _: [usize; 2]) -> [Convergence; 2] {
        self.regimes.map(|regime| Convergence::algebraic(RATIO, ORDER).in_regime(regime))
    }

    fn cost(&self, levels: [usize; 2]) -> Cost {
        let cost = || {
            let nodes = self.space(levels[0])?.axis.len() as f64;
            let placed =
                coefficient_formulas(self.request).filter(|(_, own)| own.switches_along(SPOT));
            let placing = NANOSECONDS_PER_PLACING * placed.count() as f64;
            let steps = self.time_grids(levels)?.iter().map(TimeGrid::steps).sum::<usize>() as f64;
            let cost = Cost::nanoseconds(steps * (NANOSECONDS_PER_UPDATE * nodes + placing));
            Ok::<_, Error>(cost.with_memory(BYTES_PER_NODE * nodes))
        };
        cost().unwrap_or(Cost::UNAVAILABLE)
    }

    fn solve(&self, levels: [usize; 2]) -> Result<Vec<f64>> {
        let (space, mut outputs) = (self.space(levels[0])?, Vec::new());
        self.sweep(&space, levels, &[0.0], |equation, _, state| {
            outputs.extend(equation.values_and_slopes(state)[space.centre]);
            outputs.extend(state[space.centre]);
        })?;
        Ok(outputs)
    }

    fn outputs(&self, solution: &Vec<f64>) -> Result<Vec<f64>> {
        Ok(solution.clone())
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        let (value, slope) = (outputs[0], outputs[1]);
        Estimate::worst_of(value, [&value, &(slope * safety::HEDGE_WEIGHT)]).error()
    }

    fn rounding_error(&self, value: f64) -> f64 {
        safety::ACCUMULATED_ROUNDING * value.abs() + safety::DIRECT_ROUNDING * self.request.size()
    }
}
