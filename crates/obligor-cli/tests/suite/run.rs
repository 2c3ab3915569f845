//! `obligor run`, `example`, `schema` and `completions`.

use std::fs;

use serde_json::{Value, json};

use crate::support::{EXAMPLES, TOML, VALUE, json_case, obligor, run, values};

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
    assert_eq!(report["stop_reason"], "work-limit");
    assert!(outcome.messages.contains("raise `effort`"), "{}", outcome.messages);
}

#[test]
fn csv_has_one_header_for_cases_with_different_fields() {
    let cds = json_case().to_string();
    let outcome = run(&[("bond.toml", TOML.as_bytes()), ("cds.json", cds.as_bytes())], "csv");
    let rows: Vec<Vec<&str>> = outcome.out.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(rows[0][..4], ["source", "model", "value", "error_estimate"]);
    assert_eq!(rows[0].last(), Some(&"stop_reason"));
    assert!(rows.len() == 3 && rows.iter().all(|row| row.len() == rows[0].len()));
    assert!((rows[1][2].parse::<f64>().unwrap() - VALUE).abs() < 1e-5);
}

#[test]
fn every_example_runs_without_a_warning() {
    for path in fs::read_dir(EXAMPLES).unwrap().map(|entry| entry.unwrap().path()) {
        if path.extension().is_some_and(|extension| extension == "toml") {
            let case = path.to_str().unwrap();
            let trades = format!("{}-trades.csv", case.trim_end_matches(".toml"));
            let arguments = ["run", case, "--trades", &trades];
            let outcome =
                obligor(&[], &arguments[..if fs::exists(&trades).unwrap() { 4 } else { 2 }]);
            assert_eq!((outcome.status, outcome.messages.as_str()), (0, ""), "{path:?}");
            assert!(outcome.out.contains(" ± "));
        }
    }
}

#[test]
fn each_model_prints_an_example_of_itself_and_shells_get_completions() {
    for model in ["jdcev-bond", "indifference", "contagion-hjb", "delayed-bsde", "lrm-hedge"] {
        let text = obligor(&[], &["example", model]).out;
        assert!(text.starts_with('#') && obligor::Case::from_toml(&text).unwrap().model() == model);
    }
    assert!(obligor(&[], &["completions", "bash"]).out.contains("--date-order"));
}

#[test]
fn the_schema_has_every_field_of_every_example_with_its_type() {
    fn check(case: &obligor::Template, path: &str, value: &Value) {
        let kind = match value {
            Value::Object(table) => {
                return table
                    .iter()
                    .for_each(|(key, inner)| check(case, &format!("{path}.{key}"), inner));
            }
            Value::Array(list) => {
                return (0..)
                    .zip(list)
                    .for_each(|(i, inner)| check(case, &format!("{path}[{i}]"), inner));
            }
            _ if path == ".model" => return,
            Value::Bool(_) => "boolean",
            Value::String(_) => "string",
            _ => "number",
        };
        let field = case.field(path).unwrap();
        assert!(
            field.to_string() == path[1..]
                && (field.takes(kind) || (value.is_u64() && field.takes("integer"))),
            "{path}"
        );
    }
    let paths = fs::read_dir(EXAMPLES).unwrap().map(|entry| entry.unwrap().path());
    for path in paths.filter(|path| path.extension().unwrap() == "toml") {
        let case = obligor::Template::from_toml(&fs::read_to_string(&path).unwrap()).unwrap();
        check(&case, "", case.as_json());
    }
    let schema: Value = serde_json::from_str(&obligor(&[], &["schema"]).out).unwrap();
    let bond = &schema["oneOf"][0];
    assert_eq!(
        [&bond["required"], &bond["additionalProperties"]],
        [&json!(["model", "rate", "equity", "intensity"]), &json!(false)]
    );
}
