//! A table of quotes, and which of its rows make one curve.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;
use obligor::internal::{shifted, squashed};
use obligor::{Error, Result};

use super::columns::{QuoteColumn, Role, Wanted};
use crate::Options;
use crate::message::{Refusal, Remark, quoted};
use crate::table::skipped;
use crate::table::{Century, Row, Source, Table};

/// The rows of quotes are held in memory, since one name's may lie anywhere.
const MOST_ROWS: usize = 1_000_000;
/// Spreads that are all below the first, or all above the second, are probably in another unit.
const USUAL_SPREADS: [f64; 2] = [5e-4, 0.5];

pub(super) struct Sheet {
    pub(super) table: Table,
    pub(super) columns: Vec<QuoteColumn>,
    pub(super) wanted: Wanted,
    rows: Vec<Row>,
}

/// The rows of one curve.
pub(super) struct Group<'a> {
    pub(super) issuer: Option<String>,
    pub(super) date: Option<Date>,
    pub(super) rows: Result<Vec<&'a Row>, Refusal>,
}

/// A warning if all the `spreads` are too small or too large for the unit in which they were read.
fn doubt_about_spreads(spreads: &[f64], role: Role) -> Option<String> {
    let ([low, high], first) = (USUAL_SPREADS, shifted(*spreads.first()?, 4));
    let unit = if spreads.iter().all(|&own| own < low) {
        "decimal or percent"
    } else if spreads.iter().all(|&own| own > high) {
        "bp"
    } else {
        return None;
    };
    Some(format!(
        "the spreads are read as {first} bp and the like; if they are in another unit, pass --unit {}={unit}",
        role.field()
    ))
}

impl Sheet {
    pub(super) fn read(
        source: Source,
        wanted: Wanted,
        options: &Options,
        remarks: &mut Vec<Remark>,
    ) -> Result<Self, Refusal> {
        let mut table = Table::open(source, options, &|heading| wanted.knows(heading, options))?;
        let (columns, passed) = wanted.columns(&table, options)?;
        remarks.extend(table.remarks.drain(..).chain(passed));
        let index_of =
            |role: Role| columns.iter().find(|own| own.role == role).map(|own| own.column.index);
        // In a long file, a name that is written only on its first row holds for those below it.
        if let (Some(issuer), Some(_)) = (index_of(Role::Issuer), index_of(Role::Maturity)) {
            table.fill_down(issuer);
        }
        let mut uses = table.unread_uses(options);
        columns.iter().for_each(|own| uses[own.column.index] = own.used_as());
        let mut rows = Vec::new();
        while let Some(row) = table.next() {
            match skipped::reason(&row, &uses) {
                Some(reason) => remarks.push(Remark::new(table.at(row.line), reason)),
                None if rows.len() < MOST_ROWS => rows.push(row),
                None => {
                    let expected = format!("at most {MOST_ROWS}; --select picks some");
                    return Err(Refusal::new(&table.name, Error::input("", "more rows", expected)));
                }
            }
        }
        Ok(Self { table, columns, wanted, rows })
    }

    pub(super) fn column(&self, role: Role) -> Option<&QuoteColumn> {
        self.columns.iter().find(|own| own.role == role)
    }

    /// Judges the unit of each column that is read first. The others are judged cell by cell.
    pub(super) fn judge_units(&self, remarks: &mut Vec<Remark>) -> Result<(), Refusal> {
        let first =
            |role: Role| self.columns.iter().map(|own| own.role).find(|own| own.rivals(role));
        let level = first(Role::Spread);
        let (name, mut doubts, mut spreads) = (&self.table.name, Vec::new(), Vec::new());
        for own in &self.columns {
            if let Some(kept) = first(own.role).filter(|&kept| kept != own.role) {
                let (heading, kept) = (quoted(&own.column.heading.text), kept.field());
                let text = format!("{heading} is read only where a row has no {kept}");
                remarks.push(Remark::new(name, text));
                continue;
            }
            if own.role == Role::Coupon && level == Some(Role::Spread) {
                continue;
            }
            doubts.extend(
                own.column
                    .judge_unit(self.rows.iter())
                    .map_err(|error| Refusal::new(name, own.for_all_tenors(error)))?,
            );
            for row in self.rows.iter().filter(|row| own.role.is_level() && row.misfit.is_none()) {
                let Ok(Some(number)) = own.column.number(own.column.cell(row)) else { continue };
                own.check_has_unit(number).map_err(|error| Refusal::new(name, error))?;
                spreads.extend(
                    (own.role != Role::Upfront && number.value > 0.0).then_some(number.value),
                );
            }
        }
        // The columns of a wide file share one unit, so one warning does for all.
        remarks.extend(doubts.first().map(|text| Remark::new(name, text)));
        let doubt = level.and_then(|role| doubt_about_spreads(&spreads, role));
        remarks.extend(doubt.map(|text| Remark::new(name, text)));
        Ok(())
    }

    fn text(&self, row: &Row, role: Role) -> String {
        let cell =
            self.column(role).map(|own| own.column.cell(row)).filter(|cell| !cell.is_empty());
        cell.map(|cell| cell.text().into_owned()).unwrap_or_default()
    }

    fn distinct(&self, rows: &[&Row], role: Role) -> usize {
        rows.iter().map(|row| self.text(row, role).to_lowercase()).collect::<BTreeSet<_>>().len()
    }

    /// Whether the `rows` could be one long curve, since no maturity comes twice.
    fn could_be_one_curve(&self, rows: &[&Row]) -> bool {
        self.column(Role::Maturity).is_some()
            && rows.len() > 1
            && self.distinct(rows, Role::Maturity) == rows.len()
    }

    /// Whether the names are those of one curve's instruments, such as `ACME 5Y`, and not of firms.
    fn names_instruments(&self, rows: &[&Row]) -> bool {
        let Some(names) = self.column(Role::Issuer) else { return false };
        let has_digit =
            |row: &&Row| self.text(row, Role::Issuer).contains(|c: char| c.is_ascii_digit());
        let is_of_firms = self.wanted != Wanted::Curve;
        let may_be_firms = match &*squashed(&names.column.heading.name) {
            "ticker" | "name" | "shortname" | "symbol" => {
                is_of_firms && !rows.iter().all(has_digit)
            }
            _ => is_of_firms,
        };
        !may_be_firms
            && (self.could_be_one_curve(rows) || (self.wanted == Wanted::Options && rows.len() > 1))
            && self.distinct(rows, Role::Issuer) == rows.len()
    }

    fn passed_over(&self, role: Role) -> Option<Remark> {
        let heading = quoted(&self.column(role)?.column.heading.text);
        Some(Remark::new(
            &self.table.name,
            format_args!("passed over {heading}, since the rows make one curve"),
        ))
    }

    /// A curve for each name, in the order in which they first come. Of several days, that is `today`'s.
    pub(super) fn groups(&self, today: Option<Date>, remarks: &mut Vec<Remark>) -> Vec<Group<'_>> {
        let all: Vec<&Row> = self.rows.iter().collect();
        if self.column(Role::Issuer).is_none() || all.is_empty() || self.names_instruments(&all) {
            remarks.extend(self.passed_over(Role::Issuer).filter(|_| !all.is_empty()));
            return vec![self.group(None, all, today, remarks)];
        }
        let (mut named, mut places) = (Vec::<(String, Vec<&Row>)>::new(), BTreeMap::new());
        for row in all {
            let name = self.text(row, Role::Issuer);
            let place = *places.entry(name.to_lowercase()).or_insert(named.len());
            if place == named.len() {
                named.push((name, Vec::new()));
            }
            named[place].1.push(row);
        }
        let group = |(name, rows): (String, _)| {
            self.group(Some(name).filter(|own| !own.is_empty()), rows, today, remarks)
        };
        named.into_iter().map(group).collect()
    }

    fn date(&self, row: &Row) -> Result<Option<Date>> {
        let Some(own) = self.column(Role::Date) else { return Ok(None) };
        own.column
            .style
            .date(own.column.cell(row), Century::Usual)
            .map_err(|error| error.inside(&own.column.heading.text))
    }

    fn group<'a>(
        &self,
        issuer: Option<String>,
        rows: Vec<&'a Row>,
        today: Option<Date>,
        remarks: &mut Vec<Remark>,
    ) -> Group<'a> {
        // Such dates are those of each tenor's end, or of its last trade.
        if self.could_be_one_curve(&rows) && self.distinct(&rows, Role::Date) > 1 {
            remarks.extend(self.passed_over(Role::Date));
            return Group { issuer, date: None, rows: Ok(rows) };
        }
        let rows = self.of_one_day(rows, today).and_then(|rows| self.one_curve(rows));
        let date = rows.as_ref().ok().and_then(|rows| self.date(rows.first()?).ok()?);
        Group { issuer, date, rows }
    }

    fn of_one_day<'a>(
        &self,
        rows: Vec<&'a Row>,
        today: Option<Date>,
    ) -> Result<Vec<&'a Row>, Refusal> {
        let days = self.distinct(&rows, Role::Date);
        if days <= 1 {
            return Ok(rows);
        }
        let mut chosen = Vec::new();
        for &row in &rows {
            let date =
                self.date(row).map_err(|error| Refusal::new(self.table.at(row.line), error))?;
            chosen.extend((date.is_some() && date == today).then_some(row));
        }
        if chosen.is_empty() {
            let expected =
                "one, or the case's valuation_date among them; --select COLUMN=VALUE picks one";
            return Err(Refusal::new(
                self.table.at(rows[0].line),
                Error::input("date", format_args!("{days} days"), expected),
            ));
        }
        Ok(chosen)
    }

    /// Refuses `rows` that hold a second curve, such as that of another tier or currency.
    fn one_curve<'a>(&self, rows: Vec<&'a Row>) -> Result<Vec<&'a Row>, Refusal> {
        // Every row of a wide file has the same, empty, maturity.
        let mut seen = BTreeMap::new();
        let terms = [Role::Maturity, Role::Strike, Role::Moneyness, Role::Kind];
        let repeat = rows.iter().find_map(|&row| {
            seen.insert(terms.map(|role| self.text(row, role)), row).map(|earlier| (earlier, row))
        });
        let Some((first, second)) = repeat else { return Ok(rows) };
        let example = match self.selector(first, second) {
            Some(selector) => selector,
            // The fit names a maturity that is simply there twice.
            None if self.column(Role::Maturity).is_some() => return Ok(rows),
            None => "COLUMN=VALUE".into(),
        };
        let found = format!("a second curve after that of line {}", first.line);
        let expected = format!("one for each name; --select {example} picks one");
        Err(Refusal::new(self.table.at(second.line), Error::input("", found, expected)))
    }

    /// A column that is not read and its value, by which `--select` would take `first` and not `second`.
    fn selector(&self, first: &Row, second: &Row) -> Option<String> {
        let is_unread = |index: usize| self.columns.iter().all(|own| own.column.index != index);
        let index = (0..self.table.header.len())
            .find(|&index| is_unread(index) && first.cells[index] != second.cells[index])?;
        Some(quoted(&format!("{}={}", self.table.header[index].text, first.cells[index].text())))
    }
}
