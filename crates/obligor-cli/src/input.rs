//! Reading cases from files, however they were saved.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::iter::{from_fn, once};
use std::path::Path;

use encoding_rs::WINDOWS_1252;
use encoding_rs_io::DecodeReaderBytesBuilder;
use obligor::{Case, Error, Result};

/// The most bytes in one case; a real one has about a thousand.
const LARGEST_CASE: usize = 4 << 20;

/// A case or its fault, and where it came from.
type Entry = (String, Result<Case>);

/// The cases of a file, read as they are needed.
pub(crate) fn cases(path: &Path) -> Box<dyn Iterator<Item = Entry>> {
    let name = if path == "-" { "standard input".into() } else { path.display().to_string() };
    let mut lines = match Lines::open(path) {
        Ok(lines) => lines,
        Err(error) => return Box::new(once((name, Err(error)))),
    };
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let first = match lines.next_filled() {
        Ok(Some(first)) => first,
        Ok(None) => {
            return Box::new(once((name, Err(Error::input("", "an empty file", "a case")))));
        }
        Err(error) => return Box::new(once((name, Err(error)))),
    };
    let json = extension == "json" || (extension != "toml" && first.trim_start().starts_with('{'));
    let whole_object = || serde_json::from_str::<serde_json::Value>(&first).is_ok();
    if extension == "jsonl" || (json && extension != "json" && whole_object()) {
        return Box::new(one_a_line(name, first, lines));
    }
    // Blank lines are put back, so that messages count lines as an editor does.
    let text = lines.rest("\n".repeat(lines.number - 1) + &first);
    let case =
        text.and_then(|text| if json { Case::from_json(&text) } else { Case::from_toml(&text) });
    Box::new(once((name, case)))
}

fn one_a_line(name: String, first: String, mut lines: Lines) -> impl Iterator<Item = Entry> {
    let (mut first, mut readable) = (Some(Ok(first)), true);
    from_fn(move || {
        let line = first.take().or_else(|| readable.then(|| lines.next_filled().transpose())?)?;
        readable = line.is_ok();
        Some((format!("{name}:{}", lines.number), line.and_then(|line| Case::from_json(&line))))
    })
}

/// Lines of text in UTF-8, UTF-16 with a byte-order mark, or Windows-1252.
struct Lines {
    reader: Box<dyn BufRead>,
    /// The number of the last line read.
    number: usize,
}

impl Lines {
    fn open(path: &Path) -> Result<Self> {
        let bytes: Box<dyn Read> = match path == "-" {
            true => Box::new(io::stdin()),
            false => Box::new(File::open(path).map_err(unreadable)?),
        };
        let decoded =
            DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(bytes);
        Ok(Self { reader: Box::new(BufReader::new(decoded)), number: 0 })
    }

    fn next(&mut self) -> Result<Option<String>> {
        let mut bytes = Vec::new();
        self.number += 1;
        let mut limited = self.reader.by_ref().take(LARGEST_CASE as u64 + 1);
        if limited.read_until(b'\n', &mut bytes).map_err(unreadable)? == 0 {
            return Ok(None);
        }
        check_size(bytes.len())?;
        if bytes.contains(&0) {
            let expected = "text in UTF-8, Windows-1252, or UTF-16 with a byte-order mark";
            return Err(Error::input("", "a zero byte", expected));
        }
        let legacy = |bytes: &[u8]| WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned();
        Ok(Some(String::from_utf8(bytes).unwrap_or_else(|error| legacy(error.as_bytes()))))
    }

    /// The next line that is not blank.
    fn next_filled(&mut self) -> Result<Option<String>> {
        loop {
            match self.next()? {
                Some(line) if line.trim().is_empty() => {}
                other => return Ok(other),
            }
        }
    }

    /// `text`, followed by all the remaining lines.
    fn rest(&mut self, mut text: String) -> Result<String> {
        while let Some(line) = self.next()? {
            text += &line;
            check_size(text.len())?;
        }
        Ok(text)
    }
}

fn check_size(bytes: usize) -> Result<()> {
    if bytes > LARGEST_CASE {
        let limit = format!("at most {} MiB in one case", LARGEST_CASE >> 20);
        return Err(Error::input("", "a larger case", limit));
    }
    Ok(())
}

fn unreadable(error: io::Error) -> Error {
    Error::input("", format_args!("\"{error}\""), "a file that can be read")
}
