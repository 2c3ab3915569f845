//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use clap_complete::Shell;
use obligor::{Error, Result};
use obligor_files::{DateOrder, Decimal, Options, Unit, pair};

use crate::calibrate::Calibrate;
use crate::fault::Fault;
use crate::output::Format;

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
        /// A CSV file or a workbook whose columns are fields of the case, such as bond.maturity or Coupon.
        #[arg(long, value_name = "BOOK.csv")]
        rows: Option<PathBuf>,
        /// Also writes the book's totals, by issuer and in all. With -, prints them in place of the rows.
        #[arg(long, value_name = "FILE.csv", requires = "rows")]
        totals: Option<PathBuf>,
        /// A CSV file or a workbook with a trade in each row, to be added to a delayed-bsde case's payoff.
        #[arg(long, value_name = "TRADES.csv", conflicts_with_all = ["rows", "totals"])]
        trades: Option<PathBuf>,
        /// Also draws a delayed-bsde case's exposure over time.
        #[arg(long, value_name = "OUT.svg", conflicts_with_all = ["rows", "totals"])]
        plot: Option<PathBuf>,
        #[command(flatten)]
        table: TableArguments,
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
    /// Fits a jdcev-bond case to CDS quotes, options on the share and a default-free curve.
    Calibrate(Calibrate),
    /// Prints a commented case.
    Example {
        /// The model.
        model: Model,
    },
    /// Prints the JSON Schema of a case.
    Schema {
        /// Gives each table a name under $defs, in place of writing it out where it is used.
        #[arg(long)]
        named: bool,
        /// Prints the schema of the results that run --format json prints, with named tables.
        #[arg(long)]
        results: bool,
    },
    /// Prints a script that completes this command's words in a shell.
    Completions {
        /// The shell.
        shell: Shell,
    },
}

/// What a table does not say itself. Each of the first four may come as often as needed.
#[derive(Args)]
pub(crate) struct TableArguments {
    /// The unit of a column or a field: percent, bp or decimal; or thousands, millions, months or days.
    #[arg(long, value_name = "HEADING=UNIT", value_parser = unit)]
    unit: Vec<(String, Unit)>,
    /// The field that a column holds.
    #[arg(long, value_name = "HEADING=FIELD", value_parser = pair)]
    column: Vec<(String, String)>,
    /// Reads only the rows that have this value.
    #[arg(long, value_name = "COLUMN=VALUE", value_parser = pair)]
    select: Vec<(String, String)>,
    /// A column to be passed over.
    #[arg(long, value_name = "COLUMN")]
    ignore: Vec<String>,
    /// Passes over every column of a book that is no field, and lists them.
    #[arg(long)]
    ignore_unknown: bool,
    /// The sheet of a workbook, if not the first that has a header.
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The decimal mark, for numbers such as 1,234 that could be read either way.
    #[arg(long, value_name = "point|comma")]
    decimal: Option<Decimal>,
    /// The order of dates such as 03/04/2030.
    #[arg(long, value_name = "dmy|mdy")]
    date_order: Option<DateOrder>,
}

fn unit(text: &str) -> Result<(String, Unit)> {
    pair(text).and_then(|(heading, unit)| Ok((heading, unit.parse()?)))
}

impl TableArguments {
    pub(crate) fn options(&self) -> Options {
        Options {
            decimal: self.decimal,
            date_order: self.date_order,
            units: self.unit.clone(),
            columns: self.column.clone(),
            ignore: self.ignore.clone(),
            ignore_unknown: self.ignore_unknown,
            select: self.select.clone(),
            sheet: self.sheet.clone(),
            curve_kind: None,
        }
    }

    /// Refuses options about columns where there is no table, since they would do nothing.
    pub(crate) fn check_unused(&self) -> Result<(), Fault> {
        let lists = [self.unit.len(), self.column.len(), self.select.len(), self.ignore.len()];
        if lists == [0; 4] && !self.ignore_unknown && self.sheet.is_none() {
            return Ok(());
        }
        Err(Fault::new(
            "--rows",
            Error::input("", "nothing", "a book, since an option speaks of its columns"),
        ))
    }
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
