//! A book: a table whose every row changes some fields of a case.

mod columns;
mod issuers;
mod trades;
mod values;

use jiff::civil::Date;
use obligor::{Error, Result, Template};
use serde_json::Value;

use self::columns::{FieldColumn, Kind, Vocabulary};
use self::issuers::Cases;
pub use self::trades::{Origins, Trades};
use crate::Options;
use crate::message::{Refusal, Remark, quoted};
use crate::table::skipped::{self, Use};
use crate::table::{Cell, Century, Heading, Row, Source, Table};

/// A year of two digits that gives a bond a longer life than this may be a bond that has matured.
const LONGEST_USUAL_LIFE: i16 = 75;
/// A row that gives the first field of a pair does away with the case's second.
const REPLACEMENTS: [[&str; 2]; 2] = [
    ["bond.conversion.price", "bond.conversion.ratio"],
    ["bond.conversion.ratio", "bond.conversion.price"],
];

/// The rows of a book, read as they are needed.
pub struct Book {
    table: Table,
    cases: Cases,
    columns: Vec<FieldColumn>,
    uses: Vec<Use>,
    /// What has been found and not yet given, the last first.
    pending: Vec<Entry>,
}

pub enum Entry {
    Row(BookRow),
    Remark(Remark),
}

pub struct BookRow {
    /// The file and the line.
    pub source: String,
    pub line: usize,
    /// As the row gives them, which names it even if it fails.
    pub id: Option<String>,
    pub issuer: Option<String>,
    pub case: Result<Template>,
    pub warnings: Vec<String>,
}

impl Book {
    /// Opens a book on one or more `cases`, each with its source. Of several, a row takes its issuer's.
    pub fn open(
        source: Source,
        cases: Vec<(String, Template)>,
        options: &Options,
    ) -> Result<Self, Refusal> {
        let cases = Cases::new(cases)?;
        let vocabulary = Vocabulary::new(cases.first());
        let mut table = Table::open(source, options, &|heading| vocabulary.knows(heading))?;
        let options = &vocabulary.with_fields_named(options, &table);
        let (mut columns, mut remarks) = vocabulary.columns(&table, options)?;
        // A year of two digits depends on these dates, so they are read first.
        columns.sort_by_key(|own| (own.path != "valuation_date", own.kind != Kind::IssueDate));
        let paths: Vec<String> = columns.iter().map(|own| own.path.clone()).collect();
        options.check_names(&table.header, &paths)?;
        if cases.are_several() && !paths.iter().any(|path| path == "issuer") {
            let error = Error::input(
                "",
                "no column issuer",
                "one, since there are several cases to choose from",
            );
            return Err(Refusal::new(table.at_header(), error));
        }
        let mut uses = table.unread_uses(options);
        columns.iter().for_each(|own| uses[own.column.index] = own.used_as());

        remarks.splice(..0, std::mem::take(&mut table.remarks));
        let is_data = |row: &&Row| table.is_selected(row) && skipped::reason(row, &uses).is_none();
        let data: Vec<&Row> = table.sample.iter().filter(is_data).collect();
        for own in &columns {
            let doubt = own.column.judge_unit(data.iter().copied());
            let doubt = doubt.map_err(|error| Refusal::new(&table.name, error))?;
            remarks.extend(doubt.map(|text| Remark::new(&table.name, text)));
        }
        let mut book = Self { table, cases, columns, uses, pending: Vec::new() };
        let mut start: Vec<Entry> = remarks.into_iter().map(Entry::Remark).collect();
        while !matches!(start.last(), Some(Entry::Row(_))) {
            start.push(book.next().ok_or_else(|| book.table.no_rows())?);
        }
        book.pending = start.into_iter().rev().collect();
        Ok(book)
    }

    /// Whether a book on this `case` would read a column with this `heading`.
    pub fn understands(case: &Template, heading: &str, options: &Options) -> bool {
        let heading = Heading::new(heading);
        options.field_of(&heading).is_some() || Vocabulary::new(case).knows(&heading)
    }

    /// The name of the cases' model.
    pub fn model(&self) -> &str {
        self.cases.first().as_json()["model"].as_str().unwrap_or_default()
    }

    /// The lines of the file down to its header.
    pub fn header_line(&self) -> usize {
        self.table.header_line()
    }

    fn label(&self, row: &Row, path: &str) -> Option<String> {
        let cell = self.columns.iter().find(|own| own.path == path)?.column.cell(row);
        (!cell.is_empty()).then(|| cell.verbatim().into_owned())
    }

    fn case(
        &self,
        row: &Row,
        issuer: Option<&str>,
        warnings: &mut Vec<String>,
    ) -> Result<Template> {
        row.misfit.clone().map_or(Ok(()), Err)?;
        let mut case = self.cases.of(issuer)?.clone();
        self.clear_replaced(row, &mut case)?;
        for own in &self.columns {
            let cell = own.column.cell(row);
            if cell.is_empty() {
                warnings.extend(gap_warning(own, cell, &case));
                continue;
            }
            // The fitted case keeps its own spelling of the name.
            if own.path == "issuer" && case.get(&own.field).is_some() {
                continue;
            }
            let century = century(own.kind, &case);
            let value = own.value(cell, century).map_err(|error| error.inside(&own.field))?;
            warnings.extend(century_warning(own, cell, century, &value));
            case.set(&own.field, value)?;
        }
        Ok(case)
    }

    /// Takes from the `case` each field that the `row` says in another way.
    fn clear_replaced(&self, row: &Row, case: &mut Template) -> Result<()> {
        for own in self.columns.iter().filter(|own| !own.column.cell(row).is_empty()) {
            if let Some([_, other]) = REPLACEMENTS.iter().find(|[given, _]| own.path == *given) {
                let other = case.field(other)?;
                case.set(&other, Value::Null)?;
            }
        }
        Ok(())
    }
}

/// A placeholder, or a gap under the market's heading, does not mean the case's value.
fn gap_warning(own: &FieldColumn, cell: &Cell, case: &Template) -> Option<String> {
    let is_gap = (own.is_synonym || !cell.is_blank()) && own.kind != Kind::Label;
    let kept = case.get(&own.field).filter(|_| is_gap)?;
    let heading = quoted(&own.column.heading.text);
    Some(format!("{heading} is empty, so {} is the case's own, {kept}", own.path))
}

/// For a year of two digits that was moved by a century, and then gives a very long life.
fn century_warning(
    own: &FieldColumn,
    cell: &Cell,
    century: Century,
    value: &Value,
) -> Option<String> {
    let (Century::From(issue), Some(date)) = (century, date(value)) else { return None };
    let was_moved = own.column.style.date(cell, Century::Usual) != Ok(Some(date));
    (was_moved && date.year() - issue.year() > LONGEST_USUAL_LIFE).then(|| {
        format!(
            "{}: {} is read as {date}, to follow the issue date",
            own.path,
            quoted(&cell.text())
        )
    })
}

fn date(value: &Value) -> Option<Date> {
    value.as_str()?.parse().ok()
}

/// Where a year of two digits lies in a field of this `kind`, given the `case` so far.
fn century(kind: Kind, case: &Template) -> Century {
    let case = case.as_json();
    match kind {
        Kind::IssueDate => date(&case["valuation_date"]).map_or(Century::Usual, Century::UpTo),
        Kind::AfterIssue => date(&case["bond"]["issue_date"]).map_or(Century::Usual, Century::From),
        _ => Century::Usual,
    }
}

impl Iterator for Book {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        if let Some(entry) = self.pending.pop() {
            return Some(entry);
        }
        let row = self.table.next()?;
        let source = self.table.at(row.line);
        if let Some(reason) = skipped::reason(&row, &self.uses) {
            return Some(Entry::Remark(Remark::new(source, reason)));
        }
        let (id, issuer, mut warnings) =
            (self.label(&row, "id"), self.label(&row, "issuer"), Vec::new());
        let case = self.case(&row, issuer.as_deref(), &mut warnings);
        Some(Entry::Row(BookRow { source, line: row.line, id, issuer, case, warnings }))
    }
}
