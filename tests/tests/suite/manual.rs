//! The manual's `cargo xtask` commands exist, and its links lead somewhere. The tests of the command
//! run its `obligor` commands, and its Rust runs as doctests.

use std::fs;
use std::path::{Path, PathBuf};

use clap::Parser;

fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let paths = fs::read_dir(root.join("docs")).unwrap().map(|file| file.unwrap().path());
    let pages = paths.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let read = |path: PathBuf| (path.clone(), fs::read_to_string(path).unwrap());
    pages.chain([root.join("README.md")]).map(read).collect()
}

#[test]
fn every_task_is_understood() {
    let mut count = 0;
    for (path, text) in pages() {
        for rest in text.split("cargo xtask ").skip(1) {
            let words = rest.split(['`', '#', '\n']).next().unwrap().split_whitespace();
            let parsed = xtask::Task::try_parse_from(["xtask"].into_iter().chain(words));
            assert!(parsed.is_ok(), "{}: {}", path.display(), parsed.err().unwrap());
            count += 1;
        }
    }
    assert!(count >= 5);
}

#[test]
fn every_link_leads_to_a_file() {
    for (path, text) in pages() {
        for rest in text.split("](").skip(1).filter(|rest| !rest.starts_with("https:")) {
            let target = rest.split(['#', ')']).next().unwrap();
            assert!(path.with_file_name(target).exists(), "{}: {target}", path.display());
        }
    }
}
