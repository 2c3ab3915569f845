//! A netting set whose trades come from a table.

use obligor_files::{Refusal, Trades};
use pyo3::prelude::*;

use crate::tables::{self, Interruption, Keywords};
use crate::{convert, errors, pool};

/// Gives `remark` each thing that was passed over.
#[pyfunction]
pub(crate) fn run_trades<'py>(
    case: &Bound<'py, PyAny>,
    table: &Bound<'py, PyAny>,
    keywords: Keywords,
    remark: &Bound<'py, PyAny>,
    progress: Option<&Bound<'py, PyAny>>,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, (name, template)) = (case.py(), convert::case(case)?);
    let name = name.unwrap_or_else(|| "case".into());
    let (options, interruption) = (keywords.options(py)?, Interruption::default());
    let source = tables::source(table, &interruption)?;
    let read = py.detach(|| Trades::read(source, (&name, &template), &options));
    interruption.check()?;
    let Trades { case, origins, remarks } =
        read.map_err(|refusal| errors::refused(py, &refusal))?;
    remarks.iter().try_for_each(|own| remark.call1((own.to_string(),)).map(drop))?;
    let report = pool::watch(py, progress, move |monitor| case.case()?.run_with(monitor))?;
    let report = report.map_err(|error| {
        let refusal = origins.locate(&error).unwrap_or_else(|| Refusal::new(name, error));
        errors::refused(py, &refusal)
    })?;
    convert::to_python(py, &report)
}
