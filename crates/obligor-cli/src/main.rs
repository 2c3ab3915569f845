//! The `obligor` command.

mod arguments;
mod batch;
mod book;
mod calibrate;
mod fault;
mod output;
mod progress;
mod sweep;
mod totals;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use obligor::{Case, Error, Report};
use obligor_files::cases;

use crate::arguments::{Arguments, Command};
use crate::batch::{Job, Task};
use crate::fault::{Fault, Status};

fn execute(command: Command) -> Result<Status, Fault> {
    let print = |text: &[u8]| Ok(io::stdout().write_all(text).map(|()| Status::Success)?);
    match command {
        Command::Run { files, rows: None, table, format, .. } => {
            table.check_unused()?;
            let all = files.clone().into_iter().flat_map(|file| cases::stream(&file));
            let tasks = all.map(|(source, case)| Task::Solve(Job::new(source, case)));
            let count = || files.iter().map(|file| cases::count(file)).sum();
            Ok(batch::run(Box::new(tasks), count, Some(format), None)?)
        }
        Command::Run { files, rows: Some(book), table, totals, format } => match &files[..] {
            [case] => book::run(case, (&book, &table.options()), totals.as_deref(), format),
            _ => {
                let found = format!("{} files", files.len());
                Err(Fault::new(
                    "--rows",
                    Error::input("", found, "one, with the case that the rows change"),
                ))
            }
        },
        Command::Sweep { case, vary, plot, format } => {
            sweep::run(&case, &vary, plot.as_deref(), format)
        }
        Command::Calibrate(calibrate) => calibrate.run(),
        Command::Example { model } => print(model.example().as_bytes()),
        Command::Schema { named, results } => {
            let schema = match (results, named) {
                (true, _) => Report::schema(),
                (false, true) => Case::named_schema(),
                (false, false) => Case::schema(),
            };
            print(format!("{schema:#}\n").as_bytes())
        }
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
