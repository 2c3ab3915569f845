//! One path of the asset, its minimum in continuous time, and the hazard.

use obligor_core::Result;
use obligor_stochastic::{LevySampler, Stream};

use crate::state::State;
use crate::{Claim, History, Model, Sampling};

pub(super) struct Path<'a> {
    model: &'a Model,
    sampler: &'a LevySampler,
    time: f64,
    pub(super) state: State,
    hazard: f64,
    /// An exponential draw less the cumulative hazard. Default comes when it passes zero (Cox's
    /// construction).
    default_threshold: f64,
}

impl<'a> Path<'a> {
    pub(super) fn new(
        model: &'a Model,
        sampler: &'a LevySampler,
        stream: &mut Stream,
    ) -> Result<Self> {
        let state = State { spot: model.asset.spot, minimum: model.asset.running_minimum };
        let hazard = model.hazard.at(0.0, state.spot, state.minimum)?;
        Ok(Self {
            model,
            sampler,
            time: 0.0,
            state,
            hazard,
            default_threshold: stream.exponential(),
        })
    }

    pub(super) fn advance(&mut self, stream: &mut Stream, time: f64) -> Result<()> {
        let (step, State { spot, minimum }) =
            (self.sampler.step(stream, time - self.time), self.state);
        let representable = |price: f64| price.clamp(1e-300, 1e100);
        self.state = State {
            spot: representable(spot * step.change.exp()),
            minimum: representable(minimum.min(spot * step.lowest.exp())),
        };
        let hazard = self.model.hazard.at(time, self.state.spot, self.state.minimum)?;
        self.default_threshold -= match self.model.hazard.timed() {
            Some(timed) => timed.integral(self.time, time),
            None => (time - self.time) * hazard.midpoint(self.hazard),
        };
        (self.time, self.hazard) = (time, hazard);
        Ok(())
    }

    pub(super) fn has_hazard_default(&self) -> bool {
        self.default_threshold < 0.0
    }
}

impl Model {
    /// One simulated path on the dates of `sampling`, from its seed, for [`Self::follow`].
    ///
    /// # Errors
    /// If the hazard is negative somewhere on it.
    pub fn draw_history(&self, claim: &Claim, sampling: &Sampling) -> Result<History> {
        let sampler = self.asset.process.sampler(self.expected_return());
        let mut stream = Stream::new(sampling.plan.seed(), 0);
        let (mut path, times) = (Path::new(self, &sampler, &mut stream)?, sampling.dates(claim));
        let (mut prices, mut lows, mut default_time) = (Vec::new(), Vec::new(), None);
        for &time in &times {
            path.advance(&mut stream, time)?;
            prices.push(path.state.spot);
            lows.push(path.state.minimum);
            default_time = default_time.or(path.has_hazard_default().then_some(time));
        }
        History::builder()
            .times(times)
            .prices(prices)
            .lows(lows)
            .maybe_default_time(default_time)
            .build()
    }
}
