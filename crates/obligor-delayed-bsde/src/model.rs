//! Both parties, and the model that joins them to the assets and to their financing.
//!
//! Every rate may vary in time. Rates are checked here at time 0, and up to the claim's maturity
//! when it is priced.

use bon::bon;
use obligor_core::{Error, Result, TimeFunction, check};

use crate::correlation::Mixing;
use crate::hedge::Rule;
use crate::{Asset, Coefficient, Collateral, Correlation, Financing, Funding, Hedge};

pub(crate) const MOST_ASSETS: usize = 100;

/// One side's default risk. The default never defaults.
#[derive(Debug, Clone)]
pub struct Party {
    pub(crate) intensity: Coefficient,
    pub(crate) loss_given_default: TimeFunction,
}

#[bon]
impl Party {
    /// A party that may default.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// λ, from 0 to 100. One that depends on the assets is wrong-way risk, and is capped at 100.
        #[builder(into)]
        intensity: Coefficient,
        /// The share of its uncollateralised debt that is lost, from 0 to 1.
        #[builder(into)]
        loss_given_default: TimeFunction,
    ) -> Result<Self> {
        let party = Self { intensity, loss_given_default };
        party.check_until(0.0).map(|()| party)
    }

    fn check_until(&self, horizon: f64) -> Result<()> {
        self.intensity
            .0
            .check("intensity", horizon, |field, value| check::within(field, value, 0.0..=100.0))?;
        self.loss_given_default.check("loss_given_default", horizon, check::share)
    }
}

impl Default for Party {
    fn default() -> Self {
        Self { intensity: 0.0.into(), loss_given_default: 0.0.into() }
    }
}

/// What the survivor is owed when a party defaults.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum CloseOut {
    /// The value itself, with its adjustments, as in the paper.
    #[default]
    Replacement,
    /// The clean value, which the collateral then follows too. This is the market's usual rule.
    RiskFree,
}

/// The market, and our standing in it.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) assets: Vec<Asset>,
    /// Whether they were given as a list, which names them in errors.
    pub(crate) is_listed: bool,
    pub(crate) mixing: Mixing,
    pub(crate) close_out: CloseOut,
    pub(crate) valuation_time: f64,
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
    /// Unless there is one of `asset` and `assets`, the correlation is one that they can have, and each
    /// number is within the range given for it.
    #[builder]
    pub fn new(
        /// The underlying, if there is only one.
        asset: Option<Asset>,
        /// From 1 to 100 underlyings. A rate's or a dividend's formula calls the first `S`.
        #[builder(into)]
        assets: Option<Vec<Asset>>,
        /// That of their noises, which several assets need.
        #[builder(into)]
        correlation: Option<Correlation>,
        /// The treasury's rates.
        funding: Funding,
        /// How the hedge is paid for.
        hedge_financing: Financing,
        /// The delta hedge by default. Several assets must have a multiple of it.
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
        /// rates at which the hedge is financed, at today's prices. From −1 to 10.
        #[builder(into)]
        risk_free_rate: Option<TimeFunction>,
        /// By the replacement value by default.
        #[builder(default)]
        close_out: CloseOut,
        /// The time now, from 0 to 200, on the clock of every other time. If it is above 0, the
        /// assets' histories and the [past](crate::Delay::with_past) of the value count.
        #[builder(default = 0.0)]
        valuation_time: f64,
    ) -> Result<Self> {
        let is_listed = assets.is_some();
        let assets = match (asset, assets) {
            (Some(asset), None) => vec![asset],
            (None, Some(assets)) => assets,
            (None, None) => {
                return Err(Error::input("asset", "nothing", "an asset, or a list of assets"));
            }
            (Some(_), Some(_)) => {
                return Err(Error::input("assets", "both asset and assets", "one of the two"));
            }
        };
        check::length("assets", &assets, 1..=MOST_ASSETS)?;
        if assets.len() > 1 && !matches!(hedge.0, Rule::Ratio(_)) {
            return Err(Error::input(
                "hedge",
                "a formula",
                "delta or partial, since there are several assets",
            ));
        }
        check::within("valuation_time", valuation_time, 0.0..=check::LONGEST_MATURITY)?;
        collateral.delay.check_past(valuation_time).map_err(|error| error.inside("collateral"))?;
        let [first, second] =
            hedge_financing.0.as_ref().map_or([&funding.borrow, &funding.lend], <[_; 2]>::each_ref);
        let risk_free_rate = risk_free_rate.unwrap_or_else(|| {
            let [first, second] = [first, second].map(|own| own.frozen_at(&assets));
            first.zip_with(&second, f64::midpoint)
        });
        risk_free_rate.check("risk_free_rate", 0.0, check::rate)?;
        Ok(Self {
            mixing: Mixing::new(correlation.as_ref(), assets.len())?,
            assets,
            is_listed,
            close_out,
            valuation_time,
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
    /// The first asset.
    pub(crate) fn asset(&self) -> &Asset {
        &self.assets[0]
    }

    /// The name in errors of the asset with this `index`.
    pub(crate) fn asset_field(&self, index: usize) -> String {
        if self.is_listed { format!("assets[{index}]") } else { "asset".into() }
    }

    /// The rates and intensities, which may depend on the assets, by their fields.
    pub(crate) fn rates(&self) -> impl Iterator<Item = (&'static str, &Coefficient)> {
        let repo = ["hedge_financing.short_stock", "hedge_financing.long_stock"];
        [
            ("counterparty.intensity", &self.counterparty.intensity),
            ("own.intensity", &self.own.intensity),
            ("funding.borrow", &self.funding.borrow),
            ("funding.lend", &self.funding.lend),
            ("collateral.rate_held", &self.collateral.rate_held),
            ("collateral.rate_posted", &self.collateral.rate_posted),
        ]
        .into_iter()
        .chain(repo.into_iter().zip(self.hedge_financing.0.iter().flatten()))
    }

    pub(crate) fn check_until(&self, horizon: f64) -> Result<()> {
        for (index, asset) in self.assets.iter().enumerate() {
            asset.check_until(horizon).map_err(|error| error.inside(self.asset_field(index)))?;
        }
        let checks = [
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
