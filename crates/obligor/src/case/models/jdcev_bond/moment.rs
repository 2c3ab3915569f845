//! Dates, and times in years.

use obligor_core::{Error, Result};
use obligor_dates::{Date, tenor_in_years, years_between};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use crate::case::reader::{describe, number};
use crate::case::{Inside, schema};

/// A date, or else a time in years or a tenor such as "5Y".
#[derive(Deserialize, JsonSchema, Clone)]
#[serde(transparent)]
#[schemars(rename = "JdcevMoment")]
pub(super) struct Moment(#[schemars(schema_with = "schema::date_or_number")] pub(super) Value);

impl Moment {
    /// Whether it was meant as a date, even if it is a bad one.
    pub(super) fn looks_like_date(&self) -> bool {
        let has_marks = |text: &str| text.contains(['-', '/']) && !text.starts_with('-');
        self.0.as_str().is_some_and(has_marks) && self.years().is_err()
    }

    pub(super) fn date(&self) -> Result<Date> {
        let date = self.0.as_str().and_then(|text| text.parse().ok());
        date.ok_or_else(|| {
            Error::input("", describe(&self.0), "a date written year first, such as 2030-04-03")
        })
    }

    pub(super) fn years(&self) -> Result<f64> {
        number(&self.0).or_else(|| tenor_in_years(self.0.as_str()?)).ok_or_else(|| {
            let expected = "a finite time in years, or a tenor such as 5Y; dates need a maturity that is a date";
            Error::input("", describe(&self.0), expected)
        })
    }

    /// The model's time, of a date too.
    pub(super) fn years_from(&self, today: Option<Date>) -> Result<f64> {
        if !self.looks_like_date() {
            return self.years();
        }
        let expected = "a time in years or a tenor, since the case has no valuation_date";
        let today = today.ok_or_else(|| Error::input("", describe(&self.0), expected))?;
        match self.date()? {
            date if date > today => Ok(years_between(today, date)),
            date => Err(Error::input(
                "",
                date,
                format_args!("a date after the valuation_date, {today}"),
            )),
        }
    }
}

/// The date in an optional `field`.
pub(super) fn optional_date(field: &str, moment: Option<&Moment>) -> Result<Option<Date>> {
    moment.map(Moment::date).transpose().inside(field)
}

pub(super) fn holidays(list: Option<&[Moment]>) -> Result<Vec<Date>> {
    let holiday =
        |(index, day): (usize, &Moment)| day.date().inside(format_args!("holidays[{index}]"));
    list.unwrap_or_default().iter().enumerate().map(holiday).collect()
}
