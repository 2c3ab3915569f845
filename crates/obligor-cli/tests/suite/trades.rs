//! `obligor run --trades` and `--plot`.

use serde_json::{Value, json};

use crate::support::{Outcome, json_case, obligor};

const HEADER: &str = "Trade ID,Type,Buy/Sell,Units,Underlying,Strike,Expiry\n";
const ROWS: &str = "A,Call,Buy,2,ACME,100,1\nB,Fwd,Sell,1,2,90,6M\n";

/// On few paths, since these tests are of the reading and not of the solver.
fn set(changes: Value) -> Value {
    let mut case = json!({
        "model": "delayed-bsde", "maturity": 1, "tolerance": 0.5, "valuation_date": "2026-01-01",
        "assets": [
            {"name": "ACME", "spot": 100, "volatility": 0.25},
            {"name": "BOLT", "spot": 90, "volatility": 0.3},
        ],
        "correlation": 0.5, "funding": {"borrow": 0.04, "lend": 0.03}, "hedge_financing": "treasury",
        "counterparty": {"intensity": 0.04, "loss_given_default": 0.6},
        "method": {"kind": "regression", "steps": 8, "paths": 10_000},
    });
    case.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    case
}

fn run(case: &Value, table: &str, more: &[&str]) -> Outcome {
    let case = case.to_string();
    let files = [("set.json", case.as_bytes()), ("t.csv", table.as_bytes())];
    obligor(&files, &[&["run", "set.json"], more].concat())
}

fn with_trades(case: &Value, table: &str, format: &str) -> Outcome {
    run(case, table, &["--trades", "t.csv", "--format", format])
}

#[test]
fn a_table_gives_the_numbers_of_the_same_legs_in_the_case() {
    let own = json!({"kind": "put", "strike": 80, "asset": 2});
    let table = "Trade ID,Product,Call/Put,B/S,Qty,Ticker,Strike,Maturity,Weights,New\n\
        A,Option,C,B,2,acme,100,2027-01-01,,\n\
        B,Fwd,,Sell,1,2,90,6M,,no\n\
        Cash fee,Cash,,Pay,3,,0,0.5,,\n\
        D,Forward,,Buy,1,Basket,40,1,BOLT=0.5,x\n\
        E,Forward,,Buy,1,,10,1,1; -1,\n\
        Total,,,,8,,240,,,\n";
    let legs = json!([
        own,
        {"id": "A", "kind": "call", "quantity": 2, "asset": 1, "strike": 100},
        {"id": "B", "kind": "forward", "quantity": -1, "asset": 2, "strike": 90, "maturity": 0.5},
        {"id": "Cash fee", "kind": "cash", "quantity": -3, "maturity": 0.5},
        {"id": "D", "kind": "forward", "weights": [0, 0.5], "strike": 40, "new": true},
        {"id": "E", "kind": "forward", "weights": [1, -1], "strike": 10},
    ]);
    let read = with_trades(&set(json!({"payoff": [own]})), table, "json");
    read.expect(0, &["t.csv:7: skipped \"Total\""]);
    let written = run(&set(json!({"payoff": legs, "leg_shares": true})), "", &["--format", "json"]);
    assert_eq!(read.out, written.out);
    assert_eq!(read.objects()[0]["legs"][5]["id"], "E");
}

#[test]
fn text_and_csv_have_a_row_for_each_trade() {
    let table = format!("{HEADER}{ROWS}");
    let text = with_trades(&set(json!({})), &table, "table").out;
    for start in ["id ", "A ", "B ", "ACME ", "BOLT "] {
        assert!(text.lines().any(|line| line.trim().starts_with(start)), "{start}: {text}");
    }
    let csv = with_trades(&set(json!({})), &table, "csv").out;
    let rows: Vec<_> = csv::Reader::from_reader(csv.as_bytes()).into_records().flatten().collect();
    assert!(csv.starts_with("source,model,trade,cva,cva_error,fva,fva_error,value,"), "{csv}");
    assert_eq!((rows.len(), &rows[2][0], &rows[2][2]), (3, "t.csv:3", "B"));
    let whole = csv.split(',').position(|name| name == "adjustments.cva").unwrap();
    let number = |row: usize, column: usize| rows[row][column].parse::<f64>().unwrap();
    assert!((number(1, 3) + number(2, 3) - number(0, whole)).abs() < 1e-9);
}

#[test]
fn a_bad_row_fails_the_run_and_is_named_with_its_column() {
    let case = set(json!({"payoff": [{"kind": "cash"}]}));
    for (row, message) in [
        ("C,Swap,Buy,1,ACME,100,1", "Type: found \"Swap\""),
        ("C,Cash swap,Buy,1,,,", "Type: found \"Cash swap\""),
        ("C,Call,,1,ACME,100,1", "Buy/Sell: found nothing"),
        ("C,Call,Sell,-1,ACME,100,1", "Buy/Sell: found \"Sell\" beside a quantity of -1"),
        ("C,Call,Buy,,ACME,100,1", "Units: found nothing"),
        ("C,Call,Buy,1,CRUX,100,1", "Underlying: found \"CRUX\""),
        ("C,Call,Buy,1,3,100,1", "Underlying: found \"3\""),
        ("C,Call,Buy,1,,100,1", "Underlying: found nothing"),
        ("C,Call,Buy,1,ACME,95%,1", "Strike: found \"95%\""),
        ("C,Call,Buy,1,ACME,-5,1", "Strike: found -5"),
        ("C,Call,Buy,1,ACME,,1", "Strike: found nothing"),
        ("C,Call,Buy,1,ACME,100,2", "Expiry: found 2"),
        ("C,Call,Buy,1,ACME,100,2025-06-30", "Expiry: found \"2025-06-30\""),
        ("Cash,Cash,Buy,1,,,", "Expiry: found nothing"),
        ("C,Call,Buy", "found 3 cells"),
    ] {
        let outcome = with_trades(&case, &format!("{HEADER}{ROWS}{row}\n"), "csv");
        assert_eq!(outcome.expect(2, &[&format!("error: t.csv:4: {message}")]).out, "");
    }
}

#[test]
fn a_set_that_cannot_be_priced_is_refused_by_name() {
    let asset = json!({"spot": 100, "volatility": 0.2});
    let matrix = json!([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]);
    let named = json!({"name": "X", "spot": 100, "volatility": 0.2});
    for (changes, message) in [
        (json!({"assets": vec![&asset; 3], "correlation": matrix}), "correlation[2]: "),
        (json!({"assets": vec![&asset; 101]}), "assets: "),
        (json!({"assets": [named, named]}), "assets[1].name: "),
        (json!({"payoff": vec![json!({"kind": "cash"}); 10_000]}), "payoff: "),
        (json!({"payoff": [{"kind": "cash", "maturity": 2}]}), "payoff[0].maturity: "),
        (json!({"payoff": [{"kind": "put", "strike": 1, "asset": 3}]}), "payoff[0].asset: "),
        (json!({"valuation_date": "soon"}), "valuation_date: "),
        (json!({"model": "lrm-hedge"}), "model: "),
    ] {
        with_trades(&set(changes), "Type\nCash\n", "json")
            .expect(2, &[&format!("set.json: {message}")]);
    }
    let many = format!("Type\n{}", "Cash\n".repeat(10_001));
    with_trades(&set(json!({})), &many, "json").expect(2, &["t.csv:10002: found more trades"]);
    let undated = set(json!({"valuation_date": null}));
    with_trades(&undated, "Type,Expiry\nCash,2026-06-30\n", "json")
        .expect(2, &["needs a valuation_date"]);
    run(&undated, "", &[]).expect(2, &["payoff: found nothing", "a table of trades"]);
}

#[test]
fn unknown_columns_are_named_together_and_the_options_of_books_apply() {
    let (case, table) = (set(json!({})), "What,Desk,Strke,Way,Expiry\nCash,EQ,,Sell,6\n");
    let table = format!("Trade ID,{}", table.replacen('\n', "\nA,", 1));
    with_trades(&case, &table, "json")
        .expect(2, &["\"What\", \"Desk\", \"Strke\" (did you mean strike?)"]);
    let options = "--trades=t.csv --format=json --column=What=kind --column=Way=side \
                   --unit=Expiry=months --ignore-unknown";
    let read = run(&case, &table, &options.split(' ').collect::<Vec<_>>());
    let plain = with_trades(&case, "id,kind,quantity,maturity\nA,cash,-1,0.5\n", "json");
    assert_eq!(read.expect(0, &["passed over"]).out, plain.out);
}

#[test]
fn a_plot_asks_for_the_exposure_or_is_refused() {
    let table = format!("{HEADER}{ROWS}");
    let drawn = run(&set(json!({})), &table, &["--trades", "t.csv", "--plot", "e.svg"]);
    let figure = drawn.expect(0, &[]).file("e.svg").unwrap();
    assert!(figure.contains("expected negative") && figure.contains("0.95 quantile"));
    let other = run(&json_case(), "", &["--plot", "e.svg"]);
    assert_eq!(other.expect(2, &["draws a netting set's exposure"]).file("e.svg"), None);
    run(&set(json!({})), "", &["--plot", "e.png"]).expect(2, &["ends in .svg"]);
}
