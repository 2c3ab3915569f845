//! Lines of text, however they were saved.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use obligor::{Error, Result};

/// The most bytes in one case or line; a real one has about a thousand.
const LARGEST: usize = 4 << 20;

/// A file's name in messages.
pub fn name(path: &Path) -> String {
    if path == "-" { "standard input".into() } else { path.display().to_string() }
}

/// Lines in UTF-8, UTF-16 or Windows-1252, ended in any way, and given without their ends.
pub(crate) struct Lines {
    reader: Box<dyn BufRead + Send>,
    after_return: bool,
    /// The number of the last line read.
    pub(crate) number: usize,
}

impl Lines {
    /// `-` is standard input.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let bytes: Box<dyn Read + Send> = match path == "-" {
            true => Box::new(io::stdin()),
            false => Box::new(File::open(path).map_err(unreadable)?),
        };
        let mut bytes = BufReader::new(bytes);
        let unmarked = match bytes.fill_buf().map_err(unreadable)? {
            [1..128, 0, 1..128, 0, ..] => Some(UTF_16LE),
            [0, 1..128, 0, 1..128, ..] => Some(UTF_16BE),
            _ => None,
        };
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(unmarked)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(bytes);
        Ok(Self { reader: Box::new(BufReader::new(decoded)), after_return: false, number: 0 })
    }

    pub(crate) fn next_line(&mut self) -> Result<Option<String>> {
        let mut bytes = Vec::new();
        self.number += 1;
        loop {
            let buffer = self.reader.fill_buf().map_err(unreadable)?;
            if std::mem::take(&mut self.after_return) && buffer.starts_with(b"\n") {
                self.reader.consume(1);
                continue;
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let (taken, finished) =
                (end.map_or(buffer.len(), |end| end + 1), end.is_some() || buffer.is_empty());
            if buffer.is_empty() && bytes.is_empty() {
                return Ok(None);
            }
            bytes.extend(&buffer[..end.unwrap_or(taken)]);
            self.after_return = end.is_some_and(|end| buffer[end] == b'\r');
            self.reader.consume(taken);
            check_size(bytes.len())?;
            if finished {
                break;
            }
        }
        if bytes.contains(&0) {
            return Err(Error::input(
                "",
                "a zero byte",
                "text in UTF-8, UTF-16 or Windows-1252; save an older workbook as .xlsx or CSV",
            ));
        }
        let legacy = |bytes: &[u8]| WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned();
        let line = String::from_utf8(bytes).unwrap_or_else(|error| legacy(error.as_bytes()));
        // A Markdown fence comes along when text is copied from a page.
        if line.starts_with("```") {
            return Ok(Some(String::new()));
        }
        // Pasting leaves spaces that no parser takes for one, and joining files leaves their marks.
        Ok(Some(
            line.trim_start_matches('\u{feff}')
                .trim_end_matches('\u{1a}')
                .replace(['\u{a0}', '\u{202f}'], " "),
        ))
    }

    /// The next line that is not blank.
    pub(crate) fn next_filled(&mut self) -> Result<Option<String>> {
        loop {
            match self.next_line()? {
                Some(line) if line.trim().is_empty() => {}
                other => return Ok(other),
            }
        }
    }

    /// `text`, followed by all the remaining lines.
    pub(crate) fn rest(&mut self, mut text: String) -> Result<String> {
        while let Some(line) = self.next_line()? {
            text.extend(["\n", &line]);
            check_size(text.len())?;
        }
        Ok(text)
    }
}

/// How many lines of a regular file are not blank, for a progress bar.
pub fn count(path: &Path) -> Option<usize> {
    let mut lines = path.is_file().then(|| Lines::open(path))?.ok()?;
    Some(std::iter::from_fn(|| lines.next_filled().ok()?).count())
}

pub(crate) fn check_size(bytes: usize) -> Result<()> {
    if bytes > LARGEST {
        return Err(Error::input(
            "",
            "more",
            format_args!("at most {} MiB in one case or line", LARGEST >> 20),
        ));
    }
    Ok(())
}

pub(crate) fn unreadable(error: io::Error) -> Error {
    Error::input("", format_args!("\"{error}\""), "a file that can be read")
}
