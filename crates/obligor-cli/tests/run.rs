//! `obligor run`, as a user sees it.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

const TOML: &str = "# Société Générale\n\
    model = \"jdcev-bond\"\n\
    rate = { initial = 0.05, mean_reversion = 0.1, long_run = 0.05, volatility = 0 }\n\
    equity = { spot = 50, elasticity = -1, volatility_scale = 10 }\n\
    intensity = { base = 0.02, variance_loading = 1 }\n\
    bond = { face = 100, coupon_rate = 0.06, coupons_per_year = 2, maturity = 5, recovery = 0.4 }\n";
/// By Carr and Linetsky's closed form.
const VALUE: f64 = 91.304_530_948;

fn json_case() -> Value {
    json!({
        "model": "jdcev-bond",
        "rate": {"initial": 0.05, "mean_reversion": 0.1, "long_run": 0.05, "volatility": 0},
        "equity": {"spot": 50, "elasticity": -1, "volatility_scale": 10},
        "intensity": {"base": 0.02, "variance_loading": 1},
        "cds": {"maturity": 5, "payments_per_year": 4, "recovery": 0.4},
    })
}

struct Outcome {
    status: i32,
    out: String,
    messages: String,
}

/// Runs the command on files with these names and contents; "-" is standard input.
fn run(files: &[(&str, &[u8])], format: &str) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    let mut child = Command::new(env!("CARGO_BIN_EXE_obligor"))
        .current_dir(&folder)
        .args(["run", "--format", format])
        .args(files.iter().map(|file| file.0))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let input = files.iter().find(|file| file.0 == "-").map_or(&[][..], |file| file.1);
    child.stdin.take().unwrap().write_all(input).unwrap();
    let output = child.wait_with_output().unwrap();
    let [out, messages] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Outcome { status: output.status.code().unwrap(), out, messages }
}

fn values(outcome: &Outcome) -> Vec<f64> {
    let value = |line| serde_json::from_str::<Value>(line).unwrap()["value"].as_f64().unwrap();
    outcome.out.lines().map(value).collect()
}

#[test]
fn every_way_of_saving_a_file_gives_the_same_value() {
    let utf16: Vec<u8> =
        format!("\u{feff}{TOML}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows: Vec<u8> = TOML.replace('\n', "\r\n").chars().map(|c| c as u8).collect();
    let marked = format!("\u{feff}{TOML}");
    let files = [
        ("a.toml", marked.as_bytes()),
        ("b.TOML", &utf16),
        ("c.txt", &windows),
        ("-", TOML.as_bytes()),
    ];
    let outcome = run(&files, "json");
    assert_eq!((outcome.status, outcome.messages.as_str(), values(&outcome).len()), (0, "", 4));
    assert!(values(&outcome).iter().all(|value| (value - VALUE).abs() < 1e-5));
}

#[test]
fn standard_input_may_be_one_object_or_one_a_line() {
    let lines = format!("{0}\n\n{0}\n", json_case());
    assert_eq!(values(&run(&[("-", lines.as_bytes())], "json")).len(), 2);
    let pretty = format!("\n{:#}", json_case());
    assert_eq!(values(&run(&[("-", pretty.as_bytes())], "json")).len(), 1);
}

#[test]
fn a_bad_line_is_named_and_the_others_still_run() {
    let good = json_case().to_string();
    let lines = format!("{good}\n{}\n{good}\n", good.replace("\"spot\":50", "\"spot\":-1"));
    let outcome = run(&[("book.jsonl", lines.as_bytes())], "json");
    assert_eq!((outcome.status, values(&outcome).len()), (2, 2));
    let message = "error: book.jsonl:2: equity.spot: found -1, expected a finite number above 0\n";
    assert_eq!(outcome.messages, message);
}

#[test]
fn broken_files_exit_with_two_and_say_where() {
    for (text, expected) in [
        (TOML.replace("volatility = 0 ", "volatility = nan "), "rate.volatility: found NaN"),
        (TOML.replace("spot = 50", "spot = 5,0"), "on line 4"),
        (String::new(), "an empty file"),
        ("PK\0\0".into(), "a zero byte"),
        (format!("x = {}", "[".repeat(100_000)), "valid TOML"),
        ("#".repeat(5 << 20), "at most 4 MiB"),
    ] {
        let outcome = run(&[("case.toml", text.as_bytes())], "table");
        assert_eq!((outcome.status, outcome.out.as_str()), (2, ""));
        assert!(outcome.messages.starts_with("error: case.toml: "), "{}", outcome.messages);
        assert!(outcome.messages.contains(expected), "{}", outcome.messages);
    }
}

#[test]
fn a_missed_tolerance_exits_with_one_and_still_prints() {
    let case = format!("tolerance = 1e-12\neffort = 1e-6\n{TOML}");
    let outcome = run(&[("case.toml", case.as_bytes())], "json");
    let report: Value = serde_json::from_str(&outcome.out).unwrap();
    assert_eq!((outcome.status, &report["converged"]), (1, &json!(false)));
    assert!((values(&outcome)[0] - VALUE).abs() <= report["error_estimate"].as_f64().unwrap());
}

#[test]
fn csv_has_one_header_for_cases_with_different_fields() {
    let cds = json_case().to_string();
    let outcome = run(&[("bond.toml", TOML.as_bytes()), ("cds.json", cds.as_bytes())], "csv");
    let rows: Vec<Vec<&str>> = outcome.out.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(rows[0][..4], ["source", "model", "value", "error_estimate"]);
    assert!(rows.len() == 3 && rows.iter().all(|row| row.len() == rows[0].len()));
    assert!((rows[1][2].parse::<f64>().unwrap() - VALUE).abs() < 1e-5);
}

#[test]
fn every_example_runs_without_a_warning() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples");
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.extension().is_some_and(|extension| extension == "toml") {
            let outcome = run(&[("case.toml", &fs::read(&path).unwrap())], "table");
            assert_eq!((outcome.status, outcome.messages.as_str()), (0, ""), "{path:?}");
            assert!(outcome.out.contains(" ± "));
        }
    }
}
