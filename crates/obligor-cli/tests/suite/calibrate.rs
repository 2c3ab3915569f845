//! `obligor calibrate`.

use std::fs;

use serde_json::{Value, json};

use crate::support::{EXAMPLES, Outcome, json_case, obligor, run, values};

fn example(name: &str) -> Vec<u8> {
    fs::read(format!("{EXAMPLES}/{name}")).unwrap()
}

fn calibrate(quotes: &[u8], more: &[&str]) -> Outcome {
    let files = [
        ("case.toml", &example("unicredit.toml")[..]),
        ("quotes.csv", quotes),
        ("fitted.toml", b"old"),
    ];
    obligor(
        &files,
        &[
            &[
                "calibrate",
                "case.toml",
                "--quotes",
                "quotes.csv",
                "--out",
                "fitted.toml",
                "--format",
                "json",
            ],
            more,
        ]
        .concat(),
    )
}

#[test]
fn the_worked_example_reprices_its_quotes_and_prices_its_book() {
    let outcome = calibrate(&example("unicredit-2017-01-23.csv"), &[]);
    let report = &outcome.objects()[0];
    assert_eq!(
        (outcome.status, &*outcome.messages, report["quotes"].as_array().unwrap().len()),
        (0, "", 10)
    );
    for quote in report["quotes"].as_array().unwrap() {
        let mut case = report["case"].clone();
        case.as_object_mut().unwrap().retain(|key, _| key != "bond" && key != "risks");
        case["cds"] =
            json!({"maturity": quote["maturity"], "payments_per_year": 4, "recovery": 0.4});
        let spread = values(&run(&[("case.json", case.to_string().as_bytes())], "json"))[0];
        assert!(
            ["market", "model"]
                .iter()
                .all(|key| (spread - quote[key].as_f64().unwrap()).abs() < 1e-6)
        );
    }
    let fitted = outcome.file("fitted.toml").unwrap();
    let book = obligor(
        &[("fitted.toml", fitted.as_bytes()), ("book.csv", &example("book.csv"))],
        &["run", "fitted.toml", "--rows", "book.csv", "--format", "json"],
    );
    assert_eq!((book.status, book.objects().len()), (0, 3));
    assert!(book.objects()[2]["options"].as_f64().unwrap() < 0.0);
}

#[test]
fn tenors_units_and_order_do_not_change_the_fit() {
    let clean = calibrate(b"maturity,spread_bp,zero_rate\n0.5,63.5,-0.0028\n5,160,0.0014\n", &[]);
    for quotes in [
        "Curves\n\nSource;Maturity;Spread (bp);Zero Rate (%)\nx;5Y;160;0,14\nx;6m;63,5;-0,28",
        "maturity\tspread_bp\tzero_rate\n6 M\t0.635%\t-0.28%\n5 years\t160bp\t14bp",
    ] {
        assert_eq!(calibrate(quotes.as_bytes(), &[]).out, clean.out);
    }
}

#[test]
fn least_squares_writes_the_papers_parameters_and_reports_residuals() {
    let report = &calibrate(
        b"maturity,spread_bp,zero_rate\n1,73,-0.0024\n3,110,-0.0008\n5,160,0.0014\n",
        &["--fit", "parameters"],
    )
    .objects()[0];
    assert!(
        report["rms_residual"].as_f64().unwrap() < 1e-4
            && report["case"]["intensity"]["base"]["slope"].is_number()
    );
    assert_eq!(run(&[("case.json", report["case"].to_string().as_bytes())], "json").status, 0);
}

#[test]
fn a_bad_quote_is_named_by_its_line_and_nothing_is_written() {
    for (quotes, hint) in [
        ("maturity,spread_bp\n1Y,100\n\n12M,120", "quotes.csv:4: maturity: found a duplicate"),
        (
            "maturity,spread_bp\n5,100\n1,900",
            "quotes.csv:2: spread_bp: found 100.00 bp at 5 years, expected at least",
        ),
        ("maturity,spread_bp\n5,-1", "quotes.csv:2: spread_bp: found -1"),
        ("maturity,spread_bp\nsoon,100", "quotes.csv:2: maturity: found \"soon\""),
        ("maturity,spread_bp,zero_rte\n5,100,0", "did you mean zero_rate?"),
        ("maturity,spread_bp,zero_rate\n5,100,1.5", "write 1.5% as 0.015"),
        ("maturity\n5", "no column spread_bp"),
        ("maturity,spread_bp", "quotes.csv: found only a header"),
    ] {
        let outcome = calibrate(quotes.as_bytes(), &[]);
        assert!(outcome.status == 2 && outcome.messages.contains(hint), "{}", outcome.messages);
        assert_eq!(outcome.file("fitted.toml").unwrap(), "old");
    }
}

#[test]
fn an_exact_fit_keeps_its_market_in_the_case() {
    let refit = |case: &Value, option: &str, table: &str, fit: &str| {
        let case = case.to_string();
        let files = [("case.json", case.as_bytes()), ("table", table.as_bytes())];
        let words = ["calibrate", "case.json", option, "table", "--fit", fit, "--format", "json"];
        obligor(&files, &words).objects()[0]["case"].clone()
    };
    let mut case = json_case();
    (case["intensity"]["variance_loading"], case["cds"]["coupon"]) = (0.into(), 0.01.into());
    let on_curve = refit(&case, "--curve", "maturity,zero_rate\n2,0.03", "exact");
    let curve = json!([{"maturity": 2.0, "zero_rate": 0.03}]);
    assert_eq!(on_curve["fitted_to"], json!({"curve": curve}));
    let on_both = refit(&on_curve, "--quotes", "maturity,upfront\n5Y,2%", "lowered");
    let recovery = &case["cds"]["recovery"];
    let quotes = json!([{"maturity": 5.0, "upfront": 0.02, "coupon": 0.01}]);
    assert_eq!(
        on_both["fitted_to"],
        json!({"quotes": quotes, "curve": curve, "recovery": recovery})
    );
    let mut changed = on_both.clone();
    changed["cds"]["recovery"] = 0.1.into();
    let on_new_curve = refit(&changed, "--curve", "maturity,zero_rate\n2,0.04", "exact");
    assert_eq!(on_new_curve["fitted_to"]["recovery"], *recovery);
    let smooth = refit(&on_both, "--curve", "maturity,zero_rate\n2,0.03", "parameters");
    assert!(smooth.get("fitted_to").is_none());
}
