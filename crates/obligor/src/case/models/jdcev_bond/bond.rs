//! The table `bond`, in years or with dates.

use obligor_core::{Error, Result};
use obligor_jdcev_bond::{Bond, Date, DatedBond, DayCount, Exercise, Roll};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use crate::case::reader::{describe, read};
use crate::case::{Inside, schema};

#[derive(Deserialize, JsonSchema)]
pub(super) struct BondInput {
    face: f64,
    coupon_rate: f64,
    coupons_per_year: usize,
    maturity: Moment,
    pub(super) recovery: f64,
    issue_date: Option<Moment>,
    first_coupon: Option<Moment>,
    day_count: Option<DayCountInput>,
    end_of_month: Option<bool>,
    roll: Option<RollInput>,
    holidays: Option<Vec<Moment>>,
    calls: Option<Vec<ExerciseInput>>,
    puts: Option<Vec<ExerciseInput>>,
}

/// A date, or in a bond with no dates a time in years.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
pub(super) struct Moment(#[schemars(schema_with = "schema::date_or_number")] Value);

#[derive(Deserialize, JsonSchema)]
struct ExerciseInput {
    date: Option<Moment>,
    from: Option<Moment>,
    to: Option<Moment>,
    price: f64,
}

#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[schemars(tag = "kind")]
enum DayCountInput {
    #[serde(rename = "30/360")]
    Thirty360,
    #[serde(rename = "act/360")]
    Actual360,
    #[serde(rename = "act/365f")]
    Actual365Fixed,
    #[serde(rename = "act/act-icma")]
    ActualActualIcma,
}

#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum RollInput {
    Unadjusted,
    Following,
    ModifiedFollowing,
    Preceding,
}

impl Moment {
    fn date(&self) -> Result<Date> {
        let date = self.0.as_str().and_then(|text| text.parse().ok());
        date.ok_or_else(|| {
            Error::input("", describe(&self.0), "a date written year first, such as 2030-04-03")
        })
    }

    fn years(&self) -> Result<f64> {
        read(&self.0, &[]).map_err(|_| {
            Error::input(
                "",
                describe(&self.0),
                "a finite time in years; dates need a maturity that is a date",
            )
        })
    }
}

fn rights<T: Copy + PartialOrd + std::fmt::Debug>(
    list: &str,
    inputs: Option<&[ExerciseInput]>,
    moment: fn(&Moment) -> Result<T>,
) -> Result<Vec<Exercise<T>>> {
    let right = |input: &ExerciseInput| match input {
        ExerciseInput { date: Some(date), from: None, to: None, price } => {
            Ok(Exercise::on(moment(date).inside("date")?, *price))
        }
        ExerciseInput { date: None, from: Some(from), to: Some(to), price } => {
            Ok(Exercise::between(moment(from).inside("from")?, moment(to).inside("to")?, *price))
        }
        _ => Err(Error::input(
            "",
            "some other mix of keys",
            "a price with either date, or from and to",
        )),
    };
    inputs
        .unwrap_or_default()
        .iter()
        .enumerate()
        .map(|(index, input)| right(input).inside(format_args!("{list}[{index}]")))
        .collect()
}

impl BondInput {
    pub(super) fn build(&self, valuation_date: Option<&Moment>) -> Result<Bond> {
        let today = valuation_date.map(Moment::date).transpose().inside("valuation_date")?;
        if !self
            .maturity
            .0
            .as_str()
            .is_some_and(|text| text.contains(['-', '/']) && !text.starts_with('-'))
        {
            return self.in_years().inside("bond");
        }
        let dated = self.dated().inside("bond")?;
        dated.on(today.ok_or_else(|| {
            Error::input("valuation_date", "nothing", "a date, since the bond's maturity is one")
        })?)
    }

    fn in_years(&self) -> Result<Bond> {
        let of_dates = [
            ("issue_date", self.issue_date.is_some()),
            ("first_coupon", self.first_coupon.is_some()),
            ("day_count", self.day_count.is_some()),
            ("end_of_month", self.end_of_month.is_some()),
            ("roll", self.roll.is_some()),
            ("holidays", self.holidays.is_some()),
        ];
        if let Some((key, _)) = of_dates.into_iter().find(|own| own.1) {
            return Err(Error::input(
                "maturity",
                describe(&self.maturity.0),
                format_args!("a date such as 2030-04-03, since {key} is given"),
            ));
        }
        Bond::builder()
            .face(self.face)
            .coupon_rate(self.coupon_rate)
            .coupons_per_year(self.coupons_per_year)
            .maturity(read(&self.maturity.0, &[]).inside("maturity")?)
            .recovery(self.recovery)
            .calls(rights("calls", self.calls.as_deref(), Moment::years)?)
            .puts(rights("puts", self.puts.as_deref(), Moment::years)?)
            .build()
    }

    fn dated(&self) -> Result<DatedBond> {
        let missing =
            |key: &str| Error::input(key, "nothing", "a value, since the maturity is a date");
        let holiday =
            |(index, day): (usize, &Moment)| day.date().inside(format_args!("holidays[{index}]"));
        DatedBond::builder()
            .face(self.face)
            .coupon_rate(self.coupon_rate)
            .coupons_per_year(self.coupons_per_year)
            .maturity(self.maturity.date().inside("maturity")?)
            .issue_date(
                self.issue_date
                    .as_ref()
                    .ok_or_else(|| missing("issue_date"))?
                    .date()
                    .inside("issue_date")?,
            )
            .maybe_first_coupon(
                self.first_coupon.as_ref().map(Moment::date).transpose().inside("first_coupon")?,
            )
            .day_count(match self.day_count.ok_or_else(|| missing("day_count"))? {
                DayCountInput::Thirty360 => DayCount::Thirty360,
                DayCountInput::Actual360 => DayCount::Actual360,
                DayCountInput::Actual365Fixed => DayCount::Actual365Fixed,
                DayCountInput::ActualActualIcma => DayCount::ActualActualIcma,
            })
            .maybe_end_of_month(self.end_of_month)
            .maybe_roll(self.roll.map(|roll| match roll {
                RollInput::Unadjusted => Roll::Unadjusted,
                RollInput::Following => Roll::Following,
                RollInput::ModifiedFollowing => Roll::ModifiedFollowing,
                RollInput::Preceding => Roll::Preceding,
            }))
            .holidays(
                self.holidays
                    .iter()
                    .flatten()
                    .enumerate()
                    .map(holiday)
                    .collect::<Result<Vec<_>>>()?,
            )
            .recovery(self.recovery)
            .calls(rights("calls", self.calls.as_deref(), Moment::date)?)
            .puts(rights("puts", self.puts.as_deref(), Moment::date)?)
            .build()
    }
}
