//! The command line of `cargo xtask`.

use anyhow::Result;
use clap::Parser;

use crate::{audit, bench, release, reproduce, types};

/// Tasks of the Obligor workspace.
#[derive(Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask")]
pub enum Task {
    /// Rebuilds the papers' tables and figures in target/reproduce.
    Reproduce {
        /// One paper; all of them if left out.
        #[arg(value_parser = reproduce::paper_ids())]
        paper: Option<String>,
        /// Fails if a verdict is not the recorded one.
        #[arg(long)]
        check: bool,
    },
    /// Measures time, peak memory and true error against the targets.
    Bench {
        /// Runs only the benchmarks whose name contains this.
        #[arg(default_value = "")]
        filter: String,
        /// Also runs QuantLib, which it installs from PyPI under target/.
        #[arg(long)]
        peer: bool,
    },
    /// Checks the error estimates on seeded random cases.
    Audit {
        /// Audits only the families whose name contains this.
        #[arg(default_value = "")]
        filter: String,
        /// Draws this many cases for each, in place of its usual number.
        #[arg(long)]
        cases: Option<usize>,
        /// The seed of the first case; each further one takes the next. By default it is taken from
        /// the last commit's hash.
        #[arg(long)]
        seed: Option<u64>,
    },
    /// Writes the Python package's types from the schemas of cases and results.
    Types {
        /// Writes nothing, and fails if the file is stale.
        #[arg(long)]
        check: bool,
    },
    /// Checks the last commit against each release, and uses it from outside as a new user would.
    CheckRelease,
    /// Runs one benchmark in a process of its own, whose peak memory is then the benchmark's.
    #[command(hide = true)]
    BenchOne {
        /// The benchmark's whole name.
        name: String,
    },
}

impl Task {
    /// Does it.
    pub fn run(self) -> Result<()> {
        match self {
            Self::Reproduce { paper, check } => reproduce::run(paper.as_deref(), check),
            Self::Bench { filter, peer } => bench::run(&filter, peer),
            Self::Audit { filter, cases, seed } => audit::run(&filter, cases, seed),
            Self::Types { check: true } => types::check(),
            Self::Types { check: false } => types::write(),
            Self::CheckRelease => release::run(),
            Self::BenchOne { name } => bench::run_one(&name),
        }
    }
}
