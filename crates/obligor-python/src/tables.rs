//! Data frames and keywords, as the reader of tables takes them.

use std::str::FromStr;
use std::sync::{Arc, Mutex, PoisonError};

use obligor::Error;
use obligor_files::{Cell, Options, Source};
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyIterator};
use serde_json::Value;

use crate::{convert, errors};

/// Past this a whole number has more digits than a real one holds, so it is kept as text.
const LARGEST_EXACT: f64 = 9e15;

/// What Python raised while it was giving rows. The reader only sees them end.
#[derive(Clone, Default)]
pub(crate) struct Interruption(Arc<Mutex<Option<PyErr>>>);

impl Interruption {
    pub(crate) fn check(&self) -> PyResult<()> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(Ok(()), Err)
    }
}

/// A path, or else a name, some headings and an iterator of rows.
pub(crate) fn source(table: &Bound<'_, PyAny>, interruption: &Interruption) -> PyResult<Source> {
    if let Some(path) = convert::path(table) {
        return Ok(Source::File(path));
    }
    let (name, header, rows): (String, Vec<String>, Bound<'_, PyAny>) = table.extract()?;
    let (rows, interruption) = (rows.try_iter()?.unbind(), interruption.clone());
    let rows = std::iter::from_fn(move || {
        Python::attach(|py| next_row(rows.bind(py))).unwrap_or_else(|error| {
            *interruption.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(error);
            None
        })
    });
    Ok(Source::Rows { name, header, rows: Box::new(rows.fuse()) })
}

fn next_row(rows: &Bound<'_, PyIterator>) -> PyResult<Option<Vec<Cell>>> {
    rows.clone().next().map(|row| row?.try_iter()?.map(|own| cell(&own?)).collect()).transpose()
}

/// A date, a list or a table becomes text that the reader takes.
fn cell(object: &Bound<'_, PyAny>) -> PyResult<Cell> {
    if let Ok(number) = object.cast::<PyFloat>() {
        return Ok(if number.value().is_nan() {
            Cell::default()
        } else {
            Cell::Number(number.value())
        });
    }
    Ok(match convert::to_json(object) {
        Ok(Value::Null) => Cell::default(),
        Ok(Value::String(text))
            if text == "NaN" && !object.is_instance_of::<pyo3::types::PyString>() =>
        {
            Cell::default()
        }
        Ok(Value::String(text)) => Cell::Text(text),
        Ok(other) => match other.as_f64().filter(|number| number.abs() < LARGEST_EXACT) {
            Some(number) => Cell::Number(number),
            None => Cell::Text(other.to_string()),
        },
        // If its column is read, the row fails and shows this.
        Err(_) => Cell::Text(object.repr()?.to_string()),
    })
}

/// The keywords that stand for the command's options.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Keywords {
    unit: Vec<(String, String)>,
    column: Vec<(String, String)>,
    select: Vec<(String, String)>,
    ignore: Vec<String>,
    ignore_unknown: bool,
    sheet: Option<String>,
    decimal: Option<String>,
    date_order: Option<String>,
    curve_kind: Option<String>,
}

impl Keywords {
    pub(crate) fn options(self, py: Python<'_>) -> PyResult<Options> {
        fn parsed<T: FromStr<Err = Error>>(
            keyword: &str,
            text: Option<String>,
        ) -> Result<Option<T>, Error> {
            text.map(|text| text.parse()).transpose().map_err(|error: Error| error.inside(keyword))
        }
        let unit = |(heading, unit): (String, String)| {
            Ok((heading, unit.parse().map_err(|own: Error| own.inside("unit"))?))
        };
        let options = || {
            Ok(Options {
                decimal: parsed("decimal", self.decimal)?,
                date_order: parsed("date_order", self.date_order)?,
                curve_kind: parsed("curve_kind", self.curve_kind)?,
                units: self.unit.into_iter().map(unit).collect::<Result<_, Error>>()?,
                columns: self.column,
                ignore: self.ignore,
                ignore_unknown: self.ignore_unknown,
                select: self.select,
                sheet: self.sheet,
            })
        };
        options().map_err(|error| errors::raised(py, None, &error))
    }
}
