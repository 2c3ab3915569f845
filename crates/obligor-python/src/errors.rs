//! Errors, as the exceptions of `obligor._errors`.

use obligor::Error;
use obligor_files::Refusal;
use pyo3::prelude::*;

/// The exception for an `error`, which came from a `source` if it came from a file or a row.
pub(crate) fn exception<'py>(
    py: Python<'py>,
    source: Option<&str>,
    error: &Error,
) -> PyResult<Bound<'py, PyAny>> {
    let module = py.import("obligor._errors")?;
    match error {
        Error::Input(own) => {
            module.call_method1("InputError", (own.field(), own.found(), own.expected(), source))
        }
        other => module.call_method1("SolverError", (other.to_string(), source)),
    }
}

pub(crate) fn raised(py: Python<'_>, source: Option<&str>, error: &Error) -> PyErr {
    exception(py, source, error).map_or_else(|failure| failure, PyErr::from_value)
}

pub(crate) fn refused(py: Python<'_>, refusal: &Refusal) -> PyErr {
    raised(py, Some(&refusal.source), &refusal.error)
}
