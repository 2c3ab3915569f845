//! Hedging along simulated paths.
//!
//! On each path the discounted cost is C = f + coupons − Σ θ ΔY, over the dates of rebalancing. The
//! asset and its minimum are drawn under the real-world measure in continuous time, and the
//! hazard strikes at times of its own. Each path is hedged twice, the second time from a coarser mesh of
//! the PIDE and with a lower cap on the hazard. The difference estimates the bias.
//!
//! The noise falls as the root of the number of paths. In a complete market the cost's deviation
//! falls as the root of the step. Source: the paper's (4.4) is the cost in continuous time.

mod clock;
mod outcomes;
mod path;
mod sampling;

use obligor_core::Result;
use obligor_grid::error_control::work;
use obligor_stochastic::Stream;

pub use self::outcomes::Outcomes;
use self::outcomes::{PathEnd, Statistics};
use self::path::{Dynamics, Path};
pub use self::sampling::{Hedge, Sampling};
use crate::ledger::{Ledger, settlement};
use crate::methods::Surface;
use crate::request::Request;
use crate::state::Holdings;
use crate::{Claim, Model, Settings};

/// The work of one date on a path, with an axis for the minimum, and that of one jump or one
/// candidate for the hazard.
const DATE_NANOSECONDS: f64 = 1000.0;
const EVENT_NANOSECONDS: f64 = 50.0;

impl Model {
    /// Hedges the claim along simulated paths. Both defaults come in continuous time, and the
    /// first is acted on at the next date. Coupons are paid at their own times, until the default.
    /// Of the settings, only effort and progress apply.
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
        let (times, states) = (sampling.dates(claim), [self.first_state(claim)]);
        let request = Request::new(self, claim, 0.0, &states, settings)?;
        let dynamics = Dynamics::new(&request, &times);
        let events = dynamics.jump_intensity() * claim.maturity + dynamics.stops();
        let work_per_path = DATE_NANOSECONDS * sampling.steps as f64 + EVENT_NANOSECONDS * events;
        let simulation =
            sampling.plan.simulation(settings, work_per_path, work::check_fixed_resolution)?;

        let surfaces =
            Surface::fine_and_coarse(&request, &times[..sampling.steps], sampling.hedge)?;
        let hedger = Hedger { model: self, claim, times: &times, dynamics, surfaces };
        let statistics = simulation.run(|stream, paths| {
            let mut statistics = Statistics::new(times.len());
            statistics.fault =
                (0..paths).try_for_each(|_| hedger.hedge_path(stream, &mut statistics)).err();
            statistics
        })?;
        let bias_factor = hedger.dynamics.clock.bias_factor;
        Outcomes::new(statistics, times, bias_factor)
    }
}

/// One hedge along one path.
#[derive(Default, Clone, Copy)]
struct Account {
    ledger: Ledger,
    /// The martingale part of the discounted asset, until the claim has `ended`.
    martingale: f64,
    ended: bool,
}

struct Hedger<'a> {
    model: &'a Model,
    claim: &'a Claim,
    times: &'a [f64],
    dynamics: Dynamics<'a>,
    /// On the fine mesh and on the coarse one.
    surfaces: [Surface; 2],
}

impl Hedger<'_> {
    /// Draws a path, hedges it from each surface, and adds its costs to `statistics`.
    fn hedge_path(&self, stream: &mut Stream, statistics: &mut Statistics) -> Result<()> {
        let model = self.model;
        let mut path = Path::new(&self.dynamics, stream)?;
        let mut accounts = [Account::default(); 2];
        let costs = |accounts: &[Account; 2]| accounts.map(|account| account.ledger.cost);
        self.rebalance(0, &path, 0.0, &mut accounts)?;
        let initial_costs = costs(&accounts);
        statistics.add_date(0, initial_costs);

        let expected_growth = (model.expected_return() * self.times[1]).exp();
        for (date, &time) in self.times.iter().enumerate().skip(1) {
            if accounts.iter().any(|account| !account.ended) {
                let expected = expected_growth * path.state.spot;
                path.advance(stream, time)?;
                let surprise = (path.state.spot - expected) * (-model.rate * time).exp();
                self.rebalance(date, &path, surprise, &mut accounts)?;
            }
            statistics.add_date(date, costs(&accounts));
        }
        statistics.add_end(&PathEnd {
            initial_costs,
            final_costs: costs(&accounts),
            martingales: accounts.map(|account| account.martingale),
            defaulted: path.defaults.map(|default| default.is_some()),
        });
        Ok(())
    }

    /// Books the date numbered `date`, by which the discounted asset has moved by `surprise` more
    /// than was expected.
    fn rebalance(
        &self,
        date: usize,
        path: &Path,
        surprise: f64,
        accounts: &mut [Account; 2],
    ) -> Result<()> {
        let time = self.times[date];
        let all = accounts.iter_mut().zip(&self.surfaces).zip(path.defaults);
        for ((account, surface), default) in all.filter(|((account, _), _)| !account.ended) {
            let payment = settlement(self.claim, time, path.state, default)?;
            account.ledger.pay_coupons(self.model, self.claim, time, default);
            let holdings = payment.map_or_else(|| surface.at(date, path.state), Holdings::cash);
            account.ledger.rebalance(self.model, time, path.state.spot, holdings);
            account.martingale += surprise;
            account.ended = payment.is_some();
        }
        Ok(())
    }
}
