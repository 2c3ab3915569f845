//! Reading cases from files.

use std::iter::{from_fn, once};
use std::path::Path;

use obligor::{Error, Result, Template};

use crate::batch::{Job, Jobs};
use crate::fault::Fault;
use crate::lines::{self, Lines};

/// The cases of a file, read as they are needed.
pub(crate) fn cases(path: &Path) -> Jobs {
    let name = lines::name(path);
    read(path, &name).unwrap_or_else(|error| Box::new(once(Job::new(name, Err(error)))))
}

/// The one case of a file, with the file's name.
pub(crate) fn only_case(path: &Path) -> Result<(String, Template), Fault> {
    let (mut jobs, name) = (cases(path), lines::name(path));
    match (jobs.next(), jobs.next()) {
        (Some(job), None) => {
            Ok((name, job.template.map_err(|error| Fault::new(&job.source, error))?))
        }
        _ => Err(Fault::new(&name, Error::input("", "several cases", "one"))),
    }
}

/// How many cases a file has, if that can be known beforehand.
pub(crate) fn count(path: &Path) -> Option<usize> {
    if path.extension().is_some_and(|own| own.eq_ignore_ascii_case("jsonl")) {
        lines::count(path)
    } else {
        path.is_file().then_some(1)
    }
}

fn read(path: &Path, name: &str) -> Result<Jobs> {
    let (mut lines, extension) =
        (Lines::open(path)?, path.extension().unwrap_or_default().to_ascii_lowercase());
    let first = lines.next_filled()?.ok_or_else(|| Error::input("", "an empty file", "a case"))?;
    let json = extension == "json" || (extension != "toml" && first.trim_start().starts_with('{'));
    let whole_object = || serde_json::from_str::<serde_json::Value>(&first).is_ok();
    if extension == "jsonl" || (json && extension != "json" && whole_object()) {
        return Ok(Box::new(one_a_line(name.into(), first, lines)));
    }
    // Blank lines are put back, so that messages count lines as an editor does.
    let text = lines.rest("\n".repeat(lines.number - 1) + &first)?;
    Ok(Box::new(once(Job::new(
        name.into(),
        if json { Template::from_json(&text) } else { Template::from_toml(&text) },
    ))))
}

fn one_a_line(name: String, first: String, mut lines: Lines) -> impl Iterator<Item = Job> {
    let (mut first, mut readable) = (Some(Ok(first)), true);
    from_fn(move || {
        let line = first.take().or_else(|| readable.then(|| lines.next_filled().transpose())?)?;
        readable = line.is_ok();
        Some(Job::new(
            format!("{name}:{}", lines.number),
            line.and_then(|line| Template::from_json(&line)),
        ))
    })
}
