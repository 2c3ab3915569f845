//! Whether the crates work outside the workspace: alone, packaged and installed.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use super::cargo::{cargo, crate_names, finish, install, is_library, repository_url};
use crate::{files, reproduce};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// `from_git` is where the command of the last commit is installed.
pub(super) fn check(from_git: &Path, scratch: &Path) -> Result<()> {
    let (names, url) = (crate_names(files::root())?, repository_url());
    for name in names.iter().filter(|name| is_library(name)) {
        run_readme(name, &url, &scratch.join(format!("user-of-{name}")))
            .with_context(|| format!("the example in the README of {name}"))?;
        println!("{name}: its README's example runs in a project of its own");
    }
    for feature in [""].into_iter().chain(reproduce::paper_ids()) {
        let arguments = ["check", "-p", "obligor", "--no-default-features", "--features", feature];
        finish(cargo(files::root()).args(arguments))?;
        println!("obligor: builds with the features [{feature}]");
    }
    for name in ["obligor-grid", "obligor-stochastic"] {
        finish(cargo(files::root()).args(["check", "-p", name, "--no-default-features"]))?;
        println!("{name}: builds without its default features");
    }

    try_command(from_git)?;
    println!("obligor-cli: installed from git, prices the five examples and calibrates");

    let from_packages = scratch.join("from-packages");
    install_packages(&names, scratch, &from_packages)?;
    try_command(&from_packages)?;
    println!("obligor-cli: installed from packages, prices the five examples and calibrates");
    Ok(())
}

/// Runs the first Rust block of a crate's README, as it stands, with that crate as the one dependency.
fn run_readme(name: &str, url: &str, project: &Path) -> Result<()> {
    let readme = fs::read_to_string(files::root().join("crates").join(name).join("README.md"))?;
    let block = readme.split("```rust\n").nth(1).and_then(|rest| rest.split("```").next());
    files::write(&project.join("src/main.rs"), block.context("there is none")?)?;
    let manifest = format!(
        "[package]\nname = \"user\"\nedition = \"2024\"\n[dependencies]\n{name} = {{ git = {url:?} }}\n"
    );
    files::write(&project.join("Cargo.toml"), &manifest)?;
    finish(cargo(project).arg("run"))
}

/// Packages every crate, and installs the command from the unpacked archives alone.
fn install_packages(names: &[String], scratch: &Path, root: &Path) -> Result<()> {
    finish(cargo(files::root()).args(["package", "--workspace"]))?;
    let unpacked = |name: &str| scratch.join(format!("{name}-{VERSION}"));
    let mut command = install(scratch, root);
    for name in names {
        let archive =
            files::target_folder("check-release").join(format!("package/{name}-{VERSION}.crate"));
        finish(Command::new("tar").arg("-xzf").arg(archive).arg("-C").arg(scratch))?;
        if name != "obligor-cli" {
            command
                .arg("--config")
                .arg(format!("patch.crates-io.{name}.path={:?}", unpacked(name)));
        }
    }
    finish(command.arg("--path").arg(unpacked("obligor-cli")))
}

/// The command installed under `root` prices its own example of each model, and calibrates.
fn try_command(root: &Path) -> Result<()> {
    let obligor = || Command::new(root.join("bin/obligor"));
    for model in reproduce::paper_ids() {
        let case = root.join(format!("{model}.toml"));
        fs::write(&case, obligor().args(["example", model]).output()?.stdout)?;
        finish(obligor().arg("run").arg(case))?;
    }
    let arguments = ["calibrate", "unicredit.toml", "--quotes", "unicredit-2017-01-23.csv"];
    finish(obligor().current_dir(files::root().join("examples")).args(arguments))
}
