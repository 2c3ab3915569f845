//! The `obligor` command.

mod arguments;
mod batch;
mod book;
mod calibrate;
mod fault;
mod input;
mod lines;
mod output;
mod progress;
mod quotes;
mod spreadsheet;
mod sweep;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use obligor::{Case, Error};

use crate::arguments::{Arguments, Command};
use crate::fault::{Fault, Status};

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
