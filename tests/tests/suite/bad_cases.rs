//! Whatever is wrong with a case, the error names the field.

use obligor::{Case, Error};
use rayon::prelude::*;
use serde_json::{Value, json};

/// The first reference case of each model, and those with fields that the first lacks.
const SAMPLES: &[(&str, &str)] = &[
    ("jdcev-bond", "jpm"),
    ("jdcev-bond", "cds-jpm-5y"),
    ("indifference", "early-default"),
    ("indifference", "large-position"),
    ("contagion-hjb", "cautious-investor"),
    ("delayed-bsde", "forward-instant-collateral"),
    ("delayed-bsde", "linear-known-past"),
    ("netting-sets", "three-maturities-and-a-fee"),
    ("netting-sets", "two-forwards-that-net"),
    ("netting-sets", "initial-margin"),
    ("lrm-hedge", "kou-both-defaults"),
    ("lrm-hedge", "merton-risk-premium"),
    ("lrm-hedge", "cgmy-barrier-101"),
];

fn sample(model: &str, name: &str) -> Value {
    xtask::reference::Reference::named(model, name).unwrap().tree().clone()
}

fn fault(text: &str) -> Error {
    Case::from_json(text).and_then(|case| case.run()).expect_err(text)
}

/// The path, as messages spell it, and the JSON pointer of every number.
fn numbers(tree: &Value, path: &str, pointer: &str) -> Vec<(String, String)> {
    let dot = if path.is_empty() { "" } else { "." };
    match tree {
        Value::Number(_) => vec![(path.into(), pointer.into())],
        Value::Array(list) => (list.iter().enumerate())
            .flat_map(|(i, item)| numbers(item, &format!("{path}[{i}]"), &format!("{pointer}/{i}")))
            .collect(),
        Value::Object(table) => (table.iter())
            .flat_map(|(key, item)| {
                numbers(item, &format!("{path}{dot}{key}"), &format!("{pointer}/{key}"))
            })
            .collect(),
        _ => Vec::new(),
    }
}

fn with(tree: &Value, pointer: &str, literal: &str) -> String {
    let mut tree = tree.clone();
    *tree.pointer_mut(pointer).unwrap() = "@".into();
    tree.to_string().replace("\"@\"", literal)
}

#[test]
fn a_number_replaced_by_something_else_is_named() {
    for &(model, name) in SAMPLES {
        let tree = sample(model, name);
        for (path, pointer) in numbers(&tree, "", "") {
            for literal in ["NaN", "-Infinity", "1e999", "true", "\"?\"", "[[]]"] {
                let error = fault(&with(&tree, &pointer, literal));
                assert!(
                    error.field().is_some_and(|field| field.starts_with(&path)),
                    "{path}: {error}"
                );
            }
        }
    }
}

#[test]
#[ignore = "solves some thousand cases"]
fn an_extreme_number_gives_a_finite_answer_or_an_error() {
    SAMPLES.par_iter().for_each(|&(model, name)| {
        let mut tree = sample(model, name);
        tree["effort"] = 0.001.into();
        for (path, pointer) in
            numbers(&tree, "", "").into_iter().filter(|(path, _)| path != "effort")
        {
            for literal in ["0", "-1", "1e-300", "1e-9", "150", "1e9", "1e300", "-1e300"] {
                if let Ok(report) =
                    Case::from_json(&with(&tree, &pointer, literal)).and_then(|case| case.run())
                {
                    let printed = serde_json::to_string(&report).unwrap();
                    assert!(!printed.contains("null"), "{path} = {literal}: {printed}");
                }
            }
        }
    });
}

fn too_many_firms() -> String {
    let mut tree = sample("contagion-hjb", "paper-base");
    tree["firms"][0]["contagion"] = json!([]);
    tree["firms"] = vec![tree["firms"][0].clone(); 20].into();
    tree.to_string()
}

fn too_many_assets() -> String {
    let mut tree = sample("indifference", "one-asset");
    tree["assets"] = vec![tree["assets"][0].clone(); 101].into();
    tree.to_string()
}

#[test]
fn messages_say_what_was_found_and_what_is_allowed() {
    let tree = sample("jdcev-bond", "jpm");
    let changed = |key: &str, value: Value| {
        let mut tree = tree.clone();
        tree[key] = value;
        tree.to_string()
    };
    let cases = [
        with(&tree, "/rate/volatility", "-0.01"),
        with(&tree, "/rate/volatility", "NaN"),
        with(&tree, "/correlation", "1.5"),
        with(&tree, "/bond/coupons_per_year", "2.5"),
        with(&tree, "/equity/volatility_scale/slope", "-1"),
        with(&tree, "/intensity/base", r#"{"breaks": [2, 1], "values": [0, 0, 0]}"#),
        with(&tree, "/bond/face", r#"100, "face": 50"#),
        tree.to_string().replace("\"maturity\"", "\"maturty\""),
        tree.to_string().replace("\"face\":100,", ""),
        changed("tolerence", json!(1)),
        changed("tolerance", json!(0)),
        changed("version", json!(2)),
        changed("method", json!({"kind": "montecarlo"})),
        changed("method", json!({"paths": 1000})),
        changed("method", json!({"kind": "monte-carlo", "paths": 1e9})),
        changed("method", json!("closed-form")),
        changed("curves", json!({"times": [1, 0]})),
        changed("bond", Value::Null),
        too_many_firms(),
        too_many_assets(),
        "[1]".into(),
        "{\"model\": ".into(),
    ];
    insta::assert_snapshot!(cases.map(|case| fault(&case).to_string()).join("\n"));
}
