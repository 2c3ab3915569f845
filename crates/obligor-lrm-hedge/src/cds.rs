//! A credit default swap on both defaults.

use bon::bon;
use obligor_core::{Estimate, Result, Solution, StopReason, check};

use crate::coupons::periodic_times;
use crate::schedule::Schedule;
use crate::{Claim, Model, Payoff, Settings};

/// The annuity is solved for at no lower spread, so that a tolerance in money still bears on it.
const LEAST_SPREAD: f64 = 0.01;

/// Protection against the barrier and the hazard, as its buyer holds it from time 0.
#[derive(Debug, Clone)]
pub struct Cds {
    protection: Claim,
    /// For a notional and a spread of one.
    premiums: Schedule,
    notional: f64,
    spread: f64,
}

#[bon]
impl Cds {
    /// A swap.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// In years, above 0 and at most 200.
        maturity: f64,
        /// The premium a year, as a share of the notional; from 0 to 100.
        spread: f64,
        /// From 0 to 1. Default pays the rest of the notional.
        recovery: f64,
        /// The same for a default at the barrier, if it differs.
        recovery_at_barrier: Option<f64>,
        /// From 10⁻¹⁵ to 10¹⁵.
        #[builder(default = 1.0)]
        notional: f64,
        /// Up to 366, counted back from maturity, so the first period may be short. With 0 the
        /// premium is paid continuously.
        #[builder(default = 4)]
        payments_per_year: usize,
        /// Whether the buyer pays at default the premium that has accrued.
        #[builder(default = true)]
        accrued_at_default: bool,
        /// As for a [`Claim`].
        #[builder(default = 0.0)]
        barrier: f64,
    ) -> Result<Self> {
        let notional = check::price("notional", notional)?;
        let loss = |field: &str, share: f64| check::share(field, share).map(|own| 1.0 - own);
        let protection = Claim::builder()
            .maturity(maturity)
            .payoff(Payoff::bond(0.0))
            .barrier(barrier)
            .hazard_recovery(notional * loss("recovery", recovery)?)
            .barrier_recovery(
                notional * loss("recovery_at_barrier", recovery_at_barrier.unwrap_or(recovery))?,
            )
            .build()?;
        let premiums = if check::count("payments_per_year", payments_per_year, 0..=366)? == 0 {
            Schedule { running_rate: 1.0, ..Schedule::default() }
        } else {
            let times = periodic_times(maturity, payments_per_year)?;
            let starts = [0.0].iter().chain(&times);
            let amounts = times.iter().zip(starts).map(|(end, start)| end - start).collect();
            Schedule { times, amounts, accrues: accrued_at_default, ..Schedule::default() }
        };
        let spread = check::within("spread", spread, 0.0..=100.0)?;
        Ok(Self { protection, premiums, notional, spread })
    }
}

impl Cds {
    /// The protection less the premiums, to be priced, hedged and simulated as any claim is.
    pub fn claim(&self) -> Claim {
        Claim { coupons: self.premiums_at(-self.spread), ..self.protection.clone() }
    }

    fn premiums_at(&self, spread: f64) -> Schedule {
        let (mut premiums, scale) = (self.premiums.clone(), spread * self.notional);
        premiums.amounts.iter_mut().for_each(|amount| *amount *= scale);
        premiums.running_rate *= scale;
        premiums
    }
}

/// The two legs of a swap. Its value is the first less the second.
#[derive(Debug, Clone, PartialEq)]
pub struct Legs {
    protection: Estimate,
    premium: Estimate,
    accrued_premium: f64,
    risky_annuity: Estimate,
    notional: f64,
    stop_reason: StopReason,
}

impl Legs {
    /// The value of what default pays.
    pub fn protection_leg(&self) -> Estimate {
        self.protection
    }

    /// The value of the premiums still to be paid, the current period's in full.
    pub fn premium_leg(&self) -> Estimate {
        self.premium
    }

    /// The part of the next premium that is for the time gone.
    pub fn accrued_premium(&self) -> f64 {
        self.accrued_premium
    }

    /// The premium leg less the accrued premium, for a notional and a spread of one.
    pub fn risky_annuity(&self) -> Estimate {
        self.risky_annuity
    }

    /// The spread at which protection from now on is worth its premiums. There is none if the
    /// annuity cannot be told from zero, as when the swap has ended.
    pub fn fair_spread(&self) -> Option<Estimate> {
        let annuity = self.risky_annuity * self.notional;
        let least = annuity.value() - annuity.error();
        let spread = self.protection.value() / annuity.value();
        let error = (self.protection.error() + spread.abs() * annuity.error()) / least;
        Some(Estimate::new(spread, error)).filter(|own| least > 0.0 && own.is_finite())
    }

    /// Whether both legs met the tolerance.
    pub fn converged(&self) -> bool {
        self.stop_reason == StopReason::ToleranceMet
    }

    /// Why the first leg that missed the tolerance stopped, or [`StopReason::ToleranceMet`].
    pub fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }
}

impl Model {
    /// The legs of a swap today, with one solve each. The tolerance is in money.
    ///
    /// ```
    /// use obligor_lrm_hedge::{Asset, Cds, Model, Settings};
    ///
    /// let asset = Asset::builder().spot(100.0).volatility(0.2).build()?;
    /// let model = Model::builder().asset(asset).hazard(0.02).build()?;
    /// let swap = Cds::builder().maturity(5.0).spread(0.01).recovery(0.4).build()?;
    /// // With no interest and no barrier, the fair spread is the hazard times the loss.
    /// let spread = model.legs(&swap, &Settings::default())?.fair_spread().unwrap();
    /// assert!((spread.value() - 0.012).abs() < 1e-12);
    /// # Ok::<(), obligor_lrm_hedge::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::price`].
    pub fn legs(&self, swap: &Cds, settings: &Settings) -> Result<Legs> {
        self.legs_at(swap, 0.0, [self.asset.spot, self.asset.running_minimum], settings)
    }

    /// The same at a later `time`, in a `state`: a spot and a running minimum.
    ///
    /// # Errors
    /// As for [`Self::price_at`].
    pub fn legs_at(
        &self,
        swap: &Cds,
        time: f64,
        state: [f64; 2],
        settings: &Settings,
    ) -> Result<Legs> {
        let spread = swap.spread.max(LEAST_SPREAD);
        let premiums = Claim {
            coupons: swap.premiums_at(spread),
            barrier_recovery: 0.0,
            hazard_recovery: 0.0,
            ..swap.protection.clone()
        };
        let protection = self.price_at(&swap.protection, time, &[state], settings)?;
        let premium = self.price_at(&premiums, time, &[state], settings)?;
        let earned = Estimate::rounded(premiums.coupons.earned(time));
        let missed = [&protection, &premium].into_iter().find(|leg| !leg.converged());
        Ok(Legs {
            protection: protection.estimate(),
            premium: premium.estimate() * (swap.spread / spread),
            accrued_premium: earned.value() * (swap.spread / spread),
            risky_annuity: (premium.estimate() + earned * -1.0) * (spread * swap.notional).recip(),
            notional: swap.notional,
            stop_reason: missed.map_or(StopReason::ToleranceMet, Solution::stop_reason),
        })
    }
}
