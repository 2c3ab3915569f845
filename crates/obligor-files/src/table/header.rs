//! Finding a table's header below its title.

use obligor::{Error, Result};

use super::Cell;

/// The header is looked for in so many filled rows.
const TITLE_ROWS: usize = 30;
pub(super) const MOST_COLUMNS: usize = 1000;

/// The rows below a header, each with the line on which it starts.
pub(super) type Rows = Box<dyn Iterator<Item = (usize, Result<Vec<Cell>>)> + Send>;

/// A table whose header has been found.
pub(super) struct Opened {
    /// 0 if the table is not in a file.
    pub(super) header_line: usize,
    pub(super) header: Vec<String>,
    pub(super) rows: Rows,
    pub(super) by_semicolons: bool,
    /// Whether a row ends at its last filled cell, as a workbook's does.
    pub(super) omits_blanks: bool,
    pub(super) remark: Option<String>,
}

impl Opened {
    pub(super) fn of_rows(
        header: Vec<String>,
        rows: Box<dyn Iterator<Item = Vec<Cell>> + Send>,
    ) -> Result<Self> {
        if !(1..=MOST_COLUMNS).contains(&header.len()) {
            let found = format!("{} columns", header.len());
            return Err(Error::input("", found, format_args!("from 1 to {MOST_COLUMNS}")));
        }
        let rows = Box::new(rows.map(Ok).enumerate());
        Ok(Self {
            header_line: 0,
            header,
            rows,
            by_semicolons: false,
            omits_blanks: false,
            remark: None,
        })
    }
}

/// The best header so far: the row with the most cells that are known.
#[derive(Default)]
pub(super) struct HeaderSearch {
    known: usize,
    filled: usize,
    tried: usize,
    line: usize,
    header: Vec<String>,
}

impl HeaderSearch {
    /// The search stops at a perfect header, so that rows from a pipe are not kept waiting.
    pub(super) fn goes_on(&self) -> bool {
        self.tried < TITLE_ROWS && (self.known < 2 || self.known < self.filled)
    }

    /// Offers each way to read one `line`. Returns the place of the one that is now the best, if any.
    pub(super) fn offer(
        &mut self,
        line: usize,
        readings: &[&[Cell]],
        known: &dyn Fn(&str) -> bool,
    ) -> Option<usize> {
        self.tried += usize::from(readings[0].iter().any(|cell| !cell.is_blank()));
        let mut best = None;
        for (place, cells) in readings.iter().enumerate() {
            let filled = cells.iter().filter(|cell| !cell.is_blank());
            let count =
                filled.clone().take(MOST_COLUMNS).filter(|cell| known(&cell.text())).count();
            if count > self.known || (self.known == 0 && filled.clone().count() > self.filled) {
                (self.known, self.filled, self.line, best) =
                    (count, filled.count(), line, Some(place));
                self.header = cells.iter().map(|cell| cell.text().into_owned()).collect();
            }
        }
        best
    }

    /// Whether the best row is surely a header, and not a title that happens to hold a known word.
    pub(super) fn is_sure(&self) -> bool {
        self.known >= 2
    }

    /// The header's line, and its cells.
    pub(super) fn finish(self) -> Result<(usize, Vec<String>)> {
        if self.filled == 0 || self.header.len() > MOST_COLUMNS {
            let found = if self.filled == 0 { "an empty file" } else { "more columns" };
            return Err(Error::input(
                "",
                found,
                format_args!("a header of up to {MOST_COLUMNS} columns, and rows"),
            ));
        }
        Ok((self.line, self.header))
    }
}
