//! Running the command in a folder of its own.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

pub(crate) const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples");
pub(crate) const TOML: &str = "# Société Générale\n\
    model = \"jdcev-bond\"\n\
    rate = { initial = 0.05, mean_reversion = 0.1, long_run = 0.05, volatility = 0 }\n\
    equity = { spot = 50, elasticity = -1, volatility_scale = 10 }\n\
    intensity = { base = 0.02, variance_loading = 1 }\n\
    bond = { face = 100, coupon_rate = 0.06, coupons_per_year = 2, maturity = 5, recovery = 0.4 }\n";
/// By Carr and Linetsky's closed form.
pub(crate) const VALUE: f64 = 91.304_530_948;

/// A dated bond on a constant intensity, which is quick to solve, and the conventions of its issuer's swaps.
pub(crate) const DESK: &str = r#"model = "jdcev-bond"
valuation_date = 2025-01-15
rate = { initial = 0.04, mean_reversion = 0.1, long_run = 0.04, volatility = 0 }
equity = { spot = 1, elasticity = 0, volatility_scale = 0.2 }
intensity = { base = 0.01, variance_loading = 0 }
cds = { payments_per_year = 4, recovery = 0.4 }
[bond]
face = 100
coupon_rate = 0.06
coupons_per_year = 2
issue_date = 2020-01-15
maturity = 2030-01-15
day_count = "30/360"
recovery = 0.4
"#;

pub(crate) fn json_case() -> Value {
    json!({
        "model": "jdcev-bond",
        "rate": {"initial": 0.05, "mean_reversion": 0.1, "long_run": 0.05, "volatility": 0},
        "equity": {"spot": 50, "elasticity": -1, "volatility_scale": 10},
        "intensity": {"base": 0.02, "variance_loading": 1},
        "cds": {"maturity": 5, "payments_per_year": 4, "recovery": 0.4},
    })
}

pub(crate) struct Outcome {
    pub(crate) status: i32,
    pub(crate) out: String,
    pub(crate) messages: String,
    folder: TempDir,
}

impl Outcome {
    /// Checks the exit status, and that the messages hold each of some `texts`.
    #[track_caller]
    pub(crate) fn expect(&self, status: i32, texts: &[&str]) -> &Self {
        assert_eq!(self.status, status, "{}", self.messages);
        texts.iter().for_each(|text| assert!(self.messages.contains(text), "{}", self.messages));
        self
    }

    pub(crate) fn file(&self, name: &str) -> Option<String> {
        fs::read_to_string(self.folder.path().join(name)).ok()
    }

    pub(crate) fn objects(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

/// Runs the command beside files with these names and contents; "-" is standard input.
pub(crate) fn obligor(files: &[(&str, &[u8])], arguments: &[&str]) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    let mut command = Command::new(env!("CARGO_BIN_EXE_obligor"));
    let mut child = command
        .current_dir(&folder)
        .args(arguments)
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
    Outcome { status: output.status.code().unwrap(), out, messages, folder }
}

/// `obligor run` on all the files.
pub(crate) fn run(files: &[(&str, &[u8])], format: &str) -> Outcome {
    obligor(
        files,
        &["run", "--format", format]
            .into_iter()
            .chain(files.iter().map(|file| file.0))
            .collect::<Vec<_>>(),
    )
}

/// `obligor run` on `DESK` and a book, with results as JSON.
pub(crate) fn priced(book: impl AsRef<[u8]>, more: &[&str]) -> Outcome {
    obligor(
        &[("case.toml", DESK.as_bytes()), ("book", book.as_ref())],
        &[&["run", "case.toml", "--rows", "book", "--format", "json"], more].concat(),
    )
}

/// `obligor calibrate` on `DESK`, with each of the `tables` given to the option of its name.
pub(crate) fn fitted(tables: &[(&str, &[u8])], more: &[&str]) -> Outcome {
    let options: Vec<String> = tables.iter().map(|own| format!("--{0}={0}", own.0)).collect();
    let options: Vec<&str> = options.iter().map(String::as_str).collect();
    obligor(
        &[&[("case.toml", DESK.as_bytes())], tables].concat(),
        &[&["calibrate", "case.toml", "--format", "json"], &options[..], more].concat(),
    )
}

pub(crate) fn values(outcome: &Outcome) -> Vec<f64> {
    outcome.objects().iter().map(|report| report["value"].as_f64().unwrap()).collect()
}
