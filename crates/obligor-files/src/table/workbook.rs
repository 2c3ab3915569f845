//! One sheet of an .xlsx workbook.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;
use std::sync::mpsc;
use std::thread;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Style, Xlsx};
use jiff::civil::Date;
use obligor::internal::shifted;
use obligor::{Error, Result};

use super::Cell;
use super::header::{HeaderSearch, MOST_COLUMNS, Opened};
use crate::lines::{self, unreadable};
use crate::message::{listed, quoted};

/// The most bytes that a workbook may unpack to. Its texts are held in memory, and its rows are not.
const MOST_UNPACKED: u64 = 512 << 20;
/// How many rows the reading thread may be ahead.
const LOOKAHEAD: usize = 256;
/// A header is looked for in so many sheets.
const SHEETS_TRIED: usize = 10;

type Workbook = Xlsx<BufReader<File>>;
type NumberedRow = (usize, Result<Vec<Cell>>);

/// Whether the file starts as a zip archive does, whatever it is called.
pub(super) fn is_workbook(path: &Path) -> bool {
    let mut start = [0; 4];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"PK\x03\x04"
}

pub(super) fn open(
    path: &Path,
    sheet: Option<&str>,
    known: &dyn Fn(&str) -> bool,
) -> Result<Opened> {
    check_unpacked_size(path)?;
    let workbook = load(path)?;
    let names = candidates(&workbook, sheet)?;
    let (mut name, mut chosen) = (&names[0], Sheet::start(workbook, &names[0], known));
    // The first sheet may be a cover.
    for other in names.iter().take(SHEETS_TRIED).skip(1) {
        if chosen.as_ref().is_ok_and(|own| own.search.is_sure()) {
            break;
        }
        let next = Sheet::start(load(path)?, other, known);
        if next.as_ref().is_ok_and(|own| own.search.is_sure()) {
            (name, chosen) = (other, next);
        }
    }
    let remark = (names.len() > 1).then(|| {
        let others = listed(names.iter().filter(|own| *own != name));
        format!("read the sheet {} and not {others}; --sheet chooses", quoted(name))
    });
    let Sheet { search, mut ahead, rest } = chosen?;
    let (header_line, header) = search.finish()?;
    ahead.retain(|(line, _)| *line > header_line);
    let rows = Box::new(ahead.into_iter().chain(rest));
    Ok(Opened { header_line, header, rows, by_semicolons: false, omits_blanks: true, remark })
}

fn load(path: &Path) -> Result<Workbook> {
    Workbook::new(BufReader::new(File::open(path).map_err(unreadable)?)).map_err(damaged)
}

/// A sheet that has been searched for its header.
struct Sheet {
    search: HeaderSearch,
    /// The rows that the search read.
    ahead: Vec<NumberedRow>,
    rest: mpsc::Receiver<NumberedRow>,
}

impl Sheet {
    fn start(mut workbook: Workbook, name: &str, known: &dyn Fn(&str) -> bool) -> Result<Self> {
        // The reader of cells borrows the workbook, so both stay on a thread of their own.
        let ((sender, receiver), name) = (mpsc::sync_channel(LOOKAHEAD), name.to_owned());
        thread::spawn(move || {
            let (mut send, mut line) = (|row: NumberedRow| sender.send(row).is_ok(), 0);
            if let Err(error) = read_rows(&mut workbook, &name, &mut line, &mut send) {
                send((line, Err(error)));
            }
        });

        let (mut search, mut ahead) = (HeaderSearch::default(), Vec::new());
        while let Some((line, cells)) = search.goes_on().then(|| receiver.recv().ok()).flatten() {
            let cells: Vec<Cell> = cells?;
            search.offer(line, &[&cells], known);
            ahead.push((line, Ok(cells)));
        }
        Ok(Self { search, ahead, rest: receiver })
    }
}

/// A small archive may unpack to any size, whatever its directory claims.
fn check_unpacked_size(path: &Path) -> Result<()> {
    let file = BufReader::new(File::open(path).map_err(unreadable)?);
    let (mut archive, mut left) = (zip::ZipArchive::new(file).map_err(damaged)?, MOST_UNPACKED);
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let size = io::copy(&mut part.take(left + 1), &mut io::sink()).map_err(damaged)?;
        left = left.checked_sub(size).ok_or_else(|| {
            Error::input(
                "",
                "more",
                format_args!("a workbook that unpacks to at most {} MiB", MOST_UNPACKED >> 20),
            )
        })?;
    }
    Ok(())
}

/// The sheet that is `wanted`, or else all that show. There is at least one.
fn candidates(workbook: &Workbook, wanted: Option<&str>) -> Result<Vec<String>> {
    let mut sheets =
        workbook.sheets_metadata().iter().filter(|own| own.typ == SheetType::WorkSheet);
    let shown = sheets.clone().filter(|own| own.visible == SheetVisible::Visible);
    let names: Vec<String> = shown.map(|own| own.name.clone()).collect();
    match wanted {
        None if names.is_empty() => Err(Error::input("", "no sheet", "at least one")),
        None => Ok(names),
        Some(wanted) => match sheets.find(|own| own.name.eq_ignore_ascii_case(wanted)) {
            Some(sheet) => Ok(vec![sheet.name.clone()]),
            None => Err(Error::input(
                "--sheet",
                quoted(wanted),
                format_args!("one of {}", listed(&names)),
            )),
        },
    }
}

/// Gives each row to `send` until that returns false, and keeps `line` at the row being read.
fn read_rows(
    workbook: &mut Workbook,
    sheet: &str,
    line: &mut usize,
    send: &mut impl FnMut(NumberedRow) -> bool,
) -> Result<()> {
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let (mut cells, mut bytes) = (Vec::new(), 0);
    let units: Vec<Option<ShownUnit>> = reader.styles().iter().map(ShownUnit::of).collect();
    while let Some((found, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
        let cell = match (cell(found.get_value()), units.get(style)) {
            (Cell::Number(number), Some(Some(unit))) => unit.cell(number),
            (other, _) => other,
        };
        let (row, column) = found.get_position();
        let (row, column) = (row as usize + 1, column as usize);
        if cell.is_blank() {
            continue;
        }
        if row != *line {
            // One empty row stands for any gap.
            let gap = (row > *line + 1).then(|| (*line + 1, Ok(Vec::new())));
            if ![(*line, Ok(std::mem::take(&mut cells)))].into_iter().chain(gap).all(&mut *send) {
                return Ok(());
            }
            (*line, bytes) = (row, 0);
        }
        if column >= MOST_COLUMNS {
            return Err(Error::input("", "more columns", format_args!("up to {MOST_COLUMNS}")));
        }
        bytes += cell.verbatim().len();
        lines::check_size(bytes)?;
        cells.resize(cells.len().max(column + 1), Cell::default());
        cells[column] = cell;
    }
    send((*line, Ok(cells)));
    Ok(())
}

/// The unit that a cell's format shows after its number.
struct ShownUnit {
    sign: &'static str,
    /// The power of ten by which the format multiplies the number.
    power: i32,
}

impl ShownUnit {
    fn of(style: &Style) -> Option<Self> {
        let code = style.number_format.as_ref()?.format_code.to_lowercase();
        // `_%` only leaves room for a sign.
        let code = code.split(';').next()?.replace("_%", "");
        // A sign that is quoted or escaped is text, and multiplies nothing.
        let multiplies = code.replace("\\%", "").split('"').step_by(2).any(|own| own.contains('%'));
        let text = code.replace('\\', "");
        if text.contains('%') {
            return Some(Self { sign: "%", power: if multiplies { 2 } else { 0 } });
        }
        (text.contains("bp") && !text.contains("gbp")).then_some(Self { sign: "bp", power: 0 })
    }

    /// The number as it is shown, with every digit. A fourth decimal rules out a point that groups thousands.
    fn cell(&self, number: f64) -> Cell {
        let shown = shifted(number, self.power).to_string();
        let could_group = shown.split_once('.').is_some_and(|(_, digits)| digits.len() == 3);
        Cell::Text(format!("{shown}{}{}", if could_group { "0" } else { "" }, self.sign))
    }
}

fn cell(data: &DataRef) -> Cell {
    let text = |text: &str| Cell::Text(text.replace(['\u{a0}', '\u{202f}'], " ").trim().into());
    match data {
        DataRef::Int(number) => Cell::Number(*number as f64),
        DataRef::Float(number) => Cell::Number(*number),
        DataRef::String(own) | DataRef::DateTimeIso(own) | DataRef::DurationIso(own) => text(own),
        DataRef::SharedString(own) => text(own),
        DataRef::Bool(flag) => text(&flag.to_string()),
        DataRef::DateTime(moment)
            if moment.is_datetime() && (1.0..1e6).contains(&moment.as_f64()) =>
        {
            let (year, month, day, ..) = moment.to_ymd_hms_milli();
            Date::new(year as i16, month as i8, day as i8)
                .map_or(Cell::Number(moment.as_f64()), Cell::Date)
        }
        DataRef::DateTime(moment) => Cell::Number(moment.as_f64()),
        DataRef::Error(error) => text(&error.to_string()),
        DataRef::Empty => Cell::default(),
    }
}

fn damaged(error: impl Display) -> Error {
    Error::input(
        "",
        format_args!("\"{error}\""),
        "an .xlsx workbook that is whole and has no password",
    )
}
