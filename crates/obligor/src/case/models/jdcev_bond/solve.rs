//! Solving a contract, and whatever else its case asks for.

use obligor_core::{Error, Estimate, Result, Solution};
use obligor_jdcev_bond::{
    Bond, Method, Model, OptionKind, RiskyCurve, Settings, ShareOption, Surface,
};

use super::bond::Holding;
use super::cds::Swap;
use super::results::{
    JdcevBondResults, JdcevCdsResults, JdcevCurves, JdcevOptionResults, JdcevSmile, JdcevSurface,
    JdcevYields,
};
use super::{CurvesInput, Input, SurfaceInput};
use crate::Report;
use crate::case::Inside;
use crate::case::shared::Shared;
use crate::report::{Estimated, Matrix, ReportOf, rows};

/// The rounding in a rate that Newton's method has found.
const ROOT_ROUNDING: f64 = 1e-13;

/// What all the solves of one run share.
pub(super) struct Solver<'a> {
    pub(super) input: &'a Input,
    pub(super) model: &'a Model,
    pub(super) settings: Settings,
    /// In years.
    pub(super) smile_maturities: &'a [f64],
    pub(super) shared: Option<&'a Shared>,
}

impl Solver<'_> {
    /// The curve that the rows of a book share, if this is one and its method can use that.
    fn curve(&self, maturity: f64) -> Option<&RiskyCurve> {
        let shared = self.shared.filter(|_| *self.settings.method() == Method::adaptive())?;
        shared.curve(self.model, maturity, self.settings.monitor())
    }

    pub(super) fn bond(&self, holding: &Holding) -> Result<Report> {
        let bond = &holding.bond;
        let price = match self.curve(bond.maturity()) {
            Some(curve) => curve.price_bond(bond, &self.settings)?,
            None => self.model.price_bond(bond, &self.settings)?,
        };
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
            bond_floor: price.convertible().map(|own| own.bond_floor().into()),
            parity: price.convertible().map(|own| own.parity()),
            premium: price.convertible().map(|own| own.premium().into()),
            risks: None,
            surface: None,
            market: None,
            curves: None,
            smile: None,
        };
        let mut report = ReportOf::new(&price, results);
        holding.warnings.iter().for_each(|warning| report.warn(warning));
        if holding.has_conversion && price.convertible().is_none() {
            report
                .warn("bond.conversion.to: the window has closed, so the bond cannot be converted");
        }
        report.results.risks = self.risks(&mut report, |quotes| match quotes {
            Some(quotes) => self.model.bond_risks_by_quote(bond, quotes, &self.settings),
            None => self.model.bond_risks(bond, &self.settings),
        })?;
        report.results.surface = self.surface(&mut report, |spots, rates| {
            self.model.price_bond_over(bond, spots, rates, &self.settings)
        })?;
        if let Some(price) = holding.market_price {
            report.results.market = Some(self.yields(bond, price, &mut report)?);
        }
        report.results.curves = self.curves(&mut report)?;
        report.results.smile = self.smile(&mut report)?;
        Ok(report.finish())
    }

    pub(super) fn swap(&self, swap: &Swap) -> Result<Report> {
        let spread = match self.curve(swap.cds.maturity()) {
            Some(curve) => curve.price_cds(&swap.cds, &self.settings)?,
            None => self.model.price_cds(&swap.cds, &self.settings)?,
        };
        let results = JdcevCdsResults {
            protection_leg: spread.protection_leg().into(),
            risky_annuity: spread.risky_annuity().into(),
            confidence_interval: spread.confidence_interval(),
            upfront: spread.upfront().map(Estimated::from),
            accrued_premium: swap.cds.accrued_premium(),
            maturity_date: swap.maturity_date.map(|date| date.to_string()),
            risks: None,
            curves: None,
            smile: None,
        };
        let mut report = ReportOf::new(&spread, results);
        swap.warning().iter().for_each(|warning| report.warn(&format!("cds.maturity: {warning}")));
        report.results.risks = self.risks(&mut report, |quotes| match quotes {
            Some(quotes) => self.model.cds_risks_by_quote(&swap.cds, quotes, &self.settings),
            None => self.model.cds_risks(&swap.cds, &self.settings),
        })?;
        report.results.curves = self.curves(&mut report)?;
        report.results.smile = self.smile(&mut report)?;
        Ok(report.finish())
    }

    pub(super) fn option(&self, option: &ShareOption) -> Result<Report> {
        let market_price = self.input.option.as_ref().and_then(|own| own.market_price);
        let of_market =
            market_price.map(|price| self.market_volatility(option, price)).transpose()?;
        let price = self.model.price_option(option, &self.settings)?;
        let results = JdcevOptionResults {
            implied_volatility: price.implied_volatility().map(Estimated::from),
            market_implied_volatility: of_market,
            risks: None,
            surface: None,
            curves: None,
            smile: None,
        };
        let mut report = ReportOf::new(&price, results);
        report.results.risks = self.risks(&mut report, |quotes| match quotes {
            Some(quotes) => self.model.option_risks_by_quote(option, quotes, &self.settings),
            None => self.model.option_risks(option, &self.settings),
        })?;
        report.results.surface = self.surface(&mut report, |spots, rates| {
            self.model.price_option_over(option, spots, rates, &self.settings)
        })?;
        report.results.curves = self.curves(&mut report)?;
        report.results.smile = self.smile(&mut report)?;
        Ok(report.finish())
    }

    fn market_volatility(&self, option: &ShareOption, price: f64) -> Result<Estimated> {
        match self.model.implied_volatility(option, price) {
            Err(Error::Input(error)) if error.field() == "price" => {
                Err(Error::input("option.market_price", error.found(), error.expected()))
            }
            other => other.map(Estimated::from),
        }
    }

    fn surface<T>(
        &self,
        report: &mut ReportOf<T>,
        solve: impl Fn(&[f64], &[f64]) -> Result<Solution<Surface>>,
    ) -> Result<Option<JdcevSurface>> {
        let Some(SurfaceInput { spots, rates }) = &self.input.surface else { return Ok(None) };
        let surface = solve(spots, rates).keys_inside("surface", &["spots", "rates"])?;
        report.include("surface", &surface);
        Ok(Some(JdcevSurface {
            spots: spots.clone(),
            rates: rates.clone(),
            values: Estimated {
                value: rows(surface.values().rows()),
                error: surface.error_estimate(),
            },
        }))
    }

    fn smile<T>(&self, report: &mut ReportOf<T>) -> Result<Option<JdcevSmile>> {
        let Some(smile) = &self.input.smile else { return Ok(None) };
        let (strikes, maturities) = (&smile.strikes, self.smile_maturities);
        let mut options = Vec::new();
        for kind in [OptionKind::Call, OptionKind::Put] {
            for &strike in strikes {
                for &maturity in maturities {
                    let terms = ShareOption::builder().kind(kind).strike(strike);
                    options.push(terms.maturity(maturity).build()?);
                }
            }
        }
        // The case's method and tolerance are those of its own contract.
        let settings = self.settings.clone().with_tolerance(None).with_method(Method::adaptive());
        let solved = self.model.price_smile(&options, &settings)?;
        report.include("smile", &solved);
        let table = |all: &[Estimate], of: fn(Estimate) -> f64| -> Matrix {
            all.chunks(maturities.len()).map(|row| row.iter().copied().map(of).collect()).collect()
        };
        let shown = |all: &[Estimate]| Estimated {
            value: table(all, Estimate::value),
            error: table(all, Estimate::error),
        };
        let (calls, puts) = solved.prices().split_at(options.len() / 2);
        Ok(Some(JdcevSmile {
            strikes: strikes.clone(),
            maturities: maturities.to_vec(),
            implied_volatilities: shown(&solved.implied_volatilities()[..calls.len()]),
            calls: shown(calls),
            puts: shown(puts),
        }))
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
