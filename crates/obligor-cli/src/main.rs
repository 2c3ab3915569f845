//! The `obligor` command.

mod input;
mod output;
mod progress;
mod run;

use std::io::ErrorKind;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::output::Format;

/// Prices, hedges and invests under default risk.
#[derive(Parser)]
#[command(name = "obligor", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solves the cases in some files.
    #[command(after_help = "Exit status: 0; 1 if a case did not converge; 2 for bad input.")]
    Run {
        /// A .toml or .json file with one case, a .jsonl file with one a line, or - for standard input.
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// How to print the results.
        #[arg(long, value_enum, default_value_t)]
        format: Format,
    },
}

/// The exit status, from best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Success = 0,
    NotConverged = 1,
    BadInput = 2,
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Run { files, format } => run::run(&files, format),
    };
    let status = outcome.unwrap_or_else(|error| {
        // A reader such as `head` may stop listening; that is no fault.
        if error.kind() == ErrorKind::BrokenPipe {
            return Status::Success;
        }
        eprintln!("error: cannot write the results: {error}");
        Status::BadInput
    });
    ExitCode::from(status as u8)
}
