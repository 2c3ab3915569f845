//! Solving many cases in parallel, and printing them in order as they finish.

use std::sync::mpsc;
use std::{io, thread};

use obligor::{Monitor, Result, Template};
use obligor_files::{BookRow, Origins, Refusal, Remark};

use crate::fault::{Fault, Status, warn};
use crate::output::{Failed, Format, Label, Outcome, Printer, Solved};
use crate::progress::Progress;

/// How many cases a thread may be ahead of the one being printed. This bounds the memory.
const LOOKAHEAD: usize = 32;

pub(crate) type Tasks = Box<dyn Iterator<Item = Task> + Send>;

/// What to do next, in the order of the input.
pub(crate) enum Task {
    Solve(Box<Job>),
    Say(Remark),
}

/// A case or its fault, and where it came from.
pub(crate) struct Job {
    source: String,
    template: Result<Template>,
    /// In a sweep, the fields that vary and their values here.
    inputs: Vec<(String, f64)>,
    /// Only for a row of a book.
    label: Option<Label>,
    /// About how it was read.
    warnings: Vec<String>,
    /// Only for a netting set with a table of trades.
    origins: Option<Origins>,
}

impl Job {
    pub(crate) fn new(source: String, template: Result<Template>) -> Self {
        Self {
            source,
            template,
            inputs: Vec::new(),
            label: None,
            warnings: Vec::new(),
            origins: None,
        }
    }

    pub(crate) fn of_row(
        BookRow { source, id, issuer, case, warnings, .. }: BookRow,
        model: &str,
    ) -> Self {
        Self {
            label: Some(Label { model: model.into(), id, issuer }),
            warnings,
            ..Self::new(source, case)
        }
    }

    pub(crate) fn with_inputs(self, inputs: Vec<(String, f64)>) -> Self {
        Self { inputs, ..self }
    }

    pub(crate) fn with_origins(self, origins: Origins) -> Self {
        Self { origins: Some(origins), ..self }
    }

    fn solve(self, monitor: &Monitor) -> Outcome {
        let Self { source, template, inputs, label, warnings, origins } = self;
        let outcome = template
            .and_then(|template| template.case())
            .and_then(|case| Ok((case.run_with(monitor)?, case.model().to_owned())));
        match outcome {
            Ok((mut report, model)) => {
                warnings.iter().for_each(|warning| report.warn(warning));
                Outcome::Solved(Solved {
                    source,
                    model,
                    inputs,
                    report,
                    is_of_book: label.is_some(),
                    origins,
                })
            }
            Err(error) => {
                let located = origins.and_then(|origins| origins.locate(&error));
                let Refusal { source, error } = located.unwrap_or(Refusal { source, error });
                Outcome::Failed(Failed { source, label, error })
            }
        }
    }
}

/// What the reading thread hands over.
enum Pending {
    Outcome(mpsc::Receiver<Outcome>),
    Remark(Remark),
}

/// Solves every job, prints it if there is a `format`, and shows it to `visit`. A bad job is reported,
/// and the rest still run. `count` says how many there are, if that is known. With a visitor, the work
/// goes on even when no one reads the output.
pub(crate) fn run(
    tasks: Tasks,
    count: impl FnOnce() -> Option<usize>,
    format: Option<Format>,
    mut visit: Option<&mut dyn FnMut(&Outcome)>,
) -> io::Result<Status> {
    let progress = Progress::new(count);
    let pending = start(tasks, progress.monitor());
    let mut printer = format.map(|format| Printer::new(format, io::stdout().lock()));
    let (visited, mut status) = (visit.is_some(), Status::Success);
    let forgiven = |outcome: io::Result<()>| {
        outcome.or_else(|error| {
            if visited && error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) }
        })
    };
    for next in pending {
        let outcome = match next {
            Pending::Outcome(receiver) => receiver.recv().map_err(io::Error::other)?,
            Pending::Remark(remark) => {
                progress.after_one(|| warn(remark));
                continue;
            }
        };
        progress.after_one(|| {
            forgiven(printer.iter_mut().try_for_each(|printer| printer.print(&outcome)))?;
            status = status.max(report(&outcome));
            Ok::<_, io::Error>(())
        })?;
        visit.iter_mut().for_each(|visit| visit(&outcome));
    }
    drop(progress);
    forgiven(printer.map_or(Ok(()), Printer::finish)).map(|()| status)
}

/// Reading has a thread of its own, so that results do not wait for a slow pipe.
fn start(tasks: Tasks, monitor: Monitor) -> mpsc::Receiver<Pending> {
    let (queue, pending) = mpsc::sync_channel(LOOKAHEAD * rayon::current_num_threads());
    thread::spawn(move || {
        tasks.into_iter().try_for_each(|task| match task {
            Task::Say(remark) => queue.send(Pending::Remark(remark)),
            Task::Solve(job) => {
                let ((sender, receiver), monitor) = (mpsc::sync_channel(1), monitor.clone());
                queue.send(Pending::Outcome(receiver))?;
                rayon::spawn_fifo(move || drop(sender.send(job.solve(&monitor))));
                Ok(())
            }
        })
    });
    pending
}

/// Writes a case's messages, and gives its status.
fn report(outcome: &Outcome) -> Status {
    match outcome {
        Outcome::Solved(Solved { source, report, .. }) => {
            report.warnings().iter().for_each(|text| warn(Remark::new(source, text)));
            if report.converged() { Status::Success } else { Status::NotConverged }
        }
        Outcome::Failed(Failed { source, error, .. }) => Fault::new(source, error.clone()).report(),
    }
}
