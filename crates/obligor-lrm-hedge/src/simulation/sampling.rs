//! How to simulate, and the paths that result.

use bon::bon;
use obligor_core::{Result, check};
use obligor_stochastic::{LevySampler, Stream};

use crate::{Claim, History, Model};

/// Which shares are held.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Hedge {
    /// θ.
    #[default]
    RiskMinimising,
    /// ∂f/∂Y, which is θ only when there are no jumps.
    Delta,
}

/// The paths of a simulation under the real-world measure, and the hedge along them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sampling {
    pub(super) paths: usize,
    pub(super) steps: usize,
    pub(super) seed: u64,
    pub(super) hedge: Hedge,
}

#[bon]
impl Sampling {
    /// A plan.
    ///
    /// # Errors
    /// If a number is outside the range given for it.
    #[builder]
    pub fn new(
        /// From 100 to 10⁷.
        #[builder(default = 20_000)]
        paths: usize,
        /// How often the hedge is rebalanced in the claim's life, at even times; from 1 to 2,000.
        #[builder(default = 100)]
        steps: usize,
        /// Fixes every bit of the result.
        #[builder(default = 0)]
        seed: u64,
        /// The risk-minimising hedge by default.
        #[builder(default)]
        hedge: Hedge,
    ) -> Result<Self> {
        Ok(Self {
            paths: check::count("paths", paths, 100..=10_000_000)?,
            steps: check::count("steps", steps, 1..=2000)?,
            seed,
            hedge,
        })
    }

    pub(super) fn dates(&self, claim: &Claim) -> Vec<f64> {
        (0..=self.steps).map(|k| claim.maturity * (k as f64 / self.steps as f64)).collect()
    }
}

/// A path of the asset, its minimum in continuous time, and the hazard.
pub(super) struct Walk<'a> {
    model: &'a Model,
    sampler: &'a LevySampler,
    time: f64,
    pub(super) state: [f64; 2],
    hazard: f64,
    /// The hazard strikes when its integral has used this up.
    endurance: f64,
}

impl<'a> Walk<'a> {
    pub(super) fn new(
        model: &'a Model,
        sampler: &'a LevySampler,
        stream: &mut Stream,
    ) -> Result<Self> {
        let state = [model.asset.spot, model.asset.running_minimum];
        Ok(Self {
            model,
            sampler,
            time: 0.0,
            state,
            hazard: model.hazard.at(0.0, state[0], state[1])?,
            endurance: stream.exponential(),
        })
    }

    pub(super) fn advance(&mut self, stream: &mut Stream, time: f64) -> Result<()> {
        let (step, [spot, minimum]) = (self.sampler.step(stream, time - self.time), self.state);
        self.state = [spot * step.change.exp(), minimum.min(spot * step.lowest.exp())]
            .map(|price| price.clamp(1e-300, 1e100));
        let hazard = self.model.hazard.at(time, self.state[0], self.state[1])?;
        self.endurance -= match self.model.hazard.timed() {
            Some(own) => own.integral(self.time, time),
            None => (time - self.time) * hazard.midpoint(self.hazard),
        };
        (self.time, self.hazard) = (time, hazard);
        Ok(())
    }

    pub(super) fn is_struck(&self) -> bool {
        self.endurance < 0.0
    }
}

impl Model {
    /// One simulated path on the dates of `sampling`, from its seed, for [`Self::follow`].
    ///
    /// # Errors
    /// If the hazard is negative somewhere on it.
    pub fn draw_history(&self, claim: &Claim, sampling: &Sampling) -> Result<History> {
        let (sampler, mut stream) =
            (self.asset.process.sampler(self.expected_return()), Stream::new(sampling.seed, 0));
        let (mut walk, times) = (Walk::new(self, &sampler, &mut stream)?, sampling.dates(claim));
        let (mut prices, mut lows, mut default_time) = (Vec::new(), Vec::new(), None);
        for &time in &times {
            walk.advance(&mut stream, time)?;
            prices.push(walk.state[0]);
            lows.push(walk.state[1]);
            default_time = default_time.or(walk.is_struck().then_some(time));
        }
        History::builder()
            .times(times)
            .prices(prices)
            .lows(lows)
            .maybe_default_time(default_time)
            .build()
    }
}
