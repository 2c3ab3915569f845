//! The leg that one row of a table of trades stands for.

use jiff::civil::Date;
use obligor::internal::squashed;
use obligor::{Error, Field, Result, Template};
use obligor_dates::{tenor_in_years, years_between};
use serde_json::{Value, json};

use crate::Options;
use crate::book::columns::{FieldColumn, Vocabulary};
use crate::message::{Refusal, Remark, listed, quoted};
use crate::table::skipped::Use;
use crate::table::{Cell, Century, Heading, Row, Table, Unit};

/// The headings of two columns that are no fields: one signs the quantity, and one completes the kind.
const SIDE: &[&str] = &["side", "buysell", "bs", "direction", "longshort", "boughtsold"];
const CALL_PUT: &[&str] = &["callput", "putcall", "cp", "pc", "optiontype"];
/// Words of a product's name that leave its kind as it is.
const PLAIN_WORDS: [&str; 5] = ["option", "european", "vanilla", "equity", "basket"];
const WITHOUT_STRIKE: [&str; 4] = ["cash", "lookback-call", "lookback-put", "formula"];

pub(super) fn is_qualifier(heading: &Heading) -> bool {
    [SIDE, CALL_PUT].iter().any(|names| names.contains(&&*squashed(&heading.name)))
}

/// A column that is no field of a leg, but changes one.
struct Qualifier {
    index: usize,
    heading: String,
}

impl Qualifier {
    /// The column that has one of these `names`, or that the user has given one.
    fn find(names: &[&str], table: &Table, options: &Options) -> Result<Option<Self>> {
        let is_named = |(_, heading): &(usize, &Heading)| {
            let name = options.field_of(heading).unwrap_or(&heading.name);
            !options.ignores(heading) && names.contains(&&*squashed(name))
        };
        let mut found = table.header.iter().enumerate().filter(is_named);
        match (found.next(), found.next()) {
            (Some((_, first)), Some((_, second))) => {
                let expected = format!("it or {}; --ignore passes over one", quoted(&first.text));
                Err(Error::input("", quoted(&second.text), expected))
            }
            (only, _) => Ok(only.map(|(index, own)| Self { index, heading: own.text.clone() })),
        }
    }
}

pub(super) struct LegReader {
    columns: Vec<FieldColumn>,
    side: Option<Qualifier>,
    call_put: Option<Qualifier>,
    kind: Field,
    /// The name of each of the case's assets, if it has one.
    assets: Vec<Option<String>>,
    valuation_date: Option<Date>,
    valuation_time: f64,
}

fn key(column: &FieldColumn) -> &str {
    column.path.rsplit('.').next().unwrap_or_default()
}

fn refusal(cell: &Cell, expected: impl std::fmt::Display) -> Error {
    let found = if cell.is_blank() { "nothing".into() } else { quoted(&cell.text()) };
    Error::input("", found, expected)
}

/// A product's name as the case would spell it, but for its hyphens.
fn spelt_out(product: &str) -> String {
    let words = product.split([' ', '-', '_']).map(squashed);
    let word = |word: String| match &*word {
        "c" | "calls" => "call".into(),
        "p" | "puts" => "put".into(),
        "f" | "fwd" | "forwards" => "forward".into(),
        "fee" | "payment" | "cashflow" => "cash".into(),
        _ => word,
    };
    words.filter(|word| !PLAIN_WORDS.contains(&word.as_str())).map(word).collect()
}

impl LegReader {
    /// The reader of a `table`'s rows, and remarks on the columns that it passes over.
    pub(super) fn new(
        table: &Table,
        vocabulary: &Vocabulary,
        case: &Template,
        options: &Options,
    ) -> Result<(Self, Vec<Remark>), Refusal> {
        let refuse = |error: Error| Refusal::new(table.at_header(), error);
        let side = Qualifier::find(SIDE, table, options).map_err(refuse)?;
        let call_put = Qualifier::find(CALL_PUT, table, options).map_err(refuse)?;
        let mut for_fields = options.clone();
        for_fields.ignore.extend(side.iter().chain(&call_put).map(|own| own.heading.clone()));
        let (columns, remarks) = vocabulary.columns(table, &for_fields)?;
        let paths: Vec<String> = columns.iter().map(|own| own.path.clone()).collect();
        options.check_names(&table.header, &paths)?;
        if call_put.is_none() && columns.iter().all(|own| key(own) != "kind") {
            let expected = "one such as Type or Product; --column HEADING=kind maps another";
            return Err(refuse(Error::input("", "no column for the kind of trade", expected)));
        }
        let tree = case.as_json();
        let assets =
            tree["assets"].as_array().map_or(std::slice::from_ref(&tree["asset"]), Vec::as_slice);
        let now = &tree["valuation_time"];
        let now = now.as_f64().or_else(|| now.as_str()?.trim().parse().ok());
        let reader = Self {
            columns,
            side,
            call_put,
            kind: case.field("payoff[0].kind").map_err(refuse)?,
            assets: assets.iter().map(|own| own["name"].as_str().map(Into::into)).collect(),
            valuation_date: tree["valuation_date"].as_str().and_then(|text| text.parse().ok()),
            valuation_time: now.unwrap_or(0.0),
        };
        Ok((reader, remarks))
    }

    /// Each field that has a column, with its heading.
    pub(super) fn headings(&self) -> Vec<(String, String)> {
        self.columns.iter().map(|own| (key(own).into(), own.column.heading.text.clone())).collect()
    }

    /// No column is given as a maturity or a class, for which a book would pass over a row of cash.
    pub(super) fn uses(&self, table: &Table) -> Vec<Use> {
        let mut uses = vec![Use::Unread; table.header.len()];
        for own in &self.columns {
            uses[own.column.index] = match key(own) {
                "id" => Use::Id,
                // A row of totals may add up the strikes too.
                "quantity" | "strike" => Use::Amount,
                "formula" => Use::Formula,
                _ => Use::Other,
            };
        }
        self.side.iter().chain(&self.call_put).for_each(|own| uses[own.index] = Use::Other);
        uses
    }

    /// A row that names a kind of trade is never taken for a total or a footer.
    pub(super) fn is_trade(&self, row: &Row) -> bool {
        self.kind(row).is_ok()
    }

    pub(super) fn leg(&self, row: &Row) -> Result<Value> {
        row.misfit.clone().map_or(Ok(()), Err)?;
        let kind = self.kind(row)?;
        let mut leg = json!({"kind": kind, "id": format!("row {}", row.line)});
        let has_weights =
            self.column("weights").is_some_and(|own| !own.column.cell(row).is_empty());
        for own in self.columns.iter().filter(|own| key(own) != "kind") {
            let cell = own.column.cell(row);
            if key(own) == "asset" && has_weights && squashed(&cell.text()) == "basket" {
                continue;
            }
            let value = self.value(own, cell);
            match value.map_err(|error| error.inside(&own.column.heading.text))? {
                Some(zero)
                    if key(own) == "strike" && zero == 0.0 && WITHOUT_STRIKE.contains(&kind) => {}
                Some(value) => leg[key(own)] = value,
                None => {}
            }
        }
        if let Some(Qualifier { index, heading }) = &self.side {
            let held = leg["quantity"].as_f64().unwrap_or(1.0);
            let signed = signed(held, &row.cells[*index]).map_err(|error| error.inside(heading))?;
            leg["quantity"] = signed.into();
        }
        Ok(leg)
    }

    fn column(&self, name: &str) -> Option<&FieldColumn> {
        self.columns.iter().find(|own| key(own) == name)
    }

    fn kind(&self, row: &Row) -> Result<&str> {
        let product = self.column("kind").map(|own| (own.column.index, &own.column.heading.text));
        let call_put = self.call_put.as_ref().map(|own| (own.index, &own.heading));
        let [name, ending] = [product, call_put].map(|own| {
            let cell = own.map(|own| &row.cells[own.0]).filter(|cell| !cell.is_empty());
            cell.map(|cell| spelt_out(&cell.text())).unwrap_or_default()
        });
        let name = if name.ends_with(&ending) { name } else { name + &ending };
        self.kind.choice(&name).ok_or_else(|| {
            let both = || product.iter().chain(&call_put);
            let headings: Vec<&str> = both().map(|own| own.1.as_str()).collect();
            let cells: Vec<_> = both().map(|own| row.cells[own.0].text()).collect();
            let expected = "call, put, forward, cash, max-call, formula, or a call or put such as \
                            lookback-call, arithmetic-asian-call or geometric-asian-call";
            refusal(&Cell::Text(cells.join(" ")), expected).inside(headings.join(" and "))
        })
    }

    /// A gap leaves a field out, unless its default would pass for the trade's own term.
    fn value(&self, own: &FieldColumn, cell: &Cell) -> Result<Option<Value>> {
        let value = match key(own) {
            "quantity" => amount(own, cell)?,
            "maturity" => self.maturity(own, cell)?.into(),
            _ if cell.is_empty() => return Ok(None),
            "strike" => amount(own, cell)?,
            "asset" => (self.asset(&cell.text())? + 1).into(),
            "weights" if cell.text().contains(['=', ':']) => self.named_weights(own, cell)?,
            "formula" => cell.text().into(),
            "new" => match &*squashed(&cell.text()) {
                "new" | "x" => true.into(),
                "old" | "existing" => false.into(),
                _ => own.value(cell, Century::Usual)?,
            },
            _ => own.value(cell, Century::Usual)?,
        };
        Ok(Some(value))
    }

    /// A number is a time on the case's clock. A tenor or a date is counted from the valuation.
    fn maturity(&self, own: &FieldColumn, cell: &Cell) -> Result<f64> {
        if let Some(years) = tenor_in_years(&cell.text().replace(',', ".")) {
            return Ok(self.valuation_time + years);
        }
        match (own.column.style.date(cell, Century::Usual)?, self.valuation_date) {
            (Some(date), Some(today)) if date > today => {
                Ok(self.valuation_time + years_between(today, date))
            }
            (Some(_), Some(today)) => {
                Err(refusal(cell, format_args!("a date after the valuation_date, {today}")))
            }
            (Some(_), None) => Err(refusal(
                cell,
                "years or a tenor; a date needs a valuation_date in the case, written year first",
            )),
            (None, _) => (own.value(cell, Century::Usual)?.as_f64())
                .ok_or_else(|| refusal(cell, "years, a tenor such as 6M or 5Y, or a date")),
        }
    }

    /// The place, from 0, of the asset with this name, or else with this number.
    fn asset(&self, text: &str) -> Result<usize> {
        let (wanted, count) = (text.trim().to_lowercase(), self.assets.len());
        let is_wanted = |name: &Option<String>| {
            name.as_ref().is_some_and(|name| name.trim().to_lowercase() == wanted)
        };
        let by_number = || (0..count).find(|place| wanted.parse() == Ok((place + 1) as f64));
        self.assets.iter().position(is_wanted).or_else(by_number).ok_or_else(|| {
            let names = match listed(self.assets.iter().flatten().take(5)) {
                some if some.is_empty() => "a name that the case gives an asset".into(),
                some => format!("an asset's name, such as {some}"),
            };
            Error::input("", quoted(text), format_args!("{names}, or a number from 1 to {count}"))
        })
    }

    /// Weights such as `ACME=0.5; BOLT=0.5`. An asset that is not named has none.
    fn named_weights(&self, own: &FieldColumn, cell: &Cell) -> Result<Value> {
        let malformed = || refusal(cell, "each asset once, as in ACME=0.5; BOLT=0.5");
        let mut weights = vec![None; self.assets.len()];
        for entry in cell.text().split(';').filter(|entry| !entry.trim().is_empty()) {
            let (name, weight) = entry.rsplit_once(['=', ':']).ok_or_else(malformed)?;
            let weight = own.column.number(&Cell::Text(weight.into()))?.ok_or_else(malformed)?;
            if weights[self.asset(name.trim())?].replace(weight.value).is_some() {
                return Err(malformed());
            }
        }
        Ok(weights.into_iter().map(|weight| weight.unwrap_or(0.0)).collect())
    }
}

/// A strike of 95% would be read as 0.95, where a share of the spot was meant.
fn amount(own: &FieldColumn, cell: &Cell) -> Result<Value> {
    if cell.text().contains('%') || own.column.unit == Some(Unit::Percent) {
        return Err(refusal(cell, "a number that is not in per cent"));
    }
    let number = own.column.number(cell)?.ok_or_else(|| refusal(cell, "a number"))?;
    Ok(number.value.into())
}

/// A `quantity` with the sign of its `side`.
fn signed(quantity: f64, side: &Cell) -> Result<f64> {
    let sign = match &*squashed(&side.text()) {
        "buy" | "b" | "bought" | "long" | "l" | "receive" | "rec" => 1.0,
        "sell" | "s" | "sold" | "short" | "pay" => -1.0,
        _ => return Err(refusal(side, "buy or sell")),
    };
    if quantity < 0.0 {
        let found = format!("{} beside a quantity of {quantity}", quoted(&side.text()));
        let expected =
            "a quantity with no sign; if the quantities have theirs, --ignore this column";
        return Err(Error::input("", found, expected));
    }
    Ok(sign * quantity)
}
