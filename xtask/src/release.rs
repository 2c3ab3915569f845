//! `cargo xtask check-release`: whether the crates work outside the workspace.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::{files, reproduce};

const VERSION: &str = env!("CARGO_PKG_VERSION");

pub(crate) fn run() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let mut names = Vec::new();
    for folder in fs::read_dir(files::root().join("crates"))? {
        names.push(folder?.file_name().to_string_lossy().into_owned());
    }
    names.sort();
    let url = format!("file://{}", files::root().display());

    for name in names.iter().filter(|name| *name != "obligor-cli") {
        run_readme(name, &url, &scratch.path().join(format!("user-of-{name}")))
            .with_context(|| format!("the example in the README of {name}"))?;
        println!("{name}: its README's example runs in a project of its own");
    }
    for feature in [""].into_iter().chain(reproduce::paper_ids()) {
        let arguments = ["check", "-p", "obligor", "--no-default-features", "--features", feature];
        finish(cargo(files::root()).args(arguments))?;
        println!("obligor: builds with the features [{feature}]");
    }

    let from_git = scratch.path().join("from-git");
    let source = ["--locked", "--git", &url, "obligor-cli"];
    finish(install(scratch.path(), &from_git).args(source))?;
    try_command(&from_git)?;
    println!("obligor-cli: installed from git, prices the five examples and calibrates");

    let from_packages = scratch.path().join("from-packages");
    install_packages(&names, scratch.path(), &from_packages)?;
    try_command(&from_packages)?;
    println!("obligor-cli: installed from packages, prices the five examples and calibrates");
    Ok(())
}

/// Cargo in `folder`. All builds share their third-party crates.
fn cargo(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO"));
    command.current_dir(folder).arg("--quiet");
    command.env("CARGO_TARGET_DIR", files::target_folder("check-release"));
    command.env("CARGO_PROFILE_DEV_DEBUG", "false").env("CARGO_INCREMENTAL", "0");
    command
}

/// Unoptimised, as users' own tests are and the workspace's are not.
fn install(folder: &Path, root: &Path) -> Command {
    let mut command = cargo(folder);
    command.args(["install", "--debug", "--root"]).arg(root);
    command
}

fn finish(command: &mut Command) -> Result<()> {
    let status = command.stdout(Stdio::null()).status();
    ensure!(
        status.with_context(|| format!("cannot start {command:?}"))?.success(),
        "{command:?} failed"
    );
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
