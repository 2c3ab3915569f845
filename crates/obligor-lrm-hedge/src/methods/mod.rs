//! Sends a claim to the method that the settings name, or to the smallest that fits.

mod fourier;
mod lattice;
mod reach;
mod still;

use obligor_core::{Diagnostics, Error, Estimate, Result, Solution};

pub(crate) use self::lattice::Tables;
use self::reach::Reach;
use crate::method::Scheme;
use crate::request::Request;
use crate::{Reading, Readings};

/// With a standard deviation of ln Y below this, the asset has one path.
const STILL: f64 = 2e-6;

/// The value and the shares in each state.
struct Answer {
    outputs: Vec<[Estimate; 2]>,
    tolerance: f64,
    diagnostics: Diagnostics,
}

pub(crate) fn solve(request: &Request) -> Result<Solution<Readings>> {
    let Request { model, claim, states, .. } = *request;
    let alive: Vec<[f64; 2]> =
        states.iter().copied().filter(|state| state[1] > claim.barrier).collect();
    let Answer { outputs, tolerance, mut diagnostics } =
        if alive.is_empty() || request.life() == 0.0 {
            let paid = |&[spot, minimum]: &[f64; 2]| {
                Ok([
                    Estimate::new(
                        obligor_core::check::finite("payoff", claim.payoff.at(spot, minimum))?,
                        0.0,
                    ),
                    Estimate::default(),
                ])
            };
            Answer {
                outputs: alive.iter().map(paid).collect::<Result<_>>()?,
                tolerance: request.tolerance(1e-9)?,
                diagnostics: Diagnostics::new("settled"),
            }
        } else {
            answer(&Request { states: &alive, ..*request })?
        };
    let negative = model.negative_mass();
    if negative * request.life() > 1e-12 && !alive.is_empty() {
        diagnostics.warn(format!(
            "the minimal martingale measure is signed, with a negative mass of {negative:.1e} jumps a year; \
             the hedge is still the best, but the value is not an arbitrage-free price"
        ));
    }
    let mut outputs = outputs.into_iter();
    let reading = |&[spot, minimum]: &[f64; 2]| {
        let dead = [Estimate::new(claim.barrier_recovery, 0.0), Estimate::default()];
        let [value, shares] =
            if minimum > claim.barrier { outputs.next().unwrap_or(dead) } else { dead };
        Reading { spot, value, shares }
    };
    let readings: Vec<Reading> = states.iter().map(reading).collect();
    if !readings.iter().all(|reading| reading.cash().is_finite()) {
        return Err(Error::breakdown(
            "the PIDE",
            "the result overflows; the premium may be far too large for the asset's variance",
        ));
    }
    let value =
        Estimate::worst_of(readings[0].value, readings.iter().map(|reading| &reading.value));
    Solution::new(value, tolerance, diagnostics, Readings(readings))
}

fn answer(request: &Request) -> Result<Answer> {
    let refusal = |found: &str, why: &str| {
        Err(Error::input("method", found, format_args!("another method, since {why}")))
    };
    let lowest = request.states.iter().map(|state| state[0]).fold(f64::INFINITY, f64::min);
    let barrier_matters = request.claim.barrier > 0.0
        && (lowest / request.claim.barrier).ln() < Reach::new(request).distance(-1.0, 1e-16);
    let european = fourier::applies(request) && !barrier_matters;
    match request.settings.method().0 {
        Scheme::Adaptive | Scheme::Fourier if european => fourier::solve(request),
        Scheme::Adaptive if request.deviation() < STILL => still::solve(request),
        Scheme::Fourier => refusal(
            "fourier",
            "it needs a call, put or bond, named jumps or a volatility, a hazard of time alone and no barrier",
        ),
        Scheme::OneAxis if request.needs_minimum() => {
            refusal("one-axis", "the payoff or the hazard reads the minimum")
        }
        scheme => lattice::solve(request, request.needs_minimum() || scheme == Scheme::TwoAxes),
    }
}
