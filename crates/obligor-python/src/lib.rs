//! The native part of the `obligor` package. `python/obligor/_native.pyi` describes it.
#![cfg(feature = "extension")]

mod batch;
mod calibrate;
mod convert;
mod errors;
mod jobs;
mod pool;
mod tables;
mod trades;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use obligor::{Case, Report};
    use obligor_files::text;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::batch::solve_batch;
    #[pymodule_export]
    use crate::calibrate::calibrate;
    #[pymodule_export]
    use crate::jobs::Jobs;
    #[pymodule_export]
    use crate::trades::run_trades;
    use crate::{convert, errors, pool};

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "it is Python's name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn run<'py>(
        case: &Bound<'py, PyAny>,
        progress: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, (source, template)) = (case.py(), convert::case(case)?);
        let report = pool::watch(py, progress, move |monitor| template.case()?.run_with(monitor))?;
        convert::to_python(
            py,
            &report.map_err(|error| errors::raised(py, source.as_deref(), &error))?,
        )
    }

    #[pyfunction]
    fn load(case: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        Ok(convert::to_python(case.py(), convert::case(case)?.1.as_json())?.unbind())
    }

    #[pyfunction]
    fn to_toml(case: &Bound<'_, PyAny>) -> PyResult<String> {
        convert::case(case)?.1.to_toml().map_err(|error| errors::raised(case.py(), None, &error))
    }

    #[pyfunction]
    fn schema(py: Python<'_>, of_results: bool) -> PyResult<Bound<'_, PyAny>> {
        convert::to_python(py, &if of_results { Report::schema() } else { Case::named_schema() })
    }

    #[pyfunction]
    fn render(result: &Bound<'_, PyAny>) -> PyResult<String> {
        Ok(text::render(&convert::to_json(result)?))
    }

    #[pyfunction]
    fn render_number(number: f64, error: Option<f64>) -> String {
        text::number_with(number, error)
    }

    #[pyfunction]
    fn render_fit(fit: &Bound<'_, PyAny>) -> PyResult<String> {
        Ok(text::render_fit(&convert::to_json(fit)?))
    }
}
