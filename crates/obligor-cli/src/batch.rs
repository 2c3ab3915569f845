//! Solving many cases in parallel, and printing them in order as they finish.

use std::sync::mpsc;
use std::{io, thread};

use obligor::{Result, Template};

use crate::fault::{Fault, Status};
use crate::output::{Format, Printer, Solved};
use crate::progress::Progress;

/// How many cases a thread may be ahead of the one being printed. This bounds the memory.
const LOOKAHEAD: usize = 32;

pub(crate) type Jobs = Box<dyn Iterator<Item = Job> + Send>;

/// A case or its fault, and where it came from.
pub(crate) struct Job {
    pub(crate) source: String,
    pub(crate) template: Result<Template>,
    /// In a sweep, the fields that vary and their values here.
    pub(crate) inputs: Vec<(String, f64)>,
}

impl Job {
    pub(crate) fn new(source: String, template: Result<Template>) -> Self {
        Self { source, template, inputs: Vec::new() }
    }
}

/// Solves and prints every job, and shows each result to `visit`. A bad job is reported, and the
/// rest still run. `count` says how many there are, if that is known. With a visitor, the work goes on
/// even when no one reads the output.
pub(crate) fn run(
    jobs: Jobs,
    count: impl FnOnce() -> Option<usize>,
    format: Format,
    mut visit: Option<&mut dyn FnMut(&Solved)>,
) -> io::Result<Status> {
    let progress = Progress::new(count);
    let (queue, pending) = mpsc::sync_channel(LOOKAHEAD * rayon::current_num_threads());
    let monitor = progress.monitor();
    // Reading has a thread of its own, so that results do not wait for a slow pipe.
    thread::spawn(move || {
        for Job { source, template, inputs } in jobs {
            let ((sender, receiver), monitor) = (mpsc::sync_channel(1), monitor.clone());
            if queue.send(receiver).is_err() {
                return;
            }
            rayon::spawn_fifo(move || {
                let outcome = template
                    .and_then(|template| template.case())
                    .and_then(|case| Ok((case.run_with(&monitor)?, case.model().to_owned())));
                let outcome = match outcome {
                    Ok((report, model)) => Ok(Solved { source, model, inputs, report }),
                    Err(error) => Err(Fault::new(&source, error)),
                };
                drop(sender.send(outcome));
            });
        }
    });

    let (mut printer, mut status) = (Printer::new(format, io::stdout().lock()), Status::Success);
    let visited = visit.is_some();
    let forgiven = |outcome: io::Result<()>| {
        outcome.or_else(|error| {
            if visited && error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) }
        })
    };
    for receiver in pending {
        let outcome = receiver.recv().map_err(io::Error::other)?;
        status = status.max(progress.after_one(|| match &outcome {
            Ok(solved) => {
                forgiven(printer.print(solved))?;
                solved
                    .report
                    .warnings()
                    .iter()
                    .for_each(|text| eprintln!("warning: {}: {text}", solved.source));
                visit.iter_mut().for_each(|visit| visit(solved));
                Ok::<_, io::Error>(if solved.report.converged() {
                    Status::Success
                } else {
                    Status::NotConverged
                })
            }
            Err(fault) => Ok(fault.report()),
        })?);
    }
    drop(progress);
    forgiven(printer.finish()).map(|()| status)
}
