//! What a method is asked to value.

use obligor_core::Result;
use obligor_grid::error_control::breakpoints;

use crate::driver::{Driver, LipschitzConstants};
use crate::regression::Breaks;
use crate::{Claim, Coefficient, Model, Path, Settings};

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
        let deviation =
            self.rough_integral(&self.model.asset.volatility, spot, 2).sqrt().clamp(0.1, 1.0);
        let paid = |moves: f64| {
            let path =
                Path::flat(0.0, &spot).extended_flat(spot * (moves * deviation).exp(), *maturity);
            let legs: f64 = payoff.iter().map(|leg| (leg.quantity * leg.payout(&path)).abs()).sum();
            legs + self.rough_integral(dividend, path.value(), 1)
        };
        let size = [-1.0, 0.0, 1.0].map(paid).into_iter().fold(0.0, f64::max);
        let units: f64 = payoff.iter().map(|leg| leg.quantity.abs()).sum();
        [size, 0.1 * spot * units]
            .into_iter()
            .find(|size| size.is_normal())
            .unwrap_or(spot)
            .max(1e-3 * spot * units)
    }

    /// The integral of a `power` of a coefficient's size at one spot, by one midpoint between breaks.
    fn rough_integral(&self, coefficient: &Coefficient, spot: f64, power: i32) -> f64 {
        let ends = breakpoints([0.0, self.claim.maturity], coefficient.breaks().iter().copied());
        let piece = |&[start, end]: &[f64; 2]| {
            (end - start) * coefficient.at(start.midpoint(end), spot).abs().powi(power)
        };
        ends.array_windows().map(piece).sum()
    }

    /// The breaks of every coefficient but the delay's own.
    pub(crate) fn breaks(&self) -> Breaks {
        let rates = self.driver.functions().map(|function| function.breaks());
        let all = rates.chain([self.model.asset.volatility.breaks(), self.model.hedge.breaks()]);
        Breaks {
            of_cash_flows: self.claim.dividend.breaks().to_vec(),
            of_coefficients: breakpoints([0.0, self.claim.maturity], all.flatten().copied())
                .split_off(1),
        }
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
