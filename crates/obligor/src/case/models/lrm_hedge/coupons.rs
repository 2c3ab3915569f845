//! The coupons of a claim.

use obligor_core::Result;
use obligor_lrm_hedge::Coupons;
use schemars::JsonSchema;
use serde::Deserialize;

/// What a claim pays its holder until maturity or default. Dated coupons are either an amount with
/// payments_per_year, or times with amounts.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "LrmCoupons")]
pub(super) struct CouponsInput {
    /// A coupon that is paid at maturity and at even intervals before it.
    /// Unit: money. Range: -1e15 to 1e15.
    amount: Option<f64>,
    /// How often the amount is paid. Unit: count. Range: 1 to 366, for at most 10,000 coupons.
    payments_per_year: Option<usize>,
    /// When the amounts are paid.
    /// Unit: years. Range: up to 10,000 increasing times at least 1e-6 apart, from 1e-6 to the maturity.
    times: Option<Vec<f64>>,
    /// The coupon at each time. Unit: money. Range: one a time, from -1e15 to 1e15.
    amounts: Option<Vec<f64>>,
    /// When the first of the amounts began to accrue; 0 if absent. Unit: years. Range: -200 to 0.
    accrual_start: Option<f64>,
    /// A coupon that is paid continuously; 0 if absent. Unit: money a year. Range: -1e15 to 1e15.
    running_rate: Option<f64>,
    /// Whether either default pays the part of the next dated coupon that has accrued; false if absent.
    accrued_at_default: Option<bool>,
}

impl CouponsInput {
    pub(super) fn build(&self) -> Result<Coupons> {
        Coupons::builder()
            .maybe_amount(self.amount)
            .maybe_payments_per_year(self.payments_per_year)
            .maybe_times(self.times.clone())
            .maybe_amounts(self.amounts.clone())
            .maybe_accrual_start(self.accrual_start)
            .maybe_running_rate(self.running_rate)
            .maybe_accrued_at_default(self.accrued_at_default)
            .build()
    }

    /// What is valid, but probably not meant.
    pub(super) fn warning(&self) -> Option<&'static str> {
        let is_dated =
            self.amount.is_some() || self.times.as_ref().is_some_and(|own| !own.is_empty());
        let accrues = self.accrued_at_default == Some(true);
        if accrues && !is_dated {
            Some("coupons.accrued_at_default has no effect, since there are no dated coupons")
        } else if !accrues && self.accrual_start.is_some() {
            Some("coupons.accrual_start has no effect unless accrued_at_default is true")
        } else {
            None
        }
    }
}
