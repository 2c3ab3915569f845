//! QuantLib, run from a virtual environment under the target folder.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::files;

const PACKAGE: &str = "QuantLib==1.44";
const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peer/measure.py");

pub(super) struct Peer {
    python: PathBuf,
}

/// One of the peer's runs.
pub(super) struct Point {
    pub(super) grid: String,
    pub(super) seconds: f64,
    pub(super) error: f64,
}

fn output(command: &mut Command) -> Result<String> {
    let output = command
        .stderr(Stdio::inherit())
        .output()
        .with_context(|| format!("cannot start {command:?}"))?;
    ensure!(output.status.success(), "{command:?} failed");
    Ok(String::from_utf8(output.stdout)?)
}

impl Peer {
    pub(super) fn install() -> Result<Self> {
        let folder = files::target_folder("peer");
        let python = folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
        if !python.exists() {
            output(Command::new("python3").args(["-m", "venv"]).arg(&folder))?;
        }
        output(Command::new(&python).args([
            "-m",
            "pip",
            "install",
            "--quiet",
            "--disable-pip-version-check",
            PACKAGE,
        ]))?;
        Ok(Self { python })
    }

    /// Runs a job on ever finer grids, until it is within the accuracy of the truth in `goal`.
    pub(super) fn measure(&self, job: &str, goal: Option<[f64; 2]>) -> Result<Vec<Point>> {
        let numbers = goal.into_iter().flatten().map(|number| number.to_string());
        let text = output(
            Command::new(&self.python)
                .env("OMP_NUM_THREADS", "1")
                .args([SCRIPT, job])
                .args(numbers),
        )?;
        let point = |line: &str| {
            let point: Value = serde_json::from_str(line).ok()?;
            Some(Point {
                grid: point["grid"].as_str()?.into(),
                seconds: point["seconds"].as_f64()?,
                error: point["error"].as_f64()?,
            })
        };
        text.lines()
            .map(|line| point(line).with_context(|| format!("the peer printed {line}")))
            .collect()
    }
}
