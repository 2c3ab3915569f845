//! Text whose cells are parted by commas, semicolons, tabs or bars.

use std::collections::VecDeque;
use std::path::Path;

use obligor::{Error, Result};

use super::Cell;
use super::header::{HeaderSearch, Opened};
use crate::lines::Lines;

const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];
/// The most lines that one row's quoted cells may span.
const LONGEST_ROW: usize = 20;

pub(super) fn open(path: &Path, known: &dyn Fn(&str) -> bool) -> Result<Opened> {
    let mut rows =
        Rows { delimiter: DELIMITERS[0], ahead: VecDeque::new(), lines: Some(Lines::open(path)?) };
    let (mut search, mut place, mut header_end) = (HeaderSearch::default(), 0, 0);
    while search.goes_on() && rows.has_line(place) {
        let number = rows.ahead[place].0;
        rows.ahead[place].1.as_ref().map_err(Error::clone)?;
        // A heading may have a line break inside its quotes.
        let readings =
            DELIMITERS.map(|delimiter| rows.row_at(place, delimiter).unwrap_or_default());
        if let Some(best) = search.offer(number, &readings.each_ref().map(|own| &*own.0), known) {
            (rows.delimiter, header_end) = (DELIMITERS[best], place + readings[best].1);
        }
        place += 1;
    }
    let (header_line, header) = search.finish()?;
    rows.ahead.drain(..header_end);
    let by_semicolons = rows.delimiter == ';';
    Ok(Opened {
        header_line,
        header,
        rows: Box::new(rows),
        by_semicolons,
        omits_blanks: false,
        remark: None,
    })
}

struct Rows {
    delimiter: char,
    /// Lines that have been read and not yet used, with their numbers. A fault ends them.
    ahead: VecDeque<(usize, Result<String>)>,
    lines: Option<Lines>,
}

impl Rows {
    /// Whether there is a line at this `place` among those ahead, once it has been read.
    fn has_line(&mut self, place: usize) -> bool {
        while let Some(lines) = self.lines.as_mut().filter(|_| self.ahead.len() <= place) {
            let (line, number) = (lines.next_line().transpose(), lines.number);
            if !matches!(line, Some(Ok(_))) {
                self.lines = None;
            }
            self.ahead.extend(line.map(|line| (number, line)));
        }
        place < self.ahead.len()
    }

    /// The cells of the row that starts at a `place`, and the number of lines that it takes.
    fn row_at(&mut self, place: usize, delimiter: char) -> Result<(Vec<Cell>, usize)> {
        let mut text = self.ahead[place].1.clone()?;
        for used in 1..=LONGEST_ROW + 1 {
            if let Some(cells) = split(&text, delimiter) {
                return Ok((cells, used));
            }
            match self.has_line(place + used).then(|| &self.ahead[place + used].1) {
                Some(Ok(next)) => text.extend(["\n", next]),
                _ => break,
            }
        }
        Err(Error::input("", "a quote that is never closed", "a closing one"))
    }
}

impl Iterator for Rows {
    type Item = (usize, Result<Vec<Cell>>);

    fn next(&mut self) -> Option<Self::Item> {
        let number = self.has_line(0).then(|| self.ahead[0].0)?;
        let row = self.row_at(0, self.delimiter);
        self.ahead.drain(..row.as_ref().map_or(1, |own| own.1));
        Some((number, row.map(|own| own.0)))
    }
}

/// The cells of a row, or none if it ends inside quotes.
fn split(text: &str, delimiter: char) -> Option<Vec<Cell>> {
    if !text.contains('"') {
        return Some(text.split(delimiter).map(|cell| Cell::Text(cell.trim().into())).collect());
    }
    let tight = without_padding(text, delimiter)?;
    let mut reader = csv::ReaderBuilder::new();
    let reader = reader.has_headers(false).delimiter(delimiter as u8).from_reader(tight.as_bytes());
    let record = reader.into_records().flatten().next().unwrap_or_default();
    Some(record.iter().map(|cell| Cell::Text(cell.into())).collect())
}

/// A row without the spaces around its cells, which would hide an opening quote. Those inside quotes
/// stay. None if it ends inside quotes.
fn without_padding(text: &str, delimiter: char) -> Option<String> {
    let is_padding = |c: char| c.is_whitespace() && c != delimiter;
    // `may_open` holds at the start of a cell, and just after a closing quote, which may be doubled.
    let (mut tight, mut inside, mut may_open, mut starts_cell) = (String::new(), false, true, true);
    for c in text.chars() {
        if starts_cell && is_padding(c) {
            continue;
        }
        starts_cell = !inside && c == delimiter;
        if starts_cell {
            tight.truncate(tight.trim_end_matches(is_padding).len());
        }
        (inside, may_open) = match c {
            '"' if inside || may_open => (!inside, true),
            _ => (inside, starts_cell),
        };
        tight.push(c);
    }
    (!inside).then(|| tight.trim_end_matches(is_padding).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spaces_go_outside_quotes_and_stay_inside() {
        let cells = split(r#" a ,  "b, ""c"" " , 5" nail,"""#, ',').unwrap();
        let texts: Vec<_> = cells.iter().map(Cell::verbatim).collect();
        assert_eq!(texts, ["a", "b, \"c\" ", "5\" nail", ""]);
        assert_eq!(split("a,\"b", ','), None);
    }
}
