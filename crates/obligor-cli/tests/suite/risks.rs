//! The risks of a fitted case, alone, in a book and in a sweep.

use serde_json::{Value, json};

use crate::support::{fitted, obligor, run};

const QUOTES: &[u8] = b"maturity,spread (bp)\n2,120\n5,160\n10,200\n";
const CURVE: &[u8] = b"maturity,zero_rate\n1,3%\n10,4%\n";

fn fitted_case() -> Value {
    let mut case = fitted(&[("quotes", QUOTES), ("curve", CURVE)], &[]).expect(0, &[]).objects()[0]
        ["case"]
        .take();
    case["risks"] = true.into();
    case
}

fn solved(case: &Value) -> Value {
    run(&[("case.json", case.to_string().as_bytes())], "json").expect(0, &[]).objects().remove(0)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn a_quoted_swap_has_its_annuity_as_its_cs01() {
    let mut case = fitted_case();
    case.as_object_mut().unwrap().shift_remove("bond");
    (case["cds"]["maturity"], case["cds"]["notional"]) = (5.into(), 1e7.into());
    let report = solved(&case);
    let (risks, exact) = (&report["risks"], 1e3 * number(&report["risky_annuity"]));
    assert_eq!(risks["cs01_by_quote"]["maturities"], json!([2.0, 5.0, 10.0]));
    assert_eq!(risks["dv01_by_point"]["maturities"], json!([1.0, 10.0]));
    for found in [&risks["cs01"], &risks["cs01_by_quote"]["values"][1]] {
        assert!((number(found) - exact).abs() < 1e-4 * exact, "{risks}");
    }
    assert!((number(&risks["jump_to_default"]) - 6e6).abs() < 1.0);

    case.as_object_mut().unwrap().shift_remove("fitted_to");
    let unfitted = &solved(&case)["risks"];
    assert!(unfitted["cs01"].is_null() && number(&unfitted["theta"]) < 0.0);
}

#[test]
fn totals_add_the_buckets_by_maturity() {
    let (case, book) =
        (fitted_case().to_string(), "id,bond.maturity\nA,2028-01-15\nB,2033-01-15\n");
    let outcome = obligor(
        &[("case.json", case.as_bytes()), ("book", book.as_bytes())],
        &["run", "case.json", "--rows", "book", "--format", "json", "--totals", "totals.json"],
    );
    let rows = outcome.expect(0, &[]).objects();
    let totals: Value = serde_json::from_str(&outcome.file("totals.json").unwrap()).unwrap();
    for (total, part) in [
        ("risks.theta", "/risks/theta"),
        ("risks.cs01", "/risks/cs01"),
        ("risks.cs01_by_quote.5y", "/risks/cs01_by_quote/values/1"),
        ("risks.dv01_by_point.10y_error", "/risks/dv01_by_point/values_error/1"),
    ] {
        let sum: f64 = rows.iter().map(|row| number(row.pointer(part).unwrap())).sum();
        assert!(sum != 0.0 && (number(&totals[total]) - sum).abs() < 1e-12, "{total}: {totals}");
    }
}

#[test]
fn a_sweep_has_buckets_at_every_point() {
    let case = fitted_case().to_string();
    let outcome = obligor(
        &[("case.json", case.as_bytes())],
        &["sweep", "case.json", "--vary=bond.face=100:200:2", "--format", "json"],
    );
    let bucket = |row: &Value| number(&row["risks"]["cs01_by_quote"]["values"][1]);
    let buckets: Vec<f64> = outcome.expect(0, &[]).objects().iter().map(bucket).collect();
    assert!((buckets[1] / buckets[0] - 2.0).abs() < 1e-4, "{buckets:?}");
}

#[test]
fn quotes_that_cannot_be_built_are_named() {
    let mut case = fitted_case();
    case.as_object_mut().unwrap().shift_remove("cds");
    case["fitted_to"].as_object_mut().unwrap().shift_remove("recovery");
    case["bond"]["recovery"] = 1.into();
    let report = solved(&case);
    assert!(report["warnings"].to_string().contains("set fitted_to.recovery"));
    assert!(report["risks"]["cs01"].is_null());

    (case["fitted_to"]["recovery"], case["fitted_to"]["quotes"][1]["spread"]) =
        (0.4.into(), (-1).into());
    let outcome = run(&[("case.json", case.to_string().as_bytes())], "table");
    assert!(outcome.status != 0 && outcome.messages.contains("fitted_to.quotes[1].spread"));
}
