//! `cargo xtask bench`: time to a stated accuracy.

mod targets;

use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use self::targets::{Target, targets};
use crate::reference::Reference;

/// A benchmark is repeated for this long, and its median time reported.
const PATIENCE: Duration = Duration::from_secs(1);

/// Prints a Markdown table of the benchmarks whose name contains `filter`.
pub fn run(filter: &str) -> Result<()> {
    let chosen: Vec<Target> = targets().into_iter().filter(|t| t.name.contains(filter)).collect();
    ensure!(!chosen.is_empty(), "no benchmark's name contains {filter}");
    println!("| benchmark | threads | time | target | peak memory | true error | estimate |");
    println!("|---|---|---|---|---|---|---|");
    for target in chosen {
        let status = Command::new(std::env::current_exe()?)
            .args(["bench-one", target.name])
            .env("RAYON_NUM_THREADS", target.threads.to_string())
            .status()?;
        ensure!(status.success(), "{} failed", target.name);
    }
    Ok(())
}

/// Measures one benchmark in this process, and prints its row.
pub fn run_one(name: &str) -> Result<()> {
    let target = targets().into_iter().find(|t| t.name == name).context("no such benchmark")?;
    let reference = Reference::named(target.model, target.reference)?;
    let case = reference.case(&target.changes)?;
    let (start, mut times) = (Instant::now(), Vec::new());
    let report = loop {
        let lap = Instant::now();
        let report = case.run()?;
        times.push(lap.elapsed());
        if start.elapsed() > PATIENCE {
            break report;
        }
    };
    times.sort();
    let time = times[times.len() / 2];
    let goal = target.time.map_or("none".into(), |goal| {
        format!("{goal:?}{}", if time > goal || !report.converged() { ", missed" } else { "" })
    });
    let memory = peak_megabytes().map_or("unknown".into(), |size| format!("{size:.0} MB"));
    let mut finer = target.changes.clone();
    finer["tolerance"] = (0.05 * report.error_estimate()).into();
    let truth =
        if target.altered { reference.case(&finer)?.run()?.value() } else { reference.value() };
    let error = (report.value() - truth).abs();
    let (threads, estimate) = (target.threads, report.error_estimate());
    println!(
        "| {name} | {threads} | {time:.2?} | {goal} | {memory} | {error:.1e} | {estimate:.1e} |"
    );
    Ok(())
}

/// The most memory that this process has held, where the system says.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim_end_matches("kB").trim().parse::<f64>().ok()? / 1000.0)
}
