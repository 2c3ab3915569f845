//! `cargo xtask bench`: time to a stated accuracy.

mod books;
mod clock;
mod everyday;
pub mod kernels;
mod netting_sets;
mod page;
mod peer;
mod portfolios;
mod races;
mod scaling;
mod targets;
mod two_markets;

use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use obligor::Template;
use obligor::jdcev_bond::{Fit, Quote};

use self::clock::{median, on_threads};
use self::page::Table;
use self::peer::Peer;
use self::targets::targets;
use crate::files;
use crate::reference::Reference;

/// A benchmark is repeated for this long, and its median time reported.
const PATIENCE: Duration = Duration::from_secs(1);
const CALIBRATION: &str = "jdcev-bond: UniCredit's ten quotes to 0.01 bp";
const COLUMNS: [&str; 7] =
    ["benchmark", "threads", "time", "target", "peak memory", "true error", "estimate"];

/// Prints Markdown tables of the benchmarks whose name contains `filter`, with QuantLib's times
/// beside ours if `with_peer`. A whole run with the peer also writes them into the manual.
pub fn run(filter: &str, with_peer: bool) -> Result<()> {
    let peer = with_peer.then(Peer::install).transpose()?;
    let all = targets()
        .into_iter()
        .chain(portfolios::targets())
        .map(|target| (target.name, target.threads))
        .chain(netting_sets::BENCHMARKS.map(|(name, ..)| (name, netting_sets::THREADS)))
        .chain([(CALIBRATION, 1)])
        .chain(two_markets::BENCHMARKS.map(|(name, _)| (name, 1)));
    let mut models = Table::new(&COLUMNS);
    for (name, threads) in all.filter(|(name, _)| name.contains(filter)) {
        let output = Command::new(std::env::current_exe()?)
            .args(["bench-one", name])
            .env("RAYON_NUM_THREADS", threads.to_string())
            .stderr(Stdio::inherit())
            .output()?;
        ensure!(output.status.success(), "{name} failed");
        models.push(String::from_utf8(output.stdout)?.trim_end());
    }
    let races = on_threads(1, || races::run(filter, peer.as_ref()))?;
    let tables =
        [models, races, books::run(filter)?, scaling::threads(filter)?, scaling::sizes(filter)?];
    ensure!(!tables.iter().all(Table::is_empty), "no benchmark's name contains {filter}");
    if with_peer && filter.is_empty() { page::write(&tables) } else { Ok(()) }
}

/// Measures one benchmark in this process, and prints its row.
pub fn run_one(name: &str) -> Result<()> {
    if name == CALIBRATION {
        return calibration();
    }
    if let Some(&(_, volatility)) = two_markets::BENCHMARKS.iter().find(|own| own.0 == name) {
        return two_markets::run(name, volatility);
    }
    if let Some(&(_, legs, goal)) = netting_sets::BENCHMARKS.iter().find(|own| own.0 == name) {
        return netting_sets::run(name, legs, goal);
    }
    let target = targets()
        .into_iter()
        .chain(portfolios::targets())
        .find(|t| t.name == name)
        .context("no such benchmark")?;
    let reference = Reference::named(target.model, target.reference)?;
    let case = reference.case(&target.changes)?;
    let (time, report) = median(PATIENCE, || Ok(case.run()?))?;
    let start = row_start(name, time, target.time, report.converged());
    let mut finer = target.changes.clone();
    finer["tolerance"] = (0.05 * report.error_estimate()).into();
    let truth =
        if target.altered { reference.case(&finer)?.run()?.value() } else { reference.value() };
    println!("{start} {:.1e} | {:.1e} |", (report.value() - truth).abs(), report.error_estimate());
    Ok(())
}

/// Its true error is the worst miss of a quote when the fitted case is priced afresh.
fn calibration() -> Result<()> {
    let case = Template::from_toml(&files::read("examples/unicredit.toml")?)?;
    let rows = csv::Reader::from_path(files::root().join("examples/unicredit-2017-01-23.csv"))?
        .into_deserialize();
    let quote = |row: csv::Result<[f64; 3]>| {
        row.map(|[years, spread, rate]| {
            Quote::builder().maturity(years).spread(1e-4 * spread).zero_rate(rate).build()
        })
    };
    let quotes: Vec<Quote> = rows.map(quote).collect::<csv::Result<obligor::Result<_>>>()??;
    let (time, (_, fit)) =
        median(PATIENCE, || Ok(case.calibrate(&quotes, Fit::Exact, &Default::default())?))?;
    let start = row_start(CALIBRATION, time, Some(Duration::from_millis(500)), fit.converged());
    let (mut error, mut estimate) = (0.0_f64, 0.0_f64);
    for (quote, spread) in fit.quotes().iter().zip(fit.spreads()) {
        let swap = obligor::jdcev_bond::Cds::builder()
            .maturity(quote.maturity())
            .payments_per_year(4)
            .recovery(0.4)
            .build()?;
        error = error.max(
            (fit.model().price_cds(&swap, &Default::default())?.value() - quote.spread()).abs(),
        );
        estimate = estimate.max(spread.judge(quote.spread()).error());
    }
    println!("{start} {error:.1e} | {estimate:.1e} |");
    Ok(())
}

/// A row up to its errors, made before anything else adds to the peak memory.
fn row_start(name: &str, time: Duration, goal: Option<Duration>, converged: bool) -> String {
    let goal = goal.map_or("none".into(), |goal| {
        format!("{goal:?}{}", if time > goal || !converged { ", missed" } else { "" })
    });
    let memory = peak_megabytes().map_or("unknown".into(), |size| format!("{size:.0} MB"));
    format!("| {name} | {} | {time:.2?} | {goal} | {memory} |", rayon::current_num_threads())
}

/// The most memory that this process has held, where the system says.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim_end_matches("kB").trim().parse::<f64>().ok()? / 1000.0)
}
