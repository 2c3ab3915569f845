//! Whether a release's example files still run, and keep every field of their output.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;
use serde_json::Value;

/// Runs the examples in `tree` by the commands installed under `released` and `current`.
pub(super) fn check(release: &str, tree: &Path, released: &Path, current: &Path) -> Result<()> {
    let folder = tree.join("examples");
    let calibrate = ["calibrate", "unicredit.toml", "--quotes", "unicredit-2017-01-23.csv"];
    // A case that the release fitted is a file that its users have stored.
    let fitted = released.join("fitted.toml").display().to_string();
    reports(released, &folder, &[&calibrate[..], &["--out", &fitted]].concat())?;

    let mut cases = Vec::new();
    for file in fs::read_dir(&folder)? {
        cases.push(file?.file_name().to_string_lossy().into_owned());
    }
    cases.retain(|name| name.ends_with(".toml"));
    cases.sort();
    let tables: Vec<String> =
        cases.iter().map(|case| case.replace(".toml", "-trades.csv")).collect();
    let mut commands: Vec<Vec<&str>> = cases.iter().map(|case| vec!["run", case]).collect();
    for (command, table) in commands.iter_mut().zip(&tables) {
        if folder.join(table).exists() {
            command.extend(["--trades", table]);
        }
    }
    commands.extend([calibrate.to_vec(), vec!["run", &fitted, "--rows", "book.csv"]]);

    commands.par_iter().try_for_each(|arguments| {
        let (old, new) =
            (reports(released, &folder, arguments)?, reports(current, &folder, arguments)?);
        let (lost, command) = (lost_fields("", &old, &new), arguments.join(" "));
        ensure!(lost.is_empty(), "obligor {command} has lost {}", lost.join(", "));
        println!("obligor {command}: keeps every field of {release}");
        Ok(())
    })
}

/// The list of objects that the command under `root` prints.
fn reports(root: &Path, folder: &Path, arguments: &[&str]) -> Result<Value> {
    let mut command = Command::new(root.join("bin/obligor"));
    let output = command.current_dir(folder).args(arguments).args(["--format", "json"]).output()?;
    let messages = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} failed: {messages}");
    let objects = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>();
    objects.collect::<Result<_, _>>().with_context(|| format!("the output of {command:?}"))
}

/// The paths of what `old` has and `new` lacks, or holds as another type.
fn lost_fields(path: &str, old: &Value, new: &Value) -> Vec<String> {
    match (old, new) {
        (Value::Object(old), Value::Object(_)) => old
            .iter()
            .flat_map(|(key, old)| lost_fields(&format!("{path}.{key}"), old, &new[key]))
            .collect(),
        // A list may be shorter, as when there is one warning or one iteration less.
        (Value::Array(old), Value::Array(new)) if !new.is_empty() || path.ends_with("warnings") => {
            let pairs = old.iter().zip(new).enumerate();
            pairs
                .flat_map(|(i, (old, new))| lost_fields(&format!("{path}[{i}]"), old, new))
                .collect()
        }
        (Value::Array(old), Value::Array(_)) if old.is_empty() => Vec::new(),
        (Value::Number(_), Value::Number(_))
        | (Value::String(_), Value::String(_))
        | (Value::Bool(_), Value::Bool(_))
        | (Value::Null, _) => Vec::new(),
        _ => vec![path.to_owned()],
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_field_may_be_added_but_not_lost_emptied_or_retyped() {
        let old = json!({"value": 1, "risks": {"delta": 2}, "curve": [3], "warnings": ["a"]});
        let more =
            json!({"value": 4, "risks": {"delta": 5, "vega": 6}, "curve": [7], "warnings": []});
        assert_eq!(lost_fields("", &old, &more), [""; 0]);
        let less = json!({"value": "4", "risks": {}, "curve": [], "warnings": []});
        assert_eq!(lost_fields("", &old, &less), [".value", ".risks.delta", ".curve"]);
    }
}
