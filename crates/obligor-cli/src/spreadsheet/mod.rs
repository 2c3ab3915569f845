//! CSV as spreadsheets and people save it, read row by row.

mod dates;
mod numbers;

use std::collections::VecDeque;
use std::path::Path;

use clap::Args;
use obligor::{Error, Result};

pub(crate) use self::dates::DateOrder;
pub(crate) use self::numbers::Decimal;
use crate::lines::Lines;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// The header is looked for in so many filled lines, and the file's habits in so many more.
const TITLE_LINES: usize = 30;
const SAMPLE_LINES: usize = 1000;
const SAMPLE_BYTES: usize = 4 << 20;
/// The most lines that one row's quoted cells may span.
const LONGEST_ROW: usize = 20;
const MOST_COLUMNS: usize = 1000;

/// How a file writes numbers and dates. What is not given is learnt from cells that leave no doubt.
#[derive(Debug, Clone, Copy, Default, Args)]
pub(crate) struct Style {
    /// The decimal mark in the CSV file, for numbers such as 1,234 that could be read either way.
    #[arg(long, value_enum)]
    decimal: Option<Decimal>,
    /// The order of dates in the CSV file, for those such as 03/04/2030.
    #[arg(long, value_enum)]
    date_order: Option<DateOrder>,
    #[arg(skip)]
    by_semicolons: bool,
}

/// The line on which a row starts, and its cells, trimmed, one for each heading.
pub(crate) type Row = (usize, Result<Vec<String>>);

pub(crate) struct Sheet {
    pub(crate) header_line: usize,
    pub(crate) header: Vec<String>,
    pub(crate) style: Style,
    delimiter: u8,
    /// Lines that have been read and not yet used. A fault ends them.
    ahead: VecDeque<(usize, Result<String>)>,
    lines: Option<Lines>,
}

fn split(text: &str, delimiter: u8) -> Vec<String> {
    let plain = |cell: &str| cell.trim().to_owned();
    if !text.contains('"') {
        return text.split(char::from(delimiter)).map(plain).collect();
    }
    // A quote after a space would not count as one.
    let tight = text
        .trim_start_matches(' ')
        .replace(&format!("{} \"", char::from(delimiter)), &format!("{}\"", char::from(delimiter)));
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .delimiter(delimiter)
        .from_reader(tight.as_bytes());
    reader
        .into_records()
        .flatten()
        .next()
        .map(|record| record.iter().map(plain).collect())
        .unwrap_or_default()
}

/// Whether the text ends inside a quoted cell.
fn is_unfinished(text: &str, delimiter: u8) -> bool {
    // Inside quotes, and at a place where a quote would open them.
    let step = |(inside, opening): (bool, bool), byte: u8| match byte {
        b'"' if inside || opening => (!inside, true),
        _ => (inside, !inside && (byte == delimiter || (opening && byte == b' '))),
    };
    text.bytes().fold((false, true), step).0
}

impl Sheet {
    /// The header is the line, among the first, with the most cells that are `known`.
    pub(crate) fn open(path: &Path, style: Style, known: impl Fn(&str) -> bool) -> Result<Self> {
        let mut sheet = Self {
            header_line: 0,
            header: Vec::new(),
            style,
            delimiter: b',',
            ahead: VecDeque::new(),
            lines: Some(Lines::open(path)?),
        };
        let (mut best, mut tried) = ((0, 0), 0);
        // Reading stops at a perfect header, so that rows from a pipe are not kept waiting.
        while tried < TITLE_LINES && (best.0 < 2 || best.0 < best.1) && sheet.read_ahead() {
            let Some((number, line)) = sheet.ahead.back() else { break };
            let line = line.clone()?;
            tried += usize::from(!line.trim().is_empty());
            for (delimiter, cells) in
                DELIMITERS.map(|delimiter| (delimiter, split(&line, delimiter)))
            {
                let filled = cells.iter().filter(|cell| !cell.is_empty());
                let score = (
                    filled.clone().take(MOST_COLUMNS).filter(|cell| known(cell)).count(),
                    filled.count(),
                );
                if score.0 > best.0 || (best.0 == 0 && score.1 > best.1) {
                    (best, sheet.header_line, sheet.header, sheet.delimiter) =
                        (score, *number, cells, delimiter);
                }
            }
        }
        if best.1 == 0 || sheet.header.len() > MOST_COLUMNS {
            return Err(Error::input(
                "",
                if best.1 == 0 { "an empty file" } else { "more columns" },
                format_args!("a header of up to {MOST_COLUMNS} columns, and rows"),
            ));
        }
        sheet.ahead.retain(|(number, _)| *number > sheet.header_line);
        let mut bytes = 0;
        while path.is_file()
            && sheet.ahead.len() < SAMPLE_LINES
            && bytes < SAMPLE_BYTES
            && sheet.read_ahead()
        {
            bytes +=
                sheet.ahead.back().and_then(|(_, line)| line.as_ref().ok()).map_or(0, String::len);
        }
        sheet.learn_style();
        Ok(sheet)
    }

    fn read_ahead(&mut self) -> bool {
        let Some(lines) = &mut self.lines else { return false };
        let (line, number) = (lines.next().transpose(), lines.number);
        if !matches!(line, Some(Ok(_))) {
            self.lines = None;
        }
        line.map(|line| self.ahead.push_back((number, line))).is_some()
    }

    fn learn_style(&mut self) {
        let rows = self
            .ahead
            .iter()
            .filter_map(|(_, line)| line.as_ref().ok())
            .map(|line| split(line, self.delimiter));
        let data = |row: Vec<String>| {
            row.into_iter()
                .zip(&self.header)
                .filter(|(_, name)| !name.eq_ignore_ascii_case("id"))
                .map(|(cell, _)| cell)
        };
        let cells: Vec<String> = rows.flat_map(data).collect();
        fn agreed<T: PartialEq>(mut signs: impl Iterator<Item = T>) -> Option<T> {
            signs.next().filter(|first| signs.all(|other| other == *first))
        }
        self.style = Style {
            decimal: self
                .style
                .decimal
                .or_else(|| agreed(cells.iter().filter_map(|cell| Decimal::shown_by(cell)))),
            date_order: self
                .style
                .date_order
                .or_else(|| agreed(cells.iter().filter_map(|cell| DateOrder::shown_by(cell)))),
            by_semicolons: self.delimiter == b';',
        };
    }

    /// The cells of the row that starts with `text`.
    fn cells(&mut self, mut text: String) -> Result<Vec<String>> {
        let mut used = 0;
        while is_unfinished(&text, self.delimiter) {
            let next = (used < LONGEST_ROW && (used < self.ahead.len() || self.read_ahead()))
                .then(|| self.ahead[used].1.as_ref().ok())
                .flatten();
            text.extend([
                "\n",
                next.ok_or_else(|| {
                    Error::input("", "a quote that is never closed", "a closing one")
                })?,
            ]);
            used += 1;
        }
        self.ahead.drain(..used);
        let mut cells = split(&text, self.delimiter);
        let filled = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        if cells
            .iter()
            .enumerate()
            .any(|(i, cell)| !cell.is_empty() && self.header.get(i).is_none_or(String::is_empty))
        {
            let expected = "none without a heading; a number with a comma in it must be in quotes";
            return Err(Error::input("", format_args!("{filled} cells"), expected));
        }
        // A footer or a cut-off line must not pass for a row of blanks.
        let named =
            self.header.iter().rposition(|heading| !heading.is_empty()).map_or(0, |last| last + 1);
        if filled > 0 && cells.len() < named {
            return Err(Error::input(
                "",
                format_args!("{} cells", cells.len()),
                format_args!("{named}, as in the header"),
            ));
        }
        cells.resize(self.header.len(), String::new());
        Ok(cells)
    }
}

impl Iterator for Sheet {
    type Item = Row;

    /// Passes over empty rows and repeats of the header.
    fn next(&mut self) -> Option<Row> {
        loop {
            if self.ahead.is_empty() {
                self.read_ahead();
            }
            let (number, line) = self.ahead.pop_front()?;
            match line.and_then(|line| self.cells(line)) {
                Ok(cells) if cells.iter().all(String::is_empty) || cells == self.header => {}
                cells => return Some((number, cells)),
            }
        }
    }
}

fn refusal(text: &str, expected: impl std::fmt::Display) -> Error {
    Error::input("", format_args!("{:?}", &text[..text.floor_char_boundary(60)]), expected)
}
