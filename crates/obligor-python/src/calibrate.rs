//! Fitting a case to the quotes of one name or of many.

use std::sync::Arc;

use obligor::Error;
use obligor::jdcev_bond::Fit;
use obligor_files::{Markets, Sources};
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::pool::Solves;
use crate::tables::{self, Interruption, Keywords};
use crate::{convert, errors};

/// What is asked of a fit beside its tables.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Request {
    fit: String,
    hold: Vec<String>,
    /// Whether the quotes may be of several names.
    many: bool,
}

/// Gives `remark` each thing that was passed over. Returns each name with its fit or its errors.
#[pyfunction]
pub(crate) fn calibrate<'py>(
    case: &Bound<'py, PyAny>,
    tables: [Option<Bound<'py, PyAny>>; 3],
    request: Request,
    keywords: Keywords,
    remark: &Bound<'py, PyAny>,
    progress: Option<&Bound<'py, PyAny>>,
) -> PyResult<Bound<'py, PyList>> {
    let (py, (source, template)) = (case.py(), convert::case(case)?);
    let refuse = |error: Error| errors::raised(py, None, &error);
    let fit = match &*request.fit {
        "exact" => Fit::Exact,
        "lowered" => Fit::Lowered,
        "parameters" => Fit::Parameters,
        other => {
            return Err(refuse(Error::input(
                "fit",
                format_args!("{other:?}"),
                "one of exact, lowered, parameters",
            )));
        }
    };
    let (reading, interruption) = (keywords.options(py)?, Interruption::default());
    let [quotes, curve, options] =
        tables.map(|table| table.map(|own| tables::source(&own, &interruption)).transpose());
    let sources = Sources { quotes: quotes?, curve: curve?, options: options? };
    let read = py.detach(|| Markets::read(sources, &template, &reading));
    interruption.check()?;
    let Markets { markets, remarks } = read.map_err(|refusal| errors::refused(py, &refusal))?;
    remarks.iter().try_for_each(|own| remark.call1((own.to_string(),)).map(drop))?;
    if markets.len() > 1 && !request.many {
        let found = format!("those of {} names", markets.len());
        return Err(refuse(Error::input(
            "quotes",
            found,
            "those of one; select picks one, and calibrate_all fits each",
        )));
    }

    let (solves, count) = (Solves::new(py)?, markets.len());
    let shared = Arc::new((source.unwrap_or_else(|| "case".into()), template, request.hold));
    let start = |market: obligor_files::Market| {
        let (shared, issuer) = (Arc::clone(&shared), market.issuer.clone());
        let work = solves.start(move |monitor| {
            let (source, template, hold) = &*shared;
            let held: Vec<&str> = hold.iter().map(String::as_str).collect();
            market.fit((source, template), fit, &held, monitor).map(|fitted| fitted.to_json())
        });
        (issuer, work)
    };
    let (started, outcomes): (Vec<_>, _) =
        (markets.into_iter().map(start).collect(), PyList::empty(py));
    for (issuer, mut work) in started {
        let outcome = match solves.wait(py, &mut work, progress.filter(|_| count == 1))? {
            Ok(fitted) => convert::to_python(py, &fitted)?,
            Err(refusals) => {
                let each =
                    refusals.iter().map(|own| errors::exception(py, Some(&own.source), &own.error));
                PyList::new(py, each.collect::<PyResult<Vec<_>>>()?)?.into_any()
            }
        };
        outcomes.append((issuer, outcome))?;
        py.check_signals()?;
        if let Some(show) = progress.filter(|_| count > 1) {
            show.call1(("fitting the names", outcomes.len() as f64 / count as f64))?;
        }
    }
    Ok(outcomes)
}
