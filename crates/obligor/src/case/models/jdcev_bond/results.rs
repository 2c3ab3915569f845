//! Solving a contract, and naming its results.

use obligor_core::{Error, Estimate, Result};
use obligor_jdcev_bond::{Bond, Model, Settings};

use super::bond::Holding;
use super::cds::Swap;
use crate::Report;
use crate::report::Fields;

/// The rounding in a rate that Newton's method has found.
const ROOT_ROUNDING: f64 = 1e-13;

pub(super) fn of_bond(model: &Model, holding: &Holding, settings: &Settings) -> Result<Report> {
    let price = model.price_bond(&holding.bond, settings)?;
    let fields = Fields::default()
        .estimate("clean_price", price.clean_price())
        .with("accrued_interest", holding.bond.accrued_interest())
        .with("settlement_date", holding.settlement_date.map(|date| date.to_string()))
        .optional("yield", price.yield_to_maturity())
        .estimate("coupons", price.coupons())
        .estimate("principal", price.principal())
        .estimate("recovery", price.recovery())
        .with("confidence_interval", price.confidence_interval())
        .optional("options", Some(price.options()).filter(|own| *own != Estimate::default()));
    let mut report = Report::new(&price, fields);
    holding.warnings.iter().for_each(|warning| report.warn(warning));
    Ok(report)
}

pub(super) fn of_swap(model: &Model, swap: &Swap, settings: &Settings) -> Result<Report> {
    let spread = model.price_cds(&swap.cds, settings)?;
    let fields = Fields::default()
        .estimate("protection_leg", spread.protection_leg())
        .estimate("risky_annuity", spread.risky_annuity())
        .with("confidence_interval", spread.confidence_interval())
        .optional("upfront", spread.upfront())
        .with("accrued_premium", swap.cds.accrued_premium())
        .with("maturity_date", swap.maturity_date.map(|date| date.to_string()));
    let mut report = Report::new(&spread, fields);
    swap.warning().iter().for_each(|warning| report.warn(&format!("cds.maturity: {warning}")));
    Ok(report)
}

pub(super) fn attach_risks(
    model: &Model,
    bond: &Bond,
    settings: &Settings,
    report: &mut Report,
) -> Result<()> {
    let risks = model.bond_risks(bond, settings)?;
    let fields = Fields::default()
        .estimate("delta", risks.delta())
        .estimate("gamma", risks.gamma())
        .estimate("rate_dv01", risks.rate_dv01())
        .estimate("credit_dv01", risks.credit_dv01())
        .estimate("vega", risks.vega())
        .estimate("jump_to_default", risks.jump_to_default());
    // Each risk has its own estimate, and the price has already said whether it converged.
    report.attach::<()>("risks", &[], fields);
    Ok(())
}

/// The yields and spreads that a `clean_price` implies. One that does not exist is left out.
pub(super) fn attach_market(
    model: &Model,
    bond: &Bond,
    clean_price: f64,
    settings: &Settings,
    report: &mut Report,
) -> Result<()> {
    let dirty_price = clean_price + bond.accrued_interest();
    let found = |rate: Option<f64>| {
        rate.map(|rate| Estimate::new(rate, ROOT_ROUNDING * (1.0 + rate.abs())))
    };
    let rates = [
        ("yield", bond.yield_at(dirty_price)),
        ("street_yield", bond.street_yield_at(dirty_price)),
        ("yield_to_worst", bond.yield_to_worst_at(dirty_price)),
        ("z_spread", model.z_spread(bond, dirty_price)),
    ];
    let mut fields = Fields::default();
    for (name, rate) in rates {
        fields = fields.optional(name, found(rate));
        if rate.is_none() {
            report.warn(&format!(
                "market: there is no {name}, since no rate gives bond.market_price"
            ));
        }
    }
    match model.option_adjusted_spread(bond, dirty_price, settings) {
        Ok(spread) => {
            report.attach("market", &[&spread], fields.estimate("oas", spread.estimate()))
        }
        Err(Error::Input(error)) if error.field() == "dirty_price" => {
            report.warn(&format!(
                "market: there is no oas, since bond.market_price is not {}",
                error.expected()
            ));
            report.attach::<()>("market", &[], fields);
        }
        Err(error) => return Err(error),
    }
    Ok(())
}
