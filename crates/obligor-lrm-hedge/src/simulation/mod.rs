//! Hedging along simulated paths.
//!
//! On each path the discounted cost is C = f − Σ θ ΔY, over the dates of rebalancing. The asset and
//! its minimum are drawn under the real-world measure in continuous time, and the hazard is
//! integrated by the trapezoid rule. The value and the hedge are read from the PIDE on two meshes,
//! whose difference estimates the bias.
//!
//! The noise falls as the root of the number of paths. In a complete market the cost's deviation
//! falls as the root of the step. Source: the paper's (4.4) is the cost in continuous time.

mod outcomes;
mod path;
mod sampling;

use obligor_core::Result;
use obligor_grid::error_control::work;
use obligor_stochastic::{LevySampler, Stream};

pub use self::outcomes::Outcomes;
use self::outcomes::{PathEnd, Statistics};
use self::path::Path;
pub use self::sampling::{Hedge, Sampling};
use crate::ledger::{Ledger, settlement};
use crate::methods::Surface;
use crate::request::Request;
use crate::state::{Holdings, State};
use crate::{Claim, Model, Settings};

/// The work of one date on a path, with an axis for the minimum, and that of one jump.
const DATE_NANOSECONDS: f64 = 1000.0;
const JUMP_NANOSECONDS: f64 = 50.0;

impl Model {
    /// Hedges the claim along simulated paths. The barrier is watched in continuous time, and a
    /// default is acted on at the next date. Of the settings, only effort and progress apply.
    ///
    /// ```
    /// use obligor_lrm_hedge::{Asset, Claim, Model, Payoff, Sampling, Settings};
    ///
    /// let asset = Asset::builder().spot(100.0).volatility(0.2).expected_return(0.05).build()?;
    /// let model = Model::builder().asset(asset).build()?;
    /// let call = Claim::builder().maturity(1.0).payoff(Payoff::call(100.0)).build()?;
    /// let sampling = Sampling::builder().paths(2000).steps(50).build()?;
    /// let cost = model.simulate(&call, &sampling, &Settings::default())?.means()[50];
    /// // On average the hedge costs the Black–Scholes price.
    /// assert!((cost.value() - 7.9656).abs() < cost.error() && cost.error() < 0.1);
    /// # Ok::<(), obligor_lrm_hedge::Error>(())
    /// ```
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
        let times = sampling.dates(claim);
        let sampler = self.asset.process.sampler(self.expected_return());
        let work_per_path = DATE_NANOSECONDS * sampling.steps as f64
            + JUMP_NANOSECONDS * sampler.intensity() * claim.maturity;
        let simulation =
            sampling.plan.simulation(settings, work_per_path, work::check_fixed_resolution)?;

        // A claim that is already knocked out never reads its surfaces, so any state will do.
        let states = [State {
            spot: self.asset.spot.max(claim.barrier),
            minimum: self.asset.running_minimum.max(claim.barrier),
        }];
        let request = Request::new(self, claim, 0.0, &states, settings)?;
        let surfaces =
            Surface::fine_and_coarse(&request, &times[..sampling.steps], sampling.hedge)?;
        let hedger = Hedger { model: self, claim, times: &times, sampler, surfaces };
        let statistics = simulation.run(|stream, paths| {
            let mut statistics = Statistics::new(times.len());
            statistics.fault =
                (0..paths).try_for_each(|_| hedger.hedge_path(stream, &mut statistics)).err();
            statistics
        })?;
        Outcomes::new(statistics, times)
    }
}

struct Hedger<'a> {
    model: &'a Model,
    claim: &'a Claim,
    times: &'a [f64],
    sampler: LevySampler,
    /// On the fine mesh and on the coarse one.
    surfaces: [Surface; 2],
}

impl Hedger<'_> {
    /// Draws a path, hedges it from each surface, and adds its costs to `statistics`.
    fn hedge_path(&self, stream: &mut Stream, statistics: &mut Statistics) -> Result<()> {
        let model = self.model;
        let mut path = Path::new(model, &self.sampler, stream)?;
        let mut ledgers = [Ledger::default(); 2];
        let mut ended = self.rebalance(0, &path, &mut ledgers)?;
        let initial_costs = ledgers.map(|ledger| ledger.cost);
        statistics.add_date(0, initial_costs);

        let expected_growth = (model.expected_return() * self.times[1]).exp();
        let mut martingale = 0.0;
        for (date, &time) in self.times.iter().enumerate().skip(1) {
            if !ended {
                let expected = expected_growth * path.state.spot;
                path.advance(stream, time)?;
                martingale += (path.state.spot - expected) * (-model.rate * time).exp();
                ended = self.rebalance(date, &path, &mut ledgers)?;
            }
            statistics.add_date(date, ledgers.map(|ledger| ledger.cost));
        }
        statistics.add_end(&PathEnd {
            initial_costs,
            final_costs: ledgers.map(|ledger| ledger.cost),
            martingale,
            defaulted: path.has_hazard_default() || path.state.minimum <= self.claim.barrier,
        });
        Ok(())
    }

    /// Books the date numbered `date`, and returns whether the claim has ended.
    fn rebalance(&self, date: usize, path: &Path, ledgers: &mut [Ledger; 2]) -> Result<bool> {
        let time = self.times[date];
        let payment = settlement(self.claim, time, path.state, path.has_hazard_default())?;
        for (ledger, surface) in ledgers.iter_mut().zip(&self.surfaces) {
            let holdings = payment.map_or_else(|| surface.at(date, path.state), Holdings::cash);
            ledger.rebalance(self.model, time, path.state.spot, holdings);
        }
        Ok(payment.is_some())
    }
}
