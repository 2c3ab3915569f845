//! Whether programs written against a release still compile.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::cargo::{crate_names, is_library};
use crate::files;

fn semver_checks() -> Command {
    let mut command = Command::new(env!("CARGO"));
    command.current_dir(files::root()).arg("semver-checks");
    // Left alone, it builds every dependency again for each crate of each commit.
    command.env("CARGO_BUILD_BUILD_DIR", files::target_folder("semver-build"));
    command
}

/// Fails at once if the tool is missing, and not after minutes of building.
pub(super) fn check_tool() -> Result<()> {
    let found = semver_checks().arg("--version").output()?.status.success();
    ensure!(found, "this needs cargo-semver-checks: cargo install --locked cargo-semver-checks");
    Ok(())
}

/// Compares each library crate of the release, whose files are in `tree`, with today's.
pub(super) fn check(release: &str, tree: &Path) -> Result<()> {
    for name in crate_names(tree)?.iter().filter(|name| is_library(name)) {
        let mut command = semver_checks();
        // A minor release may add and may not break, whatever the version numbers say.
        command.args(["--package", name, "--release-type", "minor", "--baseline-root"]).arg(tree);
        let output = command.output().context("cannot start cargo-semver-checks")?;
        let report = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        ensure!(output.status.success(), "{name} fails against {release}:\n{report}");
        println!("{name}: keeps the interface of {release}");
    }
    Ok(())
}
