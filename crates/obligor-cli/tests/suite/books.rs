//! `obligor run --rows` and `obligor sweep`.

use crate::support::{EXAMPLES, Outcome, TOML, VALUE, obligor, values};

fn book(case: &str, rows: impl AsRef<[u8]>, more: &[&str]) -> Outcome {
    let format: &[&str] = if more.contains(&"--format") { &[] } else { &["--format", "json"] };
    obligor(
        &[("case.toml", case.as_bytes()), ("book.csv", rows.as_ref())],
        &[&["run", "case.toml", "--rows", "book.csv"], format, more].concat(),
    )
}

fn dated() -> String {
    format!(
        "valuation_date = 2025-01-15\n{}",
        TOML.replace(
            "maturity = 5",
            "maturity = 2030-01-15, issue_date = 2020-01-15, day_count = \"30/360\""
        )
    )
}

#[test]
fn rows_come_out_in_order_and_a_bad_one_is_named() {
    let rows: String = (1..=300)
        .map(|i| {
            format!(
                "n{i},{},{}\n",
                if i % 2 == 0 { 5.0 } else { 0.01 },
                if i == 7 { "-1" } else { "" }
            )
        })
        .collect();
    let outcome = book(TOML, format!("id,bond.maturity,equity.spot\n{rows}"), &[]);
    let ids: Vec<_> =
        outcome.objects().iter().map(|report| report["id"].as_str().unwrap().to_owned()).collect();
    assert_eq!(ids, (1..=300).filter(|&i| i != 7).map(|i| format!("n{i}")).collect::<Vec<_>>());
    assert!((values(&outcome)[1] - VALUE).abs() < 1e-5);
    assert_eq!(
        (outcome.status, &*outcome.messages),
        (2, "error: book.csv:8: equity.spot: found -1, expected a finite number above 0\n")
    );
}

#[test]
fn every_way_of_saving_a_book_gives_the_same_results() {
    let clean = "id,bond.coupon_rate,bond.maturity,bond.face\nSociété,0.0325,2030-04-03,1500\n007,0.05,2031-12-25,100\n";
    let utf16: Vec<u8> =
        clean.replace(',', "\t").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let german = "sep=;\r\nAnleihen, Stand Januar;;;\r\n\r\n ID ;Bond.Coupon Rate;BOND.MATURITY;bond face;\r\nSociété;3,25%;03.04.2030;1.500,00;\r\n;;;\r\n007;5 %;25.12.2031;100\r\n";
    let american = "\u{feff}\"id\", \"bond.coupon_rate\",bond.maturity,bond.face\r\"Société\",3.25%,4/3/2030,\"$1,500\"\r007,.05,12/25/2031,1E2";
    let expected = book(&dated(), clean, &[]).out;
    assert_eq!(expected.lines().count(), 2);
    for file in [
        utf16,
        german.chars().map(|c| c as u8).collect(),
        american.into(),
        clean.replace("2030-04-03", "3-Apr-30").into(),
    ] {
        let outcome = book(&dated(), file, &[]);
        assert_eq!((&*outcome.messages, &outcome.out), ("", &expected));
    }
}

#[test]
fn doubtful_cells_and_headings_say_how_to_settle_them() {
    for (rows, hint) in [
        (
            "bond.maturity\n03/04/2030",
            "book.csv:2: bond.maturity: found \"03/04/2030\", expected a date that has one reading",
        ),
        ("id,bond.face\na,\"1,500\"", "--decimal"),
        ("id,bond.coupon_rate\na,3,25", "book.csv:2: found 3 cells"),
        (
            "id,bond.maturty\na,5",
            "book.csv:1: column 2: found \"bond.maturty\", expected a field of jdcev-bond other than model (did you mean bond.maturity?)",
        ),
        ("id,spot\na,5", "did you mean equity.spot?"),
        ("bond.face,Bond Face\n1,2", "a second time"),
        ("id,bond.face\n\"a,100", "never closed"),
        ("id,bond.face\n", "only a header"),
        ("id,bond.face\nAcme", "found 1 cells, expected 2"),
        ("id,bond.face\nTotal,5", "only totals, cash or footers"),
    ] {
        let outcome = book(&dated(), rows, &[]);
        assert!(
            outcome.status == 2 && outcome.out.is_empty() && outcome.messages.contains(hint),
            "{}",
            outcome.messages
        );
    }
    assert_eq!(
        book(TOML, "id,Remarks\na,b", &["--ignore", "remarks"]).out,
        book(TOML, "id\na", &[]).out
    );
    assert_eq!(
        book(&dated(), "bond.maturity\n03/04/2030", &["--date-order", "mdy"]).out,
        book(&dated(), "bond.maturity\n2030-03-04", &[]).out
    );
}

#[test]
fn a_long_csv_loses_no_field_and_keeps_ids_as_text() {
    let rows = format!(
        "id,bond.maturity,curves.times\n\"=1+2,\n<b>\",0.1,\n{}late,0.1,1;2\n",
        "x,0.1,\n".repeat(70)
    );
    let outcome = book(TOML, rows, &["--format", "csv"]);
    let mut reader = csv::Reader::from_reader(outcome.out.as_bytes());
    let (header, records) = (
        reader.headers().unwrap().clone(),
        reader.records().map(Result::unwrap).collect::<Vec<_>>(),
    );
    assert_eq!((&header[2], &records[0][2], records.len()), ("id", "'=1+2,\n<b>", 72));
    assert!(records[71][header.len() - 1].contains("curves.survival[1]"));
}

#[test]
fn rows_work_for_lists_and_kinds_of_any_model() {
    let case = std::fs::read_to_string(format!("{EXAMPLES}/different-rates.toml")).unwrap();
    let changed =
        case.replace("\"call\", strike = 105", "\"put\", strike = 105").replace("0.06", "0.08");
    let by_row = book(&case, "payoff[1].kind,funding.borrow,Adjustments\nPut,8%,TRUE", &[]);
    assert_eq!(
        values(&by_row),
        values(&crate::support::run(&[("case.toml", changed.as_bytes())], "json"))
    );
}

fn sweep(arguments: &[&str]) -> Outcome {
    let case = format!("id = \"<a> & =b\"\n{TOML}");
    obligor(
        &[("case.toml", case.as_bytes())],
        &[&["sweep", "case.toml", "--format", "json"], arguments].concat(),
    )
}

#[test]
fn a_sweep_covers_its_grid_and_draws_it() {
    let outcome = sweep(&[
        "--vary",
        "equity.spot=40:60:3",
        "--vary",
        "bond.coupon_rate=0:6%:2",
        "--plot",
        "out.svg",
    ]);
    let reports = outcome.objects();
    assert_eq!(
        (outcome.status, reports.len(), &reports[3]["inputs"]),
        (0, 6, &serde_json::json!({"equity.spot": 50.0, "bond.coupon_rate": 0.06}))
    );
    assert!((values(&outcome)[3] - VALUE).abs() < 1e-5);
    assert!(outcome.file("out.svg").unwrap().contains("&lt;a&gt; &amp; =b"));
}

#[test]
fn a_sweep_that_is_malformed_or_too_large_is_refused_at_once() {
    for (arguments, hint) in [
        (&["--vary", "equity.spot=1:2"][..], "FIELD=FROM:TO:COUNT"),
        (&["--vary", "equity.spto=1:2:3"], "did you mean equity.spot?"),
        (&["--vary", "equity.spot=1:2:0"], "COUNT"),
        (&["--vary", "equity.spot=1:2:1e5", "--vary", "correlation=0:1:1e5"], "at most 1000000"),
        (&["--vary", "equity.spot=1:2:3", "--plot", "case.toml"], "it is an input"),
        (&["--vary", "equity.spot=-2:-1:2", "--plot", "out.svg"], "no results"),
    ] {
        let outcome = sweep(arguments);
        assert!(
            outcome.status == 2 && outcome.out.is_empty() && outcome.messages.contains(hint),
            "{}",
            outcome.messages
        );
        assert_eq!(outcome.file("out.svg"), None);
    }
}
