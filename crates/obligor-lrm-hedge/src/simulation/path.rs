//! One path of the asset, its minimum in continuous time, and the hazard.

use obligor_core::Result;
use obligor_grid::error_control::safety;
use obligor_stochastic::{LevySampler, Stream};

use super::clock::{Candidate, Clock};
use super::outcomes::FINE;
use crate::request::Request;
use crate::state::State;
use crate::{Claim, History, Model, Sampling, Settings};

/// What all paths share.
pub(super) struct Dynamics<'a> {
    model: &'a Model,
    barrier: f64,
    sampler: LevySampler,
    pub(super) clock: Clock,
}

impl<'a> Dynamics<'a> {
    pub(super) fn new(request: &Request<'a>, dates: &[f64]) -> Self {
        let Request { model, claim, .. } = *request;
        let sampler = model.asset.process.sampler(model.expected_return());
        Self { model, barrier: claim.barrier, sampler, clock: Clock::new(request, dates) }
    }

    /// The mean number of jumps a year.
    pub(super) fn jump_intensity(&self) -> f64 {
        self.sampler.intensity()
    }

    /// The most candidates for the hazard that a path meets on average.
    pub(super) fn candidates(&self) -> f64 {
        if self.model.hazard.timed().is_some() { 1.0 } else { self.clock.candidates() }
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
    pub(super) struck: [bool; 2],
}

impl<'a> Path<'a> {
    pub(super) fn new(dynamics: &'a Dynamics<'a>, stream: &mut Stream) -> Result<Self> {
        let model = dynamics.model;
        let state = State { spot: model.asset.spot, minimum: model.asset.running_minimum };
        model.hazard.at(0.0, state.spot, state.minimum)?;
        let count = stream.exponential();
        let candidate = dynamics.clock.candidate(count);
        Ok(Self { dynamics, time: 0.0, state, candidate, count, struck: [false; 2] })
    }

    pub(super) fn advance(&mut self, stream: &mut Stream, time: f64) -> Result<()> {
        while let Some(candidate) = self.candidate.take_if(|candidate| candidate.time <= time) {
            self.move_asset(stream, candidate.time);
            if self.state.minimum > self.dynamics.barrier {
                self.try_candidate(stream, candidate)?;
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
        let (mut prices, mut lows, mut default_time) = (Vec::new(), Vec::new(), None);
        for &time in &times {
            path.advance(&mut stream, time)?;
            prices.push(path.state.spot);
            lows.push(path.state.minimum);
            default_time = default_time.or(path.struck[FINE].then_some(time));
        }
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
