//! The asset and both parties, and the model that joins them to their financing.
//!
//! Every rate may vary in time. Rates are checked here at time 0, and up to the claim's maturity
//! when it is priced.

use bon::bon;
use obligor_core::{Result, TimeFunction, check};

use crate::{Coefficient, Collateral, Financing, Funding, Hedge};

/// The underlying: dS/S = r dt + σ dW.
#[derive(Debug, Clone)]
pub struct Asset {
    pub(crate) spot: f64,
    pub(crate) volatility: Coefficient,
}

#[bon]
impl Asset {
    /// An asset.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// From 10⁻¹⁵ to 10¹⁵.
        spot: f64,
        /// From 0 to 100. It may be local or depend on the path.
        #[builder(into)]
        volatility: Coefficient,
    ) -> Result<Self> {
        check::price("spot", spot)?;
        volatility.0.check("volatility", 0.0, check::volatility)?;
        Ok(Self { spot, volatility })
    }
}

/// One side's default risk. The default never defaults.
#[derive(Debug, Clone)]
pub struct Party {
    intensity: TimeFunction,
    loss_given_default: TimeFunction,
}

#[bon]
impl Party {
    /// A party that may default.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// λ, from 0 to 100.
        #[builder(into)]
        intensity: TimeFunction,
        /// The share of its uncollateralised debt that is lost, from 0 to 1.
        #[builder(into)]
        loss_given_default: TimeFunction,
    ) -> Result<Self> {
        let party = Self { intensity, loss_given_default };
        party.check_until(0.0).map(|()| party)
    }

    fn check_until(&self, horizon: f64) -> Result<()> {
        self.intensity
            .check("intensity", horizon, |field, value| check::within(field, value, 0.0..=100.0))?;
        self.loss_given_default.check("loss_given_default", horizon, check::share)
    }

    pub(crate) fn loss_rate(&self) -> TimeFunction {
        self.intensity.zip_with(&self.loss_given_default, |intensity, loss| intensity * loss)
    }
}

impl Default for Party {
    fn default() -> Self {
        Self { intensity: 0.0.into(), loss_given_default: 0.0.into() }
    }
}

/// The market, and our standing in it.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) asset: Asset,
    pub(crate) funding: Funding,
    pub(crate) hedge_financing: Financing,
    pub(crate) hedge: Hedge,
    pub(crate) collateral: Collateral,
    pub(crate) counterparty: Party,
    pub(crate) own: Party,
    pub(crate) risk_free_rate: TimeFunction,
}

#[bon]
impl Model {
    /// A model.
    ///
    /// # Errors
    /// If the risk-free rate is not from −1 to 10.
    #[builder]
    pub fn new(
        /// The underlying.
        asset: Asset,
        /// The treasury's rates.
        funding: Funding,
        /// How the hedge is paid for.
        hedge_financing: Financing,
        /// The delta hedge by default.
        #[builder(default = Hedge::delta())]
        hedge: Hedge,
        /// None by default.
        #[builder(default)]
        collateral: Collateral,
        /// Their default risk; none by default.
        #[builder(default)]
        counterparty: Party,
        /// Ours; none by default.
        #[builder(default)]
        own: Party,
        /// r. It defines the clean value, the adjustments and the measure of exposures, and moves
        /// the value only under a hedge other than delta. By default it is midway between the two
        /// rates at which the hedge is financed.
        #[builder(into)]
        risk_free_rate: Option<TimeFunction>,
    ) -> Result<Self> {
        let [first, second] =
            hedge_financing.0.as_ref().map_or([&funding.borrow, &funding.lend], <[_; 2]>::each_ref);
        let risk_free_rate =
            risk_free_rate.unwrap_or_else(|| first.zip_with(second, f64::midpoint));
        risk_free_rate.check("risk_free_rate", 0.0, check::rate)?;
        Ok(Self {
            asset,
            funding,
            hedge_financing,
            hedge,
            collateral,
            counterparty,
            own,
            risk_free_rate,
        })
    }
}

impl Model {
    pub(crate) fn check_until(&self, horizon: f64) -> Result<()> {
        let checks = [
            ("asset", self.asset.volatility.0.check("volatility", horizon, check::volatility)),
            ("funding", self.funding.check_until(horizon)),
            ("hedge_financing", self.hedge_financing.check_until(horizon)),
            ("collateral", self.collateral.check_until(horizon)),
            ("counterparty", self.counterparty.check_until(horizon)),
            ("own", self.own.check_until(horizon)),
        ];
        checks
            .into_iter()
            .try_for_each(|(table, outcome)| outcome.map_err(|error| error.inside(table)))?;
        self.risk_free_rate.check("risk_free_rate", horizon, check::rate)
    }
}
