//! The manual's commands run, and print what it says they do.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::{EXAMPLES, obligor};

/// Runs a line of shell in `folder`. Returns its exit status, and its results and messages.
fn shell(folder: &Path, line: &str) -> (i32, String) {
    let script = format!("obligor() {{ \"$OBLIGOR\" \"$@\"; }}; {line}");
    let mut command = Command::new("sh");
    command.args(["-c", &script]).env("OBLIGOR", env!("CARGO_BIN_EXE_obligor"));
    let output = command.current_dir(folder).output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code().unwrap(), printed)
}

/// Runs a page's blocks in order, and returns how many commands that was.
fn run_page(page: &Path) -> usize {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(EXAMPLES, folder.path().join("examples")).unwrap();
    let (text, mut printed, mut count) = (fs::read_to_string(page).unwrap(), String::new(), 0);
    for block in text.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("sh", lines) => {
                for line in lines.lines().filter(|line| !line.starts_with("cargo ")) {
                    let status;
                    (status, printed) = shell(folder.path(), line);
                    let expected = if line.ends_with("# exits with 2") { 2 } else { 0 };
                    assert_eq!(status, expected, "{line}: {printed}");
                    count += 1;
                }
            }
            ("console", shown) => assert_eq!(shown.trim_end(), printed.trim_end()),
            ("toml", case) => fs::write(folder.path().join("case.toml"), case).unwrap(),
            // Equations, what pytest runs, and the doctests of a README.
            ("text", _) => {}
            ("python", _) if page.ends_with("README.md") || page.ends_with("python.md") => {}
            ("rust", _) if page.ends_with("README.md") => {}
            (language, _) => panic!("{}: nothing runs a block of {language}", page.display()),
        }
    }
    count
}

#[test]
fn every_command_runs() {
    let root = Path::new(EXAMPLES).join("..");
    let docs = fs::read_dir(root.join("docs")).unwrap().map(|file| file.unwrap().path());
    let pages = docs
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain(["README.md", "crates/obligor-cli/README.md"].map(|name| root.join(name)));
    assert!(pages.map(|page| run_page(&page)).sum::<usize>() >= 15);
}

/// The package needs copies of its own, since links do not survive every checkout.
#[test]
fn each_built_in_example_is_one_of_the_examples() {
    let files = fs::read_dir(EXAMPLES).unwrap().map(|file| file.unwrap().path());
    let examples: Vec<String> = files.map(|path| fs::read_to_string(path).unwrap()).collect();
    for model in ["jdcev-bond", "indifference", "contagion-hjb", "delayed-bsde", "lrm-hedge"] {
        assert!(examples.contains(&obligor(&[], &["example", model]).out), "{model}");
    }
}
