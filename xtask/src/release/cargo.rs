//! Running Cargo.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::files;

/// Cargo in `folder`. All builds share their third-party crates.
pub(super) fn cargo(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO"));
    command.current_dir(folder).arg("--quiet");
    command.env("CARGO_TARGET_DIR", files::target_folder("check-release"));
    command.env("CARGO_PROFILE_DEV_DEBUG", "false").env("CARGO_INCREMENTAL", "0");
    command
}

/// Unoptimised, as users' own tests are and the workspace's are not.
pub(super) fn install(folder: &Path, root: &Path) -> Command {
    let mut command = cargo(folder);
    command.args(["install", "--debug", "--root"]).arg(root);
    command
}

pub(super) fn finish(command: &mut Command) -> Result<()> {
    let status = command.stdout(Stdio::null()).status();
    ensure!(
        status.with_context(|| format!("cannot start {command:?}"))?.success(),
        "{command:?} failed"
    );
    Ok(())
}

pub(super) fn repository_url() -> String {
    format!("file://{}", files::root().display())
}

/// The published crates of the workspace at `root`.
pub(super) fn crate_names(root: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for folder in fs::read_dir(root.join("crates"))? {
        names.push(folder?.file_name().to_string_lossy().into_owned());
    }
    names.retain(|name| name != "obligor-python");
    names.sort();
    Ok(names)
}

/// Whether a crate has an interface for users, and is not a part of the tools.
pub(super) fn is_library(name: &str) -> bool {
    !["obligor-cli", "obligor-files"].contains(&name)
}
