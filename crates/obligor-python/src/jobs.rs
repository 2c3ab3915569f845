//! The cases of a book or a sweep, to be solved here or sent away in batches.

use std::collections::VecDeque;
use std::sync::mpsc::Receiver;
use std::sync::{Mutex, PoisonError};

use obligor::{Error, Report, Result, Template};
use obligor_files::{Book, BookRow, Entry, cases};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyTuple};
use serde_json::Value;

use crate::batch::Encoder;
use crate::pool::Solves;
use crate::tables::{self, Interruption, Keywords};
use crate::{convert, errors};

/// How many cases a thread may be ahead of the one that is given next. This bounds the memory.
const LOOKAHEAD: usize = 64;

/// Where an entry came from, as `obligor._native.Label` describes it.
#[derive(Default, IntoPyObject)]
struct Label(String, Option<usize>, Option<String>, Option<String>, Vec<String>);

enum Pending {
    Remark(String),
    Solving(Receiver<Result<Report>>),
}

struct Queue {
    entries: Box<dyn Iterator<Item = Entry> + Send>,
    interruption: Interruption,
    solves: Solves,
    started: VecDeque<(Label, Pending)>,
}

#[pyclass(module = "obligor._native")]
pub(crate) struct Jobs(Mutex<Queue>);

impl Jobs {
    fn new(
        py: Python<'_>,
        entries: impl Iterator<Item = Entry> + Send + 'static,
        interruption: Interruption,
    ) -> PyResult<Self> {
        let (entries, solves) = (Box::new(entries.fuse()), Solves::new(py)?);
        Ok(Self(Mutex::new(Queue { entries, interruption, solves, started: VecDeque::new() })))
    }

    fn queue(&mut self) -> &mut Queue {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Jobs {
    #[staticmethod]
    fn of_book(
        cases: Vec<Bound<'_, PyAny>>,
        table: &Bound<'_, PyAny>,
        keywords: Keywords,
        optional: Vec<String>,
    ) -> PyResult<Self> {
        let (py, interruption) = (table.py(), Interruption::default());
        let (cases, mut options) = (all_cases(py, &cases)?, keywords.options(py)?);
        options.ignore.extend(
            optional
                .into_iter()
                .filter(|heading| !Book::understands(&cases[0].1, heading, &options))
                .collect::<Vec<_>>(),
        );
        let source = tables::source(table, &interruption)?;
        let book = py.detach(|| Book::open(source, cases, &options));
        interruption.check()?;
        Self::new(py, book.map_err(|refusal| errors::refused(py, &refusal))?, interruption)
    }

    #[staticmethod]
    fn of_sweep(case: &Bound<'_, PyAny>, axes: Vec<(String, Bound<'_, PyAny>)>) -> PyResult<Self> {
        let (py, (source, template)) = (case.py(), convert::case(case)?);
        let mut fields = Vec::new();
        for (name, values) in &axes {
            let refuse = |error: Error| errors::raised(py, source.as_deref(), &error);
            let field = template.field(name).map_err(refuse)?;
            if fields.iter().any(|(own, _)| *own == field) {
                return Err(refuse(Error::input(
                    field.to_string(),
                    "the field twice",
                    "each field once",
                )));
            }
            fields.push((field, convert::to_json(values)?.as_array().cloned().unwrap_or_default()));
        }
        let count = fields.iter().map(|own| own.1.len()).product();
        let point = move |index: usize| {
            let (mut case, mut stride, mut shown) = (Ok(template.clone()), count, Vec::new());
            // The last field runs fastest.
            for (field, values) in &fields {
                stride /= values.len();
                let value: &Value = &values[index / stride % values.len()];
                shown.push(format!("{field} = {value}"));
                case = case.and_then(|mut own| own.set(field, value.clone()).map(|()| own));
            }
            let source = format!("at {}", shown.join(", "));
            Entry::Row(BookRow {
                source,
                line: index,
                id: None,
                issuer: None,
                case,
                warnings: Vec::new(),
            })
        };
        Self::new(py, (0..count).map(point), Interruption::default())
    }

    fn solve_next<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        let (queue, done) = (self.queue(), PyList::empty(py));
        queue.fill(py)?;
        // Half of those started are given, so that the threads have work while Python takes them.
        let count = queue.started.len().min(LOOKAHEAD * queue.solves.threads() / 2);
        let start = std::time::Instant::now();
        while done.len() < count && (done.is_empty() || start.elapsed() < crate::pool::POLL) {
            let Some((label, pending)) = queue.started.front_mut() else { break };
            let outcome = match pending {
                Pending::Remark(text) => text.as_str().into_pyobject(py)?.into_any(),
                Pending::Solving(receiver) => {
                    outcome(py, &label.0, &queue.solves.wait(py, receiver, None)?)?
                }
            };
            done.append((std::mem::take(label), outcome))?;
            queue.started.pop_front();
        }
        Ok(done)
    }

    /// A traceback may keep this object for long, and the work must not go on meanwhile.
    fn close(&mut self, py: Python<'_>) -> PyResult<()> {
        *self = Self::new(py, std::iter::empty(), Interruption::default())?;
        Ok(())
    }

    fn next_batch<'py>(&mut self, py: Python<'py>, rows: usize) -> PyResult<Bound<'py, PyTuple>> {
        let (queue, entries, mut encoder) = (self.queue(), PyList::empty(py), Encoder::default());
        while let Some(entry) = (entries.len() < rows).then(|| queue.entries.next()).flatten() {
            let (label, case) = split(entry);
            let outcome = match case {
                Err(remark) => remark.into_pyobject(py)?.into_any(),
                Ok(Err(error)) => errors::exception(py, Some(&label.0), &error)?,
                Ok(Ok(case)) => {
                    encoder.add(&case);
                    py.None().into_bound(py)
                }
            };
            entries.append((label, outcome))?;
        }
        queue.interruption.check()?;
        (entries, PyBytes::new(py, &encoder.finish())).into_pyobject(py)
    }
}

impl Queue {
    fn fill(&mut self, py: Python<'_>) -> PyResult<()> {
        let room = (LOOKAHEAD * self.solves.threads()).saturating_sub(self.started.len());
        let Self { entries, solves, started, .. } = self;
        let start = |entry: Entry| match split(entry) {
            (label, Err(remark)) => (label, Pending::Remark(remark)),
            (label, Ok(case)) => {
                (label, Pending::Solving(solves.start(|monitor| case?.case()?.run_with(monitor))))
            }
        };
        py.detach(|| started.extend(entries.take(room).map(start)));
        self.interruption.check()?;
        py.check_signals()
    }
}

/// An entry's label, and its case or else its remark.
fn split(entry: Entry) -> (Label, Result<Result<Template>, String>) {
    match entry {
        Entry::Remark(remark) => {
            (Label(remark.source, None, None, None, Vec::new()), Err(remark.text))
        }
        Entry::Row(BookRow { source, line, id, issuer, case, warnings }) => {
            (Label(source, Some(line), id, issuer, warnings), Ok(case))
        }
    }
}

fn outcome<'py>(
    py: Python<'py>,
    source: &str,
    solved: &Result<Report>,
) -> PyResult<Bound<'py, PyAny>> {
    match solved {
        Ok(report) => convert::to_python(py, report),
        Err(error) => errors::exception(py, Some(source), error),
    }
}

/// Each of the `given` is a case, or the path of a file of one or more.
fn all_cases(py: Python<'_>, given: &[Bound<'_, PyAny>]) -> PyResult<Vec<(String, Template)>> {
    let mut all = Vec::new();
    for (index, object) in given.iter().enumerate() {
        match convert::path(object) {
            Some(path) => {
                all.extend(cases::all(&path).map_err(|refusal| errors::refused(py, &refusal))?)
            }
            None if given.len() == 1 => all.push(("case".into(), convert::case(object)?.1)),
            None => all.push((format!("case {index}"), convert::case(object)?.1)),
        }
    }
    if all.is_empty() {
        return Err(errors::raised(
            py,
            None,
            &Error::input("case", "an empty list", "at least one case"),
        ));
    }
    Ok(all)
}
