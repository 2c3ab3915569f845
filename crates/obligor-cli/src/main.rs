//! The `obligor` command.

mod arguments;
mod batch;
mod book;
mod calibrate;
mod input;
mod lines;
mod output;
mod progress;
mod quotes;
mod spreadsheet;
mod sweep;

use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use obligor::{Case, Error};

use crate::arguments::{Arguments, Command};

/// The exit status, from best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Success = 0,
    NotConverged = 1,
    BadInput = 2,
}

/// Why a command or one of its cases gave no result.
struct Fault {
    message: Option<String>,
    status: Status,
}

impl Fault {
    fn new(source: &str, error: Error) -> Self {
        let status =
            if matches!(error, Error::Input(_)) { Status::BadInput } else { Status::NotConverged };
        Self { message: Some(format!("{source}: {error}")), status }
    }

    fn unwritable(path: &Path, why: &dyn std::fmt::Display) -> Self {
        Self {
            message: Some(format!("cannot write {}: {why}", path.display())),
            status: Status::BadInput,
        }
    }

    fn report(&self) -> Status {
        self.message.iter().for_each(|message| eprintln!("error: {message}"));
        self.status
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
fn check_output(path: &Path, inputs: &[&Path]) -> Result<(), Fault> {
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

fn execute(command: Command) -> Result<Status, Fault> {
    let print = |text: &[u8]| Ok(io::stdout().write_all(text).map(|()| Status::Success)?);
    match command {
        Command::Run { files, rows: None, format, .. } => {
            let jobs = files.clone().into_iter().flat_map(|file| input::cases(&file));
            Ok(batch::run(
                Box::new(jobs),
                || files.iter().map(|file| input::count(file)).sum(),
                format,
                None,
            )?)
        }
        Command::Run { files, rows: Some(book), ignore, style, format } => match &files[..] {
            [case] => book::run(case, (&book, style), &ignore, format),
            _ => Err(Fault::new(
                "--rows",
                Error::input(
                    "",
                    format_args!("{} files", files.len()),
                    "one case for the rows to change",
                ),
            )),
        },
        Command::Sweep { case, vary, plot, format } => {
            sweep::run(&case, &vary, plot.as_deref(), format)
        }
        Command::Calibrate { case, quotes, fit, out, style, format } => {
            calibrate::run(&case, (&quotes, style), fit, out.as_deref(), format)
        }
        Command::Example { model } => print(model.example().as_bytes()),
        Command::Schema => print(format!("{:#}\n", Case::schema()).as_bytes()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "obligor", &mut script);
            print(&script)
        }
    }
}

fn main() -> ExitCode {
    ExitCode::from(execute(Arguments::parse().command).unwrap_or_else(|fault| fault.report()) as u8)
}
