//! The command line.

use std::path::PathBuf;

use clap::{Parser, Subcommand, ValueEnum};
use clap_complete::Shell;

use crate::calibrate::FitChoice;
use crate::output::Format;
use crate::spreadsheet::Style;

/// Prices, hedges and invests under default risk.
#[derive(Parser)]
#[command(
    name = "obligor",
    version,
    after_help = "Exit status: 0; 1 if a case did not converge; 2 for bad input."
)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Solves the cases in some files, or one case for each row of a book.
    Run {
        /// A .toml or .json file with one case, a .jsonl file with one a line, or - for standard input.
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// A CSV file whose columns are fields of the case, such as bond.maturity, and perhaps id.
        #[arg(long, value_name = "BOOK.csv")]
        rows: Option<PathBuf>,
        /// A column of the book that is no field, to be passed over. As often as needed.
        #[arg(long, value_name = "COLUMN", requires = "rows")]
        ignore: Vec<String>,
        #[command(flatten)]
        style: Style,
        /// How to print the results.
        #[arg(long, value_enum, default_value_t)]
        format: Format,
    },
    /// Solves a case over evenly spaced values of one or two fields.
    Sweep {
        /// A file with one case.
        case: PathBuf,
        /// A field and its values, such as equity.spot=50:150:11. Once or twice.
        #[arg(long, required = true, value_name = "FIELD=FROM:TO:COUNT")]
        vary: Vec<String>,
        /// Also draws the value.
        #[arg(long, value_name = "OUT.svg")]
        plot: Option<PathBuf>,
        /// How to print the results.
        #[arg(long, value_enum, default_value_t)]
        format: Format,
    },
    /// Fits a jdcev-bond case to CDS spreads and zero rates.
    Calibrate {
        /// A file with one case, which gives the starting values and the recovery.
        case: PathBuf,
        /// A CSV file with the columns maturity, spread_bp and optionally zero_rate.
        #[arg(long, value_name = "FILE.csv")]
        quotes: PathBuf,
        /// What to fit.
        #[arg(long, value_enum, default_value_t)]
        fit: FitChoice,
        /// Writes the fitted case, as JSON if the name ends in .json.
        #[arg(long, value_name = "FITTED.toml")]
        out: Option<PathBuf>,
        #[command(flatten)]
        style: Style,
        /// How to print the results.
        #[arg(long, value_enum, default_value_t)]
        format: Format,
    },
    /// Prints a commented case.
    Example {
        /// The model.
        model: Model,
    },
    /// Prints the JSON Schema of a case.
    Schema,
    /// Prints a script that completes this command's words in a shell.
    Completions {
        /// The shell.
        shell: Shell,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Model {
    JdcevBond,
    Indifference,
    ContagionHjb,
    DelayedBsde,
    LrmHedge,
}

impl Model {
    pub(crate) fn example(self) -> &'static str {
        match self {
            Self::JdcevBond => include_str!("../cases/jdcev-bond.toml"),
            Self::Indifference => include_str!("../cases/indifference.toml"),
            Self::ContagionHjb => include_str!("../cases/contagion-hjb.toml"),
            Self::DelayedBsde => include_str!("../cases/delayed-bsde.toml"),
            Self::LrmHedge => include_str!("../cases/lrm-hedge.toml"),
        }
    }
}
