//! The cost over many simulated paths.

use obligor_core::{Error, Estimate, Result, check};
use obligor_stochastic::{LevySampler, Mean, Merge, Moments, Simulation, Stream, sorted_quantile};

use super::sampling::Walk;
use crate::ledger::{Ledger, settlement};
use crate::methods::Tables;
use crate::request::Request;
use crate::{Claim, Hedge, Model, Sampling, Settings};

/// In units of about a tenth of a microsecond; some minutes.
const WORK_LIMIT: f64 = 3e9;

/// The law of the discounted cost C of a hedge that is rebalanced on a finite number of dates.
///
/// Each error is three standard errors, plus the change from reading the hedge off a coarser grid.
#[derive(Debug, Clone, PartialEq)]
pub struct Outcomes {
    times: Vec<f64>,
    means: Vec<Estimate>,
    deviation: Estimate,
    covariance: Estimate,
    default_probability: Estimate,
    samples: Vec<f64>,
    grid_error: f64,
}

impl Outcomes {
    /// The dates, from 0 to maturity.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The mean cost on each date. It tends to the claim's value as the dates get closer.
    pub fn means(&self) -> &[Estimate] {
        &self.means
    }

    /// The standard deviation of the final cost: the risk that the hedge leaves.
    pub fn deviation(&self) -> Estimate {
        self.deviation
    }

    /// The covariance of the final cost with the martingale part of the discounted asset, up to the
    /// claim's end. For the risk-minimising hedge it tends to zero.
    pub fn covariance_with_asset(&self) -> Estimate {
        self.covariance
    }

    /// The real-world chance of either default.
    pub fn default_probability(&self) -> Estimate {
        self.default_probability
    }

    /// Every path's final cost, in increasing order.
    pub fn samples(&self) -> &[f64] {
        &self.samples
    }

    /// The final cost below which the share `level` of paths end.
    ///
    /// # Errors
    /// Unless the level is from 0 to 1.
    pub fn quantile(&self, level: f64) -> Result<Estimate> {
        Ok(sorted_quantile(&self.samples, level)? + Estimate::new(0.0, self.grid_error))
    }
}

/// Moments are of what the fine grid gives and of what the coarse one does.
#[derive(Default)]
struct Tally {
    by_date: Vec<Moments<2>>,
    /// Of L², of L·M, of the default, and of the squared gap between the grids' costs.
    ends: Vec<Moments<2>>,
    samples: Vec<f64>,
    fault: Option<Error>,
}

impl Merge for Tally {
    fn merge(&mut self, other: Self) {
        self.by_date.merge(other.by_date);
        self.ends.merge(other.ends);
        self.samples.extend(other.samples);
        self.fault = self.fault.take().or(other.fault);
    }
}

struct Run<'a> {
    model: &'a Model,
    claim: &'a Claim,
    times: &'a [f64],
    sampler: LevySampler,
    tables: [Tables; 2],
}

impl Run<'_> {
    fn path(&self, stream: &mut Stream, tally: &mut Tally) -> Result<()> {
        let Self { model, claim, .. } = *self;
        let mut walk = Walk::new(model, &self.sampler, stream)?;
        let (mut ledgers, mut first) = ([Ledger::default(); 2], [0.0; 2]);
        let (mut martingale, mut ended) = (0.0, false);
        let growth = (model.expected_return() * self.times[1]).exp();
        for (date, &time) in self.times.iter().enumerate() {
            if !ended {
                if date > 0 {
                    let expected = growth * walk.state[0];
                    walk.advance(stream, time)?;
                    martingale += (walk.state[0] - expected) * (-model.rate * time).exp();
                }
                let ending = settlement(claim, time, walk.state, walk.is_struck())
                    .map(|paid| check::finite("payoff", paid))
                    .transpose()?;
                for (ledger, tables) in ledgers.iter_mut().zip(&self.tables) {
                    ledger.book(
                        model,
                        time,
                        walk.state[0],
                        ending.map_or_else(|| tables.at(date, walk.state), |paid| [paid, 0.0]),
                    );
                }
                ended = ending.is_some();
            }
            if date == 0 {
                first = ledgers.map(|ledger| ledger.cost);
            }
            tally.by_date[date].add(ledgers.map(|ledger| ledger.cost));
        }
        let losses = [0, 1].map(|i| ledgers[i].cost - first[i]);
        let defaulted = f64::from(walk.is_struck() || walk.state[1] <= claim.barrier);
        let gap = (ledgers[0].cost - ledgers[1].cost).powi(2);
        let ends = [
            losses.map(|loss| loss * loss),
            losses.map(|loss| loss * martingale),
            [defaulted; 2],
            [gap; 2],
        ];
        tally.ends.iter_mut().zip(ends).for_each(|(moments, sample)| moments.add(sample));
        tally.samples.push(ledgers[0].cost);
        Ok(())
    }
}

impl Model {
    /// Hedges the claim along simulated paths. The barrier is watched in continuous time, and a
    /// default is acted on at the next date. Of the settings, only effort and progress apply.
    ///
    /// # Errors
    /// If a closure gives a number that is not allowed, the work would take more than some minutes,
    /// or the progress callback cancels.
    pub fn simulate(
        &self,
        claim: &Claim,
        sampling: &Sampling,
        settings: &Settings,
    ) -> Result<Outcomes> {
        let (times, sampler) =
            (sampling.dates(claim), self.asset.process.sampler(self.expected_return()));
        let each = 4.0 * sampling.steps as f64 + sampler.intensity() * claim.maturity;
        check::work("paths", sampling.paths as f64 * each, settings.work_limit(WORK_LIMIT)?)?;
        // A claim that is already dead never reads its tables.
        let states =
            [[self.asset.spot, self.asset.running_minimum].map(|price| price.max(claim.barrier))];
        let request = Request::new(self, claim, 0.0, &states, settings)?;
        let tables =
            Tables::new(&request, &times[..sampling.steps], sampling.hedge == Hedge::Delta)?;
        let run = Run { model: self, claim, times: &times, sampler, tables };
        let mut tally = Simulation::new(sampling.paths, sampling.seed)
            .with_monitor(settings.monitor())
            .run(|stream, paths| {
                let mut tally = Tally {
                    by_date: vec![Moments::default(); times.len()],
                    ends: vec![Moments::default(); 4],
                    ..Tally::default()
                };
                tally.fault = (0..paths).try_for_each(|_| run.path(stream, &mut tally)).err();
                tally
            })?;
        tally.fault.map_or(Ok(()), Err)?;

        let estimate = |moments: &Moments<2>| {
            moments.mean(0).with_bias(moments.combination([1.0, -1.0]).value())
        };
        let [square, covariance, defaults, gap] = [0, 1, 2, 3].map(|i| estimate(&tally.ends[i]));
        let means: Vec<Estimate> = tally.by_date.iter().map(estimate).collect();
        if !(square + covariance).is_finite() {
            return Err(Error::breakdown("the simulation", "the cost overflowed on some path"));
        }
        let deviation = tally.by_date[sampling.steps].covariance(0, 0).sqrt();
        tally.samples.sort_by(f64::total_cmp);
        Ok(Outcomes {
            means,
            deviation: Estimate::new(
                deviation,
                deviation - (deviation * deviation - square.error()).max(0.0).sqrt(),
            ),
            covariance,
            // One more path is counted, so that an unseen default is not called impossible.
            default_probability: defaults
                + Mean::new(0.0, (sampling.paths as f64).recip()).with_bias(0.0),
            samples: tally.samples,
            grid_error: gap.value().sqrt(),
            times,
        })
    }
}
