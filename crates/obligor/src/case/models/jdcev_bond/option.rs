//! The tables `option` and `smile`.

use obligor_core::{Error, Result, check};
use obligor_jdcev_bond::{Date, OptionKind, ShareOption};
use schemars::JsonSchema;
use serde::Deserialize;

use super::moment::Moment;
use crate::case::Inside;

/// The most strikes of a smile, and the most maturities.
const MOST_POINTS: usize = 100;

/// A call or a put on one share, which a default sends to zero.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "JdcevOption")]
pub(super) struct OptionInput {
    /// Whether it buys the share or sells it.
    kind: KindInput,
    /// What is paid for the share. Unit: money. Range: 1e-15 to 1e15.
    strike: f64,
    /// When it expires: a time, a tenor such as 6M, or a date.
    /// Unit: years or date. Range: above 0 and at most 200 years.
    maturity: Moment,
    /// When it may be used; european if absent.
    exercise: Option<StyleInput>,
    /// A price of a European option, whose implied volatility is then reported.
    /// Unit: money. Range: a price that some volatility gives.
    pub(super) market_price: Option<f64>,
}

/// The side of an option.
#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "JdcevOptionKind")]
pub(super) enum KindInput {
    /// The right to buy.
    Call,
    /// The right to sell. After a default it pays its strike.
    Put,
}

/// When an option may be used.
#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "JdcevExerciseStyle")]
enum StyleInput {
    /// At maturity.
    European,
    /// At any time until then.
    American,
}

/// Where to report the prices and implied volatilities of European options.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "JdcevSmileAxes")]
pub(super) struct SmileInput {
    /// The strikes, one for each row. Unit: money. Range: 1 to 100 strikes, from 1e-15 to 1e15.
    pub(super) strikes: Vec<f64>,
    /// The maturities, one for each column; that of the case's option if absent.
    /// Unit: years or date. Range: 1 to 100 times, above 0 and at most 200 years.
    maturities: Option<Vec<Moment>>,
}

impl From<KindInput> for OptionKind {
    fn from(kind: KindInput) -> Self {
        match kind {
            KindInput::Call => Self::Call,
            KindInput::Put => Self::Put,
        }
    }
}

impl OptionInput {
    pub(super) fn build(&self, today: Option<Date>) -> Result<ShareOption> {
        let american = matches!(self.exercise, Some(StyleInput::American));
        if let Some(price) = self.market_price.filter(|_| american) {
            return Err(Error::input("market_price", price, "one only for a European option"));
        }
        ShareOption::builder()
            .kind(self.kind.into())
            .strike(self.strike)
            .maturity(self.maturity.years_from(today).inside("maturity")?)
            .american(american)
            .build()
    }
}

impl SmileInput {
    /// The maturities in years, given the case's own `option` if it has one.
    pub(super) fn maturities(
        &self,
        option: Option<&ShareOption>,
        today: Option<Date>,
    ) -> Result<Vec<f64>> {
        check::length("strikes", &self.strikes, 1..=MOST_POINTS)?;
        check::each("strikes", &self.strikes, check::price)?;
        let Some(maturities) = &self.maturities else {
            let missing =
                || Error::input("maturities", "nothing", "a list, since there is no option");
            return Ok(vec![option.ok_or_else(missing)?.maturity()]);
        };
        check::length("maturities", maturities, 1..=MOST_POINTS)?;
        let years = |(index, own): (usize, &Moment)| {
            let years = own.years_from(today).and_then(|years| check::maturity("", years));
            years.inside(format_args!("maturities[{index}]"))
        };
        maturities.iter().enumerate().map(years).collect()
    }
}
