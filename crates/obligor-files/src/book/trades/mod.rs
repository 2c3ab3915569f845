//! A table of trades, whose every row adds a leg to one netting set.

mod legs;

use std::collections::BTreeSet;

use obligor::{Error, Template};
use serde_json::Value;

use self::legs::LegReader;
use super::columns::Vocabulary;
use crate::Options;
use crate::message::{Refusal, Remark, quoted};
use crate::table::{Source, Table, skipped};

/// As many as a netting set may have. Reading stops there.
const MOST_TRADES: usize = 10_000;

/// A netting set with a table's trades in it.
pub struct Trades {
    pub case: Template,
    pub origins: Origins,
    pub remarks: Vec<Remark>,
}

/// Where in a table the legs of a case were written.
pub struct Origins {
    /// The number of legs that the case has of its own, which come first.
    first: usize,
    /// The file and the line of each later one.
    rows: Vec<String>,
    /// The fields of a leg that the table has, each with its heading.
    headings: Vec<(String, String)>,
}

impl Trades {
    /// Adds each row to the legs of a `case`, which comes with its source. Any bad row refuses them all.
    pub fn read(
        source: Source,
        (name, case): (&str, &Template),
        options: &Options,
    ) -> Result<Self, Refusal> {
        let mut payoff = own_legs(case).map_err(|error| Refusal::new(name, error))?;
        let vocabulary = Vocabulary::of_trades(case);
        let knows = |heading: &_| vocabulary.knows(heading) || legs::is_qualifier(heading);
        let mut table = Table::open(source, options, &knows)?;
        let options = &vocabulary.with_fields_named(options, &table);
        let (reader, passed) = LegReader::new(&table, &vocabulary, case, options)?;
        let mut remarks: Vec<Remark> = table.remarks.drain(..).chain(passed).collect();
        let mut origins =
            Origins { first: payoff.len(), rows: Vec::new(), headings: reader.headings() };
        let uses = reader.uses(&table);
        while let Some(row) = table.next() {
            let source = table.at(row.line);
            if let Some(reason) = skipped::reason(&row, &uses).filter(|_| !reader.is_trade(&row)) {
                remarks.push(Remark::new(source, reason));
                continue;
            }
            if origins.rows.len() == MOST_TRADES {
                let expected = format_args!("at most {MOST_TRADES} in a netting set");
                return Err(Refusal::new(source, Error::input("", "more trades", expected)));
            }
            payoff.push(reader.leg(&row).map_err(|error| Refusal::new(&source, error))?);
            origins.rows.push(source);
        }
        if origins.rows.is_empty() {
            return Err(table.no_rows());
        }
        remarks.extend(origins.repeated_id(&payoff));
        let mut tree = case.as_json().clone();
        tree["payoff"] = payoff.into();
        if tree["leg_shares"].is_null() {
            tree["leg_shares"] = true.into();
        }
        Ok(Self { case: Template::from_value(tree), origins, remarks })
    }
}

fn own_legs(case: &Template) -> Result<Vec<Value>, Error> {
    let tree = case.as_json();
    if tree["model"] != "delayed-bsde" {
        let expected = "delayed-bsde, since only a netting set takes a table of trades";
        return Err(Error::input("model", &tree["model"], expected));
    }
    match &tree["payoff"] {
        Value::Null => Ok(Vec::new()),
        Value::Array(legs) => Ok(legs.clone()),
        other => Err(Error::input("payoff", other, "a list of legs")),
    }
}

impl Origins {
    /// The row of the leg at this `index` of the case's payoff, if it came from one.
    pub fn of_leg(&self, index: usize) -> Option<&str> {
        self.rows.get(index.checked_sub(self.first)?).map(String::as_str)
    }

    /// An `error` about one of the table's legs, put on its row and under its heading.
    pub fn locate(&self, error: &Error) -> Option<Refusal> {
        let Error::Input(input) = error else { return None };
        let (index, rest) = input.field().strip_prefix("payoff[")?.split_once(']')?;
        let row = self.of_leg(index.parse().ok()?)?;
        let key = rest.trim_start_matches('.').split(['.', '[']).next().unwrap_or_default();
        // What is wrong with a leg as a whole is its kind.
        let key = if key.is_empty() { "kind" } else { key };
        let heading = self.headings.iter().find(|own| own.0 == key).map_or(key, |own| &own.1);
        Some(Refusal::new(row, Error::input(heading, input.found(), input.expected())))
    }

    /// The legs of one trade may share an id, but so does a row that was pasted twice.
    fn repeated_id(&self, payoff: &[Value]) -> Option<Remark> {
        let mut seen = BTreeSet::new();
        payoff.iter().enumerate().find_map(|(index, leg)| {
            let id = leg["id"].as_str().filter(|id| !seen.insert(*id))?;
            let text = format!("the id {} comes again; every row counts", quoted(id));
            Some(Remark::new(self.of_leg(index)?, text))
        })
    }
}
