//! Tables as spreadsheets and people save them, read row by row.

mod cell;
mod column;
mod dates;
mod delimited;
mod header;
mod heading;
mod numbers;
pub(crate) mod skipped;
mod workbook;

use std::collections::{BTreeMap, VecDeque};
use std::path::PathBuf;

use obligor::{Error, Result};

pub use self::cell::Cell;
pub(crate) use self::column::Column;
pub(crate) use self::dates::Century;
pub use self::dates::DateOrder;
use self::header::Opened;
pub use self::heading::Unit;
pub(crate) use self::heading::{Compounding, Heading};
pub use self::numbers::{Decimal, number};
pub(crate) use self::numbers::{Quantity, Size};
use self::skipped::Use;
use crate::message::{Refusal, Remark, listed};
use crate::{Options, lines};

/// A file's habits are learnt from so many of its rows.
const SAMPLE_ROWS: usize = 1000;
const SAMPLE_BYTES: usize = 4 << 20;

/// Where a table comes from.
pub enum Source {
    /// CSV or the like, or a workbook; `-` is standard input.
    File(PathBuf),
    /// Such as a data frame's. Their lines count from 0.
    Rows { name: String, header: Vec<String>, rows: Box<dyn Iterator<Item = Vec<Cell>> + Send> },
}

/// How a column writes numbers and dates. What is not given is learnt from cells that leave no doubt.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Style {
    decimal: Option<Decimal>,
    date_order: Option<DateOrder>,
    by_semicolons: bool,
}

pub(crate) struct Row {
    /// The line on which it starts.
    pub(crate) line: usize,
    /// At least one for each heading.
    pub(crate) cells: Vec<Cell>,
    /// Why it does not fit the header, or could not be read. It may still be a footer.
    pub(crate) misfit: Option<Error>,
    /// Whether an empty row comes just before it.
    after_gap: bool,
}

pub(crate) struct Table {
    pub(crate) name: String,
    pub(crate) header: Vec<Heading>,
    /// What was passed over in opening it.
    pub(crate) remarks: Vec<Remark>,
    /// The rows that have been read and not yet given.
    pub(crate) sample: VecDeque<Row>,
    opened: Opened,
    style: Style,
    /// Columns, each with the values of which a row must have one.
    selection: Vec<(usize, Vec<String>)>,
    /// The style of each of those.
    selection_styles: Vec<Style>,
    /// Whether a column with no heading, such as a data frame's index, may hold anything.
    passes_unnamed: bool,
    /// A column whose cell holds for the rows below it that have none, and its last cell.
    filled_down: Option<(usize, Cell)>,
    has_given_rows: bool,
}

impl Table {
    /// The header is the row, among the first, with the most cells that are `known`.
    pub(crate) fn open(
        source: Source,
        options: &Options,
        known: &dyn Fn(&Heading) -> bool,
    ) -> Result<Self, Refusal> {
        let path = match source {
            Source::File(path) => path,
            Source::Rows { name, header, rows } => {
                let opened =
                    Opened::of_rows(header, rows).map_err(|error| Refusal::new(&name, error))?;
                return Ok(Self::new(opened, name, options, true));
            }
        };
        let name = lines::name(&path);
        let known = |text: &str| {
            let heading = Heading::new(text);
            let is_named = options.field_of(&heading).is_some() || options.selects_by(&heading);
            is_named || options.ignores(&heading) || known(&heading)
        };
        let opened = match workbook::is_workbook(&path) {
            true => workbook::open(&path, options.sheet.as_deref(), &known),
            false => delimited::open(&path, &known),
        };
        // Rows from a pipe are not kept waiting.
        Ok(Self::new(
            opened.map_err(|error| Refusal::new(&name, error))?,
            name,
            options,
            path.is_file(),
        ))
    }

    fn new(mut opened: Opened, name: String, options: &Options, reads_ahead: bool) -> Self {
        let header: Vec<Heading> = opened.header.iter().map(|text| Heading::new(text)).collect();
        let wanted = |(index, heading): (usize, &Heading)| {
            let values = options.select.iter().filter(|own| heading.is_called(&own.0));
            let values: Vec<String> = values.map(|own| own.1.clone()).collect();
            (!values.is_empty()).then_some((index, values))
        };
        let mut table = Self {
            selection: header.iter().enumerate().filter_map(wanted).collect(),
            remarks: opened
                .remark
                .take()
                .map(|text| Remark::new(&name, text))
                .into_iter()
                .collect(),
            style: Style {
                decimal: options.decimal,
                date_order: options.date_order,
                by_semicolons: opened.by_semicolons,
            },
            sample: VecDeque::new(),
            selection_styles: Vec::new(),
            passes_unnamed: options.ignore_unknown,
            filled_down: None,
            has_given_rows: false,
            name,
            header,
            opened,
        };
        for index in (0..table.width()).filter(|_| options.ignore_unknown) {
            if table.header[index].text.is_empty() {
                let text = format!("passed over column {}, which has no heading", index + 1);
                table.remarks.push(Remark::new(&table.name, text));
            }
        }
        let mut bytes = 0;
        while reads_ahead && table.sample.len() < SAMPLE_ROWS && bytes < SAMPLE_BYTES {
            let Some(row) = table.read_row() else { break };
            bytes += row.cells.iter().map(|cell| cell.verbatim().len()).sum::<usize>();
            table.sample.push_back(row);
        }
        table.selection_styles =
            table.selection.iter().flat_map(|own| table.styles(&[own.0]).into_values()).collect();
        table
    }

    /// The number of columns up to the last that has a heading.
    fn width(&self) -> usize {
        self.header.iter().rposition(|own| !own.text.is_empty()).map_or(0, |last| last + 1)
    }

    /// The use of each column, were it not read.
    pub(crate) fn unread_uses(&self, options: &Options) -> Vec<Use> {
        self.header.iter().map(|heading| Use::of_unread(heading, options)).collect()
    }

    /// From now on, a row that is blank in this `column` takes the cell above, before it is selected.
    pub(crate) fn fill_down(&mut self, column: usize) {
        self.filled_down = Some((column, Cell::default()));
    }

    fn fill(&mut self, row: &mut Row) {
        let Some((column, above)) = &mut self.filled_down else { return };
        // A lone cell is a note, and no row of data.
        let has_data = row.cells.iter().filter(|cell| !cell.is_blank()).count() > 1;
        match &mut row.cells[*column] {
            cell if !cell.is_blank() => *above = cell.clone(),
            cell if has_data => *cell = above.clone(),
            _ => {}
        }
    }

    /// The file and a line of it, for a message.
    pub(crate) fn at(&self, line: usize) -> String {
        format!("{}:{line}", self.name)
    }

    pub(crate) fn at_header(&self) -> String {
        match self.opened.header_line {
            0 => self.name.clone(),
            line => self.at(line),
        }
    }

    pub(crate) fn header_line(&self) -> usize {
        self.opened.header_line
    }

    /// The style of each of some `columns`. A column's own cells settle it, or else those of the
    /// others. No other column has a say.
    pub(crate) fn styles(&self, columns: &[usize]) -> BTreeMap<usize, Style> {
        fn agreed<T: PartialEq + Copy>(signs: &[T]) -> Option<T> {
            signs.first().copied().filter(|first| signs.iter().all(|other| other == first))
        }
        let signs = |&column: &usize| {
            let rows = self.sample.iter().filter(|row| row.misfit.is_none());
            let texts = rows.filter_map(|row| match &row.cells[column] {
                Cell::Text(text) => Some(text.trim()),
                _ => None,
            });
            let marks: Vec<_> = texts.clone().filter_map(Decimal::shown_by).collect();
            (marks, texts.filter_map(DateOrder::shown_by).collect::<Vec<_>>())
        };
        let (marks, orders): (Vec<_>, Vec<_>) = columns.iter().map(signs).unzip();
        let (common_mark, common_order) = (agreed(&marks.concat()), agreed(&orders.concat()));
        let style = |(marks, orders): (&Vec<Decimal>, &Vec<DateOrder>)| Style {
            decimal: self.style.decimal.or(agreed(marks)).or(common_mark),
            date_order: self.style.date_order.or(agreed(orders)).or(common_order),
            ..self.style
        };
        columns.iter().copied().zip(marks.iter().zip(&orders).map(style)).collect()
    }

    /// The error for a table that gave no row of data.
    pub(crate) fn no_rows(&self) -> Refusal {
        let wanted = |(column, values): &(usize, Vec<String>)| {
            format!("{} in {}", listed(values), self.header[*column].text)
        };
        let found = match &self.selection[..] {
            _ if self.has_given_rows => "only totals, cash or footers".into(),
            [] => "only a header".into(),
            all => {
                format!("no row with {}", all.iter().map(wanted).collect::<Vec<_>>().join(" and "))
            }
        };
        Refusal::new(&self.name, Error::input("", found, "at least one row"))
    }

    /// Passes over empty rows and repeats of the header.
    fn read_row(&mut self) -> Option<Row> {
        let mut after_gap = false;
        loop {
            let (line, cells) = self.opened.rows.next()?;
            let (mut cells, misfit) = match cells {
                Ok(cells) if cells.iter().all(Cell::is_blank) => {
                    after_gap = true;
                    continue;
                }
                Ok(cells) if self.repeats_header(&cells) => continue,
                Ok(cells) => {
                    let misfit = self.misfit(&cells);
                    (cells, misfit)
                }
                Err(error) => (Vec::new(), Some(error)),
            };
            cells.resize(cells.len().max(self.header.len()), Cell::default());
            return Some(Row { line, cells, misfit, after_gap });
        }
    }

    fn repeats_header(&self, cells: &[Cell]) -> bool {
        cells.iter().map(Cell::text).eq(self.opened.header.iter().map(String::as_str))
    }

    fn misfit(&self, cells: &[Cell]) -> Option<Error> {
        let width = self.width();
        let has_no_heading = |index: usize| {
            index >= width || (self.header[index].text.is_empty() && !self.passes_unnamed)
        };
        let stray = (0..cells.len()).rfind(|&own| !cells[own].is_blank() && has_no_heading(own));
        let (found, expected) = match stray {
            Some(index) if index < width => (
                format!("a cell in column {}, which has no heading", index + 1),
                "none; --ignore-unknown passes over the column".into(),
            ),
            Some(index) => (
                format!("{} cells", index + 1),
                "none without a heading; a number with a comma in it must be in quotes".into(),
            ),
            // A line that was cut off must not pass for a row of blanks.
            None if cells.len() < width && !self.opened.omits_blanks => {
                (format!("{} cells", cells.len()), format!("{width}, as in the header"))
            }
            None => return None,
        };
        Some(Error::input("", found, expected))
    }

    pub(crate) fn is_selected(&self, row: &Row) -> bool {
        let has_one = |((column, values), style): (&(usize, Vec<String>), &Style)| {
            let cell = &row.cells[*column];
            values.iter().any(|value| {
                let wanted = Cell::Text(value.clone());
                cell.text().to_lowercase() == value.to_lowercase()
                    || style.is_same_day(cell, &wanted)
            })
        };
        // A row that could not be read may be one of those wanted.
        self.selection.iter().zip(&self.selection_styles).all(has_one)
            || row.cells.iter().all(Cell::is_blank)
    }
}

impl Iterator for Table {
    type Item = Row;

    fn next(&mut self) -> Option<Row> {
        loop {
            let mut row = self.sample.pop_front().or_else(|| self.read_row())?;
            self.fill(&mut row);
            if self.is_selected(&row) {
                self.has_given_rows = true;
                return Some(row);
            }
        }
    }
}
