//! The table `cds`.

use obligor_core::{Error, Result};
use obligor_jdcev_bond::{Cds, Date, StandardSwapSchedule};
use schemars::JsonSchema;
use serde::Deserialize;

use super::moment::{Moment, holidays};
use crate::case::Inside;

const QUARTERLY: usize = 4;

/// A credit default swap.
#[derive(Deserialize, JsonSchema, Clone)]
#[schemars(rename = "JdcevCds")]
pub(super) struct CdsInput {
    /// When protection ends: a time, a tenor such as 5Y, or a date.
    /// Unit: years or date. Range: above 0 and at most 200 years.
    pub(super) maturity: Option<Moment>,
    /// The number of premiums in a year, which a plain swap needs.
    /// Unit: count. Range: 1 to 366; 4 if the convention is isda.
    payments_per_year: Option<usize>,
    /// The part of the notional that is recovered at default. Unit: share. Range: 0 to 1.
    pub(super) recovery: f64,
    /// The swap's conventions; plain if absent.
    convention: Option<ConventionInput>,
    /// A fixed premium, for which the upfront is then reported.
    /// Unit: decimal a year. Range: 0 to 100.
    pub(super) coupon: Option<f64>,
    /// The amount that is protected; 1 if absent. Unit: money. Range: 1e-15 to 1e15.
    notional: Option<f64>,
    /// The days besides weekends that are not business days, if the convention is isda.
    /// Unit: date. Range: dates, year first.
    holidays: Option<Vec<Moment>>,
}

/// The conventions of a swap.
#[derive(Deserialize, JsonSchema, Clone, Copy, PartialEq)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "JdcevCdsConvention")]
enum ConventionInput {
    /// Premiums at even intervals, counted back from maturity.
    Plain,
    /// The ISDA standard model, traded on the valuation date.
    Isda,
}

/// A swap, and what its case says beside its terms.
pub(super) struct Swap {
    pub(super) cds: Cds,
    /// Only for a standard swap.
    pub(super) maturity_date: Option<Date>,
}

impl CdsInput {
    /// The conventions of a case that has no table `cds`.
    pub(super) fn plain(recovery: f64) -> Self {
        Self {
            maturity: None,
            payments_per_year: Some(QUARTERLY),
            recovery,
            convention: None,
            coupon: None,
            notional: None,
            holidays: None,
        }
    }

    pub(super) fn is_standard(&self) -> bool {
        self.convention == Some(ConventionInput::Isda)
    }

    /// The swap on these terms, but of any `maturity` and `coupon`.
    pub(super) fn swap(
        &self,
        maturity: &Moment,
        coupon: Option<f64>,
        today: Option<Date>,
    ) -> Result<Swap> {
        if self.is_standard() {
            return self.standard(maturity, coupon, today);
        }
        if self.holidays.is_some() {
            return Err(Error::input(
                "holidays",
                "some for a plain swap",
                "them only if the convention is isda",
            ));
        }
        let per_year = self.payments_per_year.ok_or_else(|| {
            Error::input("payments_per_year", "nothing", "a value, unless the convention is isda")
        })?;
        let cds = Cds::builder()
            .maturity(maturity.years_from(today).inside("maturity")?)
            .payments_per_year(per_year)
            .recovery(self.recovery)
            .maybe_coupon(coupon)
            .maybe_notional(self.notional)
            .build()?;
        Ok(Swap { cds, maturity_date: None })
    }

    fn standard(
        &self,
        maturity: &Moment,
        coupon: Option<f64>,
        today: Option<Date>,
    ) -> Result<Swap> {
        if let Some(other) = self.payments_per_year.filter(|&own| own != QUARTERLY) {
            return Err(Error::input(
                "payments_per_year",
                other,
                "4 or nothing, since the convention is isda",
            ));
        }
        let today = today.ok_or_else(|| {
            Error::input("convention", "isda", "plain, since the case has no valuation_date")
        })?;
        let date = if maturity.looks_like_date() {
            maturity.date().inside("maturity")?
        } else {
            StandardSwapSchedule::maturity_of_tenor(today, maturity.years().inside("maturity")?)?
        };
        let cds = Cds::standard()
            .trade_date(today)
            .maturity(date)
            .recovery(self.recovery)
            .maybe_coupon(coupon)
            .maybe_notional(self.notional)
            .holidays(holidays(self.holidays.as_deref())?)
            .build()?;
        Ok(Swap { cds, maturity_date: Some(date) })
    }
}

impl Swap {
    /// A warning of a standard swap that does not end on a standard date.
    pub(super) fn warning(&self) -> Option<String> {
        let date = self.maturity_date.filter(|date| date.day() != 20 || date.month() % 3 != 0)?;
        Some(format!(
            "{date} is not a 20th of March, June, September or December, so the last period is odd"
        ))
    }
}
