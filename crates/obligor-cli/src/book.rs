//! `obligor run CASE --rows BOOK`: each row changes some fields of one case.

use std::path::Path;

use obligor::{Error, Field, Result, Template};
use serde_json::Value;

use crate::batch::{self, Job};
use crate::fault::{Fault, Status};
use crate::output::Format;
use crate::spreadsheet::{Sheet, Style};
use crate::{input, lines};

pub(crate) fn run(
    case: &Path,
    (book, style): (&Path, Style),
    ignored: &[String],
    format: Format,
) -> Result<Status, Fault> {
    let ((case_name, template), name) = (input::only_case(case)?, lines::name(book));
    template.field("id").map_err(|error| Fault::new(&case_name, error))?;
    let is_ignored =
        |heading: &str| ignored.iter().any(|own| own.trim().eq_ignore_ascii_case(heading));
    let sheet =
        Sheet::open(book, style, |heading| is_ignored(heading) || template.field(heading).is_ok())
            .map_err(|error| Fault::new(&name, error))?;
    let fields = columns(&template, &sheet.header, is_ignored)
        .map_err(|error| Fault::new(&format!("{name}:{}", sheet.header_line), error))?;
    let (style, above) = (sheet.style, sheet.header_line);
    let mut jobs = sheet
        .map(move |(line, cells)| {
            let row = |cells: Vec<String>| {
                let mut case = template.clone();
                for (field, cell) in fields
                    .iter()
                    .zip(cells)
                    .filter_map(|(field, cell)| Some((field.as_ref()?, cell)))
                    .filter(|(_, cell)| !cell.is_empty())
                {
                    case.set(
                        field,
                        value(field, &cell, style).map_err(|error| error.inside(field))?,
                    )?;
                }
                Ok(case)
            };
            Job::new(format!("{name}:{line}"), cells.and_then(row))
        })
        .peekable();
    if jobs.peek().is_none() {
        return Err(Fault::new(
            &lines::name(book),
            Error::input("", "only a header", "at least one row"),
        ));
    }
    Ok(batch::run(
        Box::new(jobs),
        || lines::count(book).map(|count| count.saturating_sub(above).max(1)),
        format,
        None,
    )?)
}

/// The field of each heading that is neither blank nor ignored.
fn columns(
    template: &Template,
    header: &[String],
    is_ignored: impl Fn(&str) -> bool,
) -> Result<Vec<Option<Field>>> {
    let mut fields: Vec<Option<Field>> = Vec::new();
    for (index, heading) in header.iter().enumerate() {
        let column = format!("column {}", index + 1);
        let field = (!heading.is_empty() && !is_ignored(heading))
            .then(|| template.field(heading))
            .transpose()
            .map_err(|error| match error {
                Error::Input(own) => Error::input(
                    &column,
                    own.found(),
                    format_args!("{}; --ignore passes over a column", own.expected()),
                ),
                other => other,
            })?;
        if let Some(field) = field.as_ref().filter(|_| fields.contains(&field)) {
            return Err(Error::input(
                column,
                format_args!("{field} a second time"),
                "each field once",
            ));
        }
        fields.push(field);
    }
    Ok(fields)
}

/// What a cell means in its field. Text that means nothing is left for the case's reader to refuse.
fn value(field: &Field, cell: &str, style: Style) -> Result<Value> {
    let scalar = |text: &str, takes: &dyn Fn(&str) -> bool| {
        let flag = match &*text.to_lowercase() {
            "true" | "yes" | "y" | "1" => Some(true),
            "false" | "no" | "n" | "0" => Some(false),
            _ => None,
        };
        if let Some(date) = takes("date").then(|| style.date(text)).transpose()?.flatten() {
            return Ok(date.to_string().into());
        }
        let number = (takes("number") || takes("integer"))
            .then(|| style.number(text))
            .transpose()?
            .flatten();
        Ok(number
            .map(Value::from)
            .or(flag.filter(|_| takes("boolean")).map(Value::from))
            .unwrap_or_else(|| text.into()))
    };
    if field.to_string() == "id" {
        return Ok(cell.into());
    }
    if let Some(name) = field.choice(cell) {
        return Ok(name.into());
    }
    if cell.starts_with(['[', '{']) {
        return Template::from_toml(&format!("cell = {cell}"))
            .map(|own| own.as_json()["cell"].clone())
            .or_else(|error| serde_json::from_str(cell).map_err(|_| error));
    }
    if field.takes("array") && (cell.contains(';') || !field.takes("number")) {
        return cell
            .split(';')
            .map(|entry| scalar(entry.trim(), &|kind| field.entries_take(kind)))
            .collect();
    }
    scalar(cell, &|kind| field.takes(kind))
}
