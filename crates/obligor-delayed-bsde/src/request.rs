//! What a method is asked to value.

use obligor_core::Result;

use crate::driver::{Driver, LipschitzConstants};
use crate::{Claim, Model, Path, Settings};

/// What is wanted beside the value and the delta.
#[derive(Default)]
pub(crate) struct Extras<'a> {
    pub(crate) adjustments: bool,
    pub(crate) times: &'a [f64],
    pub(crate) level: f64,
}

pub(crate) struct Request<'a> {
    pub(crate) model: &'a Model,
    pub(crate) claim: &'a Claim,
    pub(crate) driver: Driver,
    pub(crate) settings: &'a Settings,
}

impl<'a> Request<'a> {
    pub(crate) fn new(model: &'a Model, claim: &'a Claim, settings: &'a Settings) -> Self {
        Self { model, claim, driver: Driver::new(model), settings }
    }

    pub(crate) fn needs_path(&self) -> bool {
        self.model.asset.volatility.needs_path()
            || self.claim.dividend.needs_path()
            || self.claim.payoff.iter().any(|leg| leg.needs_path())
    }

    pub(crate) fn fits_grid(&self) -> bool {
        !self.needs_path() && !self.model.collateral.is_delayed()
    }

    /// What the legs and the dividend pay after a move of about one standard deviation.
    pub(crate) fn size(&self) -> f64 {
        let (Claim { maturity, payoff, dividend }, spot) = (self.claim, self.model.asset.spot);
        let deviation = (self.model.asset.volatility.at(0.5 * maturity, spot) * maturity.sqrt())
            .clamp(0.1, 1.0);
        let paid = |moves: f64| {
            let path =
                Path::flat(0.0, &spot).extended_flat(spot * (moves * deviation).exp(), *maturity);
            let legs: f64 = payoff.iter().map(|leg| (leg.quantity * leg.payout(&path)).abs()).sum();
            legs + maturity * dividend.at(0.5 * maturity, path.value()).abs()
        };
        let size = [-1.0, 0.0, 1.0].map(paid).into_iter().fold(0.0, f64::max);
        let units: f64 = payoff.iter().map(|leg| leg.quantity.abs()).sum();
        [size, 0.1 * spot * units]
            .into_iter()
            .find(|size| size.is_normal())
            .unwrap_or(spot)
            .max(1e-3 * spot * units)
    }

    pub(crate) fn effort(&self) -> Result<f64> {
        self.settings.work_limit(1.0)
    }

    pub(crate) fn lipschitz_constants(&self) -> LipschitzConstants {
        self.driver.lipschitz_constants(self.claim.maturity)
    }

    /// The tolerance that was asked for, or else this `share` of the claim's size.
    pub(crate) fn tolerance(&self, share: f64) -> Result<f64> {
        self.settings.tolerance_or(share * self.size())
    }
}
