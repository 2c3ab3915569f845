//! Sends a claim to the method that the settings name, or to the smallest that fits.

mod fourier;
mod lattice;
mod reach;
mod still;

use obligor_core::{Diagnostics, Error, Estimate, Result, Solution};

pub(crate) use self::lattice::Tables;
use self::reach::Reach;
use crate::method::Scheme;
use crate::{Claim, Model, Position, Positions, Settings};

/// With a standard deviation of ln Y below this, the asset has one path.
const STILL: f64 = 2e-6;

#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    model: &'a Model,
    claim: &'a Claim,
    time: f64,
    /// Spots and minima.
    states: &'a [[f64; 2]],
    settings: &'a Settings,
}

/// The value and the shares in each state.
struct Answer {
    outputs: Vec<[Estimate; 2]>,
    tolerance: f64,
    diagnostics: Diagnostics,
}

impl<'a> Problem<'a> {
    pub(crate) fn new(
        model: &'a Model,
        claim: &'a Claim,
        time: f64,
        states: &'a [[f64; 2]],
        settings: &'a Settings,
    ) -> Result<Self> {
        model.hazard.check(claim.maturity)?;
        Ok(Self { model, claim, time, states, settings })
    }

    fn life(&self) -> f64 {
        self.claim.maturity - self.time
    }

    fn deviation(&self) -> f64 {
        (self.model.variance_rate * self.life()).sqrt()
    }

    fn needs_minimum(&self) -> bool {
        self.claim.payoff.needs_minimum() || self.model.hazard.needs_minimum
    }

    /// What the claim pays after a move of about one standard deviation, or recovers.
    fn size(&self) -> f64 {
        let Claim { payoff, barrier_recovery, hazard_recovery, .. } = self.claim;
        let paid = |&[spot, minimum]: &[f64; 2], moves: f64| {
            let moved = spot * (moves * self.deviation().clamp(0.1, 1.0)).exp();
            payoff.at(moved, minimum.min(moved)).abs()
        };
        let most = |moves: &[f64]| {
            self.states
                .iter()
                .flat_map(|state| moves.iter().map(move |&moves| paid(state, moves)))
                .fold(0.0, f64::max)
        };
        let size = most(&[-1.0, 0.0, 1.0])
            .max(0.03 * most(&[-5.0, 5.0]))
            .max(*barrier_recovery)
            .max(*hazard_recovery);
        if size.is_normal() { size } else { 0.01 * self.states[0][0] }
    }

    fn tolerance(&self, share: f64) -> Result<f64> {
        self.settings.tolerance_or(share * self.size())
    }
}

pub(crate) fn solve(problem: &Problem) -> Result<Solution<Positions>> {
    let Problem { model, claim, states, .. } = *problem;
    let alive: Vec<[f64; 2]> =
        states.iter().copied().filter(|state| state[1] > claim.barrier).collect();
    let Answer { outputs, tolerance, mut diagnostics } =
        if alive.is_empty() || problem.life() == 0.0 {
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
                tolerance: problem.tolerance(1e-9)?,
                diagnostics: Diagnostics::new("settled"),
            }
        } else {
            answer(&Problem { states: &alive, ..*problem })?
        };
    let negative = model.negative_mass();
    if negative * problem.life() > 1e-12 && !alive.is_empty() {
        diagnostics.warn(format!(
            "the minimal martingale measure is signed, with a negative mass of {negative:.1e} jumps a year; \
             the hedge is still the best, but the value is not an arbitrage-free price"
        ));
    }
    let mut outputs = outputs.into_iter();
    let position = |&[spot, minimum]: &[f64; 2]| {
        let dead = [Estimate::new(claim.barrier_recovery, 0.0), Estimate::default()];
        let [value, shares] =
            if minimum > claim.barrier { outputs.next().unwrap_or(dead) } else { dead };
        Position { spot, value, shares }
    };
    let positions: Vec<Position> = states.iter().map(position).collect();
    if !positions.iter().all(|position| position.cash().is_finite()) {
        return Err(Error::breakdown(
            "the PIDE",
            "the result overflows; the premium may be far too large for the asset's variance",
        ));
    }
    let value =
        Estimate::worst_of(positions[0].value, positions.iter().map(|position| &position.value));
    Solution::new(value, tolerance, diagnostics, Positions(positions))
}

fn answer(problem: &Problem) -> Result<Answer> {
    let refusal = |found: &str, why: &str| {
        Err(Error::input("method", found, format_args!("another method, since {why}")))
    };
    let lowest = problem.states.iter().map(|state| state[0]).fold(f64::INFINITY, f64::min);
    let barrier_matters = problem.claim.barrier > 0.0
        && (lowest / problem.claim.barrier).ln() < Reach::new(problem).distance(-1.0, 1e-16);
    let european = fourier::applies(problem) && !barrier_matters;
    match problem.settings.method().0 {
        Scheme::Adaptive | Scheme::Fourier if european => fourier::solve(problem),
        Scheme::Adaptive if problem.deviation() < STILL => still::solve(problem),
        Scheme::Fourier => refusal(
            "fourier",
            "it needs a call, put or bond, named jumps or a volatility, a hazard of time alone and no barrier",
        ),
        Scheme::OneAxis if problem.needs_minimum() => {
            refusal("one-axis", "the payoff or the hazard reads the minimum")
        }
        scheme => lattice::solve(problem, problem.needs_minimum() || scheme == Scheme::TwoAxes),
    }
}
