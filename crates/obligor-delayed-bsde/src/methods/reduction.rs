//! A linear driver, for which the mean of V solves a delay differential equation.
//!
//! If S drifts at the rate that finances it, the driver is π − aV + bV̄. So m = E V solves
//!
//! ```text
//! m′ = a m − b m̄ − π      m(T) = E Φ
//! ```
//!
//! This is linear in m(0), so it is solved by linear shooting: forwards from time 0 by the trapezoid
//! rule, which is of second order. The delta solves the same equation with no dividend and a past of
//! zero. It is the expectation of the pricing equation of Cordoni and Di Persio (2016).

use obligor_core::{Diagnostics, Estimate, Result, StopReason, TimeFunction};
use obligor_grid::error_control::safety;
use obligor_grid::error_control::{
    Convergence, Cost, Discretisation, Regime, breakpoints, converge,
};

use super::formulas::{LognormalLaw, are_exact};
use super::{Answer, Request, TOLERANCE, grid};
use crate::driver::Rates;
use crate::hedge::Rule;
use crate::regression::{Instant, Schedule, Window, Windows};
use crate::{Claim, Collateral, Delay, Financing, Funding, Hedge, Model, Party};

/// The work of one time step, apart from its window.
const NANOSECONDS_PER_STEP: f64 = 700.0;
/// The work of one weight of one window.
const NANOSECONDS_PER_WEIGHT: f64 = 35.0;
/// The time, four time weights and three solutions.
const BYTES_PER_STEP: f64 = 80.0;
/// The most times at which the steps stop.
const MOST_STOPS: usize = 25_000;

pub(super) struct Linear<'a> {
    request: &'a Request<'a>,
    /// The rate that finances the asset.
    drift: TimeFunction,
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
fn is_linear(Request { claim, driver, .. }: &Request) -> bool {
    let linear_at = |time: f64| {
        let rates = driver.rates(|function| function.at(time));
        let [up, down] = [0, 1].map(|side| Coefficients::new(&rates, side, driver.by_treasury));
        let same = |first: f64, second: f64| (first - second).abs() < 1e-15;
        same(up.of_value, down.of_value)
            && same(up.of_delayed, down.of_delayed)
            && same(up.of_hedge, down.of_hedge)
            && driver.threshold * rates.fraction == 0.0
    };
    let constant = driver.functions().all(|function| function.as_constant().is_some());
    let samples = if constant { 1 } else { 4096 };
    let even_times = (0..samples).map(|i| claim.maturity * f64::from(i) / f64::from(samples));
    let jumps = driver.functions().flat_map(|function| function.breaks()).copied();
    let ends = breakpoints([0.0, claim.maturity], jumps);
    let pieces = ends.array_windows().flat_map(|&[start, end]| [start, start.midpoint(end)]);
    even_times.chain(pieces).all(linear_at)
}

/// E Φ and its slope in ln S.
struct PayoffMean {
    value: Estimate,
    slope: Estimate,
    stop_reason: StopReason,
}

/// How today's value and slope depend on those of E Φ.
struct Response {
    value_factor: f64,
    slope_factor: f64,
    /// The value of the dividend and of the known past.
    constant: f64,
}

impl<'a> Linear<'a> {
    /// The reduction, if it applies.
    pub(super) fn of(request: &'a Request<'a>) -> Option<Self> {
        let Request { model, claim, driver, .. } = request;
        let Rule::Ratio(ratio) = model.hedge.0 else { return None };
        let sign = if driver.by_treasury { -1.0 } else { 1.0 };
        let drift = model
            .risk_free_rate
            .zip_with(&driver.hedge_spreads()[0], move |rate, spread| rate + ratio * sign * spread);
        let zero_past = model.collateral.delay.clone().with_past_value(0.0);
        let schedule = Schedule::new(claim.maturity, &zero_past, &request.breaks(), MOST_STOPS);
        let linear =
            Self { request, drift, dividend: claim.dividend.timed()?, zero_past, schedule };
        (is_linear(request) && (linear.has_formula() || !request.needs_path())).then_some(linear)
    }

    pub(super) fn has_formula(&self) -> bool {
        are_exact(self.request.claim, &self.drift, &self.request.model.asset.volatility)
    }

    /// Half the tolerance goes to E Φ, and half to the shooting.
    pub(super) fn solve(&self) -> Result<Answer> {
        let tolerance = self.request.tolerance(TOLERANCE)?;
        let rough_factor = self.shoot(2).value_factor.abs().max(1.0);
        let amplification = if rough_factor.is_finite() { rough_factor } else { 1.0 };
        let mean = self.payoff_mean(0.5 * tolerance / amplification)?;
        let shooting = Shooting { linear: self, mean: &mean };
        let converged = converge(&shooting, 0.5 * tolerance, self.request.effort()?)?;

        let (shot, response) = (converged.outputs(), converged.finest());
        let error_of_mean = mean.value.error() * response.value_factor.abs();
        let value = shot[0] + Estimate::new(0.0, error_of_mean);
        let slope = shot[1] + Estimate::new(0.0, mean.slope.error() * response.slope_factor.abs());
        let stop_reason = if error_of_mean > shot[0].error() {
            mean.stop_reason
        } else {
            converged.stop_reason()
        };
        let steps = self.schedule.grid(self.steps(converged.levels()[0])).steps();
        let diagnostics = Diagnostics::new("reduction").with_count("steps", steps);
        Ok(Answer::new([value, slope], tolerance, diagnostics, stop_reason))
    }

    /// By formula, or else on a grid in a model with no adjustments.
    fn payoff_mean(&self, tolerance: f64) -> Result<PayoffMean> {
        let Request { model, claim, settings, .. } = *self.request;
        let asset = &model.asset;
        if self.has_formula() {
            let law = LognormalLaw::of(&self.drift, &asset.volatility, asset.spot, claim.maturity);
            let [value, slope] = law(0.0).today(claim, asset.spot);
            return Ok(PayoffMean { value, slope, stop_reason: StopReason::Rounding });
        }
        let clean_model = Model {
            asset: asset.clone(),
            funding: Funding { borrow: self.drift.clone(), lend: self.drift.clone() },
            hedge_financing: Financing::treasury(),
            hedge: Hedge::delta(),
            collateral: Collateral::default(),
            counterparty: Party::default(),
            own: Party::default(),
            risk_free_rate: self.drift.clone(),
        };
        let payoff_alone = Claim { dividend: 0.0.into(), ..claim.clone() };
        let growth = self.drift.integral(0.0, claim.maturity).exp();
        let request = Request::new(&clean_model, &payoff_alone, settings);
        let Answer { value, slope, stop_reason, .. } = grid::solve(&request, tolerance / growth)?;
        Ok(PayoffMean { value: value * growth, slope: slope * growth, stop_reason })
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

    /// Steps three solutions forwards, and combines them to meet the terminal condition.
    fn shoot(&self, level: usize) -> Response {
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
        let [mut for_value, mut for_slope, mut particular] =
            [Role::Value, Role::Slope, Role::Particular].map(Trajectory::new);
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
            for trajectory in [&mut for_value, &mut for_slope, &mut particular] {
                trajectory.advance(&step);
            }
        }
        Response {
            value_factor: for_value.explicit_part.recip(),
            slope_factor: for_slope.explicit_part.recip(),
            constant: -particular.explicit_part / for_value.explicit_part,
        }
    }
}

/// The driver on one side of a node.
struct HalfStep {
    coefficients: Coefficients,
    dividend: f64,
    /// With the past as given, and with one of zero.
    windows: [Window; 2],
}

/// The trapezoid rule around one node.
struct TrapezoidStep<'a> {
    /// Only where the driver may jump.
    before: Option<&'a HalfStep>,
    after: &'a HalfStep,
    half_step_before: f64,
    half_step_after: f64,
    /// The integrating factor of the risk-free rate, up to the next node.
    growth: f64,
}

/// The first two solve the homogeneous equation, and the last is a particular solution.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Value,
    Slope,
    Particular,
}

/// One solution of the delay equation, at the nodes so far.
struct Trajectory {
    role: Role,
    values: Vec<f64>,
    /// The next value before its implicit half step. After the last node, it is m(T).
    explicit_part: f64,
}

impl Trajectory {
    fn new(role: Role) -> Self {
        Self { role, values: Vec::new(), explicit_part: f64::from(role != Role::Particular) }
    }

    /// The driver at the next node is source + rate · m. These are the source and the rate.
    fn driver(&self, half: &HalfStep) -> [f64; 2] {
        let Coefficients { of_value, of_delayed, .. } = half.coefficients;
        let window = &half.windows[usize::from(self.role == Role::Slope)];
        let earlier = window.weights.iter().zip(&self.values[window.first..]);
        let past: f64 = earlier.map(|(weight, value)| weight * value).sum();
        let forcing = match self.role {
            Role::Particular => of_delayed * window.constant + half.dividend,
            Role::Value | Role::Slope => 0.0,
        };
        [of_delayed * past + forcing, of_value + of_delayed * window.own_weight()]
    }

    fn advance(&mut self, step: &TrapezoidStep) {
        let after = self.driver(step.after);
        let [source, rate] = step.before.map_or(after, |before| self.driver(before));
        let value = (self.explicit_part - step.half_step_before * source)
            / (1.0 + step.half_step_before * rate);
        let [source, rate] = after;
        self.explicit_part = step.growth * (value - step.half_step_after * (source + rate * value));
        self.values.push(value);
    }
}

struct Shooting<'a> {
    linear: &'a Linear<'a>,
    mean: &'a PayoffMean,
}

impl Discretisation<1> for Shooting<'_> {
    type Solution = Response;

    /// A window puts kinks between the nodes, which makes the changes uneven. A single lag's error
    /// also turns on where it falls within a step, so one level may gain nothing.
    fn convergence(&self, _: [usize; 1]) -> [Convergence; 1] {
        let collateral = &self.linear.request.model.collateral;
        let is_lagged = collateral.is_delayed() && collateral.delay.is_atomic();
        let regime = if is_lagged { Regime::Unresolved } else { Regime::Irregular };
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
        Cost::nanoseconds(steps * (NANOSECONDS_PER_STEP + NANOSECONDS_PER_WEIGHT * weights))
            .with_memory(BYTES_PER_STEP * steps)
    }

    fn solve(&self, [level]: [usize; 1]) -> Result<Response> {
        self.linear.request.settings.monitor().report("shooting the mean", level, level + 1)?;
        Ok(self.linear.shoot(level))
    }

    /// The value, and its slope in ln S.
    fn outputs(&self, response: &Response) -> Result<Vec<f64>> {
        Ok(vec![
            response.value_factor * self.mean.value.value() + response.constant,
            response.slope_factor * self.mean.slope.value(),
        ])
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        let (value, slope) = (outputs[0], outputs[1]);
        Estimate::worst_of(value, [&value, &(slope * safety::SMOOTH_HEDGE_WEIGHT)]).error()
    }
}
