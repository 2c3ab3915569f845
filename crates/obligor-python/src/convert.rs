//! Between Python's values and those of a case.

use std::path::PathBuf;

use obligor::{Error, Template};
use obligor_files::cases;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use serde_json::{Map, Number, Value};

use crate::errors;

/// As in a JSON file. It also ends a list that holds itself.
const DEEPEST: usize = 127;

pub(crate) fn to_python<'py, T: serde::Serialize>(
    py: Python<'py>,
    value: &T,
) -> PyResult<Bound<'py, PyAny>> {
    Ok(pythonize::pythonize(py, value)?)
}

/// The path that an `object` is, if it is one.
pub(crate) fn path(object: &Bound<'_, PyAny>) -> Option<PathBuf> {
    if object.is_instance_of::<PyDict>() { None } else { object.extract().ok() }
}

/// A case that is given as a mapping, or as a path; then with the file's name.
pub(crate) fn case(object: &Bound<'_, PyAny>) -> PyResult<(Option<String>, Template)> {
    let Some(path) = path(object) else {
        return Ok((None, Template::from_value(to_json(object)?)));
    };
    let (name, template) =
        cases::only(&path).map_err(|refusal| errors::refused(object.py(), &refusal))?;
    Ok((Some(name), template))
}

/// Raises an `InputError` that names the place of anything that a case cannot hold.
pub(crate) fn to_json(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    json(object, 0)?.map_err(|error| errors::raised(object.py(), None, &error))
}

/// The outer error is Python's own, and the inner one is about the input.
fn json(object: &Bound<'_, PyAny>, depth: usize) -> PyResult<Result<Value, Error>> {
    if let Some(scalar) = scalar(object)? {
        return Ok(Ok(scalar));
    }
    if depth > DEEPEST {
        return Ok(Err(Error::input(
            "",
            "more levels",
            format_args!("at most {DEEPEST} of nesting"),
        )));
    }
    if let Ok(dict) = object.cast::<PyDict>() {
        return table(dict, depth + 1);
    }
    if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
        let mut list = Vec::new();
        for (index, item) in object.try_iter()?.enumerate() {
            match json(&item?, depth + 1)? {
                Ok(value) => list.push(value),
                Err(error) => return Ok(Err(error.inside(format_args!("[{index}]")))),
            }
        }
        return Ok(Ok(list.into()));
    }
    match plain(object)? {
        own if own.is(object) => {
            let found = format!("a value of the type {}", object.get_type().name()?);
            Ok(Err(Error::input("", found, "a number, text, a date, a list or a dict")))
        }
        own => json(&own, depth + 1),
    }
}

fn table(dict: &Bound<'_, PyDict>, depth: usize) -> PyResult<Result<Value, Error>> {
    let mut table = Map::with_capacity(dict.len());
    for (key, item) in dict {
        let Ok(key) = key.extract::<String>() else {
            return Ok(Err(Error::input(
                "",
                format_args!("the key {}", key.repr()?),
                "keys that are text",
            )));
        };
        match json(&item, depth)? {
            Ok(value) => table.insert(key, value),
            Err(error) => return Ok(Err(error.inside(key))),
        };
    }
    Ok(Ok(table.into()))
}

/// A number that is not finite becomes text, so that the case's reader can name its field.
fn scalar(object: &Bound<'_, PyAny>) -> PyResult<Option<Value>> {
    let real = |number: f64| {
        Number::from_f64(number).map_or_else(|| number.to_string().into(), Value::Number)
    };
    Ok(Some(if let Ok(number) = object.cast::<PyFloat>() {
        real(number.value())
    } else if let Ok(text) = object.cast::<PyString>() {
        text.to_string_lossy().into()
    } else if let Ok(flag) = object.cast::<PyBool>() {
        flag.is_true().into()
    } else if object.is_instance_of::<PyInt>() {
        let whole = object
            .extract::<i64>()
            .map(Value::from)
            .or_else(|_| object.extract::<u64>().map(Value::from));
        whole.unwrap_or_else(|_| real(object.extract().unwrap_or(f64::INFINITY)))
    } else if object.is_none() {
        Value::Null
    } else {
        return Ok(None);
    }))
}

/// A date, an array or the like in Python's plainest types, or the same object if there are none for it.
fn plain<'py>(object: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    object.py().import("obligor._values")?.call_method1("plain", (object,))
}
