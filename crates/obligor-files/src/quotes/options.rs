//! The options on one share, in a long table or in a grid of strikes by maturities.

use obligor::Result;
use obligor::internal::squashed;
use serde_json::{Value, json};

use super::columns::{Headings, QuoteColumn, Role};
use super::points::{Point, Points};
use super::sheet::Sheet;
use crate::message::Remark;
use crate::table::{Row, Unit};

pub(super) const OPTION_HEADINGS: [Headings; 10] = [
    (
        Role::Maturity,
        "maturity",
        &["expiry", "expirydate", "expiration", "expirationdate", "expdate", "exdate"],
    ),
    (
        Role::Volatility,
        "implied_volatility",
        &[
            "impliedvolatility",
            "impliedvol",
            "implvolatility",
            "implvol",
            "iv",
            "ivol",
            "midiv",
            "ivmid",
            "midvol",
            "volatility",
            "vol",
            "atmvol",
            "atmvolatility",
            "atmiv",
        ],
    ),
    (
        Role::Price,
        "price",
        &[
            "price",
            "optionprice",
            "midprice",
            "mid",
            "premium",
            "mark",
            "settlementprice",
            "settle",
            "lastprice",
            "last",
        ],
    ),
    (Role::Strike, "strike", &["strike", "strikeprice", "exerciseprice", "strikes", "k"]),
    (Role::Moneyness, "moneyness", &["moneyness", "spotmoneyness", "relativestrike"]),
    (
        Role::Kind,
        "kind",
        &["kind", "callput", "putcall", "optiontype", "cp", "pc", "cpflag", "right", "type"],
    ),
    (
        Role::Spot,
        "spot",
        &["spot", "spotprice", "underlyingprice", "shareprice", "stockprice", "underlyinglast"],
    ),
    (Role::DividendYield, "dividend_yield", &["dividendyield", "divyield"]),
    (Role::Issuer, "issuer", &["issuer", "underlying", "underlyingsymbol", "ticker", "symbol"]),
    (Role::Date, "date", &[]),
];
/// What a strike's cell may say in place of the forward.
const AT_THE_MONEY: [&str; 4] = ["atm", "atmf", "forward", "atthemoney"];

impl Points {
    /// Adds the options of one `row`.
    pub(super) fn add_options(
        &mut self,
        sheet: &Sheet,
        row: &Row,
        source: &str,
        remarks: &mut Vec<Remark>,
    ) -> Result<()> {
        let filled = || sheet.columns.iter().filter(|own| !own.column.cell(row).is_empty());
        let is_read = |own: &&QuoteColumn| {
            own.role.is_option_level() && !filled().any(|other| other.outranks(own))
        };
        if !filled().any(|own| is_read(&own)) {
            remarks.push(Remark::new(source, "the row has no quote"));
            return Ok(());
        }
        let mut terms = json!({});
        let is_strike = |own: &&QuoteColumn| own.role.rivals(Role::Strike);
        // A gap in a column of strikes must not pass for the forward.
        if let Some(own) = filled().find(is_strike).or_else(|| sheet.columns.iter().find(is_strike))
        {
            own.write_strike(row, &mut terms)?;
        }
        if let Some(own) = filled().find(|own| own.role == Role::Kind) {
            terms["kind"] = own.kind(row)?.into();
        }
        for own in filled().filter(is_read) {
            let mut point = Point::read(sheet, row, own, source)?;
            for (key, term) in terms.as_object().into_iter().flatten() {
                point.entry[key] = term.clone();
            }
            self.options.push(point);
        }
        Ok(())
    }
}

impl QuoteColumn {
    /// A strike in per cent is a moneyness, and one at the money is left out.
    fn write_strike(&self, row: &Row, terms: &mut Value) -> Result<()> {
        let cell = self.column.cell(row);
        if cell.is_empty() {
            return Err(self.refusal(row, "a number, or ATM for the forward"));
        }
        let text = cell.text();
        if !AT_THE_MONEY.contains(&&*squashed(&text)) {
            let in_per_cent = text.contains('%') || self.column.unit == Some(Unit::Percent);
            let role = if in_per_cent { Role::Moneyness } else { self.role };
            terms[role.field()] = self.number(row)?.into();
        }
        Ok(())
    }

    fn kind(&self, row: &Row) -> Result<&'static str> {
        match &*squashed(&self.column.cell(row).text()) {
            "call" | "calls" | "c" => Ok("call"),
            "put" | "puts" | "p" => Ok("put"),
            _ => Err(self.refusal(row, "call or put")),
        }
    }
}
