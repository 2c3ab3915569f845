//! Quotes and curves, long and wide, for one name and for many. The names and numbers are invented.

use serde_json::Value;

use crate::support::{Outcome, fitted, obligor, values};

fn quotes(text: &str, more: &[&str]) -> Outcome {
    fitted(&[("quotes", text.as_bytes())], more)
}

fn curve(text: &str, more: &[&str]) -> Outcome {
    fitted(&[("curve", text.as_bytes())], more)
}

/// Each fit as its issuer, and then each of its maturities with its spread in basis points.
fn spreads(outcome: &Outcome) -> Vec<String> {
    let quote = |own: &Value| {
        let [years, spread] = ["maturity", "market"].map(|key| own[key].as_f64().unwrap());
        format!(" {years}:{:.0}", 1e4 * spread)
    };
    let fit = |own: &Value| {
        let all: String = own["quotes"].as_array().unwrap().iter().map(quote).collect();
        format!("{}{all}", own["issuer"].as_str().unwrap_or_default())
    };
    outcome.expect(0, &[]).objects().iter().map(fit).collect()
}

#[track_caller]
fn assert_zero_rates(outcome: &Outcome, expected: &[f64]) {
    let report = &outcome.expect(0, &[]).objects()[0];
    let points = report["curve"].as_array().unwrap();
    assert_eq!(points.len(), expected.len());
    for (point, rate) in points.iter().zip(expected) {
        assert!((point["model_zero_rate"].as_f64().unwrap() - rate).abs() < 1e-9, "{point}");
    }
}

#[test]
fn a_second_tier_must_be_chosen_in_a_wide_file_or_a_long_one() {
    let wide =
        "Ticker,Tier,Spread1y,Spread5y\nACME,SNR,0.4%,1%\nACME,SUB,0.8%,2%\nTOTAL,SNR,#N/A,0.5%";
    let long = "Ticker,Tier,Tenor,Mid (bp)\nACME,SNR,1Y,40\nACME,SUB,1Y,80\nTOTAL,SNR,5Y,50\nACME,SNR,5Y,100";
    for file in [wide, long] {
        quotes(file, &[]).expect(2, &["--select \"Tier=SNR\""]);
        assert_eq!(
            spreads(&quotes(file, &["--select", "Tier=SNR"])),
            ["ACME 1:40 5:100", "TOTAL 5:50"]
        );
    }
}

#[test]
fn a_name_holds_for_the_rows_below_it() {
    let file = "Issuer,Tenor,Spread (bp)\nA,1Y,100\nB,1Y,120\nA,3Y,110\n,5Y,130";
    assert_eq!(spreads(&quotes(file, &[])), ["A 1:100 3:110 5:130", "B 1:120"]);
    assert_eq!(spreads(&quotes(file, &["--select", "Issuer=A"])), ["A 1:100 3:110 5:130"]);
}

#[test]
fn firms_are_told_from_the_instruments_of_one_curve() {
    let file = |[first, second]: [&str; 2]| {
        format!("Ticker,Tenor,spread_bp\n{first},3Y,100\n{second},5Y,120")
    };
    assert_eq!(spreads(&quotes(&file(["A", "B"]), &[])), ["A 3:100", "B 5:120"]);
    assert_eq!(spreads(&quotes(&file(["A 3Y", "A 5Y"]), &[])), [" 3:100 5:120"]);
}

#[test]
fn sterling_is_no_unit() {
    quotes("Tenor,Spread (GBP)\n5Y,1.2", &[]).expect(2, &["no unit"]);
    assert_zero_rates(&curve("Tenor,Zero rate (GBP)\n5Y,0.04", &[]), &[0.04]);
}

#[test]
fn zero_curves_come_in_many_layouts() {
    let factors = format!(
        "Date,DF\n2025-01-15,1\n2026-01-15,{}\n2027-01-15,{}",
        (-0.02_f64).exp(),
        (-0.06_f64).exp()
    );
    assert_zero_rates(&curve(&factors, &[]), &[0.02, 0.03]);
    for file in [
        "Maturity;Spot rate\n1 year;2,0\n2 years;3,0",
        "DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\nSR_1Y,2025-01-14,9\nSR_1Y,2025-01-15,2\nSR_2Y,2025-01-15,3",
        "DATE,\"Yield curve spot rate, 1-year maturity - AAA\",\"Yield curve spot rate, 2-year maturity - AAA\"\n2025-01-15,2,3",
    ] {
        let outcome = curve(file, &["--curve-kind=zero-rates", "--unit=zero_rate=percent"]);
        assert_zero_rates(&outcome, &[0.02, 0.03]);
    }
}

#[test]
fn daily_par_yields_need_their_kind_and_unit_and_give_the_valuation_dates_curve() {
    let file = "Date,6 Mo,1 Yr,2 Yr\n01/16/2025,5,5,5\n01/15/2025,4,4,4";
    curve(file, &[]).expect(2, &["--curve-kind"]);
    curve(file, &["--curve-kind=par-yields"]).expect(2, &["--unit par_yield=percent"]);
    // A flat par curve has the same yield as its zero curve.
    let outcome = curve(file, &["--curve-kind=par-yields", "--unit=par_yield=percent"]);
    assert_zero_rates(&outcome, &[2.0 * 0.02_f64.ln_1p(); 3]);
}

#[test]
fn each_row_takes_its_issuers_curve_and_the_totals_add_up() {
    let wide = "Ticker,5Y (bp)\nAcme,300\nTotal,50";
    quotes(wide, &["--out=one.toml"]).expect(2, &[".jsonl"]);
    let curves = quotes(wide, &["--out=curves.jsonl"]).file("curves.jsonl").unwrap();
    let book = b"id,issuer,bond.face\nA,ACME,100\nB,Total,100\nC,Acme,200\nD,Nobody,100";
    let outcome = obligor(
        &[("curves.jsonl", curves.as_bytes()), ("book", book)],
        &["run", "curves.jsonl", "--rows=book", "--totals=totals.jsonl", "--format=json"],
    );
    let rows = values(outcome.expect(2, &["\"Nobody\"", "1 of 4"]));
    let alone = quotes("Tenor,spread_bp\n5Y,50", &["--out=one.toml"]).file("one.toml").unwrap();
    assert_eq!(values(&crate::support::run(&[("one.toml", alone.as_bytes())], "json")), [rows[1]]);
    assert!(rows[0] < rows[1] - 5.0);
    let total = |line: &str| serde_json::from_str::<Value>(line).unwrap()["value"].as_f64();
    assert_eq!(
        outcome.file("totals.jsonl").unwrap().lines().map(total).collect::<Vec<_>>(),
        [Some(rows[0] + rows[2]), Some(rows[1]), None, Some(rows.iter().sum())]
    );
}
