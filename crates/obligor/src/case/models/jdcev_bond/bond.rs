//! The table `bond`, in years or with dates.

use obligor_core::{Error, Result, check};
use obligor_jdcev_bond::{Bond, Date, DatedBond, DayCount, Exercise, Roll};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde_json::Value;

use super::conversion::ConversionInput;
use super::moment::{Moment, holidays, optional_date};
use crate::case::reader::{describe, number, read};
use crate::case::{Inside, schema};

/// A call's or a put's price is usually within these multiples of the face.
const USUAL_EXERCISE_PRICES: [f64; 2] = [0.2, 5.0];
/// A trigger within these multiples of the share's price.
const USUAL_TRIGGERS: [f64; 2] = [0.1, 20.0];
/// And a market price within these, for a face of 100.
const USUAL_MARKET_PRICES: [f64; 2] = [2.0, 400.0];

/// A coupon bond, with times in years or with dates.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "JdcevBond")]
pub(super) struct BondInput {
    /// The amount repaid at maturity. Unit: money. Range: above 0.
    face: f64,
    /// The coupons of a year, over the face. Unit: decimal a year. Range: at least 0.
    coupon_rate: f64,
    /// The number of coupons in a year.
    /// Unit: count. Range: 1 to 366; with dates, 1, 2, 3, 4, 6 or 12.
    coupons_per_year: usize,
    /// When the face is repaid: a time, a tenor such as 5Y, or a date.
    /// Unit: years or date. Range: above 0 and at most 200 years.
    maturity: Moment,
    /// The part of the face that is paid at default. Unit: share. Range: 0 to 1.
    pub(super) recovery: f64,
    /// When interest starts to accrue, which a bond with dates needs.
    /// Unit: date. Range: before the maturity.
    issue_date: Option<Moment>,
    /// The first coupon's date, for a long first period.
    /// Unit: date. Range: a regular coupon date after the issue.
    first_coupon: Option<Moment>,
    /// The last regular coupon's date, before a final period that is short or long.
    /// Unit: date. Range: after the issue, and no later than the maturity.
    last_coupon: Option<Moment>,
    /// How days are counted, which a bond with dates needs.
    day_count: Option<DayCountInput>,
    /// Whether each regular period pays the same, whatever its length; false if absent.
    equal_coupons: Option<bool>,
    /// Whether a last regular date at the end of its month puts every coupon on one; true if
    /// absent.
    end_of_month: Option<bool>,
    /// How a payment moves off a day that is not a business day; following if absent.
    roll: Option<RollInput>,
    /// The days besides Saturdays and Sundays on which nothing is paid.
    /// Unit: date. Range: dates, year first.
    holidays: Option<Vec<Moment>>,
    /// The delay from the valuation date to settlement; 0 if absent.
    /// Unit: business days. Range: 0 to 30.
    settlement_days: Option<usize>,
    /// A purchase that settles this long before a payment, or later, does not get that coupon.
    /// Unit: business days. Range: 0 to 30, and shorter than a period.
    ex_coupon_days: Option<usize>,
    /// The issuer's rights to redeem the bond early, up to 1,000.
    calls: Option<Vec<ExerciseInput>>,
    /// The holder's rights to sell the bond back, up to 1,000.
    puts: Option<Vec<ExerciseInput>>,
    /// The holder's right to exchange the bond for shares.
    conversion: Option<ConversionInput>,
    /// A clean price, whose yields and spreads are then reported.
    /// Unit: money per 100 of face. Range: 1e-15 to 1e15.
    market_price: Option<PriceInput>,
}

/// A call or a put, on one date or throughout a window.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "JdcevExercise")]
struct ExerciseInput {
    /// When the right can be used, if it has no window.
    /// Unit: years or date. Range: no later than the maturity.
    date: Option<Moment>,
    /// The start of the window. Unit: years or date. Range: no later than its end.
    from: Option<Moment>,
    /// The end of the window. Unit: years or date. Range: no later than the maturity.
    to: Option<Moment>,
    /// The clean price, or with a per cent sign a share of the face, such as "101%".
    /// Unit: money. Range: above 0.
    price: PriceInput,
    /// The least share price at which a call is allowed. Unit: money. Range: 1e-15 to 1e15.
    trigger: Option<f64>,
}

/// A number, or with a per cent sign a share of the face.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline)]
struct PriceInput(#[schemars(schema_with = "schema::text_or_number")] Value);

/// A convention for counting days.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(rename = "JdcevDayCount")]
struct DayCountInput(#[schemars(schema_with = "day_counts")] Value);

fn day_counts(_: &mut SchemaGenerator) -> Schema {
    let names = json_schema!({"type": "string", "enum": DayCount::names()});
    json_schema!({"anyOf": [names, {"type": "object", "properties": {"kind": names}, "required": ["kind"]}]})
}

/// How a payment moves off a day that is not a business day.
#[derive(Deserialize, JsonSchema, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind", rename = "JdcevRoll")]
enum RollInput {
    /// It does not move.
    Unadjusted,
    /// To the next business day.
    Following,
    /// To the next business day, or the one before if that is in another month.
    ModifiedFollowing,
    /// To the business day before.
    Preceding,
}

/// A bond, and what its case says beside its terms.
pub(super) struct Holding {
    pub(super) bond: Bond,
    /// Only if it is after the valuation date.
    pub(super) settlement_date: Option<Date>,
    /// Clean, in the money of the face.
    pub(super) market_price: Option<f64>,
    pub(super) has_conversion: bool,
    pub(super) warnings: Vec<String>,
}

impl PriceInput {
    /// The number before the per cent sign, if there is one.
    fn per_cent(&self) -> Option<f64> {
        number(&self.0.as_str()?.trim().strip_suffix('%')?.into())
    }

    fn in_money(&self, face: f64) -> Result<f64> {
        self.per_cent().map_or_else(|| read(&self.0, &[]), |share| Ok(share * face / 100.0))
    }

    /// Why this is an unlikely price for a call or a put, if it is one.
    fn doubt(&self, face: f64) -> Option<String> {
        let [low, high] = USUAL_EXERCISE_PRICES.map(|multiple| multiple * face);
        let price = self.in_money(face).ok().filter(|price| !(low..=high).contains(price))?;
        Some(match self.per_cent() {
            Some(share) => format!("{share}% of the face is the whole price; par is \"100%\""),
            None => format!(
                "{price} is in money, and the face is {face}; \
                 for a share of the face, write it as \"101%\""
            ),
        })
    }

    fn per_hundred(&self) -> Result<f64> {
        check::price("", self.per_cent().map_or_else(|| read(&self.0, &[]), Ok)?)
    }
}

impl DayCountInput {
    /// Like any kind, it may stand in a table of its own.
    fn name(&self) -> Result<&str> {
        let only_kind = self.0.as_object().filter(|table| table.len() == 1).and(self.0.get("kind"));
        only_kind.unwrap_or(&self.0).as_str().ok_or_else(|| {
            Error::input(
                "",
                describe(&self.0),
                format_args!("one of {}", DayCount::names().join(", ")),
            )
        })
    }
}

impl BondInput {
    pub(super) fn build(&self, today: Option<Date>, spot: f64) -> Result<Holding> {
        let (bond, settlement_date) = if self.maturity.looks_like_date() {
            let dated = self.dated().inside("bond")?;
            let today = today.ok_or_else(|| {
                Error::input(
                    "valuation_date",
                    "nothing",
                    "a date, since the bond's maturity is one",
                )
            })?;
            (dated.on(today)?, Some(dated.settlement_date(today)).filter(|&date| date > today))
        } else {
            (self.in_years().inside("bond")?, None)
        };
        let per_hundred = self.market_price.as_ref().map(PriceInput::per_hundred).transpose();
        let per_hundred = per_hundred.inside("bond.market_price")?;
        let mut warnings = self.warnings(per_hundred);
        warnings.extend(self.share_warnings(spot));
        Ok(Holding {
            bond,
            settlement_date,
            market_price: per_hundred.map(|price| price * self.face / 100.0),
            has_conversion: self.conversion.is_some(),
            warnings,
        })
    }

    fn warnings(&self, market_price: Option<f64>) -> Vec<String> {
        let (mut warnings, face) = (Vec::new(), self.face);
        for (list, rights) in [("calls", &self.calls), ("puts", &self.puts)] {
            let doubt = |(index, right): (usize, &ExerciseInput)| {
                Some(format!("bond.{list}[{index}].price: {}", right.price.doubt(face)?))
            };
            warnings.extend(rights.iter().flatten().enumerate().find_map(doubt));
        }
        let [low, high] = USUAL_MARKET_PRICES;
        warnings.extend(market_price.filter(|price| !(low..=high).contains(price)).map(|price| {
            format!("bond.market_price: {price} is read as a price for a face of 100, so it is {price} per cent")
        }));
        let name = self.day_count.as_ref().and_then(|own| own.name().ok()).unwrap_or_default();
        warnings.extend(DayCount::from_loose_name(name).map(|usual| {
            format!(
                "bond.day_count: {name:?} names more than one convention, and is read as {}",
                usual.name()
            )
        }));
        warnings
    }

    /// Why the terms that depend on the share are unlikely, if it is at `spot`.
    fn share_warnings(&self, spot: f64) -> impl Iterator<Item = String> {
        let doubt = |(index, call): (usize, &ExerciseInput)| {
            let [low, high] = USUAL_TRIGGERS.map(|multiple| multiple * spot);
            let trigger = call.trigger.filter(|trigger| !(low..=high).contains(trigger))?;
            Some(format!(
                "bond.calls[{index}].trigger: {trigger} is read as a price of the share, which is at {spot}"
            ))
        };
        let of_ratio = self.conversion.as_ref().and_then(|own| own.doubt(self.face, spot));
        of_ratio.into_iter().chain(self.calls.iter().flatten().enumerate().find_map(doubt))
    }

    fn rights<T: Copy + PartialOrd + std::fmt::Debug>(
        &self,
        list: &str,
        inputs: Option<&[ExerciseInput]>,
        moment: fn(&Moment) -> Result<T>,
    ) -> Result<Vec<Exercise<T>>> {
        let right = |ExerciseInput { date, from, to, price, trigger }: &ExerciseInput| {
            let price = price.in_money(self.face).inside("price")?;
            let right = match (date, from, to) {
                (Some(date), None, None) => Ok(Exercise::on(moment(date).inside("date")?, price)),
                (None, Some(from), Some(to)) => Ok(Exercise::between(
                    moment(from).inside("from")?,
                    moment(to).inside("to")?,
                    price,
                )),
                _ => Err(Error::input(
                    "",
                    "some other mix of keys",
                    "a price with either date, or from and to",
                )),
            }?;
            Ok(trigger.map_or(right, |trigger| right.with_trigger(trigger)))
        };
        let inputs = inputs.unwrap_or_default().iter().enumerate();
        inputs.map(|(index, input)| right(input).inside(format_args!("{list}[{index}]"))).collect()
    }

    fn in_years(&self) -> Result<Bond> {
        let of_dates = [
            ("issue_date", self.issue_date.is_some()),
            ("first_coupon", self.first_coupon.is_some()),
            ("last_coupon", self.last_coupon.is_some()),
            ("day_count", self.day_count.is_some()),
            ("equal_coupons", self.equal_coupons.is_some()),
            ("end_of_month", self.end_of_month.is_some()),
            ("roll", self.roll.is_some()),
            ("holidays", self.holidays.is_some()),
            ("settlement_days", self.settlement_days.is_some()),
            ("ex_coupon_days", self.ex_coupon_days.is_some()),
        ];
        if let Some((key, _)) = of_dates.into_iter().find(|own| own.1) {
            let expected = format!("a date such as 2030-04-03, since {key} is given");
            return Err(Error::input("maturity", describe(&self.maturity.0), expected));
        }
        Bond::builder()
            .face(self.face)
            .coupon_rate(self.coupon_rate)
            .coupons_per_year(self.coupons_per_year)
            .maturity(self.maturity.years().inside("maturity")?)
            .recovery(self.recovery)
            .calls(self.rights("calls", self.calls.as_deref(), Moment::years)?)
            .puts(self.rights("puts", self.puts.as_deref(), Moment::years)?)
            .maybe_conversion(
                self.conversion
                    .as_ref()
                    .map(|own| own.build(self.face, Moment::years))
                    .transpose()?,
            )
            .build()
    }

    fn dated(&self) -> Result<DatedBond> {
        let missing =
            |key: &str| Error::input(key, "nothing", "a value, since the maturity is a date");
        let maturity = self.maturity.date().inside("maturity")?;
        let issue_date = optional_date("issue_date", self.issue_date.as_ref())?;
        let issue_date = issue_date.ok_or_else(|| missing("issue_date"))?;
        let day_count = self.day_count.as_ref().ok_or_else(|| missing("day_count"))?;
        DatedBond::builder()
            .face(self.face)
            .coupon_rate(self.coupon_rate)
            .coupons_per_year(self.coupons_per_year)
            .maturity(maturity)
            .issue_date(issue_date)
            .maybe_first_coupon(optional_date("first_coupon", self.first_coupon.as_ref())?)
            .maybe_last_coupon(optional_date("last_coupon", self.last_coupon.as_ref())?)
            .day_count(day_count.name().and_then(DayCount::from_name).inside("day_count")?)
            .maybe_equal_coupons(self.equal_coupons)
            .maybe_end_of_month(self.end_of_month)
            .maybe_roll(self.roll.map(|roll| match roll {
                RollInput::Unadjusted => Roll::Unadjusted,
                RollInput::Following => Roll::Following,
                RollInput::ModifiedFollowing => Roll::ModifiedFollowing,
                RollInput::Preceding => Roll::Preceding,
            }))
            .holidays(holidays(self.holidays.as_deref())?)
            .maybe_settlement_days(self.settlement_days)
            .maybe_ex_coupon_days(self.ex_coupon_days)
            .recovery(self.recovery)
            .calls(self.rights("calls", self.calls.as_deref(), Moment::date)?)
            .puts(self.rights("puts", self.puts.as_deref(), Moment::date)?)
            .maybe_conversion(
                self.conversion
                    .as_ref()
                    .map(|own| own.build(self.face, Moment::date))
                    .transpose()?,
            )
            .build()
    }
}
