//! `cargo xtask check-release`: whether the last commit can be released.

mod api;
mod cargo;
mod examples;
mod outside;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use self::cargo::{finish, install, repository_url};
use crate::files;

/// The commits that were released. Programs and files written for any of them must keep working.
const RELEASES: [&str; 1] = ["cc81158"];

pub(crate) fn run() -> Result<()> {
    api::check_tool()?;
    let scratch = tempfile::tempdir()?;
    let current = install_commit("HEAD", scratch.path())?;
    for release in RELEASES {
        let tree = extract(release)?;
        api::check(release, &tree)?;
        examples::check(release, &tree, &install_commit(release, scratch.path())?, &current)?;
    }
    outside::check(&current, scratch.path())
}

/// Installs the command of a commit from git, and returns the root under which it is.
fn install_commit(commit: &str, scratch: &Path) -> Result<PathBuf> {
    let (root, url) = (scratch.join(commit), repository_url());
    let source = ["--locked", "--git", &url, "--rev", &files::commit_hash(commit)?, "obligor-cli"];
    finish(install(scratch, &root).args(source)).map(|()| root)
}

/// The files of a commit, in a folder that stays, so that what is built from them is kept too.
fn extract(commit: &str) -> Result<PathBuf> {
    let tree = files::target_folder("released").join(commit);
    let archive = tree.with_extension("tar");
    fs::create_dir_all(&tree)?;
    let mut git = Command::new("git");
    finish(git.current_dir(files::root()).args(["archive", commit, "--output"]).arg(&archive))?;
    finish(Command::new("tar").arg("-xf").arg(archive).arg("-C").arg(&tree)).map(|()| tree)
}
