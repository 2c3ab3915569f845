//! One path of the asset, its minimum in continuous time, and the hazard.

use obligor_core::Result;
use obligor_grid::error_control::{breakpoints, safety};
use obligor_stochastic::{LevySampler, Stream};

use super::clock::{Candidate, Clock};
use super::outcomes::FINE;
use crate::ledger::DefaultEvent;
use crate::request::Request;
use crate::state::State;
use crate::{Claim, History, Model, Sampling, Settings};

/// Coupons need the time at which the barrier is reached. It is placed in the middle of one of so
/// many cells, which also end at each coupon's date.
const BARRIER_CELLS: u32 = 256;

/// What all paths share.
pub(super) struct Dynamics<'a> {
    model: &'a Model,
    barrier: f64,
    sampler: LevySampler,
    pub(super) clock: Clock,
    /// The ends of those cells, if there are coupons and a barrier.
    checks: Vec<f64>,
}

impl<'a> Dynamics<'a> {
    pub(super) fn new(request: &Request<'a>, dates: &[f64]) -> Self {
        let Request { model, claim, .. } = *request;
        let sampler = model.asset.process.sampler(model.expected_return());
        let checks = if claim.barrier > 0.0 && !claim.coupons.is_empty() {
            let even = (1..BARRIER_CELLS)
                .map(|cell| claim.maturity * f64::from(cell) / f64::from(BARRIER_CELLS));
            breakpoints([0.0, claim.maturity], even.chain(claim.coupons.times.iter().copied()))
        } else {
            Vec::new()
        };
        Self { model, barrier: claim.barrier, sampler, clock: Clock::new(request, dates), checks }
    }

    /// The mean number of jumps a year.
    pub(super) fn jump_intensity(&self) -> f64 {
        self.sampler.intensity()
    }

    /// The most candidates for the hazard and checks of the barrier that a path meets on average.
    pub(super) fn stops(&self) -> f64 {
        let is_timed = self.model.hazard.timed().is_some();
        self.checks.len() as f64 + if is_timed { 1.0 } else { self.clock.candidates() }
    }
}

pub(super) struct Path<'a> {
    dynamics: &'a Dynamics<'a>,
    time: f64,
    pub(super) state: State,
    /// The next candidate for the hazard, and the mean number of them until then.
    candidate: Option<Candidate>,
    count: f64,
    /// Whether the hazard has struck before the barrier, under the clock's cap and the lower one.
    struck: [bool; 2],
    /// The first default under each cap.
    pub(super) defaults: [Option<DefaultEvent>; 2],
    checks_left: &'a [f64],
}

impl<'a> Path<'a> {
    pub(super) fn new(dynamics: &'a Dynamics<'a>, stream: &mut Stream) -> Result<Self> {
        let model = dynamics.model;
        let state = State { spot: model.asset.spot, minimum: model.asset.running_minimum };
        model.hazard.at(0.0, state.spot, state.minimum)?;
        let count = stream.exponential();
        let candidate = dynamics.clock.candidate(count);
        let ended = (state.minimum <= dynamics.barrier)
            .then_some(DefaultEvent { time: 0.0, at_barrier: true });
        Ok(Self {
            dynamics,
            time: 0.0,
            state,
            candidate,
            count,
            struck: [false; 2],
            defaults: [ended; 2],
            checks_left: &dynamics.checks,
        })
    }

    pub(super) fn advance(&mut self, stream: &mut Stream, time: f64) -> Result<()> {
        while let [check, later @ ..] = self.checks_left
            && *check < time
        {
            self.checks_left = later;
            self.advance_unchecked(stream, *check)?;
        }
        self.advance_unchecked(stream, time)
    }

    fn advance_unchecked(&mut self, stream: &mut Stream, time: f64) -> Result<()> {
        while let Some(candidate) = self.candidate.take_if(|candidate| candidate.time <= time) {
            self.move_asset(stream, candidate.time);
            if self.state.minimum > self.dynamics.barrier {
                self.try_candidate(stream, candidate)?;
                let event = DefaultEvent { time: candidate.time, at_barrier: false };
                for (default, struck) in self.defaults.iter_mut().zip(self.struck) {
                    *default = default.or(struck.then_some(event));
                }
            }
        }
        self.move_asset(stream, time);
        Ok(())
    }

    fn try_candidate(&mut self, stream: &mut Stream, candidate: Candidate) -> Result<()> {
        let hazard = &self.dynamics.model.hazard;
        if hazard.timed().is_some() {
            self.struck = [true; 2];
            return Ok(());
        }
        let rate = hazard.at(candidate.time, self.state.spot, self.state.minimum)?;
        let draw = stream.uniform() * candidate.rate;
        for (struck, capped) in self
            .struck
            .iter_mut()
            .zip([rate, rate.min(candidate.rate / safety::THINNING_CAP_RATIO)])
        {
            *struck |= draw < capped;
        }
        if self.struck != [true; 2] {
            self.count += stream.exponential();
            self.candidate = self.dynamics.clock.candidate(self.count);
        }
        Ok(())
    }

    fn move_asset(&mut self, stream: &mut Stream, time: f64) {
        let step = self.dynamics.sampler.step(stream, (time - self.time).max(0.0));
        let State { spot, minimum } = self.state;
        let representable = |price: f64| price.clamp(1e-300, 1e100);
        self.state = State {
            spot: representable(spot * step.change.exp()),
            minimum: representable(minimum.min(spot * step.lowest.exp())),
        };
        if self.state.minimum <= self.dynamics.barrier {
            let event = DefaultEvent { time: self.time.midpoint(time), at_barrier: true };
            self.defaults = self.defaults.map(|default| default.or(Some(event)));
        }
        self.time = time;
    }
}

impl Model {
    /// One simulated path on the dates of `sampling`, from its seed, for [`Self::follow`].
    ///
    /// # Errors
    /// If the hazard is negative somewhere on it.
    pub fn draw_history(&self, claim: &Claim, sampling: &Sampling) -> Result<History> {
        let (states, settings, times) =
            ([self.first_state(claim)], Settings::default(), sampling.dates(claim));
        let dynamics = Dynamics::new(&Request::new(self, claim, 0.0, &states, &settings)?, &times);
        let mut stream = Stream::new(sampling.plan.seed(), 0);
        let mut path = Path::new(&dynamics, &mut stream)?;
        let (mut prices, mut lows) = (Vec::new(), Vec::new());
        for &time in &times {
            path.advance(&mut stream, time)?;
            prices.push(path.state.spot);
            lows.push(path.state.minimum);
        }
        let default_time = path.defaults[FINE].filter(|own| !own.at_barrier).map(|own| own.time);
        History::builder()
            .times(times)
            .prices(prices)
            .lows(lows)
            .maybe_default_time(default_time)
            .build()
    }

    /// Today's state. A claim that is already knocked out reads neither grid nor clock, so any
    /// state will do for it.
    pub(super) fn first_state(&self, claim: &Claim) -> State {
        State {
            spot: self.asset.spot.max(claim.barrier),
            minimum: self.asset.running_minimum.max(claim.barrier),
        }
    }
}
