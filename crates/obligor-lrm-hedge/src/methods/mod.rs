//! Sends a claim to the method that the settings name, or to the cheapest that applies.

mod deterministic;
mod fourier;
mod pide;
mod small_noise;
mod tail_bound;

use obligor_core::{Diagnostics, Error, Estimate, Result, Solution, StopReason, check};
use obligor_grid::error_control::safety;

pub(crate) use self::pide::Surface;
use self::tail_bound::TailBound;
use crate::method::Scheme;
use crate::request::Request;
use crate::state::{Holdings, State};
use crate::{Reading, Readings, Risks};

/// With a standard deviation of ln Y below this, the asset is taken to be deterministic.
const NEGLIGIBLE_DEVIATION: f64 = 2e-6;
/// A barrier that is reached with a smaller probability than this changes no digit.
const NEGLIGIBLE_PROBABILITY: f64 = 1e-16;
/// With a drift of more standard deviations than this, a grid only spends its work limit.
const GRID_PECLET_LIMIT: f64 = 40.0;

/// What a method returns.
struct Answer {
    /// In the order of the states. The values are clean: they leave out the accrued coupon.
    holdings: Vec<Holdings<Estimate>>,
    /// None if they are the shares.
    deltas: Option<Vec<Estimate>>,
    tolerance: f64,
    diagnostics: Diagnostics,
}

impl Answer {
    /// The largest of any value.
    fn error(&self) -> f64 {
        let values = self.holdings.iter().map(|holdings| &holdings.value);
        Estimate::worst_of(Estimate::default(), values).error()
    }
}

/// What a method returns for the risk.
struct RiskAnswer {
    /// In the order of the states.
    risks: Vec<Estimate>,
    tolerance: f64,
    diagnostics: Diagnostics,
}

pub(crate) fn solve(request: &Request) -> Result<Solution<Readings>> {
    let Request { model, claim, states, .. } = *request;
    let is_alive = |state: &State| state.minimum > claim.barrier;
    let alive: Vec<State> = states.iter().copied().filter(is_alive).collect();
    let Answer { holdings, deltas, tolerance, mut diagnostics } =
        if alive.is_empty() || request.time_to_maturity() == 0.0 {
            settle(request, &alive)?
        } else {
            dispatch(&Request { states: &alive, ..*request })?
        };
    let negative = model.negative_mass();
    if negative * request.time_to_maturity() > 1e-12 && !alive.is_empty() {
        diagnostics.warn(format!(
            "the minimal martingale measure is signed, with a negative mass of {negative:.1e} jumps a year; \
             the hedge is still the best, but the value is not an arbitrage-free price"
        ));
    }

    if let Some(state) = states.iter().find(|state| state.spot <= claim.barrier) {
        diagnostics.warn(format!(
            "the barrier, {}, is at or above the spot, {}; barriers are lower ones, so the claim has \
             ended and is worth its barrier_recovery",
            claim.barrier, state.spot
        ));
    }

    let deltas = deltas.unwrap_or_else(|| holdings.iter().map(|own| own.shares).collect());
    let (mut solved, accrued) =
        (holdings.into_iter().zip(deltas), claim.coupons.accrued(request.time));
    let reading = |state: &State| match is_alive(state).then(|| solved.next()).flatten() {
        Some((Holdings { value, shares }, delta)) => {
            Reading { spot: state.spot, value: value + Estimate::rounded(accrued), shares, delta }
        }
        None => Reading::settled(state.spot, claim.barrier_recovery + accrued),
    };
    let readings: Vec<Reading> = states.iter().map(reading).collect();
    if !readings.iter().all(|reading| reading.cash().is_finite() && reading.delta.is_finite()) {
        return Err(Error::breakdown(
            "the PIDE",
            "the result overflows; the premium may be far too large for the asset's variance",
        ));
    }
    let value =
        Estimate::worst_of(readings[0].value, readings.iter().map(|reading| &reading.value));
    Solution::new(value, tolerance, diagnostics, Readings(readings))
}

pub(crate) fn solve_risk(request: &Request) -> Result<Solution<Risks>> {
    let Request { model, claim, states, .. } = *request;
    let is_alive = |state: &State| state.minimum > claim.barrier;
    let alive: Vec<State> = states.iter().copied().filter(is_alive).collect();
    let scheme = request.settings.method().0;
    if scheme == Scheme::Fourier {
        return Err(refusal("fourier", "the risk is solved on a grid"));
    }
    let is_complete = model.asset.process.jumps().is_none()
        && model.hazard.timed().is_some_and(|hazard| hazard.as_constant() == Some(0.0));
    let has_ended = alive.is_empty() || request.time_to_maturity() == 0.0;
    let RiskAnswer { risks, tolerance, diagnostics } = if has_ended || is_complete {
        RiskAnswer {
            risks: Vec::new(),
            tolerance: request.tolerance(0.0)?,
            diagnostics: Diagnostics::new(if has_ended { "settled" } else { "complete-market" }),
        }
    } else {
        pide::solve_risk(&Request { states: &alive, ..*request }, has_two_axes(request)?)?
    };
    let mut solved = risks.into_iter();
    let risk = |state: &State| is_alive(state).then(|| solved.next()).flatten().unwrap_or_default();
    let risks: Vec<Estimate> = states.iter().map(risk).collect();
    Solution::new(Estimate::worst_of(risks[0], &risks), tolerance, diagnostics, Risks(risks))
}

/// The payoff in each state that is `alive` at maturity.
fn settle(request: &Request, alive: &[State]) -> Result<Answer> {
    let paid = |state: &State| {
        let payoff = check::finite("payoff", request.claim.payoff.at(state.spot, state.minimum))?;
        Ok(Holdings::cash(Estimate::new(payoff, 0.0)))
    };
    Ok(Answer {
        holdings: alive.iter().map(paid).collect::<Result<_>>()?,
        deltas: None,
        tolerance: request.tolerance(1e-9)?,
        diagnostics: Diagnostics::new("settled").with_stop_reason(StopReason::Rounding),
    })
}

fn dispatch(request: &Request) -> Result<Answer> {
    let european = fourier::applies(request) && !can_reach_barrier(request);
    match request.settings.method().0 {
        Scheme::Adaptive | Scheme::Fourier if european => fourier::solve(request),
        Scheme::Adaptive if request.deviation() < NEGLIGIBLE_DEVIATION => {
            deterministic::solve(request)
        }
        Scheme::Adaptive if small_noise::applies(request) => with_small_noise(request),
        Scheme::Fourier => Err(refusal(
            "fourier",
            "it needs a call, put or bond, named jumps or a volatility, a hazard of time alone and no barrier",
        )),
        _ => pide::solve(request, has_two_axes(request)?),
    }
}

/// Whether the grid is to have an axis for the minimum.
fn has_two_axes(request: &Request) -> Result<bool> {
    match request.settings.method().0 {
        Scheme::OneAxis if request.needs_minimum() => {
            Err(refusal("one-axis", "the payoff or the hazard reads the minimum"))
        }
        scheme => Ok(request.needs_minimum() || scheme == Scheme::TwoAxes),
    }
}

fn refusal(method: &str, why: &str) -> Error {
    Error::input("method", method, format_args!("another method, since {why}"))
}

/// The small-noise method, or the grid if that is needed and does better.
fn with_small_noise(request: &Request) -> Result<Answer> {
    let first = small_noise::solve(request)?;
    if first.error() <= first.tolerance
        || request.is_below_rounding(first.tolerance)
        || small_noise::peclet_number(request) > GRID_PECLET_LIMIT
    {
        return Ok(first);
    }
    let second = pide::solve(request, request.needs_minimum())?;
    Ok(if second.error() < first.error() { second } else { first })
}

/// A bound on the error in the integral of a hazard of time alone.
fn cumulative_hazard_error(request: &Request) -> f64 {
    let varying = request.model.hazard.timed().filter(|hazard| hazard.as_constant().is_none());
    let cumulative = varying.map(|hazard| hazard.integral(request.time, request.claim.maturity));
    safety::TIME_QUADRATURE_ERROR * cumulative.unwrap_or(0.0).min(1.0)
}

fn can_reach_barrier(request: &Request) -> bool {
    let barrier = request.claim.barrier;
    let lowest = request.states.iter().map(|state| state.spot).fold(f64::INFINITY, f64::min);
    barrier > 0.0
        && (lowest / barrier).ln() < TailBound::new(request).distance(-1.0, NEGLIGIBLE_PROBABILITY)
}
