//! Why a command gave no result, and its exit status.

use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use obligor::Error;
use obligor_files::{Refusal, Remark};

/// The exit status, from best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    Success = 0,
    NotConverged = 1,
    BadInput = 2,
}

/// Why a command or one of its cases gave no result.
pub(crate) struct Fault {
    pub(crate) message: Option<String>,
    pub(crate) status: Status,
}

impl Fault {
    pub(crate) fn new(source: &str, error: Error) -> Self {
        let status =
            if matches!(error, Error::Input(_)) { Status::BadInput } else { Status::NotConverged };
        Self { message: Some(format!("{source}: {error}")), status }
    }

    pub(crate) fn unwritable(path: &Path, why: &dyn std::fmt::Display) -> Self {
        Self {
            message: Some(format!("cannot write {}: {why}", path.display())),
            status: Status::BadInput,
        }
    }

    pub(crate) fn report(&self) -> Status {
        self.message.iter().for_each(|message| say("error", message));
        self.status
    }
}

pub(crate) fn warn(remark: Remark) {
    say("warning", &remark.to_string());
}

/// Writes one line to standard error. If that has been closed, there is no one to tell.
fn say(kind: &str, message: &str) {
    // One write, so that results on the same pipe cannot come between its parts.
    let line = format!("{kind}: {}\n", message.replace(char::is_control, " "));
    drop(io::stderr().write_all(line.as_bytes()));
}

impl From<Refusal> for Fault {
    fn from(Refusal { source, error }: Refusal) -> Self {
        Self::new(&source, error)
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        // A reader such as `head` may stop listening; that is no fault.
        if error.kind() == ErrorKind::BrokenPipe {
            return Self { message: None, status: Status::Success };
        }
        Self::unwritable(Path::new("the results"), &error)
    }
}

/// Refuses, before any work is done, an output that has no folder or would replace one of `inputs`.
pub(crate) fn check_output(path: &Path, inputs: &[&Path]) -> Result<(), Fault> {
    let is_input = fs::canonicalize(path).is_ok_and(|own| {
        inputs.iter().any(|input| fs::canonicalize(input).is_ok_and(|input| input == own))
    });
    match path.parent().filter(|folder| *folder != "") {
        Some(folder) if !folder.is_dir() => {
            Err(Fault::unwritable(path, &"its folder does not exist"))
        }
        _ if path.is_dir() => Err(Fault::unwritable(path, &"it is a folder")),
        _ if is_input => Err(Fault::unwritable(path, &"it is an input")),
        _ => Ok(()),
    }
}
