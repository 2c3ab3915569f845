//! `obligor calibrate --options`.

use std::fs;

use serde_json::{Value, json};

use crate::support::{EXAMPLES, Outcome, fitted, obligor, run, values};

const SWAPS: (&str, &[u8]) = ("quotes", b"maturity,spread_bp\n1,80\n5,150\n");
const HOLD: [&str; 2] = ["--hold", "equity.elasticity,intensity.variance_loading"];

fn with_options(table: &str, more: &[&str]) -> Outcome {
    fitted(&[SWAPS, ("options", table.as_bytes())], more)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn the_example_gives_back_its_parameters_and_a_fresh_run_its_quotes() {
    let [case, swaps, options] =
        [".toml", "-swaps.csv", "-options.csv"].map(|end| format!("{EXAMPLES}/two-markets{end}"));
    let tables = ["--quotes", &swaps, "--options", &options];
    let outcome = obligor(&[], &[&["calibrate", &case, "--format", "json"], &tables[..]].concat());
    assert_eq!((outcome.status, &*outcome.messages), (0, ""));
    let report = &outcome.objects()[0];
    // The quotes are rounded to 0.001 points and 0.01 bp.
    assert!((number(&report["case"]["equity"]["elasticity"]) + 0.7).abs() < 2e-4);
    assert!((number(&report["case"]["intensity"]["variance_loading"]) - 0.15).abs() < 1e-3);
    assert!(number(&report["rms_volatility_residual"]) < 1e-5);
    let rows = report["options"].as_array().unwrap();
    assert_eq!(rows.len() + 1, fs::read_to_string(options).unwrap().lines().count());
    assert_eq!(report["case"]["fitted_to"]["options"].as_array().unwrap().len(), rows.len());

    let fresh = |case: Value| run(&[("case.json", case.to_string().as_bytes())], "json");
    for row in rows.iter().filter(|own| own["matched"] == true) {
        let mut case = report["case"].clone();
        case["option"] =
            json!({"kind": row["kind"], "strike": row["strike"], "maturity": row["maturity"]});
        let result = &fresh(case).objects()[0];
        assert!(
            (number(&result["implied_volatility"]) - number(&row["market_volatility"])).abs()
                < 1e-5
        );
        let allowed = number(&row["model_price_error"]) + number(&result["error_estimate"]);
        assert!((number(&result["value"]) - number(&row["model_price"])).abs() <= allowed);
    }
    for row in report["quotes"].as_array().unwrap() {
        let mut case = report["case"].clone();
        (case["option"], case["cds"]["maturity"]) = (Value::Null, row["maturity"].clone());
        assert!((values(&fresh(case))[0] - number(&row["market"])).abs() < 1e-6);
    }
}

#[test]
fn layouts_units_and_prices_do_not_change_the_fit() {
    let clean = "maturity,strike,implied_volatility\n0.2,0.9,0.33\n0.2,1,0.3\n1,0.9,0.31\n1,1,0.29";
    let rows = with_options(clean, &HOLD).expect(0, &[]).objects()[0]["options"].clone();
    let rows = rows.as_array().unwrap();
    let price = |row: &Value| {
        format!("{},{},{},{}\n", row["maturity"], row["strike"], row["kind"], row["market_price"])
    };
    let prices =
        format!("Expiry,Strike,Call/Put,Mid\n{}", rows.iter().map(price).collect::<String>());
    for table in [
        "Vols\n\nExpiration;Strike Price;IV (%)\n1Y;1;29\n2025-03-29;0,9;33\n12M;0,9;31\n29.03.2025;1;30",
        "Moneyness,73D,1Y\n90%,33%,31%\n100%,30%,29%",
        "Strike (%),Vol 73D (%),Vol 1Y (%)\n100,30,29\n90,33,31",
        "Symbol,Expiry,K,Vol\nA1P,0.2,0.9,0.33\nA2P,0.2,1,0.3\nA3P,1,0.9,0.31\nA4P,1,1,0.29",
        &prices,
    ] {
        let report = &with_options(table, &HOLD).expect(0, &[]).objects()[0];
        for (index, row) in rows.iter().enumerate() {
            for key in ["maturity", "strike", "market_volatility", "model_volatility"] {
                let gap = number(&report["options"][index][key]) - number(&row[key]);
                assert!(gap.abs() < 1e-7, "{table}: {key}");
            }
        }
    }
}

#[test]
fn with_no_strike_an_option_is_at_the_forward() {
    for table in
        ["Tenor,ATM Vol,Spot,Div Yield\n2Y,30%,80,1%", "Strike,2Y,Spot,Div Yield\nATM,30%,80,1%"]
    {
        let report = &fitted(&[("options", table.as_bytes())], &[]).expect(0, &[]).objects()[0];
        assert!((number(&report["options"][0]["strike"]) - 80.0 * 0.06_f64.exp()).abs() < 1e-10);
        assert_eq!(report["case"]["intensity"]["base"], 0.01);
    }
}

#[test]
fn each_name_takes_its_own_options() {
    let swaps = b"Issuer,1Y (bp),5Y (bp)\nAcme,50,80\nBolt,300,400\nCask,90,120";
    let options =
        b"Underlying,Spot,Expiry,Strike,IV\nBOLT,12,1Y,12,55%\nAcme,90,1Y,90,22%\nDune,5,1Y,5,40%";
    let outcome = fitted(&[("quotes", swaps), ("options", options)], &HOLD);
    outcome.expect(2, &["\"Cask\" has no options", "options (Dune): found no swap"]);
    let summary = |own: &Value| {
        json!([
            own["issuer"],
            own["case"]["equity"]["spot"],
            own["options"][0]["market_volatility"]
        ])
    };
    assert_eq!(
        outcome.objects().iter().map(summary).collect::<Value>(),
        json!([["Acme", 90.0, 0.22], ["Bolt", 12.0, 0.55], ["Cask", 1, null]])
    );
    fitted(&[("quotes", swaps), ("options", b"Expiry,IV\n1Y,0.3")], &[])
        .expect(2, &["no name that"]);
}

#[test]
fn a_fit_to_one_market_warns_that_it_undoes_the_other() {
    let case = with_options("Expiry,IV\n1Y,0.3", &[]).objects()[0]["case"].to_string();
    let files = [("case.json", case.as_bytes()), SWAPS, ("options", b"Expiry,IV\n1Y,0.4")];
    obligor(&files, &["calibrate", "case.json", "--quotes", "quotes"])
        .expect(0, &["to options before"]);
    let outcome = obligor(&files, &["calibrate", "case.json", "--options", "options"]);
    assert!(outcome.expect(0, &["to swaps before"]).out.contains("0.000 volatility points"));
}

#[test]
fn a_bad_option_is_named_by_its_line() {
    for (table, hint) in [
        ("Expiry,IV\n1Y,25", "write 25% as 0.25"),
        ("Expiry,Moneyness,IV\n1Y,90,25%", "write 90% as 0.9"),
        ("Expiry,IV\n1Y,0.3\n2Y,0", "options:3: IV: found 0"),
        (
            "Expiry,IV\n1Y,0.3\n2Y,0.2",
            "options:3: IV: found 20.000% at 2.000 years, expected at least",
        ),
        (
            "Expiry,Strike,Type,Price\n1Y,0.5,C,0.4",
            "options:2: Price: found 0.4, expected a price that some",
        ),
        ("Expiry,Strike,Price\n1Y,1,0.1", "options:2: kind: found nothing"),
        ("Expiry,Strike,Type,Price\n1Y,1,X,0.1", "options:2: Type: found \"X\""),
        ("Expiry,Strike,IV\n1Y,1,0.3\n12M,1,0.3", "options:3: strike: found a duplicate"),
        ("Expiry,Strike,IV\n1Y,50,0.3", "check equity.spot"),
        (
            "Expiry,Strike,IV\n1Y,,0.3",
            "options:2: Strike: found nothing, expected a number, or ATM",
        ),
        ("Expiry,Strke,IV\n1Y,1,0.3", "did you mean strike?"),
        ("Expiry,Spot,IV\n1Y,1,0.3\n2Y,2,0.3", "options:3: spot: found 2"),
        ("Expiry,Strike\n1Y,1", "no column implied_volatility"),
        ("Expiry,Strike,IV\n1Y,1,-", "found no option"),
    ] {
        with_options(table, &[]).expect(2, &[hint]);
    }
    let table = "Expiry,IV\n1Y,0.3";
    with_options(table, &["--fit", "parameters"]).expect(2, &["--fit: found parameters"]);
    with_options(table, &["--hold", "correlation"]).expect(2, &["--hold: found correlation"]);
}
