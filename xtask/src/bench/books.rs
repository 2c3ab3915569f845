//! The whole command on a book, and fits to many quotes.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Result, ensure};

use super::PATIENCE;
use super::clock::median;
use super::page::Table;
use crate::files;

const ROWS: usize = 3000;

/// The optimised command, and a folder for its files.
pub(super) struct Desk {
    command: PathBuf,
    folder: PathBuf,
}

impl Desk {
    /// Builds the command, and writes a book of dated bonds and UniCredit's fitted case.
    pub(super) fn new() -> Result<Self> {
        let built = Command::new(env!("CARGO"))
            .current_dir(files::root())
            .args(["build", "--quiet", "--release", "--workspace", "--bin", "obligor"])
            .status()?;
        ensure!(built.success(), "the command did not build");
        let row = |i: usize| {
            let (coupon, month, year) = (1.0 + (i % 40) as f64 / 10.0, 1 + i % 12, 2018 + i % 11);
            format!("{coupon}%,2016-{month:02}-15,{year}-{month:02}-15\n")
        };
        let (folder, rows) =
            (files::target_folder("bench"), (0..ROWS).map(row).collect::<String>());
        files::write(
            &folder.join("book.csv"),
            &format!("bond.coupon_rate,bond.issue_date,bond.maturity\n{rows}"),
        )?;
        let start = files::read("examples/unicredit.toml")?.replace("risks = true\n", "");
        files::write(&folder.join("start.toml"), &start)?;
        files::write(
            &folder.join("flat.toml"),
            &start
                .replace("variance_loading = 0.05", "variance_loading = 0")
                .replace("elasticity = -0.2", "elasticity = 0"),
        )?;
        let command = fs::canonicalize(files::target_folder("release").join("obligor"))?;
        let desk = Self { command, folder };
        desk.fit(&files::root().join("examples/unicredit-2017-01-23.csv"), "fitted.toml")?;
        Ok(desk)
    }

    fn time(&self, threads: usize, arguments: &[&str]) -> Result<Duration> {
        let mut command = Command::new(&self.command);
        command.current_dir(&self.folder).args(arguments).stdout(Stdio::null());
        command.env("RAYON_NUM_THREADS", threads.to_string());
        let (time, status) = median(2 * PATIENCE, || Ok(command.status()?))?;
        ensure!(status.success(), "obligor {} failed", arguments.join(" "));
        Ok(time)
    }

    /// Of the book on this `case`.
    pub(super) fn book(&self, case: &str, threads: usize) -> Result<Duration> {
        self.time(threads, &["run", case, "--format", "json", "--rows", "book.csv"])
    }

    fn fit(&self, quotes: &Path, out: &str) -> Result<Duration> {
        let quotes = fs::canonicalize(quotes)?;
        self.time(
            1,
            &["calibrate", "start.toml", "--quotes", &quotes.to_string_lossy(), "--out", out],
        )
    }

    /// Of a fit to so many quotes over thirty years.
    fn curve(&self, count: usize) -> Result<Duration> {
        let row = |k: usize| {
            let maturity = 30.0 * k as f64 / count as f64;
            format!("{maturity},{:.3}\n", 220.0 - 120.0 * (-0.2 * maturity).exp())
        };
        let (path, rows) =
            (self.folder.join("quotes.csv"), (1..=count).map(row).collect::<String>());
        files::write(&path, &format!("maturity,spread_bp\n{rows}"))?;
        self.fit(&path, "curve.toml")
    }
}

/// The jobs whose name contains `filter`.
pub(super) fn run(filter: &str) -> Result<Table> {
    type Job = fn(&Desk) -> Result<Duration>;
    let jobs: [(&str, Job, &str); 4] = [
        ("3,000 bonds with a flat hazard", |desk| desk.book("flat.toml", 1), "none"),
        ("3,000 bonds on the fitted UniCredit model", |desk| desk.book("fitted.toml", 1), "500ms"),
        ("a fit of that model to 20 quotes", |desk| desk.curve(20), "none"),
        ("a fit of that model to 200 quotes", |desk| desk.curve(200), "ten times that of 20"),
    ];
    let chosen: Vec<_> = jobs.into_iter().filter(|job| job.0.contains(filter)).collect();
    let mut table = Table::new(&["the whole command", "time", "target"]);
    if !chosen.is_empty() {
        let desk = Desk::new()?;
        for (name, job, target) in chosen {
            table.push(&format!("| {name} | {:.2?} | {target} |", job(&desk)?));
        }
    }
    Ok(table)
}
