//! The decomposition along one given path.

use bon::bon;
use obligor_core::{Error, Estimate, Result, Solution, StopReason, check};

use crate::ledger::{DefaultEvent, Ledger, settlement};
use crate::state::{Holdings, State};
use crate::{Claim, Model, Reading, Risks, Settings};

/// Prices that the asset had, on the dates when the hedge was rebalanced.
#[derive(Debug, Clone, PartialEq)]
pub struct History {
    times: Vec<f64>,
    prices: Vec<f64>,
    lows: Vec<f64>,
    default_time: f64,
}

#[bon]
impl History {
    /// A history.
    ///
    /// # Errors
    /// If the lists differ in length, or a number is outside the range given for it.
    #[builder]
    pub fn new(
        /// 1 to 10,000 increasing times, from 0 to the claim's maturity.
        #[builder(into)]
        times: Vec<f64>,
        /// Above 0.
        #[builder(into)]
        prices: Vec<f64>,
        /// The lowest price since the date before, if known; at most the price.
        #[builder(into)]
        lows: Option<Vec<f64>>,
        /// When the hazard struck, if it did.
        default_time: Option<f64>,
    ) -> Result<Self> {
        check::length("times", &times, 1..=10_000)?;
        check::each("times", &times, check::non_negative)?;
        check::increasing("times", &times)?;
        let lows = lows.unwrap_or_else(|| prices.clone());
        for (field, list) in [("prices", &prices), ("lows", &lows)] {
            check::length(field, list, times.len()..=times.len())?;
            check::each(field, list, check::price)?;
        }
        if let Some(index) = lows.iter().zip(&prices).position(|(low, price)| low > price) {
            return Err(Error::input(
                format!("lows[{index}]"),
                lows[index],
                format_args!("at most that date's price, {}", prices[index]),
            ));
        }
        let default_time = default_time
            .map_or(Ok(f64::INFINITY), |time| check::non_negative("default_time", time))?;
        Ok(Self { times, prices, lows, default_time })
    }
}

/// The books on one date.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Entry {
    time: f64,
    minimum: f64,
    reading: Reading,
    has_ended: bool,
    coupons: f64,
    gains: Estimate,
    cost: Estimate,
}

impl Entry {
    /// The date.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The price then.
    pub fn spot(&self) -> f64 {
        self.reading.spot
    }

    /// The lowest price so far.
    pub fn minimum(&self) -> f64 {
        self.minimum
    }

    /// The holdings after rebalancing. Once the claim has ended they are what it pays, in cash.
    pub fn reading(&self) -> &Reading {
        &self.reading
    }

    /// Whether the claim has matured or defaulted by then.
    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// The coupons that were paid after the first date and until this one, discounted to time 0.
    pub fn coupons(&self) -> f64 {
        self.coupons
    }

    /// What the shares have earned so far over the bank account, discounted to time 0.
    pub fn gains(&self) -> Estimate {
        self.gains
    }

    /// C: all the money put in so far, the first value included, discounted to time 0.
    pub fn cost(&self) -> Estimate {
        self.cost
    }
}

/// The books on each date until the claim ends.
#[derive(Debug, Clone, PartialEq)]
pub struct Decomposition {
    entries: Vec<Entry>,
    stop_reason: StopReason,
}

impl Decomposition {
    /// In order of time.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// Whether every date's solve met its tolerance.
    pub fn converged(&self) -> bool {
        self.stop_reason == StopReason::ToleranceMet
    }

    /// Why the first solve that missed its tolerance stopped, or [`StopReason::ToleranceMet`].
    pub fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }
}

impl Model {
    /// Hedges the claim along a history, with one solve a date. A default is acted on at the first
    /// date on or after it. The minimum before the history is the asset's own, so the asset should
    /// be as it stood on or before the first date.
    ///
    /// Coupons stop at the hazard's own time, or just before the date that shows the barrier to have
    /// been reached. Where both defaults fall between two dates, the barrier's recovery counts.
    ///
    /// ```
    /// use obligor_lrm_hedge::{Asset, Claim, History, Model, Payoff, Settings};
    ///
    /// let asset = Asset::builder().spot(100.0).volatility(0.2).build()?;
    /// let model = Model::builder().asset(asset).build()?;
    /// let call = Claim::builder().maturity(1.0).payoff(Payoff::call(100.0)).build()?;
    /// let history = History::builder().times([0.0, 1.0]).prices([100.0, 110.0]).build()?;
    /// let books = model.follow(&call, &history, &Settings::default())?;
    /// // The call pays 10, and the Black–Scholes delta of 0.53983 earns that share of it.
    /// assert!((books.entries()[1].cost().value() - 4.6017).abs() < 1e-4);
    /// # Ok::<(), obligor_lrm_hedge::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::price`], or if a time is past maturity.
    pub fn follow(
        &self,
        claim: &Claim,
        history: &History,
        settings: &Settings,
    ) -> Result<Decomposition> {
        check::each("times", &history.times, |field, time| {
            check::within(field, time, 0.0..=claim.maturity)
        })?;
        let (mut entries, mut minimum) = (Vec::new(), self.asset.running_minimum);
        let (mut ledger, mut gains_error) = (Ledger::opened_at(history.times[0]), 0.0);
        let mut stop_reason = StopReason::ToleranceMet;
        for (index, (&time, &spot)) in history.times.iter().zip(&history.prices).enumerate() {
            settings.monitor().report("following the history", index, history.times.len())?;
            minimum = minimum.min(history.lows[index]);
            let at_barrier = minimum <= claim.barrier;
            let default = (at_barrier || time >= history.default_time)
                .then_some(DefaultEvent { time: time.min(history.default_time), at_barrier });
            let payment = settlement(claim, time, State { spot, minimum }, default)?;
            let reading = match payment {
                Some(paid) => Reading::settled(spot, paid),
                None => {
                    let solution = self.price_at(claim, time, &[[spot, minimum]], settings)?;
                    if stop_reason == StopReason::ToleranceMet {
                        stop_reason = solution.stop_reason();
                    }
                    solution.readings()[0]
                }
            };
            if let Some(last) = entries.last() {
                gains_error += self.gains_error_since(last, time, spot);
            }
            let holdings =
                Holdings { value: reading.value.value(), shares: reading.shares.value() };
            ledger.pay_coupons(self, claim, time, default);
            ledger.rebalance(self, time, spot, holdings);
            let value_error = reading.value.error() * (-self.rate * time).exp();
            let gains = Estimate::new(ledger.gains, gains_error);
            let cost = Estimate::new(ledger.cost, gains_error + value_error);
            let (has_ended, coupons) = (payment.is_some(), ledger.coupons);
            entries.push(Entry { time, minimum, reading, has_ended, coupons, gains, cost });
            if has_ended {
                break;
            }
        }
        Ok(Decomposition { entries, stop_reason })
    }

    /// The risk process on each date of the `books` until the claim has ended, with one solve a date.
    /// On the date of its end no risk is left, and there is no solution.
    ///
    /// # Errors
    /// As for [`Self::risk_at`].
    pub fn risk_along(
        &self,
        claim: &Claim,
        books: &Decomposition,
        settings: &Settings,
    ) -> Result<Vec<Solution<Risks>>> {
        let alive = books.entries.iter().filter(|entry| !entry.has_ended);
        alive
            .map(|own| self.risk_at(claim, own.time, &[[own.spot(), own.minimum]], settings))
            .collect()
    }

    /// The size of the gain, since the `last` date, of as many shares as its hedge may be wrong by.
    fn gains_error_since(&self, last: &Entry, time: f64, spot: f64) -> f64 {
        let mut ledger = Ledger::default();
        let error = Holdings { value: 0.0, shares: last.reading.shares.error() };
        ledger.rebalance(self, last.time, last.spot(), error);
        ledger.rebalance(self, time, spot, Holdings::default());
        ledger.gains.abs()
    }
}
