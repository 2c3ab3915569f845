//! A seasoned set as the methods see it: on a clock that reads 0 at the valuation time.
//!
//! What came before then counts only through the assets' averages and extremes and the past of the
//! value, which makes the price the paper's u(t, φ) of (57).

use obligor_core::{Error, Result, check};

use crate::{Asset, Claim, Collateral, Financing, Funding, Model, Party};

/// The model and the claim from the valuation time on. A leg that has been paid has no quantity.
pub(crate) fn from_now(model: &Model, claim: &Claim) -> Result<(Model, Claim)> {
    let now = model.valuation_time;
    let expected = format_args!("a time before the maturity, {}", claim.maturity);
    check::such_that("valuation_time", now, now < claim.maturity, expected)?;
    if now == 0.0 {
        if let Some(index) = model.assets.iter().position(|asset| asset.has_history) {
            let expected = "them only with a valuation_time above 0";
            return Err(Error::input(
                model.asset_field(index),
                "averages or extremes so far",
                expected,
            ));
        }
        return Ok((model.clone(), claim.clone()));
    }
    let maturity = claim.maturity - now;
    let legs = claim.payoff.iter().map(|leg| match leg.seen_from(now) {
        own if own.maturity() > 0.0 => own,
        _ => crate::Payoff::cash().times(0.0).maturing(maturity),
    });
    let claim = Claim { maturity, payoff: legs.collect(), dividend: claim.dividend.seen_from(now) };
    Ok((model_from(model, now), claim))
}

fn model_from(model: &Model, now: f64) -> Model {
    let Model { funding, collateral, .. } = model;
    let asset = |own: &Asset| Asset {
        volatility: own.volatility.seen_from(now),
        dividend_yield: own.dividend_yield.seen_from(now),
        ..own.clone()
    };
    let party = |own: &Party| Party {
        intensity: own.intensity.seen_from(now),
        loss_given_default: own.loss_given_default.seen_from(now),
    };
    let repo = model.hedge_financing.0.as_ref();
    Model {
        assets: model.assets.iter().map(asset).collect(),
        funding: Funding {
            borrow: funding.borrow.seen_from(now),
            lend: funding.lend.seen_from(now),
        },
        hedge_financing: Financing(
            repo.map(|rates| rates.each_ref().map(|own| own.seen_from(now))),
        ),
        hedge: model.hedge.seen_from(now),
        collateral: Collateral {
            fraction: collateral.fraction.seen_from(now),
            delay: collateral.delay.seen_from(now),
            rate_held: collateral.rate_held.seen_from(now),
            rate_posted: collateral.rate_posted.seen_from(now),
            initial_margin_rate: collateral
                .initial_margin_rate
                .as_ref()
                .map(|own| own.seen_from(now)),
            ..collateral.clone()
        },
        counterparty: party(&model.counterparty),
        own: party(&model.own),
        risk_free_rate: model.risk_free_rate.seen_from(now),
        ..model.clone()
    }
}
