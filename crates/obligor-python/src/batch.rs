//! A batch of cases, as it travels to another process.
//!
//! It is JSON, a case a line. A line holds only the keys in which its case differs from the one before,
//! so a fitted curve travels once. It also says whether the case shares sweeps with its book's other
//! rows. Every number comes back with the same bits.

use std::time::{Duration, Instant};

use obligor::{Report, Result, Template};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyList;
use serde_json::{Map, Value};

use crate::{convert, errors, pool};

#[derive(Default)]
pub(crate) struct Encoder {
    previous: Map<String, Value>,
    bytes: Vec<u8>,
}

impl Encoder {
    pub(crate) fn add(&mut self, template: &Template) {
        let Some(case) = template.as_json().as_object() else { return };
        // The order of keys is that of the warnings, so a case with other keys is written whole.
        let is_whole = !self.previous.keys().eq(case.keys());
        let differs = |(key, value): &(&String, &Value)| {
            is_whole || !is_identical(&self.previous[*key], value)
        };
        let changes: Map<String, Value> =
            case.iter().filter(differs).map(|(key, own)| (key.clone(), own.clone())).collect();
        self.bytes.extend(
            serde_json::json!([is_whole, changes, template.shares_sweeps()])
                .to_string()
                .bytes()
                .chain([b'\n']),
        );
        apply(&mut self.previous, is_whole, changes);
    }

    pub(crate) fn finish(self) -> Vec<u8> {
        self.bytes
    }
}

/// Equality alone takes −0 for 0, and tables whose keys are in another order.
fn is_identical(first: &Value, second: &Value) -> bool {
    match (first, second) {
        (Value::Object(a), Value::Object(b)) => {
            a.keys().eq(b.keys()) && a.values().zip(b.values()).all(|(a, b)| is_identical(a, b))
        }
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_identical(a, b))
        }
        _ => {
            first == second && first.as_f64().map(f64::to_bits) == second.as_f64().map(f64::to_bits)
        }
    }
}

fn apply(case: &mut Map<String, Value>, is_whole: bool, changes: Map<String, Value>) {
    if is_whole {
        case.clear();
    }
    case.extend(changes);
}

/// Solves the cases of a batch from `start` up to `end`, one after another, but starts none after so
/// many `seconds`.
#[pyfunction]
pub(crate) fn solve_batch<'py>(
    py: Python<'py>,
    batch: Vec<u8>,
    start: usize,
    end: usize,
    seconds: f64,
) -> PyResult<Bound<'py, PyList>> {
    let allowed = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
    let solved =
        pool::watch(py, None, move |monitor| -> serde_json::Result<Vec<Result<Report>>> {
            let (began, mut case, mut solved) = (Instant::now(), Map::new(), Vec::new());
            let mut models = Vec::new();
            for (index, line) in
                serde_json::Deserializer::from_slice(&batch).into_iter().take(end).enumerate()
            {
                let (is_whole, changes, shares_sweeps) = line?;
                apply(&mut case, is_whole, changes);
                if index >= start {
                    let mut row = Template::from_value(case.clone().into());
                    if shares_sweeps {
                        row = row.sharing_with(&mut models);
                    }
                    solved.push(row.case().and_then(|case| case.run_with(monitor)));
                    if began.elapsed() > allowed
                        || matches!(solved.last(), Some(Err(obligor::Error::Cancelled)))
                    {
                        break;
                    }
                }
            }
            Ok(solved)
        })?;
    let outcome = |own: &Result<Report>| match own {
        Ok(report) => convert::to_python(py, report),
        Err(error) => errors::exception(py, None, error),
    };
    let solved =
        solved.map_err(|error| PyValueError::new_err(format!("the batch is damaged: {error}")))?;
    PyList::new(py, solved.iter().map(outcome).collect::<PyResult<Vec<_>>>()?)
}
