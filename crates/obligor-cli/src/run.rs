//! `obligor run`.

use std::io;
use std::path::PathBuf;

use obligor::Error;

use crate::output::{Format, Printer};
use crate::{Status, input, progress};

/// Solves and prints every case. A bad one is reported, and the rest still run.
pub(crate) fn run(files: &[PathBuf], format: Format) -> io::Result<Status> {
    let mut printer = Printer::new(format, io::stdout().lock());
    let mut status = Status::Success;
    for (source, case) in files.iter().flat_map(|file| input::cases(file)) {
        let solved = case.and_then(|case| {
            let report = progress::with_bar(|monitor| case.run_with(monitor))?;
            Ok((case, report))
        });
        status = status.max(match solved {
            Ok((case, report)) => {
                printer.print(&source, case.model(), &report)?;
                report.warnings().iter().for_each(|text| eprintln!("warning: {source}: {text}"));
                if report.converged() { Status::Success } else { Status::NotConverged }
            }
            Err(error) => {
                eprintln!("error: {source}: {error}");
                if matches!(error, Error::Input(_)) {
                    Status::BadInput
                } else {
                    Status::NotConverged
                }
            }
        });
    }
    printer.finish()?;
    Ok(status)
}
