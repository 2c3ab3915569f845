//! Reading cases from files.

use std::iter::{from_fn, once};
use std::path::Path;

use obligor::{Error, Result, Template};

use crate::Refusal;
use crate::lines::{self, Lines};

/// The most cases that a book may choose from, all of which are held in memory.
const MOST_HELD: usize = 100_000;

/// Each case or its fault, with where it came from.
pub type Cases = Box<dyn Iterator<Item = (String, Result<Template>)> + Send>;

/// The cases of a file, read as they are needed.
pub fn stream(path: &Path) -> Cases {
    let name = lines::name(path);
    read(path, &name).unwrap_or_else(|error| Box::new(once((name, Err(error)))))
}

/// All the cases of a file, of which there is at least one.
pub fn all(path: &Path) -> Result<Vec<(String, Template)>, Refusal> {
    let checked = |(index, (source, case)): (usize, (String, Result<Template>))| match case {
        Ok(case) if index < MOST_HELD => Ok((source, case)),
        Ok(_) => Err(Refusal::new(
            source,
            Error::input("", "more cases", format_args!("at most {MOST_HELD}")),
        )),
        Err(error) => Err(Refusal::new(source, error)),
    };
    stream(path).enumerate().map(checked).collect()
}

/// The one case of a file, with the file's name.
pub fn only(path: &Path) -> Result<(String, Template), Refusal> {
    let (mut cases, name) = (stream(path), lines::name(path));
    match (cases.next(), cases.next()) {
        (Some((source, case)), None) => {
            Ok((name, case.map_err(|error| Refusal::new(source, error))?))
        }
        _ => Err(Refusal::new(name, Error::input("", "several cases", "one"))),
    }
}

/// How many cases a file has, if that can be known beforehand.
pub fn count(path: &Path) -> Option<usize> {
    if path.extension().is_some_and(|own| own.eq_ignore_ascii_case("jsonl")) {
        lines::count(path)
    } else {
        path.is_file().then_some(1)
    }
}

fn read(path: &Path, name: &str) -> Result<Cases> {
    let (mut lines, extension) =
        (Lines::open(path)?, path.extension().unwrap_or_default().to_ascii_lowercase());
    let first = lines.next_filled()?.ok_or_else(|| Error::input("", "an empty file", "a case"))?;
    let json = extension == "json" || (extension != "toml" && first.trim_start().starts_with('{'));
    let whole_object = || serde_json::from_str::<serde_json::Value>(&first).is_ok();
    if extension == "jsonl" || (json && extension != "json" && whole_object()) {
        return Ok(one_a_line(name.into(), first, lines));
    }
    // Blank lines are put back, so that messages count lines as an editor does.
    let text = lines.rest("\n".repeat(lines.number - 1) + &first)?;
    let case = if json { Template::from_json(&text) } else { Template::from_toml(&text) };
    Ok(Box::new(once((name.into(), case))))
}

fn one_a_line(name: String, first: String, mut lines: Lines) -> Cases {
    let (mut first, mut readable) = (Some(Ok(first)), true);
    Box::new(from_fn(move || {
        let line = first.take().or_else(|| readable.then(|| lines.next_filled().transpose())?)?;
        readable = line.is_ok();
        Some((format!("{name}:{}", lines.number), line.and_then(|line| Template::from_json(&line))))
    }))
}
