//! The swaps, rates and options in the rows of one curve.

use std::collections::BTreeMap;

use jiff::civil::Date;
use obligor::{Error, Result};
use obligor_dates::tenor_in_years;
use serde_json::{Value, json};

use super::columns::{QuoteColumn, Role, Wanted};
use super::sheet::Sheet;
use crate::message::{Refusal, Remark, quoted};
use crate::table::{Century, Compounding, Quantity, Row};

/// One entry of a market's list, and where it was written.
#[derive(Debug, Clone)]
pub(super) struct Point {
    pub(super) entry: Value,
    pub(super) source: String,
    /// Those of its maturity and its number.
    pub(super) headings: [String; 2],
}

impl Point {
    /// The one in a `row`'s cell of a `quoted` column.
    pub(super) fn read(
        sheet: &Sheet,
        row: &Row,
        quoted: &QuoteColumn,
        source: &str,
    ) -> Result<Self> {
        let long = sheet.column(Role::Maturity);
        let maturity = match long {
            Some(column) => column.maturity(row, quoted.role)?,
            None => quoted.tenor.into(),
        };
        let headings = [long.unwrap_or(quoted), quoted].map(|own| own.column.heading.text.clone());
        Ok(Self { entry: quoted.entry(row, maturity)?, source: source.into(), headings })
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Points {
    pub(super) quotes: Vec<Point>,
    pub(super) curve: Vec<Point>,
    pub(super) options: Vec<Point>,
    /// What all the rows share, such as the recovery, by its field. Each comes with its source.
    pub(super) common: BTreeMap<&'static str, (f64, String)>,
    /// One for each row that could not be read.
    pub(super) refusals: Vec<Refusal>,
}

impl Points {
    pub(super) fn read(sheet: &Sheet, rows: &[&Row], remarks: &mut Vec<Remark>) -> Self {
        let mut points = Self::default();
        for row in rows {
            let source = sheet.table.at(row.line);
            if let Err(error) = points.add(sheet, row, &source, remarks) {
                points.refusals.push(Refusal::new(source, error));
            }
        }
        points
    }

    /// Drops a discount factor of 1 for `today`, with which many curves start. It says nothing.
    pub(super) fn without_origin(mut self, today: Option<Date>) -> Self {
        let is_now = |maturity: &Value| {
            maturity == 0.0 || today.is_some_and(|day| *maturity == day.to_string())
        };
        self.curve
            .retain(|own| !(own.entry["discount_factor"] == 1.0 && is_now(&own.entry["maturity"])));
        self
    }

    fn add(
        &mut self,
        sheet: &Sheet,
        row: &Row,
        source: &str,
        remarks: &mut Vec<Remark>,
    ) -> Result<()> {
        row.misfit.clone().map_or(Ok(()), Err)?;
        let filled = || sheet.columns.iter().filter(|own| !own.column.cell(row).is_empty());
        let in_role = |role: Role| filled().find(|own| own.role == role);
        for own in [Role::Recovery, Role::Spot, Role::DividendYield].into_iter().filter_map(in_role)
        {
            let (field, number) = (own.role.field(), own.number(row)?);
            let (first, _) = self.common.entry(field).or_insert((number, source.into()));
            if *first != number {
                return Err(Error::input(
                    field,
                    number,
                    format_args!("{first}, as in the curve's other rows"),
                ));
            }
        }
        if sheet.wanted == Wanted::Options {
            return self.add_options(sheet, row, source, remarks);
        }
        let long = sheet.column(Role::Maturity);
        for own in filled().filter(|own| own.role.is_level() || own.role.is_rate()) {
            if filled().any(|other| other.outranks(own)) {
                continue;
            }
            let mut point = Point::read(sheet, row, own, source)?;
            if let (Some(coupon), Role::QuotedSpread | Role::Upfront) =
                (in_role(Role::Coupon), own.role)
            {
                point.entry["coupon"] = coupon.number(row)?.into();
            }
            let list = if own.role.is_level() { &mut self.quotes } else { &mut self.curve };
            list.push(point);
        }
        let is_wanted = if sheet.columns.iter().any(|own| own.role.is_level()) {
            Role::is_level
        } else {
            Role::is_rate
        };
        if long.is_some() && !filled().any(|own| is_wanted(own.role)) {
            remarks.push(Remark::new(source, "the row has no quote"));
        }
        Ok(())
    }
}

impl QuoteColumn {
    /// Whether both give one kind of number for one tenor, and this is the one to be read.
    pub(super) fn outranks(&self, other: &Self) -> bool {
        self.role.rivals(other.role) && self.tenor == other.tenor && self.role < other.role
    }

    /// A spread or an upfront is plausible in any unit, so it must state one.
    pub(super) fn check_has_unit(&self, number: Quantity) -> Result<()> {
        if !(self.role.is_level() && number.is_bare && number.value != 0.0) {
            return Ok(());
        }
        let expected = format!(
            "a unit in the heading or the cell, or --unit {}=bp, percent or decimal",
            self.role.field()
        );
        Err(Error::input(
            &self.column.heading.text,
            format_args!("{} with no unit", number.value),
            expected,
        ))
    }

    /// An `error` about one column of a wide file, with advice that serves all of them.
    pub(super) fn for_all_tenors(&self, error: Error) -> Error {
        match error {
            Error::Input(own) if self.tenor.is_some() => {
                let for_all = format!("--unit {}=percent", self.role.field());
                Error::input(
                    own.field(),
                    own.found(),
                    own.expected().replace(&self.column.flag("percent"), &for_all),
                )
            }
            other => other,
        }
    }

    pub(super) fn refusal(&self, row: &Row, expected: &str) -> Error {
        let cell = self.column.cell(row);
        let found = if cell.is_blank() { "nothing".into() } else { quoted(&cell.text()) };
        Error::input(&self.column.heading.text, found, expected)
    }

    pub(super) fn number(&self, row: &Row) -> Result<f64> {
        let number = self.column.number(self.column.cell(row));
        let number = number.map_err(|error| error.inside(&self.column.heading.text))?;
        let number = number.ok_or_else(|| self.refusal(row, "a number"))?;
        if matches!(self.role, Role::Spread | Role::QuotedSpread)
            && !(0.0..=100.0).contains(&number.value)
        {
            let (heading, cell) = (&self.column.heading.text, self.column.cell(row));
            return Err(Error::input(heading, cell.text(), "from 0 to 1000000 basis points"));
        }
        self.check_has_unit(number).map(|()| number.value)
    }

    /// In years, or a date, for a number in this `role`.
    fn maturity(&self, row: &Row, role: Role) -> Result<Value> {
        let cell = self.column.cell(row);
        let text = cell.text().replace(',', ".");
        // The ECB's codes give the kind of rate before the tenor.
        let code = match role {
            Role::ZeroRate => "SR_",
            Role::ParYield => "PY_",
            _ => "",
        };
        if let Some(years) = tenor_in_years(text.strip_prefix(code).unwrap_or(&text)) {
            return Ok(years.into());
        }
        let date = self.column.style.date(cell, Century::Usual);
        match date.map_err(|error| error.inside(&self.column.heading.text))? {
            Some(date) => Ok(date.to_string().into()),
            None => match self.number(row) {
                Ok(count) => {
                    Ok((count / self.column.unit.map_or(1.0, |unit| unit.per_year())).into())
                }
                Err(_) => Err(self.refusal(row, "years, a tenor such as 6M or 5Y, or a date")),
            },
        }
    }

    /// The entry of a market's list for this column's cell.
    fn entry(&self, row: &Row, maturity: Value) -> Result<Value> {
        let (number, mut entry) = (self.number(row)?, json!({"maturity": maturity}));
        entry[self.role.field()] = number.into();
        match (self.role, self.column.heading.compounding) {
            (Role::ZeroRate, Some(Compounding::PerYear(count))) => {
                entry["zero_rate"] =
                    (f64::from(count) * (number / f64::from(count)).ln_1p()).into();
            }
            (Role::ZeroRate, Some(Compounding::Simple)) => {
                let years = entry["maturity"]
                    .as_f64()
                    .ok_or_else(|| self.refusal(row, "a tenor beside a simple rate"))?;
                entry["zero_rate"] = ((number * years).ln_1p() / years).into();
            }
            (Role::ParYield, Some(Compounding::PerYear(count))) => {
                entry["coupons_per_year"] = count.into()
            }
            (Role::ParYield, Some(_)) => {
                return Err(self.refusal(row, "a par yield that has coupons"));
            }
            _ => {}
        }
        Ok(entry)
    }
}
