//! `cargo xtask`.

use clap::Parser;

/// Tasks of the Obligor workspace.
#[derive(Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask")]
enum Task {
    /// Rebuilds the papers' tables and figures in target/reproduce.
    Reproduce {
        /// One paper; all of them if left out.
        #[arg(value_parser = xtask::reproduce::paper_ids())]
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
        /// Audits only the methods whose name contains this.
        #[arg(default_value = "")]
        filter: String,
        /// Draws this many cases for each, in place of 200, or 40 for a simulation.
        #[arg(long)]
        cases: Option<usize>,
        /// The seed of the first case; each further one takes the next.
        #[arg(long, default_value_t = 0)]
        seed: usize,
    },
    /// Runs one benchmark in a process of its own, whose peak memory is then the benchmark's.
    #[command(hide = true)]
    BenchOne { name: String },
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Reproduce { paper, check } => xtask::reproduce::run(paper.as_deref(), check),
        Task::Bench { filter, peer } => xtask::bench::run(&filter, peer),
        Task::Audit { filter, cases, seed } => xtask::audit::run(&filter, cases, seed),
        Task::BenchOne { name } => xtask::bench::run_one(&name),
    }
}
