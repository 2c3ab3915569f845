//! Where the tasks read and write.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

/// The workspace's folder.
pub(crate) fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is in the workspace")
}

/// The full hash of a commit of the workspace, such as `HEAD`.
pub(crate) fn commit_hash(commit: &str) -> Result<String> {
    let git = Command::new("git").current_dir(root()).args(["rev-parse", commit]).output();
    let output = git.context("cannot start git")?;
    ensure!(output.status.success(), "git does not know the commit {commit}");
    Ok(String::from_utf8(output.stdout)?.trim().to_owned())
}

/// A folder of this name under Cargo's target directory.
pub(crate) fn target_folder(name: &str) -> PathBuf {
    env::var_os("CARGO_TARGET_DIR").map_or_else(|| root().join("target"), PathBuf::from).join(name)
}

/// A file of the workspace. It is not compiled in, since `cargo package` builds this crate alone.
pub(crate) fn read(path: &str) -> Result<String> {
    fs::read_to_string(root().join(path)).with_context(|| format!("cannot read {path}"))
}

/// Writes a file whole or not at all.
pub(crate) fn write(path: &Path, contents: &str) -> Result<()> {
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| obligor_cli::files::write_whole(path, contents))
        .with_context(|| format!("cannot write {}", path.display()))
}
