//! `obligor run CASE --trades TABLE --plot FIGURE`: one netting set, its trades and its exposure.

use std::iter::once;
use std::path::Path;

use obligor::{Error, Report, Template};
use obligor_cli::files::write_whole;
use obligor_cli::plot::{self, Line, Panel};
use obligor_files::{Options, Source, Trades, cases};
use serde_json::{Value, json};

use crate::batch::{self, Job, Task};
use crate::fault::{Fault, Status, check_output, warn};
use crate::output::{Format, Outcome};

pub(crate) fn run(
    case: &Path,
    (table, options): (Option<&Path>, &Options),
    figure: Option<&Path>,
    format: Format,
) -> Result<Status, Fault> {
    let (name, mut template) = cases::only(case)?;
    if let Some(path) = figure {
        template = with_exposure(&template).map_err(|error| Fault::new(&name, error))?;
        check_figure(path, &once(case).chain(table).collect::<Vec<_>>())?;
    }
    let title = plot::literal(template.as_json()["id"].as_str().unwrap_or(&name));
    let level = template.as_json()["exposure"]["level"].clone();
    let job = match table {
        Some(path) => {
            let Trades { case, origins, remarks } =
                Trades::read(Source::File(path.into()), (&name, &template), options)?;
            remarks.into_iter().for_each(warn);
            Job::new(name, Ok(case)).with_origins(origins)
        }
        None => Job::new(name, Ok(template)),
    };
    let mut lines = None;
    let mut keep = |outcome: &Outcome| {
        if let Outcome::Solved(solved) = outcome {
            lines = Some(profiles(&solved.report, &level));
        }
    };
    let status = batch::run(
        Box::new(once(Task::Solve(job.into()))),
        || Some(1),
        Some(format),
        Some(&mut keep),
    )?;
    if let Some((path, lines)) = figure.zip(lines) {
        let panel = Panel::lines(title, ["time (years)", "exposure"], lines);
        write_whole(path, &plot::svg(&[panel])).map_err(|error| Fault::unwritable(path, &error))?;
    }
    Ok(status)
}

/// The `case`, asking for the exposure at enough times to draw it.
fn with_exposure(case: &Template) -> Result<Template, Error> {
    let mut tree = case.as_json().clone();
    if tree["model"] != "delayed-bsde" {
        let expected = "delayed-bsde, since --plot draws a netting set's exposure; \
                        obligor sweep --plot draws the value of any case";
        return Err(Error::input("model", &tree["model"], expected));
    }
    if tree["exposure"].is_null() {
        tree["exposure"] = json!({});
    }
    match tree["exposure"]["times"].as_array() {
        Some(times) if times.len() < 2 => {
            Err(Error::input("exposure.times", json!(times), "at least two times, for --plot"))
        }
        _ => Ok(Template::from_value(tree)),
    }
}

fn check_figure(path: &Path, inputs: &[&Path]) -> Result<(), Fault> {
    if path.extension().is_some_and(|own| !own.eq_ignore_ascii_case("svg")) {
        let error = Error::input("", path.display(), "a name that ends in .svg");
        return Err(Fault::new("--plot", error));
    }
    check_output(path, inputs)
}

/// The profiles of a `report`, whose quantile is at the case's `level` if that has one.
fn profiles(report: &Report, level: &Value) -> Vec<Line> {
    let Some(exposure) = report.fields().get("exposure") else { return Vec::new() };
    let numbers = |key: &str| -> Vec<f64> {
        exposure[key].as_array().into_iter().flatten().filter_map(Value::as_f64).collect()
    };
    let quantile = match level {
        Value::Null => "0.95 quantile".into(),
        Value::String(text) => format!("{} quantile", plot::literal(text)),
        number => format!("{number} quantile"),
    };
    let line = |(key, name): (&str, &str)| {
        Line::new(name, numbers("times").into_iter().zip(numbers(key)))
            .with_errors(numbers(&format!("{key}_error")))
    };
    let names = [
        ("expected_positive", "expected positive"),
        ("expected_negative", "expected negative"),
        ("quantile", &quantile),
    ];
    names.map(line).into()
}
