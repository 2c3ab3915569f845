//! The `obligor` command.

mod arguments;
mod batch;
mod book;
mod calibrate;
mod fault;
mod netting_set;
mod output;
mod progress;
mod sweep;
mod totals;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use obligor::{Case, Error, Report};
use obligor_files::cases;

use crate::arguments::{Arguments, Command};
use crate::batch::{Job, Task};
use crate::fault::{Fault, Status};

/// The one file that an `option` allows.
fn only<'a>(files: &'a [PathBuf], option: &str, expected: &str) -> Result<&'a Path, Fault> {
    match files {
        [file] => Ok(file),
        _ => Err(Fault::new(
            option,
            Error::input("", format_args!("{} files", files.len()), expected),
        )),
    }
}

fn execute(command: Command) -> Result<Status, Fault> {
    let print = |text: &[u8]| Ok(io::stdout().write_all(text).map(|()| Status::Success)?);
    match command {
        Command::Run { files, rows: None, trades: None, plot: None, table, format, .. } => {
            table.check_unused()?;
            let all = files.clone().into_iter().flat_map(|file| cases::stream(&file));
            let tasks = all.map(|(source, case)| Task::Solve(Job::new(source, case).into()));
            let count = || files.iter().map(|file| cases::count(file)).sum();
            Ok(batch::run(Box::new(tasks), count, Some(format), None)?)
        }
        Command::Run { files, rows: Some(book), table, totals, format, .. } => {
            let case = only(&files, "--rows", "one, with the case that the rows change")?;
            book::run(case, (&book, &table.options()), totals.as_deref(), format)
        }
        Command::Run { files, trades, plot, table, format, .. } => {
            if trades.is_none() {
                table.check_unused()?;
            }
            let option = if trades.is_some() { "--trades" } else { "--plot" };
            let case = only(&files, option, "one, with the netting set")?;
            netting_set::run(case, (trades.as_deref(), &table.options()), plot.as_deref(), format)
        }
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
