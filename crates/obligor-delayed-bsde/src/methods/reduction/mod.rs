//! A linear driver, for which the mean of V solves a delay differential equation.
//!
//! If S drifts at the rate that finances it, the driver is π − aV + bV̄. So m = E V solves
//!
//! ```text
//! m′ = a m − b m̄ − π      m(T) = E Φ
//! ```
//!
//! On an earlier payment date, m falls by the mean of what is paid.
//!
//! This is linear in m(0), so it is solved by linear shooting: forwards from time 0 by the trapezoid
//! rule, which is of second order. Each delta solves the same equation with no dividend and a past of
//! zero. It is the expectation of the pricing equation of Cordoni and Di Persio (2016).

mod payments;
mod shot;

use obligor_core::{Diagnostics, Estimate, Result, TimeFunction};
use obligor_grid::error_control::safety;
use obligor_grid::error_control::{
    Convergence, Cost, Discretisation, Regime, breakpoints, converge,
};

use self::payments::{PaymentMean, Payments};
use self::shot::{HalfStep, Response, Shot, TrapezoidStep};
use super::{Answer, Request, TOLERANCE};
use crate::driver::{EXPOSURE, Rates};
use crate::hedge::Rule;
use crate::regression::{Instant, Schedule, Windows};
use crate::{CloseOut, Delay};

/// The work of one time step, apart from its window.
const NANOSECONDS_PER_STEP: f64 = 700.0;
/// The work of one weight of one window.
const NANOSECONDS_PER_WEIGHT: f64 = 35.0;
/// The time, four time weights and three solutions.
const BYTES_PER_STEP: f64 = 80.0;
/// What each slope with payments of its own adds to those.
const SHARE_PER_SLOPE: f64 = 0.2;
/// The most times at which the steps stop.
const MOST_STOPS: usize = 25_000;

pub(super) struct Linear<'a> {
    request: &'a Request<'a>,
    payments: Payments<'a>,
    dividend: &'a TimeFunction,
    /// The delay with a past of zero, which the delta has.
    zero_past: Delay,
    schedule: Schedule,
}

/// The coefficients of the driver without its −rV, where every balance has one sign.
struct Coefficients {
    of_value: f64,
    of_delayed: f64,
    of_hedge: f64,
}

impl Coefficients {
    /// `side` is 0 for positive balances and 1 for negative ones.
    fn new(rates: &Rates, side: usize, by_treasury: bool) -> Self {
        let [loss, funding, collateral, repo] = rates.spreads.map(|pair| pair[side]);
        Self {
            of_value: loss + funding,
            of_delayed: rates.fraction * (collateral - loss - funding),
            of_hedge: if by_treasury { -funding } else { repo },
        }
    }
}

/// Whether the driver is the same for balances of either sign, at every time that is sampled.
fn is_linear(Request { model, claim, driver, .. }: &Request) -> bool {
    let has_margin = model.collateral.initial_margins.iter().any(|own| own.is_some());
    let linear_at = |time: f64| {
        let rates = driver.rates(|function| function.at(time));
        let [up, down] = [0, 1].map(|side| Coefficients::new(&rates, side, driver.by_treasury));
        let same = |first: f64, second: f64| (first - second).abs() < 1e-15;
        same(up.of_value, down.of_value)
            && same(up.of_delayed, down.of_delayed)
            && same(up.of_hedge, down.of_hedge)
            && (rates.fraction == 0.0 || model.collateral.thresholds == [0.0; 2])
            && (model.close_out == CloseOut::Replacement
                || (rates.ending_rate, rates.fraction) == (0.0, 0.0))
            && (!has_margin
                || (rates.spreads[EXPOSURE], driver.margin_spread.at(time)) == ([0.0; 2], 0.0))
    };
    let constant = driver.functions().all(|function| function.as_constant().is_some());
    let samples = if constant { 1 } else { 4096 };
    let even_times = (0..samples).map(|i| claim.maturity * f64::from(i) / f64::from(samples));
    let jumps = driver.functions().flat_map(|function| function.breaks()).copied();
    let ends = breakpoints([0.0, claim.maturity], jumps);
    let pieces = ends.array_windows().flat_map(|&[start, end]| [start, start.midpoint(end)]);
    !driver.reads_assets() && even_times.chain(pieces).all(linear_at)
}

impl<'a> Linear<'a> {
    /// The reduction, if it applies.
    pub(super) fn of(request: &'a Request<'a>) -> Option<Self> {
        let Request { model, claim, driver, .. } = request;
        let Rule::Ratio(ratio) = model.hedge.0 else { return None };
        let sign = if driver.by_treasury { -1.0 } else { 1.0 };
        let growth = model
            .risk_free_rate
            .zip_with(&driver.hedge_spreads()[0], move |rate, spread| rate + ratio * sign * spread);
        let zero_past = model.collateral.delay.clone().with_past_value(0.0);
        let mut breaks = request.breaks();
        breaks.of_cash_flows.extend(request.early_dates());
        let schedule = Schedule::new(claim.maturity, &zero_past, &breaks, MOST_STOPS);
        let holds_payments = schedule.holds_cash_flows || request.early_dates().is_empty();
        let (dividend, payments) = (claim.dividend.timed()?, Payments::new(request, growth)?);
        (holds_payments && is_linear(request)).then_some(Self {
            request,
            payments,
            dividend,
            zero_past,
            schedule,
        })
    }

    pub(super) fn has_formula(&self) -> bool {
        self.payments.have_formulas()
    }

    /// Half the tolerance goes to the payments' means, and half to the shooting.
    pub(super) fn solve(&self) -> Result<Answer> {
        let tolerance = self.request.tolerance(TOLERANCE)?;
        let rough = self.shoot(2, &[]).amplification;
        let (means, stop_reason) =
            self.payments.means(0.5 * tolerance / if rough.is_finite() { rough } else { 1.0 })?;
        let shooting = Shooting { linear: self, means: &means };
        let margin = if self.is_lagged() { safety::LAG_MARGIN } else { 1.0 };
        let converged = converge(&shooting, 0.5 * tolerance / margin, self.request.effort()?)?;

        let widened = |own: &Estimate| Estimate::new(own.value(), margin * own.error());
        let mut outputs: Vec<Estimate> = converged.outputs().iter().map(widened).collect();
        let of_shooting = outputs[0].error();
        for mean in &means {
            for (place, own) in [(0, mean.value), (1 + mean.asset, mean.slope)] {
                outputs[place] = outputs[place]
                    + Estimate::new(0.0, own.error() * converged.finest().amplification);
            }
        }
        let stop_reason = if outputs[0].error() > 2.0 * of_shooting {
            stop_reason
        } else {
            converged.stop_reason()
        };
        let steps = self.schedule.grid(self.steps(converged.levels()[0])).steps();
        let diagnostics = Diagnostics::new("reduction").with_count("steps", steps);
        let answer = Answer::new([outputs[0], outputs[1]], tolerance, diagnostics, stop_reason);
        Ok(Answer { other_slopes: outputs.split_off(2), ..answer })
    }

    /// Whether the collateral follows the value at single lags, and not an average.
    fn is_lagged(&self) -> bool {
        let collateral = &self.request.model.collateral;
        collateral.is_delayed() && collateral.delay.is_atomic()
    }

    fn steps(&self, level: usize) -> usize {
        let Request { model, claim, .. } = self.request;
        // The order shows only once steps are shorter than the window, so they start near it.
        let windows = match model.collateral.is_delayed() {
            true => (claim.maturity / model.collateral.delay.window).min(1e3),
            false => 0.0,
        };
        let for_driver = self.request.lipschitz_constants().in_value * claim.maturity;
        // With fewer, an interval between stops would keep its two steps from one level to the next.
        let for_stops = if self.schedule.intervals() > 1 { 16 } else { 8 };
        let coarsest = for_driver.max(windows).min(1e4) as usize;
        coarsest.max(for_stops).max(self.schedule.intervals() / 2) << level.min(30)
    }

    /// Steps some solutions forwards, and combines them to meet the terminal condition.
    fn shoot(&self, level: usize, means: &[PaymentMean]) -> Response {
        let Request { model, driver, .. } = self.request;
        let times = self.schedule.times(self.steps(level));
        let windows =
            [&model.collateral.delay, &self.zero_past].map(|own| Windows::new(own, &times));
        let half_step = |instant: Instant| {
            let rates = driver.rates(|function| times.mean(function, instant));
            HalfStep {
                coefficients: Coefficients::new(&rates, 0, driver.by_treasury),
                dividend: times.mean(self.dividend, instant),
                windows: windows.each_ref().map(|own| own.of_driver(instant)),
            }
        };
        let mut shot = Shot::new(model.assets.len(), means, &times);
        for (k, &time) in times.nodes().iter().enumerate() {
            let after = half_step(Instant::after(k));
            let before = times.is_stop(k).then(|| half_step(Instant::before(k)));
            let ([from, to], next_time) = (times.cell(k), times.nodes()[times.steps().min(k + 1)]);
            let step = TrapezoidStep {
                before: before.as_ref(),
                after: &after,
                half_step_before: time - from,
                half_step_after: to - time,
                growth: model.risk_free_rate.integral(time, next_time).exp(),
            };
            shot.trajectories().for_each(|trajectory| trajectory.advance(&step));
        }
        shot.response()
    }
}

struct Shooting<'a> {
    linear: &'a Linear<'a>,
    means: &'a [PaymentMean],
}

impl Discretisation<1> for Shooting<'_> {
    type Solution = Response;

    /// A window puts kinks between the nodes, which makes the changes uneven. A single lag's error
    /// also turns on where it falls within a step, so one level may gain nothing.
    fn convergence(&self, _: [usize; 1]) -> [Convergence; 1] {
        let regime = if self.linear.is_lagged() { Regime::Unresolved } else { Regime::Irregular };
        [Convergence::algebraic(2.0, 2.0).in_regime(regime)]
    }

    fn cost(&self, [level]: [usize; 1]) -> Cost {
        let Request { model, claim, .. } = self.linear.request;
        let steps = self.linear.schedule.grid(self.linear.steps(level)).steps() as f64;
        // Steps crowd between stops, where one window may hold many of them.
        let crowded = (steps / self.linear.steps(level) as f64 - 1.0).max(0.0);
        let share = model.collateral.delay.window / claim.maturity + 0.1 * crowded;
        let weights =
            if model.collateral.delay.window > 0.0 { steps * share.min(0.5) } else { 0.0 };
        let others =
            if self.linear.request.early_dates().is_empty() { 0 } else { model.assets.len() };
        let solutions = 1.0 + SHARE_PER_SLOPE * others as f64;
        Cost::nanoseconds(
            solutions * steps * (NANOSECONDS_PER_STEP + NANOSECONDS_PER_WEIGHT * weights),
        )
        .with_memory(solutions * BYTES_PER_STEP * steps)
    }

    fn solve(&self, [level]: [usize; 1]) -> Result<Response> {
        self.linear.request.settings.monitor().report("shooting the mean", level, level + 1)?;
        Ok(self.linear.shoot(level, self.means))
    }

    /// The value, and its slope in each asset's ln S.
    fn outputs(&self, response: &Response) -> Result<Vec<f64>> {
        Ok([response.value].into_iter().chain(response.slopes.iter().copied()).collect())
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        let slope = Estimate::worst_of(outputs[1], &outputs[1..]) * safety::SMOOTH_HEDGE_WEIGHT;
        Estimate::worst_of(outputs[0], [&outputs[0], &slope]).error()
    }
}
