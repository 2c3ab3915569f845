//! Solving a contract, and whatever else its case asks for.

use obligor_core::{Error, Estimate, Result};
use obligor_jdcev_bond::{Bond, Model, Settings};

use super::bond::Holding;
use super::cds::Swap;
use super::results::{
    JdcevBondResults, JdcevCdsResults, JdcevCurves, JdcevRisks, JdcevSurface, JdcevYields,
};
use super::{CurvesInput, Input, SurfaceInput};
use crate::Report;
use crate::case::Inside;
use crate::report::{Estimated, ReportOf, rows};

/// The rounding in a rate that Newton's method has found.
const ROOT_ROUNDING: f64 = 1e-13;

/// What all the solves of one run share.
pub(super) struct Solver<'a> {
    pub(super) input: &'a Input,
    pub(super) model: &'a Model,
    pub(super) settings: Settings,
}

impl Solver<'_> {
    pub(super) fn bond(&self, holding: &Holding) -> Result<Report> {
        let bond = &holding.bond;
        let price = self.model.price_bond(bond, &self.settings)?;
        let results = JdcevBondResults {
            clean_price: price.clean_price().into(),
            accrued_interest: bond.accrued_interest(),
            settlement_date: holding.settlement_date.map(|date| date.to_string()),
            r#yield: price.yield_to_maturity().map(Estimated::from),
            coupons: price.coupons().into(),
            principal: price.principal().into(),
            recovery: price.recovery().into(),
            confidence_interval: price.confidence_interval(),
            options: (price.options() != Estimate::default()).then(|| price.options().into()),
            risks: (self.input.risks == Some(true)).then(|| self.risks(bond)).transpose()?,
            surface: None,
            market: None,
            curves: None,
        };
        let mut report = ReportOf::new(&price, results);
        holding.warnings.iter().for_each(|warning| report.warn(warning));
        if let Some(axes) = &self.input.surface {
            report.results.surface = Some(self.surface(bond, axes, &mut report)?);
        }
        if let Some(price) = holding.market_price {
            report.results.market = Some(self.yields(bond, price, &mut report)?);
        }
        report.results.curves = self.curves(&mut report)?;
        Ok(report.finish())
    }

    pub(super) fn swap(&self, swap: &Swap) -> Result<Report> {
        let spread = self.model.price_cds(&swap.cds, &self.settings)?;
        let results = JdcevCdsResults {
            protection_leg: spread.protection_leg().into(),
            risky_annuity: spread.risky_annuity().into(),
            confidence_interval: spread.confidence_interval(),
            upfront: spread.upfront().map(Estimated::from),
            accrued_premium: swap.cds.accrued_premium(),
            maturity_date: swap.maturity_date.map(|date| date.to_string()),
            curves: None,
        };
        let mut report = ReportOf::new(&spread, results);
        swap.warning().iter().for_each(|warning| report.warn(&format!("cds.maturity: {warning}")));
        report.results.curves = self.curves(&mut report)?;
        Ok(report.finish())
    }

    /// Each risk has its own estimate, and the price has already said whether it converged.
    fn risks(&self, bond: &Bond) -> Result<JdcevRisks> {
        let risks = self.model.bond_risks(bond, &self.settings)?;
        Ok(JdcevRisks {
            delta: risks.delta().into(),
            gamma: risks.gamma().into(),
            rate_dv01: risks.rate_dv01().into(),
            credit_dv01: risks.credit_dv01().into(),
            vega: risks.vega().into(),
            jump_to_default: risks.jump_to_default().into(),
        })
    }

    fn surface<T>(
        &self,
        bond: &Bond,
        SurfaceInput { spots, rates }: &SurfaceInput,
        report: &mut ReportOf<T>,
    ) -> Result<JdcevSurface> {
        let surface = self
            .model
            .price_bond_over(bond, spots, rates, &self.settings)
            .keys_inside("surface", &["spots", "rates"])?;
        report.include("surface", &surface);
        Ok(JdcevSurface {
            spots: spots.clone(),
            rates: rates.clone(),
            values: Estimated {
                value: rows(surface.values().rows()),
                error: surface.error_estimate(),
            },
        })
    }

    /// The yields and spreads that a `clean_price` implies.
    fn yields<T>(
        &self,
        bond: &Bond,
        clean_price: f64,
        report: &mut ReportOf<T>,
    ) -> Result<JdcevYields> {
        let dirty_price = clean_price + bond.accrued_interest();
        let mut found = |name: &str, rate: Option<f64>| {
            if rate.is_none() {
                report.warn(&format!(
                    "market: there is no {name}, since no rate gives bond.market_price"
                ));
            }
            rate.map(|rate| Estimate::new(rate, ROOT_ROUNDING * (1.0 + rate.abs())).into())
        };
        Ok(JdcevYields {
            r#yield: found("yield", bond.yield_at(dirty_price)),
            street_yield: found("street_yield", bond.street_yield_at(dirty_price)),
            yield_to_worst: found("yield_to_worst", bond.yield_to_worst_at(dirty_price)),
            z_spread: found("z_spread", self.model.z_spread(bond, dirty_price)),
            oas: self.option_adjusted_spread(bond, dirty_price, report)?,
        })
    }

    fn option_adjusted_spread<T>(
        &self,
        bond: &Bond,
        dirty_price: f64,
        report: &mut ReportOf<T>,
    ) -> Result<Option<Estimated>> {
        match self.model.option_adjusted_spread(bond, dirty_price, &self.settings) {
            Ok(spread) => {
                report.include("market", &spread);
                Ok(Some(spread.estimate().into()))
            }
            Err(Error::Input(error)) if error.field() == "dirty_price" => {
                report.warn(&format!(
                    "market: there is no oas, since bond.market_price is not {}",
                    error.expected()
                ));
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    fn curves<T>(&self, report: &mut ReportOf<T>) -> Result<Option<JdcevCurves>> {
        let Some(CurvesInput { times }) = &self.input.curves else { return Ok(None) };
        // The case's tolerance is in the contract's units, which a probability does not share.
        let settings = self.settings.clone().with_tolerance(None);
        let survival =
            self.model.survival_curve(times, &settings).keys_inside("curves", &["times"])?;
        let risky = self.model.risky_discount_curve(times, &settings)?;
        report.include("curves", &survival);
        report.include("curves", &risky);
        let discount = |&time: &f64| Estimate::rounded(self.model.rate().discount_factor(time));
        Ok(Some(JdcevCurves {
            times: times.clone(),
            survival: survival.points().into(),
            discount: times.iter().map(discount).collect(),
            risky_discount: risky.points().into(),
        }))
    }
}
